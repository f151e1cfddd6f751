//! Operators and casts on primitives. Terms keep comparisons and logic; arithmetic yields any value.
//!
//! ```ignore
//! if used < limit { .. }         // kept
//! let share = total / parts;   // any value, or a panic if `parts` is 0
//! ```

use super::Lowering;
use crate::fold;
use std::ops::RangeInclusive;
use sysm_calculus::{Builtin, CompKind, Expr, Literal, Op};
use sysm_semantics::types::tree::{BinOp, ExprId, UnaryOp};
use sysm_semantics::types::{Prim, Ty, TyKind, Tys};

pub(super) fn not(value: Expr) -> Expr {
    match value {
        Expr::Literal(Literal::Bool(value)) => Expr::bool(!value),
        other => Expr::Op(Op::Not, vec![other]),
    }
}

fn is_zero(value: Expr) -> Expr {
    Expr::Op(Op::Eq, vec![value, Expr::Literal(Literal::Int(0))])
}

fn integer(value: &Expr) -> Option<i64> {
    if let Expr::Literal(Literal::Int(value)) = value { Some(*value) } else { None }
}

/// The values that an integer type has on every target (`at_least`), or on some target.
fn range(ty: Ty, at_least: bool) -> Option<RangeInclusive<i128>> {
    let pointer_bits = if at_least { 32 } else { 64 };
    let TyKind::Prim(prim) = ty.kind() else { return None };
    let (is_signed, bits) = match prim {
        Prim::I8 => (true, 8),
        Prim::I16 => (true, 16),
        Prim::I32 => (true, 32),
        Prim::I64 => (true, 64),
        Prim::Isize => (true, pointer_bits),
        Prim::I128 => return Some(i128::MIN..=i128::MAX - 1),
        Prim::U8 => (false, 8),
        Prim::U16 => (false, 16),
        Prim::U32 => (false, 32),
        Prim::U64 => (false, 64),
        Prim::Usize => (false, pointer_bits),
        Prim::U128 => return Some(0..=i128::MAX),
        Prim::Char => return Some(0..=char::MAX as i128),
        _ => return None,
    };
    Some(if is_signed { -(1 << (bits - 1))..=(1 << (bits - 1)) - 1 } else { 0..=(1 << bits) - 1 })
}

/// The literal, if the type has that value.
fn fitting(value: Option<Literal>, ty: Ty) -> Option<Expr> {
    let Literal::Int(value) = value? else { return None };
    range(ty, true)?.contains(&value.into()).then_some(Expr::Literal(Literal::Int(value)))
}

impl Lowering<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: ExprId) -> Expr {
        let (ty, value) = (self.type_of(operand), self.value(operand));
        if ty == Ty::bool() {
            return not(value);
        }
        let folded = integer(&value).and_then(|it| fold::unary(op, Literal::Int(it)));
        fitting(folded, ty).unwrap_or_else(|| self.out.any(vec![value]))
    }

    /// `ty` is the type of the left operand.
    pub(super) fn binary(&mut self, op: BinOp, ty: Ty, left: Expr, right: Expr) -> Expr {
        if let (Expr::Literal(left), Expr::Literal(right)) = (&left, &right)
            && let Some(folded) = fitting(fold::binary(op, *left, *right), ty)
        {
            return folded;
        }
        let (is_bool, is_integer) = (ty == Ty::bool(), range(ty.peel_refs(), true).is_some());
        let is_exact =
            is_integer || self.program.contents().compares_structurally(ty) && self.program.repr.indirections(ty) == 0;
        match op {
            BinOp::Eq if is_exact => Expr::Op(Op::Eq, vec![left, right]),
            BinOp::Ne | BinOp::BitXor if is_bool => not(Expr::Op(Op::Eq, vec![left, right])),
            BinOp::Ne if is_exact => not(Expr::Op(Op::Eq, vec![left, right])),
            BinOp::Lt if is_integer => Expr::Op(Op::Less, vec![left, right]),
            BinOp::Gt if is_integer => Expr::Op(Op::Less, vec![right, left]),
            BinOp::Le if is_integer => not(Expr::Op(Op::Less, vec![right, left])),
            BinOp::Ge if is_integer => not(Expr::Op(Op::Less, vec![left, right])),
            BinOp::BitAnd if is_bool || is_integer => Expr::Op(Op::And, vec![left, right]),
            BinOp::BitOr if is_bool || is_integer => Expr::Op(Op::Or, vec![left, right]),
            BinOp::Div | BinOp::Rem if !matches!(ty.kind(), TyKind::Prim(prim) if prim.is_float()) => {
                self.check_divisor(&right);
                self.out.any(vec![left, right])
            }
            _ => self.out.any(vec![left, right]),
        }
    }

    /// The checker knows no arithmetic, so a branch whose condition rules out a zero divisor says so.
    pub(super) fn rule_out_zero(&mut self, condition: &Expr, holds: bool) {
        let Expr::Op(op, operands) = condition else { return };
        let positive = match (op, operands.as_slice()) {
            (Op::Not, [inner]) => return self.rule_out_zero(inner, !holds),
            (Op::Less, [bound, value]) if holds && integer(bound).is_some_and(|it| it >= 0) => value,
            (Op::Less, [value, bound]) if !holds && integer(bound).is_some_and(|it| it >= 1) => value,
            _ => return,
        };
        if self.program.facts.wants(Builtin::Panic) {
            let impossible = self.out.branch(|out| out.end(CompKind::Stuck));
            self.out.when(is_zero(positive.clone()), impossible);
        }
    }

    fn check_divisor(&mut self, divisor: &Expr) {
        if integer(divisor).is_none_or(|it| it == 0) && self.program.facts.wants(Builtin::Panic) {
            let panicking = self.out.branch(|out| out.panic(Vec::new()));
            self.out.when(is_zero(divisor.clone()), panicking);
        }
    }

    /// A cast that loses nothing keeps the value.
    pub(super) fn cast(&mut self, id: ExprId, operand: ExprId) -> Expr {
        let (from, to, value) = (self.type_of(operand), self.type_of(id), self.value(operand));
        let is_pointer = |ty: Ty| matches!(ty.kind(), TyKind::Ptr(..) | TyKind::Ref(..));
        let widens = range(from, false)
            .zip(range(to, true))
            .is_some_and(|(from, to)| to.start() <= from.start() && from.end() <= to.end());
        if from == to || widens || is_pointer(from) && is_pointer(to) {
            return value;
        }
        if to.has_unknown() || matches!(to.kind(), TyKind::FnPtr(..)) {
            self.program.candidates.note_foreign_pointers(Tys::EMPTY, &self.program.contents().holds(to));
        }
        fitting(integer(&value).map(Literal::Int), to).unwrap_or_else(|| self.out.any(vec![value]))
    }
}
