//! Asks the kernel for a theorem for each entry point of one property, and makes findings where it has none.

mod assumptions;
mod deferred;
mod derivation;
mod entry;
mod findings;
mod identified;
mod steps;
mod witness;

pub use entry::{EntryKind, EntryPoint};
pub use findings::{Failure, PendingFinding};
pub use steps::steps;
pub use witness::Witnesses;

use crate::Checker;
use crate::link::{Deferred, Instrumentation, Linker};
use rustc_hash::FxHashSet;
use sysm_calculus::frontend::SandboxId;
use sysm_calculus::{DefId, Span};
use sysm_kernel::{Claim, Judgment, Refusal, Rules, Theorem};
use sysm_monitors::{Goal, Interpreter, Solution, solve, solve_each};
use sysm_reports::{Derivation, Level, Rule, Verdict};

/// A property, and who must keep it.
pub struct Specification<'s> {
    pub name: &'s str,
    pub instrumentation: Instrumentation,
    /// The rule and level of its violations.
    pub rule: Rule,
    pub level: Level,
    /// The sandboxes whose interfaces must keep it.
    pub sandboxes: &'s [SandboxId],
    /// What must keep it from its first line to its last.
    pub threads: Vec<EntryPoint>,
}

/// What came of one obligation.
pub struct Decision {
    pub entry: EntryPoint,
    /// A theorem for each definition of the entry point, or why there is none.
    pub result: Result<Vec<Theorem>, Failure>,
    /// The theorems' derivations, if they were asked for.
    pub derivations: Vec<Derivation>,
}

impl Decision {
    pub fn verdict(&self) -> Verdict {
        match &self.result {
            Ok(_) => Verdict::Proved,
            Err(failure) if failure.reason.is_none() => Verdict::Violated,
            Err(_) => Verdict::Unproved,
        }
    }
}

#[derive(Default)]
pub struct Verified {
    pub decisions: Vec<Decision>,
    /// The front end's definitions that the verdicts rest on.
    pub definitions: Vec<DefId>,
    /// What the linking and the typings take on trust. The theorems carry their own assumptions.
    pub assumptions: Vec<(String, Span)>,
}

/// Whose derivations are to be written out.
pub type Explains<'e> = &'e dyn Fn(&EntryPoint) -> bool;

/// So many properties are solved side by side. The number is fixed, so that no result depends on the cores.
const SIDE_BY_SIDE: usize = 4;

/// What is typed for one property.
struct Roots {
    defs: Vec<DefId>,
    sandboxes: Vec<SandboxId>,
}

pub fn verify_each(all: &[Specification<'_>], checker: &Checker<'_>, explains: Explains<'_>) -> Vec<Verified> {
    let mut verified = Vec::new();
    for batch in all.chunks(SIDE_BY_SIDE) {
        let linkers =
            Vec::from_iter(batch.iter().map(|it| Linker::new(checker, &it.instrumentation, Deferred::default())));
        let interpreters = Vec::from_iter(linkers.iter().map(Linker::interpreter));
        let roots =
            Vec::from_iter(batch.iter().zip(&interpreters).map(|(it, interpreter)| it.roots(checker, interpreter)));
        let searches = Vec::from_iter(interpreters.iter().zip(roots.iter().map(|it| &it.defs[..])));
        for (at, solution) in solve_each(&searches).into_iter().enumerate() {
            let may_defer = batch[at].instrumentation.form.guards_are_permanent();
            verified.push(batch[at].conclude(&linkers[at], &roots[at], solution, explains, may_defer));
        }
    }
    verified
}

impl Specification<'_> {
    pub fn verify(&self, checker: &Checker<'_>, explains: Explains<'_>) -> Verified {
        self.verify_deferring(checker, explains, None)
    }

    fn verify_deferring(&self, checker: &Checker<'_>, explains: Explains<'_>, exempt: Option<Deferred>) -> Verified {
        let may_defer = exempt.is_none() && self.instrumentation.form.guards_are_permanent();
        let linker = Linker::new(checker, &self.instrumentation, exempt.unwrap_or_default());
        let interpreter = linker.interpreter();
        let roots = self.roots(checker, &interpreter);
        self.conclude(&linker, &roots, solve(&interpreter, &roots.defs), explains, may_defer)
    }

    fn roots(&self, checker: &Checker<'_>, interpreter: &Interpreter<'_>) -> Roots {
        let mut defs: Vec<DefId> = self.threads.iter().flat_map(|entry| entry.defs.clone()).collect();
        // Whether a sandbox that trusted code invokes breaks the property by itself decides whose finding that is.
        let invoked: FxHashSet<DefId> = defs.iter().flat_map(|root| interpreter.adversaries(*root)).collect();
        let is_checked = |id: &SandboxId| self.sandboxes.contains(id) || invoked.contains(&checker.adversary(*id));
        let sandboxes: Vec<SandboxId> = checker.sandbox_ids().filter(is_checked).collect();
        defs.extend(sandboxes.iter().map(|id| checker.adversary(*id)));
        let members: usize = sandboxes.iter().map(|id| checker.sandbox(*id).interfaces.len()).sum();
        checker.frontend.progress().expect(defs.len() + members);
        Roots { defs, sandboxes }
    }

    fn conclude(
        &self,
        linker: &Linker<'_>,
        roots: &Roots,
        solution: Result<Solution<'_>, Refusal>,
        explains: Explains<'_>,
        may_defer: bool,
    ) -> Verified {
        let checker = linker.checker;
        let solution = match solution {
            Ok(solution) => solution,
            Err(refusal) => {
                let members = self.sandboxes.iter().flat_map(|id| EntryPoint::members(linker, *id));
                let reason = format!("the kernel refused the derivation: {refusal}");
                let decisions = members.chain(self.threads.clone()).map(|entry| self.unproved(entry, &reason));
                return Verified { decisions: decisions.collect(), ..Verified::default() };
            }
        };
        let goals: Vec<Goal> = roots.defs.iter().map(|root| solution.interpreter.goal(*root)).collect();
        if may_defer && let Some(exempt) = deferred::guarded_when_made(linker, &solution, &goals) {
            return self.verify_deferring(checker, explains, Some(exempt));
        }
        Verifier { checker, specification: self, linker, solution: &solution, explains }
            .decide(&roots.sandboxes, &goals)
    }
}

