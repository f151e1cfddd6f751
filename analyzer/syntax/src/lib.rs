//! Source files, tokens, the syntax tree and macro expansion. It knows nothing of names or types.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod apparent;
pub mod ast;
mod attr;
mod attribute_macros;
mod background;
mod build_script;
mod cfg;
mod cursor;
mod derive;
mod error;
mod expand;
mod faults;
mod heading;
mod hygiene;
mod known_attrs;
mod lazy;
mod lex;
pub mod limits;
mod literal;
pub mod parse;
mod print;
mod source;
mod standalone;
#[cfg(test)]
mod tests;
mod token;

pub use apparent::apparent_calls;
pub use cfg::CfgSet;
pub use derive::Derive;
pub use error::SyntaxError;
pub use expand::{Macro, MacroHost};
pub use heading::Heading;
pub use hygiene::{CrateKey, Loc, Mark};
pub use lazy::Lazy;
pub use lex::lex_model;
pub use source::{Position, SourceError, SourceFile, Sources};
pub use standalone::Standalone;
pub use token::{Delimiter, Fragment, Token, TokenKind, Tokens, trees};

use cursor::Cursor;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edition {
    E2015,
    E2018,
    E2021,
    E2024,
}

/// What reading a crate's tokens depends on. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Dialect {
    pub edition: Edition,
    pub cfg: Arc<CfgSet>,
}

impl Dialect {
    pub fn new(edition: Edition, cfg: CfgSet) -> Dialect {
        Dialect { edition, cfg: Arc::new(cfg) }
    }
}

/// The same list with no room to spare, for one that is kept. `shrink_to_fit` leaves it up to half empty.
pub fn fitted<T>(mut list: Vec<T>) -> Vec<T> {
    if list.len() == list.capacity() {
        return list;
    }
    let mut exact = Vec::with_capacity(list.len());
    exact.append(&mut list);
    exact
}
