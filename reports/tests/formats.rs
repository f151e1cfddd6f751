//! Each format on reports made by hand: how it looks, what it escapes, and GitHub's limits.

use serde_json::Value;
use sysm_reports::{
    format::{Outcome, Repository, github, html, human, json, markdown, sarif},
    *,
};

const API: &str = "pub fn save(path: &str) {\n    store(path)\n}\n";
const DISK: &str = "pub fn store(path: &str) {\n    fs::write(path, \"\");\n}\n";
const REPOSITORY: Repository = Repository { path_of: &|file| Some(format!("my host/{file}")) };

fn place(file: &str, text: &str, part: &str) -> Location {
    let start = text.find(part).unwrap();
    Location::new(file, text, start..start + part.len())
}

fn finding() -> Finding {
    let call = place("src/api.rs", API, "store(path)");
    let action = place("disk-1.0.0/src/lib.rs", DISK, "fs::write(path, \"\")").in_dependency();
    let trace = vec![
        Step { function: "host::api::save".into(), location: call.clone(), message: "calls `disk::store`".into() },
        Step { function: "disk::store".into(), location: action, message: "performs `fs.write`".into() },
    ];
    Finding {
        function: "host::api::save".into(),
        trace,
        help: Some("call `check` first".into()),
        ..Finding::new(Rule::Invariant("checked".into()), "`save` writes without `check`", call)
    }
}

fn report(findings: Vec<Finding>) -> Report {
    let (function, location) = (String::from("host::api::save"), place("src/api.rs", API, "save"));
    let interface = Interface {
        name: "save".into(),
        function: function.clone(),
        location: location.clone(),
        actions: vec![Reach { action: "fs.write".into(), path: finding().trace }],
        unseen: Vec::new(),
        granted: false,
    };
    let sandbox = Sandbox { name: "guests".into(), engine: None, interfaces: vec![interface], invocations: Vec::new() };
    let obligation =
        Obligation { invariant: "checked".into(), location, function, verdict: Verdict::Violated, reason: None };
    let surface = Surface { sandboxes: vec![sandbox] };
    Report { has_policy: true, findings, obligations: vec![obligation], surface, ..Report::default() }.finish()
}

fn outcome(report: &Report) -> Outcome<'_> {
    Outcome { name: "host", report, baseline: None, shares: None, deny_warnings: false }
}

fn sarif_run(report: &Report) -> Value {
    serde_json::from_str::<Value>(&sarif::check(&outcome(report), &REPOSITORY)).unwrap()["runs"][0].take()
}

fn many(count: usize, level: Level) -> impl Iterator<Item = Finding> {
    let finding = Finding { level, ..finding() };
    (0..count).map(move |number| Finding { subject: format!("{level} {number}"), ..finding.clone() })
}

#[test]
fn a_finding_on_a_terminal_and_on_github() {
    let report = report(vec![finding()]);
    insta::assert_snapshot!("human", human::check(&outcome(&report), human::Look::default()));
    insta::assert_snapshot!("markdown", markdown::check(&outcome(&report)));
    insta::assert_snapshot!("github", github::check(&outcome(&report), &REPOSITORY));
}

#[test]
fn a_terminal_shows_each_cause_of_unproved_once_unless_verbose() {
    let unproved =
        many(6, Level::Warning).map(|it| Finding { rule: Rule::Unproved, function: it.subject.clone(), ..it });
    let report = report(unproved.chain(many(2, Level::Error)).collect());
    let shown = |detail| human::check(&outcome(&report), human::Look { color: false, detail });
    let (normal, verbose) = (shown(human::Detail::Normal), shown(human::Detail::Verbose));
    assert_eq!((normal.matches("warning[").count(), normal.matches("error[").count()), (1, 2));
    assert!(normal.contains("5 more warnings with this cause, in `warning 1`, `warning 2`, `warning 3`, and 2 more"));
    assert_eq!(verbose.matches("warning[").count(), 6);
}

