//! From a derivation that fails to the paths that show why.

use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, VecDeque};
use sysm_calculus::{
    Action, DefId, Name, Span,
    kernel::{Cause, Derivation, Fault, Goal, Premise, Proof},
};

/// One way from a function to a fault.
#[derive(Clone)]
pub struct Route<'p> {
    /// Each call, with the definition that makes it.
    pub calls: Vec<(DefId, &'p Premise)>,
    /// The goal at which it starts.
    pub start: &'p Goal,
    /// The definition that has the fault.
    pub last: DefId,
    pub fault: &'p Fault,
    /// Where it leaves the function under obligation. Nowhere, if it never is in it.
    pub anchor: Span,
}

/// Faults that one path is enough to show: those of one action that surely happen, and all others together.
pub type Kind = Option<Action>;

impl Route<'_> {
    /// Why this may not happen, or may not break the invariant.
    pub fn doubt(&self) -> Option<Name> {
        let unseen = if let Cause::Unseen(reason, _) = self.fault.cause { Some(reason) } else { None };
        self.calls.iter().find_map(|(_, call)| call.guess).or(unseen).or(self.fault.doubt)
    }

    /// Whether the only doubt is unseen code in the last definition.
    pub fn ends_unseen(&self) -> bool {
        matches!(self.fault.cause, Cause::Unseen(..)) && self.calls.iter().all(|(_, call)| call.guess.is_none())
    }

    pub fn kind(&self) -> Kind {
        kind_of(self.fault).filter(|_| self.doubt().is_none())
    }
}

fn kind_of(fault: &Fault) -> Kind {
    match fault.cause {
        Cause::Breaks(action, _) if fault.doubt.is_none() => Some(action),
        _ => None,
    }
}

#[derive(Clone, Copy)]
enum Hop<'p> {
    Fault(&'p Fault),
    /// The call, and the kind of fault to follow below it.
    Call(&'p Premise, Kind),
}

type Follows<'p> = Box<dyn Fn(DefId, &Premise) -> bool + 'p>;

/// For each goal, the first hop of a shortest way to each kind of fault.
pub struct Routes<'p> {
    proof: &'p Proof<'p>,
    hops: FxHashMap<&'p Goal, BTreeMap<Kind, Hop<'p>>>,
    follows: Follows<'p>,
}

impl<'p> Routes<'p> {
    /// Only calls that `follows` accepts, given their caller, are part of a route.
    pub fn new(proof: &'p Proof<'p>, roots: &[Goal], follows: impl Fn(DefId, &Premise) -> bool + 'p) -> Routes<'p> {
        let failing = proof.under(roots, |goal| proof.fails_anywhere(goal));
        let mut callers: FxHashMap<&Goal, Vec<(&Derivation, &Premise)>> = FxHashMap::default();
        let mut pending = VecDeque::new();
        for derivation in failing {
            for premise in derivation.premises().iter().filter(|premise| follows(derivation.goal().def(), premise)) {
                callers.entry(&premise.goal).or_default().push((derivation, premise));
            }
            pending
                .extend(derivation.faults().iter().map(|fault| (derivation.goal(), kind_of(fault), Hop::Fault(fault))));
        }
        let mut hops: FxHashMap<&Goal, BTreeMap<Kind, Hop>> = FxHashMap::default();
        while let Some((goal, kind, hop)) = pending.pop_front() {
            let known = hops.entry(goal).or_default();
            if known.contains_key(&kind) {
                continue;
            }
            known.insert(kind, hop);
            for (caller, premise) in callers.get(goal).into_iter().flatten() {
                pending.push_back((caller.goal(), kind.filter(|_| premise.guess.is_none()), Hop::Call(premise, kind)));
            }
        }
        Routes { proof, hops, follows: Box::new(follows) }
    }

    /// One route for each kind of fault that each expression of a function leads to. `is_own` says which definitions
    /// are the function and its closures, and `extent` is where they are written.
    pub fn from(&self, goals: &[Goal], extent: Span, is_own: &dyn Fn(DefId) -> bool) -> Vec<Route<'p>> {
        let mut found: Vec<Route<'p>> = Vec::new();
        let mut seen = FxHashSet::default();
        let starts = goals.iter().filter_map(|goal| self.proof.derivation(goal));
        let mut pending: VecDeque<_> = starts.map(|it| (it, it.goal(), Vec::new(), Span::NOWHERE)).collect();
        while let Some((derivation, start, calls, outer)) = pending.pop_front() {
            let def = derivation.goal().def();
            let is_guessed = calls.iter().any(|(_, call): &(DefId, &Premise)| call.guess.is_some());
            let is_inside = is_own(def);
            if !seen.insert((derivation.goal(), if is_inside { Span::NOWHERE } else { outer }, is_guessed)) {
                continue;
            }
            let anchor =
                |span: Span| if is_inside && !span.is_nowhere() && extent.contains(span) { span } else { outer };
            for fault in derivation.faults() {
                found.push(Route { calls: calls.clone(), start, last: def, fault, anchor: anchor(fault.span) });
            }
            for premise in derivation.premises().iter().filter(|premise| (self.follows)(def, premise)) {
                let Some(kinds) = self.hops.get(&premise.goal) else { continue };
                let calls = [calls.as_slice(), &[(def, premise)]].concat();
                let onward =
                    kinds.keys().filter_map(|kind| self.shortest(calls.clone(), start, *kind, anchor(premise.span)));
                let onward: Vec<Route> = onward.collect();
                let comes_back =
                    |route: &Route| route.calls[calls.len() - 1..].iter().any(|(_, it)| is_own(it.goal.def()));
                match self.proof.derivation(&premise.goal) {
                    Some(callee) if onward.iter().any(comes_back) => {
                        pending.push_back((callee, start, calls, anchor(premise.span)))
                    }
                    _ => found.extend(onward),
                }
            }
        }
        let mut shown = FxHashSet::default();
        found.retain(|route| shown.insert((route.anchor, route.kind())));
        found
    }

    /// A shortest way from a goal to each kind of fault.
    pub fn shortest_from(&self, goal: &Goal) -> Vec<Route<'p>> {
        let Some((start, kinds)) = self.hops.get_key_value(goal) else { return Vec::new() };
        kinds.keys().filter_map(|kind| self.shortest(Vec::new(), start, *kind, Span::NOWHERE)).collect()
    }

    fn shortest(
        &self,
        mut calls: Vec<(DefId, &'p Premise)>,
        start: &'p Goal,
        mut kind: Kind,
        anchor: Span,
    ) -> Option<Route<'p>> {
        loop {
            let goal = calls.last().map_or(start, |(_, call)| &call.goal);
            match *self.hops.get(goal)?.get(&kind)? {
                Hop::Fault(fault) => return Some(Route { last: goal.def(), calls, start, fault, anchor }),
                Hop::Call(premise, below) => {
                    calls.push((goal.def(), premise));
                    kind = below;
                }
            }
        }
    }
}
