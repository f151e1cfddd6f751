//! What one obligation costs takes nothing from another, and no result depends on the number of threads.

use crate::support::{Host, each};

const POLICY: &str = "version = 1\n[sandbox.guests]\ninterfaces = \"host::api\"\n";
const CHECKED: &str = "[invariant.checked]\nevery = \"fs.write\"\nneeds = \"host::check(path)\"\nsame = true\n";

const PRELUDE: &str = "fn check(path: &str) -> Result<(), ()> { if path.is_empty() { Err(()) } else { Ok(()) } }
    fn write(path: &str) { let _ = std::fs::write(path, \"\"); }";

fn repeat(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

fn host(invariants: &str, helpers: &str, api: &str) -> Host {
    let host = Host::new();
    host.write("sysm.toml", &format!("{POLICY}{invariants}"));
    host.write("src/lib.rs", &format!("{PRELUDE}\n{helpers}\npub mod api {{ use crate::*;\n{api} }}"));
    host
}

/// The obligations that are not proved.
fn open(host: &Host) -> Vec<String> {
    let obligations = &host.sysm(&["--format", "json"]).json()["obligations"];
    let all = each(obligations, "/function").into_iter().zip(each(obligations, "/verdict"));
    all.filter(|(_, verdict)| verdict != "proved").map(|(function, verdict)| format!("{function} {verdict}")).collect()
}

/// A chain of functions, each of which calls the next with several constants.
fn costly(name: &str) -> String {
    let level = |at: usize| {
        let calls = repeat(4, |mode| format!("if flag {{ {name}{}(path, {mode}, mode, flag); }}", at + 1));
        format!("fn {name}{at}(path: &str, mode: u8, outer: u8, flag: bool) {{ if mode != outer {{ {calls} }} }}\n")
    };
    format!("{} fn {name}200(path: &str, _: u8, _: u8, _: bool) {{ write(path) }}", repeat(200, level))
}

#[test]
fn violations_between_and_after_costly_functions_are_found() {
    let helpers = repeat(4, |at| costly(&format!("deep{at}_")));
    let function = |at: usize| {
        let own = if at == 3 { "write(other);" } else { "" };
        format!(
            "pub fn f{at}(path: &str, other: &str, flag: bool) -> Result<(), ()> {{ check(path)?; deep{at}_0(path, 0, 1, flag); {own} Ok(()) }}\n"
        )
    };
    let api = repeat(4, function) + "pub fn plain(path: &str) { write(path) }";
    assert_eq!(open(&host(CHECKED, &helpers, &api)), ["host::api::f3 violated", "host::api::plain violated"]);
}

#[test]
fn each_of_many_callers_of_a_helper_is_told_apart() {
    let helper =
        "fn store(path: &str, kind: u32) -> Result<(), ()> { if kind != 150 { check(path)?; } write(path); Ok(()) }";
    let api = repeat(200, |at| format!("pub fn f{at}(path: &str) -> Result<(), ()> {{ store(path, {at}) }}\n"));
    assert_eq!(open(&host(CHECKED, helper, &api)), ["host::api::f150 violated"]);
}

#[test]
fn several_invariants_and_the_surface_are_the_same_on_one_thread_and_on_two() {
    let never = ["fs.write", "fs.read", "net", "process", "env"]
        .map(|action| format!("[invariant.no-{}]\nnever = \"{action}\"\n", action.replace('.', "-")));
    let api =
        repeat(30, |at| format!("pub fn f{at}(path: &str, flag: bool) {{ deep{}(path, {at}, 1, flag) }}\n", 6 * at));
    let host = host(&(never.concat() + CHECKED), &costly("deep"), &api);
    for (command, status) in [("check", 1), ("surface", 0)] {
        let run = |jobs| host.sysm(&[command, "--format", "json", "--no-cache", jobs]).exits(status).stdout;
        assert_eq!(run("-j1"), run("-j2"));
    }
}

#[test]
fn the_surface_has_what_a_large_future_does_when_it_is_dropped() {
    let steps = repeat(200, |at| format!("if count == {at} {{ std::hint::black_box(count); }}"));
    let helpers = format!(
        "struct Undo; impl Drop for Undo {{ fn drop(&mut self) {{ write(\"undo\") }} }}
        async fn large(count: u32) {{ let undo = Undo; {steps} std::future::pending::<()>().await; std::mem::forget(undo) }}"
    );
    let host = host(CHECKED, &helpers, "pub async fn run(count: u32) { large(count).await }");
    let surface = host.sysm(&["surface", "--format", "json"]).stdout;
    assert!(surface.contains("\"fs.write\""), "{surface}");
}
