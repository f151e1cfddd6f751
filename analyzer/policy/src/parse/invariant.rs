//! Reads an `[invariant.NAME]` table.

use super::aliases::Aliases;
use super::toml_value::{Parsed, Table, TomlValue, error_at};
use crate::error::suggestion;
use crate::schema;
use crate::{ActionPatterns, InvariantKind, InvariantRule, Level, Located, StateTable, Transition};

/// The keys of each form, its leading one first.
const FORMS: [&[&str]; 4] = [
    &["never", "between"],
    &["every", "needs", "same", "until"],
    &["secret", "never-reaches", "except-through"],
    &["states", "start"],
];

pub(super) fn read(entry: TomlValue, aliases: &Aliases) -> Parsed<InvariantRule> {
    let table = entry.table(schema::INVARIANT)?;
    Ok(InvariantRule {
        description: table.text("description")?,
        level: table.read("level", level)?.unwrap_or(Located { value: Level::Error, place: entry.key_place }),
        form: form(entry, &table, aliases)?,
        within: table.read("within", |value| aliases.some_patterns(value))?,
    })
}

fn level(value: TomlValue) -> Parsed<Located<Level>> {
    match value.string()?.as_str() {
        "error" => Ok(Located { value: Level::Error, place: value.place }),
        "warning" => Ok(Located { value: Level::Warning, place: value.place }),
        other => {
            error_at(value.place, format!("unknown level `{other}`; {}", suggestion(other, &["error", "warning"])))
        }
    }
}

fn form(entry: TomlValue, table: &Table, aliases: &Aliases) -> Parsed<InvariantKind<ActionPatterns>> {
    let mut used = FORMS.iter().filter_map(|keys| Some((keys[0], keys.iter().find_map(|key| table.get(key))?)));
    let Some((lead, first)) = used.next() else {
        return error_at(
            entry.key_place,
            format!("`{}` needs one of `never`, `every`, `secret` or `states`", entry.key),
        );
    };
    if let Some((_, other)) = used.next() {
        let message = format!("`{}` and `{}` belong to different forms of invariant", first.key, other.key);
        return error_at(other.key_place, message);
    }
    let owner = format!("an invariant with `{}`", first.key);
    let required = |key| aliases.actions(table.require(key, &owner)?);
    let optional = |key| table.read(key, |value| aliases.actions(value));
    Ok(match (lead, table.get("between")) {
        ("never", None) => InvariantKind::Never { action: required("never")? },
        ("never", Some(between)) => match between.list()[..] {
            [open, close] => InvariantKind::NeverBetween {
                action: required("never")?,
                open: aliases.actions(open)?,
                close: aliases.actions(close)?,
            },
            _ => return error_at(between.place, "`between` takes two entries: what opens, and what closes"),
        },
        ("every", _) => InvariantKind::Needs {
            action: required("every")?,
            guard: required("needs")?,
            same: table.read("same", TomlValue::boolean)?.unwrap_or(false),
            until: optional("until")?,
        },
        ("secret", _) => InvariantKind::Secret {
            source: required("secret")?,
            sink: required("never-reaches")?,
            except_through: optional("except-through")?,
        },
        _ => InvariantKind::States(states(table.require("start", &owner)?, table.require("states", &owner)?, aliases)?),
    })
}

fn states(start: TomlValue, table: TomlValue, aliases: &Aliases) -> Parsed<StateTable<ActionPatterns>> {
    let rows = table.entries()?;
    let states: Vec<&str> = rows.iter().map(|row| row.key).collect();
    let number = |value: TomlValue| {
        let name = value.string()?.value;
        if let Some(position) = states.iter().position(|state| *state == name) {
            return Ok(position);
        }
        let hint = suggestion(&name, &states);
        error_at(value.place, format!("unknown state `{name}` (one with no way out is `{name} = {{}}`); {hint}"))
    };
    let (mut actions, mut transitions) = (Vec::<ActionPatterns>::new(), Vec::new());
    for (from, row) in rows.iter().enumerate() {
        for step in row.entries()? {
            if step.is_table() {
                return error_at(
                    step.key_place,
                    "an action with a dot must be quoted here, as in `\"fs.write\" = \"open\"`",
                );
            }
            let named = aliases.actions_of_key(step)?;
            let action = actions.iter().position(|known| *known == named).unwrap_or(actions.len());
            if action == actions.len() {
                actions.push(named);
            }
            if transitions.iter().any(|known: &Transition| (known.from, known.action) == (from, action)) {
                return error_at(step.key_place, format!("`{}` has two transitions for `{}`", row.key, step.key));
            }
            transitions.push(Transition { from, action, to: number(step)? });
        }
    }
    if actions.is_empty() {
        return error_at(table.place, "`states` has no transition, so it says nothing");
    }
    Ok(StateTable { start: number(start)?, states: states.iter().map(|&it| it.into()).collect(), actions, transitions })
}
