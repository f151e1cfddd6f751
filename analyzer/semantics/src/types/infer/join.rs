//! The common type of several values, such as the arms of a `match`. It is rustc's `CoerceMany`.
//!
//! ```ignore
//! let text: &str = if short { "a" } else { &name };
//! let steps = [parse, check]; // two functions become function pointers
//! ```

use super::{Hint, Inference};
use crate::types::tree::ExprId;
use crate::types::{Ty, TyKind};
use sysm_syntax::Loc;

#[derive(Default)]
pub(super) struct Join {
    /// What the context would like. It is given up if the first value cannot be made that.
    pub wanted: Hint,
    common: Option<Ty>,
    values: Vec<ExprId>,
    has_unknown: bool,
}

impl Join {
    /// Whether no value has come, but for those of type `!`.
    pub fn is_empty(&self) -> bool {
        self.common.is_none() && !self.has_unknown
    }

    pub fn ty(&self) -> Ty {
        self.common.unwrap_or_else(|| if self.has_unknown { Ty::unknown() } else { Ty::never() })
    }
}

impl Inference<'_> {
    pub(super) fn new_join(&self, hint: Hint) -> Join {
        Join { wanted: hint.filter(|&ty| self.is_coercion_target(ty)), ..Join::default() }
    }

    /// Whether a hint says enough for a value to be coerced to it.
    pub(super) fn is_coercion_target(&self, hint: Ty) -> bool {
        let ty = self.solver.table.resolve(hint);
        !ty.is_var() && !ty.has_unknown() && !self.types.is_unsized(ty)
    }

    /// Adds a value, which is coerced where it stands. Earlier values may be coerced again.
    pub(super) fn join(&mut self, join: &mut Join, value: ExprId) {
        let ty = self.solved(self.ty(value));
        if ty.is_never() || ty.is_unknown() {
            join.has_unknown |= ty.is_unknown();
            return;
        }
        match join.common {
            None => join.common = join.wanted.filter(|&wanted| self.coerce_in_place(value, wanted)).or(Some(ty)),
            Some(common) if self.coerce_in_place(value, common) => {}
            Some(common) => {
                let wider = self.as_function_pointer(ty).unwrap_or(ty);
                let mut all = join.values.iter().copied().chain([value]);
                if all.all(|value| self.coerce_in_place(value, wider)) {
                    join.common = Some(wider);
                } else {
                    self.mismatch(common, ty, self.node(value).loc);
                    join.common = Some(Ty::unknown());
                }
            }
        }
        join.values.push(value);
    }

    /// Adds a value that has no expression, such as the `()` of a bare `break`.
    pub(super) fn join_type(&mut self, join: &mut Join, ty: Ty, loc: Loc) {
        match join.common {
            _ if ty.is_never() => {}
            Some(common) => self.demand(common, ty, loc),
            None => join.common = Some(ty),
        }
    }

    fn as_function_pointer(&mut self, ty: Ty) -> Option<Ty> {
        let is_function = matches!(ty.kind(), TyKind::FnDef(..) | TyKind::Closure(..));
        let (params, result) = self.solver.own_signature(ty).filter(|_| is_function)?;
        Some(Ty::fn_pointer(params, result))
    }
}
