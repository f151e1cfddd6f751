//! Each monitor and its formula agree: the kernel proves a straight line of actions just when its trace is good.

use crate::{INVARIANT, Terms, program, set};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use std::rc::Rc;
use sysm_calculus::machine::{self, ActionCall, ActionResult, Choices, Limits, State};
use sysm_calculus::{Action, DefId, Name, text};
use sysm_monitors::forms::{Between, Needs, Never, Secret, States};
use sysm_monitors::{Actions, Form, Interpreter, solve};

const ACTIONS: &[&str] = &["a", "b", "c", "d"];
const ARGUMENTS: &[&str] =
    &["", "x", "x", "y", "y", "x y", "y x", "x.f", "Both(x, y)", "Both(x.f, 1)", "1", "r", "Some(r)", "r.f", "with r"];

fn actions(most: usize) -> impl Strategy<Value = Actions> {
    subsequence(ACTIONS, 0..=most)
        .prop_map(|names| names.into_iter().map(|name| Action::Named(Name::new(name))).collect())
}

fn table() -> impl Strategy<Value = States> {
    let targets = prop::collection::vec(prop::option::weighted(0.8, 0..3_usize), 9);
    (0..3_usize, prop::collection::vec(actions(2), 3), targets).prop_map(|(start, columns, targets)| {
        let transitions = targets.into_iter().enumerate().filter_map(|(at, to)| Some((at / 3, at % 3, to?))).collect();
        States { names: Vec::new(), start, columns, transitions }
    })
}

/// A form, and its table if it has one.
type Case = (Rc<dyn Form>, Option<States>);

fn form() -> impl Strategy<Value = Case> {
    fn plain(form: impl Form + 'static) -> Case {
        (Rc::new(form), None)
    }
    let needs = (actions(1), actions(3), actions(1), actions(1), any::<bool>());
    prop_oneof![
        1 => actions(2).prop_map(|action| plain(Never(action))),
        4 => (actions(2), actions(2), actions(3)).prop_map(|(action, open, close)| plain(Between { action, open, close })),
        6 => needs.prop_map(|(action, guard, blanket, until, same)| plain(Needs { action, guard, blanket, until, same, ..Needs::default() })),
        3 => (actions(2), actions(2)).prop_map(|(source, sink)| plain(Secret { source, sink, ..Secret::default() })),
        3 => table().prop_map(|table| (plain(table.clone()).0, Some(table))),
    ]
}

/// Each action yields a new value, computed from its arguments.
struct World(Option<States>);

impl machine::ActionSemantics for World {
    fn next<'p>(&self, state: &mut State<'p>, call: &ActionCall<'p>, _: &mut dyn Choices) -> ActionResult<'p> {
        if let Some(table) = &self.0 {
            table.follow(state, call.thread, call.action);
        }
        ActionResult::Yields(state.any(call.subjects.iter().chain(&call.others).cloned()))
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_monitor_decides_its_formula(
        (form, table) in form(),
        steps in prop::collection::vec((select(ACTIONS), select(ARGUMENTS)), 0..8),
    ) {
        let body: String = steps.iter().map(|(action, arguments)| format!("r ← act({action} {arguments}); ")).collect();
        let program = program(&format!("def main = comp(x ← any(); y ← any(); r ← any(); {body} ret()) thread main"));
        let (terms, main) = (Terms(&program.module), DefId(0));
        let interpreter = Interpreter::new(&terms, &*form, INVARIANT);
        let is_proved = solve(&interpreter, &[main]).unwrap().rules(&|_| None).honest_thread(main).is_ok();

        let formula = form.formula(&Actions::clone);
        let trace = machine::run_with(&program, &World(table), &mut fastrand::Rng::with_seed(0), Limits::default()).trace;
        let holds = machine::evaluate(&formula, &trace, &program.module).unwrap().holds;
        prop_assert_eq!(is_proved, holds, "{}\n{}", body, text::print_formula(&formula, &|_| Name::default()));
    }
}

#[test]
fn a_formula_is_shown_with_the_labels_given() {
    let form = Needs { action: set("a"), guard: set("g"), until: set("c"), ..Needs::default() };
    let labelled =
        |actions: &Actions| actions.iter().map(|it| Action::Named(Name::new(&format!("host::{it}")))).collect();
    assert_eq!(
        text::print_formula(&form.formula(&labelled), &|_| Name::default()),
        "∀i u. host::a(i, ..)@u ⇒ ∃v. host::g(i, ..)@v ∧ v < u ∧ (¬host::c(i, ..)) on (v, u)"
    );
}
