//! Why the kernel has no theorem for an obligation, as findings.

use super::steps::{History, steps};
use super::witness::{Witness, Witnesses};
use super::{Decision, EntryKind, EntryPoint, Specification, Verifier};
use crate::link::Synthetic;
use sysm_calculus::frontend::{DefKind, ItemId};
use sysm_calculus::{DefId, Name, Span};
use sysm_kernel::{Property, Refusal};
use sysm_monitors::{Cause, Fault, Goal, Violation};
use sysm_reports::{Finding, Rule};

pub struct Failure {
    /// Why the obligation is unproved. One that is violated has none.
    pub reason: Option<String>,
    /// Violations first.
    pub findings: Vec<PendingFinding>,
    /// Whether all that is lacking is that loaded code was identified.
    pub is_unidentified: bool,
}

/// A finding, before exceptions are applied.
pub struct PendingFinding {
    pub finding: Finding,
    /// The functions in which an exception covers it.
    pub within: Vec<ItemId>,
}

impl Specification<'_> {
    pub fn unproved(&self, entry: EntryPoint, reason: &str) -> Decision {
        Decision { result: Err(self.unproved_failure(&entry, reason)), entry, derivations: Vec::new() }
    }

    fn unproved_failure(&self, entry: &EntryPoint, reason: &str) -> Failure {
        let finding = PendingFinding { finding: self.warning(entry, reason), within: Vec::from_iter(entry.item) };
        Failure { reason: Some(reason.into()), findings: vec![finding], is_unidentified: false }
    }

    fn warning(&self, entry: &EntryPoint, reason: &str) -> Finding {
        let message = format!("cannot prove `{}` of `{}`: {reason}", self.name, entry.function);
        Finding {
            function: entry.function.clone(),
            subject: self.name.into(),
            label: Some("this leads to code that cannot be followed".into()),
            notes: vec![self.demand()],
            help: Some(or_except("say what that code does under `[assume]`")),
            ..Finding::new(Rule::Unproved, message, entry.location.clone())
        }
    }

    fn demand(&self) -> String {
        format!("`{}` demands: {}", self.name, self.instrumentation.form.statement())
    }
}

impl Verifier<'_> {
    /// `history` is that of the adversary that calls the entry point, if one does.
    pub(super) fn failure(
        &self,
        entry: &EntryPoint,
        refusal: Refusal,
        goals: &[Goal],
        witnesses: &Witnesses<'_>,
        history: Option<&History<'_>>,
    ) -> Failure {
        let is_own = |def| entry.owns(self.checker, def);
        let paths = witnesses.from(goals, entry.extent, &is_own);
        let mut findings = Vec::from_iter(paths.iter().map(|path| self.finding(entry, path, history)));
        findings.sort_by_key(|it| it.finding.rule == Rule::Unproved);
        match (paths.first(), refusal) {
            (Some(first), _) => {
                let reason = first.doubt().filter(|_| paths.iter().all(|path| path.doubt().is_some()));
                Failure { reason: reason.map(|reason| reason.to_string()), findings, is_unidentified: false }
            }
            (None, Refusal::Unidentified { loaded, loader }) => self.unidentified(entry, goals, loaded, loader),
            (None, Refusal::Fault) => {
                self.specification.unproved_failure(entry, "the untrusted code can bring about too many states")
            }
            (None, Refusal::Untyped) => {
                self.specification.unproved_failure(entry, &format!("the kernel refused the derivation: {refusal}"))
            }
        }
    }

    fn unidentified(&self, entry: &EntryPoint, goals: &[Goal], loaded: DefId, loader: DefId) -> Failure {
        let (identity, loader) = (self.checker.identity_name(loaded), self.checker.name(loader));
        let reason =
            format!("it calls loaded code, and what `{loader}` loads is not shown to pass the check of `{identity}`");
        let mut failure = Failure { is_unidentified: true, ..self.specification.unproved_failure(entry, &reason) };
        let fault = Fault {
            span: Span::NOWHERE,
            cause: Cause::Unseen(Name::new("it may not have been identified")),
            doubt: None,
        };
        let witnesses = Witnesses::to_definition(self.solution, goals, loaded, fault);
        let path = witnesses.from(goals, entry.extent, &|def| entry.owns(self.checker, def)).into_iter().next();
        for PendingFinding { finding, .. } in &mut failure.findings {
            finding.label = Some("this may run code that was not identified".into());
            finding.help = Some(or_except(&format!("check the very code that `{loader}` loads")));
            path.iter().for_each(|path| self.place(finding, path));
        }
        failure
    }

    fn finding(&self, entry: &EntryPoint, path: &Witness<'_>, history: Option<&History<'_>>) -> PendingFinding {
        let (specification, instrumentation) = (self.specification, &self.specification.instrumentation);
        let mut finding = match (path.fault.cause, path.doubt()) {
            (Cause::Breaks(action, breach), None) => {
                let who = match &entry.kind {
                    EntryKind::Granted(by) => format!("`{by}` lets the guest perform"),
                    EntryKind::WhitelistedAction => "the whitelist lets untrusted code perform".into(),
                    EntryKind::Interface | EntryKind::Trusted => format!("`{}` can perform", entry.function),
                };
                let action = instrumentation.label(action);
                let wording = instrumentation.form.wording(&Violation {
                    function: &entry.function,
                    who: &who,
                    action: &action,
                    breach,
                    is_return: matches!(self.checker.as_synthetic(path.last), Some(Synthetic::Returning(..))),
                    is_granted: matches!(entry.kind, EntryKind::Granted(_) | EntryKind::WhitelistedAction),
                });
                Finding {
                    level: specification.level,
                    function: entry.function.clone(),
                    subject: action,
                    label: Some(wording.label),
                    notes: vec![specification.demand()],
                    help: Some(wording.help),
                    ..Finding::new(specification.rule.clone(), wording.message, entry.location.clone())
                }
            }
            (_, doubt) => {
                let finding = specification.warning(entry, doubt.unwrap_or_default().as_str());
                Finding { help: self.what_to_assume(entry, path).or(finding.help), ..finding }
            }
        };
        self.place(&mut finding, path);
        finding.trace.splice(0..0, history.into_iter().flat_map(|history| history.before(path.start, entry)));
        let mut within = Vec::from_iter(entry.item);
        if let Property::Identity(_) = instrumentation.property {
            within.extend(path.calls.iter().filter_map(|(_, call)| self.checker.info(call.goal.def())?.item));
            within.dedup();
        }
        PendingFinding { finding, within }
    }

    /// Gives a finding its path, and puts it where that path leaves the entry point.
    fn place(&self, finding: &mut Finding, path: &Witness<'_>) {
        finding.trace = steps(self.linker, path);
        if let Some(location) = self.checker.locate(path.anchor) {
            finding.location = location;
        }
    }

    /// Only a function can be assumed, so the advice names the one that is or holds the unseen code.
    fn what_to_assume(&self, entry: &EntryPoint, path: &Witness<'_>) -> Option<String> {
        let info = self.checker.info(path.last).filter(|_| path.ends_unseen())?;
        let function = Some(self.checker.frontend.item(info.item?)).filter(|item| item.is_function)?;
        match info.kind {
            _ if entry.item == info.item => {
                Some(or_except("move that code to a function, and say what it does under `[assume]`"))
            }
            DefKind::Function | DefKind::Library | DefKind::Closure | DefKind::AsyncBlock => {
                Some(or_except(&format!("say what `{}` does under `[assume]`", function.display_name)))
            }
            _ => None,
        }
    }
}

fn or_except(advice: &str) -> String {
    format!("{advice}, or except this with `[[allow]]` and a reason")
}
