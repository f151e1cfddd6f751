//! A check from start to end: every obligation, side condition and exception, gathered into a report.

use crate::Checker;
use crate::exceptions;
use crate::link::Instrumentation;
use crate::verify::{
    Decision, EntryKind, EntryPoint, Explains, Failure, PendingFinding, Specification, Verified, verify_each,
};
use rustc_hash::FxHashSet;
use sysm_calculus::{Builtins, Name, Span, frontend::ItemId};
use sysm_kernel::Property;
use sysm_policy::sandbox::{Condition, SideConditionFailure, TraceStep};
use sysm_policy::{self as policy, ActionSet, PolicySpan};
use sysm_reports::{Assumption, Finding, Invariant, Level, Obligation, Report, Rule, Step, Verdict};

/// What came of one invariant or identity of the policy.
pub struct Checked {
    pub invariant: Invariant,
    pub formula: String,
    pub verified: Verified,
}

impl Checker<'_> {
    /// The finished report under a policy. Its surface lists no actions, since finding them all reads much more.
    pub fn check(&self) -> Report {
        let report = self.report(Vec::new());
        Report { surface: self.surface(Builtins::NONE), ..report }.finish()
    }

    pub(crate) fn check_each(&self, explains: Explains<'_>) -> Vec<Checked> {
        self.frontend.progress().enter("Proving");
        let invariants = &self.resolved.invariants;
        let specifications = Vec::from_iter((0..invariants.len()).map(|position| self.specification(position)));
        let each = invariants.iter().zip(&specifications).zip(verify_each(&specifications, self, explains));
        each.map(|((invariant, specification), verified)| self.invariant(invariant, specification, verified))
            .chain((0..self.resolved.identities.len()).map(|position| self.identity(position, explains)))
            .collect()
    }

    fn specification(&self, position: usize) -> Specification<'_> {
        let invariant = &self.resolved.invariants[position];
        Specification {
            name: &invariant.name,
            instrumentation: Instrumentation::of_invariant(
                self.frontend,
                Property::Invariant(position),
                &invariant.form,
            ),
            rule: Rule::Invariant(invariant.name.clone()),
            level: if invariant.level == policy::Level::Warning { Level::Warning } else { Level::Error },
            sandboxes: &invariant.sandboxes,
            threads: invariant.functions.iter().map(|item| EntryPoint::trusted(self, *item)).collect(),
        }
    }

    fn invariant(
        &self,
        invariant: &policy::Invariant,
        specification: &Specification<'_>,
        mut verified: Verified,
    ) -> Checked {
        for (reason, span) in &invariant.unseen {
            let mut entry = EntryPoint::function(self, "", None, *span);
            entry.function = format!("the code at {}:{}", entry.location.file, entry.location.line);
            verified.decisions.push(specification.unproved(entry, reason));
        }
        self.checked(specification, verified, &invariant.form.sets(), &invariant.description, invariant.place)
    }

    fn identity(&self, position: usize, explains: Explains<'_>) -> Checked {
        let identity = &self.resolved.identities[position];
        let functions = identity.functions.as_ref().unwrap_or(&self.loaders[position]);
        let threads = functions.iter().map(|item| EntryPoint::trusted(self, *item)).collect();
        let specification = Specification::of_identity(self, position, threads);
        let mut verified = specification.verify(self, explains);
        let decisions = &mut verified.decisions;
        // One load is one finding, in the innermost function that is under obligation and fails.
        let failed = decisions.iter().filter(|it| it.entry.kind == EntryKind::Trusted && it.result.is_err());
        let failed: FxHashSet<ItemId> = failed.filter_map(|decision| decision.entry.item).collect();
        for Decision { entry, result, .. } in decisions.iter_mut().filter(|it| it.entry.kind == EntryKind::Trusted) {
            // A closure has the item of its function, so a path comes back to this one whenever a library calls one.
            let is_further_in = |it: &PendingFinding| {
                it.within.iter().rev().take_while(|item| Some(**item) != entry.item).any(|item| failed.contains(item))
            };
            result.as_mut().err().into_iter().for_each(|failure| failure.findings.retain(|it| !is_further_in(it)));
        }
        let mut checked =
            self.checked(&specification, verified, &[&identity.load], &identity.description, identity.place);
        checked
            .verified
            .decisions
            .retain(|it| it.entry.kind == EntryKind::Trusted || it.verdict() == Verdict::Violated);
        checked
    }

    fn checked(
        &self,
        specification: &Specification<'_>,
        mut verified: Verified,
        sets: &[&ActionSet],
        description: &Option<String>,
        place: PolicySpan,
    ) -> Checked {
        // A trusted function that is an interface too has one obligation, which is the harder of the two.
        let (mut trusted, mut members): (Vec<_>, Vec<_>) =
            verified.decisions.into_iter().partition(|it| it.entry.kind == EntryKind::Trusted);
        let is_twin = |one: &Decision, other: &Decision| one.entry.location == other.entry.location;
        members.retain(|it| {
            trusted.iter().find(|twin| is_twin(twin, it)).is_none_or(|twin| it.verdict() > twin.verdict())
        });
        trusted.retain(|it| !members.iter().any(|twin| is_twin(twin, it)));
        verified.decisions = members.into_iter().chain(trusted).collect();
        // Where a pattern matches nothing, a proof says less than was meant.
        if let Some(set) = sets.iter().find(|set| set.incomplete) {
            for decision in verified.decisions.iter_mut().filter(|decision| decision.result.is_ok()) {
                let reason = Some(format!("a pattern in `{}` matches nothing", set.label));
                decision.result = Err(Failure { reason, findings: Vec::new(), is_unidentified: false });
            }
        }
        let invariant = Invariant {
            name: specification.name.into(),
            statement: specification.instrumentation.form.statement(),
            description: description.clone(),
            level: specification.level,
            location: self.policy.map(|_| self.locate_in_policy(place)),
        };
        Checked { invariant, formula: specification.instrumentation.formula(), verified }
    }

    /// `inferred` are further findings that exceptions can cover.
    pub(crate) fn report(&self, inferred: Vec<PendingFinding>) -> Report {
        let mut report = Report { has_policy: self.policy.is_some(), ..Report::default() };
        let (all, exceptions) = (self.check_each(&|_| false), self.exceptions());
        report.findings.extend(self.resolved.unmatched.iter().map(|unmatched| self.unmatched(unmatched)));
        let failures = self.sandboxes.iter().flat_map(|sandbox| &sandbox.failures).map(|breach| self.breach(breach));
        failures.chain(inferred).for_each(|finding| _ = exceptions.file(finding, &mut report));
        let mut assumptions: Vec<(String, Span)> =
            self.sandboxes.iter().flat_map(|it| it.assumptions.clone()).collect();
        if report.has_policy {
            report.invariants.extend(all.iter().map(|checked| checked.invariant.clone()));
            let definitions: FxHashSet<_> = all.iter().flat_map(|checked| &checked.verified.definitions).collect();
            let noted = definitions.into_iter().flat_map(|def| self.frontend.notes(*def).assumptions.clone());
            assumptions.extend(FxHashSet::<Name>::from_iter(noted).iter().map(|it| (it.to_string(), Span::NOWHERE)));
            for Checked { verified, .. } in &all {
                assumptions
                    .extend(self.assumptions(&verified.decisions).into_iter().chain(verified.assumptions.clone()));
            }
        }
        report
            .assumptions
            .extend(assumptions.into_iter().map(|(message, span)| Assumption { message, location: self.locate(span) }));
        // Identities come first, since a load that is reported needs no warning where it is called.
        for Checked { invariant, verified, .. } in all.into_iter().rev() {
            verified.decisions.into_iter().for_each(|decision| self.record(&invariant.name, decision, &mut report));
        }
        for finding in self.unreadable() {
            if !report.findings.iter().any(|known| known.location == finding.finding.location) {
                exceptions.file(finding, &mut report);
            }
        }
        self.unused_assumptions(&mut report);
        if report.has_policy {
            exceptions.finish(&mut report);
        }
        report
    }

    fn record(&self, invariant: &str, decision: Decision, report: &mut Report) {
        let (verdict, EntryPoint { location, function, .. }) = (decision.verdict(), decision.entry);
        let mut reason = None;
        if let Err(failure) = decision.result {
            let is_reported = |it: &Finding| it.rule == Rule::EqUnidentified && it.function == function;
            let mut is_shown = failure.is_unidentified && report.findings.iter().any(is_reported);
            for pending in failure.findings {
                match pending.finding.rule {
                    // With no policy nobody has asked for a proof, so only what is surely there is worth a warning.
                    Rule::Unproved if !report.has_policy => {}
                    // One warning says that an obligation is open, and none is needed beside a violation in force.
                    Rule::Unproved if is_shown => _ = self.exceptions().covering(&pending),
                    _ => is_shown |= self.exceptions().file(pending, report),
                }
            }
            reason = failure.reason;
        }
        if report.has_policy {
            report.obligations.push(Obligation { invariant: invariant.into(), location, function, verdict, reason });
        }
    }

    /// The workspace's own source that cannot be read is reported even if no obligation leads to it.
    fn unreadable(&self) -> impl Iterator<Item = PendingFinding> {
        self.frontend.unreadable().into_iter().filter_map(|(reason, span, item)| {
            let finding = Finding {
                label: Some("cannot be read".into()),
                help: Some("nothing that this code does or defines has been checked".into()),
                ..Finding::new(Rule::Unproved, format!("cannot read this source: {reason}"), self.locate(span)?)
            };
            Some(PendingFinding { finding: Finding { subject: reason, ..finding }, within: vec![item] })
        })
    }

    /// An entry of `[assume]` is used if anything under obligation calls one of its functions.
    fn unused_assumptions(&self, report: &mut Report) {
        let entries = self.resolved.replaced.iter().filter_map(|(function, it)| Some((it.assumed?, *function, it)));
        let is_called = |(_, function, replacement): &(PolicySpan, ItemId, &policy::Replacement)| {
            !self.frontend.instances(*function).is_empty() || {
                let assumption = replacement.assumption(&self.frontend.item(*function).display_name);
                report.assumptions.iter().any(|listed| listed.message == assumption)
            }
        };
        let used: FxHashSet<PolicySpan> = entries.clone().filter(is_called).map(|(place, ..)| place).collect();
        let unused: FxHashSet<PolicySpan> =
            entries.map(|(place, ..)| place).filter(|place| !used.contains(place)).collect();
        let message = "nothing under obligation calls what this assumption is about";
        report
            .findings
            .extend(unused.into_iter().map(|it| exceptions::unused(message.into(), self.locate_in_policy(it))));
    }

    fn unmatched(&self, unmatched: &policy::Unmatched) -> Finding {
        let nearest = Vec::from_iter(unmatched.nearest.iter().map(|name| format!("`{name}`"))).join(" or ");
        Finding {
            subject: unmatched.pattern.clone(),
            label: Some("matches nothing".into()),
            help: (!nearest.is_empty()).then(|| format!("did you mean {nearest}?")),
            ..Finding::new(Rule::PolicyUnmatched, unmatched.message.clone(), self.locate_in_policy(unmatched.place))
        }
    }

    fn breach(&self, breach: &SideConditionFailure) -> PendingFinding {
        let rule = if breach.condition == Condition::Action { Rule::ConfineAction } else { Rule::ConfineInterface };
        let step = |step: &TraceStep| {
            Some(Step {
                function: step.function.clone(),
                location: self.locate(step.span)?,
                message: step.message.clone(),
            })
        };
        let finding = Finding {
            function: breach.function.clone(),
            subject: breach.subject.clone(),
            trace: breach.trace.iter().filter_map(step).collect(),
            help: Some(breach.help.clone()),
            ..Finding::new(rule, breach.message.clone(), self.locate_or_policy(breach.span))
        };
        PendingFinding { finding, within: Vec::from_iter(breach.item) }
    }
}
