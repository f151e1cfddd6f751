//! What is known of a definition besides its term.

use sysm_calculus::{DefId, Name, frontend};
use sysm_semantics::types::{ClosureId, Ty};

/// What the checker is told of a definition, and its types.
#[derive(Clone, Debug)]
pub struct DefInfo {
    pub shared: frontend::DefInfo,
    /// One for each parameter of the definition.
    pub params: Vec<Parameter>,
    /// What the definition yields: for `async` code, the future's output.
    pub output: Ty,
    /// The closure or `async` block that it is.
    pub closure: Option<ClosureId>,
    /// The type of an open call's receiver.
    pub open_type: Option<Ty>,
}

impl std::ops::Deref for DefInfo {
    type Target = frontend::DefInfo;

    fn deref(&self) -> &frontend::DefInfo {
        &self.shared
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// As declared; `_0`, `_1` and so on where there is no plain name. The term's own variable may differ.
    pub name: Name,
    pub ty: Ty,
}

/// Something that a value of some type can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    /// A function, closure or future, as in `Tag::Code`.
    Code(DefId),
    /// A trait object, function pointer or open type parameter.
    Dynamic(Ty),
    /// A struct, enum or union.
    Adt(Ty),
    /// A type that could not be inferred.
    Unknown,
}
