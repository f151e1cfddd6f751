//! From a caller's state to a callee's goal, and from the callee's outcomes back.
//!
//! The goal says no more than the callee can use, so that one typing serves many calls. Its symbols stand for the
//! caller's values; to use an outcome is to substitute them.

use super::typing::{Ending, Goal, Precondition};
use crate::domain::{Access, Fact, Function, Head, MonitorState, Outcome, Polarity, State, Sym, SymKind, Symbols};
use crate::domain::{insert_sorted, shared_cells, sources, vouched_paths, with_ancestors};
use rustc_hash::FxHashMap;
use sysm_calculus::{DIGEST, DefId, Literal, Tag};

/// How much of the arguments a goal describes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Constants,
    Shapes,
    Nothing,
}

/// What a callee is told besides its arguments.
#[derive(Clone, Copy)]
pub struct ContextParts {
    /// The monitor's state, if the callee can move it.
    pub monitor: bool,
    /// Which arguments were computed from which, if it may compare a digest.
    pub origins: bool,
    /// That the state is in doubt, if an interface function may be called in it.
    pub doubt: bool,
}

const MAX_NESTING: usize = 5;
/// Longer chains of fields are not told to the callee, which keeps the goals of a recursive function finite.
const MAX_PATH: usize = 7;

/// A choice of more unknown values than this is passed as one, or a recursion that adds to it makes ever larger goals.
const MAX_UNKNOWN_OPTIONS: usize = 8;

/// What the digests in these values are digests of.
fn digested(state: &State, values: &[Sym]) -> Vec<Sym> {
    let mut found = Vec::new();
    for value in values {
        state.leaves_visiting(value, |part| match part.kind() {
            SymKind::Record(Tag::Named(tag), fields) if *tag == DIGEST => {
                found.extend(fields.iter().map(|(_, code)| state.resolve(code)));
            }
            _ => {}
        });
    }
    found
}

/// Whether there is a digest in an outcome's result, or in what it leaves behind the caller's pointers.
pub fn yields_digest(Outcome { state, value }: &Outcome) -> bool {
    let written = state.memory.stored().filter(|(pointer, _)| !matches!(pointer.root().kind(), SymKind::Cell(_)));
    !digested(state, &Vec::from_iter(written.map(|(_, content)| content).chain([value]).cloned())).is_empty()
}

pub struct CallContext<'p> {
    caller: &'p State,
    polarity: Polarity,
    wanted: ContextParts,
    detail: Detail,
    pointers_deep: usize,
    /// What each of the goal's symbols stands for.
    bindings: Vec<Sym>,
    names: FxHashMap<Sym, Sym>,
    callee: State,
    /// The caller's subjects that the callee was not told of.
    withheld: Vec<Sym>,
    /// Whether some arguments may lead to the same cell.
    has_aliases: bool,
}

