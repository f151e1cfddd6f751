//! A secret that is put in a cell is not lost where a type is widened, or where a thread holds the cell indirectly.

use crate::support::{Host, each};

const POLICY: &str = "version = 1\n[sandbox.guests]\ninterfaces = 'host::run'
    [invariant.quiet]\nsecret = 'host::key'\nnever-reaches = 'host::send'";

const PRELUDE: &str = "use std::{any::Any, sync::*, thread};
    #[derive(Default)] pub struct Note(String);
    type Shared = Arc<Mutex<Note>>;
    pub struct Host { note: Shared }
    static COPY: Mutex<String> = Mutex::new(String::new());
    fn key() -> String { String::new() }
    fn send(_: &str) {}";

const STORE: &str = "host.note.lock().unwrap().0 = key();";

fn verdict(items: &str, body: &str) -> String {
    let host = Host::new();
    host.write("sysm.toml", POLICY);
    host.write("src/lib.rs", &format!("{PRELUDE} {items} pub fn run(host: &Host, count: u32) {{ {body} }}"));
    each(&host.sysm(&["--format", "json"]).json()["obligations"], "/verdict").concat()
}

#[test]
fn handles_that_a_function_returns_still_share_their_cell() {
    let counters = |piece: fn(usize) -> String| (0..18).map(piece).collect::<String>();
    let (params, writes) = (counters(|at| format!("n{at}: &mut u32,")), counters(|at| format!("*n{at} = 1;")));
    let pair = "let note = Shared::default(); (note.clone(), note)";
    let leak = "one.lock().unwrap().0 = key(); send(&other.lock().unwrap().0);";
    let writing = format!("fn pair({params}) -> (Shared, Shared) {{ {writes} {pair} }}");
    let call = format!("let (one, other) = pair({});", counters(|at| format!("&mut (count + {at}),")));
    assert_eq!(verdict(&writing, &format!("{call} {leak}")), "violated");
    let recursive = format!("fn pair(n: u32) -> (Shared, Shared) {{ if n > 0 {{ return pair(n - 1) }} {pair} }}");
    assert_ne!(verdict(&recursive, &format!("let (one, other) = pair(count); {leak}")), "proved");
}

#[test]
fn a_static_that_a_recursion_returns_is_still_that_static() {
    let slot = "fn slot(n: u32) -> &'static Mutex<String> { if n > 0 { slot(n - 1) } else { &COPY } }";
    assert_ne!(verdict(slot, "*slot(count).lock().unwrap() = key(); send(&COPY.lock().unwrap());"), "proved");
}

#[test]
fn a_thread_may_hold_the_cell_indirectly() {
    let start = |body: &str| format!("fn start(host: &Host) {{ let note = host.note.clone(); {body} }}");
    assert_eq!(verdict(&start("thread::spawn(move || note.lock().unwrap().0.len());"), STORE), "proved");
    for body in [
        "let any: Box<dyn Any + Send> = Box::new(note);
        thread::spawn(move || send(&any.downcast_ref::<Shared>().unwrap().lock().unwrap().0));",
        "let next = move || note.lock().unwrap().0.clone();
        let all: Box<dyn Iterator<Item = String> + Send> = Box::new(std::iter::repeat_with(next));
        thread::spawn(move || for text in all { send(&text) });",
        "thread::spawn(move || *COPY.lock().unwrap() = note.lock().unwrap().0.clone());",
    ] {
        assert_eq!(verdict(&start(body), STORE), "unproved", "{body}");
    }
}
