//! The only ways to a [`Theorem`].

use super::{
    Kernel,
    judgment::{Derivation, Goal, Meaning, Rule},
    monitor::{Monitor, Needs},
};
use crate::DefId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Derivations whose premises are all among them.
pub struct Proof<'p> {
    kernel: &'p Kernel<'p>,
    derivations: FxHashMap<Goal, Rc<Derivation>>,
    /// The goals that rest on a fault of their own making, not counting what the adversary does when they call it.
    failing: FxHashSet<Goal>,
    /// The goals that rest on a fault anywhere.
    failing_anywhere: FxHashSet<Goal>,
}

/// Every trace of a definition keeps the invariant.
#[derive(Clone, Debug)]
pub struct Theorem {
    def: DefId,
    monitor: Monitor,
    rule: Rule,
    unless: Vec<DefId>,
}

impl Theorem {
    pub fn def(&self) -> DefId {
        self.def
    }

    /// The last rule of its derivation.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// What it takes on trust: interface functions that do not keep the invariant, and code that is to be identified.
    pub fn premises(&self) -> &[DefId] {
        &self.unless
    }
}

/// The side condition that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("a premise has no derivation, or one of another type")]
    UnmatchedPremise,
    #[error("the invariant may be broken")]
    Fault,
    #[error("the untrusted code performs an action")]
    Acts,
    #[error("the interface hands over code that is not part of it")]
    HandsOver(DefId),
    #[error("the definition is of the wrong kind for the rule")]
    WrongKind,
}

impl<'k> Kernel<'k> {
    /// Fix: derivations that assume each other's types hold together, if each gives no more than was assumed of it.
    pub fn fix(&'k self, derivations: impl IntoIterator<Item = Rc<Derivation>>) -> Result<Proof<'k>, Refusal> {
        let derivations: FxHashMap<_, _> = derivations.into_iter().map(|one| (one.goal.clone(), one)).collect();
        let mut users: FxHashMap<&Goal, Vec<&Goal>> = FxHashMap::default();
        for derivation in derivations.values() {
            for premise in derivation.premises() {
                derivations
                    .get(&premise.goal)
                    .filter(|own| premise.assumed.covers(&own.conclusion))
                    .ok_or(Refusal::UnmatchedPremise)?;
                users.entry(&premise.goal).or_default().push(&derivation.goal);
            }
            if !Rc::ptr_eq(&derivation.kernel, &self.seal) {
                return Err(Refusal::UnmatchedPremise);
            }
        }
        let spread = |stops: &dyn Fn(&Goal) -> bool| {
            let mut pending: Vec<&Goal> =
                derivations.values().filter(|one| !one.faults().is_empty()).map(|one| &one.goal).collect();
            let mut failing = FxHashSet::default();
            while let Some(goal) = pending.pop() {
                if failing.insert(goal.clone()) {
                    pending.extend(users.get(goal).into_iter().flatten().filter(|user| !stops(user)));
                }
            }
            failing
        };
        let (failing, failing_anywhere) = (spread(&|goal| self.is_adversary(goal.def())), spread(&|_| false));
        Ok(Proof { kernel: self, derivations, failing, failing_anywhere })
    }
}

impl Proof<'_> {
    pub fn derivation(&self, goal: &Goal) -> Option<&Derivation> {
        self.derivations.get(goal).map(Rc::as_ref)
    }

    /// Whether a goal rests on a fault, apart from those of interface functions that the adversary calls meanwhile.
    pub fn fails(&self, goal: &Goal) -> bool {
        self.failing.contains(goal) || !self.derivations.contains_key(goal)
    }

    pub fn fails_anywhere(&self, goal: &Goal) -> bool {
        self.failing_anywhere.contains(goal) || !self.derivations.contains_key(goal)
    }

    /// The derivations that these goals rest on, nearest first, as far as `enters` lets the walk go.
    pub fn under(&self, goals: &[Goal], enters: impl Fn(&Goal) -> bool) -> Vec<&Derivation> {
        let mut seen: FxHashSet<&Goal> = FxHashSet::default();
        let mut found: Vec<&Derivation> = goals.iter().filter_map(|goal| self.derivation(goal)).collect();
        found.retain(|derivation| seen.insert(&derivation.goal));
        let mut at = 0;
        while let Some(derivation) = found.get(at).copied() {
            let goals = derivation.premises().iter().map(|premise| &premise.goal);
            found.extend(
                goals.filter(|goal| enters(goal) && seen.insert(goal)).filter_map(|goal| self.derivation(goal)),
            );
            at += 1;
        }
        found
    }

