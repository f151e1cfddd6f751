//! The assertions that the kernel decides, each as a monitor over a thread's actions.

use crate::{Action, Blind, Builtins};

/// A set of actions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Actions {
    pub builtins: Builtins,
    /// Those that are not built in.
    pub others: Vec<Action>,
}

/// An invariant. Each holds of the empty trace and looks only at the thread's own actions, so it is composable and
/// holds when silent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Monitor {
    Never(Actions),
    /// No `action` after an `open` that no `close` has closed. One step is judged, then closes, then opens.
    Between {
        action: Actions,
        open: Actions,
        close: Actions,
    },
    Needs(Needs),
    /// What a `source` yields, or reads, is no part of an argument of a `sink`.
    Secret {
        source: Actions,
        sink: Actions,
    },
    States(Table),
}

/// Each `action` follows a guard, with no `until` since. One step is judged, then revokes, then grants.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    pub action: Actions,
    /// A guard's success. It vouches for its subjects and their parts.
    pub guard: Actions,
    /// The success of a guard for every subject.
    pub blanket: Actions,
    pub until: Actions,
    /// Whether each subject of the action must have been vouched for.
    pub same: bool,
    /// Whether a digest found equal to an independent value vouches for what was digested.
    pub digests: bool,
}

/// States and actions are known by their positions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    pub start: usize,
    pub actions: Vec<Actions>,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    pub from: usize,
    pub action: usize,
    pub to: usize,
}

impl Actions {
    pub fn insert(&mut self, action: Action) {
        match action {
            Action::Builtin(builtin) => self.builtins |= builtin.into(),
            other if !self.others.contains(&other) => self.others.push(other),
            _ => {}
        }
    }

    pub fn contains(&self, action: Action) -> bool {
        match action {
            Action::Builtin(builtin) => self.builtins.contains(builtin),
            other => self.others.contains(&other),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.builtins.is_empty() && self.others.is_empty()
    }

    /// Whether code that could not be seen may perform one of these.
    pub fn within_reach_of(&self, blind: &Blind) -> bool {
        self.builtins.meets(blind.may) || (blind.may_be_named && !self.others.is_empty())
    }
}

impl From<Builtins> for Actions {
    fn from(builtins: Builtins) -> Actions {
        Actions { builtins, others: Vec::new() }
    }
}

impl FromIterator<Action> for Actions {
    fn from_iter<I: IntoIterator<Item = Action>>(actions: I) -> Actions {
        let mut set = Actions::default();
        actions.into_iter().for_each(|action| set.insert(action));
        set
    }
}

impl Table {
    pub fn next(&self, from: usize, action: usize) -> Option<usize> {
        self.transitions.iter().find(|step| step.from == from && step.action == action).map(|step| step.to)
    }
}

impl Monitor {
    /// Every set of actions that can move the monitor or break it.
    pub fn sets(&self) -> Vec<&Actions> {
        match self {
            Monitor::Never(action) => vec![action],
            Monitor::Between { action, open, close } => vec![action, open, close],
            Monitor::Needs(needs) => vec![&needs.action, &needs.guard, &needs.blanket, &needs.until],
            Monitor::Secret { source, sink } => vec![source, sink],
            Monitor::States(table) => table.actions.iter().collect(),
        }
    }

    /// Whether an action can be a fault, or the source of a secret. The others only move the monitor.
    pub(super) fn judges(&self, act: Action) -> bool {
        match self {
            Monitor::Never(action) | Monitor::Between { action, .. } | Monitor::Needs(Needs { action, .. }) => {
                action.contains(act)
            }
            Monitor::Secret { .. } | Monitor::States(_) => self.sets().iter().any(|set| set.contains(act)),
        }
    }

    pub(super) fn has_digests(&self) -> bool {
        matches!(self, Monitor::Needs(Needs { digests: true, .. }))
    }

    /// Whether it matters what a value was computed from.
    pub(super) fn follows_origins(&self) -> bool {
        self.has_digests() || matches!(self, Monitor::Secret { .. })
    }
}
