//! An effect analysis of the call graph: which definitions can matter to a monitor.
//!
//! Every invariant holds when silent, so the others need no typing.

use super::cycles::{self, Reach};
use super::{Definitions, Goal};
use crate::{Actions, Form};
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::{collections::VecDeque, rc::Rc, sync::Arc};
use sysm_calculus::{Builtin, DefId, Interruption, Name, Unseen};
use sysm_calculus::{frontend::Owner, outline::Outline};
use sysm_kernel::Meaning;

/// What is known of a definition before it is typed.
#[derive(Clone)]
pub struct Callee {
    pub meaning: Meaning,
    pub outline: Arc<Outline>,
    pub owner: Option<Owner>,
    pub reach: Cell<Reach>,
    pub general_goal: OnceCell<Goal>,
    /// Whether it or a callee names a static that can be written.
    pub names_static_cell: OnceCell<bool>,
    /// For each [`Interruption`], whether one inside the definition goes on in its caller.
    propagates: [bool; 2],
    effects: Cell<Effects>,
}

/// What a definition leads to, itself or through its callees.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Effects {
    pub relevance: Relevance,
    /// The first step of one path to unseen code that may be a fault, short of any call of the adversary.
    pub to_unseen: Option<PathStep>,
    /// Why some unseen code, which may open what the monitor watches, was not seen.
    pub opener: Option<Name>,
    /// Why some unseen code that the monitor may see was not seen.
    pub unseen: Option<Name>,
    /// Whether code that was seen can break the invariant, or yields a secret.
    pub may_break: bool,
    /// Whether code that was seen can move the monitor and not break it, as a guard does.
    pub may_move: bool,
    /// Whether code that was seen yields a secret, short of any call of the adversary.
    pub yields_secret: bool,
    /// Whether seen code that can break the invariant runs when it is left half way.
    pub may_break_in_cleanup: bool,
    /// For each [`Interruption`], whether a call may be left so.
    interruptions: [Option<Certainty>; 2],
    /// A bit for each adversary, in the order in which they were met. The last stands for all the rest too.
    adversaries: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Certainty {
    Seen,
    Doubtful(Name),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PathStep {
    Here,
    /// This callee had its own step before, so the steps never go round in a circle.
    Through(DefId),
}

/// How a definition bears on the invariant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Relevance {
    #[default]
    Silent,
    /// It can move the monitor, but only away from a fault.
    OnlyGuards,
    /// It bears on the invariant only through code that could not be seen.
    OnlyUnseen,
    Full,
}

impl Relevance {
    pub fn may_fail(self) -> bool {
        matches!(self, Relevance::OnlyUnseen | Relevance::Full)
    }

    fn join(self, other: Relevance) -> Relevance {
        match (self, other) {
            (Relevance::Silent, either) | (either, Relevance::Silent) => either,
            _ if self == other => self,
            _ => Relevance::Full,
        }
    }
}

impl Effects {
    pub fn meets_adversary(self) -> bool {
        self.adversaries != 0
    }

    /// Whether it can reach a breach or unseen code, and not only move the monitor.
    pub fn can_have_fault(self) -> bool {
        self.relevance.may_fail() && (self.may_break || self.unseen.is_some())
    }

    pub fn interruption(self, cause: Interruption) -> Option<Certainty> {
        self.interruptions[cause as usize]
    }

    fn add_interruption(&mut self, cause: Interruption, certainty: Certainty) {
        let own = &mut self.interruptions[cause as usize];
        if own.is_none() || certainty == Certainty::Seen {
            *own = Some(certainty);
        }
    }

    fn add(&mut self, relevance: Relevance) {
        self.relevance = self.relevance.join(relevance);
    }

    fn add_unseen(&mut self, form: &dyn Form, unseen: &Unseen) {
        if !form.alphabet().into_iter().any(|set: &Actions| set.within_reach_of(unseen)) {
            return;
        }
        self.unseen.get_or_insert(unseen.reason);
        let Some(effect) = form.unseen_effect(unseen) else { return self.add(Relevance::Full) };
        if effect.may_break || effect.may_open {
            self.add(Relevance::OnlyUnseen);
        }
        self.to_unseen = self.to_unseen.or(effect.may_break.then_some(PathStep::Here));
        self.opener = self.opener.or(effect.may_open.then_some(unseen.reason));
    }
}

