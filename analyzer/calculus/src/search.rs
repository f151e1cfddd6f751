//! The search for types. It is not trusted: the kernel checks whatever it finds.
//!
//! A goal is derived when it is first asked about. Within a cycle of the call graph, a callee that is still being
//! derived is taken not to return, and its callers are derived again whenever its type grows.

use crate::{
    DefId, deeper,
    kernel::{Derivation, Focus, Goal, Kernel, Oracle, Proof, Refusal, Type},
};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::{collections::BTreeSet, rc::Rc};

/// A definition is derived at precise goals until that has taken this many steps.
const BUDGET: usize = 3_000;
const MIN_GOALS: usize = 6;

/// To make a goal and keep its derivation costs about as much as this many steps.
const GOAL_STEPS: usize = 30;

/// Past this many steps, and so many more for each definition that it has met, a search gives up on what is left.
const STEPS: usize = 7_000_000;
const STEPS_PER_DEFINITION: usize = 300;

/// A recursive goal whose type has changed this often gets blurred outcomes from then on.
const PATIENCE: usize = 2;

/// A search that has taken this many steps has no patience left.
const PATIENT_STEPS: usize = 1_000_000;

/// Finds the types of these definitions, called with any arguments, and has the kernel check them.
pub fn prove<'k>(kernel: &'k Kernel<'k>, roots: &[DefId]) -> Result<Proof<'k>, Refusal> {
    let (goals, counts, stale) = Default::default();
    let mut search = Search { kernel, goals, counts, stale, steps: 0, deriving: None };
    let goals: Vec<Goal> = roots.iter().map(|root| kernel.goal(*root)).collect();
    for goal in &goals {
        search.type_of(goal);
        search.settle();
    }
    kernel.fix(search.goals.into_values().filter_map(|entry| entry.derivation))
}

struct Search<'k> {
    kernel: &'k Kernel<'k>,
    goals: IndexMap<Goal, Entry, FxBuildHasher>,
    /// How many goals each definition has, and the steps spent on them.
    counts: FxHashMap<DefId, (usize, usize)>,
    steps: usize,
    stale: BTreeSet<usize>,
    deriving: Option<usize>,
}

#[derive(Default)]
struct Entry {
    assumed: Type,
    derivation: Option<Rc<Derivation>>,
    /// The goals whose derivations used `assumed`.
    users: Vec<usize>,
    changes: usize,
}

impl Search<'_> {
    /// Derives stale goals again, in sweeps from the latest to the earliest: callees are younger than their first
    /// callers. Settling each inner cycle before going on would repeat that work for every change further out.
    fn settle(&mut self) {
        let mut below = usize::MAX;
        while let Some(&at) = self.stale.range(..below).next_back().or(self.stale.last()) {
            self.stale.remove(&at);
            self.derive(at);
            below = at;
        }
    }

    fn derive(&mut self, at: usize) {
        let Some((goal, entry)) = self.goals.get_index(at) else { return };
        let (goal, kernel) = (goal.clone(), self.kernel);
        let focus = match entry.changes {
            _ if self.steps > STEPS + STEPS_PER_DEFINITION * self.counts.len() => Focus::Abandoned,
            0 => Focus::Sharp,
            1..=PATIENCE if self.steps < PATIENT_STEPS => Focus::Sharp,
            _ => Focus::Blurred,
        };
        let outer = self.deriving.replace(at);
        let derivation = deeper(|| kernel.derive(&goal, focus, self));
        self.deriving = outer;
        self.counts.entry(goal.def()).or_default().1 += derivation.steps();
        self.steps += derivation.steps() + GOAL_STEPS;
        let entry = &mut self.goals[at];
        if !entry.assumed.covers(derivation.conclusion()) {
            // Only what keeps growing is sure to settle, so from here on earlier outcomes stay.
            let keeps_earlier = entry.changes > PATIENCE + 1;
            entry.assumed = if keeps_earlier {
                entry.assumed.union(derivation.conclusion())
            } else {
                derivation.conclusion().clone()
            };
            entry.changes += 1;
            self.stale.extend(entry.users.drain(..));
        }
        entry.derivation = Some(Rc::new(derivation));
    }
}

impl Oracle for Search<'_> {
    fn type_of(&mut self, goal: &Goal) -> Type {
        let at = self.goals.get_index_of(goal).unwrap_or_else(|| {
            let (goals, steps) = self.counts.entry(goal.def()).or_default();
            // Something is charged now, since a recursion makes new goals before the first is derived.
            (*goals, *steps) = (*goals + 1, *steps + GOAL_STEPS);
            let (at, _) = self.goals.insert_full(goal.clone(), Entry::default());
            self.derive(at);
            at
        });
        let entry = &mut self.goals[at];
        entry.users.extend(self.deriving.filter(|user| entry.users.last() != Some(user)));
        entry.assumed.clone()
    }

    fn is_lost(&self, goal: &Goal) -> bool {
        self.goals.get(goal).and_then(|entry| entry.derivation.as_deref()).is_some_and(Derivation::is_lost)
    }

    fn affords(&mut self, goal: &Goal) -> bool {
        let (goals, steps) = self.counts.get(&goal.def()).copied().unwrap_or_default();
        goals < MIN_GOALS || steps < BUDGET || self.goals.contains_key(goal)
    }
}
