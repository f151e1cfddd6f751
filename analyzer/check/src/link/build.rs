//! Short ways to write the terms that linking adds. They have no source span.

use std::sync::Arc;
use sysm_calculus::{Action, Arm, Comp, CompKind, Expr, Name, Pattern, Span, Step, Tag, Term, ensure_sufficient_stack};

pub fn comp(kind: CompKind) -> Comp {
    Comp::new(kind, Span::NOWHERE)
}

pub fn skip() -> Comp {
    Comp::ret(Expr::UNIT)
}

pub fn act(action: Action, subjects: Vec<Expr>, others: Vec<Expr>) -> Comp {
    comp(CompKind::Act { action, subjects, others })
}

pub fn any(reads: Vec<Expr>, writes: Vec<Expr>) -> Comp {
    comp(CompKind::Any { reads, writes })
}

pub fn branch(condition: Expr, then: Comp, otherwise: Comp) -> Comp {
    comp(CompKind::If(condition, Box::new(then), Box::new(otherwise)))
}

pub fn if_tagged(value: Expr, tag: Tag, then: Comp, otherwise: Comp) -> Comp {
    let arm = |pattern, body| Arm { pattern, body };
    comp(CompKind::Case(value, vec![arm(Pattern::Record(tag, Vec::new()), then), arm(Pattern::Otherwise, otherwise)]))
}

pub fn payload(value: &Expr) -> Expr {
    Expr::Field(Arc::new(value.clone()), Name::index(0))
}

/// Steps that are run in order.
#[derive(Default)]
pub struct Sequence(Vec<Step>);

impl Sequence {
    pub fn run(&mut self, comp: Comp) {
        self.0.push(Step { binds: None, comp });
    }

    /// `hint` must differ from those of the enclosing sequences. No Rust variable has such a name.
    pub fn bind(&mut self, hint: &str, comp: Comp) -> Expr {
        let name = Name::new(&format!("{hint}'{}", self.0.len()));
        self.0.push(Step { binds: Some(name), comp });
        Expr::Var(name)
    }

    /// Any value at all.
    pub fn choose(&mut self, hint: &str) -> Expr {
        self.bind(hint, any(Vec::new(), Vec::new()))
    }

    /// The value that is this many pointers away.
    pub fn load(&mut self, hint: &str, pointer: Expr, depth: usize) -> Expr {
        (0..depth).fold(pointer, |pointer, _| self.bind(hint, comp(CompKind::Load(pointer))))
    }

    pub fn end(self, last: Comp) -> Comp {
        Comp::seq(self.0, last)
    }
}

/// Any one of these.
pub fn either(mut choices: Vec<Comp>) -> Comp {
    let last = choices.pop().unwrap_or_else(skip);
    choices.into_iter().fold(last, |rest, choice| {
        let mut steps = Sequence::default();
        let coin = steps.choose("coin");
        steps.end(branch(coin, choice, rest))
    })
}

/// Replaces each computation that holds no other, and for which `replace` has one.
pub fn replace_steps(term: &Term, replace: &dyn Fn(&Comp) -> Option<Comp>) -> Term {
    let mut definition = Arc::unwrap_or_clone(term.open());
    if let Expr::Comp(body) = &mut definition.body {
        replace_in(Arc::make_mut(body), replace);
    }
    definition.into()
}

fn replace_in(comp: &mut Comp, replace: &dyn Fn(&Comp) -> Option<Comp>) {
    ensure_sufficient_stack(|| match &mut comp.kind {
        CompKind::Seq(steps, last) => {
            steps.iter_mut().map(|step| &mut step.comp).chain([&mut **last]).for_each(|it| replace_in(it, replace));
        }
        CompKind::If(_, then, otherwise) => [then, otherwise].into_iter().for_each(|it| replace_in(it, replace)),
        CompKind::Case(_, arms) => arms.iter_mut().for_each(|arm| replace_in(&mut arm.body, replace)),
        CompKind::Loop(body)
        | CompKind::Block(_, body)
        | CompKind::Spawn(body)
        | CompKind::Guess(_, body)
        | CompKind::Catch(_, body)
        | CompKind::Poll { body, .. } => {
            replace_in(body, replace);
        }
        CompKind::Try { body, cleanup } => [body, cleanup].into_iter().for_each(|it| replace_in(it, replace)),
        _ => {
            if let Some(replacement) = replace(comp) {
                *comp = replacement;
            }
        }
    });
}
