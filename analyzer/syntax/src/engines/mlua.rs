//! mlua's attributes, and its derive, which takes a copy of the value inside a userdata.
//!
//! ```ignore
//! #[derive(Clone, FromLua)]
//! struct Handle(u32);
//! ```

use super::{Engine, Library};
use crate::derive::{Model, model};

pub(super) const ENGINE: Engine = Engine {
    libraries: &[Library { crates: &["mlua", "mlua_derive"], derives: DERIVES, ..Library::EMPTY }],
    attributes: "lua_module userdata_impl",
    helpers: "lua",
    ..Engine::EMPTY
};

const DERIVES: &[Model] = &[model("FromLua", &["FromLua"], |it| vec![it.implement("$lib::FromLua", FROM_LUA)])];

const FROM_LUA: &str = "fn from_lua(value: $lib::Value, _: &$lib::Lua) -> $lib::Result<Self> {
    match value {
        $lib::Value::UserData(held) => {
            $std::result::Result::Ok(<Self as $std::clone::Clone>::clone(&*held.borrow::<Self>()?))
        }
        _ => $std::result::Result::Err($any),
    }
}";
