//! Why some functions keep each invariant, or do not.

use crate::verify::{Decision, EntryPoint};
use crate::{Checker, report::Checked};
use sysm_calculus::{Span, frontend::ItemId, walk::reachable};
use sysm_reports::{Argument, Explanation, Rule};

impl Checker<'_> {
    pub fn explain(&self, functions: &[ItemId]) -> Vec<Explanation> {
        let is_asked = |entry: &EntryPoint| entry.item.is_some_and(|item| functions.contains(&item));
        let mut explanations = Vec::new();
        for mut checked in self.check_each(&is_asked) {
            let decisions = std::mem::take(&mut checked.verified.decisions).into_iter();
            explanations
                .extend(decisions.filter(|it| is_asked(&it.entry)).flat_map(|it| self.explanations(&checked, it)));
        }
        explanations.sort_by(|a, b| a.location.cmp(&b.location));
        explanations
    }

    /// A function that is registered behind several wrappers has a derivation for each.
    fn explanations(&self, Checked { invariant, formula, verified }: &Checked, decision: Decision) -> Vec<Explanation> {
        let roots = decision.entry.defs.iter().filter_map(|def| self.source(*def));
        let below = reachable(roots, |def| self.frontend.notes(def).callees.to_vec());
        let used = verified.definitions.iter().filter(|def| below.contains(*def));
        let noted = used.flat_map(|def| self.frontend.notes(*def).assumptions.clone()).map(|it| it.to_string());
        let listed = self.assumptions(std::slice::from_ref(&decision)).into_iter().chain(verified.assumptions.clone());
        let is_below = |span| below.iter().any(|def| self.frontend.info(*def).span.contains(span));
        let is_its_own = |(_, span): &(String, Span)| span.is_nowhere() || is_below(*span);
        let mut assumptions: Vec<String> = noted.chain(listed.filter(is_its_own).map(|it| it.0)).collect();
        let mut arguments = match decision.result {
            Ok(_) => decision.derivations.into_iter().map(Argument::Proved).collect(),
            Err(failure) => {
                assumptions.extend(failure.reason.clone().filter(|_| failure.findings.is_empty()));
                let findings = failure.findings.into_iter().map(|pending| pending.finding);
                vec![match failure.reason {
                    None => Argument::Violated(findings.filter(|finding| finding.rule != Rule::Unproved).collect()),
                    Some(_) => Argument::Unproved(findings.collect()),
                }]
            }
        };
        arguments.dedup();
        assumptions.sort();
        assumptions.dedup();
        let explanation = |argument| Explanation {
            function: decision.entry.function.clone(),
            location: decision.entry.location.clone(),
            invariant: invariant.name.clone(),
            formula: formula.clone(),
            argument,
            assumptions: assumptions.clone(),
        };
        arguments.into_iter().map(explanation).collect()
    }
}
