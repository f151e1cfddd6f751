//! Closures, `async` blocks and `.await`.
//!
//! ```ignore
//! names.iter().map(|name| name.len()); // the bound on `map` gives the type of `name`
//! let task = async move { fetch(url).await };
//! ```

use super::{Hint, Inference, Typed};
use crate::types::solve::Holds;
use crate::types::tree::{Closure, ExprId, ExprKind, Pat};
use crate::types::{ClosureId, Lang, Predicate, Ty, TyKind, Tys};
use sysm_syntax::{Loc, ast};

/// What the context says of a closure's signature.
#[derive(Default)]
struct ExpectedSignature {
    params: Option<Tys>,
    result: Option<Ty>,
    /// What the future that it returns yields.
    yields: Option<Ty>,
}

impl Inference<'_> {
    pub(super) fn closure(&mut self, written: &ast::Closure, hint: Hint, loc: Loc) -> ExprId {
        let expected = hint.map(|hint| self.expected_signature(hint)).unwrap_or_default();
        let given = expected.params.filter(|params| params.len() == written.params.len()).unwrap_or_default();
        let declared = written.params.iter().enumerate();
        let params: Tys =
            declared.map(|(index, (_, ty))| self.annotated(ty.as_ref(), given.get(index).copied())).collect();
        let result = self.annotated(written.output.as_ref().filter(|_| !written.is_async), expected.result);
        let kind = |id, args| TyKind::Closure(id, args, Ty::fn_pointer(params, result));
        self.inner_body(kind, result, written.is_move, loc, |this| {
            let pats = written.params.iter().zip(params.iter()).map(|((pat, _), &ty)| this.pattern(pat, ty)).collect();
            if !written.is_async {
                return (pats, this.expr(&written.body, Some(result)));
            }
            let yields = expected.yields.or_else(|| this.expected_output(result));
            let yields = this.annotated(written.output.as_ref(), yields);
            (pats, this.future(yields, true, loc, |this| this.expr(&written.body, Some(yields))))
        })
    }

    pub(super) fn async_block(&mut self, block: &ast::Block, is_move: bool, hint: Hint, loc: Loc) -> ExprId {
        let yields = hint.and_then(|hint| self.expected_output(hint)).unwrap_or_else(|| self.fresh());
        self.future(yields, is_move, loc, |this| this.plain_block(block, Some(yields)))
    }

    fn future(&mut self, yields: Ty, is_move: bool, loc: Loc, value: impl FnOnce(&mut Self) -> ExprId) -> ExprId {
        let kind = |id, args| TyKind::AsyncBlock(id, args, yields);
        self.inner_body(kind, yields, is_move, loc, |this| (Vec::new(), value(this)))
    }

    /// Infers code that has its own `return` and its own loops.
    fn inner_body(
        &mut self,
        kind: impl FnOnce(ClosureId, Tys) -> TyKind,
        result: Ty,
        is_move: bool,
        loc: Loc,
        inner: impl FnOnce(&mut Self) -> (Vec<Pat>, ExprId),
    ) -> ExprId {
        let id = ClosureId { body: self.id, index: self.closures.len() as u32 };
        let ty = Ty::new(kind(id, self.types.identity(self.id.item)));
        self.closures.push(Closure { ty, params: Vec::new(), value: ExprId(0), is_move, captures: Vec::new(), loc });
        self.open_closures.push(id.index);
        let outer = (std::mem::replace(&mut self.result, result), std::mem::take(&mut self.targets));
        let ((params, value), _) = self.branch(|this| this.scoped(inner));
        let value = self.coerce(value, result);
        (self.result, self.targets) = outer;
        self.open_closures.pop();
        let closure = &mut self.closures[id.index as usize];
        (closure.params, closure.value) = (params, value);
        self.push(ExprKind::Closure(id), ty, loc)
    }

    /// The type that is written, if any, tied to the one that is expected, if any.
    fn annotated(&mut self, written: Option<&ast::Type>, expected: Option<Ty>) -> Ty {
        let Some(written) = written else { return expected.unwrap_or_else(|| self.fresh()) };
        let ty = self.written_type(written);
        if let Some(expected) = expected {
            self.solver.table.unify(ty, expected);
        }
        ty
    }

    /// The bounds that a value must meet to be what is hinted.
    fn hinted_bounds(&mut self, hint: Ty) -> Vec<Predicate> {
        let hint = self.solved(hint);
        if hint.is_var() { self.solver.bounds_on(hint) } else { self.solver.bounds_of(hint) }
    }

    fn expected_signature(&mut self, hint: Ty) -> ExpectedSignature {
        if let TyKind::FnPtr(params, result) = self.solver.table.kind(hint) {
            return ExpectedSignature { params: Some(params), result: Some(result), yields: None };
        }
        let mut expected = ExpectedSignature::default();
        for bound in self.hinted_bounds(hint) {
            let (of_trait, args, value) = match bound {
                Predicate::Trait(bound) => (Some(bound.item), bound.args, None),
                Predicate::Projection { assoc, args, ty } => (self.types.trait_of(assoc), args, Some(ty)),
            };
            let slot = match of_trait.and_then(|item| self.types.items.std_name(item)) {
                Some("FnOnce") => &mut expected.result,
                Some("AsyncFnOnce") => &mut expected.yields,
                _ => continue,
            };
            *slot = slot.or(value.map(|ty| self.solver.normalize(ty)));
            let params = self.solver.normalize(args.at(1));
            if let TyKind::Tuple(params) = self.solver.table.kind(params) {
                expected.params.get_or_insert(params);
            }
        }
        expected
    }

    fn expected_output(&mut self, future: Ty) -> Option<Ty> {
        let outputs = [Lang::Future, Lang::IntoFuture].map(|lang| self.types.lang_assoc(lang, "Output"));
        self.hinted_bounds(future).into_iter().find_map(|bound| match bound {
            Predicate::Projection { assoc, ty, .. } if outputs.contains(&Some(assoc)) => {
                Some(self.solver.normalize(ty))
            }
            _ => None,
        })
    }

    pub(super) fn await_future(&mut self, operand: &ast::Expr, loc: Loc) -> Typed {
        let mut future = self.expr(operand, None);
        let ty = [self.solved(self.ty(future))];
        if self.holds(Lang::Future, &ty) < Holds::Maybe && self.holds(Lang::IntoFuture, &ty) >= Holds::Maybe {
            let converted = self.project(Lang::IntoFuture, "IntoFuture", &ty);
            let into_future = self.types.lang_method(Lang::IntoFuture, "into_future", &ty);
            future = self.implicit_call(into_future, vec![future], converted, loc);
        }
        let output = self.project(Lang::Future, "Output", &[self.ty(future)]);
        (ExprKind::Await(future), output)
    }
}
