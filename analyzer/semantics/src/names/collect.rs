//! Fills a table from syntax, expanding the macro calls among its items.

use super::files::Folder;
use super::item::{TableId, Visibility};
use super::table::{Entry, Import, ImportId};
use super::{CrateId, HoleKind, Item, ItemId, ItemKind, Items, Scope, with_stack};
use std::cell::Cell;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::{Lazy, ast, parse};
use sysm_workspace::CrateKind;

/// Where the next item is declared.
#[derive(Clone)]
pub(super) struct Cursor {
    /// The table that gets its name.
    pub table: TableId,
    /// Where its own names are looked up: for the member of a trait or impl, outside that.
    pub scope: Scope,
    pub folder: Option<Rc<Folder>>,
}

/// A macro call among items whose macro has not been found yet.
pub(super) struct DeferredCall {
    call: ast::MacroCall,
    at: Cursor,
}

impl Items {
    pub(super) fn collect(&self, item: ItemId, table: TableId) {
        match self[item].syntax.as_ref().map(|syntax| &syntax.kind) {
            _ if self[item].kind == ItemKind::Module => self.collect_module(item, table),
            Some(ast::ItemKind::Trait(ast::Trait { body, .. }) | ast::ItemKind::Impl(ast::Impl { body, .. })) => {
                let mut at = Cursor { table, scope: self[item].scope, folder: None };
                self.declare_all(self.items_of(body, item), &mut at);
            }
            Some(ast::ItemKind::Enum(definition)) => match definition.get() {
                Ok(definition) => self.declare_variants(item, table, &definition.variants),
                Err(error) => self.add_hole(HoleKind::Unreadable, item, error.loc, error.message.clone()),
            },
            _ => {}
        }
        self.note_progress();
    }

    /// Has an item parsed in the background, since it will be needed.
    pub fn parse_ahead(&self, item: ItemId) {
        self[item].syntax.iter().for_each(|syntax| self.sources.parse_ahead(syntax));
    }

    /// Reads the modules of the workspace, whose items are then parsed in the background.
    pub fn read_members(&self) {
        for krate in self.workspace.crates().filter(|&krate| self.workspace.is_member(krate)) {
            self.settled(|| self.read_modules(krate));
        }
    }

    /// Reads every module of a crate, a level at a time so that the files of each are lexed in parallel.
    pub(super) fn read_modules(&self, krate: CrateId) {
        self.open(self.root(krate));
        loop {
            let mut level = self.state(krate).unread_modules.take();
            level.retain(|&module| self[module].table.get().is_none());
            if level.is_empty() {
                return;
            }
            self.preload(krate, &level);
            for module in level {
                self.open(module);
            }
        }
    }

    fn collect_module(&self, module: ItemId, table: TableId) {
        let (items, folder) = match self[module].syntax.as_ref().map(|syntax| &syntax.kind) {
            _ if self[module].krate.is_std() => (self.standard_module(module), None),
            Some(ast::ItemKind::Mod(Some(body))) => (self.items_of(body, module), self.enter_inline_module(module)),
            _ => match self.enter_module_file(module) {
                Ok((file, folder)) => {
                    let krate = self[module].krate;
                    let ast::Module { attrs, items } = self.outline(krate, file);
                    if attrs.iter().any(|attr| attr.path.is("macro_use")) {
                        self.state(krate).macro_modules.borrow_mut().push(table);
                    }
                    (items, Some(folder))
                }
                Err(reason) => {
                    self.add_hole(HoleKind::Unreadable, module, self[module].loc, reason);
                    (Vec::new(), None)
                }
            },
        };
        let mut at = Cursor { table, scope: Scope { table, macros: self[module].scope.macros }, folder };
        // rhai's attribute adds this import to its module and to those inside it.
        let mut outer_attrs = self.ancestors(module).flat_map(|outer| self[outer].attrs());
        if outer_attrs.any(|attr| attr.path.last_name().is_some_and(|name| name == "export_module")) {
            let added = parse::module(&sysm_syntax::lex_model("use super::*;"), self.dialect(self[module].krate));
            self.declare_all(added.items, &mut at);
        }
        self.declare_all(items, &mut at);
        self.table(table).last_macro.set(at.scope.macros);
    }

    fn items_of(&self, body: &Lazy<ast::Module>, owner: ItemId) -> Vec<ast::Item> {
        // The workspace's are parsed ahead, and a copy shares that.
        let is_shared = self.workspace.is_member(self[owner].krate);
        let module = if is_shared { body.get().cloned().map_err(Clone::clone) } else { body.parse() };
        module.map(|module| module.items).unwrap_or_else(|error| {
            self.add_hole(HoleKind::Unreadable, owner, error.loc, error.message);
            Vec::new()
        })
    }

