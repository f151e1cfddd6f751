//! Compares a report with that of an earlier revision.

use crate::{
    Allowed, Assumption, Exception, Finding, Interface, Level, Origin, Reach, Report, Rule, Sandbox,
    model::fingerprint::without_modules,
};
use std::collections::{HashMap, VecDeque};

/// What the comparison took out of the report, and what changed.
#[derive(Clone, Debug, Default)]
pub struct Baseline {
    /// As the user named it.
    pub revision: String,
    /// Current findings that the baseline has too.
    pub known: Vec<Finding>,
    /// How many of the baseline's findings are gone.
    pub fixed: usize,
    /// Findings that `--accept` set aside.
    pub accepted: Vec<Finding>,
    pub surface: Vec<SurfaceChange>,
    pub new_assumptions: Vec<Assumption>,
}

#[derive(Clone, Debug)]
pub struct SurfaceChange {
    pub sandbox: String,
    /// As it is now, or as it was if it is gone.
    pub interface: Interface,
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    Added,
    Removed,
    Reaches { gained: Vec<Reach>, lost: Vec<String>, newly_unseen: bool },
}

/// A change that a reviewer has accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Acceptance {
    Rule(Rule),
    Fingerprint(String),
}

impl Acceptance {
    fn covers(&self, finding: &Finding) -> bool {
        match self {
            Acceptance::Rule(rule) => *rule == finding.rule,
            Acceptance::Fingerprint(fingerprint) => *fingerprint == finding.fingerprint,
        }
    }
}

/// The other side of a comparison.
pub struct Comparison<'a> {
    pub revision: &'a str,
    pub before: &'a Report,
    /// How the policy's own text was loosened.
    pub weakenings: Vec<Finding>,
    /// Whether an `[[allow]]` table applies within the function of this name.
    pub applies_within: &'a dyn Fn(&Exception, &str) -> bool,
    pub acceptances: &'a [Acceptance],
}

impl Comparison<'_> {
    /// Leaves in the report only the findings that are new, with those about the change itself added.
    pub fn apply(self, mut report: Report) -> (Report, Baseline) {
        let surface = surface_changes(self.before, &report);
        for finding in surface.iter().flat_map(widenings) {
            match report.exceptions.iter().find(|exception| self.excepts(exception, &finding)) {
                Some(exception) => report.allowed.push(Allowed { finding, exception: exception.clone() }),
                None => report.findings.push(finding),
            }
        }
        report.findings.extend(new_inline_exceptions(self.before, &report));
        report.findings.extend(self.weakenings);
        let mut report = report.finish();

        let partners = pair(&self.before.findings, &report.findings, FINDING_KEYS);
        let mut baseline = Baseline { revision: self.revision.into(), surface, ..Baseline::default() };
        for (finding, partner) in std::mem::take(&mut report.findings).into_iter().zip(partners) {
            let is_about_change = matches!(finding.rule, Rule::SurfaceWidened | Rule::PolicyWeakened);
            if partner.is_some() {
                baseline.known.push(finding);
            } else if is_about_change && self.acceptances.iter().any(|acceptance| acceptance.covers(&finding)) {
                baseline.accepted.push(finding);
            } else {
                report.findings.push(finding);
            }
        }
        let excepted: Vec<Finding> = report.allowed.iter().map(|allowed| allowed.finding.clone()).collect();
        let remaining = pair(&[&baseline.known[..], &excepted].concat(), &self.before.findings, FINDING_KEYS);
        baseline.fixed = remaining.iter().filter(|partner| partner.is_none()).count();
        baseline.new_assumptions =
            unpaired(&self.before.assumptions, &report.assumptions, &[|assumption| portable(&assumption.message)])
                .cloned()
                .collect();
        (report, baseline)
    }

    fn excepts(&self, exception: &Exception, finding: &Finding) -> bool {
        let (comment, place) = (&exception.location, &finding.location);
        exception.rule == finding.rule
            && match exception.inline {
                true => comment.file == place.file && (comment.line..=comment.line + 1).contains(&place.line),
                false => (self.applies_within)(exception, &finding.function),
            }
    }
}

/// Ways to recognise the same thing in two revisions, the strictest first.
type Keys<'a, T> = &'a [fn(&T) -> String];

