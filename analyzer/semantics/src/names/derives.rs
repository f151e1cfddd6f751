//! The impls that derives make. Each derive is expanded when one of its traits is first wanted.

use super::item::TableId;
use super::macros::Definition;
use super::{CrateId, Hole, HoleKind, Item, ItemId, ItemKind, Items};
use std::cell::Cell;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::{CrateKey, Derive, Loc, ast};

/// One entry of a type's `#[derive(..)]` that has a model.
pub(super) struct Derivation {
    derive: Derive,
    name: Name,
    loc: Loc,
    /// The crate in which the derive was found.
    provider: CrateId,
    is_expanded: Cell<bool>,
}

impl Items {
    /// Adds to the index the impls of the wanted derives of a type.
    pub(super) fn expand_derives(&self, adt: ItemId, is_wanted: impl Fn(Derive) -> bool) {
        let Item { krate, scope, syntax: Some(syntax), parent: Some(parent), .. } = &self[adt] else { return };
        for derivation in self.derivations(adt).iter() {
            if !is_wanted(derivation.derive) || derivation.is_expanded.replace(true) {
                continue;
            }
            let runtime = self.runtime_of(derivation, *krate);
            match derivation.derive.expand(syntax, derivation.loc, runtime, self.dialect(*krate)) {
                Ok(made) => {
                    for made in made.into_iter().filter(|made| matches!(made.kind, ast::ItemKind::Impl(_))) {
                        let item = Item { is_derived: true, ..self.item_of(ItemKind::Impl, made, *parent, *scope) };
                        let id = self.add_item(item);
                        self.state(*krate).impls.borrow_mut().all.push(id);
                    }
                }
                Err(error) => self.add_hole(HoleKind::Derive(derivation.name), adt, derivation.loc, error.message),
            }
        }
    }

    /// Finds a type's derives, and leaves a hole for each that has no model.
    pub(super) fn derivations(&self, adt: ItemId) -> Rc<[Derivation]> {
        self.derives.get_or(adt, || {
            let paths = self[adt].syntax.as_ref().map(ast::Item::derives).unwrap_or_default();
            paths.iter().filter_map(|path| self.derivation(adt, path)).collect()
        })
    }

    fn derivation(&self, adt: ItemId, path: &ast::Path) -> Option<Derivation> {
        let (name, scope) = (path.last_name()?, self[adt].scope);
        let found = self.settled(|| match path.as_ident() {
            Some(ident) => self.scoped_macro(scope, ident.name),
            None => self.find_macro(scope, path),
        });
        if let Some(found) = found
            && let Some(Definition::Derive(derive)) = self.macro_definition(found)
        {
            let provider = self[found].krate;
            return Some(Derivation { derive, name, loc: path.loc, provider, is_expanded: Cell::new(false) });
        }
        let reason = format!("`#[derive({path})]` is a procedural macro, which is never run");
        self.add_hole(HoleKind::Derive(name), adt, path.loc, reason);
        None
    }

    /// A derive with no model that may be where a name comes from. Such a name extends that of the type, as
    /// `ConfigBuilder` does, or stands in one of its attributes.
    pub(super) fn derive_that_may_define(&self, name: Name, table: TableId) -> Option<Rc<Hole>> {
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
    fn runtime_of(&self, derivation: &Derivation, user: CrateId) -> CrateKey {
        let is_runtime = |&krate: &CrateId| self[self.root(krate)].name == derivation.derive.runtime();
        let krate = match derivation.provider {
            provider if provider.is_std() => return CrateKey::STD,
            provider if is_runtime(&provider) => provider,
            provider => self.workspace.with_dependencies(user).into_iter().find(is_runtime).unwrap_or(provider),
        };
        CrateKey(krate.0)
    }
}
