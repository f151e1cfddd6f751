//! What dropping a value of each type does.
//!
//! ```ignore
//! struct Session { file: NamedTempFile, guard: MutexGuard<'static, u32> }
//! drop(session);   // removes the file, then unlocks
//! ```

use super::Program;
use super::builder::{Branch, Builder, Opened};
use super::callbacks::{Callback, CallbackFinder};
use super::candidates::Dispatch;
use super::defs::DefKey;
use crate::catalogue::{Callbacks, TypeEntry};
use crate::query::{ItemsExt, TypesExt, is_code, search};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::frontend::Usage;
use sysm_calculus::{DefId, Expr, Name, Pattern};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Ty, TyKind, Tys};

/// How many types are looked at to find out that dropping one does nothing.
const MAX_PARTS: usize = 5000;

#[derive(Default)]
pub(super) struct DropCache {
    needs_drop: Memo<Ty, bool>,
    callbacks: Memo<Ty, Rc<[Callback]>>,
}

type Fields = Vec<(Name, Ty)>;

/// How a type is made up, as dropping sees it.
pub(super) enum Layout {
    Nothing,
    /// The type says nothing of the value.
    Open,
    /// Records: for each variant, its fields. That of a struct or tuple is not tested.
    Variants(Vec<(Option<ItemId>, Fields)>),
    /// The value is its own content, which is dropped with it.
    Owner(Ty),
    /// Any number of values of these types.
    Contents(Vec<Ty>),
}

/// It borrows the whole program, since a closure's captures and a library's callbacks are dropped too.
#[derive(Clone, Copy)]
pub(super) struct DropGlue<'p> {
    pub program: &'p Program,
    pub cache: &'p DropCache,
}

