//! Input past each limit is refused with the reason, on a test thread's small stack.

use super::*;

#[track_caller]
fn check_refused(body: &str, reason: &str) {
    let faults = errors_in(Edition::E2021, &format!("fn f() {{ {body} }}"));
    assert!(faults.first().is_some_and(|fault| fault.contains(reason)), "{faults:?}");
}

#[track_caller]
fn check_expansion_refused(text: &str, reason: &str) {
    let outcome = expansion_in(Edition::E2021, text);
    assert!(outcome.contains(reason), "{}", &outcome[..outcome.len().min(200)]);
}

#[test]
fn brackets_have_a_limit() {
    check_refused(&format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000)), "beyond the limit of 512");
}

#[test]
fn nesting_without_brackets_has_a_limit() {
    for level in ["!", "&", "- ", "return ", "a = ", "|a, b| ", "|a|", "|| ", ".. ", "if ", "if a {} else "] {
        check_refused(&format!("{}{{}}", level.repeat(20_000)), "beyond the limit of 2048");
    }
    for level in ["A<", "A<1, ", "<", "fn() -> ", "&'a ", "*const ", "impl A<B: ", "dyn Fn() -> "] {
        check_refused(&format!("let a: {}", level.repeat(20_000)), "beyond the limit of 2048");
    }
    check_refused(&format!("let {}b;", "a @ ".repeat(20_000)), "beyond the limit of 2048");
}

#[test]
fn cfg_has_a_limit() {
    check_refused(&format!("#[cfg({}a{})] b();", "not(".repeat(200), ")".repeat(200)), "limit of 128 levels");
}

#[test]
fn chains_have_a_limit() {
    for link in [" + a", ".b()", "?", ".0", " as u8", "()"] {
        check_refused(&format!("a{}", link.repeat(30_000)), "beyond the limit of 2048");
    }
}

#[test]
fn long_real_code_is_within_the_limits() {
    let bodies = [
        format!("a{}", ".b(|c, d| !e)".repeat(1_000)),
        format!("{}1{}", "(".repeat(500), ")".repeat(500)),
        format!("{} {{}}", "if a == -1 {} else ".repeat(900)),
        format!("match a {{ {} _ => () }}", "'a'..='z' | ".repeat(10_000)),
        format!("[{}]", "-1 << 2, ".repeat(10_000)),
        "if !a {} ".repeat(10_000),
    ];
    for body in bodies {
        assert_eq!(errors_in(Edition::E2021, &format!("fn f() {{ {body} }}")), [""; 0]);
    }
}

#[test]
fn expansion_has_limits() {
    check_expansion_refused("macro_rules! m { () => { m!() } } m!()", "limit of 1024 macro calls");
    check_expansion_refused("macro_rules! m { () => { concat!(m!()) } } m!()", "limit of 1024 macro calls");
    check_expansion_refused("include!(\"0.rs\")", "limit of 1024 macro calls");
    let growing = format!("macro_rules! m {{ ($($t:tt)*) => {{ m!($({})*) }} }} m!(a)", "$t ".repeat(32));
    check_expansion_refused(&growing, "limit of 1000000 tokens");
    let doubling = format!(
        "macro_rules! m {{ () => {{}}; (a $($t:tt)*) => {{ m!($($t)*) m!($($t)*) }} }} m!({})",
        "a ".repeat(60)
    );
    check_expansion_refused(&doubling, "more work than its limit");
}

#[test]
fn matching_neither_backtracks_nor_spins() {
    let ambiguous = format!("macro_rules! m {{ ($($($(a)*)*)* b) => {{}} }} m!({})", "a ".repeat(5_000));
    check_expansion_refused(&ambiguous, "no rule that matches");
    check_expansion_refused("macro_rules! m { ($($v:vis)* b) => {} } m!(a)", "no rule that matches");
}
