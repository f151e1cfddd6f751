//! Whose limit a macro call counts against.
//!
//! Each body, module, impl and trait has its own. What could nest without end shares that of the outermost: the modules
//! that macros make, and all that stands in a body.

use super::{Component, CrateId, ItemId, ItemKind};
use crate::Memo;
use std::rc::Rc;
use sysm_syntax::{MacroWork, SyntaxError, Tokens, ast};

/// Keeps count of macro work.
pub type Accounts<'a> = Component<'a, AccountsState>;

#[derive(Default)]
pub struct AccountsState {
    /// An item's types are counted apart, since its users need them whatever its body holds.
    work: Memo<(ItemId, bool), Rc<MacroWork>>,
    /// The crates in which some macros were not expanded for a limit.
    cut_short: Memo<CrateId, ()>,
}

impl Accounts<'_> {
    /// Fails if the macros in the types of a function, constant or static have passed their limit.
    pub(crate) fn check_types(&self, item: ItemId) -> Result<(), SyntaxError> {
        let work =
            self.ancestors(item).filter(|&it| self.has_code(it)).last().and_then(|it| self.state.work.get((it, true)));
        work.map_or(Ok(()), |it| it.check()).map_err(|cause| SyntaxError::new(cause, self[item].name_loc()))
    }

    /// Whether a crate may have impls that were never expanded, anywhere in it.
    pub(crate) fn is_cut_short(&self, krate: CrateId) -> bool {
        self.state.cut_short.get(krate).is_some()
    }

    pub(super) fn note_failure(&self, krate: CrateId, work: &MacroWork) {
        if work.check().is_err() {
            self.state.cut_short.set(krate, ());
        }
    }

    fn has_code(&self, item: ItemId) -> bool {
        matches!(self[item].kind, ItemKind::Function | ItemKind::Const | ItemKind::Static)
    }

    /// For a call that stands directly in `item`: among its members, in its body, or in one of its types.
    pub(super) fn of(&self, item: ItemId, is_type: bool) -> Rc<MacroWork> {
        let is_written = |it: &ItemId| !matches!(self[*it].ast(), Some(ast::ItemKind::Mod(Some(body))) if body.tokens().is_expansion());
        let outermost = self.ancestors(item).filter(|&it| self.has_code(it)).last();
        let owner = outermost.or_else(|| self.ancestors(item).find(is_written)).unwrap_or(item);
        self.state.work.get_or((owner, is_type), || {
            let inside = match self[owner].ast() {
                Some(ast::ItemKind::Mod(Some(body))) => Some(body.tokens().clone()),
                _ => self.bodies().body_tokens(owner).cloned(),
            };
            let inside: Option<Tokens> = inside.or_else(|| Some(self.sources().tokens(self.files.of_module(owner)?)));
            let signature = self.bodies().signature_tokens(owner).filter(|_| is_type).cloned();
            let source = inside.filter(|_| !is_type || outermost.is_some()).into_iter().chain(signature).collect();
            Rc::new(MacroWork::new(source, !is_type && outermost.is_none()))
        })
    }
}
