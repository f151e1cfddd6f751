//! Gives each function of an engine its role, from the built-in description and the policy's.

use super::Matcher;
use super::actions::Misfit;
use super::code::{Code, Reach};
use crate::sandbox::{Engine, Role, Surveyed};
use indexmap::IndexMap;
use std::path::Path;
use std::sync::LazyLock;
use sysm_calculus::Builtin;
use sysm_policy::suggestion;
use sysm_policy::{
    ActionSet, CallAction, EngineRule, GrantRule, Pattern, Placed, Policy, PolicyError, Release, Replacement, Subjects,
};
use sysm_semantics::names::{CrateId, ItemId, ItemKind, Named, matches_wildcards};

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../engines/", $name, ".toml")))),*] };
}

/// Each file is a policy that holds one `[engine.NAME]`.
pub(super) static BUILT_IN: LazyLock<IndexMap<String, Placed<EngineRule>>> = LazyLock::new(|| {
    let files = built_in!["deno_core", "extism", "libloading", "mlua", "rhai", "tauri", "wasmer", "wasmi", "wasmtime"];
    let parse = |(name, text): (&str, &str)| Policy::parse(Path::new(name), text.to_owned());
    files.into_iter().flat_map(|file| parse(file).expect("the built-in engines are well formed").engines).collect()
});

