//! The names that one module, block, trait, impl or enum declares.

use super::item::{TableId, Visibility};
use super::{CrateId, ItemId, ItemKind, Items, Namespace, Scope, with_stack};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use sysm_calculus::Name;
use sysm_syntax::ast;

pub(super) struct Table {
    /// For a block, the item whose body holds it.
    pub owner: ItemId,
    /// The table around a block.
    pub outer: Option<TableId>,
    pub entries: RefCell<FxHashMap<Name, Entries>>,
    /// The keys of `entries`, in the order of their declaration.
    pub names: RefCell<Vec<Name>>,
    pub globs: RefCell<Vec<ImportId>>,
    pub children: RefCell<Vec<ItemId>>,
    /// The latest `macro_rules!` at the end of a module.
    pub last_macro: Cell<Option<ItemId>>,
}

pub(super) type Entries = SmallVec<[Entry; 2]>;

#[derive(Clone, Copy)]
pub(super) enum Entry {
    Item(ItemId),
    Import(ImportId),
    /// `extern crate`
    Crate(CrateId, Visibility),
    /// A `#[macro_export]` macro, in the root of its crate.
    Exported(ItemId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ImportId(pub u32);

pub(super) struct Import {
    pub syntax: ast::Import,
    pub scope: Scope,
    pub visibility: Visibility,
    /// Whether it has a `pub` of any kind.
    pub is_reexport: bool,
    pub is_resolving: Cell<bool>,
    /// One for each namespace.
    pub targets: [Cell<ImportTarget>; 3],
}

#[derive(Clone, Copy, Default)]
pub(super) enum ImportTarget {
    #[default]
    Untried,
    /// Nothing was found at this value of [`Items::progress`].
    Missing(u64),
    Found(ItemId),
}

impl Entry {
    pub fn as_import(self) -> Option<ImportId> {
        match self {
            Entry::Import(import) => Some(import),
            _ => None,
        }
    }
}

impl Table {
    pub fn new(owner: ItemId, outer: Option<TableId>) -> Table {
        Table {
            owner,
            outer,
            entries: RefCell::default(),
            names: RefCell::default(),
            globs: RefCell::default(),
            children: RefCell::default(),
            last_macro: Cell::new(None),
        }
    }

    pub fn entries_named(&self, name: Name) -> Entries {
        self.entries.borrow().get(&name).cloned().unwrap_or_default()
    }
}

impl Items {
    pub(super) fn table(&self, id: TableId) -> &Table {
        &self.tables[id.0 as usize]
    }

    pub(super) fn import(&self, id: ImportId) -> &Import {
        &self.imports[id.0 as usize]
    }

    pub(super) fn add_table(&self, owner: ItemId, outer: Option<TableId>) -> TableId {
        self.tables.push(Box::new(Table::new(owner, outer)));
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
        self.note_progress();
    }

    /// The table of what an item declares, which is read now if it has not been. It may be half read.
    pub(super) fn open(&self, item: ItemId) -> TableId {
        self[item].table.get().unwrap_or_else(|| {
            let table = self.add_table(item, None);
            self[item].table.set(Some(table));
            with_stack(|| self.collect(item, table));
            table
        })
    }

    /// Like [`Items::open`], for a question from outside.
    pub(super) fn opened(&self, item: ItemId) -> TableId {
        self[item].table.get().unwrap_or_else(|| self.settled(|| self.open(item)))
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
}
