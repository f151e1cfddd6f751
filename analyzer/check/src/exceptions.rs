//! `[[allow]]` and `// sysm: allow(RULE) REASON`: which findings they set aside, and which of them are unused.

use crate::{Checker, verify::PendingFinding};
use std::cell::Cell;
use sysm_calculus::frontend::{Comment, ItemId};
use sysm_reports::{Allowed, Exception, Finding, Location, Report, Rule};

const MARKER: &str = "sysm:";

pub struct Exceptions {
    entries: Vec<Entry>,
    /// Comments that look like exceptions and have no force.
    void: Vec<Finding>,
}

struct Entry {
    exception: Exception,
    scope: Scope,
    is_used: Cell<bool>,
}

enum Scope {
    Everywhere,
    Functions(Vec<ItemId>),
    /// This line of the comment's own file.
    Line(u32),
}

impl Exceptions {
    /// Reads the comments of every workspace file that has been loaded.
    pub fn gather(checker: &Checker<'_>) -> Exceptions {
        let mut exceptions = Exceptions { entries: Vec::new(), void: Vec::new() };
        for listed in &checker.resolved.exceptions {
            let Ok(rule) = listed.rule.parse() else { continue };
            let location = checker.locate_in_policy(listed.place);
            let exception = Exception { rule, reason: listed.reason.clone(), location, inline: false };
            let scope = listed.within.clone().map_or(Scope::Everywhere, Scope::Functions);
            exceptions.entries.push(Entry { exception, scope, is_used: false.into() });
        }
        checker.frontend.comments(MARKER).iter().for_each(|comment| exceptions.read(comment, checker));
        exceptions
    }

    fn read(&mut self, comment: &Comment, checker: &Checker<'_>) {
        let Some(request) = comment.text.trim_start_matches('/').trim_start().strip_prefix(MARKER) else { return };
        let Some(request) = request.trim_start().strip_prefix("allow") else { return };
        let location = checker.locate_or_policy(comment.span);
        match parse(request) {
            _ if checker.sandboxes.iter().flat_map(|it| &it.untrusted_source).any(|it| it.contains(comment.span)) => {
                self.void.push(unused("an exception has no force in untrusted source".into(), location));
            }
            Ok((rules, reason)) => self.entries.extend(rules.into_iter().map(|rule| Entry {
                exception: Exception { rule, reason: reason.into(), location: location.clone(), inline: true },
                scope: Scope::Line(comment.code_line),
                is_used: false.into(),
            })),
            Err(fault) => self.void.push(unused(format!("this exception has no force: {fault}"), location)),
        }
    }

    /// Adds a finding to the report, in force or set aside, and says whether it is in force.
    pub fn file(&self, pending: PendingFinding, report: &mut Report) -> bool {
        let exception = self.covering(&pending);
        let is_in_force = exception.is_none();
        match exception {
            Some(exception) => report.allowed.push(Allowed { finding: pending.finding, exception }),
            None => report.findings.push(pending.finding),
        }
        is_in_force
    }

    /// The exception that covers a finding, which then counts as used.
    pub fn covering(&self, PendingFinding { finding, within }: &PendingFinding) -> Option<Exception> {
        let mut found = None;
        for entry in self.entries.iter().filter(|entry| entry.exception.rule == finding.rule) {
            let is_at = |at: &Location, line| at.file == entry.exception.location.file && at.line == line;
            let covers = match &entry.scope {
                Scope::Everywhere => true,
                Scope::Functions(functions) => within.iter().any(|item| functions.contains(item)),
                &Scope::Line(line) => {
                    let loads = finding.trace.iter().filter(|_| finding.rule == Rule::EqUnidentified);
                    is_at(&finding.location, line) || loads.into_iter().any(|step| is_at(&step.location, line))
                }
            };
            if covers {
                entry.is_used.set(true);
                found.get_or_insert_with(|| entry.exception.clone());
            }
        }
        found
    }

    pub fn finish(&self, report: &mut Report) {
        for Entry { exception, is_used, .. } in &self.entries {
            // These are only found against a baseline.
            if !is_used.get() && !matches!(exception.rule, Rule::SurfaceWidened | Rule::PolicyWeakened) {
                let message = format!("this exception for `{}` covers no finding", exception.rule);
                report.findings.push(Finding {
                    subject: exception.rule.to_string(),
                    ..unused(message, exception.location.clone())
                });
            }
            report.exceptions.push(exception.clone());
        }
        report.findings.extend(self.void.clone());
    }
}

pub fn unused(message: String, location: Location) -> Finding {
    Finding {
        help: Some("remove it, or correct it".into()),
        ..Finding::new(Rule::PolicyUnusedAllow, message, location)
    }
}

/// `(RULE, …) REASON`
fn parse(request: &str) -> Result<(Vec<Rule>, &str), String> {
    let parts = request.trim_start().strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let (rules, reason) = parts.ok_or("its form is `// sysm: allow(RULE) REASON`")?;
    let rules = rules.split(',').map(|rule| rule.trim().parse::<Rule>().map_err(|unknown| unknown.to_string()));
    let reason = reason.trim_start_matches([' ', '\t', ':', '-']).trim_end();
    if reason.is_empty() { Err("it gives no reason".into()) } else { Ok((rules.collect::<Result<_, _>>()?, reason)) }
}
