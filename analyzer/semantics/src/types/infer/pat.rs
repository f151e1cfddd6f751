//! Patterns, with the dereferences and borrows that they imply written out.
//!
//! ```ignore
//! if let Some(name) = &entry {}
//! // is `&Some(ref name)`
//! ```

use super::Inference;
use crate::names::{ItemKind, Namespace};
use crate::types::tree::{ExprId, FnRef, Literal, Pat, PatKind};
use crate::types::{Mutability, Ty, TyKind, Tys};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::{Loc, ast};

#[derive(Clone, Copy)]
struct PatContext {
    /// How a binding with no `ref` binds.
    by_ref: Option<Mutability>,
    /// Where the bindings of the whole pattern begin.
    first_binding: usize,
    /// The part that is being matched.
    loc: Loc,
}

impl Inference<'_> {
    /// Declares the pattern's bindings.
    pub(super) fn pattern(&mut self, written: &ast::Pat, ty: Ty) -> Pat {
        self.part(written, ty, PatContext { by_ref: None, first_binding: self.bindings.len(), loc: written.loc })
    }

    pub(super) fn pattern_on(&mut self, written: &ast::Pat, scrutinee: ExprId) -> Pat {
        let ty = self.value_type(scrutinee);
        let pat = self.pattern(written, ty);
        if borrows_mutably(&pat) {
            self.make_mutable(scrutinee);
        }
        pat
    }

    fn part(&mut self, written: &ast::Pat, ty: Ty, context: PatContext) -> Pat {
        ensure_sufficient_stack(|| self.part_by_kind(written, ty, PatContext { loc: written.loc, ..context }))
    }

    fn part_by_kind(&mut self, written: &ast::Pat, ty: Ty, context: PatContext) -> Pat {
        let loc = written.loc;
        let kind = match &written.kind {
            ast::PatKind::Wild | ast::PatKind::Rest => PatKind::Wild,
            ast::PatKind::Ident { ident, by_ref: false, is_mut: false, sub: None }
                if let Some(found) = self.named_value(*ident) =>
            {
                return self.value_pattern(found, ty, context);
            }
            ast::PatKind::Ident { ident, by_ref, is_mut, sub } => {
                let explicit = by_ref.then(|| Mutability::of(*is_mut));
                let mode = explicit.or(context.by_ref.filter(|_| !is_mut));
                let bound = mode.map_or(ty, |mutability| Ty::reference(mutability, ty));
                let mut earlier = self.bindings[context.first_binding..].iter();
                let earlier = earlier.find(|it| (it.ident.name, it.ident.mark) == (ident.name, ident.mark));
                let local =
                    earlier.and_then(|it| it.local).unwrap_or_else(|| self.declare(*ident, bound, *is_mut && !by_ref));
                let is_bare = !by_ref && !is_mut && sub.is_none();
                let sub = sub.as_ref().map(|sub| Box::new(self.part(sub, ty, context)));
                let kind = PatKind::Bind { local, by_ref: mode, sub };
                // Taking an unread constant for a binding would make the arms after it dead.
                let may_be_constant = is_bare && ident.name.as_str().starts_with(char::is_uppercase);
                if may_be_constant { PatKind::Unknown(vec![Pat { kind, ty, loc }]) } else { kind }
            }
            ast::PatKind::Path(path) => match self.resolve_path(path, Namespace::Value) {
                Ok(found) => return self.value_pattern(found, ty, context),
                Err(_) => PatKind::Unknown(Vec::new()),
            },
            ast::PatKind::Ref { is_mut, to } => {
                let (ty, target) = (self.solved(ty), self.fresh());
                self.demand(ty, Ty::reference(Mutability::of(*is_mut), target), loc);
                PatKind::Deref(Box::new(self.part(to, target, PatContext { by_ref: None, ..context })))
            }
            ast::PatKind::Or(cases) => PatKind::Or(cases.iter().map(|case| self.part(case, ty, context)).collect()),
            ast::PatKind::Macro(call) => {
                return self.part(self.expander.expand_pat(self.id.item, self.scope, call), ty, context);
            }
            ast::PatKind::Broken(_) => PatKind::Unknown(Vec::new()),
            ast::PatKind::Lit(value) => {
                let (literal, own) = self.pattern_literal(value);
                let keeps_reference = matches!(own.kind(), TyKind::Ref(..));
                return self.behind_references(ty, keeps_reference, context, |this, ty, _| {
                    // A byte string also matches a slice.
                    this.solver.table.unify(ty, own);
                    literal.map_or(PatKind::Unknown(Vec::new()), PatKind::Literal)
                });
            }
            _ => return self.behind_references(ty, false, context, |this, ty, it| this.structure(written, ty, it)),
        };
        Pat { kind, ty, loc }
    }

    /// Matches what is behind the references of `ty`, or with `keeps_one` the innermost reference.
    fn behind_references(
        &mut self,
        ty: Ty,
        keeps_one: bool,
        context: PatContext,
        inner: impl FnOnce(&mut Self, Ty, PatContext) -> PatKind,
    ) -> Pat {
        let ty = self.solved(ty);
        let kind = match ty.kind() {
            TyKind::Ref(mutability, target) if !keeps_one || matches!(self.solved(target).kind(), TyKind::Ref(..)) => {
                let by_ref = Some(context.by_ref.map_or(mutability, |outer| outer.min(mutability)));
                let context = PatContext { by_ref, ..context };
                PatKind::Deref(Box::new(self.behind_references(target, keeps_one, context, inner)))
            }
            _ => inner(self, ty, context),
        };
        Pat { kind, ty, loc: context.loc }
    }

    /// The constant, unit struct or unit variant that a bare name means.
    fn named_value(&mut self, ident: ast::Ident) -> Option<FnRef> {
        let items = &self.types.items;
        let item = items.resolver().resolve_name(self.scope, ident.name, Namespace::Value)?;
        let is_unit = items.fields(item).is_some_and(|fields| fields.shape == ast::Shape::Unit);
        (is_unit || items[item].kind == ItemKind::Const).then(|| FnRef { item, args: self.solver.fresh_args(item) })
    }

    fn value_pattern(&mut self, found: FnRef, ty: Ty, context: PatContext) -> Pat {
        let own = self.type_of(found);
        self.behind_references(ty, matches!(own.kind(), TyKind::Ref(..)), context, |this, ty, _| {
            this.demand(ty, own, context.loc);
            match this.types.items[found.item].kind {
                ItemKind::Const => PatKind::Const(found),
                _ => PatKind::Adt { variant: found.item, fields: Vec::new() },
            }
        })
    }

    /// A literal in a pattern, or the end of a range.
    fn pattern_literal(&mut self, written: &ast::Expr) -> (Option<Literal>, Ty) {
        match &written.kind {
            ast::ExprKind::Lit(lit) => {
                let (literal, ty) = self.literal(lit, None);
                (Some(literal).filter(|&it| it != Literal::Other), ty)
            }
            ast::ExprKind::Unary(ast::UnOp::Neg, operand) => match self.pattern_literal(operand) {
                (Some(Literal::Int(value)), ty) => (Some(Literal::Int(-value)), ty),
                (_, ty) => (None, ty),
            },
            ast::ExprKind::Macro(call) => {
                self.pattern_literal(self.expander.expand_expr(self.id.item, self.scope, call))
            }
            _ => (None, self.fresh()),
        }
    }

    /// A pattern that takes apart a value which is no reference.
    fn structure(&mut self, written: &ast::Pat, ty: Ty, context: PatContext) -> PatKind {
        let loc = written.loc;
        match &written.kind {
            ast::PatKind::Tuple(parts) => {
                let types = match ty.kind() {
                    TyKind::Tuple(types) => types,
                    _ if parts.iter().any(is_rest) => return self.unknown_parts(parts, context),
                    _ => parts.iter().map(|_| self.fresh()).collect(),
                };
                self.demand(ty, Ty::tuple(&types), loc);
                PatKind::Tuple(self.positional(parts, types, context))
            }
            ast::PatKind::TupleStruct { path, fields } => {
                let Some(variant) = self.variant(path, Namespace::Value, ty, loc) else {
                    return self.unknown_parts(fields, context);
                };
                let types =
                    self.types.declared_fields(variant.item).map(|it| self.solver.instantiate(it, variant.args));
                PatKind::Adt { variant: variant.item, fields: self.positional(fields, types, context) }
            }
            ast::PatKind::Struct { path, fields, .. } => {
                let Some(variant) = self.variant(path, Namespace::Type, ty, loc) else {
                    return self.unknown_parts(fields.iter().map(|(_, part)| part), context);
                };
                let field = |(name, part): &(ast::Ident, ast::Pat)| {
                    let ty = self.field_type(variant, name.name);
                    (name.name, self.part(part, ty, context))
                };
                PatKind::Adt { variant: variant.item, fields: fields.iter().map(field).collect() }
            }
            ast::PatKind::Slice(parts) => self.slice_pattern(parts, ty, context),
            ast::PatKind::Range { start, end, .. } => {
                for bound in start.iter().chain(end) {
                    let (_, own) = self.pattern_literal(bound);
                    self.solver.table.unify(ty, own);
                }
                PatKind::Range
            }
            _ => PatKind::Unknown(Vec::new()),
        }
    }

    fn variant(&mut self, path: &ast::QPath, namespace: Namespace, ty: Ty, loc: Loc) -> Option<FnRef> {
        let variant =
            self.resolve_path(path, namespace).ok().filter(|it| self.types.items.fields(it.item).is_some())?;
        let own = self.type_of(variant);
        self.demand(ty, own, loc);
        Some(variant)
    }

    fn unknown_parts<'a>(&mut self, parts: impl IntoIterator<Item = &'a ast::Pat>, context: PatContext) -> PatKind {
        PatKind::Unknown(parts.into_iter().map(|part| self.part(part, Ty::unknown(), context)).collect())
    }

    fn positional(&mut self, parts: &[ast::Pat], types: Tys, context: PatContext) -> Vec<(Name, Pat)> {
        let rest = parts.iter().position(is_rest);
        let position = |index: usize| match rest {
            Some(rest) if index > rest => (index + types.len()).saturating_sub(parts.len()),
            _ => index,
        };
        let named = parts.iter().enumerate().filter(|(index, _)| Some(*index) != rest);
        named
            .map(|(index, part)| (Name::index(position(index)), self.part(part, types.at(position(index)), context)))
            .collect()
    }

    fn slice_pattern(&mut self, parts: &[ast::Pat], ty: Ty, context: PatContext) -> PatKind {
        let rest = parts.iter().position(is_rest);
        let (element, rest_ty) = match ty.kind() {
            TyKind::Slice(element) => (element, ty),
            TyKind::Array(element, length) => {
                if rest.is_none() {
                    self.solver.table.unify(length, Ty::new(TyKind::Const(Some(parts.len() as i128))));
                }
                (element, Ty::new(TyKind::Array(element, Ty::new(TyKind::Const(None)))))
            }
            TyKind::Var(_) if rest.is_none() => {
                let element = self.fresh();
                self.solver.table.unify(ty, super::expr::array_of(element, parts.len()));
                (element, ty)
            }
            _ => return self.unknown_parts(parts, context),
        };
        let split = rest.unwrap_or(parts.len());
        let before = parts[..split].iter().map(|part| self.part(part, element, context)).collect();
        let rest = rest.map(|rest| Box::new(self.part(&parts[rest], rest_ty, context)));
        let after = parts.iter().skip(split + 1).map(|part| self.part(part, element, context)).collect();
        PatKind::Slice { before, rest, after }
    }
}

fn is_rest(written: &ast::Pat) -> bool {
    match &written.kind {
        ast::PatKind::Ident { sub: Some(sub), .. } => is_rest(sub),
        kind => matches!(kind, ast::PatKind::Rest),
    }
}

fn borrows_mutably(pat: &Pat) -> bool {
    matches!(pat.kind, PatKind::Bind { by_ref: Some(Mutability::Mut), .. }) || pat.parts().any(borrows_mutably)
}
