//! What a form of invariant must say: its formula, its monitor, and its words. Each has a file in `forms`.

use crate::Actions;
use crate::domain::{MonitorState, Polarity, State, Sym};
use sysm_calculus::{Action, Name, Unseen, logic::Formula};

/// An invariant must hold of the empty trace and look only at the thread's own actions. It is then composable and
/// holds when silent, as Confine demands.
pub trait Form: std::fmt::Debug + Sync {
    /// The assertion that the monitor decides, with `shown` applied to each set of actions in it.
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula;

    /// Every set of actions that can move the monitor or break it.
    fn alphabet(&self) -> Vec<&Actions>;

    /// Whether an action can be a breach, or yields a secret. The others only move the monitor.
    fn can_break_on(&self, action: Action) -> bool {
        self.alphabet().iter().any(|set| set.contains(action))
    }

    /// Moves the monitor over one action. `others` are its arguments that are not subjects.
    fn step(&self, state: &mut State, action: Action, subjects: &[Sym], others: &[Sym]) -> Option<Breach>;

    /// Moves the monitor over code that could not be seen, and says whether that code may break it. Such code is never
    /// taken for a guard, nor to close anything.
    fn step_unseen(&self, state: &mut State, unseen: &Unseen, arguments: &[Sym]) -> bool;

    /// What `step_unseen` can do, unless that depends on the code's arguments or on the thread that it runs on.
    fn unseen_effect(&self, _: &Unseen) -> Option<UnseenEffect> {
        None
    }

    fn start(&self) -> MonitorState {
        MonitorState::default()
    }

    /// The state in which a thread starts, given that of the one that spawns it.
    fn spawned(&self, _: &MonitorState) -> MonitorState {
        self.start()
    }

    /// The guards, if the monitor's subjects are what those have vouched for.
    fn guards(&self) -> Option<&Actions> {
        None
    }

    /// Whether a guard's success lasts for good, so that whatever the monitor sees and does not judge can only help.
    fn guards_are_permanent(&self) -> bool {
        false
    }

    /// Whether other code that runs in the middle of a function, or goes on after half of it, can turn its steps into
    /// breaches.
    fn can_be_disturbed(&self) -> bool {
        true
    }

    /// Whether an action ends what guards have allowed.
    fn revokes(&self, _: Action) -> bool {
        false
    }

    /// The actions that yield a secret, if the monitor follows secrets.
    fn sources(&self) -> Option<&Actions> {
        None
    }

    /// Whether the monitor learns from a digest that is found equal to another value.
    fn reads_digests(&self) -> bool {
        false
    }

    /// Learns from a branch on which two values are equal. If it did, gives whether the expected one is a constant.
    fn observe_equal(&self, _: &mut State, _: &Sym, _: &Sym) -> Option<bool> {
        None
    }

    /// What the invariant demands, in a line.
    fn statement(&self) -> String;

    fn wording(&self, violation: &Violation<'_>) -> Wording;

    /// A state of the monitor in words, if it has more than one.
    fn state_name(&self, control: ControlState) -> Option<String>;
}

impl dyn Form + '_ {
    /// Whether no step leaves the monitor in a worse state than it found.
    pub fn only_improves(&self) -> bool {
        self.guards_are_permanent() || !self.can_be_disturbed()
    }

    pub(crate) fn polarity(&self) -> Polarity {
        if self.guards().is_some() { Polarity::Must } else { Polarity::May }
    }
}

pub struct UnseenEffect {
    pub may_break: bool,
    /// Whether it may open what the monitor watches.
    pub may_open: bool,
}

/// Why a monitor refuses an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Breach {
    Action,
    /// The action is allowed, but not on this subject.
    Subject,
    /// The action is not allowed in this state of a table.
    InState(usize),
    /// It may be a breach, and this is why that is not sure.
    Doubtful(Name),
}

/// A monitor's state, without the values that it is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ControlState {
    /// The state of a table.
    pub row: usize,
    /// Whether a guard has succeeded, something is open, or a secret is at hand.
    pub is_active: bool,
}

impl ControlState {
    pub(crate) fn of(state: &State) -> ControlState {
        ControlState { row: state.monitor.row, is_active: state.monitor.is_open() || state.monitor.has_secrets }
    }

    pub(crate) fn either(self, raised: &str, lowered: &str) -> Option<String> {
        Some(if self.is_active { raised } else { lowered }.into())
    }
}

/// A breach that was seen on a path, for a form to put into words.
pub struct Violation<'v> {
    pub function: &'v str,
    /// The start of a sentence that the action ends: "`f` can perform".
    pub who: &'v str,
    pub action: &'v str,
    pub breach: Breach,
    /// Whether the action is the return of an interface function to untrusted code.
    pub is_return: bool,
    /// Whether the action is granted to untrusted code, with no function.
    pub is_granted: bool,
}

pub struct Wording {
    pub message: String,
    /// What stands under the source.
    pub label: String,
    pub help: String,
}

impl Violation<'_> {
    /// The usual words: who can perform the action, and `when`.
    pub(crate) fn wording(&self, when: &str, help: String) -> Wording {
        let (who, action) = (self.who, self.action);
        Wording { message: format!("{who} `{action}`{when}"), label: format!("this leads to `{action}`"), help }
    }
}
