//! Converts syn's patterns.
//!
//! ```ignore
//! let Entry { name, .. } = entry;
//! let (Ok(n @ 1..=9) | Err(n)) = parsed;
//! ```

use super::{Converter, collect_exact};
use crate::{ast::*, tokens::*};

impl Converter<'_> {
    pub fn pat(&mut self, pat: &syn::Pat) -> Pat {
        self.descend(|this| this.pat_level(pat), |error| Pat { loc: error.loc, kind: PatKind::Broken(error) })
    }

    /// The pattern of a `let` or a closure's parameter, and its type if one is written.
    pub(super) fn typed_pat(&mut self, pat: &syn::Pat) -> (Pat, Option<Type>) {
        match pat {
            syn::Pat::Type(typed) => (self.pat(&typed.pat), Some(self.ty(&typed.ty))),
            _ => (self.pat(pat), None),
        }
    }

    fn pats<'s>(&mut self, pats: impl IntoIterator<Item = &'s syn::Pat>) -> Vec<Pat> {
        collect_exact(pats.into_iter().map(|pat| self.pat(pat)))
    }

    fn pat_level(&mut self, pat: &syn::Pat) -> Pat {
        let of_value = |value: Expr| (value.loc, PatKind::Lit(Box::new(value)));
        let (loc, kind) = match pat {
            syn::Pat::Paren(it) => return self.pat(&it.pat),
            // The bridge writes a `_` for a parameter that has no name.
            syn::Pat::Wild(it) => (self.loc(it.underscore_token.span), PatKind::Wild),
            syn::Pat::Rest(it) => (self.loc(it.dot2_token.spans[0]), PatKind::Rest),
            syn::Pat::Ident(it) => {
                let ident = self.ident(&it.ident);
                let sub = it.subpat.as_ref().map(|(_, sub)| Box::new(self.pat(sub)));
                (ident.loc, PatKind::Ident { ident, by_ref: it.by_ref.is_some(), is_mut: it.mutability.is_some(), sub })
            }
            syn::Pat::Path(it) => {
                let path = self.qpath(&it.qself, &it.path);
                (path.path.loc, PatKind::Path(path))
            }
            syn::Pat::TupleStruct(it) => {
                let (path, fields) = (self.qpath(&it.qself, &it.path), self.pats(&it.elems));
                (path.path.loc.to(self.loc(it.paren_token.span.join())), PatKind::TupleStruct { path, fields })
            }
            syn::Pat::Struct(it) => {
                let path = self.qpath(&it.qself, &it.path);
                let fields = it.fields.iter().filter_map(|field| {
                    self.if_on(&field.attrs, |this| (this.member(&field.member), this.pat(&field.pat)))
                });
                let fields = collect_exact(fields);
                (path.path.loc.to(self.loc(it.brace_token.span.join())), PatKind::Struct { path, fields })
            }
            syn::Pat::Tuple(it) => (self.loc(it.paren_token.span.join()), PatKind::Tuple(self.pats(&it.elems))),
            syn::Pat::Slice(it) => (self.loc(it.bracket_token.span.join()), PatKind::Slice(self.pats(&it.elems))),
            syn::Pat::Reference(it) => {
                let to = Box::new(self.pat(&it.pat));
                (self.loc(it.and_token.span).to(to.loc), PatKind::Ref { is_mut: it.mutability.is_some(), to })
            }
            syn::Pat::Or(it) => {
                let cases = self.pats(&it.cases);
                (cases.iter().map(|case| case.loc).reduce(Loc::to).unwrap_or(Loc::NOWHERE), PatKind::Or(cases))
            }
            syn::Pat::Lit(it) => of_value(self.literal(&it.lit)),
            syn::Pat::Const(it) => of_value(self.keyword_block(BlockKind::Const, it.const_token.span, &it.block)),
            syn::Pat::Range(it) => {
                let (loc, start, end, _) = self.range(it);
                (loc, PatKind::Range { start, end })
            }
            syn::Pat::Macro(it) => {
                let call = self.macro_call(&it.mac);
                (call.loc, PatKind::Macro(call))
            }
            other => {
                let error = self.unstable(other);
                (error.loc, PatKind::Broken(error))
            }
        };
        Pat { kind, loc }
    }
}
