//! Matches an engine's description, the built-in one and the policy's, against the engine's functions.

use super::actions::PatternError;
use super::code::{Matched, Reach};
use super::{Matcher, Result, unplaced};
use crate::engines::{BUILT_IN, CallRole, Engine};
use crate::query::{ItemsExt, only_items};
use std::rc::Rc;
use sysm_calculus::Builtin;
use sysm_policy::{
    ActionSet, CallAction, EngineRule, GrantRule, Located, Pattern, Release, Replacement, Subjects, suggestion,
};
use sysm_semantics::names::{CrateId, ItemId, ItemKind, matches_wildcards};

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

    pub(super) fn engine(&mut self, name: &Located<String>) -> Result<Rc<Engine>> {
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
            built_in.into_iter().for_each(|rule| self.describe(&mut engine, rule, false));
            self.unmatched.truncate(reported);
            own.into_iter().for_each(|rule| self.describe(&mut engine, rule, true));
            let others = BUILT_IN.iter().filter(|(other, _)| **other != name.value);
            engine.other_engines = others.flat_map(|(_, rule)| self.crates_of(rule)).collect();
            self.engines.insert(name.value.clone(), Rc::new(engine));
        }
        Ok(self.engines[&name.value].clone())
    }

    /// `is_written` is false for a built-in description.
    fn describe(&mut self, engine: &mut Engine, rule: &EngineRule, is_written: bool) {
        engine.rule.extend(rule);
        engine.crates.extend(self.crates_of(rule));
        let mut meanings = Vec::new();
        for (patterns, is_hook) in [(&rule.register, false), (&rule.hooks, true)] {
            for call in self.engine_calls(patterns, is_written) {
                if let [ref name @ .., function] = *listed(&call)
                    && name.len() <= 1
                {
                    meanings
                        .push((call.function, CallRole::Register { name: name.first().copied(), function, is_hook }));
                }
            }
        }
        meanings.extend(self.engine_calls(&rule.names, is_written).into_iter().filter_map(|call| {
            match listed(&call) {
                [name, value] => Some((call.function, CallRole::Name { name: *name, value: *value })),
                _ => None,
            }
        }));
        meanings.extend(
            self.engine_calls(&rule.invoke, is_written).into_iter().map(|call| (call.function, CallRole::Invoke)),
        );
        meanings.extend(
            self.engine_calls(&rule.symbols, is_written).into_iter().map(|call| (call.function, CallRole::Symbol)),
        );
        for (number, grant) in (engine.rule.grants.len() - rule.grants.len()..).zip(&rule.grants) {
            for CallAction { function, conditions, .. } in
                self.engine_calls(std::slice::from_ref(&grant.call), is_written)
            {
                if self.is_in_force(grant, function) {
                    meanings.push((function, CallRole::Grant { rule: number, conditions, only_enables: false }));
                }
            }
            for CallAction { function, conditions, .. } in self.engine_calls(&grant.with, is_written) {
                meanings.push((function, CallRole::Grant { rule: number, conditions, only_enables: true }));
            }
        }
        for (function, meaning) in meanings {
            // An engine that a policy describes is in whichever crates its functions are.
            if rule.crates.is_empty() && engine.rule.crates.is_empty() {
                engine.crates.insert(self.items[function].krate);
            }
            engine.meanings.entry(function).or_default().push(meaning);
        }
        for (patterns, traits) in [(&rule.objects, &mut engine.objects), (&rule.packages, &mut engine.packages)] {
            traits.extend(patterns.iter().flat_map(|pattern| self.engine_items(pattern, is_written)));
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

    fn engine_items(&mut self, pattern: &Located<Pattern>, is_written: bool) -> Vec<ItemId> {
        let Pattern::Item(item) = &pattern.value else { return Vec::new() };
        let found: Vec<ItemId> = only_items(self.items.patterns().find(&item.path)).collect();
        // Looking for the nearest names is slow, and those of a built-in pattern would be thrown away.
        if found.is_empty() && is_written {
            self.report_nothing(pattern, &item.path);
        }
        found
    }

    fn engine_calls(&mut self, patterns: &[Located<Pattern>], is_written: bool) -> Vec<CallAction> {
        let mut calls = Vec::new();
        for pattern in patterns {
            let Pattern::Item(item) = &pattern.value else { continue };
            let mut code = Matched::default();
            let mut found = self.engine_items(pattern, is_written);
            // `rhai::eval` is a function, and also a module of the engine's internals.
            if !is_written {
                found.retain(|&item| self.items[item].kind == ItemKind::Function);
            }
            found.into_iter().for_each(|found| self.gather(found, Reach::Offered, &mut code));
            let tried: Vec<Result<CallAction, PatternError>> =
                code.functions.iter().map(|&it| self.call(item, it)).collect();
            if let (true, Some(Err((message, near)))) = (tried.iter().all(Result::is_err), tried.first()) {
                self.report(pattern, message.clone(), near.clone());
            }
            calls.extend(tried.into_iter().flatten());
        }
        calls
    }

    /// An engine's entry points perform `untrusted`, and its registering functions do nothing: what they are given
    /// runs later, as an interface function. This holds whether or not a sandbox names the engine.
    pub(super) fn engine_replacements(&mut self) -> Result<Vec<(ItemId, Replacement)>> {
        let own = self.policy.engines.keys().map(String::as_str);
        for name in self.direct_engines().into_iter().chain(own) {
            self.engine(&unplaced(name.to_owned()))?;
        }
        let mut replaced = Vec::new();
        for (&function, meanings) in self.engines.values().filter(|it| it.confines()).flat_map(|it| &it.meanings) {
            let mut actions = ActionSet::default();
            if meanings.contains(&CallRole::Invoke) {
                (actions.label, actions.builtins) = (Builtin::Untrusted.to_string(), Builtin::Untrusted.into());
            } else if self.items.in_workspace(function)
                || !meanings.iter().any(|meaning| matches!(meaning, CallRole::Register { .. }))
            {
                continue;
            }
            let subjects = (0..self.items.parameter_names(function).len()).collect();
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
