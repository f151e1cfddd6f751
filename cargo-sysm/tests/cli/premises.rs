//! Each premise of Confine and Eq is discharged or listed. Without any one of them in the kernel, a test here fails.

use crate::support::{Host, assert_holds, each};
use serde_json::Value;

fn host(policy: &str, source: &str) -> Host {
    let host = Host::new();
    host.write("sysm.toml", &format!("version = 1\n{policy}"));
    host.write("src/lib.rs", source);
    host
}

fn report(policy: &str, source: &str) -> Value {
    host(policy, source).sysm(&["--format", "json"]).json()
}

#[track_caller]
fn verdict<'r>(report: &'r Value, function: &str) -> &'r str {
    let mut obligations = report["obligations"].as_array().unwrap().iter();
    let obligation = obligations.find(|it| it["function"] == function && it["invariant"] == "rule");
    obligation.unwrap_or_else(|| panic!("no obligation of {function} in {report:#}"))["verdict"].as_str().unwrap()
}

fn assumptions(report: &Value) -> Vec<String> {
    each(&report["assumptions"], "/message")
}

const PLUGIN: &str = r#"
[sandbox.plugin]
untrusted = "host::plugin"
interfaces = "host::api"
[invariant.rule]
never = "process"
within = ["plugin", "host::run"]
"#;

const SPAWN: &str = r#"let _ = std::process::Command::new("sh").status();"#;

fn with_plugin(api: &str, plugin: &str) -> String {
    format!(
        "pub mod api {{ pub fn log() {{ {api} }} }} pub fn secret() {{}}
         pub mod plugin {{ pub fn start() {{ crate::api::log(); {plugin} }} }}
         pub fn run() {{ plugin::start() }}"
    )
}

/// `host::run` is proved, on just these premises.
#[track_caller]
fn proved_on(report: &Value, premises: &[&str]) {
    assert_eq!(verdict(report, "host::run"), "proved");
    let prefix = "`host::run` keeps `rule` on the premise that ";
    assert_eq!(Vec::from_iter(assumptions(report).iter().filter_map(|it| it.strip_prefix(prefix))), premises);
}

#[test]
fn confined_code_leaves_no_premise() {
    let host = host(PLUGIN, &with_plugin("", ""));
    proved_on(&host.sysm(&["--format", "json"]).exits(0).json(), &[]);
    let explained = host.sysm(&["explain", "host::run"]).exits(0).stdout;
    assert_holds(&explained, "Confine the untrusted code of `plugin` keeps `rule`");
    assert_holds(&explained, "Silent the body of `host::api::log` keeps `rule`");
    assert!(!explained.contains("Assume"), "{explained}");
}

#[test]
fn confine_needs_that_untrusted_code_performs_no_action() {
    let host = host(PLUGIN, &with_plugin("", SPAWN));
    let run = host.sysm(&["--format", "json"]).exits(1);
    assert_eq!(run.rules(), ["confine/action"]);
    proved_on(&run.json(), &["the untrusted code of `plugin` performs no action by itself"]);
    assert_holds(
        &host.sysm(&["explain", "host::run"]).stdout,
        "Assume the untrusted code of `plugin` performs no action",
    );
}

#[test]
fn confine_needs_that_untrusted_code_names_only_the_interface() {
    let report = report(PLUGIN, &with_plugin("", "crate::secret();"));
    proved_on(&report, &["the untrusted code of `plugin` names only its interface"]);
}

