//! System M: terms and assertions, their text form, and the machine that runs them.
//!
//! The logic is that of Jia, Sen, Garg and Datta, "System M: A Program Logic for Code Sandboxing and
//! Identification". This crate reads no Rust and does no I/O. It is internal to `cargo-sysm`: no stable API.

mod action;
pub mod flow;
pub mod frontend;
pub mod logic;
pub mod machine;
mod module;
mod name;
pub mod outline;
pub mod primitive;
mod program;
mod progress;
mod span;
mod stored;
mod term;
pub mod text;
pub mod walk;

pub use action::{Action, Builtin, Builtins};
pub use module::Module;
pub use name::Name;
pub use program::Program;
pub use progress::Progress;
pub use span::{FileId, Span};
pub use stored::Term;
pub use term::{
    Arm, Comp, CompKind, DIGEST, DefId, Definition, Expr, Interruption, Literal, Op, PANIC_MESSAGE, Pattern, SHARED,
    Step, Tag, Unseen,
};

/// Runs one level of a recursion whose depth the input decides, on more stack if little is left.
pub fn ensure_sufficient_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
