//! A job summary in GitHub's Markdown.

use super::{Outcome, text};
use crate::{
    Assumption, Finding, Interface, Location, Step, Surface,
    baseline::{Baseline, Change},
};

/// GitHub drops a whole summary that is over 1 MiB.
const MAX_BYTES: usize = 1_000_000;
/// So that a long list leaves room for the sections after it.
const MAX_SECTION_BYTES: usize = MAX_BYTES / 6;
const MAX_STEPS: usize = 20;
const MAX_TEXT: usize = 2000;

pub fn check(outcome: &Outcome) -> String {
    let report = outcome.report;
    let verdict = match outcome.fails() {
        true => "failed",
        false if outcome.caveat().is_some() => "checked no invariant",
        false => "passed",
    };
    let mut page = format!("## cargo sysm {verdict} on {}\n\n", code(outcome.name));
    let facts = [outcome.totals(), outcome.verdicts()].into_iter().chain(outcome.set_aside());
    page.extend(facts.chain(outcome.caveat().map(text::sentence)).map(|fact| format!("- {}\n", prose(&fact))));

    let title = if outcome.baseline.is_some() { "New findings" } else { "Findings" };
    page += &section(title, "", outcome.errors_first().into_iter().map(finding));
    match outcome.baseline {
        Some(baseline) => {
            page += &surface_change(baseline);
            let accepted = baseline.accepted.iter();
            let accepted = accepted.map(|it| format!("- {} at {}\n", prose(&it.message), place(&it.location)));
            page += &section("Accepted", "\n", accepted);
            page += &section("New assumptions", "\n", baseline.new_assumptions.iter().map(assumption));
        }
        None => {
            page += &surface_section(&report.surface);
            page += &section("Assumptions", "\n", report.assumptions.iter().map(assumption));
        }
    }
    text::without_commands(&page)
}

pub fn surface(surface: &Surface) -> String {
    match surface.sandboxes.is_empty() {
        true => prose(&text::sentence(super::NO_SANDBOX)) + "\n",
        false => text::without_commands(surface_section(surface).trim_start()),
    }
}

/// Nothing, if there are no entries.
fn section(title: &str, head: &str, mut entries: impl Iterator<Item = String>) -> String {
    let mut body = String::new();
    while let Some(entry) = entries.next() {
        if body.len() + entry.len() > MAX_SECTION_BYTES {
            let rest = 1 + entries.count();
            body += &format!("\n*{rest} more left out, to stay within GitHub's limit on a summary's size.*\n");
            break;
        }
        body += &entry;
    }
    if body.is_empty() { body } else { format!("\n### {title}\n{head}{body}") }
}

fn finding(finding: &Finding) -> String {
    let rule = code(&finding.rule.to_string());
    let mut entry = format!("\n#### {} {rule} at {}\n\n", finding.level, place(&finding.location));
    entry += &format!("{}\n\n", prose(&text::sentence(&finding.message)));
    let excerpt = text::lines(&text::clipped(finding.location.excerpt.trim(), MAX_TEXT));
    if !excerpt.is_empty() {
        entry += &format!("<pre>{}</pre>\n\n", entities(&excerpt, "&<>\n"));
    }
    let (first, skipped, last) = text::ends(&finding.trace, MAX_STEPS);
    let describe =
        |step: &Step| format!("1. {} in {}: {}\n", place(&step.location), code(&step.function), prose(&step.message));
    entry.extend(first.iter().map(describe));
    entry.extend((skipped > 0).then(|| format!("1. … {}\n", text::counted(skipped, "more step"))));
    entry.extend(last.iter().map(describe));
    entry.extend(finding.notes.iter().map(|note| format!("\n**Note:** {}\n", prose(note))));
    entry.extend(finding.help.iter().map(|help| format!("\n**Help:** {}\n", prose(help))));
    entry.replace("\n\n\n", "\n\n") + &format!("\nFingerprint: {}\n", code(&finding.fingerprint))
}

fn surface_section(surface: &Surface) -> String {
    let rows = surface.sandboxes.iter().flat_map(|sandbox| {
        sandbox.interfaces.iter().map(|it| row(&[code(&sandbox.name), name(it), reaches(it), place(&it.location)]))
    });
    section("Surface", "\n| Sandbox | Interface | Can reach | Where |\n| --- | --- | --- | --- |\n", rows)
}

fn surface_change(baseline: &Baseline) -> String {
    let title = format!("Change in surface since {}", code(&baseline.revision));
    if baseline.surface.is_empty() {
        return format!(
            "\n### {title}\n\nNo interface function was added or removed, and each reaches the same actions.\n"
        );
    }
    let rows = baseline.surface.iter().map(|it| {
        let change = match &it.change {
            Change::Added => format!("**added**; can reach {}", reaches(&it.interface)),
            Change::Removed => "removed".into(),
            Change::Reaches { gained, lost, newly_unseen } => {
                let gained = gained.iter().map(|reach| format!("**now reaches** {}", code(&reach.action)));
                let unseen = newly_unseen.then(|| "**now reaches** unseen code".into());
                let lost = lost.iter().map(|action| format!("no longer reaches {}", code(action)));
                Vec::from_iter(gained.chain(unseen).chain(lost)).join("; ")
            }
        };
        row(&[code(&it.sandbox), name(&it.interface), change, place(&it.interface.location)])
    });
    section(&title, "\n| Sandbox | Interface | Change | Where |\n| --- | --- | --- | --- |\n", rows)
}

fn assumption(assumption: &Assumption) -> String {
    let place = assumption.location.as_ref().map(|location| format!(" ({})", place(location)));
    format!("- {}{}\n", prose(&assumption.message), place.unwrap_or_default())
}

fn name(interface: &Interface) -> String {
    code(&interface.name) + if interface.granted { " (granted by the engine)" } else { "" }
}

fn reaches(interface: &Interface) -> String {
    let mut actions: Vec<String> = interface.action_names().into_iter().map(code).collect();
    actions.extend((!interface.unseen.is_empty()).then(|| "unseen code".into()));
    if actions.is_empty() { "no action".into() } else { actions.join(", ") }
}

fn row(cells: &[String]) -> String {
    format!("| {} |\n", cells.join(" | "))
}

fn place(location: &Location) -> String {
    code(&format!("{}:{}", location.file, location.line))
}

/// What can start markup anywhere in a line, a table's cell or a formula.
const MARKUP: &str = "&<>|`\\*_[]~$#@";

fn prose(message: &str) -> String {
    let pieces = text::pieces(&text::clipped(message, MAX_TEXT));
    let prose: String = pieces
        .iter()
        .map(|piece| match piece.is_code {
            true => code(&piece.text),
            false => entities(&piece.text, MARKUP).replace("://", "&#58;//").replace("www.", "www&#46;"),
        })
        .collect();
    let prose = prose.trim_start();
    match prose.strip_prefix(['-', '+', '=']) {
        Some(_) => format!("\\{prose}"),
        None => prose.into(),
    }
}

/// A code span where that is safe even in a table, and HTML otherwise.
fn code(text: &str) -> String {
    let text = text::one_line(&text::clipped(text, MAX_TEXT));
    match text.is_empty() || text.contains(['`', '|', '<', '>', '\\']) {
        true => format!("<code>{}</code>", entities(&text, MARKUP)),
        false => format!("`{text}`"),
    }
}

fn entities(text: &str, special: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            _ if special.contains(character) => escaped += &format!("&#{};", character as u32),
            _ => escaped.push(character),
        }
    }
    escaped
}
