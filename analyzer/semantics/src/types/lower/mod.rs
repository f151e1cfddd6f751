//! Lowers written types to [`Ty`]. Associated types are left for the solver to normalise.
//!
//! ```ignore
//! type Block = [u8; 4 * 16]; // the length is evaluated
//! let names: Vec<_>;         // `_` is a placeholder for inference to fill
//! ```

mod bound;
mod path;

pub(super) use path::Omitted;

use super::{Declarations, Mutability, OpaqueId, Ty, TyKind, Tys};
use crate::names::{ItemId, ItemKind, Namespace, Scope};
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::ast;

/// How deep a const argument is evaluated.
const MAX_CONSTANT_DEPTH: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct TyLowering<'t> {
    types: &'t Declarations,
    /// The item whose parameters and `Self` are in scope.
    owner: ItemId,
    scope: Scope,
}

/// What `_` is read as. Inference puts a variable of its own for each.
pub(super) fn placeholder() -> Ty {
    Ty::new(TyKind::Var(u32::MAX))
}

impl<'t> TyLowering<'t> {
    pub fn of_item(types: &'t Declarations, owner: ItemId) -> TyLowering<'t> {
        TyLowering { types, owner, scope: types.items[owner].scope() }
    }

    pub fn in_scope(self, scope: Scope) -> TyLowering<'t> {
        TyLowering { scope, ..self }
    }

    /// A type in a declaration, where nothing is left to inference.
    pub fn ty(&self, written: &ast::Type) -> Ty {
        fill_placeholders(self.ty_with_placeholders(written), &mut Ty::unknown)
    }

    pub fn ty_with_placeholders(&self, written: &ast::Type) -> Ty {
        let read = |ty: &ast::Type| ensure_sufficient_stack(|| self.ty_with_placeholders(ty));
        let read_all = |list: &[ast::Type]| list.iter().map(read).collect::<Tys>();
        Ty::new(match &written.kind {
            ast::TypeKind::Path(path) => return self.type_path(path),
            ast::TypeKind::Ref { is_mut, to } => TyKind::Ref(Mutability::of(*is_mut), read(to)),
            ast::TypeKind::Ptr { is_mut, to } => TyKind::Ptr(Mutability::of(*is_mut), read(to)),
            ast::TypeKind::Slice(element) => TyKind::Slice(read(element)),
            ast::TypeKind::Array(element, length) => TyKind::Array(read(element), self.constant(length)),
            ast::TypeKind::Tuple(fields) => TyKind::Tuple(read_all(fields)),
            ast::TypeKind::Fn { params, output } => {
                TyKind::FnPtr(read_all(params), output.as_deref().map_or_else(Ty::unit, read))
            }
            ast::TypeKind::Dyn(bounds) => return self.object(bounds.iter().map(|bound| &bound.path)),
            ast::TypeKind::Impl(bounds) => self.impl_trait(bounds),
            ast::TypeKind::Never => TyKind::Never,
            ast::TypeKind::Infer => return placeholder(),
            ast::TypeKind::Macro(call) => {
                return read(self.types.items.bodies().expand_type(self.owner, self.scope, call));
            }
            ast::TypeKind::Broken(_) => TyKind::Unknown,
        })
    }

    fn impl_trait(&self, bounds: &[ast::Bound]) -> TyKind {
        let position = |list: Vec<&[ast::Bound]>| list.iter().position(|&it| std::ptr::eq(it, bounds));
        if let Some(index) = position(self.types.anonymous_params(self.owner)) {
            let generics = self.types.generics(self.owner);
            TyKind::Param(generics.params[generics.anonymous_from + index])
        } else if let Some(index) = position(self.types.written_opaques(self.owner)) {
            TyKind::Opaque(OpaqueId { function: self.owner, index: index as u32 }, self.types.identity(self.owner))
        } else {
            TyKind::Unknown
        }
    }

    /// A const argument or an array's length.
    pub fn constant(&self, written: &ast::Expr) -> Ty {
        self.constant_within(written, MAX_CONSTANT_DEPTH)
    }

