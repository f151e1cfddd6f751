//! What is dropped, and when.

use super::check;

#[test]
fn variables_are_dropped_in_reverse_and_fields_in_order() {
    check(r#"fn main() { let _a = Loud("a"); let _b = (Loud("b"), Loud("c")); log("end") }"#, "end b c a");
}

#[test]
fn a_destructor_runs_before_those_of_the_fields() {
    let source = r#"struct Outer(Option<Box<Loud>>);
        impl Drop for Outer { fn drop(&mut self) { log("outer") } }
        fn main() { Outer(Some(Box::new(Loud("inner")))); Outer(None); }"#;
    check(source, "outer inner outer");
}

#[test]
fn a_moved_value_is_dropped_by_its_new_owner_only() {
    check(r#"fn eat(_: Loud) { log("eat") } fn main() { let a = Loud("a"); eat(a); log("end") }"#, "eat a end");
    check(r#"fn main() { let a = Loud("a"); std::mem::forget(a); }"#, "");
    check(r#"fn main() { let a = Loud("a"); let _ = a; log("end") }"#, "end a");
}

#[test]
fn a_value_moved_on_one_path_is_dropped_once() {
    check(r#"fn main() { let a = Loud("a"); if unknown() { drop(a); } log("end") }"#, "a end | end a");
    check(r#"fn main() { let a; if unknown() { a = Loud("a"); } log("end") }"#, "end a | end");
}

#[test]
fn what_is_left_of_a_value_is_dropped() {
    check(r#"fn main() { let p = (Loud("a"), Loud("b")); drop(p.1); log("end") }"#, "b end a");
    let source = r#"enum E { Two(Loud, Loud), None }
        fn main() { let e = E::Two(Loud("a"), Loud("b")); if let E::Two(_, b) = e { log("in") } log("end") }"#;
    check(source, "in b end a");
    let source = r#"struct S { a: Loud, b: Loud }
        fn main() { let s = S { a: Loud("a"), b: Loud("b") }; drop(S { a: Loud("c"), ..s }); log("end") }"#;
    check(source, "c b end a");
}

#[test]
fn an_overwritten_value_is_dropped() {
    check(r#"fn main() { let mut a = Loud("a"); a = Loud("b"); log("end") }"#, "a end b");
    check(r#"fn main() { let mut a = Loud("a"); drop(a); a = Loud("b"); log("end") }"#, "a end b");
    check(r#"fn set(a: &mut Loud) { *a = Loud("b") } fn main() { set(&mut Loud("a")); log("end") }"#, "a b end");
}

#[test]
fn temporaries_live_to_the_end_of_their_statement() {
    check(r#"fn main() { log(Loud("a").0); log("end") }"#, "a a end");
    check(r#"fn main() { match Loud("a").0 { _ => log("arm") } log("end") }"#, "arm a end");
    check(r#"fn main() { if Loud("a").0 == "a" { log("then") } }"#, "a then");
    check(r#"fn main() { let _kept = &Loud("a"); let _ = Loud("b"); log("end") }"#, "b end a");
    check(r#"fn main() { let _kept = if unknown() { &Loud("a") } else { &Loud("b") }; log("end") }"#, "end a | end b");
}

#[test]
fn editions_differ_in_the_scopes_of_temporaries() {
    let older = |body: &str| {
        format!(
            "fn main() {{ dep::run(log, Loud) }}\n//- crate dep edition:2021\n\
             pub trait Named {{ fn name(&self) -> Option<u8> {{ None }} }} impl<T> Named for T {{}}\n\
             pub fn run<L>(log: impl Fn(&'static str), loud: impl Fn(&'static str) -> L) {{ {body} }}"
        )
    };
    let newer = |body: &str| {
        format!("impl Loud {{ fn name(&self) -> Option<u8> {{ None }} }} fn main() {{ let loud = Loud; {body} }}")
    };
    let if_let = r#"if let Some(_) = loud("a").name() {} else { log("else") };"#;
    let tail = r#"{ let _local = loud("local"); loud("tail").name() };"#;
    check(&newer(if_let), "a else");
    check(&newer(tail), "tail local");
    check(&older(if_let), "else a");
    check(&older(tail), "local tail");
}

#[test]
fn leaving_early_drops_what_is_in_scope() {
    let source = r#"fn pair(_: Loud, _: u8) -> Option<()> { Some(()) }
        fn run() -> Option<()> { let _a = Loud("a"); pair(Loud("b"), None?) }
        fn main() { run(); loop { let _c = Loud("c"); break; } log("end") }"#;
    check(source, "b a c end");
}

#[test]
fn a_closure_owns_what_it_takes() {
    check(r#"fn main() { let a = Loud("a"); let f = || drop(a); log("made"); f(); log("end") }"#, "made a end");
    check(r#"fn main() { let a = Loud("a"); let f = move || { let _b = &a; }; f(); drop(f); log("end") }"#, "a end");
    check(r#"fn main() { let a = Loud("a"); let f = || { let _b = &a; }; drop(f); log("end") }"#, "end a");
    let source = r#"fn once(f: impl FnOnce()) { f(); log("called") }
        fn main() { let p = (Loud("a"), Loud("b")); once(move || drop(p.1)); }"#;
    check(source, "b called a");
}

#[test]
fn an_object_drops_the_value_behind_it() {
    let source = r#"trait Thing {} impl Thing for Loud {}
        fn main() { let thing: Box<dyn Thing> = Box::new(Loud("a")); log("end") }"#;
    check(source, "end a");
}

#[test]
fn a_guard_unlocks_when_it_is_dropped() {
    let source = r#"fn main() { let m = std::sync::Mutex::new(1); let Ok(g) = m.lock() else { return }; log("held") }"#;
    check(source, "lock held unlock | lock unlock");
}
