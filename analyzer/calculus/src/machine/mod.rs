//! The operational semantics: call by name, a stack for each thread, and threads interleaved at their actions.

mod actions;
mod assertions;
mod choice;
mod config;
mod evaluate;
mod explore;
mod reduce;
mod run;
mod shared;
mod standard;
mod symbolic;
mod thread;
mod trace;
mod value;

pub use actions::{ActionCall, ActionResult, ActionSemantics, State};
pub use assertions::AssertionFailure;
pub use choice::Choices;
pub use evaluate::{Evaluation, TooCostly, evaluate};
pub use explore::{Counterexample, Exploration, explore};
use reduce::{Halt, Reducer};
pub use run::{End, Run, run, run_with};
pub use standard::Standard;
pub use trace::{Event, EventKind, ThreadId, Trace};
use value::Env;
pub use value::{Origin, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most reductions in one trace.
    pub steps: usize,
    /// The most events in one trace.
    pub actions: usize,
    /// The most configurations that a search visits.
    pub states: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { steps: 1_000_000, actions: 1_000, states: 1_000_000 }
    }
}
