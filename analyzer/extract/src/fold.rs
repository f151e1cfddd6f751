//! Constant folding for Rust's operators, which lowering and the tracing of registrations share.
//!
//! ```ignore
//! const LIMIT: usize = 4 * 1024;   // 4096
//! Lua::new_with(StdLib::IO | StdLib::OS, options)   // one set of flags
//! ```

use sysm_calculus::Literal::{self, Bool, Int};
use sysm_calculus::Op;
use sysm_semantics::types::tree::{self, BinOp, UnaryOp};

/// Nothing for a float, or for an integer that terms cannot hold.
pub fn literal(written: tree::Literal) -> Option<Literal> {
    match written {
        tree::Literal::Bool(value) => Some(Bool(value)),
        tree::Literal::Int(value) => value.try_into().ok().map(Int),
        tree::Literal::Text(text) => Some(Literal::Text(text)),
        tree::Literal::Other => None,
    }
}

pub fn unary(op: UnaryOp, operand: Literal) -> Option<Literal> {
    match (op, operand) {
        (UnaryOp::Not, Int(bits)) => Some(Int(!bits)),
        (UnaryOp::Not, _) => Op::Not.fold(&[operand]),
        (UnaryOp::Neg, _) => Op::Sub.fold(&[Int(0), operand]),
    }
}

/// Nothing for a comparison, or on overflow. The caller sees to it that the result fits its type.
pub fn binary(op: BinOp, left: Literal, right: Literal) -> Option<Literal> {
    let power = |exponent: i64| 2_i64.checked_pow(exponent.try_into().ok()?);
    match (op, left, right) {
        (BinOp::Add, ..) => Op::Add.fold(&[left, right]),
        (BinOp::Sub, ..) => Op::Sub.fold(&[left, right]),
        (BinOp::BitAnd, ..) => Op::And.fold(&[left, right]),
        (BinOp::BitOr, ..) => Op::Or.fold(&[left, right]),
        // Terms have no operator for the rest.
        (BinOp::BitXor, Bool(left), Bool(right)) => Some(Bool(left ^ right)),
        (BinOp::BitXor, Int(left), Int(right)) => Some(Int(left ^ right)),
        (BinOp::Mul, Int(left), Int(right)) => left.checked_mul(right).map(Int),
        (BinOp::Div, Int(left), Int(right)) => left.checked_div(right).map(Int),
        (BinOp::Rem, Int(left), Int(right)) => left.checked_rem(right).map(Int),
        (BinOp::Shl, Int(left), Int(right)) => left.checked_mul(power(right)?).map(Int),
        (BinOp::Shr, Int(left), Int(right)) => left.checked_div_euclid(power(right)?).map(Int),
        _ => None,
    }
}
