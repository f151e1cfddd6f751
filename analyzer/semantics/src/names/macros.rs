//! Which macro a name means, and what built-in macros may ask of the place where they are used.
//!
//! ```ignore
//! macro_rules! twice { .. } twice!(1); // found by textual scope
//! log::info!("up");                    // found by path, and replaced by its model
//! ```

use super::collect::DeclSite;
use super::item::TableId;
use super::multimap::MultiMap;
use super::resolve::{PathUse, crate_of_key};
use super::table::Entry;
use super::{Component, CrateId, Item, ItemId, ItemKind, Items, Namespace, Scope};
use crate::Memo;
use std::path::Path;
use sysm_calculus::{FileId, Name};
use sysm_syntax::{CrateKey, Derive, Dialect, Macro, MacroHost, MacroWork, Sources, SyntaxError, Tokens, ast};

/// Finds and expands macros.
pub type Macros<'a> = Component<'a, MacrosState>;

#[derive(Default)]
pub struct MacrosState {
    /// A macro that has none is procedural, and has no model.
    definitions: Memo<ItemId, MacroDef>,
    models: Memo<(CrateId, Name), Option<ItemId>>,
    /// What each crate names in `#[macro_use] extern crate`.
    macro_use_crates: MultiMap<CrateId, CrateId>,
    /// Each crate's modules that start with `#![macro_use]`.
    macro_use_modules: MultiMap<CrateId, TableId>,
}

#[derive(Clone)]
pub(super) enum MacroDef {
    Call(Macro),
    Derive(Derive),
}

impl Macros<'_> {
    pub(super) fn declare_rules(&self, id: ItemId, at: &mut DeclSite) {
        let Item { krate, name, syntax: Some(syntax), .. } = &self[id] else { return };
        if let Some(rules) = Macro::define(syntax, CrateKey(krate.0), self.files.dialect(*krate).edition) {
            self.state.definitions.set(id, MacroDef::Call(rules));
        }
        at.scope.macros = Some(id);
        if syntax.attr("macro_export").is_some() {
            self.add_entry(self.partial_table(self.root(*krate)), *name, Entry::Exported(id));
        }
    }

    /// Declares the macro that a function of a procedural macro crate is, if it is one.
    pub(super) fn declare_procedural(&self, function: ItemId, table: TableId) {
        let Item { krate, name, .. } = self[function];
        let name = self[function].attrs().iter().find_map(|attr| match attr.path.last_name()?.as_str() {
            "proc_macro" | "proc_macro_attribute" => Some(name),
            "proc_macro_derive" => attr.list().first()?.path.last_name(),
            _ => None,
        });
        if let Some(name) = name {
            self.add_entry(table, name, Entry::Exported(self.add_macro(krate, name)));
        }
    }

    fn add_macro(&self, krate: CrateId, name: Name) -> ItemId {
        self.add_item(Item { parent: Some(self.root(krate)), ..Item::bare(ItemKind::Macro, name, krate) })
    }

    pub(super) fn add_macro_use_crate(&self, user: CrateId, krate: CrateId) {
        self.state.macro_use_crates.push(user, krate);
    }

    pub(super) fn missing_macro_use(&self, user: CrateId) -> Option<CrateId> {
        self.state.macro_use_crates.get(user).into_iter().find(|&it| self.is_missing(it))
    }

    pub(super) fn add_macro_use_module(&self, krate: CrateId, table: TableId) {
        self.state.macro_use_modules.push(krate, table);
    }

    pub(super) fn definition(&self, item: ItemId) -> Option<MacroDef> {
        self.state.definitions.get(item)
    }

    /// The built-in macro, or the model, that stands in for `module::name`.
    pub(super) fn modelled(&self, module: ItemId, name: Name) -> Option<ItemId> {
        let Item { krate, parent, .. } = self[module];
        if krate.is_std() {
            // `std::pin::pin` is a macro and `std::fmt::Debug` a derive, but `std::fs::write` is only a function.
            let builtin = self.model(CrateId::STD, name)?;
            let is_function =
                parent.is_some() && self.resolver().lookup(module, name, Namespace::Value, None).is_some();
            return (!is_function).then_some(builtin);
        }
        let model = (parent.is_none() && !self.is_missing(krate)).then(|| self.model(krate, name))??;
        // A member that only shares a library's name means its own rules.
        let own = || self.resolver().declared(self.partial_table(module), name, Namespace::Macro);
        let own = self.workspace.is_member(krate).then(own).flatten();
        own.is_none_or(|own| self.definition(own.item).is_none()).then_some(model)
    }

    /// The macro or derive that the compiler, for std, or a model supplies under a name.
    fn model(&self, krate: CrateId, name: Name) -> Option<ItemId> {
        self.state.models.get_or((krate, name), || {
            let library = (!krate.is_std()).then(|| self[self.root(krate)].name);
            let call = library.map_or_else(|| Macro::builtin(name), |it| Macro::model(it, name, CrateKey(krate.0)));
            let definition = call.map(MacroDef::Call).or_else(|| Derive::find(library, name).map(MacroDef::Derive))?;
            let id = self.add_macro(krate, name);
            self.state.definitions.set(id, definition);
            Some(id)
        })
    }

    pub(super) fn textual(&self, scope: Scope, name: Name) -> Option<ItemId> {
        std::iter::successors(scope.macros, |&later| self[later].scope.macros).find(|&item| self[item].name == name)
    }

    /// A macro by its bare name, other than by textual scope.
    ///
    /// A glob may not hide a macro of a prelude, so the globs, which can lead to reading whole crates, come last.
    pub(super) fn path_based(&self, scope: Scope, name: Name) -> Option<ItemId> {
        let tables = || self.tables_around(scope.table);
        let named = |table| {
            let mut entries = self.table(table).entries_named(name).into_iter();
            entries.find_map(|entry| Some(self.resolver().binding(entry, Namespace::Macro)?.item))
        };
        let viewer = Some(self.module_of(scope));
        let globbed = |table| match self.resolver().declared(table, name, Namespace::Macro) {
            Some(binding) => Some(binding.item),
            None => self.resolver().globbed(table, name, Namespace::Macro, viewer),
        };
        let prelude = || self.in_prelude(self.crate_of(scope), name);
        let imported = |table| named(table).map(Some).or_else(|| self.missing_import(table, name).map(|_| None));
        tables().find_map(imported).unwrap_or_else(|| prelude().or_else(|| tables().find_map(globbed)))
    }

    fn in_prelude(&self, user: CrateId, name: Name) -> Option<ItemId> {
        let builtin = self.model(CrateId::STD, name);
        let sources = self.state.macro_use_crates.get(user);
        let roots = || sources.iter().rev().map(|&krate| self.root(krate));
        // A modelled library has no macro of a built-in's name, which saves reading it to find that out.
        let may_define = |&root: &ItemId| builtin.is_none() || Macro::modelled(self[root].name).is_empty();
        let read =
            || roots().filter(may_define).find_map(|root| self.resolver().lookup(root, name, Namespace::Macro, None));
        roots().find_map(|root| self.modelled(root, name)).or_else(read).or(builtin)
    }

    pub(super) fn find(&self, scope: Scope, path: &ast::Path) -> Option<ItemId> {
        let found = self.resolver().follow(scope, path, Namespace::Macro, PathUse::Macro).ok();
        found.map(|target| target.item).filter(|&item| self[item].kind == ItemKind::Macro).or_else(|| {
            let ident = path.as_ident()?;
            // Under `#[macro_export(local_inner_macros)]` a bare name means one of the defining crate.
            let inner = |key| self.resolver().lookup(self.root(crate_of_key(key)), ident.name, Namespace::Macro, None);
            ident.mark.krate().and_then(inner).or_else(|| self.in_macro_use_module(self.crate_of(scope), ident.name))
        })
    }

    /// A macro of a file that starts with `#![macro_use]`, which cannot be known before that file is read.
    fn in_macro_use_module(&self, krate: CrateId, name: Name) -> Option<ItemId> {
        self.collector().read_modules(krate);
        let tables = self.state.macro_use_modules.get(krate);
        let at_end = |table| Scope { table, macros: self.table(table).last_macro.get() };
        tables.into_iter().find_map(|table| self.textual(at_end(table), name))
    }

    /// One step of expansion.
    pub fn expand(&self, scope: Scope, call: &ast::MacroCall, work: &MacroWork) -> Result<Tokens, SyntaxError> {
        let called = self.fixpoint(|| self.find(scope, &call.path)).ok_or_else(|| self.not_found(scope, call))?;
        self.apply(called, scope, call, work)
    }

    pub(super) fn apply(
        &self,
        called: ItemId,
        scope: Scope,
        call: &ast::MacroCall,
        work: &MacroWork,
    ) -> Result<Tokens, SyntaxError> {
        match self.definition(called) {
            Some(MacroDef::Call(rules)) => rules.expand(call, &CallContext { items: self, scope }, work),
            _ => Err(SyntaxError::new(format!("`{}!` is a procedural macro, which is never run", call.path), call.loc)),
        }
    }

    pub(super) fn not_found(&self, scope: Scope, call: &ast::MacroCall) -> SyntaxError {
        let cause = self.missing_macro(scope, &call.path).map(|it| format!(": {}", self.absence(it)));
        SyntaxError::new(format!("cannot find the macro `{}!`{}", call.path, cause.unwrap_or_default()), call.loc)
    }
}