#[test]
fn confine_needs_that_what_is_handed_over_is_interface() {
    let policy = r#"
        [engine.vm]
        register = "vm::Vm::define(name, handler)"
        invoke = "vm::Vm::eval"
        [sandbox.guests]
        engine = "vm"
        interfaces = "host::listed"
        [invariant.rule]
        never = "process"
        within = "host::run""#;
    let source = r#"pub fn listed() {} pub fn unlisted() {}
        pub fn run(vm: &mut vm::Vm) { vm.define("a", listed); vm.define("b", unlisted); vm.eval() }"#;
    let host = host(policy, source);
    host.write("../vm/Cargo.toml", "[package]\nname = \"vm\"\nversion = \"0.1.0\"\nedition = \"2024\"\n");
    host.write(
        "../vm/src/lib.rs",
        "pub struct Vm; impl Vm { pub fn define(&mut self, name: &str, handler: fn()) {} pub fn eval(&self) {} }",
    );
    host.append("Cargo.toml", "\n[dependencies]\nvm = { path = \"../vm\" }\n");
    let report = host.sysm(&["--format", "json"]).exits(1).json();
    proved_on(&report, &["the untrusted code of `guests` is handed nothing but its interface"]);
    let unread = "the untrusted code of `guests`, which is not read, acts only through its interface";
    assert!(assumptions(&report).contains(&unread.into()));
}

#[test]
fn confine_needs_that_each_interface_function_keeps_the_invariant() {
    let report = report(PLUGIN, &with_plugin(SPAWN, ""));
    assert_eq!(verdict(&report, "host::api::log"), "violated");
    proved_on(&report, &["`host::api::log` does"]);
}

#[test]
fn confine_needs_that_from_the_state_in_which_the_caller_leaves_it() {
    let policy = PLUGIN.replace("never = \"process\"", "never = \"process\"\nbetween = [\"lock\", \"unlock\"]");
    let locked = "let state = std::sync::Mutex::new(0); let _held = state.lock(); plugin::start()";
    let report = report(&policy, &with_plugin(SPAWN, "").replace("plugin::start()", locked));
    assert_eq!([verdict(&report, "host::api::log"), verdict(&report, "host::run")], ["proved", "violated"]);
}

#[test]
fn an_interface_function_answers_for_the_state_in_which_it_invokes_another_sandbox() {
    let policy = r#"
        [sandbox.first]
        interfaces = "host::enter"
        [sandbox.second]
        untrusted = "host::plugin"
        interfaces = "host::api"
        [invariant.rule]
        never = "process"
        between = ["lock", "unlock"]"#;
    let enter = "pub fn enter(state: &std::sync::Mutex<u8>) { let _held = state.lock(); plugin::start() }";
    let report = report(policy, &(with_plugin(SPAWN, "") + enter));
    assert_eq!([verdict(&report, "host::api::log"), verdict(&report, "host::enter")], ["proved", "violated"]);
}

#[test]
fn a_guard_is_exempt_but_the_untrusted_code_that_it_runs_is_not() {
    let policy = PLUGIN.replace("never = \"process\"", "every = \"process\"\nneeds = \"host::check\"");
    let guarded = format!("if check() {{ {SPAWN} }} }} fn check() -> bool {{ plugin::start(); true");
    let report = report(&policy, &with_plugin("", SPAWN).replace("plugin::start()", &guarded));
    proved_on(&report, &["the untrusted code of `plugin` performs no action by itself"]);
}

#[test]
fn untrusted_code_can_pass_a_secret_on_to_its_interface() {
    let policy = PLUGIN.replace("never = \"process\"", "secret = \"host::key\"\nnever-reaches = \"stdio\"");
    let source = |api: &str, given: &str| {
        format!(
            r#"fn key() -> String {{ String::new() }} pub mod api {{ pub fn log(text: String) {{ println!("{{text}}") }} {api} }}
            pub mod plugin {{ pub fn start(text: String) {{ crate::api::log(text) }} }}
            pub fn run() {{ plugin::start({given}) }}"#
        )
    };
    assert_eq!(verdict(&report(&policy, &source("", "String::new()")), "host::run"), "proved");
    assert_eq!(verdict(&report(&policy, &source("", "key()")), "host::run"), "unproved");
    let returned = report(&policy, &source("pub fn get() -> String { crate::key() }", "String::new()"));
    assert_eq!(verdict(&returned, "host::api::log"), "unproved");
}

