//! What is read and what is modelled, and plain facts about items.

use super::values::{mentions_any, search};
use super::{DefInfo, Focus, Memo, Named, Program, Replacement};
use crate::catalogue::{Catalogue, Entry, TypeEntry};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::{Name, Span};
use sysm_semantics::names::{CrateId, ItemId, ItemKind, Namespace};
use sysm_semantics::types::{Lang, Ty, TyKind, Types};
use sysm_syntax::ast;

/// Where a function's term comes from.
pub(super) enum Treatment<'p> {
    Read,
    Library(Rc<Entry>),
    Replaced(&'p Replacement),
    /// Declared in an `extern` block, and not described.
    Foreign,
}

pub(super) struct Known {
    catalogue: Catalogue,
    /// The crates that define something named or watched.
    naming: FxHashSet<CrateId>,
    is_read: Memo<CrateId, bool>,
    library_types: Memo<ItemId, Option<Rc<TypeEntry>>>,
    declarations: Memo<ItemId, Option<ItemId>>,
    handles_stored_code: Memo<ItemId, bool>,
    may_be_written: Memo<ItemId, bool>,
    paths: Memo<ItemId, Name>,
}

impl Known {
    pub fn new(types: &Types, focus: &Focus) -> Known {
        let watched = focus.watched.keys().map(|(Named::Item(item) | Named::Field(item, _))| item);
        let named = focus.named.iter().chain(focus.replaced.keys()).chain(watched);
        Known {
            catalogue: Catalogue::default(),
            naming: named.map(|&item| types.items[item].krate).collect(),
            is_read: Memo::default(),
            library_types: Memo::default(),
            declarations: Memo::default(),
            handles_stored_code: Memo::default(),
            may_be_written: Memo::default(),
            paths: Memo::default(),
        }
    }
}

impl Program {
    /// Whether the bodies of the item's crate are read. Those of a crate that can do nothing wanted are not.
    pub(super) fn is_read(&self, item: ItemId) -> bool {
        let (krate, workspace) = (self.items()[item].krate, self.items().workspace());
        let Known { catalogue, naming, .. } = &self.source;
        self.source.is_read.get_or(krate, || {
            let can_name = || {
                naming.iter().any(|it| it.is_std())
                    || workspace.with_dependencies(krate).iter().any(|it| naming.contains(it))
            };
            self.is_own(krate)
                || !krate.is_std()
                    && !catalogue.is_catalogued(workspace, krate)
                    && (can_name() || catalogue.may(workspace, krate, self.focus.actions))
        })
    }

    /// Whether the crate is the workspace's or untrusted.
    pub(super) fn is_own(&self, krate: CrateId) -> bool {
        self.items().workspace().is_member(krate) || self.focus.untrusted.contains(&krate)
    }

    fn is_catalogued(&self, item: ItemId) -> bool {
        let krate = self.items()[item].krate;
        !self.is_own(krate) && (krate.is_std() || self.source.catalogue.is_catalogued(self.items().workspace(), krate))
    }

