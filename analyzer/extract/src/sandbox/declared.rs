//! A sandbox as its policy declares it, matched against items. No term has been made yet.

use crate::engines::EngineUse;
use crate::query::ItemsExt;
use indexmap::{IndexMap, IndexSet};
use std::rc::Rc;
use sysm_calculus::{Builtins, Name};
use sysm_policy::{Located, PolicySpan};
use sysm_semantics::names::{CrateId, Hole, ItemId, Items, Named};
use sysm_semantics::types::Ty;
use sysm_workspace::Workspace;

/// A sandbox as the policy declares it.
#[derive(Debug, Default)]
pub(crate) struct SandboxDecl {
    pub name: String,
    /// A sandbox found with no policy has none.
    pub place: Option<PolicySpan>,
    pub builtins: Vec<Located<Builtins>>,
    pub usage: Option<EngineUse>,
    pub source: UntrustedItems,
    pub whitelist: Option<Whitelist>,
    /// Whether the listed functions can be called though nothing registers them.
    pub offers_listed: bool,
}

/// The Rust code that is not trusted.
#[derive(Clone, Debug, Default)]
pub(crate) struct UntrustedItems {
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

impl UntrustedItems {
    pub fn add(&mut self, items: &Items, added: impl IntoIterator<Item = ItemId>) {
        for item in added {
            if items.is_body_owner(item) { &mut self.bodies } else { &mut self.containers }.insert(item);
        }
    }
}

/// What `interfaces` lists.
#[derive(Debug, Default)]
pub(crate) struct Whitelist {
    pub functions: IndexMap<ItemId, PolicySpan>,
    /// Statics, constants and fields.
    pub data: IndexSet<Named>,
    /// The crates that are listed whole, which admits all that they register.
    pub crates: IndexSet<CrateId>,
    /// As the guest sees them.
    pub names: IndexSet<String>,
    /// Unread source in what is listed.
    pub holes: Vec<(Rc<Hole>, PolicySpan)>,
}

/// Whether the name of an action is also that of a crate which the workspace's own code can name.
pub(crate) fn is_ambiguous(workspace: &Workspace, name: &str) -> bool {
    let name = Name::new(name);
    let members = workspace.crates().filter(|&id| workspace.is_member(id)).map(|id| workspace.krate(id));
    let direct = members.flat_map(|member| member.dependencies.iter().map(|(_, id)| *id));
    direct.chain(workspace.selected().iter().copied()).any(|id| workspace.krate(id).name == name)
}
