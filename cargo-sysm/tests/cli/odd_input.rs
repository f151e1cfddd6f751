//! Workspaces that are unusual but in order read the same as plain ones.

use crate::support::{API, Host, POLICY, assert_holds, each};
use std::fs;

const BREACH: [&str; 1] = ["invariant/checked"];

/// The file, line and column of each finding, and each verdict.
fn outcome(host: &Host) -> (Vec<String>, Vec<String>) {
    let report = host.sysm(&["--format", "json"]).exits(1).json();
    let place = |it: &serde_json::Value| format!("{}:{}:{}", it["file"].as_str().unwrap(), it["line"], it["column"]);
    (report["findings"].as_array().unwrap().iter().map(place).collect(), each(&report["obligations"], "/verdict"))
}

#[track_caller]
fn check_same(change: impl FnOnce(&Host)) {
    let host = Host::new().without_guard();
    let plain = outcome(&host);
    change(&host);
    assert_eq!(outcome(&host), plain);
}

#[test]
fn byte_order_marks_crlf_and_shebangs() {
    check_same(|host| {
        host.write("src/lib.rs", &format!("#!/usr/bin/env run\n{}", host.read("src/lib.rs")));
        for file in ["src/lib.rs", "src/api.rs", "sysm.toml", "Cargo.toml"] {
            host.write(file, &format!("\u{feff}{}", host.read(file).replace('\n', "\r\n")));
        }
    });
}

#[test]
fn a_policy_in_utf_16() {
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes: Vec<u8> = format!("\u{feff}{POLICY}").encode_utf16().flat_map(to_bytes).collect();
        check_same(|host| fs::write(host.path("sysm.toml"), bytes).unwrap());
    }
}

#[test]
fn every_edition() {
    for edition in ["2015", "2018", "2021"] {
        check_same(|host| host.edit("Cargo.toml", "2024", edition));
    }
}

#[test]
fn forms_that_only_2015_has() {
    let host = Host::new();
    host.edit("Cargo.toml", "2024", "2015");
    host.append("src/lib.rs", "trait Old { fn async(&self, &str) -> ::std::io::Result<()>; }\nstruct Disk;\n");
    host.append("src/lib.rs", "impl Old for Disk { fn async(&self, dyn: &str) -> ::std::io::Result<()> {\n");
    host.append("src/lib.rs", "try!(::std::fs::remove_file(dyn)); Ok(()) } }\n");
    host.append("src/api.rs", "pub fn old(path: &str) { let old: &::Old = &::Disk; let _ = old.async(path); }\n");
    assert_eq!(host.sysm(&["--format", "json"]).exits(1).rules(), BREACH);
}

#[test]
fn names_and_paths_outside_ascii() {
    let host = Host::in_folder("räume 日本");
    host.write("src/lib.rs", "#[path = \"größe.rs\"]\npub mod größe;\nmod guard;\n");
    host.write("src/größe.rs", "pub fn lösche(é: &str) { /* 日本語 */ let _ = std::fs::remove_file(é); }\n");
    host.edit("sysm.toml", "host::api", "host::größe");
    assert_eq!(outcome(&host).0, ["src/größe.rs:1:44"]);
    assert_holds(&host.sysm(&[]).exits(1).stdout, "host::größe::lösche");
}

#[cfg(unix)]
#[test]
fn links_within_the_workspace_and_to_it() {
    use std::os::unix::fs::symlink;
    let mut host = Host::new().without_guard();
    let plain = outcome(&host);
    host.write("common/guard.rs", &host.read("src/guard.rs"));
    host.remove("src/guard.rs");
    symlink("../common/guard.rs", host.path("src/guard.rs")).unwrap();
    symlink(".", host.path("src/loop")).unwrap();
    symlink(&host.workspace, host.aside("link")).unwrap();
    host.workspace = host.aside("link");
    assert_eq!(outcome(&host), plain);
}

#[test]
fn a_virtual_workspace_from_a_members_subfolder() {
    let mut host = Host::in_folder("crates/host").without_guard();
    host.edit("Cargo.toml", "[workspace]\n", "");
    host.remove("sysm.toml");
    host.write("../../sysm.toml", POLICY);
    host.write("../../Cargo.toml", "[workspace]\nmembers = [\"crates/*\"]\nresolver = \"3\"\n");
    host.workspace = host.path("src");
    assert_eq!(outcome(&host).0, ["crates/host/src/api.rs:8:5"]);
}

const HELPER_MANIFEST: &str = "[package]\nname = \"helper\"\nversion = \"1.0.0\"\nedition = \"2021\"\n";
const HELPER: &str = "pub fn tidy(path: &str) { let _ = std::fs::remove_file(path); }\n";

fn with_helper(requirement: &str) -> Host {
    let host = Host::new();
    host.append("Cargo.toml", &format!("\n[dependencies]\nhelper = {requirement}\n"));
    host.write("src/api.rs", &format!("{API}\npub fn tidy(path: &str) {{\n    helper::tidy(path)\n}}\n"));
    host
}

#[test]
fn a_vendored_dependency() {
    let host = with_helper("\"1\"");
    let config = "[source.crates-io]\nreplace-with = \"kept\"\n[source.kept]\ndirectory = \"vendor\"\n";
    host.write(".cargo/config.toml", config);
    host.write("vendor/helper/Cargo.toml", HELPER_MANIFEST);
    host.write("vendor/helper/src/lib.rs", HELPER);
    host.write("vendor/helper/.cargo-checksum.json", "{\"files\":{}}");
    assert_eq!(host.sysm(&["--offline", "--format", "json"]).exits(1).rules(), BREACH);
}

#[cfg(unix)]
#[test]
fn a_git_dependency() {
    let helper = Host::new();
    helper.write("Cargo.toml", HELPER_MANIFEST);
    helper.write("src/lib.rs", HELPER);
    let helper = helper.committed();
    let host = with_helper(&format!("{{ git = \"file://{}\" }}", helper.repository.display()));
    let mut command = host.command(&["--format", "json"]);
    command.env("CARGO_HOME", host.aside("cargo-home")).env_remove("CARGO_NET_OFFLINE");
    assert_eq!(crate::support::Run::of(&mut command).exits(1).rules(), BREACH);
}
