//! The formats, one module each. Whatever comes from the checked project stays text in all of them.

pub mod dot;
pub mod github;
pub mod html;
pub mod human;
pub mod json;
pub mod markdown;
mod repository;
pub mod sarif;
mod text;

pub use repository::Repository;
pub use text::{one_line, terminal};

use crate::{Finding, Level, Report, Shares, baseline::Baseline};
use text::counted;

/// A finished check, as the formats see it.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    /// The workspace's name.
    pub name: &'a str,
    pub report: &'a Report,
    pub baseline: Option<&'a Baseline>,
    /// How the workspace's calls were resolved, if that was asked for.
    pub shares: Option<Shares>,
    pub deny_warnings: bool,
}

impl<'a> Outcome<'a> {
    pub fn fails(&self) -> bool {
        self.report.findings.iter().any(|finding| self.deny_warnings || finding.level == Level::Error)
    }

    fn count(&self, level: Level) -> usize {
        self.report.findings.iter().filter(|finding| finding.level == level).count()
    }

    fn errors_first(&self) -> Vec<&'a Finding> {
        let mut findings: Vec<_> = self.report.findings.iter().collect();
        findings.sort_by_key(|finding| finding.level);
        findings
    }

    /// "2 errors, 1 warning"
    fn totals(&self) -> String {
        let [error, warning] =
            if self.baseline.is_some() { ["new error", "new warning"] } else { ["error", "warning"] };
        format!("{}, {}", counted(self.count(Level::Error), error), counted(self.count(Level::Warning), warning))
    }

    /// "24 obligations: 21 proved, 3 violated, 0 unproved"
    fn verdicts(&self) -> String {
        match self.report.obligations.len() {
            0 => "no obligations".into(),
            count => format!("{}: {}", counted(count, "obligation"), self.report.tally()),
        }
    }

    /// Why a run with no findings may still have shown nothing.
    fn caveat(&self) -> Option<&'static str> {
        let report = self.report;
        let has_sandbox = !report.surface.sandboxes.is_empty();
        match report.has_policy {
            false if has_sandbox => {
                Some("there is no policy, so no invariant was checked; `cargo sysm init` writes one")
            }
            false => Some(NO_SANDBOX),
            true if !report.obligations.is_empty() => None,
            true if report.invariants.is_empty() => Some("the policy has no invariant, so none was checked"),
            true => Some("no function is under any of the policy's invariants, so none was checked"),
        }
    }

    /// What the baseline and the exceptions took out of the findings.
    fn set_aside(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let mut note = |count: usize, what: &str| {
            if count > 0 {
                notes.push(format!("{} {what}", counted(count, "finding")));
            }
        };
        note(self.report.allowed.len(), "excepted");
        if let Some(baseline) = self.baseline {
            note(baseline.known.len(), &format!("already in `{}`", baseline.revision));
            note(baseline.fixed, &format!("fixed since `{}`", baseline.revision));
            note(baseline.accepted.len(), "accepted with `--accept`");
        }
        notes
    }
}

const NO_SANDBOX: &str = "no sandbox was found, so nothing was checked; name one in `sysm.toml` under \
    `[sandbox.NAME]`, with `untrusted`, `interfaces` or `engine`, or pass `--features` if the engine is optional";
