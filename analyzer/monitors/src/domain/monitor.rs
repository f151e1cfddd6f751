//! The state of a monitor, over symbolic values. Each form of invariant uses the fields that it needs.

use super::{
    derived::Function,
    polling::Polling,
    state::State,
    value::{Access, Head, Sym, SymKind, insert_sorted},
};
use sysm_calculus::{Name, Tag};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MonitorState {
    /// The state of a table.
    pub row: usize,
    /// A guard has succeeded, or something with no subject is open.
    pub holds_without_subject: bool,
    /// A guard for every subject has succeeded, or something is open whose subject is no longer tracked.
    pub holds_for_all: bool,
    /// The values that were vouched for, or that are open. Sorted.
    pub subjects: Vec<Sym>,
    /// The caller has subjects of its own that this function cannot name, and they still stand.
    pub inherited: bool,
    /// Whether secrets are followed. A symbol's origins are then only the values that it may lead back to.
    pub follows_secrets: bool,
    /// Whether any value may be secret yet.
    pub has_secrets: bool,
    /// The places in which an earlier call from the adversary left a secret. Sorted.
    pub secret_fields: Vec<Name>,
    /// The places whose values can hold those. Sorted.
    pub fields_above_secrets: Vec<Name>,
    pub polling: Polling,
    /// Why this state may be one that never arises.
    pub doubt: Option<Name>,
}

/// What it means for a value to be among a monitor's subjects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    /// A guard has vouched for it on every path. To forget that is safe.
    Must,
    /// It may be open, as a lock is. That must be remembered.
    May,
}

impl MonitorState {
    pub fn clear(&mut self) {
        (self.holds_without_subject, self.holds_for_all, self.inherited) = (false, false, false);
        self.subjects.clear();
    }

    pub fn is_open(&self) -> bool {
        self.holds_without_subject || self.holds_for_all || self.inherited || !self.subjects.is_empty()
    }

    /// Lets go of the subjects that `keep` refuses.
    pub fn retain(&mut self, polarity: Polarity, keep: impl Fn(&Sym) -> bool) {
        let before = self.subjects.len();
        self.subjects.retain(keep);
        self.holds_for_all |= self.subjects.len() < before && polarity == Polarity::May;
    }
}

impl State {
    /// A guard that vouches for a record vouches for its fields.
    pub fn vouch(&mut self, value: &Sym) {
        let value = self.resolve(value);
        if let Some((Function::Empty | Function::Push, parts)) = value.function() {
            return parts.iter().for_each(|part| self.vouch(part));
        }
        if let SymKind::Record(_, fields) | SymKind::Updated(_, fields) = value.kind() {
            fields.iter().for_each(|(_, field)| self.vouch(field));
        }
        insert_sorted(&mut self.monitor.subjects, value);
    }

    /// Whether a struct or variant is made of the fields of another that was vouched for, under another tag or in other
    /// places: `Purge(name)` after `Inspect(name)`, or `Move { from: to, to: from }`.
    pub fn is_rearranged(&self, record: &Sym) -> bool {
        let SymKind::Record(tag @ Tag::Named(_), fields) = record.kind() else { return false };
        let is_other = |its: &Tag| {
            its != tag && [its, tag].iter().all(|it| matches!(it, Tag::Named(name) if name.as_str().contains("::")))
        };
        let conflicts = |whole: &Sym, from: Name, to: Name| match self.head(whole) {
            Some(Head::Tag(its)) if its != *tag => is_other(&its),
            _ => from != to && fields.iter().any(|(name, _)| *name == from),
        };
        fields.iter().any(|(name, field)| {
            let field = self.resolve(field);
            let is_source = |subject: &Sym| matches!(subject.kind(), SymKind::Record(Tag::Named(_), own)
                if own.iter().any(|(from, it)| self.resolve(it) == field && conflicts(subject, *from, *name)));
            matches!(field.kind(), SymKind::Part(whole, Access::Field(from)) if self.is_vouched(whole) && conflicts(whole, *from, *name))
                || self.monitor.subjects.iter().any(is_source)
        })
    }

    /// Whether a guard vouched for this value, for a record or list that it is in, or for each of its fields or elements.
    pub fn is_vouched(&self, value: &Sym) -> bool {
        if self.is_empty_list(value) {
            return true;
        }
        if self.monitor.subjects.is_empty() && !value.is_derived() {
            return false;
        }
        let listed = |value: &Sym| {
            let value = self.resolve(value);
            self.subjects_like(&value).any(|subject| match subject.function() {
                Some((Function::Provided(head), [test, own])) if self.resolve(own) == value => {
                    self.has_head(test, head) == Some(true)
                }
                _ => self.resolve(subject) == value,
            })
        };
        let follows = |value: &Sym| match value.untagged().kind() {
            _ if value.untagged().list().is_some_and(|list| self.is_vouched(&list)) => true,
            SymKind::Part(whole, Access::Field(_)) => self.is_vouched(whole),
            SymKind::Derived(Function::Empty | Function::Push | Function::Part(_), parts) => {
                parts.iter().all(|part| self.is_vouched(part))
            }
            SymKind::Derived(Function::Provided(head), both) => {
                self.has_head(&both[0], *head) == Some(false) || self.is_vouched(&both[1])
            }
            SymKind::Record(_, fields) => {
                !fields.is_empty()
                    && fields.iter().all(|(_, field)| self.is_vouched(field))
                    && !self.is_rearranged(value.untagged())
            }
            _ => false,
        };
        let holds = |value: &Sym| listed(value) || follows(value);
        holds(value) || self.options(value).iter().all(|it| it.untagged() != value.untagged() && holds(it))
    }

    /// Whether a guard vouched for a value or for anything that it is made of.
    pub(super) fn is_partly_vouched(&self, value: &Sym) -> bool {
        let is_subject = |part: &Sym| !part.is_global() && self.monitor.subjects.binary_search(part).is_ok();
        let mut found = false;
        if !self.monitor.subjects.is_empty() {
            self.leaves_visiting(value, |part| found = found || part.wholes().any(is_subject));
        }
        found
    }

    /// The subjects that may be this value. Most have one name only, unless a branch shows them to be a constant, and
    /// those lie together in the order of [`SymKind`].
    fn subjects_like(&self, value: &Sym) -> impl Iterator<Item = &Sym> {
        let all = &self.monitor.subjects[..];
        let rank = |subject: &Sym| match subject.kind() {
            SymKind::Symbol { .. } | SymKind::Cell(_) | SymKind::Static(_) | SymKind::Literal(_) => 0,
            SymKind::Record(..) | SymKind::Updated(..) => 0,
            SymKind::Derived(Function::Pure(_) | Function::Part(_), _) => 2,
            SymKind::Derived(..) | SymKind::Choice(..) => 3,
            _ => 1,
        };
        let parts = match value.kind() {
            SymKind::Literal(_) => [all, &[], &[]],
            _ => {
                let [one, two, three] = [1, 2, 3].map(|limit| all.partition_point(|it| rank(it) < limit));
                [all.binary_search(value).map_or(&all[..0], |at| &all[at..=at]), &all[one..two], &all[three..]]
            }
        };
        parts.into_iter().flatten()
    }
}
