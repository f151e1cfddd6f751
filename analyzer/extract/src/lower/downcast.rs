//! Downcasts of `dyn Any` and `dyn Error`, which yield the very value behind the object and run none of its code.
//!
//! ```ignore
//! let value: Box<dyn Any> = Box::new(path);
//! value.downcast_ref::<String>()   // may be `Some(path)`
//! ```

use super::Program;
use super::builder::Builder;
use super::candidates::Coerced;
use crate::query::ItemsExt;
use sysm_calculus::{Expr, Name, Pattern, Tag};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Ty, TyKind, Tys};

impl Program {
    /// If the function is one of std's downcasts, the object's type and the type that it asks for.
    pub(super) fn downcast(&self, function: FnRef, params: Tys) -> Option<(Ty, Ty)> {
        let is_downcast = self.items().is_std(function.item, &["downcast", "downcast_ref", "downcast_mut", "is"]);
        let object = self.repr.innermost(*params.first().filter(|_| is_downcast)?);
        matches!(object.kind(), TyKind::Dyn(_)).then_some((object, *function.args.last()?))
    }
}

impl Builder<'_> {
    /// An object that `is_owned` is handed back on failure.
    pub fn downcast(&mut self, object: Expr, target: Ty, is_owned: bool) -> Expr {
        let (success, failure) = match is_owned {
            true => (Tag::named("Ok"), Expr::positional(Tag::named("Err"), [object.clone()])),
            false => (Tag::named("Some"), Expr::positional(Tag::named("None"), [])),
        };
        let found = self.branch(|builder| {
            let mut arms = Vec::from([false, true].map(|is_borrowed| {
                let tag = builder.program.candidates.object_tag(Coerced { ty: target, is_borrowed });
                let content = object.clone().field(Name::index(0));
                (Pattern::Record(tag, Vec::new()), builder.branch(|it| it.adjust(content, is_borrowed.into(), 0)))
            }));
            // A type that is not known in full has another tag.
            arms.push((Pattern::Otherwise, builder.branch(|it| it.mixed(target, vec![object.clone()]))));
            Expr::positional(success, [builder.case(object.clone(), arms)])
        });
        let other = self.branch(|_| failure);
        self.choose(vec![found, other])
    }
}
