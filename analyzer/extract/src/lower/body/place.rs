//! Places: what can be read, moved from, borrowed or assigned to.
//!
//! ```ignore
//! host.quota.used = 0;        // a store through a pointer to the field
//! let name = &names[index];   // an element of `names`
//! ```

use super::Lowering;
use super::closure::UseKind;
use super::ownership::{MovePath, Root};
use super::watch::Watch;
use crate::query::ItemsExt;
use std::sync::Arc;
use sysm_calculus::frontend::Mentioned;
use sysm_calculus::{CompKind, Expr, Literal, Name, Tag};
use sysm_semantics::names::{ItemId, ItemKind, Named};
use sysm_semantics::types::tree::{self, ExprId, ExprKind, LocalId};
use sysm_semantics::types::{Mutability, Prim, Ty, TyKind};

#[derive(Clone, Debug)]
pub(super) enum Base {
    /// The place never changes, and holds this.
    Value(Expr),
    /// The place is what this points to.
    Pointer(Expr),
    /// The place is somewhere behind the pointers in this, and where may depend on the rest of it.
    Within(Expr),
}

#[derive(Clone)]
pub(super) struct Place {
    pub base: Base,
    pub ty: Ty,
    /// Known while no borrow lies between the place and its variable or temporary.
    pub path: Option<MovePath>,
    /// The local that the place is reached from, with the fields up to the first pointer or index.
    pub origin: Option<(LocalId, MovePath)>,
    /// The watched fields and statics that the place is, or is a part of.
    pub watches: Vec<Watch>,
}

impl Place {
    pub fn detached(base: Base, ty: Ty) -> Place {
        Place { base, ty, path: None, origin: None, watches: Vec::new() }
    }
}