impl Callee {
    fn new(def: DefId, definitions: &dyn Definitions, form: &dyn Form) -> Callee {
        let meaning = definitions.meaning(def);
        let outline = match &meaning {
            Meaning::Term(term) => Arc::clone(&term.outline),
            Meaning::Adversary(adversary) => Outline::calling(&adversary.interface).into(),
            Meaning::Loaded(loaded) => Outline::calling(loaded.known.as_slice()).into(),
            Meaning::Unseen(_) => Outline::calling(&[]).into(),
        };
        let mut effects = Effects::default();
        // Each call of loaded code needs Eq, even where the known code is silent.
        if outline.is_irregular || matches!(meaning, Meaning::Loaded(_) | Meaning::Unseen(_)) {
            (effects.relevance, effects.may_break, effects.may_move) = (Relevance::Full, true, true);
        }
        if outline.makes_digests && form.reads_digests() {
            effects.add(Relevance::OnlyGuards);
            effects.may_move = true;
        }
        for &action in outline.actions.iter().filter(|action| form.alphabet().iter().any(|set| set.contains(**action)))
        {
            let is_judged = form.can_break_on(action);
            effects.add(if form.guards_are_permanent() && !is_judged {
                Relevance::OnlyGuards
            } else {
                Relevance::Full
            });
            effects.may_break |= is_judged;
            effects.may_move |= !is_judged || form.guards().is_some_and(|guards| guards.contains(action));
            effects.yields_secret |= form.sources().is_some_and(|sources| sources.contains(action));
        }
        let unseen_code = if definitions.ignores_unseen() { &[] } else { &outline.unseen_code[..] };
        unseen_code.iter().for_each(|unseen| effects.add_unseen(form, unseen));
        effects.may_break_in_cleanup = outline.acts_in_cleanup;
        let propagates = Interruption::ALL.map(|cause| definitions.propagates(def, cause));
        let unseen = unseen_code.iter().filter(|it| it.may.contains(Builtin::Panic));
        let unseen = unseen.map(|it| (Interruption::Panic, Some(it.reason)));
        let not_term = (!matches!(meaning, Meaning::Term(_))).then_some((Interruption::Panic, None));
        let unnamed = Interruption::ALL.into_iter().filter(|_| outline.is_irregular).map(|cause| (cause, None));
        for (cause, doubt) in outline.interruptions.iter().copied().chain(unseen).chain(not_term).chain(unnamed) {
            if propagates[cause as usize] {
                effects.add_interruption(cause, doubt.map_or(Certainty::Seen, Certainty::Doubtful));
            }
        }
        Callee {
            meaning,
            outline,
            owner: definitions.owner(def),
            reach: Reach::UNBOUNDED.into(),
            general_goal: OnceCell::new(),
            names_static_cell: OnceCell::new(),
            propagates,
            effects: effects.into(),
        }
    }

    pub fn propagates(&self, cause: Interruption) -> bool {
        self.propagates[cause as usize]
    }

    pub fn effects(&self) -> Effects {
        self.effects.get()
    }

    /// Takes in what one of its own callees leads to, and says whether that changes anything.
    fn inherit(&self, callee: DefId, its: Effects, only_improves: bool) -> bool {
        let own = self.effects();
        let is_adversary = matches!(self.meaning, Meaning::Adversary(_));
        let mut both = Effects {
            relevance: own.relevance.join(its.relevance),
            yields_secret: own.yields_secret || its.yields_secret && !is_adversary,
            to_unseen: own.to_unseen.or(its.to_unseen.filter(|_| !is_adversary).map(|_| PathStep::Through(callee))),
            opener: own.opener.or(its.opener),
            unseen: own.unseen.or(its.unseen),
            may_break: own.may_break || its.may_break,
            may_move: own.may_move || its.may_move && !(is_adversary && only_improves),
            may_break_in_cleanup: own.may_break_in_cleanup
                || its.may_break_in_cleanup
                || its.may_break && self.outline.cleanups.contains(&callee),
            interruptions: own.interruptions,
            adversaries: own.adversaries | its.adversaries,
        };
        for cause in Interruption::ALL.into_iter().filter(|cause| self.propagates(*cause)) {
            its.interruption(cause).into_iter().for_each(|certainty| both.add_interruption(cause, certainty));
        }
        self.effects.replace(both) != both
    }
}

