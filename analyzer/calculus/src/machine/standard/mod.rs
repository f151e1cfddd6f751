//! The actions of `cargo sysm run`: a shared heap, a network, symbolic cryptography and a TPM.

mod crypto;
mod tpm;

use super::{ActionCall, ActionResult, ActionSemantics, Choices, State, ThreadId, Value};
use crate::logic::Relation;
use crate::{Action, Builtin, Literal, Tag};

/// An action that it does not know only leaves its mark on the trace, and yields any value.
pub struct Standard;

const WRONG_ARGUMENTS: ActionResult<'static> = ActionResult::Stuck("the action takes other arguments");

impl ActionSemantics for Standard {
    fn next<'p>(&self, state: &mut State<'p>, call: &ActionCall<'p>, choices: &mut dyn Choices) -> ActionResult<'p> {
        let arguments = &[call.subjects.as_slice(), &call.others].concat();
        let name = match call.action {
            Action::Named(name) => name.as_str(),
            Action::Builtin(Builtin::Exit) => return ActionResult::Ends,
            _ => "",
        };
        match name {
            "new" | "read" | "write" | "abort" => heap(state, name, arguments),
            "receive" | "poll" | "send" => network(state, name, arguments, choices),
            "gen_symkey" | "hash" | "code_hash" | "encrypt" | "decrypt" | "mac" | "verify_mac" => {
                crypto::next(state, name, arguments)
            }
            "reset_pcr" | "extend_pcr" | "verify_pcr" => tpm::registers(state, name, arguments),
            "set_nvram_perms" | "nvram_read" | "nvram_write" => tpm::nvram(state, name, arguments),
            "ll_enter" | "ll_exit" => tpm::late_launch(state, call.thread, name, arguments),
            _ => ActionResult::Yields(state.any([])),
        }
    }

    fn thread_ended(&self, state: &mut State<'_>, thread: ThreadId) {
        tpm::thread_ended(state, thread);
    }
}

fn done<'p>() -> ActionResult<'p> {
    ActionResult::Yields(Value::unit())
}

fn read<'p>(state: &State<'p>, relation: Relation, key: &Value<'p>) -> ActionResult<'p> {
    state.get(relation, key).map_or(ActionResult::Stuck("nothing is stored there"), ActionResult::Yields)
}

fn write<'p>(state: &mut State<'p>, relation: Relation, key: &Value<'p>, value: &Value<'p>) -> ActionResult<'p> {
    state.set(relation, key.clone(), Some(value.clone()));
    done()
}

fn heap<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> ActionResult<'p> {
    match (action, arguments) {
        ("new", [value]) => loop {
            let location = Value::Literal(Literal::Location(state.fresh_number()));
            if state.get(Relation::Memory, &location).is_none() {
                state.set(Relation::Memory, location.clone(), Some(value.clone()));
                break ActionResult::Yields(location);
            }
        },
        ("read", [location]) => read(state, Relation::Memory, location),
        ("write", [location @ Value::Literal(Literal::Location(_)), value]) => {
            write(state, Relation::Memory, location, value)
        }
        ("abort", []) => ActionResult::Stuck("the program gives up"),
        _ => WRONG_ARGUMENTS,
    }
}

/// Messages arrive in any order, and once each.
fn network<'p>(
    state: &mut State<'p>,
    action: &str,
    arguments: &[Value<'p>],
    choices: &mut dyn Choices,
) -> ActionResult<'p> {
    let mut deliver = || {
        let mut waiting = state.keys(Relation::Network);
        let number = (!waiting.is_empty()).then(|| waiting.remove(choices.pick(waiting.len())))?;
        let message = state.get(Relation::Network, &number);
        state.set(Relation::Network, number, None);
        message
    };
    match (action, arguments) {
        ("receive", []) => deliver().map_or(ActionResult::Waits, ActionResult::Yields),
        ("poll", []) => {
            let message = deliver();
            ActionResult::Yields(Value::positional(
                Tag::named(if message.is_some() { "Some" } else { "None" }),
                message,
            ))
        }
        ("send", [message]) => {
            let number = Value::int(state.fresh_number().into());
            write(state, Relation::Network, &number, message)
        }
        _ => WRONG_ARGUMENTS,
    }
}
