//! The reduction rules, the standard actions and the search.

use crate::program;
use sysm_calculus::machine::{self, AssertionFailure, End, Limits, Trace};
use sysm_calculus::{Name, Program};

const LIMITS: Limits = Limits { steps: 20_000, actions: 50, states: 20_000 };

/// The last column of the table.
fn events(trace: &Trace<'_>, program: &Program) -> String {
    let table = trace.show(program);
    table.lines().skip(1).map(|row| row.chars().skip(20).collect::<String>()).collect::<Vec<_>>().join("; ")
}

#[track_caller]
fn runs(source: &str, expected: &str) {
    let program = program(source);
    assert_eq!(events(&machine::run(&program, 0, LIMITS).trace, &program), expected);
}

#[track_caller]
fn ends(source: &str, expected: End) {
    assert_eq!(machine::run(&program(source), 0, LIMITS).end, expected);
}

#[track_caller]
fn shortest_breach(source: &str, expected: Option<&str>) {
    let program = program(source);
    let breach = machine::explore(&program, LIMITS).breach;
    assert_eq!(breach.map(|breach| events(&breach.trace, &program)).as_deref(), expected);
}

#[test]
fn arguments_are_passed_by_name() {
    runs("def omega = (λx. x x) (λx. x x) thread (λunused. comp(act(a))) omega", "a()");
    runs("thread (λunused. comp(act(a))) (1 2)", "a()");
    runs("thread (λwork. comp(work; work)) comp(act(a))", "a(); a()");
    runs("thread { let work = comp(act(a)); act(b) }", "b()");
}

#[test]
fn variables_are_never_captured() {
    runs("thread { let x = 1; let f = λy. x; let x = 2; act(a (f x)) }", "a(1)");
}

#[test]
fn types_are_erased() {
    runs("def id = ΛX. λx. x thread act(a (id · 1) ((ΛY. 2) ·))", "a(1, 2)");
}

#[test]
fn fix_unrolls() {
    runs("thread (fix f(n). if n = 0 then act(done) else { act(a n); f (n - 1) }) 2", "a(2); a(1); done()");
}

#[test]
fn an_exit_leaves_loops_up_to_its_block() {
    runs("thread { x ← block(l) { loop { block(m) { act(a); exit(l, 3) }; act(b) } }; act(c x) }", "a(); c(3)");
}

#[test]
fn cells_hold_records() {
    runs("thread { p ← alloc(P{x: 1, y: 2}); store(p→y, 5); v ← load(p); act(a v) }", "a(P{x: 1, y: 5})");
}

#[test]
fn a_stuck_thread_stops_alone() {
    runs("thread { if 1 then act(a) else act(b); act(c) }", "stuck: the condition is not a boolean");
    runs("thread { act(read ℓ9); act(a) }", "stuck at read(ℓ9): nothing is stored there");
    runs("thread case A of { | B ⇒ act(a) }", "stuck: no arm of the `case` matches");
    shortest_breach(
        "thread stuck thread act(a) assert p: ∀u v. stuck(_)@u ∧ a(_)@v ⇒ v < u",
        Some("stuck: the program says so; a()"),
    );
}

#[test]
fn limits_end_a_run() {
    ends("thread loop { ret() }", End::StepLimit);
    ends("thread (λx. x x) (λx. x x)", End::StepLimit);
    ends("def f = f + 1 thread act(a f)", End::StepLimit);
    ends("thread loop { act(a) }", End::ActionLimit);
    ends("thread act(receive)", End::Deadlock);
    ends("thread act(receive) thread act(send 1)", End::Finished);
}

#[test]
fn a_seed_fixes_the_schedule() {
    let program = program("thread { act(a); act(b) } thread { act(c); act(d) }");
    let trace = |seed| events(&machine::run(&program, seed, LIMITS).trace, &program);
    assert_eq!(trace(7), trace(7));
    assert_eq!((0..200).map(trace).collect::<std::collections::BTreeSet<_>>().len(), 6);
}

#[test]
fn the_search_visits_each_interleaving_once() {
    let program = program("thread { act(a); act(b) } thread { act(c); act(d) } thread act(e)");
    assert_eq!(machine::explore(&program, LIMITS).complete_traces, 30);
}

#[test]
fn the_search_finds_the_shortest_breach() {
    let source = "thread { x ← any(); if x then { act(a); act(a); act(bad) } else { act(b); act(bad) } }";
    shortest_breach(&format!("{source} assert p: ∀u. ¬bad(_)@u"), Some("b(); bad()"));
}

#[test]
fn a_free_choice_stays_what_it_was_found_to_be() {
    let never_bad = |body: &str| format!("thread {{ x ← any(); {body} }} assert p: ∀u. ¬bad(_)@u");
    shortest_breach(&never_bad("if x then if ¬x then act(bad) else ret() else ret()"), None);
    shortest_breach(&never_bad("case x of { | Ok(y) ⇒ if x = Err(y) then act(bad) else ret() | _ ⇒ ret() }"), None);
    shortest_breach(&never_bad("if x = 7 then if 6 < x then act(bad) else ret() else ret()"), Some("bad()"));
}

#[test]
fn a_search_that_is_cut_says_so() {
    let report = |source| machine::explore(&program(source), LIMITS).to_string();
    assert!(report("thread loop { act(a) }").contains("cut at 50 events"));
    assert!(report("thread loop { ret() }").contains("cut at 20000 reductions"));
    assert!(report("thread loop { spawn(act(a)) }").contains("gave up"));
    assert!(report("thread act(a)").ends_with("It is not a proof.\n"));
}

#[test]
fn an_assertion_is_held_against_each_prefix() {
    let program = program("thread { act(a); act(b) } assert p: ∀u. a(_)@u ⇒ ∃v. b(_)@v");
    assert_eq!(machine::run(&program, 0, LIMITS).broken, Some(AssertionFailure::False(Name::new("p"))));
}

#[test]
fn cryptography_needs_the_key() {
    runs(
        "thread { k ← act(gen_symkey); c ← act(encrypt k 5); act(decrypt k c); act(decrypt 0 c) }",
        "gen_symkey() ⇒ key⟨1⟩; encrypt(key⟨1⟩, 5) ⇒ enc⟨key⟨1⟩, 5⟩; decrypt(key⟨1⟩, enc⟨key⟨1⟩, 5⟩) ⇒ 5; \
         stuck at decrypt(0, enc⟨key⟨1⟩, 5⟩): it was not encrypted with this key",
    );
}

#[test]
fn nvram_is_tied_to_a_register() {
    runs(
        "thread { act(set_nvram_perms 1 17); act(nvram_write 1 5); act(extend_pcr 17 0); act(nvram_read 1) }",
        "set_nvram_perms(1, 17); nvram_write(1, 5); extend_pcr(17, 0); \
         stuck at nvram_read(1): the register that guards this location holds another value",
    );
}

#[test]
fn a_late_launch_runs_alone() {
    shortest_breach(
        "thread act(ll_enter comp(act(a); act(ll_exit))) thread act(b)
         assert p: ∀u v. ll_enter(_, _)@u ∧ b(_)@v ∧ u < v ⇒ ∃w. ll_exit(_)@w ∧ w < v",
        None,
    );
}
