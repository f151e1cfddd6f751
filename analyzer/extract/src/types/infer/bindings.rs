//! Names that only wasmtime's binding generators define, and no model does. Most are plain data, or only link it.

use super::Inference;
use crate::catalogue::Intrinsic;
use crate::names::{Hole, HoleKind, Items, Namespace};
use crate::syntax::{Loc, ast};
use crate::types::tree::{ExprId, ExprKind};
use sysm_calculus::Name;

const GENERATORS: [(&str, &str); 3] =
    [("wasmtime", "bindgen"), ("wiggle", "from_witx"), ("wiggle", "wasmtime_integration")];

fn is_bindings(items: &Items, hole: &Hole) -> bool {
    let HoleKind::Macro(call) = &hole.kind else { return false };
    let workspace = items.workspace();
    let scope = items[hole.within].scope();
    let is_own =
        items.resolve(scope, &call.path, Namespace::Macro).is_ok_and(|it| workspace.is_member(items[it.item].krate));
    let is_generator = |(krate, name): &(&str, &str)| {
        call.path.last_name().is_some_and(|it| it == *name) && workspace.crates_named(Name::new(krate)).next().is_some()
    };
    !is_own && GENERATORS.iter().any(is_generator)
}

impl Inference<'_> {
    /// Whether an unresolved path names a generated constructor, constant or function that only builds or links.
    pub(super) fn is_generated_and_quiet(&self, written: &ast::QPath, namespace: Namespace) -> bool {
        let items = &self.types.items;
        let Err(unresolved) = items.resolve(self.scope, &written.path, namespace) else { return false };
        let name = written.path.last_name().unwrap_or_default().as_str();
        let is_quiet = name.starts_with(char::is_uppercase)
            || name.starts_with("add_") && name.contains("to_linker")
            || matches!(name, "all" | "empty");
        written.qself.is_none() && is_quiet && unresolved.hole.is_some_and(|hole| is_bindings(items, &hole))
    }

    pub(super) fn generated_value(&mut self, operands: Vec<ExprId>, loc: Loc) -> ExprId {
        let ty = self.fresh();
        self.push(ExprKind::Intrinsic(Intrinsic::Any, operands), ty, loc)
    }
}
