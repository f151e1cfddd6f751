//! From a caller's state to a callee's goal, and from the callee's outcomes back.
//!
//! The goal says no more than the callee can use, so that one derivation serves many calls. Its symbols stand for the
//! caller's values; to use an outcome is to substitute them.

use super::{
    judgment::{Call, Goal},
    monitor::Monitor,
    origin::sources,
    state::{Fact, Flow, State},
    value::{Access, Node, Symbols, Value, insert_sorted},
    watch::Watch,
};
use crate::{DefId, Literal};
use rustc_hash::FxHashMap;

/// How much of the arguments a goal describes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    Constants,
    Shapes,
    Nothing,
}

const MAX_DEPTH: usize = 5;
/// Longer chains of fields are not told to the callee, which keeps the goals of a recursive function finite.
const MAX_PATH: usize = 7;

/// A choice of more unknown values than this is passed as one, or a recursion that adds to it makes ever larger goals.
const MAX_UNKNOWN_OPTIONS: usize = 8;

pub(super) struct Passing<'p> {
    caller: &'p State,
    monitor: &'p Monitor,
    detail: Detail,
    /// Whether the callee can move the monitor.
    matters: bool,
    tells_origins: bool,
    /// Whether the callee can call the adversary.
    meets_adversary: bool,
    pointers_deep: usize,
    /// What each of the goal's symbols stands for.
    bindings: Vec<Value>,
    names: FxHashMap<Value, Value>,
    callee: State,
    /// The caller's subjects that the callee was not told of.
    withheld: Vec<Value>,
}

