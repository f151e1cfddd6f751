//! Turns a Rust workspace into System M terms, from its sources alone.
//!
//! Data goes one way: workspace, syntax, names, types, terms. This crate is internal to `cargo-sysm`: no stable API.

pub mod catalogue;
pub mod lower;
pub mod names;
pub mod syntax;
pub mod types;
pub mod workspace;
