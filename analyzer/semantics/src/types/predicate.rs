//! What a bound says of types.
//!
//! ```ignore
//! where I: Iterator<Item = u8>
//! // the trait reference `I: Iterator`, and the projection `<I as Iterator>::Item == u8`
//! ```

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
    /// The arguments of the trait or of the associated type, `Self` first.
    pub(super) fn args(self) -> Tys {
        let (Predicate::Trait(TraitRef { args, .. }) | Predicate::Projection { args, .. }) = self;
        args
    }

    pub fn self_ty(self) -> Ty {
        self.args().at(0)
    }

    /// Every type that it mentions.
    pub fn types(self) -> impl Iterator<Item = Ty> {
        let last = if let Predicate::Projection { ty, .. } = self { Some(ty) } else { None };
        self.args().as_slice().iter().copied().chain(last)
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
