//! Calls of trait objects and function pointers whose origins are known.
//!
//! ```ignore
//! let out: &mut dyn Write = &mut bytes;
//! out.write_all(line);   // that of `Vec<u8>`, though another `dyn Write` is a file
//! ```

use super::Lowering;
use crate::lower::Program;
use crate::lower::candidates::{Dispatch, OriginsId};
use crate::lower::defs::DefKey;
use sysm_calculus::DefId;
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::ExprId;
use sysm_semantics::types::{Ty, TyKind};

impl Program {
    /// What `def` comes to if it is a dispatcher, and its receiver is one of the values of this body.
    pub fn narrowed_to(&self, body: ItemId, def: DefId) -> DefId {
        match self.defs.key(def) {
            DefKey::Dispatcher(dispatch) if dispatch.is_tagged() && dispatch.origins.is_none() => {
                let origins = self.candidates.find_origins(body, None, dispatch.ty);
                self.defs.intern(DefKey::Dispatcher(Dispatch { origins, ..dispatch }))
            }
            _ => def,
        }
    }

    /// Whether each object that a definition uses is one that it was given, as its parameters' types show.
    pub fn uses_only_given(&self, def: DefId) -> bool {
        match self.defs.key(def) {
            DefKey::Library(function, _) => self.items()[function.item].krate.is_std(),
            DefKey::Drop(ty) => match ty.kind() {
                TyKind::Adt(item, _) => self.items()[item].krate.is_std(),
                kind => matches!(kind, TyKind::Tuple(_) | TyKind::Array(..) | TyKind::Slice(_)),
            },
            _ => false,
        }
    }
}

impl Lowering<'_> {
    /// Where the object that a receiver of this type leads to comes from.
    pub(super) fn origins_of(&self, receiver: ExprId, ty: Ty) -> Option<OriginsId> {
        let (program, object) = (self.program, self.program.repr.innermost(ty));
        if self.tree.id.is_model || !matches!(object.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..)) {
            return None;
        }
        program.candidates.find_origins(self.tree.id.item, Some(receiver), object)
    }

    /// What a call with these arguments runs in place of `def`, which may be the dispatcher of a method.
    pub(super) fn narrowed(&self, def: DefId, args: &[ExprId]) -> DefId {
        let defs = &self.program.defs;
        match (defs.key(def), args.first()) {
            (DefKey::Dispatcher(dispatch), Some(&receiver))
                if dispatch.method().is_some_and(|it| self.program.types.signature(it.item).has_self) =>
            {
                defs.intern(DefKey::Dispatcher(Dispatch {
                    origins: self.origins_of(receiver, dispatch.ty),
                    ..dispatch
                }))
            }
            _ => def,
        }
    }
}
