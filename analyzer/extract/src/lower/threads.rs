//! The threads that the workspace may start, and what each can get hold of.
//!
//! ```ignore
//! thread::spawn(move || save(&editor));   // holds an `Editor`, and the statics that `save` names
//! thread::spawn(job);                     // each closure that this `Box<dyn FnOnce()>` may be
//! background!(autosave);                  // not expanded, so it may start any thread
//! ```

use super::Program;
use super::defs::DefKey;
use crate::query::{ItemsExt, TypesExt, mentions_any, search};
use indexmap::IndexSet;
use sysm_calculus::frontend::{DefKind, Mention, Mentioned, Owner};
use sysm_calculus::walk::{Node, reachable};
use sysm_calculus::{CompKind, DefId, Name};
use sysm_semantics::names::{HoleKind, ItemId};
use sysm_semantics::types::{Ty, TyKind};

pub(super) struct Thread {
    /// What it runs, or why that is not known.
    pub code: Result<DefId, Name>,
    /// The types of what it starts with, or finds behind trait objects. With none, it may hold anything.
    pub held: Option<Vec<Ty>>,
    /// The statics that it names. With none, it may name any.
    pub statics: Option<Vec<ItemId>>,
}

impl Program {
    /// The workspace's definitions, with the library functions and dispatchers that they call.
    pub(super) fn workspace_code(&self) -> Vec<DefId> {
        self.lower_workspace();
        let roots = self.facts.workspace_bodies().into_iter().map(|item| self.defs.root(item));
        let below = |def: DefId| if self.is_written_elsewhere(def) { Vec::new() } else { self.code_in(def) };
        reachable(roots, below).into_iter().collect()
    }

    /// `code` is the part of the workspace's that is trusted.
    pub(super) fn threads(&self, code: &[DefId]) -> Vec<Thread> {
        let spawners = Vec::from_iter(code.iter().filter_map(|&def| self.spawner(def)));
        self.close(&spawners);
        let started = self.calls_through(spawners, |def| !self.is_written(def));
        let mut threads = Vec::new();
        for def in started {
            match self.defs.key(def) {
                DefKey::Open(_) => threads.extend(self.unseen_thread(def)),
                _ => threads.extend(self.is_written(def).then(|| self.thread(def))),
            }
        }
        threads.extend(Vec::from_iter(threads.iter().filter_map(|thread| self.downcasting(thread))));
        let is_unread = |def: &DefId| match self.defs.key(*def) {
            DefKey::Unseen(..) | DefKey::Initializer(_) => true,
            _ => self.is_written(*def) && !self.is_written_elsewhere(*def),
        };
        threads.extend(code.iter().copied().filter(is_unread).filter_map(|def| self.unseen_thread(def)));
        let items = self.items();
        let crates = items.workspace().crates().filter(|&krate| items.workspace().is_member(krate));
        let holes = crates.flat_map(|krate| items.holes(items.root(krate)));
        let hole = holes.into_iter().find(|hole| !matches!(hole.kind, HoleKind::Derive(_)));
        threads.extend(hole.map(|hole| Thread { code: Err(Name::new(&hole.reason)), held: None, statics: None }));
        threads
    }

    fn is_written(&self, def: DefId) -> bool {
        match self.defs.key(def) {
            DefKey::Closure(id, _) => !id.body.is_model,
            key => matches!(key, DefKey::Function(_)),
        }
    }

    fn is_written_elsewhere(&self, def: DefId) -> bool {
        self.is_written(def) && self.defs.info(def).owner != Some(Owner::Workspace)
    }

    /// What a definition calls or makes a value of.
    fn code_in(&self, def: DefId) -> Vec<DefId> {
        let notes = self.notes(def);
        notes.callees.iter().copied().chain(notes.mentions.iter().filter_map(Mention::code)).collect()
    }

