//! State that a function shares: with later calls, with other handles to its cells, with threads and with the adversary.
//!
//! What the function did not make itself is known only by its *places*, which the front end relates by their types.
//!
//! ```ignore
//! *session.current.lock().unwrap() = read_key();  // a later call finds it in any `Session.current`,
//! status_bar.shown.lock().unwrap().clone()        // and perhaps here, if both are an `Arc<Mutex<String>>`
//! ```

use super::comp::Frame;
use super::depth::MAX_DEPTH;
use super::typing::Ending;
use crate::domain::{Access, Outcome, State, Sym, SymKind, insert_sorted, sources};
use rustc_hash::FxHashSet;
use std::cell::LazyCell;
use sysm_calculus::flow::{ANY_PLACE, CAPTURE, CHECKED_CELL, Neighbours, element_index};
use sysm_calculus::walk::{Node, reachable};
use sysm_calculus::{Builtin, DefId, Expr, Name, Span};
use sysm_kernel::Meaning;

/// A step costs the square of the statics that hold a secret.
const MAX_STATICS: usize = 128;

const ALIASED: &str = "a secret is put in a cell that another handle may share";

impl Frame<'_> {
    /// Takes a step that may store a secret, and follows that to whoever shares the place.
    pub fn storing(
        &mut self,
        span: Span,
        state: State,
        step: impl FnOnce(&mut Self, State) -> Vec<Outcome>,
    ) -> Vec<Outcome> {
        if !state.monitor.follows_secrets || !self.interpreter.matters(self.typing.goal.def()) {
            return step(self, state);
        }
        if state.tainted.iter().filter(|taint| taint.is_global()).count() > MAX_STATICS {
            self.give_up(&format!("the statics that hold a secret pass the limit of {MAX_STATICS}"), span);
            return Vec::new();
        }
        let before = FxHashSet::from_iter(left_secrets(&state, self.symbols.first));
        let own = FxHashSet::from_iter(secrets_in_unknown(&state, self.symbols.first));
        let (mut outcomes, mut aliased) = (step(self, state), Vec::new());
        outcomes.iter_mut().for_each(|outcome| outcome.state.tidy_shared(&self.symbols));
        for Outcome { state, value } in outcomes.iter_mut().filter(|outcome| outcome.state.monitor.has_secrets) {
            if let Some(reason) = state.take_exposure() {
                self.give_up(reason.as_str(), span);
            }
            aliased.extend(self.with_sibling_handles(&own, state).map(|other| other.with(value.clone())));
            let mut places = left_secrets(state, self.symbols.first);
            places.retain(|place| !before.contains(place));
            let Some((mut other, around)) = self.with_aliases(&places, state) else { continue };
            if around.is_exposed && self.form.can_break_on(Builtin::Untrusted.into()) {
                self.give_up("a secret is put in a cell that untrusted code may hold", span);
            } else if around.is_exposed {
                self.tell_adversary_secret(&mut other);
            }
            if let Some(reason) = around.unseen_thread {
                self.give_up(&format!("a secret is put in a cell that an unseen thread may hold: {reason}"), span);
            }
            if around.threads.iter().any(|thread| self.names_static_cell(*thread)) {
                self.give_up("a secret is put in a cell that a thread holds, which may copy it to a static", span);
            }
            for thread in around.threads.into_iter().filter(|thread| self.interpreter.may_fail(*thread)) {
                let arguments = self.interpreter.arguments(thread, &other, &self.symbols);
                self.instance(thread, Ending::Return, &arguments, span, &other, MAX_DEPTH);
            }
            aliased.push(other.with(value.clone()));
        }
        outcomes.extend(aliased);
        outcomes
    }

    /// The state in which a secret that was just put in a part of an unknown value is also in those of its other
    /// parts that may lead to the same cell, if there are any.
    fn with_sibling_handles(&self, before: &FxHashSet<Sym>, state: &State) -> Option<State> {
        let (neighbours, mut siblings) = (|name| self.interpreter.definitions.neighbours(name), Vec::new());
        let owner = |name: Name| name.as_str().rsplit_once('.').map(|it| it.0);
        for place in secrets_in_unknown(state, self.symbols.first).iter().filter(|it| !before.contains(it)) {
            let (own, mut others) = (Vec::from_iter(place.places()), Vec::new());
            if let Some(cell) = own.iter().map(|name| neighbours(*name)).find(|it| it.has_cell) {
                let above = cell.aliases.iter().flat_map(|alias| neighbours(*alias).above.clone());
                others.extend(
                    cell.aliases.iter().chain(&cell.above).copied().chain(above).filter(|it| !own.contains(it)),
                );
            }
            for step in place.wholes() {
                let SymKind::Part(whole, Access::Field(name)) = step.kind() else { continue };
                siblings.extend(is_element(step).then(|| whole.clone()));
                let beside = others.iter().filter(|other| owner(*name).is_some_and(|it| owner(**other) == Some(it)));
                siblings.extend(beside.map(|other| whole.field(*other)));
            }
        }
        siblings.retain(|sibling| !state.is_secret(sibling));
        let mut other = (!siblings.is_empty()).then(|| state.clone())?;
        other.monitor.doubt.get_or_insert(Name::new(ALIASED));
        siblings.iter().for_each(|sibling| other.taint_leaf(sibling));
        Some(other)
    }

    /// A call that cannot move the monitor, and is not followed. It is a fault if it may copy a secret to a static.
    pub fn passed_over(&mut self, def: DefId, arguments: &[Sym], span: Span, state: State) -> Outcome {
        let has_secret = !state.monitor.secret_fields.is_empty()
            || state.tainted.iter().any(Sym::is_global)
            || arguments.iter().any(|argument| state.holds_secret(argument));
        if has_secret && self.names_static_cell(def) {
            self.give_up("a call that is too large to follow may copy a secret to a static", span);
        }
        self.silent(arguments, state)
    }

    fn names_static_cell(&self, def: DefId) -> bool {
        let interpreter = self.interpreter;
        let names_one = |def: &DefId| {
            let (Meaning::Term(term), mut found) = (&interpreter.callee(*def).meaning, false) else { return false };
            Node::Expr(&term.open().body).walk(&mut |node, _| {
                found |= matches!(node, Node::Expr(Expr::Static(it)) if interpreter.definitions.neighbours(*it).has_cell);
            });
            found
        };
        let work_out = || reachable([def], |def| interpreter.callee(def).outline.callees.clone()).iter().any(names_one);
        *interpreter.callee(def).names_static_cell.get_or_init(work_out)
    }

    /// Notes in `state` where another function can find the secrets that lie at these places.
    pub fn leave_secrets(&self, places: &[Sym], state: &mut State) {
        for place in places {
            state.monitor.has_secrets = true;
            if place.is_global() {
                insert_sorted(&mut state.tainted, place.root().clone());
                continue;
            }
            let name = place.places().next().unwrap_or(Name::new(ANY_PLACE));
            self.mark(name, state);
            place.places().skip(1).for_each(|outer| insert_sorted(&mut state.monitor.fields_above_secrets, outer));
            let around = self.interpreter.definitions.neighbours(name);
            if around.is_passed_in_parts {
                state
                    .monitor
                    .doubt
                    .get_or_insert(Name::new("a parameter may be a struct in which a secret was stored"));
            }
            if around.is_opaque || around.is_passed_in_parts {
                insert_sorted(&mut state.monitor.secret_fields, Name::new(ANY_PLACE));
            }
        }
    }

    fn mark(&self, place: Name, state: &mut State) {
        insert_sorted(&mut state.monitor.secret_fields, place);
        for outer in &self.interpreter.definitions.neighbours(place).above {
            insert_sorted(&mut state.monitor.fields_above_secrets, *outer);
        }
    }

    /// The state in which every handle that may lead to these places does, if any is in a cell, and who holds those.
    pub fn with_aliases(&self, places: &[Sym], state: &State) -> Option<(State, Neighbours)> {
        let (neighbours, mut found) = (|name| self.interpreter.definitions.neighbours(name), None);
        for place in places {
            let names: Vec<Name> = match place.root().kind() {
                SymKind::Static(name) => vec![*name],
                _ => place.places().collect(),
            };
            let Some(own) = names.first().filter(|name| !state.monitor.secret_fields.contains(name)) else { continue };
            let own = neighbours(*own);
            if own.aliases.is_empty() && !names.iter().any(|name| neighbours(*name).has_cell) {
                continue;
            }
            let (other, all) = found.get_or_insert_with(|| (state.clone(), Neighbours::default()));
            other.monitor.doubt.get_or_insert(Name::new(ALIASED));
            self.leave_secrets(std::slice::from_ref(place), other);
            own.aliases.iter().for_each(|alias| self.mark(*alias, other));
            own.statics.iter().for_each(|name| insert_sorted(&mut other.tainted, Sym::new(SymKind::Static(*name))));
            all.threads.extend(&own.threads);
            all.unseen_thread = all.unseen_thread.or(own.unseen_thread);
            all.is_exposed |= own.is_exposed;
        }
        found
    }

    /// Adds what the adversary may have done, during a call, to values that its interface knows only by their places.
    pub fn after_adversary(&mut self, arguments: &[Sym], before: &State, mut outcomes: Vec<Outcome>) -> Vec<Outcome> {
        let checked = before.monitor.subjects.iter().filter_map(|subject| subject.marked(CHECKED_CELL)).flatten();
        let checked: Vec<&Sym> = checked.collect();
        let mut changed = Vec::new();
        for outcome in &mut outcomes {
            let state = &mut outcome.state;
            for cell in &checked {
                // The callee may have checked it again.
                if state.contents(cell) == before.contents(cell) {
                    state.clobber(cell, &self.symbols.plain(), &self.symbols);
                    state.monitor.doubt.get_or_insert(Name::new("untrusted code may change a cell that was checked"));
                }
            }
            let stored = stored_by_adversary(arguments, before, state);
            if !stored.is_empty() {
                let mut other = outcome.clone();
                other.state.monitor.doubt.get_or_insert(Name::new("untrusted code may run code that stores a secret"));
                let secret = self.symbols.fresh(true, Vec::new());
                stored.iter().for_each(|value| other.state.clobber(value, &secret, &self.symbols));
                changed.push(other);
            }
        }
        outcomes.extend(changed);
        outcomes
    }
}

