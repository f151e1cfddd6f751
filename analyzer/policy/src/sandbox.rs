//! What is known of a sandbox once its code has been looked at.

use crate::{Located, PolicySpan};
use std::collections::BTreeSet;
use sysm_calculus::frontend::ItemId;
use sysm_calculus::{Builtins, DefId, Span};

#[derive(Debug, Default)]
pub struct Sandbox {
    pub name: String,
    /// A sandbox found with no policy has none.
    pub place: Option<PolicySpan>,
    pub engine: Option<String>,
    /// False where the guest is native code, which can do anything.
    pub confines: bool,
    /// Whether code in the workspace goes on after an interface function has panicked.
    pub outlives_panics: bool,
    /// Whether its untrusted source can call the interface while a future of that waits.
    pub interleaves: bool,
    /// In the order of their places.
    pub interfaces: Vec<Interface>,
    pub grants: Vec<Grant>,
    /// Built-in actions that the whitelist gives to untrusted source. They are under obligation at their policy line.
    pub given: Vec<Located<Builtins>>,
    pub invocations: Vec<Invocation>,
    /// The functions of the untrusted source.
    pub functions: Vec<ItemId>,
    /// Where the untrusted source is written. An inline exception has no force there.
    pub untrusted_source: Vec<Span>,
    pub failures: Vec<SideConditionFailure>,
    /// What the search for the interface had to take on trust.
    pub assumptions: Vec<(String, Span)>,
    /// The entries of `interfaces` that admit what is registered and granted today.
    pub whitelist: BTreeSet<String>,
}

impl Sandbox {
    /// Whether its untrusted code is Rust source that was read, and not the guest of an engine.
    pub fn is_read(&self) -> bool {
        self.engine.is_none() && !self.untrusted_source.is_empty()
    }
}

/// A function that untrusted code can call.
#[derive(Clone, Debug)]
pub struct Interface {
    /// What the guest calls it; the function's own name where the source shows no other. The first is the main one.
    pub names: Vec<String>,
    /// The function's path, for people.
    pub function: String,
    /// The function, or the one that a closure is written in.
    pub item: Option<ItemId>,
    /// Where the function or closure is written, or its registration if that is outside the workspace.
    pub span: Span,
    pub code: Code,
    pub origin: Origin,
}

impl Interface {
    /// Says whether it is new.
    pub fn add_entry(&mut self, entry: DefId) -> bool {
        match &mut self.code {
            Code::Entries(entries) if !entries.contains(&entry) => {
                entries.push(entry);
                true
            }
            _ => false,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Code {
    /// What the adversary runs, with any arguments. The obligation covers all of them: there are several where one
    /// function is registered behind several wrappers. A returned future has been awaited.
    Entries(Vec<DefId>),
    /// Something is registered that could not be found, for this reason. Its obligations are unproved.
    Unseen(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Listed(PolicySpan),
    /// By this call, macro use or attribute.
    Registered(Span),
    /// Passed or returned to untrusted code here.
    HandedOver(Span),
}

/// Authority that an engine gives its guest with no host function.
#[derive(Clone, Debug)]
pub struct Grant {
    /// The engine's function that grants it: `mlua::Lua::new`.
    pub name: String,
    pub actions: Builtins,
    /// What it may also grant, depending on arguments that are not constants.
    pub perhaps: Builtins,
    /// The workspace function that makes the call, and the call.
    pub function: String,
    pub item: Option<ItemId>,
    pub span: Span,
}

/// A call in the workspace that hands control to untrusted code.
#[derive(Clone, Debug)]
pub struct Invocation {
    pub function: String,
    pub span: Span,
}

/// A side condition of Confine that does not hold.
#[derive(Clone, Debug)]
pub struct SideConditionFailure {
    pub condition: Condition,
    pub message: String,
    pub help: String,
    /// What is named or done, without places: `fs.read`, `host::internal::reset_quota`.
    pub subject: String,
    pub function: String,
    pub item: Option<ItemId>,
    pub span: Span,
    /// From the untrusted source down to the action.
    pub trace: Vec<TraceStep>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Condition {
    /// `confine/action`: untrusted code performs no action by itself.
    Action,
    /// `confine/interface`: it reaches only the whitelist.
    Interface,
    /// `confine/interface` too: what is handed to the engine is on the whitelist.
    HandedOver,
}

#[derive(Clone, Debug)]
pub struct TraceStep {
    pub function: String,
    pub span: Span,
    pub message: String,
}
