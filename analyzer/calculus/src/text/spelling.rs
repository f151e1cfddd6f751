//! How names and operators are written: what the printer and the parser must agree on.

use crate::{Op, logic::Connective};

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

/// The text between two of `delimiter`, with nothing left in it that a terminal would act on.
pub fn quoted(text: &str, delimiter: char) -> String {
    let mut out = String::from(delimiter);
    for character in text.chars() {
        match character {
            _ if character == delimiter => out.extend(['\\', delimiter]),
            '"' | '\'' => out.push(character),
            '\0' => out.push_str("\\u{0}"),
            _ => out.extend(character.escape_debug()),
        }
    }
    out.push(delimiter);
    out
}

/// The precedence of an expression or a formula, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Also quantifiers and `⇒`: all that reach as far to the right as they can.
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

pub fn connective(connective: Connective) -> (&'static str, Level) {
    match connective {
        Connective::And => operator(Op::And),
        Connective::Or => operator(Op::Or),
        Connective::Implies => ("⇒", Level::Lambda),
    }
}

/// The levels that the two operands of an infix operator must have. All but comparisons and `⇒` group to the left.
pub fn operand_levels(level: Level) -> (Level, Level) {
    match level {
        Level::Lambda => (Level::Or, Level::Lambda),
        Level::Or => (Level::Or, Level::And),
        Level::And => (Level::And, Level::Comparison),
        Level::Sum => (Level::Sum, Level::Not),
        _ => (Level::Sum, Level::Sum),
    }
}
