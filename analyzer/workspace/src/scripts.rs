//! The `cfg`s that the build scripts of common libraries compute, without which whole modules of theirs are missing.

use super::{Crate, Target};

/// What the crate's build script would set with a current compiler.
pub fn known_options(krate: &Crate, target: &Target) -> &'static [&'static str] {
    let is_os = |names: &[&str]| {
        target.cfgs().any(|(key, value)| key == "target_os" && value.is_some_and(|os| names.contains(&os.as_str())))
    };
    let wants_libc = krate.features.iter().any(|feature| *feature == "use-libc");
    match krate.package.name.as_str() {
        _ if krate.package.is_member => &[],
        "rustix" if is_os(&["linux"]) && !wants_libc => &["linux_raw", "linux_raw_dep", "linux_like", "linux_kernel"],
        "rustix" if is_os(&["linux", "android"]) => &["libc", "linux_raw_dep", "linux_like", "linux_kernel"],
        "rustix" if is_os(&["macos", "ios"]) => &["libc", "apple", "bsd"],
        "rustix" => &["libc"],
        "indexmap" => &["has_std"],
        _ => &[],
    }
}
