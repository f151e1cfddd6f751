//! Patterns that name code: from what a path leads to, to the functions in it.

use super::{Matcher, Result};
use crate::engines::has_attribute;
use crate::query::{ItemsExt, only_items};
use crate::sandbox::is_ambiguous;
use indexmap::IndexSet;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_policy::{Located, Pattern, nearest};
use sysm_semantics::names::{Hole, HoleKind, ItemId, ItemKind, Items, Named};

/// Which of the functions in a module, type or crate a pattern stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    All,
    /// Those that are not private.
    Offered,
}

/// What some patterns name.
#[derive(Default)]
pub(super) struct Matched {
    pub functions: IndexSet<ItemId>,
    /// Statics, constants and fields.
    pub data: IndexSet<Named>,
    /// The modules, traits and impls that were searched.
    pub containers: IndexSet<ItemId>,
}

impl Matched {
    /// The functions, statics and constants.
    pub fn bodies(&self) -> impl Iterator<Item = ItemId> {
        self.functions.iter().copied().chain(only_items(self.data.iter().copied()))
    }

    /// The functions that are more than a trait's declaration.
    pub fn with_bodies(&self, items: &Items) -> impl Iterator<Item = ItemId> {
        let is_declaration =
            |it: ItemId| !items.has_body(it) && items.is(items[it].parent.unwrap_or(it), ItemKind::Trait);
        self.functions.iter().copied().filter(move |&function| !is_declaration(function))
    }

    /// Unread source that may hold more functions.
    pub fn holes(&self, items: &Items) -> impl Iterator<Item = Rc<Hole>> {
        let holes = self.containers.iter().flat_map(|&container| items.own_holes(container));
        holes.filter(|hole| !matches!(hole.kind, HoleKind::Derive(_)))
    }
}

