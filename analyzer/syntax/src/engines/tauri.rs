//! tauri's procedural macros, and the two kinds of platform that its build scripts tell apart.
//!
//! ```ignore
//! #[cfg(desktop)] #[tauri::command] fn read() {}
//! builder.invoke_handler(generate_handler![read]);
//! ```

use super::{Engine, Library};

pub(super) const ENGINE: Engine = Engine {
    libraries: &[Library { crates: &["tauri", "tauri_macros"], rules: RULES, ..Library::EMPTY }],
    attributes: "tauri::command",
    build_crates: &["tauri_build", "tauri_plugin", "tauri_utils"],
    cfg_aliases: r#"
        mobile: { any(target_os = "android", target_os = "ios") },
        desktop: { not(any(target_os = "android", target_os = "ios")) }"#,
    ..Engine::EMPTY
};

/// Commands are found by their attribute.
const RULES: &str = "
    macro_rules! generate_handler {
        ($($commands:tt)*) => { |_| -> bool { $any } };
    }

    macro_rules! generate_context {
        ($($options:tt)*) => { $any };
    }
";
