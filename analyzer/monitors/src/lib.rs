//! Decides the kernel's premises for the invariants of a policy, by abstract interpretation.
//!
//! Each [`Form`] of invariant is a monitor: a state that each action moves, or breaks. The [`Interpreter`] runs one
//! definition on symbolic values beside that monitor, and gives its typing. It is trusted. [`solve`] chooses which
//! goals to type and how closely, and is not: the kernel checks that what it finds fits together.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod actions;
mod domain;
mod form;
pub mod forms;
mod formula;
mod interpreter;
mod search;
mod solution;

pub use actions::Actions;
pub use form::{Breach, ControlState, Form, Violation, Wording};
pub use interpreter::{
    Call, Cause, Definitions, Ending, Fault, Goal, Interpreter, Oracle, Precision, Price, Type, Typing,
};
pub use search::{solve, solve_each};
pub use solution::Solution;
