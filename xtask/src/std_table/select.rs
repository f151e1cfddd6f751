//! Chooses what the table holds: all that a user can name, and all that those signatures mention.

use super::library::{Key, Library};
use super::print::Printer;
use rustdoc_types::{ItemEnum, Visibility};
use std::collections::BTreeSet;

/// Tens of thousands of processor intrinsics, and what only the compiler or nightly code uses.
const LEFT_OUT: &[&str] = &[
    "core::core_arch",
    "core::core_simd",
    "core::simd",
    "core::f16",
    "core::f128",
    "core::intrinsics::mir",
    "core::intrinsics::simd",
    "core::intrinsics::fallback",
    "core::num::imp",
    "core::unicode",
    "std::f16",
    "std::f128",
    "std::simd",
    "std::std_float",
];

#[derive(Default)]
pub struct Selection {
    pub items: BTreeSet<Key>,
    /// The modules that a user's path can go through, whose re-exports therefore count.
    pub open_modules: BTreeSet<Key>,
    pub impls: Vec<Key>,
}

pub fn select(library: &Library) -> Selection {
    let mut selection = Selection::default();
    for root in library.roots() {
        selection.expose(library, root);
    }
    let mut waiting = library.impls();
    loop {
        let before = selection.impls.len();
        waiting.retain(|&key| !selection.try_impl(library, key));
        if selection.impls.len() == before {
            return selection;
        }
    }
}

pub fn is_left_out(library: &Library, key: Key) -> bool {
    let path = library.path(key);
    LEFT_OUT
        .iter()
        .any(|module| path.strip_prefix(module).is_some_and(|rest| rest.is_empty() || rest.starts_with("::")))
}

impl Selection {
    /// Keeps something that a user can name.
    fn expose(&mut self, library: &Library, key: Key) {
        self.keep(library, key);
        let is_module = matches!(library.item(key).inner, ItemEnum::Module(_));
        if !is_module || !self.items.contains(&key) || !self.open_modules.insert(key) {
            return;
        }
        for child in library.children(key) {
            let item = library.item(child);
            let named = match &item.inner {
                _ if item.visibility != Visibility::Public => None,
                ItemEnum::Use(import) => import.id.and_then(|id| library.resolve(key.krate, id)),
                _ => item.name.as_ref().map(|_| child),
            };
            named.into_iter().for_each(|named| self.expose(library, named));
        }
    }

    fn keep(&mut self, library: &Library, key: Key) {
        if self.items.contains(&key) || is_left_out(library, key) {
            return;
        }
        let mut printer = Printer::new(library, key.krate, None);
        if printer.item(library.item(key)).is_some() {
            self.items.insert(key);
            printer.mentioned.into_iter().chain(library.parent(key)).for_each(|other| self.keep(library, other));
        }
    }

    /// Keeps an impl if its trait and types are kept.
    fn try_impl(&mut self, library: &Library, key: Key) -> bool {
        let ItemEnum::Impl(definition) = &library.item(key).inner else { return false };
        let mut printer = Printer::new(library, key.krate, None);
        // `From<!> for T` is only reserved: it never applies.
        let is_kept = printer.impl_subject(definition).is_some_and(|subject| !subject.ends_with("From<!> for T"))
            && printer.mentioned.iter().all(|other| self.items.contains(other))
            && printer.item(library.item(key)).is_some();
        if is_kept {
            self.impls.push(key);
            printer.mentioned.into_iter().for_each(|other| self.keep(library, other));
        }
        is_kept
    }
}
