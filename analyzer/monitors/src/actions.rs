//! The sets of actions that an invariant speaks of.

use sysm_calculus::{Action, Builtins, Unseen};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Actions {
    /// As the user wrote it, for messages.
    pub label: String,
    pub builtins: Builtins,
    /// Those that are not built in.
    pub others: Vec<Action>,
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

    pub fn iter(&self) -> impl Iterator<Item = Action> {
        self.builtins.iter().map(Action::from).chain(self.others.iter().copied())
    }

    pub fn is_empty(&self) -> bool {
        self.builtins.is_empty() && self.others.is_empty()
    }

    /// Whether code that could not be seen may perform one of these.
    pub fn within_reach_of(&self, unseen: &Unseen) -> bool {
        self.builtins.meets(unseen.may) || (unseen.may_be_named && !self.others.is_empty())
    }
}

impl From<Builtins> for Actions {
    fn from(builtins: Builtins) -> Actions {
        Actions { builtins, ..Actions::default() }
    }
}

impl FromIterator<Action> for Actions {
    fn from_iter<I: IntoIterator<Item = Action>>(actions: I) -> Actions {
        let mut set = Actions::default();
        actions.into_iter().for_each(|action| set.insert(action));
        set
    }
}
