//! Turns what is registered with an engine into interface functions, and holds it against the whitelist.
//!
//! ```ignore
//! linker.func_wrap("env", "log", log)?;    // an interface function, which the whitelist must have
//! linker.func_wrap("env", "exec", exec)?;  // `confine/interface`, if it lacks this one
//! ```

use super::interfaces::{Interfaces, path_of};
use super::{SandboxDecl, is_ambiguous};
use crate::engines::{Authority, EngineUse, HostFn, Registration, Site};
use crate::lower::Program;
use crate::query::ItemsExt;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use sysm_calculus::{Builtin, Builtins, DefId, Span};
use sysm_policy::Pattern;
use sysm_policy::sandbox::{Condition, Grant, Invocation, Origin, Sandbox, SideConditionFailure};
use sysm_semantics::names::{CrateId, ItemId, ItemKind, Named, matches_wildcards};
use sysm_semantics::types::TyKind;

pub(super) fn add(
    program: &Program,
    declared: &SandboxDecl,
    usage: &EngineUse,
    sandbox: &mut Sandbox,
    interfaces: &mut Interfaces,
) {
    let mut check = WhitelistCheck { program, declared, sandbox };
    let mut supplied: FxHashMap<(Site, CrateId), usize> = FxHashMap::default();
    for ((site, _), registration) in &usage.registrations {
        registration.supplier.into_iter().for_each(|krate| *supplied.entry((*site, krate)).or_default() += 1);
    }
    for ((site, host_fn), registration) in &usage.registrations {
        let origin = if registration.is_handed { Origin::HandedOver(site.span) } else { Origin::Registered(site.span) };
        let bundle =
            registration.supplier.filter(|&krate| !registration.is_named_here && supplied[&(*site, krate)] > 1);
        let interface = match bundle {
            Some(krate) => interfaces.add_bundle(krate, *site, origin),
            None => interfaces.add(host_fn, site.span, Some(site.code.item()), origin),
        };
        for name in registration.names.iter().filter(|_| bundle.is_none()) {
            if !interface.names.contains(name) {
                interface.names.push(name.clone());
            }
        }
        for def in registration.callables.iter().flat_map(|&ty| program.defs.uses(ty)) {
            let entry = program.defs.entry(def);
            interface.add_entry(entry);
            for conversion in conversions(program, &usage.engine.rule.conversions, entry) {
                interface.add_entry(program.defs.root_entry(conversion));
            }
        }
        if !registration.is_handed && !matches!(host_fn, HostFn::Unseen(_)) {
            check.registration(*site, host_fn, registration);
        }
    }
    for (&(site, function), &authority) in &usage.grants {
        check.grant(site, function, authority);
    }
    let function = |site: &Site| path_of(program, site.code.item());
    let invocation = |site: &Site| Invocation { function: function(site), span: site.span };
    sandbox.invocations.extend(usage.invocations.iter().map(invocation));
    for site in &usage.delegated {
        let message = format!("code outside the workspace registers nothing through `{}`", function(site));
        sandbox.assumptions.push((message, site.span));
    }
    for &krate in &usage.unsearched {
        let name = program.items().workspace().krate(krate).name;
        let message = format!(
            "the functions that the dependency `{name}` marks for `{}` are checked separately",
            usage.engine.name
        );
        sandbox.assumptions.push((message, Span::NOWHERE));
    }
}

/// The workspace's functions that the engine runs to convert the arguments and the result of an entry.
fn conversions(program: &Program, traits: &[String], entry: DefId) -> Vec<ItemId> {
    let (items, info) = (program.items(), program.defs.info(entry));
    let mut own = IndexSet::new();
    for ty in info.params.iter().map(|param| param.ty).chain([info.output]).filter(|_| !traits.is_empty()) {
        ty.walk(&mut |part| {
            if let TyKind::Adt(adt, _) = part.kind() {
                own.extend(items.in_workspace(adt).then_some(adt));
            }
            !matches!(part.kind(), TyKind::Closure(..))
        });
    }
    let converts = |&it: &ItemId| {
        let name = items.impls().implemented_trait(it).map(|of| items[of].name);
        name.is_some_and(|name| traits.iter().any(|pattern| matches_wildcards(pattern, name.as_str())))
    };
    own.into_iter()
        .flat_map(|adt| items.impls().on_type(adt))
        .filter(converts)
        .flat_map(|it| items.methods(it))
        .collect()
}

