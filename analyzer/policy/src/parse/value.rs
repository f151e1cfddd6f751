//! TOML values that know their key and place, so that each complaint can name both.

use crate::error::{Lines, suggestion};
use crate::{Place, Placed};
use toml::{Spanned, de::DeValue};

/// What is wrong, and where.
pub(super) type Fault = Placed<String>;

pub(super) fn fault<T>(place: Place, message: impl Into<String>) -> Result<T, Fault> {
    Err(Placed { value: message.into(), place })
}

#[derive(Clone, Copy)]
pub(super) struct Value<'t> {
    pub key: &'t str,
    pub key_place: Place,
    pub place: Place,
    toml: &'t DeValue<'t>,
    lines: &'t Lines<'t>,
}

/// A table whose keys are all known.
pub(super) struct Table<'t> {
    place: Place,
    entries: Vec<Value<'t>>,
}

impl<'t> Value<'t> {
    pub fn root(toml: &'t DeValue<'t>, lines: &'t Lines<'t>) -> Value<'t> {
        let place = lines.place(0..0);
        Value { key: "sysm", key_place: place, place, toml, lines }
    }

    fn inner(self, toml: &'t Spanned<DeValue<'t>>) -> Value<'t> {
        Value { place: self.lines.place(toml.span()), toml: toml.get_ref(), ..self }
    }

    fn mismatch<T>(self, wanted: &str) -> Result<T, Fault> {
        let found = self.toml.type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        fault(self.place, format!("`{}` must be {wanted}, not {article} {found}", self.key))
    }

    pub fn is_table(self) -> bool {
        self.toml.is_table()
    }

    /// An integer, as it was written.
    pub fn digits(self) -> Result<&'t str, Fault> {
        self.toml.as_integer().map_or_else(|| self.mismatch("a whole number"), |number| Ok(number.as_str()))
    }

    pub fn boolean(self) -> Result<bool, Fault> {
        self.toml.as_bool().map_or_else(|| self.mismatch("`true` or `false`"), Ok)
    }

    pub fn string(self) -> Result<Placed<String>, Fault> {
        let placed = |text: &str| Ok(Placed { value: text.trim().to_owned(), place: self.place });
        self.toml.as_str().map_or_else(|| self.mismatch("a string"), placed)
    }

    /// The elements of an array, or this value alone.
    pub fn list(self) -> Vec<Value<'t>> {
        self.toml.as_array().map_or_else(|| vec![self], |array| array.iter().map(|it| self.inner(it)).collect())
    }

    pub fn strings(self) -> Result<Vec<Placed<String>>, Fault> {
        let string = |it: Value| it.string().or_else(|_| it.mismatch("a string or a list of strings"));
        self.list().into_iter().map(string).collect()
    }

    /// The entries of a table, in the file's order.
    pub fn entries(self) -> Result<Vec<Value<'t>>, Fault> {
        let Some(table) = self.toml.as_table() else { return self.mismatch("a table") };
        let mut entries: Vec<Value> = table
            .iter()
            .map(|(key, toml)| Value {
                key: key.get_ref(),
                key_place: self.lines.place(key.span()),
                ..self.inner(toml)
            })
            .collect();
        entries.sort_by_key(|entry| entry.key_place);
        Ok(entries)
    }

    pub fn get(self, key: &str) -> Option<Value<'t>> {
        self.entries().ok()?.into_iter().find(|entry| entry.key == key)
    }

    pub fn table(self, known: &[&str]) -> Result<Table<'t>, Fault> {
        let entries = self.entries()?;
        match entries.iter().find(|entry| !known.contains(&entry.key)) {
            Some(entry) => {
                fault(entry.key_place, format!("unknown key `{}`; {}", entry.key, suggestion(entry.key, known)))
            }
            None => Ok(Table { place: self.place, entries }),
        }
    }
}

impl<'t> Table<'t> {
    pub fn get(&self, key: &str) -> Option<Value<'t>> {
        self.entries.iter().copied().find(|entry| entry.key == key)
    }

    /// Reads the value under `key`, if there is one.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(Value<'t>) -> Result<T, Fault>) -> Result<Option<T>, Fault> {
        self.get(key).map(read).transpose()
    }

    /// `needer` says what cannot do without the key.
    pub fn require(&self, key: &str, needer: &str) -> Result<Value<'t>, Fault> {
        self.get(key).map_or_else(|| fault(self.place, format!("{needer} needs `{key}`")), Ok)
    }
}
