//! TOML values that know their key and place, so that each complaint can name both.

use crate::error::{Lines, suggestion};
use crate::schema::Key;
use crate::{Located, PolicySpan};
use toml::{Spanned, de::DeValue};

/// The error says what is wrong, and where.
pub(super) type Parsed<T> = Result<T, Located<String>>;

pub(super) fn error_at<T>(place: PolicySpan, message: impl Into<String>) -> Parsed<T> {
    Err(Located { value: message.into(), place })
}

#[derive(Clone, Copy)]
pub(super) struct TomlValue<'t> {
    pub key: &'t str,
    pub key_place: PolicySpan,
    pub place: PolicySpan,
    toml: &'t DeValue<'t>,
    lines: &'t Lines<'t>,
}

/// A table whose keys are all known.
#[derive(Default)]
pub(super) struct Table<'t> {
    place: PolicySpan,
    entries: Vec<TomlValue<'t>>,
}

impl<'t> TomlValue<'t> {
    pub fn root(toml: &'t DeValue<'t>, lines: &'t Lines<'t>) -> TomlValue<'t> {
        let place = lines.place(0..0);
        TomlValue { key: "sysm", key_place: place, place, toml, lines }
    }

    fn inner(self, toml: &'t Spanned<DeValue<'t>>) -> TomlValue<'t> {
        TomlValue { place: self.lines.place(toml.span()), toml: toml.get_ref(), ..self }
    }

    fn mismatch<T>(self, wanted: &str) -> Parsed<T> {
        let found = self.toml.type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        error_at(self.place, format!("`{}` must be {wanted}, not {article} {found}", self.key))
    }

    pub fn is_table(self) -> bool {
        self.toml.is_table()
    }

    /// An integer, as it was written.
    pub fn digits(self) -> Parsed<&'t str> {
        self.toml.as_integer().map_or_else(|| self.mismatch("a whole number"), |number| Ok(number.as_str()))
    }

    pub fn boolean(self) -> Parsed<bool> {
        self.toml.as_bool().map_or_else(|| self.mismatch("`true` or `false`"), Ok)
    }

    pub fn string(self) -> Parsed<Located<String>> {
        let placed = |text: &str| Ok(Located { value: text.trim().to_owned(), place: self.place });
        self.toml.as_str().map_or_else(|| self.mismatch("a string"), placed)
    }

    /// The elements of an array, or this value alone.
    pub fn list(self) -> Vec<TomlValue<'t>> {
        self.toml.as_array().map_or_else(|| vec![self], |array| array.iter().map(|it| self.inner(it)).collect())
    }

    pub fn strings(self) -> Parsed<Vec<Located<String>>> {
        let string = |it: TomlValue| it.string().or_else(|_| it.mismatch("a string or a list of strings"));
        self.list().into_iter().map(string).collect()
    }

    /// The entries of a table, in the file's order.
    pub fn entries(self) -> Parsed<Vec<TomlValue<'t>>> {
        let Some(table) = self.toml.as_table() else { return self.mismatch("a table") };
        let mut entries: Vec<TomlValue> = table
            .iter()
            .map(|(key, toml)| TomlValue {
                key: key.get_ref(),
                key_place: self.lines.place(key.span()),
                ..self.inner(toml)
            })
            .collect();
        entries.sort_by_key(|entry| entry.key_place);
        Ok(entries)
    }

    pub fn get(self, key: &str) -> Option<TomlValue<'t>> {
        self.entries().ok()?.into_iter().find(|entry| entry.key == key)
    }

    pub fn table(self, keys: &[Key]) -> Parsed<Table<'t>> {
        let (entries, known) = (self.entries()?, Vec::from_iter(keys.iter().map(|key| key.0)));
        match entries.iter().find(|entry| !known.contains(&entry.key)) {
            Some(entry) => {
                error_at(entry.key_place, format!("unknown key `{}`; {}", entry.key, suggestion(entry.key, &known)))
            }
            None => Ok(Table { place: self.place, entries }),
        }
    }
}

impl<'t> Table<'t> {
    pub fn get(&self, key: &str) -> Option<TomlValue<'t>> {
        self.entries.iter().copied().find(|entry| entry.key == key)
    }

    /// Reads the value under `key`, if there is one.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(TomlValue<'t>) -> Parsed<T>) -> Parsed<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The string under `key`, without its place.
    pub fn text(&self, key: &str) -> Parsed<Option<String>> {
        self.read(key, |value| Ok(value.string()?.value))
    }

    /// `owner` says what cannot do without the key.
    pub fn require(&self, key: &str, owner: &str) -> Parsed<TomlValue<'t>> {
        self.get(key).map_or_else(|| error_at(self.place, format!("{owner} needs `{key}`")), Ok)
    }
}
