//! The trees of expressions, statements and patterns.
//!
//! ```ignore
//! let Some(file) = open(path)? else { return };
//! match file.kind { Kind::Dir => walk(file), _ => {} }
//! ```

use super::{GenericArg, Ident, Item, Lit, MacroCall, QPath, Type};
use crate::tokens::*;
use sysm_calculus::Name;

#[derive(Clone, Debug)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Box<Let>),
    Item(Box<Item>),
    /// The last statement is the block's value if it has no semicolon.
    Expr {
        expr: Expr,
        has_semi: bool,
    },
    /// A macro call that is a whole statement, the last one too. It expands to statements.
    Macro {
        call: Box<MacroCall>,
        has_semi: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Let {
    pub pat: Pat,
    pub ty: Option<Type>,
    pub init: Option<Expr>,
    /// The block after `else`.
    pub otherwise: Option<Expr>,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Lit(Lit),
    Path(QPath),
    Call {
        callee: Box<Expr>,
        args: Vec<Expr>,
    },
    MethodCall {
        receiver: Box<Expr>,
        method: Ident,
        generics: Vec<GenericArg>,
        args: Vec<Expr>,
    },
    /// A tuple's fields are named `0`, `1` and so on.
    Field {
        base: Box<Expr>,
        field: Ident,
    },
    Index {
        base: Box<Expr>,
        index: Box<Expr>,
    },
    Unary(UnOp, Box<Expr>),
    Binary {
        op: BinOp,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// The place may be a tuple, array, struct, call or `_`, which destructures.
    Assign {
        place: Box<Expr>,
        value: Box<Expr>,
    },
    AssignOp {
        op: BinOp,
        place: Box<Expr>,
        value: Box<Expr>,
    },
    /// `&e`, `&mut e`, `&raw const e` or `&raw mut e`.
    Ref {
        is_mut: bool,
        is_raw: bool,
        of: Box<Expr>,
    },
    Cast(Box<Expr>, Box<Type>),
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    Repeat {
        value: Box<Expr>,
        count: Box<Expr>,
    },
    /// A shorthand field is spelt out.
    Struct {
        path: Box<QPath>,
        fields: Vec<(Ident, Expr)>,
        rest: Option<Box<Expr>>,
    },
    Range {
        start: Option<Box<Expr>>,
        end: Option<Box<Expr>>,
        is_inclusive: bool,
    },
    Block {
        kind: BlockKind,
        label: Option<Ident>,
        block: Block,
    },
    If {
        condition: Box<Expr>,
        then: Block,
        otherwise: Option<Box<Expr>>,
    },
    /// `let` in a condition or guard, perhaps under `&&`.
    Let(Box<Pat>, Box<Expr>),
    Match {
        scrutinee: Box<Expr>,
        arms: Vec<Arm>,
    },
    Loop {
        label: Option<Ident>,
        body: Block,
    },
    While {
        label: Option<Ident>,
        condition: Box<Expr>,
        body: Block,
    },
    For {
        label: Option<Ident>,
        pat: Box<Pat>,
        iterable: Box<Expr>,
        body: Block,
    },
    Break {
        label: Option<Ident>,
        value: Option<Box<Expr>>,
    },
    Continue {
        label: Option<Ident>,
    },
    Return(Option<Box<Expr>>),
    Closure(Box<Closure>),
    /// The place is that of the word `await`.
    Await(Box<Expr>, Loc),
    /// The place is that of the `?`.
    Try(Box<Expr>, Loc),
    /// `_`
    Underscore,
    Macro(Box<MacroCall>),
    /// What `format_args!` expands to. Its type is `fmt::Arguments`.
    FormatArgs(FormatArgs),
    /// What `asm!` expands to, with the operands' expressions. Its type is `()` or `!`.
    Asm(Vec<Expr>),
    /// Any value of whatever type is wanted, made without any effect. Only models of macros write it, as `$any`.
    Any,
    /// Code that could not be read. It may do anything.
    Broken(SyntaxError),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Plain,
    Unsafe,
    Const,
    Async { is_move: bool },
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pat: Pat,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Closure {
    pub params: Vec<(Pat, Option<Type>)>,
    pub output: Option<Type>,
    pub body: Expr,
    pub is_move: bool,
    pub is_async: bool,
}

#[derive(Clone, Debug)]
pub struct FormatArgs {
    /// Each is evaluated once, in order, and borrowed. Inline arguments such as `{name}` come last, as paths.
    pub args: Vec<Expr>,
    pub pieces: Vec<FormatPiece>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FormatPiece {
    Text(Name),
    /// `args[index]`, formatted by the trait of `core::fmt` with this name.
    /// An argument that is only a width or precision has no piece.
    Arg {
        index: usize,
        by: &'static str,
        has_precision: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnOp {
    Deref,
    Not,
    Neg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    BitAnd,
    BitOr,
    BitXor,
    Shl,
    Shr,
    And,
    Or,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Debug)]
pub struct Pat {
    pub kind: PatKind,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum PatKind {
    Wild,
    /// `..` in a tuple or slice, perhaps as the `sub` of a binding.
    Rest,
    /// A binding, unless the bare name resolves to a constant, unit struct or variant. `ref mut` sets both flags.
    Ident {
        ident: Ident,
        by_ref: bool,
        is_mut: bool,
        sub: Option<Box<Pat>>,
    },
    Path(QPath),
    TupleStruct {
        path: QPath,
        fields: Vec<Pat>,
    },
    Struct {
        path: QPath,
        fields: Vec<(Ident, Pat)>,
    },
    Tuple(Vec<Pat>),
    Slice(Vec<Pat>),
    Ref {
        is_mut: bool,
        to: Box<Pat>,
    },
    Or(Vec<Pat>),
    /// A literal, a negated literal or a `const` block.
    Lit(Box<Expr>),
    Range {
        start: Option<Box<Expr>>,
        end: Option<Box<Expr>>,
    },
    Macro(Box<MacroCall>),
    Broken(SyntaxError),
}

impl Expr {
    pub fn broken(error: SyntaxError) -> Expr {
        Expr { loc: error.loc, kind: ExprKind::Broken(error) }
    }
}
