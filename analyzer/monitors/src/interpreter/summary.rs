//! Summaries: from the states in which a body ends to its type, which keeps only what a caller can name.

use super::typing::Precondition;
use crate::Form;
use crate::domain::{Function, Head, MonitorState, Outcome, Polarity, State, Sym, SymKind, Symbols};
use crate::domain::{insert_sorted, shared_cells, sharing_reason, sources, with_ancestors};
use rustc_hash::{FxHashMap, FxHashSet};
use sysm_calculus::Literal;

const MAX_FACTS: usize = 12;
const MAX_FACT_SIZE: u32 = 8;

/// An outcome, with its own symbols numbered in the order in which they occur.
pub fn exact(outcome: &Outcome, call: &Precondition, form: &dyn Form) -> Outcome {
    let state = &outcome.state;
    let mut export = Export {
        state,
        age: call.symbols,
        kept: FxHashSet::default(),
        names: FxHashMap::default(),
        next: call.symbols,
    };
    export.keep(&outcome.value);
    let (mut cells, mut others) = (Vec::new(), Vec::from_iter(&state.memory.cells));
    while let Some(at) = others.iter().position(|cell| export.is_kept(&cell.0)) {
        let cell = others.remove(at);
        export.keep(&cell.1);
        cells.push(cell);
    }
    let clobbered: Vec<_> = state.memory.clobbered.iter().filter(|(whole, _)| export.is_kept(whole)).collect();
    clobbered.iter().for_each(|(_, now)| export.keep(now));

    let shared = Vec::from_iter(
        state.shared.iter().filter(|entry| !entry.is_older_than(call.symbols) && !state.is_joined(entry)),
    );
    if state.monitor.follows_secrets {
        export.keep_common_origins(shared.iter().map(|entry| shared_cells(entry)));
    }

    let value = export.name(&outcome.value);
    let mut summary = State { monitor: state.monitor.clone(), ..State::default() };
    let mut rename = |(key, content): &(Sym, Sym)| (export.name(key), export.name(content));
    summary.memory.cells = cells.into_iter().map(&mut rename).collect();
    summary.memory.clobbered = clobbered.into_iter().map(&mut rename).collect();
    summary.monitor.subjects = state.monitor.subjects.iter().map(|subject| state.resolve(subject)).collect();
    summary.monitor.retain(form.polarity(), |subject| export.is_kept(subject));
    let mut subjects: Vec<Sym> = summary.monitor.subjects.iter().map(|subject| export.name(subject)).collect();
    if form.polarity() == Polarity::Must {
        // What the result was chosen from, or taken out of, may be gone.
        subjects.extend(export.names.iter().filter(|(own, _)| state.is_vouched(own)).map(|(_, name)| name.clone()));
    }
    subjects.sort();
    subjects.dedup();
    summary.monitor.subjects = subjects;
    summary.shared = shared.into_iter().map(|entry| export.name(entry)).collect();
    summary.shared.retain(|entry| !sources(&shared_cells(entry)).is_empty());
    for taint in &state.tainted {
        if export.is_kept(taint) {
            insert_sorted(&mut summary.tainted, export.name(taint));
        }
    }
    for fact @ (about, known) in &state.facts {
        let is_small = about.size() <= MAX_FACT_SIZE || about.is(Function::Covers);
        let is_wanted = is_small && summary.facts.len() < MAX_FACTS && !export.is_own_choice(about);
        if is_wanted && export.is_kept(about) && !call.state.facts.contains(fact) {
            summary.facts.push((export.name(about), known.clone()));
        }
    }
    summary.with(value)
}

/// One of finitely many outcomes that covers this one, for recursion that does not settle.
pub fn widened(outcome: &Outcome, call: &Precondition, form: &dyn Form) -> Outcome {
    let symbols = Symbols {
        first: call.symbols,
        next: call.symbols.into(),
        follows_origins: form.reads_digests() || form.sources().is_some(),
    };
    let (end, mut state) = (&outcome.state, call.state.clone());
    state.monitor = end.monitor.clone();
    state.monitor.retain(form.polarity(), |subject| call.state.monitor.subjects.contains(subject));
    let mut from = sources(&state.computed_from(&call.state.env, &symbols)).to_vec();
    if end.monitor.follows_secrets {
        // The result may lead into a static, or to a new cell that is also left behind an argument.
        let statics =
            end.origins(&outcome.value).into_iter().filter(|it| matches!(it.root().kind(), SymKind::Static(_)));
        from.extend(statics.map(|it| it.root().clone()).chain([symbols.plain()]));
        from.sort();
        from.dedup();
    }
    let is_stored = call.state.env.iter().any(|argument| end.holds_secret(argument));
    let source = symbols.fresh(is_stored, from.clone());
    call.state.env.iter().for_each(|argument| state.clobber(argument, &source, &symbols));
    for root in end.tainted.iter().map(Sym::root).filter(|root| matches!(root.kind(), SymKind::Static(_))) {
        insert_sorted(&mut state.tainted, root.clone());
    }
    let result = symbols.fresh(end.holds_secret(&outcome.value), from);
    if let Some(reason) = end.shared.iter().find(|it| !it.is_older_than(call.symbols)).and_then(sharing_reason) {
        state.share(
            &[&call.state.env[..], std::slice::from_ref(&result)].concat(),
            &Sym::unit(),
            reason.as_str(),
            &symbols,
        );
    }
    if end.monitor.follows_secrets && has_aliased_parts(end, &outcome.value) {
        state.share(
            std::slice::from_ref(&result),
            &Sym::unit(),
            "a recursion returns several handles to one cell",
            &symbols,
        );
    }
    let value = match end.head(&outcome.value) {
        Some(Head::Literal(truth @ Literal::Bool(_))) => Sym::literal(truth),
        Some(Head::Tag(tag)) => Sym::new(SymKind::Tagged(tag, result)),
        _ => result,
    };
    exact(&state.with(value), call, form)
}

