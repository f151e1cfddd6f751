//! Models of derive macros. Each writes impls that call what the real ones call.
//!
//! ```ignore
//! #[derive(Clone)] // the model calls `Clone::clone` on the field
//! struct Host(Key);
//! ```

pub(crate) mod builtin;
pub(crate) mod derive_more;
pub(crate) mod enums;
pub(crate) mod input;
pub(crate) mod pin_project;
pub(crate) mod serde;
pub(crate) mod strum;
pub(crate) mod thiserror;

use crate::ast::*;
use input::DeriveInput;

#[derive(Debug)]
pub(crate) struct Model {
    pub name: &'static str,
    /// The last segments of the traits that it implements. [`INHERENT`] stands for an impl of no trait.
    pub traits: &'static [&'static str],
    pub write: fn(&DeriveInput) -> Vec<Item>,
}

pub(crate) const INHERENT: &str = "";

pub(crate) const fn model(
    name: &'static str,
    traits: &'static [&'static str],
    write: fn(&DeriveInput) -> Vec<Item>,
) -> Model {
    Model { name, traits, write }
}
