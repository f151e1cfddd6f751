//! Runs cargo and rustc where the checked project's configuration cannot reach them.

use super::cache::CacheEntry;
use super::config::ProjectConfig;
use super::refusal::CargoError;
use super::{LoadError, LoadOptions, Target, partial};
use cargo_metadata::Metadata;
use std::collections::BTreeSet;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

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

pub(super) fn metadata_command<'a>(
    manifest: &Path,
    options: &LoadOptions,
    settings: impl IntoIterator<Item = &'a String>,
    target: &Target,
) -> Command {
    let mut command = tool("CARGO", "cargo");
    command.args(["metadata", "--format-version=1", "--color=never", "--filter-platform", &target.triple]);
    command.arg("--manifest-path").arg(manifest);
    for setting in settings {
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
    command
}

pub(super) struct Answer {
    pub metadata: Metadata,
    /// The names of the packages that could not be had.
    pub missing: BTreeSet<String>,
}

/// An answer that lacks a dependency is not kept, since nothing tells when that can be had again.
pub(super) fn metadata(
    manifest: &Path,
    options: &LoadOptions,
    config: &ProjectConfig,
    target: &Target,
) -> Result<Answer, LoadError> {
    let mut command = metadata_command(manifest, options, &config.forwarded, target);
    let entry = options.cache_dir.as_deref().map(|cache| CacheEntry::new(cache, &command, manifest));
    if let Some(kept) = entry.as_ref().and_then(CacheEntry::load) {
        return Ok(Answer { metadata: kept, missing: BTreeSet::new() });
    }
    // Cargo would write the lock file, and only then find that it cannot download something.
    let adds_lock = options.keep_going && !options.locked && !options.frozen;
    command.args(adds_lock.then_some("--locked")).args(partial::NO_RETRIES.iter().filter(|_| options.keep_going));
    let start = Instant::now();
    let answer = match output_of(command, "cargo metadata") {
        Err(LoadError::Failed { stderr, .. })
            if is_unavailable(&stderr) || adds_lock && stderr.contains("--locked") =>
        {
            return match options.keep_going {
                true => partial::metadata(manifest, options, config, target, (&stderr, start.elapsed())),
                false => Err(LoadError::Unavailable(stderr)),
            };
        }
        answer => answer?,
    };
    let metadata = serde_json::from_slice(&answer)?;
    entry.and_then(|entry| entry.store(&metadata, &answer));
    Ok(Answer { metadata, missing: BTreeSet::new() })
}

fn is_unavailable(stderr: &str) -> bool {
    CargoError::read(stderr).is_some_and(|it| !matches!(it, CargoError::Feature { .. }))
}
