//! A policy whose patterns have been matched against the workspace's items.

use super::{InvariantKind, Level, PolicySpan, Subjects};
use indexmap::IndexMap;
use sysm_calculus::frontend::{ItemId, Named, SandboxId};
use sysm_calculus::{Action, Builtins, Literal, Name, Span};

#[derive(Debug, Default)]
pub struct Resolved {
    pub invariants: Vec<Invariant>,
    pub identities: Vec<Identity>,
    /// Functions whose bodies do not count: those under `[assume]`, and the engines' entry points.
    pub replaced: IndexMap<ItemId, Replacement>,
    pub exceptions: Vec<Exception>,
    pub unmatched: Vec<Unmatched>,
}

/// The actions under one key of an invariant.
#[derive(Clone, Debug, Default)]
pub struct ActionSet {
    /// As the user wrote them, for messages.
    pub label: String,
    pub place: PolicySpan,
    pub builtins: Builtins,
    pub calls: Vec<CallAction>,
    pub uses: Vec<UseAction>,
    /// One of its patterns matched nothing, so the set is smaller than the user meant.
    pub incomplete: bool,
}

impl ActionSet {
    /// Adds the actions of another set.
    pub fn include(&mut self, other: &ActionSet) {
        self.builtins |= other.builtins;
        self.calls.extend_from_slice(&other.calls);
        self.uses.extend_from_slice(&other.uses);
        self.incomplete |= other.incomplete;
    }
}

/// A call of one function. A trait's method stands for its implementations too, and for calls through the trait.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CallAction {
    pub function: ItemId,
    /// Positions of parameters; the receiver is 0.
    pub subjects: Subjects<usize>,
    /// Only calls whose arguments at these positions are these constants.
    pub conditions: Vec<(usize, Expected)>,
    /// What `->` says.
    pub success: Option<Expected>,
}

impl CallAction {
    /// Any call of a function, with these subjects.
    pub fn any(function: ItemId, subjects: Vec<usize>) -> CallAction {
        CallAction { function, subjects: Subjects::Listed(subjects), conditions: Vec::new(), success: None }
    }

    /// What another function does, if `[assume]` says that it performs this call.
    pub fn assumed_action(&self) -> Action {
        Action::Named(Name::new(&format!("assumed#{}", self.function.0)))
    }
}

/// A read or write of a static or a field.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct UseAction {
    pub item: Named,
    /// The item's path, which its actions carry.
    pub path: Name,
    /// Whether it is a `bool`, or a cell or atomic of one.
    pub is_flag: bool,
    pub access: Access,
}

impl UseAction {
    pub fn action(&self) -> Action {
        if self.access == Access::Write { Action::Write(self.path) } else { Action::Read(self.path) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Read { success: Option<Expected> },
    Write,
}

/// A constant that a value is compared with.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expected {
    Literal(Literal),
    /// A variant, under its own name, with as many of its positional fields as were written.
    Variant {
        item: ItemId,
        name: Name,
        has_fields: bool,
        fields: Vec<Expected>,
    },
    /// The value of this `const`.
    Const(ItemId),
    Any,
}

#[derive(Debug)]
pub struct Invariant {
    pub name: String,
    pub place: PolicySpan,
    pub description: Option<String>,
    pub level: Level,
    pub form: InvariantKind<ActionSet>,
    pub sandboxes: Vec<SandboxId>,
    /// Trusted functions that must keep it from their first line to their last.
    pub functions: Vec<ItemId>,
    /// Source that could not be read and may hold more such functions, with the reason.
    pub unseen: Vec<(String, Span)>,
}

#[derive(Debug)]
pub struct Identity {
    pub name: String,
    pub place: PolicySpan,
    pub description: Option<String>,
    pub load: ActionSet,
    /// The built-in checks apply if there is none.
    pub check: Option<ActionSet>,
    pub known: Option<ItemId>,
    /// Positions in [`Resolved::invariants`].
    pub keeps: Vec<usize>,
    /// If there is none: each workspace function that is not private or that nothing calls.
    pub functions: Option<Vec<ItemId>>,
}

/// What a function does in place of its body: these actions, any number of times and in any order, and nothing else.
#[derive(Clone, Debug)]
pub struct Replacement {
    pub actions: ActionSet,
    /// The positions of the parameters that are the actions' subjects. The rest are their other arguments.
    pub subjects: Vec<usize>,
    /// The `[assume]` entry to report at each use. An engine's functions have none.
    pub assumed: Option<PolicySpan>,
}

impl Replacement {
    /// How reports list an entry of `[assume]` for the function of this name.
    pub fn assumption(&self, function: &str) -> String {
        let label = &self.actions.label;
        let does = if label.is_empty() { "no action".to_owned() } else { format!("only {label}") };
        format!("`{function}` performs {does}, as `[assume]` says")
    }
}

#[derive(Debug)]
pub struct Exception {
    pub rule: String,
    pub place: PolicySpan,
    /// Private functions included. Everywhere if there is none.
    pub within: Option<Vec<ItemId>>,
    pub reason: String,
}

/// A `policy/unmatched` finding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unmatched {
    pub pattern: String,
    pub place: PolicySpan,
    pub message: String,
    pub nearest: Vec<String>,
}
