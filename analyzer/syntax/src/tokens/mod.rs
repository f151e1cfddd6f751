//! Token trees, where each token came from, and a cursor over them.

mod cursor;
mod error;
mod hygiene;
pub(crate) mod lex;
pub(crate) mod literal;
pub(crate) mod print;
mod quote;
pub(crate) mod token;

pub(crate) use cursor::Cursor;
pub use error::SyntaxError;
pub(crate) use hygiene::Origin;
pub use hygiene::{CrateKey, Edition, Loc, Mark};
pub use lex::lex_model;
pub use token::{Delimiter, Fragment, Ident, Token, TokenKind, Tokens, fitted, trees};
