//! Other spellings of a program, and texts that are none.

use crate::program;
use sysm_calculus::text::{self, MAX_DEPTH};

#[track_caller]
fn reads_as(source: &str, printed: &str) {
    assert_eq!(text::print_program(&program(source)).trim_end(), printed);
}

#[track_caller]
fn refused(source: &str, error: &str) {
    assert_eq!(text::parse(source).expect_err(source).to_string(), error);
}

#[test]
fn ascii_spells_each_symbol() {
    reads_as(r"def f = /\X. \x. (x * (!x && x || x == #t1)) #l2", "def f = ΛX. λx. (x · (¬x ∧ x ∨ x = ι1)) ℓ2");
    reads_as(
        "thread act(a)\nassert p: forall u. a(_)@u => exists v. v <= u && v != u",
        "thread act(a)\n\nassert p: ∀u. a(_)@u ⇒ ∃v. v ≤ u ∧ v ≠ u",
    );
}

#[test]
fn letc_and_lete_are_sequences() {
    reads_as("thread letc(act(a), x. ret(x))", "thread {\n  x ← act(a);\n  ret(x)\n}");
    reads_as("thread lete(comp(act(a)), x. ret(x))", "thread {\n  x ← comp(act(a));\n  ret(x)\n}");
}

#[test]
fn marks_and_line_ends_do_not_matter() {
    reads_as("\u{feff}// note\r\ndef n = 3-1\r\n", "def n = 3 - 1");
}

#[test]
fn errors_give_the_place_and_the_cause() {
    refused("def total = 1\nthread ret(totl)", "2:12: `totl` is not defined; did you mean `total`?");
    refused("def f = 1 def f = 2", "1:15: `f` is declared twice");
    refused("thread { act(a); }", "1:18: expected a computation, such as `ret()`, found `}`");
    refused("def λ", "1:5: expected a name, found `λ`");
    refused("def t = \"open", "1:9: this \" is not closed on its line");
    refused("def n = 99999999999999999999", "1:9: this number is too large");
    refused(
        "thread block(l) { ret(comp(exit(l, 1))) }",
        "1:33: no `block` has this label; an `exit` cannot leave a `comp`, a `fix` or a `spawn`",
    );
}

#[test]
fn an_assertion_cannot_hold_by_a_slip() {
    refused(
        "thread act(launch) assert p: ∀u. ¬lanch(_)@u",
        "1:35: the program has no action `lanch`; did you mean `launch`?",
    );
    refused("thread act(a) assert p: ¬a(_)", "1:25: each action and state in an assertion needs a time: `@u` or `on`");
    refused(
        "thread act(a 1 2) assert p: ∀u. ¬a(_, 1)@u",
        "1:34: the program never performs `a` with that many subjects; the first argument here is the thread",
    );
}

#[test]
fn deep_terms_are_refused() {
    let deep = 100 * MAX_DEPTH;
    for source in [
        format!("def f = {}1", "(".repeat(deep)),
        format!("def f = 1{}", " + 1".repeat(deep)),
        format!("def f = f{}", ".x".repeat(deep)),
        format!("thread {}", "{".repeat(deep)),
        format!("thread {} ret()", "(a, b) ← any();".repeat(deep)),
        format!("assert p: {}⊤", "¬".repeat(deep)),
        format!("assert p: ⊤{}", " ∧ ⊤".repeat(deep)),
    ] {
        assert!(text::parse(&source).expect_err("too deep").message.starts_with("terms may nest"));
    }
}