#[test]
fn a_name_or_message_stays_text() {
    let text = "<script>|\n::error::{0}\x1b[1m[a](1)100%";
    let mut report = report(vec![Finding { message: text.into(), function: text.into(), ..finding() }]);
    report.surface.sandboxes[0].interfaces[0].name = text.into();
    let outcome = outcome(&report);
    let outputs = [
        (human::check(&outcome, human::Look::default()), "<script>|␊::error::{0}␛[1m[a](1)100%"),
        (human::surface(&report.surface, human::Look::default()), "<script>|␊::error::{0}␛[1m[a](1)100%"),
        (json::check(&outcome), r"<script>|\n::error::{0}\u001b[1m[a](1)100%"),
        (sarif::check(&outcome, &REPOSITORY), "<script>|␊::error::{{0}}␛[1m[a] (1)100%"),
        (github::check(&outcome, &REPOSITORY), "<script>|␊::error::{0}␛[1m[a](1)100%25"),
        (markdown::check(&outcome), "| <code>&lt;script&gt;&#124;␊::error::{0}␛&#91;1m&#91;a&#93;(1)100%</code> |"),
        (html::check(&outcome), "&#60;script&#62;|␊:&#58;error:&#58;{0}␛[1m[a](1)100%"),
    ];
    for (output, expected) in outputs {
        assert!(output.contains(expected), "no {expected} in:\n{output}");
        assert!(!output.contains('\x1b') && !output.contains("\n::error::"), "{output}");
    }
}

#[test]
fn sarif_anchors_a_finding_in_a_dependency_on_its_last_step_in_the_repository() {
    let run = sarif_run(&report(vec![Finding { location: finding().trace[1].location.clone(), ..finding() }]));
    let result = &run["results"][0];
    let physical = &result["locations"][0]["physicalLocation"];
    assert_eq!(physical["artifactLocation"]["uri"], "my%20host/src/api.rs");
    assert_eq!(physical["region"]["startLine"], 2);
    assert!(result["message"]["text"].as_str().unwrap().contains("(at disk-1.0.0/src/lib.rs:2:5)"));
    assert_eq!(Vec::from_iter(result["partialFingerprints"].as_object().unwrap().keys()), ["sysm/v1"]);
}

#[test]
fn sarif_describes_each_rule_as_github_asks() {
    for rule in sarif_run(&report(vec![finding()]))["tool"]["driver"]["rules"].as_array().unwrap() {
        for key in ["/shortDescription/text", "/fullDescription/text", "/help/text", "/properties/precision"] {
            assert!(rule.pointer(key).and_then(Value::as_str).is_some_and(|text| !text.is_empty()), "{key} in {rule}");
        }
        let severity: f64 = rule["properties"]["security-severity"].as_str().unwrap().parse().unwrap();
        assert_eq!(severity >= 7.0, rule["defaultConfiguration"]["level"] == "error", "{rule}");
    }
}

#[test]
fn sarif_leaves_out_what_is_excepted() {
    let finding = finding();
    let (rule, location) = (finding.rule.clone(), finding.location.clone());
    let exception = Exception { rule, reason: "Fine.".into(), location, inline: true };
    let report = Report { allowed: vec![Allowed { finding, exception }], ..report(Vec::new()) };
    assert_eq!(sarif_run(&report)["results"], Value::Array(Vec::new()));
}

#[test]
fn sarif_keeps_the_most_severe_results_and_says_what_it_cut() {
    let long = Finding { trace: finding().trace.into_iter().cycle().take(2000).collect(), ..finding() };
    let run = sarif_run(&report(many(5000, Level::Warning).chain(many(9, Level::Error)).chain([long]).collect()));
    let results = run["results"].as_array().unwrap();
    assert_eq!((results.len(), results.iter().filter(|result| result["level"] == "error").count()), (5000, 10));
    let steps = |result: &Value| result["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap().len();
    assert_eq!(results.iter().map(steps).max(), Some(100));
    let notices = run["invocations"][0]["toolExecutionNotifications"].to_string();
    assert!(notices.contains("5000 most severe of 5010") && notices.contains("1 path to 100 steps"), "{notices}");
}

#[test]
fn a_summary_stays_under_githubs_limit_and_annotations_say_what_is_hidden() {
    let report = report(many(5000, Level::Error).collect());
    let summary = markdown::check(&outcome(&report));
    assert!(summary.len() < 1 << 20 && summary.contains("more left out") && summary.contains("### Surface"));
    assert!(github::check(&outcome(&report), &REPOSITORY).ends_with("this step's log has 4990 more findings\n"));
}

#[test]
fn findings_that_are_alike_get_different_fingerprints() {
    let later = Finding { location: place("src/api.rs", &format!("\n{API}"), "store(path)"), ..finding() };
    let report = report(vec![later, finding()]);
    let (first, second) = (&report.findings[0].fingerprint, &report.findings[1].fingerprint);
    assert_eq!((first.replace(":1", ":2"), report.findings[0].location.line), (second.clone(), 2));
    assert_ne!(first, second);
}
