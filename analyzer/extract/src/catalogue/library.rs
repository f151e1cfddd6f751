//! The rules of one library, ready for lookup.

use super::files::{CatalogueFiles, JUDGED, Section};
use super::key::{FunctionKey, TypeKey};
use super::pattern::{FunctionPattern, TypePattern, alternatives};
use super::{Entry, TypeEntry, effects};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::rc::Rc;
use sysm_calculus::{Builtin, Builtins, Name};

/// The set that every library uses, unless its source is read.
pub(super) const COMMON: &str = "common";

struct Rule {
    pattern: FunctionPattern,
    /// `None` if the function is read.
    entry: Option<Rc<Entry>>,
}

impl Rule {
    fn is_harmless_wildcard(&self) -> bool {
        self.pattern.plain_name().is_none() && self.entry.as_deref().is_some_and(is_harmless)
    }
}

fn is_harmless(entry: &Entry) -> bool {
    entry.acts.is_empty() && entry.model.is_none() && entry.unseen.without(Builtin::Panic.into()).is_empty()
}

#[derive(Default)]
pub(super) struct Library {
    /// Of two that are as precise, the earlier applies.
    rules: Vec<Rule>,
    /// The rules for each plain name, and under `None` those whose name has a wildcard.
    by_name: FxHashMap<Option<Name>, Vec<usize>>,
    types: Vec<(TypePattern, Rc<TypeEntry>)>,
    otherwise: Option<Rc<Entry>>,
    /// `None` if the library's wildcards are taken on trust.
    judged: Option<FxHashSet<(&'static str, &'static str)>>,
}

impl Section {
    pub(super) fn is_read(&self) -> bool {
        self.otherwise == "read"
    }

    /// Whether the library has functions to load code, and is no raw binding, such as nearly every crate is built on.
    pub fn is_loader(&self) -> bool {
        let performs = |description: &str, action: Builtin| {
            let entry = effects::function(description).ok().flatten();
            entry.is_some_and(|entry| entry.acts.iter().any(|act| act.action == action.into()))
        };
        !performs(&self.otherwise, Builtin::Ffi) && self.does.keys().any(|it| performs(it, Builtin::CodeLoad))
    }

    /// The section itself, then the sets that it uses.
    pub fn with_sets<'w>(&'w self, written: &'w CatalogueFiles) -> Result<Vec<&'w Section>, String> {
        let names = self.uses.iter().map(String::as_str).chain((!self.is_read()).then_some(COMMON));
        let sets = names.map(|name| written.set.get(name).ok_or_else(|| format!("there is no set `{name}`")));
        [Ok(self)].into_iter().chain(sets).collect()
    }

    /// Every action that the library's functions may perform.
    pub(super) fn most(&self, written: &CatalogueFiles) -> Result<Builtins, String> {
        let mut entries: Vec<Entry> = effects::function(&self.otherwise)?.into_iter().collect();
        for section in self.with_sets(written)? {
            for description in section.does.keys() {
                entries.push(effects::function(description)?.unwrap_or_else(unbounded));
            }
            for description in section.types.keys() {
                entries.push(effects::of_type(description)?.drop);
            }
            entries.extend(section.models.values().map(|model| modelled(model)));
        }
        Ok(entries.iter().map(effects::most).fold(Builtins::NONE, |all, more| all | more))
    }
}

fn unbounded() -> Entry {
    Entry { unseen: super::BY_ANY_CODE, ..Entry::default() }
}

fn modelled(model: &str) -> Entry {
    // A library may have its own `Ok`, or no prelude.
    Entry {
        model: Some(format!("use $std::prelude::v1::{{Box, Err, None, Ok, Some}}; {model}").into()),
        ..Entry::default()
    }
}

fn judged(library: &str) -> FxHashSet<(&'static str, &'static str)> {
    let lines = JUDGED.lines().filter_map(|line| line.strip_prefix(library)?.strip_prefix(' ')?.split_once(' '));
    lines.flat_map(|(owner, names)| names.split(' ').map(move |name| (owner, name))).collect()
}

