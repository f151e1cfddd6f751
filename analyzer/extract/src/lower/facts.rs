//! Which items are read from their source, which are modelled by the catalogue, and which a policy names.
//!
//! ```ignore
//! host::save(note);              // the workspace's: read
//! std::fs::write(path, note);    // catalogued: its entry stands in for its body
//! ```

use super::Focus;
use crate::catalogue::{Callbacks, Catalogue, Entry, TypeEntry, files::Section};
use crate::query::{ItemsExt, TypesExt, mentions_any, search};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::{Action, Builtin, Builtins, Name};
use sysm_semantics::Memo;
use sysm_semantics::names::{CrateId, ItemId, Named, TypeHead};
use sysm_semantics::types::{Lang, Ty, TyKind, Types};

/// Where a function's term comes from.
pub(super) enum Treatment {
    Read,
    Library(Rc<Entry>),
    Replaced(Rc<Entry>),
    /// Declared in an `extern` block, and not described.
    Foreign,
}

/// What a focus and the catalogue make of each item.
pub struct ItemFacts {
    pub types: Rc<Types>,
    pub focus: Focus,
    catalogue: Catalogue,
    /// The crates that define something named or watched.
    naming: FxHashSet<CrateId>,
    cache: FactsCache,
}

#[derive(Default)]
struct FactsCache {
    is_read: Memo<CrateId, bool>,
    uses_loader: Memo<CrateId, bool>,
    library_types: Memo<ItemId, Option<Rc<TypeEntry>>>,
    declarations: Memo<ItemId, Option<ItemId>>,
    handles_stored_code: Memo<ItemId, bool>,
    may_be_written: Memo<ItemId, bool>,
    read_impls: Memo<ItemId, Rc<[ItemId]>>,
    names_file: Memo<Ty, bool>,
    paths: Memo<ItemId, Name>,
}

impl ItemFacts {
    pub(super) fn new(types: Rc<Types>, focus: Focus) -> ItemFacts {
        let watched = focus.watched.keys().map(|(Named::Item(item) | Named::Field(item, _))| item);
        let named = focus.named.iter().chain(focus.replaced.keys()).chain(watched);
        let naming = named.map(|&item| types.items[item].krate).collect();
        ItemFacts { types, focus, catalogue: Catalogue::default(), naming, cache: FactsCache::default() }
    }

    /// Whether terms must show the action. They show all that are not built in.
    pub(super) fn wants(&self, action: impl Into<Action>) -> bool {
        !matches!(action.into(), Action::Builtin(builtin) if !self.focus.actions.contains(builtin))
    }

    /// Whether what the entry describes includes a wanted action, or unseen code that may perform one.
    pub(super) fn wants_any(&self, entry: &Entry) -> bool {
        entry.acts.iter().any(|act| self.wants(act.action))
            || entry.unseen.meets(self.focus.actions)
            || entry.may_panic && self.wants(Builtin::Panic)
    }

    /// Whether the bodies of the item's crate are read. Those of a crate that can do nothing wanted are not.
    pub(super) fn is_read(&self, item: ItemId) -> bool {
        let (krate, workspace) = (self.types.items[item].krate, self.types.items.workspace());
        let ItemFacts { catalogue, naming, .. } = self;
        self.cache.is_read.get_or(krate, || {
            let can_name = || {
                naming.iter().any(|it| it.is_std())
                    || workspace.with_dependencies(krate).iter().any(|it| naming.contains(it))
            };
            self.is_own_crate(krate)
                || !krate.is_std()
                    && !catalogue.is_catalogued(workspace, krate)
                    && (can_name() || catalogue.may(workspace, krate, self.focus.actions))
        })
    }

    /// Whether the item's crate is built on a library that loads code.
    pub(super) fn uses_loader(&self, item: ItemId) -> bool {
        let (krate, workspace) = (self.types.items[item].krate, self.types.items.workspace());
        let is_loader = |id| self.catalogue.section(workspace, id).is_some_and(Section::is_loader);
        self.cache.uses_loader.get_or(krate, || workspace.with_dependencies(krate).into_iter().any(is_loader))
    }

    /// Whether the item is the workspace's or untrusted.
    pub(super) fn is_own(&self, item: ItemId) -> bool {
        self.is_own_crate(self.types.items[item].krate)
    }

    pub(super) fn is_own_crate(&self, krate: CrateId) -> bool {
        self.types.items.workspace().is_member(krate) || self.focus.untrusted.contains(&krate)
    }

    pub(super) fn is_catalogued(&self, item: ItemId) -> bool {
        let krate = self.types.items[item].krate;
        !self.is_own_crate(krate)
            && (krate.is_std() || self.catalogue.is_catalogued(self.types.items.workspace(), krate))
    }

