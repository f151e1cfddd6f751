//! Which definitions are a sandbox's untrusted code, or stand for what its adversary can supply.
//!
//! ```ignore
//! plugin.on_event(event);  // untrusted, if `Plugin` is an untrusted trait
//! callback(value);         // untrusted, if the adversary can supply `callback`
//! ```

use super::handing::{chosen_by, exposed};
use super::interfaces::name_of;
use super::returned::Returned;
use super::{SandboxDecl, UntrustedItems};
use crate::engines::{BodyIndex, CallRole};
use crate::lower::Program;
use crate::query::{ItemsExt, object_bound};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use sysm_calculus::frontend::{DefKind, Mention, Mentioned, Usage};
use sysm_calculus::walk::reachable;
use sysm_calculus::{DefId, Span};
use sysm_policy::sandbox::Invocation;
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::ExprKind;
use sysm_semantics::types::{ClosureId, TraitRef, Ty, TyKind};

/// Traits whose impls only restate a value. One on a parameter is taken as data, not as a callback.
const CONVERSIONS: &[&str] =
    &["Any", "AsRef", "AsMut", "Borrow", "Clone", "Deref", "From", "Into", "ToOwned", "TryInto"];

/// It is a test and not a list, because instances of generic code go on being made.
#[derive(Debug, Default)]
pub struct Untrusted {
    /// Its bodies include the closures in them.
    pub(super) source: UntrustedItems,
    /// Those that trusted code writes and passes as an untrusted parameter.
    pub(super) closures: IndexSet<ClosureId>,
    /// The parameters of interface functions that take callbacks, and the types of those.
    callbacks: Vec<(ItemId, usize, Vec<Ty>)>,
    /// The functions that the adversary can call.
    called: FxHashSet<ItemId>,
    pub(super) returned: Returned,
    entry_points: FxHashSet<ItemId>,
    symbols: IndexSet<Ty>,
}

impl Untrusted {
    pub(super) fn new(program: &Program, declared: &SandboxDecl) -> Untrusted {
        let (source, engines) = (&declared.source, declared.usage.iter().map(|it| &it.engine));
        let mut untrusted = Untrusted {
            source: source.clone(),
            entry_points: engines.flat_map(|engine| engine.functions(|call| *call == CallRole::Invoke)).collect(),
            symbols: declared.usage.iter().flat_map(|usage| &usage.symbols).copied().collect(),
            ..Untrusted::default()
        };
        if untrusted.has_source() || !untrusted.symbols.is_empty() {
            program.lower_workspace();
        }
        source.traits.iter().for_each(|&item| untrusted.returned.add_trait(program, item));
        let listed = declared.whitelist.iter().flat_map(|whitelist| &whitelist.data);
        listed.for_each(|&data| untrusted.returned.add_listed(program, data));
        source.methods.iter().for_each(|&method| untrusted.returned.add_method(program, method));
        for &(function, position) in &source.parameters {
            let supplied = exposed(program, program.types.signature(function).params.at(position));
            supplied.for_each(|ty| untrusted.returned.add_uses_of(program, ty));
        }
        let passed = source.passed.iter().filter(|&&ty| program.types.callable(ty).is_some());
        for def in passed.flat_map(|&ty| chosen_by(program, ty)) {
            let info = program.defs.info(def);
            match (info.kind, info.item) {
                (DefKind::Closure, _) if let Some(closure) = info.closure => untrusted.add_closure(program, closure),
                (DefKind::Function | DefKind::Library, Some(function)) => untrusted.add_items(program, function, None),
                _ => {}
            }
        }
        untrusted
    }

    fn has_source(&self) -> bool {
        !(self.source.bodies.is_empty() && self.source.methods.is_empty() && self.source.parameters.is_empty())
    }

