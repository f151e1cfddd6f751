//! What generic code means at given type arguments.
//!
//! ```ignore
//! fn copy<R: Read>(from: R) { from.read(..); }
//! copy(file); // here that `read` is `<File as Read>::read`
//! ```

use super::solve::{Chosen, Holds, Solver};
use super::tree::FnRef;
use super::{Lang, OpaqueId, Predicate, TraitRef, Ty, TyKind, Types, Tys};
use crate::names::{CrateId, ItemId, Namespace};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use sysm_calculus::Name;

/// How many `impl Trait` may hide behind one another.
const MAX_REVEALED: usize = 64;

/// What a function, or a trait's method or constant, is at given type arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// This very item: no trait's, or an impl's, or a trait's default (then its parent is the trait).
    Item(FnRef),
    /// The compiler supplies the impl for this `Self`: the `Fn` traits of closures, functions and function pointers,
    /// `Future` of `async` code, `Clone` of tuples, closures and functions.
    Builtin(Ty),
    /// Through the vtable of this `dyn` type.
    Dyn(Ty),
    /// The impl depends on a type parameter that is still open.
    Generic,
    /// A type is unknown, or no impl was found, as when a procedural macro makes it.
    Unknown(Name),
}

/// How a trait holds of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// By this impl, with the impl's own arguments.
    Impl(ItemId, Tys),
    Builtin,
    /// The type is a trait object of this trait or of a subtrait.
    Dyn,
    /// By a bound on a parameter, an associated type or an `impl Trait`, or as such a type turns out.
    Generic,
    /// It may or may not hold.
    Unknown,
    /// No impl in the loaded code applies.
    No,
}

impl Types {
    /// Substitutes, normalises associated types and reveals `impl Trait`, also in the `AsyncFn` of a trait's method.
    /// An `Opaque` remains only where there is no body to look into (std, a trait's method on an open type).
    pub fn instantiate(&self, ty: Ty, args: Tys) -> Ty {
        self.normalise(ty.subst(&args))
    }

    /// [`Types::instantiate`] with nothing substituted.
    pub fn normalise(&self, ty: Ty) -> Ty {
        self.reveal(ty, MAX_REVEALED)
    }

    pub fn instantiate_fn(&self, function: FnRef, args: Tys) -> FnRef {
        FnRef { item: function.item, args: function.args.map(|ty| self.instantiate(ty, args)) }
    }

    /// All that the body of an item may take for granted, normalised.
    pub(super) fn param_env(&self, item: ItemId) -> Rc<[Predicate]> {
        self.cache.param_envs.get_guarded(item, || {
            let written: Rc<[Predicate]> = self.implied_by(self.predicates(item).iter().copied()).into();
            let mut solver = Solver::new(self, Rc::clone(&written), self.items[item].krate);
            let mut normal = |ty: Ty| Some(solver.normalize_fully(ty)).filter(|it| !it.has_unknown()).unwrap_or(ty);
            let all: IndexSet<Predicate, FxBuildHasher> = written.iter().map(|it| it.map(&mut normal)).collect();
            all.into_iter().collect()
        })
    }

    /// The fields of a struct, union or variant at these arguments, normalised.
    pub fn fields(&self, variant: ItemId, args: Tys) -> Vec<(Name, Ty)> {
        let fields = self.written_fields(variant).iter().zip(self.declared_fields(variant).as_slice());
        fields.map(|(field, &ty)| (field.ident.name, self.instantiate(ty, args))).collect()
    }

    fn reveal(&self, ty: Ty, fuel: usize) -> Ty {
        if !ty.has_projection() && !ty.has_opaque() {
            return ty;
        }
        let Some(fuel) = fuel.checked_sub(1) else { return Ty::unknown() };
        self.cache.instances.get_guarded(ty, || {
            let ty = ty.map_children(|child| self.reveal(child, fuel + 1));
            let next = match ty.kind() {
                TyKind::Projection(..) => Some(self.solver_for(&[ty]).normalize_fully(ty)),
                TyKind::Opaque(opaque, args) => self.hidden_type(opaque, args),
                TyKind::AsyncFn(item, args) => self.overriding(item, args).map(|it| self.call_result(it.item, it.args)),
                _ => None,
            };
            next.filter(|&next| next != ty).map_or(ty, |next| self.reveal(next, fuel))
        })
    }

