//! The forms of invariant, one in each file.

mod between;
mod identity;
mod needs;
mod never;
mod secret;
mod states;

pub use between::Between;
pub use identity::Identified;
pub use needs::Needs;
pub use never::Never;
pub use secret::Secret;
pub use states::States;
