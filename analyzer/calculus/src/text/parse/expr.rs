//! Parses expressions, and the records that they share with patterns.
//!
//! ```text
//! def origin = Point{x: 0, y: 0}
//! def right = λp. p.x + 1
//! ```

use super::{Parsed, Parser};
use crate::text::lex::Kind;
use crate::text::spelling::{self, Level};
use crate::{Comp, Expr, Literal, Name, Op, Tag};
use std::sync::Arc;

const OPS: [Op; 7] = [Op::Not, Op::Eq, Op::Less, Op::Add, Op::Sub, Op::And, Op::Or];

/// What was read where a record may stand.
pub(super) enum Shape<T> {
    Record(Tag, Vec<(Name, T)>),
    /// `(x)`, with no comma.
    Enclosed(T),
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.nested(|this| {
            let Some(binds_values) = this.choose([("λ", true), ("Λ", false)]) else {
                return this.operation(Level::Or);
            };
            let params = this.binders()?;
            params.iter().try_for_each(|_| this.descend())?;
            if binds_values {
                this.scope.extend(&params);
            }
            let abstraction = if binds_values { Expr::Lambda } else { Expr::TypeLambda };
            Ok(params.into_iter().rfold(this.expr()?, |body, param| abstraction(param, Arc::new(body))))
        })
    }

    fn operator(&self) -> Option<(Op, Level)> {
        OPS.into_iter().find(|op| self.sees(spelling::operator(*op).0)).map(|op| (op, spelling::operator(op).1))
    }

    /// An expression whose operators hold at least this tightly.
    pub(super) fn operation(&mut self, loosest: Level) -> Parsed<Expr> {
        let mut left = if self.eat("¬") {
            Expr::Op(Op::Not, vec![self.nested(|this| this.operation(Level::Not))?])
        } else {
            self.application()?
        };
        while let Some((op, level)) = self.operator().filter(|(op, level)| *op != Op::Not && *level >= loosest) {
            self.bump();
            self.descend()?;
            let right = self.nested(|this| this.operation(spelling::operand_levels(level).1))?;
            left = Expr::Op(op, vec![left, right]);
        }
        Ok(left)
    }

    fn application(&mut self) -> Parsed<Expr> {
        let mut function = self.atom()?;
        loop {
            function = function.apply(self.arguments()?);
            if !self.eat("·") {
                return Ok(function);
            }
            self.descend()?;
            function = Expr::Instantiate(Arc::new(function));
        }
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        let mut arguments = Vec::new();
        while self.starts_atom() {
            arguments.push(self.nested(Self::atom)?);
        }
        Ok(arguments)
    }

    pub(super) fn starts_atom(&self) -> bool {
        matches!(self.peek().kind, Kind::Literal(_))
            || self.name_at(0).is_some()
            || ["(", "::", "comp"].iter().any(|start| self.sees(start))
            || self.sees("_") && self.touches_at(1, "{")
    }

    pub(super) fn atom(&mut self) -> Parsed<Expr> {
        let mut base = self.primary()?;
        while self.touches_at(0, ".") || self.touches_at(0, "→") {
            let projection = if self.sees(".") { Expr::Field } else { Expr::FieldPointer };
            self.bump();
            self.descend()?;
            base = projection(Arc::new(base), self.field_name()?);
        }
        Ok(base)
    }

    fn field_name(&mut self) -> Parsed<Name> {
        match self.peek().kind {
            Kind::Literal(Literal::Int(position @ 0..)) => {
                self.bump();
                Ok(Name::new(&position.to_string()))
            }
            _ => self.name(),
        }
    }

    fn primary(&mut self) -> Parsed<Expr> {
        if let Kind::Literal(literal) = self.peek().kind {
            self.bump();
            return Ok(Expr::Literal(literal));
        }
        if self.eat("comp") {
            self.expect("(")?;
            return Ok(Expr::Comp(Arc::new(self.suspended()?)));
        }
        if self.eat_form("static") {
            return self.name_then(")").map(Expr::Static);
        }
        if self.eat_form("op") {
            let (op, _) = self.operator().ok_or_else(|| self.expected("an operator"))?;
            self.bump();
            self.expect(")")?;
            self.expect("(")?;
            return Ok(Expr::Op(op, self.list(")", Self::expr)?));
        }
        match (self.shape(Self::expr)?, self.name_at(0)) {
            (Some(Shape::Record(tag, fields)), _) => Ok(Expr::Record(tag, fields)),
            (Some(Shape::Enclosed(inner)), _) => Ok(inner),
            (None, Some(name)) if self.scope.contains(&name) => self.name().map(Expr::Var),
            (None, name) if name.is_some() || self.eat("::") => self.def().map(Expr::Def),
            (None, _) => Err(self.expected("an expression")),
        }
    }

    /// A computation that no `exit` can leave, and the `)` after it.
    pub(super) fn suspended(&mut self) -> Parsed<Comp> {
        let outer = std::mem::take(&mut self.labels);
        let body = self.sequence();
        self.labels = outer;
        self.closed(body?, ")")
    }

    /// A record whose fields `field` reads, if one starts here.
    pub(super) fn shape<T>(&mut self, field: fn(&mut Self) -> Parsed<T>) -> Parsed<Option<Shape<T>>> {
        let numbered = |fields: Vec<T>| (0..).map(Name::index).zip(fields).collect();
        if self.eat("(") {
            let mut fields = self.list(")", field)?;
            let comma = self.tokens[self.at - 2].kind == Kind::Symbol(",");
            return Ok(Some(match fields.len() {
                1 if !comma => Shape::Enclosed(fields.remove(0)),
                _ => Shape::Record(Tag::Tuple, numbered(fields)),
            }));
        }
        let constructor = matches!(self.peek().kind, Kind::Word(word) if spelling::is_constructor(word.as_str()));
        let braced = self.touches_at(1, "{");
        let tag = if self.eat_form("code") {
            let def = self.def()?;
            self.closed(Tag::Code(def), ")")?
        } else if braced && self.eat("_") {
            Tag::Tuple
        } else if constructor || braced && self.name_at(0).is_some() {
            Tag::Named(self.name()?)
        } else {
            return Ok(None);
        };
        let fields = if self.touches_at(0, "(") && self.eat("(") {
            numbered(self.list(")", field)?)
        } else if self.touches_at(0, "{") && self.eat("{") {
            self.braced_fields(field)?
        } else {
            Vec::new()
        };
        Ok(Some(Shape::Record(tag, fields)))
    }

    fn braced_fields<T>(&mut self, field: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<(Name, T)>> {
        let mut position = 0;
        self.list("}", |this| {
            let mut name = Name::index(position);
            position += 1;
            if this.sees_at(1, ":") {
                name = this.field_name()?;
                this.bump();
            }
            Ok((name, field(this)?))
        })
    }
}
