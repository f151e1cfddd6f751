//! Fix: typings that assume each other's types hold together.

use crate::{DecisionProcedure, Meaning, Refusal};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::hash::Hash;
use sysm_calculus::{DefId, walk::reachable};

/// Typings whose calls are all among them. Each is known by its position.
pub struct Typings<Goal, Typing> {
    pub(crate) typings: IndexMap<Goal, (DefId, Typing), FxBuildHasher>,
    pub(crate) callees: Vec<Vec<usize>>,
    callers: Vec<Vec<usize>>,
    /// Whether each rests on a fault, short of its calls of untrusted and loaded code.
    pub(crate) is_faulty: Vec<bool>,
    /// The calls of untrusted and loaded code that each is or leads to, short of what untrusted code then calls.
    pub(crate) external_calls: Vec<Vec<usize>>,
}

impl<Goal: Eq + Hash, Typing> Typings<Goal, Typing> {
    /// ```text
    /// for each call in each typing, there is a typing that gives a subtype of what was assumed
    /// ──────────────────────────────────────────────────────────────────────────────────────── Fix
    ///                                   all the typings hold
    /// ```
    pub fn fix<P>(procedure: &P, found: impl IntoIterator<Item = Typing>) -> Result<Self, Refusal>
    where
        P: DecisionProcedure<Goal = Goal, Typing = Typing>,
    {
        let keyed = |typing| procedure.goal_of(&typing).map(|(goal, def)| (goal, (def, typing)));
        let typings: IndexMap<_, _, _> = found.into_iter().map(keyed).collect::<Option<_>>().ok_or(Refusal::Untyped)?;
        let (mut callees, mut callers) = (vec![Vec::new(); typings.len()], vec![Vec::new(); typings.len()]);
        for (caller, (_, typing)) in typings.values().enumerate() {
            for (goal, assumed) in P::calls(typing) {
                let justified = typings.get_full(goal).filter(|(_, _, (_, callee))| P::justifies(callee, assumed));
                let (callee, ..) = justified.ok_or(Refusal::Untyped)?;
                callees[caller].push(callee);
                callers[callee].push(caller);
            }
        }
        let (is_faulty, external_calls) = (vec![false; typings.len()], vec![Vec::new(); typings.len()]);
        Ok(Typings { typings, callees, callers, is_faulty, external_calls }.propagate(procedure))
    }

    /// Passes each fault, and each call of untrusted or loaded code, on to the callers that rest on it.
    fn propagate<P: DecisionProcedure<Typing = Typing>>(mut self, procedure: &P) -> Self {
        let meanings = Vec::from_iter(self.typings.values().map(|(def, _)| procedure.meaning(*def)));
        let is_adversary = |at: usize| matches!(meanings[at], Meaning::Adversary(_));
        let is_external = |at: usize| is_adversary(at) || matches!(meanings[at], Meaning::Loaded(_));
        let callers_unless = |stops: bool, at: usize| if stops { &[] } else { &self.callers[at][..] }.iter().copied();
        let faults = (0..meanings.len()).filter(|at| P::has_fault(&self.typings[*at].1));
        for at in reachable(faults, |at| callers_unless(is_external(at), at)) {
            self.is_faulty[at] = true;
        }
        for call in (0..meanings.len()).filter(|at| is_external(*at)) {
            for at in reachable([call], |at| callers_unless(at != call && is_adversary(at), at)) {
                self.external_calls[at].push(call);
            }
        }
        self
    }

    pub fn typing(&self, goal: &Goal) -> Option<&Typing> {
        self.typings.get(goal).map(|(_, typing)| typing)
    }

    pub fn goals(&self) -> impl Iterator<Item = &Goal> {
        self.typings.keys()
    }

    /// The typings that `is_target` accepts, and those that lead to one through callers that `passes` accepts.
    /// No rule uses it.
    pub fn leading_to(
        &self,
        is_target: impl Fn(&Typing) -> bool,
        passes: impl Fn(DefId) -> bool,
    ) -> impl Iterator<Item = &Typing> {
        let targets = (0..self.typings.len()).filter(|at| is_target(&self.typings[*at].1));
        let found = reachable(targets, |at| self.callers[at].iter().copied().filter(|at| passes(self.def(*at))));
        found.into_iter().map(|at| &self.typings[at].1)
    }

    pub(crate) fn def(&self, at: usize) -> DefId {
        self.typings[at].0
    }
}
