//! Lowering: typed trees become System M terms.
//!
//! Terms are first-order and monomorphic. A closure or future is a record tagged with its code, and a trait object or
//! function pointer is a record tagged with the type behind it. Shared references, `Box` and `Rc` are the value that
//! they point to; `&mut` is a pointer to a cell. Drops are written out. What cannot be seen is `Unknown`.
//!
//! ```ignore
//! fn save(path: &str) { let _ = std::fs::write(path, b""); }
//! // a definition with the parameter `path`, which performs `fs.write` on it
//! ```

mod body;
mod builder;
mod callbacks;
mod candidates;
mod collections;
mod contents;
mod copies;
mod defs;
mod describe;
mod dispatch;
mod downcast;
mod facts;
mod focus;
mod glue;
mod interruption;
mod invoke;
mod library;
mod places;
mod reach;
mod repr;
mod terms;
#[cfg(test)]
mod tests;
mod threads;
mod unique;
mod uses;
mod wakers;

pub use contents::Held;
pub use describe::TypedParam;
pub use focus::Focus;
pub use places::Places;

use candidates::Candidates;
use contents::Contents;
use defs::DefTable;
use facts::ItemFacts;
use glue::DropGlue;
use repr::Representation;
use std::rc::Rc;
use sysm_calculus::{DefId, Expr};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, Items};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{ClosureId, TraitRef, Types, Tys};

/// The terms of a workspace, made on demand. Of `facts`, `repr`, `candidates` and `defs`, each uses only those before
/// it, and none lowers anything.
pub struct Program {
    pub types: Rc<Types>,
    pub facts: Rc<ItemFacts>,
    pub repr: Rc<Representation>,
    pub candidates: Rc<Candidates>,
    pub defs: DefTable,
    cache: Cache,
}

#[derive(Default)]
struct Cache {
    terms: Memo<DefId, terms::Lowered>,
    /// How many definitions have been made of each body that is not generic.
    lowered_parts: Memo<ItemId, usize>,
    summaries: Memo<DefId, Rc<library::LibrarySummary>>,
    interruptions: interruption::InterruptionCache,
    constants: Memo<FnRef, Expr>,
    captures: Memo<(ClosureId, Tys), Rc<body::Captures>>,
    callbacks: Memo<TraitRef, Rc<[callbacks::Callback]>>,
    contents: contents::ContentsCache,
    drops: glue::DropCache,
    errors_hold_cells: Memo<(), bool>,
    makers: reach::Makers,
    uses: Memo<ItemId, Rc<uses::Uses>>,
    wakers: wakers::WakerTables,
}

impl Program {
    pub fn new(types: Rc<Types>, focus: Focus) -> Program {
        let facts = Rc::new(ItemFacts::new(types.clone(), focus));
        let repr = Rc::new(Representation::new(&facts));
        let candidates = Rc::new(Candidates::new(&facts, &repr));
        let defs = DefTable::new(&facts, &repr, &candidates);
        Program { types, facts, repr, candidates, defs, cache: Cache::default() }
    }

    pub fn contents(&self) -> Contents<'_> {
        Contents { program: self, cache: &self.cache.contents }
    }

    fn drops(&self) -> DropGlue<'_> {
        DropGlue { program: self, cache: &self.cache.drops }
    }

    pub fn items(&self) -> &Items {
        &self.types.items
    }
}
