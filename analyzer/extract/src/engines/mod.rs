//! Engines, such as wasmtime and mlua: what the workspace registers with one, grants through it, and runs on it.
//!
//! ```ignore
//! let mut engine = rhai::Engine::new();
//! engine.register_fn("read", read_note);   // the guest can call `read_note`, by the name `read`
//! ```
//!
//! This works on typed trees, before any term is made, since what it finds decides what the terms must show.

mod description;
mod scan;
mod usage;
mod values;

pub use description::{BUILT_IN, CallRole, Engine};
pub use scan::{CodeId, HostFn, Registration, ScanResult, Site, has_attribute, passed_as, scan};
pub use usage::{Authority, EngineUse};
pub use values::BodyIndex;
