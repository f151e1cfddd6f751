//! Which definitions can matter to a monitor. Every invariant holds when silent, so the others need no derivation.

use super::{
    judgment::{Definitions, Meaning},
    monitor::{Actions, Monitor},
    watch::DIGEST,
};
use crate::{CompKind, DefId, Expr, Op, Tag, walk::Node};
use rustc_hash::FxHashMap;
use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

pub(super) struct Footprint {
    pub meaning: Meaning,
    /// How many computations it is made of.
    pub size: usize,
    /// What it runs by name.
    pub callees: Vec<DefId>,
    /// What it makes into a value.
    pub values: Vec<DefId>,
    /// Whether it performs an action, or holds code that could not be seen, whatever the monitor.
    pub acts: bool,
    /// Whether it tests bits, as code that reads flags does.
    pub masks: bool,
    /// Apart from its callees.
    bearing: Bearing,
    makes_digests: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bearing {
    Silent,
    /// It can move the monitor, but only away from a fault.
    Helps,
    /// It leaves the monitor where it is, and its only faults are code that could not be seen.
    Clouds,
    Threatens,
}

impl Bearing {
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
    known: RefCell<FxHashMap<DefId, (Rc<Footprint>, Bearing)>>,
    /// Whether any of them makes a digest.
    pub has_digests: Cell<bool>,
}

/// The definition at the head of an application.
pub(super) fn head(expr: &Expr) -> Option<DefId> {
    match expr {
        Expr::Def(def) => Some(*def),
        Expr::Apply(function, _) | Expr::Instantiate(function) => head(function),
        _ => None,
    }
}

impl Footprint {
    fn of(meaning: Meaning, monitor: &Monitor) -> Footprint {
        let (callees, values) = (Vec::new(), Vec::new());
        let mut print = Footprint {
            meaning: meaning.clone(),
            size: 1,
            callees,
            values,
            acts: false,
            bearing: Bearing::Silent,
            masks: false,
            makes_digests: false,
        };
        match meaning {
            Meaning::Term(definition) => match &definition.body {
                Expr::Comp(body) => print.scan(Node::Comp(body), monitor),
                pure => {
                    print.scan(Node::Expr(pure), monitor);
                    print.bearing = Bearing::Threatens;
                }
            },
            Meaning::Adversary(interface) => print.callees = interface.to_vec(),
            // It must stay a premise even where the known code is silent.
            Meaning::Identified(known) => (print.callees, print.bearing) = (vec![known], Bearing::Threatens),
            Meaning::Unknown(_) => (print.acts, print.bearing) = (true, Bearing::Threatens),
        }
        print
    }

    fn scan(&mut self, body: Node<'_>, monitor: &Monitor) {
        let sets = monitor.sets();
        // With no `until`, all that a monitor of guards sees besides its action can only help.
        let bearing_of = |is_hit: &dyn Fn(&Actions) -> bool| match monitor {
            _ if !sets.iter().any(|set| is_hit(set)) => Bearing::Silent,
            Monitor::Needs(needs) if needs.until.is_empty() && !is_hit(&needs.action) => Bearing::Helps,
            _ => Bearing::Threatens,
        };
        let is_unmoved = match monitor {
            Monitor::Needs(needs) => needs.until.is_empty(),
            _ => matches!(monitor, Monitor::Never(_)),
        };
        let mut run = None;
        body.walk(&mut |node, _| {
            let bearing = match node {
                Node::Comp(comp) => {
                    self.size += 1;
                    self.acts |= matches!(comp.kind, CompKind::Act { .. } | CompKind::Unknown(..) | CompKind::Spawn(_));
                    match &comp.kind {
                        CompKind::Act { action, .. } => bearing_of(&|set| set.contains(*action)),
                        // Code that was not seen is never taken for a guard.
                        CompKind::Unknown(blind, _) => match bearing_of(&|set| set.within_reach_of(blind)) {
                            Bearing::Helps => Bearing::Silent,
                            Bearing::Threatens if is_unmoved => Bearing::Clouds,
                            bearing => bearing,
                        },
                        CompKind::Fix { .. } => Bearing::Threatens,
                        CompKind::Run(expr) => {
                            run = head(expr);
                            if run.is_some() { Bearing::Silent } else { Bearing::Threatens }
                        }
                        _ => Bearing::Silent,
                    }
                }
                Node::Expr(expr) => self.scan_expr(expr, &mut run, monitor),
            };
            self.bearing = self.bearing.and(bearing);
        });
    }

    /// The head of what is `run` is the first definition that the walk meets.
    fn scan_expr(&mut self, expr: &Expr, run: &mut Option<DefId>, monitor: &Monitor) -> Bearing {
        match expr {
            Expr::Def(def) if run.take().is_some() => self.callees.push(*def),
            Expr::Def(def) | Expr::Record(Tag::Code(def), _) => self.values.push(*def),
            Expr::Record(Tag::Named(tag), _) if *tag == DIGEST && monitor.has_digests() => {
                self.makes_digests = true;
                return Bearing::Helps;
            }
            Expr::Op(Op::And, _) => self.masks = true,
            Expr::Lambda(..) | Expr::TypeLambda(..) | Expr::Comp(_) => return Bearing::Threatens,
            _ => {}
        }
        Bearing::Silent
    }
}

impl Footprints {
    /// A definition's footprint, and the most that anything it can run bears on the invariant.
    pub fn get(&self, def: DefId, definitions: &dyn Definitions, monitor: &Monitor) -> (Rc<Footprint>, Bearing) {
        if let Some(known) = self.known.borrow().get(&def) {
            return known.clone();
        }
        let mut known = self.known.borrow_mut();
        let mut callers: FxHashMap<DefId, Vec<DefId>> = FxHashMap::default();
        let (mut pending, mut rising) = (vec![def], Vec::new());
        while let Some(def) = pending.pop() {
            let (_, bearing) = known.entry(def).or_insert_with(|| {
                let print = Footprint::of(definitions.meaning(def), monitor);
                print.callees.iter().for_each(|callee| callers.entry(*callee).or_default().push(def));
                pending.extend(&print.callees);
                self.has_digests.set(self.has_digests.get() || print.makes_digests);
                let bearing = print.bearing;
                (Rc::new(print), bearing)
            });
            rising.extend((*bearing != Bearing::Silent).then_some((def, *bearing)));
        }
        rising.sort_by_key(|(def, _)| *def);
        rising.dedup();
        while let Some((def, bearing)) = rising.pop() {
            for caller in callers.get(&def).into_iter().flatten() {
                if let Some((_, own)) = known.get_mut(caller).filter(|(_, own)| own.and(bearing) != *own) {
                    *own = own.and(bearing);
                    rising.push((*caller, *own));
                }
            }
        }
        known[&def].clone()
    }
}
