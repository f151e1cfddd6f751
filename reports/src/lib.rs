//! What a check found, as plain data, and the formats it is written in.
//!
//! This crate is internal to `cargo-sysm` and has no stable API. It knows nothing of syntax or terms and does no I/O.

pub mod baseline;
pub mod format;
mod model;
pub mod rules;

pub use model::*;
