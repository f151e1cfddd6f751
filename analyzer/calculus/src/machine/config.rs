//! Configurations: the shared state, the threads that are still running, and the trace so far.

use super::choice::Noted;
use super::reduce::{Halt, Reducer};
use super::settle::Settled;
use super::thread::{Context, Request, Thread};
use super::{Actions, Call, Choices, Outcome, Relation, State, Step, ThreadId, Trace, Value};
use crate::{Module, Program, Tag};
use std::rc::Rc;

#[derive(Clone)]
pub struct Config<'p> {
    module: &'p Module,
    state: State<'p>,
    settled: Settled<'p>,
    threads: Vec<(ThreadId, Rc<Thread<'p>>)>,
    started: u32,
    /// How many more reductions the trace may have.
    pub fuel: usize,
    pub trace: Trace<'p>,
}

/// Where a thread's turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// The trace has one more event.
    Event,
    /// It made a choice, which no other thread can see.
    Chose,
    Spawned,
    Finished,
    /// Its next action cannot happen yet.
    Waits,
    OutOfSteps,
}

impl<'p> Config<'p> {
    pub fn start(program: &'p Program, fuel: usize) -> Config<'p> {
        let mut config = Config {
            module: &program.module,
            state: State::default(),
            settled: Settled::default(),
            threads: Vec::new(),
            started: 0,
            fuel,
            trace: Trace::default(),
        };
        for comp in &program.threads {
            config.add(Thread::running(comp));
        }
        config
    }

    fn add(&mut self, thread: Thread<'p>) -> ThreadId {
        self.started += 1;
        self.threads.push((ThreadId(self.started), Rc::new(thread)));
        ThreadId(self.started)
    }

    /// The threads that may take a turn.
    pub fn runnable(&self) -> Vec<ThreadId> {
        let ids = self.threads.iter().map(|(id, _)| *id);
        ids.filter(|id| self.state.exclusive.is_none_or(|only| only == *id)).collect()
    }

    /// Reduces one of the runnable threads up to its next event or choice.
    pub fn turn(&mut self, id: ThreadId, actions: &dyn Actions, choices: &mut dyn Choices) -> Turn {
        let position = self.threads.partition_point(|(other, _)| *other < id);
        let mut thread = Rc::unwrap_or_clone(self.threads.remove(position).1);
        let mut reducer = Reducer { module: self.module, fuel: self.fuel };
        let mut choices = Noted { choices, chose: false };
        let request = loop {
            let (state, settled) = (&mut self.state, &mut self.settled);
            match thread.step(&mut Context { reducer: &mut reducer, state, settled, actions, choices: &mut choices }) {
                Ok(Request::Nothing) if !choices.chose => {}
                request => break request,
            }
        };
        self.fuel = reducer.fuel;
        let (turn, step, lives) = match request {
            Ok(Request::Nothing) => (Turn::Chose, None, true),
            Ok(Request::Finish) => (Turn::Finished, None, false),
            Ok(Request::Spawn(child)) => {
                let moment = Value::positional(Tag::Tuple, [id.value(), Value::int(self.trace.now() as i64)]);
                let child = self.add(child);
                self.state.set(Relation::Inherits, child.value(), Some(moment));
                (Turn::Spawned, None, true)
            }
            Ok(Request::Act { action, subjects, others }) => {
                let call = Call { thread: id, action, subjects, others };
                let outcome = actions.next(&mut self.state, &call, &mut choices);
                let lives = !matches!(outcome, Outcome::Stuck(_) | Outcome::Ends);
                let step = self.conclude(&mut thread, call, outcome);
                (if step.is_some() { Turn::Event } else { Turn::Waits }, step, lives)
            }
            Err(Halt::Stuck(reason)) => (Turn::Event, Some(Step::Stuck { attempt: None, reason }), false),
            Err(Halt::OutOfSteps) => (Turn::OutOfSteps, None, true),
        };
        let span = thread.span;
        if lives {
            self.threads.insert(position, (id, Rc::new(thread)));
        } else {
            actions.thread_ended(&mut self.state, id);
        }
        if let Some(step) = step {
            self.trace.push(id, step, span, &self.state);
        }
        turn
    }

    fn conclude(&mut self, thread: &mut Thread<'p>, call: Call<'p>, outcome: Outcome<'p>) -> Option<Step<'p>> {
        let result = match outcome {
            Outcome::Waits => return None,
            Outcome::Stuck(reason) => return Some(Step::Stuck { attempt: Some(call), reason }),
            Outcome::Yields(result) => result,
            Outcome::Ends => Value::unit(),
            Outcome::Launches(function, arguments) => {
                let launched = self.add(Thread::calling(function, arguments));
                self.state.exclusive = Some(launched);
                launched.value()
            }
        };
        thread.resume(result.clone());
        Some(Step::Acted(call, result))
    }
}
