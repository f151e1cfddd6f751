//! What library functions do, as data. The analysis stops at a catalogued function.

mod entry;
mod intrinsic;

pub use entry::{Act, Callbacks, Entry, TypeEntry};
pub use intrinsic::Intrinsic;

/// The tag of a finished cryptographic digest of exactly one input, which is its only field.
pub const DIGEST: &str = "Digest";
