//! Calls whose callee is not known from the receiver's type.

use super::builder::{Branch, Builder};
use super::callbacks::Collector;
use super::candidates::Source;
use super::instance::Key;
use super::values::is_open;
use super::{Program, Usage};
use std::rc::Rc;
use std::sync::Arc;
use sysm_calculus::{Builtin, Builtins, CompKind, DefId, Expr, Name, Pattern};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Ty, TyKind, Tys};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Dispatch {
    pub ty: Ty,
    pub usage: Usage,
    /// Of a method, its type arguments. Of a call, a placeholder for each argument.
    pub args: Tys,
}

impl Dispatch {
    pub fn call(ty: Ty, arguments: usize) -> Dispatch {
        Dispatch { ty, usage: Usage::Call, args: (0..arguments).map(|_| Ty::unit()).collect() }
    }

    pub fn method(self) -> Option<FnRef> {
        if let Usage::Method(item) = self.usage { Some(FnRef { item, args: self.args }) } else { None }
    }

    /// Whether values carry a tag that says what they are.
    fn is_tagged(self) -> bool {
        matches!(self.ty.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..))
    }
}

impl Program {
    /// Whether the choices depend on what code anywhere in the workspace does with its values.
    pub(super) fn needs_survey(&self, dispatch: Dispatch) -> bool {
        match dispatch.ty.kind() {
            TyKind::Dyn(Some(object)) => !self.is_own(self.items()[object.item].krate),
            TyKind::Dyn(None) | TyKind::FnPtr(..) => true,
            TyKind::Param(_) => dispatch.method().is_none(),
            _ => false,
        }
    }

    /// What each impl that may apply has for a method whose `Self`, or another argument of the trait, is open.
    fn implementations(&self, method: FnRef) -> Rc<[DefId]> {
        self.implementations.get_or(method, || self.find_implementations(method).into())
    }

    fn find_implementations(&self, method: FnRef) -> Vec<DefId> {
        let Some(of) = self.trait_of(method.item) else { return Vec::new() };
        let goal = self.trait_ref(of, method.args);
        let with_own = |parent: Tys| parent.iter().chain(&method.args[goal.args.len()..]).copied().collect();
        let implementation = |(found, args): (ItemId, Tys)| {
            let written = self.members(found).iter().copied().find(|&it| self.name(it) == self.name(method.item));
            let function = match written {
                Some(item) => FnRef { item, args: with_own(args) },
                // A library's default is covered by the open call.
                None if !self.is_read(method.item) => return None,
                None => {
                    let header = self.types.impl_header(found).trait_ref?;
                    FnRef { args: with_own(header.args.map(|ty| self.types.instantiate(ty, args))), ..method }
                }
            };
            Some(self.resolved_function(function))
        };
        self.matching_impls(goal).into_iter().filter_map(implementation).collect()
    }

    fn has_candidates(&self, dispatch: Dispatch) -> bool {
        match dispatch.method() {
            _ if dispatch.is_tagged() => !self.sources_of(dispatch.ty).is_empty(),
            Some(method) => !self.implementations(method).is_empty(),
            None => !self.stand_ins(dispatch).is_empty(),
        }
    }
}

