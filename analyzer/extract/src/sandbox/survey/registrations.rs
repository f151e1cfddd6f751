//! Pairs the functions that a call registers with the names that the guest knows them by.

use super::{Event, Face, Registration, Search, Survey, Unit};
use crate::sandbox::Role;
use crate::sandbox::flow::{At, Atom, FrameId, MAX_FRAMES, Value};
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::tree::{ExprId, ExprKind, FnRef, LocalId};
use sysm_semantics::types::{Resolved, Ty, TyKind};

/// What a registration is made of, besides its function.
#[derive(Clone, Copy)]
struct Naming<'v> {
    names: &'v [Value],
    is_handed: bool,
    /// How many wrapped values have been opened on the way here.
    depth: usize,
}

impl Survey<'_> {
    pub(super) fn register(
        &mut self,
        search: &mut Search,
        call: At,
        name: Option<usize>,
        function: usize,
        is_hook: bool,
    ) {
        let names = name.and_then(|name| self.flow.argument(call, name)).map(|it| self.flow.values(it));
        let naming = Naming { names: names.as_deref().unwrap_or_default(), is_handed: is_hook, depth: 0 };
        self.register_as(search, call, function, naming);
    }

    /// A call that names a value does something only if the value is a wrapped function.
    pub(super) fn name(&mut self, search: &mut Search, call: At, name: usize, value: usize) {
        let (Some(name), Some(value)) = (self.flow.argument(call, name), self.flow.argument(call, value)) else {
            return;
        };
        if self.may_be_wrapped(self.flow.ty(value)) {
            let (names, values) = (self.flow.values(name), self.flow.values(value));
            self.name_all(search, &values, Naming { names: &names, is_handed: false, depth: 0 });
        }
    }

    /// Names the wrapped functions in a list of `(name, function)` that is given to the engine.
    pub(super) fn name_pairs(&mut self, search: &mut Search, call: At) {
        for argument in (0..).map_while(|position| self.flow.argument(call, position)).collect::<Vec<_>>() {
            let element = match self.flow.ty(argument).peel_refs().kind() {
                TyKind::Array(element, _) | TyKind::Slice(element) => element,
                TyKind::Adt(item, args) if self.flow.items[item].krate.is_std() && !args.is_empty() => args[0],
                _ => continue,
            };
            if matches!(element.kind(), TyKind::Tuple(pair) if pair.len() == 2 && self.may_be_wrapped(pair[1])) {
                let [names, values] = [0, 1].map(|field| self.flow.field_values(argument, Name::index(field)));
                self.name_all(search, &values, Naming { names: &names, is_handed: false, depth: 0 });
            }
        }
    }

    /// The wrapped functions among the arguments of a call of the guest are handed to it.
    pub(super) fn hand_over(&mut self, search: &mut Search, call: At) {
        for argument in (1..).map_while(|position| self.flow.argument(call, position)).collect::<Vec<_>>() {
            // An import is passed to `Instance::new`, but it is registered there and not handed over.
            let is_import =
                self.flow.callee(call).is_some_and(|(named, _)| !self.flow.types.signature(named.item).has_self);
            if !is_import && self.may_be_wrapped(self.flow.ty(argument)) {
                let mut values = self.flow.values(argument);
                values.retain(|value| value.atom == Atom::Wrapped);
                self.name_all(search, &values, Naming { names: &[], is_handed: true, depth: 0 });
            }
        }
    }

    fn may_be_wrapped(&self, ty: Ty) -> bool {
        let mut may = false;
        ty.walk(&mut |part| {
            may |= match part.kind() {
                TyKind::Adt(item, _) => !self.flow.items[item].krate.is_std(),
                TyKind::Param(_) | TyKind::Dyn(_) | TyKind::Opaque(..) | TyKind::Unknown => true,
                _ => false,
            };
            !may
        });
        may
    }

    fn name_all(&mut self, search: &mut Search, values: &[Value], naming: Naming) {
        for value in values {
            search.summary.is_wrapper |= value.atom == Atom::Given;
            if value.atom == Atom::Wrapped {
                self.name_wrapped(search, value, naming);
            }
        }
    }

    fn name_wrapped(&mut self, search: &mut Search, wrapped: &Value, naming: Naming) {
        let names: Vec<Value> = naming.names.iter().filter(|name| name.goes_with(wrapped)).cloned().collect();
        for role in self.flow.roles(wrapped.at) {
            if let (Role::Register { function, .. }, true) = (role, naming.depth < MAX_FRAMES) {
                let names: Vec<Value> = names.iter().map(|name| name.given(wrapped)).collect();
                self.register_as(
                    search,
                    wrapped.at,
                    *function,
                    Naming { names: &names, depth: naming.depth + 1, ..naming },
                );
            }
        }
    }

    fn register_as(&mut self, search: &mut Search, call: At, function: usize, naming: Naming) {
        let Some(argument) = self.flow.argument(call, function) else { return };
        let declared = self.callable_in(self.flow.ty(argument));
        let mut values = self.flow.values(argument);
        // A function's or closure's own type says which it is. Its trail says only who supplied it.
        if is_code(declared) {
            let own = values.into_iter().find(|value| value.atom == Atom::Code(declared));
            values = vec![own.unwrap_or_else(|| Value::new(Atom::Code(declared), argument))];
        }
        // Where the callee was guessed, only a function is reason enough to believe in a registration.
        let is_guess = self.flow.callee(call).is_none();
        for value in &values {
            let names: Vec<Value> = naming.names.iter().filter(|name| name.goes_with(value)).cloned().collect();
            let naming = Naming { names: &names, ..naming };
            match (value.atom, declared.kind()) {
                (Atom::Wrapped, _) => self.name_wrapped(search, value, naming),
                (Atom::Code(ty), _) => self.register_code(search, call, ty, value.at, naming),
                (Atom::Given, kind)
                    if matches!(kind, TyKind::Param(_)) || self.callable_in(self.flow.ty(value.at)) == declared =>
                {
                    self.record(search, Event::Delegated(self.site(call, &[])), true);
                }
                (_, TyKind::Unknown | TyKind::Adt(..) | TyKind::Prim(_) | TyKind::Tuple(_)) if is_guess => {}
                (_, TyKind::Unknown) => {
                    self.lose_track(search, call, "the function that is registered here is not known")
                }
                (_, kind) => {
                    let is_open = value.atom == Atom::Given || matches!(kind, TyKind::Param(_));
                    let event = self.registered(call, call.frame, Face::Dynamic(declared), declared, naming);
                    self.record(search, event, is_open);
                }
            }
        }
    }

    fn register_code(&mut self, search: &mut Search, call: At, ty: Ty, written: At, naming: Naming) {
        // A name that comes from the caller is added when the caller is searched.
        search.summary.is_wrapper |= naming.names.iter().any(|name| name.atom == Atom::Given);
        for (face, supplier, is_open) in self.faces(ty, written, naming, 0) {
            let event = self.registered(call, supplier, face, ty, naming);
            self.record(search, event, is_open);
        }
    }

    fn registered(&self, call: At, supplier: FrameId, face: Face, callable: Ty, naming: Naming) -> Event {
        let items = self.flow.items;
        let spelt = |name: &Value| match (name.atom, &self.flow.engine.rule.variant_prefix) {
            (Atom::Text(text), _) => Some(text.to_string()),
            (Atom::Constant(item), Some(prefix)) if items[item].kind == ItemKind::Variant => {
                Some(format!("{prefix}{}", items[item].name.as_str().to_lowercase()))
            }
            _ => None,
        };
        let names = naming.names.iter().filter_map(spelt).collect();
        let (site, function) = (self.site(call, &[supplier]), self.flow[supplier].function.item);
        let supplier = (!self.flow.is_member(function)).then_some(items[function].krate);
        let is_own =
            |name: &Value| spelt(name).is_some() && self.flow.is_member(self.flow[name.at.frame].function.item);
        let (is_handed, is_named_here) = (naming.is_handed, naming.names.iter().any(is_own));
        let registration = Registration { names, callables: [callable].into(), is_handed, supplier, is_named_here };
        Event::Registered(site, face, registration)
    }

    /// What the user would say is registered, the frame that supplies it, and whether the callers may know better.
    /// A wrapper's closure around a function that it was given stands for that function.
    fn faces(&mut self, ty: Ty, written: At, naming: Naming, depth: usize) -> Vec<(Face, FrameId, bool)> {
        let own = match ty.kind() {
            TyKind::Closure(closure, ..) => Unit::Closure(closure),
            TyKind::FnDef(item, args) => match self.flow.types.resolve(FnRef { item, args }) {
                Resolved::Item(runs) => Unit::Item(runs.item),
                _ => return vec![(Face::Code(Unit::Item(item)), written.frame, ty.has_param())],
            },
            _ => return vec![(Face::Dynamic(ty), written.frame, false)],
        };
        let is_named_here =
            |name: &Value| name.atom != Atom::Given && self.flow.chain(name.at.frame).any(|it| it == written.frame);
        let wrapped = match depth < MAX_FRAMES && !naming.names.iter().any(is_named_here) {
            true => self.wrapped_by(written),
            false => Vec::new(),
        };
        let mut faces = Vec::new();
        for value in wrapped {
            match value.atom {
                Atom::Code(inner) if value.at.frame != written.frame => {
                    faces.extend(self.faces(inner, value.at, naming, depth + 1));
                }
                atom => faces.push((Face::Code(own), written.frame, atom == Atom::Given)),
            }
        }
        if faces.is_empty() {
            faces.push((Face::Code(own), written.frame, false));
        }
        faces
    }

    /// The values of the one function that a closure captures, if no other closure beside it does.
    fn wrapped_by(&mut self, closure: At) -> Vec<Value> {
        let outline = Rc::clone(&self.flow[closure.frame].outline);
        let body = &outline.body;
        let ExprKind::Closure(id) = body[closure.expr].kind else { return Vec::new() };
        let is_callable = |local: LocalId| {
            self.flow.types.callable(self.callable_in(self.flow.instantiate(closure.frame, body[local].ty))).is_some()
        };
        let is_generic = |local: LocalId| matches!(self.callable_in(body[local].ty).kind(), TyKind::Param(_));
        let captures = body.closures[id.index as usize].captures.iter().copied();
        let mut callables: Vec<_> = captures.clone().filter(|&local| is_callable(local)).collect();
        if callables.is_empty() {
            callables = captures
                .filter(|&local| is_generic(local) && self.flow.instantiate(closure.frame, body[local].ty).has_param())
                .collect();
        }
        let within = outline.notable.iter().find(|it| it.0 == closure.expr).map(|it| it.1);
        let shares = |local: LocalId, expr: ExprId| matches!(body[expr].kind, ExprKind::Closure(other) if body.closures[other.index as usize].captures.contains(&local));
        match callables[..] {
            [local] if outline.notable.iter().filter(|it| Some(it.1) == within && shares(local, it.0)).count() == 1 => {
                self.flow.local_values(closure, local)
            }
            _ => Vec::new(),
        }
    }

    /// What is behind references and std's pointers and options.
    fn callable_in(&self, ty: Ty) -> Ty {
        match ty.kind() {
            TyKind::Ref(_, inner) | TyKind::Ptr(_, inner) => self.callable_in(inner),
            TyKind::Adt(item, args) if self.flow.items[item].krate.is_std() && !args.is_empty() => {
                self.callable_in(args[0])
            }
            _ => ty,
        }
    }
}

fn is_code(ty: Ty) -> bool {
    matches!(ty.kind(), TyKind::FnDef(..) | TyKind::Closure(..))
}
