//! What generic code means at given type arguments.

use super::solve::{Chosen, Holds, Solver, Source};
use super::tree::FnRef;
use super::{Lang, OpaqueId, Predicate, TraitRef, Ty, TyKind, Types, Tys};
use crate::names::{CrateId, ItemId, Namespace};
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
    Dyn,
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

    fn reveal(&self, ty: Ty, fuel: usize) -> Ty {
        if !ty.has_projection() && !ty.has_opaque() {
            return ty;
        }
        let Some(fuel) = fuel.checked_sub(1) else { return Ty::unknown() };
        self.known.instances.get_or_guarded(ty, Ty::unknown, || {
            let ty = ty.map_children(|child| self.reveal(child, fuel + 1));
            let next = match ty.kind() {
                TyKind::Projection(..) => Some(self.solver_for(&[ty]).settled(ty)),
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
            let result = if declared.is_async {
                actual.output.subst(&found.args)
            } else {
                self.call_result(found.item, found.args)
            };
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
            [only] => self.assumptions(*only),
            _ => owners.iter().flat_map(|&owner| self.assumptions(owner).to_vec()).collect(),
        };
        Solver::new(self, assumed, CrateId::CORE)
    }

    /// `function` must be instantiated.
    pub fn resolve(&self, function: FnRef) -> Resolved {
        let Some(goal) = self.parent_bound(function.item, function.args) else {
            return match self.trait_of(function.item) {
                Some(_) => Resolved::Unknown(Name::new("the type arguments are unknown")),
                None => Resolved::Item(function),
            };
        };
        let unknown = |reason: String| Resolved::Unknown(Name::new(&reason));
        self.known.resolved.get_or_guarded(
            function,
            || Resolved::Generic,
            || match self.choose(goal) {
                Selection::Impl(item, impl_args) => {
                    let name = self.items[function.item].name;
                    match self.items.member(item, name, Namespace::Value) {
                        Some(member) => {
                            let own = &function.args[goal.args.len()..];
                            Resolved::Item(FnRef { item: member, args: Tys::new(&[&impl_args, own].concat()) })
                        }
                        None => match self.items.own_holes(item).first() {
                            Some(hole) => unknown(format!("`{name}` may be in unread code: {}", hole.reason)),
                            None => Resolved::Item(function),
                        },
                    }
                }
                Selection::Builtin if self.has_default(function.item) => Resolved::Item(function),
                Selection::Builtin => Resolved::Builtin(goal.self_ty()),
                Selection::Dyn => Resolved::Dyn(goal.self_ty()),
                Selection::Generic => Resolved::Generic,
                Selection::Unknown | Selection::No => {
                    let name = self.items[goal.item].name;
                    unknown(match goal.self_ty().is_unknown() {
                        true => format!("the type that implements `{name}` is unknown"),
                        false => self.lacks(goal.self_ty(), format_args!("impl of `{name}`")),
                    })
                }
            },
        )
    }

    /// Of the methods of the traits that the compiler implements, the only one that it does not write itself.
    fn has_default(&self, method: ItemId) -> bool {
        self.items[method].name == "clone_from"
    }

    pub fn select(&self, goal: TraitRef) -> Selection {
        self.known.selected.get_or_guarded(
            goal,
            || Selection::Unknown,
            || match self.solver_for(&goal.args).holds(goal) {
                Holds::No if goal.args.iter().any(|ty| is_abstract(*ty)) => Selection::Generic,
                Holds::No => Selection::No,
                Holds::Unseen | Holds::Maybe | Holds::Yes => self.choose(goal),
            },
        )
    }

    /// How a goal holds, given that it does.
    fn choose(&self, goal: TraitRef) -> Selection {
        let mut solver = self.solver_for(&goal.args);
        let is_open = goal.args.iter().any(|ty| is_abstract(*ty));
        let chosen = match solver.select(goal) {
            // An impl that applies whatever the parameters are is the one that every caller will get.
            Chosen::By(Source::Bound) => match solver.by_impl(goal) {
                chosen @ Chosen::By(Source::Impl(item, _)) if !self.is_blanket(item) => chosen,
                _ => Chosen::By(Source::Bound),
            },
            chosen => chosen,
        };
        solver.solve();
        match chosen {
            Chosen::By(Source::Impl(item, args)) => Selection::Impl(item, args.map(|arg| solver.table.finish(arg))),
            Chosen::By(Source::Builtin) => Selection::Builtin,
            Chosen::By(Source::Object) => Selection::Dyn,
            Chosen::By(Source::Bound) => Selection::Generic,
            Chosen::None(Holds::No) if is_open => Selection::Generic,
            Chosen::None(Holds::No) => Selection::No,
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
        if matches!(ty.kind(), TyKind::Tuple(_))
            || matches!(ty.kind(), TyKind::Adt(item, _) if [Lang::Result, Lang::Option, Lang::Vec].iter().any(|&it| self.is_lang(item, it)))
        {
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

/// Whether some part of a type is known only by its bounds.
fn is_abstract(ty: Ty) -> bool {
    ty.has_param() || ty.has_projection()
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
