//! All that the kernel trusts: what each definition means, and a procedure that types one definition.

use crate::Property;
use std::{hash::Hash, sync::Arc};
use sysm_calculus::{DefId, Name, Term};

/// Decides the typing of single definitions, for one program and one property.
pub trait DecisionProcedure {
    /// A definition, and what holds when it is called.
    type Goal: Clone + Eq + Hash + 'static;
    /// What holds when a call returns.
    type Type: 'static;
    /// A goal's type, given types for its calls. Only the procedure can make one.
    type Typing;

    fn property(&self) -> Property;
    fn meaning(&self, def: DefId) -> Meaning;
    /// A call with any arguments, at the start of a trace.
    fn start(&self, def: DefId) -> Self::Goal;
    /// The adversaries that `def` may call, and that its typings may leave out since their interfaces break nothing.
    fn silent_adversaries(&self, def: DefId) -> Vec<DefId>;

    /// A typing's goal and that goal's definition, unless another procedure made it.
    fn goal_of(&self, typing: &Self::Typing) -> Option<(Self::Goal, DefId)>;
    /// The calls that a typing rests on, each with the type that was assumed of it.
    fn calls(typing: &Self::Typing) -> impl Iterator<Item = (&Self::Goal, &Self::Type)>;
    /// Whether the type that a typing gives is a subtype of `assumed`.
    fn justifies(typing: &Self::Typing, assumed: &Self::Type) -> bool;
    /// Whether the definition's own steps may break the property.
    fn has_fault(typing: &Self::Typing) -> bool;
}

#[derive(Clone, Debug)]
pub enum Meaning {
    Term(Term),
    /// Code that could not be seen, for this reason.
    Unseen(Name),
    /// Untrusted code. It is typed as any number of calls of its interface, which only Confine justifies.
    Adversary(Arc<Adversary>),
    /// Code that is loaded at run time. It is typed as the known code, which only Eq justifies.
    Loaded(Arc<Loaded>),
}

/// A sandbox's interface, and what the front end found in its untrusted code.
#[derive(Clone, Debug, Default)]
pub struct Adversary {
    pub interface: Vec<DefId>,
    /// Whether it goes on after an interface function has panicked.
    pub outlives_panics: bool,
    /// Whether it calls the interface while a future of that waits.
    pub interleaves: bool,
    /// Whether the untrusted code was read. Nothing can be shown of code that was not.
    pub is_read: bool,
    /// The actions that it performs by itself.
    pub actions: Vec<Name>,
    /// The trusted items outside the interface that it names.
    pub other_names: Vec<Name>,
    /// What trusted code hands to it that is not meant to be interface.
    pub other_handed_over: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Loaded {
    /// That whatever is loaded has been identified as the known code.
    pub identity: Property,
    /// If there is none, the policy only promises that the known code keeps the property.
    pub known: Option<DefId>,
    /// Unless the caller was seen to load the code itself: the other functions that may have.
    pub other_loaders: Option<Vec<DefId>>,
}
