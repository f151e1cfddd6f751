//! Lowers all that some definitions can reach.

use super::instance::Key;
use super::{Mentioned, Program};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::cell::{Cell, RefCell};
use sysm_calculus::DefId;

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
        loop {
            let version = self.candidates.version();
            while let Some(def) = maker(self.reach.done.get()) {
                self.reach.done.set(self.reach.done.get() + 1);
                self.follow_maker(def);
            }
            let makers = self.reach.makers.borrow().clone();
            let growing = makers.iter().filter(|&&def| matches!(self.key(def), Key::Dispatcher(_) | Key::Open(_)));
            growing.for_each(|&def| self.follow_maker(def));
            if version == self.candidates.version() && makers.len() == self.reach.makers.borrow().len() {
                return;
            }
        }
    }

    fn follow_maker(&self, def: DefId) {
        self.callees(def).iter().for_each(|&callee| self.note_maker(callee));
        for mention in &self.notes(def).mentions {
            if let Mentioned::Code(code) = mention.what {
                self.note_maker(code);
            }
        }
    }

    pub(super) fn note_maker(&self, def: DefId) {
        self.reach.makers.borrow_mut().insert(def);
    }
}
