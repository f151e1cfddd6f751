//! Resolves each `[sandbox.NAME]`: its untrusted source, its whitelist, and what is registered with its engine.

use super::code::Reach;
use super::{Matcher, Result, unplaced};
use crate::engines::{BUILT_IN, EngineUse, passed_as, scan};
use crate::query::{ItemsExt, only_items};
use crate::sandbox::{SandboxDecl, UntrustedItems, Whitelist};
use std::rc::Rc;
use sysm_policy::{Located, Pattern, SandboxRule, Subjects, nearest};
use sysm_semantics::names::{ItemId, ItemKind, Named, TypeHead, matches_wildcards};

impl Matcher<'_> {
    /// One for each engine that the workspace depends on and does something with. Failing that, for each that it
    /// reaches through a dependency.
    pub(super) fn found_sandboxes(&mut self) -> Result<Vec<SandboxDecl>> {
        let present = BUILT_IN.iter().filter(|(_, rule)| !self.crates_of(rule).is_empty());
        let present: Vec<&str> = present.map(|(name, _)| name.as_str()).collect();
        let mut found = Vec::new();
        for names in [self.direct_engines(), present] {
            for name in names {
                let rule = unplaced(SandboxRule { engine: Some(unplaced(name.to_owned())), ..SandboxRule::default() });
                let declared = self.sandbox(name, &rule)?;
                if declared.usage.as_ref().is_some_and(|usage| !usage.is_idle()) {
                    found.push(SandboxDecl { place: None, ..declared });
                }
            }
            if !found.is_empty() {
                break;
            }
        }
        self.unmatched.clear();
        Ok(found)
    }

    pub(super) fn sandbox(&mut self, name: &str, rule: &Located<SandboxRule>) -> Result<SandboxDecl> {
        let usage = rule.engine.as_ref().map(|engine| self.usage(engine, rule)).transpose()?;
        let source = self.source(&rule.untrusted)?;
        let mut builtins = Vec::new();
        let mut whitelist = rule.interfaces.as_ref().map(|_| Whitelist::default());
        for pattern in rule.interfaces.iter().flatten() {
            match &pattern.value {
                Pattern::Builtin { name, actions } => {
                    self.refuse_ambiguous(pattern, name)?;
                    builtins.push(Located { value: *actions, place: pattern.place });
                }
                _ => self.admit(pattern, usage.as_ref(), whitelist.get_or_insert_default())?,
            }
        }
        let offers_listed = usage.is_none() || !rule.untrusted.is_empty();
        let (name, place) = (name.to_owned(), Some(rule.place));
        Ok(SandboxDecl { name, place, builtins, usage, source, whitelist, offers_listed })
    }

    fn usage(&mut self, name: &Located<String>, rule: &SandboxRule) -> Result<EngineUse> {
        let within = rule.within.as_ref().map(|within| self.all_code(within, Reach::All)).transpose()?;
        let within = within.map(|code| code.bodies().chain(code.containers.iter().copied()).collect());
        let engine = self.engine(name)?;
        let findings = self.scans.get_or(engine.name.clone(), || Rc::new(scan(self.types, &self.catalogue, &engine)));
        let usage = EngineUse::new(self.items, &engine, &findings, within.as_ref());
        let is_absent = engine.crates.is_empty() && BUILT_IN.contains_key(&name.value);
        if usage.is_idle() && (is_absent || within.is_some()) {
            let message = match is_absent {
                true => format!("the workspace does not depend on `{}`; it may be behind a feature", name.value),
                false => {
                    format!("the code under `within` registers nothing with `{}`, and runs no guest on it", name.value)
                }
            };
            let others = self.direct_engines().into_iter().filter(|other| *other != name.value);
            self.report(name, message, others.map(str::to_owned).collect());
        }
        Ok(usage)
    }

    fn admit(
        &mut self,
        pattern: &Located<Pattern>,
        usage: Option<&EngineUse>,
        whitelist: &mut Whitelist,
    ) -> Result<()> {
        let bare = match &pattern.value {
            Pattern::GuestName(name) => Some((name, false)),
            Pattern::Item(item) if !item.path.contains("::") => Some((&item.path, true)),
            _ => None,
        };
        if let (Some((bare, has_wildcards)), Some(usage)) = (bare, usage) {
            let fits = |name: &&str| if has_wildcards { matches_wildcards(bare, name) } else { name == bare };
            let named: Vec<String> = usage.names().filter(fits).map(str::to_owned).collect();
            let is_crate = !self.crate_spelt_as_package(bare).is_empty();
            if named.is_empty() && !is_crate {
                let message = format!("nothing is registered under the name `{bare}`");
                self.report(pattern, message, nearest(bare, usage.names()));
            }
            if !named.is_empty() || !is_crate {
                whitelist.names.extend(named);
                return Ok(());
            }
        }
        let code = self.code(pattern, Reach::Offered)?;
        let whole = self.crate_spelt_as_package(pattern.to_string().trim_end_matches("::**"));
        whitelist.crates.extend(only_items(whole).map(|root| self.items[root].krate));
        whitelist.holes.extend(code.holes(self.items).map(|hole| (hole, pattern.place)));
        for function in code.functions {
            whitelist.functions.entry(function).or_insert(pattern.place);
        }
        whitelist.data.extend(code.data);
        Ok(())
    }

    fn source(&mut self, patterns: &[Located<Pattern>]) -> Result<UntrustedItems> {
        let (items, mut source) = (self.items, UntrustedItems::default());
        for pattern in patterns {
            let named = match &pattern.value {
                Pattern::Item(item) if item.subjects != Subjects::Listed(Vec::new()) => {
                    let calls = self.actions("", pattern.place, std::slice::from_ref(pattern))?.calls;
                    source.parameters.extend(calls.into_iter().flat_map(|call| {
                        let every = || (0..items.parameter_names(call.function).len()).collect();
                        let positions = if let Subjects::Listed(listed) = call.subjects { listed } else { every() };
                        positions.into_iter().map(move |position| (call.function, position))
                    }));
                    continue;
                }
                Pattern::Item(item) => items.patterns().find(&item.path),
                Pattern::GuestName(name) => self.crate_spelt_as_package(name),
                _ => Vec::new(),
            };
            if !named.is_empty() && named.iter().all(|it| matches!(it, Named::Field(..))) {
                let message = format!(
                    "`{}` is a field, which is no code; name the parameter that its value comes from, as in `host::set_hook(hook)`",
                    pattern.value
                );
                return Err(self.policy.error(pattern.place, message));
            }
            if named.is_empty() {
                source.bodies.extend(self.code(pattern, Reach::All)?.functions);
            }
            only_items(named).for_each(|item| self.distrust(item, &mut source));
        }
        // Functions come first.
        source.bodies.sort_by_cached_key(|&item| !items.is(item, ItemKind::Function));
        source.passed = passed_as(self.types, &self.catalogue, &source.parameters);
        Ok(source)
    }

    /// Only what is written inside an item counts: a re-export elsewhere does not make the host's code untrusted.
    fn distrust(&self, item: ItemId, source: &mut UntrustedItems) {
        let items = self.items;
        let with_impls = |adt| items.impls().on_type(adt).into_iter().filter(|&it| !items[it].is_derived).chain([adt]);
        let mut outermost = Vec::new();
        match items[item].kind {
            ItemKind::Trait => {
                source.methods.extend(items.methods(item));
                source.traits.insert(item);
                for implementation in items.nearby_impls(item) {
                    outermost.push(implementation);
                    if let TypeHead::Item(ty) = items.impls().self_head(implementation)
                        && !items.is(ty, ItemKind::Trait)
                        && items.in_workspace(ty)
                    {
                        outermost.extend(with_impls(ty));
                    }
                }
            }
            ItemKind::Function if self.types.trait_of(item).is_some() => {
                source.methods.insert(item);
                outermost = self.items.overrides(item);
            }
            kind if kind.is_adt() => outermost.extend(with_impls(item)),
            _ => outermost.push(item),
        }
        source.add(items, outermost.into_iter().flat_map(|outer| items.descendants(outer)));
    }
}
