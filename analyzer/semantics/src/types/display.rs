//! Types and functions as people write them.

use super::{Declarations, Mutability, Ty, TyKind, Tys};
use crate::names::{CrateId, ItemId, ItemKind, Namespace};

impl Declarations {
    /// A type as Rust writes it, with full paths.
    pub fn display(&self, ty: Ty) -> String {
        let path = |item| self.items.path(item);
        match ty.kind() {
            TyKind::Prim(prim) => prim.name().to_owned(),
            TyKind::Never => "!".to_owned(),
            TyKind::Adt(item, args) => path(item) + &angled(self.each(self.without_defaults(item, args))),
            TyKind::Ref(Mutability::Shared, target) => format!("&{}", self.display(target)),
            TyKind::Ref(Mutability::Mut, target) => format!("&mut {}", self.display(target)),
            TyKind::Ptr(Mutability::Shared, target) => format!("*const {}", self.display(target)),
            TyKind::Ptr(Mutability::Mut, target) => format!("*mut {}", self.display(target)),
            TyKind::Slice(element) => format!("[{}]", self.display(element)),
            TyKind::Array(element, length) => format!("[{}; {}]", self.display(element), self.display(length)),
            TyKind::Tuple(fields) if fields.len() == 1 => format!("({},)", self.display(fields[0])),
            TyKind::Tuple(fields) => format!("({})", self.each(&fields).join(", ")),
            TyKind::FnDef(item, _) => format!("{{fn {}}}", self.function_name(item)),
            TyKind::FnPtr(params, result) if result.is_unit() => format!("fn({})", self.each(&params).join(", ")),
            TyKind::FnPtr(params, result) => {
                format!("fn({}) -> {}", self.each(&params).join(", "), self.display(result))
            }
            TyKind::Closure(id, ..) => format!("{{closure {} of {}}}", id.index, self.function_name(id.body.item)),
            TyKind::AsyncBlock(id, ..) => format!("{{async {} of {}}}", id.index, self.function_name(id.body.item)),
            TyKind::AsyncFn(item, _) => format!("{{future of {}}}", self.function_name(item)),
            TyKind::Dyn(None) => "dyn Send".to_owned(),
            TyKind::Dyn(Some(object)) => {
                let mut args = self.each(&object.args);
                let bindings = object.bindings.iter();
                args.extend(bindings.map(|&(assoc, ty)| format!("{} = {}", self.items[assoc].name, self.display(ty))));
                format!("dyn {}{}", path(object.item), angled(args))
            }
            TyKind::Opaque(opaque, _) => {
                let principal = self.opaque_bounds(opaque).iter().find_map(|bound| bound.as_trait());
                format!("impl {}", principal.map_or_else(|| "Sized".to_owned(), |bound| path(bound.item)))
            }
            TyKind::Projection(assoc, args) => {
                let of_trait = self.trait_of(assoc).map(path).unwrap_or_default();
                format!("<{} as {of_trait}>::{}", self.display(args.at(0)), self.items[assoc].name)
            }
            TyKind::Param(param) => param.name.to_string(),
            TyKind::Const(Some(value)) => value.to_string(),
            TyKind::Const(None) | TyKind::Var(_) | TyKind::Unknown => "_".to_owned(),
        }
    }

    fn each(&self, types: &[Ty]) -> Vec<String> {
        types.iter().map(|&ty| self.display(ty)).collect()
    }

    fn without_defaults(&self, item: ItemId, args: Tys) -> &'static [Ty] {
        let is_default =
            |&index: &usize| self.param_default(item, index).is_some_and(|it| it.subst(&args) == args[index]);
        let defaults = (0..args.len()).rev().take_while(is_default).count();
        &args.as_slice()[..args.len() - defaults]
    }

    /// Like [`Self::function_name`], but another crate's free function is named as the crate `user` can name it:
    /// `core::iter::repeat`, though it is defined in `core::iter::sources::repeat`.
    pub(super) fn public_name(&self, function: ItemId, user: CrateId) -> String {
        let (items, item) = (&self.items, &self.items[function]);
        if item.krate == user || self.items.generic_parent(function).is_some() {
            return self.function_name(function);
        }
        let module = self.cache.exporters.get_guarded((function, user), || {
            let workspace = items.workspace();
            let direct = workspace.krate(user).dependencies.iter().map(|&(_, krate)| krate);
            let is_direct = item.krate.is_std() || direct.clone().any(|krate| krate == item.krate);
            let facades = direct.filter(|&it| !is_direct && workspace.with_dependencies(it).contains(&item.krate));
            let exports =
                |module: &ItemId| items.resolver().exported(*module, item.name, Namespace::Value) == Some(function);
            let mut level: Vec<ItemId> = facades.map(|krate| items.root(krate)).filter(exports).collect();
            level.push(items.root(item.krate));
            while !level.is_empty() && !level.iter().any(exports) {
                let inner = level.iter().flat_map(|&module| items.children(module).to_vec());
                let is_public = |&it: &ItemId| {
                    items[it].kind == ItemKind::Module && items.is_visible(it, items.scope_in(items.root(user)))
                };
                level = inner.filter(is_public).collect();
            }
            level.into_iter().find(exports)
        });
        module.map_or_else(|| items.path(function), |module| format!("{}::{}", items.path(module), item.name))
    }

    /// `krate::module::function`, `krate::module::Type::method` or `<Type as krate::module::Trait>::method`.
    pub fn function_name(&self, function: ItemId) -> String {
        let item = &self.items[function];
        let Some(parent) = item.parent.filter(|&parent| self.items[parent].kind == ItemKind::Impl) else {
            return self.items.path(function);
        };
        let header = self.impl_header(parent);
        let self_ty = match header.self_ty.kind() {
            TyKind::Adt(adt, _) => self.items.path(adt),
            TyKind::Unknown => return self.items.path(function),
            _ => self.display(header.self_ty),
        };
        match (header.trait_ref, header.self_ty.kind()) {
            (Some(bound), _) => format!("<{self_ty} as {}>::{}", self.items.path(bound.item), item.name),
            (None, TyKind::Adt(..) | TyKind::Prim(_)) => format!("{self_ty}::{}", item.name),
            (None, _) => format!("<{self_ty}>::{}", item.name),
        }
    }
}

fn angled(args: Vec<String>) -> String {
    if args.is_empty() { String::new() } else { format!("<{}>", args.join(", ")) }
}
