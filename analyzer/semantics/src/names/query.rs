//! Queries about one item that may have more source read: what it holds, its path, and what of it is unreadable.

use super::table::Entry;
use super::{CrateId, Hole, ItemId, ItemKind, Items, Namespace, Scope, TypeHead};
use std::rc::Rc;
use sysm_calculus::{FileId, Name};
use sysm_syntax::ast;

impl Items {
    /// What a module, trait, impl, enum or body declares, in source order, with macros expanded.
    pub fn children(&self, item: ItemId) -> Rc<[ItemId]> {
        self.bodies().open_inside(item);
        let tables = self[item].table.get().into_iter().chain(self.bodies().block_tables(item));
        tables.flat_map(|table| self.table(table).children.borrow().clone()).collect()
    }

    /// The member of a trait or impl, or the variant of an enum.
    pub fn member(&self, container: ItemId, name: Name, namespace: Namespace) -> Option<ItemId> {
        let entries = self.table(self.complete_table(container)).entries_named(name);
        entries.into_iter().filter_map(Entry::try_as_item).find(|&item| self.is_in_namespace(item, namespace))
    }

    /// The item and all below it: through modules, traits, impls, enums and bodies. Derived impls are left out.
    pub fn descendants(&self, item: ItemId) -> Vec<ItemId> {
        if self[item].kind == ItemKind::Module && self[item].parent.is_none() {
            self.fixpoint(|| self.collector().read_modules(self[item].krate));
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
        self.fixpoint(|| self.collector().read_modules(krate));
        let (mut found, mut next) = (vec![self.root(krate)], 0);
        while let Some(&module) = found.get(next) {
            next += 1;
            found.extend(self.children(module).iter().filter(|&&it| self[it].kind == ItemKind::Module));
        }
        found
    }

    /// The scope inside a module, after its last item.
    pub fn scope_in(&self, module: ItemId) -> Scope {
        let table = self.complete_table(module);
        Scope { table, macros: self.table(table).last_macro.get() }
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

    fn impl_path(&self, item: ItemId) -> String {
        let header = self.impl_header(item);
        let head = self.impls().self_head(item);
        let ty = match (head, header.map(|header| &header.self_ty.kind)) {
            (TypeHead::Any | TypeHead::Unresolved, Some(ast::TypeKind::Path(written))) => written.path.to_string(),
            _ => self.head_name(head),
        };
        let is_own = matches!(head, TypeHead::Item(ty) if self[ty].krate == self[item].krate);
        let Some(written) = header.and_then(|header| header.of_trait.as_ref()).filter(|_| !is_own) else { return ty };
        let of_trait = self.impls().implemented_trait(item);
        format!("<{ty} as {}>", of_trait.map_or_else(|| written.to_string(), |it| self.plain_path(it)))
    }

    /// What could not be read in an item or below it. For a crate's root this reads the whole crate.
    pub fn holes(&self, item: ItemId) -> Vec<Rc<Hole>> {
        self.descendants(item).into_iter().flat_map(|item| self.own_holes(item)).collect()
    }

    /// What could not be read directly in a module, trait or impl; for a type, its derives that have no model.
    pub fn own_holes(&self, item: ItemId) -> Vec<Rc<Hole>> {
        self.bodies().open_inside(item);
        match self[item].kind {
            kind if kind.is_adt() => drop(self.derives().of_type(item)),
            ItemKind::Impl => drop(self.impls().self_head(item)),
            _ => {}
        }
        self.tree.holes.get(item)
    }

    /// The file of a crate's root, or of a module that is not inline.
    pub fn module_file(&self, module: ItemId) -> Option<FileId> {
        self.complete_table(module);
        self.files.of_module(module)
    }
}
