//! Evaluates a formula on one finite trace. A quantifier tries only the values that could decide it.
//!
//! ```text
//! // `x` ranges over what was sent, and `u` over the times at which it was
//! assert small: ∀x u. send(_, x)@u ⇒ x < 10
//! ```

use super::{Env, Event, EventKind, Halt, Reducer, State, Trace, Value};
use crate::logic::{ActionAtom, Comparison, Connective, Formula, Interval, Quantifier, Slot};
use crate::{Expr, Literal, Module, Name, Tag, ensure_sufficient_stack};

/// The most work that one formula may take on one trace.
const FUEL: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it takes more than {FUEL} steps to evaluate")]
pub struct TooCostly;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Evaluation {
    pub holds: bool,
    /// Whether it stays so when the trace grows by events that the formula does not mention.
    pub lasting: bool,
}

/// Evaluates a closed formula. A predicate over an expression that is stuck is false.
pub fn evaluate<'p>(formula: &'p Formula, trace: &Trace<'p>, module: &'p Module) -> Result<Evaluation, TooCostly> {
    let mut evaluator = Evaluator { events: trace.events(), reducer: Reducer { module, fuel: FUEL }, lasting: true };
    let holds = evaluator.holds(formula, &Env::default(), None)?;
    Ok(Evaluation { holds, lasting: evaluator.lasting })
}

type Evaluated<T> = Result<T, TooCostly>;

struct Evaluator<'t, 'p> {
    /// The event at time `u` is at `u - 1`.
    events: Vec<&'t Event<'p>>,
    reducer: Reducer<'p>,
    lasting: bool,
}

/// A variable whose values are sought, and the variables that have none yet.
struct Search<'s, 'p> {
    variable: Name,
    open: Vec<Name>,
    env: &'s Env<'p>,
}

impl<'t, 'p> Evaluator<'t, 'p> {
    fn spend(&mut self, work: usize) -> Evaluated<()> {
        self.reducer.fuel = self.reducer.fuel.checked_sub(work).ok_or(TooCostly)?;
        Ok(())
    }