    fn declare_all(&self, items: Vec<ast::Item>, at: &mut Cursor) {
        items.iter().for_each(|item| self.declare_early(item, at));
        items.into_iter().for_each(|item| self.declare(item, at));
    }

    /// Declares what a macro call may need though it is written later: the imports that name no textual macro.
    pub(super) fn declare_early(&self, item: &ast::Item, at: &Cursor) {
        self.declare_imports(item, at, |import| import.path.as_ident().is_none());
    }

    /// Follows [`Items::declare_early`].
    pub(super) fn declare(&self, syntax: ast::Item, at: &mut Cursor) {
        let kind = match &syntax.kind {
            ast::ItemKind::Use(_) => return self.declare_imports(&syntax, at, |it| it.path.as_ident().is_some()),
            ast::ItemKind::ExternCrate(name) => return self.declare_crate(&syntax, *name, at),
            ast::ItemKind::MacroCall(call) => {
                if !self.try_expand(call, at) {
                    self.deferred.borrow_mut().push(DeferredCall { call: call.clone(), at: at.clone() });
                }
                return;
            }
            ast::ItemKind::Broken(error) => {
                let owner = self.table(at.table).owner;
                return self.add_hole(HoleKind::Unreadable, owner, error.loc, error.message.clone());
            }
            ast::ItemKind::MacroRules(_) => ItemKind::Macro,
            ast::ItemKind::Mod(_) => ItemKind::Module,
            ast::ItemKind::Fn(_) => ItemKind::Function,
            ast::ItemKind::Struct(_) => ItemKind::Struct,
            ast::ItemKind::Union(_) => ItemKind::Union,
            ast::ItemKind::Enum(_) => ItemKind::Enum,
            ast::ItemKind::Trait(_) => ItemKind::Trait,
            ast::ItemKind::Impl(_) => ItemKind::Impl,
            ast::ItemKind::TypeAlias(_) => ItemKind::TypeAlias,
            ast::ItemKind::Const(_) => ItemKind::Const,
            ast::ItemKind::Static(_) => ItemKind::Static,
        };
        let table = self.table(at.table);
        let id = self.add_item(self.item_of(kind, syntax, table.owner, at.scope));
        table.children.borrow_mut().push(id);
        match kind {
            ItemKind::Macro => return self.declare_macro(id, at),
            ItemKind::Impl => {}
            _ => self.add_entry(at.table, self[id].name, Entry::Item(id)),
        }
        if !self[id].krate.is_std() && !self[id].is_derived {
            self.schedule(id, at);
        }
    }

    pub(super) fn item_of(&self, kind: ItemKind, syntax: ast::Item, parent: ItemId, scope: Scope) -> Item {
        let is_traits = match self[parent].kind {
            ItemKind::Trait => true,
            ItemKind::Impl => self.names_trait(parent) == Some(true),
            _ => false,
        };
        let bare = Item::bare(kind, syntax.name().unwrap_or_default(), self[parent].krate);
        Item {
            parent: Some(parent),
            loc: syntax.loc,
            is_derived: self[parent].is_derived,
            visibility: if is_traits { Visibility::Public } else { self.visibility(&syntax.vis, scope) },
            syntax: Some(syntax),
            scope,
            ..bare
        }
    }

    /// Notes the work that a new item brings for whoever later wants all of its crate.
    fn schedule(&self, id: ItemId, at: &mut Cursor) {
        let item = &self[id];
        let state = self.state(item.krate);
        if self.workspace.is_member(item.krate) {
            self.note_impl_in_signature(id);
            if item.kind != ItemKind::Module && item.parent.is_some_and(|parent| self[parent].kind == ItemKind::Module)
            {
                self.parse_ahead(id);
            }
        }
        match item.kind {
            ItemKind::Module => {
                self.place_module(id, at.folder.clone());
                state.unread_modules.borrow_mut().push(id);
                if item.attrs().iter().any(|attr| attr.path.is("macro_use")) {
                    at.scope.macros = self.table(self.open(id)).last_macro.get();
                }
            }
            ItemKind::Struct | ItemKind::Union | ItemKind::Enum => state.impls.borrow_mut().types.push(id),
            ItemKind::Impl => {
                state.impls.borrow_mut().all.push(id);
                state.unsearched_bodies.borrow_mut().push(id);
            }
            ItemKind::Function if self.workspace.krate(item.krate).kind == CrateKind::ProcMacro => {
                self.declare_procedural(id, at.table);
            }
            _ => state.unsearched_bodies.borrow_mut().push(id),
        }
    }

