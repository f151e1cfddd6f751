//! std's functions that give the same result for the same arguments.
//!
//! ```ignore
//! check(name.trim())?;
//! open(name.trim());   // the value that was checked
//! ```

use crate::lower::{Program, builder::Builder, library::LibrarySummary};
use crate::query::{ItemsExt, TypesExt};
use sysm_calculus::{Expr, primitive};
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::{TyKind, Tys};

/// The types whose inherent functions depend only on their arguments, unless the catalogue gives them an action.
const PURE: &[&str] = &["Path", "SocketAddr", "SocketAddrV4", "SocketAddrV6", "Ipv4Addr", "Ipv6Addr", "RangeInclusive"];

impl Program {
    fn is_pure(&self, summary: &LibrarySummary, params: Tys) -> bool {
        let (function, items) = (summary.function, self.items());
        let owner = items[function.item].parent.filter(|_| self.facts.declaration_of(function.item).is_none());
        let Some(owner) = owner.filter(|&it| items.is(it, ItemKind::Impl)) else { return false };
        let is_listed = match self.types.type_of(owner).kind() {
            TyKind::Prim(prim) => !prim.is_float(),
            TyKind::Adt(item, _) => items.is_std(item, PURE),
            _ => false,
        };
        is_listed
            && summary.entry.acts.is_empty()
            && summary.entry.unseen.is_empty()
            && !params.is_empty()
            && params.iter().chain([&self.types.output_type(function)]).all(|&ty| self.contents().is_immutable(ty))
    }
}

impl Builder<'_> {
    /// The result of a call, if the function is pure.
    pub(super) fn pure_call(&mut self, summary: &LibrarySummary, params: Tys, arguments: &[Expr]) -> Option<Expr> {
        let (program, function) = (self.program, summary.function);
        if !summary.is_plain || !program.is_pure(summary, params) {
            return None;
        }
        let types = function.args.iter().map(|&it| program.types.display(program.repr.innermost(it)));
        let name = Vec::from_iter([program.types.function_name(function.item)].into_iter().chain(types));
        Some(self.share("", primitive::apply(&name.join(" "), arguments.to_vec())))
    }
}
