//! Coercions. Each is worked out on types alone, and written into the tree only if it succeeds.
//!
//! ```ignore
//! let text: &str = &name;                 // `&*Deref::deref(&name)`
//! let any: Box<dyn Read> = Box::new(file); // unsizing
//! ```

use super::Inference;
use super::place::{Derefs, MAX_DEREFS};
use crate::types::solve::{Holds, VarKind};
use crate::types::tree::{Coercion, ExprId, ExprKind};
use crate::types::{Lang, Mutability, Predicate, Ty, TyKind};
use smallvec::smallvec;
use sysm_syntax::ast;

#[derive(Default)]
struct Adjustment {
    /// Dereference so, and borrow again.
    reborrow: Option<(Derefs, Mutability)>,
    last: Option<Coercion>,
}

impl Inference<'_> {
    /// Infers an expression where a value of this type is needed.
    pub(super) fn expr_as(&mut self, written: &ast::Expr, ty: Ty) -> ExprId {
        let value = self.expr(written, Some(ty));
        self.coerce(value, ty)
    }

    pub(super) fn coerce(&mut self, value: ExprId, to: Ty) -> ExprId {
        self.try_coerce(value, to).unwrap_or_else(|| {
            let (found, loc) = (self.ty(value), self.node(value).loc);
            let reason = format!("a value was taken to be `{}` where `{}` is needed", self.show(found), self.show(to));
            self.mismatch(to, found, loc);
            // A type that is wrong here may have chosen the wrong function before.
            if self.id.is_model { value } else { self.unknown(&reason, vec![value], loc) }
        })
    }

    pub(super) fn try_coerce(&mut self, value: ExprId, to: Ty) -> Option<ExprId> {
        let adjustment = self.adjustment(self.ty(value), to)?;
        Some(self.adjust(adjustment, value, to))
    }

    pub(super) fn coerce_in_place(&mut self, value: ExprId, to: Ty) -> bool {
        let Some(adjustment) = self.adjustment(self.ty(value), to) else { return false };
        if adjustment.reborrow.is_some() || adjustment.last.is_some() {
            self.wrap_in_place(value, |this, value| this.adjust(adjustment, value, to));
        }
        true
    }

    fn adjust(&mut self, adjustment: Adjustment, mut value: ExprId, to: Ty) -> ExprId {
        if let Some((derefs, mutability)) = adjustment.reborrow {
            let place = self.apply_derefs(value, &derefs);
            value = self.borrow(mutability, place);
        }
        match adjustment.last {
            Some(coercion) => self.push(ExprKind::Coerce(coercion, value), to, self.node(value).loc),
            None => value,
        }
    }

    fn adjustment(&mut self, from: Ty, to: Ty) -> Option<Adjustment> {
        if from.is_never() {
            self.diverging.push(to);
            return Some(Adjustment::default());
        }
        // What is pending may show that the two differ, which unifying them now would hide.
        if from.has_var() && !self.solver.table.is_open(to) && self.solver.table.var_kind(from) != Some(VarKind::Int) {
            self.solver.solve();
        }
        let (from, to) = (self.solver.table.shallow(from), self.solver.table.shallow(to));
        let only = |coercion| Adjustment { reborrow: None, last: Some(coercion) };
        match (from.kind(), to.kind()) {
            (TyKind::Ref(have, source), TyKind::Ref(want, target) | TyKind::Ptr(want, target)) if have >= want => {
                let is_raw = matches!(to.kind(), TyKind::Ptr(..));
                let (derefs, last) = match self.unsize(source, target) {
                    true => (smallvec![(source, false)], Some(Coercion::Unsize)),
                    false if is_raw => {
                        self.solver.table.unify(source, target).then_some(())?;
                        (smallvec![(source, false)], Some(Coercion::RawPointer))
                    }
                    false => (self.deref_until(source, target)?, None),
                };
                let is_needed = have == Mutability::Mut || derefs.len() > 1;
                Some(Adjustment { reborrow: is_needed.then_some((derefs, want)), last })
            }
            (TyKind::Ptr(have, source), TyKind::Ptr(want, target)) if have >= want => {
                let raw = if have == want { Adjustment::default() } else { only(Coercion::RawPointer) };
                let unsizing = self.unsize(source, target).then(|| only(Coercion::Unsize));
                unsizing.or_else(|| self.solver.table.unify(source, target).then_some(raw))
            }
            (TyKind::FnDef(..) | TyKind::Closure(..), TyKind::FnPtr(..)) => {
                let (params, result) = self.solver.own_signature(from)?;
                self.solver.table.unify(Ty::fn_pointer(params, result), to).then(|| only(Coercion::FnPointer))
            }
            // A method under `#[async_trait]` is read as written, though it returns a boxed future.
            (TyKind::AsyncFn(..), TyKind::Adt(..)) => {
                let boxed = self.types.lang_type(Lang::Pin, &[self.types.lang_type(Lang::Box, &[from, Ty::unknown()])]);
                self.unsize_pointer(boxed, to).then_some(only(Coercion::Unsize))
            }
            _ if self.unsize_pointer(from, to) => Some(only(Coercion::Unsize)),
            _ => self.solver.table.unify(from, to).then(Adjustment::default),
        }
    }

    /// The dereferences that lead from a reference to `source` to a place of type `target`.
    fn deref_until(&mut self, source: Ty, target: Ty) -> Option<Derefs> {
        let (mut derefs, mut ty): (Derefs, _) = (smallvec![(source, false)], source);
        while derefs.len() < MAX_DEREFS {
            // What has an unknown type may be something else that dereferences to the target.
            let is_doubtful = self.solver.table.shallow(ty).is_unknown() && !self.is_undetermined(target);
            if !is_doubtful && self.solver.table.unify(ty, target) {
                return Some(derefs);
            }
            let Some(next) = self.deref_once(ty, &mut derefs) else {
                (self.holds(Lang::Deref, &[ty]) > Holds::No).then_some(())?;
                self.solver.table.unify(target, Ty::unknown());
                derefs.push((target, true));
                return Some(derefs);
            };
            ty = next;
        }
        None
    }

    /// Whether one of std's pointers is unsized, as `Pin<Box<T>>` is to `Pin<Box<dyn Future>>`.
    fn unsize_pointer(&mut self, from: Ty, to: Ty) -> bool {
        match (self.solver.table.kind(from), self.solver.table.kind(to)) {
            (TyKind::Ref(have, source), TyKind::Ref(want, target)) if have == want => self.unsize(source, target),
            (TyKind::Adt(item, sources), TyKind::Adt(other, targets)) if item == other => {
                match self.types.items.std_name(item) {
                    Some("Pin" | "Cell" | "RefCell") => self.unsize_pointer(sources.at(0), targets.at(0)),
                    Some(name) if is_pointer(name) && self.unsize(sources.at(0), targets.at(0)) => {
                        self.solver.table.unify_all(&sources[1..], &targets[1..]);
                        true
                    }
                    _ => false,
                }
            }
            _ => false,
        }
    }

    /// Whether a pointer to `source` becomes one to `target` by losing what it knew of the size. If so, what that
    /// demands of the two is now required.
    fn unsize(&mut self, source: Ty, target: Ty) -> bool {
        let (source, target) = (self.solver.table.shallow(source), self.solver.table.shallow(target));
        match (source.kind(), target.kind()) {
            (TyKind::Array(element, _), TyKind::Slice(wanted)) => self.solver.table.unify(element, wanted),
            (TyKind::Dyn(from), TyKind::Dyn(to)) => from.map(|it| it.item) != to.map(|it| it.item),
            (_, TyKind::Dyn(_)) if self.solver.table.is_open(source) || self.types.is_unsized(source) => false,
            (_, TyKind::Dyn(_)) => {
                let as_source = |ty| if ty == target { source } else { ty };
                for (index, bound) in self.solver.bounds_of(target).into_iter().enumerate() {
                    if index == 0 || matches!(bound, Predicate::Projection { .. }) {
                        self.solver.require(bound.map(as_source));
                    }
                }
                true
            }
            // A struct whose last field is unsized, such as `Mutex<dyn Trait>`.
            (TyKind::Adt(item, sources), TyKind::Adt(other, targets)) if item == other => {
                let Some(tail) = self.types.generics(item).maybe_unsized.last().map(|it| it.index as usize) else {
                    return false;
                };
                !self.types.items.std_name(item).is_some_and(is_pointer)
                    && self.unsize(sources.at(tail), targets.at(tail))
            }
            _ => false,
        }
    }
}

fn is_pointer(std_type: &str) -> bool {
    matches!(std_type, "Box" | "Rc" | "Arc" | "Weak" | "NonNull" | "Ref" | "RefMut")
}
