//! Widening finds the invariant of a loop: a state that covers every state in which a round can begin.
//!
//! Variables and facts are those at the loop's entry. Only memory and the monitor vary. A symbol that is younger than
//! the loop stands for whatever is in its one place, and for something else in each round.
//!
//! ```ignore
//! let mut count = 0;
//! while more() { count += 1; }  // at the head, `count` is some number
//! ```

use super::{
    cells::{shared_cells, sharing_reason},
    derived::Function,
    join::have_same_fields,
    lists::vouched_paths,
    monitor::{MonitorState, Polarity},
    state::State,
    taint::{sources, with_ancestors},
    value::{Head, Sym, SymKind, Symbols, insert_sorted},
};
use rustc_hash::FxHashSet;
use sysm_calculus::Literal;

const MAX_DEPTH: usize = 3;
const MAX_OPTIONS: usize = 8;

pub struct LoopHead {
    pub state: State,
    /// Older values whose pointers have gone no longer tracked.
    lost: Vec<Sym>,
}

pub struct Widening<'w> {
    pub polarity: Polarity,
    pub symbols: &'w Symbols,
    /// Symbols from this number on were made in the loop.
    pub age: u32,
}

impl LoopHead {
    pub fn new(state: State) -> LoopHead {
        LoopHead { state, lost: Vec::new() }
    }
}

impl Widening<'_> {
    /// What tells one head of a loop from another.
    pub fn control(&self, monitor: &MonitorState) -> MonitorState {
        let mut control = MonitorState { has_secrets: false, ..monitor.clone() };
        control.retain(self.polarity, |subject| subject.is_older_than(self.age));
        if self.polarity == Polarity::Must {
            control.subjects.clear();
        }
        control
    }

    /// The head for a state of the monitor that has none yet.
    pub fn open(&self, entry: &State, round: &State) -> LoopHead {
        let mut monitor = round.monitor.clone();
        monitor.retain(self.polarity, |subject| subject.is_older_than(self.age));
        let mut head = LoopHead::new(State { monitor, ..entry.clone() });
        // A flag that changes along with the monitor keeps its value.
        for (cell, content) in &mut head.state.memory.cells {
            let now = round.resolve(&round.memory.content(cell));
            if now.constant().is_some() {
                *content = now;
            }
        }
        self.cover(&mut head, round);
        head
    }

    /// Makes the head cover the state in which a round ended, and says whether it had to change.
    pub fn cover(&self, head: &mut LoopHead, round: &State) -> bool {
        let before = head.state.clone();
        let is_old = |value: &Sym| value.is_older_than(self.age);
        let state = &mut head.state;
        state.monitor.has_secrets |= round.monitor.has_secrets;
        for taint in round.tainted.iter().filter(|taint| is_old(taint)) {
            insert_sorted(&mut state.tainted, taint.clone());
        }
        for entry in round.shared.iter().filter(|entry| !before.shared.contains(entry)) {
            let cells = self.old_origins(round, &shared_cells(entry));
            let is_known = |cell: &Sym| state.shared.iter().any(|own| sources(&shared_cells(own)).contains(cell));
            let new = Vec::from_iter(cells.into_iter().filter(|cell| !is_known(cell)));
            if let Some(reason) = sharing_reason(entry) {
                state.share(&new, &self.symbols.plain(), reason.as_str(), self.symbols);
            }
        }
        for (whole, now) in round.memory.clobbered.iter().filter(|(whole, _)| is_old(whole)) {
            let own = state.memory.clobbered.iter().find(|(own, _)| own == whole).map(|(_, now)| now.clone());
            if !own.as_ref().is_some_and(|own| own == now || (!is_old(own) && self.covers(state, own, round, now))) {
                let now = self.variant(state, own.as_ref().unwrap_or(whole), round, now);
                state.memory.clobbered.retain(|(own, _)| own != whole);
                state.memory.clobbered.push((whole.clone(), now));
            }
        }

        let mut cells: Vec<Sym> = before.memory.cells.iter().map(|(cell, _)| cell.clone()).collect();
        let written = round.memory.cells.iter().map(|(cell, _)| cell);
        cells.extend(written.filter(|cell| is_old(cell) && before.memory.written(cell).is_none()).cloned());
        let mut pass = Comparison { widening: self, head: &before, round, vouched: Vec::new(), lost: Vec::new() };
        for cell in &cells {
            let content = pass.value(&before.memory.content(cell), &round.memory.content(cell), MAX_DEPTH);
            state.memory.set(cell, content);
        }
        if self.polarity == Polarity::Must {
            state.monitor.subjects.retain(|subject| is_old(subject) && round.is_vouched(subject));
            pass.vouched.into_iter().for_each(|value| insert_sorted(&mut state.monitor.subjects, value));
        }
        for lost in pass.lost.into_iter().filter(is_old) {
            if !head.lost.contains(&lost) {
                state.clobber(&lost, &self.symbols.plain(), self.symbols);
                head.lost.push(lost);
            }
        }
        *state != before
    }

    fn old_origins(&self, state: &State, value: &Sym) -> Vec<Sym> {
        let mut origins = if self.symbols.follows_origins { state.origins(value) } else { Vec::new() };
        // A cell that the loop made has no name at its head, so whatever else holds it stands in for it.
        let is_made = |it: &&Sym| {
            matches!(it.kind(), SymKind::Symbol { id, .. } if *id >= self.age) && state.memory.is_written(it)
        };
        let made = Vec::from_iter(origins.iter().filter(|_| state.monitor.follows_secrets).filter(is_made).cloned());
        if !made.is_empty() {
            let stored = state.memory.stored();
            let holders = stored.filter(|(_, content)| state.origins(content).iter().any(|it| made.contains(it)));
            origins.extend(holders.map(|(pointer, _)| pointer.clone()));
        }
        origins.into_iter().filter(|origin| origin.is_older_than(self.age)).collect()
    }

    /// Whether a young value says no more than is true of `new`.
    fn covers(&self, head: &State, own: &Sym, round: &State, new: &Sym) -> bool {
        let known = FxHashSet::from_iter(with_ancestors(sources(own).to_vec()));
        let is_known = |origin: &Sym| known.contains(origin);
        (head.is_secret(own) || !round.holds_secret(new)) && self.old_origins(round, new).iter().all(is_known)
    }

    fn variant(&self, head: &State, own: &Sym, round: &State, new: &Sym) -> Sym {
        let mut from = [self.old_origins(head, own), self.old_origins(round, new)].concat();
        from.sort();
        from.dedup();
        self.symbols.fresh(head.holds_secret(own) || round.holds_secret(new), from)
    }
}

