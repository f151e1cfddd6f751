//! Large functions and tables, at sizes where work that grows too fast would not end, or would cost the verdict.

use crate::support::{Host, assert_holds, each};

const SAME: &str = "every = \"fs.write\"\nneeds = \"host::check(path)\"\nsame = true";
const SECRET: &str = "secret = \"host::key\"\nnever-reaches = \"host::send\"";

const PRELUDE: &str = "use std::path::{Path, PathBuf};
    fn check(path: &Path) -> Result<(), ()> { if path.is_relative() { Ok(()) } else { Err(()) } }
    fn write(path: &Path) { let _ = std::fs::write(path, \"\"); }
    fn key() -> String { String::new() }
    fn send(_: &str) {}
    fn step() {}
    fn back() {}";

fn repeat(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

/// The verdict of a function with these parameters and this body, followed by its findings.
fn outcome(invariant: &str, parameters: &str, body: &str) -> String {
    let host = Host::new();
    let policy = "version = 1\n[sandbox.guests]\ninterfaces = \"host::run\"\n[invariant.rule]";
    host.write("sysm.toml", &format!("{policy}\n{invariant}"));
    host.write("src/lib.rs", &format!("{PRELUDE} pub fn run({parameters}) -> Result<(), ()> {{ {body} Ok(()) }}"));
    let report = host.sysm(&["--format", "json"]).json();
    [each(&report["obligations"], "/verdict"), each(&report["findings"], "/message")].concat().join(": ")
}

/// The body is proved with the first ending, and violated with the second.
#[track_caller]
fn decides(invariant: &str, parameters: &str, body: impl Fn(&str) -> String, [good, bad]: [&str; 2]) {
    assert_eq!(outcome(invariant, parameters, &body(good)), "proved");
    assert_holds(&outcome(invariant, parameters, &body(bad)), "violated: ");
}

#[test]
fn many_checked_writes() {
    let writes = repeat(2000, |at| format!("let p{at} = root.join(\"{at}\"); check(&p{at})?; write(&p{at});"));
    decides(SAME, "root: &Path", |end| format!("{writes} {end}"), ["write(&root.join(\"0\"));", "write(root);"]);
}

#[test]
fn many_optional_paths() {
    let parameters = repeat(300, |at| format!("p{at}: Option<&Path>,"));
    let body = repeat(300, |at| format!("if let Some(path) = p{at} {{ check(path)?; write(path); }}"));
    assert_eq!(outcome(SAME, &parameters, &body), "proved");
}

#[test]
fn many_wrappers_around_a_value() {
    let items = "trait Go { fn go(&self, path: &Path); } struct Base; struct Layer<T>(T);
        impl Go for Base { fn go(&self, path: &Path) { write(path) } }
        impl<T: Go> Go for Layer<T> { fn go(&self, path: &Path) { self.0.go(path) } }";
    let body = |end: &str| format!("{items} check(path)?; {}Base{}.go({end});", "Layer(".repeat(60), ")".repeat(60));
    decides(SAME, "path: &Path, other: &Path", body, ["path", "other"]);
}

#[test]
fn nested_loops_that_check_each_element() {
    let body = |end: &str| repeat(24, |at| format!("for p{at} in all {{ check(p{at})?;")) + end + &"}".repeat(24);
    decides(SAME, "all: &[PathBuf], other: &Path", body, ["write(p0); write(p23);", "write(other);"]);
}

#[test]
fn nested_loops_that_move_a_secret() {
    let loops = repeat(16, |at| format!("let mut s{at} = String::new(); for i in 0..count {{ sum += i;"));
    let moves = repeat(15, |at| format!("s{at}.push_str(&s{});", at + 1));
    let body = |end: &str| {
        format!(
            "let (mut sum, mut out) = (0, String::new()); {loops} out.push_str(&s0); {moves} s15 = key(); {} {end}",
            "}".repeat(16)
        )
    };
    decides(SECRET, "count: u32", body, ["send(&sum.to_string());", "send(&out);"]);
}

#[test]
fn many_loops_in_a_row() {
    let loops = repeat(2000, |at| format!("let mut c{at} = 0; for i in 0..count {{ c{at} += i; }}"));
    let body = |end: &str| format!("check(path)?; {loops} write({end});");
    decides(SAME, "path: &Path, other: &Path, count: u32", body, ["path", "other"]);
}

#[test]
fn many_pointers_beside_a_secret() {
    let parameters = repeat(2000, |at| format!("m{at}: &mut String,"));
    let pushes = repeat(2000, |at| format!("m{at}.push('x');"));
    decides(SECRET, &parameters, |end| format!("let key = key(); {pushes} send({end});"), ["m0", "&key"]);
}

#[test]
fn a_wide_struct_keeps_its_fields_apart() {
    let (fields, values) = (repeat(1000, |at| format!("f{at}: u8,")), repeat(1000, |at| format!("f{at}: 0,")));
    let body = |end: &str| {
        format!(
            "struct Wide {{ key: String, {fields} }} let mut wide = Wide {{ key: key(), {values} }}; wide.f1 = 1; send({end});"
        )
    };
    decides(SECRET, "", body, ["&wide.f0.to_string()", "&wide.key"]);
}

#[test]
fn one_of_too_many_checked_values_is_unproved() {
    let parameters = repeat(100, |at| format!("p{at}: &Path,")) + "choice: u8";
    let (checks, arms) = (repeat(100, |at| format!("check(p{at})?;")), repeat(100, |at| format!("{at} => p{at},")));
    let found = outcome(SAME, &parameters, &format!("{checks} write(match choice {{ {arms} _ => p0 }});"));
    assert!(found.starts_with("unproved: ") && found.contains("too many"), "{found}");
}

/// A ring of states that `step` goes round.
fn ring(states: usize) -> String {
    let rows = repeat(states, |at| format!("s{at} = {{ \"host::step\" = \"s{}\" }}\n", (at + 1) % states));
    format!("start = \"s0\"\n[invariant.rule.states]\n{rows}unreached = {{ \"host::back\" = \"s0\" }}")
}

#[test]
fn a_table_of_many_states() {
    decides(&ring(1000), "", str::to_owned, ["step();", "step(); back();"]);
}

#[test]
fn a_loop_through_too_many_states_is_unproved() {
    let found = outcome(&ring(1000), "count: u32", "for _ in 0..count { step(); }");
    assert!(found.starts_with("unproved: ") && found.contains("400 rounds"), "{found}");
}
