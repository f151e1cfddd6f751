//! What is known at one point of a function, on some of the paths to it, and what a branch adds to that.
//!
//! ```ignore
//! if !allowed { return; }
//! // Here the fact is that `allowed` is `true`.
//! ```

use super::{
    derived::Function,
    memory::Memory,
    monitor::MonitorState,
    value::{Head, Sym, SymKind, comparable, insert_sorted},
};
use rustc_hash::FxHashSet;
use sysm_calculus::{Literal, Tag};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// The values of the variables in scope, outermost first.
    pub env: Vec<Sym>,
    pub facts: Vec<(Sym, Fact)>,
    pub memory: Memory,
    /// Values that a secret was put into after they were made.
    pub tainted: Vec<Sym>,
    /// The cells that a running thread or untrusted code holds, as [`State::share`] notes them.
    pub shared: Vec<Sym>,
    pub monitor: MonitorState,
}

const FEW_OPTIONS: usize = 8;

/// What branches have shown of a value. Values never change, so a fact stays true.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fact {
    Is(Head),
    IsNone(Vec<Head>),
}

/// A state and the value that was just computed in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub state: State,
    pub value: Sym,
}

impl Fact {
    pub(super) fn admits(&self, head: Head) -> bool {
        match self {
            Fact::Is(own) => *own == head || !comparable(*own, head),
            Fact::IsNone(heads) => !heads.contains(&head),
        }
    }

    /// What follows from either.
    pub fn weaker(&self, other: &Fact) -> Option<Fact> {
        match (self, other) {
            (Fact::Is(_), Fact::Is(_)) => (self == other).then(|| self.clone()),
            (Fact::IsNone(heads), other) | (other, Fact::IsNone(heads)) => {
                let excluded: Vec<Head> = heads.iter().copied().filter(|head| !other.admits(*head)).collect();
                (!excluded.is_empty()).then_some(Fact::IsNone(excluded))
            }
        }
    }
}

impl State {
    pub fn with(self, value: Sym) -> Outcome {
        Outcome { state: self, value }
    }

    pub fn fact(&self, value: &Sym) -> Option<&Fact> {
        self.facts.iter().rev().find(|(about, _)| about == value).map(|(_, fact)| fact)
    }

    /// What a value may be, with no choice outermost and with the heads that facts give.
    pub fn options(&self, value: &Sym) -> Vec<Sym> {
        let mut options: Vec<Sym> = match value.kind() {
            SymKind::Literal(_) | SymKind::Record(..) | SymKind::Cell(_) => return vec![value.clone()],
            SymKind::Choice(_, options) => options.iter().flat_map(|option| self.options(option)).collect(),
            SymKind::Tagged(tag, inner) if matches!(inner.root().kind(), SymKind::Choice(..)) => {
                return self.narrow(self.options(inner), &Fact::Is(Head::Tag(*tag)));
            }
            SymKind::Part(whole, access) if matches!(whole.root().kind(), SymKind::Choice(..)) => {
                self.options(whole).iter().flat_map(|whole| self.options(&whole.part(*access))).collect()
            }
            SymKind::Derived(Function::If(head), operands) => match self.has_head(&operands[0], *head) {
                Some(holds) => self.options(&operands[if holds { 1 } else { 2 }]),
                None => operands[1..].iter().flat_map(|side| self.options(side)).collect(),
            },
            SymKind::Masked(number, mask)
                if !self.monitor.has_secrets
                    && let (known, set) = self.known_bits(number, *mask)
                    && known == *mask =>
            {
                return vec![Sym::literal(Literal::Int(set))];
            }
            _ => vec![value.clone()],
        };
        // Choices within choices share their options, whose repeats would multiply at each level.
        if options.len() > FEW_OPTIONS {
            let mut seen = FxHashSet::default();
            options.retain(|option| seen.insert(option.clone()));
        }
        match self.fact(value) {
            Some(fact) => self.narrow(options, fact),
            None => options,
        }
    }

    /// The simplest name that a value has here.
    pub fn resolve(&self, value: &Sym) -> Sym {
        // Most values have one name, which saves listing their options.
        if matches!(value.root().kind(), SymKind::Symbol { .. } | SymKind::Derived(Function::Pure(_), _))
            && !matches!(self.fact(value), Some(Fact::Is(Head::Literal(_))))
        {
            return value.clone();
        }
        match self.options(value).split_first() {
            Some((first, rest)) if rest.iter().all(|other| other == first) => first.untagged().clone(),
            _ => value.untagged().clone(),
        }
    }

    /// The head that every option has.
    pub fn head(&self, value: &Sym) -> Option<Head> {
        let options = self.options(value);
        let head = options.first()?.head()?;
        options.iter().all(|option| option.head() == Some(head)).then_some(head)
    }

    /// The options that are left if a value has this head, or if it has not.
    pub(super) fn options_with(&self, value: &Sym, head: Head, holds: bool) -> Vec<Sym> {
        self.agreeing(value, self.options(value), head, holds)
    }

    fn agreeing(&self, value: &Sym, mut options: Vec<Sym>, head: Head, holds: bool) -> Vec<Sym> {
        let admits = |value: &Sym| !holds || self.fact(value).is_none_or(|fact| fact.admits(head));
        let is_possible = admits(value);
        options.retain(|option| {
            is_possible
                && option.head().map_or_else(|| admits(option), |own| (own == head) == holds || !comparable(own, head))
        });
        options
    }

