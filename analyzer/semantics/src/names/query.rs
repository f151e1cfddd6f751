//! Questions about one item: what it holds, where it stands and who may see it.

use super::item::Visibility;
use super::table::Entry;
use super::{CrateId, Hole, ItemId, ItemKind, Items, Namespace, Scope, TypeHead};
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::ast;

impl Items {
    /// What a module, trait, impl, enum or body declares, in source order, with macros expanded.
    pub fn children(&self, item: ItemId) -> Rc<[ItemId]> {
        self.open_inside(item);
        let blocks = self.bodies.tables.borrow().get(&item).cloned().unwrap_or_default();
        let tables = self[item].table.get().into_iter().chain(blocks);
        tables.flat_map(|table| self.table(table).children.borrow().clone()).collect()
    }

    /// The member of a trait or impl, or the variant of an enum.
    pub fn member(&self, container: ItemId, name: Name, namespace: Namespace) -> Option<ItemId> {
        self.table(self.opened(container)).entries_named(name).into_iter().find_map(|entry| match entry {
            Entry::Item(item) if self.is_in_namespace(item, namespace) => Some(item),
            _ => None,
        })
    }

    /// The item and all below it: through modules, traits, impls, enums and bodies. Derived impls are left out.
    pub fn descendants(&self, item: ItemId) -> Vec<ItemId> {
        if self[item].kind == ItemKind::Module && self[item].parent.is_none() {
            self.settled(|| self.read_modules(self[item].krate));
        }
        let mut found = Vec::new();
        let mut waiting = vec![item];
        while let Some(item) = waiting.pop() {
            found.push(item);
            waiting.extend(self.children(item).iter().rev());
        }
        found
    }

    /// A crate's modules, but for those inside bodies.
    pub fn modules(&self, krate: CrateId) -> Vec<ItemId> {
        self.settled(|| self.read_modules(krate));
        let (mut found, mut next) = (vec![self.root(krate)], 0);
        while let Some(&module) = found.get(next) {
            next += 1;
            found.extend(self.children(module).iter().filter(|&&it| self[it].kind == ItemKind::Module));
        }
        found
    }

    /// The item, its parent, and so on up to the crate's root.
    pub fn ancestors(&self, item: ItemId) -> impl Iterator<Item = ItemId> {
        std::iter::successors(Some(item), |&item| self[item].parent)
    }

    /// Whether `item` is `outer` or stands anywhere inside it.
    pub fn is_within(&self, item: ItemId, outer: ItemId) -> bool {
        self.ancestors(item).any(|ancestor| ancestor == outer)
    }

    pub(super) fn parent_module(&self, item: ItemId) -> Option<ItemId> {
        self.ancestors(item).skip(1).find(|&outer| self[outer].kind == ItemKind::Module)
    }

    /// The scope inside a module, after its last item.
    pub fn scope_in(&self, module: ItemId) -> Scope {
        let table = self.opened(module);
        Scope { table, macros: self.table(table).last_macro.get() }
    }

    /// The module that a scope is, or is in.
    pub fn module_of(&self, scope: Scope) -> ItemId {
        self.table(self.tables_around(scope.table).last().unwrap_or(scope.table)).owner
    }

    pub fn variant(&self, variant: ItemId) -> Option<&ast::Variant> {
        let parent = &self[self[variant].parent?];
        let ast::ItemKind::Enum(definition) = &parent.syntax.as_ref()?.kind else { return None };
        // An enum's variants have consecutive ids.
        let first = *self.table(parent.table.get()?).children.borrow().first()?;
        definition.get().ok()?.variants.get((variant.0 - first.0) as usize)
    }

    /// Of a struct, union or variant.
    pub fn fields(&self, item: ItemId) -> Option<&ast::Fields> {
        match self[item].syntax.as_ref().map(|syntax| &syntax.kind) {
            Some(ast::ItemKind::Struct(it) | ast::ItemKind::Union(it)) => Some(&it.get().ok()?.fields),
            _ => Some(&self.variant(item)?.fields),
        }
    }

