//! The thread's own memory.
//!
//! Pointers obey Rust's borrow rules: two that are named differently do not alias, and what a pointer leads to is
//! not looked at until the pointers made from it are dead. So where a pointer is no longer tracked, it is enough to
//! forget its content there and then.
//!
//! ```ignore
//! check(&path)?;
//! normalise(&mut path);  // clobbers `path`, which is then not the value that was checked
//! ```

use super::{
    state::State,
    value::{Access, Sym, SymKind, Symbols},
};
use rustc_hash::FxHashSet;
use sysm_calculus::Name;
use sysm_calculus::flow::{KEPT, LOCKED};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Memory {
    /// Whole cells, by pointer.
    pub cells: Vec<(Sym, Sym)>,
    /// Values behind all of whose pointers anything may have been written, each with a symbol whose pointers lead to
    /// what is there now. The latest is last.
    pub clobbered: Vec<(Sym, Sym)>,
}

/// A value is kept up to this size, or to so much for each field of its widest record.
const MAX_SIZE: u32 = 400;
const MAX_FIELD_SIZE: u32 = 4;

/// A pointer as its whole cell and the fields that lead from there.
fn split(pointer: &Sym) -> (&Sym, Vec<Name>) {
    match pointer.kind() {
        SymKind::Part(record, Access::Pointer(name)) => {
            let (cell, mut fields) = split(record);
            fields.push(*name);
            (cell, fields)
        }
        _ => (pointer.untagged(), Vec::new()),
    }
}

fn rebase(value: &Sym, old: &Sym, new: &Sym) -> Sym {
    match value.kind() {
        SymKind::Part(whole, access) if value != old => rebase(whole, old, new).part(*access),
        _ => new.clone(),
    }
}

impl Memory {
    /// Each pointer that was written or clobbered, with what is behind it now.
    pub fn stored(&self) -> impl Iterator<Item = &(Sym, Sym)> {
        self.cells.iter().chain(&self.clobbered)
    }

    /// A test of whether a value is its own only leaf, with nothing stored behind it. It takes no search of the memory.
    pub fn bareness(&self) -> impl Fn(&Sym) -> bool {
        let roots = FxHashSet::from_iter(self.stored().map(|(pointer, _)| pointer.root()));
        move |value| matches!(value.root().kind(), SymKind::Symbol { .. }) && !roots.contains(value.root())
    }

    pub fn written(&self, cell: &Sym) -> Option<&Sym> {
        self.cells.iter().rev().find(|(own, _)| own == cell).map(|(_, content)| content)
    }

    pub fn content(&self, cell: &Sym) -> Sym {
        self.written(cell).cloned().unwrap_or_else(|| {
            match self.clobbered.iter().rev().find(|(whole, _)| cell.is_part_of(whole)) {
                Some((whole, now)) => rebase(cell, whole, now).part(Access::Content),
                None => cell.part(Access::Content),
            }
        })
    }

    /// The pointer that leads to this value now, if it is what a clobbering left there.
    pub fn holder(&self, content: &Sym) -> Option<Sym> {
        let SymKind::Part(behind, Access::Content) = content.kind() else { return None };
        let (whole, now) = self.clobbered.iter().find(|(_, now)| behind.is_part_of(now))?;
        Some(rebase(behind, now, whole)).filter(|pointer| self.content(pointer) == *content)
    }

    pub fn set(&mut self, cell: &Sym, content: Sym) {
        match self.cells.iter_mut().rev().find(|(own, _)| own == cell) {
            Some(slot) => slot.1 = content,
            None => self.cells.push((cell.clone(), content)),
        }
    }

