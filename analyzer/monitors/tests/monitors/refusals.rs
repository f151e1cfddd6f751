//! Small programs that the kernel must not prove. Most were found by the soundness test or by reading the rules.

use crate::{INVARIANT, Terms, program, set};
use sysm_calculus::Builtin;
use sysm_kernel::Theorem;
use sysm_monitors::forms::{Between, Never, Secret};
use sysm_monitors::{Actions, Form, Goal, Interpreter, Oracle, Precision, Price, Type, solve};

fn never() -> Never {
    Never(set("a"))
}

fn secret() -> Secret {
    Secret { source: set("g"), sink: set("a"), ..Secret::default() }
}

/// Whether Honest proves `main` outright.
#[track_caller]
fn proves(form: impl Form, source: &str, expected: bool) {
    let module = program(source).module;
    let (terms, main) = (Terms(&module), module.find("main").unwrap());
    let interpreter = || Interpreter::new(&terms, &form, INVARIANT);
    for interpreter in [interpreter(), interpreter().shallow()] {
        let theorem = solve(&interpreter, &[main]).unwrap().rules(&|_| None).honest_thread(main);
        assert_eq!(theorem.is_ok_and(|theorem| Theorem::assumptions([&theorem]).is_empty()), expected, "{source}");
    }
}

#[test]
fn loaded_code_must_be_identified_even_if_the_known_code_is_silent() {
    proves(never(), "extern loaded def known = comp(ret()) def run = comp(loaded) def main = comp(run)", false);
}

#[test]
fn a_secret_found_equal_to_a_constant_is_still_secret() {
    proves(secret(), "def main = comp(s ← act(g); case s of { | 0 ⇒ act(a s) | _ ⇒ ret() })", false);
    proves(secret(), "def main = comp(s ← act(g); if s then act(a s) else ret())", false);
    proves(secret(), "def main = comp(s ← act(g); if s then act(a true) else ret())", true);
}

#[test]
fn a_secret_left_in_a_field_is_in_what_holds_that_field() {
    let host = |shown| {
        format!(
            "extern plugin def main = comp(plugin)
             def api_keep = λhost. comp(s ← act(g); store(host→inner→key, s))
             def api_show = λhost. comp(act(a {shown}))"
        )
    };
    proves(secret(), &host("host.inner.key"), false);
    proves(secret(), &host("host.inner"), false);
    proves(secret(), &host("host.inner.name"), true);
}

#[test]
fn a_secret_reaches_what_a_pointer_was_made_from_however_long_ago() {
    let steps = "other ← any(); p ← any(p, other); ".repeat(100);
    let made = format!("p ← any(); {steps} x ← any(); p ← any(p, x); {steps}");
    proves(secret(), &format!("def main = comp({made} s ← act(g); store(p, s); act(a x))"), false);
}

/// `main` is `before`, a call that leads to `deep` through functions that call each other, and `after`.
fn far_below(before: &str, deep: &str, after: &str) -> String {
    format!(
        "extern plugin def main = comp({before}; one; {after}) def one = comp(two) def two = comp(three)
         def three = comp(c ← any(); if c then two else four) def four = comp(five) def five = comp({deep})"
    )
}

fn net_while_locked() -> Between {
    let [action, open, close] =
        [Builtin::Net, Builtin::Lock, Builtin::Unlock].map(|it| Actions::from_iter([it.into()]));
    Between { action, open, close }
}

#[test]
fn unseen_code_far_below_is_a_fault_where_the_state_makes_it_one() {
    let (nothing, net) = ("ret()", r#"unknown("?" may net)"#);
    proves(Never(Actions::from_iter([Builtin::Net.into()])), &far_below(nothing, net, nothing), false);
    proves(net_while_locked(), &far_below(nothing, net, nothing), true);
    proves(net_while_locked(), &far_below("act(lock)", net, nothing), false);
}

#[test]
fn unseen_code_far_below_may_open() {
    let (nothing, lock) = ("ret()", r#"unknown("?" may lock)"#);
    proves(net_while_locked(), &far_below(nothing, lock, nothing), true);
    proves(net_while_locked(), &far_below(nothing, lock, "act(net)"), false);
    proves(net_while_locked(), &far_below(nothing, &format!(r#"{lock}; unknown("!" may net)"#), nothing), false);
}

#[test]
fn the_adversary_far_below_is_met_in_the_state_that_holds_there() {
    let api = r#"def api = comp(unknown("?" may net))"#;
    proves(net_while_locked(), &(far_below("ret()", "plugin", "ret()") + api), true);
    proves(net_while_locked(), &(far_below("act(lock)", "plugin", "ret()") + api), false);
}

#[test]
fn an_abandoned_goal_is_a_fault_unless_it_is_silent() {
    struct Unasked;
    impl Oracle for Unasked {
        fn type_of(&mut self, _: &Goal) -> Type {
            panic!("an abandoned goal has no calls")
        }
        fn type_later(&mut self, _: &Goal) {
            panic!("an abandoned goal has no calls")
        }
        fn price(&mut self, _: &Goal) -> Price {
            Price::TooCostlyInWorkspace
        }
        fn has_failed(&self, _: &Goal) -> bool {
            false
        }
    }
    let module = program("def silent = comp(ret()) def loud = comp(silent; if false then act(a) else ret())").module;
    let (terms, form) = (Terms(&module), never());
    let interpreter = Interpreter::new(&terms, &form, INVARIANT);
    for (name, faults) in [("silent", 0), ("loud", 1)] {
        let typing =
            interpreter.type_goal(&interpreter.goal(module.find(name).unwrap()), Precision::Abandoned, &mut Unasked);
        assert_eq!(typing.faults().len(), faults);
    }
}
