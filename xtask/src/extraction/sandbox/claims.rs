//! What a report claims of one generated program.

use super::program::{self, Program};
use crate::extraction::judge::Invariant;
use sysm_reports::{Obligation, Report, Verdict};

pub struct Claims<'r> {
    /// Each with its function's path within the program.
    obligations: Vec<(&'r str, &'r Obligation)>,
    functions: usize,
    /// The proofs rest on there being no such finding.
    pub has_confine_finding: bool,
    /// One that is listed at a line of the program. A premise is none, since a refutation keeps every premise.
    pub assumption: Option<&'r str>,
}

impl<'r> Claims<'r> {
    pub fn of(report: &'r Report, program: &Program) -> Claims<'r> {
        let prefix = format!("host::{}::", program.name);
        let obligations = report.obligations.iter().filter_map(|it| Some((it.function.strip_prefix(&prefix)?, it)));
        let prelude = program::library(&[]).lines().count() as u32;
        let mut assumed = report.assumptions.iter().filter(|it| !it.message.contains("on the premise that"));
        Claims {
            obligations: obligations.collect(),
            functions: program.functions,
            has_confine_finding: report.findings.iter().any(|it| it.rule.to_string().starts_with("confine/")),
            assumption: assumed
                .find(|it| it.location.as_ref().is_some_and(|at| at.line > prelude))
                .map(|it| &*it.message),
        }
    }

    /// By interface function, if each has a verdict. The closures that it hands over count with it, as does the guest.
    pub fn proved(&self, invariant: Invariant) -> Option<Vec<bool>> {
        let name = invariant.name();
        let is_proved = |function: usize| {
            let own = format!("api::f{function}");
            let relevant = || self.obligations.iter().filter(|(_, it)| it.invariant == name);
            relevant().find(|(path, _)| *path == own)?;
            let mut needed = relevant().filter(|(path, _)| path.starts_with(&own) || path.starts_with("guest::"));
            Some(!self.has_confine_finding && needed.all(|(_, it)| it.verdict == Verdict::Proved))
        };
        (0..self.functions).map(is_proved).collect()
    }
}
