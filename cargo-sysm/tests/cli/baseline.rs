//! `--baseline-rev` on real git repositories.

use crate::support::{API, Host, NO_RULES, Run, assert_holds, each};
use std::fs;

const NEW_FUNCTION: &str = "\npub fn home() -> Option<String> {\n    std::env::var(\"HOME\").ok()\n}\n";
const URI: &str = "/locations/0/physicalLocation/artifactLocation/uri";

#[test]
fn each_kind_of_change_fails_with_its_own_rule() {
    for folder in ["", "crates/my host"] {
        let host = Host::in_folder(folder).committed();
        host.append("src/lib.rs", "\npub fn version() -> u32 {\n    2\n}\n");
        assert_eq!(host.changes().exits(0).rules(), NO_RULES);

        let host = host.committed();
        host.append("src/api.rs", NEW_FUNCTION);
        assert_eq!(host.changes().exits(1).rules(), ["surface/widened"]);

        let host = host.committed().without_guard();
        assert_eq!(host.changes().exits(1).rules(), ["invariant/checked"]);

        let host = host.committed();
        host.edit("sysm.toml", "same = true\n", "");
        assert_eq!(host.changes().exits(1).rules(), ["policy/weakened"]);
    }
}

#[test]
fn an_action_that_is_newly_reached_is_reported_where_it_starts() {
    let host = Host::new().committed();
    host.edit("src/api.rs", "    fs::read_to_string", "    let _ = std::env::var(path);\n    fs::read_to_string");
    let findings = &host.changes().exits(1).json()["findings"];
    assert_eq!(each(findings, "/message"), ["`load` in sandbox `guests` can now reach `env.read`"]);
    assert_eq!(findings[0]["line"], 4);
}

#[test]
fn moved_lines_layout_and_renamed_files_give_no_finding_and_keep_fingerprints() {
    let host = Host::new().without_guard().committed();
    let before = each(&host.sysm(&["--format", "json"]).exits(1).json()["findings"], "/fingerprint");
    host.edit("src/api.rs", "fs::write(path, text)", "fs::write(\n        path, // where\n        text,\n    )");
    host.write("src/calls.rs", &format!("//! What guests call.\n\n{}", host.read("src/api.rs")));
    host.remove("src/api.rs");
    host.edit("src/lib.rs", "mod api", "mod calls");
    host.edit("sysm.toml", "[\"host::api\"]", "\"host::calls\" # moved");
    let run = host.changes().exits(0);
    assert_eq!(run.rules(), NO_RULES);
    assert_eq!(each(&run.json()["baseline"]["known"], "/fingerprint"), before);
}

#[test]
fn a_workspace_that_moved_is_compared_with_its_old_self() {
    let mut host = Host::in_folder("old").without_guard().committed();
    host.git(&["mv", "old", "new"]);
    host.workspace.set_file_name("new");
    assert_eq!(host.changes().exits(0).rules(), NO_RULES);
    host.edit("sysm.toml", "same = true\n", "");
    assert_eq!(host.changes().exits(1).rules(), ["policy/weakened"]);
}

#[test]
fn a_second_breach_in_a_function_that_had_one_is_new() {
    let host = Host::new().without_guard().committed();
    host.edit("src/api.rs", "    fs::write(", "    fs::remove_file(text)?;\n    fs::write(");
    let findings = &host.changes().exits(1).json()["findings"];
    assert_eq!(each(findings, "/rule"), ["invariant/checked"]);
    assert_eq!(findings[0]["line"], 8);
}

#[test]
fn an_inline_exception_weakens_the_policy_once() {
    let host = Host::new().committed().without_guard();
    host.edit("src/api.rs", "    fs::write(", "    // sysm: allow(invariant/checked) Trust me.\n    fs::write(");
    assert_eq!(host.changes().exits(1).rules(), ["policy/weakened"]);

    let host = host.committed();
    host.edit("src/api.rs", "use std", "\n\nuse std");
    assert_eq!(host.changes().exits(0).rules(), NO_RULES);
}

#[test]
fn a_change_is_accepted_by_rule_or_by_fingerprint_and_a_breach_is_not() {
    let host = Host::new().committed();
    host.append("src/api.rs", NEW_FUNCTION);
    let accept = |what: &str| host.sysm(&["--baseline-rev", "HEAD", "--accept", what]);
    accept("surface/widened").exits(0);
    accept("policy/weakened").exits(1);
    accept(&each(&host.changes().json()["findings"], "/fingerprint")[0]).exits(0);
    accept("invariant/checked").refuses("can be accepted");

    host.write("src/api.rs", API);
    let host = host.without_guard();
    let breach = each(&host.changes().json()["findings"], "/fingerprint").remove(0);
    host.sysm(&["--baseline-rev", "HEAD", "--accept", &breach]).exits(1);
}

#[test]
fn sarif_has_old_findings_too_with_encoded_paths_from_the_repository() {
    let host = Host::in_folder("my host").without_guard().committed();
    let sarif = host.sysm(&["--baseline-rev", "HEAD", "--format", "sarif"]).exits(0).json();
    assert_eq!(each(&sarif["runs"][0]["results"], URI), ["my%20host/src/api.rs"]);
}

