//! Constants: folded where they are simple, and otherwise one unknown value each.

use super::Lowering;
use crate::lower::instance::Key;
use crate::lower::{Held, Mentioned, Program};
use sysm_calculus::walk::Node;
use sysm_calculus::{CompKind, Expr};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Resolved, Ty, TyKind};

/// The most nodes that a folded constant may have, since each use repeats them.
const MAX_FOLDED: usize = 64;

impl Program {
    pub(in crate::lower) fn constant_value(&self, constant: FnRef) -> Expr {
        let def = self.intern(Key::Initializer(constant));
        let opaque =
            || Expr::Static(if constant.args.is_empty() { self.path_of(constant.item) } else { self.label(def) });
        let fold = || {
            let ty = self.types.instantiate(self.types.type_of(constant.item), constant.args);
            let is_table = matches!(ty.peel_refs().kind(), TyKind::Array(..) | TyKind::Slice(_));
            if is_table || constant.args.iter().any(|&ty| self.is_too_large(ty)) {
                return None;
            }
            let definition = self.definition(def);
            let Expr::Comp(body) = &definition.body else { return None };
            let CompKind::Ret(value) = &body.kind else { return None };
            let mut size = 0;
            Node::Expr(value).walk(&mut |_, _| size += 1);
            (size <= MAX_FOLDED).then(|| value.clone())
        };
        self.constants.get_or_guarded(constant, opaque, || fold().unwrap_or_else(opaque))
    }

    fn may_hold_code(&self, ty: Ty) -> bool {
        !self.is_inert(ty) && self.holds(ty).iter().any(|held| !matches!(held, Held::Adt(_)))
    }
}

impl Lowering<'_> {
    pub(super) fn constant(&mut self, constant: FnRef) -> Expr {
        let program = self.program;
        let constant = self.instantiate(constant);
        let Resolved::Item(found) = program.types.resolve(constant) else { return self.out.any(Vec::new()) };
        let ty = program.types.instantiate(program.types.type_of(found.item), found.args);
        if program.is_read(found.item) && program.may_hold_code(ty) {
            let initializer = program.intern(Key::Initializer(found));
            self.out.mention(Mentioned::Const(initializer));
            program.note_maker(initializer);
        }
        if program.is_read(found.item) && program.is_lazy(ty) {
            self.out.maybe(|out| drop(out.call(program.intern(Key::Force(found.item)), Vec::new(), true)));
        }
        program.constant_value(found)
    }
}
