//! The syntax tree: small, owned, and with `cfg` already applied.
//!
//! Parentheses, doc comments and whatever `cfg` turns off are gone. Macro calls are left in place. Parts of an item
//! are [`Lazy`]: they stay tokens until asked for, and a syntax error costs only that part.

mod expr;
mod item;
mod lazy;
mod syntax_errors;
mod ty;

pub use crate::tokens::{Ident, literal::Lit};
pub use expr::*;
pub use item::*;
pub use lazy::{Dialect, Lazy};
pub(crate) use lazy::{ParseOptions, PartParser};
pub use ty::*;

use crate::tokens::*;
use std::fmt;
use sysm_calculus::Name;

/// Where a path starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathRoot {
    /// At its first segment, which may be `crate`, `self`, `super` or `Self`.
    Relative,
    /// `::a`
    Global,
    /// `$crate::a`, where `$crate` is not a segment. The key may be [`CrateKey::STD`].
    Crate(CrateKey),
}

#[derive(Clone, Debug)]
pub struct Path {
    pub root: PathRoot,
    pub segments: Vec<Segment>,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Segment {
    pub ident: Ident,
    /// Lifetimes are left out. `Fn(A, B) -> R` is given as `Fn<(A, B), Output = R>`.
    pub args: Vec<GenericArg>,
}

/// A path that may start with a type: `<T as a::Trait>::Item` has `qself` `T` with `a::Trait`, and `path` `Item`.
#[derive(Clone, Debug)]
pub struct QPath {
    pub qself: Option<Box<QSelf>>,
    pub path: Path,
}

#[derive(Clone, Debug)]
pub struct QSelf {
    pub ty: Type,
    pub as_trait: Option<Path>,
}

#[derive(Clone, Debug)]
pub struct MacroCall {
    pub path: Path,
    pub args: Tokens,
    pub loc: Loc,
}

/// An outer or inner attribute. `cfg`, `cfg_attr`, `doc`, `inline`, `allow` and `must_use` never appear, and
/// `unsafe(..)` is unwrapped.
#[derive(Clone, Debug)]
pub struct Attr {
    pub path: Path,
    pub args: AttrArgs,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum AttrArgs {
    None,
    /// What is between the delimiters of `#[name(..)]`.
    List(Tokens),
    /// What follows the `=` of `#[name = ..]`.
    Value(Tokens),
}

impl Path {
    /// The identifier, if that is all there is to the path.
    pub fn as_ident(&self) -> Option<Ident> {
        match (self.root, self.segments.as_slice()) {
            (PathRoot::Relative, [only]) if only.args.is_empty() => Some(only.ident),
            _ => None,
        }
    }

    pub fn is(&self, name: &str) -> bool {
        self.as_ident().is_some_and(|ident| ident.name == name)
    }

    pub fn last_name(&self) -> Option<Name> {
        self.segments.last().map(|segment| segment.ident.name)
    }

    pub fn names(&self) -> impl Iterator<Item = Name> + '_ {
        self.segments.iter().map(|segment| segment.ident.name)
    }
}

impl From<Ident> for Path {
    fn from(ident: Ident) -> Path {
        Path { root: PathRoot::Relative, segments: vec![Segment { ident, args: Vec::new() }], loc: ident.loc }
    }
}

impl From<Path> for QPath {
    fn from(path: Path) -> QPath {
        QPath { qself: None, path }
    }
}

/// Shows the path without its generic arguments.
impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = match self.root {
            PathRoot::Relative => "",
            PathRoot::Global => "::",
            PathRoot::Crate(CrateKey::STD) => "std::",
            PathRoot::Crate(_) => "$crate::",
        };
        for name in self.names() {
            write!(out, "{separator}{name}")?;
            separator = "::";
        }
        Ok(())
    }
}
