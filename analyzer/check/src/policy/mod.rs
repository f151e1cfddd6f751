//! What the policy names in the workspace.

mod resolve;
mod resolved;

pub use resolve::{functions, resolve};
pub use resolved::*;
pub use sysm_policy::*;

pub(crate) use resolve::is_ambiguous;
