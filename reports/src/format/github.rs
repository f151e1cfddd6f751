//! Workflow commands that GitHub shows as annotations.

use super::{Outcome, Repository, text};
use crate::{Finding, Level};

/// GitHub annotates this many of each level for a step. The rest still show in the log.
const SHOWN_PER_LEVEL: usize = 10;
/// GitHub cuts a message at 4,096 characters.
const MAX_MESSAGE: usize = 4000;
const MAX_STEPS: usize = 12;

pub fn check(outcome: &Outcome, repository: &Repository) -> String {
    let mut commands: String = outcome.errors_first().into_iter().map(|it| annotation(it, repository)).collect();
    let hidden: usize =
        [Level::Error, Level::Warning].map(|level| outcome.count(level).saturating_sub(SHOWN_PER_LEVEL)).iter().sum();
    let overflow = (hidden > 0).then(|| {
        let hidden = text::counted(hidden, "more finding");
        format!("GitHub annotates {SHOWN_PER_LEVEL} findings of each level; this step's log has {hidden}")
    });
    for notice in overflow.as_deref().into_iter().chain(outcome.caveat()) {
        commands += &format!("::notice title=cargo sysm::{}\n", data(notice));
    }
    commands
}

fn annotation(finding: &Finding, repository: &Repository) -> String {
    let anchor = repository.anchor(finding);
    let place = &anchor.location;
    let mut properties = format!("file={},line={},endLine={}", property(&anchor.path), place.line, place.end_line);
    if place.line == place.end_line {
        properties += &format!(",col={},endColumn={}", place.column, place.end_column);
    }

    let mut lines = vec![anchor.reword(&finding.message, &finding.location)];
    let (first, skipped, last) = text::ends(&finding.trace, MAX_STEPS);
    let describe = |step: &crate::Step| format!("  {}:{}: {}", step.location.file, step.location.line, step.message);
    lines.extend(first.iter().map(describe));
    lines.extend((skipped > 0).then(|| format!("  … {}", text::counted(skipped, "more step"))));
    lines.extend(last.iter().map(describe));
    lines.extend(finding.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(finding.help.iter().map(|help| format!("help: {help}")));
    let message = lines.iter().map(|line| text::one_line(line)).collect::<Vec<_>>().join("\n");

    let title = property(&finding.rule.to_string());
    format!("::{} {properties},title={title}::{}\n", finding.level, data(&text::clipped(&message, MAX_MESSAGE)))
}

fn data(text: &str) -> String {
    text::without_old_commands(&text::lines(text)).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
