//! The workspace's code that a `Waker` can run through its table of functions.
//!
//! ```ignore
//! static TABLE: RawWakerVTable = RawWakerVTable::new(copy, ring, ring, release);
//! waker.wake_by_ref();   // may call `ring`
//! ```

use super::Program;
use super::builder::Builder;
use super::callbacks::Callback;
use crate::query::ItemsExt;
use std::cell::OnceCell;
use sysm_calculus::Name;
use sysm_semantics::names::{HoleKind, Named};
use sysm_semantics::types::tree::{Callee, Coercion, ExprKind, FnRef};
use sysm_semantics::types::{Ty, TyKind};

const TABLE: &str = "RawWakerVTable";

/// What each function of a table is for, in the order in which they are given.
const USES: [&str; 4] = ["clone", "wake", "wake_by_ref", "drop"];

/// The functions of the workspace's tables, each with its use.
#[derive(Default)]
pub(super) struct WakerTables(OnceCell<Vec<(&'static str, Callback)>>);

impl Program {
    /// What this use of a value may call, if the value is a `Waker`.
    pub(super) fn waker_callbacks(&self, ty: Ty, usage: &str) -> Vec<Callback> {
        if !self.is_waker(ty) {
            return Vec::new();
        }
        let is_used = |own: &str| own == usage || usage == "clone_from" && matches!(own, "clone" | "drop");
        let functions = self.cache.wakers.0.get_or_init(|| self.table_functions());
        functions.iter().filter(|it| is_used(it.0)).map(|it| it.1).collect()
    }

    pub(super) fn is_waker(&self, ty: Ty) -> bool {
        matches!(ty.peel_refs().kind(), TyKind::Adt(it, _) if self.items().is_std(it, &["Waker"]))
    }

    fn table_functions(&self) -> Vec<(&'static str, Callback)> {
        // Few workspaces have one, and to look for it is to type every body.
        if !self.is_spelt(TABLE) {
            return Vec::new();
        }
        let items = self.items();
        let makers = items.patterns().find(&format!("std::task::{TABLE}::new"));
        let is_maker = |function: &FnRef| makers.contains(&Named::Item(function.item));
        let crates = items.workspace().crates().filter(|&krate| self.facts.is_own_crate(krate));
        let mut holes = crates.flat_map(|krate| items.holes(items.root(krate)));
        let mut has_unread = holes.any(|it| !matches!(it.kind, HoleKind::Derive(_)));
        let mut found = Vec::new();
        for item in self.facts.workspace_bodies() {
            let body = self.types.body(item);
            has_unread |= body.is_none();
            for (body, expr) in body.iter().flat_map(|body| body.exprs.iter().map(move |expr| (body, expr))) {
                match &expr.kind {
                    ExprKind::Call { callee: Callee::Fn(function), args, .. } if is_maker(function) => {
                        found.extend(USES.into_iter().zip(args).map(|(usage, &given)| match body[given].kind {
                            ExprKind::Coerce(Coercion::FnPointer, function) => {
                                (usage, Callback::Call(body[function].ty))
                            }
                            _ => (usage, Callback::Call(body[given].ty)),
                        }));
                    }
                    ExprKind::Fn(function) => has_unread |= is_maker(function),
                    ExprKind::Unknown { .. } | ExprKind::Call { callee: Callee::Unknown { .. }, .. } => {
                        has_unread = true
                    }
                    _ => {}
                }
            }
        }
        let unread = Callback::Unknown(Name::new("a `Waker` may have a table of functions that could not be read"));
        found.extend(USES.into_iter().filter(|_| has_unread).map(|usage| (usage, unread)));
        found
    }
}

impl Builder<'_> {
    /// For a use of a value that may be a `Waker`.
    pub fn assume_plain_waker(&mut self, ty: Ty) {
        if self.program.is_waker(ty) {
            self.assume(Name::new(
                "a `Waker` from outside the workspace's source does nothing that an invariant speaks of",
            ));
        }
    }
}
