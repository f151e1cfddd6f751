//! What the names in Rust source refer to, and the type of each expression, both worked out on demand.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod memo;
pub mod names;
mod prim;
pub mod types;

pub use memo::Memo;

/// Runs one level of a recursion whose depth the checked source decides, on a new stack segment if little is left.
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
