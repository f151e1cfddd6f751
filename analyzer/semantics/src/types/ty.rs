//! Interned types. Lifetimes are erased; a const argument is a type of kind [`TyKind::Const`].

use super::Prim;
use crate::names::ItemId;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Deref;
use sysm_calculus::Name;

/// A type. Equality and hashing take constant time. Types live as long as the process and stay on their thread.
#[derive(Clone, Copy)]
pub struct Ty(&'static Interned, PhantomData<*const ()>);

/// A list of types. As the arguments of an item it holds one for each of [`super::Generics::params`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tys(&'static [Ty]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TyKind {
    Prim(Prim),
    Never,
    /// A struct, enum, union or foreign type.
    Adt(ItemId, Tys),
    Ref(Mutability, Ty),
    Ptr(Mutability, Ty),
    Slice(Ty),
    /// Element and length.
    Array(Ty, Ty),
    Tuple(Tys),
    /// A function, or the constructor of a tuple struct or variant. A trait's method is named by its declaration.
    FnDef(ItemId, Tys),
    /// Parameters and result.
    FnPtr(Tys, Ty),
    /// The arguments of the enclosing body's item, and the signature as a `FnPtr`.
    Closure(ClosureId, Tys, Ty),
    /// An `async` block: the arguments of the enclosing body's item, and the output.
    AsyncBlock(ClosureId, Tys, Ty),
    /// The future that a call of this `async fn` returns.
    AsyncFn(ItemId, Tys),
    /// `dyn Trait`: its principal trait, or none if it has only auto traits.
    Dyn(Option<&'static DynTrait>),
    /// `impl Trait` in a result, with the arguments of the function.
    Opaque(OpaqueId, Tys),
    /// An associated type that cannot be normalised: its declaration in the trait, with `Self` first.
    Projection(ItemId, Tys),
    Param(Param),
    /// A const argument, if its value is known. One that is not equals any other.
    Const(Option<i128>),
    /// Only while a body is being inferred.
    Var(u32),
    /// Could not be determined. It may be any type.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Mutability {
    Shared,
    Mut,
}

/// A type or const parameter, the `Self` of a trait, or an `impl Trait` among a function's parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Param {
    /// The item that declares it.
    pub owner: ItemId,
    /// Its place in the arguments of the owner and of the owner's members.
    pub index: u32,
    pub name: Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DynTrait {
    pub item: ItemId,
    /// The trait's arguments, without `Self`.
    pub args: Tys,
    /// The associated types that are given: their declarations, in order.
    pub bindings: &'static [(ItemId, Ty)],
}

/// The `index`th `impl Trait` in the result of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OpaqueId {
    pub function: ItemId,
    pub index: u32,
}

/// The body of a function, constant or static, or the model that stands in for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BodyId {
    pub item: ItemId,
    pub is_model: bool,
}

/// A closure or `async` block: an index into [`super::tree::Body::closures`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClosureId {
    pub body: BodyId,
    pub index: u32,
}

struct Interned {
    kind: TyKind,
    /// Which of the `HAS_*` kinds occur in it.
    flags: u8,
    depth: u16,
    /// How many types it holds, itself included, counted as a tree.
    size: u32,
}

/// A type that is deeper or larger than this is unknown, so that no walk of one takes long.
const MAX_DEPTH: u16 = 256;
pub(super) const MAX_SIZE: u32 = 10_000;

const HAS_VAR: u8 = 1;
const HAS_PARAM: u8 = 2;
const HAS_PROJECTION: u8 = 4;
const HAS_OPAQUE: u8 = 8;
const HAS_UNKNOWN: u8 = 16;

#[derive(Default)]
struct Interner {
    types: FxHashMap<TyKind, Ty>,
    lists: FxHashSet<&'static [Ty]>,
    objects: FxHashMap<(ItemId, Tys, Bindings), &'static DynTrait>,
}

type Bindings = Vec<(ItemId, Ty)>;

impl Interner {
    fn intern(&mut self, kind: TyKind) -> Ty {
        if let Some(&known) = self.types.get(&kind) {
            return known;
        }
        let flags = match kind {
            TyKind::Var(_) => HAS_VAR,
            TyKind::Param(_) => HAS_PARAM,
            TyKind::Projection(..) => HAS_PROJECTION,
            TyKind::Opaque(..) | TyKind::AsyncFn(..) => HAS_OPAQUE,
            TyKind::Unknown => HAS_UNKNOWN,
            _ => 0,
        };
        let mut new = Interned { kind, flags, depth: 1, size: 1 };
        kind.for_each_child(|child| {
            new.flags |= child.0.flags;
            new.depth = new.depth.max(child.0.depth + 1);
            new.size = new.size.saturating_add(child.0.size);
        });
        if new.depth > MAX_DEPTH || new.size > MAX_SIZE {
            return self.intern(TyKind::Unknown);
        }
        let ty = Ty(Box::leak(Box::new(new)), PhantomData);
        self.types.insert(kind, ty);
        ty
    }
}

