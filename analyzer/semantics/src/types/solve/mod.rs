//! The trait solver. An obligation waits until enough is known of its types, and then binds the variables that it
//! determines.
//!
//! ```ignore
//! let all = text.chars().collect(); // `?C: FromIterator<char>` waits
//! takes_string(all);                // until `?C` is `String`
//! ```

mod builtin;
mod impls;
mod project;
mod select;
mod table;

pub(super) use impls::CandidateImpls;
pub(super) use select::Chosen;
pub(super) use table::{InferenceTable, VarKind};

use super::{Predicate, TraitRef, Ty, Types, Tys};
use crate::Memo;
use crate::names::{CrateId, ItemId};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::rc::Rc;
use sysm_calculus::ensure_sufficient_stack;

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
    /// If some type is `Send`, `Sync` or the like, which is not worked out.
    IfAuto,
    Yes,
}

/// What has been found for goals that hold no variable.
#[derive(Default)]
pub(super) struct GoalCache {
    holds: Memo<TraitRef, Holds>,
    projections: Memo<Ty, Ty>,
}

pub(super) struct Solver<'t> {
    pub types: &'t Types,
    pub table: InferenceTable,
    /// The bounds that are taken for granted.
    pub param_env: Rc<[Predicate]>,
    /// The crate of the code in question, whose impls may apply to a type that is not known yet.
    krate: CrateId,
    pending: Vec<Obligation>,
    /// The goals with variables whose impls' bounds have been required. Requiring them again at each use would take
    /// time exponential in the length of an iterator chain.
    confirmed: IndexMap<TraitRef, Chosen, FxBuildHasher>,
    /// The goals being proved, outermost first.
    stack: Vec<TraitRef>,
    budget: Budget,
    /// Answers that depend on the `param_env`.
    answers: GoalCache,
    /// The impl found for each goal, whose variables are numbered in order.
    impls_found: FxHashMap<TraitRef, Result<ItemId, Chosen>>,
}

/// A state of the solver to go back to.
#[derive(Clone, Copy)]
struct Snapshot {
    table: table::TableSnapshot,
    pending: usize,
    confirmed: usize,
}

struct Obligation {
    predicate: Predicate,
    depth: u32,
    /// It is not worth trying again until one of these has a value. Empty if it has not been tried.
    waits_for: SmallVec<[u32; 4]>,
}

/// How far the search for one goal has gone.
#[derive(Default)]
struct Budget {
    depth: u32,
    steps: u32,
    /// How often a search has been cut short by a cycle or a limit.
    cuts: u32,
}

impl Budget {
    /// Each outermost goal has all the steps to itself.
    fn renew(&mut self) {
        if self.depth == 0 {
            self.steps = 0;
        }
    }

    /// Counts a goal against the limits.
    fn is_exhausted(&mut self) -> bool {
        self.steps += 1;
        let is_exhausted = self.depth > MAX_DEPTH || self.steps > MAX_STEPS;
        self.cuts += u32::from(is_exhausted);
        is_exhausted
    }

    /// Whether every asker would get the answer just found. An inner one may be owed to a cycle or a limit.
    fn is_cacheable(&self, cuts_before: u32) -> bool {
        self.cuts == cuts_before || self.depth == 0
    }
}