    fn constant_within(&self, written: &ast::Expr, depth: usize) -> Ty {
        let value = match &written.kind {
            ast::ExprKind::Lit(ast::Lit::Int { value, .. }) => i128::try_from(*value).ok(),
            ast::ExprKind::Lit(ast::Lit::Bool(value)) => Some(i128::from(*value)),
            ast::ExprKind::Lit(ast::Lit::Char(value)) => Some(u32::from(*value).into()),
            ast::ExprKind::Path(ast::QPath { qself: None, path }) => return self.named_constant(path, depth),
            ast::ExprKind::Binary { op, left, right, .. } if depth > 0 => {
                match [left, right].map(|operand| self.constant_within(operand, depth - 1).kind()) {
                    [TyKind::Const(Some(left)), TyKind::Const(Some(right))] => arithmetic(*op, left, right),
                    _ => None,
                }
            }
            ast::ExprKind::Block { block, .. } => match block.stmts.as_slice() {
                [ast::Stmt::Expr { expr, .. }] if depth > 0 => return self.constant_within(expr, depth - 1),
                _ => None,
            },
            _ => None,
        };
        Ty::new(TyKind::Const(value))
    }

    fn named_constant(&self, path: &ast::Path, depth: usize) -> Ty {
        let items = &self.types.items;
        if let Some(param) = path.as_ident().and_then(|ident| self.types.generics(self.owner).named(ident.name)) {
            return Ty::new(TyKind::Param(param));
        }
        if let Ok(target) = items.resolver().resolve(self.scope, path, Namespace::Value)
            && items[target.item].kind == ItemKind::Const
            && let Some(ast::ItemKind::Const(constant)) = items[target.item].ast()
            && let Some(Ok(value)) = constant.value.as_ref().map(|value| value.get())
            && depth > 0
        {
            return TyLowering::of_item(self.types, target.item).constant_within(value, depth - 1);
        }
        Ty::new(TyKind::Const(None))
    }
}

fn arithmetic(op: ast::BinOp, left: i128, right: i128) -> Option<i128> {
    match op {
        ast::BinOp::Add => left.checked_add(right),
        ast::BinOp::Sub => left.checked_sub(right),
        ast::BinOp::Mul => left.checked_mul(right),
        ast::BinOp::Div => left.checked_div(right),
        ast::BinOp::Shl => left.checked_shl(right.try_into().ok()?),
        _ => None,
    }
}

pub(super) fn fill_placeholders(ty: Ty, fill: &mut impl FnMut() -> Ty) -> Ty {
    match ty {
        _ if !ty.has_var() => ty,
        _ if ty == placeholder() => fill(),
        _ => ty.map_children(|child| fill_placeholders(child, fill)),
    }
}

/// The bounds of each `impl Trait` in some types, in an order that depends only on how they are written.
pub(super) fn impl_traits<'a>(types: impl IntoIterator<Item = &'a ast::Type>) -> Vec<&'a [ast::Bound]> {
    enum Part<'a> {
        Type(&'a ast::Type),
        Path(&'a ast::Path),
    }
    let paths = |bounds: &'a [ast::Bound]| bounds.iter().map(|bound| Part::Path(&bound.path));
    let mut found = Vec::new();
    let mut parts: std::collections::VecDeque<Part> = types.into_iter().map(Part::Type).collect();
    while let Some(part) = parts.pop_front() {
        match part {
            Part::Type(ty) => match &ty.kind {
                ast::TypeKind::Path(path) => parts.push_back(Part::Path(&path.path)),
                ast::TypeKind::Ref { to: inner, .. }
                | ast::TypeKind::Ptr { to: inner, .. }
                | ast::TypeKind::Slice(inner)
                | ast::TypeKind::Array(inner, _) => parts.push_back(Part::Type(inner)),
                ast::TypeKind::Tuple(fields) => parts.extend(fields.iter().map(Part::Type)),
                ast::TypeKind::Dyn(bounds) => parts.extend(paths(bounds)),
                ast::TypeKind::Impl(bounds) => {
                    found.push(bounds.as_slice());
                    parts.extend(paths(bounds));
                }
                _ => {}
            },
            Part::Path(path) => {
                for arg in path.segments.iter().flat_map(|segment| &segment.args) {
                    match arg {
                        ast::GenericArg::Type(ty) | ast::GenericArg::Equals { ty, .. } => {
                            parts.push_back(Part::Type(ty))
                        }
                        ast::GenericArg::Bounded { bounds, .. } => parts.extend(paths(bounds)),
                        ast::GenericArg::Const(_) => {}
                    }
                }
            }
        }
    }
    found
}
