//! Internal to `cargo-sysm`: no stable API.

mod analysis;
pub mod init;
pub mod policy;
pub mod sandbox;

pub use analysis::{Analysis, Error};
