//! The abstract interpreter: it types one definition at one goal, taking its callees' types from an [`Oracle`].
//!
//! It reads lifted terms. A function value is a definition with its leading arguments, and a nested `λ`, `comp` or
//! `fix` is a fault, as is anything else that it cannot follow.

mod adversary;
mod calls;
mod comp;
mod cycles;
mod depth;
mod effects;
mod estimate;
mod expr;
mod fork;
mod interruption;
mod loops;
mod passing;
mod recursion;
mod sequences;
mod sharing;
mod summary;
mod typing;

pub(crate) use fork::Fork;
pub use typing::{Call, Cause, Ending, Fault, Goal, Oracle, Price, Type, Typing};

use crate::Form;
use crate::domain::{State, Sym, Symbols};
use effects::{Callee, EffectAnalysis, Relevance};
use std::{
    cell::{Cell, OnceCell},
    rc::Rc,
    sync::Arc,
};
use sysm_calculus::flow::{ANY_PLACE, Neighbours};
use sysm_calculus::frontend::Owner;
use sysm_calculus::{DefId, Interruption, Name, Progress, Span};
use sysm_kernel::{DecisionProcedure, Meaning, Property};
use typing::Precondition;

/// A type that says what is behind more pointers than this may be widened.
const MAX_WRITES: usize = 16;

/// Origins are costly. Where nothing is to be proved, they are followed only among so many definitions.
const MAX_UNPROVED_WITH_ORIGINS: usize = 1_000;

/// The program. The interpreter asks for each definition once.
pub trait Definitions {
    fn meaning(&self, def: DefId) -> Meaning;

    /// The [`Meaning::Adversary`] that a computation of unknown origin comes from. With none, running one is unseen.
    fn adversary(&self) -> Option<DefId> {
        None
    }

    /// Whether an interruption inside a definition goes on in its caller.
    fn propagates(&self, _: DefId, _: Interruption) -> bool {
        true
    }

    /// Whose code a definition is. A dependency's is followed less closely.
    fn owner(&self, _: DefId) -> Option<Owner> {
        None
    }

    /// Where a search says how far it has come.
    fn progress(&self) -> Progress {
        Progress::default()
    }

    /// Whether to take unseen code for harmless. Nothing is then proved, but sure violations are found sooner.
    fn ignores_unseen(&self) -> bool {
        false
    }

    /// The place that stands for a parameter, if it has one.
    fn parameter_place(&self, _: DefId, _position: usize) -> Option<Name> {
        None
    }

    fn neighbours(&self, _place: Name) -> Rc<Neighbours> {
        Rc::default()
    }
}

/// For one program and one invariant.
pub struct Interpreter<'i> {
    definitions: &'i dyn Definitions,
    form: &'i dyn Form,
    property: Property,
    effects: EffectAnalysis,
    is_shallow: bool,
    is_estimating: bool,
    /// Whether an estimate has proved too large, so that flags are now followed through fewer calls.
    pub(crate) is_coarse: Cell<bool>,
    pub(crate) progress: Progress,
    ignores_unseen: bool,
    /// Settled at the first typing, so that all agree. With no digest in the program, an identity needs no origins.
    follows_origins: OnceCell<bool>,
    /// Tells this interpreter's typings from another's.
    seal: Arc<()>,
}

/// How closely a type describes results and memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Exact,
    /// A goal has finitely many such types, so a search that uses them ends.
    Widened,
    /// As widened, with the definition taken for unseen code.
    Abandoned,
}

