//! What dropping a value of each type does.

use super::builder::Builder;
use super::callbacks::{Callback, Collector};
use super::dispatch::Dispatch;
use super::instance::Key;
use super::{Memo, Program, ReplacedAct, Usage};
use crate::catalogue::{Callbacks, TypeEntry};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::{DefId, Expr, Name, Pattern};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Ty, TyKind, Tys};

/// How many types are looked at to find out that dropping one does nothing.
const MAX_PARTS: usize = 5000;

#[derive(Default)]
pub(super) struct Known {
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

impl Program {
    /// Whether dropping a value of this type can do anything that the run cares about.
    pub(super) fn needs_drop(&self, ty: Ty) -> bool {
        if let TyKind::Prim(_) | TyKind::Ref(..) | TyKind::Never = ty.kind() {
            return false;
        }
        self.glue.needs_drop.get_or(ty, || {
            let (mut seen, mut pending) = (FxHashSet::from_iter([ty]), vec![ty]);
            while let Some(part) = pending.pop() {
                match self.glue.needs_drop.get(part) {
                    Some(true) => return true,
                    Some(false) => continue,
                    None if self.is_too_large(part) || seen.len() > MAX_PARTS => return true,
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
            seen.into_iter().for_each(|part| self.glue.needs_drop.set(part, false));
            false
        })
    }

    /// Whether dropping does something wanted besides dropping the parts.
    pub(super) fn drop_acts(&self, ty: Ty) -> bool {
        let TyKind::Adt(item, _) = ty.kind() else { return false };
        match self.library_type(item) {
            None => self.types.destructor(ty).is_some(),
            Some(entry) => {
                entry.drop.acts.iter().any(|act| self.wants(act.action))
                    || entry.drop.unseen.meets(self.focus.actions)
                    || !self.drop_callbacks(ty, &entry).is_empty()
            }
        }
    }

    /// What the bounds of a library's `Drop` impl allow.
    fn drop_callbacks(&self, ty: Ty, entry: &TypeEntry) -> Rc<[Callback]> {
        let is_simple = entry.is_pointer || entry.is_lazy || entry.drop.callbacks == Callbacks::Never;
        // To look for the impl is to read the type's whole crate.
        let is_given_nothing = matches!(ty.kind(), TyKind::Adt(_, args) if args.iter().all(|&arg| self.is_inert(arg)));
        if is_simple || is_given_nothing {
            return Rc::default();
        }
        let work_out = || {
            let mut collector = Collector::new(self);
            self.types.destructor(ty).into_iter().for_each(|destructor| collector.bounds_of(destructor));
            collector.finish().into()
        };
        self.glue.callbacks.get_or_guarded(ty, Rc::default, work_out)
    }

    pub(super) fn layout(&self, ty: Ty) -> Layout {
        let positional = |types: Tys| {
            Layout::Variants(vec![(None, types.iter().enumerate().map(|(at, &ty)| (Name::index(at), ty)).collect())])
        };
        match ty.kind() {
            TyKind::Adt(item, args) => self.adt_layout(item, args),
            TyKind::Tuple(fields) => positional(fields),
            TyKind::Slice(element) | TyKind::Array(element, _) => Layout::Contents(vec![element]),
            TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => self.captures(id, args).layout(),
            TyKind::AsyncFn(item, args) => positional(self.parameter_types(FnRef { item, args })),
            TyKind::Opaque(id, args) if self.trait_of(id.function).is_none() && !self.is_read(id.function) => {
                Layout::Contents(args.to_vec())
            }
            _ if self.is_library_supplied(ty) => Layout::Nothing,
            TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) if self.types.is_copy(ty) => Layout::Nothing,
            TyKind::Dyn(_) | TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) | TyKind::Unknown => {
                Layout::Open
            }
            _ => Layout::Nothing,
        }
    }

    fn adt_layout(&self, item: ItemId, args: Tys) -> Layout {
        let is = |lang| self.types.is_lang(item, lang);
        let may_hold_guard = || self.items()[item].krate.is_std() && self.name(item) == "TryLockError";
        match self.library_type(item) {
            Some(entry) if entry.drop.callbacks == Callbacks::Never => Layout::Nothing,
            Some(entry) if entry.is_pointer && self.owns_pointee(item) => Layout::Owner(args.at(0)),
            Some(_) if !is(Lang::Option) && !is(Lang::Result) && !may_hold_guard() => Layout::Contents(args.to_vec()),
            _ if self.is_union(item) => Layout::Nothing,
            _ => {
                let fields = |variant| {
                    let fields = self.types.fields(variant, args).into_iter();
                    let fields = fields.map(|(name, ty)| (name, self.as_dropped_by(item, args, ty)));
                    ((variant != item).then_some(variant), fields.collect())
                };
                Layout::Variants(self.types.variants(item).into_iter().map(fields).collect())
            }
        }
    }

