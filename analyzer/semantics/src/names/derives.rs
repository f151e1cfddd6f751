//! The impls that derives make. Each derive is expanded when one of its traits is first wanted.
//!
//! ```ignore
//! #[derive(Clone, Unmodelled)] // an `impl Clone for Config`, and a hole
//! struct Config;
//! ```

use super::item::TableId;
use super::macros::MacroDef;
use super::multimap::MultiMap;
use super::{Component, CrateId, Hole, HoleKind, Item, ItemId, ItemKind, TypeHead};
use crate::Memo;
use std::cell::Cell;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::{CrateKey, Derive, Loc, ast};

/// Expands derives.
pub type Derives<'a> = Component<'a, DerivesState>;

#[derive(Default)]
pub struct DerivesState {
    by_type: Memo<ItemId, Rc<[DeriveUse]>>,
    /// The structs, enums and unions of each crate.
    types: MultiMap<CrateId, ItemId>,
    /// For the name of a trait, how many of a crate's `types` have had their derives of it expanded.
    expanded: Memo<(CrateId, Name), usize>,
    /// The modules in which the derives that make inherent impls have been expanded.
    inherent: Memo<ItemId, ()>,
}

/// One entry of a type's `#[derive(..)]` that has a model.
pub(super) struct DeriveUse {
    derive: Derive,
    name: Name,
    loc: Loc,
    /// The crate in which the derive was found.
    provider: CrateId,
    is_expanded: Cell<bool>,
}

impl Derives<'_> {
    pub(super) fn add_type(&self, adt: ItemId) {
        self.state.types.push(self[adt].krate, adt);
    }

    /// Expands the derives that may give a type inherent methods. A derive on another type beside it may.
    pub(super) fn expand_inherent(&self, item: ItemId) {
        let expand = |adt| self.expand(adt, |derive| derive.is_inherent());
        match self[item].parent.filter(|&parent| self[parent].kind == ItemKind::Module) {
            Some(module) => self.state.inherent.get_or(module, || {
                self.children(module).iter().copied().filter(|&it| self[it].kind.is_adt()).for_each(expand)
            }),
            None => expand(item),
        }
    }

    /// Expands the derives that may implement a trait of this name for types with this head.
    pub(super) fn expand_for_trait(&self, krate: CrateId, of_trait: Name, head: TypeHead) {
        let expand = |adt| self.expand(adt, |derive| derive.traits().contains(&of_trait.as_str()));
        // A derived conversion may be from its type to another.
        if head == TypeHead::Any || of_trait == "From" || of_trait == "TryFrom" {
            let (types, done) = (self.state.types.get(krate), self.state.expanded.get((krate, of_trait)));
            self.state.expanded.set((krate, of_trait), types.len());
            types.into_iter().skip(done.unwrap_or(0)).for_each(expand);
        } else if let TypeHead::Item(item) = head
            && self[item].krate == krate
        {
            expand(item);
        }
    }

    /// Adds to the index the impls of the wanted derives of a type.
    pub(super) fn expand(&self, adt: ItemId, is_wanted: impl Fn(Derive) -> bool) {
        let Item { krate, scope, syntax: Some(syntax), parent: Some(parent), .. } = &self[adt] else { return };
        for used in self.of_type(adt).iter() {
            if !is_wanted(used.derive) || used.is_expanded.replace(true) {
                continue;
            }
            let runtime = self.runtime_of(used, *krate);
            match used.derive.expand(syntax, used.loc, runtime, self.files.dialect(*krate)) {
                Ok(made) => {
                    for made in made.into_iter().filter(|made| matches!(made.kind, ast::ItemKind::Impl(_))) {
                        let item = self.collector().new_item(ItemKind::Impl, made, *parent, *scope);
                        self.impls().add(self.add_item(Item { is_derived: true, ..item }));
                    }
                }
                Err(error) => self.add_hole(HoleKind::Derive(used.name), adt, used.loc, error.message),
            }
        }
    }

    /// Finds a type's derives, and leaves a hole for each that has no model.
    pub(super) fn of_type(&self, adt: ItemId) -> Rc<[DeriveUse]> {
        self.state.by_type.get_or(adt, || {
            let paths = self[adt].syntax.as_ref().map(ast::Item::derives).unwrap_or_default();
            paths.iter().filter_map(|path| self.resolve_derive(adt, path)).collect()
        })
    }

    fn resolve_derive(&self, adt: ItemId, path: &ast::Path) -> Option<DeriveUse> {
        let (name, scope) = (path.last_name()?, self[adt].scope);
        let found = self.fixpoint(|| match path.as_ident() {
            Some(ident) => self.macros().path_based(scope, ident.name),
            None => self.macros().find(scope, path),
        });
        if let Some(found) = found
            && let Some(MacroDef::Derive(derive)) = self.macros().definition(found)
        {
            let provider = self[found].krate;
            return Some(DeriveUse { derive, name, loc: path.loc, provider, is_expanded: Cell::new(false) });
        }
        let reason = match self.missing_macro(scope, path) {
            Some(krate) => format!("cannot find `#[derive({path})]`: {}", self.absence(krate)),
            None => format!("`#[derive({path})]` is a procedural macro, which is never run"),
        };
        self.add_hole(HoleKind::Derive(name), adt, path.loc, reason);
        None
    }

    /// A derive with no model that may be where a name comes from. Such a name extends that of the type, as
    /// `ConfigBuilder` does, or stands in one of its attributes.
    pub(super) fn hole_for(&self, name: Name, table: TableId) -> Option<Rc<Hole>> {
        let is_written = |attr: &ast::Attr| match &attr.args {
            ast::AttrArgs::List(tokens) => tokens.iter().any(|token| token.name() == Some(name)),
            _ => false,
        };
        let suggests_name = |item: &Item| {
            name.as_str().starts_with(item.name.as_str())
                || item.attrs().iter().any(|attr| !attr.path.is("derive") && is_written(attr))
        };
        let mut types = self.table(table).children.borrow().clone();
        types.retain(|&item| self[item].kind.is_adt() && !self[item].krate.is_std() && suggests_name(&self[item]));
        types.into_iter().flat_map(|adt| self.own_holes(adt)).find(|hole| matches!(hole.kind, HoleKind::Derive(_)))
    }

    /// The library that a derive's code names: the one nearest to the crate that uses it.
    fn runtime_of(&self, used: &DeriveUse, user: CrateId) -> CrateKey {
        let is_runtime = |&krate: &CrateId| self[self.root(krate)].name == used.derive.runtime();
        let krate = match used.provider {
            provider if provider.is_std() => return CrateKey::STD,
            provider if is_runtime(&provider) => provider,
            provider => self.workspace.with_dependencies(user).into_iter().find(is_runtime).unwrap_or(provider),
        };
        CrateKey(krate.0)
    }
}
