//! How the values of each type are represented, and what they can hold.

use super::dispatch::Dispatch;
use super::instance::Key;
use super::{Held, Memo, Program, Shape, Usage};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::{DefId, Expr, Name, Pattern, Tag};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Mutability, Prim, Resolved, Selection, TraitRef, Ty, TyKind, Tys};

/// Polymorphic recursion makes ever larger types. Real programs stay well below these.
const MAX_TYPE_DEPTH: usize = 64;
const MAX_TYPE_SIZE: usize = 5_000;
/// How many types a search through fields looks at.
const MAX_SEARCHED: usize = 10_000;

#[derive(Default)]
pub(super) struct Known {
    holds: Memo<Ty, Rc<[Held]>>,
    can_write: Memo<(Ty, bool), bool>,
    has_cell: Memo<Ty, bool>,
    is_structural: Memo<Ty, bool>,
    is_inert: Memo<Ty, bool>,
    sizes: Memo<Ty, usize>,
}

pub(super) struct Pointee {
    pub ty: Ty,
    /// Whether it takes a `Load` to reach.
    pub is_indirect: bool,
    pub is_owned: bool,
}

/// Whether the type stands for another that is not known.
pub(super) fn is_open(ty: Ty) -> bool {
    matches!(ty.kind(), TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) | TyKind::Unknown)
}

pub(super) fn mentions(ty: Ty, part: Ty) -> bool {
    mentions_any(ty, |inner| inner == part)
}

pub(super) fn mentions_any(ty: Ty, mut is_wanted: impl FnMut(Ty) -> bool) -> bool {
    search(ty, |inner, next| {
        inner.kind().for_each_child(|child| next.push(child));
        is_wanted(inner)
    })
}

/// Searches the types that `step` leads to for one of which it says true. Too wide a search counts as a find.
pub(super) fn search(start: Ty, mut step: impl FnMut(Ty, &mut Vec<Ty>) -> bool) -> bool {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(ty) = pending.pop() {
        if seen.insert(ty) && (seen.len() > MAX_SEARCHED || ty.depth() > MAX_TYPE_DEPTH || step(ty, &mut pending)) {
            return true;
        }
    }
    false
}

impl Program {
    pub(super) fn is_too_large(&self, ty: Ty) -> bool {
        ty.depth() > MAX_TYPE_DEPTH || ty.depth() > 4 && self.size(ty) > MAX_TYPE_SIZE
    }

    fn size(&self, ty: Ty) -> usize {
        self.values.sizes.get_or(ty, || {
            let mut size = 1_usize;
            ty.kind().for_each_child(|child| size = size.saturating_add(self.size(child)));
            size
        })
    }

    pub(super) fn pointee(&self, pointer: Ty) -> Option<Pointee> {
        match pointer.kind() {
            TyKind::Ref(mutability, ty) => {
                Some(Pointee { ty, is_indirect: mutability == Mutability::Mut, is_owned: false })
            }
            TyKind::Adt(item, args) if !args.is_empty() && self.is_pointer(item) => {
                Some(Pointee { ty: args[0], is_indirect: false, is_owned: self.owns_pointee(item) })
            }
            _ => None,
        }
    }

    pub(super) fn is_pointer(&self, adt: ItemId) -> bool {
        self.library_type(adt).is_some_and(|entry| entry.is_pointer)
    }

    /// Whether a smart pointer is the only owner of what it points to.
    pub(super) fn owns_pointee(&self, pointer: ItemId) -> bool {
        matches!(self.name(pointer).as_str(), "Box" | "Pin" | "PoisonError")
    }

    /// What is behind any number of references and smart pointers.
    pub(super) fn innermost(&self, mut ty: Ty) -> Ty {
        while let Some(pointee) = self.pointee(ty) {
            ty = pointee.ty;
        }
        ty
    }

    /// How many `Load`s lead from a value of this type to its content: 1 for `&mut T` and `Pin<&mut T>`, 0 for `&T`.
    pub fn indirections(&self, ty: Ty) -> usize {
        std::iter::successors(self.pointee(ty), |it| self.pointee(it.ty)).filter(|it| it.is_indirect).count()
    }

