//! Names, parameters and results of definitions, found without lowering them.

use super::defs::{DefKey, DefTable};
use super::facts::Treatment;
use crate::query::{ItemsExt, TypesExt};
use sysm_calculus::frontend::{self, DefKind, Owner, Usage};
use sysm_calculus::{DefId, Name, Span};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{ClosureId, Ty, TyKind, Tys};

/// What the checker is told of a definition, and its types.
#[derive(Clone, Debug)]
pub struct TypedDefInfo {
    pub shared: frontend::DefInfo,
    /// One for each parameter of the definition.
    pub params: Vec<TypedParam>,
    /// What the definition yields: for `async` code, the future's output.
    pub output: Ty,
    /// The closure or `async` block that it is.
    pub closure: Option<ClosureId>,
    /// The type of an open call's receiver.
    pub open_type: Option<Ty>,
    /// The only interface functions through which an adversary can supply that receiver, if they are known.
    pub suppliers: Option<Vec<ItemId>>,
}

impl TypedDefInfo {
    /// If a call of this is a call of a function: that function, then the trait's method that it implements.
    pub fn callee_items(&self) -> impl Iterator<Item = ItemId> + use<> {
        let is_function = matches!(self.kind, DefKind::Function | DefKind::Library | DefKind::Dispatcher);
        [self.item, self.implements].into_iter().flatten().filter(move |_| is_function)
    }
}

impl std::ops::Deref for TypedDefInfo {
    type Target = frontend::DefInfo;

