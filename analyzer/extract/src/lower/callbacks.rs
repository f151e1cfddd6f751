//! What code that is not read can do with the closures, futures and trait impls that it is given.
//!
//! ```ignore
//! rules.sort_by(|a, b| rank(a).cmp(&rank(b)));   // calls the closure, any number of times
//! serde_json::to_string(&rule);                  // calls `<Rule as Serialize>::serialize`
//! ```

use super::Program;
use super::builder::Builder;
use super::defs::DefKey;
use crate::catalogue::Polls;
use crate::query::{ItemsExt, TypesExt, is_code, mentions, object_bound};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use sysm_calculus::ensure_sufficient_stack;
use sysm_calculus::{CompKind, DefId, Expr, Name};
use sysm_semantics::names::{ItemId, ItemKind, Named};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Selection, TraitRef, Ty, TyKind, Tys};

/// How many impls are followed from one bound before giving up.
const MAX_GOALS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Callback {
    Call(Ty),
    /// Calls a value, and awaits what that returns.
    CallAndAwait(Ty),
    Await(Ty, Polls),
    Drop(Ty),
    Method(DefId),
    Unknown(Name),
}

pub(super) struct CallbackFinder<'p> {
    program: &'p Program,
    found: IndexSet<Callback, FxBuildHasher>,
    seen: FxHashSet<TraitRef>,
}

impl<'p> CallbackFinder<'p> {
    pub fn new(program: &'p Program) -> CallbackFinder<'p> {
        CallbackFinder { program, found: IndexSet::default(), seen: FxHashSet::default() }
    }

    pub fn finish(self) -> Vec<Callback> {
        self.found.into_iter().collect()
    }

    /// What the bounds of a function, and of its impl or trait, allow.
    pub fn bounds_of(&mut self, function: FnRef) {
        let program = self.program;
        if self.are_inert(function.args) {
            return;
        }
        let own = program.types.trait_of(function.item).map(|of| program.types.trait_ref(of, function.args));
        own.into_iter()
            .chain(program.types.bounds_at(function.item, function.args))
            .for_each(|bound| self.bound(bound));
    }

    /// The workspace's impls of the trait's method that has this path.
    pub fn own_impls(&mut self, path: Name) {
        let program = self.program;
        for found in program.items().patterns().find(path.as_str()) {
            let Named::Item(method) = found else { continue };
            let impls = program.types.trait_of(method).map(|of| program.facts.read_impls(of)).unwrap_or_default();
            let own = impls.iter().filter(|&&it| program.facts.is_own(it));
            let written = own.filter_map(|&it| program.items().override_in(it, method));
            self.found.extend(written.map(|it| Callback::Method(program.defs.root(it))));
        }
    }

    /// What code whose bounds are not known may run of the closures and futures among these.
    pub fn values(mut self, types: Tys) -> Vec<Callback> {
        for &ty in types.iter() {
            ty.walk(&mut |part| {
                if is_code(part) && self.program.types.callable(part).is_some() {
                    self.called(Callback::Call(part), part);
                } else if is_code(part) && self.program.types.future_output(part).is_some() {
                    self.found.insert(Callback::Await(part, Polls::InTurn));
                }
                !is_code(part)
            });
            self.dropped(ty);
        }
        self.finish()
    }

    /// Whether no impl for these types does anything. Comparing or cloning a `RefCell` borrows it.
    fn are_inert(&self, types: Tys) -> bool {
        types.iter().all(|&ty| self.program.repr.is_inert(ty) && !self.program.contents().has_cell(ty))
    }

    fn bound(&mut self, bound: TraitRef) {
        let program = self.program;
        let work_out = || {
            let mut inner = CallbackFinder::new(program);
            inner.follow(bound);
            inner.finish().into()
        };
        self.found.extend(program.cache.callbacks.get_or(bound, work_out).iter());
    }

    /// The trait objects and function pointers that a signature itself names.
    pub fn object_argument(&mut self, declared: Ty, given: Ty, args: Tys) {
        let program = self.program;
        let behind = program.repr.innermost(declared);
        declared.walk(&mut |part| {
            if !matches!(part.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..)) {
                return true;
            }
            let object = program.types.instantiate(part, args);
            let actual = if part == behind { program.repr.innermost(given) } else { object };
            match object.kind() {
                TyKind::Dyn(Some(principal)) => self.bound(object_bound(actual, principal)),
                TyKind::FnPtr(..) => self.called(Callback::Call(actual), actual),
                _ => {}
            }
            false
        });
    }

