//! One self-contained page. The template escapes everything that is put into it.

mod picture;

use super::{
    Outcome,
    text::{self, Piece},
};
use crate::{Finding, Interface, Location, Sandbox, Step, Verdict};
use askama::Template;
use picture::{Path, Picture};
use std::collections::{BTreeMap, BTreeSet, HashMap};

const MAX_STEPS: usize = 60;
/// Characters of source shown on each side of a marked range, and within it.
const MAX_CONTEXT: usize = 300;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    outcome: &'a Outcome<'a>,
    matrices: Vec<Matrix<'a>>,
    pictures: Vec<Picture>,
    findings: Vec<Card<'a>>,
}

/// A sandbox's interface functions against actions and invariants, or the trusted functions under invariants.
struct Matrix<'a> {
    sandbox: Option<&'a Sandbox>,
    actions: Vec<&'a str>,
    invariants: Vec<&'a str>,
    rows: Vec<Row<'a>>,
}

struct Row<'a> {
    name: &'a str,
    function: &'a str,
    location: &'a Location,
    interface: Option<&'a Interface>,
    verdicts: BTreeMap<&'a str, Verdict>,
}

struct Card<'a> {
    finding: &'a Finding,
    /// Why it does not count, if it does not.
    set_aside: Option<String>,
}

/// Source around a marked range.
struct Excerpt {
    before: String,
    marked: String,
    after: String,
}

pub fn check(outcome: &Outcome) -> String {
    let page = Page { outcome, matrices: matrices(outcome), pictures: pictures(outcome), findings: cards(outcome) };
    let html = page.render().expect("writing to a string cannot fail");
    text::lines(&html).replace("##[", "##&#91;").replace("::", ":&#58;") + "\n"
}

fn matrices<'a>(outcome: &Outcome<'a>) -> Vec<Matrix<'a>> {
    let mut verdicts: BTreeMap<(&Location, &str), BTreeMap<&str, Verdict>> = BTreeMap::new();
    for it in &outcome.report.obligations {
        let worst =
            verdicts.entry((&it.location, &it.function)).or_default().entry(&it.invariant).or_insert(it.verdict);
        *worst = it.verdict.max(*worst);
    }
    let mut shown = BTreeSet::new();
    let mut matrices = Vec::new();
    for sandbox in &outcome.report.surface.sandboxes {
        let rows = sandbox.interfaces.iter().map(|it| {
            let key = (&it.location, it.function.as_str());
            shown.insert(key);
            let verdicts = verdicts.get(&key).cloned().unwrap_or_default();
            Row { name: &it.name, function: &it.function, location: &it.location, interface: Some(it), verdicts }
        });
        matrices.push(Matrix::new(Some(sandbox), rows.collect()));
    }
    verdicts.retain(|key, _| !shown.contains(key));
    if !verdicts.is_empty() {
        let rows = verdicts.into_iter().map(|((location, function), verdicts)| Row {
            name: function,
            function,
            location,
            interface: None,
            verdicts,
        });
        matrices.push(Matrix::new(None, rows.collect()));
    }
    matrices
}

impl<'a> Matrix<'a> {
    fn new(sandbox: Option<&'a Sandbox>, rows: Vec<Row<'a>>) -> Matrix<'a> {
        let interfaces = rows.iter().filter_map(|row| row.interface);
        let actions: BTreeSet<&str> = interfaces.flat_map(Interface::action_names).collect();
        let invariants: BTreeSet<&str> = rows.iter().flat_map(|row| row.verdicts.keys().copied()).collect();
        Matrix { sandbox, actions: Vec::from_iter(actions), invariants: Vec::from_iter(invariants), rows }
    }

    fn has_unseen(&self) -> bool {
        self.rows.iter().any(|row| !row.unseen().is_empty())
    }
}

