//! Finds each sandbox: its untrusted code, its interface, and where control is handed over.

mod model;

pub use model::*;
