//! From the states in which a body ends to its type: only what a caller can name is kept.

use super::{
    judgment::Call,
    monitor::Monitor,
    origin::{sources, with_ancestors},
    state::{Flow, State},
    value::{Access, Head, Node, Symbols, Value, insert_sorted},
    watch::Watch,
};
use crate::{Literal, Name};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_FACTS: usize = 12;
const MAX_FACT_SIZE: u32 = 8;

/// Stands for every field, where a secret was put into a parameter as a whole.
pub(super) const ANY_FIELD: &str = "*";

/// An outcome, with its own symbols numbered in the order in which they occur.
pub(super) fn exact(flow: &Flow, call: &Call, monitor: &Monitor) -> Flow {
    let state = &flow.state;
    let mut export = Export {
        state,
        age: call.symbols,
        kept: FxHashSet::default(),
        names: FxHashMap::default(),
        next: call.symbols,
    };
    export.keep(&flow.value);
    let mut cells: Vec<&(Value, Value)> = Vec::new();
    while let Some(cell) = state.memory.cells.iter().find(|cell| !cells.contains(cell) && export.is_kept(&cell.0)) {
        export.keep(&cell.1);
        cells.push(cell);
    }
    let clobbered: Vec<_> = state.memory.clobbered.iter().filter(|(whole, _)| export.is_kept(whole)).collect();
    clobbered.iter().for_each(|(_, now)| export.keep(now));

    let value = export.name(&flow.value);
    let mut outcome = State { watch: state.watch.clone(), ..State::default() };
    let mut rename = |(key, content): &(Value, Value)| (export.name(key), export.name(content));
    outcome.memory.cells = cells.into_iter().map(&mut rename).collect();
    outcome.memory.clobbered = clobbered.into_iter().map(&mut rename).collect();
    outcome.watch.subjects = state.watch.subjects.iter().map(|subject| state.resolve(subject)).collect();
    outcome.watch.retain(monitor, |subject| export.is_kept(subject));
    let mut subjects: Vec<Value> = outcome.watch.subjects.iter().map(|subject| export.name(subject)).collect();
    if matches!(monitor, Monitor::Needs(_)) {
        // What the result was chosen from, or taken out of, may be gone.
        subjects.extend(export.names.iter().filter(|(own, _)| state.is_vouched(own)).map(|(_, name)| name.clone()));
    }
    subjects.sort();
    subjects.dedup();
    outcome.watch.subjects = subjects;
    for stain in &state.stains {
        if export.is_kept(stain) {
            insert_sorted(&mut outcome.stains, export.name(stain));
        }
    }
    for fact @ (about, known) in &state.facts {
        let is_wanted =
            about.size() <= MAX_FACT_SIZE && outcome.facts.len() < MAX_FACTS && !export.is_own_choice(about);
        if is_wanted && export.is_kept(about) && !call.state.facts.contains(fact) {
            outcome.facts.push((export.name(about), known.clone()));
        }
    }
    outcome.with(value)
}

/// One of finitely many outcomes that covers this one, for recursion that does not settle.
pub(super) fn blurred(flow: &Flow, call: &Call, monitor: &Monitor) -> Flow {
    let symbols =
        Symbols { first: call.symbols, next: call.symbols.into(), follows_origins: monitor.follows_origins() };
    let (end, mut state) = (&flow.state, call.state.clone());
    state.watch = end.watch.clone();
    state.watch.retain(monitor, |subject| call.state.watch.subjects.contains(subject));
    let from = sources(&state.computed_from(&call.state.env, &symbols)).to_vec();
    let is_stored = call.state.env.iter().any(|argument| end.holds_secret(argument));
    let source = symbols.fresh(is_stored, from.clone());
    call.state.env.iter().for_each(|argument| state.clobber(argument, &source, &symbols));
    for root in end.stains.iter().map(Value::root).filter(|root| matches!(root.node(), Node::Static(_))) {
        insert_sorted(&mut state.stains, root.clone());
    }
    let result = symbols.fresh(end.holds_secret(&flow.value), from);
    let value = match end.head(&flow.value) {
        Some(Head::Literal(truth @ Literal::Bool(_))) => Value::literal(truth),
        Some(Head::Tag(tag)) => Value::new(Node::Tagged(tag, result)),
        _ => result,
    };
    exact(&state.with(value), call, monitor)
}

/// What is left, for the adversary's next call, of the state in which an interface function returned.
pub(super) fn boundary(before: &State, after: &State, monitor: &Monitor) -> State {
    let is_global = |value: &Value| value.is_older_than(0);
    let mut state = State { watch: after.watch.clone(), ..State::default() };
    state.watch.retain(monitor, is_global);
    if let Monitor::Needs(_) = monitor {
        // A guard can only help, and the adversary need not have called it.
        let (old, new) = (&before.watch, &after.watch);
        let stands = new.unbounded || (!old.unbounded && old.inherited == new.inherited);
        state.watch = if stands { old.clone() } else { Watch { doubt: new.doubt, ..Watch::default() } };
    }
    leave_secrets(after, &mut state);
    state.watch.has_secrets = !state.stains.is_empty() || !state.watch.secret_fields.is_empty();
    state
}