/// One comparison of a head's memory with a round's.
struct Comparison<'p> {
    widening: &'p Widening<'p>,
    head: &'p State,
    round: &'p State,
    vouched: Vec<Sym>,
    lost: Vec<Sym>,
}

impl Comparison<'_> {
    fn value(&mut self, own: &Sym, new: &Sym, depth: usize) -> Sym {
        let is_old = own.is_older_than(self.widening.age);
        if own == new && is_old {
            return own.clone();
        }
        if let Some(kept) = self.by_column(own, new, depth).or_else(|| self.by_shape(own, new, is_old, depth)) {
            if self.head.is_vouched(own) && self.round.is_vouched(new) {
                self.vouched.push(kept.clone());
            }
            return kept;
        }
        self.lost.extend(pointers(self.round, new));
        if let Some(partly_secret) = self.by_secrets(own, new, is_old) {
            return partly_secret;
        }
        let is_variant = !is_old && matches!(own.root().kind(), SymKind::Symbol { .. });
        let symbol = if is_variant && self.widening.covers(self.head, own, self.round, new) {
            own.clone()
        } else {
            self.lost.extend(pointers(self.head, own));
            self.widening.variant(self.head, own, self.round, new)
        };
        self.inherit(&symbol, &[(self.head, own), (self.round, new)]);
        symbol
    }

    /// A list of like records is kept as a record of lists, so that a secret in one field leaves the others clean.
    fn by_column(&mut self, own: &Sym, new: &Sym, depth: usize) -> Option<Sym> {
        let is_list = |value: &Sym| value.is(Function::Empty) || value.is(Function::Push);
        let depth = depth.checked_sub(1).filter(|_| self.round.monitor.has_secrets)?;
        if !own.is(Function::Empty) && !self.round.options(new).iter().any(is_list) {
            return None;
        }
        let shape = self.round.common_shape(new).filter(|shape| {
            own.is(Function::Empty) || self.head.common_shape(own).is_some_and(|it| have_same_fields(&it, shape))
        })?;
        let SymKind::Record(tag, fields) = shape.kind() else { return None };
        let column = |(name, _): &(_, Sym)| (*name, self.value(&own.field(*name), &new.field(*name), depth));
        Some(Sym::new(SymKind::Record(*tag, fields.iter().map(column).collect())))
    }

    /// Keeps tags and booleans where both sides have them.
    fn by_shape(&mut self, own: &Sym, new: &Sym, is_old: bool, depth: usize) -> Option<Sym> {
        let depth = depth.checked_sub(1)?;
        let news = self.round.options(new);
        if let [new] = news.as_slice()
            && let Some(updated) = self.by_update(own, new, depth)
        {
            return Some(updated);
        }
        let before = self.head.options(own);
        let has_shape =
            |option: &Sym| matches!(option.kind(), SymKind::Record(..) | SymKind::Literal(Literal::Bool(_)));
        if !before.iter().chain(&news).all(has_shape) {
            return None;
        }
        let mut options = before.clone();
        for new in &news {
            let at = options.iter().position(|option| option.head() == new.head()).unwrap_or_else(|| {
                options.push(new.map(&mut |field| self.skeleton(field)));
                options.len() - 1
            });
            if let (Some(Head::Tag(tag)), SymKind::Record(_, fields)) = (new.head(), options[at].kind()) {
                let fields = fields.iter().map(|(name, own)| (*name, self.value(own, &new.field(*name), depth)));
                options[at] = Sym::new(SymKind::Record(tag, fields.collect()));
            }
        }
        match options.as_slice() {
            [only] => Some(only.clone()),
            // An old choice is one value for good, so it cannot stand for one that varies.
            _ if options == before && !is_old => Some(own.clone()),
            _ => (options.len() <= MAX_OPTIONS).then(|| Sym::new(SymKind::Choice(self.widening.symbols.id(), options))),
        }
    }

    /// Keeps the clean fields of a value clean, where others are secret.
    fn by_secrets(&mut self, own: &Sym, new: &Sym, is_old: bool) -> Option<Sym> {
        let (head, round, widening) = (self.head, self.round, self.widening);
        let base =
            |value: &Sym| if let SymKind::Updated(base, _) = value.kind() { base.clone() } else { value.clone() };
        let is_secret = head.holds_secret(own) || round.holds_secret(new);
        let above = is_secret.then(|| round.options(new).iter().find_map(|it| round.place_above_secret(&base(it))))?;
        let (known, found) = (head.secret_paths(own, above.is_some()), round.secret_paths(new, above.is_some()));
        if known.iter().chain(&found).any(Vec::is_empty) {
            return None;
        }
        let mut from = widening.old_origins(round, new);
        let is_covered = matches!(base(own).root().kind(), SymKind::Symbol { id, .. } if *id >= widening.age)
            && (above.is_none() || head.is_above_secret(&base(own)))
            && found.iter().all(|path| known.iter().any(|shorter| path.starts_with(shorter)))
            && from.iter().all(|origin| sources(&base(own)).contains(origin));
        if is_covered && !is_old {
            return Some(own.clone());
        }
        self.lost.extend(pointers(head, own).into_iter().filter(|it| !head.is_above_secret(it)));
        from.extend(widening.old_origins(head, own));
        from.sort();
        from.dedup();
        Some(head.with_secrets_at(
            [known, found].concat(),
            above.or(head.place_above_secret(&base(own))),
            from,
            widening.symbols,
        ))
    }

    /// Keeps the fields of an unknown record that the loop leaves alone.
    fn by_update(&mut self, own: &Sym, new: &Sym, depth: usize) -> Option<Sym> {
        let SymKind::Updated(base, changed) = new.kind() else { return None };
        let (own_base, own_changed) = match own.kind() {
            SymKind::Updated(base, changed) => (base, changed.as_slice()),
            _ => (own, [].as_slice()),
        };
        if base != own_base || !base.is_older_than(self.widening.age) {
            return None;
        }
        let only_new = changed.iter().filter(|(name, _)| own_changed.iter().all(|(own, _)| own != name));
        Some(own_changed.iter().chain(only_new).fold(base.clone(), |record, (name, _)| {
            record.with_field(*name, self.value(&own.field(*name), &new.field(*name), depth))
        }))
    }

    /// A field of a variant that no earlier round had.
    fn skeleton(&mut self, field: &Sym) -> Sym {
        if field.is_older_than(self.widening.age) {
            return field.clone();
        }
        let symbol = self.widening.variant(self.round, field, self.round, field);
        self.inherit(&symbol, &[(self.round, field)]);
        symbol
    }

    /// A symbol is vouched for in the fields in which all that it stands for is.
    fn inherit(&mut self, symbol: &Sym, values: &[(&State, &Sym)]) {
        if self.widening.polarity == Polarity::Must {
            self.vouched.extend(vouched_paths(values).iter().map(|path| symbol.at(path)));
        }
    }
}

/// The leaves of a value that may be pointers.
fn pointers(state: &State, value: &Sym) -> Vec<Sym> {
    // What a clobbering left behind a pointer goes with that. To clobber it too would double the entries in each loop.
    let is_filling = |leaf: &Sym| {
        state.memory.clobbered.iter().any(|(_, now)| now == leaf)
            && !state.memory.stored().any(|(pointer, _)| pointer.is_part_of(leaf))
    };
    let mut found = Vec::new();
    for option in state.options(value).iter().filter(|option| !option.untagged().is_derived()) {
        match option.kind() {
            kind @ (SymKind::Record(..) | SymKind::Updated(..)) => {
                kind.each_child(&mut |child| found.extend(pointers(state, child)));
            }
            SymKind::Equal(..) | SymKind::Not(_) | SymKind::Masked(..) => {}
            _ => found.extend(state.leaves(option).into_iter().filter(|leaf| leaf == option || !is_filling(leaf))),
        }
    }
    found
}
