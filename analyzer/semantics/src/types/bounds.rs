//! The bounds that items declare, and what follows from them.
//!
//! ```ignore
//! trait Plugin: Send { type State: Default; }
//! fn load<P: Plugin>() {} // may assume `P: Send` too
//! ```

use super::generics::bare_name;
use super::lower::TyLowering;
use super::{Declarations, OpaqueId, Predicate, TraitRef, Ty, TyKind};
use crate::names::{ItemId, ItemKind, Namespace};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::ast;

/// Only supertraits that form a cycle imply more bounds than this.
const MAX_IMPLIED: usize = 2_000;

impl Declarations {
    /// The bounds and `where` clauses of an item and of its impl or trait. Supertraits are not added.
    pub fn predicates(&self, item: ItemId) -> Rc<[Predicate]> {
        self.cache.predicates.get_guarded(item, || {
            let mut all =
                self.items.generic_parent(item).map_or_else(Vec::new, |parent| self.predicates(parent).to_vec());
            let own = self.identity(item);
            if self.items[item].kind == ItemKind::Trait {
                all.push(Predicate::Trait(TraitRef { item, args: own }));
            }
            let lowering = TyLowering::of_item(self, item);
            for written in self.items[item].generics().iter().flat_map(|generics| &generics.predicates) {
                lowering.bounds(lowering.ty(&written.ty), &written.bounds, &mut all);
            }
            let anonymous = &own[self.generics(item).anonymous_from..];
            for (&param, bounds) in anonymous.iter().zip(self.anonymous_params(item)) {
                lowering.bounds(param, bounds, &mut all);
            }
            all.into()
        })
    }

    /// The bounds declared on an associated type, in terms of its own parameters.
    pub fn assoc_bounds(&self, assoc: ItemId) -> Rc<[Predicate]> {
        self.cache.assoc_bounds.get_guarded(assoc, || {
            let subject = Ty::projection(assoc, &self.identity(assoc));
            let mut all = Vec::new();
            if let Some(ast::ItemKind::TypeAlias(alias)) = self.items[assoc].ast()
                && let Ok(alias) = alias.get()
            {
                TyLowering::of_item(self, assoc).bounds(subject, &alias.bounds, &mut all);
            }
            all.extend(self.predicates(assoc).iter().filter(|predicate| predicate.self_ty() == subject));
            all.into()
        })
    }

    /// The bounds of an `impl Trait` in a result, in terms of the function's parameters.
    pub fn opaque_bounds(&self, opaque: OpaqueId) -> Rc<[Predicate]> {
        self.cache.opaque_bounds.get_guarded(opaque, || {
            let subject = Ty::new(TyKind::Opaque(opaque, self.identity(opaque.function)));
            let mut all = Vec::new();
            if let Some(&bounds) = self.written_opaques(opaque.function).get(opaque.index as usize) {
                TyLowering::of_item(self, opaque.function).bounds(subject, bounds, &mut all);
            }
            all.into()
        })
    }

    /// A trait reference, then all its supertraits.
    pub fn supertraits(&self, of: TraitRef) -> Vec<TraitRef> {
        let implied = self.implied_by([Predicate::Trait(of)]).into_iter().filter_map(Predicate::as_trait);
        implied.filter(|bound| bound.self_ty() == of.self_ty()).collect()
    }

    /// The predicates, then what their traits demand of `Self`.
    pub(super) fn implied_by(&self, given: impl IntoIterator<Item = Predicate>) -> Vec<Predicate> {
        let mut all: IndexSet<Predicate, FxBuildHasher> = given.into_iter().collect();
        let limit = all.len() + MAX_IMPLIED;
        let mut next = 0;
        while let Some(&predicate) = all.get_index(next).filter(|_| next < limit) {
            if let Predicate::Trait(bound) = predicate {
                all.extend(self.direct_supertraits(bound.item).iter().map(|it| it.subst(&bound.args)));
            }
            next += 1;
        }
        all.into_iter().collect()
    }

    fn direct_supertraits(&self, item: ItemId) -> Rc<[Predicate]> {
        self.cache.supertraits.get_guarded(item, || {
            let (lowering, this) = (TyLowering::of_item(self, item), self.identity(item).at(0));
            let mut all = Vec::new();
            lowering.bounds(this, self.written_bounds(item, Name::new("Self")), &mut all);
            all.into()
        })
    }

    /// A trait and all its supertraits, found without reading any type.
    pub(super) fn supertrait_items(&self, item: ItemId) -> Rc<[ItemId]> {
        self.cache.supertrait_items.get_guarded(item, || {
            let lowering = TyLowering::of_item(self, item);
            let direct = self.written_bounds(item, Name::new("Self")).filter_map(|it| lowering.trait_item(&it.path));
            let mut all = IndexSet::<ItemId, FxBuildHasher>::from_iter([item]);
            direct.for_each(|parent| all.extend(self.supertrait_items(parent).iter()));
            all.into_iter().collect()
        })
    }

    /// The associated type of this name in a trait or one of its supertraits.
    pub(super) fn assoc_type_named(&self, item: ItemId, name: Name) -> Option<ItemId> {
        let in_trait = |&item: &ItemId| self.items.member(item, name, Namespace::Type);
        in_trait(&item).or_else(|| self.supertrait_items(item).iter().find_map(in_trait))
    }

    /// The bounds that an item itself writes on a parameter or on `Self`.
    pub(super) fn written_bounds(&self, item: ItemId, subject: Name) -> impl Iterator<Item = &ast::Bound> {
        let supertraits = match self.items[item].ast() {
            Some(ast::ItemKind::Trait(declared)) if subject == "Self" => declared.header.get().ok(),
            _ => None,
        };
        let clauses = self.items[item].generics().into_iter().flat_map(|generics| &generics.predicates);
        let clauses = clauses.filter(move |clause| bare_name(&clause.ty) == Some(subject));
        let all = supertraits.into_iter().flat_map(|it| &it.supertraits).chain(clauses.flat_map(|it| &it.bounds));
        all.filter(|bound| !bound.is_maybe)
    }
}
