//! The types that items are declared with: signatures, fields, aliases and impl headers.
//!
//! ```ignore
//! struct Pipe<T> { queue: Vec<T> }
//! impl<T> Pipe<T> { fn pop(&mut self) -> Option<T> { .. } }
//! ```

use super::lower::TyLowering;
use super::{Declarations, TraitRef, Ty, TyKind, Tys};
use crate::names::{ItemId, ItemKind, Namespace};
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::ast;

#[derive(Default)]
pub struct Signature {
    /// The receiver first.
    pub params: Tys,
    /// As declared: of an `async fn`, what its future yields.
    pub output: Ty,
    pub has_self: bool,
    pub is_async: bool,
}

#[derive(Default)]
pub struct ImplHeader {
    pub self_ty: Ty,
    pub trait_ref: Option<TraitRef>,
}

impl Declarations {
    /// Of a function or a tuple constructor.
    pub fn signature(&self, function: ItemId) -> Rc<Signature> {
        self.cache.signatures.get_guarded(function, || {
            let Some(declared) = self.items[function].function() else {
                let (params, output) = (self.declared_fields(function), self.type_of(function));
                return Rc::new(Signature { params, output, ..Signature::default() });
            };
            let mut signature =
                Signature { has_self: declared.has_self, is_async: declared.is_async, ..Signature::default() };
            if let Ok(written) = declared.sig.get() {
                let lowering = TyLowering::of_item(self, function);
                signature.params = written.params.iter().map(|param| lowering.ty(&param.ty)).collect();
                signature.output = written.output.as_ref().map_or_else(Ty::unit, |output| lowering.ty(output));
            }
            Rc::new(signature)
        })
    }

    /// What a call evaluates to, not normalised.
    pub(super) fn call_result(&self, function: ItemId, args: Tys) -> Ty {
        let signature = self.signature(function);
        if signature.is_async { Ty::new(TyKind::AsyncFn(function, args)) } else { signature.output.subst(&args) }
    }

    /// The declared type of a constant, static or alias; an ADT with its own parameters; an impl's `Self`.
    pub fn type_of(&self, item: ItemId) -> Ty {
        self.cache.types.get_guarded(item, || self.read_type_of(item).unwrap_or_else(Ty::unknown))
    }

    fn read_type_of(&self, item: ItemId) -> Option<Ty> {
        let adt = || Some(Ty::adt(item, &self.identity(item)));
        let written = match self.items[item].kind {
            ItemKind::Struct | ItemKind::Union | ItemKind::Enum => return adt(),
            ItemKind::Variant => return Some(self.type_of(self.items[item].parent?)),
            ItemKind::Primitive => return super::Prim::named(self.items[item].name.as_str()).map(Ty::prim),
            _ => match self.items[item].ast()? {
                ast::ItemKind::Impl(declared) => &declared.header.get().ok()?.self_ty,
                ast::ItemKind::Const(ast::Constant { ty, .. }) | ast::ItemKind::Static(ast::Static { ty, .. }) => {
                    ty.get().ok()?
                }
                ast::ItemKind::TypeAlias(alias) => match &alias.get().ok()?.ty {
                    Some(ty) => ty,
                    None if self.items.generic_parent(item).is_none() => return adt(),
                    None => return None,
                },
                _ => return None,
            },
        };
        Some(TyLowering::of_item(self, item).ty(written))
    }

    pub fn impl_header(&self, item: ItemId) -> Rc<ImplHeader> {
        self.cache.headers.get_guarded(item, || {
            let self_ty = self.type_of(item);
            let path = self.items.impl_header(item).and_then(|header| header.of_trait.as_ref());
            let trait_ref = path.and_then(|path| TyLowering::of_item(self, item).trait_ref(path, self_ty));
            Rc::new(ImplHeader { self_ty, trait_ref })
        })
    }

    /// An enum's variants; a struct or union is its own only variant.
    pub fn variants(&self, adt: ItemId) -> Vec<ItemId> {
        match self.items[adt].kind {
            ItemKind::Enum => self.items.children(adt).to_vec(),
            _ => vec![adt],
        }
    }

    pub(super) fn written_fields(&self, variant: ItemId) -> &[ast::Field] {
        self.items.fields(variant).map_or(&[], |fields| &fields.list)
    }

    pub(super) fn declared_fields(&self, variant: ItemId) -> Tys {
        self.cache.fields.get_guarded(variant, || {
            let lowering = TyLowering::of_item(self, self.items.generic_parent(variant).unwrap_or(variant));
            self.written_fields(variant).iter().map(|field| lowering.ty(&field.ty)).collect()
        })
    }

    /// A field's declaration, and its type in terms of the parameters of its struct or enum.
    pub(super) fn field(&self, variant: ItemId, name: Name) -> Option<(&ast::Field, Ty)> {
        let (index, field) = self.written_fields(variant).iter().enumerate().find(|(_, it)| it.ident.name == name)?;
        Some((field, self.declared_fields(variant).at(index)))
    }

    /// The trait's declaration that a member of an impl implements.
    pub fn implemented(&self, member: ItemId) -> Option<ItemId> {
        let item = &self.items[member];
        let parent = item.parent.filter(|&parent| self.items[parent].kind == ItemKind::Impl)?;
        let namespace = if item.kind == ItemKind::TypeAlias { Namespace::Type } else { Namespace::Value };
        self.items.member(self.items.impls().implemented_trait(parent)?, item.name, namespace)
    }

    /// The trait reference that a member of a trait belongs to, given the member's arguments.
    pub(super) fn parent_bound(&self, member: ItemId, args: Tys) -> Option<TraitRef> {
        let item = self.trait_of(member)?;
        Some(TraitRef::new(item, args.get(..self.generics(item).params.len())?))
    }

    /// Whether values of the type are known to have no size.
    pub(super) fn is_unsized(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Prim(super::Prim::Str) | TyKind::Slice(_) | TyKind::Dyn(_) => true,
            TyKind::Adt(item, _) => matches!(self.items.std_name(item), Some("Path" | "OsStr" | "CStr")),
            _ => false,
        }
    }
}
