//! The searches for types. They are not trusted: the kernel checks whatever they find.

mod estimate;
mod fixpoint;

use crate::interpreter::Fork;
use crate::{Goal, Interpreter, Solution, Typing};
use rayon::prelude::*;
use sysm_calculus::DefId;
use sysm_kernel::{DecisionProcedure, Refusal, Typings};

/// Finds the types of these definitions, called with any arguments, and has the kernel check them.
pub fn solve<'s>(interpreter: &'s Interpreter<'s>, roots: &[DefId]) -> Result<Solution<'s>, Refusal> {
    checked(interpreter, search(interpreter, &starts(interpreter, roots)))
}

/// [`solve`] for each of several properties, side by side.
pub fn solve_each<'s>(searches: &[(&'s Interpreter<'s>, &[DefId])]) -> Vec<Result<Solution<'s>, Refusal>> {
    let goals: Vec<Vec<Goal>> = searches.iter().map(|(interpreter, roots)| starts(interpreter, roots)).collect();
    // The same are forked on any number of cores, so that the program is asked for definitions in the same order.
    let is_worth_fork =
        |(it, roots): &(&Interpreter<'_>, &[DefId])| !it.is_estimating() && roots.iter().any(|root| it.may_fail(*root));
    let are_several = searches.iter().filter(|it| is_worth_fork(it)).count() > 1;
    let forks: Vec<Option<Fork<'_>>> =
        searches.iter().map(|search| (are_several && is_worth_fork(search)).then(|| search.0.fork())?).collect();
    let found: Vec<Option<Vec<Typing>>> =
        forks.into_par_iter().zip(&goals).map(|(fork, goals)| fork?.run(|it| fixpoint::search(it, goals))).collect();
    let each = searches.iter().zip(goals).zip(found);
    each.map(|(((it, _), goals), found)| checked(it, found.unwrap_or_else(|| search(it, &goals)))).collect()
}

fn search(interpreter: &Interpreter<'_>, goals: &[Goal]) -> Vec<Typing> {
    if interpreter.is_estimating() {
        estimate::search(interpreter, goals)
    } else {
        fixpoint::search(interpreter, goals)
    }
}

fn starts(interpreter: &Interpreter<'_>, roots: &[DefId]) -> Vec<Goal> {
    let silent = roots.iter().flat_map(|root| interpreter.silent_adversaries(*root));
    roots.iter().copied().chain(silent).map(|root| interpreter.goal(root)).collect()
}

fn checked<'s>(interpreter: &'s Interpreter<'s>, found: Vec<Typing>) -> Result<Solution<'s>, Refusal> {
    Ok(Solution::new(interpreter, Typings::fix(interpreter, found)?))
}
