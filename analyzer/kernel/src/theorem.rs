//! Theorems, each with its derivation. They can be read freely, but only the rules make one.

use rustc_hash::FxHashSet;
use std::sync::Arc;
use sysm_calculus::DefId;

/// An assertion of the policy, by its position there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Property {
    Invariant(usize),
    /// Whatever is loaded is the very value that was identified.
    Identity(usize),
    /// One that no policy states, and of which no theorem is reported.
    #[default]
    Unstated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Judgment {
    pub property: Property,
    pub claim: Claim,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Claim {
    /// A thread that runs this definition keeps the property.
    ThreadKeeps(DefId),
    /// An interface function keeps it, from every state that the adversary can bring about.
    FunctionKeeps {
        function: DefId,
        adversary: DefId,
    },
    /// A definition keeps it where it is called, apart from what untrusted code does meanwhile.
    BodyKeeps(DefId),
    /// This loaded code keeps it where it is called.
    LoadedKeeps(DefId),
    /// What passes the check of this loaded code's identity is the known function.
    IsKnown(DefId),
    /// What passes that check keeps it, where the policy names no function.
    KnownKeeps(DefId),
    /// This loaded code was loaded by the program, and not by one of its callers.
    LoadedByProgram(DefId),
    /// This adversary keeps it where it is called. The rest are the premises of that.
    AdversaryKeeps(DefId),
    PerformsNoAction(DefId),
    NamesOnlyInterface(DefId),
    IsHandedOnlyInterface(DefId),
    InterfaceKeeps(DefId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InferenceRule {
    Honest,
    Confine,
    Eq,
    /// The procedure's typing of a definition, under which stand the paper's Act, Ret, SeqC, SeqE, If and App.
    Comp,
    /// The procedure's word that a definition reaches nothing that the property speaks of.
    Silent,
    /// One premise for each function of an interface.
    Each,
    /// A side condition that the front end has shown.
    Side,
    Assume,
}

/// The premise that a rule lacked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("a call has no typing, or one of another type")]
    Untyped,
    #[error("the property may be broken")]
    Fault,
    #[error("loaded code is called that may not have been identified")]
    Unidentified { loaded: DefId, loader: DefId },
}

#[derive(Clone, Debug)]
pub struct Theorem(Arc<(Judgment, InferenceRule, Vec<Theorem>)>);

impl Theorem {
    pub(crate) fn new(judgment: Judgment, rule: InferenceRule, premises: Vec<Theorem>) -> Theorem {
        Theorem(Arc::new((judgment, rule, premises)))
    }

    /// Assume: anything holds on the assumption that it does.
    pub fn assume(judgment: Judgment) -> Theorem {
        Theorem::new(judgment, InferenceRule::Assume, Vec::new())
    }

    pub fn judgment(&self) -> Judgment {
        self.0.0
    }

    /// The last rule of its derivation.
    pub fn rule(&self) -> InferenceRule {
        self.0.1
    }

    pub fn premises(&self) -> &[Theorem] {
        &self.0.2
    }

    /// All that some theorems take without typed, each once.
    pub fn assumptions<'t>(theorems: impl IntoIterator<Item = &'t Theorem>) -> Vec<Judgment> {
        let (mut pending, mut seen, mut assumed) = (Vec::from_iter(theorems), FxHashSet::default(), Vec::new());
        while let Some(theorem) = pending.pop() {
            if seen.insert(Arc::as_ptr(&theorem.0)) {
                assumed.extend((theorem.rule() == InferenceRule::Assume).then(|| theorem.judgment()));
                pending.extend(theorem.premises());
            }
        }
        assumed.sort();
        assumed.dedup();
        assumed
    }
}
