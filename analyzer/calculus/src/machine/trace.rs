//! Traces: the events of a run, each with its time, and the table in which they are shown.

use super::shared::List;
use super::{ActionCall, State, Value};
use crate::text::Printer;
use crate::{Action, Literal, Module, Program, Span};
use std::fmt;

/// Threads are numbered from 1, in the order in which they start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ThreadId(pub u32);

/// The clock ticks at each event. Silent reductions leave nothing that an assertion could see.
#[derive(Clone, Debug)]
pub struct Event<'p> {
    /// From 1; the trace starts at 0.
    pub time: usize,
    pub thread: ThreadId,
    pub step: EventKind<'p>,
    pub span: Span,
    /// The shared state once it has happened.
    pub state: State<'p>,
}

#[derive(Clone, Debug)]
pub enum EventKind<'p> {
    /// An action, and what it yielded.
    Acted(ActionCall<'p>, Value<'p>),
    Stuck {
        attempt: Option<ActionCall<'p>>,
        reason: &'static str,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Trace<'p>(List<Event<'p>>);

impl ThreadId {
    pub fn value<'p>(self) -> Value<'p> {
        Value::Literal(Literal::Thread(self.0))
    }
}

impl fmt::Display for ThreadId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("ι{}", self.0))
    }
}

impl<'p> EventKind<'p> {
    /// The action that was performed.
    pub fn action(&self) -> Option<Action> {
        match self {
            EventKind::Acted(call, _) => Some(call.action),
            EventKind::Stuck { .. } => None,
        }
    }

    /// The arguments and the result of the action that was performed.
    pub fn values(&self) -> impl Iterator<Item = &Value<'p>> {
        let acted = match self {
            EventKind::Acted(call, result) => Some(call.subjects.iter().chain(&call.others).chain([result])),
            EventKind::Stuck { .. } => None,
        };
        acted.into_iter().flatten()
    }

    fn show(&self, module: &Module) -> String {
        match self {
            EventKind::Acted(call, Value::Derived(..)) => show_call(call, module),
            EventKind::Acted(call, result) if *result == Value::unit() => show_call(call, module),
            EventKind::Acted(call, result) => format!("{} ⇒ {}", show_call(call, module), result.show(module)),
            EventKind::Stuck { attempt: Some(call), reason } => {
                format!("stuck at {}: {reason}", show_call(call, module))
            }
            EventKind::Stuck { attempt: None, reason } => format!("stuck: {reason}"),
        }
    }
}

fn show_call(call: &ActionCall<'_>, module: &Module) -> String {
    let list = |values: &[Value<'_>]| values.iter().map(|value| value.show(module)).collect::<Vec<_>>().join(", ");
    let with = if call.subjects.is_empty() { "with " } else { " with " };
    let names = |def| module.name(def);
    let mut out = Printer::new(&names);
    out.action(call.action).put("(").put(&list(&call.subjects));
    out.put_if(!call.others.is_empty(), with).put(&list(&call.others)).put(")").finish()
}

impl<'p> Trace<'p> {
    pub fn last(&self) -> Option<&Event<'p>> {
        self.0.iter().next()
    }

    /// The time of its last event.
    pub fn now(&self) -> usize {
        self.last().map_or(0, |event| event.time)
    }

    /// Oldest first.
    pub fn events(&self) -> Vec<&Event<'p>> {
        let mut events: Vec<_> = self.0.iter().collect();
        events.reverse();
        events
    }

    pub fn push(&mut self, thread: ThreadId, step: EventKind<'p>, span: Span, state: &State<'p>) {
        self.0 = self.0.with(Event { time: self.now() + 1, thread, step, span, state: state.clone() });
    }

    /// A table with a row for each event.
    pub fn show(&self, program: &Program) -> String {
        let row = |event: &&Event<'p>| {
            let line = program.line(event.span).map(|line| line.to_string()).unwrap_or_default();
            format!("{:>4}  {:<6}  {line:>4}  {}\n", event.time, event.thread, event.step.show(&program.module))
        };
        let header = if self.now() == 0 { "" } else { "time  thread  line  event\n" };
        self.events().iter().map(row).fold(header.to_owned(), |table, row| table + &row)
    }
}