struct Verifier<'v> {
    checker: &'v Checker<'v>,
    specification: &'v Specification<'v>,
    linker: &'v Linker<'v>,
    solution: &'v Solution<'v>,
    explains: Explains<'v>,
}

/// An entry point, and the kernel's answer for it.
type Answer = (EntryPoint, Result<Vec<Theorem>, Refusal>);

impl Verifier<'_> {
    fn decide(&self, sandboxes: &[SandboxId], roots: &[Goal]) -> Verified {
        let (checker, specification, interpreter) = (self.checker, self.specification, self.solution.interpreter);
        let members: Vec<Vec<EntryPoint>> = sandboxes.iter().map(|id| EntryPoint::members(self.linker, *id)).collect();
        let mut verified = Verified::default();
        let identified = self.identified(members.iter().flatten().chain(&specification.threads), &mut verified);
        let lemma = |judgment: Judgment, may_assume: &dyn Fn(DefId) -> bool| match judgment.claim {
            Claim::FunctionKeeps { function, .. } => may_assume(function).then(|| Theorem::assume(judgment)),
            _ => identified.get(&judgment).cloned(),
        };

        // An interface function that fails has a finding of its own, so its callers are proved on the premise that it
        // does not. So is one of a sandbox that the property leaves out.
        let assuming_all = |judgment| lemma(judgment, &|_| true);
        let rules = self.solution.rules(&assuming_all);
        let answers = sandboxes.iter().zip(&members).flat_map(|(id, members)| self.ask_interface(&rules, *id, members));
        let mut assumed: FxHashSet<DefId> = answers.filter(|it| it.1.is_err()).flat_map(|it| it.0.defs).collect();
        let left_out = checker.sandbox_ids().filter(|id| !sandboxes.contains(id));
        assumed.extend(left_out.flat_map(|id| self.linker.members(id).concat()));
        let assuming_those = |judgment| lemma(judgment, &|function| assumed.contains(&function));
        let rules = self.solution.rules(&assuming_those);
        let follows = |caller, callee| !interpreter.is_adversary(caller) || !assumed.contains(&callee);
        let witnesses = Witnesses::new(self.solution, roots, &follows);

        for (&id, members) in sandboxes.iter().zip(&members) {
            verified.assumptions.extend(self.not_resumed(id));
            let goals = self.solution.interface_goals(checker.adversary(id));
            let history = steps::History::new(self.solution, checker.adversary(id), members);
            for answer in self.ask_interface(&rules, id, members) {
                let goals: Vec<Goal> = answer.0.defs.iter().flat_map(|def| goals.get(def)).flatten().cloned().collect();
                if answer.1.is_err() || specification.sandboxes.contains(&id) {
                    self.record(answer, &goals, &witnesses, Some(&history), &mut verified);
                }
            }
        }
        for entry in &specification.threads {
            let goals: Vec<Goal> = entry.defs.iter().map(|def| interpreter.goal(*def)).collect();
            let theorems = entry.defs.iter().map(|def| rules.honest_thread(*def)).collect();
            self.record((entry.clone(), theorems), &goals, &witnesses, None, &mut verified);
        }
        verified.assumptions.extend(assumptions::of_form(specification, &verified.decisions));
        let linked = self.linker.linked();
        verified.definitions.extend(linked.iter().filter_map(|def| checker.source(*def)));
        verified.assumptions.extend(linked.iter().filter_map(|def| assumptions::of_linking(checker, *def)));
        verified
            .assumptions
            .extend(linked.iter().filter_map(|def| Some((self.linker.assumed_unchanged(*def)?, Span::NOWHERE))));
        verified
    }

    fn ask_interface(&self, rules: &Rules<'_, Interpreter<'_>>, id: SandboxId, members: &[EntryPoint]) -> Vec<Answer> {
        let theorems = rules.honest_interface(self.checker.adversary(id));
        let theorem = |def: &DefId| theorems.as_ref().map_err(|why| *why)?.get(def).cloned().ok_or(Refusal::Untyped)?;
        members.iter().map(|entry| (entry.clone(), entry.defs.iter().map(theorem).collect())).collect()
    }

    fn record(
        &self,
        (entry, answer): Answer,
        goals: &[Goal],
        witnesses: &Witnesses<'_>,
        history: Option<&steps::History<'_>>,
        verified: &mut Verified,
    ) {
        let result = answer.map_err(|refusal| self.failure(&entry, refusal, goals, witnesses, history));
        let mut derivations = Vec::new();
        if let Ok(theorems) = &result {
            verified.assumptions.extend(self.trusted_digests(&entry, goals));
            derivations
                .extend(theorems.iter().filter(|_| (self.explains)(&entry)).map(|it| self.derivation(it, goals)));
        }
        verified.decisions.push(Decision { entry, result, derivations });
    }
}
