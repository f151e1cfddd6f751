//! The seam between Rust and the checker: all that the checker may ask about the code that terms were made from.
//!
//! No syntax tree and no Rust type crosses it. What the checker needs to know of a type comes as a [`Signature`].

use crate::flow::Neighbours;
use crate::{DefId, Definition, Expr, Interruption, Name, Progress, Span, Tag, Term};
use std::{ops::Range, path::Path, rc::Rc, sync::Arc};

/// A program whose terms are made on demand.
pub trait Frontend {
    fn term(&self, def: DefId) -> Term;
    fn definition(&self, def: DefId) -> Arc<Definition> {
        self.term(def).open()
    }
    fn info(&self, def: DefId) -> DefInfo;
    fn signature(&self, def: DefId) -> Signature;
    fn notes(&self, def: DefId) -> Rc<Notes>;
    /// What a caller from outside runs: `def`, then the future that it returns, if it returns one.
    fn entry(&self, def: DefId) -> DefId;
    /// Whether what `function` returns can hold the closure or future `callee`, or the receiver of that open call.
    fn may_return(&self, function: DefId, callee: DefId) -> bool;
    /// Whether an interruption inside `def` goes on in its caller. Only `async` code passes on that it waits.
    fn propagates(&self, def: DefId, cause: Interruption) -> bool;
    /// Whether a panic unwinds, and does not abort.
    fn unwinds(&self) -> bool;
    /// Whether a call of `def` hands control to the untrusted code of a sandbox.
    fn is_untrusted(&self, def: DefId, sandbox: SandboxId) -> bool;

    /// The place that stands for a parameter, if it holds cells that lie in no other.
    fn parameter_place(&self, def: DefId, position: usize) -> Option<Name>;
    /// Whether a function of the workspace may write through a raw pointer.
    fn writes_raw(&self, def: DefId) -> bool;
    /// Where else a value that is left in this place can be found.
    fn neighbours(&self, place: Name) -> Rc<Neighbours>;

    fn item(&self, item: ItemId) -> ItemInfo;
    /// A function, constant or static with its type parameters left open.
    fn root(&self, item: ItemId) -> DefId;
    /// The definitions made of an item so far, with the closures in them.
    fn instances(&self, item: ItemId) -> Vec<DefId>;
    /// A constant as terms show it. A variant is a record with its tag and no fields.
    fn constant(&self, item: ItemId) -> Expr;

    fn progress(&self) -> &Progress;
    fn excerpt(&self, span: Span) -> Option<Excerpt>;
    /// How reports name a file.
    fn file_name(&self, file: &Path) -> String;
    /// The line comments of the workspace's files that contain `marker`, in the order of their places.
    fn comments(&self, marker: &str) -> Vec<Comment>;
    /// The workspace's own source that cannot be read: the reason, the place, and the item that it is in.
    fn unreadable(&self) -> Vec<(String, Span, ItemId)>;
}

/// A Rust item. Ids are given in the order in which items are read, so their order means nothing to a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemId(pub u32);

/// What a path pattern can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Named {
    Item(ItemId),
    /// A field of this struct, union or variant.
    Field(ItemId, Name),
}

/// A sandbox, by its position in the policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SandboxId(pub usize);

#[derive(Clone, Debug)]
pub struct ItemInfo {
    /// For people: `<Host as Plugin>::run`.
    pub display_name: String,
    /// As a pattern spells it.
    pub path: String,
    /// The whole item, and its name alone.
    pub span: Span,
    pub name_span: Span,
    pub is_function: bool,
    pub is_method: bool,
    pub is_private: bool,
}

/// Whose code a definition is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Workspace,
    Dependency,
    Std,
}

