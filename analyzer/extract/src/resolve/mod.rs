//! Matches a policy's patterns against the workspace.

mod actions;
mod code;
mod engines;
mod sandboxes;
#[cfg(test)]
mod tests;

use crate::catalogue::Catalogue;
use crate::engines::{Engine, ScanResult};
use crate::sandbox::{SandboxDecl, is_ambiguous};
use code::Reach;
use indexmap::IndexMap;
use std::rc::Rc;
use sysm_calculus::frontend::SandboxId;
use sysm_calculus::{Builtin, Name};
use sysm_policy::{
    ActionSet, Exception, Identity, IdentityRule, Invariant, InvariantKind, InvariantRule, Located, Pattern, Policy,
    PolicyError, Replacement, Resolved, Unmatched, nearest,
};
use sysm_semantics::Memo;
use sysm_semantics::names::{CrateId, ItemId, Items};
use sysm_semantics::types::Types;

type Result<T, E = PolicyError> = std::result::Result<T, E>;

/// What a policy names in a workspace.
pub struct Resolution {
    pub resolved: Resolved,
    pub(crate) sandboxes: Vec<SandboxDecl>,
}

/// With no policy, each engine that the workspace uses is a sandbox, and there is one identity with every default.
pub fn resolve(types: &Types, policy: Option<&Policy>) -> Result<Resolution> {
    let empty = Policy::default();
    let mut matcher = Matcher::new(types, policy.unwrap_or(&empty));
    let sandboxes = if policy.is_some() { matcher.written_sandboxes()? } else { matcher.found_sandboxes()? };
    let mut resolved = matcher.written()?;
    // The default identity has every function read, which is wasted where no crate can name a load.
    let workspace = types.items.workspace();
    let may_load_code = |&krate: &CrateId| matcher.catalogue.may(workspace, krate, Builtin::CodeLoad.into());
    if policy.is_none() && workspace.selected().iter().any(may_load_code) {
        resolved.identities.push(matcher.identity("default", &unplaced(IdentityRule::default()))?);
    }
    resolved.replaced = matcher.replacements()?;
    resolved.unmatched = matcher.unmatched;
    resolved.unmatched.sort_by(|a, b| (a.place, &a.message).cmp(&(b.place, &b.message)));
    resolved.unmatched.dedup_by_key(|unmatched| unmatched.place);
    Ok(Resolution { resolved, sandboxes })
}

/// The functions that a pattern from the command line names, private ones too; or why it names none.
pub fn functions(types: &Types, pattern: &str) -> Result<Vec<ItemId>, String> {
    let value = pattern.parse().map_err(|cause| format!("cannot read the pattern `{pattern}`: {cause}"))?;
    let policy = Policy::default();
    let mut matcher = Matcher::new(types, &policy);
    let code = matcher.code(&unplaced(value), Reach::All).map_err(|error| error.message)?;
    match matcher.unmatched.pop() {
        Some(Unmatched { message, nearest, .. }) if nearest.is_empty() => Err(message),
        Some(Unmatched { message, nearest, .. }) => Err(format!("{message}; did you mean `{}`?", nearest.join("`, `"))),
        None => Ok(code.functions.into_iter().collect()),
    }
}

/// A value that no policy file holds.
fn unplaced<T>(value: T) -> Located<T> {
    Located { value, place: <_>::default() }
}

/// Matches one policy, and collects the patterns that match nothing.
struct Matcher<'a> {
    types: &'a Types,
    items: &'a Items,
    policy: &'a Policy,
    catalogue: Catalogue,
    engines: IndexMap<String, Rc<Engine>>,
    /// What the workspace does with each engine, once a sandbox has asked.
    scans: Memo<String, Rc<ScanResult>>,
    unmatched: Vec<Unmatched>,
}

