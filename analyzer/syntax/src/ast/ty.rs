//! The trees of types, generics and bounds. Lifetimes are left out everywhere.
//!
//! ```ignore
//! fn run<'a, F: Fn(u8)>(f: &'a F)
//! where F: Send {}
//! ```

use super::{Expr, Ident, MacroCall, Path, QPath};
use crate::tokens::*;

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// Before the 2021 edition this may name a trait, and then means `dyn Trait`.
    Path(QPath),
    Ref {
        is_mut: bool,
        to: Box<Type>,
    },
    Ptr {
        is_mut: bool,
        to: Box<Type>,
    },
    Slice(Box<Type>),
    Array(Box<Type>, Box<Expr>),
    Tuple(Vec<Type>),
    Fn {
        params: Vec<Type>,
        output: Option<Box<Type>>,
    },
    Dyn(Vec<Bound>),
    Impl(Vec<Bound>),
    Never,
    Infer,
    Macro(Box<MacroCall>),
    Broken(SyntaxError),
}

#[derive(Clone, Debug)]
pub enum GenericArg {
    /// Also a constant that is written as a bare name.
    Type(Type),
    Const(Expr),
    /// `Item = T`
    Equals {
        name: Ident,
        args: Vec<GenericArg>,
        ty: Type,
    },
    /// `Item: Trait`
    Bounded {
        name: Ident,
        bounds: Vec<Bound>,
    },
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub path: Path,
    /// `?Sized`
    pub is_maybe: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Generics {
    pub params: Vec<GenericParam>,
    /// The bounds written on the parameters, then those of the `where` clause.
    pub predicates: Vec<Predicate>,
}

#[derive(Clone, Debug)]
pub struct GenericParam {
    pub ident: Ident,
    pub kind: GenericParamKind,
}

#[derive(Clone, Debug)]
pub enum GenericParamKind {
    Type { default: Option<Type> },
    Const { ty: Type, default: Option<Box<Expr>> },
}

#[derive(Clone, Debug)]
pub struct Predicate {
    pub ty: Type,
    pub bounds: Vec<Bound>,
}

impl From<Ident> for Type {
    fn from(ident: Ident) -> Type {
        Type { kind: TypeKind::Path(Path::from(ident).into()), loc: ident.loc }
    }
}
