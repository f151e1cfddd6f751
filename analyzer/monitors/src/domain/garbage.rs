//! Forgets what is known of values that nothing can lead to any more, so that a state does not grow with its function.
//!
//! ```ignore
//! let size = measure()?;  // that the result was `Ok` matters only until `size` is last used
//! ```

use super::{
    derived::Function,
    monitor::Polarity,
    state::State,
    value::{Sym, SymKind, Symbols},
};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// The function's own symbols, cells and choices that were found to be in use.
struct Live {
    first: u32,
    ids: FxHashSet<u32>,
    /// Those whose origins were looked at. Paths share numbers, so a number does not tell.
    traced: FxHashSet<Sym>,
}

impl Live {
    fn mark(&mut self, value: &Sym) {
        let mut pending = Vec::new();
        self.mark_parts(value, &mut pending);
        while let Some(origin) = pending.pop() {
            self.mark_parts(&origin, &mut pending);
        }
    }

    fn mark_parts(&mut self, value: &Sym, origins: &mut Vec<Sym>) {
        if let SymKind::Symbol { id, .. } | SymKind::Cell(id) | SymKind::Choice(id, _) = value.kind() {
            self.ids.insert(*id);
        }
        match value.kind() {
            SymKind::Symbol { from, .. } if !from.is_empty() && self.traced.insert(value.clone()) => {
                origins.extend(from.iter().cloned());
            }
            kind => kind.each_child(&mut |child| self.mark_parts(child, origins)),
        }
    }

    fn reaches(&self, value: &Sym) -> bool {
        match value.root().kind() {
            SymKind::Symbol { id, .. } | SymKind::Cell(id) | SymKind::Choice(id, _) => {
                *id < self.first || self.ids.contains(id)
            }
            SymKind::Derived(_, operands) => operands.iter().all(|operand| self.reaches(operand)),
            SymKind::Equal(left, right) => self.reaches(left) && self.reaches(right),
            SymKind::Not(inner) | SymKind::Masked(inner, _) => self.reaches(inner),
            _ => true,
        }
    }
}

impl State {
    /// What is cheap enough to do wherever paths meet. `value` is in use too.
    pub(super) fn collect_garbage(&mut self, value: &Sym, symbols: &Symbols) {
        const WORTHWHILE: usize = 12;
        if !symbols.follows_origins && self.facts.len() + self.memory.stored().count() >= WORTHWHILE {
            let live = self.live(self.monitor.subjects.iter().chain([value]), symbols);
            self.sweep(&live, symbols);
        }
    }

    /// Also follows origins, and lets go of what guards have vouched for.
    pub fn collect_all_garbage(&mut self, polarity: Polarity, symbols: &Symbols) {
        // A branch may yet show a compound subject to be a value that is in use.
        let is_weak = |subject: &Sym| {
            polarity == Polarity::Must
                && !symbols.follows_origins
                && match subject.function() {
                    Some((Function::Provided(_), [test, _])) => self.fact(test).is_none(),
                    Some((function, _)) => matches!(function, Function::Pure(_)),
                    None => matches!(subject.root().kind(), SymKind::Symbol { .. }),
                }
        };
        let (weak, strong): (Vec<Sym>, Vec<Sym>) = self.monitor.subjects.iter().cloned().partition(is_weak);
        let live = self.live(strong.iter().chain(&self.shared), symbols);
        let dead = Vec::from_iter(weak.into_iter().filter(|subject| !live.reaches(subject)));
        self.monitor.subjects.retain(|subject| dead.binary_search(subject).is_err());
        self.sweep(&live, symbols);
    }

    fn live<'v>(&'v self, others: impl Iterator<Item = &'v Sym>, symbols: &Symbols) -> Live {
        let ids = FxHashSet::with_capacity_and_hasher(2 * self.env.len() + self.memory.cells.len(), FxBuildHasher);
        let mut live = Live { first: symbols.first, ids, traced: FxHashSet::default() };
        self.env.iter().chain(others).for_each(|value| live.mark(value));
        let mut unseen: Vec<&(Sym, Sym)> = self.memory.stored().collect();
        loop {
            let before = unseen.len();
            unseen.retain(|(pointer, content)| {
                !(live.reaches(pointer) || is_kept(pointer, symbols)) || {
                    live.mark(content);
                    false
                }
            });
            if unseen.len() == before {
                return live;
            }
        }
    }

    fn sweep(&mut self, live: &Live, symbols: &Symbols) {
        let stays = |(pointer, _): &(Sym, Sym)| live.reaches(pointer) || is_kept(pointer, symbols);
        self.memory.cells.retain(stays);
        self.memory.clobbered.retain(stays);
        self.facts.retain(|(about, _)| live.reaches(about));
    }
}

/// Where origins are followed, an unknown pointer may lead to a cell that others hold.
fn is_kept(pointer: &Sym, symbols: &Symbols) -> bool {
    symbols.follows_origins && !matches!(pointer.root().kind(), SymKind::Cell(_))
}
