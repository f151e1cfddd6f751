//! Merging paths. Those that the monitor tells apart stay apart, which is what ties a result to the guard behind it.
//!
//! ```ignore
//! let ok = if wanted { check(path) } else { false };
//! // Two states go on: guarded with `ok` true, and unguarded with `ok` false.
//! ```

use super::{
    derived::Function,
    monitor::{MonitorState, Polarity},
    state::{Outcome, State},
    value::{Head, Sym, SymKind, Symbols, insert_sorted},
};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use sysm_calculus::{Literal, Name};

/// Past this many paths at one point, finer distinctions are given up.
const MAX_PATHS: usize = 16;
const MAX_OPTIONS: usize = 12;
/// A larger value is not tied to the branch that set it.
const MAX_FLAG_SIZE: u32 = 48;
/// Under how many different conditions a subject is kept that only one of two paths has.
const MAX_CONDITIONS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum ApartBy {
    Result,
    Monitor,
    ControlAndResult,
    Control,
}

pub fn merge(mut outcomes: Vec<Outcome>, polarity: Polarity, symbols: &Symbols) -> Vec<Outcome> {
    if outcomes.len() > 1 {
        outcomes.iter_mut().for_each(|outcome| outcome.state.collect_garbage(&outcome.value, symbols));
    }
    for apart in [ApartBy::Result, ApartBy::Monitor, ApartBy::ControlAndResult, ApartBy::Control] {
        if outcomes.len() <= if apart == ApartBy::Result { 1 } else { MAX_PATHS } {
            break;
        }
        // Where too many values were checked, it is better to merge those than a success with a failure.
        let monitors = || outcomes.iter().map(|outcome| &outcome.state.monitor).collect::<FxHashSet<_>>().len();
        if apart == ApartBy::Monitor && polarity == Polarity::Must && monitors() > MAX_PATHS {
            continue;
        }
        let by_control = matches!(apart, ApartBy::ControlAndResult | ApartBy::Control);
        let by_result = matches!(apart, ApartBy::ControlAndResult | ApartBy::Result);
        let mut groups: IndexMap<(MonitorState, Option<Head>), Outcome, FxBuildHasher> = IndexMap::default();
        for mut outcome in outcomes {
            if by_control && polarity == Polarity::May {
                outcome.state.monitor.retain(polarity, |_| false);
            }
            let mut monitor = MonitorState { has_secrets: false, ..outcome.state.monitor.clone() };
            if by_control {
                monitor.subjects.clear();
            }
            monitor.doubt = monitor.doubt.map(|_| Name::default());
            let key = (monitor, if by_result { branched_on(&outcome) } else { None });
            match groups.get_mut(&key) {
                Some(group) => {
                    let (left, right) = (&group.state, &outcome.state);
                    *group = Join {
                        left,
                        right,
                        symbols,
                        lost: Vec::new(),
                        fork: None,
                        is_one_to_one: true,
                        lost_checked_value: false,
                    }
                    .outcomes(&group.value, &outcome.value);
                    group.state.collect_garbage(&group.value, symbols);
                }
                None => _ = groups.insert(key, outcome),
            }
        }
        outcomes = groups.into_values().collect();
    }
    outcomes
}

/// The kind of result that the next step is likely to branch on.
fn branched_on(outcome: &Outcome) -> Option<Head> {
    outcome.state.head(&outcome.value).filter(|head| matches!(head, Head::Tag(_) | Head::Literal(Literal::Bool(_))))
}

struct Join<'j> {
    left: &'j State,
    right: &'j State,
    symbols: &'j Symbols,
    /// Values that a symbol now stands for.
    lost: Vec<Sym>,
    /// A value, and the head that it has on just one side: the left, if the `bool` is true.
    fork: Option<(Sym, Head, bool)>,
    /// Whether each of the values being joined is the one that its side has.
    is_one_to_one: bool,
    /// Whether a guard had vouched for one of those that were lost.
    lost_checked_value: bool,
}

