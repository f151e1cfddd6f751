//! Infers the types of a body while it builds the typed tree.
//!
//! ```ignore
//! let mut names = Vec::new(); // `Vec<?T>`
//! names.push("a");            // `Vec::push(&mut names, "a")`, and `?T` is `&str`
//! ```

mod block;
mod bodies;
mod call;
mod closure;
mod coerce;
mod control;
mod expr;
mod finish;
mod guess;
mod join;
mod locals;
mod method;
mod operator;
mod pat;
mod path;
mod place;

pub(super) use bodies::BodyCache;
pub use bodies::ClosureHead;
pub(super) use guess::Methods;

use super::lower::{TyLowering, fill_placeholders};
use super::solve::{Holds, Solver};
use super::tree::{Body, Closure, Expr, ExprId, ExprKind, Local, Mismatch, Pat};
use super::{BodyId, Lang, OpaqueId, Ty, TyKind, Types, Tys};
use crate::names::{BodySyntax, Expander, ItemId, Scope};
use sysm_calculus::Name;
use sysm_syntax::{Loc, Mark, SyntaxError, ast};

/// The type that an expression's context would like. It guides inference and binds nobody.
type Hint = Option<Ty>;

/// The `'name` of a loop or block, where one is written.
type Label = Option<ast::Ident>;

/// An expression and its type, before it is added to the tree.
type Typed = (ExprKind, Ty);

struct Inference<'t> {
    types: &'t Types,
    expander: Expander<'t>,
    solver: Solver<'t>,
    id: BodyId,
    scope: Scope,
    exprs: Vec<Expr>,
    locals: Vec<Local>,
    closures: Vec<Closure>,
    mismatches: Vec<Mismatch>,
    /// The names in scope, innermost last.
    bindings: Vec<locals::LocalName>,
    /// The closures and `async` blocks around this point, innermost last.
    open_closures: Vec<u32>,
    /// What `return` gives here.
    result: Ty,
    targets: Vec<control::Breakable>,
    labels: u32,
    /// Whether control cannot reach this point.
    diverges: bool,
    /// Variables that met a value of type `!`. Those that learn nothing more are `()`.
    diverging: Vec<Ty>,
}

