//! Taint tracking: what values were computed from, and which hold a secret.
//!
//! ```ignore
//! let key = read_key();            // a secret
//! buffer.extend_from_slice(&key);  // `buffer` is tainted from here on
//! ```

use super::{
    cells::shared_cells,
    state::State,
    value::{Access, Sym, SymKind, Symbols, insert_sorted},
};
use rustc_hash::{FxHashMap, FxHashSet};
use sysm_calculus::{Name, ensure_sufficient_stack, flow::COPIED};

impl State {
    /// Some value computed from these.
    pub fn computed_from<'v>(&self, inputs: impl IntoIterator<Item = &'v Sym>, symbols: &Symbols) -> Sym {
        if !symbols.follows_origins {
            return symbols.plain();
        }
        let (mut from, mut secret) = (Vec::new(), false);
        for input in inputs {
            let leaves = self.leaves(input);
            secret = secret || self.any_holds_secret(&leaves);
            if !self.monitor.follows_secrets || input.marked(COPIED).is_none() {
                from.extend(leaves);
            }
        }
        from.sort();
        from.dedup();
        symbols.fresh(secret, from)
    }

    /// The unknown values and cells that a value is made of, or that its pointers lead to.
    pub fn leaves(&self, value: &Sym) -> Vec<Sym> {
        self.leaves_visiting(value, |_| {})
    }

    /// Also shows `visit` each value on the way to them.
    pub fn leaves_visiting(&self, value: &Sym, mut visit: impl FnMut(&Sym)) -> Vec<Sym> {
        let (mut leaves, mut pending) = (Vec::<Sym>::new(), vec![value.clone()]);
        let mut seen = FxHashSet::default();
        while let Some(value) = pending.pop() {
            if !seen.insert(value.clone()) {
                continue;
            }
            visit(&value);
            match value.kind() {
                SymKind::Literal(_) => {}
                SymKind::Symbol { .. } | SymKind::Cell(_) | SymKind::Static(_) | SymKind::Part(..) => {
                    if matches!(value.root().kind(), SymKind::Choice(..)) {
                        pending.extend(self.options(&value));
                    } else {
                        if self.memory.is_written(&value) {
                            pending.extend(self.contents(&value));
                        }
                        let behind = self.memory.stored();
                        let behind = behind.filter(|(pointer, _)| pointer.is_part_of(&value));
                        pending.extend(behind.map(|(_, content)| content.clone()));
                        leaves.push(value);
                    }
                }
                SymKind::Choice(..) => pending.extend(self.options(&value)),
                kind => kind.each_child(&mut |child| pending.push(child.clone())),
            }
        }
        leaves
    }

    /// A value's leaves, and what those were computed from.
    pub fn origins(&self, value: &Sym) -> Vec<Sym> {
        with_ancestors(self.leaves(value))
    }

    /// Whether `value` may have been computed from any part of `input`.
    pub fn depends_on(&self, value: &Sym, input: &Sym) -> bool {
        let inputs = self.leaves(input);
        let overlaps = |origin: &Sym| inputs.iter().any(|input| origin.is_part_of(input) || input.is_part_of(origin));
        self.origins(value).iter().any(overlaps)
    }

    /// Whether all of a leaf is secret.
    pub fn is_secret(&self, leaf: &Sym) -> bool {
        leaf.wholes().any(|whole| {
            self.tainted.binary_search(whole).is_ok()
                || match whole.kind() {
                    SymKind::Symbol { secret, .. } => *secret,
                    SymKind::Part(_, Access::Field(name)) => self.monitor.secret_fields.contains(name),
                    kind @ (SymKind::Record(..) | SymKind::Updated(..) | SymKind::Tagged(..)) => {
                        let mut found = false;
                        kind.each_child(&mut |child| found = found || self.holds_secret(child));
                        found
                    }
                    _ => false,
                }
        })
    }

    pub fn holds_secret(&self, value: &Sym) -> bool {
        self.monitor.has_secrets && self.any_holds_secret(&self.leaves(value))
    }

    pub fn any_holds_secret(&self, leaves: &[Sym]) -> bool {
        let holds = |leaf: &Sym| {
            self.is_secret(leaf)
                || self.is_above_secret(leaf)
                || self.tainted.iter().any(|taint| taint.is_part_of(leaf))
        };
        self.monitor.has_secrets && leaves.iter().any(holds)
    }

    /// Whether it lies in a place somewhere inside which an earlier call from the adversary left a secret.
    pub fn is_above_secret(&self, leaf: &Sym) -> bool {
        self.place_above_secret(leaf).is_some()
    }

    pub(super) fn place_above_secret(&self, leaf: &Sym) -> Option<Name> {
        let above = Some(&self.monitor.fields_above_secrets).filter(|all| !all.is_empty())?;
        leaf.places().next().filter(|name| above.contains(name))
    }

    /// A secret was put into a value, and so into whatever that value may lead back to.
    pub fn taint(&mut self, value: &Sym) {
        for leaf in self.leaves(value) {
            self.taint_origins(&leaf);
            self.taint_leaf(&leaf);
        }
    }

    /// A secret was put behind a pointer, so it is in what that may lead into, and in whatever else was made from those.
    pub fn taint_origins(&mut self, pointer: &Sym) {
        let origins = with_ancestors(sources(pointer).to_vec());
        // The function's own variables obey the borrow rules: nothing else that leads to one is still in use.
        let is_shared = |value: &Sym| !matches!(value.root().kind(), SymKind::Cell(_));
        let mut holders = Vec::new();
        if is_shared(pointer) {
            let stored = self.memory.stored().map(|(_, content)| content);
            let live = self.env.iter().chain(stored).cloned().chain(self.shared.iter().map(shared_cells));
            let is_bare = self.memory.bareness();
            holders = live.flat_map(|value| if is_bare(&value) { vec![value] } else { self.leaves(&value) }).collect();
            holders.sort();
            holders.dedup();
            let is_reached = |its: &Sym| {
                is_shared(its)
                    && (pointer.is_part_of(its) || origins.iter().any(|it| it.is_part_of(its) || its.is_part_of(it)))
            };
            let mut known = FxHashMap::default();
            holders.retain(|leaf| leaf.root() != pointer.root() && has_ancestor(leaf, &is_reached, &mut known));
        }
        origins.iter().chain(&holders).for_each(|value| self.taint_leaf(value));
    }

    /// A callee can name a static by itself, and is not told what it holds. So one that is given a secret stays tainted.
    pub fn taint_static(&mut self, pointer: &Sym) {
        if let SymKind::Static(_) = pointer.root().kind() {
            self.monitor.has_secrets = true;
            insert_sorted(&mut self.tainted, pointer.root().clone());
        }
    }

    /// Taints the origins that are known to be pointers, as a writer's buffer is.
    pub fn taint_borrowed(&mut self, holder: &Sym) {
        for origin in &with_ancestors(sources(holder).to_vec()) {
            if self.memory.is_written(origin) || self.memory.clobbered.iter().any(|(whole, _)| whole == origin) {
                self.taint_leaf(origin);
            }
        }
    }

    pub fn taint_leaf(&mut self, leaf: &Sym) {
        self.monitor.has_secrets = true;
        let mut leaves = vec![leaf.clone()];
        if self.memory.is_written(leaf) {
            leaves = self.contents(leaf).iter().flat_map(|content| self.leaves(content)).collect();
            // The content may be a constant, which cannot be tainted.
            leaves.extend(matches!(leaf.root().kind(), SymKind::Symbol { .. }).then(|| leaf.past()));
        }
        // What has been written behind it since has a symbol of its own.
        let behind = self.memory.clobbered.iter().filter(|(whole, _)| whole.is_part_of(leaf));
        leaves.extend(behind.map(|(_, now)| now.clone()));
        for leaf in leaves {
            if !self.is_secret(&leaf) {
                insert_sorted(&mut self.tainted, leaf);
            }
        }
    }
}

