//! Follows an expression back to its values.

use super::outline::{Origin, is_transparent};
use super::{At, Atom, Flow, FrameId, Value};
use crate::sandbox::Role;
use std::rc::Rc;
use sysm_calculus::{Name, deeper};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::{BinOp, Callee, ExprId, ExprKind, FnRef, Literal, LocalId, UnaryOp};
use sysm_semantics::types::{ClosureId, Ty, TyKind};
use sysm_syntax::ast::ItemKind;

/// How many expressions one question may visit.
const FUEL: usize = 20_000;

/// One question, and what has been found so far.
pub(super) struct Trace<'f, 'a> {
    pub flow: &'f mut Flow<'a>,
    found: Vec<Value>,
    choices: Vec<(At, usize)>,
    /// The locals being traced. One that is met again has nothing to add.
    open: Vec<(FrameId, LocalId, Vec<Name>)>,
    fuel: usize,
}

impl<'a> Flow<'a> {
    pub fn values(&mut self, at: At) -> Vec<Value> {
        self.ask(|trace| trace.expr(at, &[]))
    }

    /// The values of one field of the expression.
    pub fn field_values(&mut self, at: At, field: Name) -> Vec<Value> {
        self.ask(|trace| trace.expr(at, &[field]))
    }

    /// `at` is a place where the local is used.
    pub fn local_values(&mut self, at: At, local: LocalId) -> Vec<Value> {
        self.ask(|trace| trace.local(at, local, &[]))
    }

    /// The value of a `const`, as [`Flow::values`] gives it where `at` names the constant.
    pub fn constant(&mut self, at: At, item: ItemId) -> Vec<Value> {
        let constant = FnRef { item, args: self.types.identity(item) };
        self.ask(|trace| trace.constant(at, constant, &[]))
    }

    fn ask(&mut self, question: impl FnOnce(&mut Trace<'_, 'a>)) -> Vec<Value> {
        let mut trace = Trace { flow: self, found: Vec::new(), choices: Vec::new(), open: Vec::new(), fuel: FUEL };
        question(&mut trace);
        trace.found
    }
}

impl Trace<'_, '_> {
    pub fn found(&mut self, atom: Atom, at: At) {
        let value = Value { atom, at, choices: self.choices.clone() };
        if !self.found.contains(&value) {
            self.found.push(value);
        }
    }

    /// What `question` finds, kept out of the answer.
    pub fn aside(&mut self, question: impl FnOnce(&mut Self)) -> Vec<Value> {
        let before = std::mem::take(&mut self.found);
        question(self);
        std::mem::replace(&mut self.found, before)
    }

    pub fn choose(&mut self, among: At, choice: usize, then: impl FnOnce(&mut Self)) {
        self.choices.push((among, choice));
        then(self);
        self.choices.pop();
    }

    fn each(&mut self, at: At, options: impl IntoIterator<Item = ExprId>, path: &[Name]) {
        for (choice, expr) in options.into_iter().enumerate() {
            self.choose(at, choice, |it| it.expr(At { expr, ..at }, path));
        }
    }

    /// Finds the values of the part of an expression that the fields in `path` lead to.
    pub fn expr(&mut self, at: At, path: &[Name]) {
        if self.fuel == 0 {
            return self.found(Atom::Unknown, at);
        }
        self.fuel -= 1;
        deeper(|| self.by_kind(at, path));
    }

    fn by_kind(&mut self, at: At, path: &[Name]) {
        let body = Rc::clone(&self.flow[at.frame].outline.body);
        let inner = |expr: &ExprId| At { expr: *expr, ..at };
        match &body[at.expr].kind {
            _ if body[at.expr].ty.is_never() => {}
            ExprKind::Literal(Literal::Text(text)) | ExprKind::Format { text: Some(text), .. } => {
                self.found(Atom::Text(*text), at)
            }
            ExprKind::Literal(Literal::Int(number)) => self.found(Atom::Number(*number), at),
            ExprKind::Literal(Literal::Bool(value)) => self.found(Atom::Number((*value).into()), at),
            ExprKind::Fn(_) | ExprKind::Closure(_) => self.found(Atom::Code(self.flow.ty(at)), at),
            ExprKind::Local(local) => self.local(at, *local, path),
            ExprKind::Const(constant) => self.constant(at, *constant, path),
            ExprKind::Static(item) if self.flow.types.is_copy(self.flow.ty(at)) && !is_mutable(self.flow, *item) => {
                self.constant(at, FnRef { item: *item, args: self.flow.types.identity(*item) }, path);
            }
            ExprKind::Field(base, name) => self.expr(inner(base), &[&[*name], path].concat()),
            ExprKind::Deref(value)
            | ExprKind::Borrow(_, value)
            | ExprKind::Coerce(_, value)
            | ExprKind::Cast(value)
            | ExprKind::Repeat(value)
            | ExprKind::Index(value, _)
            | ExprKind::Await(value)
            | ExprKind::Try { operand: value, .. } => self.expr(inner(value), path),
            ExprKind::Block(block) if block.label.is_none() => {
                block.tail.iter().for_each(|tail| self.expr(inner(tail), path))
            }
            ExprKind::If { then, otherwise, .. } => self.each(at, [*then].into_iter().chain(*otherwise), path),
            ExprKind::Match(_, arms) => self.each(at, arms.iter().map(|arm| arm.body), path),
            ExprKind::Array(elements) => self.each(at, elements.iter().copied(), path),
            ExprKind::Tuple(fields) => match path.split_first() {
                Some((name, rest)) => match (0..).zip(fields).find(|(position, _)| Name::index(*position) == *name) {
                    Some((_, field)) => self.expr(inner(field), rest),
                    None => self.found(Atom::Unknown, at),
                },
                None => fields.iter().for_each(|field| self.expr(inner(field), path)),
            },
            ExprKind::Adt { variant, fields, base } => self.record(at, *variant, fields, *base, path),
            ExprKind::Unary(UnaryOp::Not, operand) => self.negate(at, inner(operand)),
            ExprKind::Binary(op, left, right) => self.compute(at, *op, inner(left), inner(right)),
            ExprKind::Call { callee: Callee::Value(callee, _), .. } => self.results_of(inner(callee), at, path),
            ExprKind::Call { .. } => self.call(at, path),
            _ => self.found(Atom::Unknown, at),
        }
    }

