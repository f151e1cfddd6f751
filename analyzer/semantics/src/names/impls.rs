//! The index of impls, by the head of their `Self` type and by their trait.

use super::{CrateId, HoleKind, ItemId, ItemKind, Items, Memo, Namespace, Scope};
use rustc_hash::FxHashMap;
use sysm_calculus::Name;
use sysm_syntax::Heading;
use sysm_syntax::ast::{self, TypeKind};

/// How many aliases and macro calls are followed to find a type's head.
const MAX_ALIAS_DEPTH: usize = 32;

/// The outermost constructor of an impl's `Self` type, with aliases followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeHead {
    /// A struct, enum, union, foreign type or primitive, or `dyn` of this trait.
    Item(ItemId),
    Ref,
    Ptr,
    Slice,
    Array,
    Tuple,
    FnPtr,
    Never,
    /// A type parameter, or a type that is not known from names alone.
    Any,
    /// A type whose name leads nowhere, such as one that a procedural macro defines.
    Unresolved,
}

#[derive(Default)]
pub(super) struct Headers {
    heads: Memo<ItemId, TypeHead>,
    traits: Memo<ItemId, Option<ItemId>>,
    names_trait: Memo<ItemId, Option<bool>>,
    /// The modules in which the derives that make inherent impls have been expanded.
    inherently_derived: Memo<ItemId, ()>,
}

/// One crate's impls. It grows as bodies are read and derives are expanded.
#[derive(Default)]
pub(super) struct ImplIndex {
    pub all: Vec<ItemId>,
    /// The structs, enums and unions, which may have derives.
    pub types: Vec<ItemId>,
    by_head: Filed<TypeHead>,
    by_trait: Filed<Option<ItemId>>,
    /// For the name of a trait, how many of `types` have had their derives of it expanded.
    derived: FxHashMap<Name, usize>,
}

/// The first `count` impls, by some key.
struct Filed<K> {
    count: usize,
    lists: FxHashMap<K, Vec<ItemId>>,
}

impl<K> Default for Filed<K> {
    fn default() -> Self {
        Filed { count: 0, lists: FxHashMap::default() }
    }
}

impl Items {
    pub fn impl_header(&self, item: ItemId) -> Option<&ast::ImplHeader> {
        match &self[item].syntax.as_ref()?.kind {
            ast::ItemKind::Impl(definition) => definition.header.get().ok(),
            _ => None,
        }
    }

    /// Most of a dependency's impls are only ever filed. The workspace's are parsed, so that their faults are known.
    fn heading(&self, item: ItemId) -> Option<Heading> {
        match &self[item].syntax.as_ref()?.kind {
            ast::ItemKind::Impl(definition) if !self.workspace.is_member(self[item].krate) => definition.heading(),
            _ => None,
        }
    }

    /// Whether an impl is of a trait; none if its header cannot be read.
    pub(super) fn names_trait(&self, item: ItemId) -> Option<bool> {
        self.headers.names_trait.get_or(item, || {
            let plain = self.heading(item).map(|heading| heading.of_trait.is_some());
            plain.or_else(|| Some(self.impl_header(item)?.of_trait.is_some()))
        })
    }

    /// The trait that an impl is of; none if it is inherent or the trait cannot be resolved.
    pub fn impl_trait(&self, item: ItemId) -> Option<ItemId> {
        self.headers.traits.get_or(item, || {
            let heading = self.heading(item);
            let path = match &heading {
                Some(heading) => heading.of_trait.as_ref()?,
                None => self.impl_header(item)?.of_trait.as_ref()?,
            };
            let target = self.resolve(self[item].scope, path, Namespace::Type).ok()?;
            (self[target.item].kind == ItemKind::Trait).then_some(target.item)
        })
    }

    pub fn impl_head(&self, item: ItemId) -> TypeHead {
        self.headers.heads.get_or(item, || {
            let Some(ast::ItemKind::Impl(definition)) = self[item].syntax.as_ref().map(|it| &it.kind) else {
                return TypeHead::Unresolved;
            };
            if let Some(heading) = self.heading(item) {
                return self.path_head(&heading.self_ty, self[item].scope, MAX_ALIAS_DEPTH);
            }
            match definition.header.get() {
                Ok(header) => self.head(&header.self_ty, &header.generics, self[item].scope, MAX_ALIAS_DEPTH),
                Err(error) => {
                    self.add_hole(HoleKind::Unreadable, item, error.loc, error.message.clone());
                    TypeHead::Unresolved
                }
            }
        })
    }

    /// The head of the type that an item is, or is an alias of.
    pub(super) fn head_of(&self, item: ItemId) -> TypeHead {
        self.item_head(item, MAX_ALIAS_DEPTH)
    }

    fn item_head(&self, item: ItemId, depth: usize) -> TypeHead {
        match self[item].syntax.as_ref().map(|syntax| &syntax.kind) {
            Some(ast::ItemKind::TypeAlias(alias)) => match alias.get() {
                Ok(ast::TypeAlias { ty: Some(ty), generics, .. }) => self.head(ty, generics, self[item].scope, depth),
                Ok(_) => TypeHead::Item(item),
                Err(_) => TypeHead::Unresolved,
            },
            _ => TypeHead::Item(item),
        }
    }

