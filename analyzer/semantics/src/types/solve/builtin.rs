//! The impls that the compiler supplies.
//!
//! ```ignore
//! let pair = (1, name).clone();         // `Clone` of a tuple
//! spawn(async { .. }); each(|it| it);   // `Future` of a block, `Fn` of a closure
//! ```

use super::{Chosen, Holds, Solver};
use crate::names::ItemId;
use crate::types::{Lang, Predicate, Selection, TraitRef, Ty, TyKind, Tys};

const BUILTIN: Option<Chosen> = Some(Chosen::By(Selection::Builtin));
const NEVER: Option<Chosen> = Some(Chosen::None(Holds::No));

impl Solver<'_> {
    /// None where the impls decide.
    pub(super) fn by_builtin(&mut self, goal: TraitRef) -> Option<Chosen> {
        let self_ty = goal.self_ty();
        if self.types.items.is_auto_trait(goal.item) {
            let string = self.types.lang_type(Lang::String, &[]);
            let is_plain = self_ty == string || matches!(self_ty.peel_refs().kind(), TyKind::Prim(_));
            // So much asks for `Unpin` that leaving it open would leave most futures' methods undecided.
            let is_given = is_plain || self.types.items[goal.item].name == "Unpin";
            return if is_given { BUILTIN } else { Some(Chosen::None(Holds::IfAuto)) };
        }
        match (self.types.items.std_name(goal.item)?, self_ty.kind()) {
            ("Sized", _) if self.types.is_unsized(self_ty) => NEVER,
            ("Sized" | "MetaSized" | "PointeeSized" | "Destruct" | "Tuple" | "Unsize" | "Pointee", _) => BUILTIN,
            ("FnPtr", TyKind::FnPtr(..)) => BUILTIN,
            ("Clone" | "Copy", TyKind::Tuple(fields)) => {
                fields.iter().for_each(|&field| self.require(Predicate::Trait(TraitRef::new(goal.item, &[field]))));
                BUILTIN
            }
            ("Clone" | "Copy", TyKind::FnDef(..) | TyKind::FnPtr(..)) | ("Clone", TyKind::Closure(..)) => BUILTIN,
            ("Copy", TyKind::Closure(..)) => Some(Chosen::None(Holds::Maybe)),
            ("Future", TyKind::AsyncBlock(..) | TyKind::AsyncFn(..)) => BUILTIN,
            ("Fn" | "FnMut" | "FnOnce" | "AsyncFn" | "AsyncFnMut" | "AsyncFnOnce", _) => {
                let (params, _) = self.own_signature(self_ty)?;
                if self.table.unify(Ty::tuple(&params), goal.args.at(1)) { BUILTIN } else { NEVER }
            }
            _ => None,
        }
    }

    /// The value of an associated type whose impl the compiler supplies.
    pub(super) fn builtin_assoc(&mut self, assoc: ItemId, self_ty: Ty) -> Ty {
        let types = self.types;
        match self_ty.kind() {
            TyKind::AsyncBlock(_, _, output) => output,
            TyKind::AsyncFn(function, args) => self.instantiate(types.signature(function).output, args),
            _ => match self.own_signature(self_ty) {
                Some((_, future)) if types.lang_assoc(Lang::AsyncFnOnce, "Output") == Some(assoc) => {
                    self.normalize(types.lang_projection(Lang::Future, "Output", &[future]))
                }
                Some((_, result)) => result,
                None => Ty::unknown(),
            },
        }
    }

    /// The parameters and result of a function, function pointer or closure.
    pub fn own_signature(&mut self, ty: Ty) -> Option<(Tys, Ty)> {
        match self.table.kind(ty) {
            TyKind::FnPtr(params, result) => Some((params, result)),
            TyKind::Closure(_, _, signature) => self.own_signature(signature),
            TyKind::FnDef(function, args) => {
                let params = self.types.signature(function).params.map(|param| self.instantiate(param, args));
                Some((params, self.normalize(self.types.call_result(function, args))))
            }
            _ => None,
        }
    }
}
