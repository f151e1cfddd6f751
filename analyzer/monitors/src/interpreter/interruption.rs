//! The typing rules for code that is left half way: by a panic, or as a future that is dropped or passed over.
//!
//! A definition has a goal for each [`Ending`]. Those other than `Return` are asked for only where something goes on
//! after them, or where a drop on the way out can fail.
//!
//! ```ignore
//! let _ = catch_unwind(|| { begin(); post(rows[at]); commit() });  // may go on with the transaction open
//! let _ = timeout(limit, transfer()).await;                        // so may this
//! ```

use super::Ending;
use super::comp::Frame;
use super::effects::Certainty;
use crate::domain::{Head, Outcome, Polling, State, Sym, SymKind};
use sysm_calculus::outline::callees_of;
use sysm_calculus::{Comp, DefId, Expr, Interruption, Name, Span, Tag};

/// What a future that was left half way is replaced with. To poll it again adds nothing to running it in one piece.
const LEFT: &str = "left half way";

/// Gathers the states in which what is typed under it ends in one way.
pub struct Handler {
    ending: Ending,
    /// How many variables outlive the interruption.
    variables: usize,
    /// Whether callees are followed to where they end. Otherwise they are taken to have changed only memory.
    is_exact: bool,
    caught: Vec<Outcome>,
}

fn cause_of(ending: Ending) -> Interruption {
    if ending == Ending::Panic { Interruption::Panic } else { Interruption::Await }
}

fn record(tag: &str, content: Option<Sym>) -> Sym {
    Sym::new(SymKind::Record(Tag::named(tag), content.into_iter().map(|it| (Name::index(0), it)).collect()))
}

