//! Converts syn's blocks and statements.
//!
//! ```ignore
//! { fn helper() {} let a = 1;
//!   #[cfg(test)] check(a); } // this statement is left out
//! ```

use super::{Converter, index_of};
use crate::ast::*;

impl Converter<'_> {
    pub fn block(&mut self, block: &syn::Block) -> Block {
        Block { stmts: self.stmts(&block.stmts), loc: self.loc(block.brace_token.span.join()) }
    }

    pub fn stmts(&mut self, written: &[syn::Stmt]) -> Vec<Stmt> {
        let mut stmts = Vec::with_capacity(written.len());
        for stmt in written {
            match stmt {
                syn::Stmt::Item(item) => stmts.extend(self.items_of(item).into_iter().map(Box::new).map(Stmt::Item)),
                _ => stmts.extend(self.stmt(stmt)),
            }
        }
        stmts
    }

    /// The items that the bridge left this placeholder for.
    fn items_of(&mut self, item: &syn::Item) -> Vec<Item> {
        let index = if let syn::Item::Use(it) = item { index_of(it.use_token.span) } else { None };
        index.and_then(|index| self.items.remove(&index)).unwrap_or_else(|| vec![Item::broken(self.unstable(item))])
    }

    fn stmt(&mut self, stmt: &syn::Stmt) -> Option<Stmt> {
        Some(match stmt {
            syn::Stmt::Local(local) if self.is_on(&local.attrs) => {
                let (pat, ty) = self.typed_pat(&local.pat);
                let init = local.init.as_ref().map(|init| self.expr(&init.expr));
                let diverge = local.init.as_ref().and_then(|init| init.diverge.as_ref());
                let otherwise = diverge.map(|(_, block)| self.expr(block));
                let loc = self.loc(local.let_token.span).to(self.loc(local.semi_token.span));
                Stmt::Let(Box::new(Let { pat, ty, init, otherwise, loc }))
            }
            syn::Stmt::Macro(it) if self.is_on(&it.attrs) => {
                Stmt::Macro { call: self.macro_call(&it.mac), has_semi: it.semi_token.is_some() }
            }
            syn::Stmt::Expr(syn::Expr::Verbatim(nothing), _) if nothing.is_empty() => return None,
            syn::Stmt::Expr(syn::Expr::Macro(it), semi) if self.is_on(&it.attrs) => {
                Stmt::Macro { call: self.macro_call(&it.mac), has_semi: semi.is_some() }
            }
            syn::Stmt::Expr(expr, semi) if self.is_on(attrs_of(expr)) => {
                Stmt::Expr { expr: self.expr(expr), has_semi: semi.is_some() }
            }
            _ => return None,
        })
    }
}

/// The attributes written before an expression. syn gives those before an operator to its left operand.
pub(super) fn attrs_of(mut expr: &syn::Expr) -> &[syn::Attribute] {
    macro_rules! own_attrs {
        ($($variant:ident)*) => {
            match expr {
                $(syn::Expr::$variant(it) => it.attrs.as_slice(),)*
                _ => &[],
            }
        };
    }
    loop {
        let attrs = own_attrs!(
            Array Assign Async Await Binary Block Break Call Cast Closure Const Continue Field ForLoop If Index Infer Let
            Lit Loop Macro Match MethodCall Paren Path Range RawAddr Reference Repeat Return Struct Try TryBlock Tuple
            Unary Unsafe While Yield
        );
        expr = match expr {
            _ if !attrs.is_empty() => return attrs,
            syn::Expr::Assign(it) => &it.left,
            syn::Expr::Binary(it) => &it.left,
            syn::Expr::Cast(it) => &it.expr,
            syn::Expr::Range(syn::ExprRange { start: Some(start), .. }) => start,
            _ => return attrs,
        };
    }
}
