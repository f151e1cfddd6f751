//! Linking: the program as the kernel sees it under one invariant.
//!
//! Calls that the invariant names become actions, untrusted code becomes its sandbox's adversary, and loaded code
//! becomes what its identity says it is. Everything else is the lowered term itself.

mod build;
mod deferred;
mod hooks;
mod loaded;
mod plan;
mod success;

pub use deferred::Deferred;
pub use plan::{Plan, assumed_event, use_action, watched};

use crate::{policy::Resolved, sandbox::Code, stage::Stage};
use build::{Sequence, act, any, comp, either, replace_steps, skip};
use hooks::Site;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::{cell::RefCell, rc::Rc, sync::Arc};
use sysm_calculus::{
    Action, Builtin, Builtins, Comp, CompKind, DefId, Definition, Expr, Name, Span,
    kernel::{Definitions, Meaning, Monitor, Outlines},
    walk::Node,
};
use sysm_extract::lower::{DefInfo, DefKind, Held, Program, Usage};
use sysm_semantics::types::{Ty, TyKind};

/// The ids from here on are the linker's own.
const FIRST_SYNTHETIC: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Synthetic {
    /// A wrapped definition's own body.
    Body(DefId),
    /// The untrusted code of the sandbox at this position.
    Adversary(usize),
    /// An interface function, followed by the handing of its results to the adversary.
    Returning(DefId),
    /// One use of authority that a sandbox has with no function: what it surely allows, and what it may.
    Authority { sandbox: usize, position: usize, surely: Builtins, perhaps: Builtins },
    /// An interface function that could not be found.
    Missing { sandbox: usize, position: usize, reason: Name },
    /// Loaded code that is this known function, by the identity at this position.
    Identified(DefId, usize),
    /// Loaded code that the identity at this position says keeps the invariant, and its number of parameters.
    Keeping(usize, usize),
}

pub struct Linker<'a> {
    pub stage: &'a Stage,
    pub program: &'a Program,
    pub plan: &'a Plan,
    resolved: &'a Resolved,
    /// The invariant's position in the policy, for the identities that speak of it.
    invariant: Option<usize>,
    has_future_guards: bool,
    deferred: Deferred,
    synthetics: RefCell<IndexSet<Synthetic, FxBuildHasher>>,
    /// Every definition that the kernel has asked about.
    asked: RefCell<Vec<DefId>>,
}

impl<'a> Linker<'a> {
    pub fn new(stage: &'a Stage, resolved: &'a Resolved, plan: &'a Plan, invariant: Option<usize>) -> Linker<'a> {
        let (deferred, synthetics, asked) = Default::default();
        let program = &stage.program;
        let linker =
            Linker { stage, program, plan, resolved, invariant, has_future_guards: false, deferred, synthetics, asked };
        Linker { has_future_guards: !linker.future_guards().is_empty(), ..linker }
    }

    /// The same program, with the same ids, but for where some work is judged.
    pub fn deferring(&self, deferred: Deferred) -> Linker<'a> {
        Linker { deferred, synthetics: self.synthetics.clone(), asked: RefCell::default(), ..*self }
    }

    pub fn synthetic(&self, synthetic: Synthetic) -> DefId {
        DefId(FIRST_SYNTHETIC + self.synthetics.borrow_mut().insert_full(synthetic).0 as u32)
    }

    pub fn as_synthetic(&self, def: DefId) -> Option<Synthetic> {
        self.synthetics.borrow().get_index(def.0.checked_sub(FIRST_SYNTHETIC)? as usize).copied()
    }

    /// The lowered definition that this one is or wraps.
    pub fn source(&self, def: DefId) -> Option<DefId> {
        match self.as_synthetic(def) {
            None => Some(def),
            Some(Synthetic::Body(def) | Synthetic::Returning(def)) => Some(def),
            Some(_) => None,
        }
    }

    pub fn info(&self, def: DefId) -> Option<Rc<DefInfo>> {
        self.source(def).map(|def| self.program.info(def))
    }

    pub fn asked(&self) -> Vec<DefId> {
        self.asked.borrow().clone()
    }

