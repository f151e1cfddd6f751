//! What the analysis does not follow leaves an obligation open, or is listed as an assumption.

use crate::support::{Host, assert_holds, each};
use serde_json::Value;

fn report(host: &Host) -> Value {
    host.sysm(&["--format", "json"]).json()
}

fn assumptions(host: &Host) -> String {
    each(&report(host)["assumptions"], "/message").join("\n")
}

#[test]
fn a_dependency_may_set_a_panic_hook() {
    let first = "pub fn first(rows: &[u8]) -> u8 { rows[0] }";
    let alone = Host::new();
    alone.append("src/api.rs", first);
    assert!(!assumptions(&alone).contains("panic hook"));
    let host = Host::new().with_helper("pub fn help() { std::panic::set_hook(Box::new(|_| ())) }");
    host.append("src/api.rs", first);
    assert_holds(&assumptions(&host), "panic hook");
    host.append("Cargo.toml", "\n[profile.release]\npanic = \"abort\"\n");
    assert_holds(&assumptions(&host), "panic hook");
}

#[test]
fn a_waker_may_come_from_elsewhere() {
    let host = Host::new();
    host.append("src/api.rs", "pub fn wake(waker: &std::task::Waker) { waker.wake_by_ref() }");
    assert_holds(&assumptions(&host), "a `Waker` from outside");
}

#[test]
fn a_raw_write_after_a_check_is_open_or_listed() {
    for write in [
        "std::mem::transmute::<&String, &mut String>(&path).push('x')",
        "std::mem::transmute::<_, (&mut String,)>((&path,)).0.push('x')",
        "std::mem::transmute::<&String, &std::cell::Cell<String>>(&path).set(String::new())",
        "std::ptr::NonNull::from(&path).as_mut().push('x')",
        "std::ptr::NonNull::from(&path).write(String::new())",
        "(*std::ptr::NonNull::from(&path).as_ptr()).push('x')",
        "(*(&raw const path).cast::<std::cell::Cell<String>>()).set(String::new())",
        "[std::ptr::NonNull::from(&path)].iter_mut().for_each(|it| it.as_mut().push('x'))",
        "Some(&path).map(std::mem::transmute::<&String, &mut String>).unwrap().push('x')",
        "Bits { shared: &path }.unique.push('x')",
    ] {
        let host = Host::new();
        let source = "union Bits<'b> { shared: &'b String, unique: &'b mut String }
            pub fn save(path: String) -> std::io::Result<()> {
                crate::guard::check(&path)?; unsafe { WRITE }; std::fs::write(&path, \"\") }";
        host.write("src/api.rs", &source.replace("WRITE", write));
        let is_open = each(&report(&host)["obligations"], "/verdict").iter().any(|it| it != "proved");
        assert!(is_open || assumptions(&host).contains("raw pointer"), "{write}");
    }
}

#[test]
fn a_call_too_large_to_follow_may_keep_a_secret() {
    let host = Host::new();
    let policy = "version = 1\n[invariant.kept]\nsecret = \"host::key\"\nnever-reaches = \"host::send\"\n";
    host.write("sysm.toml", &format!("{policy}within = \"host::leak\""));
    let statics = String::from_iter((0..250).map(|at| format!("static S{at}: Mutex<u8> = Mutex::new(0);")));
    let stores = String::from_iter((0..250).map(|at| format!("*S{at}.lock().unwrap() = value;")));
    let source = format!(
        "use std::sync::Mutex; {statics} fn key() -> u8 {{ 7 }} fn send(_: u8) {{}} fn copy(value: u8) {{ {stores} }}
         pub fn leak() {{ copy(key()); send(*S0.lock().unwrap()) }}"
    );
    host.write("src/lib.rs", &source);
    assert_ne!(each(&report(&host)["obligations"], "/verdict"), ["proved"]);
}
