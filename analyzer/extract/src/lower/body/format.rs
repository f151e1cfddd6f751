//! `format_args!`, whose arguments are formatted where its text is written out.
//!
//! ```ignore
//! let line = format_args!("added {listener}");
//! journal.lock().write_fmt(line);   // calls `listener`'s `fmt` under the lock
//! ```

use super::Lowering;
use crate::lower::{candidates::Coerced, defs::DefKey};
use crate::query::ItemsExt;
use sysm_calculus::{CompKind, DIGEST, Expr, Name, Pattern, Tag};
use sysm_semantics::types::tree::{Callee, ExprId, ExprKind, FnRef};
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind, Tys};

/// std's functions whose text tells one digest from another.
const TO_TEXT: &[&str] =
    &["format", "to_string", "to_lowercase", "to_uppercase", "to_ascii_lowercase", "to_ascii_uppercase"];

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

    /// The one value that a call writes out in full as text, by a library's impl that does nothing else.
    pub(super) fn formatted_in_full(&mut self, call: ExprId) -> Option<ExprId> {
        let (program, tree) = (self.program, self.tree);
        let ExprKind::Call { callee: Callee::Fn(function), args, .. } = &tree[call].kind else { return None };
        let &[given] = args.as_slice() else { return None };
        if !program.facts.focus.follows_digests || tree.id.is_model || !program.items().is_std(function.item, TO_TEXT) {
            return None;
        }
        let (shown, methods) = match &tree[given].kind {
            ExprKind::Format { args, is_lossless: true, .. } if let [only] = args.as_slice() => only.clone(),
            _ if program.items()[function.item].name != "to_string" => (given, vec![*function]),
            // `to_string` of text gives the same value.
            _ if program.repr.is_inert(self.type_of(given)) => return None,
            _ => (given, Vec::from_iter(program.types.lang_method(Lang::Display, "fmt", &function.args))),
        };
        let ty = self.type_of(shown);
        let is_plain = |&method: &FnRef| program.is_plain(program.defs.function(self.instantiate(method)));
        let is_value = matches!(ty.kind(), TyKind::Ref(Mutability::Shared, _))
            && program.types.lang_args(ty.peel_refs(), Lang::Arguments).is_none();
        (is_value && !methods.is_empty() && methods.iter().all(is_plain)).then_some(shown)
    }

    /// The text of a digest identifies what the digest does. Its field has a new name, since it is another value.
    pub(super) fn text_of(&mut self, shown: ExprId) -> Expr {
        let (value, tag) = (self.value(shown), Tag::named(DIGEST));
        let value = self.out.share("", value);
        let field = (self.out.fresh("spelt"), value.clone().field(Name::index(0)));
        let digest = self.out.branch(|_| Expr::Record(tag, vec![field]));
        let other = self.out.branch(|out| out.any(vec![value.clone()]));
        self.out.case(value, vec![(Pattern::Record(tag, Vec::new()), digest), (Pattern::Otherwise, other)])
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
