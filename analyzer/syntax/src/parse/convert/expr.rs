//! Converts syn's expressions.
//!
//! ```ignore
//! let size = (open(path)?).len() as u32; // parentheses leave no node
//! if size > 0 { return }
//! ```

use super::stmt::attrs_of;
use super::{Converter, collect_exact};
use crate::parse::{self, format_args};
use crate::{ast::*, tokens::*};
use proc_macro2::Span;
use syn::punctuated::Punctuated;
use sysm_calculus::Name;

type Operand = Option<Box<Expr>>;

impl Converter<'_> {
    pub fn expr(&mut self, expr: &syn::Expr) -> Expr {
        self.descend(|this| this.expr_level(expr), Expr::broken)
    }

    pub fn exprs(&mut self, exprs: &Punctuated<syn::Expr, syn::Token![,]>) -> Vec<Expr> {
        collect_exact(exprs.iter().filter_map(|expr| self.if_on(attrs_of(expr), |this| this.expr(expr))))
    }

    fn boxed(&mut self, expr: &syn::Expr) -> Box<Expr> {
        Box::new(self.expr(expr))
    }

    fn operand(&mut self, expr: &Option<Box<syn::Expr>>) -> Operand {
        expr.as_ref().map(|expr| self.boxed(expr))
    }

    fn expr_level(&mut self, expr: &syn::Expr) -> Expr {
        let (loc, kind) = match expr {
            syn::Expr::Lit(it) => return self.literal(&it.lit),
            syn::Expr::Paren(it) => {
                let (inner, parens) = (self.expr(&it.expr), self.tree(it.paren_token.span.join()));
                let is_written = parens.fragment().is_none() && parens.here().written.contains(inner.loc.written);
                (if is_written { parens.here() } else { inner.loc }, inner.kind)
            }
            syn::Expr::Path(it) => match self.qpath(&it.qself, &it.path) {
                path if path.path.is(lex::ANY) => (path.path.loc, ExprKind::Any),
                path => (path.path.loc, ExprKind::Path(path)),
            },
            syn::Expr::Call(it) => {
                let (callee, args) = (self.boxed(&it.func), self.exprs(&it.args));
                (callee.loc.to(self.loc(it.paren_token.span.join())), ExprKind::Call { callee, args })
            }
            syn::Expr::MethodCall(it) => {
                let (receiver, method) = (self.boxed(&it.receiver), self.ident(&it.method));
                let (generics, args) = (self.generic_args(it.turbofish.as_ref()), self.exprs(&it.args));
                let loc = receiver.loc.to(self.loc(it.paren_token.span.join()));
                (loc, ExprKind::MethodCall { receiver, method, generics, args })
            }
            syn::Expr::Field(it) => {
                let (base, field) = (self.boxed(&it.base), self.member(&it.member));
                (base.loc.to(field.loc), ExprKind::Field { base, field })
            }
            syn::Expr::Index(it) => {
                let (base, index) = (self.boxed(&it.expr), self.boxed(&it.index));
                (base.loc.to(self.loc(it.bracket_token.span.join())), ExprKind::Index { base, index })
            }
            syn::Expr::Await(it) => {
                let (future, keyword) = (self.boxed(&it.base), self.loc(it.await_token.span));
                (future.loc.to(keyword), ExprKind::Await(future, keyword))
            }
            syn::Expr::Try(it) => {
                let (tried, mark) = (self.boxed(&it.expr), self.loc(it.question_token.span));
                (tried.loc.to(mark), ExprKind::Try(tried, mark))
            }
            syn::Expr::Tuple(it) => (self.loc(it.paren_token.span.join()), ExprKind::Tuple(self.exprs(&it.elems))),
            syn::Expr::Array(it) => (self.loc(it.bracket_token.span.join()), ExprKind::Array(self.exprs(&it.elems))),
            syn::Expr::Repeat(it) => {
                let kind = ExprKind::Repeat { value: self.boxed(&it.expr), count: self.boxed(&it.len) };
                (self.loc(it.bracket_token.span.join()), kind)
            }
            syn::Expr::Struct(it) => {
                let path = Box::new(self.qpath(&it.qself, &it.path));
                let fields = it.fields.iter().filter_map(|field| {
                    self.if_on(&field.attrs, |this| (this.member(&field.member), this.expr(&field.expr)))
                });
                let (fields, rest) = (collect_exact(fields), self.operand(&it.rest));
                (path.path.loc.to(self.loc(it.brace_token.span.join())), ExprKind::Struct { path, fields, rest })
            }
            syn::Expr::Closure(it) => self.closure(it),
            syn::Expr::Infer(it) => (self.loc(it.underscore_token.span), ExprKind::Underscore),
            syn::Expr::Macro(it) => {
                let call = self.macro_call(&it.mac);
                (call.loc, self.intrinsic(&call).unwrap_or(ExprKind::Macro(call)))
            }
            _ => return self.operation(expr),
        };
        Expr { kind, loc }
    }

    /// What a built-in macro left for the parser to finish.
    fn intrinsic(&self, call: &MacroCall) -> Option<ExprKind> {
        let finished = match call.path.as_ident()?.name.as_str() {
            lex::FORMAT_ARGS => format_args::read(Cursor::new(&call.args), self.dialect).map(ExprKind::FormatArgs),
            lex::ASM => parse::exprs(&call.args, self.dialect).map(ExprKind::Asm),
            _ => return None,
        };
        Some(finished.unwrap_or_else(ExprKind::Broken))
    }

    fn operation(&mut self, expr: &syn::Expr) -> Expr {
        let (loc, kind) = match expr {
            syn::Expr::Unary(it) => {
                let (op, span) = match &it.op {
                    syn::UnOp::Deref(star) => (UnOp::Deref, star.span),
                    syn::UnOp::Not(bang) => (UnOp::Not, bang.span),
                    syn::UnOp::Neg(minus) => (UnOp::Neg, minus.span),
                    other => return Expr::broken(self.unstable(other)),
                };
                let operand = self.boxed(&it.expr);
                (self.loc(span).to(operand.loc), ExprKind::Unary(op, operand))
            }
            syn::Expr::Binary(it) => {
                let Some((op, assigns, spans)) = binary_operator(&it.op) else {
                    return Expr::broken(self.unstable(&it.op));
                };
                let op_loc = self.loc(spans[0]).to(self.loc(spans[spans.len() - 1]));
                let (left, right) = (self.boxed(&it.left), self.boxed(&it.right));
                let loc = left.loc.to(op_loc).to(right.loc);
                match assigns {
                    true => (loc, ExprKind::AssignOp { op, place: left, value: right }),
                    false => (loc, ExprKind::Binary { op, left, right }),
                }
            }
            syn::Expr::Assign(it) => {
                let (place, value) = (self.boxed(&it.left), self.boxed(&it.right));
                (place.loc.to(self.loc(it.eq_token.span)).to(value.loc), ExprKind::Assign { place, value })
            }
            syn::Expr::Reference(it) => {
                let (is_mut, of) = (it.mutability.is_some(), self.boxed(&it.expr));
                (self.loc(it.and_token.span).to(of.loc), ExprKind::Ref { is_mut, is_raw: false, of })
            }
            syn::Expr::RawAddr(it) => {
                let (is_mut, of) = (matches!(it.mutability, syn::PointerMutability::Mut(_)), self.boxed(&it.expr));
                (self.loc(it.and_token.span).to(of.loc), ExprKind::Ref { is_mut, is_raw: true, of })
            }
            syn::Expr::Cast(it) => {
                let (value, ty) = (self.boxed(&it.expr), Box::new(self.ty(&it.ty)));
                (value.loc.to(ty.loc), ExprKind::Cast(value, ty))
            }
            syn::Expr::Range(it) => {
                let (loc, start, end, is_inclusive) = self.range(it);
                (loc, ExprKind::Range { start, end, is_inclusive })
            }
            _ => return self.control_flow(expr),
        };
        Expr { kind, loc }
    }

    fn control_flow(&mut self, expr: &syn::Expr) -> Expr {
        let (keyword, end, kind) = match expr {
            syn::Expr::Block(it) => {
                let (label, block) = (self.label(&it.label), self.block(&it.block));
                return Expr { loc: block.loc, kind: ExprKind::Block { kind: BlockKind::Plain, label, block } };
            }
            syn::Expr::Unsafe(it) => return self.keyword_block(BlockKind::Unsafe, it.unsafe_token.span, &it.block),
            syn::Expr::Const(it) => return self.keyword_block(BlockKind::Const, it.const_token.span, &it.block),
            syn::Expr::Async(it) => {
                let kind = BlockKind::Async { is_move: it.capture.is_some() };
                return self.keyword_block(kind, it.async_token.span, &it.block);
            }
            syn::Expr::If(it) => {
                let (condition, then) = (self.boxed(&it.cond), self.block(&it.then_branch));
                let otherwise = it.else_branch.as_ref().map(|(_, branch)| self.boxed(branch));
                let end = otherwise.as_ref().map_or(then.loc, |branch| branch.loc);
                (it.if_token.span, Some(end), ExprKind::If { condition, then, otherwise })
            }
            syn::Expr::Let(it) => {
                let (pat, value) = (Box::new(self.pat(&it.pat)), self.boxed(&it.expr));
                (it.let_token.span, Some(value.loc), ExprKind::Let(pat, value))
            }
            syn::Expr::Match(it) => {
                let (scrutinee, arms) =
                    (self.boxed(&it.expr), collect_exact(it.arms.iter().filter_map(|arm| self.arm(arm))));
                (it.match_token.span, Some(self.loc(it.brace_token.span.join())), ExprKind::Match { scrutinee, arms })
            }
            syn::Expr::Loop(it) => {
                let (label, body) = (self.label(&it.label), self.block(&it.body));
                (it.loop_token.span, Some(body.loc), ExprKind::Loop { label, body })
            }
            syn::Expr::While(it) => {
                let (label, condition, body) = (self.label(&it.label), self.boxed(&it.cond), self.block(&it.body));
                (it.while_token.span, Some(body.loc), ExprKind::While { label, condition, body })
            }
            syn::Expr::ForLoop(it) => {
                let (label, pat) = (self.label(&it.label), Box::new(self.pat(&it.pat)));
                let (iterable, body) = (self.boxed(&it.expr), self.block(&it.body));
                (it.for_token.span, Some(body.loc), ExprKind::For { label, pat, iterable, body })
            }
            syn::Expr::Break(it) => {
                let (label, value) = (it.label.as_ref().and_then(|name| self.lifetime(name)), self.operand(&it.expr));
                (it.break_token.span, value.as_ref().map(|value| value.loc), ExprKind::Break { label, value })
            }
            syn::Expr::Continue(it) => {
                let label = it.label.as_ref().and_then(|name| self.lifetime(name));
                (it.continue_token.span, None, ExprKind::Continue { label })
            }
            syn::Expr::Return(it) => {
                let value = self.operand(&it.expr);
                (it.return_token.span, value.as_ref().map(|value| value.loc), ExprKind::Return(value))
            }
            other => return Expr::broken(self.unstable(other)),
        };
        let start = self.loc(keyword);
        Expr { kind, loc: end.map_or(start, |end| start.to(end)) }
    }

    pub(super) fn keyword_block(&mut self, kind: BlockKind, keyword: Span, block: &syn::Block) -> Expr {
        let block = self.block(block);
        Expr { loc: self.loc(keyword).to(block.loc), kind: ExprKind::Block { kind, label: None, block } }
    }

    fn arm(&mut self, arm: &syn::Arm) -> Option<Arm> {
        self.attrs(&arm.attrs)?;
        let (pat, guard) = match &arm.pat {
            syn::Pat::Guard(guarded) => (self.pat(&guarded.pat), Some(self.expr(&guarded.guard))),
            pat => (self.pat(pat), None),
        };
        Some(Arm { pat, guard, body: self.expr(&arm.body) })
    }

    fn closure(&mut self, closure: &syn::ExprClosure) -> (Loc, ExprKind) {
        let params = collect_exact(closure.inputs.iter().map(|input| self.typed_pat(input)));
        let (output, body) = (self.output(&closure.output), self.expr(&closure.body));
        let first = closure.asyncness.as_ref().map(|it| it.span).or(closure.capture.as_ref().map(|it| it.span));
        let loc = self.loc(first.unwrap_or(closure.inputs_begin.span)).to(body.loc);
        let (is_move, is_async) = (closure.capture.is_some(), closure.asyncness.is_some());
        (loc, ExprKind::Closure(Box::new(Closure { params, output, body, is_move, is_async })))
    }

    /// The place, the two ends, and whether the range is inclusive.
    pub(super) fn range(&mut self, range: &syn::ExprRange) -> (Loc, Operand, Operand, bool) {
        let (dots, is_inclusive) = match &range.limits {
            syn::RangeLimits::HalfOpen(dots) => (dots.spans, false),
            syn::RangeLimits::Closed(dots) => ([dots.spans[0], dots.spans[2]], true),
        };
        let (start, end) = (self.operand(&range.start), self.operand(&range.end));
        let place = |operand: &Operand, dot| operand.as_ref().map_or_else(|| self.loc(dot), |it| it.loc);
        (place(&start, dots[0]).to(place(&end, dots[1])), start, end, is_inclusive)
    }

    fn label(&self, label: &Option<syn::Label>) -> Option<Ident> {
        self.lifetime(&label.as_ref()?.name)
    }

    fn lifetime(&self, lifetime: &syn::Lifetime) -> Option<Ident> {
        let token = self.token(lifetime.apostrophe)?;
        let TokenKind::Lifetime(name) = token.kind else { return None };
        Some(Ident { name, mark: token.mark, loc: token.loc() })
    }

    pub(super) fn member(&self, member: &syn::Member) -> Ident {
        let position = match member {
            syn::Member::Named(ident) => return self.ident(ident),
            syn::Member::Unnamed(position) => position,
        };
        let digits = match self.token(position.span).map(|token| token.kind) {
            Some(TokenKind::Literal(text)) => text.as_str().split('.').nth(position.index as usize),
            _ => None,
        };
        Ident { name: Name::new(digits.unwrap_or("_")), mark: Mark::ROOT, loc: self.loc(position.span) }
    }

    /// In patterns and generic arguments, syn takes a `-` as part of the literal.
    pub(super) fn literal(&mut self, lit: &syn::Lit) -> Expr {
        let mut cursor = Cursor { end: self.tokens.len(), ..self.tree(lit.span()) };
        let start = cursor.here();
        let is_negative = cursor.eat_char(b'-');
        let cursor = cursor.until(cursor.skipped()).unwrapped();
        let value = match (lit, cursor.peek().map(|token| token.kind)) {
            (syn::Lit::Bool(truth), _) => Some(Lit::Bool(truth.value)),
            (_, Some(TokenKind::Literal(text))) => literal::decode(text.as_str()),
            _ => None,
        };
        let Some(value) = value else { return Expr::broken(SyntaxError::new("this literal is not valid", start)) };
        let magnitude = Expr { kind: ExprKind::Lit(value), loc: cursor.here() };
        match is_negative {
            true => Expr { loc: start.to(magnitude.loc), kind: ExprKind::Unary(UnOp::Neg, Box::new(magnitude)) },
            false => magnitude,
        }
    }
}

/// The operator, whether it also assigns, and the spans of its characters.
fn binary_operator(op: &syn::BinOp) -> Option<(BinOp, bool, &[Span])> {
    macro_rules! operators {
        ($($plain:ident $(/ $assigning:ident)?),*) => {
            match op {
                $(
                    syn::BinOp::$plain(token) => Some((BinOp::$plain, false, token.spans.as_slice())),
                    $(syn::BinOp::$assigning(token) => Some((BinOp::$plain, true, token.spans.as_slice())),)?
                )*
                _ => None,
            }
        };
    }
    operators! {
        Add / AddAssign, Sub / SubAssign, Mul / MulAssign, Div / DivAssign, Rem / RemAssign, BitAnd / BitAndAssign,
        BitOr / BitOrAssign, BitXor / BitXorAssign, Shl / ShlAssign, Shr / ShrAssign, And, Or, Eq, Ne, Lt, Le, Gt, Ge
    }
}
