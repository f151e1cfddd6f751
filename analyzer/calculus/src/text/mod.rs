//! The text form of terms and programs (`.sysm`). Printing and then parsing gives the same term.

mod lex;
mod parse;
mod print;
pub(crate) mod spelling;

pub use parse::{MAX_DEPTH, parse};
pub(crate) use print::Printer;
pub use print::{print_definitions, print_formula, print_program};

use crate::Span;

/// Why a text is not a program, and where. Lines and columns start at 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
pub struct ParseError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

impl ParseError {
    fn new(source: &str, span: Span, message: String) -> ParseError {
        let before = source[..span.start as usize].trim_start_matches('\u{feff}');
        let on_line = before.rsplit('\n').next().unwrap_or(before);
        ParseError { line: before.matches('\n').count() + 1, column: on_line.chars().count() + 1, message }
    }
}
