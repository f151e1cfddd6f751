//! One finding: its source, the path down to the action, and what to do.

use super::{DIM, Detail, Look};
use crate::{Finding, Level, Location, Rule, Step, format::text};
use annotate_snippets::{Annotation, AnnotationKind, Group, Level as Title, Renderer, Snippet};

/// Longer paths lose their middle, except with `-v`.
const MAX_STEPS: usize = 12;

/// Ends a path that has its line and column already. Those that the renderer adds count from the start of an excerpt,
/// which may have been cut. It is a noncharacter, so no text needs it.
const PLACED: char = '\u{fdd0}';

pub(super) fn render(finding: &Finding, look: Look) -> String {
    let title = match finding.level {
        Level::Error => Title::ERROR,
        Level::Warning => Title::WARNING,
    };
    let title = title.primary_title(text::one_line(&finding.message)).id(text::one_line(&finding.rule.to_string()));
    let mut groups = vec![title.element(snippet(&finding.location, AnnotationKind::Primary, label(finding)))];

    let further = || finding.trace.iter().filter(|step| step.location != finding.location);
    let mut footer = Vec::new();
    if look.detail == Detail::Verbose {
        groups.extend(further().map(step_with_source));
    } else {
        let action = finding.trace.last().filter(|step| step.location != finding.location);
        groups.extend(action.map(step_with_source));
        if further().count() > usize::from(action.is_some()) {
            footer.push(Title::NOTE.with_name("path").message(path(&finding.trace, look)));
        }
    }
    footer.extend(finding.notes.iter().map(|note| Title::NOTE.message(text::one_line(note))));
    if look.detail == Detail::Verbose || matches!(finding.rule, Rule::SurfaceWidened | Rule::PolicyWeakened) {
        footer.push(Title::NOTE.with_name("fingerprint").message(&finding.fingerprint));
    }
    footer.extend(finding.help.iter().map(|help| Title::HELP.message(text::one_line(help))));
    let last = groups.pop().map(|group| group.elements(footer));
    groups.extend(last);

    let renderer = if look.color { Renderer::styled() } else { Renderer::plain() };
    let rendered = renderer.render(&groups);
    let mut parts = rendered.split(PLACED);
    let first = parts.next().into_iter();
    first.chain(parts.map(|rest| rest.trim_start_matches(|it: char| it == ':' || it.is_ascii_digit()))).collect()
}

fn label(finding: &Finding) -> Option<&str> {
    let step = finding.trace.iter().rfind(|step| step.location == finding.location);
    finding.label.as_deref().or(step.map(|step| &*step.message))
}

fn step_with_source(step: &Step) -> Group<'_> {
    let title = Title::NOTE.primary_title(text::one_line(&format!("in `{}`", step.function)));
    title.element(snippet(&step.location, AnnotationKind::Primary, Some(&step.message)))
}

fn snippet(location: &Location, kind: AnnotationKind, label: Option<&str>) -> Snippet<'static, Annotation<'static>> {
    let shown = Location { excerpt: text::lines(&location.excerpt), ..location.clone() };
    let annotation = kind.span(shown.marked()).label(label.map(text::one_line));
    let path =
        text::one_line(&if location.skipped == 0 { location.file.clone() } else { format!("{location}{PLACED}") });
    Snippet::source(shown.excerpt).line_start(location.line as usize).path(path).annotation(annotation)
}

/// The steps, under the name of each function that they pass through.
fn path(trace: &[Step], look: Look) -> String {
    let (first, skipped, last) = text::ends(trace, MAX_STEPS);
    let mut lines = Vec::new();
    for (steps, skipped) in [(first, skipped), (last, 0)] {
        for steps in steps.chunk_by(|a, b| a.function == b.function) {
            lines.push(text::one_line(&steps[0].function));
            lines.extend(steps.iter().map(|step| {
                let place = look.paint(DIM, &format!("({})", step.location));
                format!("  {} {place}", text::one_line(&step.message))
            }));
        }
        lines.extend((skipped > 0).then(|| format!("… {}, which `-v` shows", text::counted(skipped, "more step"))));
    }
    lines.join("\n")
}
