//! What values were computed from, and which hold a secret.

use super::{
    state::State,
    value::{Access, Node, Symbols, Value, insert_sorted},
};
use rustc_hash::FxHashSet;

impl State {
    /// Some value computed from these.
    pub fn computed_from<'v>(&self, inputs: impl IntoIterator<Item = &'v Value>, symbols: &Symbols) -> Value {
        if !symbols.follows_origins {
            return symbols.plain();
        }
        let mut from: Vec<Value> = inputs.into_iter().flat_map(|input| self.leaves(input)).collect();
        from.sort();
        from.dedup();
        let secret = self.any_holds_secret(&from);
        symbols.fresh(secret, from)
    }

    /// The unknown values and cells that a value is made of, or that its pointers lead to.
    pub fn leaves(&self, value: &Value) -> Vec<Value> {
        let (mut leaves, mut pending) = (Vec::<Value>::new(), vec![value.clone()]);
        let mut seen = FxHashSet::default();
        while let Some(value) = pending.pop() {
            if !seen.insert(value.clone()) {
                continue;
            }
            match value.node() {
                Node::Literal(_) => {}
                Node::Symbol { .. } | Node::Cell(_) | Node::Static(_) | Node::Part(..) => {
                    if matches!(value.root().node(), Node::Choice(..)) {
                        pending.extend(self.options(&value));
                    } else {
                        if self.memory.is_written(&value) {
                            pending.extend(self.contents(&value));
                        }
                        let behind = self.memory.cells.iter().chain(&self.memory.clobbered);
                        let behind = behind.filter(|(pointer, _)| pointer.is_part_of(&value));
                        pending.extend(behind.map(|(_, content)| content.clone()));
                        leaves.push(value);
                    }
                }
                Node::Choice(..) => pending.extend(self.options(&value)),
                node => node.each_child(&mut |child| pending.push(child.clone())),
            }
        }
        leaves
    }

    /// A value's leaves, and what those were computed from.
    pub fn origins(&self, value: &Value) -> Vec<Value> {
        with_ancestors(self.leaves(value))
    }

    /// Whether `value` may have been computed from any part of `input`.
    pub fn depends_on(&self, value: &Value, input: &Value) -> bool {
        let inputs = self.leaves(input);
        let overlaps = |origin: &Value| inputs.iter().any(|input| origin.is_part_of(input) || input.is_part_of(origin));
        self.origins(value).iter().any(overlaps)
    }

    /// Whether all of a leaf is secret.
    pub fn is_secret(&self, leaf: &Value) -> bool {
        leaf.wholes().any(|whole| {
            self.stains.binary_search(whole).is_ok()
                || match whole.node() {
                    Node::Symbol { secret, .. } => *secret,
                    Node::Part(_, Access::Field(name)) => self.watch.secret_fields.contains(name),
                    node @ (Node::Record(..) | Node::Updated(..) | Node::Tagged(..)) => {
                        let mut found = false;
                        node.each_child(&mut |child| found = found || self.holds_secret(child));
                        found
                    }
                    _ => false,
                }
        })
    }

    pub fn holds_secret(&self, value: &Value) -> bool {
        self.watch.has_secrets && self.any_holds_secret(&self.leaves(value))
    }

    pub fn any_holds_secret(&self, leaves: &[Value]) -> bool {
        let holds = |leaf: &Value| {
            self.is_secret(leaf) || self.is_holder(leaf) || self.stains.iter().any(|stain| stain.is_part_of(leaf))
        };
        self.watch.has_secrets && leaves.iter().any(holds)
    }

    /// Whether it is a field somewhere inside which an earlier call from the adversary left a secret.
    pub fn is_holder(&self, leaf: &Value) -> bool {
        matches!(leaf.node(), Node::Part(_, Access::Field(name) | Access::Pointer(name)) if self.watch.holders.contains(name))
    }

    /// A secret was put into a value, and so into whatever that value may lead back to.
    pub fn stain(&mut self, value: &Value) {
        for leaf in self.leaves(value) {
            self.stain_origins(&leaf);
            self.stain_leaf(&leaf);
        }
    }

    pub fn stain_origins(&mut self, pointer: &Value) {
        with_ancestors(sources(pointer).to_vec()).iter().for_each(|origin| self.stain_leaf(origin));
    }

    /// A callee can name a static by itself, and is not told what it holds. So one that is given a secret stays stained.
    pub fn stain_static(&mut self, pointer: &Value) {
        if let Node::Static(_) = pointer.root().node() {
            self.watch.has_secrets = true;
            insert_sorted(&mut self.stains, pointer.root().clone());
        }
    }

    /// Stains the origins that are known to be pointers, as a writer's buffer is.
    pub fn stain_borrowed(&mut self, holder: &Value) {
        for origin in &with_ancestors(sources(holder).to_vec()) {
            if self.memory.is_written(origin) || self.memory.clobbered.iter().any(|(whole, _)| whole == origin) {
                self.stain_leaf(origin);
            }
        }
    }

    pub fn stain_leaf(&mut self, leaf: &Value) {
        self.watch.has_secrets = true;
        let mut stained = vec![leaf.clone()];
        if self.memory.is_written(leaf) {
            stained = self.contents(leaf).iter().flat_map(|content| self.leaves(content)).collect();
        }
        // What has been written behind it since has a symbol of its own.
        let behind = self.memory.clobbered.iter().filter(|(whole, _)| whole.is_part_of(leaf));
        stained.extend(behind.map(|(_, now)| now.clone()));
        for leaf in stained {
            if !self.is_secret(&leaf) {
                insert_sorted(&mut self.stains, leaf);
            }
        }
    }
}

/// What the symbol that a leaf belongs to was computed from.
pub(super) fn sources(leaf: &Value) -> &[Value] {
    match leaf.root().node() {
        Node::Symbol { from, .. } => from,
        _ => &[],
    }
}

/// These leaves, what they were computed from, what that was, and so on.
pub(super) fn with_ancestors(mut leaves: Vec<Value>) -> Vec<Value> {
    let mut seen: FxHashSet<Value> = leaves.iter().cloned().collect();
    let mut at = 0;
    while let Some(leaf) = leaves.get(at).cloned() {
        leaves.extend(sources(&leaf).iter().filter(|source| seen.insert((*source).clone())).cloned());
        at += 1;
    }
    leaves
}
