//! Where each local of a body gets its values, whatever the order of its statements.
//!
//! ```ignore
//! let mut names = vec!["read"];   // one assignment to `names`
//! names.push("write");            // another
//! ```

use crate::query::ItemsExt;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_semantics::names::{ItemId, Items};
use sysm_semantics::types::Mutability;
use sysm_semantics::types::tree::{Body, Callee, ExprId, ExprKind, LocalId, Pat, PatKind, Stmt};

#[derive(Clone, Copy, Debug)]
pub enum Assignment {
    /// The value of this expression, or an element of it: a container stands for what it holds.
    Expr(ExprId),
    Parameter(usize),
    /// Of the closure with this index.
    ClosureParameter(u32, usize),
    /// Put there by this call, which borrows the local mutably as its first argument.
    ChangedBy(ExprId),
    /// The given field is assigned this.
    Field(Name, ExprId),
    Unknown,
}

pub struct BodyIndex {
    pub body: Rc<Body>,
    /// Each assignment, with the fields that lead from its value to the local's.
    pub assignments: FxHashMap<LocalId, Vec<(Assignment, Vec<Name>)>>,
    /// What the function and each closure return.
    pub results: FxHashMap<Option<u32>, Vec<ExprId>>,
    /// Calls, code used as a value, and what could not be read; inner ones first, each with its closure.
    pub notable: Vec<(ExprId, Option<u32>)>,
}

/// Whether this variant only says that there is a value, so that it can stand for the value.
pub fn is_transparent(items: &Items, variant: ItemId) -> bool {
    items.is_std(variant, &["Some", "Ok", "Borrowed", "Owned"])
}

impl BodyIndex {
    pub fn new(items: &Items, body: Rc<Body>) -> BodyIndex {
        let index = BodyIndex {
            body: Rc::clone(&body),
            assignments: <_>::default(),
            results: <_>::default(),
            notable: Vec::new(),
        };
        let mut reader = Indexer { items, body: &body, index, closure: None };
        for (position, pat) in body.params.iter().enumerate() {
            reader.bind(pat, Assignment::Parameter(position), &[]);
        }
        reader.result(body.value);
        reader.index
    }
}

struct Indexer<'a> {
    items: &'a Items,
    body: &'a Body,
    index: BodyIndex,
    closure: Option<u32>,
}

