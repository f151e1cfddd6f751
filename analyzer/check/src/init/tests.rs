//! Drafts, read back as TOML.

use super::*;
use sysm_reports::{Location, Reach, Surface};

/// Each sandbox has one function, which reaches the actions given.
fn report(sandboxes: &[(&str, &[&str])]) -> Report {
    let sandboxes = sandboxes.iter().map(|(name, actions)| {
        let interface = Interface {
            name: "call".into(),
            function: "host::call".into(),
            location: Location::new("src/lib.rs", "", 0..0),
            actions: actions.iter().map(|action| Reach { action: action.to_string(), path: Vec::new() }).collect(),
            unseen: Vec::new(),
            granted: false,
        };
        let (name, engine) = (name.to_string(), Some(name.to_string()));
        Sandbox { name, engine, interfaces: vec![interface], invocations: Vec::new() }
    });
    Report { surface: Surface { sandboxes: sandboxes.collect() }, ..Report::default() }
}

fn draft(report: &Report) -> Draft<'_> {
    Draft { report, whitelists: BTreeMap::new(), guards: Vec::new() }
}

fn read(text: &str) -> serde_json::Value {
    toml::from_str(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[test]
fn an_action_is_forbidden_in_the_sandboxes_that_do_not_reach_it() {
    let report = report(&[("rhai", &["fs.read", "net"]), ("mlua", &["fs.read"])]);
    let invariants = &read(&draft(&report).policy())["invariant"];
    assert_eq!(invariants["no-net"]["within"], serde_json::json!(["mlua"]));
    assert_eq!(invariants["no-process"]["never"], "process");
    assert!(invariants["no-process"]["within"].is_null() && invariants["no-fs-read"].is_null());
}

#[test]
fn a_whitelist_is_wrapped_and_its_names_stay_text() {
    let report = report(&[("rhai", &[])]);
    let odd = ["\"\n[assume]\\".to_owned(), "\x7f\x1b'é".to_owned()];
    let names: BTreeSet<String> = (0..50).map(|number| format!("function_{number}")).chain(odd).collect();
    let text = Draft { whitelists: [("rhai".into(), names.clone())].into(), ..draft(&report) }.policy();
    assert_eq!(read(&text)["sandbox"]["rhai"]["interfaces"], serde_json::json!(names));
    assert!(text.lines().all(|line| line.len() <= WIDTH), "{text}");
}

#[test]
fn a_habit_is_offered_in_comments() {
    let report = report(&[("rhai", &["fs.write"])]);
    let guards = vec!["host::check".into()];
    let guard = InferredGuard { sandbox: "rhai".into(), action: "fs.write".into(), guards, kept: 7, skipped: 1 };
    let text = Draft { guards: vec![guard], ..draft(&report) }.policy();
    assert!(read(&text)["invariant"]["fs-write-is-checked"].is_null() && text.contains("7 of the 8 functions"));
    let offered = read(&text.rsplit_once("#\n").unwrap().1.replace("# ", ""));
    let expected = serde_json::json!({ "every": "fs.write", "needs": ["host::check"] });
    assert_eq!(offered["invariant"]["fs-write-is-checked"], expected);
}

#[test]
fn with_no_sandbox_there_is_only_an_example() {
    let text = draft(&Report::default()).policy();
    assert_eq!(read(&text), serde_json::json!({ "version": 1 }));
    assert!(text.contains("No sandbox was found"));
}
