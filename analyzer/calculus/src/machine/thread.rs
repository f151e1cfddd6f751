//! Runs the computations of one thread, with its stack and its own memory, up to its next action.
//!
//! ```text
//! p ← alloc(0);
//! store(p, 1); load(p)
//! ```

use super::reduce::{Halt, Reduced, Reducer, field};
use super::shared::List;
use super::symbolic::{Head, PathCondition};
use super::value::Env;
use super::{ActionSemantics, Choices, State, Value};
use crate::{Action, Arm, Comp, CompKind, Expr, Interruption, Name, Pattern, Span, Step, Tag, ensure_sufficient_stack};
use std::{collections::BTreeMap, rc::Rc};

#[derive(Clone)]
pub struct Thread<'p> {
    control: Control<'p>,
    stack: List<Frame<'p>>,
    cells: Rc<BTreeMap<u32, Value<'p>>>,
    /// The place of the computation that it last began.
    pub span: Span,
}

#[derive(Clone)]
pub enum Control<'p> {
    Compute(&'p Comp, Env<'p>),
    /// Apply the function to the arguments, and run what that gives.
    Enter(Value<'p>, Vec<Value<'p>>),
    Return(Value<'p>),
}

#[derive(Clone)]
enum Frame<'p> {
    /// The variable for the result, and the steps and last computation that follow.
    Bind(Option<Name>, &'p [Step], &'p Comp, Env<'p>),
    /// Drops the result and runs this.
    Again(&'p Comp, Env<'p>),
    Block(Name),
    Cleanup(&'p Comp, Env<'p>),
    /// A cleanup is running, and this interruption goes on after it.
    Interrupted(Interruption, Value<'p>),
    Catch(Interruption),
}

/// What a thread needs from the configuration around it.
pub enum Request<'p> {
    Nothing,
    Act { action: Action, subjects: Vec<Value<'p>>, others: Vec<Value<'p>> },
    Spawn(Thread<'p>),
    Finish,
}

pub struct Context<'c, 'p> {
    pub reducer: &'c mut Reducer<'p>,
    pub state: &'c mut State<'p>,
    pub path_condition: &'c mut PathCondition<'p>,
    pub actions: &'c dyn ActionSemantics,
    pub choices: &'c mut dyn Choices,
}

impl<'p> Context<'_, 'p> {
    fn any(&mut self, inputs: &[Value<'p>]) -> Value<'p> {
        self.actions.any(self.state, inputs, self.choices)
    }

    fn arguments(&mut self, exprs: &'p [Expr], env: &Env<'p>) -> Reduced<Vec<Value<'p>>> {
        exprs.iter().map(|expr| self.reducer.normalise(self.reducer.delay(expr, env), false)).collect()
    }
}

impl<'p> Thread<'p> {
    pub fn new(control: Control<'p>) -> Thread<'p> {
        Thread { control, stack: List::default(), cells: Rc::default(), span: Span::NOWHERE }
    }

    /// Gives it the result of the action that it asked for.
    pub fn resume(&mut self, result: Value<'p>) {
        self.control = Control::Return(result);
    }

    pub fn step(&mut self, context: &mut Context<'_, 'p>) -> Reduced<Request<'p>> {
        context.reducer.tick()?;
        match self.control.clone() {
            Control::Compute(comp, env) => return self.compute(comp, &env, context),
            Control::Enter(function, arguments) => {
                let applied = arguments.into_iter().try_fold(function, |head, next| context.reducer.apply(head, next));
                self.enter(applied?, context.reducer)?;
            }
            Control::Return(value) => match self.pop() {
                None => return Ok(Request::Finish),
                Some(Frame::Bind(name, steps, last, env)) => {
                    self.sequence(steps, last, name.map_or_else(|| env.clone(), |name| env.with((name, value))));
                }
                Some(Frame::Again(comp, env)) => self.control = Control::Compute(comp, env),
                Some(Frame::Block(_) | Frame::Cleanup(..)) => {}
                Some(Frame::Interrupted(cause, payload)) => self.interrupt(cause, payload)?,
                Some(Frame::Catch(_)) => self.resume(wrapped("Ok", value)),
            },
        }
        Ok(Request::Nothing)
    }

    fn pop(&mut self) -> Option<Frame<'p>> {
        let (top, rest) = self.stack.split().map(|(top, rest)| (top.clone(), rest.clone()))?;
        self.stack = rest;
        Some(top)
    }

    /// Leaves frames up to the next cleanup, or to what catches the interruption.
    fn interrupt(&mut self, cause: Interruption, payload: Value<'p>) -> Reduced<()> {
        loop {
            match self.pop() {
                Some(Frame::Cleanup(cleanup, env)) => {
                    break self.nest(Frame::Interrupted(cause, payload), cleanup, &env);
                }
                Some(Frame::Catch(caught)) if caught == cause => break self.resume(wrapped("Err", payload)),
                Some(Frame::Interrupted(..)) | None => return Err(Halt::Stuck("nothing catches the interruption")),
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// Whether anything would run after an interruption. A future is dropped only by what catches that.
    fn is_handled(&self, cause: Interruption) -> bool {
        let mut frames = std::iter::successors(self.stack.split(), |(_, rest)| rest.split());
        frames.any(|(frame, _)| match frame {
            Frame::Catch(caught) => *caught == cause,
            other => matches!(other, Frame::Cleanup(..)) && cause == Interruption::Panic,
        })
    }

    fn nest(&mut self, frame: Frame<'p>, comp: &'p Comp, env: &Env<'p>) {
        self.stack = self.stack.with(frame);
        self.control = Control::Compute(comp, env.clone());
    }

    fn sequence(&mut self, steps: &'p [Step], last: &'p Comp, env: Env<'p>) {
        match steps {
            [] => self.control = Control::Compute(last, env),
            [first, rest @ ..] => self.nest(Frame::Bind(first.binds, rest, last, env.clone()), &first.comp, &env),
        }
    }

    fn enter(&mut self, suspended: Value<'p>, reducer: &mut Reducer<'p>) -> Reduced<()> {
        let suspended = reducer.force(suspended)?;
        self.control = match (reducer.unfold(&suspended), &suspended) {
            (Some((Expr::Comp(comp), ref env)), _) | (_, &Value::Closure(Expr::Comp(comp), ref env)) => {
                Control::Compute(comp, env.clone())
            }
            (_, &Value::Recursive(fix, ref env, ref given)) if !given.is_empty() => unroll(fix, env, given[0].clone()),
            _ => return Err(Halt::Stuck("what is run is not a computation")),
        };
        Ok(())
    }

    fn compute(&mut self, comp: &'p Comp, env: &Env<'p>, context: &mut Context<'_, 'p>) -> Reduced<Request<'p>> {
        if !comp.span.is_nowhere() {
            self.span = comp.span;
        }
        match &comp.kind {
            CompKind::Act { action, subjects, others } => {
                let (subjects, others) = (context.arguments(subjects, env)?, context.arguments(others, env)?);
                return Ok(Request::Act { action: *action, subjects, others });
            }
            CompKind::Ret(value) => self.resume(context.reducer.delay(value, env)),
            CompKind::Run(suspended) => self.enter(context.reducer.delay(suspended, env), context.reducer)?,
            CompKind::Seq(steps, last) => self.sequence(steps, last, env.clone()),
            CompKind::If(condition, then, otherwise) => {
                let condition = context.reducer.evaluate(condition, env)?;
                let branch = if context.truth(&condition)? { then } else { otherwise };
                self.control = Control::Compute(branch, env.clone());
            }
            CompKind::Case(scrutinee, arms) => {
                let scrutinee = context.reducer.evaluate(scrutinee, env)?;
                self.control = select(&scrutinee, arms, env, context)?;
            }
            CompKind::Fix { argument, .. } => self.control = unroll(comp, env, context.reducer.delay(argument, env)),
            CompKind::Loop(body) => self.nest(Frame::Again(comp, env.clone()), body, env),
            CompKind::Block(label, body) => self.nest(Frame::Block(*label), body, env),
            CompKind::Exit(label, value) => {
                std::iter::from_fn(|| self.pop())
                    .find(|frame| matches!(frame, Frame::Block(open) if open == label))
                    .ok_or(Halt::Stuck("no block has this label"))?;
                self.resume(context.reducer.delay(value, env));
            }
            CompKind::Alloc(value) => {
                let cell = context.state.fresh_number();
                Rc::make_mut(&mut self.cells).insert(cell, context.reducer.delay(value, env));
                self.resume(Value::Pointer(cell, [].into_iter().collect()));
            }
            CompKind::Load(pointer) => {
                let pointer = context.reducer.evaluate(pointer, env)?;
                self.resume(self.load(&pointer, context.reducer)?);
            }
            CompKind::Store(pointer, value) => {
                let pointer = context.reducer.evaluate(pointer, env)?;
                self.store(&pointer, context.reducer.delay(value, env), context.reducer)?;
                self.resume(Value::unit());
            }
            CompKind::Any { reads, writes } => self.any(reads, writes, env, context)?,
            CompKind::Spawn(body) => {
                self.resume(context.any(&[]));
                let control = Control::Compute(body, env.clone());
                return Ok(Request::Spawn(Thread { cells: self.cells.clone(), ..Thread::new(control) }));
            }
            // Unseen code performs one of the built-in actions that it may and goes on, or returns.
            CompKind::Unknown(unseen, arguments) => {
                let (subjects, possible) = (context.arguments(arguments, env)?, Vec::from_iter(unseen.may.iter()));
                if !possible.is_empty() && context.choices.pick(2) != 0 {
                    let action = possible[context.choices.pick(possible.len())].into();
                    self.stack = self.stack.with(Frame::Again(comp, env.clone()));
                    return Ok(Request::Act { action, subjects, others: Vec::new() });
                }
                self.resume(context.any(&subjects));
            }
            // The machine has no scheduler for futures: one that is polled runs to its end.
            CompKind::Guess(_, body) | CompKind::Poll { body, .. } => {
                self.control = Control::Compute(body, env.clone())
            }
            CompKind::Interrupt { cause, payload, .. } => {
                if self.is_handled(*cause) && context.choices.pick(2) != 0 {
                    self.interrupt(*cause, context.reducer.delay(payload, env))?;
                } else {
                    self.resume(Value::unit());
                }
            }
            CompKind::Try { body, cleanup } => self.nest(Frame::Cleanup(cleanup, env.clone()), body, env),
            CompKind::Catch(cause, body) => self.nest(Frame::Catch(*cause), body, env),
            CompKind::Stuck => return Err(Halt::Stuck("the program says so")),
        }
        Ok(Request::Nothing)
    }

    fn cell<'v>(&self, pointer: &'v Value<'p>) -> Reduced<(u32, Value<'p>, &'v [Name])> {
        match pointer {
            Value::Pointer(cell, path) if let Some(whole) = self.cells.get(cell) => Ok((*cell, whole.clone(), path)),
            _ => Err(Halt::Stuck("this is not a pointer into the thread's own memory")),
        }
    }

    fn load(&self, pointer: &Value<'p>, reducer: &mut Reducer<'p>) -> Reduced<Value<'p>> {
        let (_, whole, path) = self.cell(pointer)?;
        path.iter().try_fold(whole, |value, name| field(&reducer.force(value)?, *name))
    }

    fn store(&mut self, pointer: &Value<'p>, value: Value<'p>, reducer: &mut Reducer<'p>) -> Reduced<()> {
        let (cell, whole, path) = self.cell(pointer)?;
        Rc::make_mut(&mut self.cells).insert(cell, replaced(whole, path, value, reducer)?);
        Ok(())
    }

    fn any(
        &mut self,
        reads: &'p [Expr],
        writes: &'p [Expr],
        env: &Env<'p>,
        context: &mut Context<'_, 'p>,
    ) -> Reduced<()> {
        let targets = context.arguments(writes, env)?;
        let mut parts = [context.arguments(reads, env)?, targets.clone()].concat();
        for part in &mut parts {
            if let Ok(pointee) = self.load(part, context.reducer) {
                *part = context.reducer.normalise(pointee, false)?;
            }
        }
        for target in &targets {
            if self.cell(target).is_ok() && context.choices.pick(2) == 0 {
                self.store(target, context.any(&parts), context.reducer)?;
            }
        }
        self.resume(context.any(&parts));
        Ok(())
    }
}

