//! Questions about types and signatures, and the one search through the parts of a type.

use rustc_hash::FxHashSet;
use sysm_semantics::names::{ItemId, Named};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{DynTrait, Predicate, TraitRef, Ty, TyKind, Types, Tys};

/// Polymorphic recursion makes ever larger types. Real programs stay well below this.
pub const MAX_TYPE_DEPTH: usize = 64;
/// How many types a search looks at.
const MAX_SEARCHED: usize = 10_000;

pub trait TypesExt {
    fn parameter_types(&self, function: FnRef) -> Tys;
    fn output_type(&self, function: FnRef) -> Ty;
    /// The types of the fields of all its variants.
    fn field_types(&self, adt: ItemId, args: Tys) -> impl Iterator<Item = Ty>;
    /// The type of a constant, a static or a field.
    fn named_type(&self, named: Named) -> Ty;
    /// The item with its type parameters left open.
    fn generic(&self, item: ItemId) -> FnRef;
    /// The trait of a member, from the member's arguments.
    fn trait_ref(&self, of: ItemId, args: Tys) -> TraitRef;
    /// A member, at the arguments of its trait or impl. Its own parameters stay open.
    fn member_at(&self, item: ItemId, parent: Tys) -> FnRef;
    /// The trait bounds of an item, and of its impl or trait, at these arguments.
    fn bounds_at(&self, item: ItemId, args: Tys) -> Vec<TraitRef>;
    /// The trait bounds among the predicates, at these arguments.
    fn trait_bounds(&self, predicates: &[Predicate], args: Tys) -> Vec<TraitRef>;
}

impl TypesExt for Types {
    fn parameter_types(&self, function: FnRef) -> Tys {
        self.signature(function.item).params.map(|ty| self.instantiate(ty, function.args))
    }

    fn output_type(&self, function: FnRef) -> Ty {
        self.instantiate(self.signature(function.item).output, function.args)
    }

    fn field_types(&self, adt: ItemId, args: Tys) -> impl Iterator<Item = Ty> {
        self.variants(adt).into_iter().flat_map(move |variant| self.fields(variant, args)).map(|(_, ty)| ty)
    }

    fn named_type(&self, named: Named) -> Ty {
        match named {
            Named::Item(item) => self.type_of(item),
            Named::Field(owner, name) => {
                let fields = self.fields(owner, self.identity(owner));
                fields.into_iter().find(|field| field.0 == name).map_or_else(Ty::unknown, |field| field.1)
            }
        }
    }

    fn generic(&self, item: ItemId) -> FnRef {
        FnRef { item, args: self.identity(item) }
    }

    fn trait_ref(&self, of: ItemId, args: Tys) -> TraitRef {
        TraitRef { item: of, args: args.iter().copied().take(self.generics(of).params.len()).collect() }
    }

    fn member_at(&self, item: ItemId, parent: Tys) -> FnRef {
        FnRef { item, args: parent.iter().chain(self.identity(item).iter().skip(parent.len())).copied().collect() }
    }

    fn bounds_at(&self, item: ItemId, args: Tys) -> Vec<TraitRef> {
        self.trait_bounds(&self.predicates(item), args)
    }

    fn trait_bounds(&self, predicates: &[Predicate], args: Tys) -> Vec<TraitRef> {
        let bounds = predicates.iter().filter_map(|it| it.as_trait());
        bounds.map(|bound| TraitRef { args: bound.args.map(|ty| self.instantiate(ty, args)), ..bound }).collect()
    }
}

/// The bound `ty: Trait`, for the object type `dyn Trait`.
pub fn object_bound(ty: Ty, object: &DynTrait) -> TraitRef {
    TraitRef { item: object.item, args: [ty].into_iter().chain(object.args.iter().copied()).collect() }
}

/// A trait's method with another `Self`.
pub fn with_self(method: FnRef, ty: Ty) -> FnRef {
    FnRef { args: [ty].into_iter().chain(method.args.iter().skip(1).copied()).collect(), ..method }
}

/// Whether a value of this type is a closure, function, future or object.
pub fn is_code(ty: Ty) -> bool {
    use TyKind::{AsyncBlock, AsyncFn, Closure, Dyn, FnDef, FnPtr};
    matches!(ty.kind(), Closure(..) | AsyncBlock(..) | AsyncFn(..) | FnDef(..) | FnPtr(..) | Dyn(_))
}

/// Whether the type stands for another that is not known.
pub fn is_open(ty: Ty) -> bool {
    matches!(ty.kind(), TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) | TyKind::Unknown)
}

pub fn mentions(ty: Ty, part: Ty) -> bool {
    mentions_any(ty, |inner| inner == part)
}

pub fn mentions_any(ty: Ty, mut is_wanted: impl FnMut(Ty) -> bool) -> bool {
    search(ty, |inner, next| {
        inner.kind().for_each_child(|child| next.push(child));
        is_wanted(inner)
    })
}

/// Searches the types that `step` leads to for one of which it says true. Too wide a search counts as a find.
pub fn search(start: Ty, mut step: impl FnMut(Ty, &mut Vec<Ty>) -> bool) -> bool {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(ty) = pending.pop() {
        if seen.insert(ty) && (seen.len() > MAX_SEARCHED || ty.depth() > MAX_TYPE_DEPTH || step(ty, &mut pending)) {
            return true;
        }
    }
    false
}
