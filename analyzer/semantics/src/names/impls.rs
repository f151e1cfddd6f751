//! The index of impls, by the head of their `Self` type and by their trait.
//!
//! ```ignore
//! impl<T> Read for Pipe<T> {} // its head is `Pipe`
//! impl<T: Read> Ext for T {}  // its head is `Any`
//! ```

use super::multimap::MultiMap;
use super::{Component, CrateId, HoleKind, ItemId, Namespace, Scope, TypeHead};
use crate::Memo;
use sysm_syntax::ImplPaths;
use sysm_syntax::ast::{self, TypeKind};

/// How many aliases and macro calls are followed to find a type's head.
pub(super) const MAX_ALIAS_DEPTH: usize = 32;

/// Finds impls by their `Self` type or their trait.
pub type Impls<'a> = Component<'a, ImplsState>;

#[derive(Default)]
pub struct ImplsState {
    heads: Memo<ItemId, TypeHead>,
    traits: Memo<ItemId, Option<ItemId>>,
    names_trait: Memo<ItemId, Option<bool>>,
    by_head: MultiMap<(CrateId, TypeHead), ItemId>,
    by_trait: MultiMap<(CrateId, Option<ItemId>), ItemId>,
    /// The impls that each index still lacks. Entering one takes resolving its header, so it waits for a query.
    not_by_head: MultiMap<CrateId, ItemId>,
    not_by_trait: MultiMap<CrateId, ItemId>,
}

