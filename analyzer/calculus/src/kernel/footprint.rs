//! Which definitions can matter to a monitor. Every invariant holds when silent, so the others need no derivation.

use super::{
    judgment::{Definitions, Meaning},
    monitor::{Actions, Monitor},
    outline::{Outline, Outlines},
};
use crate::{Blind, DefId, Name};
use rustc_hash::FxHashMap;
use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    rc::Rc,
};

pub(super) struct Footprint {
    pub meaning: Meaning,
    pub outline: Rc<Outline>,
    reach: Cell<Reach>,
}

/// What a definition leads to, itself or through its callees.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Reach {
    pub bearing: Bearing,
    /// The first hop of one way to unseen code that may be a fault, short of any call of the adversary.
    pub cloud: Option<Cloud>,
    /// Why some unseen code, which may open what the monitor watches, was not seen.
    pub opener: Option<Name>,
    /// Why some unseen code that the monitor may see was not seen.
    pub unseen: Option<Name>,
    /// Whether code that was seen can break the invariant, or yields a secret.
    pub may_break: bool,
    pub meets_adversary: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cloud {
    Here,
    /// This callee had its own before, so the hops never go round in a circle.
    Behind(DefId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Bearing {
    #[default]
    Silent,
    /// It can move the monitor, but only away from a fault.
    Helps,
    /// It bears on the invariant only through code that could not be seen.
    Clouds,
    Threatens,
}

impl Reach {
    fn bears(&mut self, bearing: Bearing) {
        self.bearing = self.bearing.and(bearing);
    }

    /// Unseen code is never taken for a guard, nor to close anything.
    fn holds_unseen(&mut self, monitor: &Monitor, blind: &Blind) {
        let may = |set: &Actions| set.within_reach_of(blind);
        if monitor.sets().into_iter().any(may) {
            self.unseen.get_or_insert(blind.reason);
        }
        let (is_fault, opens) = match monitor {
            Monitor::Never(action) => (may(action), false),
            Monitor::Between { action, open, .. } => (may(action), may(open)),
            Monitor::Needs(needs) if needs.until.is_empty() => (may(&needs.action), false),
            Monitor::States(table) => (table.actions.iter().any(may), false),
            // Whether it is a fault depends on the thread that it runs on, or on its arguments.
            Monitor::Needs(_) | Monitor::Secret { .. } => return self.bears(Bearing::of(monitor, may)),
        };
        if is_fault || opens {
            self.bears(Bearing::Clouds);
        }
        self.cloud = self.cloud.or(is_fault.then_some(Cloud::Here));
        self.opener = self.opener.or(opens.then_some(blind.reason));
    }
}

impl Bearing {
    fn of(monitor: &Monitor, is_hit: impl Fn(&Actions) -> bool) -> Bearing {
        match monitor {
            _ if !monitor.sets().into_iter().any(&is_hit) => Bearing::Silent,
            // With no `until`, all that a monitor of guards sees besides its action can only help.
            Monitor::Needs(needs) if needs.until.is_empty() && !is_hit(&needs.action) => Bearing::Helps,
            _ => Bearing::Threatens,
        }
    }

    fn and(self, other: Bearing) -> Bearing {
        match (self, other) {
            (Bearing::Silent, either) | (either, Bearing::Silent) => either,
            _ if self == other => self,
            _ => Bearing::Threatens,
        }
    }
}

#[derive(Default)]
pub(super) struct Footprints {
    known: RefCell<FxHashMap<DefId, Rc<Footprint>>>,
    /// Whether any of them makes a digest.
    pub has_digests: Cell<bool>,
}

impl Footprint {
    fn of(meaning: Meaning, outlines: Option<&Outlines>, monitor: &Monitor) -> Footprint {
        let outline = match &meaning {
            Meaning::Term(term) => outlines.map_or_else(|| Outline::of(term).into(), |outlines| outlines.of(term)),
            Meaning::Adversary(interface) => Outline::calling(interface).into(),
            Meaning::Identified(known) => Outline::calling(&[*known]).into(),
            Meaning::Unknown(_) => Outline::calling(&[]).into(),
        };
        let mut reach = Reach { meets_adversary: matches!(meaning, Meaning::Adversary(_)), ..Reach::default() };
        // Loaded code must stay a premise even where the known code is silent.
        if outline.is_irregular || matches!(meaning, Meaning::Identified(_) | Meaning::Unknown(_)) {
            reach.bears(Bearing::Threatens);
            reach.may_break = true;
        }
        if outline.makes_digests && monitor.has_digests() {
            reach.bears(Bearing::Helps);
        }
        outline.actions.iter().for_each(|action| reach.bears(Bearing::of(monitor, |set| set.contains(*action))));
        reach.may_break |= outline.actions.iter().any(|action| monitor.judges(*action));
        outline.blinds.iter().for_each(|blind| reach.holds_unseen(monitor, blind));
        Footprint { meaning, outline, reach: reach.into() }
    }

    /// Whether it performs an action, or holds code that could not be seen, whatever the monitor.
    pub fn acts(&self) -> bool {
        let Outline { actions, blinds, spawns, .. } = &*self.outline;
        !actions.is_empty() || !blinds.is_empty() || *spawns || matches!(self.meaning, Meaning::Unknown(_))
    }

    pub fn reach(&self) -> Reach {
        self.reach.get()
    }

    /// Takes in what a callee reaches, and says whether that is news.
    fn inherit(&self, callee: DefId, its: Reach) -> bool {
        let own = self.reach();
        let is_adversary = matches!(self.meaning, Meaning::Adversary(_));
        let both = Reach {
            bearing: own.bearing.and(its.bearing),
            cloud: own.cloud.or(its.cloud.filter(|_| !is_adversary).map(|_| Cloud::Behind(callee))),
            opener: own.opener.or(its.opener),
            unseen: own.unseen.or(its.unseen),
            may_break: own.may_break || its.may_break,
            meets_adversary: own.meets_adversary || its.meets_adversary,
        };
        self.reach.replace(both) != both
    }
}

impl Footprints {
    /// A definition's footprint, and the most that anything it can run bears on the invariant.
    pub fn get(&self, def: DefId, definitions: &dyn Definitions, monitor: &Monitor) -> (Rc<Footprint>, Bearing) {
        let known = self.known.borrow().get(&def).cloned();
        let print = known.unwrap_or_else(|| self.explore(def, definitions, monitor));
        let bearing = print.reach().bearing;
        (print, bearing)
    }

    /// Takes the footprints of all that `root` can run, and passes what each reaches on to its callers, nearest first.
    fn explore(&self, root: DefId, definitions: &dyn Definitions, monitor: &Monitor) -> Rc<Footprint> {
        let mut known = self.known.borrow_mut();
        let (mut pending, mut calls) = (vec![root], Vec::new());
        while let Some(def) = pending.pop() {
            known.entry(def).or_insert_with(|| {
                let print = Footprint::of(definitions.meaning(def), definitions.outlines(), monitor);
                calls.extend(print.outline.callees.iter().map(|callee| (*callee, def)));
                pending.extend(&print.outline.callees);
                self.has_digests.set(self.has_digests.get() || (print.outline.makes_digests && monitor.has_digests()));
                Rc::new(print)
            });
        }
        calls.sort_by_key(|(callee, _)| *callee);
        let callees = calls.chunk_by(|left, right| left.0 == right.0).map(|callers| callers[0].0);
        let mut rising: VecDeque<DefId> = callees.filter(|def| known[def].reach() != Reach::default()).collect();
        while let Some(callee) = rising.pop_front() {
            let reach = known[&callee].reach();
            let callers = &calls[calls.partition_point(|(it, _)| *it < callee)..];
            for (_, caller) in callers.iter().take_while(|(it, _)| *it == callee) {
                if known[caller].inherit(callee, reach) {
                    rising.push_back(*caller);
                }
            }
        }
        known[&root].clone()
    }
}
