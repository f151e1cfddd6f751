//! Why a function does or does not keep an invariant.

use super::{Finding, Location, Verdict};
use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    pub function: String,
    pub location: Location,
    pub invariant: String,
    /// The invariant as an assertion of System M.
    pub formula: String,
    pub argument: Argument,
    /// What the verdict rests on.
    pub assumptions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Argument {
    Proved(Derivation),
    /// The paths that break the invariant.
    Violated(Vec<Finding>),
    /// The paths to what could not be seen.
    Unproved(Vec<Finding>),
}

impl Argument {
    pub fn verdict(&self) -> Verdict {
        match self {
            Argument::Proved(_) => Verdict::Proved,
            Argument::Violated(_) => Verdict::Violated,
            Argument::Unproved(_) => Verdict::Unproved,
        }
    }
}

/// One use of a typing rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Derivation {
    /// The rule's name in the paper.
    pub rule: String,
    pub conclusion: String,
    pub premises: Vec<Derivation>,
}
