//! Finds the items inside bodies without typing them.

use super::{CrateId, HoleKind, ItemId, ItemKind, Items, Scope, with_stack};
use sysm_calculus::Name;
use sysm_syntax::ast::{self, ExprKind};
use sysm_syntax::{Delimiter, Macro, Token, TokenKind};

impl Items {
    /// Reads a crate far enough to know all its impls, which may stand in bodies too.
    pub(super) fn read_crate(&self, krate: CrateId) {
        // What a dependency's macros make inside a body is found when that body is read.
        let is_member = self.workspace.is_member(krate);
        let state = self.state(krate);
        self.opened(self.root(krate));
        while !state.unread_modules.borrow().is_empty() || !state.unsearched_bodies.borrow().is_empty() {
            self.settled(|| self.read_modules(krate));
            for item in state.unsearched_bodies.take() {
                let keyword = TokenKind::Ident(Name::new("impl"));
                let has_impl = |tokens: &[Token]| tokens.iter().any(|token| token.kind == keyword);
                // `const _` is there only to hold items.
                let expands = is_member || self[item].name == "_";
                if self.body_tokens(item).is_some_and(|it| has_impl(it) || expands && self.may_call_own_macro(item, it))
                {
                    self.open_inside(item);
                }
            }
        }
    }

    /// Declares all that stands directly in an item.
    pub(super) fn open_inside(&self, item: ItemId) {
        match self[item].kind {
            ItemKind::Module | ItemKind::Trait | ItemKind::Impl | ItemKind::Enum => drop(self.opened(item)),
            ItemKind::Function | ItemKind::Const | ItemKind::Static => self.bodies.walked.get_or(item, || {
                if self.may_declare_items(item) {
                    Walk { items: self, owner: item }.body();
                }
            }),
            _ => {}
        }
    }

    /// Whether the body of a function, constant or static may declare anything. One that may must be kept once parsed.
    pub fn may_declare_items(&self, item: ItemId) -> bool {
        self.body_tokens(item).is_some_and(|it| has_item_keyword(it) || self.may_call_own_macro(item, it))
    }

    /// An impl may stand in a constant inside a type, as in `[u8; { impl .. }]`. Such places are not searched.
    pub(super) fn note_impl_in_signature(&self, item: ItemId) {
        let tokens: &[Token] = match self[item].syntax.as_ref().map(|syntax| &syntax.kind) {
            Some(ast::ItemKind::Fn(it)) => it.sig.tokens(),
            Some(ast::ItemKind::Struct(it) | ast::ItemKind::Union(it)) => it.tokens(),
            Some(ast::ItemKind::Enum(it)) => it.tokens(),
            Some(ast::ItemKind::Trait(it)) => it.header.tokens(),
            Some(ast::ItemKind::Impl(it)) => it.header.tokens(),
            Some(ast::ItemKind::TypeAlias(it)) => it.tokens(),
            Some(ast::ItemKind::Const(ast::Constant { ty, .. }) | ast::ItemKind::Static(ast::Static { ty, .. })) => {
                ty.tokens()
            }
            _ => return,
        };
        let mut braces_end = 0;
        for (at, token) in tokens.iter().enumerate() {
            if token.delimiter() == Some(Delimiter::Brace) {
                braces_end = braces_end.max(at + token.tree_len());
            } else if at < braces_end && token.word() == "impl" {
                return self.add_hole(HoleKind::Unreadable, item, token.loc(), "an impl inside a type is not read");
            }
        }
    }

    fn body_tokens(&self, item: ItemId) -> Option<&[Token]> {
        Some(match &self[item].syntax.as_ref()?.kind {
            ast::ItemKind::Fn(function) => function.body.as_ref()?.tokens(),
            ast::ItemKind::Const(ast::Constant { value, .. }) | ast::ItemKind::Static(ast::Static { value, .. }) => {
                value.as_ref()?.tokens()
            }
            ast::ItemKind::Trait(ast::Trait { body, .. }) | ast::ItemKind::Impl(ast::Impl { body, .. }) => {
                body.tokens()
            }
            _ => return None,
        })
    }

    /// Whether there is a call of any macro but those of std's that make no item.
    fn may_call_own_macro(&self, item: ItemId, tokens: &[Token]) -> bool {
        let is_call = |at: usize| tokens[at + 1].is_punct(b'!') && tokens[at + 2].delimiter().is_some();
        (0..tokens.len().saturating_sub(2)).filter(|&at| is_call(at)).any(|at| {
            let Some(name) = tokens[at].name() else { return tokens[at].delimiter().is_some() };
            if matches!(tokens[at].word(), "if" | "while" | "return" | "match") {
                return false;
            }
            let is_bare = at == 0 || !tokens[at - 1].is_punct(b':');
            let is_plain = is_bare && Macro::builtin(name).is_some() && name != "thread_local" && name != "include";
            let called = || self.resolve_name(self[item].scope, name, super::Namespace::Macro);
            !is_plain || called().is_none_or(|called| !self[called].krate.is_std())
        })
    }
}

fn has_item_keyword(tokens: &[Token]) -> bool {
    const KEYWORDS: [&str; 12] =
        ["const", "enum", "extern", "fn", "impl", "mod", "static", "struct", "trait", "type", "union", "use"];
    tokens.iter().any(|token| KEYWORDS.contains(&token.word()))
}

/// Opens every block of one body.
struct Walk<'a> {
    items: &'a Items,
    owner: ItemId,
}

impl Walk<'_> {
    fn body(&self) {
        let item = &self.items[self.owner];
        match item.syntax.as_ref().map(|syntax| &syntax.kind) {
            Some(ast::ItemKind::Fn(ast::Function { body: Some(body), .. })) => {
                body.get().into_iter().for_each(|block| self.block(block, item.scope));
            }
            Some(
                ast::ItemKind::Const(ast::Constant { value, .. }) | ast::ItemKind::Static(ast::Static { value, .. }),
            ) => {
                value.iter().flat_map(|value| value.get()).for_each(|value| self.expr(value, item.scope));
            }
            _ => {}
        }
    }

    fn block(&self, block: &ast::Block, scope: Scope) {
        for (stmt, scope) in self.items.open_block(self.owner, scope, block).stmts {
            match stmt {
                ast::Stmt::Let(it) => it.init.iter().chain(&it.otherwise).for_each(|expr| self.expr(expr, scope)),
                ast::Stmt::Expr { expr, .. } => self.expr(expr, scope),
                ast::Stmt::Item(_) | ast::Stmt::Macro { .. } => {}
            }
        }
    }

    fn expr(&self, expr: &ast::Expr, scope: Scope) {
        let visit = |inner: &ast::Expr| with_stack(|| self.expr(inner, scope));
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
            ExprKind::Macro(call) => visit(self.items.expand_expr(scope, call)),
            ExprKind::Lit(_)
            | ExprKind::Path(_)
            | ExprKind::Continue { .. }
            | ExprKind::Underscore
            | ExprKind::Any
            | ExprKind::Broken(_) => {}
        }
    }
}
