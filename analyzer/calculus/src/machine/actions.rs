//! What gives actions their meaning: the shared state `σ` and the function `next`.

use super::shared::List;
use super::{Choices, Origin, ThreadId, Value};
use crate::logic::Relation;
use crate::{Action, Literal};

/// The paper's `next(σ, a)`. All that an action changes is in the state, so that a search can go back.
pub trait ActionSemantics {
    fn next<'p>(&self, state: &mut State<'p>, call: &ActionCall<'p>, choices: &mut dyn Choices) -> ActionResult<'p>;

    /// What `any` yields, given what it reads.
    fn any<'p>(&self, state: &mut State<'p>, inputs: &[Value<'p>], _choices: &mut dyn Choices) -> Value<'p> {
        state.any(inputs.iter().cloned())
    }

    /// Called when a thread has returned or is stuck.
    fn thread_ended(&self, _state: &mut State<'_>, _thread: ThreadId) {}
}

/// An action with its arguments, which are reduced as far as they go.
#[derive(Clone, Debug)]
pub struct ActionCall<'p> {
    pub thread: ThreadId,
    pub action: Action,
    pub subjects: Vec<Value<'p>>,
    pub others: Vec<Value<'p>>,
}

pub enum ActionResult<'p> {
    Yields(Value<'p>),
    /// The action is illegal here, for this reason.
    Stuck(&'static str),
    /// The action cannot happen yet.
    Waits,
    /// The action is the thread's last.
    Ends,
    /// A new thread applies the function to the arguments and runs the result, while every other waits.
    Launches(Value<'p>, Vec<Value<'p>>),
}

#[derive(Clone, Debug, Default)]
pub struct State<'p> {
    /// Newest first; `None` puts back the initial value.
    changes: List<(Relation, Value<'p>, Option<Value<'p>>)>,
    numbers_used: u32,
    /// The thread that alone may run.
    pub exclusive: Option<ThreadId>,
}

/// The two halves of `(thread, time)`.
fn moment<'p>(pair: &Value<'p>) -> Option<(Value<'p>, i64)> {
    match pair.parts().as_slice() {
        [thread, Value::Literal(Literal::Int(time))] => Some(((*thread).clone(), *time)),
        _ => None,
    }
}

impl<'p> State<'p> {
    pub fn get(&self, relation: Relation, key: &Value<'p>) -> Option<Value<'p>> {
        let latest = self.changes.iter().find(|change| change.0 == relation && change.1 == *key);
        latest.and_then(|(.., value)| value.clone()).or_else(|| relation.initial(key))
    }

    pub fn holds(&self, relation: Relation, key: &Value<'p>, value: &Value<'p>) -> bool {
        if relation != Relation::Inherits {
            return self.get(relation, key).as_ref() == Some(value);
        }
        let Some((actor, time)) = moment(value) else { return false };
        let parent = |(thread, _): &(Value<'p>, i64)| moment(&self.get(relation, thread)?);
        std::iter::successors(Some((key.clone(), i64::MAX)), parent)
            .any(|(thread, until)| thread == actor && time <= until)
    }

    pub fn set(&mut self, relation: Relation, key: Value<'p>, value: Option<Value<'p>>) {
        self.changes = self.changes.with((relation, key, value));
    }

    /// The keys that have been given a value and still have it, oldest first.
    pub fn keys(&self, relation: Relation) -> Vec<Value<'p>> {
        let (mut seen, mut keys) = (Vec::new(), Vec::new());
        for (_, key, value) in self.changes.iter().filter(|change| change.0 == relation) {
            if !seen.contains(&key) {
                seen.push(key);
                keys.extend(value.is_some().then(|| key.clone()));
            }
        }
        keys.reverse();
        keys
    }

    /// Each key and value that it has ever held.
    pub fn values(&self) -> impl Iterator<Item = &Value<'p>> {
        self.changes.iter().flat_map(|(_, key, value)| [key].into_iter().chain(value))
    }

    /// A number that this trace has not used.
    pub fn fresh_number(&mut self) -> u32 {
        self.numbers_used += 1;
        self.numbers_used
    }

    /// Any value computed from these.
    pub fn any(&mut self, parts: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
        Value::derived(Origin::Fresh(self.fresh_number()), parts)
    }
}

impl Relation {
    /// What it holds before anything is put there.
    fn initial<'p>(self, key: &Value<'p>) -> Option<Value<'p>> {
        (self == Relation::Pcr && matches!(key, Value::Literal(Literal::Int(_)))).then(|| Value::int(0))
    }
}