    pub(super) fn treatment(&self, function: ItemId) -> Treatment {
        let replaced = |item| self.focus.replaced.get(&item);
        if !self.focus.replaced.is_empty()
            && let Some(replacement) = replaced(function).or_else(|| replaced(self.declaration_of(function)?))
        {
            return Treatment::Replaced(Rc::clone(replacement));
        }
        let item = &self.types.items[function];
        if !self.is_own(function)
            && let Some(entry) = self.catalogue.function(&self.types, function)
        {
            return Treatment::Library(entry);
        }
        if item.function().is_some_and(|it| it.is_foreign) {
            return Treatment::Foreign;
        }
        if self.is_read(function)
            || self.cache.handles_stored_code.get_or(function, || self.handles_stored_code(function))
        {
            Treatment::Read
        } else {
            // Where panics are watched, a crate that is not read was found to have none.
            let unseen = Builtins::from(Builtin::Panic).without(self.focus.actions);
            Treatment::Library(Rc::new(Entry { unseen, ..Entry::default() }))
        }
    }

    /// Whether an impl of this trait's method that is not in the loaded code does what the catalogue says.
    pub(super) fn is_library_method(&self, method: ItemId) -> bool {
        !self.is_read(method) || matches!(self.treatment(method), Treatment::Library(_))
    }

    /// Code that is stored in a value runs later than the call that was given it, which bounds do not show.
    fn handles_stored_code(&self, function: ItemId) -> bool {
        if self.is_catalogued(function) || self.is_required(function) {
            return false;
        }
        let signature = self.types.signature(function);
        // One that is given no code returns only its own crate's, and an object's methods are then a library's.
        let may_return_other = || {
            let is_callable = |ty: Ty| match ty.kind() {
                TyKind::Dyn(object) => object.is_none_or(|object| self.is_code_trait(object.item)),
                kind => matches!(kind, TyKind::FnPtr(..)),
            };
            !self.types.generics(function).params.is_empty() || self.holds_in_fields(signature.output, is_callable)
        };
        signature.params.iter().any(|&ty| self.may_store_code(ty))
            || self.may_store_code(signature.output) && may_return_other()
    }

    fn may_store_code(&self, ty: Ty) -> bool {
        mentions_any(ty, |part| match part.kind() {
            TyKind::Adt(item, _) => self.library_type(item).is_none(),
            kind => matches!(kind, TyKind::Dyn(_) | TyKind::FnPtr(..)),
        })
    }

    /// What is known of a type whose fields and `Drop` are not read.
    pub(super) fn library_type(&self, adt: ItemId) -> Option<Rc<TypeEntry>> {
        self.cache.library_types.get_or(adt, || {
            if self.is_own(adt) {
                return None;
            }
            let is_modelled = || self.is_catalogued(adt) || !self.is_read(adt) && !self.stores_code(adt);
            self.catalogue.type_entry(&self.types, adt).or_else(|| is_modelled().then(Rc::default))
        })
    }

    /// Whether the type is a library's, and its entry has this property.
    pub fn is_library(&self, ty: Ty, property: impl Fn(&TypeEntry) -> bool) -> bool {
        matches!(ty.kind(), TyKind::Adt(item, _) if self.library_type(item).is_some_and(|entry| property(&entry)))
    }

    /// Whether a path or an open file is among the type's arguments or fields, or among theirs.
    pub fn names_file(&self, ty: Ty) -> bool {
        self.cache.names_file.get_or(ty, || self.holds_in_fields(ty, |part| self.is_library(part, |it| it.is_file)))
    }