    fn head(&self, ty: &ast::Type, generics: &ast::Generics, scope: Scope, depth: usize) -> TypeHead {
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
            TypeKind::Macro(call) => self.head(self.expand_type(scope, call), generics, scope, depth),
            TypeKind::Broken(_) => TypeHead::Unresolved,
        }
    }

    fn path_head(&self, path: &ast::Path, scope: Scope, depth: usize) -> TypeHead {
        match self.resolve(scope, path, Namespace::Type) {
            Ok(target) if target.used == path.segments.len() => self.item_head(target.item, depth),
            Ok(_) => TypeHead::Any,
            Err(_) => TypeHead::Unresolved,
        }
    }

    fn is_auto_trait(&self, item: ItemId) -> bool {
        matches!(&self[item].syntax, Some(ast::Item { kind: ast::ItemKind::Trait(it), .. }) if it.is_auto)
    }

    pub fn inherent_impls(&self, head: TypeHead) -> Vec<ItemId> {
        match head {
            TypeHead::Item(item) if !self[item].krate.is_std() => {
                // A derive on one type may give methods to another beside it.
                let expand = |adt| self.expand_derives(adt, |derive| derive.is_inherent());
                match self[item].parent.filter(|&parent| self[parent].kind == ItemKind::Module) {
                    Some(module) => self.headers.inherently_derived.get_or(module, || {
                        self.children(module).iter().copied().filter(|&it| self[it].kind.is_adt()).for_each(expand)
                    }),
                    None => expand(item),
                }
                let mut impls = self.impls_by_head(self[item].krate, head);
                impls.retain(|&item| self.names_trait(item) == Some(false));
                impls
            }
            _ => self.standard_impls(Some(head), |of_trait| of_trait.is_empty()),
        }
    }

    /// The inherent impls of all of std's types.
    pub fn std_inherent_impls(&self) -> Vec<ItemId> {
        self.standard_impls(None, str::is_empty)
    }

    /// The impls of a trait in one crate that are for this head or for `Any`; with the head `Any`, all of them.
    /// Derived ones are included, negative ones are not. `core`, `alloc` and `std` count as one crate.
    /// An impl can only be in the crate of its trait or of a type among its arguments.
    pub fn trait_impls(&self, krate: CrateId, of_trait: ItemId, head: TypeHead) -> Vec<ItemId> {
        let name = self[of_trait].name;
        let mut impls = if krate.is_std() {
            let is_wanted = |written: &str| self[of_trait].krate.is_std() && written == name.as_str();
            match head {
                TypeHead::Any => self.standard_impls(None, is_wanted),
                _ => {
                    [head, TypeHead::Any].into_iter().flat_map(|it| self.standard_impls(Some(it), is_wanted)).collect()
                }
            }
        } else {
            self.read_crate(krate);
            self.expand_derives_for(krate, name, head);
            match head {
                TypeHead::Any => self.filed(krate, |it| &mut it.by_trait, |it| self.impl_trait(it), Some(of_trait)),
                _ => [head, TypeHead::Any].into_iter().flat_map(|head| self.impls_by_head(krate, head)).collect(),
            }
        };
        let is_positive = |item| self.impl_header(item).is_some_and(|header| !header.is_negative);
        impls.retain(|&item| self.impl_trait(item) == Some(of_trait) && is_positive(item));
        impls
    }

    fn expand_derives_for(&self, krate: CrateId, of_trait: Name, head: TypeHead) {
        let expand = |adt| self.expand_derives(adt, |derive| derive.traits().contains(&of_trait.as_str()));
        // A derived conversion may be from its type to another.
        if head == TypeHead::Any || of_trait == "From" || of_trait == "TryFrom" {
            let mut index = self.state(krate).impls.borrow_mut();
            let count = index.types.len();
            let done = index.derived.insert(of_trait, count).unwrap_or(0);
            let types = index.types[done..].to_vec();
            drop(index);
            types.into_iter().for_each(expand);
        } else if let TypeHead::Item(item) = head
            && self[item].krate == krate
        {
            expand(item);
        }
    }

    /// The impls, inherent or not, for a type or `dyn` trait, in its own crate and in the workspace.
    pub fn impls_on(&self, item: ItemId) -> Vec<ItemId> {
        self.expand_derives(item, |_| true);
        self.impls_so_far(item)
    }

    /// Like [`Items::impls_on`], but it expands no derive.
    pub(super) fn impls_so_far(&self, item: ItemId) -> Vec<ItemId> {
        let (own, head) = (self[item].krate, TypeHead::Item(item));
        let mut impls =
            if own.is_std() { self.standard_impls(Some(head), |_| true) } else { self.impls_by_head(own, head) };
        for krate in self.workspace.crates().filter(|&krate| krate != own && self.workspace.is_member(krate)) {
            impls.extend(self.impls_by_head(krate, head));
        }
        impls
    }

    fn impls_by_head(&self, krate: CrateId, head: TypeHead) -> Vec<ItemId> {
        self.read_crate(krate);
        self.filed(krate, |index| &mut index.by_head, |item| self.impl_head(item), head)
    }

    /// Files the impls that are new, then gives those under one key.
    fn filed<K: std::hash::Hash + Eq>(
        &self,
        krate: CrateId,
        part: impl Fn(&mut ImplIndex) -> &mut Filed<K>,
        key_of: impl Fn(ItemId) -> K,
        wanted: K,
    ) -> Vec<ItemId> {
        let index = &self.state(krate).impls;
        loop {
            let count = part(&mut index.borrow_mut()).count;
            let Some(item) = index.borrow().all.get(count).copied() else { break };
            let key = key_of(item);
            let mut index = index.borrow_mut();
            let filed = part(&mut index);
            filed.count += 1;
            filed.lists.entry(key).or_default().push(item);
        }
        part(&mut index.borrow_mut()).lists.get(&wanted).cloned().unwrap_or_default()
    }
}
