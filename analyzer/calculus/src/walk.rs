//! Traversal of terms, with the variables that are bound at each point, and of graphs.

use crate::{Comp, CompKind, Expr, Name, Pattern, ensure_sufficient_stack};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::hash::Hash;

/// An expression or a computation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node<'t> {
    Expr(&'t Expr),
    Comp(&'t Comp),
}

/// `starts` and all that `next` leads to from them, each once, nearest first.
pub fn reachable<T: Copy + Eq + Hash, Next: IntoIterator<Item = T>>(
    starts: impl IntoIterator<Item = T>,
    mut next: impl FnMut(T) -> Next,
) -> IndexSet<T, FxBuildHasher> {
    let mut reached: IndexSet<T, FxBuildHasher> = starts.into_iter().collect();
    let mut at = 0;
    while let Some(&node) = reached.get_index(at) {
        reached.extend(next(node));
        at += 1;
    }
    reached
}

pub fn bound_by(pattern: &Pattern) -> impl Iterator<Item = Name> + '_ {
    let fields = match pattern {
        Pattern::Record(_, fields) => fields.as_slice(),
        Pattern::Literal(_) | Pattern::Otherwise => &[],
    };
    fields.iter().map(|(_, variable)| *variable)
}

impl<'t> Node<'t> {
    /// Visits this node and all inside it, outermost first, each with the variables bound between here and there.
    pub fn walk(self, visit: &mut dyn FnMut(Node<'t>, &[Name])) {
        Walk { bound: Vec::new(), visit }.node(self);
    }

    /// In the order of their first use.
    pub fn free_variables(self) -> Vec<Name> {
        let mut free = Vec::new();
        self.walk(&mut |node, bound| {
            if let Node::Expr(Expr::Var(name)) = node
                && !bound.contains(name)
                && !free.contains(name)
            {
                free.push(*name);
            }
        });
        free
    }
}

struct Walk<'t, 'v> {
    bound: Vec<Name>,
    visit: &'v mut dyn FnMut(Node<'t>, &[Name]),
}

impl<'t> Walk<'t, '_> {
    fn node(&mut self, node: Node<'t>) {
        (self.visit)(node, &self.bound);
        let outer = self.bound.len();
        match node {
            Node::Expr(Expr::Var(_) | Expr::Literal(_)) => {}
            Node::Expr(expr) => ensure_sufficient_stack(|| self.inside_expr(expr)),
            Node::Comp(comp) => ensure_sufficient_stack(|| self.inside_comp(comp)),
        }
        self.bound.truncate(outer);
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'t Expr>) {
        exprs.into_iter().for_each(|expr| self.node(Node::Expr(expr)));
    }

    fn inside_expr(&mut self, expr: &'t Expr) {
        match expr {
            Expr::Var(_) | Expr::Literal(_) | Expr::Def(_) | Expr::Static(_) => {}
            Expr::Lambda(param, body) => {
                self.bound.push(*param);
                self.node(Node::Expr(body));
            }
            Expr::TypeLambda(_, inner)
            | Expr::Instantiate(inner)
            | Expr::Field(inner, _)
            | Expr::FieldPointer(inner, _) => self.node(Node::Expr(inner)),
            Expr::Apply(function, arguments) => self.exprs([&**function].into_iter().chain(arguments)),
            Expr::Comp(comp) => self.node(Node::Comp(comp)),
            Expr::Record(_, fields) => self.exprs(fields.iter().map(|(_, field)| field)),
            Expr::Op(_, operands) => self.exprs(operands),
        }
    }

    fn inside_comp(&mut self, comp: &'t Comp) {
        match &comp.kind {
            CompKind::Act { subjects: first, others: second, .. } | CompKind::Any { reads: first, writes: second } => {
                self.exprs(first.iter().chain(second));
            }
            CompKind::Ret(expr)
            | CompKind::Run(expr)
            | CompKind::Exit(_, expr)
            | CompKind::Alloc(expr)
            | CompKind::Interrupt { payload: expr, .. }
            | CompKind::Load(expr) => self.node(Node::Expr(expr)),
            CompKind::Store(pointer, value) => self.exprs([pointer, value]),
            CompKind::Unknown(_, arguments) => self.exprs(arguments),
            CompKind::Seq(steps, last) => {
                for step in steps {
                    self.node(Node::Comp(&step.comp));
                    self.bound.extend(step.binds);
                }
                self.node(Node::Comp(last));
            }
            CompKind::If(condition, then, otherwise) => {
                self.node(Node::Expr(condition));
                self.node(Node::Comp(then));
                self.node(Node::Comp(otherwise));
            }
            CompKind::Case(scrutinee, arms) => {
                self.node(Node::Expr(scrutinee));
                let outer = self.bound.len();
                for arm in arms {
                    self.bound.extend(bound_by(&arm.pattern));
                    self.node(Node::Comp(&arm.body));
                    self.bound.truncate(outer);
                }
            }
            CompKind::Fix { function, param, body, argument } => {
                self.node(Node::Expr(argument));
                self.bound.extend([*function, *param]);
                self.node(Node::Comp(body));
            }
            CompKind::Loop(body)
            | CompKind::Block(_, body)
            | CompKind::Spawn(body)
            | CompKind::Guess(_, body)
            | CompKind::Catch(_, body) => {
                self.node(Node::Comp(body));
            }
            CompKind::Try { body, cleanup } => [body, cleanup].into_iter().for_each(|it| self.node(Node::Comp(it))),
            CompKind::Poll { future, body, .. } => {
                self.node(Node::Expr(future));
                self.node(Node::Comp(body));
            }
            CompKind::Stuck => {}
        }
    }
}
