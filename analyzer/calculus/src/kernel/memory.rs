//! The thread's own memory.
//!
//! Pointers obey Rust's borrow rules: two that are named differently do not alias, and what a pointer leads to is
//! not looked at until the pointers made from it are dead. So where a pointer is lost from sight, it is enough to
//! forget its content there and then.

use super::{
    state::State,
    value::{Access, Node, Symbols, Value},
};
use crate::Name;
use rustc_hash::FxHashSet;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Memory {
    /// Whole cells, by pointer.
    pub cells: Vec<(Value, Value)>,
    /// Values behind all of whose pointers anything may have been written, each with a symbol whose pointers lead to
    /// what is there now. The latest is last.
    pub clobbered: Vec<(Value, Value)>,
}

const MAX_SIZE: u32 = 400;

/// A pointer as its whole cell and the fields that lead from there.
fn split(pointer: &Value) -> (&Value, Vec<Name>) {
    match pointer.node() {
        Node::Part(record, Access::Pointer(name)) => {
            let (cell, mut fields) = split(record);
            fields.push(*name);
            (cell, fields)
        }
        _ => (pointer.untagged(), Vec::new()),
    }
}

fn rebase(value: &Value, old: &Value, new: &Value) -> Value {
    match value.node() {
        Node::Part(whole, access) if value != old => rebase(whole, old, new).part(*access),
        _ => new.clone(),
    }
}

impl Memory {
    pub fn written(&self, cell: &Value) -> Option<&Value> {
        self.cells.iter().rev().find(|(own, _)| own == cell).map(|(_, content)| content)
    }

    pub fn content(&self, cell: &Value) -> Value {
        self.written(cell).cloned().unwrap_or_else(|| {
            match self.clobbered.iter().rev().find(|(whole, _)| cell.is_part_of(whole)) {
                Some((whole, now)) => rebase(cell, whole, now).part(Access::Content),
                None => cell.part(Access::Content),
            }
        })
    }

    pub fn set(&mut self, cell: &Value, content: Value) {
        match self.cells.iter_mut().rev().find(|(own, _)| own == cell) {
            Some(slot) => slot.1 = content,
            None => self.cells.push((cell.clone(), content)),
        }
    }

    /// What to clobber in place of a value, so that the list stays short: the record that it is a field of, once the
    /// list is crowded, and never a long chain of fields.
    fn coarsened<'v>(&self, value: &'v Value) -> &'v Value {
        const CROWDED: usize = 6;
        const MAX_CHAIN: usize = 4;
        let is_field = |value: &Value| matches!(value.node(), Node::Part(_, Access::Field(_)));
        let mut wholes = value.wholes().skip(value.wholes().count().saturating_sub(MAX_CHAIN));
        let whole = wholes.find(|whole| self.clobbered.len() < CROWDED || !is_field(whole));
        whole
            .filter(|whole| !matches!(whole.node(), Node::Cell(_) | Node::Part(_, Access::Pointer(_))))
            .unwrap_or(value)
    }

    pub fn is_written(&self, pointer: &Value) -> bool {
        self.written(split(pointer).0).is_some()
    }
}

impl State {
    /// What each option of a pointer leads to.
    pub fn contents(&self, pointer: &Value) -> Vec<Value> {
        let content = |pointer: &Value| {
            let (cell, fields) = split(pointer);
            fields.into_iter().fold(self.memory.content(cell), |record, name| record.field(name))
        };
        self.options(pointer).iter().map(content).collect()
    }

    pub fn load(&self, pointer: &Value, symbols: &Symbols) -> Value {
        let contents = self.contents(pointer);
        // Other threads, and functions that were not given the pointer, can write to a static.
        if self.options(pointer).iter().any(|option| matches!(option.root().node(), Node::Static(_))) {
            return self.computed_from(&contents, symbols);
        }
        match <[Value; 1]>::try_from(contents) {
            Ok([content]) => content,
            Err(contents) => Value::new(Node::Choice(symbols.id(), contents)),
        }
    }