    /// What a function can drop of a container that it may change. Those of std hand back what they take out, if
    /// their result can hold it, and only cloning into a slice replaces elements with values that were not given.
    pub fn contents(&mut self, container: Ty, function: FnRef) {
        let program = self.program;
        let is_std = program.items()[function.item].krate.is_std();
        let can_lose = match container.kind() {
            TyKind::Adt(..) => true,
            TyKind::Slice(_) | TyKind::Array(..) => {
                !is_std || program.items()[function.item].name.as_str().contains("clone")
            }
            _ => false,
        };
        let output = program.types.signature(function.item).output;
        container.kind().for_each_child(|part| {
            if can_lose && !(is_std && mentions(output, part)) {
                self.dropped(program.types.instantiate(part, function.args));
            }
        });
    }

    pub fn dropped(&mut self, ty: Ty) {
        if self.program.drops().needs_drop(ty) {
            self.found.insert(Callback::Drop(ty));
        }
    }

    fn called(&mut self, callback: Callback, ty: Ty) {
        if !ty.is_never() && !self.program.repr.is_library_supplied(ty) {
            self.found.insert(callback);
            if let Some((_, result)) = self.program.types.callable(ty) {
                self.dropped(result);
            }
        }
    }

    fn follow(&mut self, bound: TraitRef) {
        let program = self.program;
        if !program.facts.is_read(bound.item) && self.are_inert(bound.args) {
            return;
        }
        for goal in program.types.supertraits(bound) {
            let goal = TraitRef { args: goal.args.map(|ty| program.types.normalise(ty)), ..goal };
            if self.seen.len() > MAX_GOALS || goal.args.iter().any(|&ty| program.repr.is_too_large(ty)) {
                self.found.insert(Callback::Unknown(Name::new("the impls that a library may call are too many")));
            } else if self.seen.insert(goal) {
                ensure_sufficient_stack(|| self.follow_one(goal));
            }
        }
    }

    fn follow_one(&mut self, goal: TraitRef) {
        let program = self.program;
        let (types, ty) = (&program.types, goal.self_ty());
        let members = program.items().children(goal.item);
        if members.is_empty()
            || program.facts.is_inert_trait(goal.item)
            || ty.is_never()
            || program.repr.is_library_supplied(ty)
        {
            return;
        }
        if [Lang::Fn, Lang::FnMut, Lang::FnOnce].iter().any(|&lang| types.is_lang(goal.item, lang)) {
            return self.called(Callback::Call(ty), ty);
        }
        if program.facts.is_async_fn_trait(goal.item) {
            return self.called(Callback::CallAndAwait(ty), ty);
        }
        if types.is_lang(goal.item, Lang::Future) && !matches!(program.repr.innermost(ty).kind(), TyKind::Adt(..)) {
            self.found.insert(Callback::Await(ty, Polls::InTurn));
            return;
        }
        let methods = program.items().methods(goal.item).into_iter();
        match types.select(goal) {
            Selection::Impl(found, args) => {
                let is_read = program.facts.is_read(found);
                let is_written = |method| program.items().override_in(found, method).is_some();
                for method in methods.filter(|&method| program.facts.is_read(method) || is_written(method)) {
                    self.method(goal, method, is_read);
                }
                if !is_read {
                    program.types.bounds_at(found, args).into_iter().for_each(|inner| self.follow(inner));
                }
            }
            Selection::Builtin => match ty.kind() {
                TyKind::Closure(id, args, _) => self.for_parts(goal, program.captures(id, args).owned_types()),
                _ => self.for_children(goal),
            },
            // A library's own impl that a macro makes does what its type arguments let it.
            Selection::No | Selection::Unknown
                if program.repr.is_library_type(ty) && !program.facts.is_read(goal.item) =>
            {
                self.for_children(goal);
            }
            _ => methods.filter(|&it| program.facts.may_be_written(it)).for_each(|it| self.method(goal, it, true)),
        }
        for &assoc in members.iter().filter(|&&member| program.items().is(member, ItemKind::TypeAlias)) {
            let args = types.member_at(assoc, goal.args).args;
            types.trait_bounds(&types.assoc_bounds(assoc), args).into_iter().for_each(|inner| self.follow(inner));
            if types.is_lang(goal.item, Lang::Iterator) {
                self.dropped(program.types.normalise(Ty::new(TyKind::Projection(assoc, args))));
            }
        }
    }

    fn for_children(&mut self, goal: TraitRef) {
        let mut parts = Vec::new();
        if !matches!(goal.self_ty().kind(), TyKind::FnDef(..) | TyKind::FnPtr(..)) {
            goal.self_ty().kind().for_each_child(|part| parts.push(part));
        }
        self.for_parts(goal, parts);
    }

    /// The same trait, for those of these types that may have it.
    fn for_parts(&mut self, goal: TraitRef, parts: Vec<Ty>) {
        for part in parts {
            let inner = TraitRef { args: goal.args.map(|ty| if ty == goal.self_ty() { part } else { ty }), ..goal };
            if self.program.repr.is_library_type(part) || self.program.types.select(inner) != Selection::No {
                self.follow(inner);
            }
        }
    }

