//! Honest, Confine and Eq. A call is the position of its typing in the [`Typings`].

use crate::{
    Adversary, Claim, DecisionProcedure, InferenceRule as Rule, Judgment, Loaded, Meaning, Refusal, Theorem, Typings,
};
use rustc_hash::FxHashMap;
use std::{cell::RefCell, collections::BTreeMap};
use sysm_calculus::{DefId, walk::reachable};

type Derived = Result<Theorem, Refusal>;

/// For each definition, some of its calls.
type Calls = BTreeMap<DefId, Vec<usize>>;

/// Offers theorems for the premises that a proof cannot give. It is not trusted.
type Lemmas<'l> = &'l dyn Fn(Judgment) -> Option<Theorem>;

/// The rules, over one proof.
pub struct Rules<'r, P: DecisionProcedure> {
    procedure: &'r P,
    typed: &'r Typings<P::Goal, P::Typing>,
    lemmas: Lemmas<'r>,
    confined: RefCell<FxHashMap<usize, Derived>>,
}

impl<'r, P: DecisionProcedure> Rules<'r, P> {
    pub fn new(procedure: &'r P, typed: &'r Typings<P::Goal, P::Typing>, lemmas: Lemmas<'r>) -> Self {
        Rules { procedure, typed, lemmas, confined: RefCell::default() }
    }

    /// Honest, for a thread that runs `function` from the start of a trace.
    pub fn honest_thread(&self, function: DefId) -> Derived {
        self.honest(Claim::ThreadKeeps(function), function, &[self.start(function)?])
    }

    /// Honest, for each interface function of an adversary, from every state that it can bring about.
    pub fn honest_interface(&self, adversary: DefId) -> Result<FxHashMap<DefId, Derived>, Refusal> {
        let Meaning::Adversary(found) = self.procedure.meaning(adversary) else { return Err(Refusal::Untyped) };
        let all = self.adversary_calls(self.start(adversary)?)?;
        let keeps = |(function, calls): (DefId, Vec<usize>)| {
            (function, self.honest(Claim::FunctionKeeps { function, adversary }, function, &calls))
        };
        Ok(self.interface_calls(adversary, &found.interface, &all[&adversary])?.into_iter().map(keeps).collect())
    }

    /// ```text
    /// f's body keeps φ      each call that it makes of untrusted code keeps φ
    /// ─────────────────────────────────────────────────────────────────────── Honest
    ///                                f keeps φ
    /// ```
    fn honest(&self, claim: Claim, function: DefId, calls: &[usize]) -> Derived {
        let mut premises = vec![self.comp(function, calls)?];
        for call in self.next_adversaries(function, calls)? {
            let known = self.confined.borrow().get(&call).cloned();
            let confined = known.unwrap_or_else(|| self.confine(call));
            premises.push(self.confined.borrow_mut().entry(call).or_insert(confined).clone()?);
        }
        Ok(self.conclude(claim, Rule::Honest, premises))
    }

    /// ```text
    /// no typing under f, short of untrusted and loaded code, has a fault
    /// each call that it makes of loaded code keeps φ
    /// ────────────────────────────────────────────────────────────────── Comp
    ///                          f's body keeps φ
    /// ```
    /// A function of a silent interface has no typing, since every property holds when silent.
    fn comp(&self, function: DefId, calls: &[usize]) -> Derived {
        if calls.iter().any(|call| self.typed.is_faulty[*call]) {
            return Err(Refusal::Fault);
        }
        let rule = if calls.is_empty() { Rule::Silent } else { Rule::Comp };
        let loaded = self.external_calls(calls).filter_map(|(call, meaning)| match meaning {
            Meaning::Loaded(loaded) => Some(self.eq(call, &loaded, function)),
            _ => None,
        });
        Ok(self.conclude(Claim::BodyKeeps(function), rule, loaded.collect::<Result<_, _>>()?))
    }

    /// ```text
    /// the known code keeps φ      what passes the check is the known code      e was loaded by the program
    /// whoever may have loaded e loads only the very values that passed the check
    /// ──────────────────────────────────────────────────────────────────────────────────────────────────── Eq
    ///                                              e keeps φ
    /// ```
    /// The known code's own calls of loaded and untrusted code are premises of the caller.
    fn eq(&self, call: usize, code: &Loaded, caller: DefId) -> Derived {
        let loaded = self.typed.def(call);
        let assume = |claim| Theorem::assume(self.judgment(claim));
        let mut premises = match code.known {
            Some(_) if self.typed.is_faulty[call] => return Err(Refusal::Fault),
            Some(known) => {
                vec![self.conclude(Claim::BodyKeeps(known), Rule::Comp, Vec::new()), assume(Claim::IsKnown(loaded))]
            }
            None => vec![assume(Claim::KnownKeeps(loaded))],
        };
        if code.other_loaders.is_some() {
            premises.push(assume(Claim::LoadedByProgram(loaded)));
        }
        for &loader in [&caller].into_iter().chain(code.other_loaders.iter().flatten()) {
            let identified = Judgment { property: code.identity, claim: Claim::ThreadKeeps(loader) };
            premises.push(self.lemma(identified).ok_or(Refusal::Unidentified { loaded, loader })?);
        }
        Ok(self.conclude(Claim::LoadedKeeps(loaded), Rule::Eq, premises))
    }

