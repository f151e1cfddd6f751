//! Selects how a trait holds of a type: by a bound, by the compiler's own impl, or by a written one.
//!
//! ```ignore
//! fn twice<T: Clone>(one: T, all: Vec<T>) {
//!     (one.clone(), all.clone()); } // by the bound, and by `impl Clone for Vec<T>`
//! ```

use super::{Holds, Solver};
use crate::names::ItemId;
use crate::types::{Lang, Predicate, Selection, TraitRef, Ty, TyKind, Tys};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chosen {
    /// Never `Unknown` or `No`. The goal has been unified with it, and what it needs is now required.
    By(Selection),
    /// More must be known of a variable.
    Waits,
    /// Nothing can be chosen, now or later.
    None(Holds),
}

impl Chosen {
    /// None while it waits.
    pub fn holds(self) -> Option<Holds> {
        match self {
            Chosen::By(_) => Some(Holds::Yes),
            Chosen::Waits => None,
            Chosen::None(holds) => Some(holds),
        }
    }
}

impl Solver<'_> {
    /// The goal's variables that have values must have been replaced by them.
    pub fn select(&mut self, goal: TraitRef) -> Chosen {
        let self_ty = goal.self_ty();
        if self.table.is_open(self_ty) {
            return Chosen::Waits;
        }
        if self_ty.is_unknown() || self.budget.is_exhausted() {
            // What the goal would have told of the trait's arguments is unknown too.
            if self_ty.is_unknown() {
                goal.args.iter().for_each(|&arg| _ = self.table.unify(arg, Ty::unknown()));
            }
            return Chosen::None(Holds::Maybe);
        }
        self.by_bound(goal).or_else(|| self.by_builtin(goal)).unwrap_or_else(|| self.by_impl(goal))
    }

    /// What is known of a type without looking for impls.
    pub fn bounds_of(&mut self, ty: Ty) -> Vec<Predicate> {
        let types = self.types;
        let declared: Vec<Predicate> = match ty.kind() {
            TyKind::Projection(assoc, args) => {
                let mut all: Vec<_> = types.assoc_bounds(assoc).iter().map(|it| it.subst(&args)).collect();
                // `type Outer: Trait<Inner: Bound>` bounds `Inner` where `Outer` is declared.
                if let TyKind::Projection(..) | TyKind::Opaque(..) = args.at(0).kind() {
                    all.extend(self.bounds_of(args.at(0)));
                }
                all
            }
            TyKind::Opaque(opaque, args) => types.opaque_bounds(opaque).iter().map(|it| it.subst(&args)).collect(),
            TyKind::Dyn(Some(object)) => {
                let args = [ty].iter().chain(object.args.iter()).copied().collect();
                let principal = TraitRef { item: object.item, args };
                let supertraits = if object.bindings.is_empty() { Vec::new() } else { types.supertraits(principal) };
                let bindings = object.bindings.iter().filter_map(|&(assoc, ty)| {
                    let bound = supertraits.iter().find(|bound| types.trait_of(assoc) == Some(bound.item))?;
                    Some(Predicate::Projection { assoc, args: bound.args, ty })
                });
                [Predicate::Trait(principal)].into_iter().chain(bindings).collect()
            }
            _ => return Vec::new(),
        };
        types.implied_by(declared)
    }

    /// The arguments of a declared bound, normalised. Its `Self` is the type that declares it, and is left alone.
    pub fn bound_args(&mut self, args: Tys) -> Tys {
        args.iter().enumerate().map(|(index, &arg)| if index == 0 { arg } else { self.normalize(arg) }).collect()
    }

    fn by_bound(&mut self, goal: TraitRef) -> Option<Chosen> {
        let self_ty = goal.self_ty();
        let of_goal = |it: &Predicate| it.as_trait().filter(|bound| bound.item == goal.item).map(|bound| bound.args);
        // A bound that names no parameter says nothing that the impls do not.
        let is_usable = |args: &Tys| args.iter().any(|ty| ty.has_param()) && !args.at(0).is_unknown();
        let mut fitting: SmallVec<[Tys; 2]> = self.param_env.iter().filter_map(of_goal).filter(is_usable).collect();
        fitting.retain(|args| self.table.can_unify_all(args, &goal.args));
        if fitting.is_empty() {
            for args in self.bounds_of(self_ty).iter().filter_map(of_goal) {
                let args = self.bound_args(args);
                if self.table.can_unify_all(&args, &goal.args) && !fitting.contains(&args) {
                    fitting.push(args);
                }
            }
        }
        if fitting.len() > 1 && goal.args.has_var() {
            return Some(Chosen::Waits);
        }
        self.table.unify_all(fitting.first()?, &goal.args);
        Some(Chosen::By(if matches!(self_ty.kind(), TyKind::Dyn(_)) { Selection::Dyn } else { Selection::Generic }))
    }

    pub fn by_impl(&mut self, goal: TraitRef) -> Chosen {
        if let Some(&chosen) = self.confirmed.get(&goal) {
            return chosen;
        }
        let key = TraitRef { item: goal.item, args: self.table.canonical(goal.args) };
        let found = self.impls_found.get(&key).copied().unwrap_or_else(|| {
            let found = self.find_impl(goal);
            self.impls_found.insert(key, found);
            found
        });
        match found.map(|item| (item, self.confirm_impl(item, goal))) {
            Ok((item, Some(args))) => {
                let chosen = Chosen::By(Selection::Impl(item, args));
                if goal.args.has_var() {
                    self.confirmed.insert(goal, chosen);
                }
                chosen
            }
            Ok((_, None)) => Chosen::None(Holds::No),
            Err(otherwise) => otherwise,
        }
    }

    /// The one impl that can apply. It binds no variable.
    fn find_impl(&mut self, goal: TraitRef) -> Result<ItemId, Chosen> {
        let has_var = goal.args.has_var();
        let (mut candidates, mut unconditional) = (SmallVec::<[ItemId; 8]>::new(), 0);
        for &item in self.candidate_impls(goal).iter().flat_map(|list| list.iter()) {
            if !self.may_match_impl(item, goal) {
                continue;
            }
            let before = self.snapshot();
            let fits = self.match_impl(item, goal).is_some();
            self.roll_back(before);
            candidates.extend(fits.then_some(item));
            unconditional += usize::from(fits && self.types.generics(item).params.is_empty());
            // An impl is repeated up to three times, so with more than that the goal is surely undecided.
            if has_var && unconditional > 3 {
                return Err(Chosen::Waits);
            }
        }
        let mut best = Holds::Yes;
        // A blanket impl that does not apply must not hide that the right impl is missing.
        if candidates.len() > 1 || candidates.first().is_some_and(|&only| self.types.is_blanket(only)) {
            let tested: SmallVec<[Holds; 8]> = candidates.iter().map(|&item| self.test_impl(item, goal)).collect();
            best = tested.iter().copied().max().unwrap_or(Holds::No);
            // Impls do not overlap, so one that surely applies is the only one, unless a type is in doubt.
            let is_decided = !has_var && !goal.args.iter().any(|ty| ty.has_unknown());
            let least = if is_decided { best } else { best.min(Holds::Maybe) }.max(Holds::Unseen);
            let mut tested = tested.into_iter();
            candidates.retain(|_| tested.next().is_some_and(|holds| holds >= least));
        }
        self.winnow(&mut candidates, goal);
        Err(match *candidates.as_slice() {
            [] if self.may_have_unseen_impl(goal) => Chosen::None(Holds::Unseen),
            [] if goal.args.iter().any(|&ty| self.types.peel_fundamental(ty).is_unknown()) => {
                Chosen::None(Holds::Maybe)
            }
            [] => Chosen::None(Holds::No),
            [only] if self.fits_by_unknown(only, goal) => Chosen::None(Holds::Unseen),
            [only] if self.may_be_ambiguous(only, goal) => Chosen::Waits,
            [only] => return Ok(only),
            _ if best == Holds::Unseen => Chosen::None(Holds::Unseen),
            _ if has_var => Chosen::Waits,
            _ => Chosen::None(Holds::Maybe),
        })
    }

    /// Whether an impl fits a goal only because one of the impl's own types could not be resolved.
    fn fits_by_unknown(&self, item: ItemId, goal: TraitRef) -> bool {
        let header = self.types.impl_header(item).trait_ref.map(|it| it.args).unwrap_or_default();
        let is_known = |ty: &Ty| !ty.has_unknown() && !self.table.is_open(*ty);
        header.iter().zip(goal.args.iter()).any(|(own, given)| own.peel_refs().is_unknown() && is_known(given))
    }

    /// Whether an impl that was not looked at may give the goal's open arguments other values than this one does.
    /// Any crate may rival `impl<T> From<T> for T`, and a derive that has no model may rival any blanket impl.
    fn may_be_ambiguous(&self, item: ItemId, goal: TraitRef) -> bool {
        goal.args[1..].iter().any(|&arg| self.table.is_open(arg))
            && self.types.items[item].krate.is_std()
            && self.types.is_blanket(item)
            && (self.types.is_lang(goal.item, Lang::From) || self.may_have_unseen_impl(goal))
    }

    /// Leaves out impls that only seem to apply as well as another.
    fn winnow(&self, candidates: &mut SmallVec<[ItemId; 8]>, goal: TraitRef) {
        if candidates.len() < 2 {
            return;
        }
        let types = self.types;
        if candidates.iter().any(|&item| !self.fits_by_unknown(item, goal)) {
            candidates.retain(|item| !self.fits_by_unknown(*item, goal));
        }
        if candidates.iter().all(|&item| types.is_duplicate(candidates[0], item)) {
            // Of the impls for each length of an array, that for none asks the least of its elements.
            candidates.sort_by_key(|&item| std::cmp::Reverse(types.predicates(item).len()));
            candidates.truncate(1);
        }
    }

    fn test_impl(&mut self, item: ItemId, goal: TraitRef) -> Holds {
        self.budget.depth += 1;
        let holds = self.probe(|solver| solver.confirm_impl(item, goal).map_or(Holds::No, |_| Holds::Yes));
        self.budget.depth -= 1;
        holds
    }

    fn confirm_impl(&mut self, item: ItemId, goal: TraitRef) -> Option<Tys> {
        let args = self.match_impl(item, goal)?;
        self.require_bounds(item, args);
        Some(args)
    }

    fn match_impl(&mut self, item: ItemId, goal: TraitRef) -> Option<Tys> {
        let header = self.types.impl_header(item).trait_ref?;
        let args = self.fresh_args(item);
        let header = header.args.map(|ty| self.instantiate(ty, args));
        (self.table.unify_all(&header, &goal.args) && self.has_sized_args(item, args)).then_some(args)
    }

    /// Whether each parameter that must have a size is given a type that may have one.
    pub fn has_sized_args(&self, item: ItemId, args: Tys) -> bool {
        let generics = self.types.generics(item);
        let mut given = generics.params.iter().zip(args.iter());
        given.all(|(param, &arg)| {
            !self.types.is_unsized(self.table.shallow(arg)) || generics.maybe_unsized.contains(param)
        })
    }
}
