//! Terms for functions that are not read, from the catalogue and from their bounds.
//!
//! ```ignore
//! std::fs::read(path);     // performs `fs.read` on `path`, and yields any value
//! PathBuf::from(name);     // yields `name` itself
//! ```

use super::Program;
use super::builder::Builder;
use super::callbacks::{Callback, CallbackFinder};
use super::defs::DefKey;
use super::facts::Treatment;
use crate::catalogue::{Act, Callbacks, Entry};
use crate::query::{TypesExt, mentions};
use std::rc::Rc;
use sysm_calculus::{Action, Builtin, Builtins, CompKind, DefId, Expr, Literal, Op, SHARED, Tag};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::{Callee, ExprId, ExprKind, FnRef};
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind, Tys};

/// What a library function does at given types, as far as the run cares.
pub(super) struct LibrarySummary {
    pub function: FnRef,
    pub entry: Rc<Entry>,
    /// Whether a call only computes, so that it needs no definition of its own.
    pub is_plain: bool,
    params: Tys,
    output: Ty,
    is_foreign: bool,
    callbacks: Vec<Callback>,
    /// Those of them that can run only once.
    once: Vec<Callback>,
    /// The arguments that it may write through.
    writes: Vec<usize>,
    result: Yields,
}

impl LibrarySummary {
    pub fn calls_impls(&self) -> bool {
        self.callbacks.iter().any(|callback| matches!(callback, Callback::Method(_)))
    }

    /// The argument that marks a lock which is taken only to read, and so can be held more than once.
    pub fn sharing(&self, action: Action) -> Option<Expr> {
        (self.entry.only_reads && action == Builtin::Lock.into()).then(|| Expr::Literal(Literal::Text(SHARED.into())))
    }
}

enum Yields {
    Any,
    Unit,
    Never,
    /// This argument, behind so many pointers.
    Same(usize, usize),
    /// Whether the two arguments are equal.
    Equal,
    Unequal,
    /// The value of this type behind an object, perhaps.
    Downcast(Ty),
}

impl Program {
    /// `def` must be a library function.
    pub(super) fn summary(&self, def: DefId) -> Rc<LibrarySummary> {
        self.cache.summaries.get_or(def, || match self.defs.key(def) {
            DefKey::Library(function, params) => Rc::new(self.summarise(function, params)),
            other => unreachable!("{other:?} is no library function"),
        })
    }

    /// Whether a call of the definition only computes.
    pub(super) fn is_plain(&self, def: DefId) -> bool {
        matches!(self.defs.key(def), DefKey::Library(..)) && self.summary(def).is_plain
    }

    fn summarise(&self, function: FnRef, params: Tys) -> LibrarySummary {
        let treatment = self.facts.treatment(function.item);
        let is_foreign = matches!(treatment, Treatment::Foreign);
        let entry = match treatment {
            Treatment::Library(entry) if entry.panic_model.is_some() => {
                let perhaps = if entry.may_panic { Builtin::Panic.into() } else { Builtins::NONE };
                let entry = Entry { may_panic: false, ..Entry::clone(&entry) };
                // The model says which arguments make it panic, which is worth its cost only where panics matter much.
                Rc::new(match self.facts.wants(Builtin::Panic) || self.facts.focus.follows_order {
                    true => Entry { model: entry.panic_model.clone(), ..entry },
                    false => Entry { unseen: entry.unseen | perhaps, ..entry },
                })
            }
            Treatment::Library(entry) | Treatment::Replaced(entry) => entry,
            Treatment::Foreign => {
                let acts = vec![Act { action: Builtin::Ffi.into(), subjects: Vec::new() }];
                Rc::new(Entry { acts, unseen: Builtins::FOREIGN, ..Entry::default() })
            }
            Treatment::Read => Rc::default(),
        };
        let output = self.types.output_type(function);
        if is_foreign || self.items()[function.item].function().is_some_and(|it| it.is_unsafe) {
            self.candidates.note_foreign_pointers(params, &self.contents().holds(output));
        }
        self.candidates.note_library_coercions(function, params);
        let mut result = self.result_of(function, &entry, params, output);
        let downcast = self.downcast(function, params);
        if let Some((object, target)) = downcast {
            self.candidates.note_downcast(object, target);
            if matches!(self.items()[function.item].name.as_str(), "downcast" | "downcast_ref") {
                result = Yields::Downcast(target);
            }
        }
        let mut callbacks = match (entry.callbacks, &result) {
            _ if downcast.is_some() => Vec::new(),
            (Callbacks::Never, _) | (_, Yields::Equal | Yields::Unequal) => Vec::new(),
            _ => self.callbacks_of(function, &entry, params),
        };
        if self.items()[function.item].krate.is_std() && !params.is_empty() {
            callbacks.extend(self.waker_callbacks(params[0], self.items()[function.item].name.as_str()));
        }
        if matches!(result, Yields::Same(..)) && callbacks.iter().any(|&callback| self.makes_result(callback)) {
            result = Yields::Any;
        }
        let once = callbacks.iter().copied().filter(|&callback| self.runs_once(callback, function, params)).collect();
        let can_write = |ty| entry.same.is_none() && self.contents().can_write(ty, !entry.only_reads);
        let writes = (0..params.len()).filter(|&at| can_write(params[at])).collect();
        let is_plain = !self.facts.wants_any(&entry)
            && callbacks.is_empty()
            && entry.model.is_none()
            && entry.verifies.is_none()
            && !self.facts.is_named(function.item);

        LibrarySummary { function, entry, is_plain, params, output, is_foreign, callbacks, once, writes, result }
    }