    /// What to clobber in place of a value, so that the list stays short: the record that it is a field of, once the
    /// list is crowded, and never a long chain of fields.
    fn coarsened<'v>(&self, value: &'v Sym) -> &'v Sym {
        const CROWDED: usize = 6;
        const MAX_CHAIN: usize = 4;
        let is_field = |value: &Sym| matches!(value.kind(), SymKind::Part(_, Access::Field(_)));
        let mut wholes = value.wholes().skip(value.wholes().count().saturating_sub(MAX_CHAIN));
        let whole = wholes.find(|whole| self.clobbered.len() < CROWDED || !is_field(whole));
        whole
            .filter(|whole| !matches!(whole.kind(), SymKind::Cell(_) | SymKind::Part(_, Access::Pointer(_))))
            .unwrap_or(value)
    }

    pub fn is_written(&self, pointer: &Sym) -> bool {
        self.written(split(pointer).0).is_some()
    }
}

impl State {
    /// What each option of a pointer leads to.
    pub fn contents(&self, pointer: &Sym) -> Vec<Sym> {
        let content = |pointer: &Sym| {
            let (cell, fields) = split(pointer);
            fields.into_iter().fold(self.memory.content(cell), |record, name| record.field(name))
        };
        self.options(pointer).iter().map(content).collect()
    }

    pub fn load(&self, pointer: &Sym, symbols: &Symbols) -> Sym {
        let contents = self.contents(pointer);
        // Other threads, and functions that were not given the pointer, can write to a static.
        if self.options(pointer).iter().any(|option| matches!(option.root().kind(), SymKind::Static(_))) {
            return self.computed_from(&contents, symbols);
        }
        match <[Sym; 1]>::try_from(contents) {
            Ok([content]) => content,
            Err(contents) => Sym::new(SymKind::Choice(symbols.id(), contents)),
        }
    }

    pub fn store(&mut self, pointer: &Sym, value: &Sym, symbols: &Symbols) {
        let targets = self.options(pointer);
        // Each target would lose it in the end, and clobber all that it leads to again.
        let is_too_much = targets.len() > 1 && targets.len().saturating_mul(value.size() as usize) > MAX_SIZE as usize;
        let value = &if is_too_much { self.lose(value, symbols) } else { value.clone() };
        for target in &targets {
            let (cell, fields) = split(target);
            let mut value = value.clone();
            if targets.len() > 1 {
                value = Sym::new(SymKind::Choice(symbols.id(), [vec![value], self.contents(target)].concat()));
            }
            if self.holds_secret(&value) {
                self.taint_origins(cell);
                self.taint_static(cell);
            }
            let content = self.replaced(&self.memory.content(cell), &fields, value);
            let content = self.bounded(content, symbols);
            self.memory.set(cell, content);
        }
    }

    pub(super) fn replaced(&self, record: &Sym, fields: &[Name], value: Sym) -> Sym {
        match fields.split_first() {
            None => value,
            Some((name, rest)) => {
                let known = self.resolve(record);
                let record = if matches!(known.kind(), SymKind::Record(..)) { &known } else { record };
                record.with_field(*name, self.replaced(&record.field(*name), rest, value))
            }
        }
    }

