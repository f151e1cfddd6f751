//! Perfect cryptography: hashes never collide, and only the key opens a ciphertext or makes a MAC.
//!
//! ```text
//! k ← act(gen_symkey); c ← act(encrypt k 1);
//! act(decrypt k c)
//! ```

use super::{WRONG_ARGUMENTS, done};
use crate::machine::{ActionResult, State, Value};

pub fn hash<'p>(parts: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
    Value::sealed("hash", parts)
}

pub fn code_hash<'p>(code: &Value<'p>) -> Value<'p> {
    Value::sealed("code_hash", [code.clone()])
}

pub fn next<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> ActionResult<'p> {
    let mac = |key: &Value<'p>, message: &Value<'p>| Value::sealed("mac", [key.clone(), message.clone()]);
    match (action, arguments) {
        ("gen_symkey", []) => ActionResult::Yields(Value::sealed("key", [Value::int(state.fresh_number().into())])),
        ("hash", parts) => ActionResult::Yields(hash(parts.iter().cloned())),
        ("code_hash", [code]) => ActionResult::Yields(code_hash(code)),
        ("encrypt", [_, _]) => ActionResult::Yields(Value::sealed("enc", arguments.iter().cloned())),
        ("decrypt", [key, Value::Sealed(maker, parts)]) if *maker == "enc" && parts[0] == *key => {
            ActionResult::Yields(parts[1].clone())
        }
        ("decrypt", [_, _]) => ActionResult::Stuck("it was not encrypted with this key"),
        ("mac", [key, message]) => ActionResult::Yields(mac(key, message)),
        ("verify_mac", [key, message, tag]) if *tag == mac(key, message) => done(),
        ("verify_mac", [_, _, _]) => ActionResult::Stuck("the MAC is wrong"),
        _ => WRONG_ARGUMENTS,
    }
}
