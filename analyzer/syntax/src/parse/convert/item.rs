//! Converts syn's signatures, fields and variants.
//!
//! ```ignore
//! fn read(&mut self) {} // the receiver becomes `self: &mut Self`
//! struct Fd(u32);       // the field is named `0`
//! ```

use super::{Converter, collect_exact};
use crate::parse::attr;
use crate::parse::item_bounds::{skip_angles, skip_visibility};
use crate::{ast::*, tokens::*};
use proc_macro2::Span;
use syn::punctuated::Punctuated;
use sysm_calculus::Name;

impl Converter<'_> {
    pub fn signature(&mut self, sig: &syn::Signature) -> Signature {
        Signature {
            generics: self.generics(&sig.generics),
            params: collect_exact(sig.inputs.iter().filter_map(|input| self.param(input))),
            output: self.output(&sig.output),
            is_variadic: sig.variadic.is_some(),
        }
    }

    fn param(&mut self, input: &syn::FnArg) -> Option<Param> {
        let receiver = match input {
            syn::FnArg::Receiver(receiver) => receiver,
            syn::FnArg::Typed(it) => {
                return self.if_on(&it.attrs, |to| Param { pat: to.pat(&it.pat), ty: to.ty(&it.ty) });
            }
        };
        let ident = self.ident_at(receiver.self_token.span);
        let own_type = Type::from(Ident { name: Name::new("Self"), ..ident });
        let ty = match &receiver.kind {
            syn::ReceiverKind::Typed(_, ty) => self.ty(ty),
            syn::ReceiverKind::Reference(and, _, mutability) => Type {
                kind: TypeKind::Ref { is_mut: mutability.is_some(), to: Box::new(own_type) },
                loc: self.loc(and.span).to(ident.loc),
            },
            _ => own_type,
        };
        let kind = PatKind::Ident { ident, by_ref: false, is_mut: receiver.mutability.is_some(), sub: None };
        self.is_on(&receiver.attrs).then_some(Param { pat: Pat { kind, loc: ident.loc }, ty })
    }

    pub fn fields(&mut self, fields: &syn::Fields) -> Fields {
        match fields {
            syn::Fields::Named(named) => self.named_fields(named),
            syn::Fields::Unnamed(it) => self.field_list(Shape::Tuple, it.paren_token.span.join(), &it.unnamed),
            syn::Fields::Unit => Fields { shape: Shape::Unit, list: Vec::new() },
        }
    }

    pub fn named_fields(&mut self, fields: &syn::FieldsNamed) -> Fields {
        self.field_list(Shape::Named, fields.brace_token.span.join(), &fields.named)
    }

    fn field_list(&mut self, shape: Shape, group: Span, fields: &Punctuated<syn::Field, syn::Token![,]>) -> Fields {
        let mut list = Vec::new();
        let mut written = self.tree(group).inside();
        for field in fields {
            let ty_tokens = take_field_type(&mut written, shape).to_tokens();
            let (earlier, attrs) = (self.error.take(), self.attrs(&field.attrs));
            // A field that only some builds have is kept, unless another may have its name or its number.
            let name = |it: &syn::Field| it.ident.as_ref().map(|it| self.ident(it).name);
            let is_alone = || name(field).is_some() && fields.iter().filter(|it| name(it) == name(field)).count() == 1;
            let is_kept = attrs.is_none() && self.error.is_some() && is_alone();
            self.error = earlier.or(self.error.take().filter(|_| !is_kept));
            let Some(attrs) = attrs.or(is_kept.then(Vec::new)) else { continue };
            let ty = self.ty(&field.ty);
            let ident = match &field.ident {
                Some(ident) => self.ident(ident),
                None => Ident { name: Name::index(list.len()), mark: Mark::ROOT, loc: ty.loc },
            };
            let vis = match &field.vis {
                syn::Visibility::Public(_) => Visibility::Public,
                syn::Visibility::Restricted(it) => Visibility::Restricted(Box::new(self.path(&it.path))),
                syn::Visibility::Inherited => Visibility::Private,
            };
            list.push(Field { attrs, vis, ident, ty, ty_tokens });
        }
        Fields { shape, list }
    }

    pub fn variant(&mut self, variant: &syn::Variant) -> Option<Variant> {
        Some(Variant {
            attrs: self.attrs(&variant.attrs)?,
            ident: self.ident(&variant.ident),
            fields: self.fields(&variant.fields),
        })
    }
}

/// Moves past one field and its comma, and gives its type.
fn take_field_type<'a>(cursor: &mut Cursor<'a>, shape: Shape) -> Cursor<'a> {
    while attr::eat_outer(cursor).is_some() {}
    skip_visibility(cursor);
    if shape == Shape::Named {
        *cursor = cursor.skipped().skipped();
    }
    let start = *cursor;
    while !cursor.is_empty() && !cursor.is(",") {
        if cursor.starts_with(b'<') { skip_angles(cursor) } else { cursor.bump_tt() }
    }
    let ty = start.until(*cursor);
    cursor.eat(",");
    ty
}
