//! The workspace's code that a `Waker` can run through its table of functions.
//!
//! ```ignore
//! static TABLE: RawWakerVTable = RawWakerVTable::new(copy, ring, ring, release);
//! waker.wake_by_ref();   // may call `ring`
//! ```

use super::Program;
use super::callbacks::Callback;
use crate::query::ItemsExt;
use std::cell::OnceCell;
use sysm_semantics::names::{ItemId, Named};
use sysm_semantics::types::tree::{Callee, Coercion, ExprKind};
use sysm_semantics::types::{Ty, TyKind};

const TABLE: &str = "RawWakerVTable";

/// What each function of a table is for, in the order in which they are given.
const USES: [&str; 4] = ["clone", "wake", "wake_by_ref", "drop"];

/// The functions of the workspace's tables, each with its use.
#[derive(Default)]
pub(super) struct WakerTables(OnceCell<Vec<(&'static str, Ty)>>);

impl Program {
    /// What this use of a value may call, if the value is a `Waker`.
    pub(super) fn waker_callbacks(&self, ty: Ty, usage: &str) -> Vec<Callback> {
        let is_waker = matches!(ty.peel_refs().kind(), TyKind::Adt(it, _) if self.items().is_std(it, &["Waker"]));
        if !is_waker {
            return Vec::new();
        }
        let is_used = |own: &str| own == usage || usage == "clone_from" && matches!(own, "clone" | "drop");
        let functions = self.cache.wakers.0.get_or_init(|| self.table_functions());
        functions.iter().filter(|it| is_used(it.0)).map(|it| Callback::Call(it.1)).collect()
    }

    fn table_functions(&self) -> Vec<(&'static str, Ty)> {
        let items = self.items();
        let names_table = |module: ItemId| {
            items
                .module_file(module)
                .and_then(|it| items.sources().file(it))
                .is_some_and(|it| it.text().contains(TABLE))
        };
        let mut crates = items.workspace().crates().filter(|&krate| self.facts.is_own_crate(krate));
        // Few workspaces have one, and to look for it is to type every body.
        if !crates.any(|krate| items.modules(krate).into_iter().any(names_table)) {
            return Vec::new();
        }
        let makers = items.patterns().find(&format!("std::task::{TABLE}::new"));
        let mut found = Vec::new();
        for body in self.facts.workspace_bodies().into_iter().filter_map(|item| self.types.body(item)) {
            for expr in &body.exprs {
                if let ExprKind::Call { callee: Callee::Fn(function), args, .. } = &expr.kind
                    && makers.contains(&Named::Item(function.item))
                {
                    found.extend(USES.into_iter().zip(args).map(|(usage, &given)| match body[given].kind {
                        ExprKind::Coerce(Coercion::FnPointer, function) => (usage, body[function].ty),
                        _ => (usage, body[given].ty),
                    }));
                }
            }
        }
        found
    }
}
