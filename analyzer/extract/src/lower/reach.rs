//! Lowers all that some definitions can reach.

use super::defs::DefKey;
use super::{Held, Program};
use crate::query::{TypesExt, mentions_any};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::cell::{Cell, RefCell};
use sysm_calculus::frontend::{Mention, Usage};
use sysm_calculus::walk::reachable;
use sysm_calculus::{Builtin, DefId};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Ty, TyKind};

/// Code that is lowered only for the trait objects that it makes: initializers, and perhaps the whole workspace.
#[derive(Default)]
pub(super) struct Makers {
    all: RefCell<IndexSet<DefId, FxBuildHasher>>,
    /// How many of them have been lowered.
    done: Cell<usize>,
    has_workspace: Cell<bool>,
}

impl Program {
    /// Lowers all that `roots` can call, until no dispatcher grows. Returns it all, roots first.
    pub fn close(&self, roots: &[DefId]) -> Vec<DefId> {
        loop {
            let version = self.candidates.version();
            let (mut done, mut met) = (0, FxHashSet::from_iter(roots.iter().copied()));
            let reached = Vec::from_iter(reachable(roots.iter().copied(), |def| {
                let new = Vec::from_iter(self.callees(def).iter().copied().filter(|it| met.insert(*it)));
                done += 1;
                self.items().progress.set(done, met.len());
                new
            }));
            let mut keys = reached.iter().map(|&def| self.defs.key(def));
            if keys.any(|key| matches!(key, DefKey::Dispatcher(it) if self.candidates.needs_workspace(it))) {
                self.lower_workspace();
            }
            if version == self.candidates.version() {
                return reached;
            }
        }
    }

    /// `roots`, and what those definitions call that `enters` admits.
    pub fn calls_through(&self, roots: Vec<DefId>, enters: impl Fn(DefId) -> bool) -> Vec<DefId> {
        reachable(roots, |def| if enters(def) { self.callees(def).to_vec() } else { Vec::new() }).into_iter().collect()
    }

    /// Lowers every function, constant and static of the workspace, and the generic code that they instantiate.
    pub fn lower_workspace(&self) {
        if !self.cache.makers.has_workspace.replace(true) {
            self.facts.workspace_bodies().into_iter().for_each(|item| self.note_maker(self.defs.root(item)));
        }
        let maker = |at: usize| self.cache.makers.all.borrow().get_index(at).copied();
        while let Some(def) = maker(self.cache.makers.done.get()) {
            self.cache.makers.done.set(self.cache.makers.done.get() + 1);
            self.items().progress.set(self.cache.makers.done.get(), self.cache.makers.all.borrow().len());
            let made = self.notes(def).mentions.iter().filter_map(Mention::code).collect::<Vec<_>>();
            let reached = self.callees(def).iter().copied().chain(made).collect::<Vec<_>>();
            reached.into_iter().filter(|&it| self.may_make_objects(it)).for_each(|it| self.note_maker(it));
        }
    }

    /// Whether a definition may make a trait object or function pointer that outlives it. A dispatcher leads only to
    /// impls, and those of the workspace are lowered anyway.
    fn may_make_objects(&self, def: DefId) -> bool {
        let holds_code = |ty: Ty| {
            self.contents().holds(ty).iter().any(|held| match held {
                Held::Dynamic(object) => match object.kind() {
                    TyKind::Dyn(Some(of)) => self.facts.is_read(of.item) || self.facts.is_code_trait(of.item),
                    kind => matches!(kind, TyKind::FnPtr(..)),
                },
                _ => false,
            })
        };
        match self.defs.key(def) {
            DefKey::Dispatcher(_) | DefKey::Open(_) | DefKey::Drop(_) | DefKey::Unseen(..) | DefKey::Constructor(_) => {
                false
            }
            DefKey::Library(function, _) => function.args.iter().any(|&ty| !self.repr.is_inert(ty)),
            DefKey::Function(function) if self.may_run_own_code(function) => true,
            DefKey::Function(function) => {
                let params = self.types.parameter_types(function);
                let changed = params.iter().filter(|&&ty| self.repr.indirections(ty) > 0);
                changed.copied().chain([self.types.output_type(function)]).any(holds_code)
            }
            _ => true,
        }
    }

    /// Whether a function is the workspace's, or is given one of its types or some closure.
    fn may_run_own_code(&self, function: FnRef) -> bool {
        let is_own = |part: Ty| match part.kind() {
            TyKind::Adt(item, _) | TyKind::FnDef(item, _) | TyKind::AsyncFn(item, _) => self.facts.is_own(item),
            kind => matches!(kind, TyKind::Closure(..) | TyKind::AsyncBlock(..)),
        };
        self.facts.is_own(function.item) || function.args.iter().any(|&ty| mentions_any(ty, is_own))
    }

    /// Whether a definition is worth lowering in search of sure loads of code.
    pub fn may_lead_to_load(&self, def: DefId) -> bool {
        match self.defs.key(def) {
            DefKey::Function(function) => self.may_run_own_code(function) || self.facts.uses_loader(function.item),
            DefKey::Dispatcher(dispatch) => dispatch.usage != Usage::Drop,
            key => !matches!(key, DefKey::Drop(_)),
        }
    }

    /// Whether a definition is a library's function that the catalogue says performs this action.
    pub fn is_library_action(&self, def: DefId, action: Builtin) -> bool {
        matches!(self.defs.key(def), DefKey::Library(..))
            && self.summary(def).entry.acts.iter().any(|act| act.action == action.into())
    }

    pub(super) fn note_maker(&self, def: DefId) {
        self.cache.makers.all.borrow_mut().insert(def);
    }
}
