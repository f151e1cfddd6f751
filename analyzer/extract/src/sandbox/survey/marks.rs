//! Registrations that no call makes: by an attribute, or by an impl of a trait that a macro generates.

use super::{Event, Face, Registration, Site, Unit};
use crate::sandbox::{Engine, Role};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::Span;
use sysm_policy::Pattern;
use sysm_semantics::names::{
    CrateId, Hole, HoleKind, Item, ItemId, ItemKind, Items, Namespace, TypeHead, matches_wildcards,
};
use sysm_semantics::types::{Ty, TyKind, Types};
use sysm_syntax::ast::{Attr, AttrArgs};
use sysm_workspace::CrateKind;

/// Every item of the workspace's libraries and binaries.
pub(crate) fn member_items(items: &Items) -> Vec<ItemId> {
    let workspace = items.workspace();
    let members =
        workspace.crates().filter(|&id| workspace.is_member(id) && workspace.krate(id).kind != CrateKind::ProcMacro);
    members.flat_map(|id| items.descendants(items.root(id))).collect()
}

/// The attribute on an item that the path of an attribute pattern names, however it was imported.
pub(crate) fn carried<'i>(items: &'i Items, item: ItemId, pattern: &str) -> Option<&'i Attr> {
    let (prefix, wanted) = pattern.rsplit_once("::").unwrap_or(("", pattern));
    let wanted_crate = prefix.split("::").next().unwrap_or_default();
    items[item].attrs().iter().find(|attr| {
        let resolved =
            || items.resolve(items[item].scope(), &attr.path, Namespace::Macro).ok().map(|target| target.item);
        if !attr.path.last_name().is_some_and(|name| matches_wildcards(wanted, name.as_str())) {
            return !attr.is_understood()
                && resolved().is_some_and(|it| matches_wildcards(wanted, items[it].name.as_str()));
        }
        // A macro of the same name from a crate that the named one does not use is another macro.
        let workspace = items.workspace();
        let named = workspace.crates().filter(|&id| matches_wildcards(wanted_crate, workspace.krate(id).name.as_str()));
        let below: FxHashSet<CrateId> = named.flat_map(|id| workspace.with_dependencies(id)).collect();
        prefix.is_empty() || !below.is_empty() && resolved().is_none_or(|it| below.contains(&items[it].krate))
    })
}

fn function_type(types: &Types, function: ItemId) -> Ty {
    Ty::new(TyKind::FnDef(function, types.identity(function)))
}

fn registered(types: &Types, site: Site, function: ItemId, mut names: IndexSet<String>) -> (Site, Face, Registration) {
    if names.is_empty() {
        names.insert(types.items[function].name.to_string());
    }
    let supplier = Some(types.items[function].krate).filter(|&krate| !types.items.workspace().is_member(krate));
    let registration =
        Registration { names, callables: [function_type(types, function)].into(), supplier, ..Registration::default() };
    (site, Face::Code(Unit::Item(function)), registration)
}

/// The functions under the engine's attributes: the workspace's, and those of each package that reaches the engine.
pub(super) fn marked(types: &Types, engine: &Engine, all: &[ItemId], events: &[Event]) -> Vec<Event> {
    let items = &*types.items;
    let mut found = Vec::new();
    let mut add = |within: &[ItemId], packaged: Option<Site>| {
        // Where a call registers a marked function, the guest knows it by the name given there.
        let is_called = |function| {
            events
                .iter()
                .any(|it| matches!(it, Event::Registered(_, Face::Code(Unit::Item(own)), _) if *own == function))
        };
        for (function, names) in marked_in(items, engine, within).into_iter().filter(|it| !is_called(it.0)) {
            let own = Site { unit: Unit::Mark(function), span: items[function].name_loc().site };
            let (site, face, registration) = registered(types, packaged.unwrap_or(own), function, names);
            found.push(Event::Registered(site, face, registration));
        }
    };
    add(all, None);
    let packages =
        events.iter().filter_map(|it| if let Event::Packaged(site, krate) = it { Some((*site, *krate)) } else { None });
    let mut seen = FxHashSet::default();
    for (site, krate) in packages.filter(|(site, krate)| seen.insert((site.unit, *krate))) {
        add(&items.descendants(items.root(krate)), Some(site));
    }
    found
}

fn marked_in(items: &Items, engine: &Engine, within: &[ItemId]) -> IndexMap<ItemId, IndexSet<String>> {
    let patterns: Vec<&str> = engine
        .rule
        .attributes
        .iter()
        .filter_map(|it| match &it.value {
            Pattern::Attribute(path) => Some(path.as_str()),
            _ => None,
        })
        .collect();
    let is_marked = |&&item: &&ItemId| patterns.iter().any(|pattern| carried(items, item, pattern).is_some());
    let mut open: Vec<ItemId> = within.iter().filter(is_marked).rev().copied().collect();
    let mut found = IndexMap::new();
    while let Some(item) = open.pop() {
        match items[item].kind {
            _ if !options(&items[item], &engine.rule.skip).is_empty() => {}
            ItemKind::Function => {
                let names = options(&items[item], &engine.rule.rename).into_iter().flatten().collect();
                found.insert(item, names);
            }
            ItemKind::Impl => open.extend(items.children(item).iter().rev()),
            ItemKind::Module => {
                let is_offered = |&&it: &&ItemId| match items[it].kind {
                    ItemKind::Function => !items.is_private(it),
                    kind => kind == ItemKind::Module,
                };
                open.extend(items.children(item).iter().rev().filter(is_offered));
            }
            _ => {}
        }
    }
    found
}

