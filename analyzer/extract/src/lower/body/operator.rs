//! Operators and casts on primitives. Terms keep comparisons and logic; arithmetic is an unknown function.
//!
//! ```ignore
//! if used < limit { .. }         // kept
//! let share = total / parts;   // some number, or a panic if `parts` is 0 or the quotient overflows
//! ```

use super::Lowering;
use crate::fold;
use crate::query::{ItemsExt, TypesExt};
use std::fmt::Arguments;
use std::ops::RangeInclusive;
use sysm_calculus::{Builtin, CompKind, Expr, Literal, Op, primitive};
use sysm_semantics::types::tree::{BinOp, ExprId, FnRef, UnaryOp};
use sysm_semantics::types::{Prim, Ty, TyKind, Tys};

/// std's functions on integers that check for overflow where their caller does.
const OVERFLOWING: &str = "add sub mul neg shl shr pow abs sum product next_power_of_two next_multiple_of";

pub(super) fn not(value: Expr) -> Expr {
    match value {
        Expr::Literal(Literal::Bool(value)) => Expr::bool(!value),
        other => Expr::Op(Op::Not, vec![other]),
    }
}

fn equals(value: &Expr, number: i64) -> Expr {
    Expr::Op(Op::Eq, vec![value.clone(), Expr::Literal(Literal::Int(number))])
}

fn integer(value: &Expr) -> Option<i64> {
    if let Expr::Literal(Literal::Int(value)) = value { Some(*value) } else { None }
}

/// `left < right`. At an end of a number's range that is a test of equality, from which the checker learns its bits.
fn less(left: Expr, right: Expr, is_unsigned: bool) -> Expr {
    let mask = |value: &Expr| match value {
        Expr::Op(Op::And, both) => both.iter().find_map(integer).filter(|&mask| mask >= 0),
        _ => None,
    };
    match (integer(&left), integer(&right)) {
        (Some(0), None) if is_unsigned || mask(&right).is_some() => not(equals(&right, 0)),
        (None, Some(1)) if is_unsigned || mask(&left).is_some() => equals(&left, 0),
        (None, Some(all)) if mask(&left) == Some(all) => not(equals(&left, all)),
        _ => Expr::Op(Op::Less, vec![left, right]),
    }
}

