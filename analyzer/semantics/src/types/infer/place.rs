//! Places: dereferences, written or implied, fields and indexing.
//!
//! ```ignore
//! guard.count = 1; // `(*DerefMut::deref_mut(&mut guard)).count`
//! table[key];      // `*Index::index(&table, key)`
//! ```

use super::{Inference, Typed, unknown};
use crate::names::ItemKind;
use crate::types::solve::Holds;
use crate::types::tree::{Callee, Coercion, ExprId, ExprKind};
use crate::types::{Lang, Mutability, Predicate, Prim, Ty, TyKind};
use smallvec::SmallVec;
use sysm_syntax::{Loc, ast};

/// Only a `Deref` that leads back to itself goes further.
pub(super) const MAX_DEREFS: usize = 32;

/// A chain of dereferences: the type that each leads to, and whether it calls `Deref::deref`.
pub(super) type Derefs = SmallVec<[(Ty, bool); 4]>;

impl Inference<'_> {
    /// What a value of this type dereferences to, by the rules of auto-deref. The step is added to `derefs`.
    pub(super) fn deref_once(&mut self, ty: Ty, derefs: &mut Derefs) -> Option<Ty> {
        let ty = self.solver.table.shallow(ty);
        let (target, is_overloaded) = match ty.kind() {
            TyKind::Ref(_, target) => (target, false),
            TyKind::Adt(item, args) if self.types.is_lang(item, Lang::Box) => (args.at(0), false),
            TyKind::Adt(..) | TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) | TyKind::Dyn(_) => {
                (self.holds(Lang::Deref, &[ty]) >= Holds::Maybe).then_some(())?;
                (self.project(Lang::Deref, "Target", &[ty]), true)
            }
            _ => return None,
        };
        let target = self.solved(target);
        derefs.push((target, is_overloaded));
        Some(target)
    }

    /// Tries `attempt` on a type and on each that it dereferences to. Failing that, gives the last of them.
    pub(super) fn auto_deref<T>(
        &mut self,
        ty: Ty,
        mut attempt: impl FnMut(&mut Self, Ty) -> Option<T>,
    ) -> (Derefs, Result<T, Ty>) {
        let (mut ty, mut derefs) = (self.solved(ty), Derefs::default());
        loop {
            if let Some(found) = attempt(self, ty) {
                return (derefs, Ok(found));
            }
            match self.deref_once(ty, &mut derefs) {
                Some(target) if derefs.len() < MAX_DEREFS => ty = target,
                _ => return (derefs, Err(ty)),
            }
        }
    }

    /// Whether the type is one that inference has not found, and will not in time.
    pub(super) fn is_undetermined(&self, ty: Ty) -> bool {
        self.solver.table.is_open(ty) || self.solver.table.shallow(ty).is_unknown()
    }

    pub(super) fn apply_derefs(&mut self, mut place: ExprId, derefs: &[(Ty, bool)]) -> ExprId {
        for &(target, is_overloaded) in derefs {
            let loc = self.node(place).loc;
            place = match self.node(place).kind {
                _ if is_overloaded => self.overloaded_place(place, None, target),
                ExprKind::Borrow(_, borrowed) if matches!(self.ty(place).kind(), TyKind::Ref(..)) => {
                    self.take(place);
                    borrowed
                }
                _ => self.push(ExprKind::Deref(place), target, loc),
            };
        }
        place
    }

    /// `*Deref::deref(&base)`, or with an index `*Index::index(&base, index)`.
    fn overloaded_place(&mut self, base: ExprId, index: Option<ExprId>, target: Ty) -> ExprId {
        let (lang, method) = if index.is_some() { (Lang::Index, "index") } else { (Lang::Deref, "deref") };
        let types: SmallVec<[Ty; 2]> = [base].into_iter().chain(index).map(|operand| self.ty(operand)).collect();
        let loc = self.node(base).loc;
        let args = [self.borrow(Mutability::Shared, base)].into_iter().chain(index).collect();
        let function = self.types.lang_method(lang, method, &types);
        let call = self.implicit_call(function, args, Ty::reference(Mutability::Shared, target), loc);
        self.push(ExprKind::Deref(call), target, loc)
    }

    pub(super) fn borrow(&mut self, mutability: Mutability, place: ExprId) -> ExprId {
        if mutability == Mutability::Mut {
            self.make_mutable(place);
        }
        self.push(ExprKind::Borrow(mutability, place), Ty::reference(mutability, self.ty(place)), self.node(place).loc)
    }

    /// Turns each `deref` and `index` on the way to a place into `deref_mut` or `index_mut`.
    pub(super) fn make_mutable(&mut self, mut place: ExprId) {
        loop {
            place = match self.node(place).kind {
                ExprKind::Field(base, _) | ExprKind::Index(base, _) => base,
                ExprKind::Deref(pointer) => match (self.make_call_mutable(pointer), self.ty(pointer).kind()) {
                    (Some(base), _) => base,
                    (None, TyKind::Ref(Mutability::Shared, _) | TyKind::Ptr(..)) => return,
                    (None, _) => pointer,
                },
                _ => return,
            }
        }
    }

    /// If this is an implied call of `deref` or `index`, makes it the mutable one and gives the place that it borrows.
    fn make_call_mutable(&mut self, call: ExprId) -> Option<ExprId> {
        let ExprKind::Call { callee: Callee::Fn(function), args, written: None } = &self.node(call).kind else {
            return None;
        };
        let (function, receiver) = (*function, *args.first()?);
        let (lang, name) = match self.types.items.std_name(function.item)? {
            "deref" => (Lang::DerefMut, "deref_mut"),
            "index" => (Lang::IndexMut, "index_mut"),
            _ => return None,
        };
        let (ExprKind::Borrow(_, base), TyKind::Ref(_, target)) = (&self.node(receiver).kind, self.ty(call).kind())
        else {
            return None;
        };
        let (base, mutable) = (*base, self.types.lang_method(lang, name, &function.args)?);
        (self.holds(lang, &function.args) != Holds::No).then_some(())?;
        self.node_mut(receiver).ty = Ty::reference(Mutability::Mut, self.ty(base));
        self.node_mut(receiver).kind = ExprKind::Borrow(Mutability::Mut, base);
        self.node_mut(call).ty = Ty::reference(Mutability::Mut, target);
        if let ExprKind::Call { callee, .. } = &mut self.node_mut(call).kind {
            *callee = Callee::Fn(mutable);
        }
        Some(base)
    }

    /// `*pointer`
    pub(super) fn dereference(&mut self, pointer: &ast::Expr, loc: Loc) -> ExprId {
        let pointer = self.expr(pointer, None);
        let (ty, mut derefs) = (self.solved(self.ty(pointer)), Derefs::default());
        let place = match ty.kind() {
            TyKind::Ptr(_, target) => self.push(ExprKind::Deref(pointer), target, loc),
            _ if self.deref_once(ty, &mut derefs).is_some() => self.apply_derefs(pointer, &derefs),
            _ => self.overloaded_place(pointer, None, Ty::unknown()),
        };
        self.node_mut(place).loc = loc;
        place
    }

    pub(super) fn field(&mut self, base: &ast::Expr, field: ast::Ident) -> Typed {
        let base = self.expr(base, None);
        let (derefs, found) = self.auto_deref(self.ty(base), |this, ty| match ty.kind() {
            TyKind::Tuple(fields) => fields.get(field.name.as_str().parse::<usize>().ok()?).copied(),
            TyKind::Adt(item, args) if this.types.items[item].kind != ItemKind::Enum => {
                let (declared, ty) = this.types.field(item, field.name)?;
                let is_visible = this.id.is_model || this.types.items.is_field_visible(item, declared, this.scope);
                is_visible.then(|| this.solver.instantiate(ty, args))
            }
            _ => None,
        });
        let ty = match found {
            Ok(ty) => ty,
            // The field may be behind a missing dependency's `Deref`.
            Err(last) if self.is_undetermined(last) => match self.types.items.missing_type() {
                Some(reason) => return unknown(&reason, vec![base]),
                None => Ty::unknown(),
            },
            Err(last) => {
                let reason = format!("no field `{}` was found in `{}`", field.name, self.show(last));
                return unknown(&reason, vec![base]);
            }
        };
        let base = self.apply_derefs(base, &derefs);
        (ExprKind::Field(base, field.name), ty)
    }

    pub(super) fn show(&self, ty: Ty) -> String {
        self.types.display(self.solver.table.resolve(ty))
    }

    pub(super) fn index(&mut self, base: &ast::Expr, index: &ast::Expr, loc: Loc) -> ExprId {
        let (base, index) = (self.expr(base, None), self.expr(index, None));
        let (index_ty, wanted) = (self.solved(self.ty(index)), self.fresh());
        let (derefs, found) = self.auto_deref(self.ty(base), |this, ty| match ty.kind() {
            TyKind::Array(element, _) | TyKind::Slice(element) => {
                let is_position = !index_ty.is_unknown() && this.solver.table.unify(index_ty, Ty::prim(Prim::Usize));
                Some(is_position.then_some(element))
            }
            TyKind::Ref(..) => None,
            _ => (this.holds(Lang::Index, &[ty, wanted]) >= Holds::Maybe).then_some(None),
        });
        let base = if found.is_ok() { self.apply_derefs(base, &derefs) } else { base };
        if let Ok(Some(element)) = found {
            return self.push(ExprKind::Index(base, index), element, loc);
        }
        let args = [self.ty(base), wanted];
        self.require(Lang::Index, &args);
        self.solver.solve();
        let index = self.coerce(index, wanted);
        let output = self.project(Lang::Index, "Output", &args);
        let place = self.overloaded_place(base, Some(index), output);
        self.node_mut(place).loc = loc;
        if let ExprKind::Deref(call) = self.node(place).kind {
            self.node_mut(call).loc = loc;
        }
        place
    }

    pub(super) fn require(&mut self, lang: Lang, args: &[Ty]) {
        if let Some(bound) = self.types.lang_bound(lang, args) {
            self.solver.require(Predicate::Trait(bound));
        }
    }

    /// `&array` as `&[element]`.
    pub(super) fn as_slice(&mut self, mutability: Mutability, array: ExprId, slice: Ty) -> ExprId {
        let borrowed = self.borrow(mutability, array);
        self.push(ExprKind::Coerce(Coercion::Unsize, borrowed), Ty::reference(mutability, slice), self.node(array).loc)
    }
}
