//! The functions that only the catalogue's models can call.
//!
//! ```ignore
//! __act("lock", (_0,));                                 // performs an action on the first argument
//! if __any() { Ok(__same(_0)) } else { Err(__any()) }   // may fail, and otherwise yields that argument
//! ```

use super::Lowering;
use super::place::project;
use crate::query::{ItemsExt, mentions_any};
use sysm_calculus::{Builtin, CompKind, Expr, Interruption, Literal, Name, Pattern, Tag};
use sysm_semantics::types::tree::{self, ExprId, ExprKind, PatKind};
use sysm_semantics::types::{Intrinsic, Prim, Ty, TyKind};

/// std's types that can be an error, and show the data that they were made of.
const QUOTING: &[&str] =
    &["String", "OsString", "PathBuf", "CString", "FromUtf8Error", "IntoStringError", "NulError", "VarError"];

impl Lowering<'_> {
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic, args: &[ExprId]) -> Expr {
        self.well_formed_intrinsic(intrinsic, args).unwrap_or_else(|| {
            let model = self.program.types.function_name(self.tree.id.item);
            self.out.unknown(Name::new(&format!("the model of `{model}` misuses an intrinsic")), Vec::new())
        })
    }

    fn well_formed_intrinsic(&mut self, intrinsic: Intrinsic, args: &[ExprId]) -> Option<Expr> {
        let program = self.program;
        Some(match (intrinsic, args) {
            (Intrinsic::Act, &[action, subjects, ref others @ ..]) => {
                let action = Builtin::named(self.text(action)?.as_str())?;
                let ExprKind::Tuple(subjects) = &self.tree[subjects].kind else { return None };
                let subjects = subjects.iter().map(|&subject| self.content(subject)).collect();
                let mut others = self.operands(others);
                others.extend(self.summary.and_then(|summary| summary.sharing(action.into())));
                self.out.act(action.into(), subjects, others);
                Expr::UNIT
            }
            (Intrinsic::Any, _) => {
                let mut values = self.operands(args);
                for (value, &argument) in values.iter_mut().zip(args) {
                    // A model's `usize` stands for a value of any type.
                    let ty = self.type_of(argument);
                    if !mentions_any(ty, |part| part == Ty::prim(Prim::Usize)) {
                        *value = self.out.detached(value.clone(), ty);
                    }
                }
                let mut is_pointer = |&argument: &ExprId| program.repr.indirections(self.type_of(argument)) > 0;
                let writes =
                    args.iter().zip(&values).filter(|(it, _)| is_pointer(it)).map(|(_, it)| it.clone()).collect();
                self.out.any_writing(values, writes)
            }
            (Intrinsic::Same, &[value]) => self.value(value),
            (Intrinsic::Record, &[tag, ref fields @ ..]) => {
                Expr::positional(Tag::Named(self.text(tag)?), self.operands(fields))
            }
            (Intrinsic::Field, &[record, index]) => {
                let Expr::Literal(Literal::Int(index)) = self.value(index) else { return None };
                project(self.value(record), Name::index(index.try_into().ok()?))
            }
            (Intrinsic::Is, &[value, tag]) => {
                let (pattern, value) = (Pattern::Record(Tag::Named(self.text(tag)?), Vec::new()), self.value(value));
                let (yes, no) = (self.out.branch(|_| Expr::bool(true)), self.out.branch(|_| Expr::bool(false)));
                self.out.case(value, vec![(pattern, yes), (Pattern::Otherwise, no)])
            }
            (Intrinsic::TypeIs, &[value, ref names @ ..]) => {
                let name = match program.repr.innermost(self.type_of(value)).kind() {
                    TyKind::Prim(prim) => Some(Name::new(prim.name())),
                    TyKind::Adt(item, _) if program.items()[item].krate.is_std() => Some(program.items()[item].name),
                    _ => None,
                };
                Expr::bool(name.is_some() && names.iter().any(|&wanted| self.text(wanted) == name))
            }
            (Intrinsic::TypeFrom, &[value, ref crates @ ..]) => {
                let crates: Vec<Name> = crates.iter().filter_map(|&name| self.text(name)).collect();
                let ty = self.type_of(value);
                Expr::bool(self.is_from(ty, &crates))
            }
            (Intrinsic::IsOpaqueError, &[error]) => {
                let ty = program.repr.innermost(self.type_of(error));
                let is_opaque = matches!(ty.kind(), TyKind::Adt(item, args) if args.is_empty()
                    && program.facts.library_type(item).is_some()
                    && !program.items().is_std(item, QUOTING)
                    && (program.items()[item].krate.is_std() || program.types.is_copy(ty)));
                if is_opaque && program.facts.focus.follows_secrets {
                    self.out.assume(Name::new(
                        "`unwrap` prints no secret in a library's plain error, such as an `io::Error`",
                    ));
                }
                Expr::bool(is_opaque)
            }
            (Intrinsic::CallsImpls, []) => Expr::bool(self.summary?.calls_impls()),
            (Intrinsic::Spawn, &[work]) => {
                let outer = self.out.open();
                let value = self.scoped(|this| this.value(work));
                let thread = self.out.close(outer, value);
                self.out.bind(CompKind::Spawn(Box::new(thread.comp)))
            }
            (Intrinsic::Catch, &[work]) => {
                self.assume_plain_unwinding();
                program.note_catcher(program.defs.library_function(self.summary?.function));
                let outer = self.out.open();
                let value = self.scoped(|this| this.value(work));
                let body = self.out.close(outer, value);
                self.out.bind(CompKind::Catch(Interruption::Panic, Box::new(body.comp)))
            }
            (Intrinsic::Abandon, &[future]) => {
                let (ty, value) = (self.type_of(future), self.value(future));
                self.with_cleanup(|out| {
                    out.abandon(ty, value, program.may_borrow_future(ty));
                    Expr::UNIT
                })
            }
            (Intrinsic::Interleave, _) => {
                let pointee = |ty: Ty| if let TyKind::Ref(_, future) = ty.kind() { future } else { ty };
                let futures = Vec::from_iter(args.iter().map(|&it| (pointee(self.type_of(it)), self.value(it))));
                self.out.interleave(&futures);
                Expr::UNIT
            }
            (Intrinsic::Panic, _) => {
                let message = self.operands(args);
                self.panic(Expr::variables(&self.params), message)
            }
            (Intrinsic::Stuck, _) => self.out.end(CompKind::Stuck),
            (Intrinsic::Rest, _) => {
                for pat in &self.tree.params {
                    if let PatKind::Bind { local, .. } = pat.kind {
                        let place = self.local(local);
                        self.give_up(&place);
                    }
                }
                self.out.apply_summary(self.summary?, Expr::variables(&self.params))
            }
            _ => return None,
        })
    }

    /// A value, or what it points to if it is a `&mut`.
    fn content(&mut self, expr: ExprId) -> Expr {
        let (ty, value) = (self.type_of(expr), self.value(expr));
        self.out.adjust(value, self.program.repr.indirections(ty), 0)
    }

    fn text(&self, expr: ExprId) -> Option<Name> {
        match self.tree[expr].kind {
            ExprKind::Literal(tree::Literal::Text(text)) => Some(text),
            ExprKind::Borrow(_, inner) | ExprKind::Deref(inner) => self.text(inner),
            _ => None,
        }
    }

    fn is_from(&self, ty: Ty, crates: &[Name]) -> bool {
        let items = self.program.items();
        mentions_any(ty, |part| {
            let TyKind::Adt(item, _) = part.kind() else { return false };
            let krate = items.workspace().krate(items[item].krate);
            !krate.package.is_member && crates.contains(&krate.name)
        })
    }
}
