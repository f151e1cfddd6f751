//! The term language: pure expressions and effectful computations.
//!
//! It is the paper's figure 1, with records and `case`, and with what imperative code needs: labelled exits, a
//! thread's own memory cells, and forms for what is not known.

use crate::{Action, Builtins, Name, Span};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The tag of a finished cryptographic digest of exactly one input, which is its only field.
pub const DIGEST: &str = "Digest";

/// The text that a `lock` has among its arguments if others can hold that lock too.
pub const SHARED: &str = "shared";

/// A top-level definition. Whoever made the terms knows its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DefId(pub u32);

/// `ΛX…. λx…. body`. A Rust function's body is always an [`Expr::Comp`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    pub type_params: Vec<Name>,
    pub params: Vec<Name>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Literal {
    Bool(bool),
    Int(i64),
    Text(Name),
    Thread(u32),
    Location(u32),
}

/// The action of showing a panic's message, which is among its arguments. Only the flow of a secret depends on it.
pub const PANIC_MESSAGE: &str = "a panic's message";

/// How a computation can be left half way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Interruption {
    Panic,
    /// A future waits, and may be dropped or passed over.
    Await,
}

/// What a record was built with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Tag {
    Tuple,
    /// A struct or variant, or the concrete type behind a trait object. Those of `Option` and `Result` are `Some`,
    /// `None`, `Ok` and `Err`.
    Named(Name),
    /// A function, closure or future; the fields are what it has captured.
    Code(DefId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    Not,
    /// Structural equality.
    Eq,
    Less,
    Add,
    Sub,
    /// Of two booleans, or of the bits of two integers. Both operands are evaluated.
    And,
    Or,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Expr {
    Var(Name),
    Literal(Literal),
    Def(DefId),
    Lambda(Name, Arc<Expr>),
    TypeLambda(Name, Arc<Expr>),
    /// `e e₁ … eₙ`, with at least one argument.
    Apply(Arc<Expr>, Vec<Expr>),
    /// `e ·`
    Instantiate(Arc<Expr>),
    Comp(Arc<Comp>),
    /// Positional fields are named by [`Name::index`].
    Record(Tag, Vec<(Name, Expr)>),
    /// A field of a record.
    Field(Arc<Expr>, Name),
    /// From a pointer to a record, the pointer to one of its fields.
    FieldPointer(Arc<Expr>, Name),
    /// The value of the static with this path: unknown, and the same at each use.
    Static(Name),
    Op(Op, Vec<Expr>),
}

/// A computation and where it was written. Equality ignores the place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Comp {
    pub kind: CompKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum CompKind {
    /// `act(A subjects…)`. `others` are its arguments that are not subjects, such as the bytes written to a path.
    Act {
        action: Action,
        subjects: Vec<Expr>,
        others: Vec<Expr>,
    },
    Ret(Expr),
    /// Runs the suspended computation that the expression reduces to. As a step of a sequence it is `lete`.
    Run(Expr),
    /// `letc(c₁, x₁. letc(c₂, x₂. … c))`, with at least one step.
    Seq(Vec<Step>, Box<Comp>),
    If(Expr, Box<Comp>, Box<Comp>),
    /// Takes the first arm that matches, and is stuck if none does.
    Case(Expr, Vec<Arm>),
    /// `(fix function(param). body) argument`
    Fix {
        function: Name,
        param: Name,
        body: Arc<Comp>,
        argument: Expr,
    },
    /// Repeats its body until that exits: `(fix f(_). body; f ()) ()`.
    Loop(Box<Comp>),
    /// Yields what its body yields, or what an `Exit` to this label carries.
    Block(Name, Box<Comp>),
    /// Leaves the nearest enclosing `Block` of that label. It never crosses an `Expr::Comp`, a `Fix` or a `Spawn`.
    Exit(Name, Expr),
    /// Yields a pointer to a new cell of the thread's own memory.
    Alloc(Expr),
    Load(Expr),
    /// `Store(pointer, value)`
    Store(Expr, Expr),
    /// Yields any value computed from `reads` and `writes`, and may put such values behind each pointer in `writes`.
    /// It performs no action. With no operands, it is a free choice.
    Any {
        reads: Vec<Expr>,
        writes: Vec<Expr>,
    },
    /// Runs its body on a new thread, and yields any value computed from what that yields.
    Spawn(Box<Comp>),
    /// Code that could not be seen, given these arguments.
    Unknown(Arc<Unseen>, Vec<Expr>),
    /// Code that may or may not be what runs here, for this reason.
    Guess(Name, Box<Comp>),
    /// May be interrupted here, with this payload, and otherwise yields `()`. `doubt` says why that is not sure.
    Interrupt {
        cause: Interruption,
        payload: Expr,
        doubt: Option<Name>,
    },
    /// Yields what `body` does. If that panics or is dropped half way, `cleanup` runs and the interruption goes on.
    Try {
        body: Box<Comp>,
        cleanup: Box<Comp>,
    },
    /// Yields `Ok` of what its body yields, or `Err` of the payload where that panics, or is dropped as it waits.
    Catch(Interruption, Box<Comp>),
    /// One poll of the future behind a pointer, which `body` runs. Yields what that does, or `Pending` where it waits.
    Poll {
        future: Expr,
        /// Whether the future may then be dropped, and not only polled again.
        may_drop: bool,
        body: Box<Comp>,
    },
    /// The thread goes no further.
    Stuck,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub binds: Option<Name>,
    pub comp: Comp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arm {
    pub pattern: Pattern,
    pub body: Comp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pattern {
    /// A record with this tag, and a variable for each of the listed fields: `(field, variable)`.
    Record(Tag, Vec<(Name, Name)>),
    Literal(Literal),
    Otherwise,
}

/// Why some code could not be seen, and the most that it can do.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Unseen {
    pub reason: Name,
    pub may: Builtins,
    /// Whether it may also perform actions that are not built in.
    pub may_be_named: bool,
}

impl PartialEq for Comp {
    fn eq(&self, other: &Comp) -> bool {
        self.kind == other.kind
    }
}

impl Unseen {
    /// Code that may do anything at all.
    pub fn anything(reason: Name) -> Unseen {
        Unseen { reason, may: Builtins::ALL, may_be_named: true }
    }
}

impl Op {
    /// Constant folding: the result for these constants, unless it overflows or they are of the wrong kinds.
    pub fn fold(self, operands: &[Literal]) -> Option<Literal> {
        use Literal::{Bool, Int};
        match (self, operands) {
            (Op::Not, &[Bool(value)]) => Some(Bool(!value)),
            (Op::Eq, [left, right]) => Some(Bool(left == right)),
            (Op::Less, &[Int(left), Int(right)]) => Some(Bool(left < right)),
            (Op::Add, &[Int(left), Int(right)]) => left.checked_add(right).map(Int),
            (Op::Sub, &[Int(left), Int(right)]) => left.checked_sub(right).map(Int),
            (Op::And, &[Int(left), Int(right)]) => Some(Int(left & right)),
            (Op::Or, &[Int(left), Int(right)]) => Some(Int(left | right)),
            (Op::And, &[Bool(left), Bool(right)]) => Some(Bool(left && right)),
            (Op::Or, &[Bool(left), Bool(right)]) => Some(Bool(left || right)),
            _ => None,
        }
    }
}

impl Interruption {
    pub const ALL: [Interruption; 2] = [Interruption::Panic, Interruption::Await];

    pub fn name(self) -> &'static str {
        match self {
            Interruption::Panic => "panic",
            Interruption::Await => "await",
        }
    }
}

impl Tag {
    pub fn named(name: &str) -> Tag {
        Tag::Named(Name::new(name))
    }
}

impl Expr {
    pub const UNIT: Expr = Expr::Record(Tag::Tuple, Vec::new());

    pub fn bool(value: bool) -> Expr {
        Expr::Literal(Literal::Bool(value))
    }

    pub fn variables(names: &[Name]) -> Vec<Expr> {
        names.iter().copied().map(Expr::Var).collect()
    }

    pub fn positional(tag: Tag, fields: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::Record(tag, fields.into_iter().enumerate().map(|(at, field)| (Name::index(at), field)).collect())
    }

    pub fn field(self, name: Name) -> Expr {
        Expr::Field(Arc::new(self), name)
    }

    pub fn apply(self, arguments: Vec<Expr>) -> Expr {
        if arguments.is_empty() { self } else { Expr::Apply(Arc::new(self), arguments) }
    }
}

impl Comp {
    pub fn new(kind: CompKind, span: Span) -> Comp {
        Comp { kind, span }
    }

    pub fn ret(value: Expr) -> Comp {
        Comp::new(CompKind::Ret(value), Span::NOWHERE)
    }

    pub fn call(callee: DefId, arguments: Vec<Expr>, span: Span) -> Comp {
        Comp::new(CompKind::Run(Expr::Def(callee).apply(arguments)), span)
    }

    pub fn seq(steps: Vec<Step>, last: Comp) -> Comp {
        if steps.is_empty() { last } else { Comp::new(CompKind::Seq(steps, Box::new(last)), Span::NOWHERE) }
    }
}

impl Definition {
    /// `λparams. comp(body)`
    pub fn function(params: Vec<Name>, body: Comp) -> Definition {
        Definition { type_params: Vec::new(), params, body: Expr::Comp(Arc::new(body)) }
    }
}
