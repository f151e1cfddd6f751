//! Operators and assignments. Whether an operator is built in or a call is decided last, when its types are known.
//!
//! ```ignore
//! count += 1; name += "s"; // built in, and `AddAssign::add_assign(&mut name, "s")`
//! (a, b) = (b, a);         // a `let` and two assignments
//! ```

use super::{Hint, Inference, Typed, binding};
use crate::types::solve::VarKind;
use crate::types::tree::{BinOp, Block, ExprId, ExprKind, Literal, Stmt, UnaryOp};
use crate::types::{Lang, Mutability, Prim, Ty, TyKind};
use sysm_calculus::Name;
use sysm_syntax::{Loc, Mark, ast};

/// An operator's trait and method.
type Overload = (Lang, &'static str);

/// For `a op b`, and for `a op= b` where there is such a thing.
fn overloads(op: BinOp) -> (Overload, Option<Overload>) {
    match op {
        BinOp::Add => ((Lang::Add, "add"), Some((Lang::AddAssign, "add_assign"))),
        BinOp::Sub => ((Lang::Sub, "sub"), Some((Lang::SubAssign, "sub_assign"))),
        BinOp::Mul => ((Lang::Mul, "mul"), Some((Lang::MulAssign, "mul_assign"))),
        BinOp::Div => ((Lang::Div, "div"), Some((Lang::DivAssign, "div_assign"))),
        BinOp::Rem => ((Lang::Rem, "rem"), Some((Lang::RemAssign, "rem_assign"))),
        BinOp::BitAnd | BinOp::And => ((Lang::BitAnd, "bitand"), Some((Lang::BitAndAssign, "bitand_assign"))),
        BinOp::BitOr | BinOp::Or => ((Lang::BitOr, "bitor"), Some((Lang::BitOrAssign, "bitor_assign"))),
        BinOp::BitXor => ((Lang::BitXor, "bitxor"), Some((Lang::BitXorAssign, "bitxor_assign"))),
        BinOp::Shl => ((Lang::Shl, "shl"), Some((Lang::ShlAssign, "shl_assign"))),
        BinOp::Shr => ((Lang::Shr, "shr"), Some((Lang::ShrAssign, "shr_assign"))),
        BinOp::Eq => ((Lang::PartialEq, "eq"), None),
        BinOp::Ne => ((Lang::PartialEq, "ne"), None),
        BinOp::Lt => ((Lang::PartialOrd, "lt"), None),
        BinOp::Le => ((Lang::PartialOrd, "le"), None),
        BinOp::Gt => ((Lang::PartialOrd, "gt"), None),
        BinOp::Ge => ((Lang::PartialOrd, "ge"), None),
    }
}

fn is_comparison(op: BinOp) -> bool {
    overloads(op).1.is_none()
}

fn overload(op: BinOp, is_assignment: bool) -> Overload {
    let (plain, assigning) = overloads(op);
    assigning.filter(|_| is_assignment).unwrap_or(plain)
}

fn unary_overload(op: UnaryOp) -> Overload {
    match op {
        UnaryOp::Not => (Lang::Not, "not"),
        UnaryOp::Neg => (Lang::Neg, "neg"),
    }
}

impl Inference<'_> {
    fn is_scalar(&self, ty: Ty) -> bool {
        match self.solver.table.kind(ty) {
            TyKind::Prim(prim) => prim != Prim::Str,
            _ => matches!(self.solver.table.var_kind(ty), Some(VarKind::Int | VarKind::Float)),
        }
    }

    /// The scalar that a type is, or is a shared reference to.
    fn scalar_in(&self, ty: Ty) -> Option<Ty> {
        let ty = if let TyKind::Ref(Mutability::Shared, target) = self.solver.table.kind(ty) { target } else { ty };
        self.is_scalar(ty).then_some(ty)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &ast::Expr, hint: Hint, loc: Loc) -> ExprId {
        let operand = self.expr(operand, hint);
        if let (UnaryOp::Neg, ExprKind::Literal(Literal::Int(value))) = (op, &mut self.node_mut(operand).kind) {
            *value = value.wrapping_neg();
            return operand;
        }
        let ty = self.solved(self.ty(operand));
        let result = self.scalar_in(ty).unwrap_or_else(|| self.project(unary_overload(op).0, "Output", &[ty]));
        self.push(ExprKind::Unary(op, operand), result, loc)
    }

    pub(super) fn binary(&mut self, op: BinOp, left: &ast::Expr, right: &ast::Expr) -> Typed {
        if let BinOp::And | BinOp::Or = op {
            let left = self.expr_as(left, Ty::bool());
            let (right, _) = self.branch(|this| this.expr_as(right, Ty::bool()));
            let kind = if op == BinOp::And { ExprKind::And(left, right) } else { ExprKind::Or(left, right) };
            return (kind, Ty::bool());
        }
        let left = self.expr(left, None);
        let (right, scalar) = self.right_operand(op, false, left, right);
        let result = match scalar {
            _ if is_comparison(op) => Ty::bool(),
            Some(scalar) => scalar,
            None => self.project(overload(op, false).0, "Output", &[self.ty(left), self.ty(right)]),
        };
        (ExprKind::Binary(op, left, right), result)
    }

    pub(super) fn assign_op(&mut self, op: BinOp, place: &ast::Expr, value: &ast::Expr) -> Typed {
        let place = self.expr(place, None);
        self.make_mutable(place);
        let (value, _) = self.right_operand(op, true, place, value);
        (ExprKind::AssignOp(op, place, value), Ty::unit())
    }

    /// Also gives the left operand's scalar type, if both operands are scalars.
    fn right_operand(
        &mut self,
        op: BinOp,
        is_assignment: bool,
        left: ExprId,
        right: &ast::Expr,
    ) -> (ExprId, Option<Ty>) {
        let (ty, lang) = (self.solved(self.ty(left)), overload(op, is_assignment).0);
        let is_shift = matches!(op, BinOp::Shl | BinOp::Shr);
        let Some(scalar) = self.scalar_in(ty) else {
            let wanted = self.fresh();
            if !ty.is_unknown() {
                self.require(lang, &[ty, wanted]);
                self.solver.solve();
            }
            // The only impl seen so far may have a rival in the crate of the right operand's type.
            let right = self.expr(right, Some(wanted));
            return (self.try_coerce(right, wanted).unwrap_or(right), None);
        };
        let right = self.expr(right, (!is_shift).then_some(scalar));
        let other = self.solved(self.ty(right));
        match self.scalar_in(other) {
            Some(other) if is_shift || self.solver.table.unify(scalar, other) => (right, Some(scalar)),
            _ if other.is_never() => (right, Some(scalar)),
            _ => {
                self.require(lang, &[ty, other]);
                (right, None)
            }
        }
    }

    /// Turns an operator that is not built in for its operands into a call.
    pub(super) fn finish_operator(&mut self, id: ExprId) {
        let (overload, operands, borrows) = match self.node(id).kind {
            ExprKind::Unary(op, operand) => (unary_overload(op), vec![operand], [None; 2]),
            ExprKind::Binary(op, left, right) => {
                (overload(op, false), vec![left, right], [is_comparison(op).then_some(Mutability::Shared); 2])
            }
            ExprKind::AssignOp(op, place, value) => {
                (overload(op, true), vec![place, value], [Some(Mutability::Mut), None])
            }
            _ => return,
        };
        let types: Vec<Ty> = operands.iter().map(|&operand| self.ty(operand)).collect();
        let is_raw = |ty: &Ty| matches!(ty.kind(), TyKind::Ptr(..) | TyKind::FnPtr(..) | TyKind::Never);
        if types.iter().all(|ty| is_raw(ty) || self.scalar_in(*ty).is_some()) {
            for (operand, ty) in operands.into_iter().zip(types) {
                if let TyKind::Ref(_, target) = ty.kind() {
                    let loc = self.node(operand).loc;
                    self.wrap_in_place(operand, |this, pointer| this.push(ExprKind::Deref(pointer), target, loc));
                }
            }
            return;
        }
        let passed = operands.into_iter().zip(borrows);
        let args = passed.map(|(operand, borrow)| borrow.map_or(operand, |it| self.borrow(it, operand))).collect();
        let function = self.types.lang_method(overload.0, overload.1, &types);
        let call = self.implicit_call(function, args, self.ty(id), self.node(id).loc);
        *self.node_mut(id) = self.take(call);
    }

    pub(super) fn assign(&mut self, place: &ast::Expr, value: &ast::Expr, loc: Loc) -> ExprId {
        let mut places = Vec::new();
        let pat = assignee(place, &mut places);
        if let ast::PatKind::Ident { .. } = pat.kind {
            let place = self.expr(place, None);
            let value = self.expr_as(value, self.ty(place));
            return self.store(place, value, loc);
        }
        let init = self.expr(value, None);
        let (pat, parts) = self.scoped(|this| {
            let first = this.bindings.len();
            (this.pattern_on(&pat, init), this.bindings[first..].to_vec())
        });
        let mut stmts = vec![Stmt::Let { pat, init: Some(init), otherwise: None }];
        for (place, part) in places.into_iter().zip(parts.iter().filter_map(|binding| binding.local)) {
            let place = self.expr(place, None);
            let value = self.push(ExprKind::Local(part), self.locals[part.0 as usize].ty, loc);
            let value = self.coerce(value, self.ty(place));
            stmts.push(Stmt::Expr(self.store(place, value, loc)));
        }
        self.push(ExprKind::Block(Block { label: None, is_unsafe: false, stmts, tail: None }), Ty::unit(), loc)
    }

    fn store(&mut self, place: ExprId, value: ExprId, loc: Loc) -> ExprId {
        self.make_mutable(place);
        self.push(ExprKind::Assign(place, value), Ty::unit(), loc)
    }
}

