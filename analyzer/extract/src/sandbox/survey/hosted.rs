//! Shares out what a survey has found among the sandboxes on one engine.

use super::{Authority, Event, Face, Findings, Granting, Registration, Site, Unit, survey};
use crate::sandbox::{Engine, Role};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;
use std::cell::OnceCell;
use sysm_semantics::names::{CrateId, ItemId, ItemKind, Items, TypeHead};
use sysm_semantics::types::{Ty, Types};
use sysm_syntax::ast::Visibility;

/// An engine, and what the workspace does with it once a sandbox has asked.
pub(crate) struct Surveyed {
    pub engine: Engine,
    findings: OnceCell<Findings>,
}

/// One sandbox's share.
#[derive(Debug, Default)]
pub(crate) struct Hosted {
    pub engine: String,
    pub confines: bool,
    pub registrations: IndexMap<(Site, Face), Registration>,
    /// By the place and the engine's function.
    pub grants: IndexMap<(Site, ItemId), Authority>,
    pub invocations: IndexSet<Site>,
    /// The engine's functions that run a guest.
    pub entry_points: Vec<ItemId>,
    /// The types at which native code is looked up.
    pub symbols: IndexSet<Ty>,
    /// Where callers outside the workspace choose what is registered.
    pub delegated: IndexSet<Site>,
    /// The dependencies that may mark functions with the engine's attributes, which are not looked for there.
    pub unsearched: Vec<CrateId>,
    /// The names of the traits that convert arguments and results.
    pub conversions: Vec<String>,
}

impl Hosted {
    pub fn is_idle(&self) -> bool {
        self.registrations.keys().all(|(_, face)| matches!(face, Face::Unseen(_)))
            && self.grants.is_empty()
            && self.invocations.is_empty()
            && self.symbols.is_empty()
            && self.delegated.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.registrations.values().flat_map(|registration| &registration.names).map(String::as_str)
    }
}

impl Surveyed {
    pub fn new(engine: Engine) -> Surveyed {
        Surveyed { engine, findings: OnceCell::new() }
    }

    /// What is done in `within`, or anywhere; and all that is handed to the guest through that.
    pub fn hosted(&self, types: &Types, within: Option<&FxHashSet<ItemId>>) -> Hosted {
        let (items, engine) = (&*types.items, &self.engine);
        let findings = self.findings.get_or_init(|| survey(types, engine));
        let graph = Graph::new(items, engine, findings);
        let is_within = |unit: Unit| within.is_none_or(|within| within.contains(&unit.item()));
        let is_set_up = |unit: Unit| graph.is_setup(unit) && is_within(unit);
        let guest = graph.guest_side(&is_set_up);
        let counts = |site: &Site| is_set_up(site.unit) || guest.contains(&site.unit);

        let invokes = |roles: &Vec<Role>| roles.contains(&Role::Invoke);
        let entry_points =
            engine.roles.iter().filter(|(_, roles)| invokes(roles)).map(|(function, _)| *function).collect();
        let mut hosted =
            Hosted { engine: engine.name.clone(), confines: engine.confines(), entry_points, ..Hosted::default() };
        let mut grantings = Vec::new();
        for event in &findings.events {
            match event {
                Event::Registered(site, face, found)
                    if counts(site) || matches!(face, Face::Unseen(_)) && is_within(site.unit) =>
                {
                    let merged = hosted.registrations.entry((*site, face.clone())).or_default();
                    merged.names.extend(found.names.iter().cloned());
                    merged.callables.extend(&found.callables);
                    merged.supplier = found.supplier;
                    merged.is_named_here |= found.is_named_here;
                    merged.is_handed |= found.is_handed || !graph.is_setup(site.unit);
                }
                Event::Granted(granting) if is_within(granting.site.unit) || counts(&granting.site) => {
                    grantings.push(granting)
                }
                Event::Invoked(site) if is_within(site.unit) => hosted.invocations.extend([*site]),
                Event::Delegated(site) if counts(site) => hosted.delegated.extend([*site]),
                Event::LookedUp(ty) => hosted.symbols.extend([*ty]),
                _ => {}
            }
        }
        hosted.grants = authorities(engine, &grantings);
        hosted.conversions = engine.rule.conversions.clone();
        if !engine.rule.attributes.is_empty() {
            let workspace = items.workspace();
            let below = |id: CrateId| workspace.krate(id).dependencies.iter().map(|(_, below)| *below);
            let direct: IndexSet<CrateId> = workspace.selected().iter().flat_map(|&id| below(id)).collect();
            let is_searched = |id: CrateId| {
                workspace.is_member(id)
                    || engine.crates.contains(&id)
                    || hosted.registrations.values().any(|it| it.supplier == Some(id))
            };
            let unsearched =
                direct.into_iter().filter(|&id| !is_searched(id) && below(id).any(|it| engine.crates.contains(&it)));
            hosted.unsearched = unsearched.collect();
        }
        hosted
    }
}

