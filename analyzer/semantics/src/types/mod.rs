//! Types: signatures, trait solving, and the inference that turns a body into a typed tree.
//!
//! Nothing here rejects a program. What cannot be worked out is [`TyKind::Unknown`], and a call that depends on it is
//! guessed or unknown.

mod bounds;
mod calls;
mod declared;
mod destructor;
mod display;
mod generics;
mod infer;
mod instance;
mod intrinsic;
mod lang;
mod predicate;
mod prim;
mod read;
mod solve;
#[cfg(test)]
mod tests;
pub mod tree;
mod ty;

pub use calls::{CallSite, Resolution};
pub use declared::{ImplHeader, Signature};
pub use generics::Generics;
pub use instance::{Resolved, Selection};
pub use intrinsic::Intrinsic;
pub use lang::Lang;
pub use predicate::{Predicate, TraitRef};
pub use prim::Prim;
pub use ty::{BodyId, ClosureId, DynTrait, Mutability, OpaqueId, Param, Ty, TyKind, Tys};

use crate::Memo;
use crate::names::{CrateId, ItemId, Items, TypeHead};
use std::rc::Rc;
use tree::{Body, FnRef};

/// The types of a workspace's items and bodies, each worked out when it is first asked for.
pub struct Types {
    pub items: Rc<Items>,
    known: Known,
}

#[derive(Default)]
struct Known {
    lang: lang::LangItems,
    generics: Memo<ItemId, Rc<Generics>>,
    defaults: Memo<(ItemId, usize), Option<Ty>>,
    predicates: Memo<ItemId, Rc<[Predicate]>>,
    supertraits: Memo<ItemId, Rc<[Predicate]>>,
    supertrait_items: Memo<ItemId, Rc<[ItemId]>>,
    assoc_bounds: Memo<ItemId, Rc<[Predicate]>>,
    opaque_bounds: Memo<OpaqueId, Rc<[Predicate]>>,
    assumptions: Memo<ItemId, Rc<[Predicate]>>,
    signatures: Memo<ItemId, Rc<Signature>>,
    types: Memo<ItemId, Ty>,
    fields: Memo<ItemId, Tys>,
    headers: Memo<ItemId, Rc<ImplHeader>>,
    trait_impls: Memo<(CrateId, ItemId, TypeHead), Rc<solve::Impls>>,
    inherent_impls: Memo<TypeHead, Rc<[ItemId]>>,
    inherent_members: Memo<(TypeHead, sysm_calculus::Name), Rc<[ItemId]>>,
    unseen_impls: Memo<ItemId, bool>,
    generated_drops: Memo<ItemId, bool>,
    mentions_drop: Memo<CrateId, bool>,
    /// Whether all of a crate could be read.
    is_whole: Memo<CrateId, bool>,
    methods: Memo<CrateId, Rc<infer::Methods>>,
    /// Answers for goals that hold no variable and no parameter.
    answers: solve::Answers,
    /// The outermost public module that has a function, for each crate that uses it.
    exporters: Memo<(ItemId, CrateId), Option<ItemId>>,
    instances: Memo<Ty, Ty>,
    resolved: Memo<FnRef, Resolved>,
    selected: Memo<TraitRef, Selection>,
    bodies: Memo<BodyId, Option<Rc<Body>>>,
    /// The syntax of models, which names knows by its address.
    models: elsa::FrozenVec<Box<sysm_syntax::ast::Expr>>,
}

impl Types {
    pub fn new(items: Rc<Items>) -> Types {
        Types { items, known: Known::default() }
    }
}
