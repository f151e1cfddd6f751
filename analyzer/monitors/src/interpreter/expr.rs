//! The values of expressions, which have no effects.

use super::comp::Frame;
use crate::domain::{Access, Function, State, Sym, SymKind};
use sysm_calculus::primitive::{ALL, COVERS, EMPTY, MEMBER, PUSH, WITH};
use sysm_calculus::{Expr, Literal, Name, Op, Span, Tag, ensure_sufficient_stack};

/// A longer computation is some value.
const MAX_PURE_SIZE: u32 = 32;

impl Frame<'_> {
    pub fn values(&mut self, exprs: &[Expr], state: &State) -> Vec<Sym> {
        exprs.iter().map(|expr| self.value(expr, state)).collect()
    }

    pub fn value(&mut self, expr: &Expr, state: &State) -> Sym {
        match expr {
            Expr::Var(name) => match self.scope.iter().rposition(|own| own == name).and_then(|at| state.env.get(at)) {
                Some(value) => value.clone(),
                None => self.unsupported("a variable is not bound", state),
            },
            Expr::Literal(literal) => Sym::literal(*literal),
            Expr::Static(path) if *path == EMPTY => Sym::empty(),
            Expr::Static(path) => Sym::new(SymKind::Static(*path)),
            _ => ensure_sufficient_stack(|| self.compound(expr, state)),
        }
    }

    fn compound(&mut self, expr: &Expr, state: &State) -> Sym {
        match expr {
            Expr::Def(def) => self.applied(&Sym::new(SymKind::Record(Tag::Code(*def), Vec::new())), Vec::new(), state),
            Expr::Instantiate(function) => self.value(function, state),
            Expr::Apply(function, operands) if let Expr::Static(name) = **function => {
                let operands = self.values(operands, state);
                self.primitive(name, operands, state)
            }
            Expr::Apply(function, arguments) => {
                let (function, arguments) = (self.value(function, state), self.values(arguments, state));
                self.applied(&function, arguments, state)
            }
            Expr::Record(tag, fields) => {
                let fields = fields.iter().map(|(name, field)| (*name, self.value(field, state))).collect();
                Sym::new(SymKind::Record(*tag, fields))
            }
            Expr::Field(record, name) => {
                let record = self.value(record, state);
                let known = state.resolve(&record);
                if matches!(known.kind(), SymKind::Literal(_)) { record } else { known }.field(*name)
            }
            Expr::FieldPointer(record, name) => state.resolve(&self.value(record, state)).part(Access::Pointer(*name)),
            Expr::Op(op, operands) => {
                let operands = self.values(operands, state);
                fold(*op, &operands, state).unwrap_or_else(|| {
                    let function = match op {
                        Op::Or => Function::Or,
                        Op::Less => Function::Pure(Name::new("<")),
                        Op::And => Function::Pure(Name::new("&")),
                        _ => return state.computed_from(&operands, &self.symbols),
                    };
                    self.pure(function, operands, state)
                })
            }
            _ => self.unsupported("a nested function was not lifted", state),
        }
    }

    fn primitive(&mut self, name: Name, operands: Vec<Sym>, state: &State) -> Sym {
        let operands: Vec<Sym> = operands.iter().map(|operand| operand.untagged().clone()).collect();
        match (name.as_str(), operands.as_slice()) {
            (WITH, [record, name, value]) if let SymKind::Literal(Literal::Text(name)) = name.kind() => {
                record.with_field(*name, value.clone())
            }
            // A record of lists is shallow enough for a callee to be told which fields hold a secret.
            (ALL, [list]) if state.holds_secret(list) => state.pick(list, &Sym::unit(), &self.symbols),
            (ALL, [list]) => list.clone(),
            (PUSH, [_, _]) => Sym::derived(Function::Push, operands),
            (MEMBER, [list, key]) => match Sym::derived(Function::Member, vec![list.clone(), key.clone()]) {
                member if member.is_derived() && self.symbols.follows_origins => state.pick(list, key, &self.symbols),
                member => member,
            },
            (COVERS, [seen, list]) => Sym::derived(Function::Covers, vec![state.resolve(seen), state.resolve(list)]),
            _ => self.pure(Function::Pure(name), operands, state),
        }
    }

    fn pure(&mut self, function: Function, operands: Vec<Sym>, state: &State) -> Sym {
        let value = Sym::derived(function, operands);
        let is_kept = value.size() <= MAX_PURE_SIZE && self.form.sources().is_none() || !value.is(function);
        if is_kept { value } else { state.computed_from([&value], &self.symbols) }
    }

    /// A function value is a definition and its leading arguments.
    fn applied(&mut self, function: &Sym, arguments: Vec<Sym>, state: &State) -> Sym {
        let options = state.options(function);
        let mut apply = |function: &Sym| match function.kind() {
            SymKind::Record(Tag::Code(def), given) if !self.is_pure(*def) => {
                let all = given.iter().map(|(_, argument)| argument).chain(&arguments).cloned();
                Sym::new(SymKind::Record(
                    Tag::Code(*def),
                    all.enumerate().map(|(at, one)| (Name::index(at), one)).collect(),
                ))
            }
            SymKind::Record(Tag::Code(_), _) => {
                self.unsupported("a definition that is no computation was not inlined", state)
            }
            // The arguments go to code of unknown origin, which has them when the result is run.
            _ => function.with_field(
                Name::new("arguments"),
                Sym::new(SymKind::Choice(self.symbols.id(), [&arguments[..], &[Sym::unit()]].concat())),
            ),
        };
        let mut results: Vec<Sym> = options.iter().map(&mut apply).collect();
        if results.len() == 1 { results.remove(0) } else { Sym::new(SymKind::Choice(self.symbols.id(), results)) }
    }

    fn is_pure(&self, def: sysm_calculus::DefId) -> bool {
        self.interpreter.callee(def).outline.is_pure
    }

    fn unsupported(&mut self, reason: &str, state: &State) -> Sym {
        self.give_up(reason, Span::NOWHERE);
        state.computed_from(&state.env, &self.symbols)
    }
}

fn fold(op: Op, operands: &[Sym], state: &State) -> Option<Sym> {
    let literal = |value: &Sym| match state.resolve(value).kind() {
        SymKind::Literal(literal) => Some(*literal),
        _ => None,
    };
    match (op, operands) {
        (Op::Not, [operand]) => Some(state.resolve(operand).not()),
        (Op::Eq, [left, right]) => Some(Sym::equal(state.resolve(left), state.resolve(right))),
        _ if operands.iter().any(|operand| state.holds_secret(operand)) => None,
        (_, [left, right]) => Some(Sym::literal(match (op, literal(left), literal(right)) {
            // Sums are left unknown, so that a loop or a recursion makes finitely many constants.
            (Op::Less | Op::And | Op::Or, Some(left), Some(right)) if let Some(folded) = op.fold(&[left, right]) => {
                folded
            }
            (Op::And, None, Some(Literal::Int(mask))) => return Some(state.resolve(left).masked(mask)),
            (Op::And, Some(Literal::Int(mask)), None) => return Some(state.resolve(right).masked(mask)),
            (Op::And | Op::Or, Some(Literal::Bool(known)), _) if known == (op == Op::Or) => Literal::Bool(known),
            (Op::And | Op::Or, _, Some(Literal::Bool(known))) if known == (op == Op::Or) => Literal::Bool(known),
            (Op::And | Op::Or, Some(Literal::Bool(_)), _) => return Some(right.clone()),
            (Op::And | Op::Or, _, Some(Literal::Bool(_))) => return Some(left.clone()),
            _ => return None,
        })),
        _ => None,
    }
}
