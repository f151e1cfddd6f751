//! The ways in which one policy demands less than another. A change that cannot be shown harmless counts.

mod covers;
#[cfg(test)]
mod tests;

pub use covers::holds_function;

use super::renames::Renames;
use covers::{among_builtins, covers};
use sysm_calculus::{Builtin, Builtins};
use sysm_policy::{
    ActionPatterns, EngineRule, IdentityRule, InvariantKind, InvariantRule, Located, Pattern, Patterns, Policy,
    PolicySpan, SandboxRule, StateTable,
};
use sysm_reports::Level;

/// What was loosened, and where that shows in the new policy.
pub struct Weakening {
    pub message: String,
    pub place: PolicySpan,
    pub level: Level,
}

pub fn weakenings(old: &Policy, new: &Policy, renames: &Renames) -> Vec<Weakening> {
    let diff = Diff { old, new, renames };
    let mut found = tables("sandbox", &old.sandboxes, &new.sandboxes, |old, new| diff.sandbox(old, new));
    found.extend(tables("invariant", &old.invariants, &new.invariants, |old, new| diff.invariant(old, new)));
    found.extend(tables("identity", &old.identities, &new.identities, |old, new| diff.identity(old, new)));
    // A new table can add to a built-in engine, and so hide functions from the check.
    let mut engines = old.engines.clone();
    for name in new.engines.keys().filter(|name| old.sandboxes.values().any(|it| it.engine.as_deref() == Some(name))) {
        engines.entry(name.clone()).or_insert(Located { value: EngineRule::default(), place: PolicySpan::default() });
    }
    found.extend(tables("engine", &engines, &new.engines, |old, new| diff.engine(old, new)));
    found.extend(diff.assumptions());
    found.extend(diff.exceptions());
    found
}

/// An entry whose name is gone is kept if any other demands as much.
fn tables<'a, T: 'a>(
    kind: &str,
    old: impl IntoIterator<Item = (&'a String, &'a Located<T>)>,
    new: impl IntoIterator<Item = (&'a String, &'a Located<T>)> + Copy,
    compare: impl Fn(&T, &Located<T>) -> Vec<Weakening>,
) -> Vec<Weakening> {
    let mut found = Vec::new();
    for (name, old) in old {
        let ways = match new.into_iter().find(|(new_name, _)| *new_name == name) {
            Some((_, new)) => compare(old, new),
            None if new.into_iter().any(|(_, new)| compare(old, new).is_empty()) => continue,
            None => vec![at(PolicySpan::default(), "was removed")],
        };
        found.extend(
            ways.into_iter().map(|way| Weakening { message: format!("{kind} `{name}` {}", way.message), ..way }),
        );
    }
    found
}

fn at(place: PolicySpan, message: impl Into<String>) -> Weakening {
    Weakening { message: message.into(), place, level: Level::Error }
}

struct Diff<'a> {
    old: &'a Policy,
    new: &'a Policy,
    renames: &'a Renames,
}

