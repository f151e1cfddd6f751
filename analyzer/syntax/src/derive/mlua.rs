//! mlua's derive, which takes a copy of the value inside a userdata.

use super::{Model, model};

pub(super) const MODELS: &[Model] = &[model("FromLua", &["FromLua"], |it| {
    let method = "fn from_lua(value: $lib::Value, _: &$lib::Lua) -> $lib::Result<Self> {
        match value {
            $lib::Value::UserData(held) => {
                $std::result::Result::Ok(<Self as $std::clone::Clone>::clone(&*held.borrow::<Self>()?))
            }
            _ => $std::result::Result::Err($any),
        }
    }";
    vec![it.implement("$lib::FromLua", method)]
})];
