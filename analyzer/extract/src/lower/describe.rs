//! Names, parameters and results of definitions, found without lowering them.

use super::dispatch::Dispatch;
use super::instance::Key;
use super::{DefInfo, DefKind, Parameter, Program, Usage};
use sysm_calculus::frontend::{self, ItemId, Owner};
use sysm_calculus::{DefId, Name, Span};
use sysm_semantics::types::tree::{FnRef, PatKind};
use sysm_semantics::types::{ClosureId, Ty, TyKind, Tys};

impl Program {
    pub(super) fn describe(&self, def: DefId) -> DefInfo {
        let key = self.key(def);
        let item = key.item();
        let is_call = !matches!(key, Key::Closure(..) | Key::Initializer(_) | Key::Force(_) | Key::Constructor(_));
        let implements = item.filter(|_| is_call).and_then(|item| self.declaration_of(item));
        let open_type = if let Key::Open(dispatch) = key { Some(dispatch.ty) } else { None };
        let owner = |item: ItemId| match self.items()[item].krate {
            krate if krate.is_std() => Owner::Std,
            krate if self.items().workspace().is_member(krate) => Owner::Workspace,
            _ => Owner::Dependency,
        };
        let shared = frontend::DefInfo {
            name: Name::new(&self.name_of(key)),
            kind: self.kind_of(key),
            item,
            implements,
            owner: item.map(owner),
            trait_owner: implements.map(owner),
            span: match key {
                Key::Closure(id, _) => self.types.body_of(id).closures[id.index as usize].loc.site,
                Key::Function(function) | Key::Initializer(function) => self.span_of(function.item),
                Key::Entry(inner) | Key::Future(inner) => self.info(inner).span,
                _ => Span::NOWHERE,
            },
            verifies: if let Key::Library(..) = key { self.plan(def).entry.verifies } else { None },
            calls_pointer: matches!(key, Key::Open(it) if it.usage == Usage::Call && matches!(it.ty.kind(), TyKind::FnPtr(..))),
        };
        let closure = if let Key::Closure(id, _) = key { Some(id) } else { None };
        DefInfo { shared, params: self.parameters(def), output: self.output_of(key), closure, open_type }
    }

    fn kind_of(&self, key: Key) -> DefKind {
        match key {
            Key::Function(_) => DefKind::Function,
            Key::Library(..) | Key::Builtin(_) | Key::Unseen(..) => DefKind::Library,
            Key::Closure(id, args) => match self.closure_type(id, args).kind() {
                TyKind::AsyncBlock(..) => DefKind::AsyncBlock,
                _ => DefKind::Closure,
            },
            Key::Future(function) => DefKind::Future(function),
            Key::Constructor(_) => DefKind::Constructor,
            Key::Initializer(_) | Key::Force(_) => DefKind::Initializer,
            Key::Drop(_) => DefKind::Drop,
            Key::Dispatcher(_) => DefKind::Dispatcher,
            Key::Open(dispatch) => DefKind::Open(dispatch.usage),
            Key::Entry(function) => DefKind::Entry(function),
        }
    }

    fn name_of(&self, key: Key) -> String {
        let types = &self.types;
        let of_dispatch = |dispatch: Dispatch| match dispatch.usage {
            Usage::Method(method) => types.function_name(method),
            Usage::Call => format!("<{}>::call", types.display(dispatch.ty)),
            Usage::Await => format!("<{}>::await", types.display(dispatch.ty)),
            Usage::Drop => format!("<{}>::drop", types.display(dispatch.ty)),
        };
        match key {
            Key::Function(function) | Key::Library(function, _) | Key::Builtin(function) | Key::Unseen(function, _) => {
                types.function_name(function.item)
            }
            Key::Closure(id, args) => {
                let is_async = matches!(self.closure_type(id, args).kind(), TyKind::AsyncBlock(..));
                format!("{}::{{{}}}", types.function_name(id.body.item), if is_async { "async" } else { "closure" })
            }
            Key::Future(function) | Key::Entry(function) => self.info(function).name.to_string(),
            Key::Constructor(FnRef { item, .. }) | Key::Initializer(FnRef { item, .. }) | Key::Force(item) => {
                self.path_of(item).to_string()
            }
            Key::Drop(ty) => format!("<{}>::drop", types.display(ty)),
            Key::Dispatcher(dispatch) | Key::Open(dispatch) => of_dispatch(dispatch),
        }
    }

