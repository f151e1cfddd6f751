//! What reading source must know of each engine: its macros, its attributes and its build script's `cfg`s.
//!
//! General code reaches an engine only through [`ENGINES`]. How a host talks to an engine is said in the policy's own
//! keys, and not here.

mod deno_core;
mod mlua;
mod rhai;
mod tauri;
mod wasmtime;

use crate::library::Library;

pub(crate) const ENGINES: &[Engine] = &[deno_core::ENGINE, mlua::ENGINE, rhai::ENGINE, tauri::ENGINE, wasmtime::ENGINE];

/// Lists of names are between spaces.
pub(crate) struct Engine {
    pub libraries: &'static [Library],
    /// Attribute macros that add a caller to a function and leave its body as it is, by last name or whole path.
    pub attributes: &'static str,
    /// Attributes that only its macros read.
    pub helpers: &'static str,
    /// A build script that names one of these crates sets the options of `cfg_aliases`.
    pub build_crates: &'static [&'static str],
    /// In the syntax of `cfg_aliases!`.
    pub cfg_aliases: &'static str,
}

impl Engine {
    const EMPTY: Engine = Engine { libraries: &[], attributes: "", helpers: "", build_crates: &[], cfg_aliases: "" };
}
