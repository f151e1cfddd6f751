//! Calls whose callee is not known from the receiver's type.
//!
//! ```ignore
//! fn run(plugin: &dyn Plugin) { plugin.start() }   // a case for each candidate, and one for any other
//! fn each<F: Fn()>(work: F) { work() }
//! ```

use super::builder::{Branch, Builder};
use super::callbacks::CallbackFinder;
use super::candidates::{Coerced, Dispatch};
use super::defs::DefKey;
use crate::query::{ItemsExt, TypesExt, is_open, with_self};
use std::sync::Arc;
use sysm_calculus::frontend::Usage;
use sysm_calculus::{Builtin, Builtins, CompKind, DefId, Expr, Name, Pattern};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Ty, TyKind, Tys};

impl Builder<'_> {
    pub fn dispatcher(&mut self, dispatch: Dispatch, params: Vec<Expr>) -> Expr {
        if dispatch.is_tagged() && !params.is_empty() {
            return self.choose_by_tag(dispatch, params);
        }
        let open = self.open_branch(dispatch, &params);
        let mut branches = Vec::new();
        if let Some(method) = dispatch.method() {
            for &found in self.program.candidates.implementations(method).iter() {
                let def = self.program.defs.resolved_function(found);
                branches.push(self.branch(|builder| builder.call_as(method, def, params.clone())));
            }
        } else {
            for ty in self.program.candidates.stand_ins(dispatch) {
                if dispatch.usage != Usage::Drop || self.program.drops().needs_drop(ty) {
                    branches.push(self.branch(|builder| builder.use_as(dispatch, ty, params.clone())));
                }
            }
        }
        if dispatch.ty.has_unknown() || dispatch.method().is_some_and(|it| self.program.defs.is_undetermined(it)) {
            let reason = Name::new("the type of a value could not be inferred");
            branches = branches.into_iter().map(|branch| self.guessed(reason, branch)).collect();
        }
        branches.push(open);
        self.choose(branches)
    }

    fn open_branch(&mut self, dispatch: Dispatch, params: &[Expr]) -> Branch {
        let open = self.program.defs.intern(DefKey::Open(dispatch));
        self.branch(|builder| builder.call(open, params.to_vec(), true))
    }

    fn choose_by_tag(&mut self, dispatch: Dispatch, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let mut sources = program.candidates.coerced_to(dispatch.ty);
        let open = match program.candidates.origins(dispatch) {
            Some(origins) if origins.suppliers.is_empty() => {
                sources = origins.sources;
                // Those that need no drop have no arm.
                (dispatch.usage == Usage::Drop).then(|| self.branch(|_| Expr::UNIT))
            }
            // A trusted caller outside the workspace can pass anything but another sandbox's code.
            Some(origins) => {
                sources.retain(|it| origins.sources.contains(it) || !program.candidates.is_untrusted(*it));
                Some(self.open_branch(dispatch, &params))
            }
            None => Some(self.open_branch(Dispatch { origins: None, ..dispatch }, &params)),
        };
        let receiver = dispatch.method().map(|method| program.types.parameter_types(method).at(0));
        let depth = receiver.map_or(0, |ty| program.repr.indirections(ty));
        let object = self.adjust(params[0].clone(), depth, 0);
        let mut arms = Vec::new();
        for source in sources {
            if dispatch.usage == Usage::Drop && (source.is_borrowed || !program.drops().needs_drop(source.ty)) {
                continue;
            }
            let arm = self.branch(|builder| {
                let mut params = params.clone();
                params[0] = builder.unwrap_object(source, &params[0], &object, depth);
                builder.use_as(dispatch, source.ty, params)
            });
            arms.push((Pattern::Record(program.candidates.object_tag(source), Vec::new()), arm));
        }
        let last = open.or_else(|| arms.pop().map(|arm| arm.1));
        arms.extend(last.map(|last| (Pattern::Otherwise, last)));
        self.case(object, arms)
    }

    /// The value behind an object, itself behind `depth` pointers.
    fn unwrap_object(&mut self, source: Coerced, given: &Expr, object: &Expr, depth: usize) -> Expr {
        let content = Name::index(0);
        match source.is_borrowed {
            false if depth == 1 => Expr::FieldPointer(Arc::new(given.clone()), content),
            is_borrowed => self.adjust(object.clone().field(content), usize::from(is_borrowed), depth),
        }
    }

    /// Does what the dispatcher is for, to a receiver of type `ty`.
    fn use_as(&mut self, dispatch: Dispatch, ty: Ty, mut params: Vec<Expr>) -> Expr {
        let program = self.program;
        if let Some(method) = dispatch.method() {
            return self.call_as(method, program.defs.function(with_self(method, ty)), params);
        }
        let receiver = params.remove(0);
        match dispatch.usage {
            Usage::Call => self.call_value(ty, receiver, params, program.repr.is_called_once(dispatch.ty)),
            Usage::Await => self.await_value(ty, receiver),
            _ => {
                self.drop_value(ty, receiver);
                Expr::UNIT
            }
        }
    }

    /// Calls an implementation, of which only one of it and its declaration may be `async`.
    fn call_as(&mut self, declared: FnRef, def: DefId, params: Vec<Expr>) -> Expr {
        if !self.program.types.signature(declared.item).is_async {
            return self.call_lazily(def, params, true);
        }
        let result = self.call(def, params, true);
        if self.program.defs.runs_to_end(def) {
            result
        } else {
            self.await_value(self.program.defs.info(def).output, result)
        }
    }

    /// What a receiver does that is none of the candidates.
    pub fn open_call(&mut self, dispatch: Dispatch, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let shown = program.types.display(dispatch.ty);
        if let TyKind::Opaque(id, args) = dispatch.ty.kind()
            && !program.facts.is_read(id.function)
        {
            return self.use_library_value(FnRef { item: id.function, args }, params);
        }
        let has_candidates = program.candidates.has_candidates(dispatch);
        let is_known = !dispatch.ty.is_unknown();
        let assume_closed = |builder: &mut Self| {
            let subject = match dispatch.method().filter(|_| !dispatch.is_tagged()) {
                _ if !is_known => "a trait that is used on a value of unknown type, `Drop` included,".to_owned(),
                Some(method) => format!("`{}` for `{shown}`", program.types.function_name(method.item)),
                None => format!("`{shown}`"),
            };
            builder.assume(Name::new(&format!("{subject} has no implementation outside the source that was read")));
        };
        let reason = match (dispatch.usage, dispatch.method()) {
            (Usage::Drop, _) if !is_known => {
                assume_closed(self);
                return Expr::UNIT;
            }
            (Usage::Drop, _) => return Expr::UNIT,
            (_, Some(method))
                if program.facts.is_library_method(method.item) && !program.facts.is_code_method(method.item) =>
            {
                assume_closed(self);
                return self.library_implementation(method, params);
            }
            _ if matches!(dispatch.ty.kind(), TyKind::FnPtr(..)) && program.candidates.may_be_foreign(dispatch.ty) => {
                self.act(Builtin::Ffi.into(), Vec::new(), params.clone());
                format!("a `{shown}` may point to foreign code")
            }
            _ if dispatch.is_tagged() && program.candidates.may_be_unread(dispatch.ty) => {
                format!("a `{shown}` may come from a constant or static that could not be read")
            }
            (_, method) if has_candidates => {
                assume_closed(self);
                // A library can make closures and futures, but cannot implement a trait that it does not know.
                return if method.is_some() && is_known {
                    self.end(CompKind::Stuck)
                } else {
                    self.any_writing(Vec::new(), params)
                };
            }
            // The function is `ΛX.e`: what is proved of it holds of each `X` whose methods do nothing watched.
            (_, Some(method)) if is_known && !dispatch.is_tagged() && !program.facts.is_code_method(method.item) => {
                let of = program.types.trait_of(method.item).map(|of| program.facts.path_of(of)).unwrap_or_default();
                self.assume(Name::new(&format!(
                    "the source that was read has no implementation of `{of}`; a type argument's performs no action"
                )));
                let mut branches = vec![self.branch(|builder| builder.any_writing(Vec::new(), params.clone()))];
                if !program.facts.is_required(method.item) {
                    let default = program.defs.resolved_function(method);
                    branches.push(self.branch(|builder| builder.call_as(method, default, params.clone())));
                }
                return self.choose(branches);
            }
            _ if is_known => format!("the source that was read has no implementation of `{shown}`"),
            _ => "the type of a value that is called or awaited could not be inferred".to_owned(),
        };
        self.unknown(Name::new(&reason), params)
    }

    /// Uses an `impl Trait` that this library function returned.
    fn use_library_value(&mut self, maker: FnRef, params: Vec<Expr>) -> Expr {
        let mut finder = CallbackFinder::new(self.program);
        finder.bounds_of(maker);
        match finder.finish().as_slice() {
            [] => self.any_writing(Vec::new(), params),
            callbacks => self.call_back(callbacks, Tys::EMPTY, &params, &params),
        }
    }

    /// A library's impl of its own trait, for a type that is not known.
    fn library_implementation(&mut self, method: FnRef, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let types = program.types.parameter_types(method);
        let output = program.types.output_type(method);
        let of = program.types.trait_of(method.item).map(|of| program.items()[of].name).unwrap_or_default();
        match (of.as_str(), params.first()) {
            ("AsRef" | "AsMut" | "Borrow" | "BorrowMut" | "Clone" | "ToOwned" | "Into" | "Deref", Some(value))
                if program.items().in_core(method.item)
                    && params.len() == 1
                    && !output.is_unknown()
                    && is_open(method.args.at(0)) =>
            {
                return self.convert(value.clone(), types.at(0), output);
            }
            ("Read" | "Write" | "BufRead" | "Seek" | "AsyncRead" | "AsyncWrite" | "AsyncBufRead" | "AsyncSeek", _)
                if program.facts.is_required(method.item) && !program.items().in_core(method.item) =>
            {
                let reason =
                    || format!("a `{}` may be a file, a socket or a stream", program.types.display(method.args.at(0)));
                self.unseen(Builtins::of(&[Builtin::Io, Builtin::Stdio]), reason, &params);
            }
            _ => {}
        }
        // The receiver is the library's own, so only a default body can lead back to the candidates.
        let receiver = if program.facts.is_required(method.item) {
            program.types.identity(method.item).at(0)
        } else {
            method.args.at(0)
        };
        self.call(program.defs.library_function(with_self(method, receiver)), params, true)
    }
}
