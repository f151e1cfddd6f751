//! Internal to `cargo-sysm`: no stable API.

pub mod init;
pub mod policy;
pub mod sandbox;
