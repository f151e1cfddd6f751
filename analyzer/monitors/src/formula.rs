//! Short ways to write the formula of a form. It speaks of the whole trace, and of each thread `i` in it.

use crate::Actions;
use sysm_calculus::logic::{ActionAtom, Comparison, Formula, Quantifier, Slot};
use sysm_calculus::{Expr, Name};

pub fn var(name: &str) -> Expr {
    Expr::Var(Name::new(name))
}

pub fn all(variables: &str, body: Formula) -> Formula {
    Formula::Quantified(Quantifier::All, variables.split(' ').map(Name::new).collect(), Box::new(body))
}

pub fn some(variables: &str, body: Formula) -> Formula {
    Formula::Quantified(Quantifier::Some, variables.split(' ').map(Name::new).collect(), Box::new(body))
}

pub fn either(options: impl Iterator<Item = Formula>) -> Formula {
    options.reduce(Formula::or).unwrap_or(Formula::Truth(false))
}

pub fn before(earlier: &str, later: &str) -> Formula {
    Formula::Compare(Comparison::Less, var(earlier), var(later))
}

pub fn among(name: &str) -> Vec<Slot> {
    vec![Slot::Rest, Slot::Is(var(name)), Slot::Rest]
}

pub fn happens(actions: &Actions, thread: &str, subjects: Vec<Slot>, refine: impl Fn(&mut ActionAtom)) -> Formula {
    either(actions.iter().map(|action| {
        let thread = Slot::Is(var(thread));
        let mut atom = ActionAtom { action, thread, subjects: subjects.clone(), others: None, result: Slot::Any };
        refine(&mut atom);
        Formula::Happens(atom)
    }))
}

pub fn does_with(actions: &Actions, thread: &str, time: &str, subjects: Vec<Slot>) -> Formula {
    happens(actions, thread, subjects, |_| {}).at(var(time))
}

pub fn does(actions: &Actions, thread: &str, time: &str) -> Formula {
    does_with(actions, thread, time, vec![Slot::Rest])
}
