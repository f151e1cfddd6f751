//! Ends inference: applies the defaults, decides what waited for types, and takes the variables out of the tree.
//!
//! ```ignore
//! let count = 1;  // nothing more is learnt, so `i32`
//! read(path)?;    // the `From` between the two error types is chosen here
//! ```

use super::Inference;
use crate::types::solve::InferenceTable;
use crate::types::tree::{Body, Callee, ExprId, ExprKind, FnRef, Pat, PatKind, Stmt};
use crate::types::{Lang, Ty, TyKind};
use sysm_calculus::ensure_sufficient_stack;

impl Inference<'_> {
    pub(super) fn finish(mut self, mut params: Vec<Pat>, value: ExprId, hidden: Vec<Ty>) -> Body {
        self.solver.solve();
        self.for_each_expr(Self::finish_cast);
        self.for_each_expr(Self::finish_conversion);
        self.solver.solve();
        self.solver.table.default_literals();
        self.solver.solve();
        for ty in std::mem::take(&mut self.diverging) {
            if self.solver.table.is_open(ty) {
                self.solver.table.unify(ty, Ty::unit());
            }
        }
        self.solver.solve();
        self.for_each_expr(Self::finish_operator);

        let Inference { id, solver, mut exprs, mut locals, mut closures, mut mismatches, .. } = self;
        let table = &solver.table;
        for expr in &mut exprs {
            expr.ty = table.finish(expr.ty);
            finish_expr(table, &mut expr.kind);
        }
        locals.iter_mut().for_each(|local| local.ty = table.finish(local.ty));
        for closure in &mut closures {
            closure.ty = table.finish(closure.ty);
            closure.params.iter_mut().for_each(|pat| finish_pat(table, pat));
        }
        for mismatch in &mut mismatches {
            (mismatch.expected, mismatch.found) = (table.finish(mismatch.expected), table.finish(mismatch.found));
        }
        params.iter_mut().for_each(|pat| finish_pat(table, pat));
        let hidden = hidden.into_iter().map(|ty| table.finish(ty)).collect();
        let (exprs, locals) = (sysm_syntax::fitted(exprs), sysm_syntax::fitted(locals));
        Body { id, params, value, exprs, locals, closures, hidden, mismatches }
    }

    fn for_each_expr(&mut self, settle: impl Fn(&mut Self, ExprId)) {
        (0..self.exprs.len() as u32).for_each(|index| settle(self, ExprId(index)));
    }

    /// `value as _` may turn out to be a coercion.
    fn finish_cast(&mut self, id: ExprId) {
        let (ExprKind::Cast(operand), ty) = (&self.node(id).kind, self.ty(id)) else { return };
        let operand = *operand;
        if !matches!(ty.kind(), TyKind::Prim(_))
            && !self.is_undetermined(self.ty(operand))
            && let Some(coerced) = self.try_coerce(operand, ty).filter(|&coerced| coerced != operand)
        {
            *self.node_mut(id) = self.take(coerced);
        }
    }

    /// Finds the `From` of a `?` on a `Result`. An error type that nothing else has fixed is the other one.
    fn finish_conversion(&mut self, id: ExprId) {
        let ExprKind::Try { operand, from_residual, .. } = self.node(id).kind else { return };
        let error_of = |ty| Some(self.types.lang_args(self.solver.table.shallow(ty), Lang::Result)?.at(1));
        let (Some(from), Some(to)) = (error_of(self.ty(operand)), error_of(from_residual.args.at(0))) else { return };
        if from.has_var() || to.has_var() {
            self.solver.table.unify(from, to);
        }
        let function = self.types.lang_method(Lang::From, "from", &[to, from]);
        if let ExprKind::Try { convert, .. } = &mut self.node_mut(id).kind {
            *convert = function;
        }
    }
}

fn finish_fn(table: &InferenceTable, function: &mut FnRef) {
    if function.args.has_var() {
        function.args = function.args.map(|ty| table.finish(ty));
    }
}

fn finish_expr(table: &InferenceTable, kind: &mut ExprKind) {
    let function = |function| finish_fn(table, function);
    let pat = |pat| finish_pat(table, pat);
    match kind {
        ExprKind::Const(one) | ExprKind::Fn(one) | ExprKind::Call { callee: Callee::Fn(one), .. } => function(one),
        ExprKind::Try { branch, from_residual, convert, .. } => {
            [branch, from_residual].into_iter().chain(convert).for_each(function)
        }
        ExprKind::Format { args, .. } => args.iter_mut().flat_map(|(_, calls)| calls).for_each(function),
        ExprKind::For { pat: item, next, .. } => {
            pat(item);
            function(next);
        }
        ExprKind::Let(one, _) => pat(one),
        ExprKind::Match(_, arms) => arms.iter_mut().map(|arm| &mut arm.pat).for_each(pat),
        ExprKind::Block(block) => {
            for stmt in &mut block.stmts {
                if let Stmt::Let { pat: one, .. } = stmt {
                    pat(one);
                }
            }
        }
        _ => {}
    }
}

fn finish_pat(table: &InferenceTable, pat: &mut Pat) {
    pat.ty = table.finish(pat.ty);
    let part = |part| ensure_sufficient_stack(|| finish_pat(table, part));
    match &mut pat.kind {
        PatKind::Bind { sub: Some(inner), .. } | PatKind::Deref(inner) => part(inner),
        PatKind::Adt { fields, .. } | PatKind::Tuple(fields) => fields.iter_mut().map(|(_, it)| it).for_each(part),
        PatKind::Slice { before, rest, after } => {
            before.iter_mut().chain(rest.as_deref_mut()).chain(after).for_each(part)
        }
        PatKind::Or(parts) | PatKind::Unknown(parts) => parts.iter_mut().for_each(part),
        PatKind::Const(constant) => finish_fn(table, constant),
        PatKind::Wild | PatKind::Bind { .. } | PatKind::Literal(_) | PatKind::Range => {}
    }
}
