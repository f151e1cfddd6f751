//! Tokens to syntax trees.
//!
//! `outline` finds where each item starts and ends without looking into any group, which is all that most of a
//! dependency ever needs. When a part of an item is wanted, `bridge` hands its tokens to syn and `convert` turns
//! syn's tree into ours.

pub(crate) mod attr;
mod bridge;
pub(crate) mod cfg;
mod convert;
mod edition_2015;
mod format_args;
pub(crate) mod fragment;
mod grouping;
mod impl_paths;
mod imports;
pub(crate) mod item_bounds;
mod item_parts;
mod nesting;
pub(crate) mod outline;
mod path;

use crate::{ast::*, tokens::*};
use bridge::Context;
use convert::through_syn;
pub use impl_paths::ImplPaths;
pub(crate) use item_parts::block;
pub use outline::module;
use syn::parse::Parse;
use syn::punctuated::Punctuated;

pub fn stmts(tokens: &Tokens, dialect: &Dialect) -> Result<Vec<Stmt>, SyntaxError> {
    through_syn(tokens, dialect, Context::Stmts, syn::Block::parse_within, |to, stmts| to.stmts(stmts))
}

/// An expression. A `;` may follow, as it may in a macro that is used as one.
pub fn expr(tokens: &Tokens, dialect: &Dialect) -> Result<Expr, SyntaxError> {
    let parser = |input: syn::parse::ParseStream| {
        let expr: syn::Expr = input.parse()?;
        input.parse::<Option<syn::Token![;]>>().map(|_| expr)
    };
    through_syn(tokens, dialect, Context::Plain, parser, |to, expr| to.expr(expr))
}

/// Expressions between commas.
pub fn exprs(tokens: &Tokens, dialect: &Dialect) -> Result<Vec<Expr>, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, Punctuated::parse_terminated, |to, exprs| to.exprs(exprs))
}

pub fn ty(tokens: &Tokens, dialect: &Dialect) -> Result<Type, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, syn::Type::parse, |to, ty| to.ty(ty))
}

pub fn pat(tokens: &Tokens, dialect: &Dialect) -> Result<Pat, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, syn::Pat::parse_multi_with_leading_vert, |to, pat| to.pat(pat))
}
