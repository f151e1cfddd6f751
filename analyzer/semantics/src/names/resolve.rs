//! Resolves a path from a scope, and finds the traits that are in scope.
//!
//! ```ignore
//! use std::fs;
//! fs::File::open(path) // leads to `File`; `open` is left to type inference
//! ```

use super::item::TableId;
use super::table::{Entry, Import};
use super::{Component, CrateId, Hole, ItemId, ItemKind, Namespace, Scope, Unresolved};
use crate::Memo;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::{CrateKey, Edition, ast};

/// How many imports are followed in search of the reason why a name is missing.
const MAX_IMPORTS_FOLLOWED: usize = 4;

/// Resolves paths and imports.
pub type Resolver<'a> = Component<'a, ResolverState>;

#[derive(Default)]
pub struct ResolverState {
    names: Memo<(TableId, Name, Namespace), Option<ItemId>>,
    traits: Memo<TableId, Rc<[ItemId]>>,
    traits_by_member: Memo<(TableId, Name), Rc<[ItemId]>>,
}

/// Where a path leads. It stops at a type or trait: the segments from `used` on name what is associated with it.
/// `Enum::Variant` leads to the variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathTarget {
    pub item: ItemId,
    pub used: usize,
}

/// The first segment of an import or of a macro's path may not be both a crate and a name from a glob, so the globs,
/// which cost more, are tried last. Elsewhere a glob hides a crate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PathUse {
    Import,
    Macro,
    Other,
}

/// A name that is not in a table, or in any around it.
pub(super) struct Missing {
    name: Name,
    table: TableId,
}

type Followed = Result<PathTarget, Missing>;

