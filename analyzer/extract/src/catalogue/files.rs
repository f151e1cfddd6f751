//! The catalogue's files, as they are written. `docs/actions.md` describes the format.

use indexmap::IndexMap;
use serde::Deserialize;
use std::sync::OnceLock;

macro_rules! embedded {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../catalogue/", $name, ".toml")))),*] };
}

pub const FILES: &[(&str, &str)] = embedded![
    "shared",
    "core",
    "std",
    "runtimes",
    "system",
    "tools",
    "http",
    "sync",
    "crypto",
    "values",
    "wasm",
    "scripting",
    "webviews",
];

/// Each line is a library, a type, and the functions of it that a wildcard may call harmless.
pub const JUDGED: &str = include_str!("../../catalogue/judged.txt");

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CatalogueFiles {
    pub library: Vec<Section>,
    /// Rules that libraries take in with `uses`.
    pub set: IndexMap<String, Section>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Section {
    /// The packages described, with underscores.
    pub crates: Vec<String>,
    /// What a function does that no rule matches.
    pub otherwise: String,
    /// Whether a wildcard calls harmless only what is in [`JUDGED`].
    pub judged: bool,
    pub uses: Vec<String>,
    /// From a description to the functions that it fits.
    pub does: IndexMap<String, Vec<String>>,
    /// From functions to their body.
    pub models: IndexMap<String, String>,
    /// From functions to their body in a run that watches panics.
    pub panics: IndexMap<String, String>,
    /// From a description to the types that it fits.
    pub types: IndexMap<String, Vec<String>>,
    /// From actions to words, one of which other code must write to reach them.
    pub words: IndexMap<String, Vec<String>>,
    /// From what functions do with their first argument to their names.
    pub traces: IndexMap<ArgumentUse, Vec<String>>,
}

/// What a function does with its first argument, as far as tracing a registration needs to know.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ArgumentUse {
    /// Its result is that argument, or holds just what that holds.
    Passes,
    /// It gives each element to a closure.
    Maps,
    /// It changes a container without adding to it.
    Shrinks,
}

pub fn parse(files: &[(&str, &str)]) -> Result<CatalogueFiles, String> {
    let mut all = CatalogueFiles::default();
    for (name, text) in files {
        let file: CatalogueFiles = toml::from_str(text).map_err(|error| format!("{name}.toml: {error}"))?;
        all.library.extend(file.library);
        all.set.extend(file.set);
    }
    Ok(all)
}

pub fn written() -> &'static CatalogueFiles {
    static WRITTEN: OnceLock<CatalogueFiles> = OnceLock::new();
    WRITTEN.get_or_init(|| parse(FILES).expect("a test reads the embedded catalogue"))
}