const FINDING_KEYS: Keys<Finding> = &[
    |it| format!("{} {} {} {}", it.rule, it.function, it.subject, it.location.words),
    |it| format!("{} {} {} {}", it.rule, portable(&it.function), portable(&it.subject), it.location.words),
    |it| format!("{} {} {}", it.rule, it.function, it.subject),
];

const INTERFACE_KEYS: Keys<Interface> = &[
    |it| format!("{} {} {} {:?}", it.granted, it.name, it.function, it.action_names()),
    |it| format!("{} {} {} {:?}", it.granted, portable(&it.name), portable(&it.function), it.action_names()),
    |it| format!("{} {} {}", it.granted, it.name, it.function),
    |it| format!("{} {} {}", it.granted, portable(&it.name), portable(&it.function)),
    |it| format!("{} {}", it.granted, it.name),
];

/// A name without what moving code changes: its modules and the numbers of its closures.
fn portable(name: &str) -> String {
    let mut in_braces = false;
    let mut name = without_modules(name);
    name.retain(|character| {
        in_braces = character == '{' || (in_braces && character != '}');
        !(in_braces && character.is_ascii_digit())
    });
    name
}

/// For each of `after`, the index of its partner in `before`. Nothing has two partners.
fn pair<T>(before: &[T], after: &[T], keys: Keys<T>) -> Vec<Option<usize>> {
    let mut partners = vec![None; after.len()];
    let mut taken = vec![false; before.len()];
    for key in keys {
        let mut free: HashMap<String, VecDeque<usize>> = HashMap::new();
        for (index, old) in before.iter().enumerate().filter(|(index, _)| !taken[*index]) {
            free.entry(key(old)).or_default().push_back(index);
        }
        for (new, partner) in after.iter().zip(&mut partners).filter(|(_, partner)| partner.is_none()) {
            *partner = free.get_mut(&key(new)).and_then(VecDeque::pop_front).inspect(|index| taken[*index] = true);
        }
    }
    partners
}

/// Those of `after` that have no partner in `before`.
fn unpaired<'a, T>(before: &[T], after: &'a [T], keys: Keys<T>) -> impl Iterator<Item = &'a T> + use<'a, T> {
    after.iter().zip(pair(before, after, keys)).filter(|(_, partner)| partner.is_none()).map(|(new, _)| new)
}

fn surface_changes(before: &Report, after: &Report) -> Vec<SurfaceChange> {
    let (before, after) = (&before.surface.sandboxes, &after.surface.sandboxes);
    let keys: Keys<Sandbox> = &[|sandbox| sandbox.name.clone(), |sandbox| format!("{:?}", sandbox.engine)];
    let partners = pair(before, after, keys);
    let mut changes = Vec::new();
    for (new, partner) in after.iter().zip(&partners) {
        let old = partner.map_or(&[][..], |index| &before[index].interfaces);
        changes.extend(interface_changes(&new.name, old, &new.interfaces));
    }
    for (_, old) in before.iter().enumerate().filter(|(index, _)| !partners.contains(&Some(*index))) {
        changes.extend(interface_changes(&old.name, &old.interfaces, &[]));
    }
    changes
}

fn interface_changes(sandbox: &str, before: &[Interface], after: &[Interface]) -> Vec<SurfaceChange> {
    let mut changes = Vec::new();
    let mut record = |interface: &Interface, change| {
        changes.push(SurfaceChange { sandbox: sandbox.into(), interface: interface.clone(), change });
    };
    let mut kept = vec![false; before.len()];
    for (new, partner) in after.iter().zip(pair(before, after, INTERFACE_KEYS)) {
        let Some(index) = partner else {
            record(new, Change::Added);
            continue;
        };
        kept[index] = true;
        let old = &before[index];
        let keys: Keys<Reach> = &[|reach| reach.action.clone(), |reach| portable(&reach.action)];
        let gained: Vec<Reach> = unpaired(&old.actions, &new.actions, keys).cloned().collect();
        let lost: Vec<String> = unpaired(&new.actions, &old.actions, keys).map(|reach| reach.action.clone()).collect();
        let newly_unseen = old.unseen.is_empty() && !new.unseen.is_empty();
        if !gained.is_empty() || !lost.is_empty() || newly_unseen {
            record(new, Change::Reaches { gained, lost, newly_unseen });
        }
    }
    before.iter().zip(kept).filter(|(_, kept)| !kept).for_each(|(old, _)| record(old, Change::Removed));
    changes
}

