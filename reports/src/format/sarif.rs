//! SARIF 2.1.0, within what GitHub code scanning accepts.

use super::{Outcome, Repository, json, repository::Anchor, text};
use crate::{Finding, Invariant, Level, Rule, Step, rules::RuleText};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_sarif::sarif;
use std::collections::{BTreeMap, BTreeSet};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// GitHub reads only its own key, and warns of any value there that it did not compute.
const FINGERPRINT_KEY: &str = "sysm/v1";

/// GitHub drops the results past this many.
const MAX_RESULTS: usize = 5000;
const MAX_STEPS_PER_RESULT: usize = 100;
/// Keeps the file well under GitHub's 10 MB when gzipped.
const MAX_STEPS: usize = 50_000;
const MAX_DESCRIPTION: usize = 1024;
const MAX_NAME: usize = 255;
const MAX_MESSAGE: usize = 2000;
/// The severity of an invariant or identity whose findings are warnings; from 7.0 up, an alert fails a pull request.
const WARNING_SEVERITY: &str = "5.0";

const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Holds every current finding, new or not: GitHub closes an alert that an upload lacks.
pub fn check(outcome: &Outcome, repository: &Repository) -> String {
    let (mut findings, max_steps, notices) = within_limits(outcome);
    findings.sort_by_key(|finding| (&finding.location, &finding.rule));

    let invariants = &outcome.report.invariants;
    let mut rules: BTreeSet<Rule> = Rule::FIXED.into_iter().collect();
    rules.extend(findings.iter().map(|finding| finding.rule.clone()));
    let rules = Vec::from_iter(rules);
    let descriptors = rules.iter().map(|rule| {
        let levels = findings.iter().filter(|finding| finding.rule == *rule).map(|finding| finding.level);
        let invariant = invariants.iter().find(|it| matches!(rule, Rule::Invariant(name) if *name == it.name));
        descriptor(rule, levels.min().unwrap_or(rule.default_level()), invariant)
    });
    let results = findings.iter().map(|finding| sarif::Result {
        rule_index: rules.binary_search(&finding.rule).ok().map(|index| index as i64),
        ..result(finding, repository, max_steps)
    });
    let notifications = notices.iter().map(String::as_str).chain(outcome.caveat()).map(|notice| {
        sarif::Notification::builder().level("warning").message(message(&text::sentence(notice))).build()
    });

    let driver = sarif::ToolComponent::builder()
        .name("cargo-sysm")
        .semantic_version(env!("CARGO_PKG_VERSION"))
        .rules(Vec::from_iter(descriptors))
        .build();
    let invocation = sarif::Invocation::builder()
        .execution_successful(true)
        .tool_execution_notifications(Vec::from_iter(notifications))
        .build();
    let run = sarif::Run::builder()
        .tool(sarif::Tool::builder().driver(driver).build())
        .invocations([invocation])
        .column_kind("unicodeCodePoints")
        .results(Vec::from_iter(results))
        .build();
    json::write(&sarif::Sarif::builder().schema(SCHEMA).version("2.1.0").runs([run]).build())
}

/// What [`check`] has to cut.
pub fn notices(outcome: &Outcome) -> Vec<String> {
    within_limits(outcome).2
}

/// The findings to keep, how many steps of each path to keep, and a notice for each cut.
fn within_limits<'a>(outcome: &Outcome<'a>) -> (Vec<&'a Finding>, usize, Vec<String>) {
    let mut findings = outcome.errors_first();
    findings.extend(outcome.baseline.iter().flat_map(|baseline| &baseline.known));
    findings.sort_by_key(|finding| finding.level);
    let mut notices = Vec::new();
    if findings.len() > MAX_RESULTS {
        let total = findings.len();
        notices.push(format!(
            "the SARIF holds the {MAX_RESULTS} most severe of {total} findings, which is GitHub's limit"
        ));
        findings.truncate(MAX_RESULTS);
    }
    let total_steps = |limit: usize| findings.iter().map(|finding| finding.trace.len().min(limit)).sum::<usize>();
    let max_steps = (2..=MAX_STEPS_PER_RESULT).rev().find(|limit| total_steps(*limit) <= MAX_STEPS).unwrap_or(2);
    let shortened = findings.iter().filter(|finding| finding.trace.len() > max_steps).count();
    if shortened > 0 {
        notices.push(format!("the SARIF shortens {} to {max_steps} steps", text::counted(shortened, "path")));
    }
    (findings, max_steps, notices)
}