    /// For each interface function, the goals at which this adversary can call it from the start, re-entry included.
    pub fn interface_goals(&self, adversary: DefId) -> FxHashMap<DefId, Vec<Goal>> {
        let mut goals: FxHashMap<DefId, Vec<Goal>> = FxHashMap::default();
        let all = self.under(&[self.kernel.goal(adversary)], |goal| self.kernel.matters(goal.def()));
        for premise in all.iter().filter(|one| one.goal.def() == adversary).flat_map(|one| one.premises()) {
            let known = goals.entry(premise.goal.def()).or_default();
            if !known.contains(&premise.goal) {
                known.push(premise.goal.clone());
            }
        }
        goals
    }

    /// The premise of Confine for each interface function that has it: the function keeps the invariant in each state
    /// that the adversary can bring about. What the adversary does when called back is the other functions' affair.
    pub fn interface(&self, adversary: DefId) -> Result<Vec<Theorem>, Refusal> {
        let Meaning::Adversary(interface) = self.kernel.footprint(adversary).0.meaning.clone() else {
            return Err(Refusal::WrongKind);
        };
        let start = self.kernel.goal(adversary);
        let all = self.under(std::slice::from_ref(&start), |goal| self.kernel.matters(goal.def()));
        if all.is_empty() || all.iter().any(|one| one.goal.def() == adversary && !one.faults().is_empty()) {
            return Err(Refusal::Fault);
        }
        let goals = self.interface_goals(adversary);
        let keeps = |function: &&DefId| !goals.get(function).into_iter().flatten().any(|goal| self.fails(goal));
        Ok(interface.iter().filter(keeps).map(|function| self.theorem(*function, Rule::Comp, Vec::new())).collect())
    }

    /// Honest: a thread that runs a known definition keeps the invariant, unless one of the `excused` interface
    /// functions, or code that is still to be identified, breaks it. Those that it relies on are the theorem's premises.
    pub fn honest(&self, def: DefId, excused: &dyn Fn(DefId) -> bool) -> Result<Theorem, Refusal> {
        let goal = self.kernel.goal(def);
        if self.fails(&goal) {
            return Err(Refusal::Fault);
        }
        let mut unless = Vec::new();
        let is_wanted = |goal: &Goal| self.fails_anywhere(goal) || self.kernel.has_identified();
        for derivation in self.under(&[goal], is_wanted) {
            match self.kernel.footprint(derivation.goal.def()).0.meaning {
                Meaning::Adversary(_) => {
                    let broken = derivation.premises().iter().filter(|premise| self.fails(&premise.goal));
                    let broken: Vec<DefId> = broken.map(|premise| premise.goal.def()).collect();
                    if !derivation.faults().is_empty() || !broken.iter().all(|function| excused(*function)) {
                        return Err(Refusal::Fault);
                    }
                    unless.extend(broken);
                }
                Meaning::Identified(_) => unless.push(derivation.goal.def()),
                _ => {}
            }
        }
        unless.sort();
        unless.dedup();
        Ok(self.theorem(def, Rule::Honest, unless))
    }

    /// Confine, for given untrusted code: it performs no action and names only its own code and the interface, the
    /// interface is closed under handing over, and each of its functions keeps the invariant.
    pub fn confine(&self, untrusted: DefId, adversary: DefId) -> Result<Theorem, Refusal> {
        let kernel = self.kernel;
        let Meaning::Adversary(interface) = kernel.footprint(adversary).0.meaning.clone() else {
            return Err(Refusal::WrongKind);
        };
        if kernel.named_from(&[untrusted], &interface).iter().any(|def| kernel.footprint(*def).0.acts()) {
            return Err(Refusal::Acts);
        }
        if let Some(def) = kernel.handed_over(&interface).into_iter().find(|def| !interface.contains(def)) {
            return Err(Refusal::HandsOver(def));
        }
        let premises = self.honest(adversary, &|_| false)?.unless;
        Ok(self.theorem(untrusted, Rule::Confine, premises))
    }

    /// Eq: discharges a theorem's premise that `loaded` is the known code, given that the same thread loads only the
    /// very values that were identified.
    pub fn eq(&self, theorem: Theorem, loaded: DefId, identity: &Theorem) -> Result<Theorem, Refusal> {
        let identifies =
            matches!(&identity.monitor, Monitor::Needs(Needs { same: true, blanket, .. }) if blanket.is_empty());
        let is_loaded = matches!(self.kernel.footprint(loaded).0.meaning, Meaning::Identified(_));
        if !identifies || !is_loaded || identity.def != theorem.def {
            return Err(Refusal::WrongKind);
        }
        let unless = theorem.unless.iter().chain(&identity.unless).copied().filter(|def| *def != loaded).collect();
        Ok(Theorem { rule: Rule::Eq, unless, ..theorem })
    }

    fn theorem(&self, def: DefId, rule: Rule, unless: Vec<DefId>) -> Theorem {
        Theorem { def, monitor: self.kernel.monitor.clone(), rule, unless }
    }
}
