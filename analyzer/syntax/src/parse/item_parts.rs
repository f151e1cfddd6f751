//! Parses the parts of an item that were left as tokens: a signature, a body, a header, a type's fields.
//!
//! ```ignore
//! fn read(path: &str) -> Vec<u8> // one part
//! { fs::read(path).unwrap() }    // another
//! ```

use super::bridge::Context;
use super::convert::through_syn;
use crate::{ast::*, tokens::*};
use syn::Token;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;

type Bounds = Punctuated<syn::TypeParamBound, Token![+]>;

pub(crate) fn block(tokens: &Tokens, dialect: &Dialect) -> Result<Block, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, syn::Block::parse, |to, block| to.block(block))
}

pub(super) fn signature(tokens: &Tokens, dialect: &Dialect) -> Result<Signature, SyntaxError> {
    through_syn(tokens, dialect, Context::Signature, syn::Signature::parse, |to, sig| to.signature(sig))
}

pub(super) fn structure(tokens: &Tokens, dialect: &Dialect) -> Result<Struct, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, syn::ItemStruct::parse, |to, item| Struct {
        generics: to.generics(&item.generics),
        fields: to.fields(&item.fields),
    })
}

pub(super) fn union(tokens: &Tokens, dialect: &Dialect) -> Result<Struct, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, syn::ItemUnion::parse, |to, item| Struct {
        generics: to.generics(&item.generics),
        fields: to.named_fields(&item.fields),
    })
}

pub(super) fn enumeration(tokens: &Tokens, dialect: &Dialect) -> Result<Enum, SyntaxError> {
    through_syn(tokens, dialect, Context::Plain, syn::ItemEnum::parse, |to, item| Enum {
        generics: to.generics(&item.generics),
        variants: item.variants.iter().filter_map(|variant| to.variant(variant)).collect(),
    })
}

pub(super) fn impl_header(tokens: &Tokens, dialect: &Dialect) -> Result<ImplHeader, SyntaxError> {
    through_syn(tokens, dialect, Context::ImplHeader, syn::ItemImpl::parse, |to, item| ImplHeader {
        generics: to.generics(&item.generics),
        of_trait: item.trait_.as_ref().map(|(path, _)| to.path(path)),
        is_negative: item.modifiers.polarity.is_some(),
        self_ty: to.ty(&item.self_ty),
    })
}

/// What follows a trait's name.
pub(super) fn trait_header(tokens: &Tokens, dialect: &Dialect) -> Result<TraitHeader, SyntaxError> {
    let parser = |input: ParseStream| {
        let mut generics: syn::Generics = input.parse()?;
        let is_alias = input.parse::<Option<Token![=]>>()?.is_some();
        let supertraits = if is_alias { bounds(input)? } else { bounds_after_colon(input)? };
        generics.where_clause = input.parse()?;
        Ok((generics, supertraits))
    };
    through_syn(tokens, dialect, Context::Plain, parser, |to, (generics, supertraits)| TraitHeader {
        generics: to.generics(generics),
        supertraits: to.bounds(supertraits),
    })
}

/// What follows the name of a type alias or an associated type.
pub(super) fn type_alias(tokens: &Tokens, dialect: &Dialect) -> Result<TypeAlias, SyntaxError> {
    let parser = |input: ParseStream| {
        let mut generics: syn::Generics = input.parse()?;
        let bounds = bounds_after_colon(input)?;
        generics.where_clause = input.parse()?;
        let ty = input.parse::<Option<Token![=]>>()?.map(|_| input.parse::<syn::Type>()).transpose()?;
        if generics.where_clause.is_none() {
            generics.where_clause = input.parse()?;
        }
        Ok((generics, bounds, ty))
    };
    through_syn(tokens, dialect, Context::Plain, parser, |to, (generics, bounds, ty)| TypeAlias {
        generics: to.generics(generics),
        bounds: to.bounds(bounds),
        ty: ty.as_ref().map(|ty| to.ty(ty)),
    })
}

fn bounds_after_colon(input: ParseStream) -> syn::Result<Bounds> {
    if input.parse::<Option<Token![:]>>()?.is_some() { bounds(input) } else { Ok(Bounds::new()) }
}

fn bounds(input: ParseStream) -> syn::Result<Bounds> {
    let mut bounds = Bounds::new();
    while !(input.is_empty() || input.peek(Token![where]) || input.peek(Token![=])) {
        bounds.push(input.parse()?);
        if input.parse::<Option<Token![+]>>()?.is_none() {
            break;
        }
    }
    Ok(bounds)
}