    /// Learns that a value has this head, or that it has not. False if that cannot be.
    pub fn assume(&mut self, value: &Sym, head: Head, holds: bool) -> bool {
        let (head, holds) = match head {
            Head::Literal(Literal::Bool(truth)) => (Head::bool(truth == holds), true),
            _ => (head, holds),
        };
        let options = self.options(value);
        let undecided = options.len() > 1 || options.iter().any(|option| option.head().is_none());
        let options = self.agreeing(value, options, head, holds);
        if options.is_empty() {
            return false;
        }
        if !undecided {
            return true;
        }
        if let [only] = options.as_slice()
            && only.head().is_none()
        {
            if only != value && !self.assume(only, head, holds) {
                return false;
            }
            if only == value && holds && !self.assume_operands(value, head) {
                return false;
            }
        }
        if !self.assume_side(value, head, holds) {
            return false;
        }
        self.learn(value, head, holds);
        true
    }

    fn assume_operands(&mut self, test: &Sym, head: Head) -> bool {
        if let (SymKind::Masked(number, mask), Head::Literal(Literal::Int(bits))) = (test.kind(), head) {
            let (known, set) = self.known_bits(number, *mask);
            return bits & known == set;
        }
        let Head::Literal(Literal::Bool(truth)) = head else { return true };
        match test.kind() {
            SymKind::Derived(Function::Covers, lists) if truth => {
                self.exhaust(&lists[0], &lists[1]);
                true
            }
            SymKind::Not(inner) => self.assume(inner, head, false),
            SymKind::Equal(left, right)
                if truth && !(self.assume_wrapped(left, right) && self.assume_wrapped(right, left)) =>
            {
                false
            }
            SymKind::Equal(left, right) => match (self.resolve(left).constant(), self.resolve(right).constant()) {
                (_, Some(constant)) => self.assume_equal(left, constant, truth),
                (Some(constant), _) => self.assume_equal(right, constant, truth),
                _ => true,
            },
            _ => true,
        }
    }

    /// A value with fields may differ from a constant that has its tag, and equal one that has another.
    fn assume_equal(&mut self, value: &Sym, constant: Head, truth: bool) -> bool {
        let has_fields = |option: &Sym| matches!(option.kind(), SymKind::Record(_, fields) if !fields.is_empty());
        self.options(value).iter().any(has_fields) || self.assume(value, constant, truth)
    }

    /// A value that equals `Some(true)` is `Some`, and holds `true`.
    fn assume_wrapped(&mut self, value: &Sym, other: &Sym) -> bool {
        let other = self.resolve(other);
        let SymKind::Record(tag @ Tag::Named(name), fields) = other.kind() else { return true };
        let [(at, field)] = fields.as_slice() else { return true };
        let Some(constant) = field.constant().filter(|_| *name == "Some" || *name == "Ok") else { return true };
        self.assume(value, Head::Tag(*tag), true) && self.assume_equal(&self.resolve(value).field(*at), constant, true)
    }

    fn learn(&mut self, value: &Sym, head: Head, holds: bool) {
        let at = self.facts.iter().rposition(|(about, _)| about == value);
        match (at.map(|at| &mut self.facts[at].1), holds) {
            (Some(fact), true) => *fact = Fact::Is(head),
            (Some(Fact::IsNone(heads)), false) => insert_sorted(heads, head),
            (Some(Fact::Is(_)), false) => {}
            (None, true) => self.facts.push((value.clone(), Fact::Is(head))),
            (None, false) => self.facts.push((value.clone(), Fact::IsNone(vec![head]))),
        }
    }

    pub fn assume_fact(&mut self, value: &Sym, fact: &Fact) -> bool {
        match fact {
            Fact::Is(head) => self.assume(value, *head, true),
            Fact::IsNone(heads) => heads.iter().all(|head| self.assume(value, *head, false)),
        }
    }

    /// The pairs of values that are equal if this test came out as `truth`.
    pub fn equalities(&self, test: &Sym, truth: bool) -> Option<(Sym, Sym)> {
        let mut options = self.options(test);
        options.retain(|option| option.head() != Some(Head::bool(!truth)));
        match options.as_slice() {
            [only] => match only.kind() {
                SymKind::Not(inner) => self.equalities(inner, !truth),
                SymKind::Equal(left, right) if truth => Some((self.resolve(left), self.resolve(right))),
                _ => None,
            },
            _ => None,
        }
    }

    /// The options that agree with a fact. If none does the path cannot be taken, and any will do.
    fn narrow(&self, mut options: Vec<Sym>, fact: &Fact) -> Vec<Sym> {
        let agrees = |option: &Sym| option.head().is_none_or(|head| fact.admits(head));
        if options.iter().any(agrees) {
            options.retain(agrees);
        }
        if let Fact::Is(head) = fact {
            for option in options.iter_mut().filter(|option| option.head().is_none()) {
                *option = match head {
                    // To know a secret does not make it public.
                    Head::Literal(_) if self.monitor.has_secrets && self.may_be_secret(option) => continue,
                    Head::Literal(literal) => Sym::literal(*literal),
                    Head::Tag(tag) => Sym::new(SymKind::Tagged(*tag, option.clone())),
                };
            }
        }
        options
    }

    fn may_be_secret(&self, value: &Sym) -> bool {
        matches!(value.kind(), SymKind::Equal(..) | SymKind::Not(_) | SymKind::Masked(..))
            || value.is_derived()
            || self.is_secret(value)
    }
}
