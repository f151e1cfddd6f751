//! Checks a program's assertions after each event of a trace, skipping those that the event cannot have changed.

use super::Trace;
use super::{TooCostly, evaluate};
use crate::{Name, Program};
use smallvec::SmallVec;
use std::fmt;

/// An assertion that could not be found true of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AssertionFailure {
    False(Name),
    Undecided(Name, TooCostly),
}

impl fmt::Display for AssertionFailure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            AssertionFailure::False(name) => write!(out, "This trace breaks `{}`.", name.as_str().escape_debug()),
            AssertionFailure::Undecided(name, why) => {
                write!(out, "`{}` is undecided on this trace: {why}.", name.as_str().escape_debug())
            }
        }
    }
}

/// For each assertion, whether only an event that it mentions can make it false.
#[derive(Clone, Default)]
pub struct AssertionChecker(SmallVec<[bool; 16]>);

impl AssertionChecker {
    /// To be called for the empty trace, and after each event: every prefix of a trace is a trace too.
    pub fn check<'p>(&mut self, program: &'p Program, trace: &Trace<'p>) -> Option<AssertionFailure> {
        self.0.resize(program.assertions.len(), false);
        let latest = trace.last().and_then(|event| event.step.action());
        for (assertion, lasting) in program.assertions.iter().zip(&mut self.0) {
            if !*lasting || assertion.formula.mentions(latest) {
                match evaluate(&assertion.formula, trace, &program.module) {
                    Ok(evaluation) if evaluation.holds => *lasting = evaluation.lasting,
                    Ok(_) => return Some(AssertionFailure::False(assertion.name)),
                    Err(why) => return Some(AssertionFailure::Undecided(assertion.name, why)),
                }
            }
        }
        None
    }
}
