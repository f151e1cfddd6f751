//! Finds one name in one table, through its imports and globs.
//!
//! ```ignore
//! use crate::io::*;
//! use crate::net::open; // hides any `open` that the glob brings
//! ```

use super::item::{TableId, Visibility, VisibleFrom};
use super::resolve::Resolver;
use super::table::{Entry, ImportId, ImportTarget};
use super::{CrateId, ItemId, ItemKind, Namespace};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::ast;

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub item: ItemId,
    pub visibility: Visibility,
}

/// Tables that globs lead to, each with who must see a name there for it to be passed along.
type Reached = IndexSet<(TableId, VisibleFrom), FxBuildHasher>;

impl Resolver<'_> {
    /// What `container::name` means to `viewer`.
    pub(super) fn lookup(
        &self,
        container: ItemId,
        name: Name,
        namespace: Namespace,
        viewer: VisibleFrom,
    ) -> Option<ItemId> {
        if namespace == Namespace::Macro
            && let Some(modelled) = self.macros().modelled(container, name)
        {
            return Some(modelled);
        }
        let table = self.partial_table(container);
        match self.declared(table, name, namespace) {
            Some(binding) => self.can_see(viewer, binding.visibility).then_some(binding.item),
            None if self.missing_import(table, name).is_some() => None,
            None => {
                self.globbed(table, name, namespace, viewer).or_else(|| self.injected_std(container, name, namespace))
            }
        }
    }

    /// The 2015 edition declares `std` or `core` in the root of each crate.
    fn injected_std(&self, container: ItemId, name: Name, namespace: Namespace) -> Option<ItemId> {
        let is_old_root =
            self[container].parent.is_none() && self.workspace.krate(self[container].krate).edition == 2015;
        (is_old_root && namespace == Namespace::Type).then(|| Some(self.root(self.dependency(CrateId::STD, name)?)))?
    }

    /// What a table declares or imports by name.
    pub(super) fn declared(&self, table: TableId, name: Name, namespace: Namespace) -> Option<Binding> {
        let find =
            || self.table(table).entries_named(name).into_iter().find_map(|entry| self.binding(entry, namespace));
        let owner = &self[self.table(table).owner];
        find().or_else(|| {
            // Any module may export a macro to the root.
            (namespace == Namespace::Macro && owner.parent.is_none() && !owner.krate.is_std()).then_some(())?;
            self.collector().read_modules(owner.krate);
            find()
        })
    }

    pub(super) fn binding(&self, entry: Entry, namespace: Namespace) -> Option<Binding> {
        let (item, visibility) = match entry {
            Entry::Item(item) => (item, self[item].visibility),
            Entry::Exported(item) => (item, Visibility::Public),
            Entry::Crate(krate, visibility) => (self.root(krate), visibility),
            Entry::Import(import) => (self.import_target(import, namespace)?, self.import(import).visibility),
        };
        self.is_in_namespace(item, namespace).then_some(Binding { item, visibility })
    }

    /// What the globs of a table bring under a name.
    pub(super) fn globbed(
        &self,
        table: TableId,
        name: Name,
        namespace: Namespace,
        viewer: VisibleFrom,
    ) -> Option<ItemId> {
        let mut reached = Reached::default();
        self.follow_globs(table, viewer, &mut reached);
        let mut next = 0;
        while let Some(&(table, viewer)) = reached.get_index(next) {
            next += 1;
            if namespace == Namespace::Macro
                && let Some(modelled) = self.macros().modelled(self.table(table).owner, name)
            {
                return Some(modelled);
            }
            match self.declared(table, name, namespace) {
                Some(binding) if self.can_see(viewer, binding.visibility) => return Some(binding.item),
                // It hides what that table's own globs bring.
                Some(_) => {}
                None if self.missing_import(table, name).is_some() => return None,
                None => self.follow_globs(table, viewer, &mut reached),
            }
        }
        None
    }

    /// A table, and all that its globs lead to.
    pub(super) fn with_globs(
        &self,
        table: TableId,
        viewer: VisibleFrom,
    ) -> impl Iterator<Item = (TableId, VisibleFrom)> {
        let mut reached = Reached::from_iter([(table, viewer)]);
        let mut next = 0;
        while let Some(&(table, viewer)) = reached.get_index(next) {
            next += 1;
            self.follow_globs(table, viewer, &mut reached);
        }
        reached.into_iter()
    }

    fn follow_globs(&self, table: TableId, viewer: VisibleFrom, reached: &mut Reached) {
        let globs = self.table(table).globs.borrow().clone();
        for glob in globs.into_iter().filter(|&glob| self.can_see(viewer, self.import(glob).visibility)) {
            if let Some(target) = self.import_target(glob, Namespace::Type)
                && matches!(self[target].kind, ItemKind::Module | ItemKind::Enum)
            {
                let importer = self.module_of(self.import(glob).scope);
                let both = viewer.and_then(|viewer| self.ancestors(viewer).find(|&it| self.is_within(importer, it)));
                reached.insert((self.partial_table(target), both));
            }
        }
    }

    /// Whether a name is imported from where nothing of any namespace is found.
    pub(super) fn has_broken_import(&self, table: TableId, name: Name) -> bool {
        let namespaces = [Namespace::Type, Namespace::Value, Namespace::Macro];
        let mut imports = self.table(table).entries_named(name).into_iter().filter_map(Entry::try_as_import);
        imports.any(|import| namespaces.into_iter().all(|namespace| self.import_target(import, namespace).is_none()))
    }

    pub(super) fn import_target(&self, id: ImportId, namespace: Namespace) -> Option<ItemId> {
        let import = self.import(id);
        let target = &import.targets[namespace as usize];
        let only_types = matches!(import.syntax.kind, ast::ImportKind::Single { only_types: true, .. });
        match target.get() {
            ImportTarget::Found(item) => return Some(item),
            ImportTarget::Missing(generation) if generation == self.generation.get() => return None,
            _ if only_types && namespace != Namespace::Type => return None,
            _ if import.is_resolving.replace(true) => return None,
            _ => {}
        }
        let found = ensure_sufficient_stack(|| {
            let note =
                |missing: &_| import.missing_crate.set(import.missing_crate.get().or_else(|| self.supplier(missing)));
            self.resolve_import(import, namespace).inspect_err(note).ok()
        });
        import.is_resolving.set(false);
        if found.is_some() {
            // An import that failed by running into this one may now succeed.
            self.next_generation();
        }
        target.set(found.map_or(ImportTarget::Missing(self.generation.get()), ImportTarget::Found));
        found
    }
}
