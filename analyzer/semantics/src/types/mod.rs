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
mod lower;
mod predicate;
mod solve;
#[cfg(test)]
mod tests;
pub mod tree;
mod ty;

pub use crate::prim::Prim;
pub use calls::{CallSite, Resolution};
pub use declared::{ImplHeader, Signature};
pub use generics::Generics;
pub use infer::ClosureHead;
pub use instance::{Resolved, Selection};
pub use intrinsic::Intrinsic;
pub use lang::Lang;
pub use predicate::{Predicate, TraitRef};
pub use ty::{BodyId, ClosureId, DynTrait, Mutability, OpaqueId, Param, Ty, TyKind, Tys};

use crate::Memo;
use crate::names::{CrateId, ItemId, Items, TypeHead};
use std::cell::OnceCell;
use std::rc::Rc;
use tree::FnRef;

/// What the headers of items declare: generics, bounds, signatures and fields. None of it needs the trait solver.
pub struct Declarations {
    pub items: Rc<Items>,
    lang_items: lang::LangItems,
    cache: DeclarationCache,
}

#[derive(Default)]
struct DeclarationCache {
    generics: Memo<ItemId, Rc<Generics>>,
    defaults: Memo<(ItemId, usize), Option<Ty>>,
    predicates: Memo<ItemId, Rc<[Predicate]>>,
    supertraits: Memo<ItemId, Rc<[Predicate]>>,
    supertrait_items: Memo<ItemId, Rc<[ItemId]>>,
    assoc_bounds: Memo<ItemId, Rc<[Predicate]>>,
    opaque_bounds: Memo<OpaqueId, Rc<[Predicate]>>,
    signatures: Memo<ItemId, Rc<Signature>>,
    types: Memo<ItemId, Ty>,
    fields: Memo<ItemId, Tys>,
    headers: Memo<ItemId, Rc<ImplHeader>>,
    /// The outermost public module that has a function, for each crate that uses it.
    exporters: Memo<(ItemId, CrateId), Option<ItemId>>,
}

/// The [`Declarations`], and what the trait solver and inference make of them. Each is computed when first asked for.
pub struct Types {
    declarations: Declarations,
    cache: Cache,
}

#[derive(Default)]
struct Cache {
    param_envs: Memo<ItemId, Rc<[Predicate]>>,
    trait_impls: Memo<(CrateId, ItemId, TypeHead), Rc<solve::CandidateImpls>>,
    inherent_impls: Memo<TypeHead, Rc<[ItemId]>>,
    inherent_members: Memo<(TypeHead, sysm_calculus::Name), Rc<[ItemId]>>,
    unseen_impls: Memo<ItemId, bool>,
    generated_drops: Memo<ItemId, bool>,
    mentions_drop: Memo<CrateId, bool>,
    /// Whether all of a crate could be read.
    is_whole: Memo<CrateId, bool>,
    methods: Memo<CrateId, Rc<infer::Methods>>,
    /// Answers for goals that hold no variable and no parameter.
    answers: solve::GoalCache,
    instances: Memo<Ty, Ty>,
    resolved: Memo<FnRef, Resolved>,
    selected: Memo<TraitRef, Selection>,
    bodies: infer::BodyCache,
}

impl Types {
    pub fn new(items: Rc<Items>) -> Types {
        let (lang_items, cache) = (std::array::from_fn(|_| OnceCell::new()), DeclarationCache::default());
        Types { declarations: Declarations { items, lang_items, cache }, cache: Cache::default() }
    }
}

impl std::ops::Deref for Types {
    type Target = Declarations;

    fn deref(&self) -> &Declarations {
        &self.declarations
    }
}
