//! Lowers the paths that name types, with their generic arguments.
//!
//! ```ignore
//! HashMap<String, u8>             // the hasher is filled in from its default
//! (T::Item, <T as Deref>::Target) // projections
//! ```

use super::{MAX_CONSTANT_DEPTH, TyLowering, placeholder};
use crate::names::{ItemId, ItemKind, Namespace};
use crate::types::{TraitRef, Ty, TyKind, Tys};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::ast;

/// What stands for the arguments of a segment that has none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Omitted {
    /// As in a type.
    Defaults,
    /// As in an expression or a pattern.
    Inferred,
}

impl TyLowering<'_> {
    pub(super) fn type_path(&self, written: &ast::QPath) -> Ty {
        let segments = written.path.segments.as_slice();
        let start = match &written.qself {
            Some(qself) => self.qualified(qself, segments),
            None => self.parameter(&written.path).map(|ty| (ty, 1)).or_else(|| self.item_path(&written.path)),
        };
        start.map_or_else(Ty::unknown, |(ty, used)| self.assoc_types(ty, &written.path, &segments[used..]))
    }

    /// The type that `<T>` or `<T as Trait>::Name` stands for, and how many segments that takes.
    pub fn qualified(&self, qself: &ast::QSelf, segments: &[ast::Segment]) -> Option<(Ty, usize)> {
        let self_ty = self.ty_with_placeholders(&qself.ty);
        let Some(path) = &qself.as_trait else { return Some((self_ty, 0)) };
        Some((self.projection(self.trait_ref(path, self_ty)?, segments.first()?)?, 1))
    }

    /// The type parameter or `Self` that a path starts with.
    pub fn parameter(&self, path: &ast::Path) -> Option<Ty> {
        let name = path.segments.first().filter(|_| path.root == ast::PathRoot::Relative)?.ident.name;
        if let Some(param) = self.types.generics(self.owner).named(name) {
            return Some(Ty::new(TyKind::Param(param)));
        }
        (name == "Self").then(|| self.types.type_of(self.container()))
    }

    /// The impl, trait or type that `Self` refers to.
    fn container(&self) -> ItemId {
        self.types.items.generic_parent(self.owner).unwrap_or(self.owner)
    }

    fn item_path(&self, path: &ast::Path) -> Option<(Ty, usize)> {
        let target = self.types.items.resolver().resolve(self.scope, path, Namespace::Type).ok()?;
        let ty = match self.types.items[target.item].kind {
            ItemKind::Trait => self.object([path]),
            _ => self.item_type(target.item, path.segments.get(target.used.checked_sub(1)?)?, Omitted::Defaults),
        };
        Some((ty, target.used))
    }

    /// A struct, enum, union, alias or primitive with the arguments of a segment.
    pub fn item_type(&self, item: ItemId, segment: &ast::Segment, omitted: Omitted) -> Ty {
        match self.types.items[item].kind {
            ItemKind::Struct | ItemKind::Union | ItemKind::Enum | ItemKind::TypeAlias | ItemKind::Primitive => {
                self.types.type_of(item).subst(&self.args(item, &[], &segment.args, omitted))
            }
            _ => Ty::unknown(),
        }
    }

    /// All the arguments of an item: those that are `given`, then those `written`, then the rest.
    pub fn args(&self, item: ItemId, given: &[Ty], written: &[ast::GenericArg], omitted: Omitted) -> Tys {
        let generics = self.types.generics(item);
        let is_positional =
            |arg: &&ast::GenericArg| matches!(arg, ast::GenericArg::Type(_) | ast::GenericArg::Const(_));
        let mut written = written.iter().filter(is_positional).peekable();
        let is_inferred = omitted == Omitted::Inferred && written.peek().is_none();
        let mut args = given.to_vec();
        for (index, &param) in generics.params.iter().enumerate().skip(given.len()) {
            let arg = match written.next() {
                Some(ast::GenericArg::Const(value)) => self.constant(value),
                Some(ast::GenericArg::Type(ty)) => match &ty.kind {
                    ast::TypeKind::Path(path) if self.types.const_param_type(param).is_some() => {
                        self.named_constant(&path.path, MAX_CONSTANT_DEPTH)
                    }
                    _ => ensure_sufficient_stack(|| self.ty_with_placeholders(ty)),
                },
                _ if is_inferred => placeholder(),
                _ => self.types.param_default(item, index).map_or_else(placeholder, |default| default.subst(&args)),
            };
            args.push(arg);
        }
        Tys::new(&args)
    }

    /// `base::A::B`, where the path starts with `base` and each of the segments after it names an associated type.
    pub fn assoc_types(&self, base: Ty, path: &ast::Path, segments: &[ast::Segment]) -> Ty {
        let is_self = path.names().next().is_some_and(|first| first == "Self");
        segments.iter().fold(base, |base, segment| {
            // In `impl<T: Iterator> Trait for T`, `Self::Item` is the trait's and `T::Item` is the iterator's.
            let (own, bounded) = (|| self.own_assoc(base, segment), || self.bounded_assoc(base, segment));
            let found = if is_self { own().or_else(bounded) } else { bounded().or_else(own) };
            found.unwrap_or_else(Ty::unknown)
        })
    }

    /// `Self::Name`, of the trait that is being declared or implemented.
    fn own_assoc(&self, base: Ty, segment: &ast::Segment) -> Option<Ty> {
        let (types, container) = (self.types, self.container());
        let bound = match types.items[container].kind {
            ItemKind::Trait => Some(TraitRef { item: container, args: types.identity(container) }),
            ItemKind::Impl => types.impl_header(container).trait_ref,
            _ => None,
        };
        self.projection(bound.filter(|bound| bound.self_ty() == base)?, segment)
    }

    /// `T::Name`, of one of the traits that bound `T`.
    fn bounded_assoc(&self, base: Ty, segment: &ast::Segment) -> Option<Ty> {
        let (types, container) = (self.types, self.container());
        let param = if let TyKind::Param(param) = base.kind() { Some(param.name) } else { None };
        let subjects = param.into_iter().chain((types.type_of(container) == base).then(|| Name::new("Self")));
        let mut places = subjects.flat_map(|subject| [(self.owner, subject), (container, subject)]);
        let bound = places.find_map(|(item, subject)| {
            TyLowering::of_item(types, item).bound_with_assoc(base, subject, segment.ident.name)
        })?;
        self.projection(bound, segment)
    }

    /// The associated type that a segment names in a trait or its supertraits.
    pub fn projection(&self, bound: TraitRef, segment: &ast::Segment) -> Option<Ty> {
        let (assoc, given) = self.assoc_of(bound, segment.ident.name)?;
        Some(Ty::projection(assoc, &self.args(assoc, &given, &segment.args, Omitted::Defaults)))
    }
}
