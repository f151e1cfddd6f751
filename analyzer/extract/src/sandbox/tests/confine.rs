//! Untrusted Rust source: what it may do, and what it is handed.

use super::{check, describe};

/// The failures of a module `plugin`, beside a host whose module `api` is listed.
#[track_caller]
fn failures(host: &str, plugin: &str, expected: &[&str]) {
    let source = format!("pub mod api {{ pub fn log() {{}} }}\n{host}\nmod plugin {{ use crate::*;\n{plugin} }}");
    let mut lines = describe("[sandbox.a]\nuntrusted = 'host::plugin'\ninterfaces = ['host::api', 'time']", &source);
    lines.retain(|line| !line.starts_with("listed"));
    assert_eq!(lines, expected);
}

#[test]
fn its_own_code_the_whitelist_and_pure_libraries_are_open() {
    let host = "#[derive(Clone, Debug, Default)] pub struct Data { pub size: u8, secret: u8 } pub const MAX: u8 = 3;";
    let plugin = "
        static COUNT: std::sync::Mutex<u8> = std::sync::Mutex::new(0);
        fn own(data: &Data) -> String { format!(\"{:?}\", data.clone()) }
        pub fn run(data: Data) { api::log(); own(&data); *COUNT.lock().unwrap() = data.size + MAX; std::time::Instant::now(); }";
    failures(host, plugin, &[]);
}

#[test]
fn an_action_is_found_through_std_and_function_values() {
    let plugin = "pub fn run() { [\"a\"].map(std::fs::remove_file); }";
    let lines = describe("[sandbox.a]\nuntrusted = 'host'", plugin);
    assert!(lines.contains(&"confine/action fs.write: std::fs::remove_file".to_owned()), "{lines:?}");
}

#[test]
fn unlisted_functions_statics_and_private_fields_cannot_be_named() {
    let host =
        "pub fn reset() {} pub static KEY: u8 = 1; pub struct Data { secret: u8 } thread_local!(static SLOT: u8 = 0);";
    failures(
        host,
        "pub fn run(data: &Data) { let _f = reset; let _k = KEY + data.secret; SLOT.with(|_| ()); }",
        &[
            "confine/interface host::reset: reset",
            "confine/interface host::KEY: KEY",
            "confine/interface host::Data::secret: data.secret",
            "confine/interface host::SLOT: SLOT",
        ],
    );
}

#[test]
fn an_implicit_call_into_the_host_counts_if_it_acts() {
    let host = "
        pub struct Loud; impl Drop for Loud { fn drop(&mut self) { std::process::exit(1) } }
        pub struct Quiet; impl Drop for Quiet { fn drop(&mut self) {} }";
    failures(host, "pub fn run() { drop(Quiet); drop(Loud); }", &["confine/interface host::Loud::drop: drop(Loud)"]);
}

#[test]
fn what_cannot_be_read_fails_closed() {
    failures("", "pub fn run() { missing(); }", &["confine/action unseen: missing()"]);
    failures("", "#[rewrite] pub fn run() {}", &["confine/action unseen: rewrite"]);
    failures("", "struct A; unsafe impl Send for A {}", &["confine/action unsafe: unsafe impl Send for A {}"]);
}

#[test]
fn a_function_that_an_invariant_names_is_an_action() {
    let policy = "[sandbox.a]\nuntrusted = 'host'\n[invariant.b]\nnever = 'kit::wipe'";
    let source = "//- crate host deps:kit\npub fn run() { kit::all() }\n//- crate kit external\npub fn wipe() {} pub fn all() { wipe() }";
    let lines = describe(policy, source);
    assert_eq!(lines, ["confine/action kit::wipe: kit::all()"]);
}

#[test]
fn every_impl_on_an_implementer_is_untrusted_and_default_bodies_are_not() {
    let source = "
        pub trait Plugin { fn run(&self); fn stop(&self) { std::process::exit(0) } }
        struct Mine; impl Plugin for Mine { fn run(&self) {} }
        impl Drop for Mine { fn drop(&mut self) { std::process::abort() } }
        pub fn drive(plugin: &dyn Plugin) { plugin.run() }";
    check(
        "[sandbox.a]\nuntrusted = 'host::Plugin'",
        source,
        &["invoked: host::drive", "confine/action exit: std::process::abort()"],
    );
}

#[test]
fn closures_that_are_passed_or_returned_join_the_interface() {
    let source = "
        pub trait Plugin { fn run(&self, done: &dyn Fn(u8)); }
        pub fn drive(plugin: &dyn Plugin) { plugin.run(&|_| ()) }
        pub fn maker() -> impl Fn() { || () }
        pub fn kept() -> impl Fn() { || () }";
    check(
        "[sandbox.a]\nuntrusted = 'host::Plugin'\ninterfaces = 'host::maker'",
        source,
        &[
            "handed drive: host::drive::{closure}",
            "listed maker: host::maker",
            "handed maker: host::maker::{closure}",
            "invoked: host::drive",
        ],
    );
}

#[test]
fn a_listed_trait_is_its_implementations_and_a_module_is_what_it_offers() {
    let source = "
        pub trait Store { fn put(&self); }
        struct Disk; impl Store for Disk { fn put(&self) {} }
        pub mod api { pub use crate::inner::moved; pub(crate) fn near() {} fn private() {} generate!(); }
        mod inner { pub fn moved() {} pub fn stays() {} }";
    check(
        "[sandbox.a]\ninterfaces = ['host::Store', 'host::api']",
        source,
        &[
            "listed put: <host::Disk as host::Store>::put",
            "listed near: host::api::near",
            "unseen api: host::api",
            "listed moved: host::inner::moved",
        ],
    );
}
