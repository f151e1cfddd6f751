//! `[[allow]]` and `// sysm: allow(RULE) REASON`: which findings they set aside, and which of them are unused.

use crate::{places::Places, policy::Resolved, sandbox::Sandbox};
use sysm_calculus::Span;
use sysm_reports::{Allowed, Exception, Finding, Location, Report, Rule};
use sysm_semantics::names::ItemId;
use sysm_syntax::SourceFile;

const MARKER: &str = "sysm:";

pub struct Exceptions<'e> {
    entries: Vec<Entry<'e>>,
    /// Comments that look like exceptions and have no force.
    void: Vec<Finding>,
}

struct Entry<'e> {
    exception: Exception,
    reach: Reach<'e>,
    is_used: bool,
}

enum Reach<'e> {
    Everywhere,
    Functions(&'e [ItemId]),
    /// This line of the comment's own file.
    Line(u32),
}

impl<'e> Exceptions<'e> {
    /// Reads the comments of every workspace file that has been loaded.
    pub fn gather(resolved: &'e Resolved, sandboxes: &[Sandbox], places: Places<'_>) -> Exceptions<'e> {
        let mut exceptions = Exceptions { entries: Vec::new(), void: Vec::new() };
        for listed in &resolved.exceptions {
            let Ok(rule) = listed.rule.parse() else { continue };
            let exception = Exception {
                rule,
                reason: listed.reason.clone(),
                location: places.of_place(listed.place),
                inline: false,
            };
            let reach = listed.within.as_deref().map_or(Reach::Everywhere, Reach::Functions);
            exceptions.entries.push(Entry { exception, reach, is_used: false });
        }
        let untrusted: Vec<Span> = sandboxes.iter().flat_map(|sandbox| &sandbox.untrusted_source).copied().collect();
        let mut files = places.items.sources().files();
        files.retain(|file| {
            file.text().contains(MARKER) && places.is_in_workspace(Span { file: file.id(), start: 0, end: 0 })
        });
        files.sort_by(|a, b| a.path().cmp(b.path()));
        for file in files {
            exceptions.read(&file, &untrusted, places);
        }
        exceptions
    }

    fn read(&mut self, file: &SourceFile, untrusted: &[Span], places: Places<'_>) {
        for span in file.line_comments() {
            let comment = &file.text()[span.start as usize..span.end as usize];
            let Some(request) = comment.trim_start_matches('/').trim_start().strip_prefix(MARKER) else { continue };
            let Some(request) = request.trim_start().strip_prefix("allow") else { continue };
            let location = places.of_span_or_policy(span);
            match parse(request) {
                _ if untrusted.iter().any(|source| source.contains(span)) => {
                    self.void.push(unused("an exception has no force in untrusted source".into(), location));
                }
                Ok((rules, reason)) => self.entries.extend(rules.into_iter().map(|rule| Entry {
                    exception: Exception { rule, reason: reason.into(), location: location.clone(), inline: true },
                    reach: Reach::Line(covered_line(file, &location)),
                    is_used: false,
                })),
                Err(fault) => self.void.push(unused(format!("this exception has no force: {fault}"), location)),
            }
        }
    }

    /// Adds a finding to the report, in force or set aside, and says whether it is in force.
    pub fn file(&mut self, finding: Finding, within: &[ItemId], report: &mut Report) -> bool {
        match self.covering(&finding, within) {
            Some(exception) => report.allowed.push(Allowed { finding, exception }),
            None => {
                report.findings.push(finding);
                return true;
            }
        }
        false
    }

    /// The exception that covers a finding, which then counts as used.
    pub fn covering(&mut self, finding: &Finding, within: &[ItemId]) -> Option<Exception> {
        let mut found = None;
        for entry in self.entries.iter_mut().filter(|entry| entry.exception.rule == finding.rule) {
            let is_at = |at: &Location, line| at.file == entry.exception.location.file && at.line == line;
            let covers = match entry.reach {
                Reach::Everywhere => true,
                Reach::Functions(functions) => within.iter().any(|item| functions.contains(item)),
                Reach::Line(line) => {
                    let loads = finding.trace.iter().filter(|_| finding.rule == Rule::EqUnidentified);
                    is_at(&finding.location, line) || loads.into_iter().any(|step| is_at(&step.location, line))
                }
            };
            if covers {
                entry.is_used = true;
                found.get_or_insert_with(|| entry.exception.clone());
            }
        }
        found
    }

    pub fn finish(self, report: &mut Report) {
        for Entry { exception, is_used, .. } in self.entries {
            // These are only found against a baseline.
            if !is_used && !matches!(exception.rule, Rule::SurfaceWidened | Rule::PolicyWeakened) {
                let message = format!("this exception for `{}` covers no finding", exception.rule);
                report.findings.push(Finding {
                    subject: exception.rule.to_string(),
                    ..unused(message, exception.location.clone())
                });
            }
            report.exceptions.push(exception);
        }
        report.findings.extend(self.void);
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

/// The comment's own line if code stands before it, and otherwise the next line that is no comment.
fn covered_line(file: &SourceFile, comment: &Location) -> u32 {
    (comment.line..).find(|line| !file.line(*line).trim_start().starts_with("//")).unwrap_or(comment.line)
}
