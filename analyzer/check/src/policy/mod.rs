//! The policy: what the user wrote, and what it names in the workspace.

mod model;
mod pattern;

pub use model::*;
pub use pattern::*;
