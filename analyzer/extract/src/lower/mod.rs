//! Lowering: typed trees become System M terms.
//!
//! Terms are first-order and monomorphic. A closure or future is a record tagged with its code, and a trait object or
//! function pointer is a record tagged with the type behind it. Shared references, `Box` and `Rc` are the value that
//! they point to; `&mut` is a pointer to a cell. Drops are written out. What cannot be seen is `Unknown`.

mod body;
mod builder;
mod callbacks;
mod candidates;
mod describe;
mod dispatch;
mod focus;
mod glue;
mod info;
mod instance;
mod invoke;
mod library;
mod reach;
mod source;
#[cfg(test)]
mod tests;
mod values;

pub use focus::{Focus, ReplacedAct, Replacement};
pub use info::{DefInfo, Held, Parameter};
pub use sysm_calculus::frontend::{DefKind, Mention, Mentioned, Named, Notes, Shape, Usage};

use instance::{Instances, Key};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;
use sysm_calculus::{Builtin, DefId, Definition, Expr, Name};
use sysm_semantics::names::{ItemId, Items};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{ClosureId, Types};

/// The terms of a workspace, made on demand.
pub struct Program {
    pub types: Rc<Types>,
    pub focus: Focus,
    instances: RefCell<Instances>,
    source: source::Known,
    values: values::Known,
    callbacks: callbacks::Known,
    candidates: candidates::Known,
    glue: glue::Known,
    reach: reach::Known,
    captures: body::KnownCaptures,
    plans: Memo<DefId, Rc<library::Plan>>,
    constants: Memo<FnRef, Expr>,
    implementations: Memo<FnRef, Rc<[DefId]>>,
}

impl Program {
    pub fn new(types: Rc<Types>, focus: Focus) -> Program {
        Program {
            source: source::Known::new(&types, &focus),
            types,
            focus,
            instances: RefCell::default(),
            values: Default::default(),
            callbacks: Default::default(),
            candidates: Default::default(),
            glue: Default::default(),
            reach: Default::default(),
            captures: Default::default(),
            plans: Memo::default(),
            constants: Memo::default(),
            implementations: Memo::default(),
        }
    }

    pub fn items(&self) -> &Items {
        &self.types.items
    }

    /// A function, constant or static with its type parameters left open.
    pub fn root(&self, item: ItemId) -> DefId {
        let open = FnRef { item, args: self.types.identity(item) };
        match self.is_constant_or_static(item) {
            true => self.intern(Key::Initializer(open)),
            false if self.is_required(item) => self.function(open),
            false => self.resolved_function(open),
        }
    }

    /// What a caller from outside runs: `def`, then the future that it returns, if it returns one.
    pub fn entry(&self, def: DefId) -> DefId {
        let returns_future = self.future_output(self.info(def).output).is_some();
        if returns_future { self.intern(Key::Entry(def)) } else { def }
    }

    /// A dispatcher's term, and that of an open call, may grow until [`Program::close`] has been called.
    pub fn definition(&self, def: DefId) -> Arc<Definition> {
        self.lowered(def).definition
    }

    pub fn notes(&self, def: DefId) -> Rc<Notes> {
        self.lowered(def).notes
    }

    /// The definitions that `def` calls, each once.
    pub fn callees(&self, def: DefId) -> Rc<[DefId]> {
        self.lowered(def).notes.callees.clone()
    }

    /// The closure with the type parameters of its function left open.
    pub fn closure(&self, closure: ClosureId) -> DefId {
        self.intern(Key::Closure(closure, self.types.identity(closure.body.item)))
    }

    /// A constant as terms show it: a literal or record where it folds, and otherwise `Static` of its path.
    pub fn constant(&self, item: ItemId) -> Expr {
        self.constant_value(FnRef { item, args: self.types.identity(item) })
    }

    fn wants(&self, action: Builtin) -> bool {
        self.focus.actions.contains(action)
    }
}

/// Answers that are worked out once. Working one out may ask for others.
struct Memo<K, V>(RefCell<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RefCell::default())
    }
}

impl<K: Hash + Eq + Copy, V: Clone> Memo<K, V> {
    fn get(&self, key: K) -> Option<V> {
        self.0.borrow().get(&key).cloned()
    }

    fn set(&self, key: K, value: V) {
        self.0.borrow_mut().insert(key, value);
    }

    fn get_or(&self, key: K, work_out: impl FnOnce() -> V) -> V {
        self.get(key).unwrap_or_else(|| {
            let value = deeper(work_out);
            self.set(key, value.clone());
            value
        })
    }

    /// As [`Memo::get_or`], for a question that may lead back to itself. It is then given the answer `meanwhile`.
    fn get_or_guarded(&self, key: K, meanwhile: impl FnOnce() -> V, work_out: impl FnOnce() -> V) -> V {
        self.get_or(key, || {
            self.set(key, meanwhile());
            work_out()
        })
    }
}

/// Runs one level of a recursion, on more stack if little is left.
fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}

fn variables(names: &[Name]) -> Vec<Expr> {
    names.iter().copied().map(Expr::Var).collect()
}
