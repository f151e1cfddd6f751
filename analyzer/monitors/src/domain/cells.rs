//! Secrets in cells, which can be written through one handle and read through another.
//!
//! ```ignore
//! peer.lock().unwrap().token = read_key();  // at each later lock, `token` is secret and `label` is not
//! thread::spawn(move || save(&copy));       // from here on, a secret that is put in `copy`'s cell may be saved
//! ```

use super::{
    state::{Fact, State},
    taint::sources,
    value::{Access, Head, Sym, SymKind, Symbols, insert_sorted},
};
use sysm_calculus::flow::{JOINED, element_index};
use sysm_calculus::{Name, Tag};

/// The field of a cell that stands for all that it has held. Another handle may put any of that back.
const PAST: &str = "[past]";
/// A secret that lies deeper in a value makes all of that part secret.
const MAX_SECRET_DEPTH: usize = 4;

impl Sym {
    /// The fields of a record that has this tag.
    pub fn marked(&self, mark: &str) -> Option<impl Iterator<Item = &Sym>> {
        match self.kind() {
            SymKind::Record(Tag::Named(tag), fields) if *tag == mark => Some(fields.iter().map(|(_, field)| field)),
            _ => None,
        }
    }

    /// The names of the places that a value lies in, innermost first. A position is too common to be one.
    pub fn places(&self) -> impl Iterator<Item = Name> {
        let is_position = |name: Name| {
            name.as_str().starts_with('[') || name.as_str().parse::<usize>().is_ok() || element_index(name).is_some()
        };
        self.wholes().filter_map(move |whole| match *whole.kind() {
            SymKind::Part(_, Access::Field(name) | Access::Pointer(name)) if !is_position(name) => Some(name),
            _ => None,
        })
    }

    pub(super) fn past(&self) -> Sym {
        self.field(Name::new(PAST))
    }
}

impl State {
    /// Forgets what a lock holds, apart from which of its fields are secret. False if the lock is not rooted in a
    /// symbol, and must be clobbered instead.
    pub(super) fn relock(&mut self, lock: &Sym, symbols: &Symbols) -> bool {
        let cell = self.resolve(lock);
        if !matches!(cell.root().kind(), SymKind::Symbol { .. }) {
            return false;
        }
        let (old, past, above) = (self.load(&cell, symbols), cell.past(), self.place_above_secret(&cell));
        let paths = [&old, &past].map(|value| self.secret_paths(value, above.is_some())).concat();
        let now = self.with_secrets_at(paths.clone(), above, self.leaves(&old), symbols);
        for held in paths.iter().map(|path| past.at(path)) {
            if !self.is_secret(&held) {
                insert_sorted(&mut self.tainted, held);
            }
        }
        // What the old content borrowed is no longer tracked.
        for leaf in self.leaves(&old) {
            if self.memory.is_written(&leaf) || !self.holds_secret(&leaf) {
                self.clobber(&leaf, &symbols.plain(), symbols);
            }
        }
        self.memory.set(&cell, now);
        true
    }

    /// An unknown value with secrets at these paths. It may lie in a place that is `above` more of them.
    pub(super) fn with_secrets_at(
        &self,
        mut paths: Vec<Vec<Name>>,
        above: Option<Name>,
        from: Vec<Sym>,
        symbols: &Symbols,
    ) -> Sym {
        // The shorter path comes later, and replaces what is below it.
        paths.sort_by(|left, right| right.cmp(left));
        paths.dedup();
        let clean = symbols.fresh(false, from.clone()).at(above.as_slice());
        paths.iter().fold(clean, |value, path| self.replaced(&value, path, symbols.fresh(true, from.clone())))
    }

