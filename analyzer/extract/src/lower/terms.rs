//! Makes the term of each definition when it is first asked for: from its body, from a model, or from its kind.

use super::builder::{Builder, LoweredDef};
use super::defs::DefKey;
use super::{Program, body};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use std::sync::Arc;
use sysm_calculus::ensure_sufficient_stack;
use sysm_calculus::frontend::{Mention, Notes};
use sysm_calculus::{DefId, Definition, Expr, Name, Term};
use sysm_semantics::types::tree::FnRef;
use sysm_syntax::fitted;

/// So many definitions are kept open, which is quicker. Later ones are packed.
const OPEN_TERMS: u32 = 20_000;

#[derive(Clone)]
pub(super) struct Lowered {
    term: Term,
    notes: Rc<Notes>,
    /// For a term that grows with the candidates, how many were known when it was made.
    version: usize,
}

impl Program {
    /// A dispatcher's term, and that of an open call, may grow until [`Program::close`] has been called.
    pub fn term(&self, def: DefId) -> Term {
        self.lowered(def).term
    }

    pub fn definition(&self, def: DefId) -> Arc<Definition> {
        self.term(def).open()
    }

    pub fn notes(&self, def: DefId) -> Rc<Notes> {
        self.lowered(def).notes
    }

    /// The definitions that `def` calls, each once.
    pub fn callees(&self, def: DefId) -> Rc<[DefId]> {
        self.lowered(def).notes.callees.clone()
    }

    /// The closures and `async` blocks that `def` makes.
    pub fn closures_in(&self, def: DefId) -> Vec<DefId> {
        let is_closure = |&code: &DefId| matches!(self.defs.key(code), DefKey::Closure(..));
        self.notes(def).mentions.iter().filter_map(Mention::code).filter(is_closure).collect()
    }

    fn lowered(&self, def: DefId) -> Lowered {
        let key = self.defs.key(def);
        let version = match key {
            DefKey::Dispatcher(dispatch) | DefKey::Open(dispatch) => self.candidates.version_for(dispatch.ty),
            _ => 0,
        };
        self.cache.terms.get(def).filter(|lowered| lowered.version == version).unwrap_or_else(|| {
            let (definition, notes) = ensure_sufficient_stack(|| self.lower(def, key));
            let term = Term::from(definition);
            let callees = IndexSet::<DefId, FxBuildHasher>::from_iter(term.outline.callees.iter().copied());
            let term = if def.0 < OPEN_TERMS { term } else { term.packed() };
            let notes = Notes { callees: callees.into_iter().collect(), mentions: fitted(notes.mentions), ..notes };
            let lowered = Lowered { term, notes: Rc::new(notes), version };
            self.cache.terms.set(def, lowered.clone());
            self.note_lowered(key);
            lowered
        })
    }

    /// A body that is not generic is needed no more once it and its closures have their terms.
    fn note_lowered(&self, key: DefKey) {
        let item = match key {
            DefKey::Function(FnRef { item, args }) if args.is_empty() => item,
            DefKey::Closure(closure, args) if args.is_empty() && !closure.body.is_model => closure.body.item,
            _ => return,
        };
        let lowered = self.cache.lowered_parts.get(item).unwrap_or(0) + 1;
        self.cache.lowered_parts.set(item, lowered);
        self.types.release_body(item, |body| body.closures.len() + 1 == lowered);
    }

    fn lower(&self, def: DefId, key: DefKey) -> LoweredDef {
        let read = match key {
            DefKey::Function(function) | DefKey::Initializer(function) => {
                self.types.body(function.item).map(|tree| body::lower_item(self, &tree, function.args, None))
            }
            DefKey::Library(function, _) => {
                let summary = self.summary(def);
                let model = summary.entry.model.as_ref().map(|text| self.types.model_body(function.item, text));
                model.map(|tree| body::lower_item(self, &tree, function.args, Some(&summary)))
            }
            DefKey::Closure(closure, args) => Some(body::lower_closure(self, closure, args)),
            _ => None,
        };
        read.unwrap_or_else(|| {
            let mut builder = Builder::new(self);
            let params: Vec<Name> =
                self.defs.parameters(def).iter().map(|it| builder.fresh(it.name.as_str())).collect();
            let value = builder.synthesise(def, key, Expr::variables(&params));
            builder.finish(params, value)
        })
    }
}

impl Builder<'_> {
    /// The term of a definition that nobody wrote.
    fn synthesise(&mut self, def: DefId, key: DefKey, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let first = params.first().cloned().unwrap_or(Expr::UNIT);
        match key {
            DefKey::Function(_) | DefKey::Closure(..) => {
                self.unknown(Name::new(&format!("`{}` has no body", program.defs.info(def).name)), params)
            }
            DefKey::Initializer(_) => self.any(params),
            DefKey::Library(..) => self.apply_summary(&program.summary(def), params),
            DefKey::Builtin(method) => self.builtin_method(method, params),
            DefKey::Unseen(_, reason) => self.unknown(reason, params),
            DefKey::Future(function) => {
                let arguments =
                    (0..program.defs.arity(function)).map(|at| first.clone().field(Name::index(at))).collect();
                self.call(function, arguments, true)
            }
            DefKey::Constructor(FnRef { item, .. }) => {
                program.repr.construct(item, (0..).map(Name::index).zip(params).collect())
            }
            DefKey::Force(item) => {
                self.force(item);
                Expr::UNIT
            }
            DefKey::Drop(ty) => {
                self.drop_glue(ty, first);
                Expr::UNIT
            }
            DefKey::Dispatcher(dispatch) => self.dispatcher(dispatch, params),
            DefKey::Open(dispatch) => self.open_call(dispatch, params),
            DefKey::Entry(function) => {
                let future = self.call(function, params, true);
                self.await_returned(program.defs.info(function).output, future)
            }
        }
    }
}
