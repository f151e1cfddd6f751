//! A check from start to end: every obligation, side condition and exception, gathered into a report.

use crate::{
    exceptions::{self, Exceptions},
    link::{Linker, Plan, Synthetic},
    places::Places,
    policy::{self, Resolved},
    sandbox::{Breach, Condition},
    stage::Stage,
    verify::{Demand, Judgment, Party, Role, Trial},
};
use rustc_hash::FxHashSet;
use sysm_calculus::{DefId, Span};
use sysm_reports::{Assumption, Finding, Invariant, Level, Obligation, Report, Rule, Step, Verdict};

/// What came of one invariant or identity.
pub struct Hearing {
    pub invariant: Invariant,
    pub formula: String,
    pub judgments: Vec<Judgment>,
    /// The lowered definitions that the verdicts rest on.
    pub visited: Vec<DefId>,
    pub premises: Vec<(String, Span)>,
}

#[derive(Clone, Copy)]
pub struct Checker<'c> {
    pub stage: &'c Stage,
    pub resolved: &'c Resolved,
    pub places: Places<'c>,
}

impl Checker<'_> {
    pub fn hearings(self, explains: &dyn Fn(&Party) -> bool) -> Vec<Hearing> {
        let types = &self.stage.program.types;
        let mut hearings = Vec::new();
        for (at, invariant) in self.resolved.invariants.iter().enumerate() {
            let trial = Trial {
                name: &invariant.name,
                demand: Demand::Invariant(&invariant.form),
                rule: Rule::Invariant(invariant.name.clone()),
                level: if invariant.level == policy::Level::Warning { Level::Warning } else { Level::Error },
                sandboxes: &invariant.sandboxes,
                functions: &invariant.functions,
                explains,
            };
            let plan = Plan::of_invariant(types, &invariant.form);
            let mut hearing = self.hear(&trial, &plan, Some(at));
            for (reason, span) in &invariant.unseen {
                let location = self.places.of_span_or_policy(*span);
                let function = format!("the code at {}:{}", location.file, location.line);
                let party =
                    Party { function, item: None, location, extent: *span, defs: Vec::new(), role: Role::Trusted };
                hearing.judgments.push(trial.unproved(party, reason));
            }
            hearing.invariant.description.clone_from(&invariant.description);
            hearing.invariant.location = Some(self.places.of_place(invariant.place));
            hearings.push(hearing);
        }
        for (identity, functions) in self.resolved.identities.iter().zip(&self.stage.loaders) {
            let (demand, rule) = (Demand::Identity(identity), Rule::EqUnidentified);
            let level = if self.places.policy.is_some() { Level::Error } else { Level::Warning };
            let trial = Trial { name: &identity.name, demand, rule, level, sandboxes: &[], functions, explains };
            let mut plan = Plan::of_identity(types, identity);
            plan.seeks_violations_only = self.places.policy.is_none();
            let mut hearing = self.hear(&trial, &plan, None);
            hearing
                .judgments
                .retain(|judgment| judgment.party.role == Role::Trusted || judgment.verdict == Verdict::Violated);
            hearing.invariant.description.clone_from(&identity.description);
            hearing.invariant.location = self.places.policy.map(|_| self.places.of_place(identity.place));
            hearings.push(hearing);
        }
        hearings
    }

    fn hear(self, trial: &Trial<'_>, plan: &Plan, invariant: Option<usize>) -> Hearing {
        let linker = Linker::new(self.stage, self.resolved, plan, invariant);
        let judgments = trial.hold(&linker, self.places);
        let (asked, name) = (linker.asked(), trial.name);
        let premise = |def: &DefId| match linker.as_synthetic(*def)? {
            Synthetic::Identified(known, at) => {
                let known = self.stage.program.info(known).name;
                Some(format!("code that passes the check of `{}` is `{known}`", self.resolved.identities[at].name))
            }
            Synthetic::Keeping(at, _) if invariant.is_none() => Some(format!(
                "code that passes the check of `{}` loads no more code",
                self.resolved.identities[at].name
            )),
            Synthetic::Keeping(at, _) => {
                Some(format!("code that passes the check of `{}` keeps `{name}`", self.resolved.identities[at].name))
            }
            Synthetic::Adversary(at) if !trial.sandboxes.contains(&at) && trial.functions.is_empty() => Some(format!(
                "what the untrusted code of `{}` does when another sandbox invokes it is outside `{name}`",
                self.stage.sandboxes[at].name
            )),
            _ => None,
        };
        Hearing {
            invariant: Invariant {
                name: name.into(),
                statement: trial.demand.statement(),
                description: None,
                level: trial.level,
                location: None,
            },
            formula: plan.formula(),
            judgments,
            visited: asked.iter().filter_map(|def| linker.source(*def)).collect(),
            premises: asked.iter().filter_map(premise).map(|message| (message, Span::NOWHERE)).collect(),
        }
    }

    /// `inferred` are further findings that exceptions can cover.
    pub fn report(self, inferred: Vec<crate::verify::Charge>) -> Report {
        let has_policy = self.places.policy.is_some();
        let mut report = Report { has_policy, ..Report::default() };
        let hearings = self.hearings(&|_| false);
        let mut exceptions = Exceptions::gather(self.resolved, &self.stage.sandboxes, self.places);
        report.findings.extend(self.resolved.unmatched.iter().map(|unmatched| self.unmatched(unmatched)));
        for sandbox in &self.stage.sandboxes {
            for breach in &sandbox.breaches {
                exceptions.file(self.breach(breach), breach.item.as_slice(), &mut report);
            }
            report.assumptions.extend(sandbox.assumptions.iter().map(|it| self.assumption(it)));
        }
        for charge in inferred {
            exceptions.file(charge.finding, &charge.within, &mut report);
        }
        let mut visited = FxHashSet::default();
        for mut hearing in hearings {
            if has_policy {
                report.invariants.push(hearing.invariant.clone());
                report.assumptions.extend(hearing.premises.iter().map(|it| self.assumption(it)));
                visited.extend(hearing.visited);
            } else {
                // Nobody has asked for a proof, so only what is surely there is worth a warning.
                hearing.judgments.retain(|judgment| judgment.verdict == Verdict::Violated);
                hearing.judgments.iter_mut().for_each(|it| it.charges.retain(|it| it.finding.rule != Rule::Unproved));
            }
            for judgment in hearing.judgments {
                self.record(&hearing.invariant.name, judgment, &mut exceptions, &mut report);
            }
        }
        let program = &self.stage.program;
        let notes = visited.iter().map(|def| program.notes(*def));
        let assumed: FxHashSet<_> = notes.flat_map(|notes| notes.assumptions.clone()).collect();
        report
            .assumptions
            .extend(assumed.iter().map(|message| Assumption { message: message.to_string(), location: None }));
        for (finding, item) in crate::unreadable::findings(&program.types.items, self.places) {
            if !report.findings.iter().any(|known| known.location == finding.location) {
                exceptions.file(finding, &[item], &mut report);
            }
        }
        self.unused_assumptions(&mut report);
        if has_policy {
            exceptions.finish(&mut report);
        }
        report
    }

    fn record(self, invariant: &str, judgment: Judgment, exceptions: &mut Exceptions<'_>, report: &mut Report) {
        let Judgment { party, verdict, reason, charges, premises, .. } = judgment;
        let mut is_shown = false;
        for charge in charges {
            // One warning says that an obligation is open, and none is needed beside a violation that is in force.
            if charge.finding.rule == Rule::Unproved && is_shown {
                exceptions.covering(&charge.finding, &charge.within);
            } else {
                is_shown |= exceptions.file(charge.finding, &charge.within, report);
            }
        }
        report.assumptions.extend(premises.iter().map(|premise| self.assumption(premise)));
        if report.has_policy {
            let Party { location, function, .. } = party;
            report.obligations.push(Obligation { invariant: invariant.into(), location, function, verdict, reason });
        }
    }

    /// An entry of `[assume]` is used if anything under obligation calls one of its functions.
    fn unused_assumptions(self, report: &mut Report) {
        let program = &self.stage.program;
        let entries = self.resolved.replaced.iter().filter_map(|replaced| Some((replaced.assumed?, replaced.function)));
        let is_called = |function| {
            let assumption = program.focus.replaced.get(&function).and_then(|replaced| replaced.assumption);
            let is_listed =
                assumption.is_some_and(|it| report.assumptions.iter().any(|listed| it == listed.message.as_str()));
            is_listed || !program.instances(function).is_empty()
        };
        let used: FxHashSet<_> =
            entries.clone().filter(|(_, function)| is_called(*function)).map(|(place, _)| place).collect();
        let unused: FxHashSet<_> = entries.map(|(place, _)| place).filter(|place| !used.contains(place)).collect();
        let message = "nothing under obligation calls what this assumption is about";
        report
            .findings
            .extend(unused.into_iter().map(|place| exceptions::unused(message.into(), self.places.of_place(place))));
    }

    fn assumption(self, (message, span): &(String, Span)) -> Assumption {
        Assumption { message: message.clone(), location: self.places.of_span(*span) }
    }

    fn unmatched(self, unmatched: &policy::Unmatched) -> Finding {
        let nearest = Vec::from_iter(unmatched.nearest.iter().map(|name| format!("`{name}`"))).join(" or ");
        Finding {
            subject: unmatched.pattern.clone(),
            label: Some("matches nothing".into()),
            help: (!nearest.is_empty()).then(|| format!("did you mean {nearest}?")),
            ..Finding::new(Rule::PolicyUnmatched, unmatched.message.clone(), self.places.of_place(unmatched.place))
        }
    }

    fn breach(self, breach: &Breach) -> Finding {
        let rule = if breach.condition == Condition::Action { Rule::ConfineAction } else { Rule::ConfineInterface };
        let step = |step: &crate::sandbox::TraceStep| {
            Some(Step {
                function: step.function.clone(),
                location: self.places.of_span(step.span)?,
                message: step.message.clone(),
            })
        };
        Finding {
            function: breach.function.clone(),
            subject: breach.subject.clone(),
            trace: breach.trace.iter().filter_map(step).collect(),
            help: Some(breach.help.clone()),
            ..Finding::new(rule, breach.message.clone(), self.places.of_span_or_policy(breach.span))
        }
    }
}