struct WhitelistCheck<'a> {
    program: &'a Program,
    declared: &'a SandboxDecl,
    sandbox: &'a mut Sandbox,
}

impl WhitelistCheck<'_> {
    fn breach(&mut self, site: Site, subject: String, message: String, entries: &[String]) {
        let item = site.code.item();
        self.sandbox.failures.push(SideConditionFailure {
            condition: Condition::HandedOver,
            message,
            help: format!("if the guest is meant to have it, add \"{}\" to `interfaces`", entries.join("\", \"")),
            subject,
            function: path_of(self.program, item),
            item: Some(item),
            span: site.span,
            trace: Vec::new(),
        });
    }

    fn registration(&mut self, site: Site, host_fn: &HostFn, registration: &Registration) {
        let item = if let HostFn::Code(code) = host_fn { code.item() } else { site.code.item() };
        let path = self.program.items().path(item);
        let entry = match (registration.names.first(), registration.supplier) {
            (Some(name), _) => guest_name(name),
            (None, Some(krate)) => format!("{}::**", self.program.items().workspace().krate(krate).name),
            (None, None) => path.clone(),
        };
        self.sandbox.whitelist.insert(entry.clone());
        let Some(whitelist) = &self.declared.whitelist else { return };
        let is_listed = registration.names.iter().any(|name| whitelist.names.contains(name))
            || whitelist.functions.contains_key(&item)
            || registration.supplier.is_some_and(|krate| whitelist.crates.contains(&krate))
            || whitelist.data.contains(&Named::Item(item));
        if !is_listed {
            let subject = registration.names.first().cloned().unwrap_or(path);
            let message = format!("`{subject}` is registered, but the whitelist of `{}` lacks it", self.declared.name);
            self.breach(site, subject, message, &[entry]);
        }
    }

    fn grant(&mut self, site: Site, function: ItemId, Authority { actions, perhaps }: Authority) {
        let (program, item) = (self.program, site.code.item());
        let name = short_path(program, function);
        let spelt = |action: Builtin| match is_ambiguous(program.items().workspace(), action.name()) {
            true => format!("action {action}"),
            false => action.to_string(),
        };
        self.sandbox.whitelist.extend((actions | perhaps).iter().map(spelt));
        let listed = self.declared.builtins.iter().fold(Builtins::NONE, |all, it| all | it.value);
        let lacking = (actions | perhaps).without(listed);
        if self.declared.whitelist.is_some() && !lacking.is_empty() {
            let subject = lacking.iter().map(Builtin::name).collect::<Vec<_>>().join(", ");
            let verb = if actions.meets(lacking) { "grants" } else { "may grant" };
            let message = format!("`{name}` {verb} {subject}, which the whitelist of `{}` lacks", self.declared.name);
            self.breach(site, subject, message, &lacking.iter().map(spelt).collect::<Vec<_>>());
        }
        let function = path_of(program, item);
        self.sandbox.grants.push(Grant { name, actions, perhaps, function, item: Some(item), span: site.span });
    }
}

/// `krate::Type::method`, without the private modules that an engine keeps its types in.
fn short_path(program: &Program, function: ItemId) -> String {
    let items = program.items();
    let path = items.path(function);
    let kept = if items[function].parent.is_some_and(|it| items[it].kind == ItemKind::Module) { 1 } else { 2 };
    match path.split("::").collect::<Vec<_>>().as_slice() {
        [krate, rest @ ..] if rest.len() > kept => format!("{krate}::{}", rest[rest.len() - kept..].join("::")),
        _ => path,
    }
}

/// The whitelist entry that is read as exactly this name.
fn guest_name(name: &str) -> String {
    match name.parse() {
        Ok(Pattern::GuestName(read)) if read == name => read,
        Ok(Pattern::Item(_)) if name.chars().all(|it| it.is_alphanumeric() || it == '_') => name.to_owned(),
        _ => format!("guest {name}"),
    }
}
