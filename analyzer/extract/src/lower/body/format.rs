//! `format_args!`, whose arguments are formatted where its text is written out.
//!
//! ```ignore
//! let line = format_args!("added {listener}");
//! journal.lock().write_fmt(line);   // calls `listener`'s `fmt` under the lock
//! ```

use super::Lowering;
use crate::lower::{candidates::Coerced, defs::DefKey};
use sysm_calculus::{CompKind, Expr};
use sysm_semantics::types::tree::{Callee, ExprId, ExprKind, FnRef};
use sysm_semantics::types::{Lang, Ty, TyKind, Tys};

/// A kept `Arguments` is like a function pointer of this type, whose candidates are the `fmt` methods.
fn writer() -> Ty {
    Ty::new(TyKind::FnPtr(Tys::new(&[Ty::never(); 2]), Ty::never()))
}

/// The candidate for one whose methods do nothing.
fn plain() -> Coerced {
    Coerced { ty: Ty::never(), is_borrowed: false }
}

impl Lowering<'_> {
    /// Runs the methods of an `Arguments` that was made elsewhere, if the expression is one.
    pub(super) fn write_out(&mut self, expr: ExprId, value: &Expr) {
        let (program, ty) = (self.program, self.type_of(expr));
        let is_arguments = program.types.lang_args(ty.peel_refs(), Lang::Arguments).is_some();
        if is_arguments && !self.tree.id.is_model && !matches!(self.tree[expr].kind, ExprKind::Format { .. }) {
            program.candidates.note_coercion(writer(), plain());
            let given = vec![self.out.any(vec![value.clone()]), self.out.alloc(Expr::UNIT)];
            self.out.maybe(|out| drop(out.call_value(writer(), value.clone(), given, false)));
        }
    }

    /// The `fmt` methods are run here, where the types are known. If the value is kept, they run again later.
    pub(super) fn format(&mut self, id: ExprId, args: &[(ExprId, Vec<FnRef>)]) -> Expr {
        let program = self.program;
        let (mut parts, mut calls) = (Vec::new(), Vec::new());
        for (argument, methods) in args {
            let value = self.value(*argument);
            self.write_out(*argument, &value);
            let mut is_shown = methods.is_empty();
            // It is a width or a precision, which must fit in 16 bits.
            if is_shown && !matches!(value, Expr::Literal(_)) {
                self.maybe_panic();
            }
            for &method in methods {
                let method = self.instantiate(method);
                let is_inert = method.args.iter().all(|&ty| program.repr.is_inert(ty));
                let def = (!is_inert).then(|| program.defs.function(method));
                // A written impl shows only what it writes, which may be no part of the value.
                let key = def.map(|def| program.defs.key(def));
                is_shown |= !matches!(key, Some(DefKey::Function(it)) if !program.items()[it.item].is_derived);
                calls.extend(def.filter(|&def| !program.is_plain(def)).map(|def| (method, def, value.clone())));
            }
            parts.extend(is_shown.then_some(value));
        }
        if calls.is_empty() {
            return Expr::positional(program.candidates.object_tag(plain()), [self.out.any(parts)]);
        }
        let is_library = |it: &Callee| matches!(it, Callee::Fn(function) if !program.facts.is_read(function.item));
        let is_kept = !self.tree.exprs.iter().any(
            |it| matches!(&it.kind, ExprKind::Call { callee, args, .. } if args.contains(&id) && is_library(callee)),
        );
        let text = self.out.bind_as("text", CompKind::Alloc(Expr::UNIT));
        for (FnRef { item, args }, def, value) in calls {
            if is_kept {
                let source = Coerced { ty: Ty::new(TyKind::FnDef(item, args)), is_borrowed: false };
                program.candidates.note_coercion(writer(), source);
            }
            self.out.maybe(|out| drop(out.call(def, vec![value, text.clone()], true)));
        }
        parts.push(text);
        self.out.any(parts)
    }
}