    fn record(&mut self, at: At, variant: ItemId, fields: &[(Name, ExprId)], base: Option<ExprId>, path: &[Name]) {
        let item = &self.flow.items[variant];
        let wanted = path.first().and_then(|name| fields.iter().find(|field| field.0 == *name));
        match (fields, wanted, base) {
            _ if item.krate.is_std() && matches!(item.name.as_str(), "None" | "Err") => {}
            ([(_, expr)], ..) if path.is_empty() || is_transparent(self.flow.items, variant) => {
                self.expr(At { expr: *expr, ..at }, path)
            }
            (_, Some((_, expr)), _) => self.expr(At { expr: *expr, ..at }, &path[1..]),
            (_, None, Some(expr)) => self.expr(At { expr, ..at }, path),
            // It is another variant than the one whose field is wanted.
            _ if !path.is_empty() => {}
            ([], ..) => self.found(Atom::Constant(variant), at),
            _ => self.found(Atom::Unknown, at),
        }
    }

    fn constant(&mut self, at: At, constant: FnRef, path: &[Name]) {
        let (named, runs) = self.flow.function(at.frame, constant);
        let item = &self.flow.items[named.item];
        if item.krate.is_std() {
            return self.found(if item.name == "MAX" { Atom::Number(-1) } else { Atom::Constant(named.item) }, at);
        }
        let frame = runs.and_then(|runs| self.flow.enter(at, runs));
        let values = self.aside(|it| frame.into_iter().for_each(|frame| it.results(frame, None, path)));
        match frame.is_none() || values.iter().all(|value| value.atom == Atom::Unknown) && !values.is_empty() {
            true => self.found(Atom::Constant(named.item), at),
            false => self.found.extend(values),
        }
    }

    pub fn results(&mut self, frame: FrameId, closure: Option<u32>, path: &[Name]) {
        let outline = Rc::clone(&self.flow[frame].outline);
        outline.results.get(&closure).into_iter().flatten().for_each(|&expr| self.expr(At { frame, expr }, path));
    }

    /// What the call at `call` gets from the closure that `callee` is.
    pub fn results_of(&mut self, callee: At, call: At, path: &[Name]) {
        for value in self.aside(|it| it.expr(callee, &[])) {
            match self.flow[value.at.frame].outline.body[value.at.expr].kind {
                ExprKind::Closure(closure) => {
                    self.choose(value.at, call.expr.0 as usize, |it| {
                        it.results(value.at.frame, Some(closure.index), path)
                    });
                }
                _ => self.found(Atom::Unknown, call),
            }
        }
    }

    fn call(&mut self, at: At, path: &[Name]) {
        let registers = |role: &&Role| matches!(role, Role::Register { .. });
        if self.flow.roles(at).iter().any(registers) {
            return self.found(Atom::Wrapped, at);
        }
        let Some((named, runs)) = self.flow.callee(at) else { return self.found(Atom::Unknown, at) };
        let written = runs.filter(|runs| self.flow.follows(runs.item) && !self.flow.items[runs.item].is_derived);
        if self.flags(at, named.item) {
            return;
        }
        match written.and_then(|runs| self.flow.enter(at, runs)) {
            Some(frame) => self.results(frame, None, path),
            None => self.library_call(at, named.item, path),
        }
    }