#[test]
fn the_summary_shows_the_change_in_surface() {
    let host = Host::new().committed();
    host.append("src/api.rs", NEW_FUNCTION);
    let summary = host.sysm(&["--baseline-rev", "HEAD", "--format", "markdown"]).exits(1).stdout;
    assert_holds(&summary, "| `guests` | `home` | **added**; can reach `env.read` | `src/api.rs:12` |");
}

#[test]
fn the_working_tree_and_the_index_are_left_alone() {
    let host = Host::new().committed().without_guard();
    host.git(&["add", "--all"]);
    host.append("src/api.rs", "// Not staged.\n");
    let state = || (fs::read(host.repository.join(".git/index")).unwrap(), host.read("src/api.rs"));
    let before = state();
    host.changes().exits(1);
    assert!(before == state());
    assert_eq!(host.git(&["status", "--short"]), "MM src/api.rs");
}

#[test]
fn files_that_git_archive_would_leave_out_are_in_the_baseline() {
    let host = Host::new().without_guard();
    host.write(".gitattributes", "src/api.rs export-ignore\n");
    assert_eq!(host.committed().changes().exits(0).rules(), NO_RULES);
}

#[test]
fn a_path_dependency_is_in_the_baseline_and_in_sarif_only_if_it_is_in_the_repository() {
    for (folder, call, action) in [("", "src/api.rs", "src/api.rs"), ("host", "host/src/api.rs", "helper/src/lib.rs")] {
        let helper = "pub fn help() {\n    let _ = std::process::Command::new(\"a\").spawn();\n}\n";
        let host = Host::in_folder(folder).with_helper(helper).committed();
        let sarif = host.sysm(&["--baseline-rev", "HEAD", "--format", "sarif"]).exits(0).json();
        let result = &sarif["runs"][0]["results"][0];
        let steps = &result["codeFlows"][0]["threadFlows"][0]["locations"];
        assert_eq!(result.pointer(URI).unwrap(), call);
        assert_eq!(each(steps, "/location/physicalLocation/artifactLocation/uri"), [call, action]);
        assert_eq!(each(steps, "/location/message/text")[1].contains("(at ../helper/src/lib.rs:2"), call == action);
    }
}

#[test]
fn a_vendor_folder_that_git_ignores_serves_the_baseline_too() {
    let host = Host::new().without_guard();
    host.append(".gitignore", "vendor\n");
    host.append("Cargo.toml", "\n[dependencies]\nkept = \"1\"\n");
    host.write(".cargo/config.toml", "source.crates-io.replace-with = 'here'\nsource.here.directory = 'vendor'\n");
    host.write("vendor/kept/Cargo.toml", "[package]\nname = \"kept\"\nversion = \"1.0.0\"\n");
    host.write("vendor/kept/.cargo-checksum.json", "{\"files\": {}}");
    host.write("vendor/kept/src/lib.rs", "");
    host.committed().sysm(&["--baseline-rev", "HEAD", "--offline"]).exits(0);
}

#[test]
fn a_new_member_and_a_new_feature_can_be_selected() {
    let host = Host::new().committed();
    host.append("Cargo.toml", "members = [\"tool\"]\n\n[features]\nextra = []\n");
    host.write("tool/Cargo.toml", "[package]\nname = \"tool\"\nversion = \"0.1.0\"\nedition = \"2024\"\n");
    host.write("tool/src/lib.rs", "");
    host.append("src/api.rs", "\n#[cfg(feature = \"extra\")]\npub fn extra() {}\n");
    let flags = ["--baseline-rev", "HEAD", "--format", "json", "-p", "host", "-p", "tool", "--features", "host/extra"];
    assert_eq!(host.sysm(&flags).exits(1).rules(), ["surface/widened"]);
}

#[test]
fn the_first_policy_is_not_blamed_for_old_code() {
    let host = Host::new().without_guard();
    let policy = host.read("sysm.toml");
    host.remove("sysm.toml");
    let host = host.committed();
    host.write("sysm.toml", &policy);
    assert_eq!(host.changes().exits(0).rules(), NO_RULES);
}

#[test]
fn a_change_that_mends_a_broken_policy_can_be_checked() {
    let host = Host::new();
    host.edit("sysm.toml", "never =", "nevr =");
    let host = host.committed();
    host.edit("sysm.toml", "nevr =", "never =");
    let run = host.changes().exits(1);
    assert_eq!(run.rules(), ["policy/weakened"]);
    assert_holds(&run.stdout, "HEAD:sysm.toml");
    host.sysm(&["--baseline-rev", "HEAD", "--accept", "policy/weakened"]).exits(0);
}

#[test]
fn a_revision_that_git_lacks_is_refused_with_the_remedy() {
    let host = Host::new();
    host.sysm(&["--baseline-rev", "HEAD"]).refuses("needs a git repository");
    let host = host.committed().without_guard().committed();
    host.sysm(&["--baseline-rev", "mian"]).refuses("git fetch");
    host.sysm(&["--baseline-rev=--output=x"]).refuses("knows no revision");

    let origin = format!("file://{}", host.repository.display());
    host.git(&["clone", "--quiet", "--depth=1", &origin, "../shallow"]);
    Run::of(host.command(&["--baseline-rev", "HEAD^"]).current_dir(host.aside("shallow"))).refuses("fetch-depth: 0");
}