/// The left side of an assignment as a pattern, with a binding for each of its `places`.
fn assignee<'a>(written: &'a ast::Expr, places: &mut Vec<&'a ast::Expr>) -> ast::Pat {
    let mut each = |parts: &'a [ast::Expr]| parts.iter().map(|part| assignee(part, places)).collect();
    let kind = match &written.kind {
        ast::ExprKind::Underscore => ast::PatKind::Wild,
        ast::ExprKind::Range { start: None, end: None, .. } => ast::PatKind::Rest,
        ast::ExprKind::Tuple(parts) => ast::PatKind::Tuple(each(parts)),
        ast::ExprKind::Array(parts) => ast::PatKind::Slice(each(parts)),
        ast::ExprKind::Call { callee, args } if let ast::ExprKind::Path(path) = &callee.kind => {
            ast::PatKind::TupleStruct { path: path.clone(), fields: each(args) }
        }
        ast::ExprKind::Struct { path, fields, .. } => {
            let fields = fields.iter().map(|(name, part)| (*name, assignee(part, places))).collect();
            ast::PatKind::Struct { path: (**path).clone(), fields }
        }
        _ => {
            places.push(written);
            let name = Name::new(&format!("part {}", places.len()));
            return binding(ast::Ident { name, mark: Mark::ROOT, loc: written.loc }, false);
        }
    };
    ast::Pat { kind, loc: written.loc }
}
