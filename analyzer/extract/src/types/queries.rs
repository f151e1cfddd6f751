//! What the later stages ask of types.
#![allow(unused_variables, clippy::todo)]

use super::tree::{Body, FnRef};
use super::*;
use crate::names::{ItemId, Items};
use crate::syntax::Loc;
use std::rc::Rc;
use sysm_calculus::Name;

pub struct Types {
    pub items: Rc<Items>,
}

/// An item's type and const parameters: those of its trait (`Self` first) or impl, its own, then each `impl Trait`
/// among its parameters. A variant has its enum's.
pub struct Generics {
    pub params: Vec<Param>,
    pub parent_count: usize,
}

pub struct Signature {
    /// The receiver first.
    pub params: Tys,
    /// As declared: of an `async fn`, what its future yields.
    pub output: Ty,
    pub has_self: bool,
    pub is_async: bool,
}

pub struct ImplHeader {
    pub self_ty: Ty,
    pub trait_ref: Option<TraitRef>,
}

/// What a function, or a trait's method or constant, is at given type arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// This very item: no trait's, or an impl's, or a trait's default (then its parent is the trait).
    Item(FnRef),
    /// The compiler supplies the impl for this `Self`: the `Fn` traits of closures, functions and function pointers,
    /// `Future` of `async` code, `Clone` of tuples, closures and functions.
    Builtin(Ty),
    /// Through the vtable of this `dyn` type.
    Dyn(Ty),
    /// The impl depends on a type parameter that is still open.
    Generic,
    /// A type is unknown, or no impl was found, as when a procedural macro makes it.
    Unknown(Name),
}

/// How a trait holds of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// By this impl, with the impl's own arguments.
    Impl(ItemId, Tys),
    Builtin,
    Dyn,
    Generic,
    /// It may or may not hold.
    Unknown,
    /// No impl in the loaded code applies.
    No,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Resolution {
    Exact,
    Dispatch,
    Guess,
    Unknown,
}

/// A call that is written out in a body.
pub struct CallSite {
    pub name: Name,
    pub loc: Loc,
    pub targets: Vec<String>,
    pub resolution: Resolution,
}

/// Items of std that the language itself refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lang {
    Box, Option, Result, Pin, String, Vec, Rc, Arc, PhantomData, ManuallyDrop, UnsafeCell,
    Copy, Clone, Drop, Sized, Deref, DerefMut, Fn, FnMut, FnOnce, Future, IntoFuture, Iterator, IntoIterator, From, PartialEq,
}

impl Types {
    pub fn new(items: Rc<Items>) -> Types { Types { items } }
    pub fn lang(&self, lang: Lang) -> Option<ItemId> { todo!() }
    pub fn is_lang(&self, item: ItemId, lang: Lang) -> bool { todo!() }

    /// The typed body of a function, constant or static; none if it is declared without one.
    pub fn body(&self, item: ItemId) -> Option<Rc<Body>> { todo!() }
    /// Infers `text`, a block whose parameters are `_0`, `_1` and so on, against the signature of a function.
    pub fn model_body(&self, function: ItemId, text: &str) -> Rc<Body> { todo!() }
    /// The body that holds a closure.
    pub fn body_of(&self, closure: ClosureId) -> Rc<Body> { todo!() }
    /// The calls written in an item's body, closures included, in source order.
    pub fn calls(&self, item: ItemId) -> Vec<CallSite> { todo!() }

    pub fn generics(&self, item: ItemId) -> Rc<Generics> { todo!() }
    /// An item's own parameters as its arguments.
    pub fn identity(&self, item: ItemId) -> Tys { todo!() }
    /// The bounds and `where` clauses of an item and of its impl or trait. Supertraits are not added.
    pub fn predicates(&self, item: ItemId) -> Rc<[Predicate]> { todo!() }
    /// A trait reference, then all its supertraits.
    pub fn supertraits(&self, of: TraitRef) -> Vec<TraitRef> { todo!() }
    /// The bounds declared on an associated type, in terms of its own parameters.
    pub fn assoc_bounds(&self, assoc: ItemId) -> Rc<[Predicate]> { todo!() }
    /// Of a function or a tuple constructor.
    pub fn signature(&self, function: ItemId) -> Rc<Signature> { todo!() }
    /// The declared type of a constant, static or alias; an ADT with its own parameters; an impl's `Self`.
    pub fn type_of(&self, item: ItemId) -> Ty { todo!() }
    pub fn impl_header(&self, item: ItemId) -> Rc<ImplHeader> { todo!() }
    /// An enum's variants; a struct or union is its own only variant.
    pub fn variants(&self, adt: ItemId) -> Vec<ItemId> { todo!() }
    /// The fields of a struct, union or variant at these arguments, normalised.
    pub fn fields(&self, variant: ItemId, args: Tys) -> Vec<(Name, Ty)> { todo!() }

    /// Substitutes, normalises associated types and reveals `impl Trait`, also in the `AsyncFn` of a trait's method.
    /// An `Opaque` remains only where there is no body to look into (std, a trait's method on an open type).
    pub fn instantiate(&self, ty: Ty, args: Tys) -> Ty { todo!() }
    pub fn instantiate_fn(&self, function: FnRef, args: Tys) -> FnRef { todo!() }
    /// `function` must be instantiated.
    pub fn resolve(&self, function: FnRef) -> Resolved { todo!() }
    pub fn select(&self, goal: TraitRef) -> Selection { todo!() }
    /// False where it is not known.
    pub fn is_copy(&self, ty: Ty) -> bool { todo!() }
    /// The `Drop::drop` written for this very type, if there is one.
    pub fn destructor(&self, ty: Ty) -> Option<FnRef> { todo!() }
    /// The impls of a trait in its own crate, the workspace and every crate opened so far.
    pub fn impls_of(&self, trait_item: ItemId) -> Vec<ItemId> { todo!() }
    /// The trait's declaration that a member of an impl implements.
    pub fn implemented(&self, member: ItemId) -> Option<ItemId> { todo!() }
    /// The parameters and result of anything that can be called.
    pub fn callable(&self, ty: Ty) -> Option<(Tys, Ty)> { todo!() }
    /// What awaiting a value of this type yields, if it is a future.
    pub fn future_output(&self, ty: Ty) -> Option<Ty> { todo!() }
    /// The pointees that differ in an unsizing coercion: `Box<T>` to `Box<dyn U>` gives `T` and `dyn U`.
    pub fn unsized_parts(&self, from: Ty, to: Ty) -> (Ty, Ty) { todo!() }

    /// A type as Rust writes it, with full paths.
    pub fn display(&self, ty: Ty) -> String { todo!() }
    /// `krate::module::function`, `krate::module::Type::method` or `<Type as krate::module::Trait>::method`.
    pub fn function_name(&self, function: ItemId) -> String { todo!() }
}
