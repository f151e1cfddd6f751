//! Each monitor and its formula agree: the kernel proves a straight line of actions just when its trace is good.

use crate::program;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use sysm_calculus::kernel::{Actions, Definitions, Kernel, Meaning, Monitor, Needs, Table, Transition};
use sysm_calculus::machine::{self, Call, Choices, Limits, Outcome, State};
use sysm_calculus::{Action, DefId, Module, Name, logic, search, text};

const ACTIONS: &[&str] = &["a", "b", "c", "d"];
const ARGUMENTS: &[&str] =
    &["", "x", "x", "y", "y", "x y", "y x", "x.f", "Both(x, y)", "Both(x.f, 1)", "1", "r", "Some(r)", "r.f", "with r"];

fn actions(most: usize) -> impl Strategy<Value = Actions> {
    subsequence(ACTIONS, 0..=most)
        .prop_map(|names| names.into_iter().map(|name| Action::Named(Name::new(name))).collect())
}

fn table() -> impl Strategy<Value = Table> {
    let targets = prop::collection::vec(prop::option::weighted(0.8, 0..3_usize), 9);
    (0..3_usize, prop::collection::vec(actions(2), 3), targets).prop_map(|(start, actions, targets)| {
        let transition = |(at, to): (usize, Option<usize>)| Some(Transition { from: at / 3, action: at % 3, to: to? });
        Table { start, actions, transitions: targets.into_iter().enumerate().filter_map(transition).collect() }
    })
}

fn monitor() -> impl Strategy<Value = Monitor> {
    let needs = (actions(1), actions(3), actions(1), actions(1), any::<bool>()).prop_map(
        |(action, guard, blanket, until, same)| Needs { action, guard, blanket, until, same, digests: false },
    );
    prop_oneof![
        1 => actions(2).prop_map(Monitor::Never),
        4 => (actions(2), actions(2), actions(3)).prop_map(|(action, open, close)| Monitor::Between { action, open, close }),
        6 => needs.prop_map(Monitor::Needs),
        3 => (actions(2), actions(2)).prop_map(|(source, sink)| Monitor::Secret { source, sink }),
        3 => table().prop_map(Monitor::States),
    ]
}

struct Terms<'m>(&'m Module);

impl Definitions for Terms<'_> {
    fn meaning(&self, def: DefId) -> Meaning {
        Meaning::Term(self.0.get(def).expect("nothing is external").clone())
    }
}

/// Each action yields a new value, computed from its arguments.
struct World<'m>(&'m Monitor);

impl machine::Actions for World<'_> {
    fn next<'p>(&self, state: &mut State<'p>, call: &Call<'p>, _: &mut dyn Choices) -> Outcome<'p> {
        if let Monitor::States(table) = self.0 {
            logic::follow(table, state, call.thread, call.action);
        }
        Outcome::Yields(state.any(call.subjects.iter().chain(&call.others).cloned()))
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_monitor_decides_its_formula(
        monitor in monitor(),
        steps in prop::collection::vec((select(ACTIONS), select(ARGUMENTS)), 0..8),
    ) {
        let body: String = steps.iter().map(|(action, arguments)| format!("r ← act({action} {arguments}); ")).collect();
        let program = program(&format!("def main = comp(x ← any(); y ← any(); r ← any(); {body} ret()) thread main"));
        let (terms, main) = (Terms(&program.module), DefId(0));
        let kernel = Kernel::new(&terms, monitor.clone());
        let is_proved = search::prove(&kernel, &[main]).unwrap().honest(main, &|_| false).is_ok();

        let formula = logic::formula(&monitor);
        let trace = machine::run_with(&program, &World(&monitor), &mut fastrand::Rng::with_seed(0), Limits::default()).trace;
        let holds = logic::judge(&formula, &trace, &program.module).unwrap().holds;
        prop_assert_eq!(is_proved, holds, "{}\n{}", body, text::print_formula(&formula, &|_| Name::default()));
    }
}

#[test]
fn a_formula_is_shown_with_the_labels_given() {
    let set = |name| Actions::from_iter([Action::Named(Name::new(name))]);
    let monitor = Monitor::Needs(Needs { action: set("a"), guard: set("g"), until: set("c"), ..Needs::default() });
    assert_eq!(
        logic::describe(&monitor, &|actions| format!("host::{}", actions.others[0])),
        "∀i u. host::a(i, ..)@u ⇒ ∃v. host::g(i, ..)@v ∧ v < u ∧ (¬host::c(i, ..)) on (v, u)"
    );
}
