//! Constants: folded where they are simple, and otherwise one unknown value each.
//!
//! ```ignore
//! const LIMIT: u32 = 4 * 1024;     // 4096 at each use
//! const KEY: [u8; 32] = [7; 32];   // unknown, and the same at each use
//! ```

use super::Lowering;
use crate::lower::defs::DefKey;
use crate::lower::{Held, Program};
use sysm_calculus::frontend::Mentioned;
use sysm_calculus::walk::Node;
use sysm_calculus::{CompKind, Expr};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Resolved, TyKind};

/// The most nodes that a folded constant may have, since each use repeats them.
const MAX_FOLDED: usize = 64;

impl Program {
    /// A constant as terms show it: a literal or record where it folds, and otherwise `Static` of its path.
    pub fn constant(&self, constant: FnRef) -> Expr {
        let def = self.defs.intern(DefKey::Initializer(constant));
        let path = || if constant.args.is_empty() { self.facts.path_of(constant.item) } else { self.defs.label(def) };
        let opaque = || Expr::Static(path());
        let fold = || {
            let ty = self.types.instantiate(self.types.type_of(constant.item), constant.args);
            let is_table = matches!(ty.peel_refs().kind(), TyKind::Array(..) | TyKind::Slice(_));
            if is_table || constant.args.iter().any(|&ty| self.repr.is_too_large(ty)) {
                return None;
            }
            let definition = self.definition(def);
            let Expr::Comp(body) = &definition.body else { return None };
            let CompKind::Ret(value) = &body.kind else { return None };
            let mut size = 0;
            Node::Expr(value).walk(&mut |_, _| size += 1);
            (size <= MAX_FOLDED).then(|| value.clone())
        };
        self.cache.constants.get_or_guarded(constant, opaque, || fold().unwrap_or_else(opaque))
    }
}

impl Lowering<'_> {
    pub(super) fn constant(&mut self, constant: FnRef) -> Expr {
        let program = self.program;
        let constant = self.instantiate(constant);
        let Resolved::Item(found) = program.types.resolve(constant) else { return self.out.any(Vec::new()) };
        let ty = program.types.instantiate(program.types.type_of(found.item), found.args);
        let is_code = |held: &Held| !matches!(held, Held::Adt(_));
        if program.facts.is_read(found.item)
            && !program.repr.is_inert(ty)
            && program.contents().holds(ty).iter().any(is_code)
        {
            let initializer = program.defs.intern(DefKey::Initializer(found));
            self.out.mention(Mentioned::Const(initializer));
            program.note_maker(initializer);
        }
        self.out.maybe_force(found.item, ty);
        program.constant(found)
    }
}