    pub(super) fn closure_type(&self, id: ClosureId, args: Tys) -> Ty {
        self.types.instantiate(self.types.body_of(id).closures[id.index as usize].ty, args)
    }

    /// The function whose signature a definition has.
    fn signature_source(key: Key) -> Option<FnRef> {
        match key {
            Key::Function(function)
            | Key::Library(function, _)
            | Key::Builtin(function)
            | Key::Unseen(function, _)
            | Key::Constructor(function) => Some(function),
            Key::Dispatcher(dispatch) | Key::Open(dispatch) => dispatch.method(),
            _ => None,
        }
    }

    pub(super) fn arity(&self, def: DefId) -> usize {
        match Program::signature_source(self.key(def)) {
            Some(function) => self.types.signature(function.item).params.len(),
            None => self.parameters(def).len(),
        }
    }

    pub(super) fn parameters(&self, def: DefId) -> Vec<Parameter> {
        let key = self.key(def);
        let unnamed = |at: usize| Name::new(&format!("_{at}"));
        let receiver = |ty| Parameter { name: Name::new("self"), ty };
        if let Some(function) = Program::signature_source(key) {
            let names = self.parameter_names(function.item);
            let types = if let Key::Library(_, types) = key { types } else { self.parameter_types(function) };
            let name = |at: usize| names.get(at).copied().flatten().unwrap_or_else(|| unnamed(at));
            return types.iter().enumerate().map(|(at, &ty)| Parameter { name: name(at), ty }).collect();
        }
        match key {
            Key::Closure(id, args) => {
                let body = self.types.body_of(id);
                let written = body.closures[id.index as usize].params.iter().enumerate().map(|(at, pat)| Parameter {
                    name: if let PatKind::Bind { local, .. } = pat.kind { body[local].name } else { unnamed(at) },
                    ty: self.types.instantiate(pat.ty, args),
                });
                [receiver(self.closure_type(id, args))].into_iter().chain(written).collect()
            }
            Key::Dispatcher(dispatch) | Key::Open(dispatch) => {
                let declared = self.types.callable(dispatch.ty).map_or(Tys::EMPTY, |(params, _)| params);
                let given = (0..dispatch.args.len()).map(|at| Parameter { name: unnamed(at), ty: declared.at(at) });
                [receiver(dispatch.ty)].into_iter().chain(given).collect()
            }
            Key::Future(function) => {
                let made_by = Program::signature_source(self.key(function));
                vec![receiver(made_by.map_or_else(Ty::unknown, |it| Ty::new(TyKind::AsyncFn(it.item, it.args))))]
            }
            Key::Drop(ty) => vec![receiver(ty)],
            Key::Entry(function) => self.parameters(function),
            _ => Vec::new(),
        }
    }

    pub(super) fn output_type(&self, function: FnRef) -> Ty {
        self.types.instantiate(self.types.signature(function.item).output, function.args)
    }

    fn output_of(&self, key: Key) -> Ty {
        if let Some(function) = Program::signature_source(key) {
            return self.output_type(function);
        }
        let result_of = |ty| self.types.callable(ty).map(|(_, result)| result);
        let found = match key {
            Key::Closure(id, args) => match self.closure_type(id, args).kind() {
                TyKind::AsyncBlock(_, _, output) => Some(output),
                _ => result_of(self.closure_type(id, args)),
            },
            Key::Dispatcher(dispatch) | Key::Open(dispatch) => match dispatch.usage {
                Usage::Call => result_of(dispatch.ty),
                Usage::Await => self.types.future_output(dispatch.ty),
                _ => Some(Ty::unit()),
            },
            Key::Future(function) => Some(self.info(function).output),
            Key::Entry(function) => self.types.future_output(self.info(function).output),
            Key::Initializer(constant) => {
                Some(self.types.instantiate(self.types.type_of(constant.item), constant.args))
            }
            _ => Some(Ty::unit()),
        };
        found.unwrap_or_else(Ty::unknown)
    }
}