    fn value(&mut self, expr: &'p Expr, env: &Env<'p>) -> Evaluated<Option<Value<'p>>> {
        let delayed = self.reducer.delay(expr, env);
        // What a variable stands for comes from the trace, and is reduced already.
        let reduced = if matches!(expr, Expr::Var(_)) { Ok(delayed) } else { self.reducer.normalise(delayed, true) };
        match reduced {
            Ok(value) => Ok(Some(value)),
            Err(Halt::Stuck(_)) => Ok(None),
            Err(Halt::OutOfSteps) => Err(TooCostly),
        }
    }

    fn integer(&mut self, expr: &'p Expr, env: &Env<'p>) -> Evaluated<Option<i64>> {
        Ok(self.value(expr, env)?.as_ref().and_then(integer))
    }

    fn event(&mut self, time: Option<i64>) -> Option<&'t Event<'p>> {
        let position = usize::try_from(time?).ok()?.checked_sub(1)?;
        self.lasting &= position < self.events.len();
        self.events.get(position).copied()
    }

    fn holds(&mut self, formula: &'p Formula, env: &Env<'p>, now: Option<i64>) -> Evaluated<bool> {
        self.spend(1)?;
        ensure_sufficient_stack(|| {
            Ok(match formula {
                Formula::Truth(truth) => *truth,
                Formula::Happens(atom) => self.happens(atom, env, now)?,
                Formula::Stuck(thread) => match self.event(now) {
                    Some(event) if event.step.action().is_none() => self.fits(thread, &event.thread.value(), env)?,
                    _ => false,
                },
                Formula::Holds(relation, key, value) => match (self.value(key, env)?, self.value(value, env)?) {
                    (Some(key), Some(value)) if now == Some(0) => State::default().holds(*relation, &key, &value),
                    (Some(key), Some(value)) => {
                        self.event(now).is_some_and(|event| event.state.holds(*relation, &key, &value))
                    }
                    _ => false,
                },
                Formula::Compare(comparison, left, right) => match (self.value(left, env)?, self.value(right, env)?) {
                    (Some(left), Some(right)) => compare(*comparison, &left, &right),
                    _ => false,
                },
                Formula::Not(inner) => !self.holds(inner, env, now)?,
                Formula::Joined(connective, left, right) => match (connective, self.holds(left, env, now)?) {
                    (Connective::And, false) => false,
                    (Connective::Or, true) | (Connective::Implies, false) => true,
                    _ => self.holds(right, env, now)?,
                },
                Formula::Quantified(quantifier, variables, body) => {
                    let wanted = *quantifier == Quantifier::Some;
                    self.has_instance(variables, body, wanted, env, now)? == wanted
                }
                Formula::At(inner, time) => {
                    let time = self.integer(time, env)?;
                    self.holds(inner, env, time)?
                }
                Formula::On(inner, interval) => self.holds_on(inner, interval, env)?,
            })
        })
    }

    fn holds_on(&mut self, formula: &'p Formula, interval: &'p Interval, env: &Env<'p>) -> Evaluated<bool> {
        let (Some(start), Some(end)) = (self.integer(&interval.start, env)?, self.integer(&interval.end, env)?) else {
            return Ok(false);
        };
        let first = start.saturating_add((!interval.includes_start).into());
        let last = end.saturating_sub((!interval.includes_end).into());
        let latest = self.events.len() as i64;
        self.lasting &= last <= latest;
        for time in first.max(0)..=last.min(latest) {
            if !self.holds(formula, env, Some(time))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn happens(&mut self, atom: &'p ActionAtom, env: &Env<'p>, now: Option<i64>) -> Evaluated<bool> {
        let Some(Event { step: EventKind::Acted(call, result), .. }) = self.event(now) else { return Ok(false) };
        Ok(call.action == atom.action
            && self.fits(&atom.thread, &call.thread.value(), env)?
            && self.fits(&atom.result, result, env)?
            && self.all_fit(&atom.subjects, &call.subjects, env)?
            && atom.others.as_ref().map_or(Ok(true), |others| self.all_fit(others, &call.others, env))?)
    }

    fn fits(&mut self, slot: &'p Slot, value: &Value<'p>, env: &Env<'p>) -> Evaluated<bool> {
        let Slot::Is(expr) = slot else { return Ok(true) };
        Ok(self.value(expr, env)?.as_ref() == Some(value))
    }

    fn all_fit(&mut self, slots: &'p [Slot], values: &[Value<'p>], env: &Env<'p>) -> Evaluated<bool> {
        self.spend(1)?;
        ensure_sufficient_stack(|| match (slots, values) {
            ([Slot::Rest], _) | ([], []) => Ok(true),
            ([Slot::Rest, after @ ..], _) => {
                Ok(self.all_fit(after, values, env)? || !values.is_empty() && self.all_fit(slots, &values[1..], env)?)
            }
            ([Slot::Gathered(expr), after @ ..], _) => {
                Ok(self.value(expr, env)? == Some(tuple(values)) && self.all_fit(after, &[], env)?)
            }
            ([slot, slots @ ..], [value, values @ ..]) => {
                Ok(self.fits(slot, value, env)? && self.all_fit(slots, values, env)?)
            }
            _ => Ok(false),
        })
    }

    /// Whether some values of the variables give the body the truth that is wanted.
    fn has_instance(
        &mut self,
        variables: &[Name],
        body: &'p Formula,
        wanted: bool,
        env: &Env<'p>,
        now: Option<i64>,
    ) -> Evaluated<bool> {
        let [variable, later @ ..] = variables else { return Ok(self.holds(body, env, now)? == wanted) };
        let is_time = body.uses_as_time(*variable);
        let mut search = Search { variable: *variable, open: later.to_vec(), env };
        let mut values = self.candidates(body, wanted, None, &mut search)?.map_or_else(|| self.domain(is_time), Ok)?;
        if is_time {
            let times = 0..=self.events.len() as i64;
            self.lasting &= values.iter().filter_map(integer).all(|time| time <= *times.end());
            values.retain(|value| integer(value).is_some_and(|time| times.contains(&time)));
        }
        for value in values {
            if ensure_sufficient_stack(|| self.has_instance(later, body, wanted, &env.with((*variable, value)), now))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn domain(&mut self, only_times: bool) -> Evaluated<Vec<Value<'p>>> {
        self.lasting = false;
        let mut values: Vec<_> = (0..=self.events.len() as i64).map(Value::int).collect();
        for event in if only_times { Vec::new() } else { self.events.clone() } {
            let thread = event.thread.value();
            let subjects = match &event.step {
                EventKind::Acted(call, _) => tuple(&call.subjects),
                EventKind::Stuck { .. } => Value::unit(),
            };
            for value in event.step.values().chain(event.state.values()).chain([&thread, &subjects]) {
                value.within(|_| true).into_iter().try_for_each(|part| self.add(&mut values, part.clone()))?;
            }
        }
        Ok(values)
    }

    fn add(&mut self, values: &mut Vec<Value<'p>>, value: Value<'p>) -> Evaluated<()> {
        if !values.contains(&value) {
            values.push(value);
        }
        self.spend(1 + values.len() / 8)
    }

    /// The only values with which the formula can have that truth, if an action in it narrows them down.
    fn candidates(
        &mut self,
        formula: &'p Formula,
        wanted: bool,
        when: Option<&'p Expr>,
        search: &mut Search<'_, 'p>,
    ) -> Evaluated<Option<Vec<Value<'p>>>> {
        ensure_sufficient_stack(|| match formula {
            Formula::Happens(atom) if wanted => self.occurrences(atom, when, search),
            Formula::Compare(Comparison::Leaf, whole @ Expr::Var(name), Expr::Var(leaf))
                if wanted && *leaf == search.variable && name != leaf && !search.open.contains(name) =>
            {
                Ok(self.value(whole, search.env)?.map(|whole| whole.leaves().into_iter().cloned().collect()))
            }
            Formula::Truth(truth) if *truth != wanted => Ok(Some(Vec::new())),
            Formula::Not(inner) => self.candidates(inner, !wanted, when, search),
            Formula::At(inner, time) => self.candidates(inner, wanted, Some(time), search),
            Formula::Quantified(_, variables, body) => {
                let hides = |expr: &Expr| matches!(expr, Expr::Var(name) if variables.contains(name));
                if variables.contains(&search.variable) {
                    return Ok(None);
                }
                let outer = search.open.len();
                search.open.extend(variables);
                let found = self.candidates(body, wanted, when.filter(|time| !hides(time)), search);
                search.open.truncate(outer);
                found
            }
            Formula::Joined(connective, left, right) => {
                let needs_both = (*connective == Connective::And) == wanted;
                let left_wanted = wanted != (*connective == Connective::Implies);
                match (self.candidates(left, left_wanted, when, search)?, needs_both) {
                    (None, true) => self.candidates(right, wanted, when, search),
                    (Some(mut values), false) => {
                        let Some(more) = self.candidates(right, wanted, when, search)? else { return Ok(None) };
                        more.into_iter().try_for_each(|value| self.add(&mut values, value))?;
                        Ok(Some(values))
                    }
                    (found, _) => Ok(found),
                }
            }
            _ => Ok(None),
        })
    }

    /// What stands in the variable's place in the events of that action.
    fn occurrences(
        &mut self,
        atom: &'p ActionAtom,
        when: Option<&'p Expr>,
        search: &Search<'_, 'p>,
    ) -> Evaluated<Option<Vec<Value<'p>>>> {
        let sought = Expr::Var(search.variable);
        let is_sought = |slot: &Slot| matches!(slot, Slot::Is(expr) if *expr == sought);
        let others = atom.others.as_deref().unwrap_or_default();
        let mut slots = atom.subjects.iter().chain(others).chain([&atom.thread, &atom.result]);
        let gathers = matches!(atom.subjects.as_slice(), [Slot::Gathered(expr)] if *expr == sought);
        if when != Some(&sought) && !gathers && !slots.any(is_sought) {
            return Ok(None);
        }
        let known_time = match when {
            Some(time @ Expr::Var(name)) if *time != sought && !search.open.contains(name) => {
                self.integer(time, search.env)?
            }
            _ => None,
        };
        let events = match known_time {
            Some(_) => Vec::from_iter(self.event(known_time)),
            None => self.events.clone(),
        };
        self.spend(events.len() / 8)?;
        let fixed = atom.subjects.iter().take_while(|slot| matches!(slot, Slot::Any | Slot::Is(_))).position(is_sought);
        let mut values = Vec::new();
        for event in events {
            let EventKind::Acted(call, _) = &event.step else { continue };
            match fixed {
                _ if call.action != atom.action => {}
                _ if when == Some(&sought) => values.push(Value::int(event.time as i64)),
                _ if is_sought(&atom.thread) => self.add(&mut values, event.thread.value())?,
                _ if gathers => self.add(&mut values, tuple(&call.subjects))?,
                Some(at) => call.subjects.get(at).map_or(Ok(()), |value| self.add(&mut values, value.clone()))?,
                None => event.step.values().try_for_each(|value| self.add(&mut values, value.clone()))?,
            }
        }
        Ok(Some(values))
    }
}

fn tuple<'p>(values: &[Value<'p>]) -> Value<'p> {
    Value::positional(Tag::Tuple, values.iter().cloned())
}

fn integer(value: &Value<'_>) -> Option<i64> {
    match value {
        Value::Literal(Literal::Int(number)) => Some(*number),
        _ => None,
    }
}

fn compare<'p>(comparison: Comparison, left: &Value<'p>, right: &Value<'p>) -> bool {
    let numbers = integer(left).zip(integer(right));
    match comparison {
        Comparison::Equal => left == right,
        Comparison::Unequal => left != right,
        Comparison::Less => numbers.is_some_and(|(left, right)| left < right),
        Comparison::AtMost => numbers.is_some_and(|(left, right)| left <= right),
        Comparison::Contains => left.contains(right),
        Comparison::Part => left.has_part(right),
        Comparison::Leaf => left.leaves().contains(&right),
    }
}