    fn deref(&self) -> &frontend::DefInfo {
        &self.shared
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TypedParam {
    /// As declared; `_0`, `_1` and so on where there is no plain name. The term's own variable may differ.
    pub name: Name,
    pub ty: Ty,
}

impl DefTable {
    pub(super) fn describe(&self, def: DefId) -> TypedDefInfo {
        let key = self.key(def);
        let item = key.item();
        let implements = key.callee().and_then(|item| self.facts.declaration_of(item));
        let open_type = if let DefKey::Open(dispatch) = key { Some(dispatch.ty) } else { None };
        let owner = |item: ItemId| match self.types.items[item].krate {
            krate if krate.is_std() => Owner::Std,
            krate if self.types.items.workspace().is_member(krate) => Owner::Workspace,
            _ => Owner::Dependency,
        };
        let (kind, is_pointer) = (self.kind_of(key), |ty: Ty| matches!(ty.kind(), TyKind::FnPtr(..)));
        let treatment = if let DefKey::Library(it, _) = key { Some(self.facts.treatment(it.item)) } else { None };
        let shared = frontend::DefInfo {
            name: Name::new(&self.name_of(key)),
            kind,
            item,
            implements,
            owner: item.map(owner),
            trait_owner: implements.map(owner),
            span: match key {
                DefKey::Closure(id, _) => self.types.closure_head(id).loc.site,
                DefKey::Function(function) | DefKey::Initializer(function) => self.types.items[function.item].loc.site,
                DefKey::Entry(inner) | DefKey::Future(inner) => self.info(inner).span,
                _ => Span::NOWHERE,
            },
            verifies: if let Some(Treatment::Library(entry)) = treatment { entry.verifies } else { None },
            calls_pointer: kind == DefKind::Open(Usage::Call) && open_type.is_some_and(is_pointer),
        };
        let closure = if let DefKey::Closure(id, _) = key { Some(id) } else { None };
        let origins = if let DefKey::Open(dispatch) = key { self.candidates.origins(dispatch) } else { None };
        let suppliers = origins.map(|origins| origins.suppliers);
        TypedDefInfo {
            shared,
            suppliers,
            params: self.parameters(def),
            output: self.output_of(key),
            closure,
            open_type,
        }
    }

    pub(super) fn kind_of(&self, key: DefKey) -> DefKind {
        match key {
            DefKey::Function(_) => DefKind::Function,
            DefKey::Library(..) | DefKey::Builtin(_) | DefKey::Unseen(..) => DefKind::Library,
            DefKey::Closure(id, args) => match self.closure_type(id, args).kind() {
                TyKind::AsyncBlock(..) => DefKind::AsyncBlock,
                _ => DefKind::Closure,
            },
            DefKey::Future(function) => DefKind::Future(function),
            DefKey::Constructor(_) => DefKind::Constructor,
            DefKey::Initializer(_) | DefKey::Force(_) => DefKind::Initializer,
            DefKey::Drop(_) => DefKind::Drop,
            DefKey::Dispatcher(_) => DefKind::Dispatcher,
            DefKey::Open(dispatch) => DefKind::Open(dispatch.usage),
            DefKey::Entry(function) => DefKind::Entry(function),
        }
    }

    fn name_of(&self, key: DefKey) -> String {
        let types = &self.types;
        let used = |ty, how| format!("<{}>::{how}", types.display(ty));
        match key {
            DefKey::Closure(id, _) => {
                let kind = if self.kind_of(key) == DefKind::AsyncBlock { "async" } else { "closure" };
                format!("{}::{{{kind}}}", types.function_name(id.body.item))
            }
            DefKey::Future(function) | DefKey::Entry(function) => self.info(function).name.to_string(),
            DefKey::Constructor(FnRef { item, .. }) | DefKey::Initializer(FnRef { item, .. }) | DefKey::Force(item) => {
                self.facts.path_of(item).to_string()
            }
            DefKey::Drop(ty) => used(ty, "drop"),
            DefKey::Dispatcher(it) | DefKey::Open(it) if it.usage == Usage::Call => used(it.ty, "call"),
            DefKey::Dispatcher(it) | DefKey::Open(it) if it.usage == Usage::Await => used(it.ty, "await"),
            DefKey::Dispatcher(it) | DefKey::Open(it) if it.usage == Usage::Drop => used(it.ty, "drop"),
            _ => key.callee().map(|function| types.function_name(function)).unwrap_or_default(),
        }
    }

    pub(super) fn closure_type(&self, id: ClosureId, args: Tys) -> Ty {
        self.types.instantiate(self.types.closure_head(id).ty, args)
    }

    pub(super) fn arity(&self, def: DefId) -> usize {
        match self.key(def).function() {
            Some(function) => self.types.signature(function.item).params.len(),
            None => self.parameters(def).len(),
        }
    }

    pub(super) fn parameters(&self, def: DefId) -> Vec<TypedParam> {
        let key = self.key(def);
        let unnamed = |at: usize| Name::new(&format!("_{at}"));
        let receiver = |ty| TypedParam { name: Name::new("self"), ty };
        if let Some(function) = key.function() {
            let names = self.types.items.parameter_names(function.item);
            let types = if let DefKey::Library(_, types) = key { types } else { self.types.parameter_types(function) };
            let name = |at: usize| names.get(at).copied().flatten().unwrap_or_else(|| unnamed(at));
            return types.iter().enumerate().map(|(at, &ty)| TypedParam { name: name(at), ty }).collect();
        }
        match key {
            DefKey::Closure(id, args) => {
                let head = self.types.closure_head(id);
                let written = head.params.iter().enumerate().map(|(at, &(name, ty))| TypedParam {
                    name: name.unwrap_or_else(|| unnamed(at)),
                    ty: self.types.instantiate(ty, args),
                });
                [receiver(self.closure_type(id, args))].into_iter().chain(written).collect()
            }
            DefKey::Dispatcher(dispatch) | DefKey::Open(dispatch) => {
                let declared = self.types.callable(dispatch.ty).map_or(Tys::EMPTY, |(params, _)| params);
                let given = (0..dispatch.args.len()).map(|at| TypedParam { name: unnamed(at), ty: declared.at(at) });
                [receiver(dispatch.ty)].into_iter().chain(given).collect()
            }
            DefKey::Future(function) => {
                let made_by = self.key(function).function();
                vec![receiver(made_by.map_or_else(Ty::unknown, |it| Ty::new(TyKind::AsyncFn(it.item, it.args))))]
            }
            DefKey::Drop(ty) => vec![receiver(ty)],
            DefKey::Entry(function) => self.parameters(function),
            _ => Vec::new(),
        }
    }

    fn output_of(&self, key: DefKey) -> Ty {
        if let Some(function) = key.function() {
            return self.types.output_type(function);
        }
        let result_of = |ty| self.types.callable(ty).map(|(_, result)| result);
        let found = match key {
            DefKey::Closure(id, args) => match self.closure_type(id, args).kind() {
                TyKind::AsyncBlock(_, _, output) => Some(output),
                _ => result_of(self.closure_type(id, args)),
            },
            DefKey::Dispatcher(dispatch) | DefKey::Open(dispatch) => match dispatch.usage {
                Usage::Call => result_of(dispatch.ty),
                Usage::Await => self.types.future_output(dispatch.ty),
                _ => Some(Ty::unit()),
            },
            DefKey::Future(function) => Some(self.info(function).output),
            DefKey::Entry(function) => self.types.future_output(self.info(function).output),
            DefKey::Initializer(constant) => {
                Some(self.types.instantiate(self.types.type_of(constant.item), constant.args))
            }
            _ => Some(Ty::unit()),
        };
        found.unwrap_or_else(Ty::unknown)
    }
}
