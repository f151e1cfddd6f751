//! Where the values and variables of a body are used, found in one pass over it.
//!
//! ```ignore
//! let board = Rc::new(cell);   // the value that `board` starts with,
//! Panel { board }              // and its only use
//! ```

use super::Program;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_semantics::types::tree::{Body, ExprId, ExprKind, LocalId, PatKind, Stmt};

#[derive(Default)]
pub(super) struct Uses {
    /// The call, borrow, dereference, field or `let`'s block that takes a value.
    users: FxHashMap<ExprId, ExprId>,
    mentions: FxHashMap<LocalId, Vec<ExprId>>,
    /// Each variable that a `let` gives all of a value, with that value, and the other way round.
    pub values: FxHashMap<LocalId, ExprId>,
    pub variables: FxHashMap<ExprId, LocalId>,
    discarded: FxHashSet<ExprId>,
    /// Whether some of the body could not be read, and so may name any variable.
    pub has_unread: bool,
}

impl Program {
    pub(super) fn uses(&self, tree: &Body) -> Rc<Uses> {
        // A function may have several models.
        let work_out = || Rc::new(Uses::of(tree));
        if tree.id.is_model { work_out() } else { self.cache.uses.get_or(tree.id.item, work_out) }
    }
}

impl Uses {
    fn of(tree: &Body) -> Uses {
        let mut uses = Uses::default();
        for (id, expr) in (0..).map(ExprId).zip(&tree.exprs) {
            match &expr.kind {
                &ExprKind::Local(local) => uses.mentions.entry(local).or_default().push(id),
                &(ExprKind::Borrow(_, of) | ExprKind::Deref(of) | ExprKind::Field(of, _)) => {
                    _ = uses.users.insert(of, id)
                }
                ExprKind::Call { args, .. } => uses.users.extend(args.iter().map(|&arg| (arg, id))),
                ExprKind::Block(block) => block.stmts.iter().for_each(|stmt| uses.add_statement(id, stmt)),
                ExprKind::Unknown { .. } => uses.has_unread = true,
                _ => {}
            }
        }
        uses
    }

    fn add_statement(&mut self, block: ExprId, stmt: &Stmt) {
        match *stmt {
            Stmt::Expr(value) => _ = self.discarded.insert(value),
            Stmt::Let { ref pat, init: Some(value), .. } => {
                self.users.insert(value, block);
                match pat.kind {
                    PatKind::Wild => _ = self.discarded.insert(value),
                    PatKind::Bind { local, sub: None, by_ref: None } => {
                        self.values.insert(local, value);
                        self.variables.insert(value, local);
                    }
                    _ => {}
                }
            }
            Stmt::Let { .. } => {}
        }
    }

    pub fn user(&self, value: ExprId) -> Option<ExprId> {
        self.users.get(&value).copied()
    }

    pub fn mentions(&self, local: LocalId) -> &[ExprId] {
        self.mentions.get(&local).map_or(&[], Vec::as_slice)
    }

    pub fn is_unused(&self, value: ExprId) -> bool {
        self.discarded.contains(&value) || self.variables.get(&value).is_some_and(|&it| self.mentions(it).is_empty())
    }
}