    /// ```text
    /// e performs no action      e names only the interface      e is handed only the interface
    /// each interface function keeps φ, from every state that e can bring about
    /// ──────────────────────────────────────────────────────────────────────────────────────── Confine
    ///                                       e keeps φ
    /// ```
    /// An interface function may call untrusted code in turn, so the premises are those of every adversary reached.
    fn confine(&self, call: usize) -> Derived {
        let mut premises = Vec::new();
        for (e, calls) in self.adversary_calls(call)? {
            let Meaning::Adversary(found) = self.procedure.meaning(e) else { return Err(Refusal::Untyped) };
            let Adversary { interface, is_read, actions, other_names, other_handed_over, .. } = &*found;
            premises.push(self.side_condition(Claim::PerformsNoAction(e), *is_read && actions.is_empty()));
            premises.push(self.side_condition(Claim::NamesOnlyInterface(e), *is_read && other_names.is_empty()));
            premises.push(self.side_condition(Claim::IsHandedOnlyInterface(e), other_handed_over.is_empty()));
            premises.push(self.interface_keeps(e, interface, &calls)?);
        }
        Ok(self.conclude(Claim::AdversaryKeeps(self.typed.def(call)), Rule::Confine, premises))
    }

    /// Confine's last premise. A function whose body fails it needs a lemma.
    fn interface_keeps(&self, adversary: DefId, interface: &[DefId], calls: &[usize]) -> Derived {
        let keeps = |(function, calls): (DefId, Vec<usize>)| {
            let lemma = self.judgment(Claim::FunctionKeeps { function, adversary });
            self.comp(function, &calls).or_else(|refusal| self.lemma(lemma).ok_or(refusal))
        };
        let premises = self.interface_calls(adversary, interface, calls)?.into_iter().map(keeps);
        Ok(self.conclude(Claim::InterfaceKeeps(adversary), Rule::Each, premises.collect::<Result<_, _>>()?))
    }

    fn side_condition(&self, claim: Claim, is_shown: bool) -> Theorem {
        self.conclude(claim, if is_shown { Rule::Side } else { Rule::Assume }, Vec::new())
    }

    /// An offered theorem counts only if it is of the very judgment that was asked for.
    fn lemma(&self, judgment: Judgment) -> Option<Theorem> {
        (self.lemmas)(judgment).filter(|theorem| theorem.judgment() == judgment)
    }

    /// The calls of each interface function that these calls of its adversary make: one in each state that can be
    /// reached, or none if the whole interface is silent.
    fn interface_calls(&self, adversary: DefId, interface: &[DefId], calls: &[usize]) -> Result<Calls, Refusal> {
        if calls.iter().any(|call| P::has_fault(&self.typed.typings[*call].1)) {
            return Err(Refusal::Fault);
        }
        if self.procedure.silent_adversaries(adversary).contains(&adversary) {
            return Ok(interface.iter().map(|function| (*function, Vec::new())).collect());
        }
        let made = self.by_definition(calls.iter().flat_map(|call| &self.typed.callees[*call]).copied());
        if interface.iter().all(|function| made.contains_key(function)) { Ok(made) } else { Err(Refusal::Untyped) }
    }

    /// A call of an adversary, and every call of one that can be made before it returns.
    fn adversary_calls(&self, call: usize) -> Result<Calls, Refusal> {
        let mut checked = Ok(());
        let calls = reachable([call], |call| {
            self.next_adversaries(self.typed.def(call), &[call]).map_err(|why| checked = Err(why)).unwrap_or_default()
        });
        checked.map(|()| self.by_definition(calls))
    }

    /// The calls of adversaries that these calls of a definition lead to, short of those that an adversary leads to.
    fn next_adversaries(&self, def: DefId, calls: &[usize]) -> Result<Vec<usize>, Refusal> {
        let typed = self.external_calls(calls).filter(|(_, meaning)| matches!(meaning, Meaning::Adversary(_)));
        let silent = self.procedure.silent_adversaries(def).into_iter().map(|def| self.start(def));
        typed.map(|(call, _)| Ok(call)).chain(silent).collect()
    }

    /// The calls of untrusted and loaded code that these calls lead to.
    fn external_calls(&self, calls: &[usize]) -> impl Iterator<Item = (usize, Meaning)> {
        let mut found = Vec::from_iter(calls.iter().flat_map(|call| &self.typed.external_calls[*call]).copied());
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|call| (call, self.procedure.meaning(self.typed.def(call))))
    }

    /// The call of a definition at the start of a trace, if this very procedure has typed it.
    fn start(&self, def: DefId) -> Result<usize, Refusal> {
        let call = self.typed.typings.get_index_of(&self.procedure.start(def));
        call.filter(|call| self.procedure.goal_of(&self.typed.typings[*call].1).is_some()).ok_or(Refusal::Untyped)
    }

    fn by_definition(&self, calls: impl IntoIterator<Item = usize>) -> Calls {
        let mut grouped = Calls::new();
        calls.into_iter().for_each(|call| grouped.entry(self.typed.def(call)).or_default().push(call));
        grouped
    }

    fn judgment(&self, claim: Claim) -> Judgment {
        Judgment { property: self.procedure.property(), claim }
    }

    fn conclude(&self, claim: Claim, rule: Rule, premises: Vec<Theorem>) -> Theorem {
        Theorem::new(self.judgment(claim), rule, premises)
    }
}