fn descriptor(rule: &Rule, level: Level, invariant: Option<&Invariant>) -> sarif::ReportingDescriptor {
    let rule_text = RuleText::of(rule);
    let summary = invariant.map_or(rule_text.summary().into(), |invariant| {
        let statement = format!("the policy demands: {}", invariant.statement);
        text::sentence(invariant.description.as_ref().unwrap_or(&statement))
    });
    let description = |text: &str| {
        // Clipped to half, since escaping can double the length.
        sarif::MultiformatMessageString::builder().text(plain(&text::clipped(text, MAX_DESCRIPTION / 2))).build()
    };
    let help = sarif::MultiformatMessageString::builder().text(rule_text.body()).markdown(rule_text.body()).build();
    let severity = if level > rule.default_level() { WARNING_SEVERITY } else { rule_text.security_severity };
    let properties = [("security-severity", severity), ("precision", rule_text.precision)];
    let properties = sarif::PropertyBag::builder()
        .tags(["security", "sandbox"].map(String::from))
        .additional_properties(properties.map(|(key, value)| (key.to_owned(), value.into())))
        .build();
    sarif::ReportingDescriptor::builder()
        .id(text::one_line(&rule.to_string()))
        .name(pascal_case(&rule.to_string()))
        .short_description(description(&summary))
        .full_description(description(rule_text.meaning()))
        .help(help)
        .default_configuration(sarif::ReportingConfiguration::builder().level(level.to_string()).build())
        .properties(properties)
        .build()
}

fn pascal_case(id: &str) -> String {
    let words = id.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    text::clipped(&String::from_iter(words.map(|word| word[..1].to_uppercase() + &word[1..])), MAX_NAME)
}

fn result(finding: &Finding, repository: &Repository, max_steps: usize) -> sarif::Result {
    let anchor = repository.anchor(finding);
    let headline = anchor.reword(&finding.message, &finding.location);
    let sentences = [&headline].into_iter().chain(&finding.notes).chain(&finding.help).map(|part| text::sentence(part));
    let level = match finding.level {
        Level::Error => sarif::ResultLevel::Error,
        Level::Warning => sarif::ResultLevel::Warning,
    };
    let result = sarif::Result::builder()
        .rule_id(text::one_line(&finding.rule.to_string()))
        .level(level)
        .message(message(&Vec::from_iter(sentences).join(" ")))
        .locations([location(&anchor, &finding.function)])
        .partial_fingerprints(BTreeMap::from([(FINGERPRINT_KEY.into(), finding.fingerprint.clone())]))
        .build();
    let flow = (!finding.trace.is_empty()).then(|| vec![code_flow(&finding.trace, anchor, repository, max_steps)]);
    sarif::Result { code_flows: flow, ..result }
}

/// A step outside the repository is shown at the last place inside it.
fn code_flow(trace: &[Step], mut anchor: Anchor, repository: &Repository, max_steps: usize) -> sarif::CodeFlow {
    let (first, skipped, last) = text::ends(trace, max_steps);
    let steps = first.iter().chain(last).enumerate().map(|(index, step)| {
        if let Some(inside) = repository.find(&step.location) {
            anchor = inside;
        }
        let mut words = anchor.reword(&step.message, &step.location);
        if index == first.len() {
            words = format!("after {}: {words}", text::counted(skipped, "more step"));
        }
        let location = sarif::Location { message: Some(message(&words)), ..location(&anchor, &step.function) };
        sarif::ThreadFlowLocation::builder().location(location).build()
    });
    let thread = sarif::ThreadFlow::builder().locations(Vec::from_iter(steps)).build();
    sarif::CodeFlow::builder().thread_flows([thread]).build()
}

fn location(anchor: &Anchor, function: &str) -> sarif::Location {
    let place = &anchor.location;
    let uri = utf8_percent_encode(&anchor.path, ESCAPED_IN_URI).to_string();
    let region = sarif::Region::builder()
        .start_line(place.line)
        .start_column(place.column)
        .end_line(place.end_line)
        .end_column(place.end_column)
        .build();
    let physical = sarif::PhysicalLocation::builder()
        .artifact_location(sarif::ArtifactLocation::builder().uri(uri).build())
        .region(region)
        .build();
    let logical = sarif::LogicalLocation::builder().kind("function").fully_qualified_name(text::one_line(function));
    sarif::Location {
        logical_locations: (!function.is_empty()).then(|| vec![logical.build()]),
        ..sarif::Location::builder().physical_location(physical).build()
    }
}

fn message(text: &str) -> sarif::Message {
    sarif::Message::builder().text(plain(&text::clipped(text, MAX_MESSAGE))).build()
}

/// SARIF reads braces as placeholders and `[a](b)` as a link, and GitHub mangles what stands in backticks.
fn plain(text: &str) -> String {
    text::one_line(text).replace('`', "'").replace('{', "{{").replace('}', "}}").replace("](", "] (")
}