impl<'i> Interpreter<'i> {
    pub fn new(definitions: &'i dyn Definitions, form: &'i dyn Form, property: Property) -> Interpreter<'i> {
        let (effects, follows_origins, seal) = Default::default();
        let ignores_unseen = definitions.ignores_unseen();
        Interpreter {
            definitions,
            form,
            property,
            effects,
            is_shallow: false,
            is_estimating: false,
            is_coarse: Cell::new(false),
            progress: definitions.progress(),
            ignores_unseen,
            follows_origins,
            seal,
        }
    }

    /// Takes every function for a very large one, so that small programs can test the rules for those.
    pub fn shallow(self) -> Interpreter<'i> {
        Interpreter { is_shallow: true, ..self }
    }

    /// Looks less closely, at a cost in proportion to the code. It has no effect if the order of steps can matter in
    /// any other way than that a guard comes first.
    pub fn estimating(self) -> Interpreter<'i> {
        Interpreter { is_estimating: !self.form.can_be_disturbed(), ..self }
    }

    pub(crate) fn is_estimating(&self) -> bool {
        self.is_estimating
    }

    pub(crate) fn definitions_met(&self) -> usize {
        self.effects.definitions()
    }

    /// A call with any arguments, in the monitor's first state.
    pub fn goal(&self, def: DefId) -> Goal {
        let symbols = Symbols { first: 0, next: 0.into(), follows_origins: false };
        let mut state = State { monitor: self.form.start(), ..State::default() };
        state.env = self.arguments(def, &state, &symbols);
        let (symbols, depth) = (symbols.next.get(), self.first_depth(def));
        Goal::new(Precondition { def, state, symbols, depth, ending: Ending::Return })
    }

    /// [`Interpreter::goal`], kept for the many calls that need no other.
    fn general_goal(&self, def: DefId) -> Goal {
        self.callee(def).general_goal.get_or_init(|| self.goal(def)).clone()
    }

    pub fn type_goal(&self, goal: &Goal, precision: Precision, oracle: &mut dyn Oracle) -> Typing {
        let before = goal.precondition();
        let follows_origins = self.follows_origins();
        let mut frame = comp::Frame {
            interpreter: self,
            form: self.form,
            oracle,
            symbols: Symbols { first: before.symbols, next: before.symbols.into(), follows_origins },
            depth: before.depth,
            scope: Vec::new(),
            blocks: Vec::new(),
            seeds: Default::default(),
            handlers: Vec::new(),
            owns_waiting: false,
            is_aside: false,
            guess: None,
            typing: Typing::new(self.seal.clone(), goal.clone()),
            aside: Typing::new(self.seal.clone(), goal.clone()),
        };
        let summarise = if precision == Precision::Exact { summary::exact } else { summary::widened };
        let ends = if precision == Precision::Abandoned { frame.abandoned(before) } else { frame.definition(before) };
        let mut outcomes = Vec::new();
        for end in &ends {
            // Widened, it would pass for a digest that was expected all along.
            if precision == Precision::Widened && self.form.reads_digests() && passing::yields_digest(end) {
                frame.give_up("a recursion returns a digest", Span::NOWHERE);
            }
            let mut outcome = summarise(end, before, self.form);
            // Each caller would add its own writes to these, and every later step pay for them all.
            let (found, known) = (&outcome.state, &before.state);
            if found.memory.stored().count() > known.memory.stored().count() + MAX_WRITES
                && found.monitor.subjects == known.monitor.subjects
                && self.may_forget_result(before.def)
            {
                outcome = summary::widened(end, before, self.form);
            }
            if !outcomes.contains(&outcome) {
                outcomes.push(outcome);
            }
        }
        frame.typing.append(frame.aside);
        frame.typing.calls.shrink_to_fit();
        outcomes.shrink_to_fit();
        Typing { conclusion: Type(Arc::new(outcomes)), ..frame.typing }
    }

    /// Whether a definition can reach an action that the monitor sees, or code that could not be seen and may.
    pub fn matters(&self, def: DefId) -> bool {
        self.callee(def).effects().relevance != Relevance::Silent
    }

    /// Whether a definition can reach what may break the invariant, and not only guards.
    pub fn may_fail(&self, def: DefId) -> bool {
        self.callee(def).effects().relevance.may_fail()
    }

    /// Whether a call of a definition may be left in this way.
    pub fn may_be_interrupted(&self, def: DefId, cause: Interruption) -> bool {
        self.callee(def).effects().interruption(cause).is_some()
    }

    pub fn is_adversary(&self, def: DefId) -> bool {
        matches!(self.callee(def).meaning, Meaning::Adversary(_))
    }

    pub fn owner(&self, def: DefId) -> Option<Owner> {
        self.callee(def).owner
    }

    /// Whether a definition, with all that it calls, is quick to type.
    pub fn is_light(&self, def: DefId) -> bool {
        self.callee(def).reach.get().is_light()
    }

    /// Whether the type of a callee cannot wait for that of its caller.
    pub(crate) fn never_leads_back(&self, callee: DefId, caller: DefId) -> bool {
        let (callee, caller) = (self.callee(callee), self.callee(caller));
        !callee.reach.get().shares_cycle(caller.reach.get())
            && (self.form.only_improves() || !callee.effects().meets_adversary())
    }

    /// The adversaries that a definition may lead to, whether or not a path gets there.
    pub fn adversaries(&self, def: DefId) -> Vec<DefId> {
        self.effects.adversaries(self.callee(def).effects())
    }

    /// A whole call that cannot break the invariant is not looked into: to miss its guards is safe.
    fn first_depth(&self, def: DefId) -> u8 {
        if self.may_fail(def) { depth::MAX_DEPTH } else { 0 }
    }

    /// Whether no proof needs to know what a definition's result is made of, or says of a guard.
    fn may_forget_result(&self, def: DefId) -> bool {
        self.ignores_unseen || !self.form.can_be_disturbed() && !self.callee(def).effects().may_move
    }

    fn follows_origins(&self) -> bool {
        let is_affordable = || !self.ignores_unseen || self.definitions_met() <= MAX_UNPROVED_WITH_ORIGINS;
        *self
            .follows_origins
            .get_or_init(|| self.form.sources().is_some() || self.effects.has_digests.get() && is_affordable())
    }

    fn callee(&self, def: DefId) -> Rc<Callee> {
        self.effects.get(def, self.definitions, self.form)
    }

    /// Arguments of which nothing is known.
    fn arguments(&self, def: DefId, state: &State, symbols: &Symbols) -> Vec<Sym> {
        let secret = state.monitor.secret_fields.iter().any(|field| *field == ANY_PLACE);
        let callee = self.callee(def);
        match &callee.meaning {
            Meaning::Term(_) => {
                let place = |at| self.form.sources().and_then(|_| self.definitions.parameter_place(def, at));
                let argument =
                    |at| place(at).into_iter().fold(symbols.fresh(secret, Vec::new()), |it, name| it.field(name));
                (0..callee.outline.arity).map(argument).collect()
            }
            Meaning::Loaded(loaded) if let Some(known) = loaded.known.filter(|known| *known != def) => {
                self.arguments(known, state, symbols)
            }
            _ => Vec::new(),
        }
    }
}

impl DecisionProcedure for Interpreter<'_> {
    type Goal = Goal;
    type Type = Option<Type>;
    type Typing = Typing;

    fn property(&self) -> Property {
        self.property
    }

    fn meaning(&self, def: DefId) -> Meaning {
        self.callee(def).meaning.clone()
    }

    fn start(&self, def: DefId) -> Goal {
        self.goal(def)
    }

    fn silent_adversaries(&self, def: DefId) -> Vec<DefId> {
        self.adversaries(def).into_iter().filter(|it| !self.may_fail(*it)).collect()
    }

    fn goal_of(&self, typing: &Typing) -> Option<(Goal, DefId)> {
        Arc::ptr_eq(&typing.seal, &self.seal).then(|| (typing.goal.clone(), typing.goal.def()))
    }

    fn calls(typing: &Typing) -> impl Iterator<Item = (&Goal, &Option<Type>)> {
        typing.calls.iter().map(|call| (&call.goal, &call.assumed))
    }

    fn justifies(typing: &Typing, assumed: &Option<Type>) -> bool {
        assumed.as_ref().is_none_or(|assumed| assumed.covers(&typing.conclusion))
    }

    fn has_fault(typing: &Typing) -> bool {
        !typing.faults.is_empty()
    }
}
