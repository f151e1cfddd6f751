//! What the names in Rust source refer to, and the type of each expression, both worked out on demand.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod memo;
pub mod names;
mod prim;
pub mod types;

pub use memo::Memo;
