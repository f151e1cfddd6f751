//! Configurations: the shared state, the threads that are still running, and the trace so far.

use super::choice::TrackedChoices;
use super::reduce::{Halt, Reducer};
use super::symbolic::PathCondition;
use super::thread::{Context, Control, Request, Thread};
use super::{ActionCall, ActionResult, ActionSemantics, Choices, Env, EventKind, State, ThreadId, Trace, Value};
use crate::logic::Relation;
use crate::{Module, Program, Tag};
use std::rc::Rc;

#[derive(Clone)]
pub struct Config<'p> {
    module: &'p Module,
    state: State<'p>,
    path_condition: PathCondition<'p>,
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
        let threads = program.threads.iter().map(|comp| Rc::new(Thread::new(Control::Compute(comp, Env::default()))));
        let threads: Vec<_> = (1..).map(ThreadId).zip(threads).collect();
        let (state, path_condition, trace) = Default::default();
        Config { module: &program.module, state, path_condition, started: threads.len() as u32, threads, fuel, trace }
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
    pub fn turn(&mut self, id: ThreadId, actions: &dyn ActionSemantics, choices: &mut dyn Choices) -> Turn {
        let position = self.threads.partition_point(|(other, _)| *other < id);
        let mut thread = Rc::unwrap_or_clone(self.threads.remove(position).1);
        let mut reducer = Reducer { module: self.module, fuel: self.fuel };
        let mut choices = TrackedChoices { choices, chose: false };
        let request = loop {
            let (state, path_condition) = (&mut self.state, &mut self.path_condition);
            match thread.step(&mut Context {
                reducer: &mut reducer,
                state,
                path_condition,
                actions,
                choices: &mut choices,
            }) {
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
                let call = ActionCall { thread: id, action, subjects, others };
                let outcome = actions.next(&mut self.state, &call, &mut choices);
                let lives = !matches!(outcome, ActionResult::Stuck(_) | ActionResult::Ends);
                let step = self.conclude(&mut thread, call, outcome);
                (if step.is_some() { Turn::Event } else { Turn::Waits }, step, lives)
            }
            Err(Halt::Stuck(reason)) => (Turn::Event, Some(EventKind::Stuck { attempt: None, reason }), false),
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

    fn conclude(
        &mut self,
        thread: &mut Thread<'p>,
        call: ActionCall<'p>,
        outcome: ActionResult<'p>,
    ) -> Option<EventKind<'p>> {
        let result = match outcome {
            ActionResult::Waits => return None,
            ActionResult::Stuck(reason) => return Some(EventKind::Stuck { attempt: Some(call), reason }),
            ActionResult::Yields(result) => result,
            ActionResult::Ends => Value::unit(),
            ActionResult::Launches(function, arguments) => {
                let launched = self.add(Thread::new(Control::Enter(function, arguments)));
                self.state.exclusive = Some(launched);
                launched.value()
            }
        };
        thread.resume(result.clone());
        Some(EventKind::Acted(call, result))
    }
}
