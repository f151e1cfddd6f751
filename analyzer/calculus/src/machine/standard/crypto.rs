//! Perfect cryptography: hashes never collide, and only the key opens a ciphertext or makes a MAC.

use super::{WRONG_ARGUMENTS, done};
use crate::machine::{Outcome, State, Value};

pub fn hash<'p>(parts: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
    Value::sealed("hash", parts)
}

pub fn code_hash<'p>(code: &Value<'p>) -> Value<'p> {
    Value::sealed("code_hash", [code.clone()])
}

pub fn next<'p>(state: &mut State<'p>, action: &str, arguments: &[Value<'p>]) -> Option<Outcome<'p>> {
    let mac = |key: &Value<'p>, message: &Value<'p>| Value::sealed("mac", [key.clone(), message.clone()]);
    Some(match (action, arguments) {
        ("gen_symkey", []) => Outcome::Yields(Value::sealed("key", [Value::int(state.fresh_number().into())])),
        ("hash", parts) => Outcome::Yields(hash(parts.iter().cloned())),
        ("code_hash", [code]) => Outcome::Yields(code_hash(code)),
        ("encrypt", [_, _]) => Outcome::Yields(Value::sealed("enc", arguments.iter().cloned())),
        ("decrypt", [key, Value::Sealed(maker, parts)]) if *maker == "enc" && parts[0] == *key => {
            Outcome::Yields(parts[1].clone())
        }
        ("decrypt", [_, _]) => Outcome::Stuck("it was not encrypted with this key"),
        ("mac", [key, message]) => Outcome::Yields(mac(key, message)),
        ("verify_mac", [key, message, tag]) if *tag == mac(key, message) => done(),
        ("verify_mac", [_, _, _]) => Outcome::Stuck("the MAC is wrong"),
        ("gen_symkey" | "code_hash" | "encrypt" | "decrypt" | "mac" | "verify_mac", _) => {
            Outcome::Stuck(WRONG_ARGUMENTS)
        }
        _ => return None,
    })
}
