//! What is broken, or past a limit, is reported with its cause and place, and is never proved.

use crate::support::{Host, Run, assert_holds};
use std::fs;

/// Statements that break both invariants.
const BREACHES: &str = "std::process::Command::new(\"a\").status(); std::fs::remove_file(\"a\");";

/// Checks that `host::api::odd` is not proved, and that the report says why and where.
#[track_caller]
fn check_not_proved(host: &Host, parts: &[&str]) {
    let run = host.sysm(&["--deny-warnings"]);
    assert!(matches!(run.status, Some(1 | 2)), "{:?}\n{}{}", run.status, run.stdout, run.stderr);
    parts.iter().for_each(|part| assert_holds(&format!("{}{}", run.stdout, run.stderr), part));
    if run.status == Some(1) {
        let report = host.sysm(&["--format", "json"]).json();
        let mut obligations = report["obligations"].as_array().unwrap().iter();
        assert!(!obligations.any(|it| it["function"] == "host::api::odd" && it["verdict"] == "proved"), "{report:#}");
    }
}

/// A host with one more interface function, whose body is on line 12 of `src/api.rs`.
fn with_body(body: &str) -> Host {
    let host = Host::new();
    host.append("src/api.rs", &format!("pub fn odd() {{\n{body}\n}}\n"));
    host
}

#[test]
fn the_help_for_unseen_code_names_what_can_be_assumed() {
    check_not_proved(&with_body("absent::call();"), &["move that code to a function"]);

    let host = with_body("crate::odd_part();");
    host.append("src/lib.rs", "fn odd_part() { Some(1).map(|_| absent::call()); }\n");
    check_not_proved(&host, &["say what `host::odd_part` does under `[assume]`"]);
    host.append("sysm.toml", "[assume]\n'host::odd_part' = []\n");
    host.sysm(&["--deny-warnings"]).exits(0);
}

#[test]
fn what_a_derive_may_have_made_is_blamed_on_it() {
    for usage in ["Thing::new();", "(&Thing).run();", "ThingBuilder::new();", "<Thing as Default>::default();"] {
        let host = with_body(&format!("#[derive(Making)] struct Thing; {usage}"));
        check_not_proved(&host, &["`: `#[derive(Making)]` is a procedural macro"]);
    }
}

#[test]
fn a_syntax_error_in_an_interface_function() {
    check_not_proved(&with_body("let = 1;"), &["expected", "src/api.rs:12:5"]);
}

#[test]
fn a_syntax_error_in_what_it_calls() {
    let host = with_body("crate::guard::helper()");
    host.append("src/guard.rs", "pub fn helper() { 1 + }\n");
    check_not_proved(&host, &["expected an expression", "src/guard.rs:6"]);
}

#[test]
fn a_syntax_error_that_hides_an_interface_function() {
    for (hider, cause) in [
        ("fn unclosed() {", "never closed"),
        ("const UNENDED: u8 = 1", "src/api.rs:1"),
        ("fn bodiless()", "src/api.rs:1"),
    ] {
        let host = Host::new();
        host.append("src/api.rs", &format!("{hider}\npub fn odd() {{ {BREACHES} }}\n"));
        check_not_proved(&host, &[cause]);
    }
}

#[test]
fn a_fault_that_no_obligation_leads_to_is_still_reported() {
    for (text, place) in [("fn unused() { 1 + }", "src/guard.rs:6"), ("mod absent;", "src/guard.rs:6:1")] {
        let host = Host::new();
        host.append("src/guard.rs", text);
        check_not_proved(&host, &["cannot read this source", place]);
    }
}

#[test]
fn a_file_that_is_not_text() {
    let host = with_body("crate::binary::helper()");
    host.append("src/lib.rs", "mod binary;\n");
    fs::write(host.path("src/binary.rs"), b"pub fn helper() {}\n\xff\xfe").unwrap();
    check_not_proved(&host, &["binary.rs", "line 2 is not valid UTF-8"]);
}

#[test]
fn a_missing_module() {
    let host = with_body("crate::absent::helper()");
    host.append("src/lib.rs", "mod absent;\n");
    check_not_proved(&host, &["absent.rs", "src/lib.rs:3"]);
}

#[test]
fn a_missing_module_that_may_hold_interface_functions() {
    let host = Host::new();
    host.append("src/api.rs", "pub mod absent;\n");
    check_not_proved(&host, &["absent.rs", "src/api.rs:11"]);
}

#[test]
fn a_module_that_holds_itself() {
    let host = with_body("again::load(\"a\");");
    host.append("src/api.rs", "#[path = \"api.rs\"]\nmod again;\n");
    check_not_proved(&host, &["itself", "src/api.rs"]);
}

#[test]
fn imports_that_lead_to_each_other() {
    let host = with_body("first()");
    host.append("src/api.rs", "use self::second as first;\nuse self::first as second;\n");
    check_not_proved(&host, &["first", "src/api.rs:12"]);
}

