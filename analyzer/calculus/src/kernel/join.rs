//! Merging paths. Those that the monitor tells apart stay apart, which is what ties a result to the guard behind it.

use super::{
    monitor::Monitor,
    state::{Flow, State},
    value::{Head, Node, Symbols, Value, insert_sorted},
    watch::Watch,
};
use crate::{Literal, Name};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// Past this many paths at one point, finer distinctions are given up.
const MAX_PATHS: usize = 16;
const MAX_OPTIONS: usize = 12;

#[derive(Clone, Copy, PartialEq)]
enum ApartBy {
    Result,
    Monitor,
    Control,
}

pub(super) fn merge(mut flows: Vec<Flow>, monitor: &Monitor, symbols: &Symbols) -> Vec<Flow> {
    if flows.len() > 1 {
        flows.iter_mut().for_each(|flow| sweep(flow, symbols));
    }
    for apart in [ApartBy::Result, ApartBy::Monitor, ApartBy::Control] {
        if flows.len() <= if apart == ApartBy::Result { 1 } else { MAX_PATHS } {
            break;
        }
        let mut groups: Vec<((Watch, Option<Head>), Flow)> = Vec::new();
        for mut flow in flows {
            if apart == ApartBy::Control && matches!(monitor, Monitor::Between { .. }) {
                flow.state.watch.retain(monitor, |_| false);
            }
            let mut watch = Watch { has_secrets: false, ..flow.state.watch.clone() };
            if apart == ApartBy::Control {
                watch.subjects.clear();
            }
            watch.doubt = watch.doubt.map(|_| Name::default());
            let key = (watch, if apart == ApartBy::Result { outcome(&flow) } else { None });
            match groups.iter_mut().find(|(own, _)| *own == key) {
                Some((_, group)) => {
                    *group = Join { left: &group.state, right: &flow.state, symbols, lost: Vec::new() }
                        .flows(&group.value, &flow.value);
                    sweep(group, symbols);
                }
                None => groups.push((key, flow)),
            }
        }
        flows = groups.into_iter().map(|(_, flow)| flow).collect();
    }
    flows
}

/// Drops what is known of the function's own symbols and cells that nothing in scope leads to.
fn sweep(Flow { state, value }: &mut Flow, symbols: &Symbols) {
    const WORTHWHILE: usize = 12;
    let memory = &mut state.memory;
    // An origin can lead back to a cell that no value does.
    if symbols.follows_origins || state.facts.len() + memory.cells.len() + memory.clobbered.len() < WORTHWHILE {
        return;
    }
    fn mark(value: &Value, live: &mut FxHashSet<u32>) {
        match value.node() {
            Node::Symbol { id, .. } | Node::Cell(id) => live.extend([*id]),
            node => {
                live.extend(if let Node::Choice(id, _) = node { Some(*id) } else { None });
                node.each_child(&mut |child| mark(child, live));
            }
        }
    }
    let is_live = |value: &Value, live: &FxHashSet<u32>| match value.root().node() {
        Node::Symbol { id, .. } | Node::Cell(id) | Node::Choice(id, _) => *id < symbols.first || live.contains(id),
        _ => true,
    };
    let mut live = FxHashSet::with_capacity_and_hasher(2 * state.env.len() + memory.cells.len(), FxBuildHasher);
    state.env.iter().chain([&*value]).chain(&state.watch.subjects).for_each(|value| mark(value, &mut live));
    let mut unseen: Vec<&(Value, Value)> = memory.cells.iter().chain(&memory.clobbered).collect();
    loop {
        let before = unseen.len();
        unseen.retain(|(pointer, content)| {
            !is_live(pointer, &live) || {
                mark(content, &mut live);
                false
            }
        });
        if unseen.len() == before {
            break;
        }
    }
    memory.cells.retain(|(pointer, _)| is_live(pointer, &live));
    memory.clobbered.retain(|(pointer, _)| is_live(pointer, &live));
    state.facts.retain(|(about, _)| is_live(about, &live));
}

/// The kind of result that the next step is likely to branch on.
fn outcome(flow: &Flow) -> Option<Head> {
    flow.state.head(&flow.value).filter(|head| matches!(head, Head::Tag(_) | Head::Literal(Literal::Bool(_))))
}

