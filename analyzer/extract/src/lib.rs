//! Turns typed Rust into System M terms. This crate is internal to `cargo-sysm`: no stable API.

pub mod catalogue;
pub mod lower;
