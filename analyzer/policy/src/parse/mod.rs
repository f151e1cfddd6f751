//! Reads a policy's text, and refuses whatever could be misunderstood.
//!
//! It walks `toml`'s spanned values and does not derive `Deserialize`: serde's errors for an unknown key or a wrong
//! type lose the nearest known key, and the name of the key whose value is wrong.

mod aliases;
mod engine;
mod invariant;
mod pattern;
#[cfg(test)]
mod tests;
mod toml_value;

use super::error::{Lines, suggestion};
use super::schema;
use super::{Allow, Assume, IdentityRule, Located, Policy, PolicyError, SandboxRule};
use aliases::{Aliases, key_of, pattern};
use indexmap::IndexMap;
use std::path::Path;
use toml::de::{DeTable, DeValue};
use toml_value::{Parsed, TomlValue, error_at};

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
            [Some(_), Some(second)] => {
                error_at(second.key_place, "the workspace's metadata has a policy too; keep one")
            }
            [first, second] => first.or(second).map(policy).transpose(),
        }
    })?;
    Ok(found.map(|policy| Policy { file: file.to_owned(), text, ..policy }))
}

fn with_document<T>(file: &Path, text: &str, read: impl FnOnce(TomlValue) -> Parsed<T>) -> Result<T, PolicyError> {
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
    read(TomlValue::root(&document, &lines)).map_err(|cause| error(Some(cause.place), cause.value))
}

/// Text that was copied from a web page can hold spaces that look like any other.
fn odd_space_on_line(text: &str, offset: usize) -> Option<char> {
    let start = text.get(..offset)?.rfind('\n').map_or(0, |end| end + 1);
    text[start..].lines().next()?.chars().find(|&it| !it.is_ascii() && (it.is_whitespace() || it == '\u{200b}'))
}

fn policy(root: TomlValue) -> Parsed<Policy> {
    let table = root.table(schema::POLICY)?;
    match table.get("version") {
        Some(version) if version.digits()? == "1" => {}
        Some(version) => return error_at(version.place, "this release of cargo-sysm reads only `version = 1`"),
        None => return error_at(root.place, "a policy starts with `version = 1`"),
    }
    let entries = |key| table.read(key, TomlValue::entries).map(Option::unwrap_or_default);
    let aliases = Aliases::read(&entries("actions")?)?;
    let invariants = named(entries("invariant")?, &aliases, invariant::read)?;
    let invariant_names: Vec<&str> = invariants.keys().map(String::as_str).collect();
    let exceptions = table.get("allow").map(TomlValue::list).unwrap_or_default();
    let sandboxes = named(entries("sandbox")?, &aliases, sandbox)?;
    if let Some((name, clash)) = sandboxes.iter().find(|(name, _)| aliases.0.contains_key(*name)) {
        return error_at(clash.place, format!("`{name}` is both a sandbox and an action; rename one"));
    }
    Ok(Policy {
        sandboxes,
        identities: named(entries("identity")?, &aliases, |entry, aliases| identity(entry, aliases, &invariant_names))?,
        engines: named(entries("engine")?, &aliases, engine::read)?,
        assume: entries("assume")?.into_iter().map(|entry| assume(entry, &aliases)).collect::<Result<_, _>>()?,
        allow: exceptions
            .into_iter()
            .map(|entry| allow(entry, &aliases, &invariant_names))
            .collect::<Result<_, _>>()?,
        invariants,
        actions: aliases.0,
        ..Policy::default()
    })
}

/// Reads each `[table.NAME]`.
fn named<T>(
    entries: Vec<TomlValue>,
    aliases: &Aliases,
    read: impl Fn(TomlValue, &Aliases) -> Parsed<T>,
) -> Parsed<IndexMap<String, Located<T>>> {
    let one = |entry: TomlValue| match entry.key {
        name if !entry.is_table() => {
            error_at(entry.key_place, format!("`{name}` must be in a table with a name of its own"))
        }
        "" => error_at(entry.key_place, "a name cannot be empty"),
        name => Ok((name.to_owned(), Located { value: read(entry, aliases)?, place: entry.key_place })),
    };
    entries.into_iter().map(one).collect()
}

fn sandbox(entry: TomlValue, aliases: &Aliases) -> Parsed<SandboxRule> {
    let table = entry.table(schema::SANDBOX)?;
    let rule = SandboxRule {
        untrusted: table.read("untrusted", |value| aliases.patterns(value))?.unwrap_or_default(),
        engine: table.read("engine", TomlValue::string)?,
        interfaces: table.read("interfaces", |value| aliases.patterns(value))?,
        within: table.read("within", |value| aliases.some_patterns(value))?,
    };
    match (&rule.engine, table.get("within")) {
        (None, Some(within)) => {
            error_at(within.key_place, "a sandbox's `within` narrows an `engine`, and this has none")
        }
        (None, _) if rule.untrusted.is_empty() && rule.interfaces.is_none() => {
            error_at(entry.key_place, format!("`{}` needs `untrusted`, `engine` or `interfaces`", entry.key))
        }
        _ => Ok(rule),
    }
}

fn identity(entry: TomlValue, aliases: &Aliases, invariants: &[&str]) -> Parsed<IdentityRule> {
    let table = entry.table(schema::IDENTITY)?;
    let keeps = table.read("keeps", TomlValue::strings)?.unwrap_or_default();
    if let Some(name) = keeps.iter().find(|name| !invariants.contains(&name.as_str())) {
        return error_at(name.place, format!("unknown invariant `{}`; {}", name.value, suggestion(name, invariants)));
    }
    Ok(IdentityRule {
        description: table.text("description")?,
        load: table.read("load", |value| aliases.actions(value))?,
        check: table.read("check", |value| aliases.actions(value))?,
        known: table.read("known", |value| match &aliases.patterns(value)?[..] {
            [only] => Ok(only.clone()),
            _ => error_at(value.place, "`known` names one function"),
        })?,
        keeps,
        within: table.read("within", |value| aliases.some_patterns(value))?,
    })
}

fn assume(entry: TomlValue, aliases: &Aliases) -> Parsed<Assume> {
    Ok(Assume { functions: pattern(&key_of(entry))?, actions: aliases.patterns(entry)? })
}

fn allow(entry: TomlValue, aliases: &Aliases, invariants: &[&str]) -> Parsed<Located<Allow>> {
    let table = entry.table(schema::ALLOW)?;
    let rule = table.require("rule", "an exception")?.string()?;
    // One for an invariant that has been removed excepts nothing, which is reported as unused.
    if !EXCEPTABLE.contains(&rule.as_str()) && !rule.starts_with("invariant/") {
        let own: Vec<String> = invariants.iter().map(|name| format!("invariant/{name}")).collect();
        let known: Vec<&str> = own.iter().map(String::as_str).chain(EXCEPTABLE.iter().copied()).collect();
        return error_at(rule.place, format!("unknown rule `{}`; {}", rule.value, suggestion(&rule, &known)));
    }
    let reason = table.require("reason", "an exception")?.string()?;
    if reason.is_empty() {
        return error_at(reason.place, "an exception needs its reason");
    }
    let within = table.read("within", |value| aliases.some_patterns(value))?;
    Ok(Located { value: Allow { rule, within, reason: reason.value }, place: entry.place })
}