/// What is known of a definition without lowering it.
#[derive(Clone, Copy, Debug)]
pub struct DefInfo {
    /// For people: the path of a function, without type arguments. Instances of one function share it.
    pub name: Name,
    pub kind: DefKind,
    /// The function, constant or static; for a closure or `async` block, the one it is written in; for a dispatcher or
    /// an open call, the trait's method, if there is one.
    pub item: Option<ItemId>,
    /// The trait's declaration, if `item` is or implements a trait's method.
    pub implements: Option<ItemId>,
    /// Whose `item` is, and whose `implements` is.
    pub owner: Option<Owner>,
    pub trait_owner: Option<Owner>,
    /// The whole function or closure. Nowhere, if it has no source.
    pub span: Span,
    /// The parameter that is the message, if this succeeds only for a message with a valid signature.
    pub verifies: Option<usize>,
    /// Whether it is an open call of a function pointer.
    pub calls_pointer: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefKind {
    /// A function whose body is read. That of an `async fn` runs to its end.
    Function,
    /// A function that is modelled, not read: catalogued, foreign, replaced, or of a crate that can do nothing wanted.
    Library,
    /// Takes its own record, then its parameters.
    Closure,
    /// Takes its own record.
    AsyncBlock,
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
    /// A dispatcher's last choice: a `dyn`, function pointer or generic value that comes from elsewhere.
    Open(Usage),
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

/// What the checker needs to know of the types of a definition's parameters and result.
#[derive(Clone, Debug)]
pub struct Signature {
    pub params: Vec<Parameter>,
    /// What the definition yields: for `async` code, the future's output.
    pub output: Shape,
    pub output_parts: Parts,
    /// Whether the result is a future, or can hold one whose code its type does not tell.
    pub may_return_future: bool,
    /// Whether a parameter or the result can hold code, or a handle to loaded code.
    pub may_pass_code: bool,
    /// Whether this is a library's method that puts its arguments on a channel, or elsewhere for other code to read.
    pub publishes: bool,
}

/// What is inside a value of some type.
#[derive(Clone, Debug, Default)]
pub struct Parts {
    /// The structs and enums that it can hold.
    pub types: Vec<ItemId>,
    /// The fields that lead to each cell, lock or atomic, through which it can change though it is only borrowed.
    pub cells: Vec<Vec<Name>>,
    /// The same for the cells of an enum's variants, and for what stands for those of a container.
    pub possible_cells: Vec<Vec<Name>>,
    /// Whether it may hold cells that can change unseen: in a container, in a trait object or too deep.
    pub may_hide_cells: bool,
    /// Whether it holds a `&mut` or a closure, through which its holder can write.
    pub may_be_written: bool,
    /// Whether its holder can keep a handle to a cell in it, and look inside. Only set where secrets are followed.
    pub shares_cell: bool,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub parts: Parts,
    pub is_receiver: bool,
    /// How many `Load`s lead to its content: 1 for `&mut T` and `Pin<&mut T>`, 0 for `&T`.
    pub pointer_depth: usize,
    /// A path or an open file: it names bytes that can change, and is not those bytes.
    pub is_file: bool,
    pub is_bytes: bool,
    /// Whether it holds only numbers, text and vectors of them, and so none of the host's state.
    pub is_plain_data: bool,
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
    /// An enum whose variants, which have these tags, have no fields.
    FieldlessEnum(Vec<Tag>),
    Enum,
    /// A trait object or function pointer.
    Code,
    Other,
    /// The type could not be inferred, or is a parameter.
    Unknown,
}

/// What is learnt while a definition is lowered.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// In the order of evaluation. Those of a closure or `async` block are its own.
    pub mentions: Vec<Mention>,
    /// The definitions that its term calls, each once.
    pub callees: Rc<[DefId]>,
    /// The ways in which a step of its own may be interrupted.
    pub interruptions: Vec<Interruption>,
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

/// The lines of source that a span touches, as far as they are near it.
pub struct Excerpt {
    pub file: String,
    /// Whether the file belongs to a downloaded package.
    pub is_in_dependency: bool,
    pub lines_above: u32,
    /// The characters of the first line that are left out.
    pub characters_before: u32,
    pub text: String,
    /// The span, within `text`.
    pub range: Range<usize>,
}

pub struct Comment {
    pub span: Span,
    pub text: String,
    /// The comment's own line if code stands before it, and otherwise the next line that is no comment.
    pub code_line: u32,
}
