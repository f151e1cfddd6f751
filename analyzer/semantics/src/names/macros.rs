//! Which macro a name means, and what built-in macros may ask of the place where they are used.

use super::collect::Cursor;
use super::item::TableId;
use super::resolve::{PathUse, crate_of_key};
use super::table::Entry;
use super::{CrateId, Item, ItemId, ItemKind, Items, Memo, Namespace, Scope};
use std::path::Path;
use sysm_calculus::{FileId, Name};
use sysm_syntax::{CrateKey, Derive, Dialect, Macro, MacroHost, Sources, SyntaxError, Tokens, ast};

#[derive(Default)]
pub(super) struct Macros {
    /// A macro that has none is procedural, and has no model.
    definitions: Memo<ItemId, Definition>,
    models: Memo<(CrateId, Name), Option<ItemId>>,
}

#[derive(Clone)]
pub(super) enum Definition {
    Call(Macro),
    Derive(Derive),
}

impl Items {
    pub(super) fn declare_macro(&self, id: ItemId, at: &mut Cursor) {
        let Item { krate, name, syntax: Some(syntax), .. } = &self[id] else { return };
        if let Some(rules) = Macro::define(syntax, CrateKey(krate.0), self.dialect(*krate).edition) {
            self.macros.definitions.set(id, Definition::Call(rules));
        }
        at.scope.macros = Some(id);
        if syntax.attr("macro_export").is_some() {
            self.add_entry(self.open(self.root(*krate)), *name, Entry::Exported(id));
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
            let id = self.add_macro(krate, name, None);
            self.add_entry(table, name, Entry::Exported(id));
        }
    }

    fn add_macro(&self, krate: CrateId, name: Name, definition: Option<Definition>) -> ItemId {
        let id = self.add_item(Item { parent: Some(self.root(krate)), ..Item::bare(ItemKind::Macro, name, krate) });
        if let Some(definition) = definition {
            self.macros.definitions.set(id, definition);
        }
        id
    }

    pub(super) fn macro_definition(&self, item: ItemId) -> Option<Definition> {
        self.macros.definitions.get(item)
    }

    /// The built-in macro, or the model, that stands in for `module::name`.
    pub(super) fn modelled_macro(&self, module: ItemId, name: Name) -> Option<ItemId> {
        let Item { krate, parent, .. } = self[module];
        if krate.is_std() {
            // `std::pin::pin` is a macro and `std::fmt::Debug` a derive, but `std::fs::write` is only a function.
            let builtin = self.builtin_macro(name)?;
            let is_function = parent.is_some() && self.lookup(module, name, Namespace::Value, None).is_some();
            return (!is_function).then_some(builtin);
        }
        parent.is_none().then_some(())?;
        let model = self.macros.models.get_or((krate, name), || {
            let library = self[module].name;
            let call = Macro::model(library, name, CrateKey(krate.0)).map(Definition::Call);
            let definition = call.or_else(|| Derive::find(Some(library), name).map(Definition::Derive))?;
            Some(self.add_macro(krate, name, Some(definition)))
        })?;
        // A member that only shares a library's name means its own rules.
        let own = self.workspace.is_member(krate).then(|| self.declared(self.open(module), name, Namespace::Macro));
        own.flatten().is_none_or(|own| self.macro_definition(own.item).is_none()).then_some(model)
    }

    fn builtin_macro(&self, name: Name) -> Option<ItemId> {
        self.macros.models.get_or((CrateId::STD, name), || {
            let call = Macro::builtin(name).map(Definition::Call);
            let definition = call.or_else(|| Derive::find(None, name).map(Definition::Derive))?;
            Some(self.add_macro(CrateId::STD, name, Some(definition)))
        })
    }

    pub(super) fn textual_macro(&self, scope: Scope, name: Name) -> Option<ItemId> {
        std::iter::successors(scope.macros, |&later| self[later].scope.macros).find(|&item| self[item].name == name)
    }

