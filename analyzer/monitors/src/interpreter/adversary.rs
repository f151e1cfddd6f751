//! The type of an adversary, which the kernel's Confine then justifies: the least set of states that is closed under
//! calls of its interface.
//!
//! Where one of those calls back into the adversary, that is typed in the same way, in the state that holds there.

use super::comp::Frame;
use super::depth::MAX_DEPTH;
use super::sharing::left_secrets;
use super::summary::between_calls;
use super::typing::Ending;
use crate::domain::{Outcome, Polling, State, Sym, insert_sorted};
use rustc_hash::FxHashMap;
use sysm_calculus::flow::ANY_PLACE;
use sysm_calculus::{Builtin, DefId, Interruption, Name, Span};
use sysm_kernel::Adversary;

/// An adversary that can bring about more states than this, besides one for each row of a table, is a fault.
const MAX_STATES: usize = 256;

/// A state between two of the adversary's calls.
#[derive(Clone)]
struct Reached {
    state: State,
    /// The position of the call that leaves it.
    cause: Option<usize>,
    /// The interface function whose future waits.
    waiter: Option<DefId>,
}

impl Frame<'_> {
    pub fn any_calls(&mut self, adversary: &Adversary, ending: Ending, start: State) -> Vec<Outcome> {
        let mut reached = vec![Reached { state: start, cause: None, waiter: None }];
        let (mut at, mut panicked) = (0, Vec::new());
        let mut by_row = FxHashMap::from_iter([(reached[0].state.monitor.row, vec![0])]);
        while let Some(before) = reached.get(at).cloned() {
            at += 1;
            for &function in &adversary.interface {
                for how in self.endings(adversary, function) {
                    for after in self.one_call(function, how, &before) {
                        let alike = by_row.entry(after.state.monitor.row).or_default();
                        if !alike.iter().any(|&known| after.adds_nothing_to(&reached[known])) {
                            alike.push(reached.len());
                            reached.push(after);
                        }
                    }
                }
                if ending == Ending::Panic && self.interpreter.may_be_interrupted(function, Interruption::Panic) {
                    panicked.extend(self.one_call(function, Ending::Panic, &before));
                }
            }
            if reached.len() >= MAX_STATES + by_row.len() {
                self.give_up("the adversary can bring about too many states", Span::NOWHERE);
                break;
            }
        }
        reached.into_iter().chain(panicked).map(|it| it.state.with(Sym::unit())).collect()
    }

    /// The ways in which a call can end, and the adversary go on.
    fn endings(&self, adversary: &Adversary, function: DefId) -> Vec<Ending> {
        let effects = self.interpreter.callee(function).effects();
        let can = |cause| effects.relevance.may_fail() && effects.interruption(cause).is_some();
        let leaves_harm = !self.form.only_improves();
        let endings = [
            (Ending::Return, true),
            (Ending::Cancel, can(Interruption::Await) && (leaves_harm || effects.may_break_in_cleanup)),
            (Ending::Panic, can(Interruption::Panic) && leaves_harm && adversary.outlives_panics),
            (Ending::Suspend, can(Interruption::Await) && leaves_harm && adversary.interleaves),
        ];
        endings.into_iter().filter_map(|(ending, applies)| applies.then_some(ending)).collect()
    }

    fn one_call(&mut self, function: DefId, ending: Ending, before: &Reached) -> Vec<Reached> {
        let (first, polarity, mut start) = (self.typing.calls.len(), self.form.polarity(), before.state.clone());
        if ending == Ending::Suspend && !start.monitor.polling.waits() {
            start.monitor.polling = Polling::Starting;
        }
        let (mut ends, age) = self.call_with_any_arguments(function, ending, &start);
        // A function that only moves a secret about has not told the monitor where else it may be.
        if !self.interpreter.matters(function) {
            let aliased = |end: &Outcome| {
                Some(self.with_aliases(&left_secrets(&end.state, age), &end.state)?.0.with(end.value.clone()))
            };
            ends.extend(Vec::from_iter(ends.iter().filter_map(aliased)));
        }
        let cause = Some(first).filter(|first| *first < self.typing.calls.len());
        let mut reached = Vec::new();
        for end in
            ends.into_iter().filter(|it| ending != Ending::Suspend || it.state.monitor.polling != Polling::Starting)
        {
            let mut after = Reached { state: between_calls(&before.state, &end.state, polarity), cause, ..*before };
            after.state.monitor.polling = end.state.monitor.polling;
            self.leave_secrets(&left_secrets(&end.state, age), &mut after.state);
            if end.state.holds_secret(&end.value) {
                self.tell_adversary_secret(&mut after.state);
            }
            if ending == Ending::Suspend {
                after.state.monitor.doubt.get_or_insert(Name::new("untrusted code may call while a future waits"));
                after.state.start_waiting(polarity, self.interpreter.callee(function).effects().may_break);
                after.waiter =
                    before.waiter.filter(|it| self.interpreter.callee(*it).effects().may_break).or(Some(function));
            }
            match after.waiter.filter(|_| after.state.is_disturbed(polarity)) {
                Some(waiter) => {
                    after.state.monitor.polling = Polling::Resumed;
                    self.call_with_any_arguments(waiter, Ending::Return, &after.state);
                }
                None => reached.push(after),
            }
        }
        self.typing.calls[first..].iter_mut().for_each(|call| call.after = before.cause);
        reached
    }

    /// Also gives the number of the first symbol that is younger than the arguments.
    fn call_with_any_arguments(&mut self, function: DefId, ending: Ending, state: &State) -> (Vec<Outcome>, u32) {
        let arguments = self.interpreter.arguments(function, state, &self.symbols);
        // One that cannot fail may still copy a secret from one place to another.
        let depth = if state.monitor.has_secrets { MAX_DEPTH } else { self.interpreter.first_depth(function) };
        let age = self.symbols.next.get();
        (self.instance(function, ending, &arguments, Span::NOWHERE, state, depth), age)
    }

    /// An adversary that has a secret can pass it to any interface function. Where giving it one is itself a breach,
    /// that is the only finding.
    pub(super) fn tell_adversary_secret(&self, state: &mut State) {
        if !self.form.can_break_on(Builtin::Untrusted.into()) {
            insert_sorted(&mut state.monitor.secret_fields, Name::new(ANY_PLACE));
            state.monitor.has_secrets = true;
            state.monitor.doubt.get_or_insert(Name::new("untrusted code may pass on a secret that it was given"));
        }
    }
}

impl Reached {
    /// A state in doubt adds nothing to the same state, in doubt or not.
    fn adds_nothing_to(&self, known: &Reached) -> bool {
        let mut state = self.state.clone();
        if state.monitor.doubt.is_some() {
            state.monitor.doubt = known.state.monitor.doubt;
        }
        state == known.state && self.waiter == known.waiter
    }
}
