//! A theorem's derivation, for people.
//!
//! Under the entry point's Comp stands an outline of the typings that the kernel accepted. Its labels are in lower
//! case, since they are not rules.

use super::Verifier;
use rustc_hash::FxHashSet;
use sysm_calculus::{ensure_sufficient_stack, frontend::DefKind};
use sysm_kernel::{Claim, InferenceRule, Theorem};
use sysm_monitors::{ControlState, Goal, Typing};
use sysm_reports::Derivation;

/// Calls are shown this many deep.
const MAX_DEPTH: usize = 3;
/// Of a longer list of premises, the assumptions are shown first, and the rest are counted.
const MAX_PREMISES: usize = 12;

fn by(rule: &str, conclusion: String, premises: Vec<Derivation>) -> Derivation {
    Derivation { rule: rule.into(), conclusion, premises }
}

impl Verifier<'_> {
    /// `goals` are those at which the entry point was typed.
    pub(super) fn derivation(&self, theorem: &Theorem, goals: &[Goal]) -> Derivation {
        let (mut shown, mut conclusion) = (Vec::new(), self.checker.in_words(theorem.judgment()));
        if let Claim::BodyKeeps(def) = theorem.judgment().claim {
            let own = goals.iter().filter(|goal| goal.def() == def && self.solution.interpreter.matters(def));
            let mut seen = FxHashSet::default();
            for typing in own.filter_map(|goal| self.solution.typing(goal)) {
                shown.push(by("typing", self.type_in_words(typing), self.steps(typing, 0, &mut seen)));
            }
        }
        let mut premises = Vec::from_iter(theorem.premises());
        if premises.len() > MAX_PREMISES {
            conclusion += &format!(" ({MAX_PREMISES} of {} premises are shown)", premises.len());
            premises.sort_by_key(|premise| premise.rule() != InferenceRule::Assume);
        }
        for premise in premises.into_iter().take(MAX_PREMISES) {
            let derivation =
                self.derivation(premise, if theorem.rule() == InferenceRule::Honest { goals } else { &[] });
            shown.extend(Some(derivation).filter(|it| !shown.contains(it)));
        }
        by(&format!("{:?}", theorem.rule()), conclusion, shown)
    }

    /// The actions and calls of a typing that bear on the property, each once.
    fn steps<'d>(&'d self, typing: &'d Typing, depth: usize, seen: &mut FxHashSet<&'d Goal>) -> Vec<Derivation> {
        let (instrumentation, mut shown) = (&self.specification.instrumentation, Vec::new());
        for (action, _) in &typing.acts {
            let form = &instrumentation.form;
            let is_guard = form.guards().is_some_and(|guards| {
                guards.contains(*action) || (form.guards_are_permanent() && !form.can_break_on(*action))
            });
            let what = if is_guard { "succeeds" } else { "is allowed where it happens" };
            shown.push(by("action", format!("`{}` {what}", instrumentation.label(*action)), Vec::new()));
        }
        if !typing.digests.is_empty() {
            shown.push(by("digest", "a digest is found equal to an independent value".into(), Vec::new()));
        }
        for call in typing.calls() {
            // Untrusted and loaded code have theorems of their own.
            let Some(info) = self.checker.info(call.goal.def()) else { continue };
            let is_written = matches!(info.kind, DefKind::Function | DefKind::Closure | DefKind::AsyncBlock);
            let is_step = is_written && !call.span.is_nowhere();
            let is_shown = self.solution.interpreter.matters(call.goal.def()) && !(is_step && depth == MAX_DEPTH);
            let Some(callee) = self.solution.typing(&call.goal).filter(|_| is_shown && seen.insert(&call.goal)) else {
                continue;
            };
            let below = ensure_sufficient_stack(|| self.steps(callee, depth + usize::from(is_step), seen));
            if is_step && !below.is_empty() {
                shown.push(by("call", self.type_in_words(callee), below));
            } else {
                shown.extend(below);
            }
        }
        let mut unique = FxHashSet::default();
        shown.retain(|derivation| unique.insert(derivation.conclusion.clone()));
        shown
    }

    /// `f`, from one state: returns this result in that state, or …
    fn type_in_words(&self, typing: &Typing) -> String {
        let (form, name) = (&self.specification.instrumentation.form, self.checker.name(typing.goal().def()));
        let Some(before) = form.state_name(typing.goal().before()) else {
            return format!("`{name}` keeps `{}` all along", self.specification.name);
        };
        let outcome = |(result, after): (Option<String>, ControlState)| {
            result.map(|result| result + " and ").unwrap_or_default() + &form.state_name(after).unwrap_or_default()
        };
        let mut outcomes: Vec<String> = typing.conclusion().outcomes().into_iter().map(outcome).collect();
        if self.solution.under(std::slice::from_ref(typing.goal()), |_| true).iter().any(|typing| typing.stops_at_guard)
        {
            outcomes.push("guarded".into());
        }
        let ends =
            if outcomes.is_empty() { "does not return".into() } else { format!("returns {}", outcomes.join(", or ")) };
        format!("`{name}`, from {before}: {ends}")
    }
}
