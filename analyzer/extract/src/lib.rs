//! Turns typed Rust into System M terms, and finds in it what a policy names: items, engines and sandboxes.
//!
//! The checker sees the result only as a [`Frontend`](sysm_calculus::frontend::Frontend). This crate is internal to
//! `cargo-sysm`: no stable API.

pub mod catalogue;
mod engines;
mod extraction;
mod fold;
mod frontend;
mod loaders;
pub mod lower;
mod query;
pub mod resolve;
mod sandbox;
mod signature;

pub use extraction::{Extraction, focus};