fn wrapped<'p>(tag: &str, content: Value<'p>) -> Value<'p> {
    Value::Record(Tag::named(tag), [(Name::index(0), content)].into_iter().collect())
}

/// The body of a `fix`, with its function and its argument bound.
fn unroll<'p>(fix: &'p Comp, env: &Env<'p>, argument: Value<'p>) -> Control<'p> {
    let CompKind::Fix { function, param, body, .. } = &fix.kind else { unreachable!("only a `fix` is recursive") };
    let itself = Value::Recursive(fix, env.clone(), [].into_iter().collect());
    Control::Compute(body, env.with((*function, itself)).with((*param, argument)))
}

fn select<'p>(
    value: &Value<'p>,
    arms: &'p [Arm],
    env: &Env<'p>,
    context: &mut Context<'_, 'p>,
) -> Reduced<Control<'p>> {
    for (position, arm) in arms.iter().enumerate() {
        let last = position + 1 == arms.len();
        let fields = match &arm.pattern {
            Pattern::Record(tag, fields) if context.has(value, Head::Tag(*tag), last)? => fields.as_slice(),
            Pattern::Literal(literal) if context.has(value, Head::Literal(*literal), last)? => &[],
            Pattern::Otherwise => &[],
            _ => continue,
        };
        let bind = |env: Env<'p>, (name, variable): &(Name, Name)| Ok(env.with((*variable, field(value, *name)?)));
        return Ok(Control::Compute(&arm.body, fields.iter().try_fold(env.clone(), bind)?));
    }
    Err(Halt::Stuck("no arm of the `case` matches"))
}

/// The whole, with another value at the end of the path.
fn replaced<'p>(whole: Value<'p>, path: &[Name], part: Value<'p>, reducer: &mut Reducer<'p>) -> Reduced<Value<'p>> {
    let [name, rest @ ..] = path else { return Ok(part) };
    let whole = reducer.force(whole)?;
    let Value::Record(tag, fields) = &whole else { return Err(Halt::Stuck("a field is set of what is not a record")) };
    let inner = ensure_sufficient_stack(|| replaced(field(&whole, *name)?, rest, part, reducer))?;
    let updated = fields.iter().map(|(other, old)| (*other, if other == name { &inner } else { old }.clone()));
    Ok(Value::Record(*tag, updated.collect()))
}
