//! The aliases that `[actions]` defines, and lists of patterns with each alias replaced by what it stands for.

use super::toml_value::{Parsed, TomlValue, error_at};
use crate::{ActionPatterns, Located, Pattern, Patterns};
use indexmap::IndexMap;
use sysm_calculus::Builtins;

/// How many names may stand for one another in a row.
const MAX_CHAIN: usize = 32;

/// The `[actions]` table.
#[derive(Default)]
pub(super) struct Aliases(pub IndexMap<String, Located<Patterns>>);

impl Aliases {
    pub fn read(entries: &[TomlValue]) -> Parsed<Aliases> {
        let mut aliases = Aliases::default();
        entries.iter().try_for_each(|entry| aliases.define(*entry, entries, &mut Vec::new()))?;
        aliases.0.sort_by(|_, a, _, b| a.place.cmp(&b.place));
        Ok(aliases)
    }

    /// Defines the names that `entry` uses, then its own. `open` holds those that wait for it.
    fn define<'t>(&mut self, entry: TomlValue<'t>, all: &[TomlValue<'t>], open: &mut Vec<&'t str>) -> Parsed<()> {
        let name = entry.key;
        if self.0.contains_key(name) {
            return Ok(());
        }
        if Builtins::named(name).is_some() {
            return error_at(entry.key_place, format!("`{name}` is a built-in action; choose another name"));
        }
        if open.contains(&name) || open.len() > MAX_CHAIN {
            return error_at(
                entry.key_place,
                format!("`{name}` is defined by itself, or through too many other names"),
            );
        }
        open.push(name);
        for written in entry.strings()? {
            if let Some(used) = all.iter().find(|other| other.key == *written) {
                self.define(*used, all, open)?;
            }
        }
        open.pop();
        self.0.insert(name.to_owned(), Located { value: self.some_patterns(entry)?, place: entry.key_place });
        Ok(())
    }

    fn expand(&self, written: &[Located<String>]) -> Parsed<Patterns> {
        let mut patterns = IndexMap::new();
        for text in written {
            let meant = match self.0.get(&text.value) {
                Some(named) => named.value.clone(),
                None => vec![pattern(text)?],
            };
            for Located { value, place } in meant {
                patterns.entry(value).or_insert(place);
            }
        }
        Ok(patterns.into_iter().map(|(value, place)| Located { value, place }).collect())
    }

    pub fn patterns(&self, value: TomlValue) -> Parsed<Patterns> {
        self.expand(&value.strings()?)
    }

    /// For keys where an empty list would make a rule hold of nothing.
    pub fn some_patterns(&self, value: TomlValue) -> Parsed<Patterns> {
        match self.patterns(value)? {
            patterns if patterns.is_empty() => error_at(value.place, format!("`{}` cannot be empty", value.key)),
            patterns => Ok(patterns),
        }
    }

    pub fn actions(&self, value: TomlValue) -> Parsed<ActionPatterns> {
        let written: Vec<String> = value.strings()?.into_iter().map(|text| text.value).collect();
        Ok(ActionPatterns { label: written.join(" or "), patterns: self.some_patterns(value)?, place: value.place })
    }

    /// The actions that the key of `entry` names.
    pub fn actions_of_key(&self, entry: TomlValue) -> Parsed<ActionPatterns> {
        let patterns = self.expand(&[key_of(entry)])?;
        Ok(ActionPatterns { label: entry.key.to_owned(), patterns, place: entry.key_place })
    }
}

pub(super) fn key_of(entry: TomlValue) -> Located<String> {
    Located { value: entry.key.to_owned(), place: entry.key_place }
}

pub(super) fn pattern(text: &Located<String>) -> Parsed<Located<Pattern>> {
    match text.parse() {
        Ok(value) => Ok(Located { value, place: text.place }),
        Err(cause) => error_at(text.place, format!("cannot read the pattern `{}`: {cause}", text.value)),
    }
}
