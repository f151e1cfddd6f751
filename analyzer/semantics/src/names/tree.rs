//! The items that have been read so far, and the queries that need no more to be read.

use super::item::{TableId, Visibility, VisibleFrom};
use super::multimap::MultiMap;
use super::table::{Entry, Import, ImportId, NameTable};
use super::{CrateId, Hole, HoleKind, Item, ItemId, ItemKind, Namespace, Scope, TypeHead};
use crate::prim::Prim;
use elsa::FrozenVec;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use strum::VariantNames;
use sysm_calculus::Name;
use sysm_syntax::{Loc, ast};
use sysm_workspace::Workspace;

/// The arenas of items, name tables and imports. They only grow.
pub struct ItemTree {
    pub(super) workspace: Workspace,
    items: FrozenVec<Box<Item>>,
    tables: FrozenVec<Box<NameTable>>,
    pub(super) imports: FrozenVec<Box<Import>>,
    primitives: FxHashMap<Name, ItemId>,
    pub(super) holes: MultiMap<ItemId, Rc<Hole>>,
    /// Rises whenever a lookup that failed might now succeed.
    pub(super) generation: Cell<u64>,
}

impl std::ops::Index<ItemId> for ItemTree {
    type Output = Item;

    fn index(&self, id: ItemId) -> &Item {
        &self.items[id.0 as usize]
    }
}

impl ItemTree {
    pub(super) fn new(workspace: Workspace) -> ItemTree {
        let roots = workspace.crates().map(|id| Item::bare(ItemKind::Module, workspace.krate(id).name, id));
        let items: FrozenVec<_> = roots.map(Box::new).collect();
        let mut primitives = FxHashMap::default();
        for name in Prim::VARIANTS.iter().copied().map(Name::new) {
            primitives.insert(name, ItemId(items.len() as u32));
            items.push(Box::new(Item::bare(ItemKind::Primitive, name, CrateId::CORE)));
        }
        let (tables, imports, holes, generation) = Default::default();
        let tree = ItemTree { workspace, items, tables, imports, primitives, holes, generation };
        // The table of `Scope::OUTSIDE`.
        tree.add_table(tree.root(CrateId::CORE), None);
        tree
    }

    pub fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    pub fn root(&self, krate: CrateId) -> ItemId {
        ItemId(krate.0)
    }

    /// The crates of which something has been read so far.
    pub fn opened_crates(&self) -> Vec<CrateId> {
        self.workspace.crates().filter(|&krate| self[self.root(krate)].table.get().is_some()).collect()
    }

    pub fn primitive(&self, name: Name) -> Option<ItemId> {
        self.primitives.get(&name).copied()
    }

    pub(super) fn add_item(&self, item: Item) -> ItemId {
        self.items.push(Box::new(item));
        ItemId(self.items.len() as u32 - 1)
    }

    pub(super) fn add_hole(&self, kind: HoleKind, within: ItemId, loc: Loc, reason: impl Into<Arc<str>>) {
        self.holes.push(within, Rc::new(Hole { kind, within, loc, reason: reason.into() }));
    }

    pub(super) fn next_generation(&self) {
        self.generation.set(self.generation.get() + 1);
    }

    pub(super) fn table(&self, id: TableId) -> &NameTable {
        &self.tables[id.0 as usize]
    }

    pub(super) fn import(&self, id: ImportId) -> &Import {
        &self.imports[id.0 as usize]
    }

    pub(super) fn add_table(&self, owner: ItemId, outer: Option<TableId>) -> TableId {
        let (entries, names, globs, children, last_macro) = Default::default();
        self.tables.push(Box::new(NameTable { owner, outer, entries, names, globs, children, last_macro }));
        TableId(self.tables.len() as u32 - 1)
    }

    pub(super) fn add_entry(&self, table: TableId, name: Name, entry: Entry) {
        let table = self.table(table);
        let mut entries = table.entries.borrow_mut();
        let entries = entries.entry(name).or_default();
        if entries.is_empty() {
            table.names.borrow_mut().push(name);
        }
        entries.push(entry);
        self.next_generation();
    }

    /// A block's table, those around it, and last its module's.
    pub(super) fn tables_around(&self, table: TableId) -> impl Iterator<Item = TableId> {
        std::iter::successors(Some(table), |&table| self.table(table).outer)
    }

    pub(super) fn crate_of(&self, scope: Scope) -> CrateId {
        self[self.table(scope.table).owner].krate
    }

