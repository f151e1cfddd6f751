//! Collects a sandbox's interface functions, each once however many ways lead to it.

use super::survey::{Face, Site, Unit};
use super::{Code, Interface, Origin, Plan, Untrusted};
use crate::lower::{DefKind, Program};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use sysm_calculus::{DefId, Span};
use sysm_semantics::names::{CrateId, ItemId, ItemKind};

pub(super) struct Interfaces<'p> {
    program: &'p Program,
    /// What is no function of its own is told apart by the place that offers it.
    found: IndexMap<(Face, Option<Span>), Interface>,
}

/// The path of the function that a definition is, or is written in.
pub(super) fn name_of(program: &Program, def: DefId) -> String {
    let info = program.info(def);
    info.item.map_or_else(|| info.name.to_string(), |item| path_of(program, item))
}

pub(super) fn path_of(program: &Program, item: ItemId) -> String {
    match program.items()[item].kind {
        ItemKind::Function => program.types.function_name(item),
        _ => program.items().path(item),
    }
}

impl<'p> Interfaces<'p> {
    pub fn new(program: &'p Program) -> Interfaces<'p> {
        Interfaces { program, found: IndexMap::new() }
    }

    /// `offered` is a place in the workspace, in the item `by`, to show if the function itself is written elsewhere.
    pub fn add(&mut self, face: &Face, offered: Span, by: Option<ItemId>, origin: Origin) -> &mut Interface {
        let (program, items) = (self.program, self.program.items());
        let unit = if let Face::Code(unit) = face { Some(*unit) } else { None };
        let is_shown = unit.is_some_and(|unit| items.workspace().is_member(items[unit.item()].krate));
        self.found.entry((face.clone(), unit.is_none().then_some(offered))).or_insert_with(|| {
            let item = unit.map(Unit::item).or(by);
            let path = item.map_or_else(String::new, |item| path_of(program, item));
            let (function, span) = match unit {
                Some(Unit::Closure(closure)) => {
                    let info = program.info(program.closure(closure));
                    (info.name.to_string(), info.span)
                }
                Some(unit) => (path, items[unit.item()].loc.site),
                None => (path, offered),
            };
            Interface {
                names: Vec::new(),
                function,
                item,
                span: if is_shown && !span.is_nowhere() { span } else { offered },
                code: if let Face::Unseen(reason) = face {
                    Code::Unseen(reason.to_string())
                } else {
                    Code::Entries(Vec::new())
                },
                origin,
            }
        })
    }

    /// All that one call takes from a dependency is one row, since all of it is reported at that call.
    pub fn add_bundle(&mut self, krate: CrateId, site: Site, origin: Origin) -> &mut Interface {
        let name = self.program.items().workspace().krate(krate).name.to_string();
        let face = Face::Code(Unit::Mark(self.program.items().root(krate)));
        self.found.entry((face, Some(site.span))).or_insert_with(|| Interface {
            names: vec![name.clone()],
            function: name,
            item: Some(site.unit.item()),
            span: site.span,
            code: Code::Entries(Vec::new()),
            origin,
        })
    }

    pub fn add_listed(&mut self, plan: &Plan, untrusted: &mut Untrusted) {
        let (program, items) = (self.program, self.program.items());
        let Some(whitelist) = &plan.whitelist else { return };
        // A trait's declaration stands for its implementations, which are listed with it.
        let declaration = |&member: &ItemId| program.types.implemented(member).filter(|&it| it != member);
        let implemented: FxHashSet<ItemId> = whitelist.functions.keys().filter_map(declaration).collect();
        for (&function, &place) in &whitelist.functions {
            let has_body = items[function].function().is_some_and(|syntax| syntax.body.is_some());
            if untrusted.owns(function)
                || !has_body && (untrusted.methods.contains(&function) || implemented.contains(&function))
            {
                continue;
            }
            untrusted.add_caller_of(program, function);
            let entry = program.entry(program.root(function));
            self.add(&Face::Code(Unit::Item(function)), Span::NOWHERE, None, Origin::Listed(place)).add_entry(entry);
        }
        for (hole, place) in &whitelist.holes {
            let face = Face::Unseen(format!("this may define an interface function: {}", hole.reason).into());
            self.add(&face, hole.loc.site, Some(hole.within), Origin::Listed(*place));
        }
    }

    /// Adds a function or closure that untrusted code gets hold of at `span`. Says whether it is new.
    pub fn add_handed(&mut self, def: DefId, span: Span) -> bool {
        let info = self.program.info(def);
        let unit = match (info.kind, info.item) {
            _ if let Some(closure) = info.closure => Unit::Closure(closure),
            (DefKind::Future(function), _) => return self.add_handed(function, span),
            (DefKind::Function | DefKind::Library, Some(function)) => Unit::Item(function),
            _ => return false,
        };
        let entry = self.program.entry(def);
        self.add(&Face::Code(unit), span, None, Origin::HandedOver(span)).add_entry(entry)
    }

    /// Each entry, with the place of its interface function.
    pub fn entries(&self) -> Vec<(DefId, Span)> {
        let entries = |interface: &Interface| match &interface.code {
            Code::Entries(entries) => entries.iter().map(|&entry| (entry, interface.span)).collect(),
            Code::Unseen(_) => Vec::new(),
        };
        self.found.values().flat_map(entries).collect()
    }

    pub fn finish(self) -> Vec<Interface> {
        let items = self.program.items();
        let mut interfaces: Vec<Interface> = self.found.into_values().collect();
        for interface in &mut interfaces {
            if interface.names.is_empty() {
                let named = interface
                    .item
                    .and_then(|item| items.ancestors(item).find(|&it| !items[it].name.as_str().is_empty()));
                interface.names.extend(named.map(|item| items[item].name.to_string()));
            }
            if matches!(&interface.code, Code::Entries(entries) if entries.is_empty()) {
                interface.code = Code::Unseen("what is registered here is not known to be a function".to_owned());
            }
        }
        let file = |span: Span| items.sources().file(span.file).map(|file| file.path().to_owned());
        interfaces.sort_by_cached_key(|interface| (file(interface.span), interface.span.start));
        interfaces
    }
}