    /// A definition that calls all that a call of this one may run on another thread. Of a dependency, only the
    /// signature is asked: it may keep what is `Send` or `Sync`, and any trait object.
    fn spawner(&self, def: DefId) -> Option<DefId> {
        let key @ (DefKey::Library(function, _) | DefKey::Function(function)) = self.defs.key(def) else { return None };
        if self.facts.is_own(function.item) {
            return None;
        }
        let is_object = |ty: &Ty| mentions_any(*ty, |it| matches!(it.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..)));
        let may_keep = || {
            let bounds = self.types.bounds_at(function.item, function.args).into_iter();
            bounds.flat_map(|it| self.types.supertraits(it)).any(|it| self.items().is_std(it.item, &["Send", "Sync"]))
                || self.types.signature(function.item).params.iter().any(is_object)
        };
        let is_library = matches!(key, DefKey::Library(..));
        let spawns = is_library && self.has_step(def, |step| matches!(step, CompKind::Spawn(_)))
            || !self.facts.is_catalogued(function.item) && may_keep();
        spawns.then(|| if is_library { def } else { self.defs.library_function(function) })
    }

    pub fn has_step(&self, def: DefId, mut is_wanted: impl FnMut(&CompKind) -> bool) -> bool {
        let mut found = false;
        Node::Expr(&self.definition(def).body).walk(&mut |node, _| {
            found = found || matches!(node, Node::Comp(comp) if is_wanted(&comp.kind));
        });
        found
    }

    /// Why some of a definition's own steps may do anything at all.
    fn unseen_in(&self, def: DefId) -> Option<Name> {
        let mut reason = None;
        self.has_step(def, |step| {
            reason = if let CompKind::Unknown(it, _) = step { it.may_be_named.then_some(it.reason) } else { None };
            reason.is_some()
        });
        reason
    }

    fn thread(&self, start: DefId) -> Thread {
        let reached = self.close(&[start]);
        let dispatchers = reached.iter().filter(|&&def| self.defs.info(def).kind == DefKind::Dispatcher);
        // A library's adapter behind a trait object may hold the closures that it calls.
        let chosen = self.calls_through(dispatchers.copied().collect(), |def| !self.is_written(def));
        let chosen = chosen.into_iter().filter(|&def| self.is_written(def));
        let held = [start].into_iter().chain(chosen).flat_map(|def| self.defs.parameters(def)).map(|param| param.ty);
        let mut statics = Some(Vec::new());
        for &def in reached.iter().filter(|&&def| !self.is_written_elsewhere(def)) {
            let named = |it: &Mention| if let Mentioned::Static(item) = it.what { Some(item) } else { None };
            statics.take_if(|_| self.unseen_in(def).is_some());
            statics.iter_mut().for_each(|all| all.extend(self.notes(def).mentions.iter().filter_map(named)));
        }
        Thread { code: Ok(start), held: Some(IndexSet::<Ty>::from_iter(held).into_iter().collect()), statics }
    }

    /// What a thread does with the values that it can get out of a `dyn Any` is not followed.
    fn downcasting(&self, thread: &Thread) -> Option<Thread> {
        let is_any =
            |object: &Ty| matches!(object.kind(), TyKind::Dyn(Some(of)) if self.items().is_std(of.item, &["Any"]));
        let objects = thread.held.as_ref()?.iter().flat_map(|&ty| self.objects_in(ty)).filter(is_any);
        let held = Vec::from_iter(objects.flat_map(|object| self.candidates.coerced_to(object)).map(|it| it.ty));
        let code = Err(Name::new("it may get the cell out of a `dyn Any`"));
        (!held.is_empty()).then_some(Thread { code, held: Some(held), statics: Some(Vec::new()) })
    }

    /// The trait objects in a value of this type, also among what a closure has captured.
    fn objects_in(&self, ty: Ty) -> Vec<Ty> {
        let mut objects = Vec::new();
        search(ty, |part, next| {
            objects.extend(matches!(part.kind(), TyKind::Dyn(_)).then_some(part));
            self.contents().parts(part, next);
            false
        });
        objects
    }

    /// Code that is not seen can give a thread any static, and any value of the body that it stands in.
    fn unseen_thread(&self, def: DefId) -> Option<Thread> {
        let (reason, key) = (self.unseen_in(def)?, self.defs.key(def));
        let mut held = IndexSet::<Ty>::from_iter(self.defs.parameters(def).iter().map(|param| param.ty));
        if let DefKey::Function(_) | DefKey::Closure(..) = key
            && let Some(body) = key.item().and_then(|item| self.types.body(item))
        {
            let args = if let DefKey::Closure(_, args) = key { args } else { key.function()?.args };
            held.extend(body.exprs.iter().map(|it| it.ty).chain(body.locals.iter().map(|it| it.ty)));
            held = held.into_iter().map(|ty| self.types.instantiate(ty, args)).collect();
        }
        Some(Thread { code: Err(reason), held: Some(held.into_iter().collect()), statics: None })
    }
}