    /// The tag of a struct's or variant's records.
    pub fn tag(&self, variant: ItemId) -> Tag {
        let name = self.name(variant);
        let is_well_known = matches!(name.as_str(), "Some" | "None" | "Ok" | "Err" | "Ready" | "Pending");
        Tag::Named(if is_well_known && self.is_in_core(variant) { name } else { self.path_of(variant) })
    }

    pub(super) fn variant_pattern(&self, variant: ItemId) -> Pattern {
        Pattern::Record(self.tag(variant), Vec::new())
    }

    /// A struct or variant. That of a smart pointer, such as `Cow::Owned`, is its content.
    pub(super) fn construct(&self, variant: ItemId, mut fields: Vec<(Name, Expr)>) -> Expr {
        match fields.len() {
            1 if self.is_pointer(self.adt_of(variant)) => fields.remove(0).1,
            _ => Expr::Record(self.tag(variant), fields),
        }
    }

    /// Whether a value of this type is a closure, function, future or object.
    pub(super) fn is_code(&self, ty: Ty) -> bool {
        use TyKind::{AsyncBlock, AsyncFn, Closure, Dyn, FnDef, FnPtr};
        matches!(ty.kind(), Closure(..) | AsyncBlock(..) | AsyncFn(..) | FnDef(..) | FnPtr(..) | Dyn(_))
    }

    pub(super) fn is_called_once(&self, ty: Ty) -> bool {
        matches!(ty.kind(), TyKind::Dyn(Some(object)) if self.types.is_lang(object.item, Lang::FnOnce))
    }