    /// The fields that lead to each secret in a value. `skips_named` leaves out those that the name of
    /// the value's place already implies.
    pub fn secret_paths(&self, value: &Sym, skips_named: bool) -> Vec<Vec<Name>> {
        let mut paths = Vec::new();
        for option in self.options(value).iter().map(Sym::untagged).filter(|option| self.holds_secret(option)) {
            match option.kind() {
                kind @ (SymKind::Record(_, fields) | SymKind::Updated(_, fields)) if !option.is_filled() => {
                    if let SymKind::Updated(base, _) = kind {
                        paths.extend(self.secret_paths(base, skips_named));
                    }
                    for (name, field) in fields {
                        let below = self.secret_paths(field, skips_named).into_iter();
                        paths
                            .extend(below.map(|rest| [*name].into_iter().chain(rest).take(MAX_SECRET_DEPTH).collect()));
                    }
                }
                _ if !matches!(option.root().kind(), SymKind::Symbol { .. })
                    || self.is_secret(option)
                    || self.memory.is_written(option)
                    || (self.is_above_secret(option) && !skips_named) =>
                {
                    paths.push(Vec::new());
                }
                _ => {
                    let stored = self.memory.stored();
                    let stored = stored.filter(|(at, content)| at.is_part_of(option) && self.holds_secret(content));
                    let parts = stored.map(|(at, _)| at).chain(self.tainted.iter().filter(|it| it.is_part_of(option)));
                    paths.extend(parts.map(|part| fields_between(option, part)));
                }
            }
        }
        paths
    }

    /// Notes that other code can read the cells in these values at any time, until `handle` is joined.
    pub fn share(&mut self, values: &[Sym], handle: &Sym, reason: &str, symbols: &Symbols) {
        let mut clean: Vec<Sym> = values.iter().flat_map(|value| self.leaves(value)).collect();
        clean.retain(|leaf| !self.holds_secret(leaf) && !leaf.is_global());
        if !clean.is_empty() {
            let fields = vec![(Name::index(0), symbols.fresh(false, clean)), (Name::index(1), handle.clone())];
            self.shared.push(Sym::new(SymKind::Record(Tag::named(reason), fields)));
        }
    }

    /// Makes one entry of [`State::shared`] of those that differ only in their cells, or each call would add one.
    pub fn tidy_shared(&mut self, symbols: &Symbols) {
        for entry in std::mem::take(&mut self.shared) {
            let Some(at) = self
                .shared
                .iter()
                .position(|own| own.head() == entry.head() && thread_handle(own) == thread_handle(&entry))
            else {
                self.shared.push(entry);
                continue;
            };
            let both = [shared_cells(&self.shared[at]), shared_cells(&entry)];
            let mut cells = [sources(&both[0]), sources(&both[1])].concat();
            cells.sort();
            cells.dedup();
            let merged = symbols.fresh(both.iter().any(|it| self.holds_secret(it)), cells);
            self.shared[at] = entry.with_field(Name::index(0), merged);
        }
    }

    /// Whether the thread of an entry in [`State::shared`] has ended.
    pub fn is_joined(&self, entry: &Sym) -> bool {
        let (handle, joined) = (thread_handle(entry), Fact::Is(Head::Tag(Tag::named(JOINED))));
        self.facts.iter().any(|(about, fact)| *fact == joined && about.is_part_of(&handle))
    }

    /// Why other code can read a secret that has been put in a cell since it was shared. It is told only once.
    pub fn take_exposure(&mut self) -> Option<Name> {
        let at =
            self.shared.iter().position(|entry| self.holds_secret(&shared_cells(entry)) && !self.is_joined(entry))?;
        sharing_reason(&self.shared.remove(at))
    }
}

/// Of an entry in [`State::shared`], the value that is made from the cells.
pub fn shared_cells(entry: &Sym) -> Sym {
    entry.field(Name::index(0))
}

/// Of an entry in [`State::shared`], what a finding says of a secret in its cells.
pub fn sharing_reason(entry: &Sym) -> Option<Name> {
    if let Some(Head::Tag(Tag::Named(reason))) = entry.head() { Some(reason) } else { None }
}

/// Of an entry in [`State::shared`], the handle of the thread that holds its cells.
fn thread_handle(entry: &Sym) -> Sym {
    entry.field(Name::index(1))
}

/// The fields that lead from a value towards a part of it, as far as the first pointer.
fn fields_between(whole: &Sym, part: &Sym) -> Vec<Name> {
    let steps: Vec<&Sym> = part.wholes().take_while(|it| *it != whole).collect();
    let field = |step: &Sym| match *step.kind() {
        SymKind::Part(_, Access::Field(name)) if !name.as_str().starts_with('[') => Some(name),
        _ => None,
    };
    steps.into_iter().rev().map_while(field).take(MAX_SECRET_DEPTH).collect()
}
