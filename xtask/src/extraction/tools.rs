//! Gives a generated crate to rustc and to the analysis.

use anyhow::{Context, ensure};
use std::{env, fs, path::Path, process::Command};
use sysm_analysis::Analysis;
use sysm_policy::Policy;
use sysm_reports::Report;
use sysm_workspace::Workspace;

/// What every generated crate starts with.
pub const PRELUDE: &str = include_str!("prelude.rs.txt");

/// What the program prints. The policy is only left beside it.
pub fn compile_and_run(source: &str, policy: &str, folder: &Path) -> anyhow::Result<String> {
    let (file, program) = (folder.join("main.rs"), folder.join("generated").with_extension(env::consts::EXE_EXTENSION));
    fs::create_dir_all(folder)?;
    fs::write(&file, source)?;
    fs::write(folder.join("sysm.toml"), policy)?;
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    let built = rustc.args(["--edition", "2024", "-o"]).args([&program, &file]).output().context("cannot run rustc")?;
    ensure!(built.status.success(), "a generated crate does not compile:\n{}", String::from_utf8_lossy(&built.stderr));
    let ran = Command::new(&program).output()?;
    ensure!(ran.status.success(), "a generated program failed: {}", ran.status);
    Ok(String::from_utf8(ran.stdout)?)
}

/// Checks the library as a crate named `host`.
pub fn check(library: &str, policy: &str) -> anyhow::Result<Report> {
    let workspace = Workspace::from_text(&format!("//- crate host edition:2024\n{library}"));
    let policy = Policy::parse(&workspace.root().join("sysm.toml"), policy.to_owned())?;
    Ok(Analysis::new(&workspace, Some(&policy), &[], &Default::default())?.check())
}
