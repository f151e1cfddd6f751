//! Small programs that the kernel must not prove. Most were found by the soundness test or by reading the rules.

use crate::program;
use sysm_calculus::kernel::{Actions, Definitions, Focus, Goal, Kernel, Meaning, Monitor, Oracle, Refusal, Type};
use sysm_calculus::{Action, Builtin, DefId, Module, Name, search};

/// `plugin` is any code confined to the definitions whose names start with `api`, and `loaded` is `known`.
struct Terms<'m>(&'m Module);

impl Definitions for Terms<'_> {
    fn meaning(&self, def: DefId) -> Meaning {
        let interface =
            self.0.definitions().map(|(def, _)| def).filter(|def| self.0.name(*def).as_str().starts_with("api"));
        match self.0.name(def).as_str() {
            "plugin" => Meaning::Adversary(interface.collect()),
            "loaded" => Meaning::Identified(self.0.find("known").unwrap()),
            _ => Meaning::Term(self.0.get(def).unwrap().clone()),
        }
    }

    fn adversary(&self) -> Option<DefId> {
        self.0.find("plugin")
    }
}

fn set(name: &str) -> Actions {
    Actions::from_iter([Action::Named(Name::new(name))])
}

fn never() -> Monitor {
    Monitor::Never(set("a"))
}

fn secret() -> Monitor {
    Monitor::Secret { source: set("g"), sink: set("a") }
}

/// Whether Honest proves `main` outright.
#[track_caller]
fn proves(monitor: Monitor, source: &str, expected: bool) {
    let module = program(source).module;
    let (terms, main) = (Terms(&module), module.find("main").unwrap());
    for kernel in [Kernel::new(&terms, monitor.clone()), Kernel::new(&terms, monitor).short_sighted()] {
        let theorem = search::prove(&kernel, &[main]).unwrap().honest(main, &|_| false);
        assert_eq!(theorem.is_ok_and(|theorem| theorem.premises().is_empty()), expected, "{source}");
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
fn confined_code_starts_no_thread() {
    let module = program("extern plugin def api = comp(ret()) def untrusted = comp(spawn(api))").module;
    let (terms, plugin) = (Terms(&module), module.find("plugin").unwrap());
    let kernel = Kernel::new(&terms, never());
    let confined = search::prove(&kernel, &[plugin]).unwrap().confine(module.find("untrusted").unwrap(), plugin);
    assert_eq!(confined.err(), Some(Refusal::Acts));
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

fn net_while_locked() -> Monitor {
    let [action, open, close] =
        [Builtin::Net, Builtin::Lock, Builtin::Unlock].map(|it| Actions::from_iter([it.into()]));
    Monitor::Between { action, open, close }
}

#[test]
fn unseen_code_far_below_is_a_fault_where_the_state_makes_it_one() {
    let (nothing, net) = ("ret()", r#"unknown("?" may net)"#);
    proves(Monitor::Never(Actions::from_iter([Builtin::Net.into()])), &far_below(nothing, net, nothing), false);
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
            panic!("an abandoned goal has no premises")
        }
        fn affords(&mut self, _: &Goal) -> bool {
            false
        }
        fn is_lost(&self, _: &Goal) -> bool {
            false
        }
    }
    let module = program("def silent = comp(ret()) def loud = comp(silent; if false then act(a) else ret())").module;
    let terms = Terms(&module);
    let kernel = Kernel::new(&terms, never());
    for (name, faults) in [("silent", 0), ("loud", 1)] {
        let derivation = kernel.derive(&kernel.goal(module.find(name).unwrap()), Focus::Abandoned, &mut Unasked);
        assert_eq!(derivation.faults().len(), faults);
    }
}
