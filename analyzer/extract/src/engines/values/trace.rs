//! Follows an expression back to its values.
//!
//! ```ignore
//! let name = "log";
//! vm.register(name, log);  // `name` is traced back to "log"
//! ```

use super::index::{Assignment, is_transparent};
use super::{At, FrameId, Traced, Tracer, ValueKind};
use crate::engines::CallRole;
use crate::fold;
use crate::query::{ItemsExt, TypesExt};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use sysm_calculus::Literal::{self, Int};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::{BinOp, Callee, ExprId, ExprKind, FnRef, LocalId, UnaryOp};
use sysm_semantics::types::{ClosureId, TyKind};

/// How many expressions one question may visit.
const FUEL: usize = 20_000;

/// One question, and what has been found so far.
pub(super) struct Query<'f, 'a> {
    pub tracer: &'f mut Tracer<'a>,
    found: IndexSet<Traced, FxBuildHasher>,
    choices: Vec<(At, usize)>,
    /// The locals being traced. One that is met again has nothing to add.
    open: Vec<(FrameId, LocalId, Vec<Name>)>,
    fuel: usize,
}

impl<'a> Tracer<'a> {
    pub fn values(&mut self, at: At) -> Vec<Traced> {
        self.ask(|trace| trace.expr(at, &[]))
    }

    /// The values of one field of the expression.
    pub fn field_values(&mut self, at: At, field: Name) -> Vec<Traced> {
        self.ask(|trace| trace.expr(at, &[field]))
    }

    /// `at` is a place where the local is used.
    pub fn local_values(&mut self, at: At, local: LocalId) -> Vec<Traced> {
        self.ask(|trace| trace.local(at, local, &[]))
    }

    /// The value of a `const`, as [`Tracer::values`] gives it where `at` names the constant.
    pub fn constant(&mut self, at: At, item: ItemId) -> Vec<Traced> {
        let constant = self.types.generic(item);
        self.ask(|trace| trace.constant(at, constant, &[]))
    }

    fn ask(&mut self, question: impl FnOnce(&mut Query<'_, 'a>)) -> Vec<Traced> {
        let mut trace =
            Query { tracer: self, found: IndexSet::default(), choices: Vec::new(), open: Vec::new(), fuel: FUEL };
        question(&mut trace);
        trace.found.into_iter().collect()
    }
}

impl Query<'_, '_> {
    pub fn found(&mut self, kind: ValueKind, at: At) {
        self.found.insert(Traced { kind, at, choices: self.choices.clone() });
    }

