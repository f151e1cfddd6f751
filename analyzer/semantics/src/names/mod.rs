//! Items and the names that lead to them. A module is read when a name first leads into it.
//!
//! [`ItemTree`] holds what has been read, and [`Files`] the source that it was read from. Reading more is shared among
//! components that call one another, each with its own state: see [`Component`].

mod blocks;
mod bodies;
mod collect;
mod derives;
pub(crate) mod engines;
mod files;
mod impls;
mod item;
mod lookup;
mod macros;
mod missing;
mod multimap;
mod patterns;
mod query;
mod resolve;
mod std_table;
mod table;
#[cfg(test)]
mod tests;
mod tree;
mod walk;
mod work;

pub use blocks::{BodySyntax, Expander};
pub use files::Files;
pub use item::{Hole, HoleKind, Item, ItemId, ItemKind, Namespace, Scope, TypeHead, Unresolved};
pub use patterns::Named;
pub use resolve::PathTarget;
pub use sysm_workspace::{CrateId, matches_wildcards};
pub use tree::ItemTree;

use item::TableId;
use std::cell::Cell;
use std::ops::Deref;
use std::rc::Rc;
use sysm_calculus::{Progress, ensure_sufficient_stack};
use sysm_workspace::Workspace;

/// Every item of a workspace, its dependencies and std, read on demand.
pub struct Items {
    tree: Rc<ItemTree>,
    pub files: Files,
    pub progress: Progress,
    /// Whether a lookup is under way, so that tables may be incomplete.
    is_resolving: Cell<bool>,
    states: States,
}

/// One job of name resolution: the state that only it can see, and the [`Items`] that it works on.
pub struct Component<'a, State> {
    items: &'a Items,
    state: &'a State,
}

macro_rules! components {
    ($($name:ident: $state:ty,)*) => {
        #[derive(Default)]
        struct States {
            $($name: $state,)*
        }

        impl Items {
            $(pub fn $name(&self) -> Component<'_, $state> {
                Component { items: self, state: &self.states.$name }
            })*
        }
    };
}

components! {
    accounts: work::AccountsState,
    bodies: bodies::BodiesState,
    collector: collect::CollectorState,
    derives: derives::DerivesState,
    impls: impls::ImplsState,
    macros: macros::MacrosState,
    patterns: patterns::PatternsState,
    resolver: resolve::ResolverState,
    std_table: std_table::StdTableState,
}

impl Items {
    pub fn new(workspace: Workspace) -> Items {
        let tree = Rc::new(ItemTree::new(workspace));
        Items {
            files: Files::new(Rc::clone(&tree)),
            tree,
            progress: Progress::default(),
            is_resolving: Cell::new(false),
            states: States::default(),
        }
    }

    /// For tests: see [`Workspace::from_text`].
    #[doc(hidden)]
    pub fn from_text(text: &str) -> Items {
        Items::new(Workspace::from_text(text))
    }

    pub fn sources(&self) -> &sysm_syntax::Sources {
        &self.files.sources
    }

    /// Runs a query that may read modules.
    ///
    /// Reading a module can meet a macro call whose macro is in a module that is itself half read. Such calls are
    /// deferred until the outermost query has its answer, and if they then define anything it is run again.
    fn fixpoint<T>(&self, query: impl Fn() -> T) -> T {
        if self.is_resolving.replace(true) {
            return query();
        }
        let mut answer = query();
        while self.collector().expand_deferred() {
            answer = query();
        }
        self.is_resolving.set(false);
        answer
    }

    /// The table of what an item declares, which is read now if it has not been. It may be half read.
    fn partial_table(&self, item: ItemId) -> TableId {
        self[item].table.get().unwrap_or_else(|| {
            let table = self.add_table(item, None);
            self[item].table.set(Some(table));
            ensure_sufficient_stack(|| self.collector().collect(item, table));
            table
        })
    }

    /// Like [`Items::partial_table`], but no macro call in it is left deferred, unless a lookup is under way.
    fn complete_table(&self, item: ItemId) -> TableId {
        self[item].table.get().unwrap_or_else(|| self.fixpoint(|| self.partial_table(item)))
    }
}

impl Deref for Items {
    type Target = ItemTree;

    fn deref(&self) -> &ItemTree {
        &self.tree
    }
}

impl<State> Deref for Component<'_, State> {
    type Target = Items;

    fn deref(&self) -> &Items {
        self.items
    }
}
