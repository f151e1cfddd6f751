//! The truth of formulas on one trace.

use crate::program;
use sysm_calculus::Program;
use sysm_calculus::machine::{self, Limits};

/// Its events are at times 1 to 6.
const THREAD: &str =
    "thread { act(open 7); l ← act(new 10); act(put 7 8 with Some(9)); act(write l 11); act(open 8); stuck }";

#[track_caller]
fn judged(formula: &str, expected: bool) {
    let asserting = program(&format!("{THREAD} assert p: {formula}"));
    let silent = Program::new(asserting.module.clone(), asserting.threads.clone(), Vec::new());
    let trace = machine::run(&silent, 0, Limits::default()).trace;
    let evaluation = machine::evaluate(&asserting.assertions[0].formula, &trace, &silent.module);
    assert_eq!(evaluation.map(|evaluation| evaluation.holds), Ok(expected), "{formula}");
}

#[test]
fn an_action_holds_at_its_time() {
    judged("open(ι1, 7)@1", true);
    judged("open(ι2, 7)@1 ∨ open(_, 8)@1 ∨ open(_, 7)@2 ∨ open(_, _)@99", false);
    judged("put(_, .., 8, .. with Some(9))@3 ∧ put(_, ..)@3", true);
    judged("∃l. new(_, 10 ⇒ l)@2 ∧ write(_, l, _)@4", true);
    judged("stuck(ι1)@6 ∧ ¬stuck(_)@5", true);
}

#[test]
fn the_state_at_a_time_follows_its_event() {
    judged("∃l. mem(l, 10) on [2, 3] ∧ mem(l, 11)@4 ∧ ¬mem(l, 10)@1", true);
    judged("val_pcr(17, 0) on [0, 6]", true);
}

#[test]
fn intervals_may_leave_out_either_end() {
    judged("(¬open(_, _)) on (1, 5)", true);
    judged("(¬open(_, _)) on [1, 5)", false);
    judged("(¬open(_, _)) on (1, 5]", false);
    judged("⊥ on (3, 4)", true);
}

#[test]
fn the_inner_time_wins() {
    judged("(open(_, 7)@1)@2", true);
    judged("∃u. (∃u. open(_, 8) ∧ u = 0)@u", true);
}

#[test]
fn variables_range_over_the_trace() {
    judged("∀x u. open(_, x)@u ⇒ ∃v. put(_, .., x, ..)@v", true);
    judged("∀x u. open(_, x)@u ⇒ ∃v. put(_, .., x, ..)@v ∧ u < v", false);
    judged("∃x. put(_, .. with Some(x))@3", true);
    judged("∃x. contains(x, 9) ∧ x ≠ 9", true);
    judged("∃u. 6 < u ∧ ⊤@u", false);
}
