//! Whether a shared borrow of a cell is only read through, wherever it is lent.
//!
//! ```ignore
//! fn is_set(flag: &AtomicBool) -> bool { flag.load(SeqCst) }
//! is_set(&core.halted)   // reads `halted`, and does not write it
//! ```

use crate::lower::Program;
use crate::lower::defs::DefKey;
use crate::query::TypesExt;
use sysm_semantics::types::tree::{Body, Callee, ExprId, ExprKind, FnRef, Pat, PatKind, Stmt};
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind, Tys};

/// How many variables and calls a borrow is followed through.
const MAX_STEPS: usize = 8;

/// The library functions that lead from a cell to its content and change nothing.
pub(super) const PASSING: [&str; 4] = ["deref", "lock", "unwrap", "expect"];

/// An instance of a body in which a borrow is followed.
#[derive(Clone, Copy)]
pub(super) struct Loan<'l> {
    program: &'l Program,
    tree: &'l Body,
    args: Tys,
    steps: usize,
}

impl<'l> Loan<'l> {
    pub fn new(program: &'l Program, tree: &'l Body, args: Tys) -> Loan<'l> {
        Loan { program, tree, args, steps: 0 }
    }

    fn ty(self, ty: Ty) -> Ty {
        self.program.types.instantiate(ty, self.args)
    }

    /// Whether nothing is written through the value of this expression. Any use that is not listed here may write.
    pub fn is_only_read(self, value: ExprId) -> bool {
        let Some(user) = self.program.uses(self.tree).user(value) else { return false };
        match &self.tree[user].kind {
            ExprKind::Borrow(Mutability::Shared, _) | ExprKind::Deref(_) => {
                !matches!(self.tree[user].ty.kind(), TyKind::Ptr(..))
                    && (self.has_no_cell(user) || self.is_only_read(user))
            }
            ExprKind::Field(..) => self.has_no_cell(user) || self.is_only_read(user),
            ExprKind::Call { callee: Callee::Fn(function), args, .. } => {
                let function = FnRef { args: function.args.map(|ty| self.ty(ty)), ..*function };
                args.iter().position(|&it| it == value).is_some_and(|at| self.call_only_reads(user, function, at))
            }
            ExprKind::Block(block) => block.stmts.iter().any(|stmt| {
                matches!(stmt, Stmt::Let { pat, init, .. } if *init == Some(value) && self.binding_only_reads(pat))
            }),
            _ => false,
        }
    }

    /// Whether a part of what was borrowed has no cell in it. A lock's guard is a way to one.
    fn has_no_cell(self, part: ExprId) -> bool {
        let ty = self.ty(self.tree[part].ty).peel_refs();
        !self.program.contents().has_cell(ty) && !self.program.contents().can_write(ty, true)
    }

    fn call_only_reads(self, call: ExprId, function: FnRef, at: usize) -> bool {
        let program = self.program;
        let def = program.defs.function(function);
        match program.defs.key(def) {
            DefKey::Function(found) => program.types.body(found.item).is_some_and(|tree| {
                tree.params
                    .get(at)
                    .is_some_and(|pat| Loan { tree: &tree, args: found.args, ..self }.binding_only_reads(pat))
            }),
            DefKey::Library(found, _) if at == 0 && !program.facts.is_read(found.item) => {
                let leads_to_cell = program.contents().has_cell(program.types.output_type(found));
                if program.facts.implements(found.item, Lang::Deref) || program.summary(def).entry.only_reads {
                    return !leads_to_cell || self.is_only_read(call);
                }
                PASSING.contains(&program.items()[found.item].name.as_str()) && self.is_only_read(call)
            }
            _ => false,
        }
    }

    pub fn binding_only_reads(self, pat: &Pat) -> bool {
        let PatKind::Bind { local, by_ref: None | Some(Mutability::Shared), sub: None } = pat.kind else {
            return false;
        };
        let next = Loan { steps: self.steps + 1, ..self };
        let uses = self.program.uses(self.tree);
        next.steps <= MAX_STEPS && !uses.has_unread && uses.mentions(local).iter().all(|&id| next.is_only_read(id))
    }
}
