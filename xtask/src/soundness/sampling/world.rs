//! What actions and `any` yield in a generated program.

use super::invariant::Monitor;
use sysm_calculus::machine::{ActionCall, ActionResult, ActionSemantics, Choices, State, Value};
use sysm_calculus::{Literal, Tag};

/// Data is one of this many numbers, so that different values are often equal.
pub const NUMBERS: usize = 3;

pub struct World<'m>(pub &'m Monitor);

impl World<'_> {
    fn data<'p>(&self, state: &mut State<'p>, inputs: &[Value<'p>], choices: &mut dyn Choices) -> Value<'p> {
        match self.0 {
            Monitor::Secret(_) => state.any(inputs.iter().cloned()),
            _ => Value::int(choices.pick(NUMBERS) as i64),
        }
    }
}

impl ActionSemantics for World<'_> {
    fn next<'p>(&self, state: &mut State<'p>, call: &ActionCall<'p>, choices: &mut dyn Choices) -> ActionResult<'p> {
        if let Monitor::States(table) = self.0 {
            table.follow(state, call.thread, call.action);
        }
        ActionResult::Yields(self.data(state, &call.subjects, choices))
    }

    /// A value of the same sort as the last input, so that the program goes on.
    fn any<'p>(&self, state: &mut State<'p>, inputs: &[Value<'p>], choices: &mut dyn Choices) -> Value<'p> {
        let heads = choices.pick(2) == 0;
        let mut data = || self.data(state, inputs, choices);
        match inputs.last() {
            Some(Value::Literal(Literal::Bool(_))) => Value::bool(heads),
            Some(Value::Record(Tag::Tuple, _)) => Value::positional(Tag::Tuple, [data(), data()]),
            Some(Value::Record(..)) => Value::positional(Tag::named(if heads { "Ok" } else { "Err" }), [data()]),
            _ => data(),
        }
    }
}
