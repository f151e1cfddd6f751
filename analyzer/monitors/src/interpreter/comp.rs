//! The typing rules for computations, run forwards: from what holds before one to what holds after it.
//!
//! Each gives the partial correctness assertion as its result, and records a [`Fault`] where the invariant assertion
//! fails. So what happens on a path that never returns counts as much as any other.

use super::effects::Relevance;
use super::interruption::Handler;
use super::loops::Seeds;
use super::{Cause, Ending, Fault, Interpreter, Oracle, Typing};
use crate::domain::{Head, Outcome, Polling, State, Sym, SymKind, Symbols, merge};
use crate::{Breach, Form};
use sysm_calculus::{
    Action, Arm, Builtin, Comp, CompKind, Expr, Interruption, Name, Pattern, Span, Unseen, ensure_sufficient_stack,
    walk,
};

/// One typing gives up after this many steps, counting each path.
const MAX_STEPS: usize = 2_000_000;

/// The typing of one goal, while it is being made.
pub struct Frame<'d> {
    pub interpreter: &'d Interpreter<'d>,
    pub form: &'d dyn Form,
    pub oracle: &'d mut dyn Oracle,
    pub symbols: Symbols,
    pub depth: u8,
    /// The names of the variables whose values each state holds.
    pub scope: Vec<Name>,
    pub blocks: Vec<OpenBlock>,
    pub seeds: Seeds,
    /// The handlers of interruptions around what is being typed, outermost first.
    pub handlers: Vec<Handler>,
    /// Whether a future in the definition's own memory has been left waiting.
    pub owns_waiting: bool,
    pub guess: Option<Name>,
    pub typing: Typing,
    /// The calls and faults of paths that are left half way. They are listed last, so that a finding shows an ordinary
    /// path if there is one.
    pub aside: Typing,
    /// Whether `typing` and `aside` have changed places.
    pub is_aside: bool,
}

pub struct OpenBlock {
    label: Name,
    variables: usize,
    pub exits: Vec<Outcome>,
}

