//! How names and operators are written: what the printer and the parser must agree on.

use crate::Op;
use std::fmt::Write;

/// Words that are never a name. Forms such as `load(…)` are told apart by the parenthesis that touches them.
const RESERVED: &[&str] = &[
    "_", "act", "assert", "case", "comp", "def", "else", "exists", "extern", "false", "fix", "forall", "if", "into",
    "let", "loop", "of", "on", "ret", "stuck", "then", "thread", "true", "with",
];

pub fn is_reserved(word: &str) -> bool {
    RESERVED.contains(&word)
}

pub fn starts_word(character: char) -> bool {
    character.is_ascii_alphabetic() || character == '_'
}

pub fn continues_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '\'' | '#')
}

/// Whether this is one word: identifiers joined by `::`.
pub fn is_word(text: &str) -> bool {
    text.split("::").all(|segment| segment.starts_with(starts_word) && segment.chars().all(continues_word))
}

/// A word whose last segment has a capital is a constructor.
pub fn is_constructor(text: &str) -> bool {
    is_word(text) && text.rsplit("::").next().is_some_and(|last| last.starts_with(|c: char| c.is_ascii_uppercase()))
}

/// A path may be used with no definition or `extern` in the file.
pub fn is_path(text: &str) -> bool {
    text.contains("::")
}

/// Writes the text between two of `delimiter`, with nothing left in it that a terminal would act on.
pub fn quote(text: &str, delimiter: char, out: &mut String) {
    out.push(delimiter);
    for character in text.chars() {
        match character {
            _ if character == delimiter => out.extend(['\\', delimiter]),
            '"' | '\'' => out.push(character),
            '\0' => out.push_str("\\u{0}"),
            _ => write!(out, "{}", character.escape_debug()).expect("a string accepts any text"),
        }
    }
    out.push(delimiter);
}

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Lambda,
    Or,
    And,
    Comparison,
    Sum,
    Not,
    Application,
    Atom,
}

pub fn operator(op: Op) -> (&'static str, Level) {
    match op {
        Op::Not => ("¬", Level::Not),
        Op::Eq => ("=", Level::Comparison),
        Op::Less => ("<", Level::Comparison),
        Op::Add => ("+", Level::Sum),
        Op::Sub => ("-", Level::Sum),
        Op::And => ("∧", Level::And),
        Op::Or => ("∨", Level::Or),
    }
}

/// The levels that the two operands of an infix operator must have. All but comparisons group to the left.
pub fn operand_levels(level: Level) -> (Level, Level) {
    match level {
        Level::Or => (Level::Or, Level::And),
        Level::And => (Level::And, Level::Comparison),
        Level::Sum => (Level::Sum, Level::Not),
        _ => (Level::Sum, Level::Sum),
    }
}