thread_local! {
    static INTERNER: RefCell<Interner> = RefCell::default();
}

impl Ty {
    pub fn new(kind: TyKind) -> Ty {
        INTERNER.with_borrow_mut(|interner| interner.intern(kind))
    }

    pub fn unknown() -> Ty {
        Ty::new(TyKind::Unknown)
    }

    pub fn never() -> Ty {
        Ty::new(TyKind::Never)
    }

    pub fn unit() -> Ty {
        Ty::new(TyKind::Tuple(Tys::EMPTY))
    }

    pub fn prim(prim: Prim) -> Ty {
        Ty::new(TyKind::Prim(prim))
    }

    pub fn bool() -> Ty {
        Ty::prim(Prim::Bool)
    }

    pub fn tuple(fields: &[Ty]) -> Ty {
        Ty::new(TyKind::Tuple(Tys::new(fields)))
    }

    pub fn adt(item: ItemId, args: &[Ty]) -> Ty {
        Ty::new(TyKind::Adt(item, Tys::new(args)))
    }

    pub fn reference(mutability: Mutability, target: Ty) -> Ty {
        Ty::new(TyKind::Ref(mutability, target))
    }

    pub fn object(item: ItemId, args: Tys, mut bindings: Bindings) -> Ty {
        bindings.sort_by_key(|(assoc, _)| *assoc);
        bindings.dedup_by_key(|(assoc, _)| *assoc);
        let object = INTERNER.with_borrow_mut(|interner| {
            *interner.objects.entry((item, args, bindings)).or_insert_with_key(|(_, _, bindings)| {
                Box::leak(Box::new(DynTrait { item, args, bindings: bindings.clone().leak() }))
            })
        });
        Ty::new(TyKind::Dyn(Some(object)))
    }

    pub fn fn_pointer(params: Tys, result: Ty) -> Ty {
        Ty::new(TyKind::FnPtr(params, result))
    }

    pub fn projection(assoc: ItemId, args: &[Ty]) -> Ty {
        Ty::new(TyKind::Projection(assoc, Tys::new(args)))
    }

    pub fn kind(self) -> TyKind {
        self.0.kind
    }

    /// How deeply it nests: 1 for a type with no arguments.
    pub fn depth(self) -> usize {
        self.0.depth.into()
    }

    pub fn is_unknown(self) -> bool {
        matches!(self.kind(), TyKind::Unknown)
    }

    pub fn is_var(self) -> bool {
        matches!(self.kind(), TyKind::Var(_))
    }

    pub fn is_never(self) -> bool {
        matches!(self.kind(), TyKind::Never)
    }

    pub fn is_unit(self) -> bool {
        matches!(self.kind(), TyKind::Tuple(fields) if fields.is_empty())
    }

    pub fn has_var(self) -> bool {
        self.0.flags & HAS_VAR != 0
    }

    pub fn has_param(self) -> bool {
        self.0.flags & HAS_PARAM != 0
    }

    pub fn has_projection(self) -> bool {
        self.0.flags & HAS_PROJECTION != 0
    }

    pub fn has_opaque(self) -> bool {
        self.0.flags & HAS_OPAQUE != 0
    }

    pub fn has_unknown(self) -> bool {
        self.0.flags & HAS_UNKNOWN != 0
    }

    /// What is behind any number of references.
    pub fn peel_refs(mut self) -> Ty {
        while let TyKind::Ref(_, target) = self.kind() {
            self = target;
        }
        self
    }

    /// Visits this type and, where `visit` returns true, the types in it.
    pub fn walk(self, visit: &mut impl FnMut(Ty) -> bool) {
        if visit(self) {
            self.kind().for_each_child(|child| child.walk(visit));
        }
    }

    /// Visits each inference variable in this type.
    pub(super) fn for_each_var(self, mut visit: impl FnMut(u32)) {
        self.walk(&mut |ty| {
            if let TyKind::Var(var) = ty.kind() {
                visit(var);
            }
            ty.has_var()
        });
    }

