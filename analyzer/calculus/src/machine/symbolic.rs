//! Branches on symbolic values. What one is gets chosen at the first branch that depends on it, and is kept in the
//! path condition, so that later branches agree.
//!
//! ```text
//! x ← any();
//! if x then { if x then ret() else stuck } else ret() // never stuck
//! ```

use super::reduce::{Halt, Reduced, field, operate};
use super::shared::List;
use super::thread::Context;
use super::{Origin, Value};
use crate::{Literal, Op, Tag, ensure_sufficient_stack};

/// The numbers that arithmetic on a free choice tries, besides those it has been found equal to.
const SMALL_NUMBERS: [i64; 3] = [0, 1, 2];

/// The outermost form of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    Literal(Literal),
    Tag(Tag),
}

/// For each derived value that was tested, whether it has that head.
pub type PathCondition<'p> = List<(Value<'p>, Head, bool)>;

impl<'p> Context<'_, 'p> {
    pub fn truth(&mut self, value: &Value<'p>) -> Reduced<bool> {
        match self.literal(value, &[Literal::Bool(true), Literal::Bool(false)])? {
            Literal::Bool(truth) => Ok(truth),
            _ => Err(Halt::Stuck("the condition is not a boolean")),
        }
    }

    /// Whether it has that head. With `last`, a free choice has it if it still can.
    pub fn has(&mut self, value: &Value<'p>, head: Head, last: bool) -> Reduced<bool> {
        if let Value::Derived(Origin::Op(op), operands) = value {
            return Ok(Head::Literal(self.operation(*op, operands)?) == head);
        }
        if let Some(known) = self.head(value) {
            return Ok(known == head);
        }
        if !value.is_derived()
            || self.path_condition.iter().any(|(other, excluded, _)| *excluded == head && other == value)
        {
            return Ok(false);
        }
        let has = last || self.choices.pick(2) == 0;
        *self.path_condition = self.path_condition.with((value.clone(), head, has));
        Ok(has)
    }

    fn head(&self, value: &Value<'p>) -> Option<Head> {
        match value {
            Value::Literal(literal) => Some(Head::Literal(*literal)),
            Value::Record(tag, _) => Some(Head::Tag(*tag)),
            _ => self.path_condition.iter().find(|(other, _, has)| *has && other == value).map(|(_, head, _)| *head),
        }
    }

    /// The constant that it is. A free choice becomes one of `options`.
    fn literal(&mut self, value: &Value<'p>, options: &[Literal]) -> Reduced<Literal> {
        if let Value::Derived(Origin::Op(op), operands) = value {
            return self.operation(*op, operands);
        }
        for (position, option) in options.iter().enumerate() {
            if self.has(value, Head::Literal(*option), position + 1 == options.len())? {
                break;
            }
        }
        match self.head(value) {
            Some(Head::Literal(literal)) => Ok(literal),
            _ => Err(Halt::Stuck("a constant is needed here")),
        }
    }

    fn operation(&mut self, op: Op, operands: &[Value<'p>]) -> Reduced<Literal> {
        // Values share their parts, so a small one can stand for a very large tree.
        self.reducer.tick()?;
        if let (Op::Eq, [left, right]) = (op, operands) {
            return ensure_sufficient_stack(|| self.equal(left, right)).map(Literal::Bool);
        }
        let numeric = matches!(op, Op::Less | Op::Add | Op::Sub)
            || operands.iter().any(|operand| matches!(operand, Value::Literal(Literal::Int(_))));
        let options: &[_] =
            if numeric { &SMALL_NUMBERS.map(Literal::Int) } else { &[Literal::Bool(true), Literal::Bool(false)] };
        let constants = operands
            .iter()
            .map(|operand| ensure_sufficient_stack(|| self.literal(operand, options)).map(Value::Literal));
        let result = operate(op, &constants.collect::<Reduced<Vec<_>>>()?)?;
        self.literal(&result, &[])
    }

    /// Two free choices are equal only once both have been found to be the same constant or constructor.
    fn equal(&mut self, left: &Value<'p>, right: &Value<'p>) -> Reduced<bool> {
        self.reducer.tick()?;
        if left == right {
            return Ok(true);
        }
        match (left, right) {
            (Value::Derived(Origin::Op(op), operands), other) | (other, Value::Derived(Origin::Op(op), operands)) => {
                let constant = self.operation(*op, operands)?;
                self.has(other, Head::Literal(constant), false)
            }
            (Value::Record(_, first), Value::Record(_, second)) if first.len() != second.len() => Ok(false),
            (Value::Record(tag, fields), other) | (other, Value::Record(tag, fields)) => {
                let mut equal = self.has(other, Head::Tag(*tag), false)?;
                for (name, mine) in fields.iter() {
                    equal = equal
                        && field(other, *name)
                            .map_or(Ok(false), |its| ensure_sufficient_stack(|| self.equal(mine, &its)))?;
                }
                Ok(equal)
            }
            _ => match (self.head(left), self.head(right)) {
                (Some(head @ Head::Literal(_)), _) => self.has(right, head, false),
                (_, Some(head @ Head::Literal(_))) => self.has(left, head, false),
                _ => Ok(false),
            },
        }
    }
}
