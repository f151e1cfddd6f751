//! The settings of the release profile that change what code does.
//!
//! ```toml
//! [profile.release]
//! overflow-checks = true
//! ```

use super::Package;
use toml::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    pub debug_assertions: bool,
    pub overflow_checks: bool,
    pub aborts: bool,
}

impl Profile {
    /// `tables` are those named `profile`, in rising order of precedence. `flags` are rustc's, and come last.
    pub(super) fn of(package: &Package, tables: &[Value], flags: &[String]) -> Profile {
        let flags = flags.join(" ").replace("--codegen=", "-C").replace("--codegen ", "-C").replace("-C ", "-C");
        let flag = |key: &str| flags.rsplit(' ').find_map(|it| it.strip_prefix("-C")?.strip_prefix(key));
        let tables = || tables.iter().rev().filter_map(|it| it.get("release"));
        let setting = |key: &str| {
            let of_package = |spec: &str| tables().find_map(|it| it.get("package")?.get(spec)?.get(key));
            let own = of_package(&format!("{}@{}", package.name, package.version)).or(of_package(&package.name));
            let own = own.or(of_package("*").filter(|_| !package.is_member));
            let variable = std::env::var(format!("CARGO_PROFILE_RELEASE_{}", key.to_uppercase().replace('-', "_")));
            let shared = tables().find_map(|it| it.get(key));
            let text = |value: &Value| value.as_str().map(str::to_owned).or(value.as_bool().map(|it| it.to_string()));
            flag(key).map(|it| it.replace('=', "")).or(own.and_then(text)).or(variable.ok()).or(shared.and_then(text))
        };
        let is_on = |key| setting(key).is_some_and(|it| matches!(&*it, "" | "true" | "yes" | "y" | "on" | "abort"));
        let debug_assertions = is_on("debug-assertions");
        // rustc checks overflow along with debug assertions, and cargo turns that off only for those of a profile.
        let is_implied = debug_assertions && flag("debug-assertions").is_some() && flag("overflow-checks").is_none();
        Profile { debug_assertions, overflow_checks: is_on("overflow-checks") || is_implied, aborts: is_on("panic") }
    }
}
