//! The kernel takes only the very premises that its rules ask for.

use crate::{IDENTITY, INVARIANT, Terms, program, set};
use sysm_kernel::{Claim, Judgment, Property, Refusal, Rules, Theorem};
use sysm_monitors::{Interpreter, forms::Never, solve};

const LOADS: &str = "extern loaded def known = comp(ret()) def other = comp(ret()) def main = comp(loaded)";

/// The properties of the assumptions that `main` is proved on, given a lemma that this definition keeps this property.
fn with_lemma(property: Property, function: &str) -> Result<Vec<Property>, Refusal> {
    let (module, form) = (program(LOADS).module, Never(set("a")));
    let (terms, main) = (Terms(&module), module.find("main").unwrap());
    let lemma = |_| Some(Theorem::assume(Judgment { property, claim: Claim::ThreadKeeps(module.find(function)?) }));
    let interpreter = Interpreter::new(&terms, &form, INVARIANT);
    let theorem = solve(&interpreter, &[main]).unwrap().rules(&lemma).honest_thread(main)?;
    Ok(Theorem::assumptions([&theorem]).iter().map(|assumed| assumed.property).collect())
}

#[test]
fn eq_keeps_the_assumptions_of_its_premise() {
    assert_eq!(with_lemma(IDENTITY, "main"), Ok(vec![INVARIANT, IDENTITY]));
}

#[test]
fn eq_refuses_a_theorem_about_another_loader_or_another_identity() {
    assert!(matches!(with_lemma(IDENTITY, "other"), Err(Refusal::Unidentified { .. })));
    assert!(matches!(with_lemma(Property::Identity(1), "main"), Err(Refusal::Unidentified { .. })));
}

#[test]
fn the_typings_of_one_invariant_prove_nothing_of_another() {
    let module = program("def main = comp(act(a))").module;
    let (terms, main) = (Terms(&module), module.find("main").unwrap());
    let form = Never(set("b"));
    let (kept, other) =
        (Interpreter::new(&terms, &form, INVARIANT), Interpreter::new(&terms, &form, Property::Invariant(1)));
    let solution = solve(&kept, &[main]).unwrap();
    assert!(solution.rules(&|_| None).honest_thread(main).is_ok());
    assert_eq!(Rules::new(&other, &solution.typed, &|_| None).honest_thread(main).err(), Some(Refusal::Untyped));
}
