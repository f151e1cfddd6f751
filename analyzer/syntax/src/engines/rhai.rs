//! rhai's procedural macros. The functions of an exported module are found by its attribute.
//!
//! ```ignore
//! #[export_module] mod api { pub fn read() {} }
//! engine.register_global_module(exported_module!(api).into());
//! ```

use super::{Engine, Library};

pub(super) const ENGINE: Engine = Engine {
    libraries: &[Library { crates: &["rhai", "rhai_codegen"], rules: RULES, ..Library::EMPTY }],
    attributes: "export_module export_fn",
    helpers: "rhai_fn rhai_mod",
    ..Engine::EMPTY
};

const RULES: &str = "
    macro_rules! exported_module {
        ($($module:tt)*) => { rhai::Module::new() };
    }

    macro_rules! combine_with_exported_module {
        ($module:expr, $($rest:tt)*) => { { let _ = &$module; } };
    }

    macro_rules! register_exported_fn {
        ($engine:expr, $name:expr, $function:path $(,)?) => { $engine.register_fn($name, $function) };
    }

    macro_rules! set_exported_fn {
        ($module:expr, $name:expr, $function:path $(,)?) => { $module.set_native_fn($name, $function) };
    }

    macro_rules! set_exported_global_fn {
        ($module:expr, $name:expr, $function:path $(,)?) => { $module.set_native_fn($name, $function) };
    }
";
