//! The policy: what the user wrote in `sysm.toml`, and what that turns out to name in a workspace.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod error;
mod load;
mod model;
mod parse;
mod pattern;
mod resolved;
pub mod sandbox;
mod schema;

pub use error::{PolicyError, nearest, suggestion};
pub use model::*;
pub use pattern::*;
pub use resolved::*;
pub use schema::schema;