    fn method(&mut self, goal: TraitRef, method: ItemId, is_read: bool) {
        let program = self.program;
        let def = program.defs.function(program.types.member_at(method, goal.args));
        let matters = match program.defs.key(def) {
            DefKey::Library(function, _) => program.facts.acts_by_itself(function.item),
            DefKey::Function(_) => true,
            _ => is_read,
        };
        if matters {
            self.found.insert(Callback::Method(def));
        }
    }
}

impl Builder<'_> {
    /// Runs the callbacks any number of times, on values computed from the arguments and from what they yield.
    /// Returns a value computed from all of those.
    pub fn call_back(&mut self, callbacks: &[Callback], types: Tys, arguments: &[Expr], writes: &[Expr]) -> Expr {
        self.call_back_once(callbacks, &[], types, arguments, writes)
    }

    /// The same, but each of `once` runs at most one time.
    pub fn call_back_once(
        &mut self,
        callbacks: &[Callback],
        once: &[Callback],
        types: Tys,
        arguments: &[Expr],
        writes: &[Expr],
    ) -> Expr {
        // A closure's arguments are not computed from what it has captured.
        let is_only_called = |ty: Ty| {
            is_code(ty)
                && callbacks.contains(&Callback::Call(ty))
                && types.iter().filter(|&&given| mentions(given, ty)).count() == 1
                && !callbacks.iter().any(|it| matches!(it, Callback::Method(def) if self.takes(*def, ty)))
        };
        let code: Vec<&Expr> = types.iter().zip(arguments).filter(|it| is_only_called(*it.0)).map(|it| it.1).collect();
        let data = |all: &[Expr]| all.iter().filter(|value| !code.contains(value)).cloned().collect();
        let known = self.any_writing(data(arguments), data(writes));
        let state = self.alloc(known);
        self.interleave_given(callbacks, once, &|it, ty| it.given_value(ty, types, arguments, &state));
        let mut branches = Vec::new();
        for &callback in callbacks {
            let run = |builder: &mut Self| {
                let result = builder.one_callback(callback, types, arguments, &state);
                builder.any_writing(vec![result], vec![state.clone()]);
                Expr::UNIT
            };
            let flag = once.contains(&callback).then(|| self.alloc(Expr::bool(true)));
            branches.push(self.branch(|builder| {
                let Some(flag) = flag else { return run(builder) };
                let is_unused = builder.load(flag.clone());
                builder.run(CompKind::Store(flag, Expr::bool(false)));
                let first = builder.branch(run);
                builder.when(is_unused, first);
                Expr::UNIT
            }));
        }
        self.repeat(branches);
        self.load(state)
    }

    fn takes(&self, def: DefId, ty: Ty) -> bool {
        self.program.defs.parameters(def).iter().any(|param| mentions(param.ty, ty))
    }

    /// A value of this type. Code keeps what it has captured where only one argument can be that code.
    fn given_value(&mut self, ty: Ty, types: Tys, arguments: &[Expr], state: &Expr) -> Expr {
        let repr = &self.program.repr;
        let code = repr.innermost(ty);
        let mut holders = types.iter().zip(arguments).filter(|(given, _)| mentions(**given, code));
        match (holders.next(), holders.next()) {
            (Some((&given, argument)), None) if repr.innermost(given) == code && is_code(code) => {
                self.convert(argument.clone(), given, ty)
            }
            _ => self.any_writing(Vec::new(), vec![state.clone()]),
        }
    }

    fn one_callback(&mut self, callback: Callback, types: Tys, arguments: &[Expr], state: &Expr) -> Expr {
        let program = self.program;
        let computed = |it: &mut Self| it.any_writing(Vec::new(), vec![state.clone()]);
        let value_of = |it: &mut Self, ty: Ty| it.given_value(ty, types, arguments, state);
        match callback {
            Callback::Call(ty) | Callback::CallAndAwait(ty) => {
                let (params, output) = program.types.callable(ty).unwrap_or((Tys::EMPTY, Ty::unknown()));
                let (callee, given) = (value_of(self, ty), params.iter().map(|_| computed(self)).collect());
                let result = self.call_value(ty, callee, given, false);
                if callback == Callback::Call(ty) { result } else { self.await_value(output, result) }
            }
            Callback::Await(ty, polls) => {
                let future = value_of(self, ty);
                self.await_given(ty, future, polls)
            }
            Callback::Drop(ty) => {
                let value = value_of(self, ty);
                self.drop_value(ty, value);
                Expr::UNIT
            }
            Callback::Method(def) => {
                let params = program.defs.parameters(def);
                let given = params.iter().enumerate();
                let given =
                    given.map(|(at, it)| if at == 0 { value_of(self, it.ty) } else { computed(self) }).collect();
                self.call(def, given, true)
            }
            Callback::Unknown(reason) => self.unknown(reason, vec![state.clone()]),
        }
    }
}
