//! Finds the method that `receiver.name(..)` or `Type::name` means, in the order in which the compiler looks.
//!
//! ```ignore
//! let names: Rc<Vec<String>>;
//! names.first(); // two dereferences and a borrow lead to `<[String]>::first`
//! ```

use super::Inference;
use super::place::Derefs;
use crate::names::{ItemId, ItemKind, Namespace};
use crate::types::solve::Holds;
use crate::types::tree::{ExprId, FnRef};
use crate::types::{Lang, Mutability, Predicate, Ty, TyKind};
use smallvec::SmallVec;
use sysm_calculus::Name;

/// A function or constant that a name may mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Candidate {
    pub item: ItemId,
    /// Of a trait's member that a bound or a trait object supplies: the type that has it.
    bounded: Option<Ty>,
}

type Candidates = SmallVec<[Candidate; 4]>;

/// What a candidate must fit.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    /// The type of its first parameter.
    Receiver(Ty),
    /// Its `Self`.
    Owner(Ty),
}

/// A method, with how the receiver is brought to the type that it takes.
#[derive(Clone)]
pub(super) struct Pick {
    candidate: Candidate,
    derefs: Derefs,
    borrow: Option<Mutability>,
    /// The slice that the receiver, an array, is seen as.
    slice: Option<Ty>,
}

type Lookup = Result<(Candidate, Holds), Failure>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Failure {
    /// The type is not known well enough, or several candidates fit equally.
    Undecided,
    Missing,
}

