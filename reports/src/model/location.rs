//! A place in a file, with enough of its text to show it.

use serde::{Deserialize, Serialize};
use std::{fmt, ops::Range};

/// Longer ranges are cut to their first line: GitHub shows an alert only if a change touches all its lines.
const MAX_LINES: usize = 4;

/// Generated code may have thousands of places on one line, so each keeps only so many bytes of it: around its range,
/// and from the start of that.
const MAX_CONTEXT: usize = 400;
const MAX_SHOWN: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    /// The path is relative to the workspace root, and may start with `../`.
    Workspace,
    /// A registry or git dependency. The path is for display only, such as `tempfile-3.27.0/src/lib.rs`.
    Dependency,
}

/// Lines and columns start at 1, columns count characters, and the end is exclusive.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Location {
    pub origin: Origin,
    /// With `/` between the parts.
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
    /// The lines from `line` to `end_line`, joined by `\n`. Very long ones are cut.
    pub excerpt: String,
    /// How many characters of the first line come before `excerpt`.
    pub skipped: u32,
    /// A hash of the words in the range, which layout, punctuation and comments do not change.
    pub words: u64,
}

impl Location {
    /// The place of a range of bytes in `text`, the contents of a workspace file. A range outside the text is clamped.
    pub fn new(file: impl Into<String>, text: &str, range: Range<usize>) -> Location {
        let start = text.floor_char_boundary(range.start);
        let full_end = text.floor_char_boundary(range.end).max(start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let mut marked = text[start..full_end].trim_end();
        if marked.lines().nth(MAX_LINES).is_some() {
            marked = marked.lines().next().unwrap_or_default().trim_end();
        }
        let end = start + marked.len();
        let line_end = text[end..].find('\n').map_or(text.len(), |newline| end + newline);
        let column_at = |offset: usize| {
            let before = text[line_start..offset].rsplit('\n').next().unwrap_or_default();
            before.trim_start_matches('\u{feff}').chars().count() as u32 + 1
        };
        let line = newlines(&text[..line_start]) + 1;
        let first = text.ceil_char_boundary(start.saturating_sub(MAX_CONTEXT)).max(line_start);
        let last = text.floor_char_boundary(line_end.min(end + MAX_CONTEXT).min(start + MAX_SHOWN));
        let excerpt = text[first..last].trim_start_matches('\u{feff}');
        Location {
            origin: Origin::Workspace,
            file: file.into(),
            line,
            column: column_at(start),
            end_line: line + newlines(marked),
            end_column: column_at(end),
            excerpt: excerpt.trim_end_matches('\r').replace("\r\n", "\n"),
            skipped: column_at(first) - 1,
            words: super::fingerprint::hash_words(&text[start..full_end]),
        }
    }

    /// The same place, where the text that it was found in comes after so many lines and characters of its file.
    pub fn after(self, lines: u32, characters: u32) -> Location {
        let shift = |line| if line == 1 { characters } else { 0 };
        Location {
            line: self.line + lines,
            column: self.column + shift(self.line),
            end_line: self.end_line + lines,
            end_column: self.end_column + shift(self.end_line),
            skipped: self.skipped + shift(self.line),
            ..self
        }
    }

    pub fn in_dependency(self) -> Location {
        Location { origin: Origin::Dependency, ..self }
    }

    /// The bytes of `excerpt` that the place covers.
    pub fn marked(&self) -> Range<usize> {
        let offset = |from: usize, column: u32| {
            let mut characters = self.excerpt[from..].char_indices();
            characters.nth(column.saturating_sub(1) as usize).map_or(self.excerpt.len(), |(at, _)| from + at)
        };
        let start = offset(0, self.column - self.skipped);
        if newlines(&self.excerpt) < self.end_line - self.line {
            return start..self.excerpt.len();
        }
        let end_column = self.end_column - if self.line == self.end_line { self.skipped } else { 0 };
        let last_line = self.excerpt.rfind('\n').map_or(0, |newline| newline + 1);
        start..offset(last_line, end_column).max(start)
    }
}

fn newlines(text: &str) -> u32 {
    text.bytes().filter(|byte| *byte == b'\n').count() as u32
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn locate(text: &str, part: &str) -> Location {
        let start = text.find(part).unwrap();
        Location::new("a.rs", text, start..start + part.len())
    }

    #[test]
    fn columns_count_characters_after_the_byte_order_mark() {
        let place = locate("\u{feff}let é = wipe();\r\nrest", "wipe()");
        assert_eq!((place.line, place.column, place.end_line, place.end_column), (1, 9, 1, 15));
        assert_eq!(place.excerpt, "let é = wipe();");
        assert_eq!(&place.excerpt[place.marked()], "wipe()");
    }

    #[test]
    fn a_short_range_keeps_its_lines_and_a_long_one_its_first() {
        let short = locate("a\r\n  f(\r\n  1);\r\n", "f(\r\n  1)");
        assert_eq!((short.line, short.end_line, short.end_column), (2, 3, 5));
        assert_eq!(&short.excerpt[short.marked()], "f(\n  1)");
        let long = locate("f(\n1,\n2,\n3,\n4)", "f(\n1,\n2,\n3,\n4)");
        assert_eq!((long.end_line, long.excerpt.as_str()), (1, "f("));
    }

    #[test]
    fn of_a_long_line_only_what_is_near_is_kept() {
        let (before, after) = ("é ".repeat(5_000), " x".repeat(5_000));
        for (part, end_column) in [("wipe()", 10_007), ("wipe(\n)", 2)] {
            let place = locate(&format!("{before}{part}{after}"), part);
            assert_eq!((place.column, place.end_column), (10_001, end_column));
            assert_eq!(&place.excerpt[place.marked()], part);
            assert!(place.excerpt.len() < 1_000);
        }
        let part = format!("wipe({after}\n)");
        let place = locate(&format!("{before}{part}"), &part);
        assert_eq!(place.excerpt[place.marked()], part[..MAX_SHOWN]);
    }

    #[test]
    fn a_range_outside_the_text_is_clamped() {
        let place = Location::new("a.rs", "é", 1..99);
        assert_eq!((place.column, place.end_column), (1, 2));
        assert_eq!(Location::new("a.rs", "", 5..9).marked(), 0..0);
    }
}
