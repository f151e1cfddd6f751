//! Collects a sandbox's interface functions, each once however many ways lead to it.

use super::{SandboxDecl, Untrusted};
use crate::engines::{CodeId, HostFn, Site};
use crate::lower::Program;
use crate::query::ItemsExt;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use sysm_calculus::frontend::DefKind;
use sysm_calculus::{DefId, Span};
use sysm_policy::sandbox::{Code, Interface, Origin};
use sysm_semantics::names::{CrateId, ItemId, ItemKind};

pub(super) struct Interfaces<'p> {
    program: &'p Program,
    /// What is no function of its own is told apart by the place that offers it.
    found: IndexMap<(HostFn, Option<Span>), Interface>,
}

/// The path of the function that a definition is, or is written in.
pub(super) fn name_of(program: &Program, def: DefId) -> String {
    let info = program.defs.info(def);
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
    pub fn add(&mut self, host_fn: &HostFn, offered: Span, by: Option<ItemId>, origin: Origin) -> &mut Interface {
        let (program, items) = (self.program, self.program.items());
        let code = if let HostFn::Code(code) = host_fn { Some(*code) } else { None };
        let is_shown = code.is_some_and(|code| items.in_workspace(code.item()));
        self.found.entry((host_fn.clone(), code.is_none().then_some(offered))).or_insert_with(|| {
            let item = code.map(CodeId::item).or(by);
            let path = item.map_or_else(String::new, |item| path_of(program, item));
            let (function, span) = match code {
                Some(CodeId::Closure(closure)) => {
                    let info = program.defs.info(program.defs.closure(closure));
                    (info.name.to_string(), info.span)
                }
                Some(code) => (path, items[code.item()].loc.site),
                None => (path, offered),
            };
            let span = if is_shown && !span.is_nowhere() { span } else { offered };
            let code = match host_fn {
                HostFn::Unseen(reason) => Code::Unseen(reason.to_string()),
                _ => Code::Entries(Vec::new()),
            };
            Interface { names: Vec::new(), function, item, span, code, origin }
        })
    }

    /// All that one call takes from a dependency is one row, since all of it is reported at that call.
    pub fn add_bundle(&mut self, krate: CrateId, site: Site, origin: Origin) -> &mut Interface {
        let name = self.program.items().workspace().krate(krate).name.to_string();
        let host_fn = HostFn::Code(CodeId::Mark(self.program.items().root(krate)));
        self.found.entry((host_fn, Some(site.span))).or_insert_with(|| Interface {
            names: vec![name.clone()],
            function: name,
            item: Some(site.code.item()),
            span: site.span,
            code: Code::Entries(Vec::new()),
            origin,
        })
    }

    pub fn add_listed(&mut self, declared: &SandboxDecl, untrusted: &mut Untrusted) {
        let (program, items) = (self.program, self.program.items());
        let Some(whitelist) = &declared.whitelist else { return };
        // A trait's declaration stands for its implementations, which are listed with it.
        let declaration = |&member: &ItemId| program.types.implemented(member).filter(|&it| it != member);
        let implemented: FxHashSet<ItemId> = whitelist.functions.keys().filter_map(declaration).collect();
        for (&function, &place) in &whitelist.functions {
            let is_implemented = untrusted.source.methods.contains(&function) || implemented.contains(&function);
            if untrusted.owns(function) || is_implemented && !items.has_body(function) {
                continue;
            }
            untrusted.add_caller_of(program, function);
            let entry = program.defs.root_entry(function);
            self.add(&HostFn::Code(CodeId::Item(function)), Span::NOWHERE, None, Origin::Listed(place))
                .add_entry(entry);
        }
        for (hole, place) in &whitelist.holes {
            let host_fn = HostFn::Unseen(format!("this may define an interface function: {}", hole.reason).into());
            self.add(&host_fn, hole.loc.site, Some(hole.within), Origin::Listed(*place));
        }
    }

    /// Adds a function or closure that untrusted code gets hold of at `span`. Says whether it is new.
    pub fn add_handed(&mut self, def: DefId, span: Span) -> bool {
        let info = self.program.defs.info(def);
        let code = match (info.kind, info.item) {
            _ if let Some(closure) = info.closure => CodeId::Closure(closure),
            (DefKind::Future(function), _) => return self.add_handed(function, span),
            (DefKind::Function | DefKind::Library, Some(function)) => CodeId::Item(function),
            _ => return false,
        };
        let entry = self.program.defs.entry(def);
        self.add(&HostFn::Code(code), span, None, Origin::HandedOver(span)).add_entry(entry)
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
                let enclosing = interface.item.into_iter().flat_map(|item| items.ancestors(item));
                interface.names.extend(enclosing.map(|it| items[it].name.to_string()).find(|name| !name.is_empty()));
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