impl Diff<'_> {
    fn sandbox(&self, old: &SandboxRule, new: &Located<SandboxRule>) -> Vec<Weakening> {
        let mut found = self.lost("untrusted", &old.untrusted, &new.untrusted, new.place);
        if let Some(engine) = old.engine.as_ref().filter(|_| old.engine != new.engine) {
            found.push(at(new.place, format!("no longer covers the engine `{}`", engine.value)));
        }
        let accepts_all = |sandbox: &SandboxRule| sandbox.engine.is_some() && sandbox.interfaces.is_none();
        if accepts_all(new) && !accepts_all(old) {
            found.push(at(new.place, "no longer has a whitelist"));
        } else if !accepts_all(old) {
            found.extend(self.gained("interfaces", listed(&old.interfaces), listed(&new.interfaces)));
        }
        if new.engine.is_none() && new.untrusted.is_empty() {
            // Nothing holds an adversary outside the program to the list, so a function that leaves it may only have
            // left the check.
            let unlisted = self.lost("interfaces", listed(&old.interfaces), listed(&new.interfaces), new.place);
            found.extend(unlisted.into_iter().map(|way| Weakening { level: Level::Warning, ..way }));
        }
        found.extend(self.narrowed(&old.within, &new.within, new.place));
        found
    }

    fn invariant(&self, old: &InvariantRule, new: &Located<InvariantRule>) -> Vec<Weakening> {
        let mut found = self.form(&old.form, &new.form, new.place);
        if new.level.value < old.level.value {
            found.push(at(new.level.place, "is now only a warning"));
        }
        let names = |patterns: &Patterns, name: &str| patterns.iter().any(|pattern| pattern.to_string() == name);
        match (&old.within, &new.within) {
            (None, Some(within)) => {
                let sandboxes = self.new.sandboxes.keys().filter(|name| self.old.sandboxes.contains_key(*name));
                let dropped = sandboxes.filter(|name| !names(within, name));
                found.extend(
                    dropped.map(|name| at(first_place(within, new.place), format!("no longer applies to `{name}`"))),
                );
            }
            (Some(within), _) => {
                let is_default = |pattern: &Pattern| self.old.sandboxes.contains_key(&pattern.to_string());
                let mut within = within.clone();
                within.retain(|pattern| new.within.is_some() || !is_default(pattern));
                found.extend(self.lost("within", &within, listed(&new.within), new.place));
            }
            (None, None) => {}
        }
        found
    }

    fn form(
        &self,
        old: &InvariantKind<ActionPatterns>,
        new: &InvariantKind<ActionPatterns>,
        place: PolicySpan,
    ) -> Vec<Weakening> {
        let lost =
            |key, old: &ActionPatterns, new: &ActionPatterns| self.lost(key, &old.patterns, &new.patterns, new.place);
        let gained = |key, old: &ActionPatterns, new: &ActionPatterns| self.gained(key, &old.patterns, &new.patterns);
        let parts = match (old, new) {
            (
                InvariantKind::Never { action: old }
                | InvariantKind::NeverBetween { action: old, .. }
                | InvariantKind::Needs { action: old, .. },
                InvariantKind::Never { action: new },
            ) => vec![lost("never", old, new)],
            (
                InvariantKind::NeverBetween { action, open, close },
                InvariantKind::NeverBetween { action: a, open: o, close: c },
            ) => {
                vec![lost("never", action, a), lost("between", open, o), gained("between", close, c)]
            }
            (
                InvariantKind::Needs { action, guard, same, until },
                InvariantKind::Needs { action: a, guard: g, same: s, until: u },
            ) => {
                vec![
                    lost("every", action, a),
                    gained("needs", guard, g),
                    Vec::from_iter((*same && !s).then(|| at(place, "no longer has `same = true`"))),
                    self.lost("until", given(until), given(u), place),
                ]
            }
            (
                InvariantKind::Secret { source, sink, except_through },
                InvariantKind::Secret { source: s, sink: k, except_through: e },
            ) => {
                let declassifiers = self.gained("except-through", given(except_through), given(e));
                vec![lost("secret", source, s), lost("never-reaches", sink, k), declassifiers]
            }
            (InvariantKind::States(old), InvariantKind::States(new)) => vec![self.states(old, new, place)],
            _ => vec![vec![at(place, "has another form, which may demand less")]],
        };
        parts.into_iter().flatten().collect()
    }

    fn states(
        &self,
        old: &StateTable<ActionPatterns>,
        new: &StateTable<ActionPatterns>,
        place: PolicySpan,
    ) -> Vec<Weakening> {
        let same = |old: &ActionPatterns, new: &ActionPatterns| {
            self.lost("", &old.patterns, &new.patterns, place).is_empty()
                && self.gained("", &old.patterns, &new.patterns).is_empty()
        };
        let mut found = Vec::new();
        if old.states[old.start] != new.states[new.start] {
            found.push(at(place, format!("now starts in `{}`", new.states[new.start])));
        }
        let dropped = old.actions.iter().filter(|old| !new.actions.iter().any(|new| same(old, new)));
        found.extend(dropped.map(|action| at(place, format!("no longer constrains `{}` as it did", action.label))));
        for step in &new.transitions {
            let (from, action, to) = (&new.states[step.from], &new.actions[step.action], &new.states[step.to]);
            let mut before = old.transitions.iter().filter(|it| same(&old.actions[it.action], action)).peekable();
            // An action that the table did not name was free, and left the state as it was.
            let was_allowed = match before.peek() {
                None => from == to,
                Some(_) => before.any(|it| old.states[it.from] == *from && old.states[it.to] == *to),
            };
            if !was_allowed {
                found.push(at(action.place, format!("now lets `{}` lead from `{from}` to `{to}`", action.label)));
            }
        }
        found
    }

    fn identity(&self, old: &IdentityRule, new: &Located<IdentityRule>) -> Vec<Weakening> {
        let code_load = Pattern::Builtin { name: Builtin::CodeLoad.name().into(), actions: Builtin::CodeLoad.into() };
        let default = [Located { value: code_load, place: new.place }];
        let loads = |rule: &IdentityRule| rule.load.as_ref().map_or(default.to_vec(), |load| load.patterns.clone());
        let mut found = self.lost("load", &loads(old), &loads(new), new.place);
        found.extend(self.gained("check", given(&old.check), given(&new.check)));
        if old.check.is_some() && new.check.is_none() {
            found.push(at(new.place, "now accepts any signature or digest check"));
        }
        found.extend(self.gained("known", old.known.as_slice(), new.known.as_slice()));
        let assumed = new.keeps.iter().filter(|name| !old.keeps.contains(name));
        found
            .extend(assumed.map(|name| at(name.place, format!("now assumes that loaded code keeps `{}`", name.value))));
        found.extend(self.narrowed(&old.within, &new.within, new.place));
        found
    }

    fn engine(&self, old: &EngineRule, new: &Located<EngineRule>) -> Vec<Weakening> {
        let patterns = [
            ("register", &old.register, &new.register),
            ("hooks", &old.hooks, &new.hooks),
            ("attributes", &old.attributes, &new.attributes),
            ("objects", &old.objects, &new.objects),
            ("packages", &old.packages, &new.packages),
            ("invoke", &old.invoke, &new.invoke),
            ("symbols", &old.symbols, &new.symbols),
        ];
        let place = new.place;
        let mut found =
            Vec::from_iter(patterns.into_iter().flat_map(|(key, old, new)| self.lost(key, old, new, place)));
        for (change, key, these, others) in [
            ("now has", "crates", &new.crates, &old.crates),
            ("now has", "helpers", &new.helpers, &old.helpers),
            ("now has", "skip", &new.skip, &old.skip),
            ("no longer has", "generators", &old.generators, &new.generators),
            ("no longer has", "generated", &old.generated, &new.generated),
        ] {
            let words = these.iter().filter(|word| !others.contains(word));
            found.extend(words.map(|word| at(place, format!("{change} `{word}` in `{key}`"))));
        }
        for grant in &old.grants {
            let kept = new.grants.iter().filter(|new| {
                self.keeps(&new.call, &grant.call)
                    && (&new.with, &new.since, &new.before) == (&grant.with, &grant.since, &grant.before)
                    && new.unless_feature == grant.unless_feature
            });
            if !grant.actions.without(kept.fold(Builtins::NONE, |all, new| all | new.actions)).is_empty() {
                found.push(at(new.place, format!("no longer counts all that `{}` grants", grant.call.value)));
            }
        }
        found
    }

    fn assumptions(&self) -> Vec<Weakening> {
        let fresh = self.new.assume.iter().filter(|new| {
            let mut earlier = self.old.assume.iter().filter(|old| self.had(&old.functions, &new.functions));
            !earlier.any(|old| self.lost("", &old.actions, &new.actions, PolicySpan::default()).is_empty())
        });
        fresh.map(|it| at(it.functions.place, format!("there is a new assumption about `{}`", *it.functions))).collect()
    }

    fn exceptions(&self) -> Vec<Weakening> {
        let mut found = Vec::new();
        for new in &self.new.allow {
            let earlier: Vec<_> = self.old.allow.iter().filter(|old| old.rule == new.rule).collect();
            if earlier.iter().any(|old| old.within.is_none()) {
                continue;
            }
            let message = format!("there is a new exception to `{}`", new.rule.value);
            let Some(within) = &new.within else {
                found.push(at(new.place, message));
                continue;
            };
            let before: Patterns = earlier.iter().flat_map(|old| listed(&old.within)).cloned().collect();
            let wider = within.iter().filter(|new| !before.iter().any(|old| self.had(old, new)));
            found.extend(wider.map(|pattern| at(pattern.place, format!("{message} within `{}`", pattern.value))));
        }
        found
    }

    /// For a `within` whose absence means everything.
    fn narrowed(&self, old: &Option<Patterns>, new: &Option<Patterns>, place: PolicySpan) -> Vec<Weakening> {
        match (old, new) {
            (_, None) => Vec::new(),
            (None, Some(new)) => vec![at(first_place(new, place), "now applies only `within` some code")],
            (Some(old), Some(new)) => self.lost("within", old, new, place),
        }
    }

    fn lost(&self, key: &str, old: &[Located<Pattern>], new: &[Located<Pattern>], place: PolicySpan) -> Vec<Weakening> {
        let lost = old.iter().filter(|old| !among_builtins(old, new) && !new.iter().any(|new| self.keeps(new, old)));
        lost.map(|old| at(first_place(new, place), format!("no longer has `{}` in `{key}`", old.value))).collect()
    }

    fn gained(&self, key: &str, old: &[Located<Pattern>], new: &[Located<Pattern>]) -> Vec<Weakening> {
        let gained = new.iter().filter(|new| !among_builtins(new, old) && !old.iter().any(|old| self.had(old, new)));
        gained.map(|new| at(new.place, format!("now has `{}` in `{key}`", new.value))).collect()
    }

    fn keeps(&self, new: &Pattern, old: &Pattern) -> bool {
        covers(new, old, &|new, old| self.renames.joins(old, new))
    }

    fn had(&self, old: &Pattern, new: &Pattern) -> bool {
        covers(old, new, &|old, new| self.renames.joins(old, new))
    }
}

fn listed(patterns: &Option<Patterns>) -> &[Located<Pattern>] {
    patterns.as_deref().unwrap_or_default()
}

fn given(actions: &Option<ActionPatterns>) -> &[Located<Pattern>] {
    actions.as_ref().map_or(&[], |actions| &actions.patterns)
}

fn first_place(patterns: &[Located<Pattern>], otherwise: PolicySpan) -> PolicySpan {
    patterns.first().map_or(otherwise, |pattern| pattern.place)
}