    pub fn local(&mut self, at: At, local: LocalId, path: &[Name]) {
        let key = (at.frame, local, path.to_vec());
        if self.open.contains(&key) {
            return;
        }
        if path.len() > super::MAX_FRAMES {
            return self.found(Atom::Unknown, at);
        }
        self.open.push(key);
        let outline = Rc::clone(&self.flow[at.frame].outline);
        let origins = outline.origins.get(&local).map_or(&[][..], Vec::as_slice);
        let first_change =
            origins.iter().find_map(|it| if let Origin::ChangedBy(expr) = it.0 { Some(expr) } else { None });
        for (origin, fields) in origins {
            let path = [fields, path].concat();
            match *origin {
                Origin::Expr(expr) => self.expr(At { expr, ..at }, &path),
                Origin::Parameter(position) => match self.flow[at.frame].caller {
                    None => self.found(Atom::Given, at),
                    Some(call) if self.flow[at.frame].is_bound => self.argument(call, position, &path),
                    Some(_) => self.found(Atom::Unknown, at),
                },
                Origin::ClosureParameter(index, position) => {
                    self.closure_parameter(at, ClosureId { body: outline.body.id, index }, position, &path);
                }
                Origin::ChangedBy(expr) => {
                    let container = At { expr: first_change.unwrap_or(expr), ..at };
                    self.change(At { expr, ..at }, container, &path);
                }
                Origin::Field(name, _) if path.first().is_some_and(|first| *first != name) => {}
                Origin::Field(_, expr) if !path.is_empty() && !outline.body[expr].kind.is_place() => {
                    self.expr(At { expr, ..at }, &path[1..]);
                }
                Origin::Field(..) | Origin::Unknown => self.found(Atom::Unknown, at),
            }
        }
        self.open.pop();
    }

    pub fn argument(&mut self, call: At, position: usize, path: &[Name]) {
        match self.flow.argument(call, position) {
            Some(argument) => self.expr(argument, path),
            None => self.found(Atom::Unknown, call),
        }
    }

    /// A closure gets its arguments from the calls of it in its own body, or from what std maps it over.
    fn closure_parameter(&mut self, at: At, closure: ClosureId, position: usize, path: &[Name]) {
        let outline = Rc::clone(&self.flow[at.frame].outline);
        let body = &outline.body;
        let is_it =
            |expr: &ExprId| matches!(body[*expr].ty.peel_refs().kind(), TyKind::Closure(id, ..) if id == closure);
        let written =
            outline.notable.iter().find(|it| matches!(body[it.0].kind, ExprKind::Closure(id) if id == closure));
        let (written, mut is_used) = (written.map_or(at, |it| At { expr: it.0, ..at }), false);
        for &(expr, _) in &outline.notable {
            let call = At { expr, ..at };
            let ExprKind::Call { callee, args, .. } = &body[expr].kind else { continue };
            match callee {
                Callee::Value(callee, _) if is_it(callee) => {
                    let is_other = |it: &(At, usize)| it.0 == written && it.1 != expr.0 as usize;
                    if !self.choices.iter().any(is_other) {
                        self.choose(written, expr.0 as usize, |it| it.argument(call, position, path));
                    }
                }
                Callee::Fn(function) if args.iter().any(is_it) => self.mapped_over(call, function.item, position, path),
                _ if args.iter().any(is_it) => self.found(Atom::Unknown, at),
                _ => continue,
            }
            is_used = true;
        }
        if !is_used {
            self.found(Atom::Unknown, at);
        }
    }

    pub fn negate(&mut self, at: At, operand: At) {
        let is_bool = self.flow.ty(operand) == Ty::bool();
        for value in self.aside(|it| it.expr(operand, &[])) {
            match value.atom {
                Atom::Number(number) => self.found(Atom::Number(if is_bool { 1 - number } else { !number }), at),
                Atom::Given => self.found(Atom::Given, value.at),
                _ => self.found(Atom::Unknown, at),
            }
        }
    }

    /// `Sub` takes flags away.
    pub fn compute(&mut self, at: At, op: BinOp, left: At, right: At) {
        let is_flags = !matches!(self.flow.ty(left).kind(), TyKind::Prim(_));
        let (lefts, rights) = (self.aside(|it| it.expr(left, &[])), self.aside(|it| it.expr(right, &[])));
        for (left, right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right))).take(FUEL) {
            let number = |a: i128, b: i128| match op {
                BinOp::BitOr => Some(a | b),
                BinOp::BitAnd => Some(a & b),
                BinOp::BitXor => Some(a ^ b),
                BinOp::Sub if is_flags => Some(a & !b),
                BinOp::Sub => a.checked_sub(b),
                BinOp::Add => a.checked_add(b),
                BinOp::Shl => a.checked_shl(b.try_into().ok()?),
                _ => None,
            };
            match (left.atom, right.atom) {
                (Atom::Number(a), Atom::Number(b)) => {
                    // The result belongs to whichever function supplied an operand from further out.
                    let supplied = self.flow.site(at, &[left.at.frame, right.at.frame]);
                    self.found(number(a, b).map_or(Atom::Unknown, Atom::Number), supplied);
                }
                (Atom::Given, _) | (_, Atom::Given) => self.found(Atom::Given, at),
                _ if op == BinOp::BitOr => [left, right].iter().for_each(|value| self.found(value.atom, value.at)),
                _ => self.found(Atom::Unknown, at),
            }
        }
    }
}

fn is_mutable(flow: &Flow, item: ItemId) -> bool {
    flow.items[item].syntax.as_ref().is_none_or(|it| matches!(&it.kind, ItemKind::Static(it) if it.is_mut))
}
