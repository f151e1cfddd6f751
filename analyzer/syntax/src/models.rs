//! The one table of the libraries whose macros and derives have models, and look-ups in it.
//!
//! Most models of macros are `macro_rules!` in the crate's `models` folder.

use crate::derive::{self, Model, input::DeriveInput};
use crate::engines::ENGINES;
use crate::expand::{self, Definition, Macro};
use crate::library::Library;
use crate::{ast::*, parse, tokens::*};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::LazyLock;
use sysm_calculus::Name;
use sysm_workspace::CfgSet;

const fn rules(crates: &'static [&'static str], rules: &'static str) -> Library {
    Library { crates, rules, ..Library::EMPTY }
}

const fn derives(crates: &'static [&'static str], derives: &'static [Model]) -> Library {
    Library { crates, derives, ..Library::EMPTY }
}

const LIBRARIES: &[Library] = &[
    Library {
        crates: &["std", "core", "alloc"],
        rules: include_str!("../models/std.rs"),
        macros: expand::builtin::STD,
        derives: derive::builtin::MODELS,
    },
    Library { crates: &["cfg_if"], macros: expand::builtin::CFG_IF, ..Library::EMPTY },
    Library { crates: &["paste", "pastey"], macros: expand::paste::MACROS, ..Library::EMPTY },
    rules(&["anyhow"], include_str!("../models/anyhow.rs")),
    rules(&["const_format", "hex_literal"], include_str!("../models/constants.rs")),
    rules(&["eyre"], include_str!("../models/eyre.rs")),
    rules(&["indoc"], include_str!("../models/indoc.rs")),
    rules(&["lazy_regex"], include_str!("../models/lazy_regex.rs")),
    rules(&["lazy_static"], include_str!("../models/lazy_static.rs")),
    rules(&["log"], include_str!("../models/log.rs")),
    rules(&["phf"], include_str!("../models/phf.rs")),
    rules(&["time_macros"], include_str!("../models/time.rs")),
    // In `select!`, tokio moves a future that is given by name, and futures borrows it.
    rules(
        &["tokio"],
        concat!(include_str!("../models/futures.rs"), "macro_rules! __named { ($name:ident) => { $name } }"),
    ),
    rules(
        &["futures", "futures_util"],
        concat!(include_str!("../models/futures.rs"), "macro_rules! __named { ($name:ident) => { &mut $name } }"),
    ),
    rules(&["tracing"], include_str!("../models/tracing.rs")),
    derives(&["serde", "serde_derive", "serde_core"], derive::serde::MODELS),
    derives(&["serde", "serde_repr"], derive::serde::REPR_MODELS),
    derives(&["thiserror", "thiserror_impl"], derive::thiserror::MODELS),
    derives(&["strum", "strum_macros"], derive::strum::MODELS),
    derives(&["derive_more", "derive_more_impl"], derive::derive_more::MODELS),
    derives(&["enum_as_inner"], derive::enums::AS_INNER),
    derives(&["num_enum", "num_enum_derive"], derive::enums::NUM_ENUM),
];

fn libraries() -> impl Iterator<Item = &'static Library> {
    LIBRARIES.iter().chain(ENGINES.iter().flat_map(|engine| engine.libraries))
}

/// The models of each crate's macros. Their rules are compiled on first use.
static MACROS: LazyLock<FxHashMap<Name, IndexMap<Name, Definition, FxBuildHasher>>> = LazyLock::new(|| {
    let (dialect, mut by_crate) = (Dialect::new(Edition::E2024, CfgSet::default()), FxHashMap::default());
    for library in libraries() {
        let define = |it: &Item| Some((it.name()?, Macro::define(it, CrateKey::STD, dialect.edition)?.definition));
        let mut macros = IndexMap::default();
        macros.extend(parse::module(&lex_model(library.rules), &dialect).items.iter().filter_map(define));
        macros.extend(library.macros.iter().map(|(name, definition)| (Name::new(name), definition.clone())));
        by_crate.extend(library.crates.iter().map(|name| (Name::new(name), macros.clone())));
    }
    by_crate
});

impl Macro {
    /// A macro of `std`, `core` or `alloc`, by its bare name.
    pub fn builtin(name: Name) -> Option<Macro> {
        Macro::model(Name::new("std"), name, CrateKey::STD)
    }

    /// The model that stands in for the macro `name` of the library `crate_name`, procedural or not.
    /// In it `$crate` is `krate`. Ask before looking at the crate's own definition.
    pub fn model(crate_name: Name, name: Name, krate: CrateKey) -> Option<Macro> {
        Some(Macro { definition: MACROS.get(&crate_name)?.get(&name)?.clone(), krate })
    }

    /// The names of the macros of a library that have models, for `#[macro_use] extern crate` and globs.
    pub fn modelled(crate_name: Name) -> Vec<Name> {
        MACROS.get(&crate_name).map_or_else(Vec::new, |models| models.keys().copied().collect())
    }
}

/// A derive macro that has a model.
#[derive(Clone, Copy, Debug)]
pub struct Derive {
    library: &'static Library,
    model: &'static Model,
}

impl Derive {
    /// `crate_name` is the library that the derive's path leads into, such as `serde` or `serde_derive`; `std`,
    /// `core` or `None` for a built-in one.
    pub fn find(crate_name: Option<Name>, name: Name) -> Option<Derive> {
        let crate_name = crate_name.map_or("std", Name::as_str);
        Derive::named(name).find(|derive| derive.library.crates.contains(&crate_name))
    }

    /// Each library's derive of this name.
    pub fn named(name: Name) -> impl Iterator<Item = Derive> {
        let all = libraries().flat_map(|library| library.derives.iter().map(move |model| Derive { library, model }));
        all.filter(move |derive| name == derive.model.name)
    }

    /// The last segments of the traits that it may implement, so that expansion can wait until one is wanted.
    pub fn traits(self) -> &'static [&'static str] {
        self.model.traits
    }

    /// Whether it may also make inherent impls.
    pub fn is_inherent(self) -> bool {
        self.model.traits.contains(&derive::INHERENT)
    }

    /// The library that generated code names as `$crate`, such as `serde` for `serde_derive`.
    pub fn runtime(self) -> &'static str {
        self.library.crates[0]
    }

    /// The impls, to be resolved in the item's own scope. `at` is the derive's path; `krate` is the runtime library.
    pub fn expand(self, item: &Item, at: Loc, krate: CrateKey, dialect: &Dialect) -> Result<Vec<Item>, SyntaxError> {
        let impls = (self.model.write)(&DeriveInput::new(item, at, krate, dialect)?).into_iter();
        impls.map(|it| if let ItemKind::Broken(error) = it.kind { Err(error) } else { Ok(it) }).collect()
    }
}
