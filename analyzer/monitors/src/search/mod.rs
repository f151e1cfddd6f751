//! The searches for types. They are not trusted: the kernel checks whatever they find.

mod estimate;
mod fixpoint;

use crate::{Goal, Interpreter, Solution, Typing};
use sysm_calculus::DefId;
use sysm_kernel::{DecisionProcedure, Refusal, Typings};

/// Finds the types of these definitions, called with any arguments, and has the kernel check them.
pub fn solve<'s>(interpreter: &'s Interpreter<'s>, roots: &[DefId]) -> Result<Solution<'s>, Refusal> {
    let goals = starts(interpreter, roots);
    checked(
        interpreter,
        if interpreter.is_estimating() { estimate::search } else { fixpoint::search }(interpreter, &goals),
    )
}

/// [`solve`] for each of several properties, side by side.
pub fn solve_each<'s>(searches: &[(&'s Interpreter<'s>, &[DefId])]) -> Vec<Result<Solution<'s>, Refusal>> {
    searches.iter().map(|(interpreter, roots)| solve(interpreter, roots)).collect()
}

fn starts(interpreter: &Interpreter<'_>, roots: &[DefId]) -> Vec<Goal> {
    let silent = roots.iter().flat_map(|root| interpreter.silent_adversaries(*root));
    roots.iter().copied().chain(silent).map(|root| interpreter.goal(root)).collect()
}

fn checked<'s>(interpreter: &'s Interpreter<'s>, found: Vec<Typing>) -> Result<Solution<'s>, Refusal> {
    Ok(Solution::new(interpreter, Typings::fix(interpreter, found)?))
}
