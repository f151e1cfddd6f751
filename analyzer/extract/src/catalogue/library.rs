//! The rules of one library, ready for lookup.

use super::files::{CatalogueFiles, Section};
use super::key::{FunctionKey, TypeKey};
use super::pattern::{FunctionPattern, TypePattern, alternatives};
use super::{Entry, TypeEntry, effects};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::rc::Rc;
use sysm_calculus::{Builtins, Name};

/// The set that every library uses, unless its source is read.
pub(super) const COMMON: &str = "common";

struct Rule {
    pattern: FunctionPattern,
    /// `None` if the function is read.
    entry: Option<Rc<Entry>>,
}

#[derive(Default)]
pub(super) struct Library {
    /// Of two that are as precise, the earlier applies.
    rules: Vec<Rule>,
    /// The rules for each plain name, and under `None` those whose name has a wildcard.
    by_name: FxHashMap<Option<Name>, Vec<usize>>,
    types: Vec<(TypePattern, Rc<TypeEntry>)>,
    otherwise: Option<Rc<Entry>>,
}

impl Section {
    pub(super) fn is_read(&self) -> bool {
        self.otherwise == "read"
    }

    /// The section itself, then the sets that it uses.
    pub(super) fn with_sets<'w>(&'w self, written: &'w CatalogueFiles) -> Result<Vec<&'w Section>, String> {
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

impl Library {
    pub fn new(library: &Section, written: &CatalogueFiles) -> Result<Library, String> {
        if library.otherwise.is_empty() {
            return Err(format!("the library of {:?} lacks `otherwise`", library.crates));
        }
        let otherwise = effects::function(&library.otherwise)?.map(Rc::new);
        let mut built = Library { otherwise, ..Library::default() };
        for section in library.with_sets(written)? {
            for (patterns, model) in &section.models {
                built.add(patterns, Some(Rc::new(modelled(model))))?;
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

    /// The most precise rule applies. A model and a description that are just as precise both do.
    pub fn function(&self, key: &FunctionKey) -> Option<Rc<Entry>> {
        let candidates = [Some(key.name), None].into_iter().filter_map(|name| self.by_name.get(&name)).flatten();
        let mut matching: Vec<&Rule> =
            candidates.map(|&at| &self.rules[at]).filter(|rule| rule.pattern.matches(key)).collect();
        matching.sort_by_key(|rule| Reverse(rule.pattern.precision()));
        let Some(best) = matching.first() else { return self.otherwise.clone() };
        let entry = best.entry.as_ref()?;
        let equals = matching.iter().take_while(|rule| rule.pattern.precision() == best.pattern.precision());
        let mut equals = equals.filter_map(|rule| rule.entry.as_deref());
        let model = equals.clone().find_map(|other| other.model.clone());
        Some(match equals.find(|other| other.model.is_none()) {
            Some(described) if model.is_some() => Rc::new(Entry { model, ..described.clone() }),
            _ => Rc::clone(entry),
        })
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
