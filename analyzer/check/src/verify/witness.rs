//! From a typing that fails to the paths that show why.

use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, VecDeque};
use sysm_calculus::{Action, DefId, Name, Span};
use sysm_monitors::{Call, Cause, Fault, Goal, Solution, Typing};

/// One path from a function to a fault.
#[derive(Clone)]
pub struct Witness<'p> {
    /// Each call, with the definition that makes it.
    pub calls: Vec<(DefId, &'p Call)>,
    /// The goal at which it starts.
    pub start: &'p Goal,
    /// The definition that has the fault.
    pub last: DefId,
    pub fault: Fault,
    /// Where it leaves the function under obligation. Nowhere, if it never is in it.
    pub anchor: Span,
}

/// Faults that one path is enough to show.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FaultClass {
    Unseen,
    /// A breach by this action, or unseen code, on a path that may not exist.
    Doubtful(Option<Action>),
    Sure(Action),
}

impl FaultClass {
    fn of(fault: &Fault) -> FaultClass {
        match fault.cause {
            Cause::Breaks(action, _) => FaultClass::Sure(action),
            Cause::Unseen(_) => FaultClass::Unseen,
        }
        .doubted(fault.doubt.is_some())
    }

    fn doubted(self, is_doubtful: bool) -> FaultClass {
        match self {
            FaultClass::Unseen if is_doubtful => FaultClass::Doubtful(None),
            FaultClass::Sure(action) if is_doubtful => FaultClass::Doubtful(Some(action)),
            other => other,
        }
    }
}

impl Witness<'_> {
    /// Why this may not happen, or may not break the invariant.
    pub fn doubt(&self) -> Option<Name> {
        let unseen = if let Cause::Unseen(reason) = self.fault.cause { Some(reason) } else { None };
        self.calls.iter().find_map(|(_, call)| call.guess).or(unseen).or(self.fault.doubt)
    }

    /// Whether the only doubt is unseen code in the last definition.
    pub fn ends_unseen(&self) -> bool {
        matches!(self.fault.cause, Cause::Unseen(..)) && self.calls.iter().all(|(_, call)| call.guess.is_none())
    }

    /// The action, if this surely breaks the invariant.
    pub fn kind(&self) -> Option<Action> {
        if let FaultClass::Sure(action) = self.class() { Some(action) } else { None }
    }

    fn class(&self) -> FaultClass {
        FaultClass::of(&self.fault).doubted(self.calls.iter().any(|(_, call)| call.guess.is_some()))
    }
}

/// Keeps, for each place, one path to each sure breach and one for all that is in doubt. That a breach may happen says
/// nothing where it surely can.
fn distinct(mut paths: Vec<Witness<'_>>) -> Vec<Witness<'_>> {
    let sure: FxHashSet<_> = paths.iter().map(|path| (path.anchor, path.kind())).collect();
    let mut shown = FxHashSet::default();
    paths.retain(|path| {
        !matches!(path.class(), FaultClass::Doubtful(action @ Some(_)) if sure.contains(&(path.anchor, action)))
            && shown.insert((path.anchor, path.kind()))
    });
    paths
}

#[derive(Clone, Copy)]
enum Hop<'p> {
    Fault(Fault),
    /// The call, and the kind of fault to follow below it.
    Call(&'p Call, FaultClass),
}

/// Whether a path may go from this caller to this callee.
type Follows<'p> = &'p dyn Fn(DefId, DefId) -> bool;

/// For each goal, the first hop of a shortest path to each kind of fault.
pub struct Witnesses<'p> {
    solution: &'p Solution<'p>,
    hops: FxHashMap<&'p Goal, BTreeMap<FaultClass, Hop<'p>>>,
    follows: Follows<'p>,
}

impl<'p> Witnesses<'p> {
    pub fn new(solution: &'p Solution<'p>, roots: &[Goal], follows: Follows<'p>) -> Witnesses<'p> {
        let failing = solution.under(roots, |goal| solution.fails_anywhere(goal));
        Witnesses::among(solution, failing, follows, |typing| typing.faults().to_vec())
    }

    /// The paths to a definition, as if it had this fault.
    pub fn to_definition(solution: &'p Solution<'p>, roots: &[Goal], def: DefId, fault: Fault) -> Witnesses<'p> {
        let faults = |typing: &Typing| Vec::from_iter((typing.goal().def() == def).then_some(fault));
        Witnesses::among(solution, solution.under(roots, |_| true), &|_, _| true, faults)
    }

