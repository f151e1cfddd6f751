//! Items and the names that lead to them. A module is read when a name first leads into it.
#![allow(unused_variables, clippy::todo)]

mod item;
mod pending;
mod wildcard;

pub use item::{Hole, HoleKind, Item, ItemId, ItemKind, Namespace, Scope, Unresolved};
pub use pending::*;
pub use wildcard::matches_wildcards;

pub use crate::workspace::CrateId;