impl<'t> Solver<'t> {
    pub fn new(types: &'t Types, param_env: Rc<[Predicate]>, krate: CrateId) -> Solver<'t> {
        let (table, pending, confirmed, stack, budget, answers, impls_found) = Default::default();
        Solver { types, table, param_env, krate, pending, confirmed, stack, budget, answers, impls_found }
    }

    /// A declared type at these arguments, normalised.
    pub fn instantiate(&mut self, declared: Ty, args: Tys) -> Ty {
        self.normalize(declared.subst(&args))
    }

    pub fn fresh_args(&mut self, item: ItemId) -> Tys {
        self.types.generics(item).params.iter().map(|_| self.table.fresh()).collect()
    }

    /// The predicate is normalised only when it is tried.
    pub fn require(&mut self, predicate: Predicate) {
        self.pending.push(Obligation { predicate, depth: self.budget.depth, waits_for: SmallVec::new() });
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
        self.process(0, false);
    }

    /// Tries the obligations from `first` on until none makes progress. With `is_probe`, a failure ends it.
    fn process(&mut self, first: usize, is_probe: bool) -> Holds {
        let mut worst = Holds::Yes;
        loop {
            let progress = self.table.progress();
            let (mut kept, mut next) = (first, first);
            while let Some(obligation) = self.pending.get(next) {
                let waits_for = &obligation.waits_for;
                let is_due = waits_for.is_empty() || waits_for.iter().any(|&var| self.table.has_value(var));
                match if is_due { self.attempt(next, is_probe) } else { None } {
                    Some(Holds::No) if is_probe => return Holds::No,
                    Some(holds) => worst = worst.min(holds),
                    None => {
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

    /// None if the obligation must wait.
    fn attempt(&mut self, index: usize, is_probe: bool) -> Option<Holds> {
        let Obligation { predicate, depth, .. } = self.pending[index];
        let predicate = self.table.resolve_predicate(predicate);
        if !is_probe && !predicate.types().any(Ty::has_var) {
            // With no variable there is nothing to learn.
            return Some(Holds::Yes);
        }
        if depth == 0 {
            self.budget.renew();
        }
        let outer_depth = std::mem::replace(&mut self.budget.depth, depth + 1);
        let predicate = match predicate.types().any(Ty::has_projection) {
            true => predicate.map(|ty| self.normalize(ty)),
            false => predicate,
        };
        let step = match self.table.resolve_predicate(predicate) {
            Predicate::Trait(goal) if goal.args.has_var() => self.select(goal).holds(),
            Predicate::Trait(goal) => Some(self.holds(goal)),
            Predicate::Projection { assoc, args, ty } => {
                self.project(assoc, args).map(|value| if self.table.unify(value, ty) { Holds::Yes } else { Holds::No })
            }
        };
        self.budget.depth = outer_depth;
        let None = step else { return step };
        let (args, mut waits_for) = (predicate.args(), SmallVec::new());
        for &arg in if self.table.is_open(args.at(0)) { &args[..1] } else { &args } {
            self.table.resolve(arg).for_each_var(|var| waits_for.push(var));
        }
        if waits_for.is_empty() {
            return Some(Holds::Maybe);
        }
        self.pending[index] = Obligation { predicate, depth, waits_for };
        None
    }

    /// Whether a goal holds. It binds no variable.
    pub fn holds(&mut self, goal: TraitRef) -> Holds {
        let goal = TraitRef { item: goal.item, args: self.table.resolve_all(goal.args) };
        if let Some(known) = self.answers_for(&goal.args).and_then(|answers| answers.holds.get(goal)) {
            return known;
        }
        if self.stack.contains(&goal) {
            self.budget.cuts += 1;
            return Holds::Maybe;
        }
        self.budget.renew();
        let cuts = self.budget.cuts;
        self.stack.push(goal);
        self.budget.depth += 1;
        let holds = self.probe(|solver| solver.select(goal).holds().unwrap_or(Holds::Maybe));
        self.budget.depth -= 1;
        self.stack.pop();
        if let Some(answers) = self.answers_for(&goal.args).filter(|_| self.budget.is_cacheable(cuts)) {
            answers.holds.set(goal, holds);
        }
        holds
    }

    /// Runs `attempt`, tests the obligations that it adds, and undoes both.
    pub fn probe(&mut self, attempt: impl FnOnce(&mut Self) -> Holds) -> Holds {
        let before = self.snapshot();
        let holds = ensure_sufficient_stack(|| match attempt(self) {
            Holds::No => Holds::No,
            holds => holds.min(self.process(before.pending, true)),
        });
        self.roll_back(before);
        holds
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot { table: self.table.snapshot(), pending: self.pending.len(), confirmed: self.confirmed.len() }
    }

    fn roll_back(&mut self, to: Snapshot) {
        self.table.roll_back(to.table);
        self.pending.truncate(to.pending);
        self.confirmed.truncate(to.confirmed);
    }

    fn answers_for(&self, args: &[Ty]) -> Option<&GoalCache> {
        match args.iter().any(|ty| ty.has_param()) {
            _ if args.iter().any(|ty| ty.has_var()) => None,
            true => Some(&self.answers),
            false => Some(&self.types.cache.answers),
        }
    }

    /// A type with no variables, normalised as far as it can be.
    pub fn normalize_fully(&mut self, ty: Ty) -> Ty {
        let normal = self.normalize(ty);
        self.solve();
        self.table.finish(normal)
    }
}
