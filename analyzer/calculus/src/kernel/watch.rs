//! The state of a monitor over symbolic values, and how each action moves it.

use super::{
    monitor::{Monitor, Needs},
    state::State,
    value::{Access, Node, Value, insert_sorted},
};
use crate::{Action, Blind, Builtin, Literal, Name, Tag};

/// The tag of a finished cryptographic digest of exactly one input, which is its only field.
pub const DIGEST: &str = "Digest";

/// The text that a `lock` has among its arguments if others can hold that lock too.
pub const SHARED: &str = "shared";

/// The tag around an open subject that is the second hold of a lock. The third has two.
const AGAIN: &str = "held again";
const MAX_HOLDS: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Watch {
    /// The state of a table.
    pub row: usize,
    /// A guard has succeeded, or something with no subject is open.
    pub raised: bool,
    /// A guard for every subject has succeeded, or something is open whose subject is out of sight.
    pub unbounded: bool,
    /// The values that were vouched for, or that are open. Sorted.
    pub subjects: Vec<Value>,
    /// The caller has subjects of its own that this function cannot name, and they still stand.
    pub inherited: bool,
    /// Whether any value may be secret yet.
    pub has_secrets: bool,
    /// The names of fields in which an earlier call from the adversary left a secret. Sorted.
    pub secret_fields: Vec<Name>,
    /// The names of the fields that lead to those. Sorted.
    pub holders: Vec<Name>,
    /// Why this state may be one that never arises.
    pub doubt: Option<Name>,
}

/// How an action breaks an invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Breach {
    Forbidden,
    WhileOpen,
    Unguarded,
    /// A guard succeeded, but not for this subject.
    OtherSubject,
    Leak,
    /// The table has no transition from this state.
    NoTransition(usize),
}

impl Watch {
    pub fn start(monitor: &Monitor) -> Watch {
        Watch { row: if let Monitor::States(table) = monitor { table.start } else { 0 }, ..Watch::default() }
    }

    pub fn clear(&mut self) {
        (self.raised, self.unbounded, self.inherited) = (false, false, false);
        self.subjects.clear();
    }

    pub fn is_open(&self) -> bool {
        self.raised || self.unbounded || self.inherited || !self.subjects.is_empty()
    }

    /// Whether nothing that follows can break the invariant.
    pub fn is_settled(&self, monitor: &Monitor) -> bool {
        matches!(monitor, Monitor::Needs(needs) if needs.until.is_empty() && self.unbounded)
    }

    /// Lets go of subjects. To forget that one was vouched for is safe; that one is open must be remembered.
    pub fn retain(&mut self, monitor: &Monitor, keep: impl Fn(&Value) -> bool) {
        let before = self.subjects.len();
        self.subjects.retain(keep);
        self.unbounded |= self.subjects.len() < before && matches!(monitor, Monitor::Between { .. });
    }

    /// The state in which a new thread starts.
    pub fn spawned(&self, monitor: &Monitor) -> Watch {
        match monitor {
            Monitor::Needs(needs) if needs.until.is_empty() => self.clone(),
            Monitor::Secret { .. } => self.clone(),
            _ => Watch::start(monitor),
        }
    }
}

impl State {
    /// Moves the monitor over one action. `others` are the arguments that are not subjects.
    pub fn step(&mut self, monitor: &Monitor, act: Action, subjects: &[Value], others: &[Value]) -> Option<Breach> {
        match monitor {
            Monitor::Never(action) => action.contains(act).then_some(Breach::Forbidden),
            Monitor::Between { action, open, close } => {
                let breach = (action.contains(act) && self.watch.is_open()).then_some(Breach::WhileOpen);
                if close.contains(act) {
                    self.close(act, subjects);
                }
                if open.contains(act) {
                    self.watch.raised |= subjects.is_empty();
                    if let Some(subject) = self.jointly(subjects) {
                        let mark = Node::Literal(Literal::Text(SHARED.into()));
                        self.open(subject, act == Builtin::Lock.into() && others.iter().any(|it| *it.node() == mark));
                    }
                }
                breach
            }
            Monitor::Needs(needs) => self.step_needs(needs, act, subjects),
            Monitor::Secret { source, sink } => {
                let leaks = sink.contains(act) && subjects.iter().chain(others).any(|value| self.holds_secret(value));
                if source.contains(act) {
                    self.watch.has_secrets = true;
                    if matches!(act, Action::Read(_)) {
                        let leaves: Vec<Value> = subjects.iter().flat_map(|subject| self.leaves(subject)).collect();
                        leaves.iter().for_each(|leaf| self.stain_leaf(leaf));
                    }
                }
                leaks.then_some(Breach::Leak)
            }
            Monitor::States(table) => {
                let mut breach = None;
                for (at, _) in table.actions.iter().enumerate().filter(|(_, actions)| actions.contains(act)) {
                    match table.next(self.watch.row, at) {
                        Some(row) => self.watch.row = row,
                        None => breach = Some(Breach::NoTransition(self.watch.row)),
                    }
                }
                breach
            }
        }
    }

    /// An action's subjects as one value.
    fn jointly(&self, subjects: &[Value]) -> Option<Value> {
        match subjects {
            [] => None,
            [only] => Some(self.resolve(only)),
            _ => {
                let fields = subjects.iter().enumerate().map(|(at, subject)| (Name::index(at), self.resolve(subject)));
                Some(Value::new(Node::Record(Tag::Tuple, fields.collect())))
            }
        }
    }