/// Where a macro is called.
struct CallContext<'a> {
    items: &'a Items,
    scope: Scope,
}

impl MacroHost for CallContext<'_> {
    fn dialect(&self) -> &Dialect {
        self.items.files.dialect(self.items.crate_of(self.scope))
    }

    fn sources(&self) -> &Sources {
        self.items.sources()
    }

    fn resolve(&self, path: &ast::Path) -> Option<Macro> {
        let macros = self.items.macros();
        match macros.definition(macros.fixpoint(|| macros.find(self.scope, path))?)? {
            MacroDef::Call(rules) => Some(rules),
            MacroDef::Derive(_) => None,
        }
    }

    fn env(&self, name: &str) -> Option<String> {
        let krate = self.items.workspace.krate(self.items.crate_of(self.scope));
        let version = |index| krate.package.version.split(['.', '-', '+']).nth(index).map(str::to_owned);
        match name {
            "CARGO_MANIFEST_DIR" => Some(krate.package.folder().to_string_lossy().into_owned()),
            "CARGO_CRATE_NAME" => Some(krate.name.to_string()),
            "CARGO_PKG_NAME" => Some(krate.package.name.clone()),
            "CARGO_PKG_VERSION" => Some(krate.package.version.clone()),
            "CARGO_PKG_VERSION_MAJOR" => version(0),
            "CARGO_PKG_VERSION_MINOR" => version(1),
            "CARGO_PKG_VERSION_PATCH" => version(2),
            _ => None,
        }
    }

    fn include(&self, path: &Path) -> Result<FileId, String> {
        self.items.files.load(path)
    }

    fn module_path(&self) -> String {
        self.items.path(self.items.module_of(self.scope))
    }
}
