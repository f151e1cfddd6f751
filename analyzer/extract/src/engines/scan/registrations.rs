//! Pairs the functions that a call registers with the names that the guest knows them by.
//!
//! ```ignore
//! let function = lua.create_function(read)?;   // registered here
//! lua.globals().set("read", function)?;        // and named here
//! ```

use super::{Event, Search, UseScanner};
use crate::engines::values::{At, FrameId, MAX_FRAMES, Traced, ValueKind};
use crate::engines::{CallRole, CodeId, HostFn, Registration};
use crate::query::{ItemsExt, mentions_any};
use std::rc::Rc;
use sysm_calculus::{Literal, Name};
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::tree::{ExprId, ExprKind, FnRef, LocalId};
use sysm_semantics::types::{Resolved, Ty, TyKind};

/// What a registration is made of, besides its function.
#[derive(Clone, Copy)]
struct Naming<'v> {
    names: &'v [Traced],
    is_handed: bool,
    /// How many wrapped values have been opened on the way here.
    depth: usize,
}

impl UseScanner<'_> {
    pub(super) fn register(&mut self, search: &mut Search, call: At, meaning: &CallRole) {
        let &CallRole::Register { name, function, is_hook } = meaning else { return };
        let names = name.and_then(|name| self.tracer.argument(call, name)).map(|it| self.tracer.values(it));
        let naming = Naming { names: names.as_deref().unwrap_or_default(), is_handed: is_hook, depth: 0 };
        self.register_as(search, call, function, naming);
    }

    /// A call that names a value does something only if the value is a wrapped function.
    pub(super) fn name(&mut self, search: &mut Search, call: At, name: usize, value: usize) {
        let (Some(name), Some(value)) = (self.tracer.argument(call, name), self.tracer.argument(call, value)) else {
            return;
        };
        if self.may_be_wrapped(self.tracer.ty(value)) {
            let (names, values) = (self.tracer.values(name), self.tracer.values(value));
            self.name_all(search, &values, Naming { names: &names, is_handed: false, depth: 0 });
        }
    }

    /// Names the wrapped functions in a list of `(name, function)` that is given to the engine.
    pub(super) fn name_pairs(&mut self, search: &mut Search, call: At) {
        for argument in (0..).map_while(|position| self.tracer.argument(call, position)).collect::<Vec<_>>() {
            let element = match self.tracer.ty(argument).peel_refs().kind() {
                TyKind::Array(element, _) | TyKind::Slice(element) => element,
                TyKind::Adt(item, args) if self.tracer.items[item].krate.is_std() && !args.is_empty() => args[0],
                _ => continue,
            };
            if matches!(element.kind(), TyKind::Tuple(pair) if pair.len() == 2 && self.may_be_wrapped(pair[1])) {
                let [names, values] = [0, 1].map(|field| self.tracer.field_values(argument, Name::index(field)));
                self.name_all(search, &values, Naming { names: &names, is_handed: false, depth: 0 });
            }
        }
    }

    /// The wrapped functions among the arguments of a call of the guest are handed to it.
    pub(super) fn hand_over(&mut self, search: &mut Search, call: At) {
        for argument in (1..).map_while(|position| self.tracer.argument(call, position)).collect::<Vec<_>>() {
            // An import is passed to `Instance::new`, but it is registered there and not handed over.
            let is_import =
                self.tracer.callee(call).is_some_and(|(named, _)| !self.tracer.types.signature(named.item).has_self);
            if !is_import && self.may_be_wrapped(self.tracer.ty(argument)) {
                let mut values = self.tracer.values(argument);
                values.retain(|value| value.kind == ValueKind::Wrapped);
                self.name_all(search, &values, Naming { names: &[], is_handed: true, depth: 0 });
            }
        }
    }

    fn may_be_wrapped(&self, ty: Ty) -> bool {
        mentions_any(ty, |part| match part.kind() {
            TyKind::Adt(item, _) => !self.tracer.items[item].krate.is_std(),
            kind => matches!(kind, TyKind::Param(_) | TyKind::Dyn(_) | TyKind::Opaque(..) | TyKind::Unknown),
        })
    }

    fn name_all(&mut self, search: &mut Search, values: &[Traced], naming: Naming) {
        for value in values {
            search.summary.is_wrapper |= value.kind == ValueKind::Given;
            if value.kind == ValueKind::Wrapped {
                self.name_wrapped(search, value, naming);
            }
        }
    }

    fn name_wrapped(&mut self, search: &mut Search, wrapped: &Traced, naming: Naming) {
        let names: Vec<Traced> = naming.names.iter().filter(|name| name.goes_with(wrapped)).cloned().collect();
        for meaning in self.tracer.meanings(wrapped.at) {
            if let (CallRole::Register { function, .. }, true) = (meaning, naming.depth < MAX_FRAMES) {
                let names: Vec<Traced> = names.iter().map(|name| name.given(wrapped)).collect();
                let naming = Naming { names: &names, depth: naming.depth + 1, ..naming };
                self.register_as(search, wrapped.at, *function, naming);
            }
        }
    }

    fn register_as(&mut self, search: &mut Search, call: At, function: usize, naming: Naming) {
        let Some(argument) = self.tracer.argument(call, function) else { return };
        let declared = self.callable_in(self.tracer.ty(argument));
        let mut values = self.tracer.values(argument);
        // A function's or closure's own type says which it is. Its trail says only who supplied it.
        if matches!(declared.kind(), TyKind::FnDef(..) | TyKind::Closure(..)) {
            let own = values.into_iter().find(|value| value.kind == ValueKind::Code(declared));
            values = vec![own.unwrap_or_else(|| Traced::new(ValueKind::Code(declared), argument))];
        }
        // Where the callee was guessed, only a function is reason enough to believe in a registration.
        let is_guess = self.tracer.callee(call).is_none();
        for value in &values {
            let names: Vec<Traced> = naming.names.iter().filter(|name| name.goes_with(value)).cloned().collect();
            let naming = Naming { names: &names, ..naming };
            match (value.kind, declared.kind()) {
                (ValueKind::Wrapped, _) => self.name_wrapped(search, value, naming),
                (ValueKind::Code(ty), _) => self.register_code(search, call, ty, value.at, naming),
                (ValueKind::Given, kind)
                    if matches!(kind, TyKind::Param(_)) || self.callable_in(self.tracer.ty(value.at)) == declared =>
                {
                    self.record(search, Event::Delegated(self.site(call, &[])), true);
                }
                (_, TyKind::Unknown | TyKind::Adt(..) | TyKind::Prim(_) | TyKind::Tuple(_)) if is_guess => {}
                (_, TyKind::Unknown) => {
                    self.lose_track(search, call, "the function that is registered here is not known")
                }
                (_, kind) => {
                    let is_open = value.kind == ValueKind::Given || matches!(kind, TyKind::Param(_));
                    let event = self.registered(call, call.frame, HostFn::Dynamic(declared), declared, naming);
                    self.record(search, event, is_open);
                }
            }
        }
    }

    fn register_code(&mut self, search: &mut Search, call: At, ty: Ty, written: At, naming: Naming) {
        // A name that comes from the caller is added when the caller is searched.
        search.summary.is_wrapper |= naming.names.iter().any(|name| name.kind == ValueKind::Given);
        for (host_fn, supplier, is_open) in self.host_fns(ty, written, naming, 0) {
            let event = self.registered(call, supplier, host_fn, ty, naming);
            self.record(search, event, is_open);
        }
    }

    fn registered(&self, call: At, supplier: FrameId, host_fn: HostFn, callable: Ty, naming: Naming) -> Event {
        let items = self.tracer.items;
        let spelt = |name: &Traced| match (name.kind, &self.tracer.engine.rule.variant_prefix) {
            (ValueKind::Literal(Literal::Text(text)), _) => Some(text.to_string()),
            (ValueKind::Constant(item), Some(prefix)) if items[item].kind == ItemKind::Variant => {
                Some(format!("{prefix}{}", items[item].name.as_str().to_lowercase()))
            }
            _ => None,
        };
        let names = naming.names.iter().filter_map(spelt).collect();
        let (site, function) = (self.site(call, &[supplier]), self.tracer[supplier].function.item);
        let supplier = (!self.tracer.items.in_workspace(function)).then_some(items[function].krate);
        let is_own = |name: &Traced| {
            spelt(name).is_some() && self.tracer.items.in_workspace(self.tracer[name.at.frame].function.item)
        };
        let (is_handed, is_named_here) = (naming.is_handed, naming.names.iter().any(is_own));
        let registration = Registration { names, callables: [callable].into(), is_handed, supplier, is_named_here };
        Event::Registered(site, host_fn, registration)
    }

    /// What the user would say is registered, the frame that supplies it, and whether the callers may know better.
    /// A wrapper's closure around a function that it was given stands for that function.
    fn host_fns(&mut self, ty: Ty, written: At, naming: Naming, depth: usize) -> Vec<(HostFn, FrameId, bool)> {
        let own = match ty.kind() {
            TyKind::Closure(closure, ..) => CodeId::Closure(closure),
            TyKind::FnDef(item, args) => match self.tracer.types.resolve(FnRef { item, args }) {
                Resolved::Item(runs) => CodeId::Item(runs.item),
                _ => return vec![(HostFn::Code(CodeId::Item(item)), written.frame, ty.has_param())],
            },
            _ => return vec![(HostFn::Dynamic(ty), written.frame, false)],
        };
        let is_named_here = |name: &Traced| {
            name.kind != ValueKind::Given && self.tracer.chain(name.at.frame).any(|it| it == written.frame)
        };
        let wrapped = match depth < MAX_FRAMES && !naming.names.iter().any(is_named_here) {
            true => self.wrapped_by(written),
            false => Vec::new(),
        };
        let mut host_fns = Vec::new();
        for value in wrapped {
            match value.kind {
                ValueKind::Code(inner) if value.at.frame != written.frame => {
                    host_fns.extend(self.host_fns(inner, value.at, naming, depth + 1));
                }
                kind => host_fns.push((HostFn::Code(own), written.frame, kind == ValueKind::Given)),
            }
        }
        if host_fns.is_empty() {
            host_fns.push((HostFn::Code(own), written.frame, false));
        }
        host_fns
    }

    /// The values of the one function that a closure captures, if no other closure beside it does.
    fn wrapped_by(&mut self, closure: At) -> Vec<Traced> {
        let index = Rc::clone(&self.tracer[closure.frame].index);
        let body = &index.body;
        let ExprKind::Closure(id) = body[closure.expr].kind else { return Vec::new() };
        let type_of = |local: LocalId| self.tracer.instantiate(closure.frame, body[local].ty);
        let is_callable = |local: LocalId| self.tracer.types.callable(self.callable_in(type_of(local))).is_some();
        let is_generic = |local: LocalId| matches!(self.callable_in(body[local].ty).kind(), TyKind::Param(_));
        let captures = body.closures[id.index as usize].captures.iter().copied();
        let mut callables: Vec<_> = captures.clone().filter(|&local| is_callable(local)).collect();
        if callables.is_empty() {
            callables = captures.filter(|&local| is_generic(local) && type_of(local).has_param()).collect();
        }
        let within = index.notable.iter().find(|it| it.0 == closure.expr).map(|it| it.1);
        let shares = |local: LocalId, expr: ExprId| matches!(body[expr].kind, ExprKind::Closure(other) if body.closures[other.index as usize].captures.contains(&local));
        match callables[..] {
            [local] if index.notable.iter().filter(|it| Some(it.1) == within && shares(local, it.0)).count() == 1 => {
                self.tracer.local_values(closure, local)
            }
            _ => Vec::new(),
        }
    }

    /// What is behind references and std's pointers and options.
    fn callable_in(&self, ty: Ty) -> Ty {
        match ty.kind() {
            TyKind::Ref(_, inner) | TyKind::Ptr(_, inner) => self.callable_in(inner),
            TyKind::Adt(item, args) if self.tracer.items[item].krate.is_std() && !args.is_empty() => {
                self.callable_in(args[0])
            }
            _ => ty,
        }
    }
}
