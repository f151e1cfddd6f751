//! `fixtures/memoir`: it works, its policy is proved, and each of its mutants is caught.

use crate::support::{Host, NO_RULES, Run, assert_holds, each, ours};
use serde::Deserialize;
use std::{collections::BTreeMap, collections::BTreeSet, fs, process::Command};
use walkdir::WalkDir;

#[derive(Deserialize)]
struct Mutant {
    file: String,
    line: String,
    becomes: String,
    rules: BTreeSet<String>,
}

fn memoir() -> Host {
    let (host, folder) = (Host::new(), ours("fixtures/memoir"));
    let entries = WalkDir::new(&folder).into_iter().filter_entry(|entry| entry.file_name() != "target");
    for entry in entries.map(Result::unwrap).filter(|entry| entry.file_type().is_file()) {
        let file = entry.path().strip_prefix(&folder).unwrap().to_str().unwrap();
        host.write(file, &fs::read_to_string(entry.path()).unwrap());
    }
    host
}

#[test]
fn it_passes_its_own_tests() {
    let mut test = Command::new(env!("CARGO"));
    test.args(["test", "--test", "attacks", "--target-dir", concat!(env!("CARGO_TARGET_TMPDIR"), "/memoir")]);
    assert_holds(&Run::of(test.current_dir(ours("fixtures/memoir"))).exits(0).stdout, "7 passed");
}

#[test]
fn its_policy_is_proved_with_nothing_excepted() {
    let run = memoir().sysm(&["--format", "json"]).exits(0);
    let report = run.json();
    assert_eq!(run.rules(), NO_RULES);
    assert_eq!(each(&report["allowed"], "/rule"), NO_RULES);
    assert_eq!(BTreeSet::from_iter(each(&report["obligations"], "/verdict")), BTreeSet::from(["proved".into()]));
    assert_eq!(BTreeSet::from_iter(each(&report["obligations"], "/invariant")).len(), 8);
}

#[test]
fn run_module_is_explained_by_confine_and_honest() {
    let explained = memoir().sysm(&["explain", "**::run_module"]).exits(0).stdout;
    for rule in ["Confine", "Honest"] {
        assert_holds(&explained, rule);
    }
}

#[test]
fn each_mutant_is_caught_by_its_rule() {
    let host = memoir();
    let mutants: BTreeMap<String, Mutant> = toml::from_str(&host.read("mutants.toml")).unwrap();
    assert!(mutants.len() >= 8);
    let policy = host.read("sysm.toml");
    for (name, mutant) in mutants {
        // Following the key takes most of the time.
        let sections = policy.split("\n\n").filter(|section| {
            !section.starts_with("[invariant.key-secrecy]") || mutant.rules.contains("invariant/key-secrecy")
        });
        host.write("sysm.toml", &Vec::from_iter(sections).join("\n\n"));
        let original = host.read(&mutant.file);
        assert_eq!(original.lines().filter(|line| line.trim() == mutant.line).count(), 1, "{name}");
        host.edit(&mutant.file, &mutant.line, &mutant.becomes);
        assert_eq!(BTreeSet::from_iter(host.sysm(&["--format", "json"]).exits(1).rules()), mutant.rules, "{name}");
        host.write(&mutant.file, &original);
    }
}
