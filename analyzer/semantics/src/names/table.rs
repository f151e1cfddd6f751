//! The names that one module, block, trait, impl or enum declares.
//!
//! ```ignore
//! fn open() {}            // an item
//! use std::fs::{self, *}; // an import and a glob
//! ```

use super::item::{TableId, Visibility};
use super::{CrateId, ItemId, Scope};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use sysm_calculus::Name;
use sysm_syntax::ast;

pub(super) struct NameTable {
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

#[derive(Clone, Copy, strum_macros::EnumTryAs)]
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
    /// The dependency that it leads into, if that could not be had.
    pub missing_crate: Cell<Option<CrateId>>,
    /// One for each namespace.
    pub targets: [Cell<ImportTarget>; 3],
}

#[derive(Clone, Copy, Default)]
pub(super) enum ImportTarget {
    #[default]
    Untried,
    /// Nothing was found at this value of the tree's `generation`.
    Missing(u64),
    Found(ItemId),
}

impl NameTable {
    pub fn entries_named(&self, name: Name) -> Entries {
        self.entries.borrow().get(&name).cloned().unwrap_or_default()
    }
}