    pub fn store(&mut self, pointer: &Value, value: &Value, symbols: &Symbols) {
        let targets = self.options(pointer);
        // Each target would lose it in the end, and clobber all that it leads to again.
        let is_too_much = targets.len() > 1 && targets.len().saturating_mul(value.size() as usize) > MAX_SIZE as usize;
        let value = &if is_too_much { self.lose(value, symbols) } else { value.clone() };
        for target in &targets {
            let (cell, fields) = split(target);
            let mut value = value.clone();
            if targets.len() > 1 {
                value = Value::new(Node::Choice(symbols.id(), [vec![value], self.contents(target)].concat()));
            }
            if self.holds_secret(&value) {
                self.stain_origins(cell);
                self.stain_static(cell);
            }
            let content = self.replaced(&self.memory.content(cell), &fields, value);
            let content = self.bounded(content, symbols);
            self.memory.set(cell, content);
        }
    }

    fn replaced(&self, record: &Value, fields: &[Name], value: Value) -> Value {
        match fields.split_first() {
            None => value,
            Some((name, rest)) => {
                let known = self.resolve(record);
                let record = if matches!(known.node(), Node::Record(..)) { &known } else { record };
                record.with_field(*name, self.replaced(&record.field(*name), rest, value))
            }
        }
    }

    /// Forgets what is behind every pointer in `value`. What is there now was computed from `source`.
    pub fn clobber(&mut self, value: &Value, source: &Value, symbols: &Symbols) {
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
                match option.node() {
                    Node::Literal(_) | Node::Equal(..) | Node::Not(_) => {}
                    node @ (Node::Record(..) | Node::Updated(..)) => {
                        node.each_child(&mut |child| pending.push((child.clone(), is_given)));
                    }
                    _ => {
                        // What was given may be a shared cell; what was overwritten may only have borrowed something.
                        match (is_secret, is_given, self.memory.is_written(option)) {
                            (false, ..) => {}
                            (true, true, true) => self.stain_origins(option),
                            (true, true, false) => self.stain(option),
                            (true, false, _) => self.stain_borrowed(option),
                        }
                        pending.extend(self.overwrite(option, source, symbols).into_iter().map(|old| (old, false)));
                    }
                }
            }
        }
    }

    /// Returns what was known to be there.
    fn overwrite(&mut self, pointer: &Value, source: &Value, symbols: &Symbols) -> Vec<Value> {
        let now = self.computed_from([source, pointer], symbols);
        if self.holds_secret(&now) {
            self.stain_static(pointer);
        }
        if matches!(pointer.node(), Node::Cell(_) | Node::Part(_, Access::Pointer(_))) {
            let old = self.contents(pointer);
            self.store(pointer, &now, symbols);
            return old;
        }
        // A secret stays where it was put, which takes the exact place.
        let pointer = if self.watch.has_secrets { pointer } else { self.memory.coarsened(pointer) };
        self.memory.clobbered.retain(|(whole, _)| !whole.is_part_of(pointer));
        self.memory.clobbered.push((pointer.clone(), now));
        self.memory.cells.extract_if(.., |(cell, _)| cell.is_part_of(pointer)).map(|(_, old)| old).collect()
    }

    /// Replaces a value that has grown too large with a symbol.
    pub fn bounded(&mut self, value: Value, symbols: &Symbols) -> Value {
        if value.size() <= MAX_SIZE { value } else { self.lose(&value, symbols) }
    }

    /// Keeps the outer parts of a large value, which are what callers branch on, and replaces the rest with symbols.
    pub fn pruned(&mut self, value: &Value, size: u32, symbols: &Symbols) -> Value {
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
            return Value::new(Node::Choice(symbols.id(), options));
        }
        let value = options.remove(0);
        match value.node() {
            Node::Record(..) | Node::Updated(..) => value.map(&mut |field| self.pruned(field, size * 2 / 3, symbols)),
            _ => value,
        }
    }

    /// A symbol in place of a value, whose pointers go out of sight.
    pub fn lose(&mut self, value: &Value, symbols: &Symbols) -> Value {
        let symbol = self.computed_from([value], symbols);
        self.clobber(value, &symbols.plain(), symbols);
        symbol
    }
}
