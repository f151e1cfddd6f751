//! What one sandbox does with an engine: its share of what the scan of the whole workspace has found.

use super::scan::{Event, GrantCall};
use super::{CodeId, Engine, HostFn, Registration, ScanResult, Site};
use crate::query::ItemsExt;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::rc::Rc;
use sysm_calculus::walk::reachable;
use sysm_calculus::{Builtins, Span};
use sysm_semantics::names::{CrateId, ItemId, ItemKind, Items, TypeHead};
use sysm_semantics::types::Ty;
use sysm_syntax::ast::Visibility;

/// What the workspace does with an engine, as far as it concerns one sandbox.
#[derive(Debug, Default)]
pub struct EngineUse {
    pub engine: Rc<Engine>,
    pub registrations: IndexMap<(Site, HostFn), Registration>,
    /// By the place and the engine's function.
    pub grants: IndexMap<(Site, ItemId), Authority>,
    pub invocations: IndexSet<Site>,
    /// The types at which native code is looked up.
    pub symbols: IndexSet<Ty>,
    /// Where callers outside the workspace choose what is registered.
    pub delegated: IndexSet<Site>,
    /// The dependencies that may mark functions with the engine's attributes, which are not looked for there.
    pub unsearched: Vec<CrateId>,
    /// Whether one of the engine's crates could not be had.
    lacks_engine: bool,
}

impl EngineUse {
    pub fn is_idle(&self) -> bool {
        !self.lacks_engine
            && self.registrations.keys().all(|(_, host_fn)| matches!(host_fn, HostFn::Unseen(_)))
            && self.grants.is_empty()
            && self.invocations.is_empty()
            && self.symbols.is_empty()
            && self.delegated.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.registrations.values().flat_map(|registration| &registration.names).map(String::as_str)
    }

    /// What is done in `within`, or anywhere; and all that is handed to the guest through that.
    pub fn new(
        items: &Items,
        engine: &Rc<Engine>,
        findings: &ScanResult,
        within: Option<&FxHashSet<ItemId>>,
    ) -> EngineUse {
        let graph = SetupGraph::new(items, engine, findings);
        let is_within = |code: CodeId| within.is_none_or(|within| within.contains(&code.item()));
        let is_set_up = |code: CodeId| graph.is_setup(code) && is_within(code);
        let guest = graph.guest_side(&is_set_up);
        let counts = |site: &Site| is_set_up(site.code) || guest.contains(&site.code);

        let mut usage = EngineUse { engine: engine.clone(), ..EngineUse::default() };
        let mut grant_calls = Vec::new();
        for event in &findings.events {
            match event {
                Event::Registered(site, host_fn, found)
                    if counts(site) || matches!(host_fn, HostFn::Unseen(_)) && is_within(site.code) =>
                {
                    let merged = usage.registrations.entry((*site, host_fn.clone())).or_default();
                    merged.names.extend(found.names.iter().cloned());
                    merged.callables.extend(&found.callables);
                    merged.supplier = found.supplier;
                    merged.is_named_here |= found.is_named_here;
                    merged.is_handed |= found.is_handed || !graph.is_setup(site.code);
                }
                Event::Granted(call) if is_within(call.site.code) || counts(&call.site) => grant_calls.push(call),
                Event::Invoked(site) if is_within(site.code) => usage.invocations.extend([*site]),
                Event::Delegated(site) if counts(site) => usage.delegated.extend([*site]),
                Event::LookedUp(ty) => usage.symbols.extend([*ty]),
                _ => {}
            }
        }
        usage.add_missing(items);
        usage.grants = authorities(engine, &grant_calls);
        if !engine.rule.attributes.is_empty() {
            let workspace = items.workspace();
            let below = |id: CrateId| workspace.krate(id).dependencies.iter().map(|(_, below)| *below);
            let direct: IndexSet<CrateId> = workspace.selected().iter().flat_map(|&id| below(id)).collect();
            let is_searched = |id: CrateId| {
                workspace.is_member(id)
                    || engine.crates.contains(&id)
                    || usage.registrations.values().any(|it| it.supplier == Some(id))
            };
            let unsearched =
                direct.into_iter().filter(|&id| !is_searched(id) && below(id).any(|it| engine.crates.contains(&it)));
            usage.unsearched = unsearched.collect();
        }
        usage
    }

    /// No call of a missing engine resolves, so each member that uses it may register anything.
    fn add_missing(&mut self, items: &Items) {
        let workspace = items.workspace();
        let is_lost = |id: &CrateId| workspace.krate(*id).package.is_missing && self.engine.crates.contains(id);
        for member in workspace.crates().filter(|&id| workspace.is_member(id) && !workspace.missing().is_empty()) {
            let Some(lost) = workspace.with_dependencies(member).into_iter().find(is_lost) else { continue };
            let root = items.root(member);
            let span = items.module_file(root).map_or(Span::NOWHERE, |file| Span { file, start: 0, end: 0 });
            let host_fn = HostFn::Unseen(format!("this crate may register a function: {}", items.absence(lost)).into());
            self.registrations.entry((Site { code: CodeId::Mark(root), span }, host_fn)).or_default();
            self.lacks_engine = true;
        }
    }
}

