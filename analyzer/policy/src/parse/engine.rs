//! Reads an `[engine.NAME]` table.

use super::aliases::{Aliases, key_of, pattern};
use super::toml_value::{Parsed, Table, TomlValue, error_at};
use crate::error::suggestion;
use crate::schema;
use crate::{EngineRule, GrantRule, Pattern, Patterns, Release, Subjects};
use std::ops::RangeInclusive;
use sysm_calculus::{Builtin, Builtins};

pub(super) fn read(entry: TomlValue, aliases: &Aliases) -> Parsed<EngineRule> {
    let table = entry.table(schema::ENGINE)?;
    let patterns = |key| table.read(key, |value| aliases.patterns(value)).map(Option::unwrap_or_default);
    let words = |key| -> Parsed<Vec<String>> {
        Ok(table.read(key, TomlValue::strings)?.into_iter().flatten().map(|word| word.value).collect())
    };
    let attributes = patterns("attributes")?;
    if let Some(other) = attributes.iter().find(|it| !matches!(it.value, Pattern::Attribute(_))) {
        return error_at(other.place, format!("expected an attribute, such as `#[{}]`", other.value));
    }
    let mut grants = Vec::new();
    for call in table.read("grants", TomlValue::entries)?.unwrap_or_default() {
        let cases = if call.list().iter().any(|case| case.is_table()) { call.list() } else { vec![call] };
        for case in cases {
            grants.push(grant(case, aliases)?);
        }
    }
    Ok(EngineRule {
        crates: words("crates")?,
        register: calls(patterns("register")?, 1..=2, "`krate::define(name, function)` or `krate::wrap(function)`")?,
        names: calls(patterns("names")?, 2..=2, "`krate::set(name, value)`")?,
        hooks: calls(patterns("hooks")?, 1..=2, "`krate::on_print(function)`")?,
        attributes,
        rename: words("rename")?,
        skip: words("skip")?,
        generators: words("generators")?,
        generated: words("generated")?,
        helpers: words("helpers")?,
        packages: calls(patterns("packages")?, 0..=0, "`krate::Trait`")?,
        variant_prefix: table.text("variant-prefix")?,
        symbols: calls(patterns("symbols")?, 0..=0, "`krate::Library::get`")?,
        objects: calls(patterns("objects")?, 0..=0, "`krate::Trait`")?,
        conversions: words("conversions")?,
        invoke: calls(patterns("invoke")?, 0..=usize::MAX, "`krate::Vm::run`")?,
        grants,
    })
}

/// Checks that each pattern is a path with so many parameters.
fn calls(patterns: Patterns, parameters: RangeInclusive<usize>, form: &str) -> Parsed<Patterns> {
    let fits = |pattern: &Pattern| match pattern {
        Pattern::Item(item) => matches!(&item.subjects, Subjects::Listed(listed) if parameters.contains(&listed.len())),
        _ => false,
    };
    match patterns.iter().find(|pattern| !fits(pattern)) {
        Some(other) => error_at(other.place, format!("`{}` should have the form {form}", other.value)),
        None => Ok(patterns),
    }
}

fn grant(entry: TomlValue, aliases: &Aliases) -> Parsed<GrantRule> {
    let any_calls = |patterns| calls(patterns, 0..=0, "`krate::Vm::open` or `krate::Vm::open(mode = Mode::Write)`");
    let call = any_calls(vec![pattern(&key_of(entry))?])?.remove(0);
    let table = if entry.is_table() { entry.table(schema::GRANT)? } else { Table::default() };
    let actions = if entry.is_table() { table.require("actions", "a grant")? } else { entry };
    Ok(GrantRule {
        call,
        actions: builtins(actions, aliases)?,
        with: any_calls(table.read("with", |value| aliases.some_patterns(value))?.unwrap_or_default())?,
        since: table.read("since", release)?,
        before: table.read("before", release)?,
        unless_feature: table.text("unless-feature")?,
    })
}

fn builtins(value: TomlValue, aliases: &Aliases) -> Parsed<Builtins> {
    aliases.patterns(value)?.iter().try_fold(Builtins::NONE, |all, pattern| match &pattern.value {
        Pattern::Builtin { actions, .. } => Ok(all | *actions),
        other => {
            let known: Vec<&str> = Builtin::ALL.iter().map(|builtin| builtin.name()).collect();
            let hint = suggestion(&other.to_string(), &known);
            error_at(pattern.place, format!("only built-in actions can be granted, and `{other}` is none; {hint}"))
        }
    })
}

fn release(value: TomlValue) -> Parsed<Release> {
    Release::parse(&value.string()?).map_or_else(|| error_at(value.place, "expected a version, such as \"0.12\""), Ok)
}
