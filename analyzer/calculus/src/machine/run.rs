//! `cargo sysm run`: one trace, with the schedule and the choices drawn from a seed.

use super::assertions::AssertionChecker;
use super::config::{Config, Turn};
use super::{ActionSemantics, AssertionFailure, Choices, Limits, Standard, Trace};
use crate::Program;
use std::fmt;

pub struct Run<'p> {
    program: &'p Program,
    limits: Limits,
    pub trace: Trace<'p>,
    pub end: End,
    pub broken: Option<AssertionFailure>,
}

/// Why a trace goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Each thread has returned or is stuck.
    Finished,
    /// Each thread that is left waits.
    Deadlock,
    StepLimit,
    ActionLimit,
    Assertion,
}

pub fn run(program: &Program, seed: u64, limits: Limits) -> Run<'_> {
    run_with(program, &Standard, &mut fastrand::Rng::with_seed(seed), limits)
}

pub fn run_with<'p>(
    program: &'p Program,
    actions: &dyn ActionSemantics,
    choices: &mut dyn Choices,
    limits: Limits,
) -> Run<'p> {
    let mut config = Config::start(program, limits.steps);
    let mut checker = AssertionChecker::default();
    let mut broken = checker.check(program, &config.trace);
    let mut waiting = Vec::new();
    let end = loop {
        let mut ready = config.runnable();
        ready.retain(|thread| !waiting.contains(thread));
        if broken.is_some() {
            break End::Assertion;
        }
        if ready.is_empty() {
            break if waiting.is_empty() { End::Finished } else { End::Deadlock };
        }
        let thread = ready[choices.pick(ready.len())];
        let at_limit = (config.trace.now() == limits.actions).then(|| config.trace.clone());
        match (config.turn(thread, actions, choices), at_limit) {
            (Turn::OutOfSteps, _) => break End::StepLimit,
            (Turn::Event, Some(trace)) => {
                config.trace = trace;
                break End::ActionLimit;
            }
            (Turn::Event, None) => {
                waiting.clear();
                broken = checker.check(program, &config.trace);
            }
            (Turn::Waits, _) => waiting.push(thread),
            (Turn::Chose | Turn::Spawned | Turn::Finished, _) => {}
        }
    };
    Run { program, limits, trace: config.trace, end, broken }
}

impl fmt::Display for Run<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.trace.show(self.program))?;
        if let Some(broken) = self.broken {
            return writeln!(out, "{broken}");
        }
        match self.end {
            _ if self.program.threads.is_empty() => writeln!(out, "Nothing ran: the program has no `thread`.")?,
            End::Finished | End::Assertion => writeln!(out, "Every thread has returned or is stuck.")?,
            End::Deadlock => writeln!(out, "Every thread that is left waits for another.")?,
            End::StepLimit => writeln!(out, "Stopped after {} reductions (--steps).", self.limits.steps)?,
            End::ActionLimit => writeln!(out, "Stopped after {} events (--bound).", self.limits.actions)?,
        }
        if !self.program.assertions.is_empty() {
            writeln!(out, "This one trace breaks no assertion; --explore tries the others.")?;
        }
        Ok(())
    }
}
