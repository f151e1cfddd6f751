//! Normalises associated types.
//!
//! ```ignore
//! <vec::IntoIter<u8> as Iterator>::Item // `u8`, by the impl
//! <I as Iterator>::Item                 // `u8`, under `I: Iterator<Item = u8>`
//! ```

use super::{Chosen, Solver};
use crate::names::{ItemId, Namespace};
use crate::types::{Predicate, Selection, Ty, TyKind, Tys};
use sysm_calculus::ensure_sufficient_stack;

impl Solver<'_> {
    /// Replaces each associated type by its value, or by a variable that will get its value.
    pub fn normalize(&mut self, ty: Ty) -> Ty {
        if !ty.has_projection() {
            return ty;
        }
        let ty = ty.map_children(|child| self.normalize(child));
        let TyKind::Projection(assoc, args) = ty.kind() else { return ty };
        self.project(assoc, args).unwrap_or_else(|| {
            let ty = self.table.fresh();
            self.require(Predicate::Projection { assoc, args, ty });
            ty
        })
    }

    /// None if more must be known of a variable.
    pub fn project(&mut self, assoc: ItemId, args: Tys) -> Option<Ty> {
        let args = self.table.resolve_all(args);
        if self.table.is_open(args.at(0)) {
            return None;
        }
        let key = Ty::projection(assoc, &args);
        if let Some(known) = self.answers_for(&args).and_then(|answers| answers.projections.get(key)) {
            return Some(known);
        }
        self.budget.renew();
        if self.budget.is_exhausted() {
            return Some(Ty::unknown());
        }
        let (before, cuts) = (self.snapshot(), self.budget.cuts);
        self.budget.depth += 1;
        let value = ensure_sufficient_stack(|| self.project_uncached(assoc, args));
        if value.is_none() {
            self.roll_back(before);
        } else if value.is_some_and(Ty::has_var) {
            // An impl's parameter may be fixed only by its bounds, as the `B` of `F: FnMut() -> B` is.
            self.process(before.pending, false);
        }
        self.budget.depth -= 1;
        let value = self.table.resolve(value?);
        let is_final = !value.has_var() && (!value.has_unknown() || self.budget.is_cacheable(cuts));
        if let Some(answers) = self.answers_for(&args).filter(|_| is_final) {
            answers.projections.set(key, value);
        }
        Some(value)
    }

    fn project_uncached(&mut self, assoc: ItemId, args: Tys) -> Option<Ty> {
        let types = self.types;
        let Some(goal) = types.parent_bound(assoc, args) else { return Some(Ty::unknown()) };
        let chosen = self.select(goal);
        let args = self.table.resolve_all(args);
        Some(match chosen {
            Chosen::Waits => return None,
            Chosen::None(_) | Chosen::By(Selection::Unknown | Selection::No) => Ty::unknown(),
            Chosen::By(Selection::Builtin) => self.builtin_assoc(assoc, goal.self_ty()),
            Chosen::By(Selection::Generic | Selection::Dyn) => {
                self.bound_assoc(assoc, args).unwrap_or_else(|| Ty::projection(assoc, &args))
            }
            Chosen::By(Selection::Impl(item, impl_args)) => {
                let value = match types.items.member(item, types.items[assoc].name, Namespace::Type) {
                    Some(member) => types.type_of(member).subst(&[&impl_args, &args[goal.args.len()..]].concat()),
                    None => types.type_of(assoc).subst(&args),
                };
                self.normalize(value)
            }
        })
    }

    /// The value that a bound such as `Iterator<Item = u8>` gives.
    fn bound_assoc(&mut self, wanted: ItemId, wanted_args: Tys) -> Option<Ty> {
        let of_wanted = |predicate: &Predicate| match *predicate {
            Predicate::Projection { assoc, args, ty } if assoc == wanted => Some((args, ty)),
            _ => None,
        };
        let assumed = self.param_env.clone();
        let mut assumed = assumed.iter().filter_map(of_wanted).filter(|(args, _)| !args.at(0).is_unknown());
        let (_, value) = assumed.find(|(args, _)| self.table.unify_all(args, &wanted_args)).or_else(|| {
            self.bounds_of(wanted_args.at(0)).iter().filter_map(of_wanted).find(|&(args, _)| {
                let args = self.bound_args(args);
                self.table.unify_all(&args, &wanted_args)
            })
        })?;
        (value != Ty::projection(wanted, &wanted_args)).then(|| self.normalize(value))
    }
}
