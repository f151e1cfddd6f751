//! The values of expressions, which have no effects.

use super::{
    judgment::Meaning,
    rules::Deriver,
    state::State,
    value::{Access, Node, Value},
};
use crate::{Expr, Literal, Name, Op, Span, Tag, deeper};

impl Deriver<'_> {
    pub fn values(&mut self, exprs: &[Expr], state: &State) -> Vec<Value> {
        exprs.iter().map(|expr| self.value(expr, state)).collect()
    }

    pub fn value(&mut self, expr: &Expr, state: &State) -> Value {
        match expr {
            Expr::Var(name) => match self.scope.iter().rposition(|own| own == name).and_then(|at| state.env.get(at)) {
                Some(value) => value.clone(),
                None => self.beyond("a variable is not bound", state),
            },
            Expr::Literal(literal) => Value::literal(*literal),
            Expr::Static(path) => Value::new(Node::Static(*path)),
            _ => deeper(|| self.compound(expr, state)),
        }
    }

    fn compound(&mut self, expr: &Expr, state: &State) -> Value {
        match expr {
            Expr::Def(def) => self.applied(&Value::new(Node::Record(Tag::Code(*def), Vec::new())), Vec::new(), state),
            Expr::Instantiate(function) => self.value(function, state),
            Expr::Apply(function, arguments) => {
                let (function, arguments) = (self.value(function, state), self.values(arguments, state));
                self.applied(&function, arguments, state)
            }
            Expr::Record(tag, fields) => {
                let fields = fields.iter().map(|(name, field)| (*name, self.value(field, state))).collect();
                Value::new(Node::Record(*tag, fields))
            }
            Expr::Field(record, name) => {
                let record = self.value(record, state);
                let known = state.resolve(&record);
                if matches!(known.node(), Node::Literal(_)) { record } else { known }.field(*name)
            }
            Expr::FieldPointer(record, name) => state.resolve(&self.value(record, state)).part(Access::Pointer(*name)),
            Expr::Op(op, operands) => {
                let operands = self.values(operands, state);
                fold(*op, &operands, state).unwrap_or_else(|| state.computed_from(&operands, &self.symbols))
            }
            _ => self.beyond("a nested function was not lifted", state),
        }
    }

    /// A function value is a definition and its leading arguments.
    fn applied(&mut self, function: &Value, arguments: Vec<Value>, state: &State) -> Value {
        let options = state.options(function);
        let mut apply = |function: &Value| match function.node() {
            Node::Record(Tag::Code(def), given) if !self.is_pure(*def) => {
                let all = given.iter().map(|(_, argument)| argument).chain(&arguments).cloned();
                Value::new(Node::Record(
                    Tag::Code(*def),
                    all.enumerate().map(|(at, one)| (Name::index(at), one)).collect(),
                ))
            }
            Node::Record(Tag::Code(_), _) => self.beyond("a definition that is no computation was not inlined", state),
            // The arguments go to code of unknown origin, which has them when the result is run.
            _ => function.with_field(
                Name::new("arguments"),
                Value::new(Node::Choice(self.symbols.id(), [&arguments[..], &[Value::unit()]].concat())),
            ),
        };
        let mut results: Vec<Value> = options.iter().map(&mut apply).collect();
        if results.len() == 1 { results.remove(0) } else { Value::new(Node::Choice(self.symbols.id(), results)) }
    }

    fn is_pure(&self, def: crate::DefId) -> bool {
        matches!(&self.kernel.footprint(def).0.meaning, Meaning::Term(term) if !matches!(term.body, Expr::Comp(_)))
    }

    fn beyond(&mut self, reason: &str, state: &State) -> Value {
        self.give_up(reason, Span::NOWHERE);
        state.computed_from(&state.env, &self.symbols)
    }
}

fn fold(op: Op, operands: &[Value], state: &State) -> Option<Value> {
    let literal = |value: &Value| match state.resolve(value).node() {
        Node::Literal(literal) => Some(*literal),
        _ => None,
    };
    match (op, operands) {
        (Op::Not, [operand]) => Some(state.resolve(operand).not()),
        (Op::Eq, [left, right]) => Some(Value::equal(state.resolve(left), state.resolve(right))),
        _ if operands.iter().any(|operand| state.holds_secret(operand)) => None,
        (_, [left, right]) => Some(Value::literal(match (op, literal(left), literal(right)) {
            (Op::Less, Some(Literal::Int(left)), Some(Literal::Int(right))) => Literal::Bool(left < right),
            (Op::And, Some(Literal::Int(left)), Some(Literal::Int(right))) => Literal::Int(left & right),
            (Op::Or, Some(Literal::Int(left)), Some(Literal::Int(right))) => Literal::Int(left | right),
            (Op::And | Op::Or, Some(Literal::Bool(known)), _) if known == (op == Op::Or) => Literal::Bool(known),
            (Op::And | Op::Or, _, Some(Literal::Bool(known))) if known == (op == Op::Or) => Literal::Bool(known),
            (Op::And | Op::Or, Some(Literal::Bool(_)), _) => return Some(right.clone()),
            (Op::And | Op::Or, _, Some(Literal::Bool(_))) => return Some(left.clone()),
            _ => return None,
        })),
        _ => None,
    }
}
