//! Names that lead into a dependency that could not be had.
//!
//! ```ignore
//! use gone::println; // hides std's
//! use gone::*;       // may bring any name
//! ```

use super::item::TableId;
use super::table::Entry;
use super::{CrateId, ItemId, Items, Namespace, Scope};
use std::collections::BTreeSet;
use sysm_calculus::Name;
use sysm_syntax::ast;

impl Items {
    pub(super) fn is_missing(&self, krate: CrateId) -> bool {
        self.workspace.krate(krate).package.is_missing
    }

    /// Keeps the lookups below free in a run that lacks nothing.
    fn any_missing(&self) -> Option<()> {
        self.workspace.missing().first().map(drop)
    }

    /// Says that a crate is missing.
    pub fn absence(&self, krate: CrateId) -> String {
        format!("the dependency `{}` could not be had", self.workspace.krate(krate).package.name)
    }

    /// Says that a value of unknown type may be of a missing crate's, if the code that is checked needs any.
    pub fn missing_type(&self) -> Option<String> {
        self.any_missing()?;
        let lacks = self.workspace.selected().iter().flat_map(|&it| &self.workspace.krate(it).package.lacks);
        let names = Vec::from_iter(BTreeSet::from_iter(lacks.map(|name| format!("`{name}`")))).join(" or ");
        (!names.is_empty()).then(|| format!("a value's unknown type may be one of {names}, which could not be had"))
    }

    /// The missing crate that a table imports a name from.
    pub(super) fn missing_import(&self, table: TableId, name: Name) -> Option<CrateId> {
        self.any_missing()?;
        self.table(table).entries_named(name).into_iter().filter_map(Entry::try_as_import).find_map(|import| {
            let namespaces = [Namespace::Type, Namespace::Value, Namespace::Macro];
            namespaces.into_iter().all(|it| self.resolver().import_target(import, it).is_none()).then_some(())?;
            self.import(import).missing_crate.get()
        })
    }

    /// The missing crate that may supply a name which was not found in a table.
    pub(super) fn missing_supplier(&self, table: TableId, name: Name) -> Option<CrateId> {
        self.any_missing()?;
        let viewer = Some(self.module_of(Scope { table, macros: None }));
        self.resolver().with_globs(table, viewer).find_map(|(table, _)| {
            let own = Some(self[self.table(table).owner].krate).filter(|&it| self.is_missing(it));
            let globbed =
                || self.table(table).globs.borrow().iter().find_map(|&it| self.import(it).missing_crate.get());
            own.or_else(|| self.missing_import(table, name)).or_else(globbed)
        })
    }

    /// The missing crate that a macro, derive or attribute may come from, if it is not found.
    pub(crate) fn missing_macro(&self, scope: Scope, path: &ast::Path) -> Option<CrateId> {
        self.any_missing()?;
        self.fixpoint(|| {
            let by_name = || path.as_ident().and(self.macros().missing_macro_use(self.crate_of(scope)));
            self.resolver().missing_on_path(scope, path, Namespace::Macro)?.or_else(by_name)
        })
    }

    /// The missing crate from which one of an item's attributes may come.
    pub fn missing_attribute(&self, item: ItemId) -> Option<CrateId> {
        self.any_missing()?;
        let scope = self[item].scope;
        self[item].attrs().iter().find_map(|attr| match attr.path.as_ident() {
            // A glob is not taken to bring an attribute that the compiler or a derive has.
            Some(ident) if attr.is_understood() => {
                self.fixpoint(|| self.tables_around(scope.table).find_map(|it| self.missing_import(it, ident.name)))
            }
            _ => self.missing_macro(scope, &attr.path),
        })
    }

    /// The missing crate from which one of a type's derives or attributes may come.
    pub fn missing_macro_on(&self, adt: ItemId) -> Option<CrateId> {
        self.any_missing()?;
        let derives = self[adt].syntax.as_ref()?.derives();
        derives.iter().find_map(|it| self.missing_macro(self[adt].scope, it)).or_else(|| self.missing_attribute(adt))
    }
}
