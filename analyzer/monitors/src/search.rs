//! The search for types. It is not trusted: the kernel checks whatever it finds.
//!
//! A goal is typed when it is first asked about. Within a cycle of the call graph, a callee that is still being
//! typed is taken not to return, and its callers are typed again whenever its type grows.

use crate::{Cause, Ending, Goal, Interpreter, Oracle, Precision, Solution, Type, Typing};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use sysm_calculus::{DefId, ensure_sufficient_stack};
use sysm_kernel::{DecisionProcedure, Refusal, Typings};

/// A definition is typed at precise goals until that has taken this many steps.
const BUDGET: usize = 3_000;
const MIN_GOALS: usize = 6;

/// To make a goal and keep its typing costs about as much as this many steps.
const GOAL_STEPS: usize = 30;

/// Past this many steps, and so many more for each definition that it has met, a search gives up on what is left.
const STEPS: usize = 7_000_000;
const STEPS_PER_DEFINITION: usize = 300;

/// An entry point that has taken fewer steps than this is not given up with the rest, so that one cannot starve others.
const RESERVED_STEPS: usize = 50_000;

/// An entry point that has taken this many steps and met a breach is given no more code to follow.
const BREACHED_STEPS: usize = 500_000;

/// A recursive goal whose type has changed this often gets widened outcomes from then on.
const EXACT_ROUNDS: usize = 2;

/// A search that has taken this many steps widens at once.
const EXACT_STEPS: usize = 1_000_000;

/// Finds the types of these definitions, called with any arguments, and has the kernel check them.
pub fn solve<'s>(interpreter: &'s Interpreter<'s>, roots: &[DefId]) -> Result<Solution<'s>, Refusal> {
    let (goals, counts, stale) = Default::default();
    let mut search = Search { interpreter, goals, counts, stale, steps: 0, deriving: None };
    let silent = roots.iter().flat_map(|root| interpreter.silent_adversaries(*root));
    let goals: Vec<Goal> = roots.iter().copied().chain(silent).map(|root| interpreter.goal(root)).collect();
    for goal in &goals {
        search.type_of(goal);
        search.settle();
    }
    let typed = Typings::fix(interpreter, search.goals.into_values().filter_map(|entry| entry.typing))?;
    Ok(Solution::new(interpreter, typed))
}

struct Search<'k> {
    interpreter: &'k Interpreter<'k>,
    goals: IndexMap<Goal, Entry, FxBuildHasher>,
    /// How many goals each definition has for each ending, and the steps spent on them.
    counts: FxHashMap<(DefId, Ending), (usize, usize)>,
    steps: usize,
    stale: BTreeSet<usize>,
    deriving: Option<usize>,
}

#[derive(Default)]
struct Entry {
    assumed: Type,
    typing: Option<Typing>,
    /// The goals whose typings used `assumed`.
    users: Vec<usize>,
    changes: usize,
    /// The goal that it was first needed for: a root, or a call that an adversary makes.
    entry_point: usize,
    /// Of such a goal: the steps of all that it was the first to need, and whether one of those has a sure breach.
    spent: usize,
    has_breach: bool,
    /// Whether its typing is of its code, and not one that was given up.
    was_followed: bool,
}