impl Frame<'_> {
    /// The outcomes of `run`, and those in which it has this other ending.
    pub fn handling<T>(
        &mut self,
        ending: Option<Ending>,
        is_exact: bool,
        run: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Outcome>) {
        let Some(ending) = ending else { return (run(self), Vec::new()) };
        self.handlers.push(Handler { ending, variables: self.scope.len(), is_exact, caught: Vec::new() });
        let returned = run(self);
        let at = self.handlers.iter().rposition(|handler| handler.ending == ending);
        let caught = at.map(|at| self.handlers.remove(at).caught).unwrap_or_default();
        (returned, self.merge(caught))
    }

    /// Only the outcomes that have this ending.
    pub fn ending_in(&mut self, ending: Ending, run: impl FnOnce(&mut Self) -> Vec<Outcome>) -> Vec<Outcome> {
        let (returned, caught) = self.handling(Some(ending).filter(|it| *it != Ending::Return), true, run);
        if ending == Ending::Return { returned } else { caught }
    }

    fn handler(&self, ending: Ending) -> Option<&Handler> {
        self.handlers.iter().rev().find(|handler| handler.ending == ending)
    }

    fn raise(&mut self, ending: Ending, mut outcome: Outcome, doubt: Option<Name>) {
        if let Some(handler) = self.handlers.iter_mut().rev().find(|handler| handler.ending == ending) {
            outcome.state.env.truncate(handler.variables);
            outcome.state.monitor.doubt = outcome.state.monitor.doubt.or(self.guess).or(doubt);
            if !handler.caught.contains(&outcome) {
                handler.caught.push(outcome);
            }
        }
    }

    /// The endings of this cause that a handler waits for.
    fn wanted(&self, cause: Interruption) -> Vec<Ending> {
        let is_aborted =
            || cause == Interruption::Panic && !self.interpreter.callee(self.typing.goal.def()).propagates(cause);
        if self.handlers.is_empty() || is_aborted() {
            return Vec::new();
        }
        let all = [Ending::Panic, Ending::Cancel, Ending::Suspend].into_iter();
        all.filter(|ending| cause_of(*ending) == cause && self.handler(*ending).is_some()).collect()
    }

    pub fn interrupt(&mut self, cause: Interruption, state: &State, payload: &Sym, doubt: Option<Name>) {
        for ending in self.wanted(cause) {
            self.raise(ending, state.clone().with(payload.clone()), doubt);
        }
    }

    /// What comes of a call that goes on with a future which was left half way, if this is one.
    pub fn continued(&mut self, def: DefId, arguments: &[Sym], span: Span, state: &State) -> Option<Vec<Outcome>> {
        self.interpreter.callee(def).effects().interruption(Interruption::Await)?;
        let is_left = state.head(arguments.first()?) == Some(Head::Tag(Tag::named(LEFT)));
        is_left.then(|| if state.is_disturbed(self.form.polarity()) { self.resumed(span) } else { Vec::new() })
    }

    /// Gives the handlers the ways in which a call can be left half way.
    pub fn interruptions_of(&mut self, def: DefId, arguments: &[Sym], span: Span, state: &State) {
        for cause in Interruption::ALL {
            for ending in self.wanted(cause) {
                let effects = self.interpreter.callee(def).effects();
                let Some(certainty) = effects.interruption(cause) else { break };
                let is_exact = self.handler(ending).is_some_and(|handler| handler.is_exact);
                // Where a heavy callee ends says little, unless it can move the monitor.
                let tells_little = ending == Ending::Panic
                    && self.form.only_improves()
                    && !effects.may_move
                    && !self.interpreter.is_light(def);
                let outcomes = match is_exact && !tells_little {
                    true => self.aside(|frame| frame.app_ending(def, ending, arguments, span, state)),
                    false => vec![self.silent(arguments, state.clone())],
                };
                let doubt = if let Certainty::Doubtful(reason) = certainty { Some(reason) } else { None };
                outcomes.into_iter().for_each(|outcome| self.raise(ending, outcome, doubt));
            }
        }
    }

    fn aside<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        if std::mem::replace(&mut self.is_aside, true) {
            return run(self);
        }
        std::mem::swap(&mut self.typing, &mut self.aside);
        let result = run(self);
        std::mem::swap(&mut self.typing, &mut self.aside);
        self.typing.steps += std::mem::take(&mut self.aside.steps);
        self.is_aside = false;
        result
    }

    /// Whether a computation's callees may fail at all, and whether code that was seen may.
    fn may_fail(&self, comp: &Comp) -> (bool, bool) {
        let (callees, acts) = callees_of(comp);
        let effects = callees.into_iter().map(|def| self.interpreter.callee(def).effects());
        effects.filter(|it| it.can_have_fault()).fold((acts, acts), |(_, seen), it| (true, seen || it.may_break))
    }

    pub fn try_(&mut self, body: &Comp, cleanup: &Comp, states: Vec<State>) -> Vec<Outcome> {
        let (may_fail, may_break) = self.may_fail(cleanup);
        let is_exact = |ending| self.handler(ending).is_some_and(|it| it.is_exact) || !self.form.only_improves();
        let (panics_exactly, cancels_exactly) = (is_exact(Ending::Panic) || may_break, is_exact(Ending::Cancel));
        let panic = (may_fail || self.handler(Ending::Panic).is_some()).then_some(Ending::Panic);
        // A cleanup that only unseen code makes fail is not worth a search for who can drop the future.
        let cancel = (may_fail && !may_break || self.handler(Ending::Cancel).is_some()).then_some(Ending::Cancel);
        let ((returned, cancelled), panicked) = self.handling(panic, panics_exactly, |frame| {
            frame.handling(cancel, cancels_exactly, |frame| frame.comp(body, states))
        });
        for (ending, caught) in [(Ending::Panic, panicked), (Ending::Cancel, cancelled)] {
            for Outcome { state, value } in caught {
                // A panic in a cleanup aborts.
                let handlers = std::mem::take(&mut self.handlers);
                let cleaned = self.aside(|frame| frame.comp(cleanup, vec![state]));
                self.handlers = handlers;
                cleaned.into_iter().for_each(|it| self.raise(ending, it.state.with(value.clone()), None));
            }
        }
        returned
    }

    pub fn catch(&mut self, cause: Interruption, body: &Comp, states: Vec<State>) -> Vec<Outcome> {
        let (returned, caught) = match cause {
            Interruption::Panic => self.handling(Some(Ending::Panic), true, |frame| frame.comp(body, states)),
            Interruption::Await => {
                // Those further out can drop the future too, so it is typed for them as well.
                (self.comp(body, states.clone()), self.only(Ending::Cancel, body, states))
            }
        };
        let wrap = |tag| move |it: Outcome| it.state.with(record(tag, Some(it.value)));
        returned.into_iter().map(wrap("Ok")).chain(caught.into_iter().map(wrap("Err"))).collect()
    }

    /// The outcomes of a computation that have this ending. No other handler hears of it.
    fn only(&mut self, ending: Ending, body: &Comp, states: Vec<State>) -> Vec<Outcome> {
        let breaks_when_dropped = |def: &DefId| self.interpreter.callee(*def).effects().may_break_in_cleanup;
        let (callees, acts) = callees_of(body);
        let is_exact = self.form.guards().is_some()
            || self.form.can_be_disturbed()
            || acts
            || callees.iter().any(breaks_when_dropped);
        let handlers = std::mem::take(&mut self.handlers);
        let (_, caught) = self.aside(|frame| frame.handling(Some(ending), is_exact, |frame| frame.comp(body, states)));
        self.handlers = handlers;
        caught
    }

    pub fn poll(&mut self, future: &Expr, may_drop: bool, body: &Comp, span: Span, mut state: State) -> Vec<Outcome> {
        let (pointer, left, polarity) = (self.value(future, &state), record(LEFT, None), self.form.polarity());
        if state.is_disturbed(polarity) {
            return self.resumed(span);
        }
        let (content, is_left) = (state.load(&pointer, &self.symbols), Head::Tag(Tag::named(LEFT)));
        if state.options(&content).contains(&left) && !state.assume(&content, is_left, false) {
            return Vec::new();
        }
        // To wait is to return `Pending`, so those further out hear only of panics.
        let waits = Vec::from_iter(self.handlers.extract_if(.., |handler| handler.ending != Ending::Panic));
        let mut outcomes = self.comp(body, vec![state.clone()]);
        self.handlers.extend(waits);

        let is_own = matches!(pointer.root().kind(), SymKind::Cell(_));
        let cancelled = if may_drop { self.only(Ending::Cancel, body, vec![state.clone()]) } else { Vec::new() };
        let mut halves = Vec::from_iter(cancelled.into_iter().map(|it| (it.state, false)));
        if self.form.can_be_disturbed() {
            let mut start = state.clone();
            if !start.monitor.polling.waits() {
                // A secret can move with no step that the monitor sees.
                start.monitor.polling =
                    if self.form.sources().is_some() { Polling::Started } else { Polling::Starting };
            }
            let waiting = self.only(Ending::Suspend, body, vec![start]).into_iter().map(|it| (it.state, true));
            halves.extend(waiting.filter(|(state, _)| state.monitor.polling != Polling::Starting));
        }
        for (mut half, waits) in halves {
            if waits || half.monitor != state.monitor {
                half.store(&pointer, &left, &self.symbols);
                if may_drop {
                    half.monitor.doubt.get_or_insert(Name::new("a future that is polled by hand may be left half way"));
                }
            }
            if waits {
                half.start_waiting(polarity, self.may_fail(body).0);
                self.owns_waiting |= is_own;
            }
            outcomes.push(half.with(record("Pending", None)));
        }
        outcomes
    }

    /// The rest of a future that was disturbed as it waited.
    pub fn resumed(&mut self, span: Span) -> Vec<Outcome> {
        self.give_up("while a future waits, other code can change what it relies on", span);
        Vec::new()
    }
}
