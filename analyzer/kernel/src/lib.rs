//! The rules of System M that make a typed, and the only maker of a [`Theorem`].
//!
//! The logic is that of Jia, Sen, Garg and Datta, "System M: A Program Logic for Code Sandboxing and Identification".
//! A [`DecisionProcedure`] types one definition at a time, assuming types for its callees. [`Typings::fix`] checks that those
//! typings justify each other, and [`Rules`] then makes theorems of them by Honest, Confine and Eq. Each premise of a
//! rule is another theorem. One that nothing discharges stays on the theorem as an assumption.
//!
//! There is no budget, heuristic or I/O here. This crate is internal to `cargo-sysm`: no stable API.

mod fix;
mod procedure;
mod rules;
mod theorem;

pub use fix::Typings;
pub use procedure::{Adversary, DecisionProcedure, Loaded, Meaning};
pub use rules::Rules;
pub use theorem::{Claim, InferenceRule, Judgment, Property, Refusal, Theorem};
