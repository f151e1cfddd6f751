//! Parses computations.
//!
//! ```text
//! x ← act(receive);
//! if x = 0 then ret() else act(send x)
//! ```

use super::expr::Shape;
use super::{Parsed, Parser};
use crate::text::lex::Kind;
use crate::walk::bound_by;
use crate::{Action, Arm, Builtin, Builtins, Comp, CompKind, Expr, Interruption, Literal, Name, Pattern, Step, Unseen};
use std::sync::Arc;

/// The variable that holds what `(a, b) ← c` takes apart. Only quoting can spell it.
const WHOLE: &str = "(…)";

impl Parser<'_> {
    /// `x ← c; let y = e; c; c`
    pub(super) fn sequence(&mut self) -> Parsed<Comp> {
        self.nested(|this| {
            let mut steps = Vec::new();
            loop {
                let start = this.peek().span;
                let (target, comp) = if this.eat("let") {
                    (Some(this.target("=")?), Comp::new(CompKind::Ret(this.expr()?), this.since(start)))
                } else if this.sees_binding() {
                    (Some(this.target("←")?), this.comp()?)
                } else {
                    (None, this.comp()?)
                };
                if target.is_none() && !this.sees(";") {
                    return Ok(Comp::seq(steps, comp));
                }
                this.expect(";")?;
                match target {
                    None => steps.push(Step { binds: None, comp }),
                    Some(Shape::Enclosed(name)) => {
                        this.scope.push(name);
                        steps.push(Step { binds: Some(name), comp });
                    }
                    Some(Shape::Record(tag, fields)) => {
                        let (whole, span) = (Name::new(WHOLE), this.since(start));
                        steps.push(Step { binds: Some(whole), comp });
                        let arm = this.arm(Pattern::Record(tag, fields))?;
                        return Ok(Comp::seq(steps, Comp::new(CompKind::Case(Expr::Var(whole), vec![arm]), span)));
                    }
                }
            }
        })
    }

    /// Whether a variable or a flat pattern, and then `←`, is next.
    fn sees_binding(&self) -> bool {
        let tagged = usize::from(self.name_at(0).is_some() || self.sees("_"));
        let has_fields = self.sees_at(tagged, "(") || (tagged == 1 && self.touches_at(1, "{"));
        if !has_fields {
            return tagged == 1 && self.sees_at(1, "←");
        }
        let in_pattern =
            |at: &usize| self.name_at(*at).is_some() || [",", "_", ":"].iter().any(|s| self.sees_at(*at, s));
        let close = (tagged + 1..).find(|at| !in_pattern(at)).unwrap_or(0);
        (self.sees_at(close, ")") || self.sees_at(close, "}")) && self.sees_at(close + 1, "←")
    }

    fn target(&mut self, arrow: &str) -> Parsed<Shape<Name>> {
        let target = self.shape(Self::binder)?.map_or_else(|| self.binder().map(Shape::Enclosed), Ok)?;
        self.closed(target, arrow)
    }

    fn comp(&mut self) -> Parsed<Comp> {
        self.nested(|this| {
            let start = this.peek().span;
            if this.sees("{") {
                return this.braced();
            }
            let kind = this.comp_kind()?;
            Ok(Comp::new(kind, this.since(start)))
        })
    }

    fn braced(&mut self) -> Parsed<Comp> {
        self.expect("{")?;
        let body = self.sequence()?;
        if self.eat("}") { Ok(body) } else { Err(self.expected("`;` or `}`")) }
    }

    fn comp_kind(&mut self) -> Parsed<CompKind> {
        Ok(if self.eat("act") {
            self.act()?
        } else if self.eat("ret") {
            CompKind::Ret(self.expr()?)
        } else if self.eat("if") {
            let condition = self.expr_then("then")?;
            let then = self.comp()?;
            self.expect("else")?;
            CompKind::If(condition, Box::new(then), Box::new(self.comp()?))
        } else if self.eat("case") {
            self.case()?
        } else if self.sees("(") && self.sees_at(1, "fix") {
            self.fix()?
        } else if self.eat_form("letc") || self.eat_form("lete") {
            self.bind()?
        } else if self.eat("loop") {
            CompKind::Loop(Box::new(self.braced()?))
        } else if self.eat_form("block") {
            self.block()?
        } else if self.eat_form("exit") {
            self.exit()?
        } else if self.eat_form("alloc") {
            CompKind::Alloc(self.expr_then(")")?)
        } else if self.eat_form("load") {
            CompKind::Load(self.expr_then(")")?)
        } else if self.eat_form("store") {
            CompKind::Store(self.expr_then(",")?, self.expr_then(")")?)
        } else if self.eat_form("any") {
            self.any()?
        } else if self.eat_form("spawn") {
            CompKind::Spawn(Box::new(self.suspended()?))
        } else if self.eat_form("unknown") {
            let (unseen, arguments) = (self.unseen()?, self.arguments()?);
            self.performed.extend(unseen.may.iter().map(|builtin| (builtin.into(), arguments.len())));
            CompKind::Unknown(Arc::new(unseen), arguments)
        } else if self.eat_form("guess") {
            let reason = self.reason()?;
            self.expect(")")?;
            CompKind::Guess(reason, Box::new(self.braced()?))
        } else if self.eat("with") {
            self.interruptible()?
        } else if self.eat("stuck") {
            CompKind::Stuck
        } else if ["}", ")", "|", "def", "thread", "assert"].iter().any(|after| self.sees(after)) {
            return Err(self.expected("a computation, such as `ret()`"));
        } else {
            CompKind::Run(self.expr()?)
        })
    }

    pub(super) fn expr_then(&mut self, close: &str) -> Parsed<Expr> {
        let expr = self.expr()?;
        self.closed(expr, close)
    }

    fn act(&mut self) -> Parsed<CompKind> {
        self.expect("(")?;
        let action = self.action()?;
        let subjects = self.arguments()?;
        self.performed.insert((action, subjects.len()));
        let others = if self.eat("with") { self.arguments()? } else { Vec::new() };
        self.closed(CompKind::Act { action, subjects, others }, ")")
    }

    /// Eats the built-in action that starts here, if one does.
    fn builtin(&mut self) -> Option<Builtin> {
        let Kind::Word(first) = self.peek().kind else { return None };
        match self.ahead(2).kind {
            Kind::Word(second) if self.touches_at(1, ".") => {
                Builtin::named(&format!("{first}.{second}")).inspect(|_| self.at += 3)
            }
            _ => Builtin::named(first.as_str()).inspect(|_| self.at += 1),
        }
    }

    pub(super) fn action(&mut self) -> Parsed<Action> {
        if let Some(builtin) = self.builtin() {
            return Ok(builtin.into());
        }
        if (self.sees("read") || self.sees("write")) && self.touches_at(1, "[") {
            let access = if self.sees("read") { Action::Read } else { Action::Write };
            self.at += 2;
            return self.name_then("]").map(access);
        }
        self.name().map(Action::Named).map_err(|_| self.expected("an action"))
    }

    fn case(&mut self) -> Parsed<CompKind> {
        let scrutinee = self.expr_then("of")?;
        self.expect("{")?;
        let mut arms = Vec::new();
        while !self.eat("}") {
            if !self.eat("|") && !arms.is_empty() {
                return Err(self.expected("`;`, `|` or `}`"));
            }
            let pattern = self.pattern()?;
            self.expect("⇒")?;
            arms.push(self.arm(pattern)?);
        }
        Ok(CompKind::Case(scrutinee, arms))
    }

    fn arm(&mut self, pattern: Pattern) -> Parsed<Arm> {
        self.nested(|this| {
            this.scope.extend(bound_by(&pattern));
            Ok(Arm { pattern, body: this.sequence()? })
        })
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek();
        match (self.shape(Self::binder)?, start.kind) {
            (Some(Shape::Record(tag, fields)), _) => Ok(Pattern::Record(tag, fields)),
            (None, Kind::Literal(literal)) => {
                self.bump();
                Ok(Pattern::Literal(literal))
            }
            (None, _) if self.eat("_") => Ok(Pattern::Otherwise),
            _ => Err(self.error(start.span, "expected a pattern: a constructor, a tuple, a constant or `_`".into())),
        }
    }

    /// `(fix f(x). c) e`
    fn fix(&mut self) -> Parsed<CompKind> {
        self.at += 2;
        let (function, param) = (self.binder_then("(")?, self.binder_then(")")?);
        self.expect(".")?;
        let body = self.nested(|this| {
            this.scope.extend([function, param]);
            this.suspended()
        })?;
        Ok(CompKind::Fix { function, param, body: Arc::new(body), argument: self.atom()? })
    }

    /// The rest of `letc(c, x. c)` or `lete(e, x. c)`.
    fn bind(&mut self) -> Parsed<CompKind> {
        let comp = self.sequence()?;
        self.expect(",")?;
        let name = self.binder_then(".")?;
        self.scope.push(name);
        let rest = self.sequence()?;
        self.closed(CompKind::Seq(vec![Step { binds: Some(name), comp }], Box::new(rest)), ")")
    }

    fn block(&mut self) -> Parsed<CompKind> {
        let label = self.name_then(")")?;
        self.labels.push(label);
        let body = self.braced();
        self.labels.pop();
        Ok(CompKind::Block(label, Box::new(body?)))
    }

    fn exit(&mut self) -> Parsed<CompKind> {
        let span = self.peek().span;
        let label = self.name()?;
        if !self.labels.contains(&label) {
            let message = "no `block` has this label; an `exit` cannot leave a `comp`, a `fix` or a `spawn`";
            return Err(self.error(span, message.into()));
        }
        self.expect(",")?;
        Ok(CompKind::Exit(label, self.expr_then(")")?))
    }

    fn any(&mut self) -> Parsed<CompKind> {
        let mut reads = Vec::new();
        while !self.sees("into") && !self.sees(")") {
            reads.push(self.expr()?);
            if !self.eat(",") {
                break;
            }
        }
        let writes = if self.eat("into") { self.list(")", Self::expr)? } else { self.closed(Vec::new(), ")")? };
        Ok(CompKind::Any { reads, writes })
    }

    /// What follows `with`. That word is reserved, so these forms take no name from a program.
    fn interruptible(&mut self) -> Parsed<CompKind> {
        let causes = || Interruption::ALL.map(|cause| (cause.name(), cause));
        if self.eat("cleanup") {
            Ok(CompKind::Try { cleanup: Box::new(self.braced()?), body: Box::new(self.braced()?) })
        } else if self.eat_form("catch") {
            let cause = self.choose(causes()).ok_or_else(|| self.expected("`panic` or `await`"))?;
            self.expect(")")?;
            Ok(CompKind::Catch(cause, Box::new(self.braced()?)))
        } else if self.eat_form("poll") {
            let (future, may_drop) = (self.expr_then(")")?, self.eat("drop"));
            Ok(CompKind::Poll { future, may_drop, body: Box::new(self.braced()?) })
        } else {
            let expected = "`panic`, `await`, `cleanup`, `catch` or `poll`";
            let cause = self.choose(causes()).ok_or_else(|| self.expected(expected))?;
            self.expect("(")?;
            let payload = self.expr()?;
            let doubt = self.eat(",").then(|| self.reason()).transpose()?;
            self.closed(CompKind::Interrupt { cause, payload, doubt }, ")")
        }
    }

    fn reason(&mut self) -> Parsed<Name> {
        let Kind::Literal(Literal::Text(reason)) = self.peek().kind else {
            return Err(self.expected("a reason in double quotes"));
        };
        self.bump();
        Ok(reason)
    }

    /// The rest of `unknown("reason" may fs.read, named)`.
    fn unseen(&mut self) -> Parsed<Unseen> {
        let mut unseen = Unseen { reason: self.reason()?, may: Builtins::NONE, may_be_named: false };
        self.eat("may");
        self.list(")", |this| {
            if this.eat("named") {
                unseen.may_be_named = true;
            } else if let Some(set) = this.choose([("builtins", Builtins::ALL), ("foreign", Builtins::FOREIGN)]) {
                unseen.may |= set;
            } else {
                unseen.may |= this.builtin().ok_or_else(|| this.expected("a built-in action"))?.into();
            }
            Ok(())
        })?;
        Ok(unseen)
    }
}