/// Notes in `state` where secrets lie in `after` that another interface function could find: in which statics, and in
/// fields of which names.
pub(super) fn leave_secrets(after: &State, state: &mut State) {
    let stored = after.memory.cells.iter().chain(&after.memory.clobbered);
    let stored = stored.filter(|(pointer, content)| is_given(pointer) && after.holds_secret(content));
    let places = stored.flat_map(|(pointer, content)| secret_places(after, &pointer.part(Access::Content), content));
    for place in places.chain(after.stains.iter().filter(|stain| is_given(stain)).cloned()) {
        if place.is_older_than(0) {
            insert_sorted(&mut state.stains, place.root().clone());
            continue;
        }
        let mut fields = place.wholes().filter_map(|whole| match whole.node() {
            Node::Part(_, Access::Field(name)) => Some(*name),
            _ => None,
        });
        insert_sorted(&mut state.watch.secret_fields, fields.next().unwrap_or(Name::new(ANY_FIELD)));
        fields.for_each(|outer| insert_sorted(&mut state.watch.holders, outer));
    }
}

/// Whether a value may have been there before the call.
fn is_given(value: &Value) -> bool {
    matches!(value.root().node(), Node::Static(_) | Node::Symbol { secret: false, .. }) && sources(value).is_empty()
}

fn secret_places(state: &State, place: &Value, content: &Value) -> Vec<Value> {
    let in_fields = |fields: &[(Name, Value)]| {
        let secret = fields.iter().filter(|(_, field)| state.holds_secret(field));
        secret.flat_map(|(name, field)| secret_places(state, &place.field(*name), field)).collect()
    };
    match content.node() {
        Node::Updated(base, fields) if !state.is_secret(base) => in_fields(fields),
        // A position is too common a name to mark.
        Node::Record(_, fields) if fields.iter().all(|(name, _)| *name != Name::index(0)) => in_fields(fields),
        Node::Choice(_, options) => {
            let secret = options.iter().filter(|option| state.holds_secret(option));
            secret.flat_map(|option| secret_places(state, place, option)).collect()
        }
        _ if content == place => Vec::new(),
        _ => vec![place.clone()],
    }
}

struct Export<'e> {
    state: &'e State,
    /// Symbols below this number are the caller's.
    age: u32,
    /// The function's own symbols and cells that outlive it.
    kept: FxHashSet<Value>,
    names: FxHashMap<Value, Value>,
    next: u32,
}

impl Export<'_> {
    fn is_own_choice(&self, value: &Value) -> bool {
        matches!(value.untagged().root().node(), Node::Choice(id, _) if *id >= self.age)
    }

    fn keep(&mut self, value: &Value) {
        if value.is_older_than(self.age) || !self.kept.insert(value.clone()) {
            return;
        }
        if self.is_own_choice(value) {
            self.state.options(value).iter().for_each(|option| self.keep(option));
        } else {
            value.node().each_child(&mut |child| self.keep(child));
        }
    }

    fn is_kept(&self, value: &Value) -> bool {
        if value.is_older_than(self.age) || self.kept.contains(value) {
            return true;
        }
        let mut is_kept = !matches!(value.node(), Node::Symbol { .. } | Node::Cell(_) | Node::Choice(..));
        value.node().each_child(&mut |child| is_kept = is_kept && self.is_kept(child));
        is_kept
    }

    fn id(&mut self) -> u32 {
        self.next += 1;
        self.next - 1
    }

    fn name(&mut self, value: &Value) -> Value {
        if value.is_older_than(self.age) {
            return value.clone();
        }
        if let Some(name) = self.names.get(value) {
            return name.clone();
        }
        let name = match value.node() {
            Node::Symbol { secret, from, .. } => {
                let mut from = with_ancestors(from.clone());
                from.retain(|origin| self.is_kept(origin));
                from.sort();
                let from = from.iter().map(|origin| self.name(origin)).collect();
                Value::new(Node::Symbol { id: self.id(), secret: *secret, from })
            }
            Node::Cell(_) => Value::new(Node::Cell(self.id())),
            _ if self.is_own_choice(value) => {
                let mut options: Vec<Value> =
                    self.state.options(value).iter().map(|option| self.name(option)).collect();
                if options.len() == 1 { options.remove(0) } else { Value::new(Node::Choice(self.id(), options)) }
            }
            _ => value.map(&mut |child| self.name(child)),
        };
        self.names.insert(value.clone(), name.clone());
        name
    }
}
