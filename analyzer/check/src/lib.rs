//! Checks System M terms against a sandbox policy. Internal to `cargo-sysm`: no stable API.

mod analysis;
mod exceptions;
mod explain;
mod graph;
mod inferred;
pub mod init;
mod link;
mod places;
pub mod policy;
mod report;
pub mod sandbox;
mod stage;
mod surface;
mod terms;
mod unreadable;
mod verify;

pub use analysis::{Analysis, Error};