impl Builder<'_> {
    pub fn dispatcher(&mut self, dispatch: Dispatch, params: Vec<Expr>) -> Expr {
        let open = self.program.intern(Key::Open(dispatch));
        let open = self.branch(|builder| builder.call(open, params.clone(), true));
        if dispatch.is_tagged() && !params.is_empty() {
            return self.choose_by_tag(dispatch, params, open);
        }
        let mut branches = Vec::new();
        if let Some(method) = dispatch.method() {
            for &def in self.program.implementations(method).iter() {
                branches.push(self.branch(|builder| builder.call_as(method, def, params.clone())));
            }
        } else {
            for ty in self.program.stand_ins(dispatch) {
                if dispatch.usage != Usage::Drop || self.program.needs_drop(ty) {
                    branches.push(self.branch(|builder| builder.use_as(dispatch, ty, params.clone())));
                }
            }
        }
        let chosen_by = dispatch.method().map_or(0, |it| self.program.types.generics(it.item).parent_count);
        if dispatch.ty.has_unknown() || dispatch.args.iter().take(chosen_by).any(|ty| ty.has_unknown()) {
            let reason = Name::new("the type of a value could not be inferred");
            branches = branches.into_iter().map(|branch| self.guessed(reason, branch)).collect();
        }
        branches.push(open);
        self.choose(branches)
    }

    fn choose_by_tag(&mut self, dispatch: Dispatch, params: Vec<Expr>, open: Branch) -> Expr {
        let program = self.program;
        let depth = dispatch.method().map_or(0, |method| program.indirections(program.parameter_types(method).at(0)));
        let object = self.adjust(params[0].clone(), depth, 0);
        let mut arms = Vec::new();
        for source in program.sources_of(dispatch.ty) {
            if dispatch.usage == Usage::Drop && (source.is_borrowed || !program.needs_drop(source.ty)) {
                continue;
            }
            let arm = self.branch(|builder| {
                let mut params = params.clone();
                params[0] = builder.unwrap_object(source, &params[0], &object, depth);
                builder.use_as(dispatch, source.ty, params)
            });
            arms.push((Pattern::Record(program.source_tag(source), Vec::new()), arm));
        }
        arms.push((Pattern::Otherwise, open));
        self.case(object, arms)
    }

    /// The value behind an object, itself behind `depth` pointers.
    fn unwrap_object(&mut self, source: Source, given: &Expr, object: &Expr, depth: usize) -> Expr {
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
            let args = [ty].into_iter().chain(method.args.iter().skip(1).copied()).collect();
            return self.call_as(method, program.function(FnRef { args, ..method }), params);
        }
        let receiver = params.remove(0);
        match dispatch.usage {
            Usage::Call => self.call_value(ty, receiver, params, program.is_called_once(dispatch.ty)),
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
        if self.program.runs_to_end(def) { result } else { self.await_value(self.program.info(def).output, result) }
    }

    /// What a receiver does that is none of the candidates.
    pub fn open_call(&mut self, dispatch: Dispatch, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let shown = program.types.display(dispatch.ty);
        if let TyKind::Opaque(id, args) = dispatch.ty.kind()
            && !program.is_read(id.function)
        {
            return self.use_library_value(FnRef { item: id.function, args }, params);
        }
        let has_candidates = program.has_candidates(dispatch);
        let is_known = !dispatch.ty.is_unknown();
        let assume_closed = |builder: &mut Self| {
            let subject = match dispatch.method().filter(|_| !dispatch.is_tagged()) {
                _ if !is_known => return,
                Some(method) => format!("`{}` for `{shown}`", program.types.function_name(method.item)),
                None => format!("`{shown}`"),
            };
            builder.assume(Name::new(&format!("{subject} has no implementation outside the source that was read")));
        };
        let reason = match (dispatch.usage, dispatch.method()) {
            (Usage::Drop, _) => return Expr::UNIT,
            (_, Some(method)) if program.is_library_method(method.item) && !program.is_code_method(method.item) => {
                assume_closed(self);
                return self.library_implementation(method, params);
            }
            _ if matches!(dispatch.ty.kind(), TyKind::FnPtr(..)) && program.may_be_foreign(dispatch.ty) => {
                self.act(Builtin::Ffi.into(), Vec::new(), params.clone());
                format!("a `{shown}` may point to foreign code")
            }
            _ if dispatch.is_tagged() && program.may_be_unread(dispatch.ty) => {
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
            (_, Some(method)) if is_known && !dispatch.is_tagged() && !program.is_code_method(method.item) => {
                let of = program.trait_of(method.item).map(|of| program.path_of(of)).unwrap_or_default();
                self.assume(Name::new(&format!(
                    "the source that was read has no implementation of `{of}`; a type argument's performs no action"
                )));
                let mut branches = vec![self.branch(|builder| builder.any_writing(Vec::new(), params.clone()))];
                if !program.is_required(method.item) {
                    let default = program.resolved_function(method);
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
        let mut collector = Collector::new(self.program);
        collector.bounds_of(maker);
        match collector.finish().as_slice() {
            [] => self.any_writing(Vec::new(), params),
            callbacks => self.call_back(callbacks, Tys::EMPTY, &params, &params),
        }
    }

    /// A library's impl of its own trait, for a type that is not known.
    fn library_implementation(&mut self, method: FnRef, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let types = program.parameter_types(method);
        let output = program.output_type(method);
        let of = program.trait_of(method.item).map(|of| program.name(of)).unwrap_or_default();
        match (of.as_str(), params.first()) {
            ("AsRef" | "AsMut" | "Borrow" | "BorrowMut" | "Clone" | "ToOwned" | "Into" | "Deref", Some(value))
                if params.len() == 1 && !output.is_unknown() && is_open(method.args.at(0)) =>
            {
                return self.adjust(value.clone(), program.indirections(types.at(0)), program.indirections(output));
            }
            ("Read" | "Write" | "BufRead" | "Seek" | "AsyncRead" | "AsyncWrite" | "AsyncBufRead" | "AsyncSeek", _)
                if program.is_required(method.item) && !program.is_in_core(method.item) =>
            {
                let reason =
                    || format!("a `{}` may be a file, a socket or a stream", program.types.display(method.args.at(0)));
                self.unseen(Builtins::of(&[Builtin::Io, Builtin::Stdio]), reason, &params);
            }
            _ => {}
        }
        // The receiver is the library's own, so only a default body can lead back to the candidates.
        let receiver = if program.is_required(method.item) {
            program.types.identity(method.item).at(0)
        } else {
            method.args.at(0)
        };
        let args = [receiver].into_iter().chain(method.args.iter().skip(1).copied()).collect();
        self.call(program.library_function(FnRef { args, ..method }), params, true)
    }
}
