//! What the values of a type can hold, and so what can be done through them.
//!
//! ```ignore
//! struct Host { hook: Box<dyn Fn()> }   // holds code
//! struct Quota(Cell<u32>);              // can be written through a shared reference
//! ```

use super::Program;
use crate::query::{ItemsExt, TypesExt, is_code, is_open, search};
use std::rc::Rc;
use sysm_calculus::DefId;
use sysm_semantics::Memo;
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind};

/// Something that a value of some type can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    /// A function, closure or future, as in `Tag::Code`.
    Code(DefId),
    /// A trait object, function pointer or open type parameter.
    Dynamic(Ty),
    /// A struct, enum or union.
    Adt(ItemId),
    /// A type that could not be inferred.
    Unknown,
}

#[derive(Default)]
pub(super) struct ContentsCache {
    holds: Memo<Ty, Rc<[Held]>>,
    can_write: Memo<(Ty, bool), bool>,
    has_cell: Memo<Ty, bool>,
    is_structural: Memo<Ty, bool>,
    is_immutable: Memo<Ty, bool>,
}

/// A closure holds what it captures, which only lowering it shows. So these questions borrow the whole program.
#[derive(Clone, Copy)]
pub struct Contents<'p> {
    pub(super) program: &'p Program,
    pub(super) cache: &'p ContentsCache,
}