    /// Adds a closure, and the closures and items that are written in it.
    fn add_closure(&mut self, program: &Program, closure: ClosureId) {
        if self.closures.insert(closure) {
            let def = program.defs.closure(closure);
            self.add_items(program, closure.body.item, Some(program.defs.info(def).span));
            let index = BodyIndex::new(program.items(), program.types.body_of(closure));
            for (expr, _) in index.notable.iter().filter(|(_, within)| *within == Some(closure.index)) {
                if let ExprKind::Closure(inner) = index.body[*expr].kind {
                    self.add_closure(program, inner);
                }
            }
        }
    }

    /// Adds an item and those in it, or only those within a span.
    fn add_items(&mut self, program: &Program, outer: ItemId, within: Option<Span>) {
        let items = program.items();
        let is_within = |&item: &ItemId| within.is_none_or(|span| item != outer && span.contains(items[item].loc.site));
        self.source.add(items, items.descendants(outer).into_iter().filter(is_within));
    }

    /// The adversary calls this function, so it chooses the callbacks and trait objects among the arguments.
    pub(super) fn add_caller_of(&mut self, program: &Program, function: ItemId) {
        self.called.insert(function);
        let signature = program.types.signature(function);
        for (position, &ty) in signature.params.iter().enumerate().skip(signature.has_self.into()) {
            let mut dynamic = Vec::from_iter(exposed(program, ty));
            dynamic.retain(|ty| matches!(ty.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..) | TyKind::Param(_)));
            dynamic.iter().for_each(|&ty| self.returned.add_uses_of(program, ty));
            if !dynamic.is_empty() {
                self.callbacks.push((function, position, dynamic));
            }
        }
    }

    /// The adversary has been handed this function or closure, and so chooses its arguments.
    pub(super) fn add_caller_of_code(&mut self, program: &Program, def: DefId) {
        let info = program.defs.info(def);
        match (info.kind, info.item) {
            (DefKind::Function, Some(function)) => self.add_caller_of(program, function),
            (DefKind::Closure, _) => info.params[1..].iter().for_each(|it| self.returned.add_value(program, it.ty)),
            _ => {}
        }
    }

    /// Whether the definition is written in the untrusted source.
    pub(super) fn is_written(&self, program: &Program, def: DefId) -> bool {
        let info = program.defs.info(def);
        let is_in_body = info.item.is_some_and(|item| self.source.bodies.contains(&item));
        match info.kind {
            _ if let Some(closure) = info.closure => is_in_body || self.closures.contains(&closure),
            DefKind::Function | DefKind::Library | DefKind::Initializer => is_in_body,
            _ => false,
        }
    }

    pub(super) fn owns(&self, item: ItemId) -> bool {
        self.source.bodies.contains(&item) || self.source.containers.contains(&item)
    }

    /// Whether a call of this definition hands control to untrusted code: it is part of the untrusted source, stands
    /// for what the adversary can supply, or is a function of the engine that runs a guest.
    pub fn contains(&self, program: &Program, def: DefId) -> bool {
        let info = program.defs.info(def);
        match info.kind {
            DefKind::Open(Usage::Call) if let Some(suppliers) = &info.suppliers => {
                suppliers.iter().any(|function| self.called.contains(function))
            }
            DefKind::Open(usage) if let Some(receiver) = info.open_type => {
                let around = program.candidates.downcast_to(receiver, |target| exposed(program, target));
                self.supplies(program, receiver, usage)
                    || usage != Usage::Drop && around.into_iter().any(|it| self.supplies(program, it, Usage::Call))
            }
            DefKind::Initializer | DefKind::Dispatcher => false,
            _ => info.callee_items().any(|it| self.entry_points.contains(&it)) || self.is_written(program, def),
        }
    }

    fn supplies(&self, program: &Program, receiver: Ty, usage: Usage) -> bool {
        let items = program.items();
        let is_callback = match usage {
            Usage::Method(method) if self.source.methods.contains(&method) => return true,
            Usage::Method(method) => items[method].parent.is_none_or(|of| !items.is_std(of, CONVERSIONS)),
            Usage::Call | Usage::Await => true,
            Usage::Drop => false,
        };
        let reaches = program.candidates.suppliers(receiver);
        let supplies = |function, at| {
            program.contents().holds(program.types.signature(function).params.at(at)).iter().any(&reaches)
        };
        let takes = |(function, position, types): &(ItemId, usize, Vec<Ty>)| {
            types.iter().any(|ty| *ty == receiver || ty.has_param()) && supplies(*function, *position)
        };
        let is_of_trait = |ty: Ty| self.is_of_untrusted_trait(program, ty);
        is_of_trait(receiver)
            || !self.source.traits.is_empty() && program.candidates.turned_into(receiver).into_iter().any(is_of_trait)
            || self.source.parameters.iter().any(|&(function, position)| supplies(function, position))
            || self.returned.may_be(program, receiver, usage)
            || is_callback && self.callbacks.iter().any(takes)
            || usage == Usage::Call
                && !self.symbols.is_empty()
                && program.candidates.may_be_foreign(receiver)
                && matches!(receiver.kind(), TyKind::FnPtr(..))
    }

    /// Every impl on a type that implements an untrusted trait is untrusted, whichever trait it is called through.
    fn is_of_untrusted_trait(&self, program: &Program, receiver: Ty) -> bool {
        let bounds: Vec<TraitRef> = match receiver.kind() {
            _ if self.source.traits.is_empty() => return false,
            TyKind::Dyn(Some(object)) => vec![object_bound(receiver, object)],
            TyKind::Param(param) => {
                program.types.predicates(param.owner).iter().filter_map(|it| it.as_trait()).collect()
            }
            _ => return false,
        };
        let own = bounds.into_iter().filter(|bound| bound.self_ty() == receiver);
        own.flat_map(|bound| program.types.supertraits(bound)).any(|bound| self.source.traits.contains(&bound.item))
    }

    /// The calls in the workspace's trusted code that hand control to untrusted source, or may.
    pub(super) fn invocations(&self, program: &Program) -> Vec<Invocation> {
        let items = program.items();
        let trusted =
            items.workspace_items().into_iter().filter(|&it| items[it].kind == ItemKind::Function && !self.owns(it));
        let roots: Vec<DefId> = match self.has_source() {
            true => trusted.map(|function| program.defs.root(function)).collect(),
            false => self.callbacks.iter().map(|(function, ..)| program.defs.root(*function)).collect(),
        };
        let enters = |def: DefId| match program.defs.info(def).kind {
            DefKind::Dispatcher => program.callees(def).iter().any(|&callee| self.contains(program, callee)),
            DefKind::Future(function) => self.contains(program, function),
            _ => self.contains(program, def),
        };
        let mut found = Vec::new();
        let trusted_closures = |def| program.closures_in(def).into_iter().filter(|&it| !self.is_written(program, it));
        for def in reachable(roots, trusted_closures) {
            for &Mention { what, span } in &program.notes(def).mentions {
                if matches!(what, Mentioned::Call { callee, implicit: false } if enters(callee)) && !span.is_nowhere() {
                    found.push(Invocation { function: name_of(program, def), span });
                }
            }
        }
        found
    }

    /// Where the untrusted source is written.
    pub(super) fn spans(&self, program: &Program) -> Vec<Span> {
        let items = program.items();
        let whole_file = |item: &ItemId| items.module_file(*item).map(|file| Span { file, start: 0, end: u32::MAX });
        let files =
            self.source.containers.iter().filter(|&&item| items[item].kind == ItemKind::Module).filter_map(whole_file);
        let written = self.source.bodies.iter().chain(&self.source.containers).map(|&item| items[item].loc.site);
        let closures = self.closures.iter().map(|&closure| program.defs.info(program.defs.closure(closure)).span);
        files.chain(written).chain(closures).filter(|span| !span.is_nowhere()).collect()
    }
}