    /// Whether the type is one that a library chooses when it calls back, as the `H` of `Hash::hash` is.
    pub(super) fn is_library_supplied(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Param(param) => !self.is_read(param.owner),
            TyKind::Projection(_, args) => self.is_library_supplied(args.at(0)),
            _ => false,
        }
    }

    /// Whether the outermost part of the type is a library's or the language's, and not open.
    pub(super) fn is_library_type(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Adt(item, _) => self.library_type(item).is_some(),
            TyKind::Opaque(id, _) => !self.is_read(id.function) && self.trait_of(id.function).is_none(),
            _ => !is_open(ty) && !self.is_code(ty),
        }
    }

    /// Whether the type is made only of those of `core` and `alloc`, whose impls perform no action.
    pub(super) fn is_inert(&self, ty: Ty) -> bool {
        self.values.is_inert.get_or(ty, || {
            let mut is_inert = match ty.kind() {
                TyKind::Adt(item, _) => {
                    self.is_in_core(item) && self.library_type(item).is_some_and(|it| it.drop.acts.is_empty())
                }
                _ => !is_open(ty) && !self.is_code(ty),
            };
            ty.kind().for_each_child(|child| is_inert = is_inert && self.is_inert(child));
            is_inert
        })
    }

    /// The types directly inside a value. A library's type is taken to hold its type arguments.
    pub(super) fn parts(&self, ty: Ty, parts: &mut Vec<Ty>) {
        match ty.kind() {
            TyKind::Adt(item, args) if self.library_type(item).is_none() => {
                let fields = self.types.variants(item).into_iter().flat_map(|it| self.types.fields(it, args));
                parts.extend(fields.map(|(_, field)| field).chain(args.iter().copied()));
            }
            TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => {
                parts.extend(self.captures(id, args).list.iter().map(|capture| capture.field_type()));
            }
            TyKind::AsyncFn(item, args) => parts.extend(self.parameter_types(FnRef { item, args }).iter()),
            TyKind::FnDef(..) | TyKind::FnPtr(..) | TyKind::Dyn(_) | TyKind::Projection(..) => {}
            kind => kind.for_each_child(|child| parts.push(child)),
        }
    }

    /// Whether a value of this type can be changed through a shared reference.
    pub(super) fn has_cell(&self, ty: Ty) -> bool {
        self.values.has_cell.get_or(ty, || {
            search(ty, |ty, next| {
                self.parts(ty, next);
                ty.is_unknown() || self.is_cell(ty)
            })
        })
    }

    pub(super) fn is_lazy(&self, ty: Ty) -> bool {
        matches!(ty.kind(), TyKind::Adt(item, _) if self.library_type(item).is_some_and(|entry| entry.is_lazy))
    }

    pub fn is_cell(&self, ty: Ty) -> bool {
        matches!(ty.kind(), TyKind::Adt(item, _) if self.library_type(item).is_some_and(|entry| entry.is_cell))
    }

    /// Whether a library that is given a value of this type can change something that the caller still sees.
    pub(super) fn can_write(&self, ty: Ty, through_cells: bool) -> bool {
        let is_owner = |item| {
            let owners = [Lang::String, Lang::Vec, Lang::Option, Lang::Result];
            self.is_pointer(item) || owners.iter().any(|&lang| self.types.is_lang(item, lang))
        };
        let step = |ty: Ty, next: &mut Vec<Ty>| match ty.kind() {
            TyKind::Ref(Mutability::Mut, _) | TyKind::Ptr(Mutability::Mut, _) | TyKind::Dyn(_) => true,
            TyKind::Ref(_, shared) => through_cells && self.is_cell(self.innermost(shared)),
            // Lifetimes are not known, so a library's type may be a borrow, as `IterMut` and `Entry` are.
            TyKind::Adt(item, _) if self.library_type(item).is_some() && !is_owner(item) => self.may_borrow(item),
            _ => {
                self.parts(ty, next);
                is_open(ty)
            }
        };
        self.values.can_write.get_or((ty, through_cells), || search(ty, step))
    }

    /// Whether a value of this type may hold a pointer, which is lost from sight if the value is not a record.
    pub(super) fn holds_borrow(&self, ty: Ty) -> bool {
        self.can_write(ty, false)
    }

    fn may_borrow(&self, library_type: ItemId) -> bool {
        !matches!(self.name(library_type).as_str(), "PathBuf" | "OsString" | "CString" | "Arguments" | "Duration")
    }

    /// Whether `==` on this type holds just where the two values are the same.
    pub(super) fn compares_structurally(&self, ty: Ty) -> bool {
        let differs = |ty: Ty, next: &mut Vec<Ty>| {
            self.parts(ty, next);
            match ty.kind() {
                TyKind::Prim(prim) => prim.is_float(),
                TyKind::Adt(item, _) if self.library_type(item).is_none() => !self.derives(ty, Lang::PartialEq, "eq"),
                // Paths compare by their components, so two spellings can be equal.
                TyKind::Adt(item, _) if matches!(self.name(item).as_str(), "Path" | "PathBuf") => true,
                TyKind::Ref(Mutability::Mut, _) | TyKind::Ptr(..) => true,
                _ => is_open(ty) || self.is_code(ty) || self.is_cell(ty),
            }
        };
        let ty = self.innermost(ty);
        self.values.is_structural.get_or(ty, || !search(ty, differs))
    }

    /// Whether the type's impl of a method comes from a built-in derive.
    pub(super) fn derives(&self, ty: Ty, of: Lang, method: &str) -> bool {
        let found = self
            .lang_method(of, method)
            .map(|item| self.types.resolve(FnRef { item, args: self.types.identity(item).map(|_| ty) }));
        matches!(found, Some(Resolved::Item(found)) if self.is_derived(found.item))
    }

    /// What awaiting a value yields, if it is known to be a future.
    pub(super) fn future_output(&self, ty: Ty) -> Option<Ty> {
        let is_in_doubt = || {
            let goal = self.types.lang(Lang::Future).map(|future| TraitRef::new(future, &[ty]));
            matches!(ty.kind(), TyKind::Adt(..))
                && !matches!(goal.map(|it| self.types.select(it)), Some(Selection::Impl(..)))
        };
        self.types.future_output(ty).filter(|_| !is_in_doubt())
    }

    pub fn shape(&self, ty: Ty) -> Shape {
        let inner = |ty| Box::new(self.shape(ty));
        let ty = self.types.normalise(ty);
        match ty.kind() {
            _ if ty.is_unit() || ty.is_never() => Shape::Unit,
            TyKind::Prim(Prim::Bool) => Shape::Bool,
            TyKind::Ref(Mutability::Shared, target) if target == Ty::bool() => Shape::Bool,
            TyKind::Adt(item, args) if self.types.is_lang(item, Lang::Option) => Shape::Option(inner(args.at(0))),
            TyKind::Adt(item, args) if self.types.is_lang(item, Lang::Result) => Shape::Result(inner(args.at(0))),
            kind => match (self.future_output(ty), kind) {
                (Some(output), _) if output != ty => Shape::Future(inner(output)),
                (_, TyKind::Adt(item, _)) if self.is_enum(item) && !self.is_pointer(item) => {
                    let variants = self.types.variants(item);
                    match variants.iter().any(|it| !self.types.fields(*it, self.types.identity(*it)).is_empty()) {
                        true => Shape::Enum,
                        false => Shape::FieldlessEnum(variants.iter().map(|variant| self.tag(*variant)).collect()),
                    }
                }
                _ if matches!(self.innermost(ty).kind(), TyKind::Dyn(_) | TyKind::FnPtr(..))
                    && self.indirections(ty) == 0 =>
                {
                    Shape::Code
                }
                _ if is_open(ty) => Shape::Unknown,
                _ => Shape::Other,
            },
        }
    }

    /// What a value of this type can hold: through pointers, tuples, type arguments, a future's output and the fields
    /// of types that are not a library's.
    pub fn holds(&self, ty: Ty) -> Vec<Held> {
        let work_out = || {
            let mut held = Vec::new();
            let is_cut_short = search(self.types.normalise(ty), |ty, next| {
                match ty.kind() {
                    TyKind::Unknown => held.push(Held::Unknown),
                    TyKind::Adt(..) => held.push(Held::Adt(ty)),
                    TyKind::Dyn(_) | TyKind::FnPtr(..) => held.push(Held::Dynamic(ty)),
                    _ if is_open(ty) => held.push(Held::Dynamic(ty)),
                    _ => held.extend(self.code_of(ty).map(Held::Code)),
                }
                if self.is_code(ty) || is_open(ty) {
                    next.extend(self.types.future_output(ty));
                } else {
                    self.parts(ty, next);
                }
                false
            });
            held.extend(is_cut_short.then_some(Held::Unknown));
            held.into()
        };
        self.values.holds.get_or(ty, work_out).to_vec()
    }

    /// The tag of a function, closure or future of this type.
    pub(super) fn code_of(&self, ty: Ty) -> Option<DefId> {
        match ty.kind() {
            TyKind::FnDef(item, args) => Some(self.function(FnRef { item, args })),
            TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => Some(self.intern(Key::Closure(id, args))),
            TyKind::AsyncFn(item, args) => Some(self.intern(Key::Future(self.function(FnRef { item, args })))),
            _ => None,
        }
    }

    /// What using a value of this type can run: the call of something callable, or each method of a trait object.
    pub fn uses(&self, ty: Ty) -> Vec<DefId> {
        let ty = self.innermost(self.types.normalise(ty));
        let dispatcher = |dispatch| vec![self.intern(Key::Dispatcher(dispatch))];
        if let Some(code) = self.code_of(ty) {
            return vec![code];
        }
        if let Some((params, _)) = self.types.callable(ty) {
            return dispatcher(Dispatch::call(ty, params.len()));
        }
        if self.types.future_output(ty).is_some() && !matches!(ty.kind(), TyKind::Adt(..)) {
            return dispatcher(Dispatch { ty, usage: Usage::Await, args: Tys::EMPTY });
        }
        let TyKind::Dyn(Some(object)) = ty.kind() else { return Vec::new() };
        let args = [ty].into_iter().chain(object.args.iter().copied()).collect();
        let mut methods = Vec::new();
        for of in self.types.supertraits(TraitRef { item: object.item, args }) {
            for &item in self.members(of.item).iter().filter(|&&it| self.is_function(it) && self.may_be_written(it)) {
                if self.types.signature(item).has_self {
                    methods.push(self.function(FnRef { item, args: self.extend_arguments(item, of.args) }));
                }
            }
        }
        methods
    }
}
