//! Declares the items of a module, trait, impl or enum, expanding the macro calls among them.
//!
//! ```ignore
//! mod net { pub use std::net::*; pub fn dial() {} } // a glob, and the entry `dial`
//! thread_local! { static DEPTH: u8 = 0; }           // expanded, and its items declared
//! ```

use super::files::ModuleDir;
use super::item::{TableId, Visibility};
use super::multimap::MultiMap;
use super::table::{Entry, Import, ImportId};
use super::{Component, CrateId, HoleKind, Item, ItemId, ItemKind, Scope};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::{Lazy, ast, parse};
use sysm_workspace::CrateKind;

/// Declares items.
pub type Collector<'a> = Component<'a, CollectorState>;

#[derive(Default)]
pub struct CollectorState {
    deferred: RefCell<Vec<DeferredCall>>,
    /// Modules that have been declared and perhaps not read.
    unread_modules: MultiMap<CrateId, ItemId>,
}

/// Where the next item is declared.
#[derive(Clone)]
pub(super) struct DeclSite {
    /// The table that gets its name.
    pub table: TableId,
    /// Where its own names are looked up: for the member of a trait or impl, outside that.
    pub scope: Scope,
    pub folder: Option<Rc<ModuleDir>>,
}

/// A macro call among items whose macro has not been found yet.
struct DeferredCall {
    call: ast::MacroCall,
    at: DeclSite,
}