fn authorities(engine: &Engine, grantings: &[&Granting]) -> IndexMap<(Site, ItemId), Authority> {
    let mut grants: IndexMap<(Site, ItemId), Authority> = IndexMap::new();
    for granting in grantings.iter().filter(|granting| !granting.only_enables) {
        let rule = &engine.rule.grants[granting.rule];
        let enablers = || grantings.iter().filter(|other| other.only_enables && other.rule == granting.rule);
        if rule.with.is_empty() || enablers().next().is_some() {
            let authority = grants.entry((granting.site, granting.function)).or_default();
            match granting.is_certain && (rule.with.is_empty() || enablers().any(|enabler| enabler.is_certain)) {
                true => authority.actions |= rule.actions,
                false => authority.perhaps |= rule.actions,
            }
            authority.perhaps = authority.perhaps.without(authority.actions);
        }
    }
    grants
}

/// Tells the code that sets a sandbox up from the code that runs only when a guest calls.
struct Graph<'a> {
    findings: &'a Findings,
    /// For each type of the workspace, the functions that register its methods.
    objects: IndexMap<ItemId, Vec<Unit>>,
    only_for_guests: FxHashSet<Unit>,
}

impl<'a> Graph<'a> {
    fn new(items: &Items, engine: &Engine, findings: &'a Findings) -> Graph<'a> {
        let workspace = items.workspace();
        let mut objects: IndexMap<ItemId, Vec<Unit>> = IndexMap::new();
        for krate in workspace.crates().filter(|&id| workspace.is_member(id)) {
            for implementation in engine.objects.iter().flat_map(|&it| items.trait_impls(krate, it, TypeHead::Any)) {
                if let TypeHead::Item(ty) = items.impl_head(implementation)
                    && workspace.is_member(items[ty].krate)
                    && items[ty].kind != ItemKind::Trait
                {
                    objects
                        .entry(ty)
                        .or_default()
                        .extend(items.children(implementation).iter().map(|&it| Unit::Item(it)));
                }
            }
        }
        let mut graph = Graph { findings, objects, only_for_guests: FxHashSet::default() };
        let faces = findings.events.iter().filter_map(|event| match event {
            Event::Registered(_, Face::Code(unit), _) => Some(*unit),
            _ => None,
        });
        let entries: FxHashSet<Unit> = faces.chain(graph.objects.values().flatten().copied()).collect();
        let mut reached = FxHashSet::default();
        graph.reach(entries.iter().copied().collect(), &mut reached, &|_| true);
        let is_public =
            |item: ItemId| items[item].syntax.as_ref().is_some_and(|it| matches!(it.vis, Visibility::Public));
        let is_root = |unit: &&Unit| matches!(unit, Unit::Item(item) if !reached.contains(unit) || is_public(*item));
        let mut setup = FxHashSet::default();
        graph.reach(findings.edges.keys().filter(is_root).copied().collect(), &mut setup, &|unit| {
            !entries.contains(&unit)
        });
        graph.only_for_guests = reached.difference(&setup).copied().collect();
        graph
    }

    fn is_setup(&self, unit: Unit) -> bool {
        !self.only_for_guests.contains(&unit)
    }

    fn reach(&self, mut open: Vec<Unit>, reached: &mut FxHashSet<Unit>, enters: &dyn Fn(Unit) -> bool) {
        while let Some(unit) = open.pop() {
            if enters(unit) && reached.insert(unit) {
                open.extend(self.findings.edges.get(&unit).into_iter().flatten());
            }
        }
    }

    /// The code that a guest can set off, starting from what the given code registers.
    fn guest_side(&self, is_set_up: &dyn Fn(Unit) -> bool) -> FxHashSet<Unit> {
        let mut reached = FxHashSet::default();
        loop {
            let counts = |site: &Site| is_set_up(site.unit) || reached.contains(&site.unit);
            let mut open = Vec::new();
            for event in &self.findings.events {
                match event {
                    Event::Registered(site, Face::Code(unit), _) if counts(site) => open.push(*unit),
                    Event::Reached(site, ty) if counts(site) => open.extend(self.objects.get(ty).into_iter().flatten()),
                    _ => {}
                }
            }
            let before = reached.len();
            self.reach(open, &mut reached, &|_| true);
            if reached.len() == before {
                return reached;
            }
        }
    }
}
