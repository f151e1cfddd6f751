//! The `Drop` of a type, also where only a procedural macro may have written it.
//!
//! ```ignore
//! impl Drop for Guard { fn drop(&mut self) { .. } }
//! #[derive(ZeroizeOnDrop)] struct Key([u8; 32]); // may have a `Drop` that cannot be seen
//! ```

use super::tree::FnRef;
use super::{Lang, Resolved, Ty, TyKind, Types};
use crate::names::{CrateId, Hole, HoleKind, ItemId};
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_workspace::CrateKind;

impl Types {
    /// The `Drop::drop` written for this very type, if there is one. Where a macro that is never run may have written
    /// it, this is the trait's method, which does not resolve.
    pub fn destructor(&self, ty: Ty) -> Option<FnRef> {
        let TyKind::Adt(adt, _) = ty.kind() else { return None };
        let declared = self.lang_method(Lang::Drop, "drop", &[ty])?;
        match self.resolve(declared) {
            Resolved::Item(found) if self.trait_of(found.item).is_none() => Some(found),
            _ if self.is_given_to_missing(adt) && !self.is_copy(ty) => Some(declared),
            _ if self.items.accounts().is_cut_short(self.items[adt].krate) && !self.is_copy(ty) => Some(declared),
            _ if !self.may_have_unseen_impls(ty) || self.is_copy(ty) => None,
            _ => self.may_have_generated_drop(adt).then_some(declared),
        }
    }

    /// Whether the type may be given to a macro of a dependency that could not be had.
    fn is_given_to_missing(&self, adt: ItemId) -> bool {
        let (items, item) = (&self.items, &self.items[adt]);
        let names_it = |hole: &Rc<Hole>| {
            matches!(&hole.kind, HoleKind::Macro(call)
                if call.args.iter().any(|it| it.name() == Some(item.name)) && items.missing_macro(item.scope(), &call.path).is_some())
        };
        !items.workspace().krate(item.krate).package.lacks.is_empty()
            && (items.missing_macro_on(adt).is_some()
                || items.own_holes(items.module_of(item.scope())).iter().any(names_it))
    }

    /// Whether a macro that is given the type is defined in a crate whose source mentions `Drop`.
    fn may_have_generated_drop(&self, adt: ItemId) -> bool {
        self.cache.generated_drops.get_guarded(adt, || {
            let (macros, workspace) = (self.unread_macros_on(adt), self.items.workspace());
            let mut crates = workspace.with_dependencies(self.items[adt].krate);
            crates.retain(|&krate| !macros.is_empty() && workspace.krate(krate).kind == CrateKind::ProcMacro);
            crates.into_iter().any(|krate| self.may_write_drop(krate, &macros))
        })
    }

    /// The derives and attributes on a type that have no model, and the unexpanded calls beside it that name it.
    fn unread_macros_on(&self, adt: ItemId) -> Vec<Name> {
        let (items, item) = (&self.items, &self.items[adt]);
        let attributes = item.attrs().iter().filter(|attr| !attr.is_understood()).filter_map(|it| it.path.last_name());
        let holes = [adt, items.module_of(item.scope())].map(|owner| items.own_holes(owner)).concat();
        let in_holes = holes.iter().filter_map(|hole| match &hole.kind {
            HoleKind::Derive(name) if hole.within == adt => Some(*name),
            HoleKind::Macro(call) if call.args.iter().any(|token| token.name() == Some(item.name)) => {
                call.path.last_name()
            }
            _ => None,
        });
        attributes.chain(in_holes).collect()
    }

    fn may_write_drop(&self, krate: CrateId, macros: &[Name]) -> bool {
        let (items, root) = (&self.items, self.items.root(krate));
        let mentions = |module: ItemId, word: &str| {
            let file = items.module_file(module).and_then(|file| items.sources().file(file));
            file.is_some_and(|file| has_word(file.text(), word))
        };
        let names_drop = || items.modules(krate).into_iter().any(|it| mentions(it, "Drop"));
        // A procedural macro is declared in its crate's root.
        macros.iter().any(|it| mentions(root, it.as_str())) && self.cache.mentions_drop.get_guarded(krate, names_drop)
    }
}

fn has_word(text: &str, word: &str) -> bool {
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
    memchr::memmem::find_iter(text.as_bytes(), word)
        .any(|at| !text[..at].ends_with(is_in_word) && !text[at + word.len()..].starts_with(is_in_word))
}