impl Impls<'_> {
    pub(super) fn add(&self, item: ItemId) {
        self.state.not_by_head.push(self[item].krate, item);
        self.state.not_by_trait.push(self[item].krate, item);
    }

    /// Most of a dependency's impls are only ever indexed. The workspace's are parsed, so that their faults are known.
    fn heading(&self, item: ItemId) -> Option<ImplPaths> {
        match self[item].ast()? {
            ast::ItemKind::Impl(definition) if !self.workspace.is_member(self[item].krate) => definition.paths(),
            _ => None,
        }
    }

    /// Whether an impl is of a trait; none if its header cannot be read.
    pub(super) fn names_trait(&self, item: ItemId) -> Option<bool> {
        self.state.names_trait.get_or(item, || {
            let plain = self.heading(item).map(|heading| heading.of_trait.is_some());
            plain.or_else(|| Some(self.impl_header(item)?.of_trait.is_some()))
        })
    }

    /// The trait that an impl is of; none if it is inherent or the trait cannot be resolved.
    pub fn implemented_trait(&self, item: ItemId) -> Option<ItemId> {
        self.state.traits.get_or(item, || {
            let heading = self.heading(item);
            let path = match &heading {
                Some(heading) => heading.of_trait.as_ref()?,
                None => self.impl_header(item)?.of_trait.as_ref()?,
            };
            self.resolver().resolve_trait(self[item].scope, path)
        })
    }

    pub fn self_head(&self, item: ItemId) -> TypeHead {
        self.state.heads.get_or(item, || {
            let Some(ast::ItemKind::Impl(definition)) = self[item].ast() else { return TypeHead::Unresolved };
            if let Some(heading) = self.heading(item) {
                return self.path_head(&heading.self_ty, self[item].scope, MAX_ALIAS_DEPTH);
            }
            match definition.header.get() {
                Ok(header) => self.head(&header.self_ty, &header.generics, item, MAX_ALIAS_DEPTH),
                Err(error) => {
                    self.add_hole(HoleKind::Unreadable, item, error.loc, error.message.clone());
                    TypeHead::Unresolved
                }
            }
        })
    }

    /// The head of the type that an item is, or is an alias of.
    pub(super) fn item_head(&self, item: ItemId, depth: usize) -> TypeHead {
        match self[item].ast() {
            Some(ast::ItemKind::TypeAlias(alias)) => match alias.get() {
                Ok(ast::TypeAlias { ty: Some(ty), generics, .. }) => self.head(ty, generics, item, depth),
                Ok(_) => TypeHead::Item(item),
                Err(_) => TypeHead::Unresolved,
            },
            _ => TypeHead::Item(item),
        }
    }

    fn head(&self, ty: &ast::Type, generics: &ast::Generics, owner: ItemId, depth: usize) -> TypeHead {
        let scope = self[owner].scope;
        let Some(depth) = depth.checked_sub(1) else { return TypeHead::Unresolved };
        let of_path = |path| self.path_head(path, scope, depth);
        let is_parameter = |path: &ast::Path| {
            path.root == ast::PathRoot::Relative
                && generics.params.iter().any(|param| path.names().next() == Some(param.ident.name))
        };
        match &ty.kind {
            TypeKind::Path(ast::QPath { qself: None, path }) if !is_parameter(path) => of_path(path),
            TypeKind::Path(_) | TypeKind::Impl(_) | TypeKind::Infer => TypeHead::Any,
            TypeKind::Ref { .. } => TypeHead::Ref,
            TypeKind::Ptr { .. } => TypeHead::Ptr,
            TypeKind::Slice(_) => TypeHead::Slice,
            TypeKind::Array(..) => TypeHead::Array,
            TypeKind::Tuple(_) => TypeHead::Tuple,
            TypeKind::Fn { .. } => TypeHead::FnPtr,
            TypeKind::Never => TypeHead::Never,
            TypeKind::Dyn(bounds) => {
                let is_auto = |head: &TypeHead| matches!(*head, TypeHead::Item(item) if self.is_auto_trait(item));
                bounds.iter().map(|bound| of_path(&bound.path)).min_by_key(is_auto).unwrap_or(TypeHead::Unresolved)
            }
            TypeKind::Macro(call) => self.head(self.bodies().expand_type(owner, scope, call), generics, owner, depth),
            TypeKind::Broken(_) => TypeHead::Unresolved,
        }
    }

    fn path_head(&self, path: &ast::Path, scope: Scope, depth: usize) -> TypeHead {
        match self.resolver().resolve(scope, path, Namespace::Type) {
            Ok(target) if target.used == path.segments.len() => self.item_head(target.item, depth),
            Ok(_) => TypeHead::Any,
            Err(_) => TypeHead::Unresolved,
        }
    }

    pub fn inherent(&self, head: TypeHead) -> Vec<ItemId> {
        match head {
            TypeHead::Item(item) if !self[item].krate.is_std() => {
                self.derives().expand_inherent(item);
                let mut impls = self.by_head(self[item].krate, head);
                impls.retain(|&item| self.names_trait(item) == Some(false));
                impls
            }
            _ => self.std_table().impls_for(Some(head), |of_trait| of_trait.is_empty()),
        }
    }

    /// The impls of a trait in one crate that are for this head or for `Any`; with the head `Any`, all of them.
    /// Derived ones are included, negative ones are not. `core`, `alloc` and `std` count as one crate.
    /// An impl can only be in the crate of its trait or of a type among its arguments.
    pub fn of_trait(&self, krate: CrateId, of_trait: ItemId, head: TypeHead) -> Vec<ItemId> {
        let mut impls = if krate.is_std() {
            let for_head = |head| self.std_table().impls_for(head, |written| self.std_name(of_trait) == Some(written));
            match head {
                TypeHead::Any => for_head(None),
                _ => [Some(head), Some(TypeHead::Any)].into_iter().flat_map(for_head).collect(),
            }
        } else {
            self.bodies().read_crate(krate);
            self.derives().expand_for_trait(krate, self[of_trait].name, head);
            match head {
                TypeHead::Any => self.by_trait(krate, of_trait),
                _ => [head, TypeHead::Any].into_iter().flat_map(|head| self.by_head(krate, head)).collect(),
            }
        };
        let is_positive = |item| self.impl_header(item).is_some_and(|header| !header.is_negative);
        impls.retain(|&item| self.implemented_trait(item) == Some(of_trait) && is_positive(item));
        impls
    }

    /// The impls, inherent or not, for a type or `dyn` trait, in its own crate and in the workspace.
    pub fn on_type(&self, item: ItemId) -> Vec<ItemId> {
        self.derives().expand(item, |_| true);
        self.on_type_so_far(item)
    }

    /// Like [`Self::on_type`], but it expands no derive.
    pub(super) fn on_type_so_far(&self, item: ItemId) -> Vec<ItemId> {
        let (own, head) = (self[item].krate, TypeHead::Item(item));
        let mut impls =
            if own.is_std() { self.std_table().impls_for(Some(head), |_| true) } else { self.by_head(own, head) };
        for krate in self.workspace.crates().filter(|&krate| krate != own && self.workspace.is_member(krate)) {
            impls.extend(self.by_head(krate, head));
        }
        impls
    }

    fn by_head(&self, krate: CrateId, head: TypeHead) -> Vec<ItemId> {
        self.bodies().read_crate(krate);
        for item in self.state.not_by_head.drain(krate).flatten() {
            self.state.by_head.push((krate, self.self_head(item)), item);
        }
        self.state.by_head.get((krate, head))
    }

    fn by_trait(&self, krate: CrateId, of_trait: ItemId) -> Vec<ItemId> {
        for item in self.state.not_by_trait.drain(krate).flatten() {
            self.state.by_trait.push((krate, self.implemented_trait(item)), item);
        }
        self.state.by_trait.get((krate, Some(of_trait)))
    }
}
