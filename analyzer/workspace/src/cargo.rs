//! Runs cargo and rustc where the checked project's configuration cannot reach them.

use super::cache::CacheEntry;
use super::config::ProjectConfig;
use super::{LoadError, LoadOptions, Target};
use cargo_metadata::Metadata;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The manifest that cargo would start from, with the links in its folder's path resolved.
pub(super) fn find_manifest(given: Option<&Path>) -> Result<PathBuf, LoadError> {
    let unreadable = |path: &Path, cause| LoadError::Unreadable { path: path.to_owned(), cause };
    let here = env::current_dir().map_err(|cause| unreadable(Path::new("."), cause))?;
    let manifest = match given {
        Some(path) => here.join(path),
        None => {
            let nearest = here.ancestors().map(|folder| folder.join("Cargo.toml")).find(|path| path.is_file());
            nearest.ok_or_else(|| LoadError::NoManifest(here.clone()))?
        }
    };
    manifest.metadata().map_err(|cause| unreadable(&manifest, cause))?;
    // Windows resolves to verbatim paths, which cargo mishandles.
    match (manifest.parent(), manifest.file_name()) {
        (Some(folder), Some(name)) if cfg!(unix) => {
            Ok(folder.canonicalize().map_err(|cause| unreadable(folder, cause))?.join(name))
        }
        _ => Ok(manifest),
    }
}

/// The user's own cargo or rustc, which `variable` may name.
///
/// It runs in the root of the file system, since cargo and rustup look for `.cargo/config.toml` and
/// `rust-toolchain.toml` from the working directory upwards, and either can name a program.
pub(super) fn tool(variable: &str, default: &str) -> Command {
    let mut command = Command::new(env::var_os(variable).unwrap_or_else(|| default.into()));
    let temporary = env::temp_dir();
    command
        .current_dir(temporary.ancestors().last().filter(|root| root.has_root()).unwrap_or(Path::new("/")))
        .env("RUSTC_WRAPPER", "")
        .env("RUSTC_WORKSPACE_WRAPPER", "")
        .env("RUSTUP_AUTO_INSTALL", "0")
        .env("CARGO_CACHE_RUSTC_INFO", "0")
        .stdin(Stdio::null());
    command
}

pub(super) fn output_of(mut command: Command, description: &'static str) -> Result<Vec<u8>, LoadError> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|cause| LoadError::NotRun { program, cause })?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr).trim_end().to_owned();
        return Err(LoadError::Failed { command: description, stderr });
    }
    Ok(output.stdout)
}

pub(super) fn metadata(
    manifest: &Path,
    options: &LoadOptions,
    config: &ProjectConfig,
    target: &Target,
) -> Result<Metadata, LoadError> {
    let mut command = tool("CARGO", "cargo");
    command.args(["metadata", "--format-version=1", "--color=never", "--filter-platform", &target.triple]);
    command.arg("--manifest-path").arg(manifest);
    for setting in &config.forwarded {
        command.args(["--config", setting]);
    }
    for feature in super::features::requested(options) {
        // `cargo metadata` has no `-p`, so a feature of the one selected package has to name it.
        command.arg(match &options.packages[..] {
            [package] if !feature.contains('/') && !package.contains(['*', '?', '@', ':']) => {
                format!("--features={package}/{feature}")
            }
            _ => format!("--features={feature}"),
        });
    }
    let switches = [
        ("--all-features", options.all_features),
        ("--no-default-features", options.no_default_features),
        ("--offline", options.offline),
        ("--locked", options.locked),
        ("--frozen", options.frozen),
    ];
    command.args(switches.into_iter().filter_map(|(flag, given)| given.then_some(flag)));

    let entry = options.cache_dir.as_deref().map(|cache| CacheEntry::new(cache, &command, manifest));
    if let Some(kept) = entry.as_ref().and_then(CacheEntry::load) {
        return Ok(kept);
    }
    let answer = output_of(command, "cargo metadata")?;
    let metadata = serde_json::from_slice(&answer)?;
    entry.and_then(|entry| entry.store(&metadata, &answer));
    Ok(metadata)
}
