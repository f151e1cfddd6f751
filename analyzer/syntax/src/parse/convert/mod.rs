//! Turns syn's trees into ours.

mod expr;
mod item;
mod pat;
mod stmt;
mod ty;

use super::attr::Attrs;
use super::bridge::{self, Context, index_of};
use super::edition_2015::{self, Repairs};
use crate::{ast::*, limits, tokens::*};
use proc_macro2::Span;
use rustc_hash::FxHashMap;
use syn::parse::{ParseStream, Parser};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;

/// Parses `tokens` with syn and converts the result. What fails is tried again as code of the 2015 edition.
pub(super) fn through_syn<Tree, T>(
    tokens: &Tokens,
    dialect: &Dialect,
    context: Context,
    parser: fn(ParseStream) -> syn::Result<Tree>,
    convert: impl Fn(&mut Converter, &Tree) -> T,
) -> Result<T, SyntaxError> {
    let attempt = |repairs: &Repairs| {
        let bridged = bridge::bridge(tokens, dialect, context, repairs)?;
        let mut converter = Converter { tokens, dialect, items: bridged.items, depth: 0, error: None };
        let converted = stacker::maybe_grow(bridged.stack, bridged.stack, || match parser.parse2(bridged.stream) {
            Ok(tree) => Ok(convert(&mut converter, &tree)),
            Err(error) => Err(SyntaxError::new(error.to_string(), converter.loc(error.span()))),
        })?;
        converter.error.map_or(Ok(converted), Err)
    };
    attempt(&Repairs::default()).or_else(|error| {
        let repairs = edition_2015::repairs(tokens, context == Context::Signature);
        if repairs.is_empty() { Err(error) } else { attempt(&repairs).map_err(|_| error) }
    })
}

pub(super) struct Converter<'a> {
    tokens: &'a Tokens,
    dialect: &'a Dialect,
    items: FxHashMap<usize, Vec<Item>>,
    depth: usize,
    /// The first error that spoils the whole part.
    error: Option<SyntaxError>,
}

impl<'a> Converter<'a> {
    fn token(&self, span: Span) -> Option<&'a Token> {
        self.tokens.get(index_of(span)?)
    }

    /// The tree that syn knows by this span.
    fn tree(&self, span: Span) -> Cursor<'a> {
        let all = Cursor::new(self.tokens);
        let start = Cursor { at: index_of(span).unwrap_or(all.end).min(all.end), ..all };
        start.until(start.skipped())
    }

    fn loc(&self, span: Span) -> Loc {
        self.token(span).map_or_else(|| self.tokens.loc(), Token::loc)
    }

    fn ident(&self, ident: &syn::Ident) -> Ident {
        self.ident_at(ident.span())
    }

    /// What the bridge made up has no name of its own, and is `_`.
    fn ident_at(&self, span: Span) -> Ident {
        let made_up = || Ident { name: Name::new("_"), mark: Mark::ROOT, loc: self.loc(span) };
        self.token(span).and_then(Token::ident).unwrap_or_else(made_up)
    }

    /// The attributes, or `None` if `cfg` turns their owner off.
    fn attrs(&mut self, written: &[syn::Attribute]) -> Option<Vec<Attr>> {
        let mut attrs = Attrs::default();
        for attr in written {
            if let Err(error) = attrs.add(self.tree(attr.bracket_token.span.join()).inside(), self.dialect) {
                self.error.get_or_insert(error);
            }
        }
        (!attrs.is_off).then_some(attrs.list)
    }

    fn is_on(&mut self, written: &[syn::Attribute]) -> bool {
        self.attrs(written).is_some()
    }

    fn if_on<T>(&mut self, written: &[syn::Attribute], convert: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.is_on(written).then(|| convert(self))
    }

    /// Converts one level down. Past the limit the whole part is an error, and `shallow` fills the place.
    fn descend<T>(&mut self, convert: impl FnOnce(&mut Self) -> T, shallow: impl FnOnce(SyntaxError) -> T) -> T {
        if self.depth >= limits::TREE_DEPTH {
            return shallow(self.error.get_or_insert_with(|| bridge::too_deep(self.tokens.loc())).clone());
        }
        self.depth += 1;
        let converted = ensure_sufficient_stack(|| convert(self));
        self.depth -= 1;
        converted
    }

    fn macro_call(&mut self, mac: &syn::Macro) -> Box<MacroCall> {
        let path = self.path(&mac.path);
        let group = self.tree(mac.delimiter.span().join());
        Box::new(MacroCall { loc: path.loc.to(group.here()), path, args: group.inside().to_tokens() })
    }

    /// The error for syntax that only nightly Rust has.
    fn unstable(&self, node: &impl quote::ToTokens) -> SyntaxError {
        let first = node.to_token_stream().into_iter().next().map_or_else(Span::call_site, |first| first.span());
        SyntaxError::new("this syntax is not part of stable Rust", self.loc(first))
    }
}

/// A list with no room to spare. `collect` would leave room for four, and most lists here have one element.
fn collect_exact<T>(elements: impl Iterator<Item = T>) -> Vec<T> {
    let mut list = Vec::with_capacity(elements.size_hint().1.unwrap_or(0));
    list.extend(elements);
    list
}