    /// The defining path: `krate::module::function`, `krate::module::Type::method`, `krate::module::Trait::method`.
    /// The member of an impl for another crate's type is `<other::Type as krate::Trait>::method`.
    pub fn path(&self, item: ItemId) -> String {
        match self.ancestors(item).find(|&outer| self[outer].kind == ItemKind::Impl) {
            Some(outer) => {
                let inner = self.ancestors(item).take_while(|&inner| inner != outer);
                let names: Vec<Name> = inner.map(|inner| self[inner].name).collect();
                names.iter().rev().fold(self.impl_path(outer), |path, name| format!("{path}::{name}"))
            }
            None => self.plain_path(item),
        }
    }

    /// The path with any impls on the way left out.
    fn plain_path(&self, item: ItemId) -> String {
        let named = self.ancestors(item).filter(|&outer| self[outer].kind != ItemKind::Impl);
        let mut names: Vec<&str> = named.map(|outer| self[outer].name.as_str()).collect();
        names.reverse();
        names.join("::")
    }

    fn impl_path(&self, item: ItemId) -> String {
        let header = self.impl_header(item);
        let head = self.impl_head(item);
        let ty = match (head, header.map(|header| &header.self_ty.kind)) {
            (TypeHead::Any | TypeHead::Unresolved, Some(ast::TypeKind::Path(written))) => written.path.to_string(),
            _ => self.head_name(head),
        };
        let is_own = matches!(head, TypeHead::Item(ty) if self[ty].krate == self[item].krate);
        match header.and_then(|header| header.of_trait.as_ref()).filter(|_| !is_own) {
            Some(written) => {
                format!(
                    "<{ty} as {}>",
                    self.impl_trait(item).map_or_else(|| written.to_string(), |it| self.plain_path(it))
                )
            }
            None => ty,
        }
    }

    pub(super) fn head_name(&self, head: TypeHead) -> String {
        let name = match head {
            TypeHead::Item(item) => return self.plain_path(item),
            TypeHead::Ref => "reference",
            TypeHead::Ptr => "pointer",
            TypeHead::Slice => "slice",
            TypeHead::Array => "array",
            TypeHead::Tuple => "tuple",
            TypeHead::FnPtr => "fn",
            TypeHead::Never => "never",
            TypeHead::Any => "_",
            TypeHead::Unresolved => "unknown",
        };
        name.to_owned()
    }

    /// Whether it has no `pub` of any kind. The members of traits and of trait impls, and variants, are not private.
    pub fn is_private(&self, item: ItemId) -> bool {
        self[item].visibility != Visibility::Public
            && self[item].syntax.as_ref().is_some_and(|syntax| matches!(syntax.vis, ast::Visibility::Private))
    }

    pub fn is_visible(&self, item: ItemId, from: Scope) -> bool {
        self.can_see(Some(self.module_of(from)), self[item].visibility)
    }

    pub fn is_field_visible(&self, owner: ItemId, field: &ast::Field, from: Scope) -> bool {
        self[owner].kind == ItemKind::Variant
            || self.can_see(Some(self.module_of(from)), self.visibility(&field.vis, self[owner].scope))
    }

    /// What could not be read in an item or below it. For a crate's root this reads the whole crate.
    pub fn holes(&self, item: ItemId) -> Vec<Rc<Hole>> {
        self.descendants(item).into_iter().flat_map(|item| self.own_holes(item)).collect()
    }

    /// What could not be read directly in a module, trait or impl; for a type, its derives that have no model.
    pub fn own_holes(&self, item: ItemId) -> Vec<Rc<Hole>> {
        self.open_inside(item);
        match self[item].kind {
            kind if kind.is_adt() => drop(self.derivations(item)),
            ItemKind::Impl => drop(self.impl_head(item)),
            _ => {}
        }
        self.holes.borrow().get(&item).cloned().unwrap_or_default()
    }
}