    /// The same constructor, with `change` applied to each type directly in it.
    pub fn map_children(self, mut change: impl FnMut(Ty) -> Ty) -> Ty {
        Ty::new(match self.kind() {
            TyKind::Adt(item, args) => TyKind::Adt(item, args.map(change)),
            TyKind::Ref(mutability, target) => TyKind::Ref(mutability, change(target)),
            TyKind::Ptr(mutability, target) => TyKind::Ptr(mutability, change(target)),
            TyKind::Slice(element) => TyKind::Slice(change(element)),
            TyKind::Array(element, length) => TyKind::Array(change(element), change(length)),
            TyKind::Tuple(fields) => TyKind::Tuple(fields.map(change)),
            TyKind::FnDef(item, args) => TyKind::FnDef(item, args.map(change)),
            TyKind::FnPtr(params, result) => TyKind::FnPtr(params.map(&mut change), change(result)),
            TyKind::Closure(id, args, signature) => TyKind::Closure(id, args.map(&mut change), change(signature)),
            TyKind::AsyncBlock(id, args, output) => TyKind::AsyncBlock(id, args.map(&mut change), change(output)),
            TyKind::AsyncFn(item, args) => TyKind::AsyncFn(item, args.map(change)),
            TyKind::Opaque(id, args) => TyKind::Opaque(id, args.map(change)),
            TyKind::Projection(assoc, args) => TyKind::Projection(assoc, args.map(change)),
            TyKind::Dyn(Some(object)) => {
                let args = object.args.map(&mut change);
                let bindings = object.bindings.iter().map(|&(assoc, ty)| (assoc, change(ty))).collect();
                return Ty::object(object.item, args, bindings);
            }
            _ => return self,
        })
    }

    /// Replaces each parameter by the argument at its index. It does not normalise: see [`super::Types::instantiate`].
    pub fn subst(self, args: &[Ty]) -> Ty {
        match self.kind() {
            _ if !self.has_param() => self,
            TyKind::Param(param) => args.get(param.index as usize).copied().unwrap_or_else(Ty::unknown),
            _ => self.map_children(|child| child.subst(args)),
        }
    }
}

impl TyKind {
    pub fn for_each_child(self, mut visit: impl FnMut(Ty)) {
        match self {
            TyKind::Adt(_, list)
            | TyKind::Tuple(list)
            | TyKind::FnDef(_, list)
            | TyKind::AsyncFn(_, list)
            | TyKind::Opaque(_, list)
            | TyKind::Projection(_, list) => list.iter().copied().for_each(visit),
            TyKind::Ref(_, one) | TyKind::Ptr(_, one) | TyKind::Slice(one) => visit(one),
            TyKind::Array(element, length) => [element, length].into_iter().for_each(visit),
            TyKind::FnPtr(list, last) | TyKind::Closure(_, list, last) | TyKind::AsyncBlock(_, list, last) => {
                list.iter().copied().chain([last]).for_each(visit)
            }
            TyKind::Dyn(Some(object)) => {
                object.args.iter().copied().chain(object.bindings.iter().map(|(_, ty)| *ty)).for_each(visit)
            }
            _ => {}
        }
    }
}

impl Default for Ty {
    fn default() -> Ty {
        Ty::unknown()
    }
}

impl PartialEq for Ty {
    fn eq(&self, other: &Ty) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Ty {}

/// By address, so never let the order of a hashed collection of types reach the output.
impl Hash for Ty {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}

impl std::fmt::Debug for Ty {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.kind().fmt(out)
    }
}

impl Tys {
    pub const EMPTY: Tys = Tys(&[]);

    pub fn new(types: &[Ty]) -> Tys {
        if types.is_empty() {
            return Tys::EMPTY;
        }
        INTERNER.with_borrow_mut(|interner| match interner.lists.get(types) {
            Some(known) => Tys(known),
            None => {
                let list = &*types.to_vec().leak();
                interner.lists.insert(list);
                Tys(list)
            }
        })
    }

    pub fn as_slice(self) -> &'static [Ty] {
        self.0
    }

    pub fn map(self, change: impl FnMut(Ty) -> Ty) -> Tys {
        self.0.iter().copied().map(change).collect()
    }

    pub fn subst(self, args: &[Ty]) -> Tys {
        self.map(|ty| ty.subst(args))
    }

    pub fn has_var(self) -> bool {
        self.0.iter().any(|ty| ty.has_var())
    }

    /// The type at this place, or an unknown one.
    pub fn at(self, index: usize) -> Ty {
        self.0.get(index).copied().unwrap_or_else(Ty::unknown)
    }
}

impl Deref for Tys {
    type Target = [Ty];

    fn deref(&self) -> &[Ty] {
        self.0
    }
}

impl FromIterator<Ty> for Tys {
    fn from_iter<I: IntoIterator<Item = Ty>>(types: I) -> Tys {
        Tys::new(&types.into_iter().collect::<SmallVec<[Ty; 8]>>())
    }
}

impl Mutability {
    pub fn of(is_mut: bool) -> Mutability {
        if is_mut { Mutability::Mut } else { Mutability::Shared }
    }
}
