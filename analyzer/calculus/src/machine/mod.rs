//! The operational semantics: call by name, a stack for each thread, and threads interleaved at their actions.

mod actions;
mod choice;
mod config;
mod explore;
mod reduce;
mod run;
mod settle;
mod shared;
mod standard;
mod thread;
mod trace;
mod value;
mod watch;

pub use actions::{Actions, Call, Outcome, Relation, State};
pub use choice::Choices;
pub use explore::{Breach, Exploration, explore};
pub(crate) use reduce::{Halt, Reducer};
pub use run::{End, Run, run, run_with};
pub use standard::Standard;
pub use trace::{Event, Step, ThreadId, Trace};
pub(crate) use value::Env;
pub use value::{Origin, Value};
pub use watch::Broken;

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