/// What the symbol that a leaf belongs to was computed from.
pub fn sources(leaf: &Sym) -> &[Sym] {
    match leaf.root().kind() {
        SymKind::Symbol { from, .. } => from,
        _ => &[],
    }
}

/// Whether a leaf was computed, however indirectly, from one that `is_wanted`. `known` has the answers so far, by root.
fn has_ancestor(leaf: &Sym, is_wanted: &dyn Fn(&Sym) -> bool, known: &mut FxHashMap<Sym, bool>) -> bool {
    if let Some(&has) = known.get(leaf.root()) {
        return has;
    }
    let has =
        ensure_sufficient_stack(|| sources(leaf).iter().any(|it| is_wanted(it) || has_ancestor(it, is_wanted, known)));
    known.insert(leaf.root().clone(), has);
    has
}

/// These leaves, what they were computed from, what that was, and so on.
pub fn with_ancestors(mut leaves: Vec<Sym>) -> Vec<Sym> {
    let mut seen: FxHashSet<Sym> = leaves.iter().cloned().collect();
    let mut at = 0;
    while let Some(leaf) = leaves.get(at).cloned() {
        leaves.extend(sources(&leaf).iter().filter(|source| seen.insert((*source).clone())).cloned());
        at += 1;
    }
    leaves
}
