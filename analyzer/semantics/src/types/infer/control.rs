//! Branches, loops and the ways out of them.
//!
//! ```ignore
//! for line in lines { if line.is_empty() { break } }
//! let port = match parse(text)? { 0 => return None, port => port };
//! ```

use super::join::Join;
use super::{Hint, Inference, Label, Typed, unknown};
use crate::types::tree::{Arm, ExprKind, LabelId};
use crate::types::{Lang, Ty};
use sysm_syntax::{Loc, ast};

/// A loop or labelled block that `break` can leave.
pub(super) struct Breakable {
    id: LabelId,
    label: Label,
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
    ) -> Typed {
        let mut join = self.new_join(hint.filter(|_| otherwise.is_some()));
        let (condition, (then, then_diverges)) = self.scoped(|this| {
            (this.expr_as(condition, Ty::bool()), this.branch(|this| this.plain_block(then, join.wanted.or(hint))))
        });
        let Some(otherwise) = otherwise else {
            self.solver.table.unify(self.ty(then), Ty::unit());
            return (ExprKind::If { condition, then, otherwise: None }, Ty::unit());
        };
        self.join(&mut join, then);
        let (otherwise, else_diverges) = self.branch(|this| this.expr(otherwise, join.wanted.or(hint)));
        self.join(&mut join, otherwise);
        self.diverges |= then_diverges && else_diverges;
        (ExprKind::If { condition, then, otherwise: Some(otherwise) }, join.ty())
    }

    pub(super) fn match_arms(&mut self, scrutinee: &ast::Expr, written: &[ast::Arm], hint: Hint) -> Typed {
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
                    (guard, this.expr(&arm.body, join.wanted.or(hint)))
                })
            });
            self.join(&mut join, body);
            all_diverge &= diverges;
            arms.push(Arm { pat, guard, body });
        }
        self.diverges |= all_diverge;
        (ExprKind::Match(scrutinee, arms), join.ty())
    }

    pub(super) fn enter_breakable(&mut self, label: Label, is_loop: bool, hint: Hint) -> LabelId {
        let id = LabelId(self.labels);
        self.labels += 1;
        let exits = self.new_join(hint);
        self.targets.push(Breakable { id, label, is_loop, exits });
        id
    }

    /// The values with which the innermost target was left.
    pub(super) fn exit_breakable(&mut self) -> Join {
        self.targets.pop().map(|target| target.exits).unwrap_or_default()
    }

    pub(super) fn loop_expr(&mut self, label: Label, body: &ast::Block, hint: Hint) -> Typed {
        let id = self.enter_breakable(label, true, hint);
        let (body, _) = self.branch(|this| this.plain_block(body, None));
        let ty = self.exit_breakable().ty();
        (ExprKind::Loop(id, body), ty)
    }

    pub(super) fn while_loop(&mut self, label: Label, condition: &ast::Expr, body: &ast::Block, loc: Loc) -> Typed {
        let id = self.enter_breakable(label, true, None);
        let ((condition, then), _) =
            self.branch(|this| this.scoped(|this| (this.expr_as(condition, Ty::bool()), this.plain_block(body, None))));
        self.exit_breakable();
        let otherwise = Some(self.push(ExprKind::Break(id, None), Ty::never(), loc));
        let step = self.push(ExprKind::If { condition, then, otherwise }, Ty::unit(), loc);
        (ExprKind::Loop(id, step), Ty::unit())
    }

    pub(super) fn for_loop(&mut self, label: Label, pat: &ast::Pat, iterable: &ast::Expr, body: &ast::Block) -> Typed {
        let iterable = self.expr(iterable, None);
        let source = [self.solved(self.ty(iterable))];
        let state = self.project(Lang::IntoIterator, "IntoIter", &source);
        let item = self.project(Lang::IntoIterator, "Item", &source);
        let into_iter = self.types.lang_method(Lang::IntoIterator, "into_iter", &source);
        let iterator = self.implicit_call(into_iter, vec![iterable], state, self.node(iterable).loc);
        let label = self.enter_breakable(label, true, None);
        let ((pat, body), _) =
            self.branch(|this| this.scoped(|this| (Box::new(this.pattern(pat, item)), this.plain_block(body, None))));
        self.exit_breakable();
        match self.types.lang_method(Lang::Iterator, "next", &[state]) {
            Some(next) => (ExprKind::For { label, pat, iterator, next, body }, Ty::unit()),
            None => unknown("std has no `Iterator::next`", vec![iterator]),
        }
    }

    fn find_breakable(&self, label: Label) -> Option<usize> {
        let mut targets = self.targets.iter().enumerate().rev();
        let Some(used) = label else { return targets.find(|(_, target)| target.is_loop).map(|(index, _)| index) };
        let labelled = targets.filter_map(|(index, target)| Some((index, target.label?)));
        Some(self.hygienic(used, labelled.filter(|(_, it)| it.name == used.name), |(_, it)| *it)?.0)
    }

    pub(super) fn break_expr(&mut self, label: Label, value: Option<&ast::Expr>, loc: Loc) -> Typed {
        let target = self.find_breakable(label);
        let hint = target.and_then(|target| self.targets[target].exits.wanted);
        let value = value.map(|value| self.expr(value, hint));
        let Some(target) = target else { return unknown("`break` has no loop", value.into_iter().collect()) };
        let mut exits = std::mem::take(&mut self.targets[target].exits);
        match value {
            Some(value) => self.join(&mut exits, value),
            None => self.join_type(&mut exits, Ty::unit(), loc),
        }
        self.targets[target].exits = exits;
        (ExprKind::Break(self.targets[target].id, value), Ty::never())
    }

    pub(super) fn continue_expr(&mut self, label: Label) -> Typed {
        match self.find_breakable(label) {
            Some(target) => (ExprKind::Continue(self.targets[target].id), Ty::never()),
            None => unknown("`continue` has no loop", Vec::new()),
        }
    }

    pub(super) fn return_expr(&mut self, value: Option<&ast::Expr>, loc: Loc) -> Typed {
        let value = value.map(|value| self.expr_as(value, self.result));
        if value.is_none() {
            self.demand(self.result, Ty::unit(), loc);
        }
        (ExprKind::Return(value), Ty::never())
    }

    /// The error's conversion is filled in at the end, when both error types are known.
    pub(super) fn try_operator(&mut self, operand: &ast::Expr) -> Typed {
        let operand = self.expr(operand, None);
        let ty = [self.solved(self.ty(operand))];
        let (output, residual) = (self.project(Lang::Try, "Output", &ty), self.project(Lang::Try, "Residual", &ty));
        // The way out counts as a branch of type `!`.
        self.diverging.push(output);
        let branch = self.types.lang_method(Lang::Try, "branch", &ty);
        let from_residual = self.types.lang_method(Lang::FromResidual, "from_residual", &[self.result, residual]);
        match branch.zip(from_residual) {
            Some((branch, from_residual)) => (ExprKind::Try { operand, branch, from_residual, convert: None }, output),
            None => unknown("std has no `Try`", vec![operand]),
        }
    }
}
