//! Branches, patterns, loops and panics.

use super::check;

#[test]
fn the_first_arm_that_matches_is_taken() {
    let source = r#"enum E { A(u8), B { flag: bool }, C }
        fn pick(e: &E) {
            match e {
                E::A(1 | 2) => log("small"),
                E::A(n) if *n == 7 => log(*n),
                E::B { flag: true } | E::C => log("either"),
                _ => log("other"),
            }
        }
        fn main() {
            pick(&E::A(2)); pick(&E::A(7)); pick(&E::A(3));
            pick(&E::B { flag: true }); pick(&E::B { flag: false }); pick(&E::C);
        }"#;
    check(source, "small 7 other either other either");
}

#[test]
fn alternatives_bind_the_same_variables() {
    check(r#"fn main() { let (Ok(x) | Err(x)): Result<u8, u8> = Err(3); log(x) }"#, "3");
}

#[test]
fn conditions_are_lazy() {
    let source = r#"fn is(name: &'static str, value: bool) -> bool { log(name); value }
        fn main() {
            if is("a", false) && is("b", true) || is("c", true) { log("then") }
            if let Some(x) = Some(1) && is("d", x == 2) { log("no") } else { log("else") }
        }"#;
    check(source, "a c then d else");
}

#[test]
fn jumps_reach_their_labels() {
    let source = r#"fn main() {
            let mut first = true;
            let value = 'outer: loop {
                loop { if first { first = false; log("again"); continue 'outer } break 'outer 5 }
            };
            log('block: { if value == 5 { break 'block "five" } "other" })
        }"#;
    check(source, "again five");
}

#[test]
fn a_for_loop_calls_next() {
    let source = r#"struct Once(Option<u8>);
        impl Iterator for Once { type Item = u8; fn next(&mut self) -> Option<u8> { log("next"); self.0.take() } }
        fn main() { for item in Once(Some(4)) { log(item) } }"#;
    check(source, "next 4 next");
}

#[test]
fn a_question_mark_converts_the_error() {
    let source = r#"struct Wide; impl From<u8> for Wide { fn from(code: u8) -> Wide { log(code); Wide } }
        fn run(given: Result<u8, u8>) -> Result<(), Wide> { log(given?); Ok(()) }
        fn main() { log(if run(Ok(1)).is_ok() && run(Err(2)).is_err() { "yes" } else { "no" }) }"#;
    check(source, "1 2 yes");
}

#[test]
fn panics_are_final() {
    check("// with panics\nfn main() { let v: Option<u8> = None; v.unwrap(); log(1) }", "panic stuck");
    check("// with panics\nfn main() { let n: u8 = unknown(); let _ = n / 2; log(1) }", "1");
    check("// with panics\nfn main() { let n: u8 = unknown(); let zero = 0; let _ = n / zero; }", "panic stuck");
    check("// with panics\nfn main() { let all: &[u8] = unknown(); all[0]; log(1) }", "1 | panic stuck");
}

#[test]
fn a_future_runs_when_it_is_awaited() {
    let source = r#"async fn step(n: u8) { log(n) }
        async fn main() { let later = step(1); let _never = step(2); let block = async { log(3) };
            step(4).await; later.await; block.await }"#;
    check(source, "4 1 3");
}
