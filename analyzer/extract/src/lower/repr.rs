//! How the values of each type are represented in terms.
//!
//! ```ignore
//! fn show(note: &Note, shared: Arc<Note>)   // both are the record itself
//! fn edit(note: &mut Note)                  // a pointer to a cell that holds it
//! ```

use super::facts::ItemFacts;
use crate::query::{ItemsExt, MAX_TYPE_DEPTH, TypesExt, is_code, is_open};
use std::rc::Rc;
use sysm_calculus::frontend::Shape;
use sysm_calculus::{Expr, Name, Pattern, Tag};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::{Lang, Mutability, Prim, Resolved, Selection, TraitRef, Ty, TyKind, Types};

/// Polymorphic recursion makes ever larger types. Real programs stay well below this.
const MAX_TYPE_SIZE: usize = 5_000;

/// What the values of each type are in terms.
pub struct Representation {
    types: Rc<Types>,
    facts: Rc<ItemFacts>,
    is_inert: Memo<Ty, bool>,
    sizes: Memo<Ty, usize>,
}

pub(super) struct Pointee {
    pub ty: Ty,
    /// Whether it takes a `Load` to reach.
    pub is_indirect: bool,
    pub is_owned: bool,
}

impl Representation {
    pub(super) fn new(facts: &Rc<ItemFacts>) -> Representation {
        let (is_inert, sizes) = Default::default();
        Representation { types: facts.types.clone(), facts: facts.clone(), is_inert, sizes }
    }

    pub(super) fn is_too_large(&self, ty: Ty) -> bool {
        ty.depth() > MAX_TYPE_DEPTH || ty.depth() > 4 && self.size(ty) > MAX_TYPE_SIZE
    }

    fn size(&self, ty: Ty) -> usize {
        self.sizes.get_or(ty, || {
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
        self.facts.library_type(adt).is_some_and(|entry| entry.is_pointer)
    }

    /// Whether a smart pointer is the only owner of what it points to.
    pub(super) fn owns_pointee(&self, pointer: ItemId) -> bool {
        self.types.items.is_std(pointer, &["Box", "Pin", "PoisonError"])
    }

    /// What is behind any number of references and smart pointers.
    pub fn innermost(&self, mut ty: Ty) -> Ty {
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
        let is_well_known = self.types.items.is_std(variant, &["Some", "None", "Ok", "Err", "Ready", "Pending"]);
        Tag::Named(if is_well_known { self.types.items[variant].name } else { self.facts.path_of(variant) })
    }

    /// Whether each field of this type has a name of its own in terms, so that a secret can be traced to it.
    pub(super) fn has_places(&self, adt: ItemId) -> bool {
        self.facts.focus.follows_secrets
            && self.types.items.is(adt, ItemKind::Struct)
            && self.facts.library_type(adt).is_none()
    }

    /// What terms call a field of this struct, enum or variant.
    pub fn field_name(&self, owner: ItemId, name: Name) -> Name {
        let adt = self.types.items.adt_of(owner);
        let is_named = || self.facts.library_type(adt).is_none() && name.as_str().parse::<usize>().is_err();
        let is_place = self.has_places(adt) || self.facts.focus.follows_secrets && is_named();
        if is_place { Name::new(&format!("{}.{name}", self.facts.path_of(adt))) } else { name }
    }

    /// The same for a field of any type.
    pub(super) fn field_in(&self, ty: Ty, name: Name) -> Name {
        if let TyKind::Adt(owner, _) = ty.kind() { self.field_name(owner, name) } else { name }
    }

    pub(super) fn variant_pattern(&self, variant: ItemId) -> Pattern {
        Pattern::Record(self.tag(variant), Vec::new())
    }

    /// A struct or variant. That of a smart pointer, such as `Cow::Owned`, is its content.
    pub(super) fn construct(&self, variant: ItemId, mut fields: Vec<(Name, Expr)>) -> Expr {
        match fields.len() {
            1 if self.is_pointer(self.types.items.adt_of(variant)) => fields.remove(0).1,
            _ => {
                fields.iter_mut().for_each(|field| field.0 = self.field_name(variant, field.0));
                Expr::Record(self.tag(variant), fields)
            }
        }
    }

    pub(super) fn is_called_once(&self, ty: Ty) -> bool {
        matches!(ty.kind(), TyKind::Dyn(Some(object)) if self.types.is_lang(object.item, Lang::FnOnce))
    }

    /// Whether the type is one that a library chooses when it calls back, as the `H` of `Hash::hash` is.
    pub(super) fn is_library_supplied(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Param(param) => !self.facts.is_read(param.owner),
            TyKind::Projection(_, args) => self.is_library_supplied(args.at(0)),
            _ => false,
        }
    }

    /// Whether the outermost part of the type is a library's or the language's, and not open.
    pub(super) fn is_library_type(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Adt(item, _) => self.facts.library_type(item).is_some(),
            TyKind::Opaque(id, _) => !self.facts.is_read(id.function) && self.types.trait_of(id.function).is_none(),
            _ => !is_open(ty) && !is_code(ty),
        }
    }

    /// Whether the type is made only of those of `core` and `alloc`, whose impls perform no action.
    pub(super) fn is_inert(&self, ty: Ty) -> bool {
        self.is_inert.get_or(ty, || {
            let mut is_inert = match ty.kind() {
                TyKind::Adt(item, _) => {
                    self.types.items.in_core(item)
                        && self.facts.library_type(item).is_some_and(|it| it.drop.acts.is_empty())
                }
                _ => !is_open(ty) && !is_code(ty),
            };
            ty.kind().for_each_child(|child| is_inert = is_inert && self.is_inert(child));
            is_inert
        })
    }

    /// Whether the type's `PartialEq` comes from a built-in derive.
    pub(super) fn derives_eq(&self, ty: Ty) -> bool {
        let found = self.types.lang_method(Lang::PartialEq, "eq", &[ty, ty]).map(|eq| self.types.resolve(eq));
        matches!(found, Some(Resolved::Item(found)) if self.types.items[found.item].is_derived)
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
                (_, TyKind::Adt(item, _)) if self.types.items.is(item, ItemKind::Enum) && !self.is_pointer(item) => {
                    match self.types.field_types(item, self.types.identity(item)).next() {
                        Some(_) => Shape::Enum,
                        None => {
                            Shape::FieldlessEnum(self.types.variants(item).iter().map(|it| self.tag(*it)).collect())
                        }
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
}
