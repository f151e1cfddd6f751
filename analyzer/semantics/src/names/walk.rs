//! Visits every block of a body, to find the items there without inferring any type.
//!
//! ```ignore
//! let make = || { struct Guard; impl Drop for Guard { .. } Guard };
//! if ready { declare_more!(); }
//! ```

use super::bodies::Bodies;
use super::{Expander, ItemId, Scope};
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::ast::{self, ExprKind};

/// Opens every block in the body of a function, constant or static.
pub(super) fn open_blocks(bodies: &Bodies, owner: ItemId) {
    let syntax = bodies.syntax(owner);
    let (walk, scope) = (Walk { expander: bodies.expander(&syntax), owner }, bodies[owner].scope);
    match bodies[owner].ast() {
        Some(ast::ItemKind::Fn(_)) => syntax.block.iter().flatten().for_each(|it| walk.block(it, scope)),
        Some(ast::ItemKind::Const(ast::Constant { value, .. }) | ast::ItemKind::Static(ast::Static { value, .. })) => {
            value.iter().flat_map(|value| value.get()).for_each(|value| walk.expr(value, scope));
        }
        _ => {}
    }
}

struct Walk<'a> {
    expander: Expander<'a>,
    owner: ItemId,
}

impl Walk<'_> {
    fn block(&self, block: &ast::Block, scope: Scope) {
        for (stmt, scope) in self.expander.open_block(self.owner, scope, block) {
            match stmt {
                ast::Stmt::Let(it) => it.init.iter().chain(&it.otherwise).for_each(|expr| self.expr(expr, scope)),
                ast::Stmt::Expr { expr, .. } => self.expr(expr, scope),
                ast::Stmt::Item(_) | ast::Stmt::Macro { .. } => {}
            }
        }
    }

    fn expr(&self, expr: &ast::Expr, scope: Scope) {
        let visit = |inner: &ast::Expr| ensure_sufficient_stack(|| self.expr(inner, scope));
        match &expr.kind {
            ExprKind::Call { callee: first, args } | ExprKind::MethodCall { receiver: first, args, .. } => {
                visit(first);
                args.iter().for_each(visit);
            }
            ExprKind::Field { base: only, .. }
            | ExprKind::Unary(_, only)
            | ExprKind::Ref { of: only, .. }
            | ExprKind::Cast(only, _)
            | ExprKind::Let(_, only)
            | ExprKind::Await(only, _)
            | ExprKind::Try(only, _) => visit(only),
            ExprKind::Index { base: left, index: right }
            | ExprKind::Binary { left, right, .. }
            | ExprKind::Assign { place: left, value: right }
            | ExprKind::AssignOp { place: left, value: right, .. }
            | ExprKind::Repeat { value: left, count: right } => {
                visit(left);
                visit(right);
            }
            ExprKind::Tuple(list) | ExprKind::Array(list) | ExprKind::Asm(list) => list.iter().for_each(visit),
            ExprKind::FormatArgs(format) => format.args.iter().for_each(visit),
            ExprKind::Struct { fields, rest, .. } => {
                fields.iter().map(|it| &it.1).chain(rest.as_deref()).for_each(visit)
            }
            ExprKind::Range { start, end, .. } => start.as_deref().into_iter().chain(end.as_deref()).for_each(visit),
            ExprKind::Block { block, .. } | ExprKind::Loop { body: block, .. } => self.block(block, scope),
            ExprKind::If { condition, then, otherwise } => {
                visit(condition);
                self.block(then, scope);
                otherwise.as_deref().into_iter().for_each(visit);
            }
            ExprKind::Match { scrutinee, arms } => {
                visit(scrutinee);
                arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body])).for_each(visit);
            }
            ExprKind::While { condition: head, body, .. } | ExprKind::For { iterable: head, body, .. } => {
                visit(head);
                self.block(body, scope);
            }
            ExprKind::Break { value, .. } | ExprKind::Return(value) => value.as_deref().into_iter().for_each(visit),
            ExprKind::Closure(closure) => visit(&closure.body),
            ExprKind::Macro(call) => visit(self.expander.expand_expr(self.owner, scope, call)),
            ExprKind::Lit(_)
            | ExprKind::Path(_)
            | ExprKind::Continue { .. }
            | ExprKind::Underscore
            | ExprKind::Any
            | ExprKind::Broken(_) => {}
        }
    }
}
