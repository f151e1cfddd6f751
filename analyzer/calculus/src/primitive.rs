//! Functions and fields with which terms speak of pure operations and of the elements of collections.
//!
//! A function is an [`Expr::Static`] that is applied. One that is not named here is unknown, and gives the same result
//! for the same operands. Operands hold no pointer and no cell. A *list* is the elements of a collection, and a field
//! of a list is the list of that field of each.

use crate::{Expr, Name};

/// The field of a collection that is its list. The elements of a map are pairs.
pub const EACH: &str = "[each]";
/// The field of a collection of lock guards that is computed from those.
pub const GUARDS: &str = "[guards]";

/// The list with no elements.
pub const EMPTY: &str = "[]";
/// `PUSH list element` is one longer.
pub const PUSH: &str = "[push]";
/// `MEMBER list key` is the element, or the list of some of the elements, that the key selects.
pub const MEMBER: &str = "[member]";
/// `ALL list` is the list itself, of which only some member will be asked for.
pub const ALL: &str = "[all]";
/// `COVERS seen list` is whether `seen`, which was taken from the list one element at a time, is all of it.
pub const COVERS: &str = "[covers]";
/// `WITH record name value` is the record with the field of that name, a text, replaced.
pub const WITH: &str = "[with]";

/// The action by which a lock guard, its first subject, passes into a collection, its second. No policy can name it.
pub const HOLDS: &str = "[holds]";
/// The action that follows when a collection, its subject, has dropped all its lock guards.
pub const RELEASES: &str = "[releases]";

pub fn apply(function: &str, operands: Vec<Expr>) -> Expr {
    Expr::Static(Name::new(function)).apply(operands)
}
