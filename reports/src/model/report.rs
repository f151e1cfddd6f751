//! The result of a check.

use super::{Allowed, Exception, Finding, Level, Location, Surface, fingerprint};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// Whether there was a policy. Without one, the surface is the main result.
    pub has_policy: bool,
    /// Only those in force.
    pub findings: Vec<Finding>,
    pub allowed: Vec<Allowed>,
    /// Every exception, used or not.
    pub exceptions: Vec<Exception>,
    pub invariants: Vec<Invariant>,
    pub obligations: Vec<Obligation>,
    pub assumptions: Vec<Assumption>,
    pub surface: Surface,
}

impl Report {
    /// Sorts everything, drops repeats and gives each finding its fingerprint.
    pub fn finish(mut self) -> Report {
        fn order(finding: &Finding) -> impl Ord + '_ {
            (&finding.location, &finding.rule, &finding.function, &finding.subject, &finding.message)
        }
        self.findings.sort_by(|a, b| order(a).cmp(&order(b)));
        self.findings.dedup_by(|a, b| order(a) == order(b));
        self.allowed.sort_by(|a, b| order(&a.finding).cmp(&order(&b.finding)));
        self.allowed.dedup_by(|a, b| order(&a.finding) == order(&b.finding));
        self.exceptions.sort_by(|a, b| (&a.location, &a.rule).cmp(&(&b.location, &b.rule)));
        self.exceptions.dedup();
        self.obligations.sort();
        self.obligations.dedup();
        self.assumptions.sort();
        self.assumptions.dedup();
        self.surface = self.surface.finish();
        let allowed = self.allowed.iter_mut().map(|allowed| &mut allowed.finding);
        fingerprint::assign(self.findings.iter_mut().chain(allowed));
        self
    }

    pub fn tally(&self) -> Tally {
        let count = |verdict| self.obligations.iter().filter(|obligation| obligation.verdict == verdict).count();
        Tally { proved: count(Verdict::Proved), violated: count(Verdict::Violated), unproved: count(Verdict::Unproved) }
    }
}

/// One of the policy's invariants or identities.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Invariant {
    pub name: String,
    /// What it demands, in words: "every `fs.write` needs `check_write`".
    pub statement: String,
    pub description: Option<String>,
    pub level: Level,
    pub location: Option<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Proved,
    Unproved,
    Violated,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Verdict::Proved => "proved",
            Verdict::Unproved => "unproved",
            Verdict::Violated => "violated",
        })
    }
}

/// An invariant, a function that must keep it, and whether it does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Obligation {
    /// The name alone, without `invariant/`.
    pub invariant: String,
    pub location: Location,
    pub function: String,
    pub verdict: Verdict,
    /// Why it is unproved.
    pub reason: Option<String>,
}

/// Something that the verdicts rest on and that was not checked.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Assumption {
    pub message: String,
    pub location: Option<Location>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Tally {
    pub proved: usize,
    pub violated: usize,
    pub unproved: usize,
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} proved, {} violated, {} unproved", self.proved, self.violated, self.unproved)
    }
}