/// For each use of one of the options, such as `rhai_fn.name`, its string if it has one.
/// An option without a dot is a whole attribute: `#[rename("name")]`.
fn options(item: &Item, wanted: &[String]) -> Vec<Option<String>> {
    let mut found = Vec::new();
    for attr in item.attrs() {
        let name = attr.path.last_name().unwrap_or_default();
        if wanted.iter().any(|it| name == it.as_str()) {
            let argument = match &attr.args {
                AttrArgs::List(tokens) => Some(tokens.to_string().trim_matches('"').to_owned()),
                _ => attr.string().map(|text| text.to_string()),
            };
            found.push(argument);
        }
        let keys: Vec<&str> =
            wanted.iter().filter_map(|it| it.split_once('.')).filter(|it| name == it.0).map(|it| it.1).collect();
        if !keys.is_empty() {
            let used = attr.list().into_iter().filter(|option| keys.iter().any(|key| option.path.is(key)));
            found.extend(used.map(|option| option.string().map(|text| text.to_string())));
        }
    }
    found
}

/// The methods of impls whose trait only one of the engine's macros defines.
pub(super) fn generated(types: &Types, engine: &Engine, all: &[ItemId]) -> Vec<Event> {
    let (items, rule) = (&*types.items, &engine.rule);
    if rule.generators.is_empty() && rule.generated.is_empty() {
        return Vec::new();
    }
    let is_among = |patterns: &[String], name: &str| patterns.iter().any(|pattern| matches_wildcards(pattern, name));
    let is_generator = |kind: &HoleKind| matches!(kind, HoleKind::Macro(call) if call.path.last_name().is_some_and(|it| is_among(&rule.generators, it.as_str())));
    let mut methods: Vec<(TypeHead, ItemId)> = Vec::new();
    let mut helpers: Vec<(TypeHead, ItemId)> = Vec::new();
    for &item in all.iter().filter(|&&item| items[item].kind == ItemKind::Impl) {
        let Some(path) = items.impl_header(item).and_then(|header| header.of_trait.as_ref()) else { continue };
        let Err(unresolved) = items.resolve(items[item].scope(), path, Namespace::Type) else { continue };
        let name = path.last_name().unwrap_or_default().as_str();
        let uses_engine =
            items.workspace().with_dependencies(items[item].krate).iter().any(|it| engine.crates.contains(it));
        let has_generator = || items.holes(items.root(items[item].krate)).iter().any(|hole| is_generator(&hole.kind));
        let is_generated = unresolved.hole.as_ref().is_some_and(|hole| is_generator(&hole.kind));
        if uses_engine && (is_generated || is_among(&rule.generated, name) || has_generator()) {
            for &method in items.children(item).iter().filter(|&&it| items[it].kind == ItemKind::Function) {
                let is_helper = is_among(&rule.helpers, name) || is_among(&rule.helpers, items[method].name.as_str());
                if is_helper { &mut helpers } else { &mut methods }.push((items.impl_head(item), method));
            }
        }
    }
    let event = |&(head, method): &(TypeHead, ItemId)| {
        let site = Site { unit: Unit::Mark(method), span: items[method].name_loc().site };
        let (site, face, mut registration) = registered(types, site, method, IndexSet::new());
        registration.callables.extend(helpers.iter().filter(|it| it.0 == head).map(|it| function_type(types, it.1)));
        Event::Registered(site, face, registration)
    };
    methods.iter().map(event).collect()
}

/// Source that could not be read, where it may hold a registration.
pub(super) fn unread(items: &Items, engine: &Engine, users: &FxHashSet<CrateId>) -> Vec<Event> {
    let crates = items.workspace().crates().filter(|id| users.contains(id));
    let holes = crates.flat_map(|id| items.holes(items.root(id))).filter(|hole| match &hole.kind {
        HoleKind::Unreadable => true,
        HoleKind::Macro(call) => {
            let name = call.path.last_name().unwrap_or_default();
            name == "include"
                || !engine.rule.generators.iter().any(|it| name == it.as_str())
                    && may_register(items, engine, hole.loc.site)
        }
        HoleKind::Derive(_) => false,
    });
    let event = |hole: Rc<Hole>| {
        let face = Face::Unseen(format!("this may register a function: {}", hole.reason).into());
        Event::Registered(Site { unit: Unit::Mark(hole.within), span: hole.loc.site }, face, Registration::default())
    };
    holes.map(event).collect()
}

/// Whether the text at `span` has the name of one of the engine's attributes or registering functions.
pub(super) fn may_register(items: &Items, engine: &Engine, span: Span) -> bool {
    let Some(file) = items.sources().file(span.file) else { return false };
    let text = file.text().get(span.start as usize..span.end as usize).unwrap_or_default();
    let registers = |roles: &Vec<Role>| roles.iter().any(|role| matches!(role, Role::Register { .. }));
    let mut calls = engine.roles.iter().filter(|(_, roles)| registers(roles)).map(|(&function, _)| {
        let path = items.path(function);
        match items[function].function().is_some_and(|syntax| syntax.has_self) {
            true => format!(".{}(", items[function].name),
            false => format!("{}(", path.rmatch_indices("::").nth(1).map_or(&*path, |(at, _)| &path[at + 2..])),
        }
    });
    let mut attributes = engine.rule.attributes.iter().map(|it| it.to_string());
    let has_attribute = |pattern: String| {
        let name = pattern.trim_matches(['#', '[', ']']).rsplit("::").next().unwrap_or_default();
        text.split("#[")
            .skip(1)
            .any(|rest| rest.split(['(', ']']).next().and_then(|it| it.rsplit("::").next()) == Some(name))
    };
    calls.any(|call| text.contains(&call)) || attributes.any(has_attribute)
}