impl Contents<'_> {
    /// The types directly inside a value. A library's type is taken to hold its type arguments.
    pub(super) fn parts(&self, ty: Ty, parts: &mut Vec<Ty>) {
        let program = self.program;
        match ty.kind() {
            TyKind::Adt(item, args) if program.facts.library_type(item).is_none() => {
                parts.extend(program.types.field_types(item, args).chain(args.iter().copied()));
            }
            TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => {
                parts.extend(program.captures(id, args).list.iter().map(|capture| capture.field_type()));
            }
            TyKind::AsyncFn(item, args) => parts.extend(program.types.parameter_types(FnRef { item, args }).iter()),
            TyKind::FnDef(..) | TyKind::FnPtr(..) | TyKind::Dyn(_) | TyKind::Projection(..) => {}
            kind => kind.for_each_child(|child| parts.push(child)),
        }
    }

    /// Whether a value of this type can be changed through a shared reference.
    pub fn has_cell(&self, ty: Ty) -> bool {
        self.cache.has_cell.get_or(ty, || {
            search(ty, |ty, next| {
                self.parts(ty, next);
                ty.is_unknown() || self.program.facts.is_library(ty, |it| it.is_cell)
            })
        })
    }

    /// Whether the type, behind its pointers, may hold cells that no fields lead to, as a `Vec` or a `dyn Any` does.
    pub fn is_container_of_cells(&self, ty: Ty) -> bool {
        let (program, ty) = (self.program, self.program.repr.innermost(ty));
        match ty.kind() {
            TyKind::Dyn(Some(object)) => program.items().is_std(object.item, &["Any"]),
            TyKind::Slice(_) | TyKind::Array(..) => self.has_cell(ty),
            TyKind::Adt(item, _) if program.items().is_std(item, &["Option", "Result"]) => false,
            _ => program.facts.is_library(ty, |it| !it.is_cell) && self.has_cell(ty),
        }
    }

    /// Whether a cell is a part of a value of this type, and not behind a pointer that its copies share.
    pub(super) fn owns_cell(&self, ty: Ty) -> bool {
        search(ty, |ty, next| {
            if self.has_cell(ty) && self.program.repr.pointee(ty).is_none_or(|it| it.is_owned) {
                self.parts(ty, next);
            }
            self.program.facts.is_library(ty, |it| it.is_cell && !it.is_sender)
        })
    }

    /// Whether a value of this type holds a pointer to a cell, or to what may be a watched one.
    pub(super) fn points_to_cell(&self, ty: Ty) -> bool {
        search(ty, |ty, next| {
            self.parts(ty, next);
            let (TyKind::Ptr(_, to) | TyKind::Ref(_, to)) = ty.kind() else { return false };
            let may_hide_one = is_code(to) || matches!(ty.kind(), TyKind::Ptr(..));
            self.has_cell(to) || may_hide_one && !self.program.facts.focus.watched.is_empty()
        })
    }

    /// Whether a library that is given a value of this type can change something that the caller still sees.
    pub fn can_write(&self, ty: Ty, through_cells: bool) -> bool {
        let program = self.program;
        let is_owner = |item| {
            let owners = [Lang::String, Lang::Vec, Lang::Option, Lang::Result];
            program.repr.is_pointer(item) || owners.iter().any(|&lang| program.types.is_lang(item, lang))
        };
        let step = |ty: Ty, next: &mut Vec<Ty>| match ty.kind() {
            TyKind::Ref(Mutability::Mut, _) | TyKind::Ptr(Mutability::Mut, _) | TyKind::Dyn(_) => true,
            TyKind::Ref(_, shared) => {
                through_cells && program.facts.is_library(program.repr.innermost(shared), |it| it.is_cell)
            }
            // Lifetimes are not known, so a library's type may be a borrow, as `IterMut` and `Entry` are.
            TyKind::Adt(item, _) if program.facts.library_type(item).is_some() && !is_owner(item) => {
                !program.facts.is_library(ty, |it| it.is_value)
            }
            _ => {
                self.parts(ty, next);
                is_open(ty)
            }
        };
        self.cache.can_write.get_or((ty, through_cells), || search(ty, step))
    }

    /// Whether a value of this type stays as it is, and nothing can be changed through it.
    pub(super) fn is_immutable(&self, ty: Ty) -> bool {
        const CONTAINERS: &[&str] =
            &["Option", "Result", "Vec", "VecDeque", "HashMap", "HashSet", "BTreeMap", "BTreeSet"];
        let program = self.program;
        let is_container = |item| {
            let (krate, name) = (program.items()[item].krate, program.items()[item].name.as_str());
            program.repr.is_pointer(item) || krate.is_std() && (name.starts_with("Range") || CONTAINERS.contains(&name))
        };
        let can_change = |ty: Ty, next: &mut Vec<Ty>| {
            self.parts(ty, next);
            match ty.kind() {
                TyKind::Ref(Mutability::Mut, _) | TyKind::Ptr(..) => true,
                TyKind::Adt(item, args) if let Some(entry) = program.facts.library_type(item) => {
                    if !program.facts.is_catalogued(item) {
                        next.extend(program.types.field_types(item, args));
                    }
                    entry.is_cell || !args.is_empty() && !is_container(item)
                }
                _ => is_open(ty) || is_code(ty),
            }
        };
        self.cache.is_immutable.get_or(ty, || !search(ty, can_change))
    }

    /// Whether `==` on this type holds just where the two values are the same.
    pub(super) fn compares_structurally(&self, ty: Ty) -> bool {
        let program = self.program;
        let differs = |ty: Ty, next: &mut Vec<Ty>| {
            self.parts(ty, next);
            match ty.kind() {
                TyKind::Prim(prim) => prim.is_float(),
                TyKind::Adt(item, _) if program.facts.library_type(item).is_none() => !program.repr.derives_eq(ty),
                // Paths compare by their components, so two spellings can be equal.
                TyKind::Adt(item, args) if args.is_empty() && program.facts.names_file(ty) => {
                    !program.items().is_std(item, &["OsStr", "OsString"])
                }
                TyKind::Ref(Mutability::Mut, _) | TyKind::Ptr(..) => true,
                _ => is_open(ty) || is_code(ty) || program.facts.is_library(ty, |it| it.is_cell),
            }
        };
        let ty = program.repr.innermost(ty);
        self.cache.is_structural.get_or(ty, || !search(ty, differs))
    }

    /// What a value of this type can hold: through pointers, tuples, type arguments, a future's output and the fields
    /// of types that are not a library's.
    pub fn holds(&self, ty: Ty) -> Rc<[Held]> {
        let program = self.program;
        let work_out = || {
            let mut held = Vec::new();
            let is_cut_short = search(program.types.normalise(ty), |ty, next| {
                match ty.kind() {
                    TyKind::Unknown => held.push(Held::Unknown),
                    TyKind::Adt(item, _) => held.push(Held::Adt(item)),
                    TyKind::Dyn(_) | TyKind::FnPtr(..) => held.push(Held::Dynamic(ty)),
                    _ if is_open(ty) => held.push(Held::Dynamic(ty)),
                    _ => held.extend(program.defs.code_of(ty).map(Held::Code)),
                }
                if is_code(ty) || is_open(ty) {
                    next.extend(program.types.future_output(ty));
                } else {
                    self.parts(ty, next);
                }
                false
            });
            held.extend(is_cut_short.then_some(Held::Unknown));
            held.into()
        };
        self.cache.holds.get_or(ty, work_out)
    }
}