    pub(super) fn treatment(&self, function: ItemId) -> Treatment<'_> {
        let replaced = |item| self.focus.replaced.get(&item);
        if !self.focus.replaced.is_empty()
            && let Some(replacement) = replaced(function).or_else(|| replaced(self.declaration_of(function)?))
        {
            return Treatment::Replaced(replacement);
        }
        let item = &self.items()[function];
        if !self.is_own(item.krate)
            && let Some(entry) = self.source.catalogue.function(&self.types, function)
        {
            return Treatment::Library(entry);
        }
        if item.function().is_some_and(|it| it.is_foreign) {
            return Treatment::Foreign;
        }
        if self.is_read(function)
            || self.source.handles_stored_code.get_or(function, || self.handles_stored_code(function))
        {
            Treatment::Read
        } else {
            Treatment::Library(Rc::default())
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
        self.source.library_types.get_or(adt, || {
            if self.is_own(self.items()[adt].krate) {
                return None;
            }
            let is_modelled = || self.is_catalogued(adt) || !self.is_read(adt) && !self.stores_code(adt);
            self.source.catalogue.type_entry(&self.types, adt).or_else(|| is_modelled().then(Rc::default))
        })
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
                let fields = |variant| self.types.fields(variant, self.types.identity(item));
                next.extend(self.types.variants(item).into_iter().flat_map(fields).map(|(_, field)| field));
            }
            is_wanted(ty)
        })
    }

    pub(super) fn is_named(&self, function: ItemId) -> bool {
        let is_listed = |item| self.focus.named.contains(&item) || self.focus.replaced.contains_key(&item);
        !self.source.naming.is_empty() && (is_listed(function) || self.declaration_of(function).is_some_and(is_listed))
            || self.focus.shows_sends && self.may_send(function)
    }

    fn may_send(&self, function: ItemId) -> bool {
        let name = self.name(function).as_str();
        (name.contains("send") || name == "feed") && !self.is_read(function)
    }

    /// Whether this is a library's method that puts a message on a channel.
    pub fn sends_on_channel(&self, info: &DefInfo) -> bool {
        let is_sender = |ty: Ty| {
            self.is_cell(ty)
                && matches!(ty.kind(), TyKind::Adt(item, _) if self.name(item).as_str().ends_with("Sender"))
        };
        info.item.is_some_and(|function| self.may_send(function))
            && info.params.first().is_some_and(|receiver| is_sender(receiver.ty.peel_refs()))
    }

    /// Every function, constant and static of the workspace that has a body.
    pub(super) fn workspace_bodies(&self) -> Vec<ItemId> {
        let items = self.items();
        let crates = items.workspace().crates().filter(|&krate| self.is_own(krate));
        let has_body = |&item: &ItemId| match items[item].syntax.as_ref().map(|syntax| &syntax.kind) {
            Some(ast::ItemKind::Fn(function)) => function.body.is_some(),
            Some(ast::ItemKind::Const(constant)) => constant.value.is_some(),
            Some(ast::ItemKind::Static(declared)) => declared.value.is_some(),
            _ => false,
        };
        crates.flat_map(|krate| items.descendants(items.root(krate))).filter(has_body).collect()
    }

    /// The trait that declares this member.
    pub(super) fn trait_of(&self, member: ItemId) -> Option<ItemId> {
        self.items()[member].parent.filter(|&parent| self.is_trait(parent))
    }

    /// The trait's member that this is or implements.
    pub(super) fn declaration_of(&self, member: ItemId) -> Option<ItemId> {
        let work_out = || self.trait_of(member).map(|_| member).or_else(|| self.types.implemented(member));
        self.source.declarations.get_or(member, work_out)
    }

    pub(super) fn implements(&self, method: ItemId, of: Lang) -> bool {
        self.declaration_of(method).and_then(|it| self.trait_of(it)).is_some_and(|it| self.types.is_lang(it, of))
    }

    pub(super) fn lang_method(&self, of: Lang, name: &str) -> Option<ItemId> {
        self.items().member(self.types.lang(of)?, Name::new(name), Namespace::Value)
    }

    /// Whether this is a trait's method with no default body.
    pub(super) fn is_required(&self, method: ItemId) -> bool {
        let item = &self.items()[method];
        // std's table has no bodies.
        let is_provided = item.krate.is_std() && item.attrs().iter().any(|attr| attr.path.is("provided"));
        self.trait_of(method).is_some() && !is_provided && item.function().is_some_and(|it| it.body.is_none())
    }

    /// Whether a trait's method can have a body that is read, or must have one of each impl's own.
    pub(super) fn may_be_written(&self, method: ItemId) -> bool {
        let overrides = |&found: &ItemId| self.items().member(found, self.name(method), Namespace::Value).is_some();
        let is_overridden = || self.trait_of(method).is_some_and(|of| self.read_impls(of).iter().any(overrides));
        self.is_required(method) || self.is_read(method) || self.source.may_be_written.get_or(method, is_overridden)
    }

    /// Whether a bound on this trait only marks a type, so that a library calls none of its methods.
    pub(super) fn is_inert_trait(&self, item: ItemId) -> bool {
        self.is_catalogued(item)
            && self.source.catalogue.type_entry(&self.types, item).is_some_and(|entry| entry.is_inert)
    }

    pub(super) fn is_async_fn_trait(&self, item: ItemId) -> bool {
        self.is_in_core(item) && self.name(item).as_str().starts_with("AsyncFn")
    }

    /// Whether the compiler implements this trait for closures or `async` code.
    pub(super) fn is_code_trait(&self, item: ItemId) -> bool {
        let traits = [Lang::Fn, Lang::FnMut, Lang::FnOnce, Lang::Future];
        traits.iter().any(|&lang| self.types.is_lang(item, lang)) || self.is_async_fn_trait(item)
    }

    pub(super) fn is_code_method(&self, method: ItemId) -> bool {
        self.trait_of(method).is_some_and(|of| self.is_code_trait(of))
    }

    pub(super) fn parameter_names(&self, function: ItemId) -> Vec<Option<Name>> {
        let signature = self.items()[function].function().and_then(|it| it.sig.get().ok());
        let name = |param: &ast::Param| match &param.pat.kind {
            ast::PatKind::Ident { ident, .. } => Some(ident.name),
            _ => None,
        };
        signature.map(|it| it.params.iter().map(name).collect()).unwrap_or_default()
    }

    pub(super) fn is_public_field(&self, owner: ItemId, name: Name) -> bool {
        let field = self.items().fields(owner).and_then(|all| all.list.iter().find(|it| it.ident.name == name));
        field.is_none_or(|field| matches!(field.vis, ast::Visibility::Public))
    }

    pub(super) fn is_mutable_static(&self, item: ItemId) -> bool {
        let kind = self.items()[item].syntax.as_ref().map(|syntax| &syntax.kind);
        matches!(kind, Some(ast::ItemKind::Static(declared)) if declared.is_mut)
    }

    pub(super) fn is_unsafe(&self, function: ItemId) -> bool {
        self.items()[function].function().is_some_and(|it| it.is_unsafe)
    }

    pub(super) fn is_derived(&self, item: ItemId) -> bool {
        self.items()[item].is_derived
    }

    /// Whether the item is `core`'s or `alloc`'s.
    pub(super) fn is_in_core(&self, item: ItemId) -> bool {
        matches!(self.items()[item].krate, CrateId::CORE | CrateId::ALLOC)
    }

    pub(super) fn edition(&self, item: ItemId) -> u16 {
        self.items().workspace().krate(self.items()[item].krate).edition
    }

    /// The enum of a variant. A struct or union is its own.
    pub(super) fn adt_of(&self, variant: ItemId) -> ItemId {
        self.items()[variant].parent.filter(|_| self.is(variant, ItemKind::Variant)).unwrap_or(variant)
    }

    pub(super) fn members(&self, item: ItemId) -> Rc<[ItemId]> {
        self.items().children(item)
    }

    pub(super) fn name(&self, item: ItemId) -> Name {
        self.items()[item].name
    }

    pub(super) fn path_of(&self, item: ItemId) -> Name {
        self.source.paths.get_or(item, || Name::new(&self.items().path(item)))
    }

    pub(super) fn span_of(&self, item: ItemId) -> Span {
        self.items()[item].loc.site
    }

    pub(super) fn is(&self, item: ItemId, kind: ItemKind) -> bool {
        self.items()[item].kind == kind
    }

    pub(super) fn is_trait(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::Trait)
    }

    pub(super) fn is_function(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::Function)
    }

    pub(super) fn is_enum(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::Enum)
    }

    pub(super) fn is_union(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::Union)
    }

    pub(super) fn is_associated_type(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::TypeAlias)
    }

    pub(super) fn is_constructor(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::Struct) || self.is(item, ItemKind::Variant)
    }

    pub(super) fn is_constant_or_static(&self, item: ItemId) -> bool {
        self.is(item, ItemKind::Const) || self.is(item, ItemKind::Static)
    }
}
