//! Files that the command generates are as it would generate them now.

use crate::support::{Host, ours};
use std::fs;

#[test]
fn the_rule_reference_and_the_schema_are_current() {
    for (command, file) in [("rules", "docs/rules.md"), ("schema", "docs/sysm.schema.json")] {
        let current = Host::new().sysm(&[command]).exits(0).stdout;
        let is_current = fs::read_to_string(ours(file)).is_ok_and(|text| text == current);
        assert!(is_current, "{file} is stale: run `cargo run -- {command} --output {file}`");
    }
}

#[test]
fn the_manual_names_every_flag() {
    let manual = fs::read_to_string(ours("docs/commands.md")).unwrap();
    for command in ["check", "graph", "run"] {
        let help = Host::new().sysm(&[command, "-h"]).exits(0).stdout;
        let words = help.split(|character: char| !character.is_alphanumeric() && character != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(manual.contains(flag), "docs/commands.md lacks {flag}");
        }
    }
}