impl DropGlue<'_> {
    /// Whether dropping a value of this type can do anything that the run cares about.
    pub(super) fn needs_drop(&self, ty: Ty) -> bool {
        if let TyKind::Prim(_) | TyKind::Ref(..) | TyKind::Never = ty.kind() {
            return false;
        }
        self.cache.needs_drop.get_or(ty, || {
            let (mut seen, mut pending) = (FxHashSet::from_iter([ty]), vec![ty]);
            while let Some(part) = pending.pop() {
                match self.cache.needs_drop.get(part) {
                    Some(true) => return true,
                    Some(false) => continue,
                    None if self.program.repr.is_too_large(part) || seen.len() > MAX_PARTS => return true,
                    None if self.drop_acts(part) => return true,
                    None => {}
                }
                let inner = match self.layout(part) {
                    Layout::Open => return true,
                    Layout::Nothing => Vec::new(),
                    Layout::Variants(variants) => variants.into_iter().flat_map(|it| it.1).map(|it| it.1).collect(),
                    Layout::Owner(content) => vec![content],
                    Layout::Contents(contents) => contents,
                };
                pending.extend(inner.into_iter().filter(|&inner| seen.insert(inner)));
            }
            seen.into_iter().for_each(|part| self.cache.needs_drop.set(part, false));
            false
        })
    }

    /// Whether dropping does something wanted besides dropping the parts.
    pub(super) fn drop_acts(&self, ty: Ty) -> bool {
        let program = self.program;
        let TyKind::Adt(item, _) = ty.kind() else { return false };
        match program.facts.library_type(item) {
            None => program.types.destructor(ty).is_some(),
            Some(entry) => program.facts.wants_any(&entry.drop) || !self.drop_callbacks(ty, &entry).is_empty(),
        }
    }

    /// What the bounds of a library's `Drop` impls allow: the type's own, and those of its fields.
    fn drop_callbacks(&self, ty: Ty, entry: &TypeEntry) -> Rc<[Callback]> {
        let program = self.program;
        let is_simple = entry.is_pointer || entry.is_lazy || entry.drop.callbacks == Callbacks::Never;
        // To look for the impl is to read the type's whole crate.
        let is_given_nothing =
            matches!(ty.kind(), TyKind::Adt(_, args) if args.iter().all(|&arg| program.repr.is_inert(arg)));
        if is_simple || is_given_nothing {
            return program.waker_callbacks(ty, "drop").into();
        }
        let work_out = || {
            let mut finder = CallbackFinder::new(program);
            self.destructors(ty).into_iter().for_each(|destructor| finder.bounds_of(destructor));
            finder.finish().into()
        };
        self.cache.callbacks.get_or_guarded(ty, Rc::default, work_out)
    }

    /// The items whose bounds say what dropping a library's type can call.
    fn destructors(&self, ty: Ty) -> Vec<FnRef> {
        let (program, types) = (self.program, &self.program.types);
        let TyKind::Adt(item, args) = ty.kind() else { return Vec::new() };
        let is_bounded = |item, args| {
            let bounds = types.bounds_at(item, args).into_iter().flat_map(|bound| types.supertraits(bound));
            bounds.into_iter().any(|bound| !program.items().children(bound.item).is_empty())
        };
        let mut found = Vec::from_iter(types.destructor(ty));
        // A `Drop` has the bounds of its type, and a type those of its fields.
        if !found.is_empty() || !is_bounded(item, args) {
            return found;
        }
        let is_unseen = search(Ty::adt(item, &types.identity(item)), |part, next| {
            match part.kind() {
                TyKind::Ref(..) | TyKind::Ptr(..) => {}
                _ if program.facts.is_library(part, |it| it.drop.callbacks == Callbacks::Never) => {}
                TyKind::Adt(inner, given) if part.has_param() => {
                    let is_std = program.items()[inner].krate.is_std();
                    // std's fields are not known. Outside `core` and `alloc`, its types with bounds are buffers.
                    let is_buffer = is_std && !program.items().in_core(inner);
                    if is_bounded(inner, given) && (is_buffer || types.destructor(part).is_some()) {
                        found.push(FnRef { item: inner, args: given.map(|it| types.instantiate(it, args)) });
                    }
                    next.extend(types.field_types(inner, given).chain(given.iter().copied().filter(|_| is_std)));
                }
                kind if !is_code(part) => kind.for_each_child(|child| next.push(child)),
                _ => {}
            }
            part.is_unknown()
        });
        if is_unseen { vec![FnRef { item, args }] } else { found }
    }

    pub(super) fn layout(&self, ty: Ty) -> Layout {
        let program = self.program;
        let positional = |types: Tys| {
            Layout::Variants(vec![(None, types.iter().enumerate().map(|(at, &ty)| (Name::index(at), ty)).collect())])
        };
        match ty.kind() {
            TyKind::Adt(item, args) => self.adt_layout(item, args),
            TyKind::Tuple(fields) => positional(fields),
            TyKind::Slice(element) | TyKind::Array(element, _) => Layout::Contents(vec![element]),
            TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => program.captures(id, args).layout(),
            TyKind::AsyncFn(item, args) => positional(program.types.parameter_types(FnRef { item, args })),
            TyKind::Opaque(id, args)
                if program.types.trait_of(id.function).is_none() && !program.facts.is_read(id.function) =>
            {
                Layout::Contents(args.to_vec())
            }
            _ if program.repr.is_library_supplied(ty) => Layout::Nothing,
            TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) if program.types.is_copy(ty) => {
                Layout::Nothing
            }
            TyKind::Dyn(_) | TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) | TyKind::Unknown => {
                Layout::Open
            }
            _ => Layout::Nothing,
        }
    }

    fn adt_layout(&self, item: ItemId, args: Tys) -> Layout {
        let program = self.program;
        let is = |lang| program.types.is_lang(item, lang);
        let may_hold_guard = || program.items().is_std(item, &["TryLockError"]);
        match program.facts.library_type(item) {
            Some(entry) if entry.drop.callbacks == Callbacks::Never => Layout::Nothing,
            Some(entry) if entry.is_pointer && program.repr.owns_pointee(item) => Layout::Owner(args.at(0)),
            Some(_) if !is(Lang::Option) && !is(Lang::Result) && !may_hold_guard() => Layout::Contents(args.to_vec()),
            _ if program.items().is(item, ItemKind::Union) => Layout::Nothing,
            _ => {
                let fields = |variant| {
                    let fields = program.types.fields(variant, args).into_iter();
                    let fields = fields.map(|(name, ty)| (name, self.as_dropped_by(item, args, ty)));
                    ((variant != item).then_some(variant), fields.collect())
                };
                Layout::Variants(program.types.variants(item).into_iter().map(fields).collect())
            }
        }
    }

    /// A dependency cannot name the workspace's types, so one of its own that is not known holds at most values of
    /// its type arguments.
    pub(super) fn as_dropped_by(&self, item: ItemId, args: Tys, ty: Ty) -> Ty {
        let items = self.program.items();
        let may_be_missing = || !items.workspace().krate(items[item].krate).package.lacks.is_empty();
        match ty.kind() {
            _ if !ty.has_unknown() || is_code(ty) || self.program.facts.is_own(item) || may_be_missing() => ty,
            TyKind::Unknown => Ty::new(TyKind::Slice(Ty::tuple(&args))),
            _ => ty.map_children(|part| self.as_dropped_by(item, args, part)),
        }
    }

    /// The definition that drops a value of this type.
    pub(super) fn dropper(&self, ty: Ty) -> DefId {
        match self.layout(ty) {
            Layout::Open => self.program.defs.intern(DefKey::Dispatcher(Dispatch {
                ty,
                usage: Usage::Drop,
                args: Tys::EMPTY,
                origins: None,
            })),
            Layout::Owner(content) if !self.drop_acts(ty) => self.dropper(content),
            _ => self.program.defs.intern(DefKey::Drop(ty)),
        }
    }
}

