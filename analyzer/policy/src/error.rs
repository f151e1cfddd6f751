//! Why a policy cannot be used.

use super::{Policy, PolicySpan};
use std::{fmt, ops::Range, path::PathBuf};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct PolicyError {
    pub file: PathBuf,
    /// There is none if the error is about the whole file.
    pub place: Option<PolicySpan>,
    pub message: String,
}

impl fmt::Display for PolicyError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.file.display())?;
        if let Some(place) = self.place {
            write!(out, ":{}:{}", place.line, place.column)?;
        }
        write!(out, ": {}", self.message)
    }
}

impl Policy {
    pub fn error(&self, place: PolicySpan, message: impl Into<String>) -> PolicyError {
        PolicyError { file: self.file.clone(), place: Some(place), message: message.into() }
    }
}

/// Turns byte offsets into lines and columns.
pub(super) struct Lines<'t> {
    text: &'t str,
    starts: Vec<usize>,
}

impl<'t> Lines<'t> {
    pub fn new(text: &'t str) -> Lines<'t> {
        Lines { text, starts: [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect() }
    }

    pub fn place(&self, range: Range<usize>) -> PolicySpan {
        let start = self.text.floor_char_boundary(range.start);
        let line = self.starts.partition_point(|&line_start| line_start <= start);
        let column = self.text[self.starts[line - 1]..start].chars().count() + 1;
        PolicySpan { line: line as u32, column: column as u32, start: start as u32, end: range.end.max(start) as u32 }
    }
}

/// Up to three of `known` that `written` may be a slip for, the likeliest first.
pub fn nearest<'k>(written: &str, known: impl IntoIterator<Item = &'k str>) -> Vec<String> {
    let written = written.to_lowercase();
    let score = |name: &str| strsim::normalized_damerau_levenshtein(&written, &name.to_lowercase());
    let mut scored: Vec<(f64, &str)> = known.into_iter().map(|name| (score(name), name)).collect();
    scored.retain(|(score, name)| *score >= 0.5 || name.starts_with(&written) || written.starts_with(name));
    scored.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(b.1)));
    scored.dedup_by_key(|(_, name)| *name);
    scored.into_iter().take(3).map(|(_, name)| name.to_owned()).collect()
}

/// The end of a message about a name that is none of `known`.
pub fn suggestion(written: &str, known: &[&str]) -> String {
    match nearest(written, known.iter().copied()).first() {
        Some(name) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there are none".to_owned(),
        None => format!("expected one of `{}`", known.join("`, `")),
    }
}
