//! System M: terms, their text form and semantics, and the kernel that proves invariants of them.
//!
//! The logic is that of Jia, Sen, Garg and Datta, "System M: A Program Logic for Code Sandboxing and
//! Identification". This crate knows nothing of Rust and does no I/O. It is internal to `cargo-sysm`: no stable API.

mod action;
pub mod kernel;
pub mod logic;
pub mod machine;
mod module;
mod name;
mod program;
pub mod search;
mod span;
mod term;
pub mod text;
pub mod walk;

pub use action::{Action, Builtin, Builtins};
pub use module::Module;
pub use name::Name;
pub use program::Program;
pub use span::{FileId, Span};
pub use term::{Arm, Blind, Comp, CompKind, DefId, Definition, Expr, Literal, Op, Pattern, Step, Tag};

/// Runs one level of a recursion over a term, on more stack if little is left.
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 1 << 20, level)
}
