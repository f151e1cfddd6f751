//! What is known of a sandbox from items and typed trees, before any term has been made.

use super::Hosted;
use indexmap::{IndexMap, IndexSet};
use std::rc::Rc;
use sysm_calculus::{Builtins, Name};
use sysm_policy::{EngineRule, Expected, Place, Placed};
use sysm_semantics::names::{CrateId, Hole, ItemId, Named};
use sysm_semantics::types::Ty;
use sysm_workspace::Workspace;

/// A sandbox as the policy declares it.
#[derive(Debug, Default)]
pub(crate) struct Declared {
    pub name: String,
    /// A sandbox found with no policy has none.
    pub place: Option<Place>,
    pub builtins: Vec<Placed<Builtins>>,
    pub plan: Plan,
}

#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub hosted: Option<Hosted>,
    pub source: Source,
    pub whitelist: Option<Whitelist>,
    /// Whether the listed functions can be called though nothing registers them.
    pub offers_listed: bool,
}

/// The Rust code that is not trusted.
#[derive(Debug, Default)]
pub(crate) struct Source {
    /// Functions, constants and statics.
    pub bodies: IndexSet<ItemId>,
    /// Its other items: modules, impls, types.
    pub containers: IndexSet<ItemId>,
    pub traits: IndexSet<ItemId>,
    /// Traits' methods, a call through which is a call of untrusted code.
    pub methods: IndexSet<ItemId>,
    /// Functions, each with the position of a parameter.
    pub parameters: Vec<(ItemId, usize)>,
    /// What the workspace passes there: the types of functions and closures, or of values that lead to none.
    pub passed: Vec<Ty>,
}

#[derive(Debug, Default)]
pub(crate) struct Whitelist {
    pub functions: IndexMap<ItemId, Place>,
    /// Statics, constants and fields.
    pub data: IndexSet<Named>,
    /// The crates that are listed whole, which admits all that they register.
    pub crates: IndexSet<CrateId>,
    /// As the guest sees them.
    pub names: IndexSet<String>,
    /// Unread source in what is listed.
    pub holes: Vec<(Rc<Hole>, Place)>,
}

/// An engine's description, matched against its crates.
#[derive(Debug, Default)]
pub(crate) struct Engine {
    pub name: String,
    pub rule: EngineRule,
    pub crates: IndexSet<CrateId>,
    /// The crates of other engines. One that is built on this engine keeps its registrations to itself.
    pub rivals: IndexSet<CrateId>,
    pub roles: IndexMap<ItemId, Vec<Role>>,
    pub objects: IndexSet<ItemId>,
    pub packages: IndexSet<ItemId>,
}

impl Engine {
    pub fn confines(&self) -> bool {
        self.rule.symbols.is_empty()
    }
}

/// What a call of one of an engine's functions means. Numbers are positions of parameters, or of grant rules.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Role {
    Register {
        name: Option<usize>,
        function: usize,
        is_hook: bool,
    },
    Name {
        name: usize,
        value: usize,
    },
    Invoke,
    Symbol,
    Grant {
        rule: usize,
        conditions: Vec<(usize, Expected)>,
    },
    /// One of the calls that a grant needs besides its own.
    Enable {
        rule: usize,
        conditions: Vec<(usize, Expected)>,
    },
}

/// Whether the name of an action is also that of a crate which the workspace's own code can name.
pub(crate) fn is_ambiguous(workspace: &Workspace, name: &str) -> bool {
    let name = Name::new(name);
    let members = workspace.crates().filter(|&id| workspace.is_member(id)).map(|id| workspace.krate(id));
    let direct = members.flat_map(|member| member.dependencies.iter().map(|(_, id)| *id));
    direct.chain(workspace.selected().iter().copied()).any(|id| workspace.krate(id).name == name)
}
