//! The kernel: the one implementation of the typing rules, and the only maker of a [`Theorem`].
//!
//! [`Kernel::derive`] applies the rules to one definition, taking its callees' types from an untrusted [`Oracle`].
//! [`Kernel::fix`] checks that a set of derivations justify each other's assumptions, and the [`Proof`] that it returns
//! has the rules that end in a theorem: Honest, Confine and Eq.
//!
//! It reads lifted terms. A function value is a definition with its leading arguments, and a nested `λ`, `comp` or
//! `fix` is a fault, as is anything else that it cannot follow.

mod calls;
mod expr;
mod footprint;
mod join;
mod judgment;
mod memory;
mod monitor;
mod origin;
mod outcome;
mod outline;
mod passing;
mod rules;
mod sight;
mod state;
mod theorem;
mod value;
mod watch;
mod widen;

pub use judgment::{Cause, Definitions, Derivation, Fault, Goal, Meaning, Oracle, Phase, Premise, Rule, Type};
pub use monitor::{Actions, Monitor, Needs, Table, Transition};
pub use outline::Outlines;
pub use theorem::{Proof, Refusal, Theorem};
pub use watch::{Breach, DIGEST, SHARED};

use crate::{Comp, CompKind, DefId, Expr, walk::Node};
use footprint::{Bearing, Footprint, Footprints};
use judgment::Call;
use rustc_hash::FxHashSet;
use state::State;
use std::{
    cell::{Cell, OnceCell},
    rc::Rc,
};
use value::{Symbols, Value};
use watch::Watch;

/// The rules, for one program and one invariant.
pub struct Kernel<'k> {
    definitions: &'k dyn Definitions,
    monitor: Monitor,
    footprints: Footprints,
    has_identified: Cell<bool>,
    is_short_sighted: bool,
    /// Settled at the first derivation, so that all agree. With no digest in sight, an identity needs no origins.
    follows_origins: OnceCell<bool>,
    /// Tells this kernel's derivations from another's.
    seal: Rc<()>,
}

/// How closely a derived type describes results and memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    Sharp,
    /// A goal has finitely many such types, so a search that uses them ends.
    Blurred,
    /// As blurred, with the definition taken for unseen code.
    Abandoned,
}

impl<'k> Kernel<'k> {
    pub fn new(definitions: &'k dyn Definitions, monitor: Monitor) -> Kernel<'k> {
        Kernel {
            definitions,
            monitor,
            footprints: Footprints::default(),
            has_identified: false.into(),
            is_short_sighted: false,
            follows_origins: OnceCell::new(),
            seal: Rc::new(()),
        }
    }

    /// Takes every function for a very large one, so that small programs can test the rules for those.
    pub fn short_sighted(self) -> Kernel<'k> {
        Kernel { is_short_sighted: true, ..self }
    }

    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// A call with any arguments, in the monitor's first state.
    pub fn goal(&self, def: DefId) -> Goal {
        let symbols = Symbols { first: 0, next: 0.into(), follows_origins: false };
        let mut state = State { watch: Watch::start(&self.monitor), ..State::default() };
        state.env = self.arguments(def, &state, &symbols);
        let sight = self.first_sight(def);
        Goal::new(Call { def, state, symbols: symbols.next.get(), sight })
    }

    pub fn derive(&self, goal: &Goal, focus: Focus, oracle: &mut dyn Oracle) -> Derivation {
        let (call, monitor) = (goal.call(), &self.monitor);
        let (scope, blocks, found) = Default::default();
        let (symbols, sight) = (self.symbols(call.symbols), call.sight);
        let mut deriver = rules::Deriver {
            kernel: self,
            monitor,
            oracle,
            symbols,
            sight,
            is_adversary: self.is_adversary(call.def),
            scope,
            blocks,
            guess: None,
            steps: 0,
            found,
        };
        let conclude = if focus == Focus::Sharp { outcome::exact } else { outcome::blurred };
        let mut outcomes = Vec::new();
        let flows = if focus == Focus::Abandoned { deriver.abandoned(call) } else { deriver.definition(call) };
        for outcome in flows.iter().map(|flow| conclude(flow, call, monitor)) {
            if !outcomes.contains(&outcome) {
                outcomes.push(outcome);
            }
        }
        let (body, steps) = (deriver.found, deriver.steps);
        self.has_identified
            .set(self.has_identified.get() || matches!(self.footprint(call.def).0.meaning, Meaning::Identified(_)));
        Derivation { kernel: self.seal.clone(), goal: goal.clone(), conclusion: Type(Rc::new(outcomes)), body, steps }
    }

