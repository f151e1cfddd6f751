//! Expressions, as values.
//!
//! ```ignore
//! let request = Request { path, ..defaults };   // a record
//! let plugin: &dyn Plugin = &logger;            // a record that is tagged with the type behind it
//! ```

use super::Lowering;
use super::jumps::Destination;
use super::ownership::{MovePath, Root};
use super::place::Base;
use crate::fold;
use crate::lower::candidates::Coerced;
use crate::query::{ItemsExt, is_open};
use rustc_hash::FxHashSet;
use sysm_calculus::ensure_sufficient_stack;
use sysm_calculus::frontend::Mentioned;
use sysm_calculus::{Builtin, Builtins, Expr, Literal, Name, Tag};
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::{Coercion, ExprId, ExprKind};
use sysm_semantics::types::{Mutability, Ty, TyKind, Tys};

impl Lowering<'_> {
    /// Gives the steps that `lower` writes the place of an expression.
    pub(super) fn at<T>(&mut self, id: ExprId, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, site) = (self.out.span, self.site(self.tree[id].loc));
        if !site.is_nowhere() {
            self.out.span = site;
        }
        let result = ensure_sufficient_stack(|| lower(self));
        self.out.span = outer;
        result
    }

    pub(super) fn value(&mut self, id: ExprId) -> Expr {
        if self.out.is_reachable() { self.at(id, |this| this.value_here(id)) } else { Expr::UNIT }
    }

    fn value_here(&mut self, id: ExprId) -> Expr {
        let tree = self.tree;
        match &tree[id].kind {
            ExprKind::Local(_)
            | ExprKind::Static(_)
            | ExprKind::Field(..)
            | ExprKind::Deref(_)
            | ExprKind::Index(..) => {
                let place = self.place(id, false);
                if self.is_taken_to_read(id, &place) { self.take_to_read(&place) } else { self.take(&place) }
            }
            &ExprKind::Literal(written) => {
                fold::literal(written).map_or_else(|| self.out.any(Vec::new()), Expr::Literal)
            }
            &ExprKind::Const(constant) => self.constant(constant),
            &ExprKind::ConstParam(param) => self.const_parameter(param, id),
            &ExprKind::Fn(function) => {
                let function = self.instantiate(function);
                let def = self.program.defs.function(function);
                self.out.mention(Mentioned::Code(def));
                Expr::Record(Tag::Code(def), Vec::new())
            }
            &ExprKind::Closure(closure) => self.make_closure(closure),
            ExprKind::Call { .. } if let Some(shown) = self.formatted_in_full(id) => self.text_of(shown),
            ExprKind::Call { .. } => self.call(id, false),
            ExprKind::Intrinsic(intrinsic, args) => self.intrinsic(*intrinsic, args),
            ExprKind::Adt { variant, fields, base } => self.record(id, *variant, fields, *base),
            ExprKind::Tuple(fields) => Expr::positional(Tag::Tuple, self.operands(fields)),
            ExprKind::Array(elements) => {
                let (ty, elements) = (self.type_of(id), self.operands(elements));
                self.out.array(ty, elements)
            }
            &ExprKind::Repeat(element) => {
                let element = self.value(element);
                self.out.any(vec![element])
            }
            &ExprKind::Borrow(mutability, of) => {
                let place = self.place(of, mutability == Mutability::Mut);
                if self.is_lent_to_read(id, &place) { self.read(&place) } else { self.borrow(&place, mutability) }
            }
            &ExprKind::Unary(op, operand) => self.unary(op, operand),
            &ExprKind::Binary(op, left, right) => {
                let ty = self.type_of(left);
                let (left, right) = (self.value(left), self.value(right));
                self.binary(op, ty, left, right)
            }
            &ExprKind::And(left, right) => self.lazy_boolean(left, right, false),
            &ExprKind::Or(left, right) => self.lazy_boolean(left, right, true),
            &ExprKind::Assign(target, value) => {
                let value = self.value(value);
                let place = self.place(target, true);
                self.drop_before_assigning(&place);
                self.store(&place, value);
                Expr::UNIT
            }
            &ExprKind::AssignOp(op, target, operand) => {
                let operand = self.value(operand);
                let place = self.place(target, true);
                let old = self.read(&place);
                let new = self.binary(op, place.ty, old, operand);
                self.store(&place, new);
                Expr::UNIT
            }
            &ExprKind::Cast(operand) => self.cast(id, operand),
            &ExprKind::Coerce(coercion, operand) => self.coerce(id, coercion, operand),
            ExprKind::Block(block) => {
                let is_written = !tree.id.is_model && !tree[id].loc.written.is_nowhere();
                if block.is_unsafe && is_written && self.program.facts.is_own(tree.id.item) {
                    self.out.act(Builtin::Unsafe.into(), Vec::new(), Vec::new());
                }
                self.block(block)
            }
            &ExprKind::If { condition, then, otherwise } => self.conditional(condition, then, otherwise),
            ExprKind::Let(..) => self.lone_let(id),
            ExprKind::Match(scrutinee, arms) => self.match_expression(*scrutinee, arms),
            &ExprKind::Loop(label, body) => self.repeat(label, |this| drop(this.value(body))),
            ExprKind::For { label, pat, iterator, next, body } => self.for_loop(*label, pat, *iterator, *next, *body),
            &ExprKind::Break(label, value) => self.jump_with(Destination::Break(label), value),
            &ExprKind::Continue(label) => self.jump_with(Destination::Continue(label), None),
            &ExprKind::Return(value) => self.jump_with(Destination::Return, value),
            &ExprKind::Try { operand, branch, from_residual, convert } => {
                self.question_mark(operand, branch, from_residual, convert)
            }
            &ExprKind::Await(future) => self.await_expression(future),
            ExprKind::Format { args, .. } => self.format(id, args),
            ExprKind::Asm(operands) => {
                let operands = self.hand_over(operands);
                self.out.act(Builtin::Ffi.into(), Vec::new(), operands.clone());
                self.out.unseen(Builtins::FOREIGN, || "`asm!` is foreign code".to_owned(), &operands);
                self.out.any_writing(Vec::new(), operands)
            }
            ExprKind::Unknown { reason, operands } => {
                let mut operands = self.hand_over(operands);
                operands.extend(self.visible_locals());
                self.out.unknown(*reason, operands)
            }
        }
    }

    /// Evaluates expressions in order. If one leaves early, the values before it are dropped.
    pub(super) fn operands(&mut self, operands: &[ExprId]) -> Vec<Expr> {
        let mut values = Vec::with_capacity(operands.len());
        for (at, &operand) in operands.iter().enumerate() {
            values.push(self.value(operand));
            if at + 1 < operands.len() {
                let ty = self.type_of(operand);
                self.own(MovePath::whole(Root::Operand(operand)), Base::Value(values[at].clone()), ty);
            }
        }
        operands.iter().for_each(|&operand| self.disown(Root::Operand(operand)));
        values
    }

    /// Operands of code that is not understood, which may change those that are places.
    fn hand_over(&mut self, operands: &[ExprId]) -> Vec<Expr> {
        let hand = |&operand: &ExprId| {
            let place = self.place(operand, false);
            let may_change = !matches!(place.base, Base::Value(_));
            self.borrow(&place, if may_change { Mutability::Mut } else { Mutability::Shared })
        };
        operands.iter().map(hand).collect()
    }

    /// The locals that are in scope, which code that could not be read may name.
    fn visible_locals(&self) -> Vec<Expr> {
        let variable = |base: &Base| match *base {
            Base::Pointer(Expr::Var(name)) | Base::Value(Expr::Var(name)) => Some(name),
            _ => None,
        };
        let locals: FxHashSet<Name> = self.locals.values().filter_map(variable).collect();
        self.params.iter().copied().chain(self.out.bound()).filter(|it| locals.contains(it)).map(Expr::Var).collect()
    }

    fn record(&mut self, id: ExprId, variant: ItemId, written: &[(Name, ExprId)], base: Option<ExprId>) -> Expr {
        let (names, operands): (Vec<Name>, Vec<ExprId>) = written.iter().copied().unzip();
        let mut fields: Vec<(Name, Expr)> = names.iter().copied().zip(self.operands(&operands)).collect();
        let program = self.program;
        if !program.items().is(variant, ItemKind::Variant) && program.facts.is_own(variant) {
            let spelt = names.iter().filter(|name| !name.as_str().starts_with(char::is_numeric));
            for &name in spelt.filter(|&&name| !program.items().is_public_field(variant, name)) {
                self.out.mention(Mentioned::Field(variant, name));
            }
        }
        if let Some(base) = base {
            let base = self.place(base, false);
            let args = if let TyKind::Adt(_, args) = self.type_of(id).kind() { args } else { Tys::EMPTY };
            for (name, ty) in self.program.types.fields(variant, args) {
                if !names.contains(&name) {
                    let field = self.field(base.clone(), None, name, ty);
                    fields.push((name, self.take_to_read(&field)));
                }
            }
        }
        self.program.repr.construct(variant, fields)
    }

    fn const_parameter(&mut self, param: Ty, id: ExprId) -> Expr {
        let known =
            if let TyKind::Const(Some(value)) = self.ty(param).kind() { i64::try_from(value).ok() } else { None };
        match known {
            Some(value) if self.type_of(id) == Ty::bool() => Expr::bool(value != 0),
            Some(value) => Expr::Literal(Literal::Int(value)),
            None => self.out.any(Vec::new()),
        }
    }

    fn coerce(&mut self, id: ExprId, coercion: Coercion, operand: ExprId) -> Expr {
        let (from, to) = (self.type_of(operand), self.type_of(id));
        let value = self.value(operand);
        let (source, object, depth) = match coercion {
            Coercion::RawPointer => return value,
            Coercion::FnPointer if matches!(from.kind(), TyKind::FnPtr(..)) => return value,
            Coercion::FnPointer => (from, to, 0),
            Coercion::Unsize => {
                let (source, object) = self.program.types.unsized_parts(from, to);
                if !matches!(object.kind(), TyKind::Dyn(_)) {
                    return value;
                }
                (source, object, self.program.repr.indirections(to))
            }
        };
        let source = Coerced { ty: source, is_borrowed: depth > 0 };
        self.program.candidates.note_coercion(object, source);
        // Whether the object is inside something that is no pointer, such as a `Mutex`.
        let is_wrapped = coercion == Coercion::Unsize && self.program.repr.innermost(to) != object;
        match source.ty.kind() {
            TyKind::Dyn(_) => value,
            // No tag, so that it may be each of the object's candidates.
            _ if is_open(source.ty) || is_wrapped => self.out.any_writing(Vec::new(), vec![value]),
            _ => {
                let content = self.out.adjust(value, depth, depth.min(1));
                self.out.adjust(Expr::positional(self.program.candidates.object_tag(source), [content]), 0, depth)
            }
        }
    }
}
