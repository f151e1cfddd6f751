//! One invariant against all who must keep it: the kernel's verdicts, and the paths behind those that are not proofs.

mod deferred;
mod derivation;
mod party;
mod routes;
mod trace;
mod wording;

pub use party::{Party, Role};
pub use routes::Routes;
pub use trace::Narrator;
pub use wording::Demand;

use crate::{
    link::{Deferred, Linker, Synthetic},
    places::Places,
};
use routes::Route;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use sysm_calculus::{
    DefId, Span,
    kernel::{Cause, Goal, Kernel, Proof, Theorem},
    search,
};
use sysm_extract::lower::DefKind;
use sysm_reports::{Derivation, Finding, Level, Rule, Verdict};
use sysm_semantics::names::{ItemId, ItemKind};
use trace::Moves;

/// An invariant or identity, and who must keep it.
pub struct Trial<'t> {
    pub name: &'t str,
    pub demand: Demand<'t>,
    pub rule: Rule,
    pub level: Level,
    pub sandboxes: &'t [usize],
    pub functions: &'t [ItemId],
    /// Whose proofs are to be written out.
    pub explains: &'t dyn Fn(&Party) -> bool,
}

/// The outcome of one obligation.
pub struct Judgment {
    pub party: Party,
    pub verdict: Verdict,
    pub reason: Option<String>,
    /// Violations first.
    pub charges: Vec<Charge>,
    pub derivation: Option<Derivation>,
    /// What a proof rests on, besides the assumptions of the code that it passes through.
    pub premises: Vec<(String, Span)>,
}

/// A finding, before exceptions are applied.
pub struct Charge {
    pub finding: Finding,
    /// The functions in which an exception covers it.
    pub within: Vec<ItemId>,
}

struct Court<'c> {
    trial: &'c Trial<'c>,
    narrator: Narrator<'c>,
    kernel: &'c Kernel<'c>,
    proof: &'c Proof<'c>,
}

impl Trial<'_> {
    pub fn hold(&self, linker: &Linker<'_>, places: Places<'_>) -> Vec<Judgment> {
        self.hold_deferring(linker, places, linker.guards_last())
    }

    fn hold_deferring(&self, linker: &Linker<'_>, places: Places<'_>, may_defer: bool) -> Vec<Judgment> {
        let kernel = Kernel::new(linker, linker.plan.monitor.clone());
        let trusted: Vec<Party> = self.functions.iter().map(|item| Party::trusted(linker, places, *item)).collect();
        let mut roots: Vec<DefId> = trusted.iter().flat_map(|party| party.defs.clone()).collect();
        roots.iter().for_each(|root| _ = kernel.matters(*root));
        // Whether a sandbox that trusted code invokes breaks the invariant by itself decides whose finding that is.
        let invoked = linker.asked().into_iter().filter_map(|def| match linker.as_synthetic(def) {
            Some(Synthetic::Adversary(at)) if !self.sandboxes.contains(&at) => Some(at),
            _ => None,
        });
        let sandboxes: Vec<usize> = self.sandboxes.iter().copied().chain(invoked).collect();
        roots.extend(sandboxes.iter().map(|at| linker.synthetic(Synthetic::Adversary(*at))));

        let proof = match search::prove(&kernel, &roots) {
            Ok(proof) => proof,
            Err(refusal) => {
                let members = self.sandboxes.iter().flat_map(|at| Party::members(linker, places, *at));
                let reason = format!("the kernel refused the derivation: {refusal}");
                return members.chain(trusted).map(|party| self.unproved(party, &reason)).collect();
            }
        };
        let court = Court { trial: self, narrator: Narrator { linker, places }, kernel: &kernel, proof: &proof };
        let goals: Vec<Goal> = roots.iter().map(|root| kernel.goal(*root)).collect();
        let exempt = if may_defer { deferred::guarded_when_made(linker, &proof, &goals) } else { Vec::new() };
        if !exempt.is_empty() {
            let deferred = Deferred { exempt: exempt.into_iter().collect(), ..Deferred::default() };
            return self.hold_deferring(&linker.deferring(deferred), places, false);
        }
        let (mut judgments, mut broken) = (Vec::new(), FxHashSet::default());
        let routes = Routes::new(&proof, &goals, |caller, _| !kernel.is_adversary(caller));
        for at in sandboxes {
            for judgment in court.sandbox(at, &routes) {
                let is_broken = judgment.verdict != Verdict::Proved;
                broken.extend(judgment.party.defs.iter().copied().filter(|_| is_broken));
                judgments.extend((is_broken || self.sandboxes.contains(&at)).then_some(judgment));
            }
        }
        if !trusted.is_empty() {
            let routes = Routes::new(&proof, &goals, |caller, call| {
                !kernel.is_adversary(caller) || !broken.contains(&call.goal.def())
            });
            let mut honest: Vec<Judgment> =
                trusted.iter().map(|party| court.trusted(party, &trusted, &routes, &broken)).collect();
            // A function that is an interface too has one obligation, which is the harder of the two.
            judgments.retain(|member| {
                let twin = honest.iter_mut().find(|it| it.party.location == member.party.location);
                twin.is_none_or(|twin| member.verdict > twin.verdict)
            });
            honest.retain(|it| judgments.iter().all(|member| member.party.location != it.party.location));
            judgments.extend(honest);
        }
        if let Some(reason) = self.demand.incomplete() {
            for judgment in judgments.iter_mut().filter(|judgment| judgment.verdict == Verdict::Proved) {
                (judgment.verdict, judgment.reason, judgment.derivation) =
                    (Verdict::Unproved, Some(reason.clone()), None);
            }
        }
        judgments
    }

    pub fn unproved(&self, party: Party, reason: &str) -> Judgment {
        let finding = self.doubtful(&party, reason);
        let charges = vec![Charge { finding, within: party.item.into_iter().collect() }];
        Judgment {
            party,
            verdict: Verdict::Unproved,
            reason: Some(reason.into()),
            charges,
            derivation: None,
            premises: Vec::new(),
        }
    }

    fn doubtful(&self, party: &Party, reason: &str) -> Finding {
        let message = format!("cannot prove `{}` of `{}`: {reason}", self.name, party.function);
        Finding {
            function: party.function.clone(),
            subject: self.name.into(),
            label: Some("this leads to code that cannot be followed".into()),
            notes: vec![format!("`{}` demands: {}", self.name, self.demand.statement())],
            help: Some(wording::remedy("say what that code does under `[assume]`")),
            ..Finding::new(Rule::Unproved, message, party.location.clone())
        }
    }
}

