//! Published crates, fetched by cargo and unpacked in the user's cache folder. None is built.

use anyhow::{Context, ensure};
use std::{
    env, fs,
    path::PathBuf,
    process::{Command, Stdio},
};

/// The folder that holds this release's source.
pub fn release(name: &str, version: &str) -> anyhow::Result<PathBuf> {
    let corpus = user_folder("XDG_CACHE_HOME", ".cache")?.join("sysm-corpus");
    let release = format!("{name}-{version}");
    let folder = corpus.join(&release);
    if folder.is_dir() {
        return Ok(folder);
    }
    fs::create_dir_all(&corpus)?;
    let registries = user_folder("CARGO_HOME", ".cargo")?.join("registry/cache");
    let archive = || {
        let registries = fs::read_dir(&registries).into_iter().flatten().flatten();
        registries.map(|registry| registry.path().join(format!("{release}.crate"))).find(|archive| archive.is_file())
    };
    if archive().is_none() {
        let mut download = Command::new(env!("CARGO"));
        download.args(["info", "--quiet", &format!("{name}@{version}")]).current_dir(&corpus).stdout(Stdio::null());
        ensure!(download.status()?.success(), "cargo could not download {release}");
    }
    let archive = archive().with_context(|| format!("cargo has no {release}.crate"))?;
    // Unpacked aside, so that an interrupted run leaves no half of a crate.
    let scratch = tempfile::tempdir_in(&corpus)?;
    let unpacked = Command::new("tar").arg("-xzf").arg(&archive).current_dir(&scratch).status().context("no tar")?;
    ensure!(unpacked.success(), "tar could not unpack {}", archive.display());
    fs::rename(scratch.path().join(&release), &folder)?;
    Ok(folder)
}

fn user_folder(variable: &str, in_home: &str) -> anyhow::Result<PathBuf> {
    let folder = env::var_os(variable).map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(in_home)));
    folder.with_context(|| format!("set {variable}, since there is no home folder"))
}
