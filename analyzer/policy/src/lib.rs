//! The policy: what the user wrote in `sysm.toml`. This crate is internal to `cargo-sysm`: no stable API.

mod error;
mod load;
mod model;
mod parse;
mod pattern;
mod schema;

pub use error::{PolicyError, nearest, suggestion};
pub use model::*;
pub use pattern::*;
pub use schema::schema;