const LOADER: &str = r#"
[identity.known]
load = "host::load(code)"
check = "host::is_known(code)"
known = "host::known"
within = "host::inside"
[invariant.rule]
never = "process"
within = ["host::inside", "host::outside"]
"#;

fn with_loader(known: &str, inside: &str, outside: &str) -> String {
    format!(
        r#"fn known() {{ {known} }}
        fn is_known(code: &[u8]) -> bool {{ code == b"known" }}
        fn load(code: &[u8]) -> fn() {{ unsafe {{ std::mem::transmute(code.as_ptr()) }} }}
        pub struct Slot(Option<fn()>);
        pub mod inside {{ use crate::*; pub fn checked(code: &[u8]) {{ if is_known(code) {{ load(code)() }} }}
            {inside} }}
        pub mod outside {{ use crate::*; pub fn idle() {{}}
            {outside} }}"#
    )
}

const UNCHECKED: &str = "pub fn unchecked(code: &[u8]) { load(code)() }";

#[test]
fn eq_needs_that_the_known_code_keeps_the_invariant() {
    assert_eq!(verdict(&report(LOADER, &with_loader(SPAWN, "", "")), "host::inside::checked"), "violated");
    let explained = host(LOADER, &with_loader("", "", "")).sysm(&["explain", "host::inside::checked"]).stdout;
    assert_holds(&explained, "assuming: code that passes the check of `known` is `host::known`");
    assert_holds(&explained, "Eq the loaded code keeps `rule`");
    assert_holds(&explained, "Honest a thread that runs `host::inside::checked` keeps `known`");
}

#[test]
fn eq_lists_that_premise_where_the_policy_only_promises_it() {
    let report = report(&LOADER.replace("known = \"host::known\"", "keeps = \"rule\""), &with_loader("", "", ""));
    assert_eq!(verdict(&report, "host::inside::checked"), "proved");
    assert!(assumptions(&report).contains(&"code that passes the check of `known` keeps `rule`".into()));
}

#[test]
fn eq_needs_that_this_very_load_was_identified() {
    let others = "pub fn checked(code: &[u8]) { if is_known(code) { load(code)() } }
        pub fn swapped(code: &[u8], other: &[u8]) { if is_known(code) { load(other)() } }";
    let run = host(LOADER, &with_loader("", "", &format!("{UNCHECKED} {others}"))).sysm(&["--format", "json"]);
    let report = run.json();
    let verdicts = ["unchecked", "swapped", "checked"].map(|name| verdict(&report, &format!("host::outside::{name}")));
    assert_eq!(verdicts, ["unproved", "unproved", "proved"]);
    assert_eq!(run.rules(), ["unproved", "unproved"]);
    assert_holds(report["findings"][0]["message"].as_str().unwrap(), "is not shown to pass the check of `known`");
}

#[test]
fn a_load_that_is_reported_gives_no_type_unless_it_is_excepted() {
    let source = with_loader("", UNCHECKED, "");
    let run = host(LOADER, &source).sysm(&["--format", "json"]);
    assert_eq!(
        (run.rules(), verdict(&run.json(), "host::inside::unchecked")),
        (vec!["eq/unidentified".into()], "unproved")
    );

    let report =
        report(&format!("{LOADER}[[allow]]\nrule = \"eq/unidentified\"\nreason = \"signed elsewhere\""), &source);
    assert_eq!(verdict(&report, "host::inside::unchecked"), "proved");
    assert_holds(
        &assumptions(&report).join("\n"),
        "what `host::inside::unchecked` loads would pass the check of `known`",
    );
}

