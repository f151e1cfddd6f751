//! Resolves each `[sandbox.NAME]`: its untrusted source, its whitelist, and what is registered with its engine.

use super::Matcher;
use super::code::{Code, Reach};
use super::engines::BUILT_IN;
use crate::sandbox::{Declared, Hosted, Plan, Source, Whitelist, supplied};
use sysm_policy::nearest;
use sysm_policy::{Pattern, Placed, PolicyError, SandboxRule, Subjects, Unmatched};
use sysm_semantics::names::{ItemId, ItemKind, Named, TypeHead, matches_wildcards};

impl Matcher<'_> {
    /// One for each engine that the workspace depends on and does something with. Failing that, for each that it
    /// reaches through a dependency.
    pub(super) fn found_sandboxes(&mut self) -> Result<Vec<Declared>, PolicyError> {
        let present = BUILT_IN.iter().filter(|(_, rule)| !self.crates_of(rule).is_empty());
        let present: Vec<&str> = present.map(|(name, _)| name.as_str()).collect();
        let mut found = Vec::new();
        for names in [self.direct_engines(), present] {
            for name in names {
                let engine = Some(Placed { value: name.to_owned(), place: <_>::default() });
                let rule = Placed { value: SandboxRule { engine, ..SandboxRule::default() }, place: <_>::default() };
                let declared = self.sandbox(name, &rule)?;
                if declared.plan.hosted.as_ref().is_some_and(|hosted| !hosted.is_idle()) {
                    found.push(Declared { place: None, ..declared });
                }
            }
            if !found.is_empty() {
                break;
            }
        }
        self.unmatched.clear();
        Ok(found)
    }

    pub(super) fn sandbox(&mut self, name: &str, rule: &Placed<SandboxRule>) -> Result<Declared, PolicyError> {
        let hosted = rule.engine.as_ref().map(|engine| self.hosted(engine, rule)).transpose()?;
        let source = self.source(&rule.untrusted)?;
        let mut builtins = Vec::new();
        let mut whitelist = rule.interfaces.as_ref().map(|_| Whitelist::default());
        for pattern in rule.interfaces.iter().flatten() {
            match &pattern.value {
                Pattern::Builtin { name, actions } => {
                    self.refuse_ambiguous(pattern, name)?;
                    builtins.push(Placed { value: *actions, place: pattern.place });
                }
                _ => self.admit(pattern, hosted.as_ref(), whitelist.get_or_insert_default())?,
            }
        }
        let offers_listed = hosted.is_none() || !rule.untrusted.is_empty();
        let plan = Plan { hosted, source, whitelist, offers_listed };
        Ok(Declared { name: name.to_owned(), place: Some(rule.place), builtins, plan })
    }

    fn hosted(&mut self, name: &Placed<String>, rule: &SandboxRule) -> Result<Hosted, PolicyError> {
        let within = rule.within.as_ref().map(|within| self.all_code(within, Reach::All)).transpose()?;
        let within = within.map(|code| code.bodies().chain(code.containers.iter().copied()).collect());
        let types = self.types;
        let hosted = self.engine(name)?.hosted(types, within.as_ref());
        let is_absent = self.engines[&name.value].engine.crates.is_empty() && BUILT_IN.contains_key(&name.value);
        if hosted.is_idle() && (is_absent || within.is_some()) {
            let message = match is_absent {
                true => format!("the workspace does not depend on `{}`; it may be behind a feature", name.value),
                false => {
                    format!("the code under `within` registers nothing with `{}`, and runs no guest on it", name.value)
                }
            };
            let nearest =
                self.direct_engines().into_iter().filter(|other| *other != name.value).map(str::to_owned).collect();
            self.unmatched.push(Unmatched { pattern: name.value.clone(), place: name.place, message, nearest });
        }
        Ok(hosted)
    }

    fn admit(
        &mut self,
        pattern: &Placed<Pattern>,
        hosted: Option<&Hosted>,
        whitelist: &mut Whitelist,
    ) -> Result<(), PolicyError> {
        let bare = match &pattern.value {
            Pattern::GuestName(name) => Some((name, false)),
            Pattern::Item(item) if !item.path.contains("::") => Some((&item.path, true)),
            _ => None,
        };
        if let (Some((bare, has_wildcards)), Some(hosted)) = (bare, hosted) {
            let fits = |name: &&str| if has_wildcards { matches_wildcards(bare, name) } else { name == bare };
            let named: Vec<String> = hosted.names().filter(fits).map(str::to_owned).collect();
            let is_crate = !self.crate_spelt_as_package(bare).is_empty();
            if named.is_empty() && !is_crate {
                let message = format!("nothing is registered under the name `{bare}`");
                self.report(pattern, message, nearest(bare, hosted.names()));
            }
            if !named.is_empty() || !is_crate {
                whitelist.names.extend(named);
                return Ok(());
            }
        }
        let code = self.code(pattern, Reach::Offered)?;
        let whole = self.crate_spelt_as_package(pattern.to_string().trim_end_matches("::**")).into_iter();
        whitelist.crates.extend(whole.map(|(Named::Item(root) | Named::Field(root, _))| self.items[root].krate));
        let holes = code.holes(self.items).map(|hole| (hole, pattern.place));
        whitelist.holes.extend(holes);
        for function in code.functions {
            whitelist.functions.entry(function).or_insert(pattern.place);
        }
        whitelist.data.extend(code.data);
        Ok(())
    }

    fn source(&mut self, patterns: &[Placed<Pattern>]) -> Result<Source, PolicyError> {
        let (items, mut source, mut all) = (self.items, Source::default(), Code::default());
        for pattern in patterns {
            let named = match &pattern.value {
                Pattern::Item(item) if item.subjects != Subjects::Listed(Vec::new()) => {
                    let calls = self.actions("", pattern.place, std::slice::from_ref(pattern))?.calls;
                    source.parameters.extend(calls.into_iter().flat_map(|call| {
                        let every = || (0..self.parameters(call.function).len()).collect();
                        let positions = if let Subjects::Listed(listed) = call.subjects { listed } else { every() };
                        positions.into_iter().map(move |position| (call.function, position))
                    }));
                    continue;
                }
                Pattern::Item(item) => items.find(&item.path),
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
            let named: Vec<ItemId> =
                named.iter().filter_map(|it| if let Named::Item(item) = it { Some(*item) } else { None }).collect();
            if named.is_empty() {
                all.functions.extend(self.code(pattern, Reach::All)?.functions);
            }
            named.into_iter().for_each(|item| self.distrust(item, &mut source, &mut all));
        }
        source.bodies = all.bodies().collect();
        source.containers = all.containers;
        source.passed = supplied(self.types, &source.parameters);
        Ok(source)
    }

    fn distrust(&self, item: ItemId, source: &mut Source, code: &mut Code) {
        let items = self.items;
        let is_trait = |item: ItemId| items[item].kind == ItemKind::Trait;
        // Only what is written inside: a re-export or an impl elsewhere does not make the host's code untrusted.
        let mut take = |outer: ItemId| {
            for inner in items.descendants(outer) {
                match items[inner].kind {
                    ItemKind::Function => code.functions.extend([inner]),
                    ItemKind::Static | ItemKind::Const => code.data.extend([Named::Item(inner)]),
                    _ => code.containers.extend([inner]),
                }
            }
        };
        match items[item].kind {
            ItemKind::Trait => {
                source.methods.extend(items.children(item).iter().filter(|&&it| items[it].kind == ItemKind::Function));
                source.traits.insert(item);
                for implementation in self.impls_of(item) {
                    take(implementation);
                    if let TypeHead::Item(ty) = items.impl_head(implementation)
                        && !is_trait(ty)
                        && items.workspace().is_member(items[ty].krate)
                    {
                        items
                            .impls_on(ty)
                            .into_iter()
                            .filter(|&it| !items[it].is_derived)
                            .chain([ty])
                            .for_each(&mut take);
                    }
                }
            }
            ItemKind::Function if items[item].parent.is_some_and(is_trait) => {
                source.methods.insert(item);
                self.implementations(item).into_iter().for_each(take);
            }
            ItemKind::Struct | ItemKind::Enum | ItemKind::Union => {
                items.impls_on(item).into_iter().filter(|&it| !items[it].is_derived).chain([item]).for_each(take);
            }
            _ => take(item),
        }
    }
}
