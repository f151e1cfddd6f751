//! Names that only wasmtime's binding generators define, and no model does. Most are plain data, or only link it.

use super::Inference;
use crate::names::{Hole, HoleKind, ItemId, ItemKind, Items, Namespace};
use crate::types::Intrinsic;
use crate::types::Ty;
use crate::types::tree::{Callee, ExprId, ExprKind, FnRef};
use sysm_calculus::Name;
use sysm_syntax::{Loc, ast};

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

    /// What `Host::method(..)` may call where the trait is generated: that method of any impl of such a trait.
    pub(super) fn generated_method(&self, written: &ast::QPath) -> Option<Callee> {
        let (types, items) = (self.types, &self.types.items);
        let name = written.path.last_name()?;
        let path = written.qself.as_ref().map_or(Some(&written.path), |qself| qself.as_trait.as_ref())?;
        items.resolve(self.scope, path, Namespace::Type).err()?.hole.filter(|hole| is_bindings(items, hole))?;
        let is_generated = |&it: &ItemId| {
            items[it].kind == ItemKind::Impl
                && items.impl_header(it).is_some_and(|header| header.of_trait.is_some())
                && items.impl_trait(it).is_none()
        };
        let impls = items.descendants(items.root(items[self.id.item].krate)).into_iter().filter(is_generated);
        let methods = impls.filter_map(|it| items.member(it, name, Namespace::Value));
        let candidates: Vec<FnRef> =
            methods.map(|item| FnRef { item, args: types.identity(item).map(|_| Ty::unknown()) }).collect();
        (!candidates.is_empty()).then_some(Callee::Guess { name, candidates })
    }

    pub(super) fn generated_value(&mut self, operands: Vec<ExprId>, loc: Loc) -> ExprId {
        let ty = self.fresh();
        self.push(ExprKind::Intrinsic(Intrinsic::Any, operands), ty, loc)
    }
}