impl Lowering<'_> {
    /// An expression that is no place is put in a temporary, which is a cell if it `will_change`.
    pub(super) fn place(&mut self, id: ExprId, will_change: bool) -> Place {
        self.at(id, |this| this.place_here(id, will_change))
    }

    fn place_here(&mut self, id: ExprId, will_change: bool) -> Place {
        let ty = self.type_of(id);
        let place = match self.tree[id].kind {
            ExprKind::Local(local) => self.local(local),
            ExprKind::Static(item) => self.static_place(item, ty),
            ExprKind::Field(of, name) => {
                let of = self.place(of, will_change);
                self.field(of, None, name, ty)
            }
            ExprKind::Deref(pointer) => {
                let is_owner = matches!(self.type_of(pointer).kind(), TyKind::Adt(..));
                let pointer = self.place(pointer, will_change && is_owner);
                self.dereference(pointer, ty)
            }
            ExprKind::Index(of, index) => {
                let of = self.place(of, will_change);
                self.indexed(of, index, ty, will_change)
            }
            _ => self.materialise(id, will_change),
        };
        if self.muted == Some(id) { Place { watches: Vec::new(), ..place } } else { place }
    }

    pub(super) fn local(&mut self, local: LocalId) -> Place {
        let ty = self.ty(self.tree[local].ty);
        let base = self.locals.get(&local).cloned().unwrap_or_else(|| Base::Value(self.out.any(Vec::new())));
        let path = MovePath::whole(Root::Local(local));
        Place { base, ty, origin: Some((local, path.clone())), path: Some(path), watches: Vec::new() }
    }

    /// Gives a local its first value. It is dropped with the innermost scope of variables.
    pub(super) fn declare(&mut self, local: LocalId, value: Expr) {
        self.declare_as(local, value, self.tree[local].mutable && (!self.tree.id.is_model || self.is_changed(local)));
    }

    /// Whether a model assigns to a local or borrows it mutably. It may do so to any parameter.
    fn is_changed(&self, local: LocalId) -> bool {
        let is_in_local = |mut place: ExprId| loop {
            match self.tree[place].kind {
                ExprKind::Field(of, _) | ExprKind::Index(of, _) => place = of,
                ExprKind::Deref(of) if !matches!(self.tree[of].ty.kind(), TyKind::Ref(..)) => place = of,
                ref root => return matches!(*root, ExprKind::Local(it) if it == local),
            }
        };
        self.tree.exprs.iter().any(|expr| match expr.kind {
            ExprKind::Borrow(Mutability::Mut, place) | ExprKind::Assign(place, _) | ExprKind::AssignOp(_, place, _) => {
                is_in_local(place)
            }
            _ => false,
        })
    }

    pub(super) fn declare_as(&mut self, local: LocalId, value: Expr, is_cell: bool) {
        let declared = &self.tree[local];
        let base = self.storage(declared.name.as_str(), value, is_cell);
        let (ty, span) = (self.ty(declared.ty), self.out.span);
        self.locals.insert(local, base.clone());
        self.out.span = self.site(declared.loc);
        self.own(MovePath::whole(Root::Local(local)), base, ty);
        self.out.span = span;
    }

    pub(super) fn temporary(&mut self, root: Root, ty: Ty, value: Expr, is_cell: bool) -> Place {
        let base = if is_cell || self.needs_drop(ty) { self.storage("", value, is_cell) } else { Base::Value(value) };
        self.own(MovePath::whole(root), base.clone(), ty);
        Place { path: Some(MovePath::whole(root)), ..Place::detached(base, ty) }
    }

    fn storage(&mut self, name: &str, value: Expr, is_cell: bool) -> Base {
        match is_cell {
            true => Base::Pointer(self.out.bind_as(name, CompKind::Alloc(value))),
            false => Base::Value(self.out.share(name, value)),
        }
    }

    fn static_place(&mut self, item: ItemId, ty: Ty) -> Place {
        let program = self.program;
        self.out.mention(Mentioned::Static(item));
        if program.facts.is_read(item) {
            program.note_maker(program.defs.root(item));
        }
        self.out.maybe_force(item, ty);
        let value = Expr::Static(program.facts.path_of(item));
        // Any thread may change a `static mut` at any time.
        let base = if program.items().is_mutable_static(item) { Base::Within(value) } else { Base::Value(value) };
        let mut place = Place::detached(base, ty);
        self.watch(&mut place, Named::Item(item));
        place
    }

    /// A field of a struct, union or tuple, or of this variant of an enum.
    pub(super) fn field(&mut self, of: Place, variant: Option<ItemId>, name: Name, ty: Ty) -> Place {
        let program = self.program;
        let owner = if let TyKind::Adt(item, _) = of.ty.kind() { Some(item) } else { None };
        if let Some(owner) = owner.filter(|&owner| variant.is_none() && program.facts.is_own(owner))
            && !program.items().is_public_field(owner, name)
        {
            self.out.mention(Mentioned::Field(owner, name));
        }
        if owner.is_some_and(|owner| program.repr.is_pointer(owner)) {
            return Place { ty, ..of };
        }
        if of.ty.is_unknown() || owner.is_some_and(|owner| program.items().is(owner, ItemKind::Union)) {
            let is_guess = of.ty.is_unknown();
            let mut place = self.somewhere_in(of, Vec::new(), ty);
            match owner {
                Some(union) if !is_guess => self.watch(&mut place, Named::Field(union, name)),
                _ => self.watch_by_name(&mut place, name),
            }
            return place;
        }
        let field = program.repr.field_in(of.ty, name);
        let mut base = match of.base.clone() {
            Base::Value(record) => Base::Value(project(record, field)),
            Base::Pointer(pointer) => Base::Pointer(Expr::FieldPointer(Arc::new(pointer), field)),
            within => within,
        };
        if program.may_repeat_handle(of.ty, variant, ty) {
            base = self.among_handles(&of.base, base);
        }
        // A closure takes a struct apart only where fields can be moved out of it.
        let can_split = variant.is_none() && self.uses.is_some() && !program.drops().drop_acts(of.ty);
        let origin = of.origin.map(|(local, path)| match can_split && of.path.as_ref() == Some(&path) {
            true => (local, path.join((None, name))),
            false => (local, path),
        });
        let path = of.path.map(|path| path.join((variant, name)));
        let mut place = Place { base, ty, path, origin, watches: of.watches };
        if let Some(owner) = variant.or(owner) {
            self.watch(&mut place, Named::Field(owner, name));
        }
        place
    }

    pub(super) fn dereference(&mut self, pointer: Place, ty: Ty) -> Place {
        match pointer.ty.kind() {
            TyKind::Adt(..) => Place { ty, ..pointer },
            TyKind::Unknown => self.somewhere_in(pointer, Vec::new(), ty),
            kind => {
                self.note_use(&pointer, UseKind::Read);
                let value = self.load(&pointer.base);
                let base = match kind {
                    TyKind::Ref(Mutability::Mut, _) => Base::Pointer(value),
                    TyKind::Ptr(..) => Base::Within(value),
                    _ => Base::Value(value),
                };
                Place { watches: pointer.watches, ..Place::detached(base, ty) }
            }
        }
    }

    fn indexed(&mut self, of: Place, index: ExprId, ty: Ty, will_change: bool) -> Place {
        let is_in_bounds = match (&self.tree[index].kind, of.ty.kind()) {
            (&ExprKind::Literal(tree::Literal::Int(at)), TyKind::Array(_, length)) => {
                matches!(length.kind(), TyKind::Const(Some(length)) if at < length)
            }
            _ => false,
        };
        let index = self.value(index);
        if !is_in_bounds {
            self.maybe_panic();
        }
        if !will_change && !of.ty.is_unknown() {
            let all = self.load(&of.base);
            let found = self.out.element(of.ty, all.clone(), Ty::prim(Prim::Usize), index.clone());
            if let Some(found) = found.or_else(|| Some(all.clone().field(element(&index)?))) {
                self.reach_into(&all, of.ty, ty);
                return Place { base: Base::Value(found), ty, path: None, ..of };
            }
        }
        self.somewhere_in(of, vec![index], ty)
    }

    /// A part of a place that terms cannot name, which depends on `reads` too.
    pub(super) fn somewhere_in(&mut self, of: Place, mut reads: Vec<Expr>, ty: Ty) -> Place {
        if self.program.facts.focus.follows_checked && self.program.contents().has_cell(ty) {
            let all = self.load(&of.base);
            self.reach_into(&all, of.ty, ty);
        }
        let base = match of.base {
            // A value of unknown type may be a pointer.
            Base::Value(value) if of.ty.is_unknown() => Base::Within(value),
            Base::Value(value) => {
                reads.push(value);
                Base::Value(self.out.any(reads))
            }
            Base::Pointer(pointer) | Base::Within(pointer) if reads.is_empty() => Base::Within(pointer),
            Base::Pointer(pointer) | Base::Within(pointer) => {
                Base::Within(Expr::positional(Tag::Tuple, [pointer].into_iter().chain(reads)))
            }
        };
        Place { base, ty, path: None, origin: of.origin, watches: of.watches }
    }

    pub(super) fn load(&mut self, base: &Base) -> Expr {
        match base {
            Base::Value(value) => value.clone(),
            Base::Pointer(pointer) => self.out.load(pointer.clone()),
            Base::Within(pointer) => self.out.any(vec![pointer.clone()]),
        }
    }

    /// The value in a place, which stays there.
    pub(super) fn read(&mut self, place: &Place) -> Expr {
        self.note_use(place, UseKind::Read);
        self.show_reads(place);
        self.load(&place.base)
    }

    /// Copies or moves the value out of a place.
    pub(super) fn take(&mut self, place: &Place) -> Expr {
        self.show_handle_taken(place);
        self.take_to_read(place)
    }

    /// The same, where nothing is written through the value, or it stays watched.
    pub(super) fn take_to_read(&mut self, place: &Place) -> Expr {
        let value = self.read(place);
        self.give_up(place);
        value
    }

    pub(super) fn give_up(&mut self, place: &Place) {
        if self.uses.is_some() && self.needs_drop(place.ty) {
            self.note_use(place, UseKind::Move);
        }
        if let Some(path) = &place.path
            && self.needs_drop(place.ty)
        {
            self.mark_moved(path);
        }
    }

    pub(super) fn borrow(&mut self, place: &Place, mutability: Mutability) -> Expr {
        if mutability == Mutability::Shared {
            let value = self.read(place);
            if !place.watches.is_empty() && self.program.contents().has_cell(place.ty) {
                self.show_writes(place);
            }
            return value;
        }
        self.note_use(place, UseKind::Change);
        self.show_reads(place);
        self.show_writes(place);
        match place.base.clone() {
            Base::Value(value) => self.out.alloc(value),
            Base::Pointer(pointer) => pointer,
            Base::Within(pointer) => self.out.any_writing(Vec::new(), vec![pointer]),
        }
    }

    /// Puts a value in a place, without dropping the old one.
    pub(super) fn store(&mut self, place: &Place, value: Expr) {
        self.note_use(place, UseKind::Change);
        self.show_writes(place);
        self.show_replacing(place.ty);
        match place.base.clone() {
            Base::Pointer(pointer) => self.out.run(CompKind::Store(pointer, value)),
            Base::Within(pointer) | Base::Value(pointer) => drop(self.out.any_writing(vec![value], vec![pointer])),
        }
    }
}

/// The element at a constant index is like a field: the same each time.
pub(super) fn element(index: &Expr) -> Option<Name> {
    if let Expr::Literal(Literal::Int(at)) = index { Some(sysm_calculus::flow::element_field(at)) } else { None }
}

pub(super) fn project(record: Expr, name: Name) -> Expr {
    match record {
        Expr::Record(_, mut fields) if fields.iter().any(|(field, _)| *field == name) => {
            fields.retain(|(field, _)| *field == name);
            fields.swap_remove(0).1
        }
        other => other.field(name),
    }
}
