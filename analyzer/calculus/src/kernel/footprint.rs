//! Which definitions can matter to a monitor. Every invariant holds when silent, so the others need no derivation.

use super::{
    judgment::{Definitions, Meaning},
    monitor::Monitor,
    watch::DIGEST,
};
use crate::{CompKind, DefId, Expr, Op, Tag, walk::Node};
use rustc_hash::FxHashMap;
use std::{cell::RefCell, rc::Rc};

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
    /// Whether it matters by itself.
    pub is_loud: bool,
    /// Whether it runs a computation that it does not name.
    pub runs_values: bool,
    /// Whether it tests bits, as code that reads flags does.
    pub masks: bool,
}

#[derive(Default)]
pub(super) struct Footprints {
    /// With whether anything that it can run matters.
    known: RefCell<FxHashMap<DefId, (Rc<Footprint>, bool)>>,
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
            is_loud: false,
            runs_values: false,
            masks: false,
        };
        match meaning {
            Meaning::Term(definition) => match &definition.body {
                Expr::Comp(body) => print.scan(Node::Comp(body), monitor),
                pure => {
                    print.scan(Node::Expr(pure), monitor);
                    print.is_loud = true;
                }
            },
            Meaning::Adversary(interface) => print.callees = interface.to_vec(),
            // It must stay a premise even where the known code is silent.
            Meaning::Identified(known) => (print.callees, print.is_loud) = (vec![known], true),
            Meaning::Unknown(_) => (print.acts, print.is_loud) = (true, true),
        }
        print
    }

    fn scan(&mut self, body: Node<'_>, monitor: &Monitor) {
        let sets = monitor.sets();
        let mut run = None;
        body.walk(&mut |node, _| match node {
            Node::Comp(comp) => {
                self.size += 1;
                self.acts |= matches!(comp.kind, CompKind::Act { .. } | CompKind::Unknown(..) | CompKind::Spawn(_));
                match &comp.kind {
                    CompKind::Act { action, .. } => self.is_loud |= sets.iter().any(|set| set.contains(*action)),
                    CompKind::Unknown(blind, _) => self.is_loud |= sets.iter().any(|set| set.within_reach_of(blind)),
                    CompKind::Fix { .. } => self.is_loud = true,
                    CompKind::Run(expr) => {
                        run = head(expr);
                        self.runs_values |= run.is_none();
                    }
                    _ => {}
                }
            }
            // The head of what is run is the first definition that the walk meets.
            Node::Expr(Expr::Def(def)) if run.take().is_some() => self.callees.push(*def),
            Node::Expr(Expr::Def(def) | Expr::Record(Tag::Code(def), _)) => self.values.push(*def),
            Node::Expr(Expr::Record(Tag::Named(tag), _)) => self.is_loud |= *tag == DIGEST && monitor.has_digests(),
            Node::Expr(Expr::Lambda(..) | Expr::TypeLambda(..) | Expr::Comp(_)) => self.is_loud = true,
            Node::Expr(Expr::Op(Op::And, _)) => self.masks = true,
            Node::Expr(_) => {}
        });
        self.is_loud |= self.runs_values;
    }
}

impl Footprints {
    /// A definition's footprint, and whether it can reach anything that matters.
    pub fn get(&self, def: DefId, definitions: &dyn Definitions, monitor: &Monitor) -> (Rc<Footprint>, bool) {
        if let Some(known) = self.known.borrow().get(&def) {
            return known.clone();
        }
        let mut known = self.known.borrow_mut();
        let mut callers: FxHashMap<DefId, Vec<DefId>> = FxHashMap::default();
        let (mut pending, mut loud) = (vec![def], Vec::new());
        while let Some(def) = pending.pop() {
            if let Some((_, matters)) = known.get(&def) {
                loud.extend(matters.then_some(def));
                continue;
            }
            let print = Rc::new(Footprint::of(definitions.meaning(def), monitor));
            print.callees.iter().for_each(|callee| callers.entry(*callee).or_default().push(def));
            pending.extend(&print.callees);
            loud.extend(print.is_loud.then_some(def));
            known.insert(def, (print, false));
        }
        while let Some(def) = loud.pop() {
            known.entry(def).and_modify(|(_, matters)| *matters = true);
            loud.extend(callers.remove(&def).unwrap_or_default());
        }
        known[&def].clone()
    }
}
