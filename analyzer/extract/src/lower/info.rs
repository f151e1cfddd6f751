//! What is known of a definition besides its term.

use sysm_calculus::{DefId, Name, Span};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::{ClosureId, Ty};

/// Known without lowering the definition.
#[derive(Clone, Debug)]
pub struct DefInfo {
    /// For people: the path of a function, without type arguments. Instances of one function share it.
    pub name: Name,
    pub kind: DefKind,
    /// The function, constant or static; for a closure or `async` block, the one it is written in; for a dispatcher or
    /// an open call, the trait's method, if there is one.
    pub item: Option<ItemId>,
    /// The trait's declaration, if `item` is or implements a trait's method.
    pub implements: Option<ItemId>,
    /// The whole function or closure. Nowhere, if it has no source.
    pub span: Span,
    /// One for each parameter of the definition.
    pub params: Vec<Parameter>,
    /// What the definition yields: for `async` code, the future's output.
    pub output: Ty,
    /// The parameter that is the message, if this succeeds only for a message with a valid signature.
    pub verifies: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// As declared; `_0`, `_1` and so on where there is no plain name. The term's own variable may differ.
    pub name: Name,
    pub ty: Ty,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefKind {
    /// A function whose body is read. That of an `async fn` runs to its end.
    Function,
    /// A function that is modelled, not read: catalogued, foreign, replaced, or of a crate that can do nothing wanted.
    Library,
    /// Takes its own record, then its parameters.
    Closure(ClosureId),
    /// Takes its own record.
    AsyncBlock(ClosureId),
    /// The future that a call of this `async` definition returns. Takes a record of the arguments.
    Future(DefId),
    /// A tuple struct or variant used as a function.
    Constructor,
    /// Evaluates a constant or static.
    Initializer,
    /// Drops its one parameter.
    Drop,
    /// Chooses by the receiver, its first parameter, among what the loaded code turns into that type.
    Dispatcher,
    /// A dispatcher's last choice: a value of this `dyn`, function pointer or generic type that comes from elsewhere.
    Open(Ty, Usage),
    /// Calls this definition and awaits the future that it returns.
    Entry(DefId),
}

/// What is done with a value whose code is not known from its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    Call,
    Await,
    Drop,
    /// A call of this trait's method.
    Method(ItemId),
}

/// Learnt while lowering a definition.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// In the order of evaluation. Those of a closure or `async` block are its own.
    pub mentions: Vec<Mention>,
    /// What a proof that passes through the definition takes on trust.
    pub assumptions: Vec<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mention {
    pub what: Mentioned,
    pub span: Span,
}

impl Mention {
    /// The function, closure or future, if one is made into a value here.
    pub fn code(&self) -> Option<DefId> {
        if let Mentioned::Code(code) = self.what { Some(code) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mentioned {
    /// A call that the term makes too. It is implicit if the callee's name is not written: a drop, an operator.
    Call {
        callee: DefId,
        implicit: bool,
    },
    /// A function, closure or future that is made into a value.
    Code(DefId),
    /// A constant whose value may hold code, with the definition that evaluates it.
    Const(DefId),
    Static(ItemId),
    /// A field of this struct or union that is not `pub`.
    Field(ItemId, Name),
}

/// How a result tells success from failure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// `()` or `!`.
    Unit,
    Bool,
    Option(Box<Shape>),
    /// With the shape of its `Ok`.
    Result(Box<Shape>),
    /// With the shape of its output.
    Future(Box<Shape>),
    Enum(ItemId),
    Other,
    /// The type could not be inferred, or is a parameter.
    Unknown,
}

/// Something that a value of some type can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    /// A function, closure or future, as in `Tag::Code`.
    Code(DefId),
    /// A trait object, function pointer or open type parameter.
    Dynamic(Ty),
    /// A struct, enum or union.
    Adt(Ty),
    /// A type that could not be inferred.
    Unknown,
}
