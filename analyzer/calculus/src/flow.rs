//! What terms and the front end say of where a value can flow, beyond what the calculus needs to run them.
//!
//! Each tag marks an operand of `Any`. To ignore one is safe, except for [`KEPT`].

use crate::{DefId, Name};

/// Around operands that hold no cell and no pointer: nothing that is written to the result reaches them.
pub const COPIED: &str = "copied";
/// Around a lock that has just been taken: others may have changed its content, and this step does not.
pub const LOCKED: &str = "locked";
/// Around a value whose cells untrusted code can keep.
pub const KEPT: &str = "kept";
/// Around a cell of a value that a guard vouches for.
pub const CHECKED_CELL: &str = "checked cell";
/// The field of a container that stands for all the cells in it.
pub const CELLS_INSIDE: &str = "[cells]";
/// The tag that a thread's handle is found to have once the thread has ended.
pub const JOINED: &str = "joined";
/// Stands for every place, where a secret was put into a parameter as a whole.
pub const ANY_PLACE: &str = "*";
/// In the name of each variable that a closure captures, where secrets are followed.
pub const CAPTURE: &str = "{closure";

/// The field that stands for the element at a constant index.
pub fn element_field(index: impl std::fmt::Display) -> Name {
    Name::new(&format!("at{index}"))
}

/// The index, if this is an [`element_field`].
pub fn element_index(field: Name) -> Option<i64> {
    field.as_str().strip_prefix("at")?.parse().ok()
}

/// Where else a value can be found that was left in a *place*: a field, a captured variable, a static or a parameter.
#[derive(Clone, Debug, Default)]
pub struct Neighbours {
    /// Whether the place is a cell, or holds one that is no field of a struct.
    pub has_cell: bool,
    /// Whether it may hold state that other functions reach by any route.
    pub is_opaque: bool,
    /// Whether an interface function takes, by itself, a struct that the place can hold.
    pub is_passed_in_parts: bool,
    /// The places whose values can hold it.
    pub above: Vec<Name>,
    /// The places that may lead to the same cell, and those of them that are statics.
    pub aliases: Vec<Name>,
    pub statics: Vec<Name>,
    /// The code of the threads that may share it.
    pub threads: Vec<DefId>,
    /// Why some code that may start another such thread was not seen.
    pub unseen_thread: Option<Name>,
    /// Whether untrusted code may share it.
    pub is_exposed: bool,
}
