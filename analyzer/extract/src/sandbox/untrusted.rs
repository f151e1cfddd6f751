//! Which definitions are a sandbox's untrusted code, or stand for what its adversary can supply.

use super::flow::Outline;
use super::handing::{chosen_by, exposed};
use super::interfaces::name_of;
use super::returned::Returned;
use super::{Invocation, Plan, member_items};
use crate::lower::{DefKind, Mentioned, Program, Usage};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use sysm_calculus::{DefId, Span};
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::ExprKind;
use sysm_semantics::types::{ClosureId, Predicate, TraitRef, Ty, TyKind};

/// Traits whose impls only restate a value. One on a parameter is taken as data, not as a callback.
const CONVERSIONS: &[&str] = &["AsRef", "AsMut", "Borrow", "Clone", "Deref", "From", "Into", "ToOwned", "TryInto"];

/// It is a test and not a list, because instances of generic code go on being made.
#[derive(Debug, Default)]
pub struct Untrusted {
    /// Functions, constants and statics, with the closures in them.
    pub(super) bodies: IndexSet<ItemId>,
    /// The source's other items.
    pub(super) containers: IndexSet<ItemId>,
    pub(super) closures: IndexSet<ClosureId>,
    traits: IndexSet<ItemId>,
    pub(super) methods: IndexSet<ItemId>,
    pub(super) parameters: Vec<(ItemId, usize)>,
    /// The parameters of interface functions that take callbacks, and the types of those.
    callbacks: Vec<(ItemId, usize, Vec<Ty>)>,
    pub(super) returned: Returned,
    entry_points: FxHashSet<ItemId>,
    symbols: IndexSet<Ty>,
}

impl Untrusted {
    pub(super) fn new(program: &Program, plan: &Plan) -> Untrusted {
        let source = &plan.source;
        let mut untrusted = Untrusted {
            bodies: source.bodies.clone(),
            containers: source.containers.clone(),
            traits: source.traits.clone(),
            methods: source.methods.clone(),
            parameters: source.parameters.clone(),
            entry_points: plan.hosted.iter().flat_map(|hosted| &hosted.entry_points).copied().collect(),
            symbols: plan.hosted.iter().flat_map(|hosted| &hosted.symbols).copied().collect(),
            ..Untrusted::default()
        };
        if untrusted.has_source() || !untrusted.symbols.is_empty() {
            program.survey();
        }
        source.traits.iter().for_each(|&item| untrusted.returned.add_trait(program, item));
        let listed = plan.whitelist.iter().flat_map(|whitelist| &whitelist.data);
        listed.for_each(|&data| untrusted.returned.add_listed(program, data));
        source.methods.iter().for_each(|&method| untrusted.returned.add_method(program, method));
        for &(function, position) in &source.parameters {
            let supplied = exposed(program, program.types.signature(function).params.at(position));
            supplied.into_iter().for_each(|ty| untrusted.returned.add_uses_of(program, ty));
        }
        let passed = source.passed.iter().filter(|&&ty| program.types.callable(ty).is_some());
        for def in passed.flat_map(|&ty| chosen_by(program, ty)) {
            let info = program.info(def);
            match (info.kind, info.item) {
                (DefKind::Closure, _) if let Some(closure) = info.closure => untrusted.add_closure(program, closure),
                (DefKind::Function | DefKind::Library, Some(function)) => untrusted.add_items(program, function, None),
                _ => {}
            }
        }
        untrusted
    }

    fn has_source(&self) -> bool {
        !(self.bodies.is_empty() && self.methods.is_empty() && self.parameters.is_empty())
    }

    /// Adds a closure, and the closures and items that are written in it.
    fn add_closure(&mut self, program: &Program, closure: ClosureId) {
        if self.closures.insert(closure) {
            let def = program.closure(closure);
            self.add_items(program, closure.body.item, Some(program.info(def).span));
            let outline = Outline::new(program.items(), program.types.body_of(closure));
            for (expr, _) in outline.notable.iter().filter(|(_, within)| *within == Some(closure.index)) {
                if let ExprKind::Closure(inner) = outline.body[*expr].kind {
                    self.add_closure(program, inner);
                }
            }
        }
    }

    /// Adds an item and those in it, or only those within a span.
    fn add_items(&mut self, program: &Program, outer: ItemId, within: Option<Span>) {
        let items = program.items();
        for item in items.descendants(outer) {
            match items[item].kind {
                _ if within.is_some_and(|span| item == outer || !span.contains(items[item].loc.site)) => false,
                ItemKind::Function | ItemKind::Const | ItemKind::Static => self.bodies.insert(item),
                _ => self.containers.insert(item),
            };
        }
    }

