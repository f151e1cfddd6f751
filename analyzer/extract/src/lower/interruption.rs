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
use crate::catalogue::{Callbacks, Polls};
use crate::query::{ItemsExt, TypesExt, is_code, mentions, search};
use indexmap::IndexSet;
use std::cell::{OnceCell, RefCell};
use sysm_calculus::frontend::{DefKind, Usage};
use sysm_calculus::{Action, Builtin, CompKind, DefId, Expr, Interruption, Name, PANIC_MESSAGE, Tag};
use sysm_semantics::Memo;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Mutability, Prim, Ty, TyKind, Tys};

const SHARED_BY_LIBRARY: &str = "a library may drop a future half way, or poll it together with another";

#[derive(Default)]
pub(super) struct InterruptionCache {
    panics: Memo<DefId, bool>,
    unwinds: OnceCell<bool>,
    spelt: Memo<&'static str, bool>,
    has_panic_hook: OnceCell<bool>,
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

    /// Whether a call may panic. One whose callee is chosen at run time always may. So may one of a dependency's code,
    /// which is then not lowered before its caller is, and meanwhile can be parsed on another core.
    pub(super) fn may_panic(&self, def: DefId) -> bool {
        let below = || {
            self.notes(def).interruptions.contains(&Interruption::Panic)
                || self.callees(def).iter().any(|&callee| self.may_panic(callee))
        };
        self.propagates(def, Interruption::Panic)
            && match self.defs.key(def) {
                DefKey::Dispatcher(_) => true,
                DefKey::Function(function) if !self.facts.is_own(function.item) => true,
                DefKey::Library(..) if self.is_plain(def) => self.summary(def).entry.can_panic(),
                _ => self.cache.interruptions.panics.get_guarded(def, below),
            }
    }

    /// Whether a word may occur in the workspace's source. An included file may have any.
    pub fn is_spelt(&self, word: &'static str) -> bool {
        let items = self.items();
        self.cache.interruptions.spelt.get_or(word, || {
            let crates = items.workspace().crates().filter(|&krate| self.facts.is_own_crate(krate));
            let files = crates.flat_map(|krate| items.modules(krate)).filter_map(|item| items.module_file(item));
            files
                .filter_map(|file| items.sources().file(file))
                .any(|file| [word, "include!"].iter().any(|it| file.text().contains(it)))
        })
    }

    /// Whether the workspace or a dependency may set a panic hook. To look through the dependencies would be slow.
    fn may_have_panic_hook(&self) -> bool {
        let workspace = self.items().workspace();
        let has_dependency = || workspace.crates().any(|krate| !krate.is_std() && !workspace.is_member(krate));
        *self.cache.interruptions.has_panic_hook.get_or_init(|| has_dependency() || self.is_spelt("set_hook"))
    }

    /// Whether dropping a future of this type may leave one inside it alive, since that is only borrowed or shared.
    pub(super) fn may_borrow_future(&self, ty: Ty) -> bool {
        let parts = |ty: Ty, next: &mut Vec<Ty>| {
            self.contents().parts(ty, next);
            ty.kind().for_each_child(|child| next.push(child));
        };
        let is_future = |ty: Ty, next: &mut Vec<Ty>| {
            parts(ty, next);
            is_code(ty) && self.types.future_output(ty).is_some()
        };
        search(ty, |ty, next| {
            parts(ty, next);
            let may_borrow = match ty.kind() {
                TyKind::Ref(Mutability::Mut, _) => true,
                TyKind::Adt(item, _) => self.facts.library_type(item).is_some_and(|entry| {
                    let is_polled = self.types.future_output(ty).is_some() && !entry.is_pointer;
                    is_polled && (entry.polls == Polls::Freely || entry.drop.callbacks == Callbacks::Never)
                }),
                _ => false,
            };
            may_borrow && search(ty, is_future)
        })
    }

    /// The definitions lowered so far that catch panics.
    pub fn catchers(&self) -> Vec<DefId> {
        self.cache.interruptions.catchers.borrow().iter().copied().collect()
    }

    pub(super) fn note_catcher(&self, def: DefId) {
        self.cache.interruptions.catchers.borrow_mut().insert(def);
    }

    pub(super) fn is_poll(&self, ty: Ty) -> bool {
        matches!(ty.kind(), TyKind::Adt(item, _) if self.items().is_std(item, &["Poll"]))
    }

    /// How a library's function polls a future of this type: as the least orderly of the types that hold it.
    pub(super) fn polls(&self, function: FnRef, future: Ty) -> Polls {
        let output = self.types.output_type(function);
        let is_poll = self.is_poll(output);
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
        if cause == Interruption::Panic && self.program.may_have_panic_hook() {
            self.assume(Name::new("a panic hook does nothing that an invariant speaks of"));
        }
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

    /// A library's panic. That of a bad index into a `str` quotes the text, which a catcher gets in the payload.
    pub fn maybe_panic_on(&mut self, types: Tys, arguments: &[Expr]) {
        let is_text = |(ty, _): &(&Ty, &Expr)| matches!(ty.peel_refs().kind(), TyKind::Prim(Prim::Str));
        let quoted = Vec::from_iter(types.iter().zip(arguments).filter(is_text).map(|(_, text)| text.clone()));
        if self.program.facts.focus.follows_secrets && !quoted.is_empty() {
            self.assume(Name::new("nobody reads the text that an uncaught panic on a bad index into a `str` prints"));
            let payload = self.any(quoted);
            self.interrupt(Interruption::Panic, payload, None);
        }
        self.maybe_panic();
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

    /// Awaits the future that a function has returned to a caller who may drop it before its first poll.
    pub fn await_returned(&mut self, ty: Ty, future: Expr) -> Expr {
        let unpolled = self.branch(|builder| {
            builder.maybe_wait();
            Expr::UNIT
        });
        let cleanup = self.branch(|builder| {
            builder.drop_value(ty, future.clone());
            Expr::UNIT
        });
        self.try_(unpolled, cleanup);
        self.await_value(ty, future)
    }

    /// A task on the caller's own thread. What it leaves behind is there when the caller next goes on from a wait.
    pub fn local_task(&mut self, run: impl FnOnce(&mut Self) -> Expr) {
        if self.program.facts.focus.follows_order {
            self.assume(Name::new("a local task does nothing watched while the code that spawned it waits half way"));
            let task = self.branch(run);
            self.run(
                self.guessed(Name::new("a local task shares its thread with the code that spawns it"), task).comp.kind,
            );
        }
    }

    /// Runs a future up to some wait, or not at all, and leaves it. It is dropped there, unless it `may_live_on`.
    pub fn abandon(&mut self, ty: Ty, future: Expr, may_live_on: bool) {
        let depth = self.program.repr.indirections(ty);
        let half = self.branch(|builder| {
            let run = |builder: &mut Self| {
                builder.await_value(ty, future.clone());
                builder.end(CompKind::Stuck)
            };
            if depth > 0 || may_live_on {
                let pointer =
                    if depth > 0 { builder.adjust(future.clone(), depth, 1) } else { builder.any(Vec::new()) };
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
            builder.abandon(ty, future, true);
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