impl Matcher<'_> {
    /// The crates of the workspace or its dependencies that make up an engine.
    pub(super) fn crates_of(&self, rule: &EngineRule) -> Vec<CrateId> {
        let workspace = self.items.workspace();
        let is_named =
            |id: CrateId| rule.crates.iter().any(|it| matches_wildcards(it, workspace.krate(id).name.as_str()));
        workspace.crates().filter(|&id| is_named(id)).collect()
    }

    /// The built-in engines that the workspace's own manifests name.
    pub(super) fn direct_engines(&self) -> Vec<&'static str> {
        let workspace = self.items.workspace();
        let is_direct = |rule: &EngineRule| {
            let own = self.crates_of(rule);
            let hosts = workspace.crates().filter(|id| workspace.is_member(*id) && !own.contains(id));
            hosts.flat_map(|id| &workspace.krate(id).dependencies).any(|(_, below)| own.contains(below))
        };
        BUILT_IN.iter().filter(|(_, rule)| is_direct(rule)).map(|(name, _)| name.as_str()).collect()
    }

    pub(super) fn engine(&mut self, name: &Placed<String>) -> Result<&Surveyed, PolicyError> {
        if !self.engines.contains_key(&name.value) {
            let (built_in, own) = (BUILT_IN.get(&name.value), self.policy.engines.get(&name.value));
            if built_in.is_none() && own.is_none() {
                let known: Vec<&str> = BUILT_IN.keys().chain(self.policy.engines.keys()).map(String::as_str).collect();
                let message = format!("unknown engine `{}`; {}", name.value, suggestion(name, &known));
                return Err(self.policy.error(name.place, message));
            }
            let mut engine = Engine { name: name.value.clone(), ..Engine::default() };
            // The built-in description covers many releases, so part of it is bound to match nothing.
            let reported = self.unmatched.len();
            built_in.into_iter().for_each(|rule| self.describe(&mut engine, rule));
            self.unmatched.truncate(reported);
            own.into_iter().for_each(|rule| self.describe(&mut engine, rule));
            let others = BUILT_IN.iter().filter(|(other, _)| **other != name.value);
            engine.rivals = others.flat_map(|(_, rule)| self.crates_of(rule)).collect();
            self.engines.insert(name.value.clone(), Surveyed::new(engine));
        }
        Ok(&self.engines[&name.value])
    }

    fn describe(&mut self, engine: &mut Engine, rule: &EngineRule) {
        engine.rule.extend(rule);
        engine.crates.extend(self.crates_of(rule));
        let mut roles = Vec::new();
        for (patterns, is_hook) in [(&rule.register, false), (&rule.hooks, true)] {
            roles.extend(self.engine_calls(patterns).into_iter().filter_map(|call| match listed(&call) {
                [name, function] => {
                    Some((call.function, Role::Register { name: Some(*name), function: *function, is_hook }))
                }
                [function] => Some((call.function, Role::Register { name: None, function: *function, is_hook })),
                _ => None,
            }));
        }
        roles.extend(self.engine_calls(&rule.names).into_iter().filter_map(|call| match listed(&call) {
            [name, value] => Some((call.function, Role::Name { name: *name, value: *value })),
            _ => None,
        }));
        roles.extend(self.engine_calls(&rule.invoke).into_iter().map(|call| (call.function, Role::Invoke)));
        roles.extend(self.engine_calls(&rule.symbols).into_iter().map(|call| (call.function, Role::Symbol)));
        for (number, grant) in (engine.rule.grants.len() - rule.grants.len()..).zip(&rule.grants) {
            for CallAction { function, conditions, .. } in self.engine_calls(std::slice::from_ref(&grant.call)) {
                if self.is_in_force(grant, function) {
                    roles.push((function, Role::Grant { rule: number, conditions }));
                }
            }
            let enablers = self.engine_calls(&grant.with).into_iter();
            roles.extend(
                enablers.map(|call| (call.function, Role::Enable { rule: number, conditions: call.conditions })),
            );
        }
        for (function, role) in roles {
            // An engine that a policy describes is in whichever crates its functions are.
            if rule.crates.is_empty() && engine.rule.crates.is_empty() {
                engine.crates.insert(self.items[function].krate);
            }
            engine.roles.entry(function).or_default().push(role);
        }
        for (patterns, traits) in [(&rule.objects, &mut engine.objects), (&rule.packages, &mut engine.packages)] {
            traits.extend(patterns.iter().flat_map(|pattern| self.engine_items(pattern)));
            traits.retain(|&item| self.items[item].kind == ItemKind::Trait);
        }
    }

    fn is_in_force(&self, grant: &GrantRule, function: ItemId) -> bool {
        let krate = self.items.workspace().krate(self.items[function].krate);
        if grant.unless_feature.as_ref().is_some_and(|feature| krate.features.iter().any(|it| it.as_str() == feature)) {
            return false;
        }
        Release::parse(&krate.package.version).is_none_or(|release| {
            grant.since.as_ref().is_none_or(|since| *since <= release)
                && grant.before.as_ref().is_none_or(|before| release < *before)
        })
    }

    fn engine_items(&mut self, pattern: &Placed<Pattern>) -> Vec<ItemId> {
        let Pattern::Item(item) = &pattern.value else { return Vec::new() };
        let found = self.items.find(&item.path).into_iter();
        let found: Vec<ItemId> =
            found.filter_map(|it| if let Named::Item(item) = it { Some(item) } else { None }).collect();
        // Looking for the nearest names is slow, and those of a built-in pattern would be thrown away.
        if found.is_empty() && self.is_written(pattern) {
            self.report_nothing(pattern, &item.path);
        }
        found
    }

    fn is_written(&self, pattern: &Placed<Pattern>) -> bool {
        let mut lists = self.policy.engines.values().flat_map(|rule| {
            let grants = rule.grants.iter().flat_map(|grant| grant.with.iter().chain([&grant.call]));
            [&rule.register, &rule.names, &rule.hooks, &rule.objects, &rule.packages, &rule.symbols, &rule.invoke]
                .into_iter()
                .flatten()
                .chain(grants)
        });
        lists.any(|written| std::ptr::eq(written, pattern))
    }

    fn engine_calls(&mut self, patterns: &[Placed<Pattern>]) -> Vec<CallAction> {
        let mut calls = Vec::new();
        for pattern in patterns {
            let Pattern::Item(item) = &pattern.value else { continue };
            let mut code = Code::default();
            let mut found = self.engine_items(pattern);
            // `rhai::eval` is a function, and also a module of the engine's internals.
            if !self.is_written(pattern) {
                found.retain(|&item| self.items[item].kind == ItemKind::Function);
            }
            found.into_iter().for_each(|found| self.gather(found, Reach::Offered, &mut code));
            let tried: Vec<Result<CallAction, Misfit>> = code.functions.iter().map(|&it| self.call(item, it)).collect();
            if let (true, Some(Err((message, near)))) = (tried.iter().all(Result::is_err), tried.first()) {
                self.report(pattern, message.clone(), near.clone());
            }
            calls.extend(tried.into_iter().flatten());
        }
        calls
    }

    /// An engine's entry points perform `untrusted`, and its registering functions do nothing: what they are given
    /// runs later, as an interface function. This holds whether or not a sandbox names the engine.
    pub(super) fn engine_replacements(&mut self) -> Result<Vec<(ItemId, Replacement)>, PolicyError> {
        let own = self.policy.engines.keys().map(String::as_str);
        for name in self.direct_engines().into_iter().chain(own) {
            self.engine(&Placed { value: name.to_owned(), place: <_>::default() })?;
        }
        let mut replaced = Vec::new();
        for (&function, roles) in
            self.engines.values().filter(|it| it.engine.confines()).flat_map(|it| &it.engine.roles)
        {
            let mut actions = ActionSet::default();
            if roles.iter().any(|role| matches!(role, Role::Invoke)) {
                actions =
                    ActionSet { label: Builtin::Untrusted.to_string(), builtins: Builtin::Untrusted.into(), ..actions };
            } else if self.items.workspace().is_member(self.items[function].krate)
                || !roles.iter().any(|role| matches!(role, Role::Register { .. }))
            {
                continue;
            }
            let subjects = (0..self.parameters(function).len()).collect();
            replaced.push((function, Replacement { actions, subjects, assumed: None }));
        }
        Ok(replaced)
    }
}

fn listed(call: &CallAction) -> &[usize] {
    match &call.subjects {
        Subjects::Listed(positions) => positions,
        Subjects::Every => &[],
    }
}
