//! Text for a terminal, in rustc's manner.

mod explanation;
mod finding;
mod surface;

pub use explanation::{explanations, rule};

use super::{Outcome, text};
use crate::{CallGraph, Finding, Level, Resolution, Rule, Shares, Surface, Verdict};
use anstyle::{AnsiColor, Style};
use std::collections::{BTreeSet, HashMap};

/// More than this many are listed only with `-v`.
const MAX_ASSUMPTIONS: usize = 8;
/// Of the functions that are unproved for one reason, this many are named.
const MAX_ALIKE: usize = 3;

const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const RED: Style = AnsiColor::BrightRed.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::BrightGreen.on_default().bold();
const CYAN: Style = AnsiColor::BrightCyan.on_default().bold();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Findings only.
    Quiet,
    #[default]
    Normal,
    /// Every step with its source, every assumption, exception and verdict.
    Verbose,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Look {
    pub color: bool,
    pub detail: Detail,
}

impl Look {
    /// The text on one line, inert, in a style.
    fn paint(self, style: Style, text: &str) -> String {
        let text = text::one_line(text);
        if self.color { format!("{style}{text}{style:#}") } else { text }
    }

    fn note(self, text: &str) -> String {
        format!("{}: {}\n", self.paint(CYAN, "note"), text::one_line(text))
    }

    fn verdict(self, verdict: Verdict, text: &str) -> String {
        let style = match verdict {
            Verdict::Proved => GREEN,
            Verdict::Unproved => YELLOW,
            Verdict::Violated => RED,
        };
        self.paint(style, text)
    }
}

pub fn check(outcome: &Outcome, look: Look) -> String {
    let report = outcome.report;
    let mut out = String::new();
    if !report.has_policy && look.detail > Detail::Quiet {
        out.extend(report.surface.sandboxes.iter().map(|sandbox| surface::sandbox(sandbox, look) + "\n"));
    }
    // Errors come last, where the eye is when the output ends.
    for level in [Level::Warning, Level::Error] {
        let findings = report.findings.iter().filter(|finding| finding.level == level);
        out.extend(merged(findings, look).iter().map(|it| finding::render(it, look) + "\n\n"));
    }
    if look.detail == Detail::Verbose {
        out += &details(outcome, look);
    }
    if look.detail > Detail::Quiet {
        out += &assumptions(outcome, look);
        out += &closing(outcome, look);
    }
    text::without_commands(&out)
}

/// One piece of unseen code can leave hundreds of obligations unproved, so without `-v` it is shown once.
fn merged<'a>(findings: impl Iterator<Item = &'a Finding>, look: Look) -> Vec<Finding> {
    let mut groups: Vec<Vec<&Finding>> = Vec::new();
    let mut by_cause = HashMap::new();
    for finding in findings {
        let cause = finding.trace.last().filter(|_| finding.rule == Rule::Unproved && look.detail != Detail::Verbose);
        let next = groups.len();
        match cause.map_or(next, |step| *by_cause.entry((&step.location, &step.message)).or_insert(next)) {
            group if group < next => groups[group].push(finding),
            _ => groups.push(vec![finding]),
        }
    }
    let merge = |group: Vec<&Finding>| {
        let (mut first, others) = (group[0].clone(), &group[1..]);
        let functions: BTreeSet<&str> = others.iter().map(|other| &*other.function).collect();
        let mut names = Vec::from_iter(functions.iter().take(MAX_ALIKE).map(|function| format!("`{function}`")));
        names.extend((functions.len() > MAX_ALIKE).then(|| format!("and {} more", functions.len() - MAX_ALIKE)));
        if !others.is_empty() {
            let others = text::counted(others.len(), "more warning");
            first.notes.push(format!("`-v` shows {others} with this cause, in {}", names.join(", ")));
        }
        first
    };
    groups.into_iter().map(merge).collect()
}

/// One line, for when the report itself goes elsewhere.
pub fn summary(outcome: &Outcome) -> String {
    let parts = [outcome.totals(), outcome.verdicts()].into_iter().chain(outcome.caveat().map(String::from));
    Vec::from_iter(parts).join("; ")
}

