//! Reads an `[engine.NAME]` table.

use super::keys;
use super::names::{Names, key_of, pattern};
use super::value::{Fault, Value, fault};
use crate::error::suggestion;
use crate::{EngineRule, GrantRule, Pattern, Patterns, Release, Subjects};
use std::ops::RangeInclusive;
use sysm_calculus::{Builtin, Builtins};

pub(super) fn read(entry: Value, names: &Names) -> Result<EngineRule, Fault> {
    let table = entry.table(keys::ENGINE)?;
    let patterns = |key| table.read(key, |value| names.patterns(value)).map(Option::unwrap_or_default);
    let words = |key| -> Result<Vec<String>, Fault> {
        Ok(table.read(key, Value::strings)?.into_iter().flatten().map(|word| word.value).collect())
    };
    let attributes = patterns("attributes")?;
    if let Some(other) = attributes.iter().find(|it| !matches!(it.value, Pattern::Attribute(_))) {
        return fault(other.place, format!("expected an attribute, such as `#[{}]`", other.value));
    }
    let mut grants = Vec::new();
    for call in table.read("grants", Value::entries)?.unwrap_or_default() {
        match call.list() {
            cases if cases.iter().any(|case| case.is_table()) => {
                cases.into_iter().try_for_each(|case| grant(case, names).map(|rule| grants.push(rule)))?;
            }
            _ => grants.push(grant(call, names)?),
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
        variant_prefix: table.read("variant-prefix", Value::string)?.map(|prefix| prefix.value),
        symbols: calls(patterns("symbols")?, 0..=0, "`krate::Library::get`")?,
        objects: calls(patterns("objects")?, 0..=0, "`krate::Trait`")?,
        conversions: words("conversions")?,
        invoke: calls(patterns("invoke")?, 0..=usize::MAX, "`krate::Vm::run`")?,
        grants,
    })
}

/// Checks that each pattern is a path with so many parameters.
fn calls(patterns: Patterns, parameters: RangeInclusive<usize>, form: &str) -> Result<Patterns, Fault> {
    let fits = |pattern: &Pattern| match pattern {
        Pattern::Item(item) => matches!(&item.subjects, Subjects::Listed(listed) if parameters.contains(&listed.len())),
        _ => false,
    };
    match patterns.iter().find(|pattern| !fits(pattern)) {
        Some(other) => fault(other.place, format!("`{}` should have the form {form}", other.value)),
        None => Ok(patterns),
    }
}

fn grant(entry: Value, names: &Names) -> Result<GrantRule, Fault> {
    let any_calls = |patterns| calls(patterns, 0..=0, "`krate::Vm::open` or `krate::Vm::open(mode = Mode::Write)`");
    let call = any_calls(vec![pattern(&key_of(entry))?])?.remove(0);
    if !entry.is_table() {
        return Ok(GrantRule {
            call,
            actions: builtins(entry, names)?,
            with: Vec::new(),
            since: None,
            before: None,
            unless_feature: None,
        });
    }
    let table = entry.table(keys::GRANT)?;
    Ok(GrantRule {
        call,
        actions: builtins(table.require("actions", "a grant")?, names)?,
        with: any_calls(table.read("with", |value| names.some_patterns(value))?.unwrap_or_default())?,
        since: table.read("since", release)?,
        before: table.read("before", release)?,
        unless_feature: table.read("unless-feature", Value::string)?.map(|feature| feature.value),
    })
}

fn builtins(value: Value, names: &Names) -> Result<Builtins, Fault> {
    names.patterns(value)?.iter().try_fold(Builtins::NONE, |all, pattern| match &pattern.value {
        Pattern::Builtin { actions, .. } => Ok(all | *actions),
        other => {
            let known: Vec<&str> = Builtin::ALL.iter().map(|builtin| builtin.name()).collect();
            let hint = suggestion(&other.to_string(), &known);
            fault(pattern.place, format!("only built-in actions can be granted, and `{other}` is none; {hint}"))
        }
    })
}

fn release(value: Value) -> Result<Release, Fault> {
    Release::parse(&value.string()?).map_or_else(|| fault(value.place, "expected a version, such as \"0.12\""), Ok)
}