impl Inference<'_> {
    pub(super) fn probe(&mut self, receiver: Ty, name: Name) -> Result<Pick, Failure> {
        let mut in_scope = None;
        let mut unseen: Vec<Pick> = Vec::new();
        // A method that applies if a type has an auto trait. That goes without saying only where no other applies.
        let mut conditional: Option<Pick> = None;
        let (mut ty, mut derefs, mut slice) = (self.solved(receiver), Derefs::default(), None);
        loop {
            let chain = self.receiver_chain(ty);
            let is_bare = |it: &&Ty| !matches!(it.kind(), TyKind::Ref(..));
            if chain.iter().find(is_bare).is_some_and(|&core| self.is_undetermined(core)) {
                return conditional.ok_or(Failure::Undecided);
            }
            let own: Candidates = chain.iter().flat_map(|&link| self.own_members(link, name)).collect();
            for borrow in [None, Some(Mutability::Shared), Some(Mutability::Mut)] {
                let subject = Subject::Receiver(borrow.map_or(ty, |mutability| Ty::reference(mutability, ty)));
                let pick = |candidate| Pick { candidate, derefs: derefs.clone(), borrow, slice };
                let mut lookup = self.best_of(&own, subject);
                if let (Ok((candidate, Holds::IfAuto)), None) = (lookup, &conditional) {
                    (conditional, lookup) = (Some(pick(candidate)), Err(Failure::Missing));
                }
                if lookup == Err(Failure::Missing) && (borrow.is_some() || !self.skips_by_value(ty, name)) {
                    let in_scope = in_scope.get_or_insert_with(|| self.members_in_scope(name));
                    lookup = self.best_of(in_scope, subject);
                }
                let first = conditional.as_ref().map(|it| it.candidate);
                match lookup {
                    Ok((candidate, Holds::Unseen)) => unseen.push(pick(candidate)),
                    Ok((candidate, Holds::IfAuto)) if first.is_none() => conditional = Some(pick(candidate)),
                    Ok((candidate, Holds::IfAuto)) if first == Some(candidate) => {}
                    Ok(_) if first.is_some() => return Err(Failure::Undecided),
                    Ok((_, Holds::Maybe)) if chain.iter().any(|link| link.is_unknown()) => {
                        return Err(Failure::Undecided);
                    }
                    Ok((candidate, _)) => return Ok(pick(candidate)),
                    Err(Failure::Undecided) => return Err(Failure::Undecided),
                    Err(Failure::Missing) => {}
                }
            }
            ty = match (self.deref_once(ty, &mut derefs), ty.kind()) {
                (Some(target), _) if derefs.len() < super::place::MAX_DEREFS => target,
                (None, TyKind::Array(element, _)) => *slice.insert(Ty::new(TyKind::Slice(element))),
                _ if let Some(pick) = conditional => return Ok(pick),
                // The program compiles, so a trait that alone has this method is implemented by code that is unread.
                _ if unseen.iter().all(|pick| pick.candidate == unseen[0].candidate) => {
                    return unseen.into_iter().next().ok_or(Failure::Missing);
                }
                _ => return Err(Failure::Missing),
            };
        }
    }

    /// Older editions give `into_iter` on an array or a boxed slice the meaning that it had before they had their own.
    fn skips_by_value(&self, ty: Ty, name: Name) -> bool {
        let edition = self.types.items.workspace().krate(self.types.items[self.id.item].krate).edition;
        let is_slice = |ty| matches!(self.solver.table.kind(ty), TyKind::Slice(_));
        name == "into_iter"
            && match ty.kind() {
                TyKind::Array(..) => edition < 2021,
                _ => edition < 2024 && self.types.lang_args(ty, Lang::Box).is_some_and(|args| is_slice(args.at(0))),
            }
    }

    /// A type, and the types inside it whose methods can take it as `self`.
    fn receiver_chain(&mut self, ty: Ty) -> SmallVec<[Ty; 4]> {
        let mut chain = SmallVec::new();
        let mut next = Some(ty);
        while let Some(link) = next {
            let link = self.solved(link);
            chain.push(link);
            next = match link.kind() {
                TyKind::Ref(_, target) => Some(target),
                TyKind::Adt(item, args) => {
                    matches!(self.types.items.std_name(item), Some("Box" | "Rc" | "Arc" | "Pin")).then(|| args.at(0))
                }
                _ => None,
            };
        }
        chain
    }

    /// The members of this name that a type has whatever traits are in scope.
    pub(super) fn own_members(&mut self, ty: Ty, name: Name) -> Candidates {
        let items = &self.types.items;
        let inherent = self.types.inherent_members(ty, name);
        let visible = inherent.iter().filter(|&&item| self.id.is_model || items.is_visible(item, self.scope));
        let mut all: Candidates = visible.map(|&item| Candidate { item, bounded: None }).collect();
        if let TyKind::Param(_) | TyKind::Dyn(_) | TyKind::Projection(..) | TyKind::Opaque(..) = ty.kind() {
            let ty = self.solver.table.resolve(ty);
            let declared = self.solver.bounds_of(ty);
            let bounds = self.solver.param_env.iter().chain(&declared).filter_map(|it| it.as_trait());
            for bound in bounds.filter(|bound| bound.self_ty() == ty) {
                let member = items.member(bound.item, name, Namespace::Value);
                all.extend(member.map(|item| Candidate { item, bounded: Some(ty) }).filter(|it| !all.contains(it)));
            }
        }
        all
    }

    /// The members of this name in the traits that are in scope.
    pub(super) fn members_in_scope(&self, name: Name) -> Candidates {
        let items = &self.types.items;
        let enclosing = items.ancestors(self.id.item).filter_map(|item| match items[item].kind {
            ItemKind::Trait => Some(item),
            ItemKind::Impl => items.impls().implemented_trait(item),
            _ => None,
        });
        let mut all = Candidates::new();
        for of_trait in items.resolver().traits_with(self.scope, name).iter().copied().chain(enclosing) {
            let member = items.member(of_trait, name, Namespace::Value).map(|item| Candidate { item, bounded: None });
            all.extend(member.filter(|it| !all.contains(it)));
        }
        all
    }

    /// The candidate that fits best, among some of equal rank.
    pub(super) fn best_of(&mut self, candidates: &[Candidate], subject: Subject) -> Lookup {
        let mut best: Option<(Candidate, Holds)> = None;
        let mut is_tied = false;
        for &candidate in candidates {
            let holds = self.fits(candidate, subject);
            match best {
                Some((first, level)) if holds == level => is_tied |= !self.is_duplicate(first.item, candidate.item),
                _ if holds > best.map_or(Holds::No, |(_, level)| level) => {
                    (best, is_tied) = (Some((candidate, holds)), false)
                }
                _ => {}
            }
        }
        match best.ok_or(Failure::Missing)? {
            (_, Holds::Unseen) if is_tied => Err(Failure::Missing),
            _ if is_tied => Err(Failure::Undecided),
            found => Ok(found),
        }
    }

    fn is_duplicate(&self, first: ItemId, second: ItemId) -> bool {
        let items = &self.types.items;
        let impl_of = |member: ItemId| items[member].parent.filter(|&it| items[it].kind == ItemKind::Impl);
        first == second
            || impl_of(first).zip(impl_of(second)).is_some_and(|(one, other)| self.types.is_duplicate(one, other))
    }

    fn fits(&mut self, candidate: Candidate, subject: Subject) -> Holds {
        let types = self.types;
        let Some(declared) = self.declared_subject(candidate.item, subject) else { return Holds::No };
        let (Subject::Receiver(actual) | Subject::Owner(actual)) = subject;
        if !self.solver.may_match(declared, actual) {
            return Holds::No;
        }
        let Some(parent) = types.items[candidate.item].parent else { return Holds::No };
        self.solver.probe(|solver| {
            let args = solver.fresh_args(parent);
            let declared = solver.instantiate(declared, args);
            let is_bounded = candidate.bounded.is_none_or(|ty| solver.table.unify(args.at(0), ty));
            if !is_bounded || !solver.table.unify(declared, actual) {
                return Holds::No;
            }
            match types.parent_bound(candidate.item, args) {
                Some(bound) => solver.require(Predicate::Trait(bound)),
                None if solver.has_sized_args(parent, args) => solver.require_bounds(parent, args),
                None => return Holds::No,
            }
            Holds::Yes
        })
    }

    /// What a candidate declares in the subject's place.
    fn declared_subject(&self, item: ItemId, subject: Subject) -> Option<Ty> {
        let types = self.types;
        match subject {
            Subject::Receiver(_) => types.items[item].function()?.has_self.then(|| types.signature(item).params.at(0)),
            Subject::Owner(_) if types.trait_of(item).is_some() => Some(types.identity(item).at(0)),
            Subject::Owner(_) => Some(types.type_of(types.items[item].parent?)),
        }
    }

    /// The candidate with new variables for its arguments, tied to the subject.
    pub(super) fn confirm(&mut self, candidate: Candidate, subject: Subject) -> FnRef {
        let args = self.solver.fresh_args(candidate.item);
        let (Subject::Receiver(actual) | Subject::Owner(actual)) = subject;
        if let Some(declared) = self.declared_subject(candidate.item, subject) {
            let declared = self.solver.instantiate(declared, args);
            self.solver.table.unify(declared, actual);
        }
        FnRef { item: candidate.item, args }
    }

    /// The method, and the receiver as it is passed.
    pub(super) fn apply_pick(&mut self, pick: &Pick, receiver: ExprId) -> (FnRef, ExprId) {
        let place = self.apply_derefs(receiver, &pick.derefs);
        let passed = match (pick.borrow, pick.slice, self.ty(place).kind()) {
            (Some(mutability), Some(slice), _) => self.as_slice(mutability, place, slice),
            (Some(mutability), None, _) => self.borrow(mutability, place),
            (None, _, TyKind::Ref(Mutability::Mut, target)) => {
                let target = self.apply_derefs(place, &[(target, false)]);
                self.borrow(Mutability::Mut, target)
            }
            (None, ..) => place,
        };
        (self.confirm(pick.candidate, Subject::Receiver(self.ty(passed))), passed)
    }
}
