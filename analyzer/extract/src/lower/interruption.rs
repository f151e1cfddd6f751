//! Where code can be left half way: panics, and futures that wait, are dropped, or are polled together.
//!
//! ```ignore
//! let row = rows[at];                 // may panic
//! select! { _ = save() => {} _ = stop() => {} }   // each may be dropped as it waits, and runs while the other does
//! ```

use super::Program;
use super::builder::{Branch, Builder};
use super::callbacks::Callback;
use super::defs::DefKey;
use crate::catalogue::Polls;
use crate::query::{ItemsExt, TypesExt, mentions};
use indexmap::IndexSet;
use std::cell::{OnceCell, RefCell};
use sysm_calculus::frontend::{DefKind, Usage};
use sysm_calculus::{Action, Builtin, CompKind, DefId, Expr, Interruption, Name, PANIC_MESSAGE, Tag};
use sysm_semantics::Memo;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Ty, TyKind};

const SHARED_BY_LIBRARY: &str = "a library may drop a future half way, or poll it together with another";

#[derive(Default)]
pub(super) struct InterruptionCache {
    panics: Memo<DefId, bool>,
    unwinds: OnceCell<bool>,
    catchers: RefCell<IndexSet<DefId>>,
}

impl Program {
    /// Whether a panic unwinds. Cargo sets that for the whole build, and not by package.
    pub fn unwinds(&self) -> bool {
        let workspace = self.items().workspace();
        let aborts = || workspace.selected().iter().any(|krate| workspace.krate(*krate).package.profile.aborts);
        *self.cache.interruptions.unwinds.get_or_init(|| !aborts())
    }

    /// Whether an interruption inside a definition goes on in its caller. No destructor is taken to panic.
    pub fn propagates(&self, def: DefId, cause: Interruption) -> bool {
        match (cause, self.defs.key(def)) {
            (Interruption::Panic, key) => self.unwinds() && !matches!(key, DefKey::Drop(_)),
            (Interruption::Await, DefKey::Function(_)) => self.defs.runs_to_end(def),
            (Interruption::Await, DefKey::Closure(..)) => self.defs.info(def).kind == DefKind::AsyncBlock,
            (Interruption::Await, _) => true,
        }
    }

    /// Whether a call may panic. One whose callee is chosen at run time always may.
    pub(super) fn may_panic(&self, def: DefId) -> bool {
        let below = || {
            self.notes(def).interruptions.contains(&Interruption::Panic)
                || self.callees(def).iter().any(|&callee| self.may_panic(callee))
        };
        self.propagates(def, Interruption::Panic)
            && (matches!(self.defs.key(def), DefKey::Dispatcher(_))
                || self.cache.interruptions.panics.get_guarded(def, below))
    }

    /// The definitions lowered so far that catch panics.
    pub fn catchers(&self) -> Vec<DefId> {
        self.cache.interruptions.catchers.borrow().iter().copied().collect()
    }

    pub(super) fn note_catcher(&self, def: DefId) {
        self.cache.interruptions.catchers.borrow_mut().insert(def);
    }

    /// How a library's function polls a future of this type: as the least orderly of the types that hold it.
    pub(super) fn polls(&self, function: FnRef, future: Ty) -> Polls {
        let output = self.types.output_type(function);
        let is_poll = matches!(output.kind(), TyKind::Adt(item, _) if self.items().is_std(item, &["Poll"]));
        if !is_poll && matches!(output.kind(), TyKind::Adt(..)) && mentions(output, future) {
            return Polls::InTurn;
        }
        let mut most = if is_poll { Polls::InTurn } else { Polls::Freely };
        let mut note = |part: Ty| {
            if let TyKind::Adt(item, _) = part.kind()
                && let Some(entry) = self.facts.library_type(item).filter(|it| !it.is_pointer && mentions(part, future))
            {
                most = most.max(entry.polls);
            }
            part != future
        };
        self.types.parameter_types(function).iter().for_each(|ty| ty.walk(&mut note));
        most
    }
}

