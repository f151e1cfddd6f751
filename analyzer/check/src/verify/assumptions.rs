//! The kernel's judgments in words, and what a proof takes on trust.

use super::{Decision, EntryKind, EntryPoint, Specification, Verifier};
use crate::{Checker, link::Synthetic};
use sysm_calculus::{DefId, Interruption, Span, frontend::SandboxId};
use sysm_kernel::{Claim, Judgment, Property, Theorem};
use sysm_monitors::Goal;
use sysm_reports::Verdict;

const INVOKERS: &str = "an interface function that invokes untrusted code";

impl Checker<'_> {
    /// What the theorems of these decisions assume. Interface functions share theirs, or there would be one for each
    /// pair of them.
    pub(crate) fn assumptions(&self, decisions: &[Decision]) -> Vec<(String, Span)> {
        let proved = decisions.iter().filter_map(|it| Some((&it.entry, it.result.as_ref().ok()?)));
        let (trusted, members): (Vec<_>, Vec<_>) = proved.partition(|(entry, _)| entry.kind == EntryKind::Trusted);
        let shared = Theorem::assumptions(members.into_iter().flat_map(|(_, theorems)| theorems));
        let mut listed = Vec::from_iter(shared.into_iter().map(|judgment| self.assumption(judgment, None)));
        for (entry, theorems) in trusted {
            listed.extend(Theorem::assumptions(theorems).into_iter().map(|it| self.assumption(it, Some(entry))));
        }
        listed
    }

    fn assumption(&self, judgment: Judgment, user: Option<&EntryPoint>) -> (String, Span) {
        let name = self.property_name(judgment.property);
        let is_read = |def| self.as_adversary(def).is_some_and(|id| self.sandbox(id).is_read());
        let on_premise = |premise: String| match user {
            Some(it) => (format!("`{}` keeps `{name}` on the premise that {premise}", it.function), it.extent),
            None => (format!("{INVOKERS} keeps `{name}` on the premise that {premise}"), Span::NOWHERE),
        };
        let message = match judgment.claim {
            Claim::PerformsNoAction(def) | Claim::NamesOnlyInterface(def) if !is_read(def) => {
                format!("{}, which is not read, acts only through its interface", self.untrusted_code(def))
            }
            Claim::IsKnown(_) | Claim::KnownKeeps(_) | Claim::LoadedByProgram(_) => self.in_words(judgment),
            Claim::ThreadKeeps(def) => {
                format!("what `{}` loads would pass the check of `{name}`; an exception covers it", self.name(def))
            }
            Claim::FunctionKeeps { function, .. } => return on_premise(format!("`{}` does", self.name(function))),
            _ => return on_premise(self.in_words(judgment)),
        };
        (message, Span::NOWHERE)
    }

    pub(super) fn in_words(&self, Judgment { property, claim }: Judgment) -> String {
        let (name, untrusted) = (self.property_name(property), |def| self.untrusted_code(def));
        let checked = |def| format!("code that passes the check of `{}`", self.identity_name(def));
        let always = |def| format!("keeps `{name}` in every state that {} can bring about", untrusted(def));
        match claim {
            Claim::ThreadKeeps(def) => format!("a thread that runs `{}` keeps `{name}`", self.name(def)),
            Claim::FunctionKeeps { function, adversary } => format!("`{}` {}", self.name(function), always(adversary)),
            Claim::BodyKeeps(def) => format!("the body of `{}` keeps `{name}`", self.name(def)),
            Claim::LoadedKeeps(def) => match self.as_synthetic(def) {
                Some(Synthetic::Loaded { is_own: true, .. }) => format!("the loaded code keeps `{name}`"),
                _ => format!("code that was loaded elsewhere keeps `{name}`"),
            },
            Claim::IsKnown(def) => format!("{} is `{}`", checked(def), self.name(def)),
            Claim::KnownKeeps(def) => format!("{} keeps `{name}`", checked(def)),
            Claim::LoadedByProgram(def) => {
                format!("only the workspace loads the code of `{}`", self.identity_name(def))
            }
            Claim::AdversaryKeeps(def) => format!("{} keeps `{name}`", untrusted(def)),
            Claim::PerformsNoAction(def) => format!("{} performs no action by itself", untrusted(def)),
            Claim::NamesOnlyInterface(def) => format!("{} names only its interface", untrusted(def)),
            Claim::IsHandedOnlyInterface(def) => format!("{} is handed nothing but its interface", untrusted(def)),
            Claim::InterfaceKeeps(def) => format!("each interface function {}", always(def)),
        }
    }

    fn untrusted_code(&self, adversary: DefId) -> String {
        format!("the untrusted code of `{}`", self.as_adversary(adversary).map_or("", |id| &self.sandbox(id).name))
    }

    fn property_name(&self, property: Property) -> &str {
        match property {
            Property::Invariant(position) => &self.resolved.invariants[position].name,
            Property::Identity(position) => &self.resolved.identities[position].name,
            Property::Unstated => "",
        }
    }

    /// The identity that gives this loaded code its type.
    pub(super) fn identity_name(&self, loaded: DefId) -> &str {
        match self.as_synthetic(loaded) {
            Some(Synthetic::Loaded { identity, .. } | Synthetic::LoadsNothing { identity, .. }) => {
                self.property_name(Property::Identity(identity))
            }
            _ => "",
        }
    }
}

