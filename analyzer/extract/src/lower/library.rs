//! Terms for functions that are not read, from the catalogue and from their bounds.

use super::builder::Builder;
use super::callbacks::{Callback, Collector};
use super::instance::Key;
use super::source::Treatment;
use super::{Program, ReplacedAct};
use crate::catalogue::{Callbacks, Entry};
use std::rc::Rc;
use sysm_calculus::{Action, Builtin, Builtins, CompKind, DefId, Expr, Literal, Name, Op, SHARED};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind, Tys};

/// What a library function does at given types, as far as the run cares.
pub(super) struct Plan {
    pub function: FnRef,
    pub entry: Rc<Entry>,
    /// Whether a call only computes, so that it needs no definition of its own.
    pub is_plain: bool,
    params: Tys,
    acts: Vec<ReplacedAct>,
    unseen: Builtins,
    is_foreign: bool,
    assumption: Option<Name>,
    callbacks: Vec<Callback>,
    /// The arguments that it may write through.
    writes: Vec<usize>,
    result: Yields,
}

impl Plan {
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
}

impl Program {
    /// `def` must be a library function.
    pub(super) fn plan(&self, def: DefId) -> Rc<Plan> {
        self.plans.get_or(def, || match self.key(def) {
            Key::Library(function, params) => Rc::new(self.make_plan(function, params)),
            other => unreachable!("{other:?} is no library function"),
        })
    }

    /// Whether a call of the definition only computes.
    pub(super) fn is_plain(&self, def: DefId) -> bool {
        matches!(self.key(def), Key::Library(..)) && self.plan(def).is_plain
    }

    /// Whether a library function is known by its signature and its entry alone, and does not keep what it is given.
    pub(super) fn is_opaque_library(&self, function: ItemId) -> bool {
        matches!(self.treatment(function), Treatment::Library(entry)
            if entry.model.is_none() && entry.same.is_none() && entry.callbacks != Callbacks::Never)
            && !self.is_named(function)
    }

    fn make_plan(&self, function: FnRef, params: Tys) -> Plan {
        let treatment = self.treatment(function.item);
        let is_foreign = matches!(treatment, Treatment::Foreign);
        let (mut entry, mut acts, mut assumption) = (Rc::<Entry>::default(), Vec::new(), None);
        match treatment {
            Treatment::Library(known) => {
                let acts_of = known.acts.iter().filter(|act| self.wants(act.action));
                acts.extend(
                    acts_of.map(|act| ReplacedAct { action: act.action.into(), subjects: act.subjects.clone() }),
                );
                entry = known;
            }
            Treatment::Replaced(replacement) => {
                let callbacks = if replacement.calls_back { Callbacks::Freely } else { Callbacks::Never };
                entry = Rc::new(Entry { callbacks, ..Entry::default() });
                (acts, assumption) = (replacement.acts.clone(), replacement.assumption);
            }
            Treatment::Foreign if self.wants(Builtin::Ffi) => {
                acts.push(ReplacedAct { action: Action::Builtin(Builtin::Ffi), subjects: Vec::new() });
            }
            Treatment::Foreign | Treatment::Read => {}
        }
        let output = self.output_type(function);
        if is_foreign || self.is_unsafe(function.item) {
            self.note_foreign_pointers(params, output);
        }
        self.note_library_coercions(function, params);
        let result = self.result_of(function, &entry, params, output);
        let callbacks = match (entry.callbacks, &result) {
            (Callbacks::Never, _) | (_, Yields::Equal | Yields::Unequal) => Vec::new(),
            _ => self.callbacks_of(function, &entry, params),
        };
        let writes =
            (0..params.len()).filter(|&at| entry.same.is_none() && self.can_write(params[at], !entry.only_reads));
        let unseen = if is_foreign { Builtins::FOREIGN } else { entry.unseen };
        let is_plain = acts.is_empty()
            && callbacks.is_empty()
            && entry.model.is_none()
            && entry.verifies.is_none()
            && !(entry.may_panic && self.wants(Builtin::Panic))
            && !unseen.meets(self.focus.actions)
            && !self.is_named(function.item);
        let writes = writes.collect();
        Plan { function, entry, is_plain, params, acts, unseen, is_foreign, assumption, callbacks, writes, result }
    }