impl Search<'_> {
    /// Types stale goals again, in sweeps from the latest to the earliest: callees are younger than their first
    /// callers. Settling each inner cycle before going on would repeat that work for every change further out.
    fn settle(&mut self) {
        let mut below = usize::MAX;
        while let Some(&at) = self.stale.range(..below).next_back().or(self.stale.last()) {
            self.stale.remove(&at);
            self.derive(at);
            below = at;
        }
    }

    /// The entry point of the goal that is being typed. An adversary has none: each of its calls is one.
    fn entry_point(&self) -> Option<usize> {
        let (goal, entry) = self.goals.get_index(self.deriving?)?;
        (!self.interpreter.is_adversary(goal.def())).then_some(entry.entry_point)
    }

    fn is_spent(&self, entry_point: usize) -> bool {
        let limit = STEPS + STEPS_PER_DEFINITION * self.counts.len();
        self.steps > if self.goals[entry_point].spent < RESERVED_STEPS { 2 * limit } else { limit }
    }

    fn is_settled(&self, entry_point: usize) -> bool {
        self.goals[entry_point].has_breach && self.goals[entry_point].spent > BREACHED_STEPS
    }

    fn derive(&mut self, at: usize) {
        let Some((goal, entry)) = self.goals.get_index(at) else { return };
        let (goal, interpreter) = (goal.clone(), self.interpreter);
        let entry_point = entry.entry_point;
        let precision = match entry.changes {
            _ if self.is_spent(entry_point) || self.is_settled(entry_point) && !entry.was_followed => {
                Precision::Abandoned
            }
            0 => Precision::Exact,
            1..=EXACT_ROUNDS if self.steps < EXACT_STEPS => Precision::Exact,
            _ => Precision::Widened,
        };
        let outer = self.deriving.replace(at);
        let typing = ensure_sufficient_stack(|| interpreter.type_goal(&goal, precision, self));
        self.deriving = outer;
        self.counts.entry((goal.def(), goal.ending())).or_default().1 += typing.steps;
        self.steps += typing.steps + GOAL_STEPS;
        self.goals[entry_point].spent += typing.steps + GOAL_STEPS;
        self.goals[entry_point].has_breach |=
            typing.faults().iter().any(|it| matches!(it.cause, Cause::Breaks(..)) && it.doubt.is_none());
        let entry = &mut self.goals[at];
        entry.was_followed = precision != Precision::Abandoned;
        if !entry.assumed.covers(typing.conclusion()) {
            // Only what keeps growing is sure to settle, so from here on earlier outcomes stay.
            let keeps_earlier = entry.changes > EXACT_ROUNDS + 1;
            entry.assumed =
                if keeps_earlier { entry.assumed.union(typing.conclusion()) } else { typing.conclusion().clone() };
            entry.changes += 1;
            self.stale.extend(entry.users.drain(..));
        }
        entry.typing = Some(typing);
    }
}

impl Oracle for Search<'_> {
    fn type_of(&mut self, goal: &Goal) -> Type {
        let at = self.goals.get_index_of(goal).unwrap_or_else(|| {
            let (goals, steps) = self.counts.entry((goal.def(), goal.ending())).or_default();
            // Something is charged now, since a recursion makes new goals before the first is typed.
            (*goals, *steps) = (*goals + 1, *steps + GOAL_STEPS);
            let entry_point = self.entry_point().unwrap_or(self.goals.len());
            let (at, _) = self.goals.insert_full(goal.clone(), Entry { entry_point, ..Entry::default() });
            self.derive(at);
            at
        });
        // What one entry point gave up, another may be able to afford.
        if self.goals[at].typing.is_some()
            && !self.goals[at].was_followed
            && let Some(other) = self.entry_point().filter(|&it| !self.is_spent(it) && !self.is_settled(it))
        {
            (self.goals[at].entry_point, self.goals[at].was_followed) = (other, true);
            self.derive(at);
        }
        let entry = &mut self.goals[at];
        entry.users.extend(self.deriving.filter(|user| entry.users.last() != Some(user)));
        entry.assumed.clone()
    }

    fn has_failed(&self, goal: &Goal) -> bool {
        self.goals.get(goal).and_then(|entry| entry.typing.as_ref()).is_some_and(|typing| typing.has_failed)
    }

    fn affords(&mut self, goal: &Goal) -> bool {
        let (goals, steps) = self.counts.get(&(goal.def(), goal.ending())).copied().unwrap_or_default();
        goals < MIN_GOALS || steps < BUDGET || self.goals.contains_key(goal)
    }
}
