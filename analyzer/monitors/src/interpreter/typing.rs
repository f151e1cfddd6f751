//! Goals, types and typings: what the interpreter is asked, and what it answers.

use crate::domain::{Head, Outcome, State, Sym};
use crate::{Breach, ControlState};
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use sysm_calculus::{Action, DefId, Literal, Name, Span, Tag};

/// A definition, and what holds when it is called.
#[derive(Clone, Debug)]
pub struct Goal(Arc<Hashed>);

#[derive(Debug, PartialEq)]
struct Hashed {
    hash: u64,
    /// In an estimate, how many large functions have passed on what is known of the arguments.
    context: u8,
    before: Precondition,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Precondition {
    pub def: DefId,
    /// Its variables are the arguments.
    pub state: State,
    /// How many symbols stand for the caller's values.
    pub symbols: u32,
    /// How many more large functions that cannot move the monitor are followed closely.
    pub depth: u8,
    /// Which way of leaving the definition the type describes.
    pub ending: Ending,
}

/// How a call ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    Return,
    /// It has panicked, and its drops have run.
    Panic,
    /// It was dropped as it waited, and its drops have run.
    Cancel,
    /// It waits.
    Suspend,
}

impl Goal {
    pub(super) fn new(before: Precondition) -> Goal {
        let mut hasher = FxHasher::default();
        before.hash(&mut hasher);
        Goal(Arc::new(Hashed { hash: hasher.finish(), context: 0, before }))
    }

    pub(super) fn with_ending(self, ending: Ending) -> Goal {
        if ending == self.ending() { self } else { Goal::new(Precondition { ending, ..self.precondition().clone() }) }
    }

    pub(super) fn at_depth(self, depth: u8) -> Goal {
        if depth == self.0.before.depth { self } else { Goal::new(Precondition { depth, ..self.0.before.clone() }) }
    }

    pub(super) fn in_context(self, context: u8) -> Goal {
        Goal(Arc::new(Hashed { hash: self.0.hash, context, before: self.0.before.clone() }))
    }

    pub(super) fn context(&self) -> u8 {
        self.0.context
    }

    /// Whether it tells what its first argument was made as, by which a dispatcher chooses.
    pub(super) fn has_tagged_receiver(&self) -> bool {
        let State { env, memory, .. } = &self.precondition().state;
        let is_tagged = |value: &Sym| matches!(value.head(), Some(Head::Tag(Tag::Named(_) | Tag::Code(_))));
        env.first().is_some_and(|it| is_tagged(it) || memory.written(it).is_some_and(is_tagged))
    }

    pub(super) fn precondition(&self) -> &Precondition {
        &self.0.before
    }

    pub fn def(&self) -> DefId {
        self.precondition().def
    }

    pub fn ending(&self) -> Ending {
        self.precondition().ending
    }

    /// Whether it says of some argument that it is a given truth value, number or variant, or was vouched for.
    pub(crate) fn has_flags(&self) -> bool {
        fn is_flagged(value: &Sym) -> bool {
            let mut found = value.constant().is_some_and(|it| !matches!(it, Head::Literal(Literal::Text(_))));
            value.kind().each_child(&mut |child| found = found || is_flagged(child));
            found
        }
        let State { env, facts, memory, monitor, .. } = &self.precondition().state;
        let contents = memory.cells.iter().map(|(_, content)| content);
        !facts.is_empty() || !monitor.subjects.is_empty() || env.iter().chain(contents).any(is_flagged)
    }

    pub fn before(&self) -> ControlState {
        ControlState::of(&self.precondition().state)
    }
}

impl PartialEq for Goal {
    fn eq(&self, other: &Goal) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Eq for Goal {}

impl Hash for Goal {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

/// The partial correctness half of a computation type: each way in which a call can return. The default is that of a
/// call that never returns. The other half, what holds on the way, is that the typing has no [`Fault`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Type(pub(super) Arc<Vec<Outcome>>);

impl Type {
    /// Whether every outcome of `other` is one of these.
    pub fn covers(&self, other: &Type) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || other.0.iter().all(|outcome| self.0.contains(outcome))
    }

