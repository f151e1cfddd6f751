//! Linking: the program as it is typed under one invariant or identity.
//!
//! Calls that the invariant names become actions, untrusted code becomes its sandbox's adversary, and loaded code
//! becomes what its identity says it is. Everything else is the front end's term itself.

mod adversary;
mod build;
mod deferred;
mod exemption;
mod hooks;
mod instrumentation;
mod loaded;
mod secrets;
mod success;
mod synthetic;

pub use deferred::Deferred;
pub use instrumentation::{Instrumentation, Summarise};
pub use synthetic::{Synthetic, Synthetics};

use crate::Checker;
use build::{Sequence, act, any, comp, either, replace_steps, skip};
use std::cell::{OnceCell, RefCell};
use std::{rc::Rc, sync::Arc};
use sysm_calculus::flow::Neighbours;
use sysm_calculus::frontend::{DefInfo, DefKind, Frontend, Owner, Parameter, SandboxId, Signature};
use sysm_calculus::{
    Action, Builtin, Builtins, Comp, CompKind, DefId, Definition, Expr, Interruption, Name, Progress, Span, Term,
};
use sysm_kernel::{Meaning, Property};
use sysm_monitors::{Definitions, Interpreter};

pub struct Linker<'l> {
    pub checker: &'l Checker<'l>,
    pub instrumentation: &'l Instrumentation,
    frontend: &'l dyn Frontend,
    deferred: Deferred,
    future_guards: OnceCell<Vec<hooks::FutureGuard>>,
    /// Every definition that has been linked.
    linked: RefCell<Vec<DefId>>,
}

/// A definition that is being wrapped.
struct Wrapped<'w> {
    def: DefId,
    info: DefInfo,
    signature: &'w Signature,
    params: &'w [Expr],
}

impl Wrapped<'_> {
    fn declared_params(&self) -> impl Iterator<Item = (&Expr, &Parameter)> {
        self.params.iter().zip(&self.signature.params)
    }

    /// The value that a parameter leads to.
    fn content(&self, position: usize, steps: &mut Sequence) -> Expr {
        match self.declared_params().nth(position) {
            Some((param, declared)) => steps.load("subject", param.clone(), declared.pointer_depth),
            None => steps.choose("subject"),
        }
    }
}

impl<'l> Linker<'l> {
    pub fn new(checker: &'l Checker<'l>, instrumentation: &'l Instrumentation, deferred: Deferred) -> Linker<'l> {
        let (future_guards, linked) = Default::default();
        Linker { checker, instrumentation, frontend: checker.frontend, deferred, future_guards, linked }
    }

    pub fn interpreter(&self) -> Interpreter<'_> {
        let interpreter = Interpreter::new(self, &*self.instrumentation.form, self.instrumentation.property);
        if self.instrumentation.is_estimate { interpreter.estimating() } else { interpreter }
    }

    pub fn linked(&self) -> Vec<DefId> {
        self.linked.borrow().clone()
    }

    fn is_identity(&self) -> bool {
        matches!(self.instrumentation.property, Property::Identity(_))
    }

    /// A definition's own term, with the steps inside it that linking changes.
    fn body(&self, def: DefId) -> Term {
        let term = self.frontend.term(def);
        let exempt = self.deferred.exempt.contains(&def).then_some(Builtins::NONE);
        let summary = || {
            let actions = self.instrumentation.summarise.as_ref()?(def)?;
            (self.frontend.info(def).kind == DefKind::Function).then_some(actions)
        };
        if let Some(actions) = exempt.or_else(summary) {
            let (acts, mut steps) =
                (actions.iter().map(|it| act(it.into(), Vec::new(), Vec::new())), Sequence::default());
            steps.run(either(acts.collect()));
            let params = term.open().params.clone();
            let body = steps.end(any(Vec::new(), Expr::variables(&params)));
            return Definition::function(params, body).into();
        }
        let term = self.starting_work(def, term);
        let tests = &self.instrumentation.read_tests;
        if tests.is_empty() || !term.outline.actions.iter().any(|action| tests.iter().any(|it| it.read == *action)) {
            return term;
        }
        replace_steps(&term, &|read| {
            let CompKind::Act { action, subjects, .. } = &read.kind else { return None };
            let mut steps = Sequence::default();
            steps.run(read.clone());
            for test in tests.iter().filter(|test| test.read == *action) {
                let succeeded = act(test.success, subjects.clone(), Vec::new());
                steps.run(success::if_expected(self.frontend, subjects.first()?, &test.expected, succeeded, &skip()));
            }
            Some(steps.end(skip()))
        })
    }

