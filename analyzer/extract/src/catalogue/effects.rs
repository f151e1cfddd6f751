//! Reads descriptions such as `fs.read(0) fs.write(1) panic`.

use super::{Act, Callbacks, Entry, Polls, TypeEntry, UNNAMED};
use std::fmt;
use sysm_calculus::{Action, Builtin, Builtins, Name};

/// Each word of a description, with what stands in brackets after it.
fn words(text: &str) -> Result<Vec<(&str, Vec<&str>)>, String> {
    let mut found = Vec::new();
    let mut rest = text.trim();
    while !rest.is_empty() {
        let (word, mut after) = rest.split_at(rest.find([' ', '(']).unwrap_or(rest.len()));
        let mut arguments = Vec::new();
        if let Some(list) = after.strip_prefix('(') {
            let (list, tail) = list.split_once(')').ok_or_else(|| format!("a bracket in `{text}` is not closed"))?;
            arguments.extend(list.split(',').map(str::trim));
            after = tail;
        }
        found.push((word, arguments));
        rest = after.trim_start();
    }
    Ok(found)
}

fn positions(arguments: &[&str]) -> Result<Vec<usize>, String> {
    let position = |text: &str| if text == "_" { Ok(UNNAMED) } else { text.parse() };
    arguments.iter().map(|text| position(text).map_err(|_| format!("`{text}` is not an argument's position"))).collect()
}

fn position(word: &str, arguments: &[&str]) -> Result<usize, String> {
    match positions(arguments)?[..] {
        [only] => Ok(only),
        _ => Err(format!("`{word}` takes one position")),
    }
}

/// Actions and groups of them. `ffi` is whatever foreign code may do.
pub(super) fn actions<'t>(names: impl IntoIterator<Item = &'t str>) -> Result<Builtins, String> {
    names.into_iter().try_fold(Builtins::NONE, |all, name| match name {
        "ffi" => Ok(all | Builtins::FOREIGN),
        _ => Ok(all | Builtins::named(name).ok_or_else(|| format!("`{name}` is not an action"))?),
    })
}

fn apply(entry: &mut Entry, word: &str, arguments: &[&str]) -> Result<(), String> {
    match word {
        "quiet" => {}
        "panic" => entry.may_panic = true,
        "holds" => entry.callbacks = Callbacks::Never,
        "spawns" => entry.callbacks = Callbacks::Spawned,
        "spawns-locally" => entry.callbacks = Callbacks::SpawnedLocally,
        "reads" => entry.only_reads = true,
        "publishes" => entry.publishes = true,
        "same" => entry.same = Some(position(word, arguments)?),
        "keeps" => entry.keeps = Some(position(word, arguments)?),
        "runs" => entry.runs.extend(arguments.iter().map(|path| Name::new(path))),
        "verifies" => entry.verifies = Some(position(word, arguments)?),
        "unseen" => entry.unseen |= actions(arguments.iter().copied())?,
        _ => {
            let action = Builtin::named(word).ok_or_else(|| format!("`{word}` is not an action or a property"))?;
            entry.acts.push(Act { action: action.into(), subjects: positions(arguments)? });
        }
    }
    Ok(())
}

/// `None` for `read`, which leaves a function to its source.
pub(super) fn function(text: &str) -> Result<Option<Entry>, String> {
    if text == "read" {
        return Ok(None);
    }
    let mut entry = Entry::default();
    for (word, arguments) in words(text)? {
        apply(&mut entry, word, &arguments)?;
    }
    Ok(Some(entry))
}

/// Actions and `holds` describe the type's drop.
pub(super) fn of_type(text: &str) -> Result<TypeEntry, String> {
    let mut entry = TypeEntry::default();
    for (word, arguments) in words(text)? {
        match word {
            "pointer" => entry.is_pointer = true,
            "cell" => entry.is_cell = true,
            "inert" => entry.is_inert = true,
            "file" => entry.is_file = true,
            "bytes" => entry.is_bytes = true,
            "sender" => entry.is_sender = true,
            "flag" => entry.is_flag = true,
            "value" => entry.is_value = true,
            "in-turn" => entry.polls = Polls::InTurn,
            "joins" => entry.polls = Polls::Joined,
            "lazy" => entry.is_lazy = true,
            _ => apply(&mut entry.drop, word, &arguments)?,
        }
    }
    Ok(entry)
}

/// Every action that a call may perform, its model's included.
pub(super) fn most(entry: &Entry) -> Builtins {
    let in_model = entry.model.iter().flat_map(|model| model.split("__act(\"").skip(1));
    let in_model = in_model.filter_map(|call| Builtin::named(call.split('"').next()?));
    let acts = entry.acts.iter().filter_map(|act| if let Action::Builtin(it) = act.action { Some(it) } else { None });
    acts.chain(in_model).collect::<Builtins>() | entry.unseen
}

/// In the words that the files use.
impl fmt::Display for Entry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = |word: &str, list: Vec<String>| match list.is_empty() {
            true => word.to_owned(),
            false => format!("{word}({})", list.join(", ")),
        };
        let subject = |&at: &usize| if at == UNNAMED { "_".to_owned() } else { at.to_string() };
        let act = |act: &Act| listed(&act.action.to_string(), act.subjects.iter().map(subject).collect());
        let unseen = match self.unseen & Builtins::FOREIGN == Builtins::FOREIGN {
            true => self.unseen.without(Builtins::FOREIGN) | Builtin::Ffi.into(),
            false => self.unseen,
        };
        let properties = [
            self.same.map(|at| format!("same({at})")),
            self.verifies.map(|at| format!("verifies({at})")),
            self.may_panic.then(|| "panic".to_owned()),
            (self.callbacks == Callbacks::Never).then(|| "holds".to_owned()),
            (self.callbacks == Callbacks::Spawned).then(|| "spawns".to_owned()),
            (self.callbacks == Callbacks::SpawnedLocally).then(|| "spawns-locally".to_owned()),
            self.only_reads.then(|| "reads".to_owned()),
            self.publishes.then(|| "publishes".to_owned()),
            (!unseen.is_empty()).then(|| listed("unseen", unseen.iter().map(|it| it.to_string()).collect())),
            self.model.as_ref().map(|_| "model".to_owned()),
        ];
        let words: Vec<String> = self.acts.iter().map(act).chain(properties.into_iter().flatten()).collect();
        out.write_str(if words.is_empty() { "quiet".to_owned() } else { words.join(" ") }.as_str())
    }
}