#[derive(Default)]
pub struct EffectAnalysis {
    known: RefCell<FxHashMap<DefId, Rc<Callee>>>,
    adversaries: RefCell<Vec<DefId>>,
    /// Whether any definition makes a digest that the monitor reads.
    pub has_digests: Cell<bool>,
}

/// What an [`EffectAnalysis`] has found, in a form that can go to another thread.
pub struct EffectsCopy {
    known: Vec<(DefId, Callee)>,
    adversaries: Vec<DefId>,
    has_digests: bool,
}

impl From<EffectsCopy> for EffectAnalysis {
    fn from(EffectsCopy { known, adversaries, has_digests }: EffectsCopy) -> EffectAnalysis {
        let known = RefCell::new(known.into_iter().map(|(def, callee)| (def, Rc::new(callee))).collect());
        EffectAnalysis { known, adversaries: adversaries.into(), has_digests: has_digests.into() }
    }
}

impl EffectAnalysis {
    pub fn definitions(&self) -> usize {
        self.known.borrow().len()
    }

    pub fn copy(&self) -> EffectsCopy {
        let known = self.known.borrow().iter().map(|(def, callee)| (*def, Callee::clone(callee))).collect();
        EffectsCopy { known, adversaries: self.adversaries.borrow().clone(), has_digests: self.has_digests.get() }
    }

    pub fn get(&self, def: DefId, definitions: &dyn Definitions, form: &dyn Form) -> Rc<Callee> {
        let known = self.known.borrow().get(&def).cloned();
        known.unwrap_or_else(|| self.explore(def, definitions, form))
    }

    pub fn adversaries(&self, effects: Effects) -> Vec<DefId> {
        let all = self.adversaries.borrow();
        all.iter().enumerate().filter(|(at, _)| effects.adversaries & bit(*at) != 0).map(|(_, def)| *def).collect()
    }

    /// Reads all that `root` can run, and passes what each leads to on to its callers, nearest first.
    fn explore(&self, root: DefId, definitions: &dyn Definitions, form: &dyn Form) -> Rc<Callee> {
        let (mut known, mut adversaries) = (self.known.borrow_mut(), self.adversaries.borrow_mut());
        let (mut pending, mut calls, mut new) = (vec![root], Vec::new(), Vec::new());
        while let Some(def) = pending.pop() {
            known.entry(def).or_insert_with(|| {
                let mut found = Callee::new(def, definitions, form);
                if let Meaning::Adversary(_) = found.meaning {
                    found.effects.get_mut().adversaries = bit(adversaries.len());
                    adversaries.push(def);
                }
                calls.extend(found.outline.callees.iter().map(|callee| (*callee, def)));
                pending.extend(&found.outline.callees);
                new.push(def);
                self.has_digests.update(|has| has || (found.outline.makes_digests && form.reads_digests()));
                Rc::new(found)
            });
        }
        cycles::measure(&new, &known);
        calls.sort_by_key(|(callee, _)| *callee);
        let callees = calls.chunk_by(|left, right| left.0 == right.0).map(|callers| callers[0].0);
        let mut changed: VecDeque<DefId> = callees.filter(|def| known[def].effects() != Effects::default()).collect();
        while let Some(callee) = changed.pop_front() {
            let effects = known[&callee].effects();
            let callers = &calls[calls.partition_point(|(it, _)| *it < callee)..];
            for (_, caller) in callers.iter().take_while(|(it, _)| *it == callee) {
                if known[caller].inherit(callee, effects, form.only_improves()) {
                    changed.push_back(*caller);
                }
            }
        }
        known[&root].clone()
    }
}

fn bit(position: usize) -> u64 {
    1 << position.min(u64::BITS as usize - 1)
}