    /// The impl's method that stands in for a trait's.
    fn overriding(&self, item: ItemId, args: Tys) -> Option<FnRef> {
        match self.resolve(FnRef { item, args }) {
            Resolved::Item(found) if found.item != item => Some(found),
            _ => None,
        }
    }

    fn hidden_type(&self, opaque: OpaqueId, args: Tys) -> Option<Ty> {
        let item = opaque.function;
        if let Some(found) = self.overriding(item, args) {
            let (declared, actual) = (self.signature(item), self.signature(found.item));
            let FnRef { item, args } = found;
            let result = if declared.is_async { actual.output.subst(&args) } else { self.call_result(item, args) };
            return counterpart(opaque, declared.output, result);
        }
        let Resolved::Item(_) = self.resolve(FnRef { item, args }) else { return None };
        let hidden = *self.body(item)?.hidden.get(opaque.index as usize)?;
        // The bounds say more than an unknown type does.
        (!hidden.is_unknown()).then(|| hidden.subst(&args))
    }

    /// A solver that assumes the bounds of the parameters in these types.
    pub(super) fn solver_for(&self, types: &[Ty]) -> Solver<'_> {
        let mut owners = Vec::new();
        for ty in types {
            ty.walk(&mut |ty| {
                if let TyKind::Param(param) = ty.kind()
                    && !owners.contains(&param.owner)
                {
                    owners.push(param.owner);
                }
                ty.has_param()
            });
        }
        let assumed: Rc<[Predicate]> = match owners.as_slice() {
            [only] => self.param_env(*only),
            _ => owners.iter().flat_map(|&owner| self.param_env(owner).to_vec()).collect(),
        };
        Solver::new(self, assumed, CrateId::CORE)
    }

    /// `function` must be instantiated.
    pub fn resolve(&self, function: FnRef) -> Resolved {
        match self.parent_bound(function.item, function.args) {
            Some(goal) => self.cache.resolved.get_or_guarded(
                function,
                || Resolved::Generic,
                || self.resolve_member(function, goal),
            ),
            None if self.trait_of(function.item).is_some() => {
                Resolved::Unknown("the type arguments are unknown".into())
            }
            None => Resolved::Item(function),
        }
    }

    fn resolve_member(&self, function: FnRef, goal: TraitRef) -> Resolved {
        let (name, of_trait, self_ty) = (self.items[function.item].name, self.items[goal.item].name, goal.self_ty());
        let reason = match self.choose(goal) {
            // A missing crate may have an impl for its own type, which fits better than any that was found.
            _ if goal.args.iter().any(|it| it.peel_refs().is_unknown())
                && let Some(reason) = self.items.missing_type() =>
            {
                reason
            }
            Selection::Impl(item, args) if let Some(item) = self.items.member(item, name, Namespace::Value) => {
                let own = &function.args[goal.args.len()..];
                return Resolved::Item(FnRef { item, args: Tys::new(&[&args, own].concat()) });
            }
            Selection::Impl(item, _) => match self.items.own_holes(item).first() {
                Some(hole) => format!("`{name}` may be in unread code: {}", hole.reason),
                None => return Resolved::Item(function),
            },
            // Of the methods of the traits that the compiler implements, the only one that it does not write itself.
            Selection::Builtin if name == "clone_from" => return Resolved::Item(function),
            Selection::Builtin => return Resolved::Builtin(self_ty),
            Selection::Dyn => return Resolved::Dyn(self_ty),
            Selection::Generic => return Resolved::Generic,
            _ if self_ty.is_unknown() => format!("the type that implements `{of_trait}` is unknown"),
            Selection::Unknown | Selection::No => self.not_found(self_ty, format_args!("impl of `{of_trait}`")),
        };
        Resolved::Unknown(Name::new(&reason))
    }

    pub fn select(&self, goal: TraitRef) -> Selection {
        let select = || match self.solver_for(&goal.args).holds(goal) {
            Holds::No => without_impl(goal),
            Holds::Unseen | Holds::Maybe | Holds::IfAuto | Holds::Yes => self.choose(goal),
        };
        self.cache.selected.get_or_guarded(goal, || Selection::Unknown, select)
    }

    /// How a goal holds, given that it does.
    fn choose(&self, goal: TraitRef) -> Selection {
        let mut solver = self.solver_for(&goal.args);
        let chosen = match solver.select(goal) {
            // An impl that applies whatever the parameters are is the one that every caller will get.
            Chosen::By(Selection::Generic) => match solver.by_impl(goal) {
                chosen @ Chosen::By(Selection::Impl(item, _)) if !self.is_blanket(item) => chosen,
                _ => Chosen::By(Selection::Generic),
            },
            chosen => chosen,
        };
        solver.solve();
        match chosen {
            Chosen::By(Selection::Impl(item, args)) => Selection::Impl(item, args.map(|arg| solver.table.finish(arg))),
            Chosen::By(selection) => selection,
            Chosen::None(Holds::No) => without_impl(goal),
            Chosen::None(_) | Chosen::Waits => Selection::Unknown,
        }
    }

    pub(super) fn is_blanket(&self, item: ItemId) -> bool {
        matches!(self.type_of(item).kind(), TyKind::Param(_))
    }

    /// False where it is not known.
    pub fn is_copy(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Prim(_) | TyKind::Never | TyKind::Ptr(..) | TyKind::Ref(super::Mutability::Shared, _) => true,
            _ => self.lang_bound(Lang::Copy, &[ty]).is_some_and(|it| self.solver_for(&[ty]).holds(it) == Holds::Yes),
        }
    }

    /// The parameters and result of anything that can be called.
    pub fn callable(&self, ty: Ty) -> Option<(Tys, Ty)> {
        let mut solver = self.solver_for(&[ty]);
        let (params, result) = solver.own_signature(ty).or_else(|| {
            let params = solver.table.fresh();
            let result = solver.normalize(self.lang_projection(Lang::FnOnce, "Output", &[ty, params]));
            solver.solve();
            if let TyKind::Tuple(params) = solver.table.kind(params) { Some((params, result)) } else { None }
        })?;
        solver.solve();
        let finish = |ty| self.normalise(solver.table.finish(ty));
        Some((params.map(finish), finish(result)))
    }

    /// What awaiting a value of this type yields, if it is a future.
    pub fn future_output(&self, ty: Ty) -> Option<Ty> {
        // These are no futures, whatever their unknown parts may be.
        let is_std = |lang| self.lang_args(ty, lang).is_some();
        if matches!(ty.kind(), TyKind::Tuple(_)) || [Lang::Result, Lang::Option, Lang::Vec].into_iter().any(is_std) {
            return None;
        }
        let is_future = self.solver_for(&[ty]).holds(self.lang_bound(Lang::Future, &[ty])?) >= Holds::Maybe;
        let output = || self.normalise(self.lang_projection(Lang::Future, "Output", &[ty]));
        (is_future && !ty.is_unknown()).then(output)
    }

    /// The pointees that differ in an unsizing coercion: `Box<T>` to `Box<dyn U>` gives `T` and `dyn U`.
    pub fn unsized_parts(&self, from: Ty, to: Ty) -> (Ty, Ty) {
        match (from.kind(), to.kind()) {
            (TyKind::Ref(_, from) | TyKind::Ptr(_, from), TyKind::Ref(_, to) | TyKind::Ptr(_, to)) => {
                self.unsized_parts(from, to)
            }
            (TyKind::Adt(one, xs), TyKind::Adt(other, ys)) if one == other => {
                let differing = xs.iter().zip(ys.iter()).find(|(x, y)| x != y);
                differing.map_or((from, to), |(&from, &to)| self.unsized_parts(from, to))
            }
            (TyKind::AsyncFn(..), TyKind::Adt(_, wrapped)) => self.unsized_parts(from, wrapped.at(0)),
            _ => (from, to),
        }
    }
}

/// A goal that no impl meets may still hold if some part of its types is known only by its bounds.
fn without_impl(goal: TraitRef) -> Selection {
    if goal.args.iter().any(|ty| ty.has_param() || ty.has_projection()) { Selection::Generic } else { Selection::No }
}

/// The part of `actual` that stands where `declared` has the opaque type.
fn counterpart(opaque: OpaqueId, declared: Ty, actual: Ty) -> Option<Ty> {
    if matches!(declared.kind(), TyKind::Opaque(it, _) if it == opaque) {
        return Some(actual);
    }
    if std::mem::discriminant(&declared.kind()) != std::mem::discriminant(&actual.kind()) {
        return None;
    }
    let children = |ty: Ty| {
        let mut all = Vec::new();
        ty.kind().for_each_child(|child| all.push(child));
        all
    };
    children(declared).into_iter().zip(children(actual)).find_map(|(inner, actual)| counterpart(opaque, inner, actual))
}
