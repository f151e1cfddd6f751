//! Why a workspace could not be loaded.

use std::io;
use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("could not find `Cargo.toml` in `{}` or any folder above it", .0.display())]
    NoManifest(PathBuf),
    #[error("could not read `{}`: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{}:{line}: {message}", path.display())]
    BadConfig { path: PathBuf, line: usize, message: String },
    #[error("could not run `{program}`: {cause}")]
    NotRun { program: String, cause: io::Error },
    #[error("`{command}` failed:\n{stderr}")]
    Failed { command: &'static str, stderr: String },
    #[error("`cargo metadata` failed:\n{0}\nhelp: `--keep-going` goes on without a dependency that cannot be had")]
    Unavailable(String),
    #[error("could not copy the manifests to a temporary folder: {0}")]
    Mirror(io::Error),
    #[error("could not understand the output of `cargo metadata`: {0}")]
    BadMetadata(#[from] serde_json::Error),
    #[error("package `{spec}` is not a member of the workspace; its members are: {}", members.join(", "))]
    NoSuchPackage { spec: String, members: Vec<String> },
    #[error("none of the selected packages has the feature `{0}`")]
    NoSuchFeature(String),
    #[error("the selected packages have no library or binary to check")]
    NothingSelected,
}
