//! The programs under `fixtures/programs`.

use crate::program;
use sysm_calculus::machine::{self, AssertionFailure, Limits};
use sysm_calculus::{Action, Name};

fn source(name: &str) -> String {
    let path = format!("{}/../../fixtures/programs/{name}.sysm", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"))
}

#[track_caller]
fn memoir_with(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(source("memoir"), |source, (old, new)| {
        assert!(source.contains(old), "{old}");
        source.replace(old, new)
    })
}

/// Explores every trace, and gives the assertion that the shortest bad one breaks, with how often it runs a service.
#[track_caller]
fn breach(source: &str) -> Option<(&'static str, usize)> {
    let program = program(source);
    let found = machine::explore(&program, Limits::default());
    assert!(!found.cut_by_bound && !found.cut_by_steps && found.gave_up_at.is_none(), "{found}");
    let breach = found.breach?;
    let AssertionFailure::False(name) = breach.broken else { panic!("{}", breach.broken) };
    Some((name.as_str(), count(&breach.trace, "service_try")))
}

fn count(trace: &machine::Trace<'_>, action: &str) -> usize {
    trace.events().iter().filter(|event| event.step.action() == Some(Action::Named(Name::new(action)))).count()
}

#[test]
fn the_small_programs_do_what_their_comments_say() {
    assert_eq!(breach(&source("confine")), None);
    assert_eq!(breach(&source("race")), Some(("never_overdrawn", 0)));
}

#[test]
fn memoir_reaches_service_invoke_with_the_default_seed() {
    let program = program(&source("memoir"));
    let run = machine::run(&program, 0, Limits::default());
    assert!(run.broken.is_none() && count(&run.trace, "service_invoke") > 0, "{run}");
}

#[test]
fn memoir_has_no_breach_in_three_hostile_invocations() {
    assert_eq!(breach(&memoir_with(&[("invocations = 3", "invocations = 3")])), None);
}

#[test]
fn memoir_can_complete_all_its_invocations() {
    let below_seven = "assert low: ∀u n. service_invoke(_, _, _, _, n, _)@u ⇒ n < 7";
    assert_eq!(breach(&(source("memoir") + below_seven)), Some(("low", 4)));
}

#[test]
fn without_the_freshness_check_memoir_is_rolled_back() {
    let unchecked = memoir_with(&[("if tag = history ∨ next = history then ret() else act(abort);", "")]);
    assert_eq!(breach(&unchecked), Some(("state_continuity", 2)));
}

#[test]
fn a_snapshot_of_the_old_state_breaks_continuity() {
    let stale = memoir_with(&[("snapshot state' next", "snapshot state next")]);
    assert_eq!(breach(&stale), Some(("state_continuity", 2)));
}

#[test]
fn a_retry_needs_its_exception_in_the_property() {
    let literal = memoir_with(&[("(¬service_try(_, skey, ..)) on (v, u)", "(¬service_invoke(_, skey, ..)) on (v, u]")]);
    assert_eq!(breach(&literal), Some(("state_continuity", 2)));
}

#[test]
fn without_the_dummy_extend_the_pcr_is_exposed() {
    let exposed = memoir_with(&[("act(extend_pcr pcr17 0);", "")]);
    assert_eq!(breach(&exposed), Some(("pcr_protection", 1)));
}

#[test]
fn an_unmeasured_service_can_be_swapped() {
    let unmeasured = memoir_with(&[("  measure service;\n  (skey", "  measure counter;\n  (skey")]);
    assert_eq!(breach(&unmeasured), Some(("service_identity", 2)));
}

#[test]
fn a_key_in_the_reply_is_seen() {
    let leaky = memoir_with(&[("ret(response, snap')", "ret(skey, snap')")]);
    assert_eq!(breach(&leaky), Some(("key_secrecy", 1)));
}
