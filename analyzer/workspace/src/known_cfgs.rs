//! The `cfg`s that the build scripts of common libraries compute, without which whole modules of theirs are missing.

use super::{CfgSet, Package};

/// What the package's build script would add to `cfg` with a current compiler.
pub(super) fn of(package: &Package, cfg: &CfgSet) -> &'static [&'static str] {
    let is_os = |names: &[&str]| names.iter().any(|&os| cfg.contains("target_os", Some(os)));
    let wants_libc = cfg.contains("feature", Some("use-libc"));
    match package.name.as_str() {
        _ if package.is_member => &[],
        "rustix" if is_os(&["linux"]) && !wants_libc => &["linux_raw", "linux_raw_dep", "linux_like", "linux_kernel"],
        "rustix" if is_os(&["linux", "android"]) => &["libc", "linux_raw_dep", "linux_like", "linux_kernel"],
        "rustix" if is_os(&["macos", "ios"]) => &["libc", "apple", "bsd"],
        "rustix" => &["libc"],
        "indexmap" => &["has_std"],
        _ => &[],
    }
}