    fn declare_variants(&self, owner: ItemId, table: TableId, variants: &[ast::Variant]) {
        for variant in variants {
            let id = self.add_item(Item {
                parent: Some(owner),
                loc: variant.ident.loc,
                scope: self[owner].scope,
                ..Item::bare(ItemKind::Variant, variant.ident.name, self[owner].krate)
            });
            self.table(table).children.borrow_mut().push(id);
            self.add_entry(table, variant.ident.name, Entry::Item(id));
        }
    }

    fn declare_imports(&self, item: &ast::Item, at: &Cursor, is_wanted: impl Fn(&ast::Import) -> bool) {
        let ast::ItemKind::Use(imports) = &item.kind else { return };
        for import in imports.iter().filter(|import| is_wanted(import)) {
            let id = ImportId(self.imports.len() as u32);
            self.imports.push(Box::new(Import {
                syntax: import.clone(),
                scope: at.scope,
                visibility: self.visibility(&item.vis, at.scope),
                is_reexport: !matches!(item.vis, ast::Visibility::Private),
                is_resolving: Cell::new(false),
                targets: Default::default(),
            }));
            match import.kind {
                ast::ImportKind::Single { binding, .. } => self.add_entry(at.table, binding.name, Entry::Import(id)),
                ast::ImportKind::Glob => self.table(at.table).globs.borrow_mut().push(id),
            }
        }
    }

    fn declare_crate(&self, item: &ast::Item, name: Name, at: &Cursor) {
        let user = self.crate_of(at.scope);
        let Some(krate) = (if name == "self" { Some(user) } else { self.dependency(user, name) }) else { return };
        let entry = Entry::Crate(krate, self.visibility(&item.vis, at.scope));
        self.add_entry(at.table, item.name().unwrap_or(name), entry);
        if item.attr("macro_use").is_some() && !krate.is_std() {
            self.state(user).macro_sources.borrow_mut().push(krate);
        }
    }

    /// Declares what a macro call makes, or the hole that it leaves. False if its macro is not found.
    fn try_expand(&self, call: &ast::MacroCall, at: &mut Cursor) -> bool {
        let Some(called) = self.find_macro(at.scope, &call.path) else { return false };
        match self.expand_with(called, at.scope, call) {
            Ok(tokens) => {
                let folder = at.folder.clone();
                if self[called].krate.is_std() && self[called].name == "include" {
                    at.folder = self.folder_of_file(tokens.loc().written.file);
                }
                let items = parse::module(&tokens, self.dialect(self.crate_of(at.scope))).items;
                with_stack(|| self.declare_all(items, at));
                at.folder = folder;
            }
            Err(error) => {
                self.add_hole(HoleKind::Macro(call.clone()), self.table(at.table).owner, call.loc, error.message);
            }
        }
        true
    }

    /// Tries the calls that were put off; if none has a macro, they become holes. True if there were any.
    pub(super) fn expand_deferred(&self) -> bool {
        let mut waiting = self.deferred.take();
        let count = waiting.len();
        waiting.retain_mut(|DeferredCall { call, at }| !self.try_expand(call, at));
        if waiting.len() < count || !self.deferred.borrow().is_empty() {
            self.deferred.borrow_mut().splice(..0, waiting);
        } else {
            for DeferredCall { call, at } in waiting {
                let error = super::macros::not_found(&call);
                self.add_hole(HoleKind::Macro(call), self.table(at.table).owner, error.loc, error.message);
            }
        }
        count > 0
    }

    pub(super) fn visibility(&self, written: &ast::Visibility, scope: Scope) -> Visibility {
        let path = match written {
            ast::Visibility::Public => return Visibility::Public,
            ast::Visibility::Private => return Visibility::Within(self.module_of(scope)),
            ast::Visibility::Restricted(path) => path,
        };
        // Only an enclosing module can be named, so nothing needs to be looked up.
        let here = self.module_of(scope);
        let root = self.root(self[here].krate);
        let is_relative = path.names().next().is_some_and(|first| first == "self" || first == "super");
        let step = |module: ItemId, name: Name| match name.as_str() {
            "crate" | "self" => Some(module),
            "super" => self.parent_module(module),
            _ => self.ancestors(here).find(|&it| self[it].name == name && self.parent_module(it) == Some(module)),
        };
        Visibility::Within(path.names().try_fold(if is_relative { here } else { root }, step).unwrap_or(root))
    }
}
