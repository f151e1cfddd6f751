//! Lowers all that some definitions can reach.

use super::instance::Key;
use super::values::mentions_any;
use super::{Held, Mention, Program};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::cell::{Cell, RefCell};
use sysm_calculus::DefId;
use sysm_semantics::names::ItemId;
use sysm_semantics::types::{Ty, TyKind};

type Defs = IndexSet<DefId, FxBuildHasher>;

#[derive(Default)]
pub(super) struct Known {
    /// Code that is lowered only for the values that it makes: initializers, and the workspace if it is surveyed.
    makers: RefCell<Defs>,
    /// How many of them have been lowered.
    done: Cell<usize>,
    is_surveyed: Cell<bool>,
}

impl Program {
    /// Lowers all that `roots` can call, until no dispatcher grows. Returns it all, roots first.
    pub fn close(&self, roots: &[DefId]) -> Vec<DefId> {
        loop {
            let version = self.candidates.version();
            let mut reached: Defs = roots.iter().copied().collect();
            let (mut next, mut needs_survey) = (0, false);
            while let Some(&def) = reached.get_index(next) {
                next += 1;
                reached.extend(self.callees(def).iter());
                needs_survey |= matches!(self.key(def), Key::Dispatcher(dispatch) if self.needs_survey(dispatch));
            }
            if needs_survey {
                self.survey();
            }
            if version == self.candidates.version() {
                return reached.into_iter().collect();
            }
        }
    }

    /// Lowers every function, constant and static of the workspace, and the generic code that they instantiate.
    pub fn survey(&self) {
        if !self.reach.is_surveyed.replace(true) {
            self.workspace_bodies().into_iter().for_each(|item| self.note_maker(self.root(item)));
        }
        let maker = |at: usize| self.reach.makers.borrow().get_index(at).copied();
        while let Some(def) = maker(self.reach.done.get()) {
            self.reach.done.set(self.reach.done.get() + 1);
            let made = self.notes(def).mentions.iter().filter_map(Mention::code).collect::<Vec<_>>();
            let reached = self.callees(def).iter().copied().chain(made).collect::<Vec<_>>();
            reached.into_iter().filter(|&it| self.may_make_objects(it)).for_each(|it| self.note_maker(it));
        }
    }

    /// Whether a definition may make a trait object or function pointer that outlives it. A dispatcher leads only to
    /// impls, and those of the workspace are surveyed anyway.
    fn may_make_objects(&self, def: DefId) -> bool {
        let is_own = |item: ItemId| self.is_own(self.items()[item].krate);
        let mentions_own = |ty: &Ty| {
            mentions_any(*ty, |part| match part.kind() {
                TyKind::Adt(item, _) | TyKind::FnDef(item, _) | TyKind::AsyncFn(item, _) => is_own(item),
                kind => matches!(kind, TyKind::Closure(..) | TyKind::AsyncBlock(..)),
            })
        };
        let holds_code = |ty: Ty| {
            self.holds(ty).into_iter().any(|held| match held {
                Held::Dynamic(object) => match object.kind() {
                    TyKind::Dyn(Some(of)) => self.is_read(of.item) || self.is_code_trait(of.item),
                    kind => matches!(kind, TyKind::FnPtr(..)),
                },
                _ => false,
            })
        };
        match self.key(def) {
            Key::Dispatcher(_) | Key::Open(_) | Key::Drop(_) | Key::Unseen(..) | Key::Constructor(_) => false,
            Key::Library(function, _) => function.args.iter().any(|&ty| !self.is_inert(ty)),
            Key::Function(function) if is_own(function.item) => true,
            Key::Function(function) if function.args.iter().any(mentions_own) => true,
            Key::Function(function) => {
                let changed = self.parameter_types(function).as_slice().iter().filter(|&&ty| self.indirections(ty) > 0);
                changed.copied().chain([self.output_type(function)]).any(holds_code)
            }
            _ => true,
        }
    }

    pub(super) fn note_maker(&self, def: DefId) {
        self.reach.makers.borrow_mut().insert(def);
    }
}
