//! Source files, tokens, the syntax tree and macro expansion. It knows nothing of names or types.
//!
//! Each folder uses only those before it: `tokens`, `ast`, `parse`, then `expand` and `derive`, then `engines`.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

pub mod ast;
mod attribute_macros;
mod background;
mod build_script;
mod call_scan;
mod derive;
mod dialect;
mod engines;
mod expand;
mod known_attrs;
mod library;
pub mod limits;
mod models;
pub mod parse;
mod source;
#[cfg(test)]
mod tests;
mod tokens;

pub use ast::{Dialect, Lazy};
pub use call_scan::apparent_calls;
pub use expand::{Macro, MacroHost, MacroWork};
pub use models::Derive;
pub use parse::ImplPaths;
pub use source::{Position, SourceError, SourceFile, Sources};
pub use sysm_workspace::CfgSet;
pub use tokens::*;
