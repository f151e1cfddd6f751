//! Converts syn's paths, types and generics.
//!
//! ```ignore
//! type Hook = Box<dyn Fn(u8) -> bool>; // `Fn<(u8,), Output = bool>`
//! type First<T> = <T as Iterator>::Item;
//! ```

use super::{Converter, collect_exact};
use crate::{ast::*, tokens::*};
use syn::PointerMutability;
use sysm_calculus::Name;

impl Converter<'_> {
    pub fn path(&mut self, path: &syn::Path) -> Path {
        self.path_of(path.leading_colon.as_ref(), path.segments.iter())
    }

    fn path_of<'s>(
        &mut self,
        leading_colon: Option<&syn::Token![::]>,
        written: impl ExactSizeIterator<Item = &'s syn::PathSegment>,
    ) -> Path {
        let mut root = if leading_colon.is_some() { PathRoot::Global } else { PathRoot::Relative };
        let mut loc = leading_colon.map(|colon| self.loc(colon.spans[0]));
        let mut segments = Vec::with_capacity(written.len());
        for segment in written {
            let ident = self.ident(&segment.ident);
            let (args, end) = self.path_arguments(&segment.arguments);
            loc = Some(loc.unwrap_or(ident.loc).to(end.unwrap_or(ident.loc)));
            match self.token(segment.ident.span()).map(|token| token.kind).filter(|_| ident.name == "_") {
                Some(TokenKind::DollarCrate(krate)) => root = PathRoot::Crate(krate),
                _ => segments.push(Segment { ident, args }),
            }
        }
        Path { root, segments, loc: loc.unwrap_or(Loc::NOWHERE) }
    }

    pub(super) fn qpath(&mut self, qself: &Option<syn::QSelf>, path: &syn::Path) -> QPath {
        let Some(qself) = qself else { return self.path(path).into() };
        let trait_segments = path.segments.iter().take(qself.position);
        let as_trait = (qself.position > 0).then(|| self.path_of(path.leading_colon.as_ref(), trait_segments));
        let mut rest = self.path_of(None, path.segments.iter().skip(qself.position));
        rest.loc = self.loc(qself.lt_token.span).to(rest.loc);
        QPath { qself: Some(Box::new(QSelf { ty: self.ty(&qself.ty), as_trait })), path: rest }
    }

    /// The arguments, and where they end.
    fn path_arguments(&mut self, arguments: &syn::PathArguments) -> (Vec<GenericArg>, Option<Loc>) {
        match arguments {
            syn::PathArguments::None => (Vec::new(), None),
            syn::PathArguments::AngleBracketed(angled) => {
                (self.generic_args(Some(angled)), Some(self.loc(angled.gt_token.span)))
            }
            syn::PathArguments::Parenthesized(call) => {
                let loc = self.loc(call.paren_token.span.join());
                let inputs = TypeKind::Tuple(call.inputs.iter().map(|input| self.ty(&input.ty)).collect());
                let ty = self.output(&call.output).unwrap_or(Type { kind: TypeKind::Tuple(Vec::new()), loc });
                let (name, end) = (Ident { name: Name::new("Output"), mark: Mark::ROOT, loc }, ty.loc);
                let output = GenericArg::Equals { name, args: Vec::new(), ty };
                (vec![GenericArg::Type(Type { kind: inputs, loc }), output], Some(end))
            }
        }
    }

    pub(super) fn generic_args(&mut self, angled: Option<&syn::AngleBracketedGenericArguments>) -> Vec<GenericArg> {
        angled.map_or_else(Vec::new, |angled| collect_exact(angled.args.iter().filter_map(|arg| self.generic_arg(arg))))
    }

    fn generic_arg(&mut self, arg: &syn::GenericArgument) -> Option<GenericArg> {
        Some(match arg {
            syn::GenericArgument::Type(ty) => GenericArg::Type(self.ty(ty)),
            syn::GenericArgument::Const(expr) => GenericArg::Const(self.expr(expr)),
            syn::GenericArgument::AssocType(binding) => GenericArg::Equals {
                name: self.ident(&binding.ident),
                args: self.generic_args(binding.generics.as_ref()),
                ty: self.ty(&binding.ty),
            },
            syn::GenericArgument::Constraint(constraint) => GenericArg::Bounded {
                name: self.ident(&constraint.ident),
                bounds: self.descend(|this| this.bounds(&constraint.bounds), |_| Vec::new()),
            },
            _ => return None,
        })
    }

    pub fn bounds<'s>(&mut self, bounds: impl IntoIterator<Item = &'s syn::TypeParamBound>) -> Vec<Bound> {
        let traits = bounds.into_iter().filter_map(|bound| match bound {
            syn::TypeParamBound::Trait(it) => Some(Bound { path: self.path(&it.path), is_maybe: it.maybe.is_some() }),
            _ => None,
        });
        collect_exact(traits)
    }

    pub(super) fn output(&mut self, output: &syn::ReturnType) -> Option<Type> {
        match output {
            syn::ReturnType::Default => None,
            syn::ReturnType::Type(_, ty) => Some(self.ty(ty)),
        }
    }

    pub fn ty(&mut self, ty: &syn::Type) -> Type {
        self.descend(|this| this.ty_level(ty), |error| Type { loc: error.loc, kind: TypeKind::Broken(error) })
    }

    fn ty_level(&mut self, ty: &syn::Type) -> Type {
        let (loc, kind) = match ty {
            syn::Type::Paren(it) => return self.ty(&it.elem),
            syn::Type::Path(it) => {
                let path = self.qpath(&it.qself, &it.path);
                (path.path.loc, TypeKind::Path(path))
            }
            syn::Type::Reference(it) => {
                let to = Box::new(self.ty(&it.elem));
                (self.loc(it.and_token.span).to(to.loc), TypeKind::Ref { is_mut: it.mutability.is_some(), to })
            }
            syn::Type::Ptr(it) => {
                let (is_mut, to) = (matches!(it.mutability, PointerMutability::Mut(_)), Box::new(self.ty(&it.elem)));
                (self.loc(it.star_token.span).to(to.loc), TypeKind::Ptr { is_mut, to })
            }
            syn::Type::Slice(it) => (self.loc(it.bracket_token.span.join()), TypeKind::Slice(self.ty(&it.elem).into())),
            syn::Type::Array(it) => {
                let kind = TypeKind::Array(self.ty(&it.elem).into(), self.expr(&it.len).into());
                (self.loc(it.bracket_token.span.join()), kind)
            }
            syn::Type::Tuple(it) => {
                (self.loc(it.paren_token.span.join()), TypeKind::Tuple(it.elems.iter().map(|ty| self.ty(ty)).collect()))
            }
            syn::Type::FnPtr(it) => {
                let inputs = it.inputs.iter();
                let params = inputs.filter_map(|input| self.if_on(&input.attrs, |this| this.ty(&input.ty))).collect();
                let output = self.output(&it.output).map(Box::new);
                let end = output.as_ref().map_or_else(|| self.loc(it.paren_token.span.join()), |ty| ty.loc);
                (self.loc(it.fn_token.span).to(end), TypeKind::Fn { params, output })
            }
            syn::Type::TraitObject(it) => {
                let bounds = self.bounds(&it.bounds);
                let keyword = it.dyn_token.as_ref().map(|keyword| self.loc(keyword.span));
                (self.extent(keyword, &bounds), TypeKind::Dyn(bounds))
            }
            syn::Type::ImplTrait(it) => {
                let bounds = self.bounds(&it.bounds);
                (self.extent(Some(self.loc(it.impl_token.span)), &bounds), TypeKind::Impl(bounds))
            }
            syn::Type::Never(it) => (self.loc(it.bang_token.span), TypeKind::Never),
            syn::Type::Infer(it) => (self.loc(it.underscore_token.span), TypeKind::Infer),
            syn::Type::Macro(it) => {
                let call = self.macro_call(&it.mac);
                (call.loc, TypeKind::Macro(call))
            }
            other => {
                let error = self.unstable(other);
                (error.loc, TypeKind::Broken(error))
            }
        };
        Type { kind, loc }
    }

    fn extent(&self, keyword: Option<Loc>, bounds: &[Bound]) -> Loc {
        let places = keyword.into_iter().chain(bounds.iter().map(|bound| bound.path.loc));
        places.reduce(Loc::to).unwrap_or_else(|| self.tokens.loc())
    }

    pub fn generics(&mut self, written: &syn::Generics) -> Generics {
        let count = written.type_params().count() + written.const_params().count();
        let mut generics = Generics { params: Vec::with_capacity(count), predicates: Vec::new() };
        for param in &written.params {
            match param {
                syn::GenericParam::Type(param) if self.is_on(&param.attrs) => {
                    let (ident, bounds) = (self.ident(&param.ident), self.bounds(&param.bounds));
                    let default = param.default.as_ref().map(|(_, ty)| self.ty(ty));
                    generics.params.push(GenericParam { ident, kind: GenericParamKind::Type { default } });
                    if !bounds.is_empty() {
                        generics.predicates.push(Predicate { ty: ident.into(), bounds });
                    }
                }
                syn::GenericParam::Const(param) if self.is_on(&param.attrs) => {
                    let default = param.default.as_ref().map(|(_, value)| Box::new(self.expr(value)));
                    let kind = GenericParamKind::Const { ty: self.ty(&param.ty), default };
                    generics.params.push(GenericParam { ident: self.ident(&param.ident), kind });
                }
                _ => {}
            }
        }
        for predicate in written.where_clause.iter().flat_map(|clause| &clause.predicates) {
            if let syn::WherePredicate::Type(it) = predicate
                && self.is_on(&it.attrs)
            {
                generics.predicates.push(Predicate { ty: self.ty(&it.bounded_ty), bounds: self.bounds(&it.bounds) });
            }
        }
        Generics { predicates: fitted(generics.predicates), ..generics }
    }
}
