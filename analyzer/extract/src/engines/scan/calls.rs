//! Goes through the calls of a body: those of the engine, and those of the host's wrappers around it.
//!
//! ```ignore
//! fn offer(engine: &mut Engine, name: &str, hook: Hook) { engine.register_fn(name, hook); }
//! offer(&mut engine, "read", read);   // the registration is found here
//! ```

use super::{Event, GrantCall, Search, UseScanner, attributes, code_in};
use crate::engines::values::{At, FrameId, Traced, ValueKind};
use crate::engines::{CallRole, CodeId, HostFn, Registration};
use crate::query::{ItemsExt, TypesExt, is_open, mentions_any};
use indexmap::IndexSet;
use std::mem::{discriminant, take};
use std::rc::Rc;
use sysm_calculus::Literal::{self, Int};
use sysm_calculus::ensure_sufficient_stack;
use sysm_policy::Expected;
use sysm_semantics::names::{ItemId, ItemKind, TypeHead};
use sysm_semantics::types::tree::{Callee, ExprKind, FnRef};
use sysm_semantics::types::{Ty, TyKind, Tys};

impl UseScanner<'_> {
    pub(super) fn scan_frame(&mut self, search: &mut Search, frame: FrameId) {
        let index = Rc::clone(&self.tracer[frame].index);
        let body = &index.body;
        let is_root = self.tracer[frame].caller.is_none();
        let is_own = is_root && self.tracer.items.in_workspace(search.root);
        for &(expr, closure) in &index.notable {
            if self.settled.get(&body.id.item).is_some_and(|settled| settled.contains(&expr)) {
                continue;
            }
            let was_wrapper = is_root && take(&mut search.summary.is_wrapper);
            search.met_recursion &= !is_root;
            let at = At { frame, expr };
            let mut named = Vec::new();
            match &body[expr].kind {
                ExprKind::Call { callee, args, .. } => {
                    if let Callee::Unknown { reason } = callee
                        && self.may_go_to_missing(body.id.item, args.iter().map(|&it| body[it].ty))
                    {
                        self.lose_track(search, at, &format!("this may register a function: {reason}"));
                    }
                    let targets = match callee {
                        Callee::Fn(function) => self.targets(frame, *function),
                        Callee::Guess { candidates, .. } => candidates.clone(),
                        _ => Vec::new(),
                    };
                    named.extend(targets.iter().map(|target| CodeId::Item(target.item)));
                    self.call(search, at, &targets);
                }
                ExprKind::Fn(function) => {
                    named.extend(self.targets(frame, *function).iter().map(|it| CodeId::Item(it.item)))
                }
                ExprKind::Const(FnRef { item, .. }) | ExprKind::Static(item) => named.push(CodeId::Item(*item)),
                ExprKind::Closure(inner) => named.push(CodeId::Closure(*inner)),
                ExprKind::Unknown { reason, .. } => {
                    let loc = if expr == body.value { self.tracer.items[body.id.item].loc } else { body[expr].loc };
                    if attributes::may_register(self.tracer.items, self.tracer.engine, loc.site) {
                        self.lose_track(search, at, &format!("this may register a function: {reason}"));
                    }
                }
                _ => {}
            }
            if is_root && !search.summary.is_wrapper && !search.met_recursion && !is_generic_call(&body[expr].kind) {
                search.settled.insert(expr);
            }
            search.summary.is_wrapper |= was_wrapper;
            if is_own {
                named.retain(|code| self.tracer.items.in_workspace(code.item()));
                self.edges.entry(code_in(body.id, closure)).or_default().extend(named);
            }
        }
    }

    /// Whether an unknown call in `caller` may give something of the engine's to a dependency that could not be had.
    fn may_go_to_missing(&self, caller: ItemId, mut arguments: impl Iterator<Item = Ty>) -> bool {
        let (items, engine) = (self.tracer.items, self.tracer.engine);
        let is_engines =
            |part: Ty| matches!(part.kind(), TyKind::Adt(it, _) if engine.crates.contains(&items[it].krate));
        !items.workspace().krate(items[caller].krate).package.lacks.is_empty()
            && arguments.any(|ty| mentions_any(ty, is_engines))
    }

    pub(super) fn lose_track(&mut self, search: &mut Search, at: At, reason: &str) {
        let event = Event::Registered(self.site(at, &[]), HostFn::Unseen(reason.into()), Registration::default());
        self.record(search, event, false);
    }

    /// The functions that a call may run. Through one of the host's own traits, any implementation.
    fn targets(&mut self, frame: FrameId, function: FnRef) -> Vec<FnRef> {
        let (items, types) = (self.tracer.items, self.tracer.types);
        let is_not_std = |part: Ty| match part.kind() {
            TyKind::Adt(item, _) => !items[item].krate.is_std(),
            _ => is_open(part) && !part.is_unknown(),
        };
        let (is_std, owner) = (|&ty: &Ty| !mentions_any(ty, is_not_std), types.trait_of(function.item));
        // Most calls are std's own, and need no trait solving.
        if items[function.item].krate.is_std() && (owner.is_none() || function.args.iter().all(is_std)) {
            return Vec::new();
        }
        match (self.tracer.function(frame, function), owner) {
            ((_, Some(runs)), _) => vec![runs],
            ((named, None), Some(owner)) if self.tracer.items.in_workspace(owner) => {
                items.overrides(named.item).into_iter().map(|item| types.generic(item)).chain([named]).collect()
            }
            _ => Vec::new(),
        }
    }

    fn call(&mut self, search: &mut Search, at: At, targets: &[FnRef]) {
        let callee = self.tracer.callee(at).map(|(named, runs)| (named, runs.unwrap_or(named)));
        for meaning in self.tracer.meanings(at) {
            match (meaning, callee) {
                (CallRole::Register { .. }, _) => self.register(search, at, meaning),
                (CallRole::Name { name, value }, _) => self.name(search, at, *name, *value),
                (CallRole::Invoke, Some(_)) => {
                    self.hand_over(search, at);
                    self.record(search, Event::Invoked(self.site(at, &[])), false);
                }
                (CallRole::Symbol, Some((named, _))) => {
                    let looked_up = named.args.at(self.tracer.types.generics(named.item).parent_count);
                    self.record(search, Event::LookedUp(looked_up), looked_up.has_param());
                }
                (CallRole::Grant { .. }, _) => self.grant(search, at, callee.map(|(_, runs)| runs.item), meaning),
                (CallRole::Invoke | CallRole::Symbol, None) => {}
            }
        }
        if let Some((named, _)) = callee
            && self.tracer.engine.crates.contains(&self.tracer.items[named.item].krate)
        {
            self.name_pairs(search, at);
            self.objects(search, at, named.args);
        }
        targets.iter().for_each(|target| self.follow(search, at, *target));
    }

    /// Looks into a wrapper with this call's arguments, and into a dependency that uses the engine.
    fn follow(&mut self, search: &mut Search, at: At, target: FnRef) {
        if !self.tracer.follows(target.item) || self.tracer.is_running(target.item, at.frame) {
            return;
        }
        let Some(summary) = self.summary(target.item) else { return search.met_recursion = true };
        let is_foreign = summary.uses_engine && !self.tracer.is_written(target.item);
        if !(summary.is_wrapper || is_foreign && self.is_first_visit(search, at, target.item)) {
            return;
        }
        search.frames_left = search.frames_left.saturating_sub(1);
        match self.tracer.enter(at, target).filter(|_| search.frames_left > 0) {
            Some(frame) => {
                self.called.insert(target.item);
                search.summary.uses_engine |= summary.uses_engine;
                ensure_sufficient_stack(|| self.scan_frame(search, frame));
            }
            None => self.lose_track(search, at, "the wrappers around this registration are too many to follow"),
        }
    }

    fn is_first_visit(&self, search: &mut Search, at: At, function: ItemId) -> bool {
        let site = self.tracer.site(at, &[]);
        let is_written = self.tracer.is_written(self.tracer[site.frame].function.item);
        search.followed.insert((is_written.then_some(site), function))
    }

    /// Notes the types that a call gives to the engine.
    fn objects(&mut self, search: &mut Search, at: At, type_arguments: Tys) {
        let (items, engine) = (self.tracer.items, self.tracer.engine);
        if engine.objects.is_empty() && engine.packages.is_empty() {
            return;
        }
        let mut given = IndexSet::new();
        for ty in type_arguments.iter() {
            ty.walk(&mut |part| {
                match part.kind() {
                    TyKind::Adt(item, _) => given.extend([item]),
                    TyKind::Param(_) => search.summary.is_wrapper = true,
                    // What a closure captures, or its function's type arguments, are not given.
                    TyKind::Closure(..) | TyKind::FnDef(..) => return false,
                    _ => {}
                }
                true
            });
        }
        given.retain(|&item| !items[item].krate.is_std() && !engine.crates.contains(&items[item].krate));
        for adt in given {
            let site = self.site(at, &[]);
            if self.tracer.items.in_workspace(adt) {
                self.record(search, Event::Reached(site, adt), false);
                continue;
            }
            let krate = items[adt].krate;
            for &of_trait in engine.objects.iter().chain(&engine.packages) {
                for implementation in items.impls().of_trait(krate, of_trait, TypeHead::Item(adt)) {
                    if engine.packages.contains(&of_trait) {
                        self.record(search, Event::Packaged(site, krate), false);
                    }
                    self.follow_methods(search, at, implementation, engine.objects.contains(&of_trait));
                }
            }
        }
    }

    /// Takes the registrations in a dependency's impl as made by the call at `at`.
    fn follow_methods(&mut self, search: &mut Search, at: At, implementation: ItemId, are_handed: bool) {
        let (items, types) = (self.tracer.items, self.tracer.types);
        for item in items.methods(implementation) {
            let before = self.events.len();
            if self.is_first_visit(search, at, item)
                && let Some(frame) = self.tracer.enter_unbound(at, types.generic(item))
            {
                self.scan_frame(search, frame);
            }
            for (event, _) in &mut self.events[before..] {
                if let Event::Registered(.., registration) = event {
                    registration.is_handed |= are_handed;
                }
            }
        }
    }

    /// `function` is missing where the callee was guessed.
    fn grant(&mut self, search: &mut Search, at: At, function: Option<ItemId>, meaning: &CallRole) {
        let &CallRole::Grant { rule, ref conditions, only_enables } = meaning else { return };
        let (mut is_certain, mut is_open, mut suppliers) = (function.is_some(), false, Vec::new());
        for (position, expected) in conditions {
            let values =
                self.tracer.argument(at, *position).map(|argument| self.tracer.values(argument)).unwrap_or_default();
            let verdicts: Vec<Option<bool>> = values.iter().map(|value| self.is(at, value, expected)).collect();
            if !verdicts.is_empty() && verdicts.iter().all(|verdict| *verdict == Some(false)) {
                return;
            }
            is_certain &= verdicts.contains(&Some(true));
            is_open |= values.iter().any(|value| value.kind == ValueKind::Given);
            suppliers.extend(values.iter().map(|value| value.at.frame));
        }
        let has_rule =
            |it: &CallRole| matches!(it, CallRole::Grant { rule: own, only_enables: false, .. } if *own == rule);
        if let Some(function) = function.or_else(|| self.tracer.engine.functions(has_rule).next()) {
            let call = GrantCall { site: self.site(at, &suppliers), function, rule, is_certain, only_enables };
            self.record(search, Event::Granted(call), is_open);
        }
    }

    /// Whether a value is the expected constant, or a set of flags that includes it; nothing if that is not known.
    fn is(&mut self, at: At, value: &Traced, expected: &Expected) -> Option<bool> {
        // A cast is not followed, so a literal of another kind may still be the wanted one.
        let equals =
            |found: Literal, wanted| (discriminant(&found) == discriminant(&wanted)).then_some(found == wanted);
        match (value.kind, expected) {
            (_, Expected::Any) => Some(true),
            (ValueKind::Literal(found), Expected::Literal(wanted)) => equals(found, *wanted),
            (ValueKind::Constant(item), Expected::Variant { item: wanted, .. } | Expected::Const(wanted))
                if item == *wanted =>
            {
                Some(true)
            }
            (ValueKind::Constant(item), Expected::Variant { .. }) => {
                (self.tracer.items[item].kind == ItemKind::Variant).then_some(false)
            }
            (kind, Expected::Const(wanted)) => {
                let is_flags = !matches!(self.tracer.types.type_of(*wanted).kind(), TyKind::Prim(_));
                match (kind, self.tracer.constant(at, *wanted).first()?.kind) {
                    (ValueKind::Literal(Int(found)), ValueKind::Literal(Int(wanted))) if is_flags => {
                        Some(found & wanted != 0)
                    }
                    (ValueKind::Literal(found), ValueKind::Literal(wanted)) => equals(found, wanted),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

/// Whether what a call runs may depend on the type arguments of the function that makes it.
fn is_generic_call(call: &ExprKind) -> bool {
    matches!(call, ExprKind::Call { callee: Callee::Fn(function), .. } if function.args.iter().any(|ty| ty.has_param()))
}