impl<'a> Matcher<'a> {
    fn new(types: &'a Types, policy: &'a Policy) -> Matcher<'a> {
        let (catalogue, engines, scans, unmatched) = Default::default();
        Matcher { types, items: &types.items, policy, catalogue, engines, scans, unmatched }
    }

    fn written_sandboxes(&mut self) -> Result<Vec<SandboxDecl>> {
        let policy = self.policy;
        for (name, patterns) in &policy.actions {
            if is_ambiguous(self.items.workspace(), name) {
                let message = format!("`{name}` is both an action and a crate; rename the action");
                return Err(policy.error(patterns.place, message));
            }
        }
        policy.sandboxes.iter().map(|(name, rule)| self.sandbox(name, rule)).collect()
    }

    fn written(&mut self) -> Result<Resolved> {
        let (policy, mut resolved) = (self.policy, Resolved::default());
        for (name, rule) in &policy.invariants {
            resolved.invariants.push(self.invariant(name, rule)?);
        }
        for (name, rule) in &policy.identities {
            resolved.identities.push(self.identity(name, rule)?);
        }
        for allow in &policy.allow {
            let within = allow.within.as_ref().map(|within| self.all_code(within, Reach::All)).transpose()?;
            let within = within.map(|code| code.bodies().collect());
            let (rule, reason) = (allow.rule.value.clone(), allow.reason.clone());
            resolved.exceptions.push(Exception { rule, place: allow.place, within, reason });
        }
        // A name that nothing uses yet may still hold a typo.
        for pattern in policy.actions.values().flat_map(|patterns| patterns.iter()) {
            if matches!(&pattern.value, Pattern::Item(item) if item.path.contains("::")) {
                self.code(pattern, Reach::All)?;
            }
        }
        Ok(resolved)
    }

    fn invariant(&mut self, name: &str, rule: &Located<InvariantRule>) -> Result<Invariant> {
        let mut fault = None;
        let mut form = rule.form.map(|actions| {
            self.actions(&actions.label, actions.place, &actions.patterns).unwrap_or_else(|error| {
                fault.get_or_insert(error);
                ActionSet::default()
            })
        });
        fault.map_or(Ok(()), Err)?;
        if let (InvariantKind::Secret { source: written, .. }, InvariantKind::Secret { source, .. }) =
            (&rule.form, &mut form)
        {
            self.add_secret_types(&written.patterns, source);
        }
        let (mut sandboxes, mut trusted) = (Vec::new(), Vec::new());
        for pattern in rule.within.iter().flatten() {
            match self.sandbox_named(pattern)? {
                Some(position) => sandboxes.push(SandboxId(position)),
                None => trusted.push(pattern.clone()),
            }
        }
        if rule.within.is_none() {
            sandboxes.extend((0..self.policy.sandboxes.len()).map(SandboxId));
            if sandboxes.is_empty() {
                let message = format!("`{name}` applies to nothing: there is no sandbox, and it has no `within`");
                self.report(&Located { value: name, place: rule.place }, message, Vec::new());
            }
        }
        let code = self.all_code(&trusted, Reach::Offered)?;
        Ok(Invariant {
            name: name.to_owned(),
            place: rule.place,
            description: rule.description.clone(),
            level: rule.level.value,
            form,
            sandboxes,
            unseen: code.holes(self.items).map(|hole| (hole.reason.to_string(), hole.loc.site)).collect(),
            functions: code.with_bodies(self.items).collect(),
        })
    }

    /// The position of the sandbox that an entry of `within` names, if it names one.
    fn sandbox_named(&self, pattern: &Located<Pattern>) -> Result<Option<usize>> {
        let name = pattern.to_string();
        let position = self.policy.sandboxes.get_index_of(&name);
        let workspace = self.items.workspace();
        // A sandbox that has its engine's name, as those that `init` writes do, is what that name means.
        let is_named_freely = self.policy.sandboxes.get(&name).is_some_and(|it| it.engine.as_deref() != Some(&name));
        if is_named_freely && workspace.crates_named(Name::new(&name)).any(|id| workspace.is_member(id)) {
            let message = format!("`{name}` is both a sandbox and a crate; rename the sandbox, or write `{name}::**`");
            return Err(self.policy.error(pattern.place, message));
        }
        Ok(position)
    }

    fn identity(&mut self, name: &str, rule: &Located<IdentityRule>) -> Result<Identity> {
        let [load, check] = [&rule.load, &rule.check]
            .map(|actions| actions.as_ref().map(|it| self.actions(&it.label, it.place, &it.patterns)).transpose());
        let any_load = || ActionSet {
            label: Builtin::CodeLoad.to_string(),
            place: rule.place,
            builtins: Builtin::CodeLoad.into(),
            ..ActionSet::default()
        };
        let known = rule.known.as_ref().map(|pattern| self.one_function(pattern)).transpose()?.flatten();
        let within = rule.within.as_ref().map(|within| self.all_code(within, Reach::Offered)).transpose()?;
        Ok(Identity {
            name: name.to_owned(),
            place: rule.place,
            description: rule.description.clone(),
            load: load?.unwrap_or_else(any_load),
            check: check?,
            known,
            keeps: rule.keeps.iter().filter_map(|name| self.policy.invariants.get_index_of(&name.value)).collect(),
            functions: within.map(|code| code.with_bodies(self.items).collect()),
        })
    }

    fn one_function(&mut self, pattern: &Located<Pattern>) -> Result<Option<ItemId>> {
        let functions = self.code(pattern, Reach::All)?.functions;
        if functions.len() > 1 {
            let message = format!("`known` names one function, and `{}` matches {}", pattern.value, functions.len());
            return Err(self.policy.error(pattern.place, message));
        }
        Ok(functions.first().copied())
    }

    /// `[assume]` comes before what an engine says. Where its entries overlap, a function does what any of them says.
    fn replacements(&mut self) -> Result<IndexMap<ItemId, Replacement>> {
        let mut replaced: IndexMap<ItemId, Replacement> = IndexMap::new();
        for assume in &self.policy.assume {
            let place = assume.functions.place;
            let label = assume.actions.iter().map(|pattern| pattern.to_string()).collect::<Vec<_>>().join(", ");
            let actions = self.actions(&label, place, &assume.actions)?;
            for (function, subjects) in self.assumed(&assume.functions)? {
                let fresh = || Replacement { actions: actions.clone(), subjects, assumed: Some(place) };
                replaced.entry(function).and_modify(|known| known.actions.include(&actions)).or_insert_with(fresh);
            }
        }
        for (function, replacement) in self.engine_replacements()? {
            replaced.entry(function).or_insert(replacement);
        }
        Ok(replaced)
    }

    fn report(&mut self, pattern: &Located<impl ToString>, message: String, nearest: Vec<String>) {
        self.unmatched.push(Unmatched { pattern: pattern.value.to_string(), place: pattern.place, message, nearest });
    }

    /// Reports a pattern that names nothing. A bare name may be a slip for any name that the policy knows.
    fn report_nothing(&mut self, pattern: &Located<Pattern>, path: &str) {
        let workspace = self.items.workspace();
        let mut crates = workspace.crates_named(Name::new(path.split("::").next().unwrap_or(path)));
        if let Some(krate) = crates.find(|&it| workspace.krate(it).package.is_missing) {
            let message = format!("`{}` matches nothing: {}", pattern.value, self.items.absence(krate));
            return self.report(pattern, message, Vec::new());
        }
        let mut near = Vec::new();
        if !path.contains("::") {
            let builtins = Builtin::ALL.iter().map(|builtin| builtin.name());
            let own = self.policy.actions.keys().chain(self.policy.sandboxes.keys()).map(String::as_str);
            near = nearest(path, builtins.chain(own).filter(|name| *name != path));
        }
        near.extend(self.items.patterns().nearest(path));
        near.truncate(3);
        self.report(pattern, format!("`{}` matches nothing", pattern.value), near);
    }
}