struct Join<'j> {
    left: &'j State,
    right: &'j State,
    symbols: &'j Symbols,
    /// Values that a symbol now stands for.
    lost: Vec<Value>,
}

impl Join<'_> {
    fn flows(mut self, left_value: &Value, right_value: &Value) -> Flow {
        let (left, right) = (self.left, self.right);
        let mut state = State { watch: left.watch.clone(), stains: left.stains.clone(), ..State::default() };
        state.watch.has_secrets |= right.watch.has_secrets;
        if left.watch.subjects != right.watch.subjects {
            state.watch.subjects.retain(|subject| right.is_vouched(subject));
        }
        right.stains.iter().for_each(|stain| insert_sorted(&mut state.stains, stain.clone()));
        let shared = left.facts.iter().zip(&right.facts).take_while(|(left, right)| left == right).count();
        state.facts = left.facts[..shared].to_vec();
        let weaker =
            |(about, fact): &(Value, super::state::Fact)| Some((about.clone(), fact.weaker(right.fact(about)?)?));
        state.facts.extend(left.facts[shared..].iter().filter_map(weaker));

        state.env = left.env.iter().zip(&right.env).map(|(left, right)| self.values(left, right)).collect();
        self.memories(&mut state);
        let value = self.values(left_value, right_value);
        let plain = self.symbols.plain();
        self.lost.iter().for_each(|lost| state.clobber(lost, &plain, self.symbols));
        state.with(value)
    }

    fn memories(&mut self, state: &mut State) {
        let (left, right) = (&self.left.memory, &self.right.memory);
        if left == right {
            state.memory = left.clone();
            return;
        }
        let shared = left.clobbered.iter().zip(&right.clobbered).take_while(|(left, right)| left == right).count();
        let is_common =
            |entry: &&(Value, Value)| [left, right].iter().all(|side| side.clobbered[shared..].contains(entry));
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
            let content = match cell.node() {
                Node::Cell(_) if is_on_one_side => content.clone(),
                _ => self.values(&left.content(cell), &right.content(cell)),
            };
            state.memory.cells.push((cell.clone(), content));
        }
    }

    /// A symbol for any one of these leaves. What is written behind them has entries of its own.
    fn either<'v>(&self, leaves: impl Iterator<Item = &'v Value>) -> Value {
        let from: Vec<Value> = leaves.filter(|_| self.symbols.follows_origins).cloned().collect();
        self.symbols.fresh(self.left.any_holds_secret(&from) || self.right.any_holds_secret(&from), from)
    }

    fn values(&mut self, left: &Value, right: &Value) -> Value {
        if left == right {
            return left.clone();
        }
        let mut options = self.left.options(left);
        let from_left = options.len();
        for option in self.right.options(right) {
            let alike = options[..from_left].iter().position(|own| have_same_fields(own, &option));
            match alike.map(|at| (at, options[at].node(), option.node())) {
                Some((at, Node::Record(tag, own), Node::Record(_, other))) if own != other => {
                    let fields =
                        own.iter().zip(other).map(|((name, own), (_, other))| (*name, self.values(own, other)));
                    options[at] = Value::new(Node::Record(*tag, fields.collect()));
                }
                _ if options.contains(&option) => {}
                _ => options.push(option),
            }
        }
        if let [only] = options.as_slice() {
            return only.clone();
        }
        let choice = Value::new(Node::Choice(self.symbols.id(), options.clone()));
        if options.len() <= MAX_OPTIONS && choice.size() <= 200 {
            return choice;
        }
        self.lost.push(choice);
        if !self.symbols.follows_origins {
            return self.symbols.plain();
        }
        let from_right = self.right.computed_from([right], self.symbols);
        let mut both = self.left.clone();
        both.watch.has_secrets |= self.right.watch.has_secrets;
        both.computed_from([left, &from_right], self.symbols)
    }
}

fn have_same_fields(left: &Value, right: &Value) -> bool {
    match (left.node(), right.node()) {
        (Node::Record(left_tag, left), Node::Record(right_tag, right)) => {
            left_tag == right_tag && left.iter().map(|(name, _)| name).eq(right.iter().map(|(name, _)| name))
        }
        _ => false,
    }
}