    /// What the adversary runs for each of a sandbox's interface functions, then its grants, then the actions that it
    /// is given.
    pub fn members(&self, sandbox: usize) -> Vec<Vec<DefId>> {
        let found = &self.stage.sandboxes[sandbox];
        let returns_leak =
            matches!(&self.plan.monitor, Monitor::Secret { sink, .. } if sink.builtins.contains(Builtin::Untrusted));
        let entry = |def: &DefId| if returns_leak { self.synthetic(Synthetic::Returning(*def)) } else { *def };
        let functions = found.interfaces.iter().enumerate().map(|(position, interface)| match &interface.code {
            Code::Entries(entries) => entries.iter().map(entry).collect(),
            Code::Unseen(reason) => {
                vec![self.synthetic(Synthetic::Missing { sandbox, position, reason: Name::new(reason) })]
            }
        });
        let granted = found.grants.iter().map(|grant| (grant.actions, grant.perhaps));
        let given = found.given.iter().map(|given| (given.value, Builtins::NONE));
        let authority = |(position, (surely, perhaps))| {
            vec![self.synthetic(Synthetic::Authority { sandbox, position, surely, perhaps })]
        };
        functions.chain(granted.chain(given).enumerate().map(authority)).collect()
    }

    fn lowered(&self, def: DefId) -> Arc<Definition> {
        let definition = self.program.definition(def);
        if self.deferred.exempt.contains(&def) {
            let params = definition.params.iter().copied().map(Expr::Var).collect();
            return Arc::new(Definition::function(definition.params.clone(), any(Vec::new(), params)));
        }
        let mut definition = self.starting_work(def, definition);
        if self.plan.seeks_violations_only {
            definition = without_doubts(definition);
        }
        let is_tested = |action: &Action| self.plan.tests.iter().any(|(read, ..)| read == action);
        if self.plan.tests.is_empty() || !acts_of(&definition).iter().any(is_tested) {
            return definition;
        }
        replace_steps(&definition, &|read| {
            let CompKind::Act { action, subjects, .. } = &read.kind else { return None };
            let mut steps = Sequence::default();
            steps.run(read.clone());
            for (_, expected, event) in self.plan.tests.iter().filter(|(own, ..)| own == action) {
                let succeeded = act(*event, subjects.clone(), Vec::new());
                steps.run(success::if_expected(self.program, subjects.first()?, expected, succeeded, &skip()));
            }
            Some(steps.end(skip()))
        })
    }

    fn own_body(&self, site: &Site<'_>) -> Comp {
        Comp::call(self.synthetic(Synthetic::Body(site.def)), site.params.to_vec(), Span::NOWHERE)
    }

    fn linked(&self, def: DefId) -> Arc<Definition> {
        let (info, definition) = (self.program.info(def), self.lowered(def));
        if let Some(sending) = self.sending(def, &info, &definition) {
            return Arc::new(sending);
        }
        let is_modelled = matches!(info.kind, DefKind::Library | DefKind::Open(..));
        let acts = if is_modelled { acts_of(&definition) } else { Vec::new() };
        let sandboxes = self.sandboxes_entered(def, &info, &acts);
        let is_native = sandboxes.iter().any(|at| !self.stage.sandboxes[*at].confines)
            || (acts.contains(&Builtin::Ffi.into())
                && matches!(info.kind, DefKind::Open(ty, Usage::Call) if matches!(ty.kind(), TyKind::FnPtr(..))));
        let (hooks, identity) = (self.hooks_of(&info, &acts), self.identity_of(&info, is_native));
        let (awaits, by_path) =
            (self.has_future_guards && hooks::is_await(info.kind), self.loads_by_path(&info, &acts));
        if sandboxes.is_empty() && hooks.is_empty() && identity.is_none() && !awaits && !by_path && !self.is_load(&info)
        {
            return definition;
        }

        let params: Vec<Expr> = definition.params.iter().copied().map(Expr::Var).collect();
        let site = Site { def, info: &info, params: &params };
        let mut body = self.own_body(&site);
        if by_path {
            let mut steps = Sequence::default();
            let contents: Vec<Expr> =
                params.iter().map(|_| steps.bind("contents", any(Vec::new(), Vec::new()))).collect();
            body = steps.end(self.own_body(&Site { params: &contents, ..site }));
        }
        let mut steps = Sequence::default();
        // A library's function says by itself that it invokes the guest, and what else it does.
        let keeps_body = is_native || sandboxes.is_empty() || info.kind == DefKind::Library;
        let says_so = keeps_body && identity.is_none() && acts.contains(&Builtin::Untrusted.into());
        if !sandboxes.is_empty() && !says_so {
            steps.run(act(Builtin::Untrusted.into(), params.clone(), Vec::new()));
        }
        body = match identity {
            None if keeps_body => self.then_adversaries(&site, &sandboxes, body),
            None => self.then_adversaries(&site, &sandboxes, any(Vec::new(), params.clone())),
            Some(at) if keeps_body => {
                // What the identity covers is the code that is run, not the act of loading it.
                let own = acts.iter().filter(|act| !matches!(act, Action::Builtin(Builtin::Ffi | Builtin::Untrusted)));
                own.for_each(|action| steps.run(act(*action, params.clone(), Vec::new())));
                self.call_of_loaded_type(&site, at)
            }
            Some(at) => {
                let others = self.then_adversaries(&site, &sandboxes, any(Vec::new(), params.clone()));
                self.loaded_call(&site, at, Some(others))
            }
        };
        body = self.hooked(&site, &hooks, self.loading(&site, steps.end(body)));
        if awaits {
            body = self.awaiting(&site, body);
        }
        Arc::new(Definition::function(definition.params.clone(), body))
    }