    fn among(
        solution: &'p Solution<'p>,
        typings: Vec<&'p Typing>,
        follows: Follows<'p>,
        faults: impl Fn(&Typing) -> Vec<Fault>,
    ) -> Witnesses<'p> {
        let mut callers: FxHashMap<&Goal, Vec<(&Typing, &Call)>> = FxHashMap::default();
        let mut pending = VecDeque::new();
        for typing in typings {
            for call in typing.calls().iter().filter(|call| follows(typing.goal().def(), call.goal.def())) {
                callers.entry(&call.goal).or_default().push((typing, call));
            }
            pending.extend(faults(typing).into_iter().map(|it| (typing.goal(), FaultClass::of(&it), Hop::Fault(it))));
        }
        let mut hops: FxHashMap<&Goal, BTreeMap<FaultClass, Hop>> = FxHashMap::default();
        while let Some((goal, kind, hop)) = pending.pop_front() {
            let known = hops.entry(goal).or_default();
            if known.contains_key(&kind) {
                continue;
            }
            known.insert(kind, hop);
            for (caller, call) in callers.get(goal).into_iter().flatten() {
                pending.push_back((caller.goal(), kind.doubted(call.guess.is_some()), Hop::Call(call, kind)));
            }
        }
        Witnesses { solution, hops, follows }
    }

    /// One path for each kind of fault that each expression of a function leads to. `is_own` says which definitions
    /// are the function and its closures, and `extent` is where they are written.
    pub fn from(&self, goals: &[Goal], extent: Span, is_own: &dyn Fn(DefId) -> bool) -> Vec<Witness<'p>> {
        let mut found: Vec<Witness<'p>> = Vec::new();
        let mut seen = FxHashSet::default();
        let starts = goals.iter().filter_map(|goal| self.solution.typing(goal));
        let mut pending: VecDeque<_> = starts.map(|it| (it, it.goal(), Vec::new(), Span::NOWHERE)).collect();
        while let Some((typing, start, calls, outer)) = pending.pop_front() {
            let def = typing.goal().def();
            let is_guessed = calls.iter().any(|(_, call): &(DefId, &Call)| call.guess.is_some());
            let is_inside = is_own(def);
            if !seen.insert((typing.goal(), if is_inside { Span::NOWHERE } else { outer }, is_guessed)) {
                continue;
            }
            let anchor =
                |span: Span| if is_inside && !span.is_nowhere() && extent.contains(span) { span } else { outer };
            for &fault in typing.faults() {
                found.push(Witness { calls: calls.clone(), start, last: def, fault, anchor: anchor(fault.span) });
            }
            for call in typing.calls().iter().filter(|call| (self.follows)(def, call.goal.def())) {
                let Some(kinds) = self.hops.get(&call.goal) else { continue };
                let calls = [calls.as_slice(), &[(def, call)]].concat();
                let onward =
                    kinds.keys().filter_map(|kind| self.shortest(calls.clone(), start, *kind, anchor(call.span)));
                let onward: Vec<Witness> = onward.collect();
                let comes_back =
                    |path: &Witness| path.calls[calls.len() - 1..].iter().any(|(_, it)| is_own(it.goal.def()));
                match self.solution.typing(&call.goal) {
                    Some(callee) if onward.iter().any(comes_back) => {
                        pending.push_back((callee, start, calls, anchor(call.span)))
                    }
                    _ => found.extend(onward),
                }
            }
        }
        distinct(found)
    }

    /// The actions that a goal surely leads to.
    pub fn actions_from(&self, goal: &Goal) -> impl Iterator<Item = Action> {
        let kinds = self.hops.get(goal).into_iter().flat_map(BTreeMap::keys);
        kinds.filter_map(|kind| if let FaultClass::Sure(action) = kind { Some(*action) } else { None })
    }

    /// A shortest path from a goal to each kind of fault.
    pub fn shortest_from(&self, goal: &Goal) -> Vec<Witness<'p>> {
        let Some((start, kinds)) = self.hops.get_key_value(goal) else { return Vec::new() };
        distinct(kinds.keys().filter_map(|kind| self.shortest(Vec::new(), start, *kind, Span::NOWHERE)).collect())
    }

    fn shortest(
        &self,
        mut calls: Vec<(DefId, &'p Call)>,
        start: &'p Goal,
        mut kind: FaultClass,
        anchor: Span,
    ) -> Option<Witness<'p>> {
        loop {
            let goal = calls.last().map_or(start, |(_, call)| &call.goal);
            match *self.hops.get(goal)?.get(&kind)? {
                Hop::Fault(fault) => return Some(Witness { last: goal.def(), calls, start, fault, anchor }),
                Hop::Call(call, below) => {
                    calls.push((goal.def(), call));
                    kind = below;
                }
            }
        }
    }
}
