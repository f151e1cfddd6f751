//! Goals, types and derivations: what the rules work on.

use super::{
    outline::Outlines,
    state::{Flow, State},
    watch::Breach,
};
use crate::{Action, Builtins, DefId, Definition, Name, Span};
use rustc_hash::FxHasher;
use std::{
    hash::{Hash, Hasher},
    rc::Rc,
    sync::Arc,
};

/// The program. The kernel asks for each definition once.
pub trait Definitions {
    fn meaning(&self, def: DefId) -> Meaning;

    /// The [`Meaning::Adversary`] that a computation of unknown origin comes from. With none, running one is unseen.
    fn adversary(&self) -> Option<DefId> {
        None
    }

    /// Where kernels over these terms share what they have found out about them.
    fn outlines(&self) -> Option<&Outlines> {
        None
    }
}

#[derive(Clone, Debug)]
pub enum Meaning {
    Term(Arc<Definition>),
    /// Any code that performs no action and names only these definitions.
    Adversary(Rc<[DefId]>),
    /// Code that is equal to this known code. The evidence is a premise of [`Proof::eq`](super::Proof::eq).
    Identified(DefId),
    /// Code that could not be seen, for this reason.
    Unknown(Name),
}

/// A definition, and what holds when it is called.
#[derive(Clone, Debug)]
pub struct Goal(Rc<(u64, Call)>);

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    pub def: DefId,
    /// Its variables are the arguments.
    pub state: State,
    /// How many symbols stand for the caller's values.
    pub symbols: u32,
    /// How many more large functions that cannot move the monitor are followed closely.
    pub sight: u8,
}

impl Goal {
    pub(super) fn new(call: Call) -> Goal {
        let mut hasher = FxHasher::default();
        call.hash(&mut hasher);
        Goal(Rc::new((hasher.finish(), call)))
    }

    pub(super) fn call(&self) -> &Call {
        &self.0.1
    }

    pub fn def(&self) -> DefId {
        self.call().def
    }

    pub fn before(&self) -> Phase {
        Phase::of(&self.call().state)
    }
}

impl PartialEq for Goal {
    fn eq(&self, other: &Goal) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Eq for Goal {}

impl Hash for Goal {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.0);
    }
}

/// A monitor's state, without the values that it is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Phase {
    /// The state of a table.
    pub row: usize,
    /// Whether a guard has succeeded, something is open, or a secret is at hand.
    pub is_raised: bool,
}

impl Phase {
    fn of(state: &State) -> Phase {
        Phase { row: state.watch.row, is_raised: state.watch.is_open() || state.watch.has_secrets }
    }
}

/// The partial correctness half of a computation type: each way in which a call can return. The default is that of a
/// call that never returns. The other half, what holds on the way, is that the derivation has no [`Fault`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Type(pub(super) Rc<Vec<Flow>>);

impl Type {
    /// Whether every outcome of `other` is one of these.
    pub fn covers(&self, other: &Type) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || other.0.iter().all(|outcome| self.0.contains(outcome))
    }

    pub fn union(&self, other: &Type) -> Type {
        Type(Rc::new(self.0.iter().chain(other.0.iter().filter(|new| !self.0.contains(new))).cloned().collect()))
    }

    /// For each outcome, the result's tag or truth where that is known, and the monitor's state.
    pub fn outcomes(&self) -> Vec<(Option<String>, Phase)> {
        use {super::value::Head, crate::Literal, crate::Tag};
        let result = |flow: &Flow| match flow.state.head(&flow.value) {
            Some(Head::Tag(Tag::Named(name))) => Some(name.to_string()),
            Some(Head::Literal(Literal::Bool(truth))) => Some(truth.to_string()),
            _ => None,
        };
        let mut outcomes: Vec<_> = self.0.iter().map(|flow| (result(flow), Phase::of(&flow.state))).collect();
        outcomes.sort();
        outcomes.dedup();
        outcomes
    }
}

/// Supplies the types of callees. It is not trusted: [`Kernel::fix`](super::Kernel::fix) checks what it said.
pub trait Oracle {
    fn type_of(&mut self, goal: &Goal) -> Type;

    /// Whether so precise a goal is affordable. If not, the kernel asks about a more general one.
    fn affords(&mut self, goal: &Goal) -> bool;

    /// Whether the goal's derivation so far [is lost](Derivation::is_lost). It only decides how closely the rules look.
    fn is_lost(&self, goal: &Goal) -> bool;
}

/// A goal's type, given the types of its premises. Only the rules make one.
#[derive(Debug)]
pub struct Derivation {
    pub(super) kernel: Rc<()>,
    pub(super) goal: Goal,
    pub(super) conclusion: Type,
    pub(super) body: Findings,
    pub(super) steps: usize,
}

#[derive(Debug, Default)]
pub(super) struct Findings {
    pub premises: Vec<Premise>,
    pub faults: Vec<Fault>,
    pub acts: Vec<(Action, Span)>,
    pub trusted_digests: Vec<Span>,
    pub rules: Vec<Rule>,
    pub is_lost: bool,
}

impl Derivation {
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    pub fn conclusion(&self) -> &Type {
        &self.conclusion
    }

    /// The calls that bear on the invariant or whose results were needed, in the order of evaluation.
    pub fn premises(&self) -> &[Premise] {
        &self.body.premises
    }

    /// The side conditions that failed in this very definition.
    pub fn faults(&self) -> &[Fault] {
        &self.body.faults
    }

    /// The actions of this very definition that the monitor saw.
    pub fn acts(&self) -> &[(Action, Span)] {
        &self.body.acts
    }

    /// Where a digest was compared with a value that is not a constant.
    pub fn trusted_digests(&self) -> &[Span] {
        &self.body.trusted_digests
    }

    /// Whether it is known to rest on a fault that is not the adversary's.
    pub fn is_lost(&self) -> bool {
        self.body.is_lost
    }

    /// How much work it took, apart from its premises.
    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn rules(&self) -> &[Rule] {
        &self.body.rules
    }
}

/// A call, and the type that it was taken to have.
#[derive(Clone, Debug, PartialEq)]
pub struct Premise {
    pub goal: Goal,
    pub assumed: Type,
    pub span: Span,
    /// Why the call may not be what happens.
    pub guess: Option<Name>,
    /// In Confine: the premise whose call, made earlier by the adversary, leaves the state that this one starts in.
    pub after: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub span: Span,
    pub cause: Cause,
    /// Why the path to it may not exist.
    pub doubt: Option<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cause {
    Breaks(Action, Breach),
    /// Code that could not be seen or followed, for this reason, and the most that it can do.
    Unseen(Name, Builtins),
}

/// The paper's typing rules. Each stands for its partial correctness form and its invariant form, derived together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Rule {
    Act,
    Ret,
    SeqC,
    SeqE,
    If,
    Fix,
    App,
    Comp,
    Confine,
    ConfSub,
    Eq,
    Honest,
}

impl Rule {
    pub fn name(self) -> &'static str {
        match self {
            Rule::Act => "Act",
            Rule::Ret => "Ret",
            Rule::SeqC => "SeqC",
            Rule::SeqE => "SeqE",
            Rule::If => "If",
            Rule::Fix => "Fix",
            Rule::App => "App",
            Rule::Comp => "Comp",
            Rule::Confine => "Confine",
            Rule::ConfSub => "Conf-sub",
            Rule::Eq => "Eq",
            Rule::Honest => "Honest",
        }
    }
}
