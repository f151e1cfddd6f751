//! What a bound says of types.

use super::{Ty, Tys};
use crate::names::ItemId;

/// `args[0]: item<args[1..]>`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TraitRef {
    pub item: ItemId,
    pub args: Tys,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Trait(TraitRef),
    /// The associated type `assoc`, with these arguments, is `ty`.
    Projection {
        assoc: ItemId,
        args: Tys,
        ty: Ty,
    },
}

impl TraitRef {
    pub fn new(item: ItemId, args: &[Ty]) -> TraitRef {
        TraitRef { item, args: Tys::new(args) }
    }

    pub fn self_ty(self) -> Ty {
        self.args.at(0)
    }

    pub fn subst(self, args: &[Ty]) -> TraitRef {
        TraitRef { item: self.item, args: self.args.subst(args) }
    }
}

impl Predicate {
    pub fn self_ty(self) -> Ty {
        match self {
            Predicate::Trait(TraitRef { args, .. }) | Predicate::Projection { args, .. } => args.at(0),
        }
    }

    /// Every type that it mentions.
    pub fn types(self) -> impl Iterator<Item = Ty> {
        let (args, last) = match self {
            Predicate::Trait(bound) => (bound.args, None),
            Predicate::Projection { args, ty, .. } => (args, Some(ty)),
        };
        args.as_slice().iter().copied().chain(last)
    }

    pub fn as_trait(self) -> Option<TraitRef> {
        match self {
            Predicate::Trait(bound) => Some(bound),
            Predicate::Projection { .. } => None,
        }
    }

    pub fn map(self, mut change: impl FnMut(Ty) -> Ty) -> Predicate {
        match self {
            Predicate::Trait(TraitRef { item, args }) => Predicate::Trait(TraitRef { item, args: args.map(change) }),
            Predicate::Projection { assoc, args, ty } => {
                Predicate::Projection { assoc, args: args.map(&mut change), ty: change(ty) }
            }
        }
    }

    pub fn subst(self, args: &[Ty]) -> Predicate {
        self.map(|ty| ty.subst(args))
    }
}
