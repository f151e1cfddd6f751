//! Small questions about items and types that depend on no policy, and that the rest of the crate shares.

mod items;
mod types;

pub use items::{ItemsExt, only_items};
pub use types::{MAX_TYPE_DEPTH, TypesExt, is_code, is_open, mentions, mentions_any, object_bound, search, with_self};