impl<'c> Court<'c> {
    fn sandbox(&self, at: usize, routes: &Routes<'c>) -> Vec<Judgment> {
        let (linker, kernel) = (self.narrator.linker, self.kernel);
        let adversary = linker.synthetic(Synthetic::Adversary(at));
        let parties = Party::members(linker, self.narrator.places, at);
        let theorems = self.proof.interface(adversary).unwrap_or_default();
        let theorems: FxHashMap<DefId, &Theorem> = theorems.iter().map(|theorem| (theorem.def(), theorem)).collect();
        let (goals, moves) = (self.proof.interface_goals(adversary), OnceCell::new());
        let judge = |party: &Party| {
            let goals: Vec<Goal> = party.defs.iter().flat_map(|def| goals.get(def)).flatten().cloned().collect();
            if party.defs.iter().all(|def| theorems.contains_key(def)) {
                return self.proved(party, &goals, Some(at), Vec::new());
            }
            let charge = |route: &Route<'_>| {
                let mut charge = self.charge(party, route);
                if *route.start != kernel.goal(route.start.def())
                    && route.start.before() != kernel.goal(adversary).before()
                {
                    let moves = moves
                        .get_or_init(|| Moves::new(self.proof, &kernel.goal(adversary), |def| kernel.matters(def)));
                    let mut steps = moves.before(route.start, &parties);
                    let message = format!("untrusted code then calls `{}`", party.function);
                    steps.push(sysm_reports::Step {
                        function: party.function.clone(),
                        location: party.location.clone(),
                        message,
                    });
                    charge.finding.trace.splice(0..0, steps);
                }
                charge
            };
            let routes = routes.from(&goals, party.extent, &|def| party.owns(linker, def));
            self.failed(party, &routes, routes.iter().map(charge).collect())
        };
        parties.iter().map(judge).collect()
    }

    fn trusted(&self, party: &Party, all: &[Party], routes: &Routes<'c>, broken: &FxHashSet<DefId>) -> Judgment {
        let linker = self.narrator.linker;
        let goals: Vec<Goal> = party.defs.iter().map(|def| self.kernel.goal(*def)).collect();
        let theorems: Result<Vec<Theorem>, _> =
            party.defs.iter().map(|def| self.proof.honest(*def, &|def| broken.contains(&def))).collect();
        if let Ok(theorems) = theorems {
            let relied_on = theorems.iter().flat_map(Theorem::premises).filter(|def| broken.contains(def));
            let premise = |def: &DefId| {
                let (function, name) = (self.narrator.name(*def), self.trial.name);
                (format!("`{}` keeps `{name}` on the premise that `{function}` does", party.function), party.extent)
            };
            return self.proved(party, &goals, None, relied_on.map(premise).collect());
        }
        let routes = routes.from(&goals, party.extent, &|def| party.owns(linker, def));
        let mut judgment = self.failed(party, &routes, routes.iter().map(|route| self.charge(party, route)).collect());
        if matches!(self.trial.demand, Demand::Identity(_)) {
            // One load is one finding, in the innermost function that is under obligation and fails by itself.
            let is_reported = |item: &ItemId| {
                let other = all.iter().find(|other| other.item == Some(*item) && other.item != party.item);
                other.is_some_and(|other| other.defs.iter().any(|def| self.proof.fails(&self.kernel.goal(*def))))
            };
            // A closure has the item of its function, so a path comes back to this one whenever a library calls one.
            judgment.charges.retain(|charge| {
                !charge.within.iter().rev().take_while(|item| Some(**item) != party.item).any(is_reported)
            });
        }
        judgment
    }

    fn proved(
        &self,
        party: &Party,
        goals: &[Goal],
        sandbox: Option<usize>,
        mut premises: Vec<(String, Span)>,
    ) -> Judgment {
        if matches!(self.trial.demand, Demand::Identity(_)) {
            let derivations = self.proof.under(goals, |goal| self.kernel.matters(goal.def()));
            for span in derivations.iter().flat_map(|derivation| derivation.trusted_digests()) {
                let message = format!("the digest that `{}` expects is not a constant, and is trusted", party.function);
                premises.push((message, if span.is_nowhere() { party.extent } else { *span }));
            }
        }
        let derivation = (self.trial.explains)(party).then(|| self.derivation(party, goals, sandbox));
        Judgment {
            party: party.clone(),
            verdict: Verdict::Proved,
            reason: None,
            charges: Vec::new(),
            derivation,
            premises,
        }
    }

    fn failed(&self, party: &Party, routes: &[Route<'_>], mut charges: Vec<Charge>) -> Judgment {
        let is_violated = routes.iter().any(|route| route.doubt().is_none());
        let Some(first) = routes.first() else {
            return self.trial.unproved(party.clone(), "the untrusted code can bring about too many states");
        };
        charges.sort_by_key(|charge| charge.finding.rule == Rule::Unproved);
        let verdict = if is_violated { Verdict::Violated } else { Verdict::Unproved };
        let reason = first.doubt().filter(|_| !is_violated).map(|reason| reason.to_string());
        Judgment { party: party.clone(), verdict, reason, charges, derivation: None, premises: Vec::new() }
    }

    /// Only a function can be assumed, so the advice names the one that is or holds the unseen code.
    fn what_to_assume(&self, party: &Party, route: &Route<'_>) -> Option<String> {
        let linker = self.narrator.linker;
        let info = linker.info(route.last).filter(|_| route.ends_unseen())?;
        let item = info.item.filter(|item| self.narrator.places.items[*item].kind == ItemKind::Function)?;
        let advice = match info.kind {
            _ if party.item == Some(item) => {
                "move that code to a function, and say what it does under `[assume]`".into()
            }
            DefKind::Function | DefKind::Library | DefKind::Closure(_) | DefKind::AsyncBlock(_) => {
                format!("say what `{}` does under `[assume]`", linker.program.types.function_name(item))
            }
            _ => return None,
        };
        Some(wording::remedy(&advice))
    }

    fn charge(&self, party: &Party, route: &Route<'_>) -> Charge {
        let (trial, linker) = (self.trial, self.narrator.linker);
        let mut finding = match (route.fault.cause, route.doubt()) {
            (Cause::Breaks(action, breach), None) => {
                let is_result = matches!(linker.as_synthetic(route.last), Some(Synthetic::Returning(_)));
                let action = linker.plan.label(action);
                let words = trial.demand.violation(party, &action, breach, is_result);
                Finding {
                    level: trial.level,
                    function: party.function.clone(),
                    subject: action,
                    label: Some(words.label),
                    notes: vec![format!("`{}` demands: {}", trial.name, trial.demand.statement())],
                    help: Some(words.help),
                    ..Finding::new(trial.rule.clone(), words.message, party.location.clone())
                }
            }
            (_, doubt) => {
                let finding = trial.doubtful(party, doubt.unwrap_or_default().as_str());
                Finding { help: self.what_to_assume(party, route).or(finding.help), ..finding }
            }
        };
        finding.trace = self.narrator.steps(route);
        if let Some(location) = self.narrator.places.of_span(route.anchor) {
            finding.location = location;
        }
        let mut within: Vec<ItemId> = party.item.into_iter().collect();
        if matches!(trial.demand, Demand::Identity(_)) {
            within.extend(route.calls.iter().filter_map(|(_, call)| linker.info(call.goal.def())?.item));
            within.dedup();
        }
        Charge { finding, within }
    }
}