    /// Whether a definition can reach an action that the monitor sees, or code that could not be seen and may.
    pub fn matters(&self, def: DefId) -> bool {
        self.footprint(def).1 != Bearing::Silent
    }

    /// A whole call that cannot break the invariant is not looked into: to miss its guards is safe.
    fn first_sight(&self, def: DefId) -> u8 {
        if matches!(self.footprint(def).1, Bearing::Clouds | Bearing::Threatens) { sight::SIGHT } else { 0 }
    }

    /// Whether a computation is the success of a guard, or calls a definition that can do nothing but pass guards.
    fn may_guard(&self, comp: &Comp) -> bool {
        let Monitor::Needs(needs) = &self.monitor else { return false };
        let mut found = false;
        Node::Comp(comp).walk(&mut |node, _| {
            found |= match node {
                Node::Comp(Comp { kind: CompKind::Act { action, .. }, .. }) => needs.guard.contains(*action),
                Node::Expr(Expr::Def(def)) => self.footprint(*def).1 == Bearing::Helps,
                _ => false,
            };
        });
        found
    }

    pub fn is_adversary(&self, def: DefId) -> bool {
        matches!(self.footprint(def).0.meaning, Meaning::Adversary(_))
    }

    /// The functions that an interface makes into values, and so may give away, if they can matter.
    pub fn handed_over(&self, interface: &[DefId]) -> Vec<DefId> {
        let named = self.named_from(interface, &[]);
        let mut values: Vec<DefId> =
            named.iter().flat_map(|def| self.footprint(*def).0.outline.values.clone()).collect();
        values.sort();
        values.dedup();
        values.retain(|def| self.matters(*def));
        values
    }

    /// These definitions and all that they name, without passing through `stops` or an adversary.
    fn named_from(&self, roots: &[DefId], stops: &[DefId]) -> Vec<DefId> {
        let mut seen: FxHashSet<DefId> = stops.iter().copied().collect();
        let (mut pending, mut named) = (roots.to_vec(), Vec::new());
        while let Some(def) = pending.pop() {
            if seen.insert(def) && !self.is_adversary(def) {
                let footprint = self.footprint(def).0;
                pending.extend(footprint.outline.callees.iter().chain(&footprint.outline.values));
                named.push(def);
            }
        }
        named
    }

    fn footprint(&self, def: DefId) -> (Rc<Footprint>, Bearing) {
        self.footprints.get(def, self.definitions, &self.monitor)
    }

    fn has_identified(&self) -> bool {
        self.has_identified.get()
    }

    fn symbols(&self, first: u32) -> Symbols {
        let is_needed = || matches!(self.monitor, Monitor::Secret { .. }) || self.footprints.has_digests.get();
        Symbols { first, next: first.into(), follows_origins: *self.follows_origins.get_or_init(is_needed) }
    }

    /// Arguments of which nothing is known.
    fn arguments(&self, def: DefId, state: &State, symbols: &Symbols) -> Vec<Value> {
        let secret = state.watch.secret_fields.iter().any(|field| *field == outcome::ANY_FIELD);
        match &self.footprint(def).0.meaning {
            Meaning::Term(definition) => definition.params.iter().map(|_| symbols.fresh(secret, Vec::new())).collect(),
            Meaning::Identified(known) if *known != def => self.arguments(*known, state, symbols),
            _ => Vec::new(),
        }
    }
}