    fn call(&self, callee: Synthetic, arguments: &[Expr]) -> Comp {
        Comp::call(self.checker.synthetic(callee), arguments.to_vec(), Span::NOWHERE)
    }

    /// What a definition does by itself, if it is a model and not code that was read.
    fn modelled_acts(&self, def: DefId, info: &DefInfo) -> Vec<Action> {
        if matches!(info.kind, DefKind::Library | DefKind::Open(_)) {
            self.frontend.term(def).outline.actions.clone()
        } else {
            Vec::new()
        }
    }

    /// Whether a call runs native code, which nothing confines.
    fn is_native(&self, info: &DefInfo, acts: &[Action], sandboxes: &[SandboxId]) -> bool {
        sandboxes.iter().any(|id| !self.checker.sandbox(*id).confines)
            || (info.calls_pointer && acts.contains(&Builtin::Ffi.into()))
    }

    /// A definition's body, inside whatever the property makes of a call of it.
    fn wrapped(&self, def: DefId) -> Term {
        let (info, term) = (self.frontend.info(def), self.body(def));
        let acts = self.modelled_acts(def, &info);
        let hooks = self.hooks_of(&info, &acts);
        if let Some(sending) = self.sending(def, &info, &term).filter(|_| hooks.is_empty()) {
            return sending.into();
        }
        let sandboxes = self.sandboxes_entered(def, &info, &acts);
        let is_native = self.is_native(&info, &acts, &sandboxes);
        let identity = self.identity_of(def, &info, is_native);
        let awaits = hooks::is_await(info.kind) && !self.future_guards().is_empty();
        let by_path = self.loads_by_path(def, &info, &acts);
        if sandboxes.is_empty()
            && hooks.is_empty()
            && identity.is_none()
            && !awaits
            && !by_path
            && self.loaded_by(&info).is_none()
        {
            return term;
        }

        let definition = term.open();
        let params = Expr::variables(&definition.params);
        let wrapped = Wrapped { def, info, signature: &self.frontend.signature(def), params: &params };
        let mut steps = Sequence::default();
        let argument = |(at, param): (usize, &Expr)| match by_path {
            true => steps.choose("contents"),
            false => Self::secret_argument(&hooks, at, &mut steps).unwrap_or_else(|| param.clone()),
        };
        let arguments: Vec<Expr> = params.iter().enumerate().map(argument).collect();
        let own_body = steps.end(self.call(Synthetic::Body(def), &arguments));

        let mut steps = Sequence::default();
        // A library's function says by itself that it invokes the guest, and what else it does.
        let keeps_body = is_native || sandboxes.is_empty() || info.kind == DefKind::Library;
        let says_so = keeps_body && identity.is_none() && acts.contains(&Builtin::Untrusted.into());
        if !sandboxes.is_empty() {
            let arguments = self.arguments(&wrapped, &mut steps);
            if !says_so || arguments.len() > params.len() {
                steps.run(act(Builtin::Untrusted.into(), arguments, Vec::new()));
            }
        }
        let untrusted = |first| self.then_adversaries(&params, &sandboxes, first);
        // The adversary goes first, while the closures among its arguments are still known.
        let in_its_place = || {
            let mut steps = Sequence::default();
            steps.run(untrusted(skip()));
            steps.end(any(Vec::new(), params.clone()))
        };
        let body = match identity {
            None if keeps_body => untrusted(own_body),
            None => in_its_place(),
            Some(identity) if keeps_body => {
                // What the identity covers is the code that is run, not the act of loading it.
                let own = acts.iter().filter(|act| !matches!(act, Action::Builtin(Builtin::Ffi | Builtin::Untrusted)));
                own.for_each(|action| steps.run(act(*action, params.clone(), Vec::new())));
                self.call_of_loaded_type(&wrapped, identity)
            }
            Some(identity) => self.loaded_call(&wrapped, identity, Some(in_its_place())),
        };
        let body = if sandboxes.is_empty() { body } else { self.with_cells_kept(&wrapped, body) };
        let body = self.hooked(&wrapped, &hooks, self.loading(&wrapped, steps.end(body)));
        let body = if awaits { self.awaiting(&wrapped, body) } else { body };
        Definition::function(definition.params.clone(), body).into()
    }

