//! Items and the names that lead to them. A module is read when a name first leads into it.

mod blocks;
mod collect;
mod derives;
mod files;
mod find;
mod impls;
mod item;
mod lookup;
mod macros;
mod query;
mod resolve;
mod standard;
mod table;
#[cfg(test)]
mod tests;
mod walk;

pub use blocks::OpenBlock;
pub use find::Named;
pub use impls::TypeHead;
pub use item::{Hole, HoleKind, Item, ItemId, ItemKind, Namespace, Scope, Unresolved};
pub use resolve::PathTarget;
pub use sysm_workspace::CrateId;
pub use sysm_workspace::matches_wildcards;

use crate::{Memo, with_stack};
use elsa::FrozenVec;
use item::TableId;
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use sysm_calculus::Name;
use sysm_syntax::{Dialect, Loc, Sources};
use sysm_workspace::Workspace;
use table::{Import, Table};

/// Every item of a workspace, its dependencies and std, read on demand.
pub struct Items {
    workspace: Workspace,
    sources: Sources,
    crates: Vec<CrateState>,
    items: FrozenVec<Box<Item>>,
    tables: FrozenVec<Box<Table>>,
    imports: FrozenVec<Box<Import>>,
    primitives: FxHashMap<Name, ItemId>,
    holes: RefCell<FxHashMap<ItemId, Vec<Rc<Hole>>>>,
    /// Whether a lookup is under way, so that tables may be incomplete.
    is_busy: Cell<bool>,
    /// Rises whenever a lookup that failed might now succeed.
    progress: Cell<u64>,
    deferred: RefCell<Vec<collect::DeferredCall>>,
    names_seen: Memo<(TableId, Name, Namespace), Option<ItemId>>,
    traits_seen: Memo<TableId, Rc<[ItemId]>>,
    traits_by_member: Memo<(TableId, Name), Rc<[ItemId]>>,
    files: files::Files,
    macros: macros::Macros,
    bodies: blocks::Bodies,
    headers: impls::Headers,
    derives: Memo<ItemId, Rc<[derives::Derivation]>>,
    standard: standard::Standard,
}

#[derive(Default)]
struct CrateState {
    dialect: OnceCell<Dialect>,
    /// Modules that have been declared and perhaps not read.
    unread_modules: RefCell<Vec<ItemId>>,
    /// Items whose bodies have not been searched for impls.
    unsearched_bodies: RefCell<Vec<ItemId>>,
    /// The crates of its `#[macro_use] extern crate`.
    macro_sources: RefCell<Vec<CrateId>>,
    /// Its modules that start with `#![macro_use]`.
    macro_modules: RefCell<Vec<TableId>>,
    impls: RefCell<impls::ImplIndex>,
}

const PRIMITIVES: &str = "bool char str i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize f16 f32 f64 f128";

impl Items {
    pub fn new(workspace: Workspace) -> Items {
        let sources = Sources::default();
        for (path, text) in workspace.files_in_memory() {
            sources.add(path, text);
        }
        let items = FrozenVec::new();
        for id in workspace.crates() {
            items.push(Box::new(Item::bare(ItemKind::Module, workspace.krate(id).name, id)));
        }
        let mut primitives = FxHashMap::default();
        for name in PRIMITIVES.split(' ').map(Name::new) {
            primitives.insert(name, ItemId(items.len() as u32));
            items.push(Box::new(Item::bare(ItemKind::Primitive, name, CrateId::CORE)));
        }
        let outside = Table::new(ItemId(CrateId::CORE.0), None);
        Items {
            crates: workspace.crates().map(|_| CrateState::default()).collect(),
            workspace,
            sources,

            items,
            tables: vec![Box::new(outside)].into(),
            imports: FrozenVec::new(),
            primitives,
            holes: RefCell::default(),
            is_busy: Cell::new(false),
            progress: Cell::new(0),
            deferred: RefCell::default(),
            names_seen: Memo::default(),
            traits_seen: Memo::default(),
            traits_by_member: Memo::default(),
            files: files::Files::default(),
            macros: macros::Macros::default(),
            bodies: blocks::Bodies::default(),
            headers: impls::Headers::default(),
            derives: Memo::default(),
            standard: standard::Standard::default(),
        }
    }

    /// For tests: see [`Workspace::from_text`].
    #[doc(hidden)]
    pub fn from_text(text: &str) -> Items {
        Items::new(Workspace::from_text(text))
    }

    pub fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    pub fn dialect(&self, krate: CrateId) -> &Dialect {
        self.state(krate).dialect.get_or_init(|| {
            let script = self.workspace.krate(krate).package.build_script.as_ref().and_then(|it| self.load(it).ok());
            Dialect::of_crate(&self.workspace, krate, script.map(|file| self.sources.tokens(file)))
        })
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

    fn state(&self, krate: CrateId) -> &CrateState {
        &self.crates[krate.index()]
    }

    fn add_item(&self, item: Item) -> ItemId {
        self.items.push(Box::new(item));
        ItemId(self.items.len() as u32 - 1)
    }

    fn add_hole(&self, kind: HoleKind, within: ItemId, loc: Loc, reason: impl Into<Arc<str>>) {
        let hole = Rc::new(Hole { kind, within, loc, reason: reason.into() });
        self.holes.borrow_mut().entry(within).or_default().push(hole);
    }

    fn note_progress(&self) {
        self.progress.set(self.progress.get() + 1);
    }

    /// Answers a question that may read modules.
    ///
    /// Reading a module can meet a macro call whose macro is in a module that is itself half read. Such calls are put
    /// off until the outermost question has its answer, and if they then define anything it is asked again.
    fn settled<T>(&self, question: impl Fn() -> T) -> T {
        if self.is_busy.replace(true) {
            return question();
        }
        let mut answer = question();
        while self.expand_deferred() {
            answer = question();
        }
        self.is_busy.set(false);
        answer
    }
}

impl std::ops::Index<ItemId> for Items {
    type Output = Item;

    fn index(&self, id: ItemId) -> &Item {
        &self.items[id.0 as usize]
    }
}