pub fn surface(surface: &Surface, look: Look) -> String {
    if surface.sandboxes.is_empty() {
        return look.note(super::NO_SANDBOX);
    }
    let tables: Vec<String> = surface.sandboxes.iter().map(|sandbox| surface::sandbox(sandbox, look)).collect();
    text::without_commands(&tables.join("\n"))
}

/// Each function, then its calls.
pub fn graph(graph: &CallGraph, look: Look) -> String {
    let mut calls: Vec<_> = graph.calls.iter().collect();
    calls.sort_by_key(|call| &call.caller);
    let mut out = String::new();
    for calls in calls.chunk_by(|a, b| a.caller == b.caller) {
        out += &(look.paint(BOLD, &calls[0].caller) + "\n");
        for call in calls {
            let targets = if call.targets.is_empty() { format!("{}?", call.name) } else { call.targets.join(", ") };
            let mut remark = format!("{}:{}", call.file, call.line);
            remark.extend((call.resolution != Resolution::Exact).then(|| format!(", {}", call.resolution.name())));
            remark.extend(call.reason.iter().map(|reason| format!(": {reason}")));
            out += &format!("  -> {}  {}\n", text::one_line(&targets), look.paint(DIM, &remark));
        }
    }
    text::without_commands(&out)
}

/// "120 calls: 95.0% exact, 2.5% dispatch, 1.7% guess, 0.8% unknown"
pub fn shares(shares: Shares) -> String {
    let parts = shares.kinds().map(|(kind, calls)| format!("{:.1}% {kind}", shares.percent(calls)));
    format!("{}: {}", text::counted(shares.total(), "call"), parts.join(", "))
}

fn details(outcome: &Outcome, look: Look) -> String {
    let mut out = String::new();
    for obligations in outcome.report.obligations.chunk_by(|a, b| a.invariant == b.invariant) {
        out += &(look.paint(BOLD, &format!("invariant {}", obligations[0].invariant)) + "\n");
        for it in obligations {
            let verdict = look.verdict(it.verdict, &format!("{:8}", it.verdict));
            let reason = it.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            out += &format!("  {verdict}  {}{}\n", text::one_line(&it.function), look.paint(DIM, &reason));
        }
        out += "\n";
    }
    for allowed in &outcome.report.allowed {
        let (finding, reason) = (&allowed.finding, &allowed.exception.reason);
        out += &look.note(&format!("`{}` is excepted at {}: {reason}", finding.rule, finding.location));
    }
    out
}

fn assumptions(outcome: &Outcome, look: Look) -> String {
    let assumptions = &outcome.report.assumptions;
    if assumptions.is_empty() {
        return String::new();
    }
    let shown = if look.detail == Detail::Verbose { assumptions.len() } else { MAX_ASSUMPTIONS };
    let mut out = look.note(&format!("the verdicts rest on {}", text::counted(assumptions.len(), "assumption")));
    for assumption in assumptions.iter().take(shown) {
        let place = assumption.location.as_ref().map(|place| format!(" ({place})")).unwrap_or_default();
        out += &format!("  - {}{}\n", text::one_line(&assumption.message), look.paint(DIM, &place));
    }
    if assumptions.len() > shown {
        out += &format!("  - and {} more, which `-v` lists\n", assumptions.len() - shown);
    }
    out + "\n"
}

fn closing(outcome: &Outcome, look: Look) -> String {
    let mut out = String::new();
    let set_aside = outcome.set_aside();
    out.extend((!set_aside.is_empty()).then(|| look.note(&set_aside.join("; "))));
    out.extend(outcome.shares.map(|counts| look.note(&shares(counts))));
    out.extend(outcome.caveat().map(|caveat| look.note(caveat)));
    if let Some(finding) = outcome.errors_first().first() {
        out += &look.note(&format!("`cargo sysm explain {}` says more about this rule", finding.rule));
    }
    let report = outcome.report;
    if !report.has_policy && report.obligations.is_empty() && report.findings.is_empty() {
        return out;
    }
    let status = match outcome.fails() {
        true => look.paint(RED, "failed"),
        false if report.findings.is_empty() && outcome.caveat().is_none() => look.paint(GREEN, "passed"),
        false => look.paint(YELLOW, "finished"),
    };
    out + &format!("{status}: {}; {}\n", outcome.totals(), outcome.verdicts())
}
