//! The policy: what the user wrote, and what it names in the workspace.

mod error;
mod load;
mod model;
mod parse;
mod pattern;
mod resolve;
mod resolved;
mod schema;

pub use error::PolicyError;
pub use model::*;
pub use parse::keys;
pub use pattern::*;
pub use resolve::{functions, resolve};
pub use resolved::*;
pub use schema::schema;

pub(crate) use resolve::is_ambiguous;