impl Collector<'_> {
    /// Fills the table of a module, trait, impl or enum.
    pub(super) fn collect(&self, item: ItemId, table: TableId) {
        match self[item].ast() {
            _ if self[item].kind == ItemKind::Module => self.collect_module(item, table),
            Some(ast::ItemKind::Trait(ast::Trait { body, .. }) | ast::ItemKind::Impl(ast::Impl { body, .. })) => {
                let mut at = DeclSite { table, scope: self[item].scope, folder: None };
                self.declare_all(self.items_of(body, item), &mut at);
            }
            Some(ast::ItemKind::Enum(definition)) => match definition.get() {
                Ok(definition) => self.declare_variants(item, table, &definition.variants),
                Err(error) => self.add_hole(HoleKind::Unreadable, item, error.loc, error.message.clone()),
            },
            _ => {}
        }
        self.next_generation();
    }

    /// Has an item parsed in the background, since it will be needed.
    pub fn parse_ahead(&self, item: ItemId) {
        self[item].syntax.iter().for_each(|syntax| self.sources().parse_ahead(syntax));
    }

    /// Reads the modules of the workspace, whose items are then parsed in the background.
    pub fn read_members(&self) {
        for krate in self.workspace.crates().filter(|&krate| self.workspace.is_member(krate)) {
            self.fixpoint(|| self.read_modules(krate));
        }
    }

    /// Reads every module of a crate, a level at a time so that the files of each are lexed in parallel.
    pub(super) fn read_modules(&self, krate: CrateId) {
        self.partial_table(self.root(krate));
        for mut level in self.state.unread_modules.drain(krate) {
            level.retain(|&module| self[module].table.get().is_none());
            self.files.preload(krate, &level);
            for module in level {
                self.partial_table(module);
            }
        }
    }

    fn collect_module(&self, module: ItemId, table: TableId) {
        let (items, folder) = match self[module].ast() {
            _ if self[module].krate.is_std() => (self.std_table().module_items(module), None),
            Some(ast::ItemKind::Mod(Some(body))) => {
                (self.items_of(body, module), self.files.enter_inline_module(module))
            }
            _ if self.is_missing(self[module].krate) => {
                self.add_hole(HoleKind::Unreadable, module, self[module].loc, self.absence(self[module].krate));
                (Vec::new(), None)
            }
            _ => match self.files.enter_module_file(module) {
                Ok((file, folder)) => {
                    let krate = self[module].krate;
                    let ast::Module { attrs, items } = self.files.outline(krate, file);
                    if attrs.iter().any(|attr| attr.path.is("macro_use")) {
                        self.macros().add_macro_use_module(krate, table);
                    }
                    (items, Some(folder))
                }
                Err(reason) => {
                    self.add_hole(HoleKind::Unreadable, module, self[module].loc, reason);
                    (Vec::new(), None)
                }
            },
        };
        let mut at = DeclSite { table, scope: Scope { table, macros: self[module].scope.macros }, folder };
        self.declare_all(super::engines::implicit_items(self, module), &mut at);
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

    fn declare_all(&self, items: Vec<ast::Item>, at: &mut DeclSite) {
        items.iter().for_each(|item| self.declare_early(item, at));
        items.into_iter().for_each(|item| self.declare(item, at));
    }

    /// Declares what a macro call may need though it is written later: the imports that name no textual macro.
    pub(super) fn declare_early(&self, item: &ast::Item, at: &DeclSite) {
        self.declare_imports(item, at, |import| import.path.as_ident().is_none());
    }

    /// Follows [`Self::declare_early`].
    pub(super) fn declare(&self, syntax: ast::Item, at: &mut DeclSite) {
        let kind = match &syntax.kind {
            ast::ItemKind::Use(_) => return self.declare_imports(&syntax, at, |it| it.path.as_ident().is_some()),
            ast::ItemKind::ExternCrate(name) => return self.declare_crate(&syntax, *name, at),
            ast::ItemKind::MacroCall(call) => {
                if !self.try_expand(call, at) {
                    self.state.deferred.borrow_mut().push(DeferredCall { call: call.clone(), at: at.clone() });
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
        let id = self.add_item(self.new_item(kind, syntax, table.owner, at.scope));
        table.children.borrow_mut().push(id);
        match kind {
            ItemKind::Macro => return self.macros().declare_rules(id, at),
            ItemKind::Impl => {}
            _ => self.add_entry(at.table, self[id].name, Entry::Item(id)),
        }
        if !self[id].krate.is_std() && !self[id].is_derived {
            self.schedule(id, at);
        }
    }

    pub(super) fn new_item(&self, kind: ItemKind, syntax: ast::Item, parent: ItemId, scope: Scope) -> Item {
        let is_traits = match self[parent].kind {
            ItemKind::Trait => true,
            ItemKind::Impl => self.impls().names_trait(parent) == Some(true),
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
    fn schedule(&self, id: ItemId, at: &mut DeclSite) {
        let item = &self[id];
        if self.workspace.is_member(item.krate) {
            self.bodies().note_impl_in_signature(id);
            if item.kind != ItemKind::Module && item.parent.is_some_and(|parent| self[parent].kind == ItemKind::Module)
            {
                self.parse_ahead(id);
            }
        }
        match item.kind {
            ItemKind::Module => {
                self.files.place_module(id, at.folder.clone());
                self.state.unread_modules.push(item.krate, id);
                if item.attrs().iter().any(|attr| attr.path.is("macro_use")) {
                    at.scope.macros = self.table(self.partial_table(id)).last_macro.get();
                }
            }
            ItemKind::Struct | ItemKind::Union | ItemKind::Enum => self.derives().add_type(id),
            ItemKind::Impl => {
                self.impls().add(id);
                self.bodies().add(id);
            }
            ItemKind::Function if self.workspace.krate(item.krate).kind == CrateKind::ProcMacro => {
                self.macros().declare_procedural(id, at.table);
            }
            _ => self.bodies().add(id),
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

    fn declare_imports(&self, item: &ast::Item, at: &DeclSite, is_wanted: impl Fn(&ast::Import) -> bool) {
        let ast::ItemKind::Use(imports) = &item.kind else { return };
        for import in imports.iter().filter(|import| is_wanted(import)) {
            let id = ImportId(self.imports.len() as u32);
            self.imports.push(Box::new(Import {
                syntax: import.clone(),
                scope: at.scope,
                visibility: self.visibility(&item.vis, at.scope),
                is_reexport: !matches!(item.vis, ast::Visibility::Private),
                is_resolving: Cell::new(false),
                missing_crate: Cell::new(None),
                targets: Default::default(),
            }));
            match import.kind {
                ast::ImportKind::Single { binding, .. } => self.add_entry(at.table, binding.name, Entry::Import(id)),
                ast::ImportKind::Glob => self.table(at.table).globs.borrow_mut().push(id),
            }
        }
    }

    fn declare_crate(&self, item: &ast::Item, name: Name, at: &DeclSite) {
        let user = self.crate_of(at.scope);
        let Some(krate) = (if name == "self" { Some(user) } else { self.dependency(user, name) }) else { return };
        let entry = Entry::Crate(krate, self.visibility(&item.vis, at.scope));
        self.add_entry(at.table, item.name().unwrap_or(name), entry);
        if item.attr("macro_use").is_some() && !krate.is_std() {
            self.macros().add_macro_use_crate(user, krate);
        }
    }

    /// Declares what a macro call makes, or the hole that it leaves. False if its macro is not found.
    fn try_expand(&self, call: &ast::MacroCall, at: &mut DeclSite) -> bool {
        let Some(called) = self.macros().find(at.scope, &call.path) else { return false };
        let work = self.accounts().of(self.table(at.table).owner, false);
        match self.macros().apply(called, at.scope, call, &work) {
            Ok(tokens) => {
                let folder = at.folder.clone();
                if self.std_name(called) == Some("include") {
                    at.folder = self.files.folder_of_file(tokens.loc().written.file);
                }
                let items = parse::module(&tokens, self.files.dialect(self.crate_of(at.scope))).items;
                ensure_sufficient_stack(|| self.declare_all(items, at));
                at.folder = folder;
            }
            Err(error) => {
                self.accounts().note_failure(self.crate_of(at.scope), &work);
                self.add_hole(HoleKind::Macro(call.clone()), self.table(at.table).owner, call.loc, error.message);
            }
        }
        true
    }

    /// Tries the calls that were put off; if none has a macro, they become holes. True if there were any.
    pub(super) fn expand_deferred(&self) -> bool {
        let mut waiting = self.state.deferred.take();
        let count = waiting.len();
        waiting.retain_mut(|DeferredCall { call, at }| !self.try_expand(call, at));
        if waiting.len() < count || !self.state.deferred.borrow().is_empty() {
            self.state.deferred.borrow_mut().splice(..0, waiting);
        } else {
            for DeferredCall { call, at } in waiting {
                let error = self.macros().not_found(at.scope, &call);
                self.add_hole(HoleKind::Macro(call), self.table(at.table).owner, error.loc, error.message);
            }
        }
        count > 0
    }
}
