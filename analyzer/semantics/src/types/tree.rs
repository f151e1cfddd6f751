//! The typed tree: a body with macros expanded, names resolved and everything implicit written out.
//!
//! Its types are in terms of the parameters of the body's item. They hold no inference variable, and may hold
//! [`super::TyKind::Unknown`].
//!
//! ```ignore
//! names.len()       // as written
//! Vec::len(&names)  // as a typed tree
//! ```

use super::{BodyId, ClosureId, Mutability, Ty, Tys};
use crate::names::ItemId;
use crate::types::Intrinsic;
use std::ops::Index;
use sysm_calculus::Name;
use sysm_syntax::Loc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(pub u32);

/// A loop or labelled block. Unique in its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LabelId(pub u32);

#[derive(Debug)]
pub struct Body {
    pub id: BodyId,
    /// One for each parameter, the receiver first.
    pub params: Vec<Pat>,
    /// Of an `async fn`, what its future yields. Where the result is `impl Trait`, its type is the hidden one.
    pub value: ExprId,
    /// Every expression, those of closures included, in no particular order.
    pub exprs: Vec<Expr>,
    pub locals: Vec<Local>,
    pub closures: Vec<Closure>,
    /// The type behind each `impl Trait` of the result, by [`super::OpaqueId::index`].
    pub hidden: Vec<Ty>,
    /// Where a value did not have the type that it should. In code that compiles, each is a fault of inference.
    pub mismatches: Vec<Mismatch>,
}

#[derive(Clone, Copy, Debug)]
pub struct Mismatch {
    pub expected: Ty,
    pub found: Ty,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Local {
    /// As written, so not unique.
    pub name: Name,
    pub ty: Ty,
    /// Whether it was declared `mut`.
    pub mutable: bool,
    /// The innermost closure or `async` block that declares it, as an index into [`Body::closures`].
    pub closure: Option<u32>,
    pub loc: Loc,
}

/// A closure, or an `async` block, which has no parameters. An `async` closure is a closure around an `async` block.
#[derive(Clone, Debug)]
pub struct Closure {
    /// A `Closure` or an `AsyncBlock`.
    pub ty: Ty,
    pub params: Vec<Pat>,
    pub value: ExprId,
    pub is_move: bool,
    /// The outer locals that it or a closure in it names, in order.
    pub captures: Vec<LocalId>,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
    pub loc: Loc,
}

/// A function with its type arguments. A trait's method is named by its declaration, with `Self` first:
/// [`super::Types::resolve`] finds the implementation. `Self` may be unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FnRef {
    pub item: ItemId,
    pub args: Tys,
}

#[derive(Clone, Debug)]
pub enum Callee {
    Fn(FnRef),
    /// A closure, function pointer, `dyn Fn` or generic `F: Fn`, after auto-deref. The expression may be a place,
    /// which is consumed only by a call through `FnOnce`.
    Value(ExprId, CallMode),
    /// The receiver's type is unknown: these are the visible methods of that name and arity, with unknown type
    /// arguments. The receiver is passed as written, with no borrow. Never empty.
    Guess {
        name: Name,
        candidates: Vec<FnRef>,
    },
    /// Nothing is known of what is called.
    Unknown {
        reason: Name,
    },
}

/// The least demanding of the `Fn` traits that a called value is known to have. Closures count as `FnMut`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallMode {
    Fn,
    FnMut,
    FnOnce,
}

/// The callee's name, where a call is written out. Operators, auto-deref and the like have none.
#[derive(Clone, Copy, Debug)]
pub struct Written {
    pub name: Name,
    pub loc: Loc,
}

