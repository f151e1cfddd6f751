//! The attributes that leave an item meaning what it says.
//!
//! ```ignore
//! #[cold] fn a() {}           // understood
//! #[other::rewrite] fn b() {} // read as written, as an assumption
//! ```

use crate::ast::*;
use crate::engines::ENGINES;

/// The compiler's own, apart from those that are dropped as they are read.
const BUILT_IN: &str = "
    alloc_error_handler automatically_derived bench cold collapse_debuginfo coverage crate_name crate_type
    debugger_visualizer default deny deprecated derive expect export_name feature forbid global_allocator ignore
    instruction_set link link_name link_ordinal link_section macro_export macro_use naked no_builtins
    no_implicit_prelude no_link no_main no_mangle no_std non_exhaustive panic_handler path proc_macro
    proc_macro_attribute proc_macro_derive recursion_limit repr should_panic target_feature test thread_local
    track_caller type_length_limit used warn windows_subsystem";

/// Attributes that only a derive reads. If the derive has no model, it is the derive that is reported.
const DERIVE_HELPERS: &str = "
    arg backtrace builder clap command error from group prost schemars serde source strum value zeroize deref
    deref_mut display into as_ref num_enum archive rkyv borsh bincode diagnostic";

/// Attribute macros that change nothing that a body does, or that have models.
const TRANSPARENT: &str = "async_trait async_recursion instrument pin_project pinned_drop";

const TOOLS: &str = "clippy diagnostic miri rust_analyzer rustfmt";

/// As `TRANSPARENT`, but known only by the whole path.
const PATHS: &str = "tokio::main tokio::test async_std::main async_std::test trait_variant::make";

impl Attr {
    /// Whether the item means what it says under this attribute: a built-in or tool attribute, or a modelled one
    /// such as `async_trait`, `tracing::instrument` or `tokio::main`. Any other is read as written, as an assumption.
    pub fn is_understood(&self) -> bool {
        let among = |names: &str, name: &str| names.split_ascii_whitespace().any(|known| known == name);
        let of_engine = |name: &str| ENGINES.iter().any(|engine| among(engine.attributes, name));
        let is_helper = |name| among(DERIVE_HELPERS, name) || ENGINES.iter().any(|engine| among(engine.helpers, name));
        let names: Vec<&str> = self.path.names().map(|name| name.as_str()).collect();
        match names.as_slice() {
            [.., last] if *last == "derive" || among(TRANSPARENT, last) || of_engine(last) => true,
            [only] if self.path.root == PathRoot::Relative => among(BUILT_IN, only) || is_helper(only),
            [first, ..] => among(TOOLS, first) || among(PATHS, &names.join("::")) || of_engine(&names.join("::")),
            [] => false,
        }
    }
}