impl Builder<'_> {
    pub fn drop_glue(&mut self, ty: Ty, mut value: Expr) {
        let program = self.program;
        if program.repr.is_too_large(ty) {
            self.unknown(Name::new("a dropped type is too large"), vec![value]);
            return;
        }
        if let TyKind::Adt(item, _) = ty.kind() {
            if let Some(entry) = program.facts.library_type(item) {
                self.library_drop(ty, &entry, &value);
            } else if let Some(destructor) = program.types.destructor(ty) {
                let cell = self.alloc(value);
                self.call(program.defs.function(destructor), vec![cell.clone()], true);
                value = self.load(cell);
            }
        }
        match program.drops().layout(ty) {
            Layout::Nothing | Layout::Open => {}
            Layout::Owner(content) => self.drop_value(content, value),
            Layout::Contents(contents) => {
                let mut branches = Vec::new();
                for content in contents.into_iter().filter(|&content| program.drops().needs_drop(content)) {
                    let is_pointer = program.repr.pointee(ty).is_some_and(|pointee| pointee.ty == content);
                    branches.push(self.branch(|builder| {
                        let part = if is_pointer { value.clone() } else { builder.mixed(ty, vec![value.clone()]) };
                        builder.drop_value(content, part);
                        Expr::UNIT
                    }));
                }
                if !branches.is_empty() {
                    self.repeat(branches);
                    self.release_guards(ty, value);
                }
            }
            Layout::Variants(variants) => {
                let mut arms = Vec::new();
                for (variant, fields) in
                    variants.into_iter().filter(|it| it.1.iter().any(|it| program.drops().needs_drop(it.1)))
                {
                    let opened = self.open();
                    for (name, field) in fields {
                        self.drop_value(field, value.clone().field(program.repr.field_in(ty, name)));
                    }
                    arms.extend(self.close_variant(opened, variant));
                }
                self.case_or_nothing(value, arms);
            }
        }
    }

    /// Makes an arm of the steps that drop a variant's fields. Those of a struct or tuple need no test.
    pub fn close_variant(&mut self, opened: Opened, variant: Option<ItemId>) -> Option<(Pattern, Branch)> {
        let Some(variant) = variant else {
            self.splice(opened);
            return None;
        };
        Some((self.program.repr.variant_pattern(variant), self.close(opened, Expr::UNIT)))
    }

    pub fn case_or_nothing(&mut self, value: Expr, mut arms: Vec<(Pattern, Branch)>) {
        if !arms.is_empty() {
            arms.push((Pattern::Otherwise, self.branch(|_| Expr::UNIT)));
            self.case(value, arms);
        }
    }

    fn library_drop(&mut self, ty: Ty, entry: &TypeEntry, value: &Expr) {
        let program = self.program;
        let (types, arguments) = (Tys::new(&[ty]), std::slice::from_ref(value));
        entry.drop.acts.iter().for_each(|act| self.perform(act, types, arguments));
        let reason = || format!("dropping `{}` is not described in the catalogue", program.types.display(ty));
        self.unseen(entry.drop.unseen, reason, arguments);
        let callbacks = program.drops().drop_callbacks(ty, entry);
        if !callbacks.is_empty() {
            self.call_back(&callbacks, types, arguments, arguments);
        }
    }
}
