//! `never = ACTION`: the action does not happen.
//!
//! ```ignore
//! // never = "process"
//! Command::new(name).status();  // a breach
//! ```

use crate::domain::{State, Sym};
use crate::form::{Breach, ControlState, Form, UnseenEffect, Violation, Wording};
use crate::{Actions, formula::*};
use sysm_calculus::{Action, Unseen, logic::Formula};

#[derive(Clone, Debug)]
pub struct Never(pub Actions);

/// The invariant that forbids nothing.
impl Default for Box<dyn Form> {
    fn default() -> Self {
        Box::new(Never(Actions::default()))
    }
}

impl Form for Never {
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula {
        all("i u", !does(&shown(&self.0), "i", "u"))
    }

    fn alphabet(&self) -> Vec<&Actions> {
        vec![&self.0]
    }

    fn step(&self, _: &mut State, action: Action, _: &[Sym], _: &[Sym]) -> Option<Breach> {
        self.0.contains(action).then_some(Breach::Action)
    }

    fn step_unseen(&self, _: &mut State, unseen: &Unseen, _: &[Sym]) -> bool {
        self.0.within_reach_of(unseen)
    }

    fn unseen_effect(&self, unseen: &Unseen) -> Option<UnseenEffect> {
        Some(UnseenEffect { may_break: self.0.within_reach_of(unseen), may_open: false })
    }

    fn can_be_disturbed(&self) -> bool {
        false
    }

    fn statement(&self) -> String {
        format!("never `{}`", self.0.label)
    }

    fn wording(&self, violation: &Violation<'_>) -> Wording {
        if !violation.is_granted {
            return violation.wording("", "remove the call, or except it with `[[allow]]` and a reason".into());
        }
        let help = "grant less, or narrow the invariant's `within`".into();
        Wording { label: "granted here".into(), ..violation.wording("", help) }
    }

    fn state_name(&self, _: ControlState) -> Option<String> {
        None
    }
}
