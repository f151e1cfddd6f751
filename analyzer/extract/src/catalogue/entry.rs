//! What the catalogue says of one function.

use sysm_calculus::{Action, Builtins, Name};

/// The position of a subject that is no argument, such as the path of a temporary file.
pub const UNNAMED: usize = usize::MAX;

/// Stands in for a library function's body. Arguments are counted from 0, which is the receiver if there is one.
///
/// Without a `model`, a call may panic, performs `acts` in order, does what `unseen` allows, calls back, drops what it
/// consumes, and yields a result. The default entry is that of a function that does nothing by itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub acts: Vec<Act>,
    /// Whether some arguments make it panic.
    pub may_panic: bool,
    /// What it may do that nobody has described. If this is not empty, the call is blind.
    pub unseen: Builtins,
    pub callbacks: Callbacks,
    /// The paths of traits' methods whose impls in the workspace it may call, as a logging macro does a logger.
    pub runs: Vec<Name>,
    /// An argument that it stores or hands back, and never drops.
    pub keeps: Option<usize>,
    /// Whether it is known to change no cell, lock or atomic that it is given by shared reference.
    pub only_reads: bool,
    /// Whether other code can read back what it is given, as it can a thread's name.
    pub publishes: bool,
    /// The argument whose very value is the result. It is not dropped, and nothing is written through any argument.
    /// Where that argument is declared `&mut` and the result is not, the result is the value behind it.
    pub same: Option<usize>,
    /// The argument that is the message, if this succeeds only for a message with a valid signature.
    pub verifies: Option<usize>,
    /// A Rust block that is the function's body, in the scope of its signature. Its parameters are `_0`, `_1` and so
    /// on, and it may call an [`Intrinsic`](sysm_semantics::types::Intrinsic).
    pub model: Option<Box<str>>,
    /// The model in a run that watches panics. It says when the function panics, or what rules out a later panic.
    pub panic_model: Option<Box<str>>,
    /// What a proof takes on trust, where the entry comes from a policy's `[assume]`.
    pub assumption: Option<Name>,
}

/// An action that a function performs. Its other arguments are the action's other arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Act {
    pub action: Action,
    /// Where one of these arguments is a `&mut`, the subject is the value behind it.
    pub subjects: Vec<usize>,
}

/// How a function uses the closures, futures and trait impls that its bounds let it call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Callbacks {
    /// Any number of times, in any order, before it returns.
    #[default]
    Freely,
    /// Not at all; nor does it drop anything. The result holds what it was given.
    Never,
    /// Freely, on another thread.
    Spawned,
    /// Freely, as a task that shares its thread with the caller.
    SpawnedLocally,
}

/// How a library's type polls the futures that it holds, from the most orderly way to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Polls {
    /// One at a time, each to its end.
    InTurn,
    /// Together, each to its end.
    Joined,
    /// Together, and it may drop any half way.
    #[default]
    Freely,
}

/// What the catalogue says of a library's type or trait.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TypeEntry {
    /// What dropping a value does; argument 0 is the value. With [`Callbacks::Never`] the type owns no value of its
    /// type arguments, or never drops one.
    pub drop: Entry,
    /// Whether a value of it stands for what it points to, as a `Box` does.
    pub is_pointer: bool,
    /// Whether it can be changed through a shared reference.
    pub is_cell: bool,
    /// Whether using it may run the function that it was made with, as a `LazyLock` does.
    pub is_lazy: bool,
    /// Whether it is a path or an open file: it names bytes that can change, and is not those bytes.
    pub is_file: bool,
    /// Whether it is a buffer of bytes.
    pub is_bytes: bool,
    /// Whether it is the end of a channel that messages are put into.
    pub is_sender: bool,
    /// Whether reading it yields a `bool`, if that is its type argument or it has none.
    pub is_flag: bool,
    /// Whether nothing can be written through a value of it that is given away. Other types may be borrows.
    pub is_value: bool,
    pub polls: Polls,
    /// Of a trait: whether it is a bound through which a library's functions call nothing of the caller's.
    pub is_inert: bool,
}

impl Entry {
    /// Whether it is known to panic, or is not known not to.
    pub fn can_panic(&self) -> bool {
        self.may_panic || self.unseen.contains(sysm_calculus::Builtin::Panic)
    }
}
