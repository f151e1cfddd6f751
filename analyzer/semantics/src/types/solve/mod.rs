//! The trait solver: obligations wait until enough is known of their types, and then teach what they imply.

mod builtin;
mod impls;
mod project;
mod select;
mod table;

pub(super) use impls::Impls;
pub(super) use select::{Chosen, Source};
pub(super) use table::{Table, VarKind};

use super::{Predicate, TraitRef, Ty, TyKind, Types, Tys};
use crate::Memo;
use crate::names::{CrateId, ItemId};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::rc::Rc;

/// How many impls deep a proof may go.
const MAX_DEPTH: u32 = 512;
/// How many goals one obligation may take, with all that it leads to.
const MAX_STEPS: u32 = 20_000;

/// Whether a goal holds, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holds {
    No,
    /// Only if code that could not be read has an impl.
    Unseen,
    /// It depends on a type that is not known.
    Maybe,
    Yes,
}

/// What has been found for goals that hold no variable.
#[derive(Default)]
pub(super) struct Answers {
    holds: Memo<TraitRef, Holds>,
    projections: Memo<Ty, Ty>,
}

pub(super) struct Solver<'t> {
    pub types: &'t Types,
    pub table: Table,
    /// The bounds that are taken for granted.
    pub assumed: Rc<[Predicate]>,
    /// The crate of the code in question, whose impls may apply to a type that is not known yet.
    krate: CrateId,
    pending: Vec<Obligation>,
    /// The goals with variables whose impls' bounds have been required. Requiring them again at each use would take
    /// time exponential in the length of an iterator chain.
    confirmed: IndexMap<TraitRef, Chosen, FxBuildHasher>,
    /// The goals being proved, outermost first.
    stack: Vec<TraitRef>,
    depth: u32,
    steps: u32,
    /// How often a search has been cut short by a cycle or a limit.
    cuts: u32,
    /// Answers that depend on what is assumed.
    answers: Answers,
    /// The impl found for each goal, whose variables are numbered in order.
    impls_found: FxHashMap<TraitRef, Result<ItemId, Chosen>>,
}

/// A state of the solver to go back to.
#[derive(Clone, Copy)]
struct Mark {
    table: table::Snapshot,
    pending: usize,
    confirmed: usize,
}

struct Obligation {
    predicate: Predicate,
    depth: u32,
    /// It is not worth trying again until one of these has a value. Empty if it has not been tried.
    waits_for: SmallVec<[u32; 4]>,
}

/// What trying an obligation came to.
enum Step {
    Done(Holds),
    Waits,
}