    /// What `question` finds, kept out of the answer.
    pub fn aside(&mut self, question: impl FnOnce(&mut Self)) -> Vec<Traced> {
        let before = std::mem::take(&mut self.found);
        question(self);
        std::mem::replace(&mut self.found, before).into_iter().collect()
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
            return self.found(ValueKind::Unknown, at);
        }
        self.fuel -= 1;
        ensure_sufficient_stack(|| self.by_kind(at, path));
    }

    fn by_kind(&mut self, at: At, path: &[Name]) {
        let body = Rc::clone(&self.tracer[at.frame].index.body);
        let inner = |expr: &ExprId| At { expr: *expr, ..at };
        match &body[at.expr].kind {
            _ if body[at.expr].ty.is_never() => {}
            ExprKind::Literal(written) => {
                self.found(fold::literal(*written).map_or(ValueKind::Unknown, ValueKind::Literal), at)
            }
            ExprKind::Format { text: Some(text), .. } => self.found(ValueKind::Literal(Literal::Text(*text)), at),
            ExprKind::Fn(_) | ExprKind::Closure(_) => self.found(ValueKind::Code(self.tracer.ty(at)), at),
            ExprKind::Local(local) => self.local(at, *local, path),
            ExprKind::Const(constant) => self.constant(at, *constant, path),
            ExprKind::Static(item)
                if self.tracer.types.is_copy(self.tracer.ty(at)) && !self.tracer.items.is_mutable_static(*item) =>
            {
                self.constant(at, self.tracer.types.generic(*item), path);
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
                    None => self.found(ValueKind::Unknown, at),
                },
                None => fields.iter().for_each(|field| self.expr(inner(field), path)),
            },
            ExprKind::Adt { variant, fields, base } => self.record(at, *variant, fields, *base, path),
            ExprKind::Unary(UnaryOp::Not, operand) => self.negate(at, inner(operand)),
            ExprKind::Binary(op, left, right) => self.compute(at, *op, inner(left), inner(right)),
            ExprKind::Call { callee: Callee::Value(callee, _), .. } => self.results_of(inner(callee), at, path),
            ExprKind::Call { .. } => self.call(at, path),
            _ => self.found(ValueKind::Unknown, at),
        }
    }

    fn record(&mut self, at: At, variant: ItemId, fields: &[(Name, ExprId)], base: Option<ExprId>, path: &[Name]) {
        let wanted = path.first().and_then(|name| fields.iter().find(|field| field.0 == *name));
        match (fields, wanted, base) {
            _ if self.tracer.items.is_std(variant, &["None", "Err"]) => {}
            ([(_, expr)], ..) if path.is_empty() || is_transparent(self.tracer.items, variant) => {
                self.expr(At { expr: *expr, ..at }, path)
            }
            (_, Some((_, expr)), _) => self.expr(At { expr: *expr, ..at }, &path[1..]),
            (_, None, Some(expr)) => self.expr(At { expr, ..at }, path),
            // It is another variant than the one whose field is wanted.
            _ if !path.is_empty() => {}
            ([], ..) => self.found(ValueKind::Constant(variant), at),
            _ => self.found(ValueKind::Unknown, at),
        }
    }

    fn constant(&mut self, at: At, constant: FnRef, path: &[Name]) {
        let (named, runs) = self.tracer.function(at.frame, constant);
        let item = &self.tracer.items[named.item];
        if item.krate.is_std() {
            let kind = if item.name == "MAX" { ValueKind::Literal(Int(-1)) } else { ValueKind::Constant(named.item) };
            return self.found(kind, at);
        }
        let frame = runs.and_then(|runs| self.tracer.enter(at, runs));
        let values = self.aside(|it| frame.into_iter().for_each(|frame| it.results(frame, None, path)));
        match frame.is_none() || values.iter().all(|value| value.kind == ValueKind::Unknown) && !values.is_empty() {
            true => self.found(ValueKind::Constant(named.item), at),
            false => self.found.extend(values),
        }
    }

    pub fn results(&mut self, frame: FrameId, closure: Option<u32>, path: &[Name]) {
        let index = Rc::clone(&self.tracer[frame].index);
        index.results.get(&closure).into_iter().flatten().for_each(|&expr| self.expr(At { frame, expr }, path));
    }

    /// What the call at `call` gets from the closure that `callee` is.
    pub fn results_of(&mut self, callee: At, call: At, path: &[Name]) {
        for value in self.aside(|it| it.expr(callee, &[])) {
            match self.tracer[value.at.frame].index.body[value.at.expr].kind {
                ExprKind::Closure(closure) => {
                    self.choose(value.at, call.expr.0 as usize, |it| {
                        it.results(value.at.frame, Some(closure.index), path)
                    });
                }
                _ => self.found(ValueKind::Unknown, call),
            }
        }
    }

    fn call(&mut self, at: At, path: &[Name]) {
        if self.tracer.meanings(at).iter().any(|meaning| matches!(meaning, CallRole::Register { .. })) {
            return self.found(ValueKind::Wrapped, at);
        }
        let Some((named, runs)) = self.tracer.callee(at) else { return self.found(ValueKind::Unknown, at) };
        let written = runs.filter(|runs| self.tracer.follows(runs.item) && !self.tracer.items[runs.item].is_derived);
        if self.flags(at, named.item) {
            return;
        }
        match written.and_then(|runs| self.tracer.enter(at, runs)) {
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
            return self.found(ValueKind::Unknown, at);
        }
        self.open.push(key);
        let index = Rc::clone(&self.tracer[at.frame].index);
        let assignments = index.assignments.get(&local).map_or(&[][..], Vec::as_slice);
        let first_change =
            assignments.iter().find_map(|it| if let Assignment::ChangedBy(expr) = it.0 { Some(expr) } else { None });
        for (assignment, fields) in assignments {
            let path = [fields, path].concat();
            match *assignment {
                Assignment::Expr(expr) => self.expr(At { expr, ..at }, &path),
                Assignment::Parameter(position) => match self.tracer[at.frame].caller {
                    None => self.found(ValueKind::Given, at),
                    Some(call) if self.tracer[at.frame].is_bound => self.argument(call, position, &path),
                    Some(_) => self.found(ValueKind::Unknown, at),
                },
                Assignment::ClosureParameter(closure, position) => {
                    self.closure_parameter(at, ClosureId { body: index.body.id, index: closure }, position, &path);
                }
                Assignment::ChangedBy(expr) => {
                    let container = At { expr: first_change.unwrap_or(expr), ..at };
                    self.change(At { expr, ..at }, container, &path);
                }
                Assignment::Field(name, _) if path.first().is_some_and(|first| *first != name) => {}
                Assignment::Field(_, expr) if !path.is_empty() && !index.body[expr].kind.is_place() => {
                    self.expr(At { expr, ..at }, &path[1..]);
                }
                Assignment::Field(..) | Assignment::Unknown => self.found(ValueKind::Unknown, at),
            }
        }
        self.open.pop();
    }

    pub fn argument(&mut self, call: At, position: usize, path: &[Name]) {
        match self.tracer.argument(call, position) {
            Some(argument) => self.expr(argument, path),
            None => self.found(ValueKind::Unknown, call),
        }
    }

    /// A closure gets its arguments from the calls of it in its own body, or from what std maps it over.
    fn closure_parameter(&mut self, at: At, closure: ClosureId, position: usize, path: &[Name]) {
        let index = Rc::clone(&self.tracer[at.frame].index);
        let body = &index.body;
        let is_it =
            |expr: &ExprId| matches!(body[*expr].ty.peel_refs().kind(), TyKind::Closure(id, ..) if id == closure);
        let written = index.notable.iter().find(|it| matches!(body[it.0].kind, ExprKind::Closure(id) if id == closure));
        let (written, mut is_used) = (written.map_or(at, |it| At { expr: it.0, ..at }), false);
        for &(expr, _) in &index.notable {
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
                _ if args.iter().any(is_it) => self.found(ValueKind::Unknown, at),
                _ => continue,
            }
            is_used = true;
        }
        if !is_used {
            self.found(ValueKind::Unknown, at);
        }
    }

    pub fn negate(&mut self, at: At, operand: At) {
        for value in self.aside(|it| it.expr(operand, &[])) {
            match value.kind {
                ValueKind::Literal(it) if let Some(it) = fold::unary(UnaryOp::Not, it) => {
                    self.found(ValueKind::Literal(it), at)
                }
                ValueKind::Given => self.found(ValueKind::Given, value.at),
                _ => self.found(ValueKind::Unknown, at),
            }
        }
    }

    /// `Sub` takes flags away.
    pub fn compute(&mut self, at: At, op: BinOp, left: At, right: At) {
        let is_flags = !matches!(self.tracer.ty(left).kind(), TyKind::Prim(_));
        let (lefts, rights) = (self.aside(|it| it.expr(left, &[])), self.aside(|it| it.expr(right, &[])));
        for (left, right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right))).take(FUEL) {
            match (left.kind, right.kind) {
                (ValueKind::Literal(a), ValueKind::Literal(b)) => {
                    let folded = match (op, a, b) {
                        (BinOp::Sub, _, Int(b)) if is_flags => fold::binary(BinOp::BitAnd, a, Int(!b)),
                        // -1 stands for `MAX`, whose quotients it does not have.
                        (BinOp::Div | BinOp::Rem | BinOp::Shr, Int(a), Int(b)) if a < 0 || b < 0 => None,
                        _ => fold::binary(op, a, b),
                    };
                    // The result belongs to whichever function supplied an operand from further out.
                    let supplied = self.tracer.site(at, &[left.at.frame, right.at.frame]);
                    self.found(folded.map_or(ValueKind::Unknown, ValueKind::Literal), supplied);
                }
                (ValueKind::Given, _) | (_, ValueKind::Given) => self.found(ValueKind::Given, at),
                _ if op == BinOp::BitOr => [left, right].iter().for_each(|value| self.found(value.kind, value.at)),
                _ => self.found(ValueKind::Unknown, at),
            }
        }
    }
}