impl Indexer<'_> {
    fn result(&mut self, value: ExprId) {
        self.index.results.entry(self.closure).or_default().push(value);
        self.expr(value);
    }

    fn bind(&mut self, pat: &Pat, assignment: Assignment, path: &[Name]) {
        match &pat.kind {
            PatKind::Adt { variant, fields } if is_transparent(self.items, *variant) => {
                fields.iter().for_each(|(_, inner)| self.bind(inner, assignment, path));
            }
            PatKind::Adt { fields, .. } | PatKind::Tuple(fields) => {
                fields.iter().for_each(|(name, inner)| self.bind(inner, assignment, &[path, &[*name]].concat()));
            }
            PatKind::Unknown(parts) => parts.iter().for_each(|inner| self.bind(inner, Assignment::Unknown, &[])),
            kind => {
                if let PatKind::Bind { local, .. } = kind {
                    self.index.assignments.entry(*local).or_default().push((assignment, path.to_vec()));
                }
                pat.parts().for_each(|inner| self.bind(inner, assignment, path));
            }
        }
    }

    /// Notes that the local under a place gets a value from `assignment`.
    fn change(&mut self, place: ExprId, assignment: Assignment) {
        match (&self.body[place].kind, assignment) {
            (ExprKind::Local(local), _) => {
                self.index.assignments.entry(*local).or_default().push((assignment, Vec::new()))
            }
            (ExprKind::Field(base, name), Assignment::Expr(value)) => {
                self.change(*base, Assignment::Field(*name, value))
            }
            (ExprKind::Field(base, name), _) => self.change(*base, Assignment::Field(*name, place)),
            (ExprKind::Deref(base) | ExprKind::Index(base, _), _) => self.change(*base, assignment),
            _ => {}
        }
    }

    fn expr(&mut self, id: ExprId) {
        ensure_sufficient_stack(|| self.inside(id));
        if let ExprKind::Call { .. }
        | ExprKind::Fn(_)
        | ExprKind::Closure(_)
        | ExprKind::Const(_)
        | ExprKind::Static(_)
        | ExprKind::Unknown { .. } = self.body[id].kind
        {
            self.index.notable.push((id, self.closure));
        }
    }

    fn exprs<'e>(&mut self, ids: impl IntoIterator<Item = &'e ExprId>) {
        ids.into_iter().for_each(|id| self.expr(*id));
    }

    fn inside(&mut self, id: ExprId) {
        let body = self.body;
        match &body[id].kind {
            ExprKind::Closure(closure) => {
                let outer = self.closure.replace(closure.index);
                let written = &body.closures[closure.index as usize];
                for (position, pat) in written.params.iter().enumerate() {
                    self.bind(pat, Assignment::ClosureParameter(closure.index, position), &[]);
                }
                self.result(written.value);
                self.closure = outer;
            }
            ExprKind::Call { callee, args, .. } => {
                if let Callee::Value(value, _) = callee {
                    self.expr(*value);
                }
                for (position, &arg) in args.iter().enumerate() {
                    match body[arg].kind {
                        ExprKind::Borrow(Mutability::Mut, place)
                            if position == 0 && !matches!(callee, Callee::Value(..)) =>
                        {
                            self.change(place, Assignment::ChangedBy(id));
                            self.expr(place);
                        }
                        _ => self.expr(arg),
                    }
                }
            }
            ExprKind::Borrow(Mutability::Mut, place) => {
                self.change(*place, Assignment::Unknown);
                self.expr(*place);
            }
            ExprKind::Assign(place, value) | ExprKind::AssignOp(_, place, value) => {
                let is_plain = matches!(body[id].kind, ExprKind::Assign(..));
                self.change(*place, if is_plain { Assignment::Expr(*value) } else { Assignment::Unknown });
                self.exprs([place, value]);
            }
            ExprKind::Block(block) => {
                for stmt in &block.stmts {
                    match stmt {
                        Stmt::Let { pat, init, otherwise } => {
                            init.iter().for_each(|init| self.bind(pat, Assignment::Expr(*init), &[]));
                            self.exprs(init.iter().chain(otherwise));
                        }
                        Stmt::Expr(expr) => self.expr(*expr),
                    }
                }
                self.exprs(&block.tail);
            }
            ExprKind::Let(pat, value) => {
                self.bind(pat, Assignment::Expr(*value), &[]);
                self.expr(*value);
            }
            ExprKind::Match(value, arms) => {
                self.expr(*value);
                for arm in arms {
                    self.bind(&arm.pat, Assignment::Expr(*value), &[]);
                    self.exprs(arm.guard.iter().chain([&arm.body]));
                }
            }
            ExprKind::For { pat, iterator, body, .. } => {
                self.bind(pat, Assignment::Expr(*iterator), &[]);
                self.exprs([iterator, body]);
            }
            ExprKind::Return(Some(value)) => self.result(*value),
            ExprKind::If { condition, then, otherwise } => self.exprs([condition, then].into_iter().chain(otherwise)),
            ExprKind::Adt { fields, base, .. } => self.exprs(fields.iter().map(|field| &field.1).chain(base)),
            ExprKind::Format { args, .. } => self.exprs(args.iter().map(|arg| &arg.0)),
            ExprKind::Intrinsic(_, all)
            | ExprKind::Tuple(all)
            | ExprKind::Array(all)
            | ExprKind::Asm(all)
            | ExprKind::Unknown { operands: all, .. } => self.exprs(all),
            ExprKind::Index(left, right)
            | ExprKind::Binary(_, left, right)
            | ExprKind::And(left, right)
            | ExprKind::Or(left, right) => {
                self.exprs([left, right]);
            }
            ExprKind::Repeat(inner)
            | ExprKind::Field(inner, _)
            | ExprKind::Deref(inner)
            | ExprKind::Borrow(_, inner)
            | ExprKind::Unary(_, inner)
            | ExprKind::Cast(inner)
            | ExprKind::Coerce(_, inner)
            | ExprKind::Loop(_, inner)
            | ExprKind::Break(_, Some(inner))
            | ExprKind::Try { operand: inner, .. }
            | ExprKind::Await(inner) => self.expr(*inner),
            ExprKind::Literal(_)
            | ExprKind::Local(_)
            | ExprKind::Static(_)
            | ExprKind::Const(_)
            | ExprKind::ConstParam(_)
            | ExprKind::Fn(_)
            | ExprKind::Break(_, None)
            | ExprKind::Continue(_)
            | ExprKind::Return(None) => {}
        }
    }
}