impl<'t> Inference<'t> {
    fn new(types: &'t Types, id: BodyId, syntax: &'t BodySyntax) -> Inference<'t> {
        let item = &types.items[id.item];
        Inference {
            types,
            expander: types.items.bodies().expander(syntax),
            solver: Solver::new(types, types.param_env(id.item), item.krate),
            id,
            scope: item.scope(),
            exprs: Vec::new(),
            locals: Vec::new(),
            closures: Vec::new(),
            mismatches: Vec::new(),
            bindings: Vec::new(),
            open_closures: Vec::new(),
            result: Ty::unknown(),
            targets: Vec::new(),
            labels: 0,
            diverges: false,
            diverging: Vec::new(),
        }
    }

    fn function(mut self, written: &ast::Signature, block: &ast::Block) -> Body {
        let types = self.param_types();
        let params = written.params.iter().zip(types.iter()).map(|(param, &ty)| self.pattern(&param.pat, ty)).collect();
        let hidden = self.expect_result();
        let value = self.plain_block(block, Some(self.result));
        let value = self.coerce(value, self.result);
        self.finish(params, value, hidden)
    }

    /// The value of a constant or static, or a model.
    fn expression(mut self, written: &ast::Expr) -> Body {
        let params = self.numbered_params();
        let hidden = self.expect_result();
        let value = self.expr_as(written, self.result);
        self.finish(params, value, hidden)
    }

    fn unreadable(mut self, error: &SyntaxError) -> Body {
        let params = self.numbered_params();
        let value = self.unknown(&error.message, Vec::new(), error.loc);
        self.finish(params, value, Vec::new())
    }

    fn param_types(&mut self) -> Tys {
        self.types.signature(self.id.item).params.map(|ty| self.solver.normalize(ty))
    }

    fn numbered_params(&mut self) -> Vec<Pat> {
        let types = self.param_types();
        let ident = |index| ast::Ident { name: Name::new(&format!("_{index}")), mark: Mark::ROOT, loc: Loc::NOWHERE };
        types.iter().enumerate().map(|(index, &ty)| self.pattern(&binding(ident(index), true), ty)).collect()
    }

    /// Sets the result to the declared one, with a variable for each `impl Trait`. Returns those variables.
    fn expect_result(&mut self) -> Vec<Ty> {
        fn replace(ty: Ty, function: ItemId, hidden: &[Ty]) -> Ty {
            match ty.kind() {
                _ if !ty.has_opaque() => ty,
                TyKind::Opaque(opaque, _) if opaque.function == function => hidden[opaque.index as usize],
                _ => ty.map_children(|child| replace(child, function, hidden)),
            }
        }
        let function = self.id.item;
        let hidden: Vec<Ty> = self.types.written_opaques(function).iter().map(|_| self.fresh()).collect();
        for index in 0..hidden.len() as u32 {
            for bound in self.types.opaque_bounds(OpaqueId { function, index }).iter() {
                self.solver.require(bound.map(|ty| replace(ty, function, &hidden)));
            }
        }
        self.result = self.solver.normalize(replace(self.types.signature(function).output, function, &hidden));
        hidden
    }

    fn push(&mut self, kind: ExprKind, ty: Ty, loc: Loc) -> ExprId {
        self.exprs.push(Expr { kind, ty, loc });
        ExprId(self.exprs.len() as u32 - 1)
    }

    fn unknown(&mut self, reason: &str, operands: Vec<ExprId>, loc: Loc) -> ExprId {
        let (kind, ty) = unknown(reason, operands);
        self.push(kind, ty, loc)
    }

    fn node(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }

    fn node_mut(&mut self, id: ExprId) -> &mut Expr {
        &mut self.exprs[id.0 as usize]
    }

    /// Takes a node out of the tree, and leaves `()` in its slot.
    fn take(&mut self, id: ExprId) -> Expr {
        let empty = Expr { kind: ExprKind::Tuple(Vec::new()), ty: Ty::unit(), loc: self.node(id).loc };
        std::mem::replace(self.node_mut(id), empty)
    }

    /// Wraps an expression that others already refer to.
    fn wrap_in_place(&mut self, id: ExprId, wrap: impl FnOnce(&mut Self, ExprId) -> ExprId) {
        let Expr { kind, ty, loc } = self.take(id);
        let moved = self.push(kind, ty, loc);
        let wrapped = wrap(self, moved);
        *self.node_mut(id) = self.take(wrapped);
    }

    fn ty(&self, id: ExprId) -> Ty {
        self.solver.table.shallow(self.node(id).ty)
    }

    fn fresh(&mut self) -> Ty {
        self.solver.table.fresh()
    }

    /// A variable that is `()` if nothing is learnt of it.
    fn fresh_or_unit(&mut self) -> Ty {
        let ty = self.fresh();
        self.diverging.push(ty);
        ty
    }

    /// The type with its outermost constructor showing, if the obligations so far can tell it.
    fn solved(&mut self, ty: Ty) -> Ty {
        if self.solver.table.shallow(ty).is_var() {
            self.solver.solve();
        }
        self.solver.table.shallow(ty)
    }

    fn hinted(&self, hint: Hint) -> Option<TyKind> {
        hint.map(|ty| self.solver.table.kind(ty))
    }

    /// Makes two types equal. Where they differ, nothing more is learnt of their open parts.
    fn demand(&mut self, expected: Ty, found: Ty, loc: Loc) {
        if !self.solver.table.unify(expected, found) {
            self.mismatch(expected, found, loc);
        }
    }

    fn mismatch(&mut self, expected: Ty, found: Ty, loc: Loc) {
        self.mismatches.push(Mismatch { expected, found, loc });
        self.solver.table.unify_all(&[expected, found], &[Ty::unknown(); 2]);
    }

    fn holds(&mut self, lang: Lang, args: &[Ty]) -> Holds {
        self.types.lang_bound(lang, args).map_or(Holds::No, |goal| self.solver.holds(goal))
    }

    fn project(&mut self, lang: Lang, name: &str, args: &[Ty]) -> Ty {
        self.solver.normalize(self.types.lang_projection(lang, name, args))
    }

    fn lowering(&self) -> TyLowering<'t> {
        TyLowering::of_item(self.types, self.id.item).in_scope(self.scope)
    }

    fn written_type(&mut self, written: &ast::Type) -> Ty {
        self.insert_vars(self.lowering().ty_with_placeholders(written))
    }

    /// Makes a type that has just been read fit for inference.
    fn insert_vars(&mut self, read: Ty) -> Ty {
        let ty = fill_placeholders(read, &mut || self.solver.table.fresh());
        self.solver.normalize(ty)
    }
}

fn unknown(reason: &str, operands: Vec<ExprId>) -> Typed {
    (ExprKind::Unknown { reason: Name::new(reason), operands }, Ty::unknown())
}

/// The pattern that binds a name.
fn binding(ident: ast::Ident, is_mut: bool) -> ast::Pat {
    ast::Pat { kind: ast::PatKind::Ident { ident, by_ref: false, is_mut, sub: None }, loc: ident.loc }
}