fn widenings(change: &SurfaceChange) -> Vec<Finding> {
    let SurfaceChange { sandbox, interface, change } = change;
    let name = &interface.name;
    let finding = |message: String, subject: String| Finding {
        function: interface.function.clone(),
        subject: format!("{sandbox} {name} {subject}"),
        help: Some("if this is intended, accept it with `--accept surface/widened`".into()),
        ..Finding::new(Rule::SurfaceWidened, message, interface.location.clone())
    };
    match change {
        Change::Removed => Vec::new(),
        Change::Added => {
            let actions = interface.action_names().join("`, `");
            let message = match interface.granted {
                true => format!("sandbox `{sandbox}` has a new grant, `{name}`"),
                false => format!("sandbox `{sandbox}` has a new interface function, `{name}`"),
            };
            let label = (!actions.is_empty()).then(|| format!("can reach `{actions}`"));
            vec![Finding { label, ..finding(message, actions) }]
        }
        Change::Reaches { gained, newly_unseen, .. } => {
            let new_actions = gained.iter().map(|Reach { action, path }| {
                let message = format!("`{name}` in sandbox `{sandbox}` can now reach `{action}`");
                let start = path.first().map(|step| &step.location).filter(|place| place.origin == Origin::Workspace);
                let location = start.unwrap_or(&interface.location).clone();
                Finding { location, trace: path.clone(), ..finding(message, action.clone()) }
            });
            let unseen = newly_unseen.then(|| {
                let message = format!("`{name}` in sandbox `{sandbox}` now reaches code that cannot be seen");
                Finding { level: Level::Warning, notes: interface.unseen.clone(), ..finding(message, "unseen".into()) }
            });
            new_actions.chain(unseen).collect()
        }
    }
}

/// An inline exception, and the code that it applies to.
struct InlineException<'a> {
    exception: &'a Exception,
    /// Empty if it applies to nothing.
    function: &'a str,
}

/// A comment that moves to another function is as new as one that was just written.
fn new_inline_exceptions(before: &Report, after: &Report) -> Vec<Finding> {
    fn inline(report: &Report) -> Vec<InlineException<'_>> {
        let comments = report.exceptions.iter().filter(|exception| exception.inline);
        comments
            .map(|exception| {
                let excepted = report.allowed.iter().find(|allowed| allowed.exception == *exception);
                let excepted = excepted.filter(|allowed| allowed.finding.rule != Rule::SurfaceWidened);
                InlineException { exception, function: excepted.map_or("", |allowed| &allowed.finding.function) }
            })
            .collect()
    }
    let (before, after) = (inline(before), inline(after));
    let keys: Keys<InlineException> = &[
        |it| format!("{} {} {}", it.exception.rule, it.function, it.exception.reason),
        |it| format!("{} {}", it.exception.rule, portable(it.function)),
    ];
    let fell_idle = |new: &InlineException| {
        let count = |all: &[InlineException]| {
            let alike = |other: &Exception| other.rule == new.exception.rule && other.reason == new.exception.reason;
            all.iter().filter(|other| alike(other.exception)).count()
        };
        new.function.is_empty() && count(&after) <= count(&before)
    };
    unpaired(&before, &after, keys)
        .filter(|new| !fell_idle(new))
        .map(|&InlineException { exception, function }| Finding {
            function: function.into(),
            subject: exception.rule.to_string(),
            notes: vec![format!("the reason given: {}", exception.reason)],
            ..weakening(format!("there is a new exception to `{}`", exception.rule), exception.location.clone())
        })
        .collect()
}

/// A `policy/weakened` finding.
pub fn weakening(message: String, location: crate::Location) -> Finding {
    Finding {
        subject: message.clone(),
        help: Some("if this is intended, accept it with `--accept policy/weakened`".into()),
        ..Finding::new(Rule::PolicyWeakened, message, location)
    }
}
