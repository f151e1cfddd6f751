//! Follows a call from untrusted source through libraries and implicit calls, down to the actions that it leads to.
//!
//! ```ignore
//! let file = host::TempFile::default();  // in untrusted source
//! drop(file);                            // leads to the host's `Drop`, and to `fs.write`
//! ```

use super::Confine;
use crate::query::ItemsExt;
use indexmap::IndexMap;
use std::rc::Rc;
use sysm_calculus::frontend::{DefKind, Mentioned, Usage};
use sysm_calculus::primitive::{HOLDS, RELEASES};
use sysm_calculus::walk::Node;
use sysm_calculus::{Action, CompKind, DefId, Name, PANIC_MESSAGE, Span};
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::TyKind;

/// Something that untrusted code may not do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Effect {
    Act(Action),
    /// Of a function that an invariant names.
    Call(ItemId),
    Unseen(Name),
}

/// A shortest way from a definition to an effect.
#[derive(Clone, Debug)]
pub(super) struct CallChain {
    pub effect: Effect,
    /// Each definition on the way, with the place in it of the next step.
    pub calls: Vec<(DefId, Span)>,
    /// The first unlisted function of the host on the way.
    pub through: Option<ItemId>,
}

/// A definition, and the untrusted body whose values are all that it is given, if there is one.
pub(super) type Use = (DefId, Option<ItemId>);

/// How a definition was reached.
#[derive(Clone, Copy)]
struct Visit {
    caller: Option<usize>,
    through: Option<ItemId>,
}

impl Confine<'_, '_> {
    /// The forbidden things that a definition's own term does.
    pub(super) fn effects(&self, def: DefId) -> Vec<(Effect, Span)> {
        let mut effects = Vec::new();
        let items = self.program.items();
        let is_named = |path: Name, is_write: bool| {
            self.named.uses.iter().any(|it| it.1 == is_write && items.patterns().named_path(it.0) == path.as_str())
        };
        Node::Expr(&self.program.definition(def).body).walk(&mut |node, _| {
            let Node::Comp(comp) = node else { return };
            let effect = match &comp.kind {
                CompKind::Act { action, .. } => match *action {
                    Action::Builtin(builtin) if !self.forbidden.contains(builtin) => return,
                    Action::Named(name) if [PANIC_MESSAGE, HOLDS, RELEASES].contains(&name.as_str()) => return,
                    Action::Read(path) if !is_named(path, false) => return,
                    Action::Write(path) if !is_named(path, true) => return,
                    _ => Effect::Act(*action),
                },
                CompKind::Unknown(blind, _) if blind.may_be_named || blind.may.meets(self.forbidden) => {
                    Effect::Unseen(blind.reason)
                }
                _ => return,
            };
            effects.push((effect, comp.span));
        });
        effects
    }

    /// One path for each effect that using `start` at `span` leads to. Trusted closures met on the way are handed over.
    pub(super) fn paths_from(&mut self, user: DefId, start: DefId, span: Span) -> Rc<[CallChain]> {
        let program = self.program;
        let body = program.defs.info(user).item;
        let start = body.map_or(start, |body| program.narrowed_to(body, start));
        let given_by = body.filter(|_| program.uses_only_given(start));
        if let Some(known) = self.paths.get(&(start, given_by)) {
            return Rc::clone(known);
        }
        let mut visits = IndexMap::from([((start, given_by), Visit { caller: None, through: None })]);
        let mut paths: IndexMap<(Option<Effect>, Option<ItemId>), CallChain> = IndexMap::new();
        for next in 0.. {
            let Some((&(def, given_by), &Visit { caller, through })) = visits.get_index(next) else { break };
            let caller = caller.and_then(|at| visits.get_index(at)).map(|(caller, _)| caller.0);
            if self.stops_at(def, caller, through.is_some(), span) {
                continue;
            }
            let info = program.defs.info(def);
            let is_hosts = |&item: &ItemId| {
                matches!(info.kind, DefKind::Function | DefKind::Closure)
                    && self.is_trusted(item)
                    && !program.items()[item].is_derived
            };
            let through = through.or(info.item.filter(is_hosts));
            let named = info.callee_items().find(|it| self.named.calls.contains(it));
            let call = named.map(|function| (Effect::Call(function), Span::NOWHERE));
            for (effect, at) in call.into_iter().chain(self.effects(def)) {
                // One finding is enough for all that one function of the host does, and for all that cannot be seen.
                let kind =
                    Some(effect.clone()).filter(|effect| through.is_none() && !matches!(effect, Effect::Unseen(_)));
                let path = || CallChain { effect, calls: self.chain(&visits, next, at), through };
                paths.entry((kind, through)).or_insert_with(path);
            }
            for &callee in program.callees(def).iter() {
                let callee = given_by.map_or(callee, |body| program.narrowed_to(body, callee));
                let given_by = given_by.filter(|_| program.uses_only_given(callee));
                visits.entry((callee, given_by)).or_insert(Visit { caller: Some(next), through });
            }
        }
        // An action that is known says more than code that cannot be seen.
        if paths.keys().any(|(effect, _)| effect.is_some()) {
            paths.shift_remove(&(None, None));
        }
        Rc::clone(self.paths.entry((start, given_by)).or_insert(paths.into_values().collect()))
    }

