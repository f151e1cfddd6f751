//! Assertions: first-order formulas over traces.
//!
//! ```text
//! assert sent_first: ∀x u. receive(_ ⇒ x)@u ⇒
//!   ∃v. send(_, x)@v ∧ v < u
//! ```

use crate::{Action, Expr, Name, ensure_sufficient_stack};
use std::ops;

/// One of the maps that make up the shared state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Memory,
    Pcr,
    Nvram,
    /// From a location in NVRAM to a register and the value that it must have.
    NvramPermissions,
    /// Messages that nobody has received yet.
    Network,
    /// From a spawned thread to its parent and the time. In an assertion it is closed under descent: it relates a
    /// thread to each `(thread, time)` whose event is its own or came before the spawn of an ancestor.
    Inherits,
}

impl Relation {
    /// Those that an assertion can name.
    pub const VISIBLE: [Relation; 5] =
        [Relation::Inherits, Relation::Memory, Relation::Pcr, Relation::Nvram, Relation::NvramPermissions];

    pub fn name(self) -> &'static str {
        match self {
            Relation::Memory => "mem",
            Relation::Pcr => "val_pcr",
            Relation::Nvram => "val_nv",
            Relation::NvramPermissions => "nv_perms",
            Relation::Network => "network",
            Relation::Inherits => "inherits",
        }
    }
}

/// A formula that a program claims of each of its traces.
#[derive(Clone, Debug, PartialEq)]
pub struct Assertion {
    pub name: Name,
    pub formula: Formula,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Truth(bool),
    Happens(ActionAtom),
    /// That thread becomes stuck.
    Stuck(Slot),
    /// The shared state has that value under that key.
    Holds(Relation, Expr, Expr),
    Compare(Comparison, Expr, Expr),
    Not(Box<Formula>),
    Joined(Connective, Box<Formula>, Box<Formula>),
    /// A variable that is used as a time ranges over the trace's time points, any other over those and its values.
    Quantified(Quantifier, Vec<Name>, Box<Formula>),
    /// `φ@u`
    At(Box<Formula>, Expr),
    /// `φ` at each time point of the interval.
    On(Box<Formula>, Interval),
}

/// A thread performs an action, which does not get it stuck.
#[derive(Clone, Debug, PartialEq)]
pub struct ActionAtom {
    pub action: Action,
    pub thread: Slot,
    pub subjects: Vec<Slot>,
    /// `None` says nothing of the other arguments.
    pub others: Option<Vec<Slot>>,
    pub result: Slot,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Slot {
    Any,
    /// Any number of arguments.
    Rest,
    /// All the arguments from here on, as a tuple.
    Gathered(Expr),
    Is(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    /// The first holds the second or was computed from it.
    Contains,
    /// The second is the first, a field of it, a field of that, and so on.
    Part,
    /// The second is such a part of the first, and has no fields of its own to see.
    Leaf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Implies,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    All,
    Some,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub start: Expr,
    pub includes_start: bool,
    pub end: Expr,
    pub includes_end: bool,
}

impl Comparison {
    /// Those that are written `name(a, b)`.
    pub const NAMED: [Comparison; 3] = [Comparison::Contains, Comparison::Part, Comparison::Leaf];

    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::Unequal => "≠",
            Comparison::Less => "<",
            Comparison::AtMost => "≤",
            Comparison::Contains => "contains",
            Comparison::Part => "part",
            Comparison::Leaf => "leaf",
        }
    }
}

impl Formula {
    pub fn and(self, other: Formula) -> Formula {
        Formula::Joined(Connective::And, Box::new(self), Box::new(other))
    }

    pub fn or(self, other: Formula) -> Formula {
        Formula::Joined(Connective::Or, Box::new(self), Box::new(other))
    }

    pub fn implies(self, other: Formula) -> Formula {
        Formula::Joined(Connective::Implies, Box::new(self), Box::new(other))
    }

    pub fn at(self, time: Expr) -> Formula {
        Formula::At(Box::new(self), time)
    }

    fn any_operand(&self, test: impl Fn(&Formula) -> bool) -> bool {
        ensure_sufficient_stack(|| match self {
            Formula::Not(of) | Formula::Quantified(_, _, of) | Formula::At(of, _) | Formula::On(of, _) => test(of),
            Formula::Joined(_, left, right) => test(left) || test(right),
            _ => false,
        })
    }

    /// Whether it speaks of an action or a state without saying when.
    pub fn needs_time(&self) -> bool {
        match self {
            Formula::Happens(_) | Formula::Stuck(_) | Formula::Holds(..) => true,
            Formula::At(..) | Formula::On(..) => false,
            _ => self.any_operand(Formula::needs_time),
        }
    }

    /// Whether it speaks of that action, or for `None` of getting stuck.
    pub fn mentions(&self, action: Option<Action>) -> bool {
        match self {
            Formula::Happens(atom) => Some(atom.action) == action,
            Formula::Stuck(_) => action.is_none(),
            _ => self.any_operand(|operand| operand.mentions(action)),
        }
    }

    pub(crate) fn uses_as_time(&self, variable: Name) -> bool {
        let this = Expr::Var(variable);
        match self {
            Formula::At(_, time) if *time == this => true,
            Formula::On(_, interval) if interval.start == this || interval.end == this => true,
            Formula::Quantified(_, variables, _) if variables.contains(&variable) => false,
            _ => self.any_operand(|operand| operand.uses_as_time(variable)),
        }
    }
}

impl ops::Not for Formula {
    type Output = Formula;
    fn not(self) -> Formula {
        Formula::Not(Box::new(self))
    }
}
