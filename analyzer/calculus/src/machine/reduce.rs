//! Reduces pure expressions, by name: an argument is reduced only where it is used.
//!
//! ```text
//! def first = λa b. a
//! def one = first 1 (().missing) // not stuck
//! ```

use super::value::{Env, Origin, Value, lookup, named};
use crate::{Definition, Expr, Literal, Module, Name, Op, ensure_sufficient_stack};

/// Why a thread goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Stuck(&'static str),
    OutOfSteps,
}

pub type Reduced<T> = Result<T, Halt>;

pub struct Reducer<'p> {
    pub module: &'p Module,
    /// How many more reductions it may make.
    pub fuel: usize,
}

impl<'p> Reducer<'p> {
    pub fn tick(&mut self) -> Reduced<()> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Halt::OutOfSteps)?;
        Ok(())
    }

    /// The expression as an argument. Work that cannot fail or diverge is done now, which nothing can observe and
    /// which keeps a loop from piling up `n + 1 + 1 …`.
    pub fn delay(&self, expr: &'p Expr, env: &Env<'p>) -> Value<'p> {
        let eager = match expr {
            Expr::Var(name) => lookup(env, *name).cloned(),
            Expr::Literal(literal) => Some(Value::Literal(*literal)),
            Expr::Def(def) => Some(Value::Applied(*def, 0, [].into_iter().collect())),
            Expr::Static(path) => Some(Value::derived(Origin::Static(*path), [])),
            Expr::Record(tag, fields) => {
                let fields =
                    fields.iter().map(|(name, field)| (*name, ensure_sufficient_stack(|| self.delay(field, env))));
                Some(Value::Record(*tag, fields.collect()))
            }
            Expr::Field(base, name) => field(&ensure_sufficient_stack(|| self.delay(base, env)), *name).ok(),
            Expr::Op(op, operands) => {
                let operands: Vec<_> =
                    operands.iter().map(|operand| ensure_sufficient_stack(|| self.delay(operand, env))).collect();
                let constant = operands.iter().all(|operand| matches!(operand, Value::Literal(_)));
                constant.then(|| operate(*op, &operands).ok()).flatten()
            }
            _ => None,
        };
        eager.unwrap_or_else(|| Value::Closure(expr, env.clone()))
    }

    pub fn evaluate(&mut self, expr: &'p Expr, env: &Env<'p>) -> Reduced<Value<'p>> {
        self.force(self.delay(expr, env))
    }

    /// Reduces to weak head normal form.
    pub fn force(&mut self, mut value: Value<'p>) -> Reduced<Value<'p>> {
        loop {
            value = match &value {
                Value::Closure(Expr::Lambda(..) | Expr::TypeLambda(..) | Expr::Comp(_), _) => return Ok(value),
                Value::Closure(expr, env) => {
                    self.tick()?;
                    ensure_sufficient_stack(|| self.step(expr, env))?
                }
                // One whose body is a `comp` keeps its name, for the trace to show.
                Value::Applied(..) => match self.unfold(&value) {
                    None | Some((Expr::Comp(_), _)) => return Ok(value),
                    Some((body, env)) => {
                        self.tick()?;
                        self.delay(body, &env)
                    }
                },
                _ => return Ok(value),
            };
        }
    }

    /// The body of a definition that has all its arguments.
    pub fn unfold(&self, value: &Value<'p>) -> Option<(&'p Expr, Env<'p>)> {
        let Value::Applied(def, types, arguments) = value else { return None };
        let Definition { type_params, params, body } = &**self.module.get(*def)?;
        (*types as usize == type_params.len() && arguments.len() == params.len()).then(|| {
            let bindings = params.iter().copied().zip(arguments.iter().cloned());
            (body, bindings.fold(Env::default(), |env, binding| env.with(binding)))
        })
    }

    fn step(&mut self, expr: &'p Expr, env: &Env<'p>) -> Reduced<Value<'p>> {
        match expr {
            Expr::Apply(function, arguments) => {
                arguments.iter().try_fold(self.delay(function, env), |function, argument| {
                    self.apply(function, self.delay(argument, env))
                })
            }
            Expr::Instantiate(function) => match self.evaluate(function, env)? {
                Value::Closure(Expr::TypeLambda(_, body), env) => Ok(self.delay(body, &env)),
                Value::Applied(def, types, arguments)
                    if self.module.get(def).is_some_and(|known| (types as usize) < known.type_params.len()) =>
                {
                    Ok(Value::Applied(def, types + 1, arguments))
                }
                _ => Err(Halt::Stuck("`·` is applied to what is not a `Λ`")),
            },
            Expr::Field(base, name) => field(&self.evaluate(base, env)?, *name),
            Expr::FieldPointer(base, name) => match self.evaluate(base, env)? {
                Value::Pointer(cell, path) => Ok(Value::Pointer(cell, path.iter().chain([name]).copied().collect())),
                _ => Err(Halt::Stuck("`→` is applied to what is not a pointer")),
            },
            Expr::Op(op, operands) => {
                let operands = operands.iter().map(|operand| self.normalise(self.delay(operand, env), true));
                let operands = operands.collect::<Reduced<Vec<_>>>()?;
                let is_record = |value: &Value<'p>| matches!(value, Value::Record(..));
                if operands.iter().flat_map(|operand| operand.within(is_record)).any(Value::is_derived) {
                    return Ok(Value::derived(Origin::Op(*op), operands));
                }
                operate(*op, &operands)
            }
            _ => Err(Halt::Stuck("a variable is not bound")),
        }
    }

    pub fn apply(&mut self, function: Value<'p>, argument: Value<'p>) -> Reduced<Value<'p>> {
        match self.force(function)? {
            Value::Closure(Expr::Lambda(param, body), env) => Ok(self.delay(body, &env.with((*param, argument)))),
            Value::Recursive(fix, env, given) if given.is_empty() => {
                Ok(Value::Recursive(fix, env, [argument].into_iter().collect()))
            }
            Value::Applied(def, types, given) => match self.module.get(def) {
                None => Err(Halt::Stuck("the function is not defined in this file")),
                Some(known) if types as usize == known.type_params.len() && given.len() < known.params.len() => {
                    Ok(Value::Applied(def, types, given.iter().cloned().chain([argument]).collect()))
                }
                Some(_) => Err(NOT_A_FUNCTION),
            },
            _ => Err(NOT_A_FUNCTION),
        }
    }

    /// Reduces inside records too. Unless `strict`, a part that is stuck is left as it is: under call by name it
    /// stops nobody who does not look at it.
    pub fn normalise(&mut self, value: Value<'p>, strict: bool) -> Reduced<Value<'p>> {
        match self.force(value.clone()) {
            Ok(Value::Record(tag, fields)) if !fields.is_empty() => {
                self.tick()?;
                let normal = |(name, field): &(Name, Value<'p>)| {
                    Ok((*name, ensure_sufficient_stack(|| self.normalise(field.clone(), strict))?))
                };
                Ok(Value::Record(tag, fields.iter().map(normal).collect::<Reduced<_>>()?))
            }
            Err(Halt::Stuck(_)) if !strict => Ok(value),
            other => other,
        }
    }
}

const NOT_A_FUNCTION: Halt = Halt::Stuck("an argument is given to what is not a function");

pub fn field<'p>(record: &Value<'p>, name: Name) -> Reduced<Value<'p>> {
    if record.is_derived() {
        return Ok(Value::derived(Origin::Field(name), [record.clone()]));
    }
    let Value::Record(_, fields) = record else { return Err(Halt::Stuck("a field is read of what is not a record")) };
    named(fields, name).cloned().ok_or(Halt::Stuck("the record has no such field"))
}

pub fn operate<'p>(op: Op, operands: &[Value<'p>]) -> Reduced<Value<'p>> {
    let result = match (op, operands) {
        (Op::Eq, [left, right]) => Some(Literal::Bool(left == right)),
        (_, [Value::Literal(operand)]) => op.fold(&[*operand]),
        (_, [Value::Literal(left), Value::Literal(right)]) => op.fold(&[*left, *right]),
        _ => None,
    };
    result.map(Value::Literal).ok_or(Halt::Stuck("an operator has no result for its operands"))
}