    /// The other end of a channel may be with a running thread, or with untrusted code. So a message may reach any sink.
    fn sending(&self, def: DefId, info: &DefInfo, definition: &Definition) -> Option<Definition> {
        let Monitor::Secret { sink, .. } = &self.plan.monitor else { return None };
        let is_in_policy = || {
            info.item.is_some_and(|item| self.program.focus.replaced.contains_key(&item))
                || !self.hooks_of(info, &acts_of(definition)).is_empty()
        };
        if info.kind != DefKind::Library || !self.program.sends_on_channel(info) || is_in_policy() {
            return None;
        }
        let action = sink.builtins.iter().map(Action::from).chain(sink.others.iter().copied()).next()?;
        let params: Vec<Expr> = definition.params.iter().copied().map(Expr::Var).collect();
        let reason = Name::new("the secret is sent on a channel, whose receiver is not followed");
        let mut steps = Sequence::default();
        steps.run(comp(CompKind::Guess(
            reason,
            Box::new(act(action, Vec::new(), params.iter().skip(1).cloned().collect())),
        )));
        let body = steps.end(self.own_body(&Site { def, info, params: &params }));
        Some(Definition::function(definition.params.clone(), body))
    }

    /// The sandboxes whose untrusted code a call of this definition runs.
    fn sandboxes_entered(&self, def: DefId, info: &DefInfo, acts: &[Action]) -> Vec<usize> {
        let replaced = info.item.and_then(|item| self.program.focus.replaced.get(&item));
        let is_assumed =
            acts.contains(&Builtin::Untrusted.into()) && replaced.is_some_and(|it| it.assumption.is_some());
        let sandboxes = self.stage.sandboxes.iter().enumerate();
        sandboxes
            .filter(|(_, sandbox)| is_assumed || sandbox.untrusted.contains(self.program, def))
            .map(|(at, _)| at)
            .collect()
    }

    fn then_adversaries(&self, site: &Site<'_>, sandboxes: &[usize], first: Comp) -> Comp {
        if sandboxes.is_empty() {
            return first;
        }
        let mut steps = Sequence::default();
        let result = steps.bind("result", first);
        let run =
            |at: &usize| Comp::call(self.synthetic(Synthetic::Adversary(*at)), site.params.to_vec(), Span::NOWHERE);
        steps.run(either(sandboxes.iter().map(run).collect()));
        steps.end(Comp::ret(result))
    }

