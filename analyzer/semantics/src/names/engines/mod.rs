//! What is known of the names that engines' macros define, beyond their models in the syntax crate.

mod rhai;
mod wasmtime;

pub use rhai::implicit_items;
pub use wasmtime::{Generated, generated};
