//! Where reports go, and what happens when they cannot.

use crate::support::{Host, Run, assert_holds};
use std::{fs, io};

#[test]
fn one_run_writes_several_formats() {
    let host = Host::new().without_guard();
    let run =
        host.sysm(&["--format", "sarif=a.sarif", "--format", "markdown=a.md", "--format", "html=a.html"]).exits(1);
    assert_holds(&run.stdout, "error[invariant/checked]");
    for (format, file) in [("sarif", "a.sarif"), ("markdown", "a.md"), ("html", "a.html")] {
        assert_eq!(host.read(file), host.sysm(&["--format", format]).stdout);
    }
}

#[test]
fn an_output_file_takes_the_report_in_the_format_of_its_extension() {
    let host = Host::new().without_guard();
    let run = host.sysm(&["--output", "report.json"]).exits(1);
    assert_eq!(run.stdout, "");
    assert_holds(&run.stderr, "1 error");
    assert_eq!(host.read("report.json"), host.sysm(&["--format", "json"]).stdout);
}

#[test]
fn formats_that_clash_or_do_not_exist_are_refused() {
    let host = Host::new();
    host.sysm(&["--format", "json", "--format", "sarif"]).refuses("--format sarif=FILE");
    host.sysm(&["--format", "xml"]).refuses("the formats are human, json");
    host.sysm(&["graph", "--format", "sarif"]).refuses("it has dot, json");
}

#[test]
fn a_file_that_cannot_be_written_is_named_and_costs_no_other() {
    let host = Host::new();
    let run = host.sysm(&["--format", "sarif=nowhere/a.sarif", "--format", "json=a.json"]).exits(2);
    assert_holds(&run.stderr, "cannot write `nowhere/a.sarif`");
    assert!(host.path("a.json").is_file());
    host.sysm(&["--output", "src"]).refuses("cannot write `src`");
    let names = Vec::from_iter(fs::read_dir(&host.workspace).unwrap().map(|entry| entry.unwrap().file_name()));
    assert!(!names.iter().any(|name| name.to_string_lossy().starts_with(".sysm")), "{names:?}");
}

#[test]
fn a_check_that_cannot_run_leaves_the_old_report() {
    let host = Host::new();
    host.write("report.json", "old");
    host.write("sysm.toml", "version = ");
    host.sysm(&["--output", "report.json"]).refuses("sysm.toml:1");
    assert_eq!(host.read("report.json"), "old");
}

#[cfg(unix)]
#[test]
fn a_link_in_the_checkout_does_not_aim_the_report_at_another_file() {
    let host = Host::new();
    fs::write(host.aside("precious"), "kept").unwrap();
    std::os::unix::fs::symlink(host.aside("precious"), host.path("report.json")).unwrap();
    host.sysm(&["--output", "report.json"]).exits(0);
    assert_eq!(fs::read_to_string(host.aside("precious")).unwrap(), "kept");
}

#[test]
fn a_closed_pipe_keeps_the_exit_status_and_is_no_error() {
    let host = Host::new().without_guard();
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    assert_eq!(Run::of(host.command(&[]).stdout(writer)).exits(1).stderr, "");
}

#[test]
fn colour_is_used_only_when_asked_for_or_on_a_terminal() {
    let host = Host::new().without_guard();
    assert!(!host.sysm(&[]).stdout.contains('\x1b'));
    assert_holds(&host.sysm(&["--color", "always"]).stdout, "\x1b[");
    assert!(!host.sysm(&["--color", "always", "--format", "json"]).stdout.contains('\x1b'));
}
