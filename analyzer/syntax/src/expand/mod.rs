//! Macro expansion, one step at a time: `macro_rules!`, and the macros that are written here in Rust.
//!
//! ```ignore
//! macro_rules! twice { ($e:expr) => { $e; $e } }
//! twice!(log!(x)); // one step gives `log!(x); log!(x)`
//! ```

pub(crate) mod builtin;
pub(crate) mod eager;
mod matcher;
pub(crate) mod paste;
mod rules;
mod transcriber;
mod work;

pub use work::MacroWork;

use crate::{ast::*, limits, source::Sources, tokens::*};
use rules::Rules;
use std::sync::Arc;
use sysm_calculus::{FileId, Name, Span};

/// What an expansion is charged however little it makes, which bounds how many there can be.
const EXPANSION_COST: usize = 256;

/// A macro that can be expanded. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Macro {
    pub(crate) definition: Definition,
    pub(crate) krate: CrateKey,
}

#[derive(Clone, Debug)]
pub(crate) enum Definition {
    Rules(Arc<Rules>),
    /// One that rules cannot express. It is given the call's arguments.
    Procedural(fn(Cursor, &Expansion) -> Expanded),
    /// One that makes a string, of which a part may be known only to a build.
    Text(fn(Cursor, &Expansion) -> Result<eager::Text, SyntaxError>),
}

pub(crate) type Expanded = Result<Vec<Token>, SyntaxError>;

/// What built-in macros ask of the place where they are used.
pub trait MacroHost {
    fn dialect(&self) -> &Dialect;
    fn sources(&self) -> &Sources;
    /// The macro that `path` names here, for the arguments of `concat!`, `include!` and `format_args!`.
    fn resolve(&self, path: &Path) -> Option<Macro>;
    /// A variable that cargo would set, such as `CARGO_MANIFEST_DIR`. Never the analyser's own environment.
    fn env(&self, name: &str) -> Option<String>;
    /// Loads the file of an `include!`, or says why it is missing or may not be read.
    fn include(&self, path: &std::path::Path) -> Result<FileId, String>;
    fn module_path(&self) -> String;
}

impl Macro {
    /// The macro of an `ItemKind::MacroRules` item. Its rules are read on first use; an error in them is reported then.
    pub fn define(item: &Item, krate: CrateKey, edition: Edition) -> Option<Macro> {
        Some(Macro { definition: Definition::Rules(Arc::new(Rules::of(item, edition)?)), krate })
    }

    /// One step of expansion. Depth and size are limited here, and so is the `work` of the code that holds the call.
    pub fn expand(&self, call: &MacroCall, host: &dyn MacroHost, work: &MacroWork) -> Result<Tokens, SyntaxError> {
        let expansion = Expansion::start(call, self.krate, host, work)?;
        let tokens = match &self.definition {
            Definition::Rules(rules) => rules.expand(&expansion)?,
            Definition::Procedural(expand) => expand(Cursor::new(&call.args), &expansion)?,
            Definition::Text(text) => match text(Cursor::new(&call.args), &expansion)? {
                eager::Text { known, unknown: None } => vec![expansion.string_literal(&known)],
                _ => expansion.mark().quote("$std::__unknown!(&'static str)"),
            },
        };
        expansion.charge(tokens.len())?;
        Ok(Tokens::new(fitted(tokens), call.loc, expansion.depth))
    }
}

/// One use of a macro, while it is being expanded.
pub(crate) struct Expansion<'a> {
    call: &'a MacroCall,
    krate: CrateKey,
    pub host: &'a dyn MacroHost,
    depth: usize,
    work: &'a MacroWork,
}

impl<'a> Expansion<'a> {
    fn start(
        call: &'a MacroCall,
        krate: CrateKey,
        host: &'a dyn MacroHost,
        work: &'a MacroWork,
    ) -> Result<Expansion<'a>, SyntaxError> {
        let expansion = Expansion { call, krate, host, depth: call.args.depth() + 1, work };
        if expansion.depth > limits::MACRO_DEPTH {
            return Err(expansion.error(format!("is nested beyond the limit of {} macro calls", limits::MACRO_DEPTH)));
        }
        if let Some(error) = call.args.iter().find_map(Token::error) {
            return Err(error);
        }
        work.look_ahead(host);
        expansion.charge(EXPANSION_COST)?;
        Ok(expansion)
    }

    pub fn charge(&self, work: usize) -> Result<(), SyntaxError> {
        self.work.charge(work).map_err(|cause| self.error(format!("is not expanded: {cause}")))
    }

    /// A new mark for tokens that this expansion makes up.
    pub fn mark(&self) -> Mark {
        Mark::generated(self.krate, self.call.loc.site)
    }

    fn string_literal(&self, text: &str) -> Token {
        Token { kind: TokenKind::Literal(Name::new(&format!("{text:?}"))), span: Span::NOWHERE, mark: self.mark() }
    }

    pub fn include(&self, path: &std::path::Path) -> Result<FileId, SyntaxError> {
        self.host.include(path).map_err(|cause| self.error(format!("failed: {cause}")))
    }

    /// An error that reads "`name!` .." and goes on with `predicate`.
    pub fn error(&self, predicate: impl std::fmt::Display) -> SyntaxError {
        let name = self.call.path.last_name().unwrap_or_default();
        SyntaxError::new(format!("`{name}!` {predicate}"), self.call.loc)
    }
}
