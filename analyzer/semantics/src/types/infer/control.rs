//! Branches, loops and the ways out of them.

use super::join::Join;
use super::{Hint, Inference};
use crate::types::tree::{Arm, ExprId, ExprKind, LabelId};
use crate::types::{Lang, Ty};
use sysm_syntax::{Loc, ast};

/// A loop or labelled block that `break` can leave.
pub(super) struct Target {
    id: LabelId,
    label: Option<ast::Ident>,
    is_loop: bool,
    exits: Join,
}

impl Inference<'_> {
    /// Infers code that may not run, and says whether it diverges.
    pub(super) fn branch<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let before = std::mem::replace(&mut self.diverges, false);
        let result = inner(self);
        (result, std::mem::replace(&mut self.diverges, before))
    }

    pub(super) fn if_else(
        &mut self,
        condition: &ast::Expr,
        then: &ast::Block,
        otherwise: Option<&ast::Expr>,
        hint: Hint,
        loc: Loc,
    ) -> ExprId {
        let mut join = self.new_join(hint.filter(|_| otherwise.is_some()));
        let (condition, (then, then_diverges)) = self.scoped(|this| {
            (this.expr_as(condition, Ty::bool()), this.branch(|this| this.plain_block(then, join.hint().or(hint))))
        });
        let Some(otherwise) = otherwise else {
            self.solver.table.unify(self.ty(then), Ty::unit());
            return self.push(ExprKind::If { condition, then, otherwise: None }, Ty::unit(), loc);
        };
        self.join(&mut join, then);
        let (otherwise, else_diverges) = self.branch(|this| this.expr(otherwise, join.hint().or(hint)));
        self.join(&mut join, otherwise);
        self.diverges |= then_diverges && else_diverges;
        self.push(ExprKind::If { condition, then, otherwise: Some(otherwise) }, join.ty(), loc)
    }

    pub(super) fn match_arms(&mut self, scrutinee: &ast::Expr, written: &[ast::Arm], hint: Hint, loc: Loc) -> ExprId {
        let scrutinee = self.expr(scrutinee, None);
        // Every pattern is read before any arm, since a later one may tell the scrutinee's type.
        let outer = self.bindings.len();
        let patterns: Vec<_> =
            written.iter().map(|arm| (self.pattern_on(&arm.pat, scrutinee), self.bindings.split_off(outer))).collect();
        let mut join = self.new_join(hint);
        let mut all_diverge = true;
        let mut arms = Vec::with_capacity(written.len());
        for (arm, (pat, bindings)) in written.iter().zip(patterns) {
            let ((guard, body), diverges) = self.branch(|this| {
                this.scoped(|this| {
                    this.bindings.extend(bindings);
                    let guard = arm.guard.as_ref().map(|guard| this.expr_as(guard, Ty::bool()));
                    (guard, this.expr(&arm.body, join.hint().or(hint)))
                })
            });
            self.join(&mut join, body);
            all_diverge &= diverges;
            arms.push(Arm { pat, guard, body });
        }
        self.diverges |= all_diverge;
        self.push(ExprKind::Match(scrutinee, arms), join.ty(), loc)
    }

    pub(super) fn open_target(&mut self, label: Option<ast::Ident>, is_loop: bool, hint: Hint) -> LabelId {
        let id = LabelId(self.labels);
        self.labels += 1;
        let exits = self.new_join(hint);
        self.targets.push(Target { id, label, is_loop, exits });
        id
    }

    /// The values with which the innermost target was left.
    pub(super) fn close_target(&mut self) -> Join {
        self.targets.pop().map(|target| target.exits).unwrap_or_default()
    }

    pub(super) fn endless_loop(
        &mut self,
        label: Option<ast::Ident>,
        body: &ast::Block,
        hint: Hint,
        loc: Loc,
    ) -> ExprId {
        let id = self.open_target(label, true, hint);
        let (body, _) = self.branch(|this| this.plain_block(body, None));
        let ty = self.close_target().ty();
        self.push(ExprKind::Loop(id, body), ty, loc)
    }

    pub(super) fn while_loop(
        &mut self,
        label: Option<ast::Ident>,
        condition: &ast::Expr,
        body: &ast::Block,
        loc: Loc,
    ) -> ExprId {
        let id = self.open_target(label, true, None);
        let ((condition, then), _) =
            self.branch(|this| this.scoped(|this| (this.expr_as(condition, Ty::bool()), this.plain_block(body, None))));
        self.close_target();
        let otherwise = Some(self.push(ExprKind::Break(id, None), Ty::never(), loc));
        let step = self.push(ExprKind::If { condition, then, otherwise }, Ty::unit(), loc);
        self.push(ExprKind::Loop(id, step), Ty::unit(), loc)
    }

    pub(super) fn for_loop(
        &mut self,
        label: Option<ast::Ident>,
        pat: &ast::Pat,
        iterable: &ast::Expr,
        body: &ast::Block,
        loc: Loc,
    ) -> ExprId {
        let iterable = self.expr(iterable, None);
        let source = [self.known(self.ty(iterable))];
        let state = self.project(Lang::IntoIterator, "IntoIter", &source);
        let item = self.project(Lang::IntoIterator, "Item", &source);
        let into_iter = self.types.lang_method(Lang::IntoIterator, "into_iter", &source);
        let iterator = self.implicit_call(into_iter, vec![iterable], state, self.node(iterable).loc);
        let label = self.open_target(label, true, None);
        let ((pat, body), _) =
            self.branch(|this| this.scoped(|this| (Box::new(this.pattern(pat, item)), this.plain_block(body, None))));
        self.close_target();
        match self.types.lang_method(Lang::Iterator, "next", &[state]) {
            Some(next) => self.push(ExprKind::For { label, pat, iterator, next, body }, Ty::unit(), loc),
            None => self.unknown("std has no `Iterator::next`", vec![iterator], loc),
        }
    }

    fn find_target(&self, label: Option<ast::Ident>) -> Option<usize> {
        let mut targets = self.targets.iter().enumerate().rev();
        let Some(used) = label else { return targets.find(|(_, target)| target.is_loop).map(|(index, _)| index) };
        let labelled = targets.filter_map(|(index, target)| Some((index, target.label?)));
        Some(self.hygienic(used, labelled.filter(|(_, it)| it.name == used.name), |(_, it)| *it)?.0)
    }

    pub(super) fn break_out(&mut self, label: Option<ast::Ident>, value: Option<&ast::Expr>, loc: Loc) -> ExprId {
        let target = self.find_target(label);
        let hint = target.and_then(|target| self.targets[target].exits.hint());
        let value = value.map(|value| self.expr(value, hint));
        let Some(target) = target else { return self.unknown("`break` has no loop", value.into_iter().collect(), loc) };
        let mut exits = std::mem::take(&mut self.targets[target].exits);
        match value {
            Some(value) => self.join(&mut exits, value),
            None => self.join_type(&mut exits, Ty::unit(), loc),
        }
        self.targets[target].exits = exits;
        self.push(ExprKind::Break(self.targets[target].id, value), Ty::never(), loc)
    }

    pub(super) fn continue_loop(&mut self, label: Option<ast::Ident>, loc: Loc) -> ExprId {
        match self.find_target(label) {
            Some(target) => self.push(ExprKind::Continue(self.targets[target].id), Ty::never(), loc),
            None => self.unknown("`continue` has no loop", Vec::new(), loc),
        }
    }

    pub(super) fn return_out(&mut self, value: Option<&ast::Expr>, loc: Loc) -> ExprId {
        let value = value.map(|value| self.expr_as(value, self.result));
        if value.is_none() {
            self.demand(self.result, Ty::unit(), loc);
        }
        self.push(ExprKind::Return(value), Ty::never(), loc)
    }

    /// The error's conversion is filled in at the end, when both error types are known.
    pub(super) fn try_operator(&mut self, operand: &ast::Expr, loc: Loc) -> ExprId {
        let operand = self.expr(operand, None);
        let ty = [self.known(self.ty(operand))];
        let (output, residual) = (self.project(Lang::Try, "Output", &ty), self.project(Lang::Try, "Residual", &ty));
        // The way out counts as a branch of type `!`.
        self.diverging.push(output);
        let branch = self.types.lang_method(Lang::Try, "branch", &ty);
        let from_residual = self.types.lang_method(Lang::FromResidual, "from_residual", &[self.result, residual]);
        match branch.zip(from_residual) {
            Some((branch, from_residual)) => {
                self.push(ExprKind::Try { operand, branch, from_residual, convert: None }, output, loc)
            }
            None => self.unknown("std has no `Try`", vec![operand], loc),
        }
    }
}
