//! Local variables: their scopes, their hygiene, and the closures that capture them.
//!
//! ```ignore
//! let x = 1; macro_rules! get { () => { x } }
//! let x = 2; let first = || get!(); // captures the first `x`
//! ```

use super::Inference;
use crate::names::Namespace;
use crate::types::Ty;
use crate::types::tree::{Local, LocalId};
use sysm_syntax::{Loc, Mark, ast};

#[derive(Clone, Copy)]
pub(super) struct LocalName {
    pub ident: ast::Ident,
    /// None for an item or import of a block, which hides the locals outside that block.
    pub local: Option<LocalId>,
}

impl Inference<'_> {
    pub(super) fn declare(&mut self, ident: ast::Ident, ty: Ty, mutable: bool) -> LocalId {
        let local = LocalId(self.locals.len() as u32);
        let closure = self.open_closures.last().copied();
        self.locals.push(Local { name: ident.name, ty, mutable, closure, loc: ident.loc });
        self.bindings.push(LocalName { ident, local: Some(local) });
        local
    }

    /// Runs `inner`, and forgets the names that it declares.
    pub(super) fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let (bindings, scope) = (self.bindings.len(), self.scope);
        let result = inner(self);
        self.bindings.truncate(bindings);
        self.scope = scope;
        result
    }

    pub(super) fn hide_locals_behind_items(&mut self, block: &ast::Block) {
        let mut hide = |ident| self.bindings.push(LocalName { ident, local: None });
        for stmt in &block.stmts {
            let ast::Stmt::Item(item) = stmt else { continue };
            match &item.kind {
                ast::ItemKind::Use(imports) => imports.iter().for_each(|import| {
                    if let ast::ImportKind::Single { binding, .. } = import.kind {
                        hide(binding);
                    }
                }),
                ast::ItemKind::Fn(_) | ast::ItemKind::Const(_) | ast::ItemKind::Static(_) => {
                    item.ident.into_iter().for_each(&mut hide)
                }
                _ => {}
            }
        }
    }

    /// The local that a name means here. It is noted as captured by the closures that it is not declared in.
    pub(super) fn use_local(&mut self, ident: ast::Ident) -> Option<LocalId> {
        let is_value = || self.types.items.resolver().resolve_name(self.scope, ident.name, Namespace::Value).is_some();
        let named = self.bindings.iter().rev().filter(|it| it.ident.name == ident.name);
        let named = named.filter(|it| it.local.is_some() || is_value());
        let local = self.hygienic(ident, named, |binding| binding.ident)?.local?;
        let home = self.locals[local.0 as usize].closure;
        for &closure in self.open_closures.iter().rev().take_while(|&&closure| Some(closure) != home) {
            let captures = &mut self.closures[closure as usize].captures;
            if let Err(place) = captures.binary_search(&local) {
                captures.insert(place, local);
            }
        }
        Some(local)
    }

    /// The first of the declarations, all of the right name, that a use can see.
    ///
    /// A name in a macro's definition sees what that expansion declares, then what was declared before the macro.
    pub(super) fn hygienic<T>(
        &self,
        used: ast::Ident,
        declarations: impl Iterator<Item = T> + Clone,
        ident_of: impl Fn(&T) -> ast::Ident,
    ) -> Option<T> {
        let (mut mark, mut definition): (Mark, Option<Loc>) = (used.mark, None);
        loop {
            let is_seen = |ident: ast::Ident| ident.mark == mark && definition.is_none_or(|it| precedes(ident.loc, it));
            if let Some(found) = declarations.clone().find(|it| is_seen(ident_of(it))) {
                return Some(found);
            }
            let body = self.types.items[self.id.item].loc;
            definition = Some(mark.definition().filter(|definition| body.site.contains(definition.site))?);
            mark = mark.outer()?;
        }
    }
}

fn precedes(first: Loc, second: Loc) -> bool {
    (first.site.start, first.written.start) <= (second.site.start, second.written.start)
}
