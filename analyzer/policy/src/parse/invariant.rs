//! Reads an `[invariant.NAME]` table.

use super::keys;
use super::names::Names;
use super::value::{Fault, Table, Value, fault};
use crate::error::suggestion;
use crate::{Actions, Form, InvariantRule, Level, Placed, StateTable, Transition};

/// The keys of each form, its leading one first.
const FORMS: [&[&str]; 4] = [
    &["never", "between"],
    &["every", "needs", "same", "until"],
    &["secret", "never-reaches", "except-through"],
    &["states", "start"],
];

pub(super) fn read(entry: Value, names: &Names) -> Result<InvariantRule, Fault> {
    let table = entry.table(keys::INVARIANT)?;
    Ok(InvariantRule {
        description: table.read("description", Value::string)?.map(|text| text.value),
        level: table.read("level", level)?.unwrap_or(Placed { value: Level::Error, place: entry.key_place }),
        form: form(entry, &table, names)?,
        within: table.read("within", |value| names.some_patterns(value))?,
    })
}

fn level(value: Value) -> Result<Placed<Level>, Fault> {
    let level = match value.string()?.as_str() {
        "error" => Level::Error,
        "warning" => Level::Warning,
        other => {
            return fault(
                value.place,
                format!("unknown level `{other}`; {}", suggestion(other, &["error", "warning"])),
            );
        }
    };
    Ok(Placed { value: level, place: value.place })
}

fn form(entry: Value, table: &Table, names: &Names) -> Result<Form<Actions>, Fault> {
    let mut used = FORMS.iter().filter_map(|keys| Some((keys[0], keys.iter().find_map(|key| table.get(key))?)));
    let Some((lead, first)) = used.next() else {
        return fault(entry.key_place, format!("`{}` needs one of `never`, `every`, `secret` or `states`", entry.key));
    };
    if let Some((_, other)) = used.next() {
        let message = format!("`{}` and `{}` belong to different forms of invariant", first.key, other.key);
        return fault(other.key_place, message);
    }
    let needer = format!("an invariant with `{}`", first.key);
    let required = |key| names.actions(table.require(key, &needer)?);
    let optional = |key| table.read(key, |value| names.actions(value));
    Ok(match (lead, table.get("between")) {
        ("never", None) => Form::Never { action: required("never")? },
        ("never", Some(between)) => match between.list()[..] {
            [open, close] => Form::NeverBetween {
                action: required("never")?,
                open: names.actions(open)?,
                close: names.actions(close)?,
            },
            _ => return fault(between.place, "`between` takes two entries: what opens, and what closes"),
        },
        ("every", _) => Form::Needs {
            action: required("every")?,
            guard: required("needs")?,
            same: table.read("same", Value::boolean)?.unwrap_or(false),
            until: optional("until")?,
        },
        ("secret", _) => Form::Secret {
            source: required("secret")?,
            sink: required("never-reaches")?,
            except_through: optional("except-through")?,
        },
        _ => Form::States(states(table.require("start", &needer)?, table.require("states", &needer)?, names)?),
    })
}

fn states(start: Value, table: Value, names: &Names) -> Result<StateTable<Actions>, Fault> {
    let rows = table.entries()?;
    let states: Vec<&str> = rows.iter().map(|row| row.key).collect();
    let number = |value: Value| {
        let name = value.string()?.value;
        states.iter().position(|state| *state == name).map_or_else(
            || {
                let hint = suggestion(&name, &states);
                fault(value.place, format!("unknown state `{name}` (one with no way out is `{name} = {{}}`); {hint}"))
            },
            Ok,
        )
    };
    let (mut actions, mut transitions) = (Vec::<Actions>::new(), Vec::new());
    for (from, row) in rows.iter().enumerate() {
        for step in row.entries()? {
            if step.is_table() {
                return fault(
                    step.key_place,
                    "an action with a dot must be quoted here, as in `\"fs.write\" = \"open\"`",
                );
            }
            let named = names.actions_of_key(step)?;
            let action = actions.iter().position(|known| *known == named).unwrap_or(actions.len());
            if action == actions.len() {
                actions.push(named);
            }
            if transitions.iter().any(|known: &Transition| (known.from, known.action) == (from, action)) {
                return fault(step.key_place, format!("`{}` has two transitions for `{}`", row.key, step.key));
            }
            transitions.push(Transition { from, action, to: number(step)? });
        }
    }
    if actions.is_empty() {
        return fault(table.place, "`states` has no transition, so it says nothing");
    }
    Ok(StateTable {
        start: number(start)?,
        states: states.into_iter().map(str::to_owned).collect(),
        actions,
        transitions,
    })
}
