//! The type and const parameters of items.
//!
//! ```ignore
//! impl<T, const N: usize> Ring<T, N> {
//!     fn fill<U>(&mut self, from: impl Read) {} } // `T`, `N`, `U`, `impl Read`
//! ```

use super::lower::{TyLowering, impl_traits};
use super::{Declarations, Param, Ty, TyKind, Tys};
use crate::names::{ItemId, ItemKind};
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::ast;

/// An item's type and const parameters: those of its trait (`Self` first) or impl, its own, then each `impl Trait`
/// among its parameters. A variant has its enum's.
#[derive(Default)]
pub struct Generics {
    pub params: Vec<Param>,
    pub parent_count: usize,
    /// Where those that stand for an `impl Trait` begin.
    pub(super) anonymous_from: usize,
    /// Its own parameters that may be given a type with no size.
    pub(super) maybe_unsized: Vec<Param>,
}

impl Generics {
    pub(super) fn named(&self, name: Name) -> Option<Param> {
        self.params[..self.anonymous_from].iter().rev().find(|param| param.name == name).copied()
    }
}

impl Declarations {
    pub fn generics(&self, item: ItemId) -> Rc<Generics> {
        self.cache.generics.get_guarded(item, || {
            let mut params =
                self.items.generic_parent(item).map_or_else(Vec::new, |it| self.generics(it).params.clone());
            let parent_count = params.len();
            let written = self.items[item].generics();
            let this = (self.items[item].kind == ItemKind::Trait).then(|| Name::new("Self"));
            let own = written.iter().flat_map(|generics| &generics.params).map(|param| param.ident.name);
            let named: Vec<Name> = this.into_iter().chain(own).collect();
            let anonymous_from = parent_count + named.len();
            let anonymous = self.anonymous_params(item).into_iter().map(|bounds| {
                let principal = bounds.iter().find(|bound| !bound.is_maybe).and_then(|bound| bound.path.last_name());
                Name::new(&format!("impl {}", principal.map_or("Sized", Name::as_str)))
            });
            let names = named.into_iter().chain(anonymous).zip(parent_count as u32..);
            params.extend(names.map(|(name, index)| Param { owner: item, index, name }));
            let is_relaxed = |param: &&Param| written.is_some_and(|written| is_maybe_unsized(written, param.name));
            let maybe_unsized = params[parent_count..].iter().filter(is_relaxed).copied().collect();
            Rc::new(Generics { params, parent_count, anonymous_from, maybe_unsized })
        })
    }

    /// An item's own parameters as its arguments.
    pub fn identity(&self, item: ItemId) -> Tys {
        self.generics(item).params.iter().map(|&param| Ty::new(TyKind::Param(param))).collect()
    }

    /// The trait that declares a member.
    pub fn trait_of(&self, member: ItemId) -> Option<ItemId> {
        self.items[member].parent.filter(|&parent| self.items[parent].kind == ItemKind::Trait)
    }

    /// The default of the parameter at `index`, in terms of those before it.
    pub(super) fn param_default(&self, item: ItemId, index: usize) -> Option<Ty> {
        self.cache.defaults.get_guarded((item, index), || {
            let written = &self.items[item].generics()?.params;
            let first = self.generics(item).anonymous_from - written.len();
            let lowering = TyLowering::of_item(self, item);
            match &written.get(index.checked_sub(first)?)?.kind {
                ast::GenericParamKind::Type { default } => Some(lowering.ty(default.as_ref()?)),
                ast::GenericParamKind::Const { default, .. } => Some(lowering.constant(default.as_ref()?)),
            }
        })
    }

    /// The type of a const parameter's value; none for a type parameter.
    pub(super) fn const_param_type(&self, param: Param) -> Option<Ty> {
        let written = self.items[param.owner].generics()?.params.iter().find(|it| it.ident.name == param.name)?;
        match &written.kind {
            ast::GenericParamKind::Const { ty, .. } => Some(TyLowering::of_item(self, param.owner).ty(ty)),
            ast::GenericParamKind::Type { .. } => None,
        }
    }

    /// The bounds of each `impl Trait` among a function's parameters.
    pub(super) fn anonymous_params(&self, item: ItemId) -> Vec<&[ast::Bound]> {
        impl_traits(self.items[item].signature().iter().flat_map(|it| &it.params).map(|param| &param.ty))
    }

    /// The bounds of each `impl Trait` in a function's result.
    pub(super) fn written_opaques(&self, item: ItemId) -> Vec<&[ast::Bound]> {
        impl_traits(self.items[item].signature().and_then(|signature| signature.output.as_ref()))
    }
}

fn is_maybe_unsized(generics: &ast::Generics, param: Name) -> bool {
    let relaxes = |bound: &ast::Bound| {
        bound.is_maybe || bound.path.last_name().is_some_and(|name| name == "PointeeSized" || name == "MetaSized")
    };
    generics.predicates.iter().any(|it| bare_name(&it.ty) == Some(param) && it.bounds.iter().any(relaxes))
}

/// The name, if that is all there is to a type.
pub(super) fn bare_name(ty: &ast::Type) -> Option<Name> {
    match &ty.kind {
        ast::TypeKind::Path(ast::QPath { qself: None, path }) => Some(path.as_ident()?.name),
        _ => None,
    }
}
