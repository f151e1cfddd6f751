//! Computations to text.

use super::Printer;
use crate::text::spelling::Level;
use crate::{Arm, Builtin, Builtins, Comp, CompKind, Expr, Literal, Name, Pattern, Step, Tag, Unseen, deeper};

impl Printer<'_> {
    /// A computation between brackets: on this line if it is simple, and otherwise indented.
    pub(super) fn enclosed(&mut self, open: &str, comp: &Comp, close: &str) {
        if is_simple(comp) {
            self.put(open);
            self.comp(comp);
            self.put(close);
        } else {
            self.indented(open, comp, close);
        }
    }

    fn indented(&mut self, open: &str, comp: &Comp, close: &str) {
        self.put(open);
        self.indent += 1;
        self.line();
        self.sequence(comp);
        self.indent -= 1;
        self.line();
        self.put(close);
    }

    pub(super) fn sequence(&mut self, comp: &Comp) {
        let CompKind::Seq(steps, last) = &comp.kind else { return self.comp(comp) };
        self.binding(None, |this| {
            for step in steps {
                this.step(step);
                this.scope.extend(step.binds);
                this.put(";");
                this.line();
            }
            this.comp(last);
        });
    }

    fn step(&mut self, step: &Step) {
        match (step.binds, &step.comp.kind) {
            (Some(name), CompKind::Ret(value)) => {
                self.put("let ");
                self.variable(name);
                self.put(" = ");
                self.expr(value, Level::Lambda);
            }
            (Some(name), _) => {
                self.variable(name);
                self.put(" ← ");
                self.comp(&step.comp);
            }
            (None, _) => self.comp(&step.comp),
        }
    }

    fn form(&mut self, open: &str, operands: &[&Expr]) {
        self.put(open);
        self.list(operands, ", ", |this, operand| this.expr(operand, Level::Lambda));
        self.put(")");
    }

    pub(super) fn comp(&mut self, comp: &Comp) {
        deeper(|| match &comp.kind {
            CompKind::Act { action, subjects, others } => {
                self.put("act(");
                self.action(*action);
                self.arguments(subjects);
                self.put(if others.is_empty() { "" } else { " with" });
                self.arguments(others);
                self.put(")");
            }
            CompKind::Ret(value) if is_tuple(value) => {
                self.put("ret");
                self.expr(value, Level::Atom);
            }
            CompKind::Ret(value) => self.form("ret(", &[value]),
            CompKind::Run(suspended) => self.expr(suspended, Level::Lambda),
            CompKind::Seq(..) => self.indented("{", comp, "}"),
            CompKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            CompKind::Case(scrutinee, arms) => self.case(scrutinee, arms),
            CompKind::Fix { function, param, body, argument } => {
                self.put("(fix ");
                self.label(*function);
                self.put("(");
                self.label(*param);
                self.binding([*function, *param], |this| this.indented(").", body, ") "));
                self.expr(argument, Level::Atom);
            }
            CompKind::Loop(body) => self.indented("loop {", body, "}"),
            CompKind::Block(label, body) => {
                self.put("block(");
                self.label(*label);
                self.indented(") {", body, "}");
            }
            CompKind::Exit(label, value) => {
                self.put("exit(");
                self.label(*label);
                self.form(", ", &[value]);
            }
            CompKind::Alloc(value) => self.form("alloc(", &[value]),
            CompKind::Load(pointer) => self.form("load(", &[pointer]),
            CompKind::Store(pointer, value) => self.form("store(", &[pointer, value]),
            CompKind::Any { reads, writes } => {
                self.put("any(");
                self.exprs(reads);
                if !writes.is_empty() {
                    self.put(if reads.is_empty() { "into " } else { " into " });
                    self.exprs(writes);
                }
                self.put(")");
            }
            CompKind::Spawn(body) => self.enclosed("spawn(", body, ")"),
            CompKind::Unknown(unseen, arguments) => self.unknown(unseen, arguments),
            CompKind::Guess(reason, body) => {
                self.put("guess(");
                self.literal(Literal::Text(*reason));
                self.indented(") {", body, "}");
            }
            CompKind::Stuck => self.put("stuck"),
        });
    }

    fn conditional(&mut self, condition: &Expr, then: &Comp, otherwise: &Comp) {
        self.put("if ");
        self.expr(condition, Level::Lambda);
        let short = is_simple(then) && is_simple(otherwise);
        if short {
            self.put(" then ");
            self.comp(then);
        } else {
            self.indented(" then {", then, "}");
        }
        if short || matches!(otherwise.kind, CompKind::If(..)) {
            self.put(" else ");
            self.comp(otherwise);
        } else {
            self.indented(" else {", otherwise, "}");
        }
    }

    fn case(&mut self, scrutinee: &Expr, arms: &[Arm]) {
        self.put("case ");
        self.expr(scrutinee, Level::Lambda);
        self.put(" of {");
        self.indent += 1;
        for arm in arms {
            self.line();
            self.put("| ");
            match &arm.pattern {
                Pattern::Record(tag, fields) => self.record(*tag, fields, |this, variable| this.variable(*variable)),
                Pattern::Literal(literal) => self.literal(*literal),
                Pattern::Otherwise => self.put("_"),
            }
            self.put(" ⇒");
            self.indent += 2;
            if is_simple(&arm.body) {
                self.put(" ")
            } else {
                self.line()
            }
            self.binding(crate::walk::bound_by(&arm.pattern), |this| this.sequence(&arm.body));
            self.indent -= 2;
        }
        self.indent -= 1;
        self.line();
        self.put("}");
    }

    fn unknown(&mut self, unseen: &Unseen, arguments: &[Expr]) {
        self.put("unknown(");
        self.literal(Literal::Text(unseen.reason));
        let mut may = match unseen.may {
            Builtins::ALL => vec!["builtins"],
            Builtins::FOREIGN => vec!["foreign"],
            some => some.iter().map(Builtin::name).collect(),
        };
        may.extend(unseen.may_be_named.then_some("named"));
        self.put(if may.is_empty() { "" } else { " may " });
        self.list(may, ", ", Self::put);
        self.put(")");
        self.arguments(arguments);
    }
}

fn is_tuple(expr: &Expr) -> bool {
    matches!(expr, Expr::Record(Tag::Tuple, fields) if (0..).zip(fields).all(|(at, field)| field.0 == Name::index(at)))
}

/// Whether it has no computation directly inside it.
fn is_simple(comp: &Comp) -> bool {
    use CompKind::{Block, Case, Fix, Guess, If, Loop, Seq, Spawn};
    !matches!(comp.kind, Seq(..) | If(..) | Case(..) | Fix { .. } | Loop(_) | Block(..) | Spawn(_) | Guess(..))
}
