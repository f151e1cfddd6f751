//! A checked set of typings, and the questions that findings ask of it.

use crate::{Goal, Interpreter, Typing};
use rustc_hash::{FxHashMap, FxHashSet};
use sysm_calculus::{DefId, walk::reachable};
use sysm_kernel::{Judgment, Rules, Theorem, Typings};

pub struct Solution<'s> {
    pub interpreter: &'s Interpreter<'s>,
    pub typed: Typings<Goal, Typing>,
    failing: FxHashSet<Goal>,
    failing_anywhere: FxHashSet<Goal>,
}

impl<'s> Solution<'s> {
    pub(crate) fn new(interpreter: &'s Interpreter<'s>, typed: Typings<Goal, Typing>) -> Solution<'s> {
        let failing = |passes: &dyn Fn(DefId) -> bool| {
            typed.leading_to(|typing| !typing.faults().is_empty(), passes).map(|it| it.goal().clone()).collect()
        };
        let (failing, failing_anywhere) = (failing(&|def| !interpreter.is_adversary(def)), failing(&|_| true));
        Solution { interpreter, typed, failing, failing_anywhere }
    }

    /// The kernel's rules over these typings.
    pub fn rules<'r>(&'r self, lemmas: &'r dyn Fn(Judgment) -> Option<Theorem>) -> Rules<'r, Interpreter<'r>> {
        Rules::new(self.interpreter, &self.typed, lemmas)
    }

    pub fn typing(&self, goal: &Goal) -> Option<&Typing> {
        self.typed.typing(goal)
    }

    /// Whether a goal rests on a fault, apart from those of interface functions that the adversary calls meanwhile.
    pub fn fails(&self, goal: &Goal) -> bool {
        self.failing.contains(goal) || self.typing(goal).is_none()
    }

    pub fn fails_anywhere(&self, goal: &Goal) -> bool {
        self.failing_anywhere.contains(goal) || self.typing(goal).is_none()
    }

    /// The typings that these goals rest on, nearest first, as far as `enters` lets the walk go.
    pub fn under(&self, goals: &[Goal], enters: impl Fn(&Goal) -> bool) -> Vec<&Typing> {
        let callees = |goal| self.typing(goal).into_iter().flat_map(Typing::calls).map(|call| &call.goal);
        let reached = reachable(goals, |goal| callees(goal).filter(|goal| enters(goal)));
        reached.into_iter().filter_map(|goal| self.typing(goal)).collect()
    }

    /// For each interface function, the goals at which this adversary can call it from the start, re-entry included.
    pub fn interface_goals(&self, adversary: DefId) -> FxHashMap<DefId, Vec<Goal>> {
        let mut goals: FxHashMap<DefId, Vec<Goal>> = FxHashMap::default();
        let all = self.under(&[self.interpreter.goal(adversary)], |goal| self.interpreter.matters(goal.def()));
        for call in all.iter().filter(|typing| typing.goal().def() == adversary).flat_map(|typing| typing.calls()) {
            let known = goals.entry(call.goal.def()).or_default();
            if !known.contains(&call.goal) {
                known.push(call.goal.clone());
            }
        }
        goals
    }
}