    /// The adversary calls this function, so it chooses the callbacks and trait objects among the arguments.
    pub(super) fn add_caller_of(&mut self, program: &Program, function: ItemId) {
        let signature = program.types.signature(function);
        for (position, &ty) in signature.params.iter().enumerate().skip(signature.has_self.into()) {
            let mut dynamic = exposed(program, ty);
            dynamic.retain(|ty| matches!(ty.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..) | TyKind::Param(_)));
            dynamic.iter().for_each(|&ty| self.returned.add_uses_of(program, ty));
            if !dynamic.is_empty() {
                self.callbacks.push((function, position, dynamic));
            }
        }
    }

    /// Whether the definition is written in the untrusted source.
    pub(super) fn is_written(&self, program: &Program, def: DefId) -> bool {
        let info = program.info(def);
        let is_in_body = info.item.is_some_and(|item| self.bodies.contains(&item));
        match info.kind {
            _ if let Some(closure) = info.closure => is_in_body || self.closures.contains(&closure),
            DefKind::Function | DefKind::Library | DefKind::Initializer => is_in_body,
            _ => false,
        }
    }

    pub(super) fn owns(&self, item: ItemId) -> bool {
        self.bodies.contains(&item) || self.containers.contains(&item)
    }

    /// Whether a call of this definition hands control to untrusted code: it is part of the untrusted source, stands
    /// for what the adversary can supply, or is a function of the engine that runs a guest.
    pub fn contains(&self, program: &Program, def: DefId) -> bool {
        let info = program.info(def);
        match info.kind {
            DefKind::Open(usage) if let Some(receiver) = info.open_type => self.supplies(program, receiver, usage),
            DefKind::Initializer => false,
            DefKind::Function | DefKind::Library
                if [info.item, info.implements].iter().flatten().any(|it| self.entry_points.contains(it)) =>
            {
                true
            }
            _ => self.is_written(program, def),
        }
    }

    fn supplies(&self, program: &Program, receiver: Ty, usage: Usage) -> bool {
        let items = program.items();
        let is_callback = match usage {
            Usage::Method(method) if self.methods.contains(&method) => return true,
            Usage::Method(method) => items[method]
                .parent
                .is_none_or(|of| !(items[of].krate.is_std() && CONVERSIONS.contains(&items[of].name.as_str()))),
            Usage::Call | Usage::Await => true,
            Usage::Drop => false,
        };
        let supplies = program.suppliers(receiver);
        let takes = |(function, position, types): &(ItemId, usize, Vec<Ty>)| {
            types.iter().any(|ty| *ty == receiver || ty.has_param()) && supplies(*function, *position)
        };
        let is_of_trait = |ty: Ty| self.is_of_untrusted_trait(program, ty);
        is_of_trait(receiver)
            || !self.traits.is_empty() && program.turned_into(receiver).into_iter().any(is_of_trait)
            || self.parameters.iter().any(|&(function, position)| supplies(function, position))
            || self.returned.may_be(program, receiver, usage)
            || is_callback && self.callbacks.iter().any(takes)
            || usage == Usage::Call
                && !self.symbols.is_empty()
                && program.may_be_foreign(receiver)
                && matches!(receiver.kind(), TyKind::FnPtr(..))
    }

    /// Every impl on a type that implements an untrusted trait is untrusted, whichever trait it is called through.
    fn is_of_untrusted_trait(&self, program: &Program, receiver: Ty) -> bool {
        let bounds: Vec<TraitRef> = match receiver.kind() {
            _ if self.traits.is_empty() => return false,
            TyKind::Dyn(Some(object)) => {
                vec![TraitRef {
                    item: object.item,
                    args: [receiver].into_iter().chain(object.args.iter().copied()).collect(),
                }]
            }
            TyKind::Param(param) => {
                let predicates = program.types.predicates(param.owner);
                let bounds = predicates
                    .iter()
                    .filter_map(|it| if let Predicate::Trait(bound) = it { Some(*bound) } else { None });
                bounds.filter(|bound| bound.args.at(0) == receiver).collect()
            }
            _ => return false,
        };
        bounds
            .into_iter()
            .flat_map(|bound| program.types.supertraits(bound))
            .any(|bound| self.traits.contains(&bound.item))
    }

    /// The calls in the workspace's trusted code that hand control to untrusted source, or may.
    pub(super) fn invocations(&self, program: &Program) -> Vec<Invocation> {
        let items = program.items();
        let trusted =
            member_items(items).into_iter().filter(|&it| items[it].kind == ItemKind::Function && !self.owns(it));
        let mut open: IndexSet<DefId> = match self.has_source() {
            true => trusted.map(|function| program.root(function)).collect(),
            false => self.callbacks.iter().map(|(function, ..)| program.root(*function)).collect(),
        };
        let enters = |def: DefId| match program.info(def).kind {
            DefKind::Dispatcher => program.callees(def).iter().any(|&callee| self.contains(program, callee)),
            DefKind::Future(function) => self.contains(program, function),
            _ => self.contains(program, def),
        };
        let (mut found, mut next) = (Vec::new(), 0);
        while let Some(&def) = open.get_index(next) {
            next += 1;
            for mention in &program.notes(def).mentions {
                match mention.what {
                    Mentioned::Call { callee, implicit: false } if enters(callee) && !mention.span.is_nowhere() => {
                        found.push(Invocation { function: name_of(program, def), span: mention.span });
                    }
                    Mentioned::Code(code) if !self.is_written(program, code) => {
                        if let DefKind::Closure | DefKind::AsyncBlock = program.info(code).kind {
                            open.insert(code);
                        }
                    }
                    _ => {}
                }
            }
        }
        found
    }

    /// Where the untrusted source is written.
    pub(super) fn spans(&self, program: &Program) -> Vec<Span> {
        let items = program.items();
        let whole_file = |item: &ItemId| items.module_file(*item).map(|file| Span { file, start: 0, end: u32::MAX });
        let files = self.containers.iter().filter(|&&item| items[item].kind == ItemKind::Module).filter_map(whole_file);
        let written = self.bodies.iter().chain(&self.containers).map(|&item| items[item].loc.site);
        let closures = self.closures.iter().map(|&closure| program.info(program.closure(closure)).span);
        files.chain(written).chain(closures).filter(|span| !span.is_nowhere()).collect()
    }
}
