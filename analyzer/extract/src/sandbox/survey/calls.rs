//! Goes through the calls of a body: those of the engine, and those of the host's wrappers around it.

use super::{Event, Face, Granting, Registration, Search, Survey, Unit, marks, unit_in};
use crate::sandbox::Role;
use crate::sandbox::flow::{At, Atom, FrameId, Value};
use indexmap::IndexSet;
use std::rc::Rc;
use sysm_calculus::Literal;
use sysm_policy::Expected;
use sysm_semantics::names::{ItemId, ItemKind, TypeHead};
use sysm_semantics::types::tree::{Callee, ExprKind, FnRef};
use sysm_semantics::types::{Ty, TyKind, Tys};

impl Survey<'_> {
    pub(super) fn scan(&mut self, search: &mut Search, frame: FrameId) {
        let outline = Rc::clone(&self.flow[frame].outline);
        let body = &outline.body;
        let is_own = self.flow[frame].caller.is_none() && self.flow.is_member(search.root);
        for &(expr, closure) in &outline.notable {
            let at = At { frame, expr };
            let mut named = Vec::new();
            match &body[expr].kind {
                ExprKind::Call { callee, .. } => {
                    let targets = match callee {
                        Callee::Fn(function) => self.targets(frame, *function),
                        Callee::Guess { candidates, .. } => candidates.clone(),
                        _ => Vec::new(),
                    };
                    named.extend(targets.iter().map(|target| Unit::Item(target.item)));
                    self.call(search, at, &targets);
                }
                ExprKind::Fn(function) => {
                    named.extend(self.targets(frame, *function).iter().map(|it| Unit::Item(it.item)))
                }
                ExprKind::Const(FnRef { item, .. }) | ExprKind::Static(item) => named.push(Unit::Item(*item)),
                ExprKind::Closure(inner) => named.push(Unit::Closure(*inner)),
                ExprKind::Unknown { reason, .. } => {
                    let span =
                        if expr == body.value { self.flow.items[body.id.item].loc.site } else { body[expr].loc.site };
                    if marks::may_register(self.flow.items, self.flow.engine, span) {
                        self.lose_track(search, at, &format!("this may register a function: {reason}"));
                    }
                }
                _ => {}
            }
            if is_own {
                named.retain(|unit| self.flow.is_member(unit.item()));
                self.edges.entry(unit_in(body.id, closure)).or_default().extend(named);
            }
        }
    }

    pub(super) fn lose_track(&mut self, search: &mut Search, at: At, reason: &str) {
        let event = Event::Registered(self.site(at, &[]), Face::Unseen(reason.into()), Registration::default());
        self.record(search, event, false);
    }

    /// The functions that a call may run. Through one of the host's own traits, any implementation.
    fn targets(&mut self, frame: FrameId, function: FnRef) -> Vec<FnRef> {
        let (items, types) = (self.flow.items, self.flow.types);
        let is_std = |ty: Ty| {
            let mut is_std = true;
            ty.walk(&mut |part| {
                is_std &= !matches!(part.kind(), TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..))
                    && !matches!(part.kind(), TyKind::Adt(item, _) if !items[item].krate.is_std());
                is_std
            });
            is_std
        };
        let owner = items[function.item].parent.filter(|&parent| items[parent].kind == ItemKind::Trait);
        // Most calls are std's own, and need no trait solving.
        if items[function.item].krate.is_std() && (owner.is_none() || function.args.iter().all(|&ty| is_std(ty))) {
            return Vec::new();
        }
        match (self.flow.function(frame, function), owner) {
            ((_, Some(runs)), _) => vec![runs],
            ((named, None), Some(owner)) if self.flow.is_member(owner) => {
                let members = types.impls_of(owner).into_iter().flat_map(|it| items.children(it).to_vec());
                let members = members.filter(|&it| items[it].name == items[named.item].name && self.flow.is_member(it));
                members.map(|item| FnRef { item, args: types.identity(item) }).chain([named]).collect()
            }
            _ => Vec::new(),
        }
    }

    fn call(&mut self, search: &mut Search, at: At, targets: &[FnRef]) {
        let callee = self.flow.callee(at).map(|(named, runs)| (named, runs.unwrap_or(named)));
        for role in self.flow.roles(at) {
            match (role, callee) {
                (Role::Register { name, function, is_hook }, _) => {
                    self.register(search, at, *name, *function, *is_hook)
                }
                (Role::Name { name, value }, _) => self.name(search, at, *name, *value),
                (Role::Invoke, Some(_)) => {
                    self.hand_over(search, at);
                    self.record(search, Event::Invoked(self.site(at, &[])), false);
                }
                (Role::Symbol, Some((named, _))) => {
                    let looked_up = named.args.at(self.flow.types.generics(named.item).parent_count);
                    self.record(search, Event::LookedUp(looked_up), looked_up.has_param());
                }
                (Role::Grant { rule, conditions } | Role::Enable { rule, conditions }, _) => {
                    let function = callee.map(|(_, runs)| runs.item);
                    self.grant(search, at, function, *rule, conditions, matches!(role, Role::Enable { .. }));
                }
                (Role::Invoke | Role::Symbol, None) => {}
            }
        }
        if let Some((named, _)) = callee
            && self.flow.engine.crates.contains(&self.flow.items[named.item].krate)
        {
            self.name_pairs(search, at);
            self.objects(search, at, named.args);
        }
        targets.iter().for_each(|target| self.follow(search, at, *target));
    }

    /// Looks into a wrapper with this call's arguments, and into a dependency that uses the engine.
    fn follow(&mut self, search: &mut Search, at: At, target: FnRef) {
        if !self.flow.follows(target.item) || self.flow.is_running(target.item, at.frame) {
            return;
        }
        let summary = self.summary(target.item);
        let is_foreign = summary.uses_engine && !self.flow.is_written(target.item);
        if !(summary.is_wrapper || is_foreign && search.followed.insert((self.flow.site(at, &[]), target.item))) {
            return;
        }
        search.frames_left = search.frames_left.saturating_sub(1);
        match self.flow.enter(at, target).filter(|_| search.frames_left > 0) {
            Some(frame) => {
                self.called.insert(target.item);
                sysm_calculus::deeper(|| self.scan(search, frame));
            }
            None => self.lose_track(search, at, "the wrappers around this registration are too many to follow"),
        }
    }

    /// Notes the types that a call gives to the engine.
    fn objects(&mut self, search: &mut Search, at: At, type_arguments: Tys) {
        let (items, engine) = (self.flow.items, self.flow.engine);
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
            if self.flow.is_member(adt) {
                self.record(search, Event::Reached(site, adt), false);
                continue;
            }
            let krate = items[adt].krate;
            for &of_trait in engine.objects.iter().chain(&engine.packages) {
                for implementation in items.trait_impls(krate, of_trait, TypeHead::Item(adt)) {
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
        let (items, types) = (self.flow.items, self.flow.types);
        for &item in items.children(implementation).iter().filter(|&&it| items[it].kind == ItemKind::Function) {
            let before = self.events.len();
            if search.followed.insert((self.flow.site(at, &[]), item))
                && let Some(frame) = self.flow.enter_unbound(at, FnRef { item, args: types.identity(item) })
            {
                self.scan(search, frame);
            }
            for (event, _) in &mut self.events[before..] {
                if let Event::Registered(.., registration) = event {
                    registration.is_handed |= are_handed;
                }
            }
        }
    }

    /// `function` is missing where the callee was guessed.
    fn grant(
        &mut self,
        search: &mut Search,
        at: At,
        function: Option<ItemId>,
        rule: usize,
        conditions: &[(usize, Expected)],
        only_enables: bool,
    ) {
        let (mut is_certain, mut is_open, mut suppliers) = (function.is_some(), false, Vec::new());
        for (position, expected) in conditions {
            let values =
                self.flow.argument(at, *position).map(|argument| self.flow.values(argument)).unwrap_or_default();
            let verdicts: Vec<Option<bool>> = values.iter().map(|value| self.is(at, value, expected)).collect();
            if !verdicts.is_empty() && verdicts.iter().all(|verdict| *verdict == Some(false)) {
                return;
            }
            is_certain &= verdicts.contains(&Some(true));
            is_open |= values.iter().any(|value| value.atom == Atom::Given);
            suppliers.extend(values.iter().map(|value| value.at.frame));
        }
        let has_rule =
            |roles: &Vec<Role>| roles.iter().any(|it| matches!(it, Role::Grant { rule: own, .. } if *own == rule));
        let any = || self.flow.engine.roles.iter().find(|(_, roles)| has_rule(roles)).map(|(function, _)| *function);
        if let Some(function) = function.or_else(any) {
            let granting = Granting { site: self.site(at, &suppliers), function, rule, is_certain, only_enables };
            self.record(search, Event::Granted(granting), is_open);
        }
    }

    /// Whether a value is the expected constant, or a set of flags that includes it; nothing if that is not known.
    fn is(&mut self, at: At, value: &Value, expected: &Expected) -> Option<bool> {
        match (value.atom, expected) {
            (_, Expected::Any) => Some(true),
            (Atom::Number(number), Expected::Literal(Literal::Bool(wanted))) => Some((number != 0) == *wanted),
            (Atom::Number(number), Expected::Literal(Literal::Int(wanted))) => Some(number == i128::from(*wanted)),
            (Atom::Text(text), Expected::Literal(Literal::Text(wanted))) => Some(text == *wanted),
            (Atom::Constant(item), Expected::Variant { item: wanted, .. } | Expected::Const(wanted))
                if item == *wanted =>
            {
                Some(true)
            }
            (Atom::Constant(item), Expected::Variant { .. }) => {
                (self.flow.items[item].kind == ItemKind::Variant).then_some(false)
            }
            (atom, Expected::Const(wanted)) => {
                let is_flags = !matches!(self.flow.types.type_of(*wanted).kind(), TyKind::Prim(_));
                match (atom, self.flow.constant(at, *wanted).first()?.atom) {
                    (Atom::Number(number), Atom::Number(wanted)) if is_flags => Some(number & wanted != 0),
                    (Atom::Number(_), wanted @ Atom::Number(_)) | (Atom::Text(_), wanted @ Atom::Text(_)) => {
                        Some(atom == wanted)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