/// `Local`, `Static`, `Field`, `Deref` and `Index` are places. Used as a value, a place is copied or moved.
#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    Local(LocalId),
    Static(ItemId),
    /// A constant. A trait's is named by its declaration, as in [`FnRef`].
    Const(FnRef),
    /// The value of a const parameter.
    ConstParam(Ty),
    /// A function or a tuple constructor (then the item is the struct or variant) as a value.
    Fn(FnRef),
    /// A closure or `async` block.
    Closure(ClosureId),
    /// The receiver is the first argument. Calling an `async fn` makes a future, of type `AsyncFn`.
    Call {
        callee: Callee,
        args: Vec<ExprId>,
        written: Option<Written>,
    },
    /// Only in a model.
    Intrinsic(Intrinsic, Vec<ExprId>),
    /// A struct, union or variant, however it is written; ranges too. Fields are in the order written.
    Adt {
        variant: ItemId,
        fields: Vec<(Name, ExprId)>,
        base: Option<ExprId>,
    },
    Tuple(Vec<ExprId>),
    Array(Vec<ExprId>),
    Repeat(ExprId),
    /// A field of a struct, union or tuple, never through a pointer. The base's type may be unknown.
    Field(ExprId, Name),
    /// Of a reference, raw pointer or `Box`. An overloaded one is `Deref(Call(deref, [Borrow(place)]))`.
    Deref(ExprId),
    /// Of an array or slice by `usize`. An overloaded one is `Deref(Call(index, [Borrow(place), index]))`.
    Index(ExprId, ExprId),
    /// `&place` or `&mut place`, raw if its type is. An operand that is no place is a temporary.
    Borrow(Mutability, ExprId),
    /// On primitives. Overloaded operators are calls.
    Unary(UnaryOp, ExprId),
    Binary(BinOp, ExprId, ExprId),
    /// `&&`
    And(ExprId, ExprId),
    /// `||`
    Or(ExprId, ExprId),
    /// `Assign(place, value)`. A destructuring assignment is a block of these.
    Assign(ExprId, ExprId),
    AssignOp(BinOp, ExprId, ExprId),
    /// An `as` that is no coercion.
    Cast(ExprId),
    /// From the operand's type to this expression's. An expression of type `!` stands anywhere without one.
    Coerce(Coercion, ExprId),
    Block(Block),
    If {
        condition: ExprId,
        then: ExprId,
        otherwise: Option<ExprId>,
    },
    /// `let` in the condition of an `if` or a guard, perhaps under `And`.
    Let(Box<Pat>, ExprId),
    Match(ExprId, Vec<Arm>),
    /// `while c { b }` is `loop { if c { b } else { break } }`.
    Loop(LabelId, ExprId),
    /// `iterator` is already the call of `into_iter`; `next` takes `&mut` of its value.
    For {
        label: LabelId,
        pat: Box<Pat>,
        iterator: ExprId,
        next: FnRef,
        body: ExprId,
    },
    Break(LabelId, Option<ExprId>),
    Continue(LabelId),
    /// Leaves the innermost closure, `async` block or function.
    Return(Option<ExprId>),
    /// `operand?`. `from_residual`'s `Self` is the type returned. On a `Result`, `convert` is the error's `From::from`.
    Try {
        operand: ExprId,
        branch: FnRef,
        from_residual: FnRef,
        convert: Option<FnRef>,
    },
    /// The operand is a future, or of unknown type: a call of `into_future` is written out where it is needed.
    Await(ExprId),
    /// `format_args!`: each argument, borrowed and evaluated once, and the `fmt` methods called on it.
    /// `text` is the whole output if there are no arguments.
    Format {
        text: Option<Name>,
        args: Vec<(ExprId, Vec<FnRef>)>,
        /// Whether no argument is cut to a precision or shown by its address.
        is_lossless: bool,
    },
    /// `asm!`, with its operands.
    Asm(Vec<ExprId>),
    /// Code that could not be parsed, expanded or resolved, with the parts of it that could.
    Unknown {
        reason: Name,
        operands: Vec<ExprId>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Literal {
    Bool(bool),
    /// An integer, byte or character.
    Int(i128),
    /// A string, byte string or C string.
    Text(Name),
    /// A float, or a value that only the compiler knows.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Not,
    Neg,
}

pub use sysm_syntax::ast::BinOp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coercion {
    /// Behind a pointer: an array to a slice, a value to `dyn Trait`, or one `dyn` to another.
    /// [`super::Types::unsized_parts`] gives the two pointees.
    Unsize,
    /// A function or closure to a function pointer.
    FnPointer,
    /// A reference or raw pointer to a raw pointer.
    RawPointer,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub label: Option<LabelId>,
    pub is_unsafe: bool,
    pub stmts: Vec<Stmt>,
    pub tail: Option<ExprId>,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let { pat: Pat, init: Option<ExprId>, otherwise: Option<ExprId> },
    Expr(ExprId),
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pat: Pat,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}

/// `ty` is the type of the value matched.
#[derive(Clone, Debug)]
pub struct Pat {
    pub kind: PatKind,
    pub ty: Ty,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum PatKind {
    Wild,
    /// `by_ref` is none for a move or copy. The alternatives of an `Or` bind the same locals.
    Bind {
        local: LocalId,
        by_ref: Option<Mutability>,
        sub: Option<Box<Pat>>,
    },
    /// Through a reference, written or implied.
    Deref(Box<Pat>),
    /// A struct, union or variant.
    Adt {
        variant: ItemId,
        fields: Vec<(Name, Pat)>,
    },
    /// The fields that are not skipped by `..`.
    Tuple(Vec<(Name, Pat)>),
    Slice {
        before: Vec<Pat>,
        rest: Option<Box<Pat>>,
        after: Vec<Pat>,
    },
    Literal(Literal),
    Const(FnRef),
    Range,
    Or(Vec<Pat>),
    /// Could not be resolved: it may or may not match, and these match unknown parts of the value.
    Unknown(Vec<Pat>),
}

impl Index<ExprId> for Body {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }
}

impl Index<LocalId> for Body {
    type Output = Local;

    fn index(&self, id: LocalId) -> &Local {
        &self.locals[id.0 as usize]
    }
}

impl ExprKind {
    /// The functions that this very node calls, where no call is written.
    pub fn implied_calls(&self) -> Vec<FnRef> {
        match self {
            ExprKind::Call { callee: Callee::Fn(one), written: None, .. } | ExprKind::For { next: one, .. } => {
                vec![*one]
            }
            ExprKind::Try { convert, .. } => convert.iter().copied().collect(),
            ExprKind::Format { args, .. } => args.iter().flat_map(|(_, calls)| calls).copied().collect(),
            _ => Vec::new(),
        }
    }

    pub fn is_place(&self) -> bool {
        matches!(
            self,
            ExprKind::Local(_) | ExprKind::Static(_) | ExprKind::Field(..) | ExprKind::Deref(_) | ExprKind::Index(..)
        )
    }
}

impl Pat {
    /// The patterns directly in this one.
    pub fn parts(&self) -> Box<dyn Iterator<Item = &Pat> + '_> {
        match &self.kind {
            PatKind::Bind { sub, .. } => Box::new(sub.as_deref().into_iter()),
            PatKind::Deref(inner) => Box::new([&**inner].into_iter()),
            PatKind::Adt { fields, .. } | PatKind::Tuple(fields) => Box::new(fields.iter().map(|(_, part)| part)),
            PatKind::Slice { before, rest, after } => Box::new(before.iter().chain(rest.as_deref()).chain(after)),
            PatKind::Or(parts) | PatKind::Unknown(parts) => Box::new(parts.iter()),
            PatKind::Wild | PatKind::Literal(_) | PatKind::Const(_) | PatKind::Range => Box::new([].into_iter()),
        }
    }
}
