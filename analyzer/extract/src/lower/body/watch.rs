//! Uses of the fields and statics that a policy names.
//!
//! ```ignore
//! if vm.debug { dump(vm) }    // `read host::Vm::debug`
//! vm.page_table = table;      // `write host::Vm::page_table`
//! ```

use super::Lowering;
use super::lending::{Loan, PASSING};
use super::place::{Base, Place};
use crate::lower::library::LibrarySummary;
use crate::query::{ItemsExt, TypesExt, search};
use sysm_calculus::{Action, Expr, Name};
use sysm_semantics::names::{ItemId, Named};
use sysm_semantics::types::tree::{Callee, ExprId, ExprKind, Pat};
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind};

/// How the names of the library functions that replace what a container holds begin.
const REPLACING: [&str; 9] = ["swap", "replace", "take", "set", "write", "fill", "clone", "copy", "insert"];

#[derive(Clone)]
pub(super) struct Watch {
    path: Name,
    base: Base,
    /// Whether only the field's name says that this is the watched one.
    is_guess: bool,
    is_read_shown: bool,
}

impl Lowering<'_> {
    pub(super) fn watch(&self, place: &mut Place, what: Named) {
        if let Some(&path) = self.program.facts.focus.watched.get(&what) {
            place.watches.push(Watch { path, base: place.base.clone(), is_guess: false, is_read_shown: false });
        }
    }

    /// A field of a value whose type is not known may be any that has its name.
    pub(super) fn watch_by_name(&self, place: &mut Place, name: Name) {
        for path in self.watched_fields(|_, field| field == name) {
            place.watches.push(Watch { path, base: place.base.clone(), is_guess: true, is_read_shown: false });
        }
    }

    fn watched_fields(&self, mut keep: impl FnMut(ItemId, Name) -> bool) -> Vec<Name> {
        let watched = self.program.facts.focus.watched.iter();
        let kept = watched.filter(|(what, _)| matches!(**what, Named::Field(owner, name) if keep(owner, name)));
        let mut paths: Vec<Name> = kept.map(|(_, &path)| path).collect();
        paths.sort();
        paths
    }

    pub(super) fn show_reads(&mut self, place: &Place) {
        for watch in place.watches.iter().filter(|watch| !watch.is_read_shown) {
            let value = self.load(&watch.base);
            self.show(watch, Action::Read(watch.path), vec![value]);
        }
    }

    /// Shows the reads of a place now, and not again for its parts.
    pub(super) fn show_reads_once(&mut self, place: &mut Place) {
        self.show_reads(place);
        place.watches.iter_mut().for_each(|watch| watch.is_read_shown = true);
    }

    pub(super) fn show_writes(&mut self, place: &Place) {
        place.watches.iter().for_each(|watch| self.show(watch, Action::Write(watch.path), Vec::new()));
    }

    /// Whether this shared borrow of a watched place is known to write nothing.
    pub(super) fn is_lent_to_read(&self, borrow: ExprId, place: &Place) -> bool {
        !place.watches.is_empty()
            && matches!(self.tree[borrow].ty.kind(), TyKind::Ref(Mutability::Shared, _))
            && Loan::new(self.program, self.tree, self.args).is_only_read(borrow)
    }

    fn is_watched_handle(&self, place: &Place) -> bool {
        !place.watches.is_empty() && !self.program.shared_cells(place.ty).is_empty()
    }

    /// The same for a handle that this expression moves or copies out.
    pub(super) fn is_taken_to_read(&self, value: ExprId, place: &Place) -> bool {
        self.is_watched_handle(place) && Loan::new(self.program, self.tree, self.args).is_only_read(value)
    }

    /// The same for the variable of a pattern.
    pub(super) fn is_bound_to_read(&self, pat: &Pat, place: &Place) -> bool {
        !place.watches.is_empty() && Loan::new(self.program, self.tree, self.args).binding_only_reads(pat)
    }

    /// A handle that is moved or copied out of a watched place still leads to its cell, and is no longer watched.
    pub(super) fn show_handle_taken(&mut self, place: &Place) {
        if self.is_watched_handle(place) {
            let writing = self.out.branch(|out| {
                place.watches.iter().for_each(|watch| out.act(Action::Write(watch.path), Vec::new(), Vec::new()));
                Expr::UNIT
            });
            let guess = self.out.guessed(Name::new("a handle to its cell is moved or copied out"), writing);
            self.out.maybe(|out| out.run(guess.comp.kind));
        }
    }

    fn show(&mut self, watch: &Watch, action: Action, subjects: Vec<Expr>) {
        if !watch.is_guess {
            return self.out.act(action, subjects, Vec::new());
        }
        let acting = self.out.branch(|out| {
            out.act(action, subjects, Vec::new());
            Expr::UNIT
        });
        let guess = self.out.guessed(Name::new("the type that has this field could not be inferred"), acting);
        self.out.run(guess.comp.kind);
    }

    /// Replacing a value writes each watched field that it contains.
    pub(super) fn show_replacing(&mut self, ty: Ty) {
        let program = self.program;
        let contains = |owner, _| {
            search(ty, |ty, next| {
                if !matches!(ty.kind(), TyKind::Ref(..) | TyKind::Ptr(..)) {
                    program.contents().parts(ty, next);
                }
                matches!(ty.kind(), TyKind::Adt(item, _) if item == program.items().adt_of(owner))
            })
        };
        for path in self.watched_fields(contains) {
            self.out.act(Action::Write(path), Vec::new(), Vec::new());
        }
    }

    /// A library function may replace a whole value that it is given as `&mut T`, as `mem::swap` does, or one in a
    /// container, cell or raw pointer.
    pub(super) fn show_replacements(&mut self, summary: &LibrarySummary, params: &[Ty]) {
        let program = self.program;
        if program.facts.focus.watched.is_empty() || summary.entry.same.is_some() {
            return;
        }
        let name = program.items()[summary.function.item].name.as_str();
        let replaces_content = name.split('_').next().is_some_and(|verb| REPLACING.contains(&verb));
        for (declared, given) in program.types.signature(summary.function.item).params.iter().zip(params) {
            let (TyKind::Ref(_, target) | TyKind::Ptr(_, target)) = given.kind() else { continue };
            let is_replaced = match declared.kind() {
                TyKind::Ref(Mutability::Mut, declared) | TyKind::Ptr(Mutability::Mut, declared) => {
                    replaces_content || matches!(declared.kind(), TyKind::Param(param) if param.name != "Self")
                }
                _ => {
                    replaces_content
                        && !matches!(name, "write" | "clone")
                        && program.facts.is_library(target, |it| it.is_cell)
                }
            };
            if is_replaced {
                let is_pin = program.types.lang_args(target, Lang::Pin).is_some();
                self.show_replacing(if is_pin { program.repr.innermost(target) } else { target });
            }
        }
    }

    /// The watched field or static that a call only reads: its receiver is a borrow of it, perhaps through smart
    /// pointers or a lock.
    pub(super) fn cell_read_by(&mut self, summary: &LibrarySummary, mut argument: ExprId) -> Option<(ExprId, Name)> {
        let program = self.program;
        if program.facts.focus.watched.is_empty() {
            return None;
        }
        let only_reads = match program.facts.implements(summary.function.item, Lang::Deref) {
            true => !program.contents().has_cell(program.types.output_type(summary.function)),
            false => summary.entry.only_reads,
        };
        if !only_reads {
            return None;
        }
        loop {
            let what = match &self.tree[argument].kind {
                &ExprKind::Static(item) => Named::Item(item),
                &ExprKind::Field(of, name) => match self.type_of(of).kind() {
                    TyKind::Adt(owner, _) => Named::Field(owner, name),
                    _ => return None,
                },
                &(ExprKind::Borrow(Mutability::Shared, inner)
                | ExprKind::Deref(inner)
                | ExprKind::Try { operand: inner, .. }) => {
                    argument = inner;
                    continue;
                }
                ExprKind::Call { callee: Callee::Fn(function), args, .. }
                    if !program.facts.is_read(function.item)
                        && PASSING.contains(&program.items()[function.item].name.as_str()) =>
                {
                    argument = *args.first()?;
                    continue;
                }
                _ => return None,
            };
            return Some((argument, *self.program.facts.focus.watched.get(&what)?));
        }
    }
}
