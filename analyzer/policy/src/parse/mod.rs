//! Reads a policy's text, and refuses whatever could be misunderstood.

mod engine;
mod invariant;
pub mod keys;
mod names;
mod pattern;
#[cfg(test)]
mod tests;
mod value;

use super::error::{Lines, suggestion};
use super::{Allow, Assume, IdentityRule, Placed, Policy, PolicyError, SandboxRule};
use indexmap::IndexMap;
use names::{Names, key_of, pattern};
use std::path::Path;
use toml::de::{DeTable, DeValue};
use value::{Fault, Value, fault};

/// The rules whose findings can be excepted, besides `invariant/NAME`.
const EXCEPTABLE: &[&str] = &[
    "confine/action",
    "confine/interface",
    "eq/unidentified",
    "unproved",
    "inferred/guard",
    "policy/unmatched",
    "surface/widened",
    "policy/weakened",
];

pub(super) fn standalone(file: &Path, text: String) -> Result<Policy, PolicyError> {
    let policy = with_document(file, &text, policy)?;
    Ok(Policy { file: file.to_owned(), text, ..policy })
}

/// The policy in a manifest's metadata, if there is one.
pub(super) fn manifest(file: &Path, text: String) -> Result<Option<Policy>, PolicyError> {
    let found = with_document(file, &text, |root| {
        match ["workspace", "package"].map(|table| root.get(table)?.get("metadata")?.get("sysm")) {
            [Some(_), Some(second)] => fault(second.key_place, "the workspace's metadata has a policy too; keep one"),
            [first, second] => first.or(second).map(policy).transpose(),
        }
    })?;
    Ok(found.map(|policy| Policy { file: file.to_owned(), text, ..policy }))
}

fn with_document<T>(file: &Path, text: &str, read: impl FnOnce(Value) -> Result<T, Fault>) -> Result<T, PolicyError> {
    let lines = Lines::new(text);
    let error = |place, message| PolicyError { file: file.to_owned(), place, message };
    let document = DeTable::parse(text).map_err(|cause| {
        let odd_space = cause.span().and_then(|span| odd_space_on_line(text, span.start));
        let hint =
            odd_space.map(|it| format!("; this line has U+{:04X}, which TOML does not take for a space", it as u32));
        error(
            cause.span().map(|span| lines.place(span)),
            format!("bad TOML: {}{}", cause.message(), hint.unwrap_or_default()),
        )
    })?;
    let document = DeValue::Table(document.into_inner());
    read(Value::root(&document, &lines)).map_err(|fault| error(Some(fault.place), fault.value))
}

/// Text that was copied from a web page can hold spaces that look like any other.
fn odd_space_on_line(text: &str, offset: usize) -> Option<char> {
    let start = text.get(..offset)?.rfind('\n').map_or(0, |end| end + 1);
    text[start..].lines().next()?.chars().find(|&it| !it.is_ascii() && (it.is_whitespace() || it == '\u{200b}'))
}

fn policy(root: Value) -> Result<Policy, Fault> {
    let table = root.table(keys::POLICY)?;
    match table.get("version") {
        Some(version) if version.digits()? == "1" => {}
        Some(version) => return fault(version.place, "this release of cargo-sysm reads only `version = 1`"),
        None => return fault(root.place, "a policy starts with `version = 1`"),
    }
    let entries = |key| table.read(key, Value::entries).map(Option::unwrap_or_default);
    let names = Names::read(&entries("actions")?)?;
    let invariants = named(entries("invariant")?, &names, invariant::read)?;
    let invariant_names: Vec<&str> = invariants.keys().map(String::as_str).collect();
    let exceptions = table.get("allow").map(Value::list).unwrap_or_default();
    let sandboxes = named(entries("sandbox")?, &names, sandbox)?;
    if let Some((name, clash)) = sandboxes.iter().find(|(name, _)| names.0.contains_key(*name)) {
        return fault(clash.place, format!("`{name}` is both a sandbox and an action; rename one"));
    }
    Ok(Policy {
        sandboxes,
        identities: named(entries("identity")?, &names, |entry, names| identity(entry, names, &invariant_names))?,
        engines: named(entries("engine")?, &names, engine::read)?,
        assume: entries("assume")?.into_iter().map(|entry| assume(entry, &names)).collect::<Result<_, _>>()?,
        allow: exceptions.into_iter().map(|entry| allow(entry, &names, &invariant_names)).collect::<Result<_, _>>()?,
        invariants,
        actions: names.0,
        ..Policy::default()
    })
}

