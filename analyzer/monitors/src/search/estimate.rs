//! The search of an interpreter that [estimates](Interpreter::estimating).
//!
//! It never waits for the type of a recursive call, and what it affords depends only on the call. So each goal is typed once, and its typing is the
//! same whichever thread makes it, and whenever.

use crate::{Goal, Interpreter, Oracle, Precision, Price, Type, Typing};
use rustc_hash::{FxHashMap, FxHashSet};
use sysm_calculus::ensure_sufficient_stack;

pub fn search(interpreter: &Interpreter<'_>, roots: &[Goal]) -> Vec<Typing> {
    let mut worker =
        Worker { interpreter, typings: FxHashMap::default(), postponed: roots.to_vec(), is_flagged: false };
    let mut seen = FxHashSet::default();
    while let Some(goal) = worker.postponed.pop() {
        if seen.insert(goal.clone()) {
            worker.type_of(&goal);
        }
    }
    worker.typings.into_values().collect()
}

struct Worker<'w> {
    interpreter: &'w Interpreter<'w>,
    typings: FxHashMap<Goal, Typing>,
    postponed: Vec<Goal>,
    /// Whether the goal that is being typed has flags.
    is_flagged: bool,
}

impl Oracle for Worker<'_> {
    fn type_of(&mut self, goal: &Goal) -> Type {
        if let Some(known) = self.typings.get(goal) {
            return known.conclusion().clone();
        }
        let outer = std::mem::replace(&mut self.is_flagged, goal.has_flags());
        let typing = ensure_sufficient_stack(|| self.interpreter.type_goal(goal, Precision::Exact, self));
        self.is_flagged = outer;
        self.typings.entry(goal.clone()).or_insert(typing).conclusion().clone()
    }

    fn type_later(&mut self, goal: &Goal) {
        self.postponed.push(goal.clone());
    }

    fn price(&mut self, goal: &Goal) -> Price {
        let is_cheap = self.interpreter.is_light(goal.def()) || !self.interpreter.matters(goal.def());
        if is_cheap || goal.has_flags() && !self.is_flagged { Price::Affordable } else { Price::Over }
    }

    fn has_failed(&self, goal: &Goal) -> bool {
        self.typings.get(goal).is_some_and(|typing| typing.has_failed)
    }
}