    fn result_of(&self, function: FnRef, entry: &Entry, params: Tys, output: Ty) -> Yields {
        let compares = |name: &str| {
            self.name(function.item) == name
                && self.implements(function.item, Lang::PartialEq)
                && params.len() == 2
                && params.iter().all(|&ty| self.compares_structurally(ty))
        };
        match entry.same {
            _ if self.types.signature(function.item).output.is_never() => Yields::Never,
            Some(at) if at < params.len() => match output.kind() {
                TyKind::Ptr(..) | TyKind::Unknown => Yields::Same(at, self.indirections(params[at])),
                _ => Yields::Same(at, self.indirections(output)),
            },
            _ if output.is_unit() => Yields::Unit,
            _ if compares("eq") => Yields::Equal,
            _ if compares("ne") => Yields::Unequal,
            _ => Yields::Any,
        }
    }

    fn callbacks_of(&self, function: FnRef, entry: &Entry, params: Tys) -> Vec<Callback> {
        let mut collector = Collector::new(self);
        collector.bounds_of(function);
        let declared = self.types.signature(function.item).params;
        for (at, (&declared, &given)) in declared.iter().zip(params.iter()).enumerate() {
            collector.object_argument(declared, given, function.args);
            match declared.kind() {
                _ if entry.same == Some(at) => {}
                TyKind::Ref(Mutability::Mut, container) => collector.contents(container, function),
                TyKind::Ref(_, container) if self.has_cell(container) && !entry.only_reads => {
                    collector.contents(container, function);
                }
                _ => collector.dropped(given),
            }
        }
        collector.finish()
    }
}

impl Builder<'_> {
    /// What a library function does apart from its model.
    pub fn follow_plan(&mut self, plan: &Plan, arguments: Vec<Expr>) -> Expr {
        let program = self.program;
        if let Some(assumption) = plan.assumption {
            self.assume(assumption);
        }
        if plan.entry.may_panic {
            self.maybe_panic();
        }
        for act in &plan.acts {
            let given: Vec<Expr> = arguments.iter().cloned().chain(plan.sharing(act.action)).collect();
            self.perform(act, plan.params, &given);
        }
        let reason = || {
            let what = if plan.is_foreign { "is foreign code" } else { "is not described in the catalogue" };
            format!("`{}` {what}", program.types.function_name(plan.function.item))
        };
        self.unseen(plan.unseen, reason, &arguments);

        let writes: Vec<Expr> = plan.writes.iter().filter_map(|&at| arguments.get(at).cloned()).collect();
        let mut reads = arguments.clone();
        if !plan.callbacks.is_empty() {
            let call_back = |it: &mut Self| it.call_back(&plan.callbacks, plan.params, &arguments, &writes);
            reads.push(match plan.entry.callbacks {
                Callbacks::Spawned => {
                    let thread = self.branch(call_back);
                    self.bind(CompKind::Spawn(Box::new(thread.comp)))
                }
                _ => call_back(self),
            });
        }
        let argument = |it: &mut Self, at: usize, depth: usize| {
            it.adjust(arguments.get(at).cloned().unwrap_or(Expr::UNIT), program.indirections(plan.params.at(at)), depth)
        };
        let equal = |it: &mut Self| Expr::Op(Op::Eq, vec![argument(it, 0, 0), argument(it, 1, 0)]);
        match plan.result {
            Yields::Never => self.end(CompKind::Stuck),
            Yields::Same(at, depth) => argument(self, at, depth),
            Yields::Equal => equal(self),
            Yields::Unequal => Expr::Op(Op::Not, vec![equal(self)]),
            Yields::Unit if writes.is_empty() => Expr::UNIT,
            Yields::Unit => {
                self.any_writing(reads, writes);
                Expr::UNIT
            }
            Yields::Any => self.any_writing(reads, writes),
        }
    }

    /// Performs an action whose subjects are among these arguments.
    pub fn perform(&mut self, act: &ReplacedAct, types: Tys, arguments: &[Expr]) {
        let mut subjects = Vec::new();
        for &at in &act.subjects {
            subjects.push(match arguments.get(at) {
                Some(argument) => self.adjust(argument.clone(), self.program.indirections(types.at(at)), 0),
                None => self.any(Vec::new()),
            });
        }
        let others = arguments.iter().enumerate().filter(|(at, _)| !act.subjects.contains(at));
        self.act(act.action, subjects, others.map(|(_, other)| other.clone()).collect());
    }
}