    /// A macro by its bare name, other than by textual scope.
    ///
    /// A glob may not hide a macro of a prelude, so the globs, which can lead to reading whole crates, come last.
    pub(super) fn scoped_macro(&self, scope: Scope, name: Name) -> Option<ItemId> {
        let tables = || self.tables_around(scope.table);
        let named = |table| {
            let mut entries = self.table(table).entries_named(name).into_iter();
            entries.find_map(|entry| Some(self.binding(entry, Namespace::Macro)?.item))
        };
        let viewer = Some(self.module_of(scope));
        let dearer = |table| match self.declared(table, name, Namespace::Macro) {
            Some(binding) => Some(binding.item),
            None => self.globbed(table, name, Namespace::Macro, viewer),
        };
        let prelude = || self.prelude_macro(self.crate_of(scope), name);
        tables().find_map(named).or_else(prelude).or_else(|| tables().find_map(dearer))
    }

    fn prelude_macro(&self, user: CrateId, name: Name) -> Option<ItemId> {
        let builtin = self.builtin_macro(name);
        let sources = self.state(user).macro_sources.borrow().clone();
        let roots = || sources.iter().rev().map(|&krate| self.root(krate));
        // A modelled library has no macro of a built-in's name, which saves reading it to find that out.
        let may_define = |&root: &ItemId| builtin.is_none() || Macro::modelled(self[root].name).is_empty();
        let read = || roots().filter(may_define).find_map(|root| self.lookup(root, name, Namespace::Macro, None));
        roots().find_map(|root| self.modelled_macro(root, name)).or_else(read).or(builtin)
    }

    pub(super) fn find_macro(&self, scope: Scope, path: &ast::Path) -> Option<ItemId> {
        let found = self.follow(scope, path, Namespace::Macro, PathUse::Macro).ok().map(|target| target.item);
        found.filter(|&item| self[item].kind == ItemKind::Macro).or_else(|| {
            let ident = path.as_ident()?;
            // Under `#[macro_export(local_inner_macros)]` a bare name means one of the defining crate.
            let inner = |key| self.lookup(self.root(crate_of_key(key)), ident.name, Namespace::Macro, None);
            ident.mark.krate().and_then(inner).or_else(|| self.shared_macro(self.crate_of(scope), ident.name))
        })
    }

    /// A macro of a file that starts with `#![macro_use]`, which cannot be known before that file is read.
    fn shared_macro(&self, krate: CrateId, name: Name) -> Option<ItemId> {
        self.read_modules(krate);
        let tables = self.state(krate).macro_modules.borrow().clone();
        let at_end = |table| Scope { table, macros: self.table(table).last_macro.get() };
        tables.into_iter().find_map(|table| self.textual_macro(at_end(table), name))
    }

    /// One step of expansion.
    pub fn expand(&self, scope: Scope, call: &ast::MacroCall) -> Result<Tokens, SyntaxError> {
        let called = self.settled(|| self.find_macro(scope, &call.path)).ok_or_else(|| not_found(call))?;
        self.expand_with(called, scope, call)
    }

    pub(super) fn expand_with(
        &self,
        called: ItemId,
        scope: Scope,
        call: &ast::MacroCall,
    ) -> Result<Tokens, SyntaxError> {
        match self.macro_definition(called) {
            Some(Definition::Call(rules)) => rules.expand(call, &Place { items: self, scope }),
            _ => Err(SyntaxError::new(format!("`{}!` is a procedural macro, which is never run", call.path), call.loc)),
        }
    }
}

pub(super) fn not_found(call: &ast::MacroCall) -> SyntaxError {
    SyntaxError::new(format!("cannot find the macro `{}!`", call.path), call.loc)
}

struct Place<'a> {
    items: &'a Items,
    scope: Scope,
}

impl MacroHost for Place<'_> {
    fn dialect(&self) -> &Dialect {
        self.items.dialect(self.items.crate_of(self.scope))
    }

    fn sources(&self) -> &Sources {
        self.items.sources()
    }

    fn resolve(&self, path: &ast::Path) -> Option<Macro> {
        match self.items.macro_definition(self.items.settled(|| self.items.find_macro(self.scope, path))?)? {
            Definition::Call(rules) => Some(rules),
            Definition::Derive(_) => None,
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
        self.items.load(path)
    }

    fn module_path(&self) -> String {
        self.items.path(self.items.module_of(self.scope))
    }
}