#[test]
fn a_dependency_that_is_missing_offline() {
    let host = Host::new();
    host.append("Cargo.toml", "\n[dependencies]\nhelper = \"1\"\n");
    Run::of(host.command(&["--offline"]).env("CARGO_HOME", host.aside("empty"))).refuses("helper");
}

#[test]
fn a_bad_manifest() {
    let host = Host::new();
    host.edit("Cargo.toml", "version = \"0.1.0\"", "version = 0.1.0");
    host.sysm(&[]).refuses("Cargo.toml:3");
}

#[test]
fn a_file_past_the_limit() {
    let host = with_body("crate::huge::helper()");
    host.append("src/lib.rs", "mod huge;\n");
    fs::File::create(host.path("src/huge.rs")).unwrap().set_len(1 << 30).unwrap();
    check_not_proved(&host, &["huge.rs", "limit of 32 MiB"]);
}

#[test]
fn nesting_and_chains_past_the_limits() {
    let nested = format!("{}1{};", "(".repeat(50_000), ")".repeat(50_000));
    for body in [
        nested,
        format!("{}true;", "!".repeat(50_000)),
        format!("1{};", " + 1".repeat(10_000)),
        format!("1u8{};", ".clone()".repeat(10_000)),
    ] {
        check_not_proved(&with_body(&body), &["beyond the limit", "src/api.rs:1"]);
    }
}

#[test]
fn nesting_and_chains_within_the_limits() {
    let host = with_body(&format!("let a = {}1u8{};", "{".repeat(400), "}".repeat(400)));
    host.append("src/api.rs", &format!("pub fn sum(a: u8) -> u8 {{ a{} }}\n", " ^ a".repeat(2_000)));
    host.append("src/api.rs", &format!("pub fn chain(a: u8) -> u8 {{ a{} }}\n", ".reverse_bits()".repeat(2_000)));
    host.sysm(&["--deny-warnings"]).exits(0);
}

#[test]
fn macros_that_never_end() {
    for (rules, cause) in [
        ("($($t:tt)*) => { again!() }", "limit of 1024 macro calls"),
        ("($($t:tt)*) => { again!(); again!(); }", "limit of"),
        (
            "(a) => { again!(a a a a a a a a a a a a a a a a a a a a a a a a a a a a a a a b); }; (b) => {}; \
          (a $($t:tt)*) => { again!($($t)*); again!($($t)*); }",
            "more work than its limit",
        ),
        ("($($t:tt)*) => { again!($($t)* $($t)*) }", "more work than its limit"),
    ] {
        check_not_proved(
            &with_body(&format!("macro_rules! again {{ {rules} }} again!(a);")),
            &[cause, "src/api.rs:12"],
        );
    }
}

#[test]
fn a_type_that_grows_without_end() {
    let host = with_body("grow(())");
    host.append("src/api.rs", "fn grow<T: Act + Copy>(value: T) { value.act(); grow((value, value)) }\n");
    host.append("src/api.rs", "trait Act { fn act(&self) {} }\nimpl Act for () {}\n");
    host.append("src/api.rs", &format!("impl<T> Act for (T, T) {{ fn act(&self) {{ {BREACHES} }} }}\n"));
    check_not_proved(&host, &["src/api.rs:12"]);
}

#[test]
fn a_file_outside_the_workspace_stays_out_of_the_report() {
    let host = with_body("crate::outside::helper(); include!(\"../../private.rs\");");
    fs::write(host.aside("private.rs"), "confidential words").unwrap();
    host.append("src/lib.rs", "#[path = \"../../private.rs\"]\nmod outside;\n");
    check_not_proved(&host, &["outside"]);
    for format in ["human", "json", "sarif", "html"] {
        let run = host.sysm(&["--format", format]);
        assert!(!(run.stdout + &run.stderr).contains("confidential"));
    }
}

#[cfg(unix)]
#[test]
fn nothing_of_the_project_is_run() {
    use std::os::unix::fs::PermissionsExt;
    let host = Host::new();
    let (witness, tool) = (host.aside("ran"), host.path("tool.sh"));
    host.write("build.rs", &format!("fn main() {{ std::fs::write({witness:?}, \"\").unwrap(); }}\n"));
    host.write("tool.sh", &format!("#!/bin/sh\ntouch {witness:?}\n"));
    fs::set_permissions(&tool, fs::Permissions::from_mode(0o755)).unwrap();
    let build = format!("[build]\nrustc = {tool:?}\nrustc-wrapper = {tool:?}\nrustc-workspace-wrapper = {tool:?}\n");
    host.write(".cargo/config.toml", &format!("{build}[registry]\nglobal-credential-providers = [{tool:?}]\n"));
    host.sysm(&["--offline"]).exits(0);
    assert!(!witness.exists());
}

#[test]
fn an_untrusted_trait_may_have_a_broken_signature() {
    let host = Host::new();
    host.append("src/lib.rs", "pub trait Plugin { fn run(&self, input: ) -> ; }\n");
    host.append("sysm.toml", "[sandbox.plugins]\nuntrusted = 'host::Plugin'\n");
    assert_holds(&host.sysm(&["--deny-warnings"]).exits(1).stdout, "cannot read this source");
}
