//! `format_args!`, whose arguments are formatted where its text is written out.
//!
//! ```ignore
//! let line = format_args!("added {listener}");
//! journal.lock().write_fmt(line);   // calls `listener`'s `fmt` under the lock
//! ```

use super::Lowering;
use crate::lower::{candidates::Coerced, defs::DefKey};
use crate::query::ItemsExt;
use sysm_calculus::{CompKind, DIGEST, DefId, Expr, Literal, Name, Pattern, Tag, primitive};
use sysm_semantics::types::tree::{Body, Callee, ExprId, ExprKind, FnRef, LocalId};
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind, Tys};

/// std's functions whose text tells one digest from another.
const TO_TEXT: &[&str] =
    &["format", "to_string", "to_lowercase", "to_uppercase", "to_ascii_lowercase", "to_ascii_uppercase"];

/// std's functions that write out an `Arguments` and do not keep it.
const WRITING: &[&str] = &["write_fmt", "write", "format", "to_string", "_print", "_eprint"];

/// The variable that an expression is, or is a shared borrow of.
fn variable(tree: &Body, expr: ExprId) -> Option<LocalId> {
    match tree[expr].kind {
        ExprKind::Local(local) => Some(local),
        ExprKind::Borrow(Mutability::Shared, inner) | ExprKind::Deref(inner) => variable(tree, inner),
        _ => None,
    }
}

/// The field in which an `Arguments` that [waits](Lowering::waits) has one of its arguments.
fn argument_field(at: usize) -> Name {
    Name::new(&format!("[argument {at}]"))
}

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
        let tree = self.tree;
        if !is_arguments || tree.id.is_model || matches!(tree[expr].kind, ExprKind::Format { .. }) {
            return;
        }
        if let Some(made) = variable(tree, expr).and_then(|it| program.uses(tree).values.get(&it).copied())
            && let ExprKind::Format { args, .. } = &tree[made].kind
            && self.waits(made)
        {
            let text = self.out.alloc(Expr::UNIT);
            for (at, (_, methods)) in args.iter().enumerate() {
                for (_, def) in self.fmt_calls(methods) {
                    let given = vec![value.clone().field(argument_field(at)), text.clone()];
                    self.out.maybe(|out| drop(out.call(def, given, true)));
                }
            }
        } else {
            program.candidates.note_coercion(writer(), plain());
            let given = vec![self.out.any(vec![value.clone()]), self.out.alloc(Expr::UNIT)];
            self.out.maybe(|out| drop(out.call_value(writer(), value.clone(), given, false)));
        }
    }

    /// Whether a `format_args!` goes into a variable that is only written out, so that its methods can run just there.
    /// What they write is not followed from there, so this is not for a run that asks where text comes from.
    fn waits(&self, format: ExprId) -> bool {
        let (program, tree) = (self.program, self.tree);
        let uses = program.uses(tree);
        let Some(&local) = uses.variables.get(&format) else { return false };
        let ExprKind::Format { args, .. } = &tree[format].kind else { return false };
        let is_nested = |arg: ExprId| program.types.lang_args(tree[arg].ty.peel_refs(), Lang::Arguments).is_some();
        let written = tree.exprs.iter().flat_map(|it| match &it.kind {
            ExprKind::Call { callee: Callee::Fn(it), args, .. } if program.items().is_std(it.item, WRITING) => {
                // `ptr::write` has no such parameter, and keeps what it is given.
                let params = program.types.signature(it.item).params;
                let is_text = |ty: Ty| program.types.lang_args(ty, Lang::Arguments).is_some();
                let is_to_string = program.items()[it.item].name == "to_string";
                params.iter().zip(args).filter(|(ty, _)| is_to_string || is_text(**ty)).map(|it| *it.1).collect()
            }
            _ => Vec::new(),
        });
        let shown = written.flat_map(|arg| match &tree[arg].kind {
            ExprKind::Format { args, .. } => args.iter().map(|it| it.0).collect(),
            _ => vec![arg],
        });
        let follows_text = program.facts.focus.follows_secrets || program.facts.focus.follows_digests;
        !tree.id.is_model
            && !follows_text
            && !args.iter().any(|it| is_nested(it.0))
            && shown.filter(|&it| variable(tree, it) == Some(local)).count() == uses.mentions(local).len()
    }

    /// Those of these `fmt` methods that do more than compute.
    fn fmt_calls(&mut self, methods: &[FnRef]) -> Vec<(FnRef, DefId)> {
        let program = self.program;
        let methods = methods.iter().map(|&method| self.instantiate(method));
        let active = methods.filter(|method| !method.args.iter().all(|&ty| program.repr.is_inert(ty)));
        active.map(|method| (method, program.defs.function(method))).filter(|it| !program.is_plain(it.1)).collect()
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

    /// Unless they can wait, the `fmt` methods are run here, where the types are known, and again later if the value is kept.
    pub(super) fn format(&mut self, id: ExprId, args: &[(ExprId, Vec<FnRef>)]) -> Expr {
        let program = self.program;
        let (mut parts, mut calls) = (Vec::new(), Vec::new());
        for (at, (argument, methods)) in args.iter().enumerate() {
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
            }
            calls.extend(self.fmt_calls(methods).into_iter().map(|(method, def)| (method, def, at, value.clone())));
            parts.extend(is_shown.then_some(value));
        }
        if calls.is_empty() || program.uses(self.tree).is_unused(id) {
            return Expr::positional(program.candidates.object_tag(plain()), [self.out.any(parts)]);
        }
        let is_library = |it: &Callee| matches!(it, Callee::Fn(function) if !program.facts.is_read(function.item));
        let is_kept = !program
            .uses(self.tree)
            .user(id)
            .is_some_and(|it| matches!(&self.tree[it].kind, ExprKind::Call { callee, .. } if is_library(callee)));
        for &(FnRef { item, args }, ..) in calls.iter().filter(|_| is_kept) {
            let source = Coerced { ty: Ty::new(TyKind::FnDef(item, args)), is_borrowed: false };
            program.candidates.note_coercion(writer(), source);
        }
        if is_kept && self.waits(id) {
            let start = self.out.any(parts);
            let whole = calls.into_iter().fold(start, |whole, (.., at, value)| {
                primitive::apply(primitive::WITH, vec![whole, Expr::Literal(Literal::Text(argument_field(at))), value])
            });
            return self.out.share("", whole);
        }
        let text = self.out.bind_as("text", CompKind::Alloc(Expr::UNIT));
        for (_, def, _, value) in calls {
            self.out.maybe(|out| drop(out.call(def, vec![value, text.clone()], true)));
        }
        parts.push(text);
        self.out.any(parts)
    }
}