impl<'p> CallContext<'p> {
    pub fn new(caller: &'p State, polarity: Polarity, wanted: ContextParts, detail: Detail) -> CallContext<'p> {
        let (names, (bindings, callee, withheld)) = (value_map(), Default::default());
        CallContext {
            caller,
            polarity,
            wanted,
            detail,
            pointers_deep: 0,
            bindings,
            names,
            callee,
            withheld,
            has_aliases: false,
        }
    }

    pub fn goal(&mut self, def: DefId, arguments: &[Sym], depth_left: u8) -> Goal {
        let caller = self.caller;
        let depth = if self.detail == Detail::Nothing { 0 } else { MAX_NESTING };
        if self.wanted.origins {
            self.prepare_comparison(arguments, depth);
        }
        if caller.monitor.follows_secrets && (self.wanted.monitor || caller.monitor.has_secrets) {
            self.pass_common_origins(arguments, depth);
        }
        self.callee.env = arguments.iter().map(|argument| self.pass(argument, depth)).collect();
        for (cell, content) in &caller.memory.cells {
            if !self.names.contains_key(cell)
                && !matches!(cell.root().kind(), SymKind::Static(_))
                && let Some(pointer) = self.name(cell)
            {
                let content = self.pass(content, depth.min(2));
                self.callee.memory.cells.push((pointer, content));
            }
        }
        if self.detail != Detail::Nothing {
            for (about, fact) in &caller.facts {
                if !self.names.contains_key(about)
                    && !matches!(about.root().kind(), SymKind::Static(_))
                    && (about.function().is_none() || about.is(Function::Covers) && *fact == Fact::Is(Head::bool(true)))
                    && let Some(about) = self.name(about)
                {
                    self.tell(about, fact);
                }
            }
            self.callee.facts.sort();
        }
        self.pass_secrets();
        if self.wanted.monitor {
            self.pass_subjects();
        }
        let state = self.callee.clone();
        Goal::new(Precondition {
            def,
            state,
            symbols: self.bindings.len() as u32,
            depth: depth_left,
            ending: Ending::Return,
        })
    }

    /// Lets a callee identify code by a digest that it makes or is given.
    fn prepare_comparison(&mut self, arguments: &[Sym], depth: usize) {
        let (caller, codes) = (self.caller, digested(self.caller, arguments));
        if !self.wanted.monitor && codes.is_empty() {
            return;
        }
        let mut trial = CallContext::new(caller, self.polarity, self.wanted, self.detail);
        arguments.iter().for_each(|argument| drop(trial.pass(argument, depth)));
        // The callee may be unable to tell that what it compares the digest with was computed from the code.
        let is_alone = |code: &Sym| trial.bindings.iter().all(|other| other == code || !caller.depends_on(other, code));
        self.wanted.monitor |= codes.iter().all(is_alone);
        if self.wanted.monitor {
            self.pass_common(&Vec::from_iter(trial.bindings.iter().map(|it| caller.origins(it))), depth);
        }
    }

    /// Names first what several arguments lead to or are parts of, so that the callee can tell that they do.
    fn pass_common_origins(&mut self, arguments: &[Sym], depth: usize) {
        let caller = self.caller;
        let mut leaves: Vec<Sym> = arguments.iter().flat_map(|argument| caller.leaves(argument)).collect();
        leaves.extend(caller.shared.iter().map(shared_cells).filter(|_| self.wanted.monitor));
        leaves.sort();
        leaves.dedup();
        self.pass_common(&Vec::from_iter(leaves.into_iter().map(|leaf| with_ancestors(vec![leaf]))), depth);
    }

    /// Names the origins that are in several of these lines of descent.
    fn pass_common(&mut self, lines: &[Vec<Sym>], depth: usize) {
        let origins = || lines.iter().enumerate().flat_map(|(at, line)| line.iter().map(move |origin| (origin, at)));
        let owners: FxHashMap<&Sym, usize> = origins().collect();
        let is_common = |whole: &Sym, at| owners.get(whole).is_some_and(|other| *other != at);
        let mut common: Vec<&Sym> =
            origins().flat_map(|(origin, at)| origin.wholes().filter(move |it| is_common(it, at))).collect();
        common.retain(|it| matches!(it.root().kind(), SymKind::Symbol { .. }));
        common.sort_by_key(|it| (it.root(), it.size(), *it));
        self.has_aliases |= !common.is_empty();
        common.into_iter().for_each(|origin| drop(self.pass(origin, depth)));
    }

    fn pass_secrets(&mut self) {
        let caller = self.caller;
        for entry in &caller.shared {
            if self.has_aliases
                && self.wanted.monitor
                && caller.origins(&shared_cells(entry)).iter().any(|origin| self.name(origin).is_some())
            {
                let entry = self.pass(entry, 1);
                self.callee.shared.push(entry);
            }
        }
        let untold = caller
            .memory
            .cells
            .iter()
            .filter(|(cell, content)| caller.holds_secret(content) && self.name(cell).is_none());
        let untold: Vec<&Sym> = untold.map(|(cell, _)| cell).collect();
        for taint in caller.tainted.iter().chain(untold) {
            // A part too deep to name taints the nearest whole that has a name.
            if let Some(taint) = taint.wholes().find_map(|whole| self.name(whole)) {
                insert_sorted(&mut self.callee.tainted, taint);
            }
        }
        let callee = &mut self.callee;
        callee.monitor.follows_secrets = caller.monitor.follows_secrets;
        callee.monitor.secret_fields.clone_from(&caller.monitor.secret_fields);
        callee.monitor.fields_above_secrets.clone_from(&caller.monitor.fields_above_secrets);
        callee.monitor.has_secrets |= !callee.tainted.is_empty() || !callee.monitor.secret_fields.is_empty();
    }

    fn pass_subjects(&mut self) {
        let caller = self.caller;
        let mut subjects = Vec::new();
        for subject in &caller.monitor.subjects {
            let behind_pointer = || Some(self.name(&caller.memory.holder(subject)?)?.part(Access::Content));
            match self.name(&caller.resolve(subject)).or_else(behind_pointer) {
                Some(subject) => insert_sorted(&mut subjects, subject),
                None if self.polarity == Polarity::May => self.withheld.push(subject.clone()),
                None => {}
            }
        }
        if self.polarity == Polarity::Must {
            let vouched = self.names.iter().filter(|(own, _)| caller.is_vouched(own));
            vouched.for_each(|(_, name)| insert_sorted(&mut subjects, name.clone()));
            let is_opaque =
                |(own, name): &(&Sym, &Sym)| own.is_derived() && matches!(name.kind(), SymKind::Symbol { .. });
            for (own, name) in self.names.iter().filter(is_opaque) {
                vouched_paths(&[(caller, own)]).iter().for_each(|path| insert_sorted(&mut subjects, name.at(path)));
            }
            // The callee cannot tell where the fields of such a record came from, and would take it for vouched.
            for (_, name) in self.names.iter().filter(|(own, _)| caller.is_rearranged(own) && !caller.is_vouched(own)) {
                name.kind().each_child(&mut |field| subjects.retain(|subject| !field.is_part_of(subject)));
            }
        }
        let inherited = match self.polarity {
            // The callee cannot use what it cannot name, so it need only report whether it revokes.
            Polarity::Must => caller.monitor.holds_without_subject || !caller.monitor.subjects.is_empty(),
            Polarity::May => caller.monitor.inherited || !self.withheld.is_empty(),
        };
        let has_secrets = self.callee.monitor.has_secrets;
        // A doubt stays with the call, so that the goal is shared, unless an interface function may be called in it.
        // Under guards none outlives a call from the adversary.
        let doubt = caller.monitor.doubt.filter(|_| self.wanted.doubt && self.polarity == Polarity::May);
        self.callee.monitor = MonitorState { subjects, inherited, has_secrets, doubt, ..caller.monitor.clone() };
    }

    /// What the callee calls one of the caller's values, if it can reach it.
    fn name(&self, value: &Sym) -> Option<Sym> {
        if let Some(name) = self.names.get(value) {
            return Some(name.clone());
        }
        match value.kind() {
            SymKind::Static(_) | SymKind::Literal(_) => Some(value.clone()),
            SymKind::Part(whole, Access::Content) if self.caller.memory.content(whole) != *value => None,
            SymKind::Part(whole, access) if value.wholes().count() < 4 * MAX_PATH => {
                Some(self.name(whole)?.part(*access)).filter(|name| name.wholes().count() <= MAX_PATH)
            }
            SymKind::Record(tag, fields) => {
                let fields = fields.iter().map(|(name, field)| Some((*name, self.name(field)?)));
                Some(Sym::new(SymKind::Record(*tag, fields.collect::<Option<_>>()?)))
            }
            SymKind::Masked(number, mask) => Some(self.name(number)?.masked(*mask)),
            SymKind::Derived(function, operands) => {
                Some(Sym::derived(*function, operands.iter().map(|it| self.name(it)).collect::<Option<_>>()?))
            }
            _ => None,
        }
    }

    fn pass(&mut self, value: &Sym, depth: usize) -> Sym {
        let options = self.caller.options(value);
        let known = self.caller.resolve(value);
        if let Some(name) = self.names.get(&known) {
            return name.clone();
        }
        let name = match (known.kind(), depth.checked_sub(1)) {
            (SymKind::Static(_), _) | (SymKind::Literal(Literal::Bool(_)), Some(_)) => return known,
            (SymKind::Literal(_), _) if self.detail == Detail::Constants => return known,
            (SymKind::Derived(Function::Empty, _), Some(_)) => return known,
            (SymKind::Derived(function, _), Some(depth)) if self.is_spelt_out(*function) => {
                known.map(&mut |operand| self.pass(operand, depth))
            }
            _ if self.is_unknown_update(&options) || has_many_unknowns(&options) => {
                return self.pass_unknown(value, &known, depth);
            }
            (SymKind::Record(..) | SymKind::Updated(..) | SymKind::Equal(..) | SymKind::Not(_), Some(depth)) => {
                known.map(&mut |part| self.pass(part, depth))
            }
            (_, Some(depth)) if options.len() > 1 && !options.iter().any(|one| self.caller.memory.is_written(one)) => {
                let id = self.bind(&known);
                Sym::new(SymKind::Choice(id, options.iter().map(|option| self.pass(option, depth)).collect()))
            }
            _ => return self.pass_unknown(value, &known, depth),
        };
        self.names.insert(known, name.clone());
        name
    }

    /// Whether the callee can make use of how such a value was computed.
    fn is_spelt_out(&self, function: Function) -> bool {
        match function {
            Function::If(_) => self.detail == Detail::Constants,
            Function::Push => self.caller.monitor.has_secrets,
            // It may be code, and what is expected of its digest may have been computed from the same operands.
            Function::Pure(_) | Function::Part(_) => self.wanted.origins && self.wanted.monitor,
            _ => false,
        }
    }

    /// Whether a value is one of several with unknown values written to its fields. Each path through the
    /// callers has another such history, and none tells the callee anything.
    fn is_unknown_update(&self, options: &[Sym]) -> bool {
        let is_unknown = |value: &Sym| {
            matches!(value.root().kind(), SymKind::Symbol { .. })
                && self.caller.head(value).is_none()
                && !self.caller.memory.is_written(value)
        };
        let is_update = |option: &Sym| match option.kind() {
            SymKind::Updated(base, _) => options.len() > 1 || matches!(base.kind(), SymKind::Choice(..)),
            _ => false,
        };
        let says_nothing = |option: &Sym| match option.kind() {
            SymKind::Updated(_, fields) => fields.iter().all(|(_, field)| is_unknown(field)),
            _ => is_unknown(option),
        };
        !self.caller.monitor.has_secrets && options.iter().any(is_update) && options.iter().all(says_nothing)
    }

    fn pass_unknown(&mut self, value: &Sym, known: &Sym, depth: usize) -> Sym {
        let caller = self.caller;
        let is_written = caller.options(known).iter().any(|option| caller.memory.is_written(option));
        // Pointers can lead round in a circle. What the callee is not told, it reads through the caller's memory.
        let is_pointer = is_written && self.pointers_deep < MAX_NESTING;
        let is_leaf = matches!(known.root().kind(), SymKind::Symbol { .. } | SymKind::Cell(_) | SymKind::Static(_));
        let is_in_element = known.is_derived() && known.function().is_none();
        let name = self.name(known).filter(|_| is_leaf && !is_written || is_in_element).unwrap_or_else(|| {
            let is_exact = is_pointer || (is_leaf && !is_written);
            let secret = caller.monitor.has_secrets
                && if is_exact { caller.is_secret(known) } else { caller.holds_secret(known) };
            self.callee.monitor.has_secrets |= secret;
            let mut from = Vec::new();
            if self.wanted.origins || self.has_aliases {
                let origins = if self.has_aliases && is_leaf {
                    with_ancestors(sources(known).to_vec())
                } else {
                    caller.origins(known)
                };
                from.extend(origins.iter().filter_map(|origin| self.name(origin)));
                from.sort();
                from.dedup();
            }
            // Its place is told where that shows a secret inside it, or where the adversary may look for one there.
            let is_placed = caller.monitor.follows_secrets && (self.wanted.doubt || caller.is_above_secret(known));
            let place = known.places().next().filter(|_| is_placed && is_exact);
            let whole = place.map(|place| Sym::new(SymKind::Record(Tag::Tuple, vec![(place, known.clone())])));
            let symbol = Sym::new(SymKind::Symbol { id: self.bind(whole.as_ref().unwrap_or(known)), secret, from });
            place.into_iter().fold(symbol, |whole, place| whole.field(place))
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
                _ => Sym::new(SymKind::Choice(u32::MAX, [contents, vec![known.part(Access::Content)]].concat())),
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
            if caller.monitor.has_secrets && caller.is_secret(content) {
                insert_sorted(&mut self.callee.tainted, name.clone());
            }
        }
        name
    }

    fn tell(&mut self, about: Sym, fact: &Fact) {
        let is_constant = |head: &Head| matches!(head, Head::Literal(literal) if !matches!(literal, Literal::Bool(_)));
        let has_constants = match fact {
            Fact::Is(head) => is_constant(head),
            Fact::IsNone(heads) => heads.iter().any(is_constant),
        };
        if (self.detail == Detail::Constants || !has_constants) && self.callee.fact(&about).is_none() {
            self.callee.facts.push((about, fact.clone()));
        }
    }

    fn bind(&mut self, value: &Sym) -> u32 {
        self.bindings.push(value.clone());
        self.bindings.len() as u32 - 1
    }

    /// The caller's state after the callee has returned in this way, unless it cannot have.
    pub fn resume(&self, outcome: &Outcome, symbols: &Symbols) -> Option<Outcome> {
        let mut images = Substitution { context: self, symbols, images: value_map() };
        let (mut state, after) = (self.caller.clone(), &outcome.state);
        state.monitor.has_secrets |= after.monitor.has_secrets;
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
        for taint in after.tainted.iter().filter(|taint| !self.callee.tainted.contains(taint)) {
            state.taint(&images.of(taint));
        }
        state.shared.extend(after.shared.iter().map(|entry| images.of(entry)));
        if self.wanted.monitor {
            let has_secrets = state.monitor.has_secrets;
            let inherited = self.caller.monitor.inherited && after.monitor.inherited;
            state.monitor = MonitorState { subjects: Vec::new(), inherited, has_secrets, ..after.monitor.clone() };
            state.monitor.doubt = self.caller.monitor.doubt.or(after.monitor.doubt);
            let is_vouching = self.polarity == Polarity::Must;
            if after.monitor.inherited {
                state.monitor.subjects.clone_from(if is_vouching {
                    &self.caller.monitor.subjects
                } else {
                    &self.withheld
                });
            }
            let is_new = |subject: &&Sym| {
                !(is_vouching && after.monitor.inherited && self.callee.monitor.subjects.contains(subject))
            };
            for subject in after.monitor.subjects.iter().filter(is_new).map(|subject| images.of(subject)) {
                if is_vouching {
                    state.vouch(&subject);
                } else {
                    insert_sorted(&mut state.monitor.subjects, subject);
                }
            }
        }
        let value = images.of(&outcome.value);
        let value = state.bounded(value, symbols);
        Some(state.with(value))
    }
}

struct Substitution<'s> {
    context: &'s CallContext<'s>,
    symbols: &'s Symbols,
    images: FxHashMap<Sym, Sym>,
}

impl Substitution<'_> {
    fn of(&mut self, value: &Sym) -> Sym {
        if let Some(image) = self.images.get(value) {
            return image.clone();
        }
        let (caller, symbols) = (self.context.caller, self.symbols);
        let image = match value.kind() {
            SymKind::Symbol { id, .. } | SymKind::Choice(id, _)
                if let Some(bound) = self.context.bindings.get(*id as usize) =>
            {
                bound.clone()
            }
            SymKind::Symbol { secret, .. } => {
                let inputs: Vec<Sym> = sources(value).iter().map(|source| self.of(source)).collect();
                let computed = caller.computed_from(&inputs, symbols);
                symbols.fresh(*secret, sources(&computed).to_vec())
            }
            SymKind::Cell(_) => Sym::new(SymKind::Cell(symbols.id())),
            SymKind::Choice(_, options) => {
                let options = options.iter().map(|option| self.of(option)).collect();
                Sym::new(SymKind::Choice(symbols.id(), options))
            }
            SymKind::Part(pointer, Access::Content) => caller.load(&self.of(pointer), symbols),
            _ => value.map(&mut |child| self.of(child)),
        };
        self.images.insert(value.clone(), image.clone());
        image
    }
}

fn has_many_unknowns(options: &[Sym]) -> bool {
    let is_unknown = |option: &&Sym| matches!(option.untagged().root().kind(), SymKind::Symbol { .. });
    options.iter().filter(is_unknown).count() > MAX_UNKNOWN_OPTIONS
}

/// With room for what most calls need.
fn value_map() -> FxHashMap<Sym, Sym> {
    FxHashMap::with_capacity_and_hasher(28, rustc_hash::FxBuildHasher)
}