    /// Whether a trait object or function pointer is among the type's fields, or among theirs.
    fn stores_code(&self, adt: ItemId) -> bool {
        let ty = Ty::new(TyKind::Adt(adt, self.types.identity(adt)));
        self.holds_in_fields(ty, |part| matches!(part.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..)))
    }

    fn holds_in_fields(&self, ty: Ty, is_wanted: impl Fn(Ty) -> bool) -> bool {
        search(ty, |ty, next| {
            ty.kind().for_each_child(|child| next.push(child));
            if let TyKind::Adt(item, _) = ty.kind()
                && !self.is_catalogued(item)
            {
                next.extend(self.types.field_types(item, self.types.identity(item)));
            }
            is_wanted(ty)
        })
    }

    pub(super) fn is_named(&self, function: ItemId) -> bool {
        let is_listed = |item| self.focus.named.contains(&item) || self.focus.replaced.contains_key(&item);
        !self.naming.is_empty() && (is_listed(function) || self.declaration_of(function).is_some_and(is_listed))
            || self.focus.follows_secrets && (self.may_send(function) || self.publishes(function))
    }

    /// Whether this is a library's function that sends a message, if its receiver is the end of a channel.
    pub fn may_send(&self, function: ItemId) -> bool {
        let name = self.types.items[function].name.as_str();
        (name.contains("send") || name == "feed") && !self.is_read(function)
    }

    pub fn publishes(&self, function: ItemId) -> bool {
        !self.is_own(function) && self.catalogue.function(&self.types, function).is_some_and(|entry| entry.publishes)
    }

    /// Whether a library function may do something wanted whatever its type arguments are.
    pub(super) fn acts_by_itself(&self, function: ItemId) -> bool {
        match self.treatment(function) {
            _ if self.is_named(function) => true,
            Treatment::Library(entry) => {
                self.wants_any(&entry) || entry.model.as_ref().is_some_and(|it| it.contains("__act"))
            }
            _ => true,
        }
    }

    /// Whether a library function is known by its signature and its entry alone, and does not keep what it is given.
    pub(super) fn is_opaque_library(&self, function: ItemId) -> bool {
        matches!(self.treatment(function), Treatment::Library(entry)
            if entry.model.is_none() && entry.same.is_none() && entry.callbacks != Callbacks::Never)
            && !self.is_named(function)
    }

    /// A trait's impls in the workspace, and in its own crate if that is read.
    pub(super) fn read_impls(&self, of: ItemId) -> Rc<[ItemId]> {
        self.cache.read_impls.get_or(of, || {
            let items = &self.types.items;
            let home = self.is_read(of).then_some(items[of].krate);
            let crates = items.workspace().crates().filter(|&krate| self.is_own_crate(krate) || Some(krate) == home);
            crates.flat_map(|krate| items.impls().of_trait(krate, of, TypeHead::Any)).collect()
        })
    }

    /// Every function, constant and static of the workspace that has a body.
    pub(super) fn workspace_bodies(&self) -> Vec<ItemId> {
        let items = &self.types.items;
        let crates = items.workspace().crates().filter(|&krate| self.is_own_crate(krate));
        crates.flat_map(|krate| items.descendants(items.root(krate))).filter(|&it| items.has_body(it)).collect()
    }

    /// The trait's member that this is or implements.
    pub(super) fn declaration_of(&self, member: ItemId) -> Option<ItemId> {
        let work_out = || self.types.trait_of(member).map(|_| member).or_else(|| self.types.implemented(member));
        self.cache.declarations.get_or(member, work_out)
    }

    pub(super) fn implements(&self, method: ItemId, of: Lang) -> bool {
        self.declaration_of(method).and_then(|it| self.types.trait_of(it)).is_some_and(|it| self.types.is_lang(it, of))
    }

    /// Whether this is a trait's method with no default body.
    pub(super) fn is_required(&self, method: ItemId) -> bool {
        let item = &self.types.items[method];
        // std's table has no bodies.
        let is_provided = item.krate.is_std() && item.attrs().iter().any(|attr| attr.path.is("provided"));
        self.types.trait_of(method).is_some() && !is_provided && item.function().is_some_and(|it| it.body.is_none())
    }

    /// Whether a trait's method can have a body that is read, or must have one of each impl's own.
    pub(super) fn may_be_written(&self, method: ItemId) -> bool {
        let overrides = |&found: &ItemId| self.types.items.override_in(found, method).is_some();
        let is_overridden = || self.types.trait_of(method).is_some_and(|of| self.read_impls(of).iter().any(overrides));
        self.is_required(method) || self.is_read(method) || self.cache.may_be_written.get_or(method, is_overridden)
    }

    /// Whether a bound on this trait only marks a type, so that a library calls none of its methods.
    pub(super) fn is_inert_trait(&self, item: ItemId) -> bool {
        self.is_catalogued(item) && self.catalogue.type_entry(&self.types, item).is_some_and(|entry| entry.is_inert)
    }

    pub(super) fn is_async_fn_trait(&self, item: ItemId) -> bool {
        [Lang::AsyncFn, Lang::AsyncFnMut, Lang::AsyncFnOnce].iter().any(|&lang| self.types.is_lang(item, lang))
    }

    /// Whether the compiler implements this trait for closures or `async` code.
    pub(super) fn is_code_trait(&self, item: ItemId) -> bool {
        let traits = [Lang::Fn, Lang::FnMut, Lang::FnOnce, Lang::Future];
        traits.iter().any(|&lang| self.types.is_lang(item, lang)) || self.is_async_fn_trait(item)
    }

    pub(super) fn is_code_method(&self, method: ItemId) -> bool {
        self.types.trait_of(method).is_some_and(|of| self.is_code_trait(of))
    }

    pub(super) fn edition(&self, item: ItemId) -> u16 {
        self.types.items.workspace().krate(self.types.items[item].krate).edition
    }

    pub(super) fn path_of(&self, item: ItemId) -> Name {
        self.cache.paths.get_or(item, || Name::new(&self.types.items.path(item)))
    }
}
