//! Each command, its exit status, and where it finds the workspace and the policy.

use crate::support::{Host, NO_RULES, PROGRAM, Run, assert_holds, each, ours};
use std::process::Command;

#[test]
fn the_plugin_host_has_one_finding_with_its_path() {
    let manifest = ours("fixtures/plugin-host/Cargo.toml");
    let run = Host::new().sysm(&["--format", "json", "--manifest-path", manifest.to_str().unwrap()]).exits(1);
    assert_eq!(run.rules(), ["invariant/writes-are-checked"]);
    let finding = &run.json()["findings"][0];
    assert_eq!(finding["function"], "notebook::api::Api::rename");
    assert_eq!(each(&finding["trace"], "/function").last().unwrap(), "notebook::storage::relocate");
}

#[test]
fn check_is_the_default_and_runs_directly_or_from_a_subfolder() {
    let host = Host::new().without_guard();
    let expected = host.sysm(&[]).exits(1).stdout;
    assert_holds(&expected, "4 obligations: 3 proved, 1 violated, 0 unproved");
    let direct =
        Run::of(Command::new(PROGRAM).args(["check", "--no-cache", "--color=never"]).current_dir(host.path("src")));
    assert_eq!(direct.exits(1).stdout, expected);
}

#[test]
fn warnings_fail_only_when_denied() {
    let host = Host::new().without_guard();
    host.append("sysm.toml", "level = \"warning\"\n");
    host.sysm(&[]).exits(0);
    host.sysm(&["--deny-warnings"]).exits(1);
}

#[test]
fn with_no_sandbox_it_says_so_and_does_not_say_that_it_passed() {
    let host = Host::new();
    host.remove("sysm.toml");
    let output = host.sysm(&[]).exits(0).stdout;
    assert_holds(&output, "no sandbox was found");
    assert!(!output.contains("passed"), "{output}");
}

#[test]
fn what_stops_a_check_is_named() {
    let host = Host::new();
    host.sysm(&["--frmat", "json"]).refuses("--format");
    host.sysm(&["--policy", "absent.toml"]).refuses("absent.toml");
    host.sysm(&["-p", "absent"]).refuses("absent");
    host.sysm(&["--accept", "policy/weakened"]).refuses("needs `--baseline-rev`");
    host.edit("sysm.toml", "never =", "nevr =");
    host.sysm(&[]).refuses("sysm.toml:7");
    host.write("Cargo.toml", "[package");
    host.sysm(&[]).refuses("Cargo.toml");
}

#[test]
fn surface_lists_what_each_function_reaches() {
    let surface = Host::new().sysm(&["surface", "--format", "json"]).exits(0).json();
    let interfaces = &surface["sandboxes"][0]["interfaces"];
    assert_eq!(each(interfaces, "/name"), ["load", "save"]);
    assert_eq!(each(interfaces, "/actions/0"), ["fs.read", "fs.write"]);
}

#[test]
fn graph_terms_and_explain_show_a_function() {
    let host = Host::new();
    assert_holds(&host.sysm(&["graph"]).exits(0).stdout, "\"host::api::save\" -> \"host::guard::check\"");
    let narrowed = host.sysm(&["graph", "--to", "fs.read", "--format", "json"]).exits(0).json();
    assert_eq!(each(&narrowed["calls"], "/caller"), ["host::api::load"]);
    assert_holds(&host.sysm(&["terms", "host::api::save"]).exits(0).stdout, "host::guard::check");
    assert_holds(&host.sysm(&["explain", "host::api::save"]).exits(0).stdout, "proved: `checked`");
}

#[test]
fn verbose_gives_the_shares_of_resolved_calls() {
    let report = Host::new().sysm(&["-v", "--format", "json"]).exits(0).json();
    assert_eq!(report["resolution"]["unknown"]["calls"], 0);
    assert_eq!(report["resolution"]["exact"]["percent"], 100.0);
}

#[test]
fn a_rule_is_explained_without_a_workspace() {
    let host = Host::new();
    host.remove("Cargo.toml");
    assert_holds(&host.sysm(&["explain", "confine/action"]).exits(0).stdout, "To fix it");
    host.sysm(&["explain", "confine/actoin"]).refuses("confine/action");
}

#[test]
fn init_writes_a_policy_that_holds_and_never_overwrites_one() {
    let host = Host::new();
    host.sysm(&["init"]).refuses("never overwrites");
    host.remove("sysm.toml");
    host.sysm(&["init"]).exits(0);
    assert_holds(&host.read("sysm.toml"), "version = 1");
    assert_eq!(host.sysm(&["--format", "json"]).exits(0).rules(), NO_RULES);
}

#[test]
fn run_names_the_place_of_a_syntax_error() {
    let host = Host::new();
    host.write("bad.sysm", "\n)");
    host.sysm(&["run", "bad.sysm"]).refuses("bad.sysm:2:1");
    host.sysm(&["run", "absent.sysm"]).refuses("cannot read `absent.sysm`");
}

#[cfg(unix)]
#[test]
fn bash_completes_a_flag() {
    let script = Host::new().sysm(&["completions", "bash"]).exits(0).stdout;
    let ask = "COMP_WORDS=(cargo-sysm --base); COMP_CWORD=1; \
        $(complete -p cargo-sysm | sed 's/.*-F \\([^ ]*\\).*/\\1/') cargo-sysm --base cargo-sysm; echo ${COMPREPLY[@]}";
    let mut bash = Command::new("bash");
    let run = Run::of(bash.args(["-c", "eval \"$SCRIPT\"; eval \"$ASK\""]).env("SCRIPT", script).env("ASK", ask));
    assert_eq!(run.exits(0).stdout, "--baseline-rev\n");
}
