//! The text form of terms and programs (`.sysm`). Printing and then parsing gives the same term.

mod print;
mod spelling;

pub use print::{print_comp, print_definitions, print_expr};