impl<'p> Passing<'p> {
    pub fn new(caller: &'p State, monitor: &'p Monitor, detail: Detail, matters: bool) -> Passing<'p> {
        let (names, (bindings, callee, withheld)) = (value_map(), Default::default());
        Passing {
            caller,
            monitor,
            detail,
            matters,
            tells_origins: false,
            meets_adversary: true,
            pointers_deep: 0,
            bindings,
            names,
            callee,
            withheld,
        }
    }

    /// A callee that compares a digest must know which arguments were computed from which.
    pub fn following_origins(self, follows: bool) -> Passing<'p> {
        Passing { tells_origins: follows && self.monitor.has_digests(), ..self }
    }

    pub fn meeting_adversary(self, meets_adversary: bool) -> Passing<'p> {
        Passing { meets_adversary, ..self }
    }

    pub fn goal(&mut self, def: DefId, arguments: &[Value], sight: u8) -> Goal {
        let caller = self.caller;
        let depth = if self.detail == Detail::Nothing { 0 } else { MAX_DEPTH };
        self.callee.env = arguments.iter().map(|argument| self.pass(argument, depth)).collect();
        for (cell, content) in &caller.memory.cells {
            if !self.names.contains_key(cell)
                && !matches!(cell.root().node(), Node::Static(_))
                && let Some(pointer) = self.name(cell)
            {
                let content = self.pass(content, depth.min(2));
                self.callee.memory.cells.push((pointer, content));
            }
        }
        if self.detail != Detail::Nothing {
            for (about, fact) in &caller.facts {
                if !self.names.contains_key(about)
                    && !matches!(about.root().node(), Node::Static(_))
                    && let Some(about) = self.name(about)
                {
                    self.tell(about, fact);
                }
            }
            self.callee.facts.sort();
        }
        self.pass_secrets();
        if self.matters {
            self.pass_subjects();
        }
        let state = self.callee.clone();
        Goal::new(Call { def, state, symbols: self.bindings.len() as u32, sight })
    }

    fn pass_secrets(&mut self) {
        let caller = self.caller;
        let untold = caller
            .memory
            .cells
            .iter()
            .filter(|(cell, content)| caller.holds_secret(content) && self.name(cell).is_none());
        let untold: Vec<&Value> = untold.map(|(cell, _)| cell).collect();
        for stain in caller.stains.iter().chain(untold) {
            // A part too deep to name stains the nearest whole that has a name.
            if let Some(stain) = stain.wholes().find_map(|whole| self.name(whole)) {
                insert_sorted(&mut self.callee.stains, stain);
            }
        }
        let callee = &mut self.callee;
        callee.watch.secret_fields.clone_from(&caller.watch.secret_fields);
        callee.watch.holders.clone_from(&caller.watch.holders);
        callee.watch.has_secrets |= !callee.stains.is_empty() || !callee.watch.secret_fields.is_empty();
    }

    fn pass_subjects(&mut self) {
        let caller = self.caller;
        let mut subjects = Vec::new();
        for subject in &caller.watch.subjects {
            match self.name(&caller.resolve(subject)) {
                Some(subject) => insert_sorted(&mut subjects, subject),
                None => self.withheld.push(subject.clone()),
            }
        }
        if matches!(self.monitor, Monitor::Needs(_)) {
            let vouched = self.names.iter().filter(|(own, _)| caller.is_vouched(own));
            vouched.for_each(|(_, name)| insert_sorted(&mut subjects, name.clone()));
        }
        let inherited = match self.monitor {
            // The callee cannot use what it cannot name, so it need only report whether it revokes.
            Monitor::Needs(_) => caller.watch.raised,
            _ => caller.watch.inherited || !self.withheld.is_empty(),
        };
        let has_secrets = self.callee.watch.has_secrets;
        // A doubt stays with the premise, so that the goal is shared, unless an interface function may be called in it.
        // Under guards none outlives a call from the adversary.
        let doubt = caller.watch.doubt.filter(|_| self.meets_adversary && !matches!(self.monitor, Monitor::Needs(_)));
        self.callee.watch = Watch { subjects, inherited, has_secrets, doubt, ..caller.watch.clone() };
    }

    /// What the callee calls one of the caller's values, if it can reach it.
    fn name(&self, value: &Value) -> Option<Value> {
        if let Some(name) = self.names.get(value) {
            return Some(name.clone());
        }
        match value.node() {
            Node::Static(_) | Node::Literal(_) => Some(value.clone()),
            Node::Part(whole, Access::Content) if self.caller.memory.content(whole) != *value => None,
            Node::Part(whole, access) if value.wholes().count() < 4 * MAX_PATH => {
                Some(self.name(whole)?.part(*access)).filter(|name| name.wholes().count() <= MAX_PATH)
            }
            Node::Record(_, fields) if fields.iter().all(|(_, field)| self.name(field).is_some()) => {
                Some(value.map(&mut |field| self.name(field).unwrap_or_else(|| field.clone())))
            }
            _ => None,
        }
    }

    fn pass(&mut self, value: &Value, depth: usize) -> Value {
        let options = self.caller.options(value);
        let known = self.caller.resolve(value);
        if let Some(name) = self.names.get(&known) {
            return name.clone();
        }
        let name = match (known.node(), depth.checked_sub(1)) {
            (Node::Static(_), _) | (Node::Literal(Literal::Bool(_)), Some(_)) => return known,
            (Node::Literal(_), _) if self.detail == Detail::Constants => return known,
            _ if self.is_history(&options) || is_crowd(&options) => return self.pass_unknown(value, &known, depth),
            (Node::Record(..) | Node::Updated(..) | Node::Equal(..) | Node::Not(_), Some(depth)) => {
                known.map(&mut |part| self.pass(part, depth))
            }
            (_, Some(depth)) if options.len() > 1 && !options.iter().any(|one| self.caller.memory.is_written(one)) => {
                let id = self.bind(&known);
                Value::new(Node::Choice(id, options.iter().map(|option| self.pass(option, depth)).collect()))
            }
            _ => return self.pass_unknown(value, &known, depth),
        };
        self.names.insert(known, name.clone());
        name
    }

    /// Whether a value is one of several with unknown values written to its fields. Each path through the
    /// callers has another such history, and none tells the callee anything.
    fn is_history(&self, options: &[Value]) -> bool {
        let is_unknown = |value: &Value| {
            matches!(value.root().node(), Node::Symbol { .. })
                && self.caller.head(value).is_none()
                && !self.caller.memory.is_written(value)
        };
        let is_update = |option: &Value| match option.node() {
            Node::Updated(base, _) => options.len() > 1 || matches!(base.node(), Node::Choice(..)),
            _ => false,
        };
        let says_nothing = |option: &Value| match option.node() {
            Node::Updated(_, fields) => fields.iter().all(|(_, field)| is_unknown(field)),
            _ => is_unknown(option),
        };
        !self.caller.watch.has_secrets && options.iter().any(is_update) && options.iter().all(says_nothing)
    }

    fn pass_unknown(&mut self, value: &Value, known: &Value, depth: usize) -> Value {
        let caller = self.caller;
        let is_written = caller.options(known).iter().any(|option| caller.memory.is_written(option));
        // Pointers can lead round in a circle. What the callee is not told, it reads through the caller's memory.
        let is_pointer = is_written && self.pointers_deep < MAX_DEPTH;
        let is_leaf = matches!(known.root().node(), Node::Symbol { .. } | Node::Cell(_) | Node::Static(_));
        let name = self.name(known).filter(|_| is_leaf && !is_written).unwrap_or_else(|| {
            let is_exact = is_pointer || (is_leaf && !is_written);
            let secret = caller.watch.has_secrets
                && if is_exact {
                    caller.is_secret(known) || caller.is_holder(known)
                } else {
                    caller.holds_secret(known)
                };
            self.callee.watch.has_secrets |= secret;
            let mut from = Vec::new();
            if self.tells_origins {
                from.extend(caller.origins(known).iter().filter_map(|origin| self.name(origin)));
                from.sort();
                from.dedup();
            }
            Value::new(Node::Symbol { id: self.bind(known), secret, from })
        });
        self.names.insert(known.clone(), name.clone());
        if self.detail != Detail::Nothing {
            let head = caller.head(value).map(Fact::Is);
            if let Some(fact) = head.as_ref().or(caller.fact(known)) {
                self.tell(name.clone(), fact);
            }
        }
        let mut contents = caller.contents(known);
        if is_pointer {
            let content = match contents.len() {
                1 => contents.remove(0),
                // Bound to nothing that a callee could confuse with another value: each pointer has its own list.
                _ => Value::new(Node::Choice(u32::MAX, [contents, vec![known.part(Access::Content)]].concat())),
            };
            self.pointers_deep += 1;
            let content = self.pass(&content, depth.saturating_sub(1));
            self.pointers_deep -= 1;
            self.callee.memory.cells.push((name.clone(), content));
        } else if let [content] = contents.as_slice()
            && !is_written
            && content.root() != known.root()
        {
            self.names.insert(content.clone(), name.part(Access::Content));
            if caller.watch.has_secrets && caller.is_secret(content) {
                insert_sorted(&mut self.callee.stains, name.clone());
            }
        }
        name
    }

    fn tell(&mut self, about: Value, fact: &Fact) {
        use super::value::Head;
        let is_constant = |head: &Head| matches!(head, Head::Literal(literal) if !matches!(literal, Literal::Bool(_)));
        let has_constants = match fact {
            Fact::Is(head) => is_constant(head),
            Fact::IsNone(heads) => heads.iter().any(is_constant),
        };
        if (self.detail == Detail::Constants || !has_constants) && self.callee.fact(&about).is_none() {
            self.callee.facts.push((about, fact.clone()));
        }
    }

    fn bind(&mut self, value: &Value) -> u32 {
        self.bindings.push(value.clone());
        self.bindings.len() as u32 - 1
    }

    /// The caller's state after the callee has returned in this way, unless it cannot have.
    pub fn resume(&self, outcome: &Flow, symbols: &Symbols) -> Option<Flow> {
        let mut images = Substitution { passing: self, symbols, images: value_map() };
        let (mut state, after) = (self.caller.clone(), &outcome.state);
        state.watch.has_secrets |= after.watch.has_secrets;
        for (about, fact) in &after.facts {
            if !state.assume_fact(&images.of(about), fact) {
                return None;
            }
        }
        for (whole, now) in &after.memory.clobbered {
            state.clobber(&images.of(whole), &images.of(now), symbols);
        }
        for entry @ (cell, content) in &after.memory.cells {
            if !after.memory.clobbered.is_empty() || !self.callee.memory.cells.contains(entry) {
                state.store(&images.of(cell), &images.of(content), symbols);
            }
        }
        for stain in after.stains.iter().filter(|stain| !self.callee.stains.contains(stain)) {
            state.stain(&images.of(stain));
        }
        if self.matters {
            let has_secrets = state.watch.has_secrets;
            let inherited = self.caller.watch.inherited && after.watch.inherited;
            state.watch = Watch { subjects: Vec::new(), inherited, has_secrets, ..after.watch.clone() };
            state.watch.doubt = self.caller.watch.doubt.or(after.watch.doubt);
            let is_needs = matches!(self.monitor, Monitor::Needs(_));
            if after.watch.inherited {
                state.watch.subjects.clone_from(if is_needs { &self.caller.watch.subjects } else { &self.withheld });
            }
            let is_new =
                |subject: &&Value| !(is_needs && after.watch.inherited && self.callee.watch.subjects.contains(subject));
            for subject in after.watch.subjects.iter().filter(is_new).map(|subject| images.of(subject)) {
                if is_needs {
                    state.vouch(&subject);
                } else {
                    insert_sorted(&mut state.watch.subjects, subject);
                }
            }
        }
        let value = images.of(&outcome.value);
        let value = state.bounded(value, symbols);
        Some(state.with(value))
    }
}

