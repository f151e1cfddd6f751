//! Lowering: typed trees become System M terms.
#![allow(unused_variables, clippy::todo)]

mod focus;
mod info;

pub use focus::{Focus, ReplacedAct, Replacement, Watched};
pub use info::{DefInfo, DefKind, Held, Mention, Mentioned, Notes, Parameter, Shape, Usage};

use crate::names::{ItemId, Items};
use crate::types::{ClosureId, Ty, Types};
use std::rc::Rc;
use sysm_calculus::{DefId, Definition, Expr, Name, Tag};

/// The terms of a workspace, made on demand.
pub struct Program {
    pub types: Rc<Types>,
    pub focus: Focus,
}

impl Program {
    pub fn new(types: Rc<Types>, focus: Focus) -> Program { Program { types, focus } }
    pub fn items(&self) -> &Items { &self.types.items }

    /// A function, constant or static with its type parameters left open.
    pub fn root(&self, item: ItemId) -> DefId { todo!() }
    /// What a caller from outside runs: `def`, then the future that it returns, if it returns one.
    pub fn entry(&self, def: DefId) -> DefId { todo!() }
    /// A dispatcher's term, and that of an open call, may grow until [`Program::close`] has been called.
    pub fn definition(&self, def: DefId) -> Rc<Definition> { todo!() }
    pub fn info(&self, def: DefId) -> Rc<DefInfo> { todo!() }
    pub fn notes(&self, def: DefId) -> Rc<Notes> { todo!() }
    /// A name that no other definition has, for printing terms.
    pub fn label(&self, def: DefId) -> Name { todo!() }
    /// The definitions that `def` calls, each once.
    pub fn callees(&self, def: DefId) -> Rc<[DefId]> { todo!() }
    /// Lowers all that `roots` can call, until no dispatcher grows. Returns it all, roots first.
    pub fn close(&self, roots: &[DefId]) -> Vec<DefId> { todo!() }
    /// Lowers every function, constant and static of the workspace, and the generic code that they instantiate.
    pub fn survey(&self) { todo!() }
    /// The definitions made so far whose [`DefInfo::item`] is this one, closures included.
    pub fn instances(&self, item: ItemId) -> Vec<DefId> { todo!() }
    /// The closure with the type parameters of its function left open.
    pub fn closure(&self, closure: ClosureId) -> DefId { todo!() }

    pub fn shape(&self, ty: Ty) -> Shape { todo!() }
    /// How many `Load`s lead from a value of this type to its content: 1 for `&mut T` and `Pin<&mut T>`, 0 for `&T`.
    pub fn indirections(&self, ty: Ty) -> usize { todo!() }
    /// What a value of this type can hold: through pointers, tuples, type arguments, a future's output and the fields
    /// of types that are not a library's.
    pub fn holds(&self, ty: Ty) -> Vec<Held> { todo!() }
    /// What using a value of this type can run: the call of something callable, or each method of a trait object.
    pub fn uses(&self, ty: Ty) -> Vec<DefId> { todo!() }
    /// Whether what is passed as this parameter can be the receiver of this open call, also after it has been stored.
    /// Ask after [`Program::close`].
    pub fn supplies(&self, function: ItemId, parameter: usize, open: DefId) -> bool { todo!() }
    /// The tag of a struct's or variant's records.
    pub fn tag(&self, variant: ItemId) -> Tag { todo!() }
    /// A constant as terms show it: a literal or record where it folds, and otherwise `Static` of its path.
    pub fn constant(&self, item: ItemId) -> Expr { todo!() }
}
