//! Lowers bounds and trait objects.
//!
//! ```ignore
//! fn run<F: Future<Output = u8>>(task: F) {}
//! type Callback = Box<dyn Fn(u8) + Send>;
//! ```

use super::{Omitted, TyLowering};
use crate::names::{ItemId, Namespace};
use crate::types::{Predicate, TraitRef, Ty, TyKind, Tys};
use std::cell::RefCell;
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::ast;

thread_local! {
    /// The bounds that are being read to find an associated type. `T: Trait<T::Item>` must not find itself.
    static SEARCHED: RefCell<Vec<*const ast::Bound>> = const { RefCell::new(Vec::new()) };
}

impl TyLowering<'_> {
    pub fn trait_item(&self, path: &ast::Path) -> Option<ItemId> {
        self.types.items.resolver().resolve_trait(self.scope, path)
    }

    pub fn trait_ref(&self, path: &ast::Path, self_ty: Ty) -> Option<TraitRef> {
        let item = self.trait_item(path)?;
        Some(TraitRef { item, args: self.args(item, &[self_ty], &path.segments.last()?.args, Omitted::Defaults) })
    }

    /// Adds what the bounds say of `subject`. One that cannot be resolved says nothing.
    pub fn bounds<'a>(&self, subject: Ty, bounds: impl IntoIterator<Item = &'a ast::Bound>, all: &mut Vec<Predicate>) {
        let first = all.len();
        for bound in bounds.into_iter().filter(|bound| !bound.is_maybe) {
            self.bound(subject, &bound.path, all);
        }
        for predicate in &mut all[first..] {
            *predicate = predicate.map(|ty| super::fill_placeholders(ty, &mut Ty::unknown));
        }
    }

    fn bound(&self, subject: Ty, path: &ast::Path, all: &mut Vec<Predicate>) {
        let (Some(bound), Some(last)) = (self.trait_ref(path, subject), path.segments.last()) else { return };
        all.push(Predicate::Trait(bound));
        for arg in &last.args {
            match arg {
                ast::GenericArg::Equals { name, args, ty } => {
                    if let Some((assoc, given)) = self.assoc_of(bound, name.name) {
                        let args = self.args(assoc, &given, args, Omitted::Defaults);
                        let ty = ensure_sufficient_stack(|| self.ty_with_placeholders(ty));
                        all.push(Predicate::Projection { assoc, args, ty });
                    }
                }
                ast::GenericArg::Bounded { name, bounds } => {
                    if let Some((assoc, given)) = self.assoc_of(bound, name.name) {
                        self.bounds(Ty::projection(assoc, &given), bounds, all);
                    }
                }
                ast::GenericArg::Type(_) | ast::GenericArg::Const(_) => {}
            }
        }
    }

    /// `dyn A + B`
    pub(super) fn object<'a>(&self, paths: impl IntoIterator<Item = &'a ast::Path>) -> Ty {
        let mut object = Ty::new(TyKind::Dyn(None));
        for path in paths {
            let Some(item) = self.trait_item(path) else {
                object = Ty::unknown();
                continue;
            };
            if self.types.items.is_auto_trait(item) {
                continue;
            }
            let mut all = Vec::new();
            self.bound(Ty::unknown(), path, &mut all);
            let Some(principal) = all.first().and_then(|first| first.as_trait()) else { continue };
            let bindings = all.iter().filter_map(|predicate| match *predicate {
                Predicate::Projection { assoc, ty, .. } => Some((assoc, ty)),
                Predicate::Trait(_) => None,
            });
            return Ty::object(item, Tys::new(&principal.args[1..]), bindings.collect());
        }
        object
    }

    /// The associated type of this name, and the arguments of the trait or supertrait that declares it.
    pub(super) fn assoc_of(&self, bound: TraitRef, name: Name) -> Option<(ItemId, Tys)> {
        if let Some(assoc) = self.types.items.member(bound.item, name, Namespace::Type) {
            return Some((assoc, bound.args));
        }
        let lowering = TyLowering::of_item(self.types, bound.item);
        lowering.search_bounds(Name::new("Self"), name, |written| {
            let parent = lowering.trait_ref(&written.path, self.types.identity(bound.item).at(0))?;
            self.assoc_of(parent.subst(&bound.args), name)
        })
    }

    /// The owner's bound on `subject` that has an associated type of this name.
    pub(super) fn bound_with_assoc(&self, self_ty: Ty, subject: Name, name: Name) -> Option<TraitRef> {
        self.search_bounds(subject, name, |written| self.trait_ref(&written.path, self_ty))
    }

    fn search_bounds<T>(&self, subject: Name, assoc: Name, read: impl Fn(&ast::Bound) -> Option<T>) -> Option<T> {
        self.types.written_bounds(self.owner, subject).find_map(|written| {
            self.types.assoc_type_named(self.trait_item(&written.path)?, assoc)?;
            let address = std::ptr::from_ref(written);
            if SEARCHED.with_borrow(|searched| searched.contains(&address)) {
                return None;
            }
            SEARCHED.with_borrow_mut(|searched| searched.push(address));
            let found = ensure_sufficient_stack(|| read(written));
            SEARCHED.with_borrow_mut(Vec::pop);
            found
        })
    }
}