#[test]
fn eq_needs_that_of_each_load_whose_result_can_be_stored() {
    let stored = "pub fn fill(slot: &mut Slot, code: &[u8]) { if is_known(code) { slot.0 = Some(load(code)) } }
        pub fn call(slot: &Slot) { if let Some(code) = slot.0 { code() } }";
    let with = |outside| report(LOADER, &with_loader("", stored, outside));
    let report = with(UNCHECKED);
    assert_eq!(verdict(&report, "host::inside::call"), "proved");
    assert_holds(&assumptions(&report).join("\n"), "only the workspace loads the code of `known`");
    for escaping in [
        "pub fn fill(slot: &mut Slot, code: &[u8]) { slot.0 = Some(load(code)) }",
        "pub fn make(code: &[u8]) -> Slot { Slot(Some(load(code))) }",
        "pub fn later(code: Vec<u8>) -> impl Fn() -> Slot { move || Slot(Some(load(&code))) }",
        "pub fn loader() -> fn(&[u8]) -> fn() { load }",
        "pub static ALL: std::sync::Mutex<Vec<Slot>> = std::sync::Mutex::new(Vec::new());
         pub fn keep(code: &[u8]) { ALL.lock().unwrap().push(Slot(Some(load(code)))) }",
    ] {
        let report = with(escaping);
        assert_eq!(
            [verdict(&report, "host::inside::call"), verdict(&report, "host::inside::checked")],
            ["unproved", "proved"]
        );
    }
}

#[test]
fn a_guard_or_a_check_that_runs_loaded_code_needs_eq_too() {
    let policy = LOADER.replace("never = \"process\"", "every = \"process\"\nneeds = \"host::allows\"");
    let guarded = format!("pub fn run(code: &[u8]) {{ if allows(code) {{ {SPAWN} }} }}");
    let source = with_loader("", "", &guarded) + "fn allows(code: &[u8]) -> bool { load(code)(); true }";
    assert_eq!(verdict(&report(&policy, &source), "host::outside::run"), "unproved");

    let eager = with_loader("", "", "").replace("code == b", "load(code)(); code == b");
    assert_eq!(verdict(&report(LOADER, &eager), "host::inside::checked"), "unproved");
}

#[test]
fn known_gives_a_type_to_no_other_method() {
    let source = r#"pub trait Service { fn go(&self); fn other(&self); }
        struct Known; impl Service for Known { fn go(&self) {} fn other(&self) {} }
        fn is_known(code: &[u8]) -> bool { code.is_empty() }
        fn load(code: &[u8]) -> Box<dyn Service> { Box::new(Known) }
        pub mod inside { use crate::*; pub fn go(code: &[u8]) { if is_known(code) { load(code).go() } } }
        pub mod outside { use crate::*; pub fn other(code: &[u8]) { if is_known(code) { load(code).other() } } }"#;
    let report = report(&LOADER.replace("host::known", "host::Known::go"), source);
    assert_eq!(
        [verdict(&report, "host::inside::go"), verdict(&report, "host::outside::other")],
        ["proved", "unproved"]
    );
}

#[test]
fn what_the_adversary_is_taken_not_to_do_half_way_is_listed_where_it_matters() {
    let listed = |invariant: &str, rest: &str| {
        let source = format!(
            "pub fn open() {{}} pub fn shut() {{}} pub fn publish() {{}}
             pub mod api {{
                 pub fn edit(rows: &[u8]) {{ crate::open(); rows[3]; crate::shut() }}
                 pub async fn wait() {{ crate::shut(); std::future::pending::<()>().await }}
             }} {rest}"
        );
        let policy = format!("[sandbox.guests]\ninterfaces = 'host::api'\n[invariant.rule]\n{invariant}");
        let all = assumptions(&report(&policy, &source));
        ["does not go on after an interface function has panicked", "finishes or drops each future"]
            .map(|words| all.iter().any(|it| it.contains(words)))
    };
    let between = "never = 'host::publish'\nbetween = ['host::open', 'host::shut']";
    assert_eq!(listed(between, ""), [true, true]);
    assert_eq!(
        listed(between, "pub fn serve() { let _ = std::panic::catch_unwind(|| api::edit(&[])); }"),
        [false, true]
    );
    assert_eq!(listed("never = 'host::publish'", ""), [false, false]);
}
