//! Holds System M terms against a sandbox policy, and reports what is proved, violated or unproved.
//!
//! It sees Rust only through [`Frontend`](sysm_calculus::frontend::Frontend) and the plain data of the resolved policy.
//! Only a theorem of the kernel makes an obligation `proved`.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod checker;
mod exceptions;
mod explain;
mod inferred;
mod init;
mod link;
mod report;
mod surface;
mod verify;

pub use checker::Checker;
pub use surface::SURFACE_ACTIONS;
