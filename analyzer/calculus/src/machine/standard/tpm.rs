//! The actions of a TPM: configuration registers, NVRAM that can be tied to one, and late launch.
//!
//! ```text
//! act(extend_pcr 17 "loader");
//! act(set_nvram_perms "secret" 17)
//! ```

use super::crypto::{code_hash, hash};
use super::{WRONG_ARGUMENTS, done, read, write};
use crate::Tag;
use crate::logic::Relation;
use crate::machine::{ActionResult, State, ThreadId, Value};

/// The register that a late launch measures its code into.
const LAUNCH_PCR: i64 = 17;
/// Where a late launch starts its chain. A reset gives 0, so nothing else can begin the same chain.
const LAUNCHED: i64 = -1;

const NO_REGISTER: ActionResult<'static> = ActionResult::Stuck("there is no such register");

/// A session that ends without `ll_exit` takes the machine down with it, which resets the registers.
pub fn thread_ended(state: &mut State<'_>, thread: ThreadId) {
    if state.exclusive.take_if(|launched| *launched == thread).is_some() {
        state.keys(Relation::Pcr).into_iter().for_each(|register| state.set(Relation::Pcr, register, None));
    }
}

pub fn registers<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> ActionResult<'p> {
    let Some(current) = arguments.first().and_then(|register| state.get(Relation::Pcr, register)) else {
        return NO_REGISTER;
    };
    let changed = match (action, &arguments[1..]) {
        ("reset_pcr", []) => None,
        ("extend_pcr", [measurement]) => Some(hash([current, measurement.clone()])),
        ("verify_pcr", [expected]) if *expected == current => return done(),
        ("verify_pcr", [_]) => return ActionResult::Stuck("the register holds another value"),
        _ => return WRONG_ARGUMENTS,
    };
    state.set(Relation::Pcr, arguments[0].clone(), changed);
    done()
}

pub fn nvram<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> ActionResult<'p> {
    let permission = |register: &Value<'p>| {
        state.get(Relation::Pcr, register).map(|value| Value::positional(Tag::Tuple, [register.clone(), value]))
    };
    let tied = arguments.first().and_then(|location| state.get(Relation::NvramPermissions, location));
    if let Some(needed) = &tied
        && needed.parts().first().is_some_and(|register| permission(register) != tied)
    {
        return ActionResult::Stuck("the register that guards this location holds another value");
    }
    match (action, arguments) {
        ("nvram_read", [location]) => read(state, Relation::Nvram, location),
        ("nvram_write", [location, value]) => write(state, Relation::Nvram, location, value),
        ("set_nvram_perms", [location, register]) => {
            permission(register).map_or(NO_REGISTER, |it| write(state, Relation::NvramPermissions, location, &it))
        }
        _ => WRONG_ARGUMENTS,
    }
}

pub fn late_launch<'p>(
    state: &mut State<'p>,
    thread: ThreadId,
    action: &str,
    arguments: &[Value<'p>],
) -> ActionResult<'p> {
    match (action, arguments) {
        ("ll_enter", _) if state.exclusive.is_some() => ActionResult::Stuck("a late launch is under way"),
        ("ll_enter", [code, given @ ..]) => {
            state.set(Relation::Pcr, Value::int(LAUNCH_PCR), Some(hash([Value::int(LAUNCHED), code_hash(code)])));
            ActionResult::Launches(code.clone(), given.to_vec())
        }
        ("ll_exit", []) if state.exclusive == Some(thread) => {
            state.exclusive = None;
            ActionResult::Ends
        }
        ("ll_exit", []) => ActionResult::Stuck("this thread was not launched"),
        _ => WRONG_ARGUMENTS,
    }
}