    /// A dependency cannot name the workspace's types, so one of its own that is not known holds at most values of
    /// its type arguments.
    pub(super) fn as_dropped_by(&self, item: ItemId, args: Tys, ty: Ty) -> Ty {
        match ty.kind() {
            _ if !ty.has_unknown() || self.is_code(ty) || self.is_own(self.items()[item].krate) => ty,
            TyKind::Unknown => Ty::new(TyKind::Slice(Ty::tuple(&args))),
            _ => ty.map_children(|part| self.as_dropped_by(item, args, part)),
        }
    }

    /// The definition that drops a value of this type.
    pub(super) fn dropper(&self, ty: Ty) -> DefId {
        match self.layout(ty) {
            Layout::Open => self.intern(Key::Dispatcher(Dispatch { ty, usage: Usage::Drop, args: Tys::EMPTY })),
            Layout::Owner(content) if !self.drop_acts(ty) => self.dropper(content),
            _ => self.intern(Key::Drop(ty)),
        }
    }
}

impl Builder<'_> {
    pub fn drop_glue(&mut self, ty: Ty, mut value: Expr) {
        let program = self.program;
        if program.is_too_large(ty) {
            self.unknown(Name::new("a dropped type is too large"), vec![value]);
            return;
        }
        if let TyKind::Adt(item, _) = ty.kind() {
            if let Some(entry) = program.library_type(item) {
                self.library_drop(ty, &entry, &value);
            } else if let Some(destructor) = program.types.destructor(ty) {
                let cell = self.alloc(value);
                self.call(program.function(destructor), vec![cell.clone()], true);
                value = self.load(cell);
            }
        }
        match program.layout(ty) {
            Layout::Nothing | Layout::Open => {}
            Layout::Owner(content) => self.drop_value(content, value),
            Layout::Contents(contents) => {
                let mut branches = Vec::new();
                for content in contents.into_iter().filter(|&content| program.needs_drop(content)) {
                    let is_pointer = program.pointee(ty).is_some_and(|pointee| pointee.ty == content);
                    branches.push(self.branch(|builder| {
                        let part = if is_pointer { value.clone() } else { builder.part_of(ty, &value) };
                        builder.drop_value(content, part);
                        Expr::UNIT
                    }));
                }
                if !branches.is_empty() {
                    self.repeat(branches);
                }
            }
            Layout::Variants(variants) => {
                let mut arms = Vec::new();
                for (variant, mut fields) in variants {
                    fields.retain(|&(_, field)| program.needs_drop(field));
                    let drop_fields = |builder: &mut Self| {
                        fields.iter().for_each(|&(name, field)| builder.drop_value(field, value.clone().field(name)));
                        Expr::UNIT
                    };
                    match variant {
                        None => drop(drop_fields(self)),
                        Some(_) if fields.is_empty() => {}
                        Some(variant) => arms.push((program.variant_pattern(variant), self.branch(drop_fields))),
                    }
                }
                if !arms.is_empty() {
                    arms.push((Pattern::Otherwise, self.branch(|_| Expr::UNIT)));
                    self.case(value, arms);
                }
            }
        }
    }

    /// Any part of a value, which may be one that points to a cell.
    fn part_of(&mut self, ty: Ty, whole: &Expr) -> Expr {
        let whole = vec![whole.clone()];
        if self.program.holds_borrow(ty) { self.any_writing(Vec::new(), whole) } else { self.any(whole) }
    }

    fn library_drop(&mut self, ty: Ty, entry: &TypeEntry, value: &Expr) {
        let program = self.program;
        let (types, arguments) = (Tys::new(&[ty]), std::slice::from_ref(value));
        for act in &entry.drop.acts {
            self.perform(&ReplacedAct { action: act.action.into(), subjects: act.subjects.clone() }, types, arguments);
        }
        let reason = || format!("dropping `{}` is not described in the catalogue", program.types.display(ty));
        self.unseen(entry.drop.unseen, reason, arguments);
        let callbacks = program.drop_callbacks(ty, entry);
        if !callbacks.is_empty() {
            self.call_back(&callbacks, types, arguments, arguments);
        }
    }
}