impl<'t> Solver<'t> {
    pub fn new(types: &'t Types, assumed: Rc<[Predicate]>, krate: CrateId) -> Solver<'t> {
        let (table, pending, confirmed, stack, answers, impls_found) = Default::default();
        Solver {
            types,
            table,
            assumed,
            krate,
            pending,
            confirmed,
            stack,
            depth: 0,
            steps: 0,
            cuts: 0,
            answers,
            impls_found,
        }
    }

    pub fn fresh_args(&mut self, item: ItemId) -> Tys {
        self.types.generics(item).params.iter().map(|_| self.table.fresh()).collect()
    }

    /// The predicate is normalised only when it is tried.
    pub fn require(&mut self, predicate: Predicate) {
        self.pending.push(Obligation { predicate, depth: self.depth, waits_for: SmallVec::new() });
    }

    /// Requires the bounds of an item at these arguments.
    pub fn require_bounds(&mut self, item: ItemId, args: Tys) {
        for predicate in self.types.predicates(item).iter() {
            self.require(predicate.subst(&args));
        }
    }

    /// The obligations that are still open and whose `Self` is this variable, with those that they imply.
    pub fn bounds_on(&self, var: Ty) -> Vec<Predicate> {
        let var = self.table.shallow(var);
        let pending = self.pending.iter().map(|obligation| obligation.predicate);
        self.types.implied_by(pending.filter(|predicate| self.table.shallow(predicate.self_ty()) == var))
    }

    /// Learns what can be learnt from the obligations. The program is taken to compile, so none is disproved.
    pub fn solve(&mut self) {
        self.work_off(0, false);
    }

    /// Tries the obligations from `first` on until none makes progress. With `is_test`, a failure ends it.
    fn work_off(&mut self, first: usize, is_test: bool) -> Holds {
        let mut worst = Holds::Yes;
        loop {
            let progress = self.table.progress();
            let (mut kept, mut next) = (first, first);
            while let Some(obligation) = self.pending.get(next) {
                let waits_for = &obligation.waits_for;
                let is_due = waits_for.is_empty() || waits_for.iter().any(|&var| self.table.has_value(var));
                match if is_due { self.attempt(next, is_test) } else { Step::Waits } {
                    Step::Done(Holds::No) if is_test => return Holds::No,
                    Step::Done(holds) => worst = worst.min(holds),
                    Step::Waits => {
                        self.pending.swap(kept, next);
                        kept += 1;
                    }
                }
                next += 1;
            }
            self.pending.truncate(kept);
            if kept == first {
                return worst;
            } else if self.table.progress() == progress {
                return worst.min(Holds::Maybe);
            }
        }
    }

    fn attempt(&mut self, index: usize, is_test: bool) -> Step {
        let Obligation { predicate, depth, .. } = self.pending[index];
        let predicate = self.table.resolve_predicate(predicate);
        if !is_test && !predicate.types().any(Ty::has_var) {
            // With no variable there is nothing to learn.
            return Step::Done(Holds::Yes);
        }
        if depth == 0 && self.depth == 0 {
            self.steps = 0;
        }
        let outer_depth = std::mem::replace(&mut self.depth, depth + 1);
        let predicate = match predicate.types().any(Ty::has_projection) {
            true => predicate.map(|ty| self.normalize(ty)),
            false => predicate,
        };
        let step = match self.table.resolve_predicate(predicate) {
            Predicate::Trait(goal) => self.attempt_trait(goal),
            Predicate::Projection { assoc, args, ty } => match self.project(assoc, args) {
                Some(value) if self.table.unify(value, ty) => Step::Done(Holds::Yes),
                Some(_) => Step::Done(Holds::No),
                None => Step::Waits,
            },
        };
        self.depth = outer_depth;
        let Step::Waits = step else { return step };
        let args = match predicate {
            Predicate::Trait(TraitRef { args, .. }) | Predicate::Projection { args, .. } => args,
        };
        let mut waits_for = SmallVec::new();
        for &arg in if self.table.is_open(args.at(0)) { &args[..1] } else { &args } {
            self.table.resolve(arg).walk(&mut |ty| {
                if let TyKind::Var(var) = ty.kind() {
                    waits_for.push(var);
                }
                ty.has_var()
            });
        }
        if waits_for.is_empty() {
            return Step::Done(Holds::Maybe);
        }
        self.pending[index] = Obligation { predicate, depth, waits_for };
        Step::Waits
    }

    fn attempt_trait(&mut self, goal: TraitRef) -> Step {
        if !goal.args.iter().any(|ty| ty.has_var()) {
            return Step::Done(self.holds(goal));
        }
        match self.select(goal) {
            Chosen::By(_) => Step::Done(Holds::Yes),
            Chosen::Waits => Step::Waits,
            Chosen::None(holds) => Step::Done(holds),
        }
    }

    /// Whether a goal holds. It teaches nothing.
    pub fn holds(&mut self, goal: TraitRef) -> Holds {
        let goal = TraitRef { item: goal.item, args: self.table.resolve_all(goal.args) };
        if let Some(known) = self.answers_for(&goal.args).and_then(|answers| answers.holds.get(goal)) {
            return known;
        }
        if self.stack.contains(&goal) {
            self.cuts += 1;
            return Holds::Maybe;
        }
        if self.depth == 0 {
            self.steps = 0;
        }
        let cuts = self.cuts;
        self.stack.push(goal);
        self.depth += 1;
        let holds = self.test(|solver| match solver.select(goal) {
            Chosen::By(_) => Holds::Yes,
            Chosen::Waits => Holds::Maybe,
            Chosen::None(holds) => holds,
        });
        self.depth -= 1;
        self.stack.pop();
        if let Some(answers) = self.answers_for(&goal.args).filter(|_| self.is_lasting(cuts)) {
            answers.holds.set(goal, holds);
        }
        holds
    }

    /// Runs `attempt`, tests the obligations that it adds, and undoes both.
    pub fn test(&mut self, attempt: impl FnOnce(&mut Self) -> Holds) -> Holds {
        let before = self.mark();
        let holds = crate::with_stack(|| match attempt(self) {
            Holds::No => Holds::No,
            holds => holds.min(self.work_off(before.pending, true)),
        });
        self.undo(before);
        holds
    }

    /// Runs `attempt`, and undoes it if it gives nothing.
    fn commit_if_some<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.mark();
        let result = attempt(self);
        if result.is_none() {
            self.undo(before);
        }
        result
    }

    fn mark(&self) -> Mark {
        Mark { table: self.table.snapshot(), pending: self.pending.len(), confirmed: self.confirmed.len() }
    }

    fn undo(&mut self, to: Mark) {
        self.table.roll_back(to.table);
        self.pending.truncate(to.pending);
        self.confirmed.truncate(to.confirmed);
    }

    /// Counts a goal against the limits.
    fn is_exhausted(&mut self) -> bool {
        self.steps += 1;
        let is_exhausted = self.depth > MAX_DEPTH || self.steps > MAX_STEPS;
        self.cuts += u32::from(is_exhausted);
        is_exhausted
    }

    /// Whether every asker would get the answer just found. An inner one may be owed to a cycle or a limit.
    fn is_lasting(&self, cuts_before: u32) -> bool {
        self.cuts == cuts_before || self.depth == 0
    }

    fn answers_for(&self, args: &[Ty]) -> Option<&Answers> {
        match args.iter().any(|ty| ty.has_param()) {
            _ if args.iter().any(|ty| ty.has_var()) => None,
            true => Some(&self.answers),
            false => Some(&self.types.known.answers),
        }
    }

    /// A type with no variables, normalised as far as it can be.
    pub fn settled(&mut self, ty: Ty) -> Ty {
        let normal = self.normalize(ty);
        self.solve();
        self.table.finish(normal)
    }
}
