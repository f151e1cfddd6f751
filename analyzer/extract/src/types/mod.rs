//! Types: signatures, trait solving, and the inference that turns a body into a typed tree.

mod queries;
pub mod tree;
mod ty;

pub use queries::*;
pub use ty::{BodyId, ClosureId, DynTrait, Mutability, OpaqueId, Param, Predicate, Prim, TraitRef, Ty, TyKind, Tys};