/// An identity is checked with loaded code taken to load no more.
pub fn of_linking(checker: &Checker<'_>, def: DefId) -> Option<(String, Span)> {
    let Synthetic::LoadsNothing { .. } = checker.as_synthetic(def)? else { return None };
    Some((format!("code that passes the check of `{}` loads no more code", checker.identity_name(def)), Span::NOWHERE))
}

impl Verifier<'_> {
    /// What a sandbox's adversary is taken not to do while an interface function is half way, where that could matter.
    pub(super) fn not_resumed(&self, id: SandboxId) -> Vec<(String, Span)> {
        let (sandbox, interpreter) = (self.checker.sandbox(id), self.solution.interpreter);
        if self.specification.instrumentation.form.only_improves() {
            return Vec::new();
        }
        let interface = self.linker.members(id).concat();
        let can = |cause| {
            interface.iter().any(|def| interpreter.may_fail(*def) && interpreter.may_be_interrupted(*def, cause))
        };
        let assumed = [
            (
                !sandbox.outlives_panics && can(Interruption::Panic),
                "does not go on after an interface function has panicked",
            ),
            (
                !sandbox.interleaves && can(Interruption::Await),
                "finishes or drops each future of the interface before it calls again",
            ),
        ];
        let code = self.checker.untrusted_code(self.checker.adversary(id));
        assumed.into_iter().filter(|it| it.0).map(|(_, what)| (format!("{code} {what}"), Span::NOWHERE)).collect()
    }

    pub(super) fn trusted_digests(&self, entry: &EntryPoint, goals: &[Goal]) -> Vec<(String, Span)> {
        if !self.specification.instrumentation.form.reads_digests() {
            return Vec::new();
        }
        let message = format!("the digest that `{}` expects is not a constant, and is trusted", entry.function);
        let typings = self.solution.under(goals, |goal| self.solution.interpreter.matters(goal.def()));
        let trusted = typings.into_iter().flat_map(|typing| &typing.digests).filter(|(_, is_constant)| !is_constant);
        trusted.map(|(span, _)| (message.clone(), if span.is_nowhere() { entry.extent } else { *span })).collect()
    }
}

/// What the proofs of one property take on trust, given how its obligations came out.
pub fn of_form(specification: &Specification<'_>, decisions: &[Decision]) -> Vec<(String, Span)> {
    let (form, name) = (&specification.instrumentation.form, specification.name);
    let has = |verdict| decisions.iter().any(|it| it.entry.kind != EntryKind::Trusted && it.verdict() == verdict);
    let after_unproved = (!form.only_improves() && has(Verdict::Unproved) && has(Verdict::Proved)).then(|| {
        format!(
            "an interface function that is unproved for `{name}` leaves no state or secret that makes another break it"
        )
    });
    let threads = form.sources().map(|_| {
        "a secret in a shared cell reaches no thread through a dependency's own, a thread's result or an address".into()
    });
    after_unproved.into_iter().chain(threads).map(|text| (text, Span::NOWHERE)).collect()
}