    pub fn union(&self, other: &Type) -> Type {
        Type(Arc::new(self.0.iter().chain(other.0.iter().filter(|new| !self.0.contains(new))).cloned().collect()))
    }

    /// For each outcome, the result's tag or truth where that is known, and the monitor's state.
    pub fn outcomes(&self) -> Vec<(Option<String>, ControlState)> {
        let result = |outcome: &Outcome| match outcome.state.head(&outcome.value) {
            Some(Head::Tag(Tag::Named(name))) => Some(name.to_string()),
            Some(Head::Literal(Literal::Bool(truth))) => Some(truth.to_string()),
            _ => None,
        };
        let mut outcomes: Vec<_> =
            self.0.iter().map(|outcome| (result(outcome), ControlState::of(&outcome.state))).collect();
        outcomes.sort();
        outcomes.dedup();
        outcomes
    }
}

/// Supplies the types of callees. It is not trusted: the kernel's Fix checks what it said.
pub trait Oracle {
    fn type_of(&mut self, goal: &Goal) -> Type;

    /// Notes a goal that must have a typing, though its type is not needed.
    fn type_later(&mut self, goal: &Goal);

    /// Whether so precise a goal is affordable. If not, the interpreter asks about a more general one.
    fn price(&mut self, goal: &Goal) -> Price;

    /// Whether the goal's typing so far [has failed](Typing::has_failed). It only decides how closely to look.
    fn has_failed(&self, goal: &Goal) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Price {
    Affordable,
    /// The callee has been typed in too many ways, and it is the workspace's code that makes this call.
    TooCostlyInWorkspace,
    /// A more general goal will do: the call is deep in a dependency, or this is an estimate.
    TooCostly,
}

/// A goal's type, given the types of its calls. Only the interpreter makes one.
#[derive(Debug)]
pub struct Typing {
    pub(super) seal: Arc<()>,
    pub(super) goal: Goal,
    pub(super) conclusion: Type,
    pub(super) calls: Vec<Call>,
    pub(super) faults: Vec<Fault>,
    /// The actions of this very definition that the monitor saw.
    pub acts: Vec<(Action, Span)>,
    /// Where a digest was found equal to another value, and whether that is a constant.
    pub digests: Vec<(Span, bool)>,
    /// Whether a path passes a guard after which nothing can break the invariant, and so is followed no further.
    pub stops_at_guard: bool,
    /// Whether it is known to rest on a fault that is not the adversary's.
    pub has_failed: bool,
    /// How much work it took, apart from its calls.
    pub steps: usize,
}

impl Typing {
    /// Takes in what was found on other paths of the same goal.
    pub(super) fn append(&mut self, other: Typing) {
        self.calls.extend(other.calls);
        self.faults.extend(other.faults);
        self.acts.extend(other.acts);
        self.digests.extend(other.digests);
        self.stops_at_guard |= other.stops_at_guard;
        self.has_failed |= other.has_failed;
    }

    pub(super) fn new(seal: Arc<()>, goal: Goal) -> Typing {
        let (conclusion, calls, faults, acts, digests) = Default::default();
        Typing {
            seal,
            goal,
            conclusion,
            calls,
            faults,
            acts,
            digests,
            stops_at_guard: false,
            has_failed: false,
            steps: 0,
        }
    }

    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    pub fn conclusion(&self) -> &Type {
        &self.conclusion
    }

    /// The calls that bear on the invariant or whose results were needed, in the order of evaluation.
    pub fn calls(&self) -> &[Call] {
        &self.calls
    }

    /// Where this very definition may break the invariant.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }
}

/// A call, and the type that it was taken to have.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub goal: Goal,
    /// With none, it was taken to yield and change whatever it can, and to leave the monitor as it was.
    pub assumed: Option<Type>,
    pub span: Span,
    /// Why the call may not be what happens.
    pub guess: Option<Name>,
    /// Among an adversary's calls: the position of the earlier one that leaves the state that this one starts in.
    pub after: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub span: Span,
    pub cause: Cause,
    /// Why the path to it may not exist.
    pub doubt: Option<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cause {
    Breaks(Action, Breach),
    /// Code that could not be seen or followed, for this reason.
    Unseen(Name),
}