    /// A shared lock can be held several times over, and each holder needs an unlock of its own.
    fn open(&mut self, mut subject: Value, is_shared: bool) {
        let holds = if is_shared { self.holds_of(&subject) } else { 0 };
        if holds >= MAX_HOLDS {
            self.watch.unbounded = true;
            self.watch.doubt.get_or_insert(Name::new("a lock may be held more times over than are counted"));
            return;
        }
        for _ in 0..holds {
            subject = Value::new(Node::Record(Tag::named(AGAIN), vec![(Name::index(0), subject)]));
        }
        insert_sorted(&mut self.watch.subjects, subject);
    }

    fn holds_of(&self, lock: &Value) -> usize {
        let open = self.watch.subjects.iter().map(counted).filter(|(subject, _)| self.resolve(subject) == *lock);
        open.map(|(_, hold)| hold).max().unwrap_or(0)
    }

    fn close(&mut self, act: Action, subjects: &[Value]) {
        let Some(closed) = self.jointly(subjects) else { return self.watch.clear() };
        let from = if act == Builtin::Unlock.into() { self.holds_of(&closed) } else { 0 };
        let mut open = std::mem::take(&mut self.watch.subjects);
        open.retain(
            |subject| matches!(counted(subject), (subject, hold) if hold < from || self.resolve(subject) != closed),
        );
        self.watch.subjects = open;
        self.watch.raised = false;
    }

    fn step_needs(&mut self, needs: &Needs, act: Action, subjects: &[Value]) -> Option<Breach> {
        let breach = if !needs.action.contains(act) || self.watch.unbounded {
            None
        } else if !self.watch.raised {
            Some(Breach::Unguarded)
        } else {
            (!subjects.iter().all(|subject| self.is_vouched(subject))).then_some(Breach::OtherSubject)
        };
        if needs.until.contains(act) {
            self.watch.clear();
        }
        if needs.blanket.contains(act) || (needs.guard.contains(act) && !needs.same) {
            self.watch.clear();
            self.watch.unbounded = true;
        } else if needs.guard.contains(act) && !self.watch.unbounded {
            self.watch.raised = true;
            subjects.iter().for_each(|subject| self.vouch(subject));
        }
        breach
    }

    pub fn vouch(&mut self, value: &Value) {
        let value = self.resolve(value);
        if let Node::Record(_, fields) | Node::Updated(_, fields) = value.node() {
            fields.iter().for_each(|(_, field)| self.vouch(field));
        }
        insert_sorted(&mut self.watch.subjects, value);
    }

    /// Whether a guard vouched for this value, for a record that it is a field of, or for each of its fields.
    pub fn is_vouched(&self, value: &Value) -> bool {
        if self.watch.subjects.is_empty() {
            return false;
        }
        let listed = |value: &Value| {
            let value = self.resolve(value);
            self.watch.subjects.iter().any(|subject| self.resolve(subject) == value)
        };
        let follows = |value: &Value| match value.untagged().node() {
            Node::Part(whole, Access::Field(_)) => self.is_vouched(whole),
            Node::Record(_, fields) => !fields.is_empty() && fields.iter().all(|(_, field)| self.is_vouched(field)),
            _ => false,
        };
        listed(value) || follows(value) || self.options(value).iter().all(|option| listed(option) || follows(option))
    }

    /// Learns from two values found equal. If one is a digest, gives whether the other is a constant.
    pub fn identify(&mut self, left: &Value, right: &Value) -> Option<bool> {
        [(left, right), (right, left)].into_iter().find_map(|(digest, expected)| {
            let Node::Record(Tag::Named(tag), fields) = digest.node() else { return None };
            let [(_, code)] = fields.as_slice() else { return None };
            if *tag != DIGEST || self.depends_on(expected, code) || expected == digest {
                return None;
            }
            self.watch.raised = true;
            self.vouch(code);
            Some(self.origins(expected).iter().all(|origin| !matches!(origin.root().node(), Node::Symbol { .. })))
        })
    }

    /// Moves the monitor over code that could not be seen, and says whether that code may break it.
    pub fn step_blindly(&mut self, monitor: &Monitor, blind: &Blind, arguments: &[Value]) -> bool {
        match monitor {
            Monitor::Never(action) => action.within_reach_of(blind),
            Monitor::Between { action, open, .. } => {
                if open.within_reach_of(blind) && !self.watch.unbounded {
                    if !self.watch.is_open() {
                        self.watch.doubt.get_or_insert(blind.reason);
                    }
                    self.watch.unbounded = true;
                }
                action.within_reach_of(blind) && self.watch.is_open()
            }
            Monitor::Needs(needs) => {
                if needs.until.within_reach_of(blind) && self.watch.is_open() {
                    self.watch.clear();
                    self.watch.doubt.get_or_insert(blind.reason);
                }
                needs.action.within_reach_of(blind) && !self.watch.unbounded
            }
            Monitor::Secret { source, sink } => {
                let is_exposed = !self.watch.secret_fields.is_empty()
                    || self.stains.iter().any(|stain| matches!(stain.root().node(), Node::Static(_)))
                    || arguments.iter().any(|argument| self.holds_secret(argument));
                source.within_reach_of(blind) || (sink.within_reach_of(blind) && is_exposed)
            }
            Monitor::States(table) => table.actions.iter().any(|actions| actions.within_reach_of(blind)),
        }
    }
}

/// What is open, and which hold of it this is, from 1.
fn counted(subject: &Value) -> (&Value, usize) {
    match subject.node() {
        Node::Record(Tag::Named(tag), fields)
            if *tag == AGAIN
                && let [(_, inner)] = fields.as_slice() =>
        {
            let (lock, hold) = counted(inner);
            (lock, hold + 1)
        }
        _ => (subject, 1),
    }
}