    /// Whether what a definition does is judged elsewhere: as untrusted source, or as an interface function.
    fn stops_at(&mut self, def: DefId, caller: Option<DefId>, is_in_host: bool, span: Span) -> bool {
        let (program, info) = (self.program, self.program.defs.info(def));
        if self.untrusted.is_written(program, def) {
            return true;
        }
        if self.is_listed(def) {
            // A generic function must keep the invariants with the types that untrusted code chooses for it.
            if info.kind == DefKind::Function
                && info.item.is_some_and(|item| self.whitelist.functions.contains_key(&item))
            {
                self.interfaces.add_handed(def, span);
            }
            return true;
        }
        let caller = caller.map(|caller| program.defs.info(caller));
        let is_called_as_value = caller.is_some_and(|it| it.kind == DefKind::Dispatcher && it.item.is_none());
        let is_handed = match info.kind {
            _ if is_in_host => false,
            _ if let Some(closure) = info.closure => {
                let holder = &program.items()[closure.body.item];
                let is_lazy_value = holder.kind != ItemKind::Function && !is_called_as_value;
                self.is_trusted(closure.body.item) && !holder.is_derived && !is_lazy_value
            }
            DefKind::Function => is_called_as_value && info.item.is_some_and(|item| self.is_trusted(item)),
            _ => false,
        };
        match info.kind {
            _ if is_handed => {
                self.interfaces.add_handed(def, span);
                true
            }
            _ if let Some(ty) = info.open_type
                && (ty.is_unknown()
                    || program.candidates.may_be_foreign(ty) && matches!(ty.kind(), TyKind::FnPtr(..))) =>
            {
                false
            }
            // A value that the source that was read does not make is the adversary's own.
            DefKind::Open(Usage::Call | Usage::Await) => true,
            DefKind::Open(Usage::Method(method)) => program.items().in_workspace(method),
            // The instances show what an open type is.
            DefKind::Dispatcher if !is_in_host => program.callees(def).iter().any(|&callee| {
                let callee = program.defs.info(callee);
                matches!(callee.kind, DefKind::Open(Usage::Method(_) | Usage::Drop))
                    && callee.open_type.is_some_and(|ty| matches!(ty.kind(), TyKind::Param(_)))
            }),
            _ => false,
        }
    }

    fn chain(&self, visits: &IndexMap<Use, Visit>, last: usize, effect: Span) -> Vec<(DefId, Span)> {
        let (mut calls, mut at, mut span) = (Vec::new(), Some(last), effect);
        while let Some((&(def, _), visit)) = at.and_then(|at| visits.get_index(at)) {
            calls.push((def, span));
            at = visit.caller;
            let notes = at.and_then(|at| visits.get_index(at)).map(|(caller, _)| self.program.notes(caller.0));
            let mut mentions = notes.iter().flat_map(|notes| &notes.mentions);
            let call = mentions.find(|it| matches!(it.what, Mentioned::Call { callee, .. } if callee == def));
            span = call.map_or(Span::NOWHERE, |call| call.span);
        }
        calls.reverse();
        calls
    }
}
