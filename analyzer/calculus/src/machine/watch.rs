//! Holding a program's assertions against a trace as it grows.

use super::Trace;
use crate::logic::{TooCostly, judge};
use crate::{Name, Program};
use smallvec::SmallVec;
use std::fmt;

/// An assertion that could not be found true of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Broken {
    False(Name),
    Undecided(Name, TooCostly),
}

impl fmt::Display for Broken {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Broken::False(name) => write!(out, "This trace breaks `{}`.", name.as_str().escape_debug()),
            Broken::Undecided(name, why) => {
                write!(out, "`{}` is undecided on this trace: {why}.", name.as_str().escape_debug())
            }
        }
    }
}

/// For each assertion, whether only an event that it mentions can make it false.
#[derive(Clone, Default)]
pub struct Watch(SmallVec<[bool; 16]>);

impl Watch {
    /// To be called for the empty trace, and after each event: every prefix of a trace is a trace too.
    pub fn check<'p>(&mut self, program: &'p Program, trace: &Trace<'p>) -> Option<Broken> {
        self.0.resize(program.assertions.len(), false);
        let latest = trace.last().and_then(|event| event.step.action());
        for (assertion, lasting) in program.assertions.iter().zip(&mut self.0) {
            if !*lasting || assertion.formula.mentions(latest) {
                match judge(&assertion.formula, trace, &program.module) {
                    Ok(judgement) if judgement.holds => *lasting = judgement.lasting,
                    Ok(_) => return Some(Broken::False(assertion.name)),
                    Err(why) => return Some(Broken::Undecided(assertion.name, why)),
                }
            }
        }
        None
    }
}