impl Matcher<'_> {
    pub(super) fn all_code(&mut self, patterns: &[Located<Pattern>], reach: Reach) -> Result<Matched> {
        let mut all = Matched::default();
        for pattern in patterns {
            let code = self.code(pattern, reach)?;
            all.functions.extend(code.functions);
            all.data.extend(code.data);
            all.containers.extend(code.containers);
        }
        Ok(all)
    }

    /// Reports the pattern if it names nothing.
    pub(super) fn code(&mut self, pattern: &Located<Pattern>, reach: Reach) -> Result<Matched> {
        let mut code = Matched::default();
        let (path, found) = match &pattern.value {
            Pattern::Attribute(path) => return Ok(self.marked(pattern, path, reach)),
            Pattern::Item(item) => (item.path.as_str(), self.items.patterns().find(&item.path)),
            Pattern::Read { path, .. } | Pattern::Write { path } => (path.as_str(), self.items.patterns().find(path)),
            Pattern::GuestName(name) => (name.as_str(), self.crate_spelt_as_package(name)),
            Pattern::Builtin { name, .. } => {
                self.refuse_ambiguous(pattern, name)?;
                return Err(self.policy.error(pattern.place, format!("`{name}` is an action; this key names code")));
            }
        };
        // `a::*` is all that `a` holds, so it leaves out the same private helpers.
        let is_open = matches!(path.rsplit("::").next(), Some("*" | "**"));
        for &named in &found {
            match named {
                Named::Item(item) if is_open && self.items[item].kind != ItemKind::Module => {
                    self.offer(item, reach, &mut code)
                }
                Named::Item(item) => self.gather(item, reach, &mut code),
                Named::Field(..) => code.data.extend([named]),
            }
        }
        if found.is_empty() {
            self.report_nothing(pattern, path);
        } else if code.functions.is_empty() && code.data.is_empty() && code.holes(self.items).next().is_none() {
            let kind = if reach == Reach::All { "function" } else { "function that is not private" };
            self.report(pattern, format!("`{}` holds no {kind}", pattern.value), Vec::new());
        }
        Ok(code)
    }

    pub(super) fn refuse_ambiguous(&self, pattern: &Located<Pattern>, name: &str) -> Result<()> {
        if !is_ambiguous(self.items.workspace(), name) {
            return Ok(());
        }
        let message = format!("`{name}` is both an action and a crate; write `action {name}` or `{name}::**`");
        Err(self.policy.error(pattern.place, message))
    }

    pub(super) fn crate_spelt_as_package(&self, name: &str) -> Vec<Named> {
        let crates = self.items.workspace().crates_named(Name::new(&name.replace('-', "_")));
        crates.map(|id| Named::Item(self.items.root(id))).collect()
    }

    /// Adds an item that is not named itself, but stands in something that is.
    fn offer(&self, item: ItemId, reach: Reach, code: &mut Matched) {
        let is_private = || self.items.is_body_owner(item) && self.items.is_private(item);
        if reach == Reach::All || !(self.items[item].is_derived || is_private()) {
            self.gather(item, reach, code);
        }
    }

    pub(super) fn gather(&self, item: ItemId, reach: Reach, code: &mut Matched) {
        let items = self.items;
        let inside: Vec<ItemId> = match items[item].kind {
            ItemKind::Function | ItemKind::Static | ItemKind::Const => return self.gather_value(item, reach, code),
            ItemKind::Macro | ItemKind::Variant | ItemKind::TypeAlias => return,
            _ if !code.containers.insert(item) => return,
            ItemKind::Module => items.children(item).iter().copied().chain(self.reexports(item)).collect(),
            ItemKind::Impl | ItemKind::Trait => items.children(item).to_vec(),
            ItemKind::Struct | ItemKind::Enum | ItemKind::Union | ItemKind::Primitive => items.impls().on_type(item),
        };
        ensure_sufficient_stack(|| inside.into_iter().for_each(|inner| self.offer(inner, reach, code)));
    }

    fn gather_value(&self, item: ItemId, reach: Reach, code: &mut Matched) {
        let is_new = match self.items[item].kind {
            ItemKind::Function => code.functions.insert(item),
            _ => code.data.insert(Named::Item(item)),
        };
        if is_new && reach == Reach::All && self.items.in_workspace(item) {
            let nested = self.items.descendants(item).into_iter().filter(|&it| self.items[it].parent == Some(item));
            nested.for_each(|inner| self.gather(inner, reach, code));
        }
        if reach == Reach::Offered {
            code.functions.extend(self.items.overrides(item));
        }
    }

    /// What a module offers under its own path though it is defined elsewhere in the workspace.
    fn reexports(&self, module: ItemId) -> Vec<ItemId> {
        let items = self.items;
        if !items.in_workspace(module) {
            return Vec::new();
        }
        let path = items.path(module) + "::*";
        let inside = path.split_once("::").map_or("*", |(_, inside)| inside);
        let found = only_items(items.patterns().find_in(items[module].krate, inside));
        found.filter(|&item| items[item].parent != Some(module) && items.in_workspace(item)).collect()
    }

    fn marked(&mut self, pattern: &Located<Pattern>, path: &str, reach: Reach) -> Matched {
        let (items, mut code) = (self.items, Matched::default());
        let all = items.workspace_items();
        for &item in all.iter().filter(|&&item| has_attribute(items, item, path)) {
            if matches!(items[item].kind, ItemKind::Function | ItemKind::Impl | ItemKind::Module) {
                self.gather_marked(item, reach, &mut code);
            }
        }
        if code.functions.is_empty() {
            let written = all.iter().flat_map(|&item| items[item].attrs()).map(|attr| format!("#[{}]", attr.path));
            let written: IndexSet<String> = written.collect();
            let near = nearest(&pattern.to_string(), written.iter().map(String::as_str));
            self.report(pattern, format!("no function of the workspace is under `{}`", pattern.value), near);
        }
        code
    }

    /// Only what is written inside the item: an attribute does not see impls or re-exported functions elsewhere.
    fn gather_marked(&self, marked: ItemId, reach: Reach, code: &mut Matched) {
        let items = self.items;
        let is_nested = |item: ItemId| items.ancestors(item).skip(1).any(|it| items[it].kind == ItemKind::Function);
        for item in items.descendants(marked) {
            let is_wanted = item == marked || reach == Reach::All || !(items.is_private(item) || is_nested(item));
            match items[item].kind {
                ItemKind::Function if is_wanted => code.functions.extend([item]),
                ItemKind::Module | ItemKind::Impl => code.containers.extend([item]),
                _ => {}
            }
        }
    }
}
