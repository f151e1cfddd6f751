//! Paths in words.

use super::{party::Party, routes::Route};
use crate::{
    link::{Linker, Synthetic},
    places::Places,
};
use rustc_hash::FxHashMap;
use sysm_calculus::{
    DefId, Span,
    kernel::{Cause, Derivation, Goal, Premise, Proof},
};
use sysm_extract::lower::DefKind;
use sysm_reports::Step;

/// A longer path keeps its two ends.
const MAX_STEPS: usize = 40;

#[derive(Clone, Copy)]
pub struct Narrator<'n> {
    pub linker: &'n Linker<'n>,
    pub places: Places<'n>,
}

impl Narrator<'_> {
    pub fn name(&self, def: DefId) -> String {
        match (self.linker.info(def), self.linker.as_synthetic(def)) {
            (Some(info), _) => info.name.to_string(),
            (_, Some(Synthetic::Identified(known, _))) => self.name(known),
            (_, Some(Synthetic::Adversary(at))) => {
                format!("the untrusted code of {}", self.linker.stage.sandboxes[at].name)
            }
            _ => "the guest".into(),
        }
    }

    pub fn steps(&self, route: &Route<'_>) -> Vec<Step> {
        let calls = &route.calls;
        let written: Vec<usize> = (0..calls.len()).filter(|at| !calls[*at].1.span.is_nowhere()).collect();
        let left_out = MAX_STEPS / 2..written.len().saturating_sub(MAX_STEPS / 2);
        let mut steps = Vec::new();
        for (number, &at) in written.iter().enumerate().filter(|(number, _)| !left_out.contains(number)) {
            let unwritten = &calls[at..written.get(number + 1).copied().unwrap_or(calls.len())];
            let mut message = self.call(unwritten);
            if number + 1 == left_out.start && !left_out.is_empty() {
                message += &format!(", and {} more calls follow", left_out.len());
            }
            if number + 1 == written.len() && route.fault.span.is_nowhere() {
                message = self.last_call(message, route);
            }
            steps.extend(self.step(calls[at].0, calls[at].1.span, message));
        }
        steps.extend(self.step(route.last, route.fault.span, self.fault(route)));
        steps
    }

    /// One call that is written, and those that follow from it before the next.
    fn call(&self, calls: &[(DefId, &Premise)]) -> String {
        let is_plumbing = |def: &DefId| {
            let kind = self.linker.info(*def).map(|info| info.kind);
            matches!(kind, Some(DefKind::Dispatcher | DefKind::Future(_) | DefKind::Entry(_)))
        };
        let callees: Vec<DefId> = calls.iter().map(|(_, call)| call.goal.def()).collect();
        let is_adversary = |def: &DefId| matches!(self.linker.as_synthetic(*def), Some(Synthetic::Adversary(_)));
        let (Some(first), Some(last)) =
            (callees.iter().find(|def| !is_plumbing(def)).or(callees.last()), callees.last())
        else {
            return String::new();
        };
        let (first_name, last_name) = (self.name(*first), self.name(*last));
        let verb = if calls.iter().any(|(_, call)| call.guess.is_some()) { "may call" } else { "calls" };
        if callees.iter().any(is_adversary) {
            format!("hands control to untrusted code, which can call `{last_name}`")
        } else if first_name == last_name {
            format!("{verb} `{first_name}`")
        } else {
            format!("{verb} `{first_name}`, and through it `{last_name}`")
        }
    }

    fn last_call(&self, call: String, route: &Route<'_>) -> String {
        match route.fault.cause {
            Cause::Breaks(action, _) if self.linker.plan.label(action) == self.name(route.last) => call,
            Cause::Breaks(..) => format!("{call}, which {}", self.fault(route)),
            Cause::Unseen(..) => format!("{call}; {}", self.fault(route)),
        }
    }

    fn fault(&self, route: &Route<'_>) -> String {
        match route.fault.cause {
            Cause::Breaks(action, _) => format!("performs `{}`", self.linker.plan.label(action)),
            Cause::Unseen(reason, _) => reason.to_string(),
        }
    }

    fn step(&self, def: DefId, span: Span, message: String) -> Option<Step> {
        Some(Step { function: self.name(def), location: self.places.of_span(span)?, message })
    }
}

/// How the adversary brings about each state in which it calls an interface function.
pub struct Moves<'p> {
    /// For each goal, the derivation and the premise by which it is first reached.
    reached_by: FxHashMap<&'p Goal, (&'p Derivation, usize)>,
    adversary: DefId,
}

impl<'p> Moves<'p> {
    pub fn new(proof: &'p Proof<'p>, start: &Goal, matters: impl Fn(DefId) -> bool) -> Moves<'p> {
        let mut reached_by = FxHashMap::default();
        for derivation in proof.under(std::slice::from_ref(start), |goal| matters(goal.def())) {
            for (at, premise) in derivation.premises().iter().enumerate().filter(|(_, it)| it.goal != *start) {
                let known = reached_by.entry(&premise.goal).or_insert((derivation, at));
                // An interface function that another one calls is still the adversary's to call.
                if derivation.goal() == start && known.0.goal() != start {
                    *known = (derivation, at);
                }
            }
        }
        Moves { reached_by, adversary: start.def() }
    }

    /// The calls that come before this one, in order. Empty if it can be the first.
    pub fn before(&self, goal: &Goal, parties: &[Party]) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut tell = |premise: &Premise, how: &str| {
            if let Some(party) = parties.iter().find(|party| party.defs.contains(&premise.goal.def())) {
                let message = format!("untrusted code calls `{}`{how}", party.function);
                steps.push(Step { function: party.function.clone(), location: party.location.clone(), message });
            }
        };
        let (mut goal, mut is_outer) = (goal, false);
        for _ in 0..=self.reached_by.len() {
            let Some((derivation, at)) = self.reached_by.get(goal) else { break };
            let premises = derivation.premises();
            if derivation.goal().def() == self.adversary {
                if is_outer {
                    tell(&premises[*at], ", which calls back into it");
                }
                let earlier = std::iter::successors(premises[*at].after, |at| premises[*at].after);
                earlier.for_each(|at| tell(&premises[at], ", which returns"));
                is_outer = true;
            }
            goal = derivation.goal();
        }
        steps.reverse();
        steps
    }
}
