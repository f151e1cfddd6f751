//! wasmtime's macros that generate Rust from an interface: `bindgen!` for WIT, and wiggle's `from_witx!` for witx.

mod bindgen;
mod codegen;
mod wit;
mod witx;

use super::{Engine, Library};
use crate::expand::Definition::Procedural;
use crate::tokens::*;

pub(super) const ENGINE: Engine = Engine {
    libraries: &[
        Library { crates: COMPONENT_MACRO, macros: &[("bindgen", Procedural(bindgen::expand))], ..Library::EMPTY },
        Library { crates: &["wiggle_macro"], macros: &[("from_witx", Procedural(witx::expand))], ..Library::EMPTY },
    ],
    ..Engine::EMPTY
};

const COMPONENT_MACRO: &[&str] = &["wasmtime_component_macro", "wasmtime_internal_component_macro"];

/// Far more than the standard interfaces have together.
const MAX_FILES: usize = 1000;

const UNMODELLED: &str = "generates it, and only part of what it generates is modelled";

/// The `key: value` options in a macro's braces.
fn options(braces: Cursor<'_>) -> impl Iterator<Item = (&'static str, Cursor<'_>)> {
    braces.split_commas().map(|mut entry| (entry.take_until(":").word(), entry.skipped()))
}
