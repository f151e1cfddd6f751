//! The actions of `cargo sysm run`: a shared heap, a network, symbolic cryptography and a TPM.

mod crypto;
mod tpm;

use super::{Actions, Call, Choices, Outcome, Relation, State, ThreadId, Value};
use crate::{Action, Builtin, Literal, Tag};

/// An action that it does not know only leaves its mark on the trace, and yields any value.
pub struct Standard;

const WRONG_ARGUMENTS: &str = "the action takes other arguments";

impl Actions for Standard {
    fn next<'p>(&self, state: &mut State<'p>, call: &Call<'p>, choices: &mut dyn Choices) -> Outcome<'p> {
        let arguments = [call.subjects.as_slice(), &call.others].concat();
        let known = match call.action {
            Action::Named(name) => heap(state, name.as_str(), &arguments)
                .or_else(|| network(state, name.as_str(), &arguments, choices))
                .or_else(|| crypto::next(state, name.as_str(), &arguments))
                .or_else(|| tpm::next(state, call.thread, name.as_str(), &arguments)),
            Action::Builtin(Builtin::Exit) => Some(Outcome::Ends),
            _ => None,
        };
        known.unwrap_or_else(|| Outcome::Yields(state.any([])))
    }

    fn thread_ended(&self, state: &mut State<'_>, thread: ThreadId) {
        tpm::thread_ended(state, thread);
    }
}

fn done<'p>() -> Outcome<'p> {
    Outcome::Yields(Value::unit())
}

fn heap<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> Option<Outcome<'p>> {
    Some(match (action, arguments) {
        ("new", [value]) => loop {
            let location = Value::Literal(Literal::Location(state.fresh_number()));
            if state.get(Relation::Memory, &location).is_none() {
                state.set(Relation::Memory, location.clone(), Some(value.clone()));
                break Outcome::Yields(location);
            }
        },
        ("read", [location]) => {
            state.get(Relation::Memory, location).map_or(Outcome::Stuck("nothing is stored there"), Outcome::Yields)
        }
        ("write", [location @ Value::Literal(Literal::Location(_)), value]) => {
            state.set(Relation::Memory, location.clone(), Some(value.clone()));
            done()
        }
        ("abort", []) => Outcome::Stuck("the program gives up"),
        ("new" | "read" | "write" | "abort", _) => Outcome::Stuck(WRONG_ARGUMENTS),
        _ => return None,
    })
}

/// Messages arrive in any order, and once each.
fn network<'p>(
    state: &mut State<'p>,
    action: &str,
    arguments: &[Value<'p>],
    choices: &mut dyn Choices,
) -> Option<Outcome<'p>> {
    let mut deliver = || {
        let mut waiting = state.keys(Relation::Network);
        let number = (!waiting.is_empty()).then(|| waiting.remove(choices.pick(waiting.len())))?;
        let message = state.get(Relation::Network, &number);
        state.set(Relation::Network, number, None);
        message
    };
    Some(match (action, arguments) {
        ("receive", []) => deliver().map_or(Outcome::Waits, Outcome::Yields),
        ("poll", []) => {
            let message = deliver();
            Outcome::Yields(Value::positional(Tag::named(if message.is_some() { "Some" } else { "None" }), message))
        }
        ("send", [message]) => {
            let number = Value::int(state.fresh_number().into());
            state.set(Relation::Network, number, Some(message.clone()));
            done()
        }
        ("receive" | "poll" | "send", _) => Outcome::Stuck(WRONG_ARGUMENTS),
        _ => return None,
    })
}