impl Resolver<'_> {
    /// `namespace` is that of the last segment. Locals, type parameters and `Self` are the caller's to try first.
    pub fn resolve(&self, scope: Scope, path: &ast::Path, namespace: Namespace) -> Result<PathTarget, Unresolved> {
        if let (ast::PathRoot::Relative, [only]) = (path.root, &path.segments[..])
            && let Some(item) = self.resolve_name(scope, only.ident.name, namespace)
        {
            return Ok(PathTarget { item, used: 1 });
        }
        let explain = |it: Missing| {
            let absent = self.supplier(&it).and_then(|krate| self.own_holes(self.root(krate)).pop());
            Unresolved { name: it.name, hole: absent.or_else(|| self.hole_for(&it, MAX_IMPORTS_FOLLOWED)) }
        };
        self.fixpoint(|| self.follow(scope, path, namespace, PathUse::Other).map_err(explain))
    }

    /// The trait that a path names.
    pub fn resolve_trait(&self, scope: Scope, path: &ast::Path) -> Option<ItemId> {
        Some(self.resolve(scope, path, Namespace::Type).ok()?.item).filter(|&it| self[it].kind == ItemKind::Trait)
    }

    /// One bare name, as in a pattern.
    pub fn resolve_name(&self, scope: Scope, name: Name, namespace: Namespace) -> Option<ItemId> {
        let find = || {
            let item = self.lexical(scope, name, namespace, PathUse::Other)?;
            // A module is no type, so `use std::u8` does not hide the primitive.
            Some(self.primitive(name).filter(|_| self[item].kind == ItemKind::Module).unwrap_or(item))
        };
        if self.is_resolving.get() || namespace == Namespace::Macro {
            return self.fixpoint(find);
        }
        self.state.names.get_or((scope.table, name, namespace), || self.fixpoint(find))
    }

    /// What other crates get by naming `name` in a module.
    pub fn exported(&self, module: ItemId, name: Name, namespace: Namespace) -> Option<ItemId> {
        self.fixpoint(|| self.lookup(module, name, namespace, None))
    }

    /// The traits in scope, the prelude's too, that have a function or constant of this name.
    /// The trait of the enclosing impl or trait is the caller's to add.
    pub fn traits_with(&self, scope: Scope, member: Name) -> Rc<[ItemId]> {
        self.state.traits_by_member.get_or((scope.table, member), || {
            let prelude = self.fixpoint(|| self.std_table().prelude(self.crate_of(scope)));
            let mut found = Vec::new();
            for table in self.tables_around(scope.table).chain(prelude.map(|it| self.complete_table(it))) {
                for &item in self.state.traits.get_or(table, || self.fixpoint(|| self.traits_of(table))).iter() {
                    if !found.contains(&item) && self.member(item, member, Namespace::Value).is_some() {
                        found.push(item);
                    }
                }
            }
            found.into()
        })
    }

    fn traits_of(&self, table: TableId) -> Rc<[ItemId]> {
        let viewer = Some(self.module_of(Scope { table, macros: None }));
        let mut traits = Vec::new();
        for (table, viewer) in self.with_globs(table, viewer) {
            let names = self.table(table).names.borrow().clone();
            for entry in names.into_iter().flat_map(|name| self.table(table).entries_named(name)) {
                // Resolving an import may read a crate, which is wasted if the import is out of sight.
                if !matches!(entry, Entry::Import(import) if !self.can_see(viewer, self.import(import).visibility))
                    && let Some(binding) = self.binding(entry, Namespace::Type)
                    && self[binding.item].kind == ItemKind::Trait
                    && self.can_see(viewer, binding.visibility)
                {
                    traits.push(binding.item);
                }
            }
        }
        traits.into()
    }

    pub(super) fn resolve_import(&self, import: &Import, namespace: Namespace) -> Result<ItemId, Missing> {
        let target = self.follow(import.scope, &import.syntax.path, namespace, PathUse::Import)?;
        match import.syntax.path.segments.get(target.used) {
            Some(rest) => Err(Missing { name: rest.ident.name, table: Scope::OUTSIDE.table }),
            None => Ok(target.item),
        }
    }

    pub(super) fn follow(&self, scope: Scope, path: &ast::Path, namespace: Namespace, usage: PathUse) -> Followed {
        let namespace_at = |index: usize| if index + 1 == path.segments.len() { namespace } else { Namespace::Type };
        let here = self.module_of(scope);
        let mut target = self.first_segment(scope, path, namespace_at(0), usage)?;
        while let Some(segment) = path.segments.get(target.used) {
            let (name, container) = (segment.ident.name, target.item);
            let next = match (self[container].kind, name.as_str()) {
                (ItemKind::Module, "self") => Some(container),
                (ItemKind::Module, "super") => self.parent_module(container),
                (ItemKind::Module | ItemKind::Enum, _) => {
                    // Privacy decides only which namespaces an import brings; anything else would not compile.
                    let is_checked = usage == PathUse::Import && target.used + 1 == path.segments.len();
                    let viewer = if is_checked { Some(here) } else { Some(container) };
                    self.lookup(container, name, namespace_at(target.used), viewer)
                }
                _ => None,
            };
            match next {
                Some(item) => target = PathTarget { item, used: target.used + 1 },
                None if self[container].kind != ItemKind::Module => break,
                None => {
                    // After `use std::str`, `str::len` still means the type's.
                    let primitive = self.primitive(path.segments[0].ident.name).filter(|_| target.used == 1);
                    let primitive =
                        primitive.filter(|_| path.root == ast::PathRoot::Relative && usage == PathUse::Other);
                    let missing = || Missing { name, table: self.partial_table(container) };
                    return primitive.map(|item| PathTarget { item, used: 1 }).ok_or_else(missing);
                }
            }
        }
        Ok(target)
    }

    fn first_segment(&self, scope: Scope, path: &ast::Path, namespace: Namespace, usage: PathUse) -> Followed {
        let krate = self.crate_of(scope);
        let first = match (path.root, path.segments.first()) {
            (ast::PathRoot::Crate(key), _) => return Ok(PathTarget { item: self.root(crate_of_key(key)), used: 0 }),
            (_, None) => return Ok(PathTarget { item: self.root(krate), used: 0 }),
            (_, Some(first)) => first.ident,
        };
        let name = first.name;
        let is_2015 = first.mark.edition().unwrap_or(self.files.dialect(krate).edition) == Edition::E2015;
        let in_root = || self.lookup(self.root(krate), name, namespace, Some(self.root(krate)));
        let external = || self.external(krate, name).filter(|_| namespace == Namespace::Type);
        let lexical = || self.lexical(scope, name, namespace, usage);
        let item = match name.as_str() {
            "crate" => Some(self.root(krate)),
            "self" => Some(self.module_of(scope)).filter(|_| namespace == Namespace::Type),
            "super" => self.parent_module(self.module_of(scope)),
            _ if path.root == ast::PathRoot::Global && is_2015 => in_root().or_else(external),
            _ if path.root == ast::PathRoot::Global => external(),
            _ if usage == PathUse::Import && is_2015 => in_root().or_else(lexical),
            _ => lexical(),
        };
        let item = item.ok_or(Missing { name, table: scope.table })?;
        Ok(PathTarget { item, used: 1 })
    }

    fn lexical(&self, scope: Scope, name: Name, namespace: Namespace, usage: PathUse) -> Option<ItemId> {
        if namespace == Namespace::Macro {
            return self.macros().textual(scope, name).or_else(|| self.macros().path_based(scope, name));
        }
        let krate = self.crate_of(scope);
        let viewer = Some(self.module_of(scope));
        let external = || (namespace == Namespace::Type).then(|| self.external(krate, name)).flatten();
        let declared = |table| self.declared(table, name, namespace).map(|binding| binding.item);
        let globbed = |table| self.globbed(table, name, namespace, viewer);
        let tables = || self.tables_around(scope.table);
        let found = match usage {
            PathUse::Other => {
                // An import of something that could not be read still hides what is further out, and so may a
                // block's glob of a missing crate.
                let may_hide = |table| {
                    self.table(table).outer.is_some()
                        && self.missing_supplier(table, name).is_some()
                        && tables().any(|it| declared(it).or_else(|| globbed(it)).is_some())
                };
                let in_table = |table| match declared(table) {
                    None if self.has_broken_import(table, name) => Some(None),
                    found => found.or_else(|| globbed(table)).map(Some).or_else(|| may_hide(table).then_some(None)),
                };
                match tables().find_map(in_table) {
                    Some(found) => return found,
                    None => external(),
                }
            }
            _ => tables().find_map(declared).or_else(external).or_else(|| tables().find_map(globbed)),
        };
        let built_in = || self.primitive(name).or_else(|| krate.is_std().then(|| self.std_table().bare_name(name))?);
        let in_prelude = || self.lookup(self.std_table().prelude(krate)?, name, namespace, None);
        found.or_else(|| (namespace == Namespace::Type).then(built_in)?).or_else(in_prelude)
    }

    /// The root of the crate that a name means anywhere in `user`.
    fn external(&self, user: CrateId, name: Name) -> Option<ItemId> {
        let entries = self.table(self.partial_table(self.root(user))).entries_named(name);
        let declared = entries.into_iter().find_map(Entry::try_as_crate).map(|(krate, _)| krate);
        declared.or_else(|| self.dependency(user, name)).map(|krate| self.root(krate))
    }

    /// The dependency that may define a missing name, and could not be had.
    pub(super) fn supplier(&self, missing: &Missing) -> Option<CrateId> {
        self.tables_around(missing.table).find_map(|table| self.missing_supplier(table, missing.name))
    }

    /// None if the path leads somewhere.
    pub(super) fn missing_on_path(
        &self,
        scope: Scope,
        path: &ast::Path,
        namespace: Namespace,
    ) -> Option<Option<CrateId>> {
        Some(self.supplier(&self.follow(scope, path, namespace, PathUse::Macro).err()?))
    }

    /// Unread source that may define a missing name.
    fn hole_for(&self, missing: &Missing, depth: usize) -> Option<Rc<Hole>> {
        let in_table = |table: TableId| {
            let table = self.table(table);
            let named = table.entries_named(missing.name).into_iter().filter_map(Entry::try_as_import);
            let imports: Vec<_> = named.chain(table.globs.borrow().iter().copied()).collect();
            let through_import = imports.into_iter().filter(|_| depth > 0).find_map(|id| {
                let import = self.import(id);
                self.import_target(id, Namespace::Type).is_none().then_some(())?;
                let cause = self.resolve_import(import, Namespace::Type).err()?;
                self.hole_for(&cause, if cause.name == missing.name { depth - 1 } else { (depth - 1).min(1) })
            });
            through_import.or_else(|| self.tree.holes.get(table.owner).first().cloned())
        };
        let viewer = Some(self.module_of(Scope { table: missing.table, macros: None }));
        let tables = || self.tables_around(missing.table).flat_map(|table| self.with_globs(table, viewer));
        tables()
            .find_map(|it| in_table(it.0))
            .or_else(|| tables().find_map(|it| self.derives().hole_for(missing.name, it.0)))
    }
}

pub(super) fn crate_of_key(key: CrateKey) -> CrateId {
    if key == CrateKey::STD { CrateId::STD } else { CrateId(key.0) }
}