    /// Whether this makes another value of what would stay the same, as a written `clone` or a lazy cell's function does.
    fn makes_result(&self, callback: Callback) -> bool {
        let Callback::Method(def) = callback else { return matches!(callback, Callback::Call(_)) };
        let is_written = |item| self.facts.implements(item, Lang::Clone) && !self.items()[item].is_derived;
        self.defs.key(def).callee().is_some_and(is_written)
    }

    /// Whether the function is given just one such closure or future, and its bounds let it only consume that.
    fn runs_once(&self, callback: Callback, function: FnRef, params: Tys) -> bool {
        let (Callback::Call(ty) | Callback::Await(ty, _)) = callback else { return false };
        let is_alone = |types: Tys| types.iter().filter(|&&it| mentions(it, ty)).eq([&ty]);
        let consumes = |of| {
            [Lang::FnOnce, Lang::Future, Lang::IntoFuture].iter().any(|&lang| self.types.is_lang(of, lang))
                || self.items().children(of).is_empty()
        };
        let bounds = self.types.bounds_at(function.item, function.args).into_iter().filter(|it| it.self_ty() == ty);
        is_alone(params)
            && is_alone(function.args)
            && bounds.flat_map(|bound| self.types.supertraits(bound)).all(|bound| consumes(bound.item))
    }

    fn result_of(&self, function: FnRef, entry: &Entry, params: Tys, output: Ty) -> Yields {
        let compares = |name: &str| {
            self.items()[function.item].name == name
                && self.facts.implements(function.item, Lang::PartialEq)
                && params.len() == 2
                && params.iter().all(|&ty| self.contents().compares_structurally(ty))
        };
        match entry.same {
            _ if self.types.signature(function.item).output.is_never() => Yields::Never,
            Some(at) if at < params.len() => match output.kind() {
                TyKind::Ptr(..) | TyKind::Unknown => Yields::Same(at, self.repr.indirections(params[at])),
                _ => Yields::Same(at, self.repr.indirections(output)),
            },
            _ if output.is_unit() => Yields::Unit,
            _ if compares("eq") => Yields::Equal,
            _ if compares("ne") => Yields::Unequal,
            _ => Yields::Any,
        }
    }

    fn callbacks_of(&self, function: FnRef, entry: &Entry, params: Tys) -> Vec<Callback> {
        let mut finder = CallbackFinder::new(self);
        finder.bounds_of(function);
        entry.runs.iter().for_each(|&method| finder.own_impls(method));
        let declared = self.types.signature(function.item).params;
        for (at, (&declared, &given)) in declared.iter().zip(params.iter()).enumerate() {
            finder.object_argument(declared, given, function.args);
            match declared.kind() {
                _ if entry.same == Some(at) || entry.keeps == Some(at) => {}
                TyKind::Ref(Mutability::Mut, container) => finder.contents(container, function),
                TyKind::Ref(_, container) if self.contents().has_cell(container) && !entry.only_reads => {
                    finder.contents(container, function);
                }
                _ => finder.dropped(given),
            }
        }
        let mut callbacks = finder.finish();
        for callback in &mut callbacks {
            if let Callback::Await(future, polls) = callback {
                *polls = self.polls(function, *future);
            }
        }
        if entry.assumption.is_some()
            && callbacks.iter().any(|callback| matches!(callback, Callback::Method(_)))
            && let Some(called) = self.methods_called(function.item)
        {
            let declaration = |def| self.facts.declaration_of(self.defs.key(def).callee()?);
            let is_left_out = |def| declaration(def).is_some_and(|method| !called.contains(&method));
            callbacks.retain(|&callback| !matches!(callback, Callback::Method(def) if is_left_out(def)));
        }
        callbacks
    }

    /// The methods of the workspace's traits that a body calls on its type parameters, if it has no other use for them.
    fn methods_called(&self, function: ItemId) -> Option<Vec<ItemId>> {
        let body = self.types.body(function)?;
        let is_local = |mut id: ExprId| loop {
            match body[id].kind {
                ExprKind::Borrow(_, inner) | ExprKind::Deref(inner) => id = inner,
                ref kind => break matches!(kind, ExprKind::Local(_)),
            }
        };
        let (mut called, mut uses) = (Vec::new(), 0);
        for expr in body.exprs.iter() {
            match &expr.kind {
                ExprKind::Call { callee: Callee::Fn(method), args, .. }
                    if method.args.iter().any(|it| it.has_param()) =>
                {
                    let is_direct = self.facts.is_own(self.types.trait_of(method.item)?)
                        && matches!(method.args.at(0).kind(), TyKind::Param(_))
                        && self.types.signature(method.item).has_self
                        && !expr.ty.has_param()
                        && is_local(*args.first()?);
                    called.push(is_direct.then_some(method.item)?);
                }
                ExprKind::Unknown { .. } => return None,
                ExprKind::Borrow(..) | ExprKind::Deref(_) => {}
                _ => uses += usize::from(expr.ty.has_param() || expr.ty.has_unknown()),
            }
        }
        // Each call accounts for one use, which is its receiver.
        (uses == called.len()).then_some(called)
    }
}

