//! Why some functions keep each invariant, or do not.

use crate::{
    report::{Checker, Hearing},
    verify::{Judgment, Party},
};
use sysm_calculus::DefId;
use sysm_reports::{Argument, Explanation, Rule, Verdict};
use sysm_semantics::names::ItemId;

pub fn explain(checker: Checker<'_>, functions: &[ItemId]) -> Vec<Explanation> {
    let is_asked = |party: &Party| party.item.is_some_and(|item| functions.contains(&item));
    let mut explanations = Vec::new();
    for mut hearing in checker.hearings(&is_asked) {
        let judgments = std::mem::take(&mut hearing.judgments).into_iter();
        explanations.extend(judgments.filter(|it| is_asked(&it.party)).map(|it| explanation(checker, &hearing, it)));
    }
    explanations.sort_by(|a, b| a.location.cmp(&b.location));
    explanations
}

fn explanation(checker: Checker<'_>, hearing: &Hearing, judgment: Judgment) -> Explanation {
    let Judgment { party, verdict, charges, derivation, premises, reason } = judgment;
    let program = &checker.stage.program;
    let roots: Vec<DefId> = party.item.iter().map(|item| program.entry(program.root(*item))).collect();
    let below = program.close(&roots).into_iter().filter(|def| hearing.visited.contains(def));
    let assumed = below.flat_map(|def| program.notes(def).assumptions.clone()).map(|it| it.to_string());
    let mut assumptions: Vec<String> =
        assumed.chain(premises.into_iter().chain(hearing.premises.clone()).map(|it| it.0)).collect();
    assumptions.extend(reason.filter(|_| charges.is_empty()));
    assumptions.sort();
    assumptions.dedup();
    let findings = charges.into_iter().map(|charge| charge.finding);
    let argument = match (derivation, verdict) {
        (Some(derivation), _) => Argument::Proved(derivation),
        (_, Verdict::Violated) => {
            Argument::Violated(findings.filter(|finding| finding.rule != Rule::Unproved).collect())
        }
        _ => Argument::Unproved(findings.collect()),
    };
    let Party { function, location, .. } = party;
    Explanation {
        function,
        location,
        invariant: hearing.invariant.name.clone(),
        formula: hearing.formula.clone(),
        argument,
        assumptions,
    }
}
