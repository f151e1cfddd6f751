//! A proof, cut down to what a person can read: the calls that bear on the invariant, each once.

use super::{Court, Demand, Party};
use crate::{link::Synthetic, policy::Form};
use rustc_hash::FxHashSet;
use sysm_calculus::kernel::{self, Goal, Phase, Rule};
use sysm_extract::lower::DefKind;
use sysm_reports::Derivation;

/// Below this many calls, only uses of Confine and Eq are shown.
const MAX_DEPTH: usize = 3;

fn by(rule: Rule, conclusion: String, premises: Vec<Derivation>) -> Derivation {
    Derivation { rule: rule.name().into(), conclusion, premises }
}

impl Court<'_> {
    pub(super) fn derivation(&self, party: &Party, goals: &[Goal], sandbox: Option<usize>) -> Derivation {
        let (function, name) = (&party.function, self.trial.name);
        let mut seen = FxHashSet::default();
        let derivations =
            goals.iter().filter(|goal| self.kernel.matters(goal.def())).filter_map(|it| self.proof.derivation(it));
        let mut premises: Vec<Derivation> =
            derivations.map(|it| by(Rule::Comp, self.typing(it), self.premises(it, 0, &mut seen))).collect();
        if premises.is_empty() {
            let conclusion =
                format!("`{function}` reaches no action that `{name}` speaks of, and `{name}` holds when silent");
            premises.push(by(Rule::Comp, conclusion, Vec::new()));
        } else if matches!(self.trial.demand, Demand::Identity(_)) {
            premises =
                vec![by(Rule::Eq, "each value that is loaded is one that was found to be known code".into(), premises)];
        }
        match sandbox.map(|at| &self.narrator.linker.stage.sandboxes[at].name) {
            Some(sandbox) => {
                let conclusion = format!(
                    "`{function}` keeps `{name}` in every state that the untrusted code of `{sandbox}` can bring about"
                );
                by(Rule::Confine, conclusion, premises)
            }
            None => by(Rule::Honest, format!("a thread that runs `{function}` keeps `{name}`"), premises),
        }
    }

    fn premises<'d>(
        &'d self,
        of: &'d kernel::Derivation,
        depth: usize,
        seen: &mut FxHashSet<&'d Goal>,
    ) -> Vec<Derivation> {
        let (linker, mut shown) = (self.narrator.linker, Vec::new());
        if depth <= MAX_DEPTH {
            for (action, _) in of.acts() {
                let monitor = self.kernel.monitor();
                let is_guard = matches!(monitor, kernel::Monitor::Needs(it) if it.guard.contains(*action) || it.blanket.contains(*action));
                let what = if is_guard { "succeeds" } else { "is allowed where it happens" };
                shown.push(by(Rule::Act, format!("`{}` {what}", linker.plan.label(*action)), Vec::new()));
            }
            if of.rules().contains(&Rule::Eq) && linker.as_synthetic(of.goal().def()).is_none() {
                shown.push(by(Rule::If, "a digest is found equal to an independent value".into(), Vec::new()));
            }
        }
        for premise in of.premises() {
            let (def, special) = (premise.goal.def(), linker.as_synthetic(premise.goal.def()));
            let is_loaded = matches!(special, Some(Synthetic::Identified(..) | Synthetic::Keeping(..)));
            let is_adversary = matches!(special, Some(Synthetic::Adversary(_)));
            let is_shown = is_loaded || is_adversary || self.kernel.matters(def) || self.is_wrapped(&premise.goal);
            let Some(callee) = self.proof.derivation(&premise.goal).filter(|_| is_shown && seen.insert(&premise.goal))
            else {
                continue;
            };
            let name = self.trial.name;
            match special {
                Some(Synthetic::Adversary(at)) => {
                    let sandbox = &linker.stage.sandboxes[at];
                    let conclusion = format!(
                        "the untrusted code of `{}` can only call its interface of {}, which keeps `{name}`{}",
                        sandbox.name,
                        linker.members(at).len(),
                        self.phase(premise.goal.before()).map(|phase| format!(" from {phase}")).unwrap_or_default(),
                    );
                    shown.push(by(Rule::Confine, conclusion, Vec::new()));
                }
                Some(Synthetic::Identified(known, _)) => {
                    let conclusion = format!("the loaded code is `{}`, and has its type", self.narrator.name(known));
                    shown.push(by(Rule::Eq, conclusion, self.premises(callee, depth + 1, seen)));
                }
                Some(Synthetic::Keeping(..)) => {
                    shown.push(by(
                        Rule::Eq,
                        format!("the loaded code is known code, which is assumed to keep `{name}`"),
                        Vec::new(),
                    ));
                }
                _ => {
                    let kind = linker.info(def).map(|info| info.kind);
                    let is_written =
                        matches!(kind, Some(DefKind::Function | DefKind::Closure(_) | DefKind::AsyncBlock(_)));
                    let is_step = is_written && !premise.span.is_nowhere();
                    let below = stacker::maybe_grow(64 << 10, 1 << 20, || {
                        self.premises(callee, depth + usize::from(is_step), seen)
                    });
                    if is_step && depth < MAX_DEPTH && !below.is_empty() {
                        shown.push(by(Rule::SeqE, self.typing(callee), below));
                    } else {
                        shown.extend(below);
                    }
                }
            }
        }
        let mut unique = FxHashSet::default();
        shown.retain(|derivation| unique.insert(derivation.conclusion.clone()));
        shown
    }

    /// Whether a call that does nothing to the monitor leads straight to untrusted or loaded code.
    fn is_wrapped(&self, goal: &Goal) -> bool {
        let linker = self.narrator.linker;
        let below = self.proof.under(std::slice::from_ref(goal), |_| true);
        let is_special = |def| {
            matches!(
                linker.as_synthetic(def),
                Some(Synthetic::Adversary(_) | Synthetic::Identified(..) | Synthetic::Keeping(..))
            )
        };
        below.iter().any(|derivation| is_special(derivation.goal().def()))
    }

    /// `f : before → result: after | …`
    fn typing(&self, derivation: &kernel::Derivation) -> String {
        let name = self.narrator.name(derivation.goal().def());
        let Some(before) = self.phase(derivation.goal().before()) else {
            return format!("`{name}` keeps `{}` all along", self.trial.name);
        };
        let outcome = |(result, after): (Option<String>, Phase)| {
            format!(
                "{}{}",
                result.map(|result| result + " and ").unwrap_or_default(),
                self.phase(after).unwrap_or_default()
            )
        };
        let outcomes: Vec<String> = derivation.conclusion().outcomes().into_iter().map(outcome).collect();
        let settles =
            matches!(self.kernel.monitor(), kernel::Monitor::Needs(needs) if needs.until.is_empty() && !needs.same);
        match (outcomes.is_empty(), settles) {
            (true, true) => format!("`{name}`, from {before}: returns only when guarded"),
            (true, false) => format!("`{name}`, from {before}: does not return"),
            (false, true) => format!("`{name}`, from {before}: returns guarded, or {}", outcomes.join(", or ")),
            (false, false) => format!("`{name}`, from {before}: returns {}", outcomes.join(", or ")),
        }
    }

    /// A monitor's state in words. That of `never` has only one.
    fn phase(&self, phase: Phase) -> Option<String> {
        let either = |raised: &str, lowered: &str| Some(if phase.is_raised { raised } else { lowered }.to_owned());
        match self.trial.demand {
            Demand::Identity(_) => either("identified", "unidentified"),
            Demand::Invariant(Form::Never { .. }) => None,
            Demand::Invariant(Form::NeverBetween { .. }) => either("open", "closed"),
            Demand::Invariant(Form::Needs { .. }) => either("guarded", "unguarded"),
            Demand::Invariant(Form::Secret { .. }) => either("holding the secret", "clean"),
            Demand::Invariant(Form::States(table)) => Some(format!("`{}`", table.states[phase.row])),
        }
    }
}
