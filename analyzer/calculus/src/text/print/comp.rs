//! Prints computations, one step to a line.
//!
//! ```text
//! x ← act(receive);
//! act(send x)
//! ```

use super::{Printer, is_positional};
use crate::text::spelling::Level;
use crate::walk::bound_by;
use crate::{
    Arm, Builtin, Builtins, Comp, CompKind, Expr, Literal, Pattern, Step, Tag, Unseen, ensure_sufficient_stack,
};

impl Printer<'_> {
    /// A computation between brackets: on this line if it is simple, and otherwise indented.
    pub(super) fn enclosed(&mut self, open: &str, comp: &Comp, close: &str) -> &mut Self {
        if is_simple(comp) { self.put(open).comp(comp).put(close) } else { self.indented(open, comp, close) }
    }

    fn indented(&mut self, open: &str, comp: &Comp, close: &str) -> &mut Self {
        self.put(open).scoped([], |this| this.indent(1).line().sequence(comp)).line().put(close)
    }

    /// What its steps bind stays in scope afterwards.
    fn sequence(&mut self, comp: &Comp) -> &mut Self {
        let CompKind::Seq(steps, last) = &comp.kind else { return self.comp(comp) };
        self.list(steps, "", Self::step).comp(last)
    }

    fn step(&mut self, step: &Step) -> &mut Self {
        match (step.binds, &step.comp.kind) {
            (Some(name), CompKind::Ret(value)) => self.put("let ").variable(name).put(" = ").expr(value, Level::Lambda),
            (Some(name), _) => self.variable(name).put(" ← ").comp(&step.comp),
            (None, _) => self.comp(&step.comp),
        };
        self.scope.extend(step.binds);
        self.put(";").line()
    }

    pub(super) fn comp(&mut self, comp: &Comp) -> &mut Self {
        ensure_sufficient_stack(|| match &comp.kind {
            CompKind::Act { action, subjects, others } => {
                self.put("act(").action(*action).arguments(subjects);
                self.put_if(!others.is_empty(), " with").arguments(others).put(")")
            }
            CompKind::Ret(tuple @ Expr::Record(Tag::Tuple, fields)) if is_positional(fields) => {
                self.put("ret").expr(tuple, Level::Atom)
            }
            CompKind::Ret(value) => self.form("ret", [value]),
            CompKind::Run(suspended) => self.expr(suspended, Level::Lambda),
            CompKind::Seq(..) => self.indented("{", comp, "}"),
            CompKind::If(condition, then, otherwise) => {
                self.put("if ").expr(condition, Level::Lambda).branches(then, otherwise)
            }
            CompKind::Case(scrutinee, arms) => {
                self.put("case ").expr(scrutinee, Level::Lambda).put(" of {").list(arms, "", Self::arm).line().put("}")
            }
            CompKind::Fix { function, param, body, argument } => {
                self.put("(fix ").label(*function).put("(").label(*param);
                self.scoped([*function, *param], |this| this.indented(").", body, ") ")).expr(argument, Level::Atom)
            }
            CompKind::Loop(body) => self.indented("loop {", body, "}"),
            CompKind::Block(label, body) => self.put("block(").label(*label).indented(") {", body, "}"),
            CompKind::Exit(label, value) => self.put("exit(").label(*label).put(", ").exprs([value]).put(")"),
            CompKind::Alloc(value) => self.form("alloc", [value]),
            CompKind::Load(pointer) => self.form("load", [pointer]),
            CompKind::Store(pointer, value) => self.form("store", [pointer, value]),
            CompKind::Any { reads, writes } if writes.is_empty() => self.form("any", reads),
            CompKind::Any { reads, writes } => {
                self.put("any(").exprs(reads).put_if(!reads.is_empty(), " ").put("into ").exprs(writes).put(")")
            }
            CompKind::Spawn(body) => self.enclosed("spawn(", body, ")"),
            CompKind::Unknown(unseen, arguments) => self.put("unknown(").unseen(unseen).put(")").arguments(arguments),
            CompKind::Guess(why, body) => self.put("guess(").literal(Literal::Text(*why)).indented(") {", body, "}"),
            CompKind::Interrupt { cause, payload, doubt } => {
                let doubt = doubt.map(|reason| Expr::Literal(Literal::Text(reason)));
                self.put("with ").form(cause.name(), [payload].into_iter().chain(&doubt))
            }
            CompKind::Try { body, cleanup } => self.indented("with cleanup {", cleanup, "}").indented(" {", body, "}"),
            CompKind::Catch(cause, body) => self.put("with catch(").put(cause.name()).indented(") {", body, "}"),
            CompKind::Poll { future, may_drop, body } => {
                self.put("with ").form("poll", [future]).put_if(*may_drop, " drop").indented(" {", body, "}")
            }
            CompKind::Stuck => self.put("stuck"),
        })
    }

    fn branches(&mut self, then: &Comp, otherwise: &Comp) -> &mut Self {
        if is_simple(then) && is_simple(otherwise) {
            self.put(" then ").comp(then).put(" else ").comp(otherwise)
        } else if let CompKind::If(..) = otherwise.kind {
            self.indented(" then {", then, "} else ").comp(otherwise)
        } else {
            self.indented(" then {", then, "}").indented(" else {", otherwise, "}")
        }
    }

    fn arm(&mut self, Arm { pattern, body }: &Arm) -> &mut Self {
        self.scoped(bound_by(pattern), |this| {
            this.indent(1).line().put("| ").pattern(pattern).put(" ⇒").indent(2);
            if is_simple(body) { this.put(" ").comp(body) } else { this.line().sequence(body) }
        })
    }

    fn pattern(&mut self, pattern: &Pattern) -> &mut Self {
        match pattern {
            Pattern::Record(tag, fields) => self.record(*tag, fields, |this, variable| this.variable(*variable)),
            Pattern::Literal(literal) => self.literal(*literal),
            Pattern::Otherwise => self.put("_"),
        }
    }

    fn unseen(&mut self, unseen: &Unseen) -> &mut Self {
        let mut may = match unseen.may {
            Builtins::ALL => vec!["builtins"],
            Builtins::FOREIGN => vec!["foreign"],
            some => some.iter().map(Builtin::name).collect(),
        };
        may.extend(unseen.may_be_named.then_some("named"));
        self.literal(Literal::Text(unseen.reason)).put_if(!may.is_empty(), " may ").put(&may.join(", "))
    }
}

/// Whether it has no computation directly inside it.
fn is_simple(comp: &Comp) -> bool {
    use CompKind::{Block, Case, Catch, Fix, Guess, If, Loop, Poll, Seq, Spawn, Try};
    !matches!(comp.kind, Seq(..) | If(..) | Case(..) | Fix { .. } | Loop(_) | Block(..) | Spawn(_) | Guess(..))
        && !matches!(comp.kind, Try { .. } | Catch(..) | Poll { .. })
}
