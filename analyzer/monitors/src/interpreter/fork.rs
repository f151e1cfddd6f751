//! An interpreter on another thread.
//!
//! Only one thread can ask the program for definitions. So a fork works from those that its parent has met, and its
//! work counts only if it needed no more.

use super::effects::EffectsCopy;
use super::{Definitions, Interpreter};
use crate::Form;
use std::{cell::Cell, rc::Rc, sync::Arc};
use sysm_calculus::{DefId, Name, Progress, flow::Neighbours};
use sysm_kernel::{Meaning, Property};

pub struct Fork<'f> {
    form: &'f dyn Form,
    property: Property,
    effects: EffectsCopy,
    adversary: Option<DefId>,
    is_shallow: bool,
    is_estimating: bool,
    is_coarse: Cell<bool>,
    progress: Progress,
    ignores_unseen: bool,
    follows_origins: bool,
    seal: Arc<()>,
}

impl<'i> Interpreter<'i> {
    /// There is none if secrets are followed, since the program is then asked about places at every step.
    pub(crate) fn fork(&self) -> Option<Fork<'i>> {
        self.form.sources().is_none().then(|| Fork {
            form: self.form,
            property: self.property,
            effects: self.effects.copy(),
            adversary: self.definitions.adversary(),
            is_shallow: self.is_shallow,
            is_estimating: self.is_estimating,
            is_coarse: self.is_coarse.clone(),
            progress: self.progress.clone(),
            ignores_unseen: self.ignores_unseen,
            follows_origins: self.follows_origins(),
            seal: Arc::clone(&self.seal),
        })
    }
}

impl Fork<'_> {
    /// What `work` would give with the parent, or nothing if only the parent can tell.
    pub fn run<T>(self, work: impl FnOnce(&Interpreter<'_>) -> T) -> Option<T> {
        let program = AbsentProgram { adversary: self.adversary, was_needed: Cell::new(false) };
        let result = work(&Interpreter {
            definitions: &program,
            form: self.form,
            property: self.property,
            effects: self.effects.into(),
            is_shallow: self.is_shallow,
            is_estimating: self.is_estimating,
            is_coarse: self.is_coarse.clone(),
            progress: self.progress,
            ignores_unseen: self.ignores_unseen,
            follows_origins: self.follows_origins.into(),
            seal: self.seal,
        });
        (!program.was_needed.get()).then_some(result)
    }
}

/// Its other methods are asked only along with these.
struct AbsentProgram {
    adversary: Option<DefId>,
    was_needed: Cell<bool>,
}

impl Definitions for AbsentProgram {
    fn adversary(&self) -> Option<DefId> {
        self.adversary
    }

    fn meaning(&self, _: DefId) -> Meaning {
        self.was_needed.set(true);
        Meaning::Unseen(Name::new("a definition is needed on another thread"))
    }

    fn parameter_place(&self, _: DefId, _: usize) -> Option<Name> {
        self.was_needed.set(true);
        None
    }

    fn neighbours(&self, _: Name) -> Rc<Neighbours> {
        self.was_needed.set(true);
        Rc::default()
    }
}
