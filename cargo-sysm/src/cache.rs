//! Keeps finished reports between runs. A cache that is missing, damaged or read-only only costs time.

use crate::{
    cli::Cli,
    output,
    project::{Project, files_below},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeSet,
    env, fs,
    path::{Path, PathBuf},
    time::Duration,
};
use sysm_reports::Report;
use sysm_workspace::{Crate, Workspace};

/// Files that were written longer ago are deleted.
const LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// The user's own cache folder, never the checkout: whoever can write there can forge a verdict.
pub fn folder(cli: &Cli) -> Option<PathBuf> {
    if cli.check.no_cache {
        return None;
    }
    if let Some(chosen) = env::var_os("SYSM_CACHE_DIR").filter(|value| !value.is_empty()) {
        return std::path::absolute(chosen).ok();
    }
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let caches = variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA"));
    Some(caches.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("cargo-sysm"))
}

/// A path that the analysis looked at, and the hash of what it read there if it found a file.
pub type Input = (PathBuf, Option<[u8; 32]>);

#[derive(Serialize, Deserialize)]
struct Contents<R> {
    inputs: Vec<(PathBuf, Option<String>)>,
    report: R,
}

/// The place of the report for one build of this program, one set of crates and their sources, and one policy.
#[derive(PartialEq)]
pub struct Slot {
    file: PathBuf,
    /// See [`Project::copy_in`].
    copy_in: PathBuf,
}

impl Slot {
    pub fn of(project: &Project, with_surface: bool, cache: &Path) -> Option<Slot> {
        let program = env::current_exe().ok()?;
        let built = program.metadata().ok()?;
        let build = (env!("CARGO_PKG_VERSION"), &program, built.len(), built.modified().ok()?);
        let policy = project.policy.as_ref().map(|policy| (&policy.file, &policy.text));
        let crates = (&project.workspace, editable_sources(&project.workspace));
        let mut subject = format!("{build:?} {crates:?} {policy:?} {with_surface}");
        if let Some(folder) = &project.copy_in {
            subject = subject.replace(folder.to_str()?, "<copy>");
        }
        let (key, copy_in) = (blake3::hash(subject.as_bytes()), project.copy_in.clone().unwrap_or_default());
        Some(Slot { file: cache.join("reports").join(key.to_hex().as_str()), copy_in })
    }

    /// The stored report, if it is whole and every input is as it was.
    pub fn load(&self) -> Option<Report> {
        let stored = fs::read_to_string(&self.file).ok()?;
        let (_, json) = stored.split_once('\n').filter(|(checksum, json)| *checksum == self.checksum(json))?;
        let Contents { inputs, report } = serde_json::from_str(json).ok()?;
        // A path that was not read then is not read now: it may be one that the analysis refused to open.
        let is_unchanged = |(path, hash): &(PathBuf, _)| match hash {
            Some(_) => *hash == hash_of(&self.copy_in.join(path)),
            None => !self.copy_in.join(path).exists(),
        };
        inputs.par_iter().all(is_unchanged).then_some(report)
    }

    pub fn store(&self, report: &Report, inputs: Vec<Input>) -> Option<()> {
        let lasting = |path: PathBuf| path.strip_prefix(&self.copy_in).unwrap_or(&path).to_owned();
        let inputs =
            inputs.into_iter().map(|(path, hash)| (lasting(path), hash.map(|it| blake3::Hash::from(it).to_string())));
        let json = serde_json::to_string(&Contents { inputs: inputs.collect(), report }).ok()?;
        write(&self.file, &format!("{}\n{json}", self.checksum(&json)))
    }

    fn checksum(&self, json: &str) -> String {
        let key = self.file.file_name().unwrap_or_default();
        blake3::Hasher::new().update(key.as_encoded_bytes()).update(json.as_bytes()).finalize().to_string()
    }
}

/// The files that the last analysis of a workspace loaded, so that the next can have them read ahead.
pub struct ReadingList {
    file: PathBuf,
}

impl ReadingList {
    pub fn of(project: &Project, cache: &Path) -> ReadingList {
        let subject = (project.workspace.root(), project.policy.as_ref().map(|policy| &policy.file));
        ReadingList {
            file: cache.join("reading").join(blake3::hash(format!("{subject:?}").as_bytes()).to_hex().as_str()),
        }
    }

    pub fn load(&self) -> Option<Vec<PathBuf>> {
        serde_json::from_slice(&fs::read(&self.file).ok()?).ok()
    }

    pub fn store(&self, files: &[PathBuf]) -> Option<()> {
        write(&self.file, &serde_json::to_string(files).ok()?)
    }
}

/// Replaces a file of the cache, and deletes those beside it that are old.
fn write(file: &Path, contents: &str) -> Option<()> {
    let folder = file.parent()?;
    fs::create_dir_all(folder).ok()?;
    output::replace(file, contents).ok()?;
    for entry in fs::read_dir(folder).ok()?.flatten() {
        let age = entry.metadata().and_then(|it| it.modified()).ok().and_then(|written| written.elapsed().ok());
        let name = entry.file_name();
        if age > Some(LIFETIME) && blake3::Hash::from_hex(name.as_encoded_bytes()).is_ok() {
            fs::remove_file(entry.path()).ok()?;
        }
    }
    Some(())
}

/// Each Rust file of the crates that cargo does not keep for itself, with its hash. The files that the analysis read are
/// not enough: it leaves a crate unread if none of that crate's words can name an action.
fn editable_sources(workspace: &Workspace) -> Vec<(PathBuf, Option<String>)> {
    let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
    let is_downloaded =
        |it: &Crate| !it.package.is_local && cargo_home.iter().any(|home| it.root_file.starts_with(home));
    let crates = workspace.crates().filter(|id| !id.is_std()).map(|id| workspace.krate(id));
    let folders: BTreeSet<&Path> =
        crates.filter(|it| !is_downloaded(it)).filter_map(|it| it.root_file.parent()).collect();
    let files: BTreeSet<PathBuf> = folders.into_iter().flat_map(|folder| files_below(folder, "rs")).collect();
    files.into_par_iter().map(|file| (file.clone(), hash_of(&file))).collect()
}

fn hash_of(path: &Path) -> Option<String> {
    let file = fs::File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    Some(blake3::Hasher::new().update_reader(file).ok()?.finalize().to_string())
}
