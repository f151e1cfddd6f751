//! Why some source could not be read.

use super::*;
use std::sync::Arc;

/// A syntax error, a macro call that could not be expanded, or a limit that was passed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct SyntaxError {
    pub message: Arc<str>,
    pub loc: Loc,
}

impl SyntaxError {
    pub fn new(message: impl AsRef<str>, loc: Loc) -> SyntaxError {
        SyntaxError { message: message.as_ref().into(), loc }
    }
}
