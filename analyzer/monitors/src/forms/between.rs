//! `never = ACTION` with `between = [OPEN, CLOSE]`: the action does not happen while anything is open.
//!
//! ```ignore
//! let held = state.lock();  // never = "untrusted", between = ["lock", "unlock"]
//! plugin.run();             // a breach, since `held` has not been dropped
//! ```

use crate::domain::{State, Sym, SymKind, insert_sorted};
use crate::form::{Breach, ControlState, Form, UnseenEffect, Violation, Wording};
use crate::{Actions, formula::*};
use sysm_calculus::logic::{Comparison, Formula, Slot};
use sysm_calculus::primitive::{HOLDS, RELEASES};
use sysm_calculus::{Action, Builtin, Expr, Literal, Name, SHARED, Tag, Unseen};

/// The tag around an open subject that is the second hold of a lock. The third has two.
const AGAIN: &str = "held again";
const MAX_HOLDS: usize = 3;

/// One step is judged, then closes, then opens.
#[derive(Clone, Debug)]
pub struct Between {
    pub action: Actions,
    pub open: Actions,
    pub close: Actions,
}

impl Between {
    /// A collection stands in for the locks whose guards it owns, since a loop can take any number of them.
    fn follow_guards(&self, state: &mut State, action: Name, subjects: &[Sym]) {
        let (Some(collection), unlock) = (subjects.last(), Builtin::Unlock.into()) else { return };
        if !self.open.contains(Builtin::Lock.into()) || !self.close.contains(unlock) {
            return;
        }
        let mut holder = state.resolve(collection);
        if let SymKind::Updated(base, _) = holder.kind().clone() {
            holder = base;
        }
        let (before, without_subject) = (state.monitor.subjects.len(), state.monitor.holds_without_subject);
        close(state, unlock, std::slice::from_ref(if action == HOLDS { &subjects[0] } else { &holder }));
        state.monitor.holds_without_subject = without_subject;
        if action == HOLDS && state.monitor.subjects.len() < before {
            open(state, holder, false);
        }
    }
}

impl Form for Between {
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula {
        let [action, open, close] = &[&self.action, &self.open, &self.close].map(shown);
        let gathered = || vec![Slot::Gathered(var("xs"))];
        let closes = does_with(close, "i", "w", Vec::new())
            .or(does_with(close, "i", "w", gathered()))
            .or(does(close, "i", "w").and(Formula::Compare(Comparison::Equal, var("xs"), Expr::UNIT)));
        let follows = does(action, "i", "u").and(does_with(open, "i", "v", gathered())).and(before("v", "u"));
        all("i u v xs", follows.implies(some("w", closes.and(before("v", "w")).and(before("w", "u")))))
    }

    fn alphabet(&self) -> Vec<&Actions> {
        vec![&self.action, &self.open, &self.close]
    }

    fn can_break_on(&self, action: Action) -> bool {
        self.action.contains(action)
    }

    fn step(&self, state: &mut State, action: Action, subjects: &[Sym], others: &[Sym]) -> Option<Breach> {
        let breach = (self.action.contains(action) && state.monitor.is_open()).then_some(Breach::Action);
        if let Action::Named(name) = action
            && (name == HOLDS || name == RELEASES)
        {
            self.follow_guards(state, name, subjects);
        }
        if self.close.contains(action) {
            close(state, action, subjects);
        }
        if self.open.contains(action) {
            state.monitor.holds_without_subject |= subjects.is_empty();
            if let Some(subject) = jointly(state, subjects) {
                let mark = SymKind::Literal(Literal::Text(SHARED.into()));
                open(state, subject, action == Builtin::Lock.into() && others.iter().any(|it| *it.kind() == mark));
            }
        }
        breach
    }

    fn step_unseen(&self, State { monitor, .. }: &mut State, unseen: &Unseen, _: &[Sym]) -> bool {
        if self.open.within_reach_of(unseen) && !monitor.holds_for_all {
            if !monitor.is_open() {
                monitor.doubt.get_or_insert(unseen.reason);
            }
            monitor.holds_for_all = true;
        }
        self.action.within_reach_of(unseen) && monitor.is_open()
    }

    fn unseen_effect(&self, unseen: &Unseen) -> Option<UnseenEffect> {
        let [may_break, may_open] = [&self.action, &self.open].map(|set| set.within_reach_of(unseen));
        Some(UnseenEffect { may_break, may_open })
    }

    fn statement(&self) -> String {
        format!("never `{}` between `{}` and `{}`", self.action.label, self.open.label, self.close.label)
    }

    fn wording(&self, violation: &Violation<'_>) -> Wording {
        let (open, close) = (&self.open.label, &self.close.label);
        let help =
            format!("make sure that `{close}` comes first, on every path and before untrusted code gets control");
        violation.wording(&format!(" after `{open}` and before `{close}`"), help)
    }

    fn state_name(&self, control: ControlState) -> Option<String> {
        control.either("open", "closed")
    }
}

/// An action's subjects as one value.
fn jointly(state: &State, subjects: &[Sym]) -> Option<Sym> {
    match subjects {
        [] => None,
        [only] => Some(state.resolve(only)),
        _ => {
            let fields = subjects.iter().enumerate().map(|(at, subject)| (Name::index(at), state.resolve(subject)));
            Some(Sym::new(SymKind::Record(Tag::Tuple, fields.collect())))
        }
    }
}

/// A shared lock can be held several times over, and each holder needs an unlock of its own.
fn open(state: &mut State, mut subject: Sym, is_shared: bool) {
    let holds = if is_shared { holds_of(state, &subject) } else { 0 };
    if holds >= MAX_HOLDS {
        state.monitor.holds_for_all = true;
        state.monitor.doubt.get_or_insert(Name::new("a lock may be held more times over than are counted"));
        return;
    }
    for _ in 0..holds {
        subject = Sym::new(SymKind::Record(Tag::named(AGAIN), vec![(Name::index(0), subject)]));
    }
    insert_sorted(&mut state.monitor.subjects, subject);
}

fn close(state: &mut State, action: Action, subjects: &[Sym]) {
    let Some(closed) = jointly(state, subjects) else { return state.monitor.clear() };
    let from = if action == Builtin::Unlock.into() { holds_of(state, &closed) } else { 0 };
    let mut open = std::mem::take(&mut state.monitor.subjects);
    open.retain(|it| matches!(counted(it), (subject, hold) if hold < from || state.resolve(subject) != closed));
    state.monitor.subjects = open;
    state.monitor.holds_without_subject = false;
}

fn holds_of(state: &State, lock: &Sym) -> usize {
    let open = state.monitor.subjects.iter().map(counted).filter(|(subject, _)| state.resolve(subject) == *lock);
    open.map(|(_, hold)| hold).max().unwrap_or(0)
}

/// What is open, and which hold of it this is, from 1.
fn counted(subject: &Sym) -> (&Sym, usize) {
    match subject.kind() {
        SymKind::Record(Tag::Named(tag), fields)
            if *tag == AGAIN
                && let [(_, inner)] = fields.as_slice() =>
        {
            let (lock, hold) = counted(inner);
            (lock, hold + 1)
        }
        _ => (subject, 1),
    }
}
