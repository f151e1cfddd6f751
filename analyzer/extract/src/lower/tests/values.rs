//! Values keep their identity, and cells their content.

use super::check;

#[test]
fn moves_borrows_fields_and_conversions_keep_a_value() {
    let source = r#"use std::path::{Path, PathBuf};
        #[derive(Clone)] struct Job { target: PathBuf }
        fn target(job: &Job) -> &Path { &job.target }
        fn main() { let job = Job { target: "here".to_owned().into() }; log(target(&Box::new(job.clone()))) }"#;
    check(source, "here");
    check(r#"fn main() { let mut path = String::from("here"); path.push('x'); log(path) }"#, "? | here");
}

#[test]
fn a_write_through_a_borrow_is_seen() {
    check(
        "fn set(n: &mut u8) { *n = 2 } fn main() { let mut pair = (1, 1); set(&mut pair.1); log(pair.0); log(pair.1) }",
        "1 2",
    );
    check("fn main() { let mut n = 1; let mut set = || n = 2; set(); log(n) }", "2");
    check("fn main() { let mut n = 1; let mut set = move || n = 2; set(); log(n) }", "1");
    check("fn main() { let mut o = Some(1); if let Some(n) = &mut o { *n = 2 } log(o.unwrap()) }", "2");
    check("fn main() { let mut n = 1; let _lost = [&mut n]; log(n) }", "? | 1");
}

#[test]
fn a_borrowed_object_changes_the_original() {
    let source = "trait Set { fn set(&mut self); } impl Set for u8 { fn set(&mut self) { *self = 2 } }
        fn main() { let mut n = 1u8; let object: &mut dyn Set = &mut n; object.set(); log(n) }";
    check(source, "2");
}

#[test]
fn constants_and_casts_fold() {
    check(
        "const BIT: u32 = 1 << 3; const BOTH: u32 = BIT | 1; fn main() { log(BOTH as u64); log(300u32 as u8) }",
        "9 ?",
    );
}

#[test]
fn derived_equality_is_structural() {
    let source = r#"#[derive(PartialEq)] enum Mode { On, Off }
        fn main() { if Mode::On == Mode::Off { log("same") } if Mode::On != Mode::Off { log("other") } }"#;
    check(source, "other");
}

#[test]
fn watched_fields_are_read_and_written() {
    let with = |body| {
        format!(
            "struct Vm {{ watched: Vec<u8>, other: u8 }} fn main() {{ let mut vm = Vm {{ watched: unknown(), other: 0 }}; {body} }}"
        )
    };
    check(&with("vm.other = 1;"), "");
    check(&with("vm.watched.len();"), "read:watched");
    check(&with("vm.watched.push(1);"), "read:watched write:watched");
    check(&with("vm = unknown();"), "write:watched");
    check(&with("std::mem::swap(&mut vm, &mut unknown());"), "write:watched write:watched");
    check(&with("let Vm { ref mut watched, .. } = vm;"), "read:watched write:watched");
}

#[test]
fn a_watched_cell_is_written_through_a_shared_borrow() {
    let with = |body| {
        format!("use std::sync::atomic::*; static WATCHED: AtomicBool = AtomicBool::new(false); fn main() {{ {body} }}")
    };
    check(&with("WATCHED.load(Ordering::SeqCst);"), "read:WATCHED");
    check(&with("WATCHED.store(true, Ordering::SeqCst);"), "read:WATCHED write:WATCHED");
}