fn authorities(engine: &Engine, grant_calls: &[&GrantCall]) -> IndexMap<(Site, ItemId), Authority> {
    let mut grants: IndexMap<(Site, ItemId), Authority> = IndexMap::new();
    for call in grant_calls.iter().filter(|call| !call.only_enables) {
        let rule = &engine.rule.grants[call.rule];
        let enablers = || grant_calls.iter().filter(|other| other.only_enables && other.rule == call.rule);
        if rule.with.is_empty() || enablers().next().is_some() {
            let authority = grants.entry((call.site, call.function)).or_default();
            match call.is_certain && (rule.with.is_empty() || enablers().any(|enabler| enabler.is_certain)) {
                true => authority.actions |= rule.actions,
                false => authority.perhaps |= rule.actions,
            }
            authority.perhaps = authority.perhaps.without(authority.actions);
        }
    }
    grants
}

/// Tells the code that sets a sandbox up from the code that runs only when a guest calls.
struct SetupGraph<'a> {
    findings: &'a ScanResult,
    /// For each type of the workspace, the functions that register its methods.
    objects: IndexMap<ItemId, Vec<CodeId>>,
    only_for_guests: FxHashSet<CodeId>,
}

impl<'a> SetupGraph<'a> {
    fn new(items: &Items, engine: &Engine, findings: &'a ScanResult) -> SetupGraph<'a> {
        let workspace = items.workspace();
        let mut objects: IndexMap<ItemId, Vec<CodeId>> = IndexMap::new();
        for krate in workspace.crates().filter(|&id| workspace.is_member(id)) {
            for implementation in engine.objects.iter().flat_map(|&it| items.impls().of_trait(krate, it, TypeHead::Any))
            {
                if let TypeHead::Item(ty) = items.impls().self_head(implementation)
                    && items.in_workspace(ty)
                    && items[ty].kind != ItemKind::Trait
                {
                    let members = items.children(implementation);
                    objects.entry(ty).or_default().extend(members.iter().copied().map(CodeId::Item));
                }
            }
        }
        let mut graph = SetupGraph { findings, objects, only_for_guests: FxHashSet::default() };
        let host_fns = findings.events.iter().filter_map(Event::registers);
        let entries: FxHashSet<CodeId> = host_fns.chain(graph.objects.values().flatten().copied()).collect();
        let reached = reachable(entries.iter().copied(), |code| graph.edges(code));
        let is_public =
            |item: ItemId| items[item].syntax.as_ref().is_some_and(|it| matches!(it.vis, Visibility::Public));
        let is_root =
            |code: &&CodeId| matches!(code, CodeId::Item(item) if !reached.contains(*code) || is_public(*item));
        let is_no_entry = |code: &CodeId| !entries.contains(code);
        let roots = findings.edges.keys().filter(is_root).copied().filter(is_no_entry);
        let setup = reachable(roots, |code| graph.edges(code).filter(is_no_entry));
        graph.only_for_guests = reached.difference(&setup).copied().collect();
        graph
    }

    fn is_setup(&self, code: CodeId) -> bool {
        !self.only_for_guests.contains(&code)
    }

    fn edges(&self, code: CodeId) -> impl Iterator<Item = CodeId> {
        self.findings.edges.get(&code).into_iter().flatten().copied()
    }

    /// The code that a guest can set off, starting from what the given code registers.
    fn guest_side(&self, is_set_up: &dyn Fn(CodeId) -> bool) -> IndexSet<CodeId, FxBuildHasher> {
        let mut offered: IndexMap<CodeId, Vec<CodeId>> = IndexMap::new();
        for event in &self.findings.events {
            let (site, functions) = match event {
                Event::Registered(site, HostFn::Code(code), _) => (site, std::slice::from_ref(code)),
                Event::Reached(site, ty) if let Some(methods) = self.objects.get(ty) => (site, &methods[..]),
                _ => continue,
            };
            offered.entry(site.code).or_default().extend(functions);
        }
        let first = offered.iter().filter(|(code, _)| is_set_up(**code)).flat_map(|(_, all)| all).copied();
        reachable(first, |code| self.edges(code).chain(offered.get(&code).into_iter().flatten().copied()))
    }
}

/// What a workspace call gives the guest with no host function.
#[derive(Clone, Copy, Debug, Default)]
pub struct Authority {
    pub actions: Builtins,
    pub perhaps: Builtins,
}