    /// The other end of a channel may be with a running thread, or with untrusted code. So a message may reach any sink.
    fn sending(&self, def: DefId, info: &DefInfo, term: &Term) -> Option<Definition> {
        let sink = self.instrumentation.sinks.iter().next()?;
        let is_replaced = info.item.is_some_and(|item| self.checker.resolved.replaced.contains_key(&item));
        if info.kind != DefKind::Library || is_replaced || !self.frontend.signature(def).publishes {
            return None;
        }
        let definition = term.open();
        let (params, mut steps) = (Expr::variables(&definition.params), Sequence::default());
        let reason =
            Name::new("the secret is sent on a channel or left for other code, and its reader is not followed");
        let sent = act(sink, Vec::new(), params.iter().skip(1).cloned().collect());
        steps.run(comp(CompKind::Guess(reason, Box::new(sent))));
        Some(Definition::function(definition.params.clone(), steps.end(self.call(Synthetic::Body(def), &params))))
    }
}

impl Definitions for Linker<'_> {
    fn propagates(&self, def: DefId, cause: Interruption) -> bool {
        match self.checker.source(def) {
            Some(source) => self.frontend.propagates(source, cause),
            None => cause == Interruption::Await || self.frontend.unwinds(),
        }
    }

    fn owner(&self, def: DefId) -> Option<Owner> {
        self.checker.info(def)?.owner
    }

    fn progress(&self) -> Progress {
        self.frontend.progress().clone()
    }

    fn ignores_unseen(&self) -> bool {
        self.instrumentation.seeks_violations_only
    }

    fn parameter_place(&self, def: DefId, position: usize) -> Option<Name> {
        match self.checker.as_synthetic(def) {
            None => self.frontend.parameter_place(def, position),
            Some(Synthetic::Returning(def, _)) => self.frontend.parameter_place(def, position),
            Some(_) => None,
        }
    }

    fn neighbours(&self, place: Name) -> Rc<Neighbours> {
        self.frontend.neighbours(place)
    }

    fn meaning(&self, def: DefId) -> Meaning {
        self.linked.borrow_mut().push(def);
        let term = |definition: Definition| Meaning::Term(definition.into());
        match self.checker.as_synthetic(def) {
            None => Meaning::Term(self.wrapped(def)),
            Some(Synthetic::Body(def)) => Meaning::Term(self.body(def)),
            Some(Synthetic::Adversary(sandbox)) => Meaning::Adversary(Arc::new(self.adversary(sandbox))),
            Some(Synthetic::Returning(def, sandbox)) => term(self.returning(def, sandbox)),
            Some(Synthetic::Authority { surely, perhaps, .. }) => term(adversary::authority(surely, perhaps)),
            Some(Synthetic::Missing { reason, .. }) => Meaning::Unseen(reason),
            Some(Synthetic::Loaded { identity, known, is_own }) => {
                Meaning::Loaded(Arc::new(self.loaded(identity, known, is_own)))
            }
            Some(Synthetic::LoadsNothing { arity, .. }) => {
                let names: Vec<Name> = (0..arity).map(|at| Name::new(&format!("_{at}"))).collect();
                term(Definition::function(names.clone(), any(Vec::new(), Expr::variables(&names))))
            }
        }
    }
}
