//! SeqC. A step that runs an expression is SeqE's.
//!
//! A long sequence lets go of the variables that it has done with, so that a step costs no more than those before it.

use super::comp::Frame;
use crate::domain::{Outcome, State, Sym};
use rustc_hash::FxHashMap;
use sysm_calculus::{Comp, Expr, Name, Step, walk::Node};

/// Unused variables are dropped whenever a sequence has bound this many more.
const MAX_UNUSED: usize = 64;

impl Frame<'_> {
    pub fn seq(&mut self, steps: &[Step], last: &Comp, mut states: Vec<State>) -> Vec<Outcome> {
        let (outer, mut last_uses) = (self.scope.len(), None);
        let allowance = if self.interpreter.is_shallow { 0 } else { MAX_UNUSED };
        let mut room = outer + allowance;
        for (at, step) in steps.iter().enumerate() {
            if self.scope.len() > room {
                let last_uses = last_uses.get_or_insert_with(|| find_last_uses(steps, last));
                self.forget(outer, |name| last_uses.get(name).is_some_and(|used| *used >= at), &mut states);
                room = self.scope.len() + allowance;
            }
            let mut outcomes = self.comp(&step.comp, states);
            if step.binds.is_none() && outcomes.len() > 1 {
                outcomes = self.merge(outcomes.into_iter().map(|outcome| outcome.state.with(Sym::unit())).collect());
            }
            self.scope.extend(step.binds);
            let bind = |Outcome { mut state, value }| {
                state.env.extend(step.binds.map(|_| value));
                state
            };
            states = outcomes.into_iter().map(bind).collect();
        }
        let outcomes = self.comp(last, states);
        self.leave(outer, outcomes)
    }

    /// Drops the variables from `outer` on that are not used, and what is known only for their sake.
    fn forget(&mut self, outer: usize, is_used: impl Fn(&Name) -> bool, states: &mut [State]) {
        let kept = Vec::from_iter((0..self.scope.len()).filter(|&at| at < outer || is_used(&self.scope[at])));
        self.scope = kept.iter().map(|&at| self.scope[at]).collect();
        for state in states {
            state.env = kept.iter().map(|&at| state.env[at].clone()).collect();
            state.collect_all_garbage(self.form.polarity(), &self.symbols);
        }
    }
}

/// For each variable, the position of the last step that names it.
fn find_last_uses(steps: &[Step], last: &Comp) -> FxHashMap<Name, usize> {
    let mut found = FxHashMap::default();
    for (at, comp) in steps.iter().map(|step| &step.comp).chain([last]).enumerate() {
        Node::Comp(comp).walk(&mut |node, _| {
            if let Node::Expr(Expr::Var(name)) = node {
                found.insert(*name, at);
            }
        });
    }
    found
}
