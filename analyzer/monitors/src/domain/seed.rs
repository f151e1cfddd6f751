//! A first guess at a loop's invariant, from the one that was found when the loop was last entered.
//!
//! Without it, each round of a loop finds the invariants of those inside it anew, which multiplies with each level. A
//! guess only weakens the head and is then checked like any other, so a bad one costs precision alone.

use super::{
    state::State,
    taint::with_ancestors,
    value::{Sym, SymKind, Symbols, insert_sorted},
};
use rustc_hash::FxHashMap;

/// A state in which a loop was entered, and the head that came of it.
pub struct Seed {
    pub entry: State,
    pub head: State,
    /// Symbols from this number on were made in the loop.
    pub age: u32,
}

impl Seed {
    /// Another entry, with the changes that the loop made to this one.
    pub fn round_from(&self, entry: &State, symbols: &Symbols) -> State {
        let mut names = Renaming { images: FxHashMap::default(), age: self.age, symbols };
        self.entry.env.iter().zip(&entry.env).for_each(|(old, new)| names.pair(old, new));
        for (cell, content) in &self.entry.memory.cells {
            let cell = names.of(cell);
            names.pair(content, &entry.memory.content(&cell));
        }
        for (whole, now) in &self.entry.memory.clobbered {
            let whole = names.of(whole);
            entry.memory.clobbered.iter().filter(|it| it.0 == whole).for_each(|it| names.pair(now, &it.1));
        }
        let (mut round, before) = (entry.clone(), &self.entry.memory);
        round.monitor.has_secrets |= self.head.monitor.has_secrets;
        for (whole, now) in self.head.memory.clobbered.iter().filter(|it| !before.clobbered.contains(it)) {
            if names.is_known(whole) {
                let whole = names.of(whole);
                round.memory.clobbered.retain(|(own, _)| *own != whole);
                round.memory.clobbered.push((whole, names.of(now)));
            }
        }
        for (cell, content) in self.head.memory.cells.iter().filter(|it| !before.cells.contains(it)) {
            round.memory.set(&names.of(cell), names.of(content));
        }
        for taint in self.head.tainted.iter().filter(|it| !self.entry.tainted.contains(it)) {
            if names.is_known(taint) {
                insert_sorted(&mut round.tainted, names.of(taint));
            }
        }
        for subject in self.head.monitor.subjects.iter().filter(|it| !it.is_older_than(self.age)) {
            insert_sorted(&mut round.monitor.subjects, names.of(subject));
        }
        round
    }
}

/// From the values of one entry to those that stand in their places in another.
struct Renaming<'r> {
    images: FxHashMap<Sym, Sym>,
    age: u32,
    symbols: &'r Symbols,
}

impl Renaming<'_> {
    fn pair(&mut self, old: &Sym, new: &Sym) {
        if self.images.contains_key(old) || old.is_global() {
            return;
        }
        self.images.insert(old.clone(), new.clone());
        let parts = |value: &Sym| {
            let mut parts = Vec::new();
            value.kind().each_child(&mut |child| parts.push(child.clone()));
            parts
        };
        if std::mem::discriminant(old.kind()) == std::mem::discriminant(new.kind()) {
            parts(old).iter().zip(&parts(new)).for_each(|(old, new)| self.pair(old, new));
        }
    }

    /// Whether a value has a counterpart. The others are only origins of the last entry's, and the new ones bring their own.
    fn is_known(&self, value: &Sym) -> bool {
        value.is_global() || self.images.contains_key(value.root())
    }

    fn of(&mut self, value: &Sym) -> Sym {
        if let Some(image) = self.images.get(value) {
            return image.clone();
        }
        let image = match value.kind() {
            SymKind::Symbol { id, secret, from } if *id >= self.age => {
                let mut from = with_ancestors(from.clone());
                from.retain(|origin| origin.is_older_than(self.age) && self.is_known(origin));
                self.symbols.fresh(*secret, from.iter().map(|origin| self.of(origin)).collect())
            }
            SymKind::Choice(id, options) if *id >= self.age => {
                let options = options.iter().map(|option| self.of(option)).collect();
                Sym::new(SymKind::Choice(self.symbols.id(), options))
            }
            _ => return value.map(&mut |child| self.of(child)),
        };
        self.images.insert(value.clone(), image.clone());
        image
    }
}