    fn returning(&self, def: DefId) -> Definition {
        let (info, names) = (self.program.info(def), self.program.definition(def).params.clone());
        let mut params: Vec<Expr> = names.iter().copied().map(Expr::Var).collect();
        let mut steps = Sequence::default();
        // A secret left in the adversary's own buffer is this function's finding, not that of each later one.
        for (param, declared) in params.iter_mut().zip(&info.params) {
            if self.program.indirections(declared.ty) == 1 && !self.may_hold_host_state(declared.ty) {
                let content = steps.bind("content", any(Vec::new(), Vec::new()));
                *param = steps.bind("buffer", comp(CompKind::Alloc(content)));
            }
        }
        let result = steps.bind("result", Comp::call(def, params.clone(), Span::NOWHERE));
        let lent = params.into_iter().zip(&info.params).filter(|(_, it)| self.program.indirections(it.ty) > 0);
        let handed = [result.clone()].into_iter().chain(lent.map(|(param, _)| param)).collect();
        steps.run(act(Builtin::Untrusted.into(), handed, Vec::new()));
        Definition::function(names, steps.end(Comp::ret(result)))
    }

    fn may_hold_host_state(&self, ty: Ty) -> bool {
        let is_buffer = |ty: &Ty| matches!(ty.kind(), TyKind::Adt(item, _) if ["String", "Vec", "Global"].contains(&self.program.items()[item].name.as_str()));
        !self.program.holds(ty).iter().all(|held| matches!(held, Held::Adt(ty) if is_buffer(ty)))
    }
}

impl Definitions for Linker<'_> {
    fn outlines(&self) -> Option<&Outlines> {
        Some(&self.stage.outlines)
    }

    fn meaning(&self, def: DefId) -> Meaning {
        self.asked.borrow_mut().push(def);
        let term = |definition| Meaning::Term(Arc::new(definition));
        match self.as_synthetic(def) {
            None => Meaning::Term(self.linked(def)),
            Some(Synthetic::Body(def)) => Meaning::Term(self.lowered(def)),
            Some(Synthetic::Adversary(sandbox)) => Meaning::Adversary(self.members(sandbox).concat().into()),
            Some(Synthetic::Returning(def)) => term(self.returning(def)),
            Some(Synthetic::Authority { surely, perhaps, .. }) => term(authority(surely, perhaps)),
            Some(Synthetic::Missing { reason, .. }) => Meaning::Unknown(reason),
            Some(Synthetic::Identified(known, _)) => Meaning::Identified(known),
            Some(Synthetic::Keeping(_, arity)) => {
                let names: Vec<Name> = (0..arity).map(|at| Name::new(&format!("_{at}"))).collect();
                let params = names.iter().copied().map(Expr::Var).collect();
                term(Definition::function(names, any(Vec::new(), params)))
            }
        }
    }
}

/// Performs any one of some actions, on a subject of the adversary's choosing.
fn authority(surely: Builtins, perhaps: Builtins) -> Definition {
    let subject = Name::new("subject");
    let perform = |builtin: Builtin| act(builtin.into(), vec![Expr::Var(subject)], Vec::new());
    let reason = Name::new("what is granted depends on arguments that are not constants");
    let doubtful =
        perhaps.without(surely).iter().map(|builtin| comp(CompKind::Guess(reason, Box::new(perform(builtin)))));
    Definition::function(vec![subject], either(surely.iter().map(perform).chain(doubtful).collect()))
}

fn acts_of(definition: &Definition) -> Vec<Action> {
    let mut acts = Vec::new();
    Node::Expr(&definition.body).walk(&mut |node, _| {
        if let Node::Comp(Comp { kind: CompKind::Act { action, .. }, .. }) = node
            && !acts.contains(action)
        {
            acts.push(*action);
        }
    });
    acts
}

/// Takes code that could not be seen to perform no action.
fn without_doubts(definition: Arc<Definition>) -> Arc<Definition> {
    let mut has_doubts = false;
    Node::Expr(&definition.body).walk(&mut |node, _| {
        has_doubts |= matches!(node, Node::Comp(Comp { kind: CompKind::Unknown(..), .. }));
    });
    let harmless = |step: &Comp| match &step.kind {
        CompKind::Unknown(_, arguments) => Some(any(Vec::new(), arguments.clone())),
        _ => None,
    };
    if has_doubts { replace_steps(&definition, &harmless) } else { definition }
}