struct Substitution<'s> {
    passing: &'s Passing<'s>,
    symbols: &'s Symbols,
    images: FxHashMap<Value, Value>,
}

impl Substitution<'_> {
    fn of(&mut self, value: &Value) -> Value {
        if let Some(image) = self.images.get(value) {
            return image.clone();
        }
        let (caller, symbols) = (self.passing.caller, self.symbols);
        let image = match value.node() {
            Node::Symbol { id, .. } | Node::Choice(id, _)
                if let Some(bound) = self.passing.bindings.get(*id as usize) =>
            {
                bound.clone()
            }
            Node::Symbol { secret, .. } => {
                let inputs: Vec<Value> = sources(value).iter().map(|source| self.of(source)).collect();
                let computed = caller.computed_from(&inputs, symbols);
                symbols.fresh(*secret, sources(&computed).to_vec())
            }
            Node::Cell(_) => Value::new(Node::Cell(symbols.id())),
            Node::Choice(_, options) => {
                let options = options.iter().map(|option| self.of(option)).collect();
                Value::new(Node::Choice(symbols.id(), options))
            }
            Node::Part(pointer, Access::Content) => caller.load(&self.of(pointer), symbols),
            _ => value.map(&mut |child| self.of(child)),
        };
        self.images.insert(value.clone(), image.clone());
        image
    }
}

fn is_crowd(options: &[Value]) -> bool {
    let is_unknown = |option: &&Value| matches!(option.untagged().root().node(), Node::Symbol { .. });
    options.iter().filter(is_unknown).count() > MAX_UNKNOWN_OPTIONS
}

/// With room for what most calls need.
fn value_map() -> FxHashMap<Value, Value> {
    FxHashMap::with_capacity_and_hasher(28, rustc_hash::FxBuildHasher)
}
