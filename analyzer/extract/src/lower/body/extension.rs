//! Temporaries that a `let` keeps for as long as its variables.
//!
//! ```ignore
//! let guard = &lock.lock();        // unlocks at the end of the block
//! let size = lock.lock().len();    // unlocks at the semicolon
//! ```

use super::Lowering;
use super::ownership::{MovePath, Root};
use super::place::{Base, Place};
use sysm_calculus::Expr;
use sysm_semantics::types::tree::{Block, ExprId, ExprKind};

impl Lowering<'_> {
    /// Finds those of an initializer, and has them dropped with the scope at `depth`.
    pub(super) fn extend_temporaries(&mut self, expr: ExprId, is_borrowed: bool, depth: usize) {
        let mut pending = vec![(expr, is_borrowed, false)];
        while let Some((expr, is_borrowed, is_nested)) = pending.pop() {
            if is_borrowed && !self.tree[expr].kind.is_place() {
                self.ownership.extended.insert(expr, depth);
                if is_nested {
                    self.reserve_temporary(expr);
                }
            }
            match &self.tree[expr].kind {
                &ExprKind::Borrow(_, inner) => pending.push((inner, true, is_nested)),
                &(ExprKind::Field(inner, _) | ExprKind::Index(inner, _) | ExprKind::Deref(inner)) if is_borrowed => {
                    pending.push((inner, true, is_nested));
                }
                // An overloaded `*` or index.
                ExprKind::Call { args, written: None, .. } if is_borrowed && !args.is_empty() => {
                    pending.push((args[0], false, is_nested))
                }
                &(ExprKind::Cast(inner) | ExprKind::Coerce(_, inner)) => pending.push((inner, false, is_nested)),
                ExprKind::Tuple(parts) | ExprKind::Array(parts) => {
                    pending.extend(parts.iter().map(|&it| (it, false, is_nested)))
                }
                ExprKind::Adt { fields, .. } => pending.extend(fields.iter().map(|&(_, it)| (it, false, is_nested))),
                ExprKind::Block(Block { label: None, tail: Some(tail), .. }) => pending.push((*tail, false, is_nested)),
                ExprKind::Block(Block { tail: Some(tail), .. }) => pending.push((*tail, false, true)),
                &ExprKind::If { then, otherwise, .. } => {
                    pending.extend([then].into_iter().chain(otherwise).map(|it| (it, false, true)));
                }
                ExprKind::Match(_, arms) => pending.extend(arms.iter().map(|arm| (arm.body, false, true))),
                _ => {}
            }
        }
    }

    /// A temporary that is made in a branch and dropped after it needs a cell that is made before.
    fn reserve_temporary(&mut self, expr: ExprId) {
        let (ty, path) = (self.type_of(expr), MovePath::whole(Root::Temporary(expr)));
        if self.needs_drop(ty) {
            let place = self.temporary(path.root, ty, Expr::UNIT, true);
            self.mark_moved(&path);
            self.ownership.reserved.insert(expr, place.base);
        }
    }

    /// Evaluates an expression into a temporary.
    pub(super) fn materialise(&mut self, expr: ExprId, will_change: bool) -> Place {
        let (ty, value, root) = (self.type_of(expr), self.value(expr), Root::Temporary(expr));
        let Some(cell): Option<Base> = self.ownership.reserved.get(&expr).cloned() else {
            return self.temporary(root, ty, value, will_change);
        };
        let place = Place { path: Some(MovePath::whole(root)), ..Place::detached(cell, ty) };
        self.drop_before_assigning(&place);
        self.store(&place, value);
        place
    }
}
