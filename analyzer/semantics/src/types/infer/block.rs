//! Blocks and statements.
//!
//! ```ignore
//! let Some(port) = parse(text) else { return };
//! let size = 'found: { if empty { break 'found 0 } port + 1 };
//! ```

use super::{Hint, Inference, Label, Typed};
use crate::types::Ty;
use crate::types::tree::{Block, ExprId, ExprKind, Stmt};
use sysm_syntax::ast;

impl Inference<'_> {
    pub(super) fn block(&mut self, written: &ast::Block, label: Label, is_unsafe: bool, hint: Hint) -> Typed {
        let target = label.map(|label| self.enter_breakable(Some(label), false, hint));
        let (stmts, tail) = self.scoped(|this| this.statements(written, hint));
        let is_unread =
            |stmt: &Stmt| matches!(stmt, Stmt::Expr(last) if matches!(self.node(*last).kind, ExprKind::Unknown { .. }));
        let mut ty = match tail {
            Some(tail) => self.ty(tail),
            None if self.diverges => Ty::never(),
            // It may be a macro that returns.
            None if stmts.last().is_some_and(is_unread) => Ty::unknown(),
            None => Ty::unit(),
        };
        if target.is_some() {
            let mut exits = self.exit_breakable();
            self.diverges &= exits.is_empty();
            match tail {
                Some(tail) => self.join(&mut exits, tail),
                None => self.join_type(&mut exits, ty, written.loc),
            }
            ty = exits.ty();
        }
        (ExprKind::Block(Block { label: target, is_unsafe, stmts, tail }), ty)
    }

    pub(super) fn plain_block(&mut self, written: &ast::Block, hint: Hint) -> ExprId {
        let (kind, ty) = self.block(written, None, false, hint);
        self.push(kind, ty, written.loc)
    }

    fn statements(&mut self, written: &ast::Block, hint: Hint) -> (Vec<Stmt>, Option<ExprId>) {
        let open = self.expander.open_block(self.id.item, self.scope, written);
        self.hide_locals_behind_items(written);
        let mut stmts = Vec::with_capacity(open.len());
        for (index, &(stmt, scope)) in open.iter().enumerate() {
            self.scope = scope;
            match stmt {
                ast::Stmt::Expr { expr, has_semi: false } if index + 1 == open.len() => {
                    return (stmts, Some(self.expr(expr, hint)));
                }
                ast::Stmt::Expr { expr, .. } => stmts.push(Stmt::Expr(self.expr(expr, None))),
                ast::Stmt::Let(written) => stmts.push(self.let_statement(written)),
                ast::Stmt::Item(_) | ast::Stmt::Macro { .. } => {}
            }
        }
        (stmts, None)
    }

    fn let_statement(&mut self, written: &ast::Let) -> Stmt {
        let declared = written.ty.as_ref().map(|ty| self.written_type(ty));
        let init = written.init.as_ref().map(|init| match declared {
            Some(ty) => self.expr_as(init, ty),
            None => self.expr(init, None),
        });
        let otherwise = written.otherwise.as_ref().map(|otherwise| self.branch(|this| this.expr(otherwise, None)).0);
        let pat = match init {
            Some(init) if declared.is_none_or(Ty::is_unknown) => self.pattern_on(&written.pat, init),
            _ => {
                let ty = declared.unwrap_or_else(|| self.fresh());
                self.pattern(&written.pat, ty)
            }
        };
        Stmt::Let { pat, init, otherwise }
    }
}
