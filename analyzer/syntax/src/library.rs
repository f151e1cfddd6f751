//! What is known of the macros of one library.

use crate::derive::Model;
use crate::expand::Definition;

#[derive(Debug)]
pub(crate) struct Library {
    /// The crates that provide the macros. What a derive generates names the first.
    pub crates: &'static [&'static str],
    /// The text of `macro_rules!` definitions that stand in for its macros.
    pub rules: &'static str,
    /// The macros that rules cannot express.
    pub macros: &'static [(&'static str, Definition)],
    pub derives: &'static [Model],
}

impl Library {
    pub const EMPTY: Library = Library { crates: &[], rules: "", macros: &[], derives: &[] };
}
