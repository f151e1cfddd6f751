//! Unwinding: where a step can be seen to panic, what the body holds is dropped, and the thread goes no further.
//!
//! ```ignore
//! let spool = Spool::new();
//! rows[at].send();   // may drop `spool` here, though it is forgotten below
//! ```

use super::Lowering;
use crate::lower::Program;
use crate::lower::defs::DefKey;
use sysm_calculus::{CompKind, DefId, Name, UNWINDING};

const FROM_THE_CALL: &str = "a function unwinds only where a panic can be seen, and from the state before that call";

impl Program {
    /// Whether a definition can be seen to panic. One that is chosen at run time always may.
    fn may_panic(&self, def: DefId) -> bool {
        let below = || self.lowered(def).has_panic || self.callees(def).iter().any(|&callee| self.may_panic(callee));
        matches!(self.defs.key(def), DefKey::Dispatcher(_)) || self.cache.panics.get_guarded(def, below)
    }
}

impl Lowering<'_> {
    /// Comes before a step that runs `callee`, or without one, before a step that may panic whatever it runs.
    pub(super) fn maybe_unwind(&mut self, callee: Option<DefId>) {
        let has_drops = self.uses.is_none() && !self.profile.aborts && self.ownership.owns_anything();
        if has_drops && callee.is_none_or(|it| self.program.may_panic(it)) {
            self.out.assume(Name::new(FROM_THE_CALL));
            let (unwinds, outer) = (self.out.any(Vec::new()), self.out.open());
            self.drop_down_to(0);
            let end = self.out.end(CompKind::Stuck);
            let mut unwinding = self.out.close(outer, end);
            unwinding.comp.kind = CompKind::Block(Name::new(UNWINDING), Box::new(unwinding.comp.clone()));
            self.out.when(unwinds, unwinding);
        }
    }

    pub(super) fn maybe_panic(&mut self) {
        self.maybe_unwind(None);
        self.out.maybe_panic();
    }
}
