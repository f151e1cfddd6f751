//! What the functions of an engine mean. The built-in descriptions are the files in this crate's `engines` folder.

use indexmap::{IndexMap, IndexSet};
use std::path::Path;
use std::sync::LazyLock;
use sysm_policy::{EngineRule, Expected, Located, Policy};
use sysm_semantics::names::{CrateId, ItemId};
use sysm_workspace::Workspace;

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../engines/", $name, ".toml")))),*] };
}

/// Each file is a policy that holds one `[engine.NAME]`.
pub static BUILT_IN: LazyLock<IndexMap<String, Located<EngineRule>>> = LazyLock::new(|| {
    let files = built_in!["deno_core", "extism", "libloading", "mlua", "rhai", "tauri", "wasmer", "wasmi", "wasmtime"];
    let parse = |(name, text): (&str, &str)| Policy::parse(Path::new(name), text.to_owned());
    files.into_iter().flat_map(|file| parse(file).expect("the built-in engines are well formed").engines).collect()
});

/// An engine's description, matched against its crates.
#[derive(Debug, Default)]
pub struct Engine {
    pub name: String,
    pub rule: EngineRule,
    pub crates: IndexSet<CrateId>,
    /// The crates of other engines. One that is built on this engine keeps its registrations to itself.
    pub other_engines: IndexSet<CrateId>,
    pub meanings: IndexMap<ItemId, Vec<CallRole>>,
    pub objects: IndexSet<ItemId>,
    pub packages: IndexSet<ItemId>,
}

impl Engine {
    pub fn confines(&self) -> bool {
        self.rule.symbols.is_empty()
    }

    /// The engine's functions that have such a meaning.
    pub fn functions(&self, is_wanted: impl Fn(&CallRole) -> bool) -> impl Iterator<Item = ItemId> {
        self.meanings.iter().filter(move |(_, all)| all.iter().any(&is_wanted)).map(|(function, _)| *function)
    }

    /// Whether the crate is one of the engine's, or depends on one.
    pub fn is_used_by(&self, workspace: &Workspace, krate: CrateId) -> bool {
        workspace.with_dependencies(krate).iter().any(|below| self.crates.contains(below))
    }
}

/// What a call of one of an engine's functions means. Numbers are positions of parameters, or of grant rules.
#[derive(Clone, Debug, PartialEq)]
pub enum CallRole {
    /// Makes a host function callable by the guest.
    Register { name: Option<usize>, function: usize, is_hook: bool },
    /// Gives a value, which may be a registered function, the name that the guest knows it by.
    Name { name: usize, value: usize },
    /// Runs the guest.
    Invoke,
    /// Looks up native code.
    Symbol,
    /// Gives the guest actions with no host function. One that `only_enables` is needed besides the rule's own call.
    Grant { rule: usize, conditions: Vec<(usize, Expected)>, only_enables: bool },
}
