//! The macros that are built in or modelled, by library. Most are `macro_rules!` in `models`.

use super::native::Native;
use super::{Definition, rules_of};
use crate::{CfgSet, Dialect, Edition, lex_model, parse};
use indexmap::IndexMap;
use std::sync::{Arc, OnceLock};
use sysm_calculus::Name;

pub(super) type Models = IndexMap<Name, Definition, rustc_hash::FxBuildHasher>;

struct Library {
    crates: &'static [&'static str],
    rules: &'static str,
    natives: &'static [(&'static str, Native)],
    models: OnceLock<Models>,
}

const fn library(
    crates: &'static [&'static str],
    rules: &'static str,
    natives: &'static [(&'static str, Native)],
) -> Library {
    Library { crates, rules, natives, models: OnceLock::new() }
}

macro_rules! rules {
    ($file:literal) => {
        include_str!(concat!("../../models/", $file, ".rs"))
    };
}

const STD_NATIVES: &[(&str, Native)] = &[
    ("asm", Native::Asm),
    ("cfg", Native::Cfg),
    ("cfg_select", Native::CfgSelect),
    ("column", Native::Column),
    ("compile_error", Native::CompileError),
    ("concat", Native::Concat),
    ("const_format_args", Native::FormatArgs),
    ("env", Native::Env),
    ("format_args", Native::FormatArgs),
    ("include", Native::Include),
    ("line", Native::Line),
    ("module_path", Native::ModulePath),
    ("naked_asm", Native::Asm),
    ("panic", Native::Panic),
    ("stringify", Native::Stringify),
];

static LIBRARIES: [Library; 18] = [
    library(&["std", "core", "alloc"], rules!("std"), STD_NATIVES),
    library(&["anyhow"], rules!("anyhow"), &[]),
    library(&["cfg_if"], "", &[("cfg_if", Native::CfgIf)]),
    library(&["const_format", "hex_literal"], rules!("constants"), &[]),
    library(&["eyre"], rules!("eyre"), &[]),
    library(&["indoc"], rules!("indoc"), &[]),
    library(&["lazy_regex"], rules!("lazy_regex"), &[]),
    library(&["lazy_static"], rules!("lazy_static"), &[]),
    library(&["log"], rules!("log"), &[]),
    library(&["paste", "pastey"], "", &[("paste", Native::Paste), ("item", Native::Paste), ("expr", Native::Paste)]),
    library(&["phf"], rules!("phf"), &[]),
    library(&["rhai", "rhai_codegen"], rules!("rhai"), &[]),
    library(&["tauri", "tauri_macros"], rules!("tauri"), &[]),
    library(&["time_macros"], rules!("time"), &[]),
    library(&["tokio", "futures", "futures_util"], rules!("futures"), &[]),
    library(&["tracing"], rules!("tracing"), &[]),
    library(&["wasmtime_component_macro", "wasmtime_internal_component_macro"], "", &[("bindgen", Native::Bindgen)]),
    library(&["wiggle_macro"], "", &[("from_witx", Native::Witx)]),
];

pub(super) fn of(crate_name: Name) -> Option<&'static Models> {
    let library = LIBRARIES.iter().find(|library| library.crates.contains(&crate_name.as_str()))?;
    Some(library.models.get_or_init(|| {
        let items = parse::module(&lex_model(library.rules), &Dialect::new(Edition::E2024, CfgSet::default())).items;
        let rules = items
            .iter()
            .filter_map(|item| Some((item.name()?, Definition::Rules(Arc::new(rules_of(item, Edition::E2024)?)))));
        rules.chain(library.natives.iter().map(|&(name, native)| (name.into(), Definition::Native(native)))).collect()
    }))
}