impl Builder<'_> {
    pub fn note_interruption(&mut self, cause: Interruption) {
        if !self.notes.interruptions.contains(&cause) {
            self.notes.interruptions.push(cause);
        }
    }

    fn interrupt(&mut self, cause: Interruption, payload: Expr, doubt: Option<Name>) {
        if cause == Interruption::Await || self.program.unwinds() {
            self.note_interruption(cause);
            self.run(CompKind::Interrupt { cause, payload, doubt });
        }
    }

    /// `others` are the arguments of the action.
    pub fn panic(&mut self, others: Vec<Expr>, message: Vec<Expr>) -> Expr {
        self.act(Builtin::Panic.into(), Vec::new(), others);
        let mut payload = Expr::UNIT;
        if self.program.facts.focus.follows_secrets && !message.is_empty() {
            self.act(Action::Named(Name::new(PANIC_MESSAGE)), Vec::new(), message.clone());
            payload = self.any(message);
        }
        self.interrupt(Interruption::Panic, payload, None);
        self.end(CompKind::Stuck)
    }

    pub fn maybe_panic(&mut self) {
        if self.program.facts.wants(Builtin::Panic) {
            self.maybe(|builder| drop(builder.panic(Vec::new(), Vec::new())));
        } else {
            self.interrupt(Interruption::Panic, Expr::UNIT, None);
        }
    }

    /// For code that is not read, and of which nobody has said whether it panics.
    pub fn perhaps_panic(&mut self) {
        self.interrupt(Interruption::Panic, Expr::UNIT, Some(Name::new("a function that is not read may panic")));
    }

    pub fn maybe_wait(&mut self) {
        self.interrupt(Interruption::Await, Expr::UNIT, None);
    }

    /// Whether a call runs a future whose own waits are not in any term.
    pub fn waits_unseen(&self, callee: DefId) -> bool {
        match self.program.defs.key(callee) {
            DefKey::Open(dispatch) if dispatch.usage == Usage::Await => true,
            DefKey::Library(..) | DefKey::Open(_) | DefKey::Unseen(..) => self.program.defs.runs_to_end(callee),
            _ => false,
        }
    }

    pub fn try_(&mut self, body: Branch, cleanup: Branch) -> Expr {
        self.join(CompKind::Try { body: Box::new(body.comp), cleanup: Box::new(cleanup.comp) }, body.yields)
    }

    /// One poll by hand of the future behind a pointer.
    pub fn poll(&mut self, future: Expr, may_drop: bool, run: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let body = Box::new(self.branch(run).comp);
        self.bind(CompKind::Poll { future, may_drop, body })
    }

    /// Runs a future up to some wait, or not at all, and leaves it. One that is only borrowed lives on.
    pub fn abandon(&mut self, ty: Ty, future: Expr) {
        let depth = self.program.repr.indirections(ty);
        let half = self.branch(|builder| {
            let run = |builder: &mut Self| {
                builder.await_value(ty, future.clone());
                builder.end(CompKind::Stuck)
            };
            if depth > 0 {
                let pointer = builder.adjust(future.clone(), depth, 1);
                return builder.poll(pointer, true, run);
            }
            let body = Box::new(builder.branch(run).comp);
            builder.bind(CompKind::Catch(Interruption::Await, body))
        });
        let unstarted = self.branch(|builder| {
            builder.drop_value(ty, future.clone());
            Expr::UNIT
        });
        self.choose(vec![half, unstarted]);
    }

    /// Polls each future once, both ways round, on paths that go no further. It finds what one does to another that
    /// waits. The caller then runs each in one piece.
    pub fn interleave(&mut self, futures: &[(Ty, Expr)]) {
        if futures.len() < 2 || !self.program.facts.focus.follows_order {
            return;
        }
        for order in [Vec::from_iter(futures), Vec::from_iter(futures.iter().rev())] {
            self.maybe(|builder| {
                for (ty, future) in order {
                    builder.maybe(|builder| {
                        let place = builder.any(Vec::new());
                        let ready = |it: &mut Self| {
                            Expr::positional(Tag::named("Ready"), [it.await_value(*ty, future.clone())])
                        };
                        builder.poll(place, false, ready);
                    });
                }
                let place = builder.any(Vec::new());
                builder.poll(place, false, |builder| builder.end(CompKind::Stuck));
                builder.end(CompKind::Stuck);
            });
        }
    }

    /// Awaits a future that a library was given, which may also drop it half way.
    pub fn await_given(&mut self, ty: Ty, future: Expr, polls: Polls) -> Expr {
        if polls != Polls::Freely {
            return self.await_value(ty, future);
        }
        let whole = self.branch(|builder| builder.await_value(ty, future.clone()));
        let half = self.branch(|builder| {
            builder.abandon(ty, future);
            Expr::UNIT
        });
        let half = self.guessed(Name::new(SHARED_BY_LIBRARY), half);
        self.choose(vec![whole, half])
    }

    /// Interleaves the futures that a library polls together. Of one that is not among `once`, it may hold several.
    pub fn interleave_given(
        &mut self,
        callbacks: &[Callback],
        once: &[Callback],
        value_of: &dyn Fn(&mut Self, Ty) -> Expr,
    ) {
        let shared = |callback: &Callback| match *callback {
            Callback::Await(ty, polls) if polls != Polls::InTurn => Some((ty, polls, once.contains(callback))),
            _ => None,
        };
        let shared = Vec::from_iter(callbacks.iter().filter_map(shared));
        let is_repeated = |polls, is_once: bool| !is_once && (polls == Polls::Freely || shared.len() == 1);
        let types =
            shared.iter().flat_map(|&(ty, polls, is_once)| vec![ty; 1 + usize::from(is_repeated(polls, is_once))]);
        let types: Vec<Ty> = types.collect();
        if types.len() < 2 || !self.program.facts.focus.follows_order {
            return;
        }
        let mut together = self.branch(|builder| {
            let futures = Vec::from_iter(types.into_iter().map(|ty| (ty, value_of(builder, ty))));
            builder.interleave(&futures);
            Expr::UNIT
        });
        if shared.iter().any(|(_, polls, _)| *polls == Polls::Freely) {
            together = self.guessed(Name::new(SHARED_BY_LIBRARY), together);
        }
        self.run(together.comp.kind);
    }
}
