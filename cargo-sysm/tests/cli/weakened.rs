//! `policy/weakened` for changes that are not to the text of one policy file.

use crate::support::{Host, NO_RULES, POLICY, each};

#[test]
fn removing_the_policy_weakens_it() {
    let host = Host::new().committed();
    host.remove("sysm.toml");
    assert_eq!(each(&host.changes().exits(1).json()["findings"], "/message"), ["the policy was removed"]);
}

#[test]
fn moving_the_policy_into_the_manifest_does_not() {
    let host = Host::new().committed();
    host.remove("sysm.toml");
    let tables = POLICY.replace("\n[", "\n[package.metadata.sysm.");
    host.append("Cargo.toml", &format!("\n[package.metadata.sysm]\n{tables}"));
    assert_eq!(host.changes().exits(0).rules(), NO_RULES);
}

#[test]
fn a_policy_named_by_a_flag_is_compared_with_its_old_self() {
    let host = Host::new();
    host.write("ci/strict.toml", POLICY);
    let host = host.committed();
    host.edit("ci/strict.toml", "never = \"process\"", "never = \"process\"\nlevel = \"warning\"");
    let run = host.sysm(&["--baseline-rev", "HEAD", "--policy", "ci/strict.toml", "--format", "json"]).exits(1);
    let findings = &run.json()["findings"];
    assert_eq!((each(findings, "/file"), &findings[0]["line"]), (vec!["ci/strict.toml".into()], &8.into()));
}

#[test]
fn a_new_policy_named_by_a_flag_is_compared_with_the_workspaces() {
    let host = Host::new().committed();
    host.write("lax.toml", &POLICY.replace("same = true", ""));
    let run = host.sysm(&["--baseline-rev", "HEAD", "--policy", "lax.toml", "--format", "json"]);
    assert_eq!(run.exits(1).rules(), ["policy/weakened"]);
}

#[test]
fn an_exception_cannot_approve_the_change_that_brings_it() {
    let host = Host::new().committed();
    host.append("sysm.toml", "\n[[allow]]\nrule = \"surface/widened\"\nreason = \"Fine.\"\n");
    host.append("src/api.rs", "\npub fn ping() {}\n");
    assert_eq!(host.changes().exits(1).rules(), ["policy/weakened"]);
}