/// Whether two fields of a record in a value have an origin in common.
fn has_aliased_parts(state: &State, value: &Sym) -> bool {
    let mut found = false;
    state.leaves_visiting(value, |part| {
        let SymKind::Record(_, fields) = part.kind() else { return };
        let mut seen = FxHashSet::default();
        found |= fields.iter().flat_map(|(_, field)| state.origins(field)).any(|origin| !seen.insert(origin));
    });
    found
}

/// What is left, for the adversary's next call, of the state in which an interface function returned.
pub fn between_calls(before: &State, after: &State, polarity: Polarity) -> State {
    let mut state = State { monitor: after.monitor.clone(), ..State::default() };
    state.monitor.retain(polarity, Sym::is_global);
    if polarity == Polarity::Must {
        // A guard can only help, and the adversary need not have called it.
        let (old, new) = (&before.monitor, &after.monitor);
        let stands = new.holds_for_all || (!old.holds_for_all && old.inherited == new.inherited);
        state.monitor = if stands { old.clone() } else { MonitorState { doubt: new.doubt, ..MonitorState::default() } };
    }
    state.monitor.has_secrets = !state.monitor.secret_fields.is_empty();
    state
}

struct Export<'e> {
    state: &'e State,
    /// Symbols below this number are the caller's.
    age: u32,
    /// The function's own symbols and cells that outlive it.
    kept: FxHashSet<Sym>,
    names: FxHashMap<Sym, Sym>,
    next: u32,
}

impl Export<'_> {
    fn is_own_choice(&self, value: &Sym) -> bool {
        matches!(value.untagged().root().kind(), SymKind::Choice(id, _) if *id >= self.age)
    }

    fn keep(&mut self, value: &Sym) {
        if value.is_older_than(self.age) || !self.kept.insert(value.clone()) {
            return;
        }
        if self.is_own_choice(value) {
            self.state.options(value).iter().for_each(|option| self.keep(option));
        } else {
            value.kind().each_child(&mut |child| self.keep(child));
        }
    }

    /// Keeps each cell that several values lead to, since a secret can pass through it from one to another.
    fn keep_common_origins(&mut self, others: impl Iterator<Item = Sym>) {
        let symbols = self.kept.iter().filter(|it| matches!(it.kind(), SymKind::Symbol { .. })).cloned().chain(others);
        let (mut seen, mut common) = (FxHashSet::default(), Vec::new());
        for symbol in symbols {
            let origins = with_ancestors(sources(&symbol).to_vec());
            let roots: FxHashSet<Sym> =
                origins.iter().filter(|it| sources(it).is_empty()).map(|it| it.root().clone()).collect();
            common.extend(roots.into_iter().filter(|root| !seen.insert(root.clone())));
        }
        self.kept.extend(common);
    }

    fn is_kept(&self, value: &Sym) -> bool {
        if value.is_older_than(self.age) || self.kept.contains(value) {
            return true;
        }
        let mut is_kept = !matches!(value.kind(), SymKind::Symbol { .. } | SymKind::Cell(_) | SymKind::Choice(..));
        value.kind().each_child(&mut |child| is_kept = is_kept && self.is_kept(child));
        is_kept
    }

    fn id(&mut self) -> u32 {
        self.next += 1;
        self.next - 1
    }

    fn name(&mut self, value: &Sym) -> Sym {
        if value.is_older_than(self.age) {
            return value.clone();
        }
        if let Some(name) = self.names.get(value) {
            return name.clone();
        }
        let name = match value.kind() {
            SymKind::Symbol { secret, from, .. } => {
                let mut from = with_ancestors(from.clone());
                from.retain(|origin| self.is_kept(origin));
                from.sort();
                let from = from.iter().map(|origin| self.name(origin)).collect();
                Sym::new(SymKind::Symbol { id: self.id(), secret: *secret, from })
            }
            SymKind::Cell(_) => Sym::new(SymKind::Cell(self.id())),
            _ if self.is_own_choice(value) => {
                let mut options: Vec<Sym> = self.state.options(value).iter().map(|option| self.name(option)).collect();
                if options.len() == 1 { options.remove(0) } else { Sym::new(SymKind::Choice(self.id(), options)) }
            }
            _ => value.map(&mut |child| self.name(child)),
        };
        self.names.insert(value.clone(), name.clone());
        name
    }
}