impl Builder<'_> {
    /// What a library function does apart from its model.
    pub fn apply_summary(&mut self, summary: &LibrarySummary, arguments: Vec<Expr>) -> Expr {
        let program = self.program;
        if let Some(assumption) = summary.entry.assumption {
            self.assume(assumption);
        }
        self.assume_plain_waker(summary.params.at(0));
        if summary.entry.may_panic {
            self.maybe_panic_on(summary.params, &arguments);
        }
        for act in summary.entry.acts.iter().filter(|act| program.facts.wants(act.action)) {
            let given: Vec<Expr> = arguments.iter().cloned().chain(summary.sharing(act.action)).collect();
            self.perform(act, summary.params, &given);
        }
        let reason = || {
            let what = if summary.is_foreign { "is foreign code" } else { "is not described in the catalogue" };
            format!("`{}` {what}", program.types.function_name(summary.function.item))
        };
        self.unseen(summary.entry.unseen, reason, &arguments);

        let FnRef { item, .. } = summary.function;
        let (function, is_computed) = (&program.items()[item], matches!(summary.result, Yields::Any | Yields::Unit));
        let is_raw = |ty: Ty| matches!(ty.kind(), TyKind::Ptr(Mutability::Mut, _));
        if is_computed
            && summary.callbacks.is_empty()
            && let Some(result) =
                self.move_data(function.name.as_str(), summary.params, summary.output, &arguments, &summary.writes)
        {
            return result;
        }
        let given = match is_computed || !summary.callbacks.is_empty() {
            true => self.detach_all(summary.params, &arguments, &summary.writes),
            false => arguments.clone(),
        };
        let writes: Vec<Expr> = summary.writes.iter().filter_map(|&at| given.get(at).cloned()).collect();
        let mut reads = given.clone();
        if !summary.callbacks.is_empty() {
            let call_back =
                |it: &mut Self| it.call_back_once(&summary.callbacks, &summary.once, summary.params, &given, &writes);
            if summary.entry.callbacks == Callbacks::SpawnedLocally {
                self.local_task(call_back);
            }
            if matches!(summary.entry.callbacks, Callbacks::Spawned | Callbacks::SpawnedLocally) {
                let thread = self.branch(call_back);
                let handle = self.bind(CompKind::Spawn(Box::new(thread.comp)));
                if matches!(summary.result, Yields::Any) {
                    return handle;
                }
                reads.push(handle);
            } else {
                reads.push(call_back(self));
            }
        }
        let argument = |it: &mut Self, at: usize, depth: usize| {
            let value = arguments.get(at).cloned().unwrap_or(Expr::UNIT);
            it.adjust(value, program.repr.indirections(summary.params.at(at)), depth)
        };
        let equal = |it: &mut Self| Expr::Op(Op::Eq, vec![argument(it, 0, 0), argument(it, 1, 0)]);
        match summary.result {
            Yields::Never => self.end(CompKind::Stuck),
            Yields::Same(at, depth) => argument(self, at, depth),
            Yields::Downcast(target) => {
                let object = argument(self, 0, 0);
                self.downcast(object, target, !matches!(summary.params.at(0).kind(), TyKind::Ref(..)))
            }
            Yields::Equal => equal(self),
            Yields::Unequal => Expr::Op(Op::Not, vec![equal(self)]),
            Yields::Unit if writes.is_empty() => Expr::UNIT,
            Yields::Unit => {
                self.any_writing(reads, writes);
                Expr::UNIT
            }
            // A raw pointer outlives the borrow that it was made from, so it keeps hold of that.
            Yields::Any if is_raw(summary.output) && !writes.is_empty() => {
                let address = self.any_writing(reads, writes.clone());
                Expr::positional(Tag::Tuple, [address].into_iter().chain(writes))
            }
            Yields::Any => self.any_writing(reads, writes),
        }
    }

    /// Performs an action whose subjects are among these arguments.
    pub fn perform(&mut self, act: &Act, types: Tys, arguments: &[Expr]) {
        let mut subjects = Vec::new();
        for &at in &act.subjects {
            subjects.push(match arguments.get(at) {
                Some(argument) => self.adjust(argument.clone(), self.program.repr.indirections(types.at(at)), 0),
                None => self.any(arguments.to_vec()),
            });
        }
        let others = arguments.iter().enumerate().filter(|(at, _)| !act.subjects.contains(at));
        self.act(act.action, subjects, others.map(|(_, other)| other.clone()).collect());
    }
}
