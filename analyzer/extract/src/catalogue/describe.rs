//! Spells an item in the terms of the catalogue's patterns.

use super::key::{FunctionKey, Parent, TypeKey};
use sysm_calculus::Name;
use sysm_semantics::names::{ItemId, ItemKind, Items};
use sysm_semantics::types::{Mutability, Ty, TyKind, Types};

pub fn function(types: &Types, function: ItemId) -> FunctionKey {
    let items = &*types.items;
    let owner = match items[function].parent.map(|parent| (parent, items[parent].kind)) {
        Some((parent, ItemKind::Trait)) => Parent::Type(item(items, parent, None)),
        Some((parent, ItemKind::Impl)) => {
            let header = types.impl_header(parent);
            let self_type = ty(items, header.self_ty);
            match header.trait_ref {
                Some(of) => Parent::Impl { self_type, of_trait: item(items, of.item, of.args.get(1).copied()) },
                None => Parent::Type(self_type),
            }
        }
        _ => Parent::Module,
    };
    FunctionKey { modules: modules(items, function), owner, name: items[function].name }
}

pub fn item(items: &Items, item: ItemId, argument: Option<Ty>) -> TypeKey {
    TypeKey { modules: modules(items, item), name: items[item].name, argument: argument.map(|it| head(items, it)) }
}

fn ty(items: &Items, ty: Ty) -> TypeKey {
    let argument = match ty.kind() {
        TyKind::Adt(adt, args) => return item(items, adt, args.first().copied()),
        TyKind::Ref(_, inner) | TyKind::Slice(inner) | TyKind::Array(inner, _) => Some(head(items, inner)),
        TyKind::Tuple(fields) => fields.first().map(|&first| head(items, first)),
        _ => None,
    };
    match ty.kind() {
        // `impl Write for &File` is named as `impl Write for File` is.
        TyKind::Ref(_, inner) if !matches!(inner.kind(), TyKind::Param(_)) => self::ty(items, inner),
        _ => TypeKey { modules: Vec::new(), name: head(items, ty), argument },
    }
}

fn head(items: &Items, ty: Ty) -> Name {
    Name::new(match ty.kind() {
        TyKind::Adt(adt, _) => return items[adt].name,
        TyKind::Prim(primitive) => primitive.name(),
        TyKind::Ref(Mutability::Shared, _) => "&",
        TyKind::Ref(Mutability::Mut, _) => "&mut",
        TyKind::Ptr(..) => "ptr",
        TyKind::Slice(_) => "[]",
        TyKind::Array(..) => "[;]",
        TyKind::Tuple(_) => "()",
        TyKind::FnPtr(..) => "fn",
        TyKind::Dyn(_) => "dyn",
        TyKind::Param(_) => "_",
        _ => "?",
    })
}

fn modules(items: &Items, item: ItemId) -> Vec<Name> {
    let enclosing = items.ancestors(item).filter(|&it| items[it].kind == ItemKind::Module);
    let mut names: Vec<Name> = enclosing.map(|it| items[it].name).collect();
    names.reverse();
    names
}
