//! The trees of items.
//!
//! ```ignore
//! pub struct Host { root: PathBuf }
//! impl Host { fn read(&self, path: &str) {} }
//! ```

use super::{Attr, Block, Bound, Expr, Generics, Ident, Lazy, MacroCall, Pat, Path, Type};
use crate::tokens::*;
use sysm_calculus::Name;

/// What a file or an inline module holds.
#[derive(Clone, Debug, Default)]
pub struct Module {
    /// The inner attributes. If a `#![cfg(..)]` is false, there are no items.
    pub attrs: Vec<Attr>,
    pub items: Vec<Item>,
}

/// An item of a module, block, trait or impl. Those of an `extern` block are given as if written outside it.
#[derive(Clone, Debug)]
pub struct Item {
    pub attrs: Vec<Attr>,
    pub vis: Visibility,
    /// `None` for `use`, `impl` and macro calls. For `extern crate a as b` it is `b`. It may be `_`.
    pub ident: Option<Ident>,
    pub kind: ItemKind,
    /// From the visibility, or the first keyword, to the end.
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum Visibility {
    Private,
    Public,
    /// `pub(crate)`, `pub(super)`, `pub(self)` or `pub(in path)`, each as a path.
    Restricted(Box<Path>),
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    /// The crate's own name, which may be `self`.
    ExternCrate(Name),
    Use(Vec<Import>),
    /// `None` for `mod name;`.
    Mod(Option<Lazy<Module>>),
    Fn(Function),
    Struct(Lazy<Struct>),
    Union(Lazy<Struct>),
    Enum(Lazy<Enum>),
    Trait(Trait),
    Impl(Impl),
    /// A type alias, an associated type or a foreign type.
    TypeAlias(Lazy<TypeAlias>),
    Const(Constant),
    Static(Static),
    /// `macro_rules! name { .. }`, holding the rules. Also nightly's `macro name ..`.
    MacroRules(Tokens),
    MacroCall(MacroCall),
    /// Text that is no item. It may have been meant to define anything.
    Broken(SyntaxError),
}

/// One leaf of a `use` tree. `use a::{self}` is given as `a`, with `only_types` set.
#[derive(Clone, Debug)]
pub struct Import {
    /// For a glob, the path before the `*`. It has no segments in `use $crate as a` and `use ::*`.
    pub path: Path,
    pub kind: ImportKind,
}

#[derive(Clone, Copy, Debug)]
pub enum ImportKind {
    /// `binding` is the last segment or the name after `as`, which may be `_`.
    Single {
        binding: Ident,
        only_types: bool,
    },
    Glob,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub sig: Lazy<Signature>,
    pub body: Option<Lazy<Block>>,
    /// Whether the first parameter is `self`; known without parsing the signature.
    pub has_self: bool,
    pub is_async: bool,
    pub is_unsafe: bool,
    /// Declared in an `extern` block.
    pub is_foreign: bool,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub generics: Generics,
    /// A receiver is the first of these, spelt out: `&mut self` is the binding `self` with the type `&mut Self`.
    pub params: Vec<Param>,
    /// As written, so not a future for an `async fn`. `None` is `()`.
    pub output: Option<Type>,
    pub is_variadic: bool,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub pat: Pat,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Struct {
    pub generics: Generics,
    pub fields: Fields,
}

#[derive(Clone, Debug)]
pub struct Enum {
    pub generics: Generics,
    pub variants: Vec<Variant>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub attrs: Vec<Attr>,
    pub ident: Ident,
    pub fields: Fields,
}

#[derive(Clone, Debug)]
pub struct Fields {
    pub shape: Shape,
    pub list: Vec<Field>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Named,
    Tuple,
    Unit,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub attrs: Vec<Attr>,
    pub vis: Visibility,
    /// `0`, `1` and so on in a tuple.
    pub ident: Ident,
    pub ty: Type,
    /// The type as it was written, for derives to repeat.
    pub ty_tokens: Tokens,
}

/// A trait, or nightly's trait alias, which has no items.
#[derive(Clone, Debug)]
pub struct Trait {
    pub header: Lazy<TraitHeader>,
    pub body: Lazy<Module>,
    pub is_auto: bool,
}

#[derive(Clone, Debug)]
pub struct TraitHeader {
    pub generics: Generics,
    pub supertraits: Vec<Bound>,
}

#[derive(Clone, Debug)]
pub struct Impl {
    pub is_unsafe: bool,
    pub header: Lazy<ImplHeader>,
    pub body: Lazy<Module>,
}

#[derive(Clone, Debug)]
pub struct ImplHeader {
    pub generics: Generics,
    pub of_trait: Option<Path>,
    /// `impl !Trait for T`
    pub is_negative: bool,
    pub self_ty: Type,
}

#[derive(Clone, Debug)]
pub struct TypeAlias {
    pub generics: Generics,
    pub bounds: Vec<Bound>,
    pub ty: Option<Type>,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub ty: Lazy<Type>,
    pub value: Option<Lazy<Expr>>,
}

#[derive(Clone, Debug)]
pub struct Static {
    pub ty: Lazy<Type>,
    /// `None` in an `extern` block.
    pub value: Option<Lazy<Expr>>,
    pub is_mut: bool,
}

impl Item {
    pub fn broken(error: SyntaxError) -> Item {
        Item { attrs: Vec::new(), vis: Visibility::Private, ident: None, loc: error.loc, kind: ItemKind::Broken(error) }
    }

    pub fn name(&self) -> Option<Name> {
        self.ident.map(|ident| ident.name)
    }

    /// The first attribute whose whole path is `name`.
    pub fn attr(&self, name: &str) -> Option<&Attr> {
        self.attrs.iter().find(|attr| attr.path.is(name))
    }
}
