//! A TPM: configuration registers, NVRAM that can be tied to one, and late launch.

use super::crypto::{code_hash, hash};
use super::{WRONG_ARGUMENTS, done};
use crate::machine::{Outcome, Relation, State, ThreadId, Value};
use crate::{Name, Tag};

/// The register that a late launch measures its code into.
const LAUNCH_PCR: i64 = 17;
/// Where a late launch starts its chain. A reset gives 0, so nothing else can begin the same chain.
const LAUNCHED: i64 = -1;

const NO_REGISTER: Outcome<'static> = Outcome::Stuck("there is no such register");

pub fn next<'p>(state: &mut State<'p>, thread: ThreadId, action: &str, arguments: &[Value<'p>]) -> Option<Outcome<'p>> {
    registers(state, action, arguments)
        .or_else(|| nvram(state, action, arguments))
        .or_else(|| late_launch(state, thread, action, arguments))
}

/// A session that ends without `ll_exit` takes the machine down with it, which resets the registers.
pub fn thread_ended(state: &mut State<'_>, thread: ThreadId) {
    if state.exclusive.take_if(|launched| *launched == thread).is_some() {
        state.keys(Relation::Pcr).into_iter().for_each(|register| state.set(Relation::Pcr, register, None));
    }
}

fn registers<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> Option<Outcome<'p>> {
    if !matches!(action, "reset_pcr" | "extend_pcr" | "verify_pcr") {
        return None;
    }
    let Some(current) = arguments.first().and_then(|register| state.get(Relation::Pcr, register)) else {
        return Some(NO_REGISTER);
    };
    let changed = match (action, &arguments[1..]) {
        ("reset_pcr", []) => None,
        ("extend_pcr", [measurement]) => Some(hash([current, measurement.clone()])),
        ("verify_pcr", [expected]) if *expected == current => return Some(done()),
        ("verify_pcr", [_]) => return Some(Outcome::Stuck("the register holds another value")),
        _ => return Some(Outcome::Stuck(WRONG_ARGUMENTS)),
    };
    state.set(Relation::Pcr, arguments[0].clone(), changed);
    Some(done())
}

fn nvram<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> Option<Outcome<'p>> {
    if !matches!(action, "set_nvram_perms" | "nvram_read" | "nvram_write") {
        return None;
    }
    let permission = |register: &Value<'p>| {
        state.get(Relation::Pcr, register).map(|value| Value::positional(Tag::Tuple, [register.clone(), value]))
    };
    let tied = arguments.first().and_then(|location| state.get(Relation::NvramPermissions, location));
    if let Some(needed @ Value::Record(_, fields)) = &tied
        && fields
            .iter()
            .any(|(name, register)| *name == Name::index(0) && permission(register).as_ref() != Some(needed))
    {
        return Some(Outcome::Stuck("the register that guards this location holds another value"));
    }
    Some(match (action, arguments) {
        ("nvram_read", [location]) => {
            state.get(Relation::Nvram, location).map_or(Outcome::Stuck("nothing is stored there"), Outcome::Yields)
        }
        ("nvram_write", [location, value]) => {
            state.set(Relation::Nvram, location.clone(), Some(value.clone()));
            done()
        }
        ("set_nvram_perms", [location, register]) => {
            let Some(needed) = permission(register) else { return Some(NO_REGISTER) };
            state.set(Relation::NvramPermissions, location.clone(), Some(needed));
            done()
        }
        _ => Outcome::Stuck(WRONG_ARGUMENTS),
    })
}

fn late_launch<'p>(
    state: &mut State<'p>,
    thread: ThreadId,
    action: &str,
    arguments: &[Value<'p>],
) -> Option<Outcome<'p>> {
    Some(match (action, arguments) {
        ("ll_enter", _) if state.exclusive.is_some() => Outcome::Stuck("a late launch is under way"),
        ("ll_enter", [code, given @ ..]) => {
            state.set(Relation::Pcr, Value::int(LAUNCH_PCR), Some(hash([Value::int(LAUNCHED), code_hash(code)])));
            Outcome::Launches(code.clone(), given.to_vec())
        }
        ("ll_exit", []) if state.exclusive == Some(thread) => {
            state.exclusive = None;
            Outcome::Ends
        }
        ("ll_exit", []) => Outcome::Stuck("this thread was not launched"),
        ("ll_enter" | "ll_exit", _) => Outcome::Stuck(WRONG_ARGUMENTS),
        _ => return None,
    })
}