    /// Forgets what is behind every pointer in `value`. What is there now was computed from `source`.
    pub fn clobber(&mut self, value: &Sym, source: &Sym, symbols: &Symbols) {
        if self.monitor.follows_secrets {
            if let Some(kept) = value.marked(KEPT) {
                let reason = "a secret is put in a cell that untrusted code holds";
                return self.share(&Vec::from_iter(kept.cloned()), &Sym::unit(), reason, symbols);
            }
            if value.marked(LOCKED).is_some_and(|mut locks| locks.all(|lock| self.relock(lock, symbols))) {
                return;
            }
        }
        let is_secret = self.holds_secret(source);
        let mut pending = vec![(value.clone(), true)];
        let (mut seen, mut is_first) = (FxHashSet::default(), true);
        while let Some((value, is_given)) = pending.pop() {
            // Most calls are for one plain pointer, which needs no table.
            if !std::mem::take(&mut is_first) && !seen.insert(value.clone()) {
                continue;
            }
            for option in self.options(&value) {
                let option = option.untagged();
                match option.kind() {
                    SymKind::Literal(_) | SymKind::Equal(..) | SymKind::Not(_) | SymKind::Masked(..) => {}
                    // It holds no pointer, but may be the handle of something that keeps what it is told.
                    _ if option.is_derived() => {
                        if is_secret && is_given {
                            self.taint(option);
                        }
                    }
                    kind @ (SymKind::Record(..) | SymKind::Updated(..)) => {
                        kind.each_child(&mut |child| pending.push((child.clone(), is_given)));
                    }
                    _ => {
                        // What was given may be a shared cell; what was overwritten may only have borrowed something.
                        match (is_secret, is_given, self.memory.is_written(option)) {
                            (false, ..) => {}
                            (true, true, true) => self.taint_origins(option),
                            (true, true, false) => self.taint(option),
                            (true, false, _) => self.taint_borrowed(option),
                        }
                        pending.extend(self.overwrite(option, source, symbols).into_iter().map(|old| (old, false)));
                    }
                }
            }
        }
    }

    /// Returns what was known to be there.
    fn overwrite(&mut self, pointer: &Sym, source: &Sym, symbols: &Symbols) -> Vec<Sym> {
        let now = self.computed_from([source, pointer], symbols);
        if self.holds_secret(&now) {
            self.taint_static(pointer);
        }
        if matches!(pointer.kind(), SymKind::Cell(_) | SymKind::Part(_, Access::Pointer(_))) {
            let old = self.contents(pointer);
            self.store(pointer, &now, symbols);
            return old;
        }
        // A secret stays where it was put, which takes the exact place.
        let pointer = if self.monitor.has_secrets { pointer } else { self.memory.coarsened(pointer) };
        self.memory.clobbered.retain(|(whole, _)| !whole.is_part_of(pointer));
        self.memory.clobbered.push((pointer.clone(), now));
        self.memory.cells.extract_if(.., |(cell, _)| cell.is_part_of(pointer)).map(|(_, old)| old).collect()
    }

    /// Replaces a value that has grown too large with a symbol.
    pub fn bounded(&mut self, value: Sym, symbols: &Symbols) -> Sym {
        if value.size() <= MAX_SIZE.max(value.width().saturating_mul(MAX_FIELD_SIZE)) {
            return value;
        }
        if self.is_partly_vouched(&value) || self.holds_secret(&value) {
            self.monitor.doubt.get_or_insert(Name::new("a value is too large for its parts to be told apart"));
        }
        self.lose(&value, symbols)
    }

    /// Keeps the outer parts of a large value, which are what callers branch on, and replaces the rest with symbols.
    pub fn pruned(&mut self, value: &Sym, size: u32, symbols: &Symbols) -> Sym {
        const SMALLEST: u32 = 6;
        if value.size() <= size.max(SMALLEST) || self.is_vouched(value) {
            return value.clone();
        }
        let mut options = self.options(value);
        if size <= SMALLEST || options.iter().all(|option| option.head().is_none()) && options.len() > 1 {
            return self.lose(value, symbols);
        }
        if options.len() > 1 {
            let share = size / options.len() as u32;
            let options = options.iter().map(|option| self.pruned(option, share.max(SMALLEST + 1), symbols)).collect();
            return Sym::new(SymKind::Choice(symbols.id(), options));
        }
        let value = options.remove(0);
        match value.kind() {
            SymKind::Record(..) | SymKind::Updated(..) => {
                value.map(&mut |field| self.pruned(field, size * 2 / 3, symbols))
            }
            _ => value,
        }
    }

    /// A symbol in place of a value, whose pointers go no longer tracked.
    pub fn lose(&mut self, value: &Sym, symbols: &Symbols) -> Sym {
        let symbol = self.computed_from([value], symbols);
        self.clobber(value, &symbols.plain(), symbols);
        symbol
    }
}
