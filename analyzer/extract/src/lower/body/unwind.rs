//! What a body drops when a step of it panics, or when it is dropped as it waits.
//!
//! ```ignore
//! let spool = Spool::new();
//! rows[at].send().await;   // may drop `spool` here, though it is forgotten below
//! ```

use super::Lowering;
use crate::lower::builder::Builder;
use sysm_calculus::{DefId, Expr, Name};

const PLAIN_UNWINDING: &str = "no destructor panics, and no dependency that is not read catches a callback's panic";

impl<'p> Lowering<'p> {
    /// Writes steps that may be left half way.
    pub(super) fn with_cleanup(&mut self, write: impl FnOnce(&mut Builder<'p>) -> Expr) -> Expr {
        if self.uses.is_some() || !self.ownership.owns_anything() {
            return write(&mut self.out);
        }
        if !self.tree.id.is_model {
            self.assume_plain_unwinding();
        }
        let (body, outer) = (self.out.branch(write), self.out.open());
        self.drop_down_to(0);
        let cleanup = self.out.close(outer, Expr::UNIT);
        self.out.try_(body, cleanup)
    }

    /// Writes a call that does not wait. Without a `callee`, it may panic whatever it runs.
    pub(super) fn calling(&mut self, callee: Option<DefId>, write: impl FnOnce(&mut Builder<'p>) -> Expr) -> Expr {
        let may_panic = || callee.map_or_else(|| self.program.unwinds(), |it| self.program.may_panic(it));
        if self.uses.is_none() && self.ownership.owns_anything() && may_panic() {
            self.with_cleanup(write)
        } else {
            write(&mut self.out)
        }
    }

    pub(super) fn panic(&mut self, others: Vec<Expr>, message: Vec<Expr>) -> Expr {
        self.calling(None, |out| out.panic(others, message))
    }

    pub(super) fn maybe_panic(&mut self) {
        self.calling(None, |out| {
            out.maybe_panic();
            Expr::UNIT
        });
    }

    pub(super) fn assume_plain_unwinding(&mut self) {
        if self.program.unwinds() {
            self.out.assume(Name::new(PLAIN_UNWINDING));
        }
    }
}