/// Where secrets lie in statics, and in what was there before the symbol of this number.
pub fn left_secrets(state: &State, age: u32) -> Vec<Sym> {
    secrets_in(state, |value| match value.root().kind() {
        SymKind::Symbol { id, secret, .. } => *id < age && !secret,
        kind => matches!(kind, SymKind::Static(_)),
    })
}

/// Where secrets lie in the parts of later symbols, such as the elements of a collection.
fn secrets_in_unknown(state: &State, age: u32) -> Vec<Sym> {
    secrets_in(state, |value| {
        matches!(value.root().kind(), SymKind::Symbol { id, secret: false, .. } if *id >= age)
            && (value.places().next().is_some() || value.wholes().any(is_element))
    })
}

/// Whether it is the element at a constant index.
fn is_element(value: &Sym) -> bool {
    matches!(value.kind(), SymKind::Part(_, Access::Field(name)) if element_index(*name).is_some())
}

fn secrets_in(state: &State, is_wanted: impl Fn(&Sym) -> bool) -> Vec<Sym> {
    if !state.monitor.has_secrets {
        return Vec::new();
    }
    let mut places: Vec<Sym> = state.tainted.iter().filter(|taint| is_wanted(taint)).cloned().collect();
    let is_bare = LazyCell::new(|| state.memory.bareness());
    for (pointer, content) in state.memory.stored().filter(|it| is_wanted(&it.0)) {
        if is_bare(content) && !state.any_holds_secret(std::slice::from_ref(content)) {
            continue;
        }
        let behind = pointer.part(Access::Content);
        if is_bare(content) && state.is_secret(content) {
            places.push(behind);
            continue;
        }
        places.extend(state.secret_paths(content, true).iter().map(|path| behind.at(path)));
    }
    places
}

/// The parts of the arguments that lie in places where interface functions have left secrets.
fn stored_by_adversary(arguments: &[Sym], before: &State, after: &State) -> Vec<Sym> {
    let (secret, above) = (&after.monitor.secret_fields, &after.monitor.fields_above_secrets);
    let is_in_closure = secret.iter().chain(above).any(|name| name.as_str().contains(CAPTURE));
    let is_nameless = |value: &Sym| before.head(value).is_none() && value.places().next().is_none();
    let mut stored = Vec::new();
    for argument in arguments.iter().filter(|_| !secret.is_empty()) {
        let leaves = before.leaves_visiting(argument, |value| {
            let SymKind::Record(_, fields) = value.kind() else { return };
            let hit =
                fields.iter().filter(|(name, it)| secret.contains(name) || above.contains(name) && is_nameless(it));
            stored.extend(hit.map(|(_, field)| field.clone()));
        });
        // A value that was made from others, and is no longer known, may be that closure.
        stored.extend(leaves.into_iter().filter(|leaf| is_in_closure && !sources(leaf).is_empty()));
    }
    stored.retain(|value| !after.leaves(value).iter().all(|leaf| after.is_secret(leaf)));
    stored
}