impl Row<'_> {
    fn verdict(&self, invariant: &str) -> Option<Verdict> {
        self.verdicts.get(invariant).copied()
    }

    /// How it reaches the action, if it does.
    fn way_to(&self, action: &str) -> Option<String> {
        let reach = self.interface?.actions.iter().find(|reach| reach.action == action)?;
        Some(reach.path.last().map_or(action.into(), |step| format!("{} ({})", step.message, step.location)))
    }

    fn unseen(&self) -> &[String] {
        self.interface.map_or(&[], |interface| &interface.unseen)
    }

    fn is_granted(&self) -> bool {
        self.interface.is_some_and(|interface| interface.granted)
    }

    fn needs_attention(&self) -> bool {
        self.verdicts.values().any(|verdict| *verdict != Verdict::Proved)
    }

    /// What the filter searches.
    fn keywords(&self) -> String {
        let actions = self.interface.map(Interface::action_names).unwrap_or_default().join(" ");
        let broken = self.verdicts.iter().filter(|(_, verdict)| **verdict != Verdict::Proved);
        let broken: String = broken.map(|(invariant, verdict)| format!(" {invariant} {verdict}")).collect();
        format!("{} {} {} {actions}{broken}", self.name, self.function, self.location.file)
    }
}

fn cards<'a>(outcome: &Outcome<'a>) -> Vec<Card<'a>> {
    let mut cards: Vec<_> =
        outcome.errors_first().into_iter().map(|finding| Card { finding, set_aside: None }).collect();
    let mut add = |finding, why: String| cards.push(Card { finding, set_aside: Some(why) });
    if let Some(baseline) = outcome.baseline {
        baseline.accepted.iter().for_each(|finding| add(finding, "accepted".into()));
        baseline.known.iter().for_each(|finding| add(finding, format!("already in {}", baseline.revision)));
    }
    outcome.report.allowed.iter().for_each(|it| add(&it.finding, format!("excepted: {}", it.exception.reason)));
    cards
}

/// One for each rule that has findings with paths, then one for each action that the interface reaches.
fn pictures(outcome: &Outcome) -> Vec<Picture> {
    let mut by_rule: BTreeMap<_, Vec<Path>> = BTreeMap::new();
    for finding in outcome.report.findings.iter().filter(|finding| !finding.trace.is_empty()) {
        by_rule.entry(&finding.rule).or_default().push(Path { start: &finding.function, steps: &finding.trace });
    }
    let mut by_action: BTreeMap<&str, Vec<Path>> = BTreeMap::new();
    for interface in outcome.report.surface.sandboxes.iter().flat_map(|sandbox| &sandbox.interfaces) {
        for reach in interface.actions.iter().filter(|reach| !reach.path.is_empty()) {
            by_action.entry(&reach.action).or_default().push(Path { start: &interface.function, steps: &reach.path });
        }
    }
    let rules = by_rule.iter().map(|(rule, paths)| Picture::new(format!("Findings of `{rule}`"), paths));
    let actions = by_action.iter().map(|(action, paths)| Picture::new(format!("Ways to `{action}`"), paths));
    rules.chain(actions).collect()
}

impl Page<'_> {
    /// For each function, the first finding in it.
    fn first_findings(&self) -> HashMap<(&str, String), usize> {
        let cards = self.findings.iter().enumerate().rev();
        cards.map(|(index, card)| ((card.finding.function.as_str(), card.finding.rule.to_string()), index)).collect()
    }
}

/// The finding that gave a row's function its verdict on an invariant.
fn finding_of(first: &HashMap<(&str, String), usize>, row: &Row, invariant: &str, verdict: &Verdict) -> Option<usize> {
    let rule = match verdict {
        Verdict::Proved => return None,
        Verdict::Unproved => crate::Rule::Unproved,
        Verdict::Violated => crate::Rule::Invariant(invariant.into()),
    };
    first.get(&(row.function, rule.to_string())).copied()
}

fn pieces(message: impl AsRef<str>) -> Vec<Piece> {
    text::pieces(message.as_ref())
}

fn shown_steps(finding: &Finding) -> Vec<(usize, &Step)> {
    let (first, skipped, last) = text::ends(&finding.trace, MAX_STEPS);
    (1..).zip(first).chain((1 + first.len() + skipped..).zip(last)).collect()
}

fn excerpt(location: &Location) -> Excerpt {
    let (source, marked) = (&location.excerpt, location.marked());
    let before = source[..marked.start].trim_start();
    Excerpt {
        before: before[before.ceil_char_boundary(before.len().saturating_sub(MAX_CONTEXT))..].into(),
        marked: text::clipped(&source[marked.clone()], MAX_CONTEXT),
        after: text::clipped(&source[marked.end..], MAX_CONTEXT),
    }
}