/// The values that an integer type has on every target (`at_least`), or on some target.
fn range(ty: Ty, at_least: bool) -> Option<RangeInclusive<i128>> {
    let pointer_bits: u32 = if at_least { 32 } else { 64 };
    let TyKind::Prim(prim) = ty.kind() else { return None };
    let (is_signed, bits) = match prim {
        Prim::I128 => return Some(i128::MIN..=i128::MAX - 1),
        Prim::U128 => return Some(0..=i128::MAX),
        Prim::Char => return Some(0..=char::MAX as i128),
        _ if prim.is_integer() => (prim.name().starts_with('i'), prim.name()[1..].parse().unwrap_or(pointer_bits)),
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
        // The complement of an unsigned number has only the bits of its type.
        let all_bits = range(ty, true)
            .filter(|it| *it.start() == 0 && op == UnaryOp::Not && range(ty, false).as_ref() == Some(it));
        let folded = integer(&value).and_then(|it| match all_bits {
            Some(all) => i64::try_from(all.end() - i128::from(it)).ok().map(Literal::Int),
            None => fold::unary(op, Literal::Int(it)),
        });
        let folded = fitting(folded, ty);
        self.check_overflow(op == UnaryOp::Neg && folded.is_none(), ty);
        folded.unwrap_or_else(|| self.arithmetic(format_args!("{op:?}"), ty, vec![value]))
    }

    /// On integers, the same operands give the same result. A float's may be another NaN.
    fn arithmetic(&mut self, name: Arguments<'_>, ty: Ty, operands: Vec<Expr>) -> Expr {
        match ty.kind() {
            TyKind::Prim(prim) if !prim.is_float() => {
                self.out.share("", primitive::apply(&format!("{} {name}", prim.name()), operands))
            }
            _ => self.out.any(operands),
        }
    }

    /// `ty` is the type of the left operand.
    pub(super) fn binary(&mut self, op: BinOp, ty: Ty, left: Expr, right: Expr) -> Expr {
        if let (Expr::Literal(left), Expr::Literal(right)) = (&left, &right)
            && let Some(folded) = fitting(fold::binary(op, *left, *right), ty)
        {
            return folded;
        }
        let (is_bool, is_integer) = (ty == Ty::bool(), range(ty.peel_refs(), true).is_some());
        let is_short_shift = integer(&right).is_some() && matches!(op, BinOp::Shl | BinOp::Shr);
        let may_overflow = matches!(op, BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Shl | BinOp::Shr);
        self.check_overflow(may_overflow && !is_short_shift, ty);
        // A model's `usize` stands for a value of any type.
        let is_unsigned = !self.tree.id.is_model && range(ty.peel_refs(), true).is_some_and(|it| *it.start() == 0);
        let is_exact =
            is_integer || self.program.contents().compares_structurally(ty) && self.program.repr.indirections(ty) == 0;
        match op {
            BinOp::Eq if is_exact => Expr::Op(Op::Eq, vec![left, right]),
            BinOp::Ne | BinOp::BitXor if is_bool => not(Expr::Op(Op::Eq, vec![left, right])),
            BinOp::Ne if is_exact => not(Expr::Op(Op::Eq, vec![left, right])),
            BinOp::Lt if is_integer => less(left, right, is_unsigned),
            BinOp::Gt if is_integer => less(right, left, is_unsigned),
            BinOp::Le if is_integer => not(less(right, left, is_unsigned)),
            BinOp::Ge if is_integer => not(less(left, right, is_unsigned)),
            BinOp::BitAnd if is_bool || is_integer => Expr::Op(Op::And, vec![left, right]),
            BinOp::BitOr if is_bool || is_integer => Expr::Op(Op::Or, vec![left, right]),
            BinOp::Div | BinOp::Rem if !matches!(ty.kind(), TyKind::Prim(prim) if prim.is_float()) => {
                self.check_division(ty, &left, &right);
                self.arithmetic(format_args!("{op:?}"), ty, vec![left, right])
            }
            _ => self.arithmetic(format_args!("{op:?}"), ty, vec![left, right]),
        }
    }

    /// The checker knows no arithmetic, so a branch whose condition rules out a divisor of 0 and -1 says so.
    pub(super) fn rule_out_zero(&mut self, condition: &Expr, holds: bool) {
        let Expr::Op(op, operands) = condition else { return };
        let positive = match (op, operands.as_slice()) {
            (Op::Not, [inner]) => return self.rule_out_zero(inner, !holds),
            (Op::Less, [bound, value]) if holds && integer(bound).is_some_and(|it| it >= 0) => value,
            (Op::Less, [value, bound]) if !holds && integer(bound).is_some_and(|it| it >= 1) => value,
            _ => return,
        };
        if self.program.facts.wants(Builtin::Panic) || self.ownership.owns_anything() {
            for number in [0, -1] {
                let impossible = self.out.branch(|out| out.end(CompKind::Stuck));
                self.out.when(equals(positive, number), impossible);
            }
        }
    }

    fn check_division(&mut self, ty: Ty, dividend: &Expr, divisor: &Expr) {
        let is_signed = range(ty.peel_refs(), false).is_some_and(|it| *it.start() < 0);
        let overflows = is_signed && integer(dividend).is_none_or(|it| it < 0);
        for fatal in [0].into_iter().chain(overflows.then_some(-1)) {
            if integer(divisor).is_none_or(|it| it == fatal) {
                let outer = self.out.open();
                let end = self.panic(Vec::new(), Vec::new());
                let panicking = self.out.close(outer, end);
                self.out.when(equals(divisor, fatal), panicking);
            }
        }
    }

    fn check_overflow(&mut self, may_overflow: bool, ty: Ty) {
        if may_overflow && self.profile.overflow_checks && range(ty.peel_refs(), true).is_some() {
            self.maybe_panic();
        }
    }

    pub(super) fn check_library_overflow(&mut self, function: FnRef) {
        let (items, types) = (self.program.items(), &self.program.types);
        let name = items[function.item].name.as_str().trim_end_matches("_assign");
        if self.profile.overflow_checks && items.in_core(function.item) && OVERFLOWING.split(' ').any(|it| it == name) {
            let result = Some(types.output_type(function)).filter(|it| !it.is_unit());
            self.check_overflow(true, result.unwrap_or(function.args.at(0)));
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
        fitting(integer(&value).map(Literal::Int), to).unwrap_or_else(|| match from.kind() {
            TyKind::Prim(_) | TyKind::Adt(..) => {
                self.arithmetic(format_args!("from {}", self.program.types.display(from)), to, vec![value])
            }
            _ => self.out.any(vec![value]),
        })
    }
}