impl Library {
    pub fn new(library: &Section, written: &CatalogueFiles) -> Result<Library, String> {
        if library.otherwise.is_empty() {
            return Err(format!("the library of {:?} lacks `otherwise`", library.crates));
        }
        let otherwise = effects::function(&library.otherwise)?.map(Rc::new);
        let mut built =
            Library { otherwise, judged: library.judged.then(|| judged(&library.crates[0])), ..Library::default() };
        for section in library.with_sets(written)? {
            for (patterns, model) in &section.models {
                built.add(patterns, Some(Rc::new(modelled(model))))?;
            }
            for (patterns, model) in &section.panics {
                built.add(patterns, Some(Rc::new(Entry { panic_model: modelled(model).model, ..Entry::default() })))?;
            }
            for (description, patterns) in &section.does {
                let entry = effects::function(description)?.map(Rc::new);
                patterns.iter().try_for_each(|patterns| built.add(patterns, entry.clone()))?;
            }
            for (description, patterns) in &section.types {
                let entry = Rc::new(effects::of_type(description)?);
                for patterns in patterns {
                    let each = alternatives(patterns)?;
                    built.types.extend(each.iter().map(|text| (TypePattern::parse(text), Rc::clone(&entry))));
                }
            }
        }
        Ok(built)
    }

    fn add(&mut self, patterns: &str, entry: Option<Rc<Entry>>) -> Result<(), String> {
        for text in alternatives(patterns)? {
            let pattern = FunctionPattern::parse(&text);
            self.by_name.entry(pattern.plain_name()).or_default().push(self.rules.len());
            self.rules.push(Rule { pattern, entry: entry.clone() });
        }
        Ok(())
    }

    /// The most precise first.
    fn matching(&self, key: &FunctionKey) -> Vec<&Rule> {
        let candidates = [Some(key.name), None].into_iter().filter_map(|name| self.by_name.get(&name)).flatten();
        let mut matching: Vec<&Rule> =
            candidates.map(|&at| &self.rules[at]).filter(|rule| rule.pattern.matches(key)).collect();
        matching.sort_by_key(|rule| Reverse(rule.pattern.precision()));
        matching
    }

    pub fn needs_judging(&self, key: &FunctionKey) -> bool {
        let by_default = self.otherwise.as_deref().is_some_and(is_harmless);
        self.judged.is_some() && self.matching(key).first().map_or(by_default, |rule| rule.is_harmless_wildcard())
    }

    /// The most precise rule applies. Models and a description that are just as precise all do.
    pub fn function(&self, key: &FunctionKey) -> Option<Rc<Entry>> {
        let mut matching = self.matching(key);
        if self.judged.as_ref().zip(key.judged_as()).is_some_and(|(judged, name)| !judged.contains(&name)) {
            matching.retain(|rule| !rule.is_harmless_wildcard());
        }
        let Some(best) = matching.first() else { return self.otherwise.clone() };
        let first = best.entry.as_deref()?;
        let equals = matching.iter().take_while(|rule| rule.pattern.precision() == best.pattern.precision());
        let mut equals = equals.filter_map(|rule| rule.entry.as_deref());
        let model = equals.clone().find_map(|other| other.model.clone());
        let panic_model = equals.clone().find_map(|other| other.panic_model.clone());
        let described = equals.find(|other| other.model.is_none() && other.panic_model.is_none()).unwrap_or(first);
        let may_panic = described.may_panic || panic_model.as_ref().is_some_and(|it| it.contains("__panic"));
        Some(Rc::new(Entry { model, panic_model, may_panic, ..described.clone() }))
    }

    /// A type that no rule matches does nothing when dropped, apart from dropping what it holds.
    pub fn of_type(&self, key: &TypeKey) -> Option<Rc<TypeEntry>> {
        let matching = self.types.iter().filter(|(pattern, _)| pattern.matches(key));
        match matching.min_by_key(|(pattern, _)| Reverse(pattern.precision())) {
            Some((_, entry)) => Some(Rc::clone(entry)),
            None => self.otherwise.is_some().then(Rc::default),
        }
    }
}