impl Join<'_> {
    fn outcomes(mut self, left_value: &Sym, right_value: &Sym) -> Outcome {
        let (left, right) = (self.left, self.right);
        let mut state = State { monitor: left.monitor.clone(), tainted: left.tainted.clone(), ..State::default() };
        state.monitor.has_secrets |= right.monitor.has_secrets;
        if left.monitor.subjects != right.monitor.subjects {
            state.monitor.subjects = self.subjects();
            state.monitor.doubt.get_or_insert(Name::new("too many paths check different values to be told apart"));
        }
        state.shared =
            left.shared.iter().chain(right.shared.iter().filter(|it| !left.shared.contains(it))).cloned().collect();
        right.tainted.iter().for_each(|taint| insert_sorted(&mut state.tainted, taint.clone()));
        let shared = left.facts.iter().zip(&right.facts).take_while(|(left, right)| left == right).count();
        state.facts = left.facts[..shared].to_vec();
        let weaker =
            |(about, fact): &(Sym, super::state::Fact)| Some((about.clone(), fact.weaker(right.fact(about)?)?));
        state.facts.extend(left.facts[shared..].iter().filter_map(weaker));

        state.env = left.env.iter().zip(&right.env).map(|(left, right)| self.values(left, right)).collect();
        self.memories(&mut state);
        let value = self.values(left_value, right_value);
        if self.lost_checked_value {
            state.monitor.doubt.get_or_insert(Name::new("a checked value is one of too many to be told apart"));
        }
        let plain = self.symbols.plain();
        self.lost.iter().for_each(|lost| state.clobber(lost, &plain, self.symbols));
        state.with(value)
    }

    /// What only one side has vouched for is kept for a later branch that shows that side to be the one.
    fn subjects(&self) -> Vec<Sym> {
        let mut subjects = Vec::new();
        for (own, other) in [(self.left, self.right), (self.right, self.left)] {
            let conditions = Vec::from_iter(own.differences(other).take(MAX_CONDITIONS));
            for subject in &own.monitor.subjects {
                if other.is_vouched(subject) {
                    subjects.push(subject.clone());
                } else if !matches!(subject.function(), Some((Function::Provided(_), _))) {
                    for (test, head) in conditions.iter().copied() {
                        subjects.push(Sym::derived(Function::Provided(head), vec![test.clone(), subject.clone()]));
                    }
                }
            }
        }
        subjects.sort();
        subjects.dedup();
        subjects
    }

    /// A flag that the two sides have set differently stays tied to the branch between them.
    fn flag(&mut self, left: &Sym, right: &Sym) -> Option<Sym> {
        if !self.is_one_to_one || self.symbols.follows_origins || left.size() + right.size() > MAX_FLAG_SIZE {
            return None;
        }
        let mut sides = [self.left.resolve(left), self.right.resolve(right)];
        let is_flag = |side: &Sym| side.constant().is_some() || matches!(side.function(), Some((Function::If(_), _)));
        if !sides.iter().all(is_flag) && !sides.iter().any(|side| side.is(Function::Or)) {
            return None;
        }
        let (test, head, is_left) = self.fork.get_or_insert_with(|| {
            let firsts = [(self.left, self.right, true), (self.right, self.left, false)]
                .map(|(own, other, is_left)| own.differences(other).next().map(|(test, head)| (test, head, is_left)));
            match firsts.into_iter().flatten().min_by_key(|(test, ..)| test.size()) {
                Some((test, head, is_left)) if test.size() <= MAX_FLAG_SIZE => (test.clone(), head, is_left),
                _ => (self.symbols.plain(), Head::bool(true), true),
            }
        });
        if !*is_left {
            sides.reverse();
        }
        Some(Sym::derived(Function::If(*head), [test.clone()].into_iter().chain(sides).collect()))
    }

    fn fields(&mut self, left: &[(Name, Sym)], right: &[(Name, Sym)]) -> Vec<(Name, Sym)> {
        left.iter().zip(right).map(|((name, left), (_, right))| (*name, self.values(left, right))).collect()
    }

    fn memories(&mut self, state: &mut State) {
        let (left, right) = (&self.left.memory, &self.right.memory);
        if left == right {
            state.memory = left.clone();
            return;
        }
        let shared = left.clobbered.iter().zip(&right.clobbered).take_while(|(left, right)| left == right).count();
        let rests = [left, right].map(|side| FxHashSet::from_iter(&side.clobbered[shared..]));
        let is_common = |entry: &&(Sym, Sym)| rests.iter().all(|rest| rest.contains(*entry));
        state.memory.clobbered = left.clobbered[..shared].to_vec();
        state.memory.clobbered.extend(left.clobbered[shared..].iter().filter(is_common).cloned());
        for memory in [left, right] {
            for (whole, now) in memory.clobbered[shared..].iter().filter(|entry| !is_common(entry)) {
                let earlier = state.memory.clobbered.extract_if(.., |(own, _)| own == whole).map(|(_, now)| now).last();
                let now = self.either([now, whole].into_iter().chain(&earlier));
                state.memory.clobbered.push((whole.clone(), now));
            }
        }
        let shared = left.cells.iter().zip(&right.cells).take_while(|(left, right)| left == right).count();
        state.memory.cells = left.cells[..shared].to_vec();
        let only_right = right.cells[shared..].iter().filter(|(cell, _)| left.written(cell).is_none());
        for (cell, content) in left.cells[shared..].iter().chain(only_right) {
            let is_on_one_side = left.written(cell).is_none() || right.written(cell).is_none();
            let content = match cell.kind() {
                SymKind::Cell(_) if is_on_one_side => content.clone(),
                _ => self.values(&left.content(cell), &right.content(cell)),
            };
            state.memory.cells.push((cell.clone(), content));
        }
    }

    /// A symbol for any one of these leaves. What is written behind them has entries of its own.
    fn either<'v>(&self, leaves: impl Iterator<Item = &'v Sym>) -> Sym {
        let from: Vec<Sym> = leaves.filter(|_| self.symbols.follows_origins).cloned().collect();
        self.symbols.fresh(self.left.any_holds_secret(&from) || self.right.any_holds_secret(&from), from)
    }

    fn values(&mut self, left: &Sym, right: &Sym) -> Sym {
        if left == right {
            return left.clone();
        }
        if let Some(flag) = self.flag(left, right) {
            return flag;
        }
        let (mut options, others) = (self.left.options(left), self.right.options(right));
        let (from_left, was_one_to_one) = (options.len(), self.is_one_to_one);
        self.is_one_to_one &= others.len() == 1;
        for option in others {
            let alike = options[..from_left].iter().position(|own| have_same_fields(own, &option));
            match alike.map(|at| (at, options[at].kind(), option.kind())) {
                Some((at, SymKind::Record(tag, own), SymKind::Record(_, other))) if own != other => {
                    options[at] = Sym::new(SymKind::Record(*tag, self.fields(own, other)));
                }
                Some((at, SymKind::Updated(base, own), SymKind::Updated(_, other))) if own != other => {
                    options[at] = Sym::new(SymKind::Updated(base.clone(), self.fields(own, other)));
                }
                _ if options.contains(&option) => {}
                _ => options.push(option),
            }
        }
        self.is_one_to_one = was_one_to_one;
        if let [only] = options.as_slice() {
            return only.clone();
        }
        let choice = Sym::new(SymKind::Choice(self.symbols.id(), options.clone()));
        if options.len() <= MAX_OPTIONS && choice.size() <= 200 {
            return choice;
        }
        self.lost_checked_value |=
            [(self.left, left), (self.right, right)].iter().all(|(state, it)| state.is_partly_vouched(it));
        self.lost.push(choice);
        if !self.symbols.follows_origins {
            return self.symbols.plain();
        }
        let from_right = self.right.computed_from([right], self.symbols);
        let mut both = self.left.clone();
        both.monitor.has_secrets |= self.right.monitor.has_secrets;
        both.computed_from([left, &from_right], self.symbols)
    }
}

pub(super) fn have_same_fields(left: &Sym, right: &Sym) -> bool {
    match (left.kind(), right.kind()) {
        (SymKind::Record(left_tag, left), SymKind::Record(right_tag, right)) => {
            left_tag == right_tag && left.iter().map(|(name, _)| name).eq(right.iter().map(|(name, _)| name))
        }
        (SymKind::Updated(left_base, own), SymKind::Updated(right_base, other)) if left.is_filled() => {
            left_base == right_base && own.iter().map(|(name, _)| name).eq(other.iter().map(|(name, _)| name))
        }
        _ => false,
    }
}
