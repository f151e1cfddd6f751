//! Expressions: which rule applies to each, and the rules for literals and aggregates.
//!
//! ```ignore
//! let point = Point { x: 1.0, ..origin };
//! let parts = ([0u8; 4], 1..5, &point as *const _);
//! ```

use super::call::CallArgs;
use super::{Hint, Inference, Typed, unknown};
use crate::names::Namespace;
use crate::types::solve::VarKind;
use crate::types::tree::{ExprId, ExprKind, FnRef, Literal, UnaryOp};
use crate::types::{Lang, Mutability, Prim, Ty, TyKind};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::{Loc, ast};

impl Inference<'_> {
    pub(super) fn expr(&mut self, written: &ast::Expr, hint: Hint) -> ExprId {
        let id = ensure_sufficient_stack(|| self.by_kind(written, hint));
        self.diverges |= self.ty(id).is_never();
        id
    }

    fn by_kind(&mut self, written: &ast::Expr, hint: Hint) -> ExprId {
        use ast::ExprKind as Ast;
        let loc = written.loc;
        let (kind, ty) = match &written.kind {
            Ast::Lit(lit) => {
                let (literal, ty) = self.literal(lit, hint);
                (ExprKind::Literal(literal), ty)
            }
            Ast::Path(path) => return self.path_expr(path, loc),
            Ast::Call { callee, args } => self.call(callee, args, hint),
            Ast::MethodCall { receiver, method, generics, args } => {
                self.method_call(receiver, method.name, generics, CallArgs::new(args, Some(*method), hint))
            }
            Ast::Field { base, field } => self.field(base, *field),
            Ast::Index { base, index } => return self.index(base, index, loc),
            Ast::Unary(ast::UnOp::Deref, pointer) => return self.dereference(pointer, loc),
            Ast::Unary(ast::UnOp::Not, operand) => return self.unary(UnaryOp::Not, operand, hint, loc),
            Ast::Unary(ast::UnOp::Neg, operand) => return self.unary(UnaryOp::Neg, operand, hint, loc),
            Ast::Binary { op, left, right, .. } => self.binary(*op, left, right),
            Ast::Assign { place, value } => return self.assign(place, value, loc),
            Ast::AssignOp { op, place, value, .. } => self.assign_op(*op, place, value),
            Ast::Ref { is_mut, is_raw, of } => self.address_of(Mutability::of(*is_mut), *is_raw, of, hint),
            Ast::Cast(operand, ty) => return self.cast(operand, ty, loc),
            Ast::Tuple(fields) => self.tuple(fields, hint),
            Ast::Array(elements) => self.array(elements, hint),
            Ast::Repeat { value, count } => {
                let mut join = self.new_join(self.element_hint(hint));
                let value = self.expr(value, join.wanted);
                self.join(&mut join, value);
                (ExprKind::Repeat(value), Ty::new(TyKind::Array(join.ty(), self.lowering().constant(count))))
            }
            Ast::Struct { path, fields, rest } => self.record(path, fields, rest.as_deref(), hint),
            Ast::Range { start, end, is_inclusive } => self.range(start.as_deref(), end.as_deref(), *is_inclusive),
            Ast::Block { kind: ast::BlockKind::Async { is_move }, block, .. } => {
                return self.async_block(block, *is_move, hint, loc);
            }
            Ast::Block { kind, label, block } => self.block(block, *label, *kind == ast::BlockKind::Unsafe, hint),
            Ast::If { condition, then, otherwise } => self.if_else(condition, then, otherwise.as_deref(), hint),
            Ast::Let(pat, value) => {
                let value = self.expr(value, None);
                (ExprKind::Let(Box::new(self.pattern_on(pat, value)), value), Ty::bool())
            }
            Ast::Match { scrutinee, arms } => self.match_arms(scrutinee, arms, hint),
            Ast::Loop { label, body } => self.loop_expr(*label, body, hint),
            Ast::While { label, condition, body } => self.while_loop(*label, condition, body, loc),
            Ast::For { label, pat, iterable, body } => self.for_loop(*label, pat, iterable, body),
            Ast::Break { label, value } => self.break_expr(*label, value.as_deref(), loc),
            Ast::Continue { label } => self.continue_expr(*label),
            Ast::Return(value) => self.return_expr(value.as_deref(), loc),
            Ast::Closure(closure) => return self.closure(closure, hint, loc),
            Ast::Await(operand, _) => self.await_future(operand, loc),
            Ast::Try(operand, _) => self.try_operator(operand),
            Ast::Macro(call) => {
                return self.expr(self.expander.expand_expr(self.id.item, self.scope, call), hint);
            }
            Ast::FormatArgs(format) => self.format(format),
            Ast::Asm(operands) => (ExprKind::Asm(self.untyped_args(operands)), self.fresh_or_unit()),
            Ast::Any => (ExprKind::Literal(Literal::Other), self.fresh_or_unit()),
            Ast::Underscore => unknown("`_` is no expression", Vec::new()),
            Ast::Broken(error) => unknown(&error.message, Vec::new()),
        };
        self.push(kind, ty, loc)
    }

    pub(super) fn literal(&mut self, written: &ast::Lit, hint: Hint) -> (Literal, Ty) {
        let text = |bytes: &[u8]| std::str::from_utf8(bytes).map_or(Literal::Other, |it| Literal::Text(Name::new(it)));
        let shared = |ty| Ty::reference(Mutability::Shared, ty);
        match written {
            ast::Lit::Bool(value) => (Literal::Bool(*value), Ty::bool()),
            ast::Lit::Int { value, suffix } => {
                let ty = self.number(*suffix, VarKind::Int, hint);
                let is_float = matches!(ty.kind(), TyKind::Prim(prim) if prim.is_float());
                (i128::try_from(*value).ok().filter(|_| !is_float).map_or(Literal::Other, Literal::Int), ty)
            }
            ast::Lit::Float { suffix, .. } => (Literal::Other, self.number(*suffix, VarKind::Float, hint)),
            ast::Lit::Char(value) => (Literal::Int(u32::from(*value).into()), Ty::prim(Prim::Char)),
            ast::Lit::Byte(value) => (Literal::Int((*value).into()), Ty::prim(Prim::U8)),
            ast::Lit::Str(value) => (Literal::Text(*value), shared(Ty::prim(Prim::Str))),
            ast::Lit::ByteStr(bytes) => (text(bytes), shared(array_of(Ty::prim(Prim::U8), bytes.len()))),
            ast::Lit::CStr(bytes) => (text(bytes), shared(self.types.lang_type(Lang::CStr, &[]))),
        }
    }

    fn number(&mut self, suffix: Option<Name>, kind: VarKind, hint: Hint) -> Ty {
        let written = suffix.and_then(|suffix| Prim::named(suffix.as_str())).map(TyKind::Prim);
        let known = written.or(self.hinted(hint).filter(|&hinted| kind.admits(hinted)));
        known.map_or_else(|| self.solver.table.fresh_of(kind), Ty::new)
    }

    fn address_of(&mut self, mutability: Mutability, is_raw: bool, of: &ast::Expr, hint: Hint) -> Typed {
        let hint = match self.hinted(hint) {
            Some(TyKind::Ref(_, target) | TyKind::Ptr(_, target)) => Some(target),
            _ => None,
        };
        let place = self.expr(of, hint);
        if mutability == Mutability::Mut {
            self.make_mutable(place);
        }
        let pointer = if is_raw { TyKind::Ptr } else { TyKind::Ref };
        (ExprKind::Borrow(mutability, place), Ty::new(pointer(mutability, self.ty(place))))
    }

    /// A cast to a type that is still open is looked at again at the end.
    fn cast(&mut self, operand: &ast::Expr, ty: &ast::Type, loc: Loc) -> ExprId {
        let ty = self.written_type(ty);
        let hint = match (ty.kind(), &operand.kind) {
            (TyKind::Prim(Prim::Char), ast::ExprKind::Lit(_)) => Some(Ty::prim(Prim::U8)),
            (TyKind::Prim(_), ast::ExprKind::Lit(_)) => Some(ty),
            (TyKind::Prim(_), _) => None,
            _ => Some(ty),
        };
        let operand = self.expr(operand, hint);
        let may_coerce = match (self.ty(operand).kind(), ty.kind()) {
            (_, TyKind::Prim(_) | TyKind::Var(_)) => false,
            (TyKind::Ptr(..), TyKind::Ptr(_, target)) if target.is_var() => false,
            _ => !self.is_undetermined(self.ty(operand)),
        };
        let coerced = if may_coerce { self.try_coerce(operand, ty) } else { None };
        coerced.unwrap_or_else(|| self.push(ExprKind::Cast(operand), ty, loc))
    }

    fn tuple(&mut self, written: &[ast::Expr], hint: Hint) -> Typed {
        let hints = if let Some(TyKind::Tuple(hints)) = self.hinted(hint) { hints.as_slice() } else { &[] };
        let (mut fields, mut types) = (Vec::new(), Vec::new());
        for (index, field) in written.iter().enumerate() {
            let hint = hints.get(index).copied();
            let value = self.expr(field, hint);
            let target = hint.filter(|&hint| self.is_coercion_target(hint));
            let target = target.filter(|&target| self.coerce_in_place(value, target));
            types.push(target.unwrap_or_else(|| self.value_type(value)));
            fields.push(value);
        }
        (ExprKind::Tuple(fields), Ty::tuple(&types))
    }

    /// The type of a value that is kept. One that never comes may be of any type.
    pub(super) fn value_type(&mut self, value: ExprId) -> Ty {
        if self.ty(value).is_never() { self.fresh_or_unit() } else { self.ty(value) }
    }

    fn element_hint(&self, hint: Hint) -> Hint {
        match self.hinted(hint)? {
            TyKind::Array(element, _) | TyKind::Slice(element) => Some(element),
            _ => None,
        }
    }

    fn array(&mut self, written: &[ast::Expr], hint: Hint) -> Typed {
        let hint = self.element_hint(hint);
        let mut join = self.new_join(hint);
        let mut elements = Vec::with_capacity(written.len());
        for element in written {
            let hint = join.wanted.or_else(|| (!join.is_empty()).then(|| join.ty())).or(hint);
            elements.push(self.expr(element, hint));
            self.join(&mut join, elements[elements.len() - 1]);
        }
        let element = if join.is_empty() { self.fresh() } else { join.ty() };
        (ExprKind::Array(elements), array_of(element, written.len()))
    }

    fn record(
        &mut self,
        path: &ast::QPath,
        written: &[(ast::Ident, ast::Expr)],
        rest: Option<&ast::Expr>,
        hint: Hint,
    ) -> Typed {
        let variant = match self.resolve_path(path, Namespace::Type) {
            Ok(variant) => variant,
            Err(reason) => {
                let parts = written.iter().map(|(_, value)| value).chain(rest);
                let operands = parts.map(|part| self.expr(part, None)).collect();
                return self.unresolved(path, Namespace::Type, &reason, operands);
            }
        };
        let ty = self.type_of(variant);
        let types: Vec<Ty> = written.iter().map(|(name, _)| self.field_type(variant, name.name)).collect();
        let hints = self.hints_from_result(&types, ty, hint);
        let field = |(index, (name, value)): (usize, &(ast::Ident, ast::Expr))| {
            (name.name, self.argument(value, types[index], hints.get(index).copied()).0)
        };
        let fields = written.iter().enumerate().map(field).collect();
        let base = rest.map(|rest| self.expr_as(rest, ty));
        (ExprKind::Adt { variant: variant.item, fields, base }, ty)
    }

    pub(super) fn field_type(&mut self, variant: FnRef, name: Name) -> Ty {
        let declared = self.types.field(variant.item, name).map_or_else(Ty::unknown, |(_, ty)| ty);
        self.solver.instantiate(declared, variant.args)
    }

    fn range(&mut self, start: Option<&ast::Expr>, end: Option<&ast::Expr>, is_inclusive: bool) -> Typed {
        let lang = match (start, end, is_inclusive) {
            (Some(_), Some(_), false) => Lang::Range,
            (Some(_), Some(_), true) => Lang::RangeInclusive,
            (Some(_), None, _) => Lang::RangeFrom,
            (None, Some(_), false) => Lang::RangeTo,
            (None, Some(_), true) => Lang::RangeToInclusive,
            (None, None, _) => Lang::RangeFull,
        };
        let bounds = [("start", start), ("end", end)].into_iter().filter_map(|(name, bound)| Some((name, bound?)));
        let mut join = self.new_join(None);
        let mut fields = Vec::new();
        for (name, bound) in bounds {
            let value = self.expr(bound, None);
            self.join(&mut join, value);
            fields.push((Name::new(name), value));
        }
        let ty = self.types.lang_type(lang, &[join.ty()][..fields.len().min(1)]);
        match self.types.lang(lang) {
            Some(variant) => (ExprKind::Adt { variant, fields, base: None }, ty),
            None => unknown("std has no ranges", fields.into_iter().map(|(_, value)| value).collect()),
        }
    }

    fn format(&mut self, written: &ast::FormatArgs) -> Typed {
        let values = self.untyped_args(&written.args);
        let mut args: Vec<_> =
            values.iter().map(|&value| (self.borrow(Mutability::Shared, value), Vec::new())).collect();
        let (mut text, mut is_lossless) = (String::new(), true);
        for piece in &written.pieces {
            match piece {
                ast::FormatPiece::Text(part) => text.push_str(part.as_str()),
                ast::FormatPiece::Arg { index, by, has_precision } => {
                    is_lossless &= !has_precision && *by != "Pointer";
                    let Some((&value, (_, calls))) = values.get(*index).zip(args.get_mut(*index)) else { continue };
                    let function = by.parse().ok().and_then(|by| self.types.lang_method(by, "fmt", &[self.ty(value)]));
                    calls.extend(function.filter(|function| !calls.contains(function)));
                }
            }
        }
        let text = args.is_empty().then(|| Name::new(&text));
        (ExprKind::Format { text, args, is_lossless }, self.types.lang_type(Lang::Arguments, &[]))
    }
}

pub(super) fn array_of(element: Ty, length: usize) -> Ty {
    Ty::new(TyKind::Array(element, Ty::new(TyKind::Const(Some(length as i128)))))
}