impl Frame<'_> {
    pub fn comp(&mut self, comp: &Comp, states: Vec<State>) -> Vec<Outcome> {
        self.typing.steps += states.len();
        if self.typing.steps > MAX_STEPS {
            self.give_up("the function has too many paths to follow", Span::NOWHERE);
        }
        if states.is_empty() || self.typing.steps > MAX_STEPS {
            return Vec::new();
        }
        ensure_sufficient_stack(|| match &comp.kind {
            CompKind::Seq(steps, last) => self.seq(steps, last, states),
            CompKind::If(condition, then, otherwise) => self.if_(condition, [then, otherwise], comp.span, states),
            CompKind::Case(scrutinee, arms) => self.case(scrutinee, arms, comp.span, states),
            CompKind::Try { body, cleanup } => self.try_(body, cleanup, states),
            CompKind::Catch(cause, body) => self.catch(*cause, body, states),
            CompKind::Block(label, body) => self.block(*label, body, states),
            _ => {
                let outcomes = self.each(states, |frame, state| match comp.kind {
                    CompKind::Run(_) | CompKind::Store(..) | CompKind::Any { .. } | CompKind::Unknown(..) => {
                        frame.storing(comp.span, state, |frame, state| frame.simple(comp, state))
                    }
                    _ => frame.simple(comp, state),
                });
                self.merge(outcomes)
            }
        })
    }

    /// The items are paths that exclude each other, so they share the numbers of new symbols and merge well later.
    pub fn each<T>(&mut self, items: Vec<T>, mut follow: impl FnMut(&mut Self, T) -> Vec<Outcome>) -> Vec<Outcome> {
        let (first, mut outcomes) = (self.symbols.next.get(), Vec::new());
        let mut end = first;
        for item in items {
            self.symbols.next.set(first);
            outcomes.extend(follow(self, item));
            end = end.max(self.symbols.next.get());
        }
        self.symbols.next.set(end);
        outcomes
    }

    pub fn merge(&self, outcomes: Vec<Outcome>) -> Vec<Outcome> {
        merge(outcomes, self.form.polarity(), &self.symbols)
    }

    fn simple(&mut self, comp: &Comp, mut state: State) -> Vec<Outcome> {
        let value = match &comp.kind {
            CompKind::Act { action, subjects, others } => return self.act(*action, subjects, others, comp.span, state),
            CompKind::Ret(expr) => self.ret(expr, &mut state),
            CompKind::Run(expr) => return self.seq_e(expr, comp.span, state),
            CompKind::Loop(body) => return self.fix(body, comp.span, state),
            CompKind::Exit(label, expr) => return self.exit(*label, expr, state),
            CompKind::Alloc(expr) => {
                let (cell, content) = (Sym::new(SymKind::Cell(self.symbols.id())), self.ret(expr, &mut state));
                state.memory.cells.push((cell.clone(), content));
                cell
            }
            CompKind::Load(pointer) => state.load(&self.value(pointer, &state), &self.symbols),
            CompKind::Store(pointer, value) => {
                let (pointer, value) = (self.value(pointer, &state), self.value(value, &state));
                state.store(&pointer, &value, &self.symbols);
                Sym::unit()
            }
            CompKind::Any { reads, writes } => {
                let (reads, writes) = (self.values(reads, &state), self.values(writes, &state));
                self.anything(&reads, &writes, &mut state)
            }
            CompKind::Unknown(_, arguments) if self.interpreter.ignores_unseen => {
                let arguments = self.values(arguments, &state);
                self.anything(&[], &arguments, &mut state)
            }
            CompKind::Unknown(unseen, arguments) => {
                let arguments = self.values(arguments, &state);
                let value = self.unknown(unseen, &arguments, comp.span, &mut state);
                if unseen.may.contains(Builtin::Panic) {
                    self.interrupt(Interruption::Panic, &state, &value, Some(unseen.reason));
                }
                value
            }
            CompKind::Interrupt { cause, payload, doubt } => {
                let payload = self.value(payload, &state);
                self.interrupt(*cause, &state, &payload, *doubt);
                Sym::unit()
            }
            CompKind::Poll { future, may_drop, body } => return self.poll(future, *may_drop, body, comp.span, state),
            CompKind::Spawn(body) => return self.spawn(body, state),
            CompKind::Guess(reason, body) => return self.guess(*reason, body, state),
            CompKind::Stuck => return Vec::new(),
            _ => {
                self.give_up("a nested recursive function was not lifted", comp.span);
                return Vec::new();
            }
        };
        vec![state.with(value)]
    }

    fn act(
        &mut self,
        action: Action,
        subjects: &[Expr],
        others: &[Expr],
        span: Span,
        mut state: State,
    ) -> Vec<Outcome> {
        let (subjects, others) = (self.values(subjects, &state), self.values(others, &state));
        if self.form.alphabet().iter().any(|set| set.contains(action)) {
            state.monitor.polling = state.monitor.polling.after_step(self.form.revokes(action));
            if !self.typing.acts.contains(&(action, span)) {
                self.typing.acts.push((action, span));
            }
        }
        if let Some(breach) = self.form.step(&mut state, action, &subjects, &others) {
            let own = if let Breach::Doubtful(reason) = breach { Some(reason) } else { None };
            self.fault(Fault {
                span,
                cause: Cause::Breaks(action, breach),
                doubt: self.guess.or(state.monitor.doubt).or(own),
            });
        }
        if self.form.guards_are_permanent() && state.monitor.holds_for_all {
            self.typing.stops_at_guard = true;
            return Vec::new();
        }
        let result = match self.form.sources() {
            Some(source) if source.contains(action) => self.symbols.fresh(true, Vec::new()),
            _ => state.computed_from(subjects.iter().chain(&others), &self.symbols),
        };
        vec![state.with(result)]
    }

    fn ret(&mut self, expr: &Expr, state: &mut State) -> Sym {
        let value = self.value(expr, state);
        state.bounded(value, &self.symbols)
    }

    pub fn leave(&mut self, variables: usize, mut outcomes: Vec<Outcome>) -> Vec<Outcome> {
        self.scope.truncate(variables);
        outcomes.iter_mut().for_each(|outcome| outcome.state.env.truncate(variables));
        outcomes
    }

    fn if_(&mut self, condition: &Expr, branches: [&Comp; 2], span: Span, states: Vec<State>) -> Vec<Outcome> {
        let mut entering = [Vec::new(), Vec::new()];
        for state in states {
            let test = self.value(condition, &state);
            for ((mut state, truth), entering) in [(state.clone(), true), (state, false)].into_iter().zip(&mut entering)
            {
                if self.enter(&mut state, &test, Head::bool(truth), span) {
                    entering.push(state);
                }
            }
        }
        let outcomes =
            branches.into_iter().zip(entering).flat_map(|(branch, states)| self.comp(branch, states)).collect();
        self.merge(outcomes)
    }

    /// Learns the outcome of a test, and what it identifies.
    fn enter(&mut self, state: &mut State, test: &Sym, head: Head, span: Span) -> bool {
        if let Head::Literal(sysm_calculus::Literal::Bool(truth)) = head
            && self.form.reads_digests()
            && self.symbols.follows_origins
            && let Some((left, right)) = state.equalities(test, truth)
            && let Some(is_constant) = self.form.observe_equal(state, &left, &right)
        {
            if self.guess.is_some() {
                state.monitor.doubt = self.guess;
            }
            if !self.typing.digests.contains(&(span, is_constant)) {
                self.typing.digests.push((span, is_constant));
            }
        }
        state.assume(test, head, true)
    }

    /// If, with more branches. A value that no arm fits may be one that was seen at another type, so it takes them all.
    fn case(&mut self, scrutinee: &Expr, arms: &[Arm], span: Span, states: Vec<State>) -> Vec<Outcome> {
        let mut entering: Vec<Vec<State>> = vec![Vec::new(); arms.len()];
        for state in states {
            let value = self.value(scrutinee, &state);
            let heads: Vec<Option<Head>> = arms.iter().map(|arm| tested(&arm.pattern)).collect();
            let fits =
                |option: &Sym| option.head().is_none() || heads.contains(&None) || heads.contains(&option.head());
            let is_foreign = !state.options(&value).iter().all(fits);
            let mut rest = Some(state);
            for ((arm, head), entering) in arms.iter().zip(heads).zip(&mut entering) {
                let Some(mut state) = rest.clone() else { break };
                if let Some(head) = head.filter(|_| !is_foreign) {
                    rest = rest.and_then(|mut rest| rest.assume(&value, head, false).then_some(rest));
                    if !self.enter(&mut state, &value, head, span) {
                        continue;
                    }
                } else if !is_foreign {
                    rest = None;
                }
                if let Pattern::Record(_, fields) = &arm.pattern {
                    let record = state.resolve(&value);
                    state.env.extend(fields.iter().map(|(field, _)| record.field(*field)));
                }
                entering.push(state);
            }
        }
        let (outer, mut outcomes) = (self.scope.len(), Vec::new());
        for (arm, states) in arms.iter().zip(entering) {
            self.scope.extend(walk::bound_by(&arm.pattern));
            let ended = self.comp(&arm.body, states);
            outcomes.extend(self.leave(outer, ended));
        }
        self.merge(outcomes)
    }

    fn block(&mut self, label: Name, body: &Comp, states: Vec<State>) -> Vec<Outcome> {
        self.blocks.push(OpenBlock { label, variables: self.scope.len(), exits: Vec::new() });
        let mut outcomes = self.comp(body, states);
        outcomes.extend(self.blocks.pop().into_iter().flat_map(|block| block.exits));
        self.merge(outcomes)
    }

    fn exit(&mut self, label: Name, expr: &Expr, mut state: State) -> Vec<Outcome> {
        let value = self.ret(expr, &mut state);
        match self.blocks.iter_mut().rev().find(|block| block.label == label) {
            Some(block) => {
                state.env.truncate(block.variables);
                block.exits.push(state.with(value));
            }
            None => self.give_up("an exit has no block", Span::NOWHERE),
        }
        Vec::new()
    }

    /// The new thread has a monitor of its own. Only what it does to memory comes back.
    fn spawn(&mut self, body: &Comp, mut state: State) -> Vec<Outcome> {
        let forked = State { monitor: self.form.spawned(&state.monitor), ..state.clone() };
        let outer = (std::mem::take(&mut self.blocks), std::mem::take(&mut self.handlers));
        // Whoever joins the thread gets the payload of its panic.
        let wanted = self.form.sources().map(|_| Ending::Panic);
        let (mut ends, panicked) = self.handling(wanted, true, |frame| frame.comp(body, vec![forked]));
        ends.extend(panicked);
        (self.blocks, self.handlers) = outer;
        let captured = self.captured(body, &state);
        let is_new = |end: &Outcome, value| end.state.holds_secret(value) && !state.holds_secret(value);
        let leaked: Vec<Sym> =
            captured.iter().filter(|value| ends.iter().any(|end| is_new(end, value))).cloned().collect();
        let is_secret = ends.iter().any(|end| end.state.holds_secret(&end.value));
        state.monitor.has_secrets |= is_secret;
        let statics = ends.iter().flat_map(|end| &end.state.tainted).filter(|taint| taint.is_global());
        statics.chain(&leaked).for_each(|value| state.taint(value));
        // The thread may move a secret from any cell that it holds to any other.
        let held = captured.iter().filter(|_| state.monitor.follows_secrets).flat_map(|value| state.leaves(value));
        let source = self.symbols.fresh(!leaked.is_empty(), held.collect());
        captured.iter().for_each(|value| state.clobber(value, &source, &self.symbols));
        let result =
            state.computed_from(captured.iter().chain([&self.symbols.fresh(is_secret, Vec::new())]), &self.symbols);
        if state.monitor.follows_secrets && self.interpreter.may_fail(self.typing.goal.def()) {
            state.share(&captured, &result, "a secret is put in a cell that a running thread holds", &self.symbols);
        }
        vec![state.with(result)]
    }

    /// A guess may be right or wrong. What depends on which is in doubt.
    fn guess(&mut self, reason: Name, body: &Comp, mut state: State) -> Vec<Outcome> {
        let outer = self.guess.replace(reason);
        let before = state.monitor.clone();
        let mut outcomes = self.comp(body, vec![state.clone()]);
        self.guess = outer;
        let moved = outcomes.iter().any(|outcome| outcome.state.monitor != before);
        let may_guard = self.may_guard(body);
        let captured = self.captured(body, &state);
        let skipped = self.anything(&[], &captured, &mut state);
        outcomes.retain(|outcome| outcome.state.monitor != before || outcome.state.monitor.has_secrets);
        outcomes.push(state.with(skipped));
        // A guess at a value alone moves no monitor, but what is later stored through that value may.
        let is_value = before.follows_secrets && matches!(body.kind, CompKind::Any { .. });
        if moved || may_guard || is_value {
            outcomes
                .iter_mut()
                .for_each(|outcome| outcome.state.monitor.doubt = outcome.state.monitor.doubt.or(Some(reason)));
        }
        outcomes
    }

    /// Whether a computation is the success of a guard, or calls a definition that can do nothing but pass guards.
    fn may_guard(&self, comp: &Comp) -> bool {
        let Some(guards) = self.form.guards() else { return false };
        let mut found = false;
        walk::Node::Comp(comp).walk(&mut |node, _| {
            found |= match node {
                walk::Node::Comp(Comp { kind: CompKind::Act { action, .. }, .. }) => guards.contains(*action),
                walk::Node::Expr(Expr::Def(def)) => {
                    self.interpreter.callee(*def).effects().relevance == Relevance::OnlyGuards
                }
                _ => false,
            };
        });
        found
    }

    fn captured(&mut self, body: &Comp, state: &State) -> Vec<Sym> {
        walk::Node::Comp(body).free_variables().into_iter().map(|name| self.value(&Expr::Var(name), state)).collect()
    }

    pub fn anything(&mut self, reads: &[Sym], writes: &[Sym], state: &mut State) -> Sym {
        let result = state.computed_from(reads.iter().chain(writes), &self.symbols);
        writes.iter().for_each(|written| state.clobber(written, &result, &self.symbols));
        result
    }

    pub fn unknown(&mut self, unseen: &Unseen, arguments: &[Sym], span: Span, state: &mut State) -> Sym {
        if state.monitor.polling != Polling::Alone && self.form.alphabet().iter().any(|it| it.within_reach_of(unseen)) {
            state.monitor.polling = state.monitor.polling.after_step(true);
        }
        if self.form.step_unseen(state, unseen, arguments) {
            self.fault(Fault { span, cause: Cause::Unseen(unseen.reason), doubt: self.guess });
        }
        self.anything(&[], arguments, state)
    }

    pub fn give_up(&mut self, reason: &str, span: Span) {
        self.fault(Fault { span, cause: Cause::Unseen(Name::new(reason)), doubt: None });
    }

    fn fault(&mut self, fault: Fault) {
        self.typing.has_failed = true;
        if !self.typing.faults.contains(&fault) {
            self.typing.faults.push(fault);
        }
    }
}

fn tested(pattern: &Pattern) -> Option<Head> {
    match pattern {
        Pattern::Record(tag, _) => Some(Head::Tag(*tag)),
        Pattern::Literal(literal) => Some(Head::Literal(*literal)),
        Pattern::Otherwise => None,
    }
}
