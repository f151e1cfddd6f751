//! Signatures whose bodies are being written.

use super::ast::*;
use super::*;
use std::path::Path as FsPath;
use sysm_calculus::{FileId, Name};

/// A macro that can be expanded. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Macro {}

/// What built-in macros ask of the place where they are used.
pub trait MacroHost {
    fn dialect(&self) -> &Dialect;
    fn sources(&self) -> &Sources;
    /// The macro that `path` names here, for the arguments of `concat!`, `include!` and `format_args!`.
    fn resolve(&self, path: &Path) -> Option<Macro>;
    /// A variable that cargo would set, such as `CARGO_MANIFEST_DIR`. Never the analyser's own environment.
    fn env(&self, name: &str) -> Option<String>;
    /// Loads the file of an `include!`, or says why it is missing or may not be read.
    fn include(&self, path: &FsPath) -> Result<FileId, String>;
    fn module_path(&self) -> String;
}

impl Macro {
    /// The macro of an `ItemKind::MacroRules` item. Its rules are read on first use; a fault in them is reported then.
    pub fn define(item: &Item, krate: CrateKey, edition: Edition) -> Option<Macro> {
        unimplemented!()
    }
    /// A macro of `std`, `core` or `alloc`, by its bare name.
    pub fn builtin(name: Name) -> Option<Macro> {
        unimplemented!()
    }
    /// The model that stands in for the macro `name` of the library `crate_name`, procedural or not.
    /// In it `$crate` is `krate`. Ask before looking at the crate's own definition.
    pub fn model(crate_name: Name, name: Name, krate: CrateKey) -> Option<Macro> {
        unimplemented!()
    }
    /// The names of the macros of a library that have models, for `#[macro_use] extern crate` and globs.
    pub fn modelled(crate_name: Name) -> Vec<Name> {
        unimplemented!()
    }
    /// One step of expansion. Depth and size are limited here: the tokens carry what has been used.
    pub fn expand(&self, call: &MacroCall, host: &dyn MacroHost) -> Result<Tokens, SyntaxError> {
        unimplemented!()
    }
}

/// A derive macro that has a model.
#[derive(Clone, Copy, Debug)]
pub struct Derive {}

impl Derive {
    /// `crate_name` is the library that the derive's path leads into, such as `serde` or `serde_derive`; `std`,
    /// `core` or `None` for a built-in one.
    pub fn find(crate_name: Option<Name>, name: Name) -> Option<Derive> {
        unimplemented!()
    }
    /// The libraries' names that provide a derive of this name, for `#[macro_use] extern crate` and globs.
    pub fn providers(name: Name) -> Vec<Name> {
        unimplemented!()
    }
    /// The last segments of the traits that it may implement, so that expansion can wait until one is wanted.
    pub fn traits(self) -> &'static [&'static str] {
        unimplemented!()
    }
    /// Whether it may also make inherent impls.
    pub fn is_inherent(self) -> bool {
        unimplemented!()
    }
    /// The library that generated code names as `$crate`, such as `serde` for `serde_derive`.
    pub fn runtime(self) -> &'static str {
        unimplemented!()
    }
    /// The impls, to be resolved in the item's own scope. `at` is the derive's path; `krate` is the runtime library.
    pub fn expand(self, item: &Item, at: Loc, krate: CrateKey, dialect: &Dialect) -> Result<Vec<Item>, SyntaxError> {
        unimplemented!()
    }
}

impl Attr {
    /// Whether the item means what it says under this attribute: a built-in or tool attribute, or a modelled one
    /// such as `async_trait`, `tracing::instrument` or `tokio::main`. Any other is read as written, as an assumption.
    pub fn is_understood(&self) -> bool {
        unimplemented!()
    }
}
