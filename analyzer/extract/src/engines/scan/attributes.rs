//! Registrations that no call makes: by an attribute, or by an impl of a trait that a macro generates.
//!
//! ```ignore
//! #[tauri::command]
//! fn read_note(path: String) -> String { .. }
//! ```

use super::Event;
use crate::engines::{CallRole, CodeId, Engine, HostFn, Registration, Site};
use crate::query::ItemsExt;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::Span;
use sysm_policy::Pattern;
use sysm_semantics::names::{
    CrateId, Hole, HoleKind, Item, ItemId, ItemKind, Items, Namespace, TypeHead, matches_wildcards,
};
use sysm_semantics::types::{Ty, TyKind, Types};
use sysm_syntax::ast::AttrArgs;

/// What the guest calls a function.
type Names = IndexSet<String>;

/// Whether the item has the attribute that the path of an attribute pattern names, however it was imported.
pub fn has_attribute(items: &Items, item: ItemId, pattern: &str) -> bool {
    let (prefix, wanted) = pattern.rsplit_once("::").unwrap_or(("", pattern));
    let wanted_crate = prefix.split("::").next().unwrap_or_default();
    items[item].attrs().iter().any(|attr| {
        let resolved = || {
            items.resolver().resolve(items[item].scope(), &attr.path, Namespace::Macro).ok().map(|target| target.item)
        };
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

/// The function is registered `at` a site, or else at its own name. The engine also calls the `helpers`.
fn registered(types: &Types, at: Option<Site>, function: ItemId, mut names: Names, helpers: &[ItemId]) -> Event {
    let item = &types.items[function];
    if names.is_empty() {
        names.insert(item.name.to_string());
    }
    let site = at.unwrap_or(Site { code: CodeId::Mark(function), span: item.name_loc().site });
    let supplier = (!types.items.in_workspace(function)).then_some(item.krate);
    let callables = [&function].into_iter().chain(helpers).map(|&it| Ty::new(TyKind::FnDef(it, types.identity(it))));
    let registration = Registration { names, callables: callables.collect(), supplier, ..Registration::default() };
    Event::Registered(site, HostFn::Code(CodeId::Item(function)), registration)
}

/// The functions under the engine's attributes: the workspace's, and those of each package that reaches the engine.
pub(super) fn marked(types: &Types, engine: &Engine, all: &[ItemId], events: &[Event]) -> Vec<Event> {
    let items = &*types.items;
    let mut found = Vec::new();
    // Where a call registers a marked function, the guest knows it by the name given there.
    let is_called = |function| events.iter().any(|it| it.registers() == Some(CodeId::Item(function)));
    let mut add = |within: &[ItemId], packaged: Option<Site>| {
        for (function, names) in marked_in(items, engine, within).into_iter().filter(|it| !is_called(it.0)) {
            found.push(registered(types, packaged, function, names, &[]));
        }
    };
    add(all, None);
    let packages =
        events.iter().filter_map(|it| if let Event::Packaged(site, krate) = it { Some((*site, *krate)) } else { None });
    let mut seen = FxHashSet::default();
    for (site, krate) in packages.filter(|(site, krate)| seen.insert((site.code, *krate))) {
        add(&items.descendants(items.root(krate)), Some(site));
    }
    found
}

fn marked_in(items: &Items, engine: &Engine, within: &[ItemId]) -> IndexMap<ItemId, Names> {
    let is_on =
        |item, pattern: &Pattern| matches!(pattern, Pattern::Attribute(path) if has_attribute(items, item, path));
    let is_marked = |&&item: &&ItemId| engine.rule.attributes.iter().any(|pattern| is_on(item, pattern));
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
        let Err(unresolved) = items.resolver().resolve(items[item].scope(), path, Namespace::Type) else { continue };
        let name = path.last_name().unwrap_or_default().as_str();
        let uses_engine = engine.is_used_by(items.workspace(), items[item].krate);
        let has_generator = || items.holes(items.root(items[item].krate)).iter().any(|hole| is_generator(&hole.kind));
        let is_generated = unresolved.hole.as_ref().is_some_and(|hole| is_generator(&hole.kind));
        if uses_engine && (is_generated || is_among(&rule.generated, name) || has_generator()) {
            for method in items.methods(item) {
                let is_helper = is_among(&rule.helpers, name) || is_among(&rule.helpers, items[method].name.as_str());
                if is_helper { &mut helpers } else { &mut methods }.push((items.impls().self_head(item), method));
            }
        }
    }
    let event = |&(head, method): &(TypeHead, ItemId)| {
        let helpers = Vec::from_iter(helpers.iter().filter(|it| it.0 == head).map(|it| it.1));
        registered(types, None, method, IndexSet::new(), &helpers)
    };
    methods.iter().map(event).collect()
}

/// UntrustedItems that could not be read, where it may hold a registration.
pub(super) fn unread(items: &Items, engine: &Engine, users: &[CrateId]) -> Vec<Event> {
    let holes = users.iter().flat_map(|&id| items.holes(items.root(id))).filter(|hole| match &hole.kind {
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
        let host_fn = HostFn::Unseen(format!("this may register a function: {}", hole.reason).into());
        Event::Registered(
            Site { code: CodeId::Mark(hole.within), span: hole.loc.site },
            host_fn,
            Registration::default(),
        )
    };
    holes.map(event).collect()
}

/// Whether the text at `span` has the name of one of the engine's attributes or registering functions.
pub(super) fn may_register(items: &Items, engine: &Engine, span: Span) -> bool {
    let Some(file) = items.sources().file(span.file) else { return false };
    let text = file.text().get(span.start as usize..span.end as usize).unwrap_or_default();
    let mut calls = engine.functions(|it| matches!(it, CallRole::Register { .. })).map(|function| {
        match items[function].function().is_some_and(|syntax| syntax.has_self) {
            true => format!(".{}(", items[function].name),
            false => format!("{}(", items.short_path(function)),
        }
    });
    let mut attributes = engine.rule.attributes.iter().map(|it| it.to_string());
    let is_written = |pattern: String| {
        let name = pattern.trim_matches(['#', '[', ']']).rsplit("::").next().unwrap_or_default();
        text.split("#[")
            .skip(1)
            .any(|rest| rest.split(['(', ']']).next().and_then(|it| it.rsplit("::").next()) == Some(name))
    };
    calls.any(|call| text.contains(&call)) || attributes.any(is_written)
}