/// Reads each `[table.NAME]`.
fn named<T>(
    entries: Vec<Value>,
    names: &Names,
    read: impl Fn(Value, &Names) -> Result<T, Fault>,
) -> Result<IndexMap<String, Placed<T>>, Fault> {
    let one = |entry: Value| match entry.key {
        name if !entry.is_table() => {
            fault(entry.key_place, format!("`{name}` must be in a table with a name of its own"))
        }
        "" => fault(entry.key_place, "a name cannot be empty"),
        name => Ok((name.to_owned(), Placed { value: read(entry, names)?, place: entry.key_place })),
    };
    entries.into_iter().map(one).collect()
}

fn sandbox(entry: Value, names: &Names) -> Result<SandboxRule, Fault> {
    let table = entry.table(keys::SANDBOX)?;
    let rule = SandboxRule {
        untrusted: table.read("untrusted", |value| names.patterns(value))?.unwrap_or_default(),
        engine: table.read("engine", Value::string)?,
        interfaces: table.read("interfaces", |value| names.patterns(value))?,
        within: table.read("within", |value| names.some_patterns(value))?,
    };
    match (&rule.engine, table.get("within")) {
        (None, Some(within)) => fault(within.key_place, "a sandbox's `within` narrows an `engine`, and this has none"),
        (None, _) if rule.untrusted.is_empty() && rule.interfaces.is_none() => {
            fault(entry.key_place, format!("`{}` needs `untrusted`, `engine` or `interfaces`", entry.key))
        }
        _ => Ok(rule),
    }
}

fn identity(entry: Value, names: &Names, invariants: &[&str]) -> Result<IdentityRule, Fault> {
    let table = entry.table(keys::IDENTITY)?;
    let keeps = table.read("keeps", Value::strings)?.unwrap_or_default();
    if let Some(name) = keeps.iter().find(|name| !invariants.contains(&name.as_str())) {
        return fault(name.place, format!("unknown invariant `{}`; {}", name.value, suggestion(name, invariants)));
    }
    Ok(IdentityRule {
        description: table.read("description", Value::string)?.map(|text| text.value),
        load: table.read("load", |value| names.actions(value))?,
        check: table.read("check", |value| names.actions(value))?,
        known: table.read("known", |value| match &names.patterns(value)?[..] {
            [only] => Ok(only.clone()),
            _ => fault(value.place, "`known` names one function"),
        })?,
        keeps,
        within: table.read("within", |value| names.some_patterns(value))?,
    })
}

fn assume(entry: Value, names: &Names) -> Result<Assume, Fault> {
    Ok(Assume { functions: pattern(&key_of(entry))?, actions: names.patterns(entry)? })
}

fn allow(entry: Value, names: &Names, invariants: &[&str]) -> Result<Placed<Allow>, Fault> {
    let table = entry.table(keys::ALLOW)?;
    let rule = table.require("rule", "an exception")?.string()?;
    // One for an invariant that has been removed excepts nothing, which is reported as unused.
    if !EXCEPTABLE.contains(&rule.as_str()) && !rule.starts_with("invariant/") {
        let own: Vec<String> = invariants.iter().map(|name| format!("invariant/{name}")).collect();
        let known: Vec<&str> = own.iter().map(String::as_str).chain(EXCEPTABLE.iter().copied()).collect();
        return fault(rule.place, format!("unknown rule `{}`; {}", rule.value, suggestion(&rule, &known)));
    }
    let reason = table.require("reason", "an exception")?.string()?;
    if reason.is_empty() {
        return fault(reason.place, "an exception needs its reason");
    }
    let within = table.read("within", |value| names.some_patterns(value))?;
    Ok(Placed { value: Allow { rule, within, reason: reason.value }, place: entry.place })
}