    pub(super) fn is_in_namespace(&self, item: ItemId, namespace: Namespace) -> bool {
        match self[item].kind {
            ItemKind::Struct | ItemKind::Variant if namespace == Namespace::Value => {
                self.fields(item).is_some_and(|fields| fields.shape != ast::Shape::Named)
            }
            ItemKind::Function | ItemKind::Const | ItemKind::Static => namespace == Namespace::Value,
            ItemKind::Macro => namespace == Namespace::Macro,
            _ => namespace == Namespace::Type,
        }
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

    /// The module that a scope is, or is in.
    pub fn module_of(&self, scope: Scope) -> ItemId {
        self.table(self.tables_around(scope.table).last().unwrap_or(scope.table)).owner
    }

    pub fn variant(&self, variant: ItemId) -> Option<&ast::Variant> {
        let parent = &self[self[variant].parent?];
        let ast::ItemKind::Enum(definition) = parent.ast()? else { return None };
        // An enum's variants have consecutive ids.
        let first = *self.table(parent.table.get()?).children.borrow().first()?;
        definition.get().ok()?.variants.get((variant.0 - first.0) as usize)
    }

    /// Of a struct, union or variant.
    pub fn fields(&self, item: ItemId) -> Option<&ast::Fields> {
        match self[item].ast() {
            Some(ast::ItemKind::Struct(it) | ast::ItemKind::Union(it)) => Some(&it.get().ok()?.fields),
            _ => Some(&self.variant(item)?.fields),
        }
    }

    /// The path with any impls on the way left out.
    pub(super) fn plain_path(&self, item: ItemId) -> String {
        let named = self.ancestors(item).filter(|&outer| self[outer].kind != ItemKind::Impl);
        let mut names: Vec<&str> = named.map(|outer| self[outer].name.as_str()).collect();
        names.reverse();
        names.join("::")
    }

    pub(super) fn head_name(&self, head: TypeHead) -> String {
        if let TypeHead::Item(item) = head { self.plain_path(item) } else { <&str>::from(head).to_owned() }
    }

    pub fn impl_header(&self, item: ItemId) -> Option<&ast::ImplHeader> {
        match self[item].ast()? {
            ast::ItemKind::Impl(definition) => definition.header.get().ok(),
            _ => None,
        }
    }

    pub(crate) fn is_auto_trait(&self, item: ItemId) -> bool {
        matches!(self[item].ast(), Some(ast::ItemKind::Trait(it)) if it.is_auto)
    }

    pub(super) fn dependency(&self, user: CrateId, name: Name) -> Option<CrateId> {
        let listed = self.workspace.krate(user).dependencies.iter().find(|(known_as, _)| *known_as == name);
        let standard =
            || [CrateId::CORE, CrateId::ALLOC, CrateId::STD].into_iter().find(|&it| self[self.root(it)].name == name);
        listed.map(|&(_, krate)| krate).or_else(standard)
    }

    pub(super) fn visibility(&self, written: &ast::Visibility, scope: Scope) -> Visibility {
        let path = match written {
            ast::Visibility::Public => return Visibility::Public,
            ast::Visibility::Private => return Visibility::Within(self.module_of(scope)),
            ast::Visibility::Restricted(path) => path,
        };
        // Only an enclosing module can be named, so nothing needs to be looked up.
        let here = self.module_of(scope);
        let root = self.root(self[here].krate);
        let is_relative = path.names().next().is_some_and(|first| first == "self" || first == "super");
        let step = |module: ItemId, name: Name| match name.as_str() {
            "crate" | "self" => Some(module),
            "super" => self.parent_module(module),
            _ => self.ancestors(here).find(|&it| self[it].name == name && self.parent_module(it) == Some(module)),
        };
        Visibility::Within(path.names().try_fold(if is_relative { here } else { root }, step).unwrap_or(root))
    }

    pub(super) fn can_see(&self, viewer: VisibleFrom, visibility: Visibility) -> bool {
        match visibility {
            Visibility::Public => true,
            Visibility::Within(module) => viewer.is_some_and(|viewer| self.is_within(viewer, module)),
        }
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

    /// The trait, impl or enum whose parameters an item shares.
    pub(crate) fn generic_parent(&self, item: ItemId) -> Option<ItemId> {
        let is_generic = |it: &ItemId| matches!(self[*it].kind, ItemKind::Trait | ItemKind::Impl | ItemKind::Enum);
        self[item].parent.filter(is_generic)
    }

    /// The name of an item of std.
    pub(crate) fn std_name(&self, item: ItemId) -> Option<&'static str> {
        self[item].krate.is_std().then(|| self[item].name.as_str())
    }
}
