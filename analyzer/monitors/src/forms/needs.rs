//! `every = ACTION` with `needs = GUARD`: each action follows a guard's success, with no `until` since.
//!
//! ```ignore
//! permissions.check_write(&path)?;  // every = "fs.write", needs = "check_write(path)", same = true
//! fs::write(&other, bytes);         // a breach, since `other` was not checked
//! ```

use crate::domain::{MonitorState, State, Sym};
use crate::form::{Breach, ControlState, Form, UnseenEffect, Violation, Wording};
use crate::{Actions, formula::*};
use sysm_calculus::logic::{Comparison, Formula, Interval, Slot};
use sysm_calculus::{Action, Expr, Name, Tag, Unseen, logic::Relation};

/// One step is judged, then revokes, then grants.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    pub action: Actions,
    /// A guard's success. It vouches for its subjects and their parts.
    pub guard: Actions,
    /// The success of a guard for every subject.
    pub blanket: Actions,
    /// It has no label if it holds only the writes to what a guard reads.
    pub until: Actions,
    /// Whether each subject of the action must have been vouched for.
    pub same: bool,
    /// The actions whose patterns name no subjects, so that all their arguments stand in.
    pub unnamed: Actions,
}

impl Needs {
    fn about_until(&self, before: &str, after: &str) -> String {
        if self.until.label.is_empty() { String::new() } else { format!("{before} `{}`{after}", self.until.label) }
    }
}

impl Form for Needs {
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula {
        let [action, guard, blanket, until] = [&self.action, &self.guard, &self.blanket, &self.until].map(shown);
        // With no `until`, a thread may rely on what succeeded before it was spawned.
        let in_force = |guard: &Actions, subjects: Vec<Slot>, also: Option<Formula>| {
            let (actor, variables, stands) = if until.is_empty() {
                let moment = Expr::positional(Tag::Tuple, [var("j"), var("v")]);
                ("j", "v j", Formula::Holds(Relation::Inherits, var("i"), moment).at(var("u")))
            } else {
                let since = Interval { start: var("v"), includes_start: false, end: var("u"), includes_end: false };
                ("i", "v", Formula::On(Box::new(!happens(&until, "i", vec![Slot::Rest], |_| {})), since))
            };
            let succeeded = does_with(guard, actor, "v", subjects).and(before("v", "u")).and(stands);
            some(variables, also.into_iter().fold(succeeded, Formula::and))
        };
        let mut allowed = in_force(&guard, vec![Slot::Rest], None);
        if self.same {
            let covers = Formula::Compare(Comparison::Part, var("y"), var("z"));
            let vouched = some("y", in_force(&guard, among("y"), Some(covers)));
            let used =
                does_with(&action, "i", "u", among("x")).and(Formula::Compare(Comparison::Leaf, var("x"), var("z")));
            allowed = allowed.and(all("x z", used.implies(vouched)));
        }
        if !blanket.is_empty() {
            allowed = in_force(&blanket, vec![Slot::Rest], None).or(allowed);
        }
        all("i u", does(&action, "i", "u").implies(allowed))
    }

    fn alphabet(&self) -> Vec<&Actions> {
        vec![&self.action, &self.guard, &self.blanket, &self.until]
    }

    fn can_break_on(&self, action: Action) -> bool {
        self.action.contains(action)
    }

    fn step(&self, state: &mut State, action: Action, subjects: &[Sym], _: &[Sym]) -> Option<Breach> {
        // A member of an empty list is vouched for, though no guard has succeeded.
        let are_vouched = || {
            (state.monitor.holds_without_subject || !subjects.is_empty())
                && subjects.iter().all(|subject| state.is_vouched(subject))
        };
        let breach = if !self.action.contains(action) || state.monitor.holds_for_all || are_vouched() {
            None
        } else if !state.monitor.holds_without_subject {
            Some(Breach::Action)
        } else if self.unnamed.contains(action) && subjects.iter().any(|subject| state.is_vouched(subject)) {
            Some(Breach::Doubtful(Name::new(
                "only some arguments were checked; name the action's subjects in its pattern",
            )))
        } else {
            Some(Breach::Subject)
        };
        if self.until.contains(action) {
            state.monitor.clear();
        }
        if self.blanket.contains(action) || (self.guard.contains(action) && !self.same) {
            state.monitor.clear();
            state.monitor.holds_for_all = true;
        } else if self.guard.contains(action) && !state.monitor.holds_for_all {
            state.monitor.holds_without_subject = true;
            subjects.iter().for_each(|subject| state.vouch(subject));
        }
        breach
    }

    fn step_unseen(&self, State { monitor, .. }: &mut State, unseen: &Unseen, _: &[Sym]) -> bool {
        if self.until.within_reach_of(unseen) && monitor.is_open() {
            monitor.clear();
            monitor.doubt.get_or_insert(unseen.reason);
        }
        self.action.within_reach_of(unseen) && !monitor.holds_for_all
    }

    fn unseen_effect(&self, unseen: &Unseen) -> Option<UnseenEffect> {
        self.guards_are_permanent()
            .then(|| UnseenEffect { may_break: self.action.within_reach_of(unseen), may_open: false })
    }

    fn spawned(&self, parent: &MonitorState) -> MonitorState {
        if self.guards_are_permanent() { parent.clone() } else { self.start() }
    }

    fn guards(&self) -> Option<&Actions> {
        Some(&self.guard)
    }

    fn guards_are_permanent(&self) -> bool {
        self.until.is_empty()
    }

    fn can_be_disturbed(&self) -> bool {
        self.same || !self.guards_are_permanent()
    }

    fn revokes(&self, action: Action) -> bool {
        self.until.contains(action)
    }

    fn statement(&self) -> String {
        let (same, until) =
            (if self.same { " on the same value" } else { "" }, self.about_until(", with no", " since"));
        format!("every `{}` needs `{}`{same}{until}", self.action.label, self.guard.label)
    }

    fn wording(&self, violation: &Violation<'_>) -> Wording {
        let (guard, since) = (&self.guard.label, self.about_until(" since the last", ""));
        if violation.breach == Breach::Subject {
            let help = "check the very value that is used, after its last change".into();
            return violation.wording(&format!(" on a value that `{guard}` has not vouched for"), help);
        }
        let help = format!("call `{guard}` first, and go on only if it succeeds");
        violation.wording(&format!(" when `{guard}` has not succeeded{since}"), help)
    }

    fn state_name(&self, control: ControlState) -> Option<String> {
        control.either("guarded", "unguarded")
    }
}
