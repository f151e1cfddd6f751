//! The `cargo-sysm` that a task runs, and the repository that it is built from.

use anyhow::{Context, ensure};
use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is a folder of the repository")
}

#[derive(clap::Args)]
pub struct Product {
    /// Run this cargo-sysm instead of making a release build
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
}

impl Product {
    /// The program's absolute path, after building it if none was named.
    pub fn path(&self) -> anyhow::Result<PathBuf> {
        if let Some(binary) = &self.binary {
            return binary.canonicalize().with_context(|| format!("there is no `{}`", binary.display()));
        }
        let mut build = Command::new(env!("CARGO"));
        build.args(["build", "--release", "--package", "cargo-sysm", "--message-format", "json-render-diagnostics"]);
        let built = build.current_dir(repository()).stderr(Stdio::inherit()).output()?;
        ensure!(built.status.success(), "cargo-sysm did not build");
        let messages = serde_json::Deserializer::from_slice(&built.stdout).into_iter::<serde_json::Value>();
        let executables = messages.flatten().filter_map(|message| message["executable"].as_str().map(PathBuf::from));
        executables.last().context("cargo named no executable")
    }
}

pub fn copy_folder(from: &Path, to: &Path) -> anyhow::Result<()> {
    for entry in walkdir::WalkDir::new(from) {
        let entry = entry?;
        let copy = to.join(entry.path().strip_prefix(from)?);
        if entry.file_type().is_dir() {
            std::fs::create_dir_all(copy)?;
        } else {
            std::fs::copy(entry.path(), copy)?;
        }
    }
    Ok(())
}
