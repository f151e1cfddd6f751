//! The names that wasmtime's `bindgen!` and wiggle's macros define beyond what their models do.
//!
//! ```ignore
//! wasmtime::component::bindgen!("plugin");
//! Plugin::add_to_linker(&mut linker, get)?; // not modelled, but known only to link
//! ```

use crate::names::{Hole, HoleKind, Items, Namespace, Scope};
use sysm_calculus::Name;
use sysm_syntax::ast;

/// Each generator's crate and macro.
const GENERATORS: [(&str, &str); 3] =
    [("wasmtime", "bindgen"), ("wiggle", "from_witx"), ("wiggle", "wasmtime_integration")];

/// What a path into generated code is known to name.
#[derive(PartialEq, Eq)]
pub enum Generated {
    /// A constructor, a constant, or a function that only builds a value or links.
    Inert,
    /// The method of this name in a trait that the host implements.
    TraitMethod(Name),
}

/// What an unresolved path names, if it leads into the output of a generator.
pub fn generated(items: &Items, scope: Scope, written: &ast::QPath, namespace: Namespace) -> Option<Generated> {
    let is_generated = |path, namespace| {
        let hole = items.resolver().resolve(scope, path, namespace).err().and_then(|unresolved| unresolved.hole);
        hole.is_some_and(|hole| is_generator(items, &hole))
    };
    let name = written.path.last_name()?;
    if written.qself.is_none() && is_inert(name.as_str()) && is_generated(&written.path, namespace) {
        return Some(Generated::Inert);
    }
    let of_trait = written.qself.as_ref().map_or(Some(&written.path), |qself| qself.as_trait.as_ref())?;
    is_generated(of_trait, Namespace::Type).then_some(Generated::TraitMethod(name))
}

fn is_inert(name: &str) -> bool {
    let is_linker = name.starts_with("add_") && name.contains("to_linker");
    name.starts_with(char::is_uppercase) || is_linker || matches!(name, "all" | "empty")
}

fn is_generator(items: &Items, hole: &Hole) -> bool {
    let HoleKind::Macro(call) = &hole.kind else { return false };
    let workspace = items.workspace();
    let called = items.resolver().resolve(items[hole.within].scope(), &call.path, Namespace::Macro);
    let is_called = |(krate, name): &(&str, &str)| {
        call.path.last_name().is_some_and(|it| it == *name) && workspace.crates_named(Name::new(krate)).next().is_some()
    };
    !called.is_ok_and(|it| workspace.is_member(items[it.item].krate)) && GENERATORS.iter().any(is_called)
}
