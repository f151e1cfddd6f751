//! Keeps cargo's answer between runs, with the state of every file and folder that it depends on.

use super::config::config_folders;
use cargo_metadata::Metadata;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Where the answer to one command is kept.
pub(super) struct CacheEntry {
    file: PathBuf,
    /// What is known to matter before cargo has been asked, with its state then.
    early: Vec<(Input, String)>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Input {
    /// The bytes of a file, or that it is absent.
    File(PathBuf),
    Exists(PathBuf),
    /// The names in a folder and in those directly below it.
    Listing(PathBuf),
}

impl CacheEntry {
    pub fn new(cache: &Path, command: &Command, manifest: &Path) -> CacheEntry {
        let matters = |name: &str| ["CARGO", "RUST", "PATH", "HOME"].iter().any(|prefix| name.starts_with(prefix));
        let variables: BTreeSet<_> = env::vars_os().filter(|(name, _)| matters(&name.to_string_lossy())).collect();
        let key = blake3::hash(format!("{} {command:?} {variables:?}", env!("CARGO_PKG_VERSION")).as_bytes());
        let configs = config_folders(manifest).into_iter().flat_map(|it| [it.join("config"), it.join("config.toml")]);
        let early = configs.chain(manifests_above(manifest)).map(Input::File).map(Input::with_state).collect();
        CacheEntry { file: cache.join("metadata").join(key.to_hex().as_str()), early }
    }

    /// The stored answer, if it is whole and all that it depends on is as it was.
    pub fn load(&self) -> Option<Metadata> {
        let stored = fs::read(&self.file).ok()?;
        let (checksum, rest) = stored.split_first_chunk::<32>()?;
        (blake3::hash(rest) == *checksum).then_some(())?;
        let (inputs, answer) = rest.split_at(memchr::memchr(b'\n', rest)?);
        let inputs: Vec<(Input, String)> = serde_json::from_slice(inputs).ok()?;
        inputs.iter().all(|(input, state)| input.state() == *state).then(|| serde_json::from_slice(answer).ok())?
    }

    /// A cache that cannot be written only costs time.
    pub fn store(self, metadata: &Metadata, answer: &[u8]) -> Option<()> {
        let inputs: Vec<_> = inputs_of(metadata)?.into_iter().map(Input::with_state).chain(self.early).collect();
        let contents = [&serde_json::to_vec(&inputs).ok()?, &b"\n"[..], answer].concat();
        let folder = self.file.parent()?;
        fs::create_dir_all(folder).ok()?;
        remove_old_answers(folder);
        let mut file = tempfile::NamedTempFile::new_in(folder).ok()?;
        file.write_all(blake3::hash(&contents).as_bytes()).and_then(|()| file.write_all(&contents)).ok()?;
        file.persist(&self.file).ok().map(drop)
    }
}

/// How many answers are kept. Each is about a megabyte.
const MAX_ANSWERS: usize = 64;

fn remove_old_answers(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let answers = entries.filter(|entry| blake3::Hash::from_hex(entry.file_name().as_encoded_bytes()).is_ok());
    let mut answers: Vec<_> =
        answers.filter_map(|it| Some((it.metadata().ok()?.modified().ok()?, it.path()))).collect();
    answers.sort();
    for (_, path) in answers.iter().rev().skip(MAX_ANSWERS) {
        // Another run may have removed it first.
        fs::remove_file(path).ok();
    }
}

/// None where the members are chosen by a pattern that a listing cannot watch.
fn inputs_of(metadata: &Metadata) -> Option<BTreeSet<Input>> {
    let root = metadata.workspace_root.as_std_path();
    let mut inputs = BTreeSet::from(["Cargo.toml", "Cargo.lock"].map(|name| Input::File(root.join(name))));
    let manifest = super::graph::root_manifest(metadata);
    let members = manifest.get("workspace").and_then(|workspace| workspace.get("members")?.as_array());
    for member in members.into_iter().flatten().filter_map(toml::Value::as_str) {
        let is_pattern = |text: &str| text.contains(['*', '?', '[']);
        let (folder, last) = member.rsplit_once('/').unwrap_or(("", member));
        if is_pattern(folder) || last == "**" {
            return None;
        }
        inputs.extend(is_pattern(last).then(|| Input::Listing(root.join(folder))));
    }
    for package in &metadata.packages {
        let manifest = package.manifest_path.as_std_path();
        inputs.insert(Input::File(manifest.to_owned()));
        if package.source.is_none() {
            // It may inherit from a manifest above it, and cargo finds its targets by their files.
            let folder = manifest.parent()?;
            inputs.extend(manifests_above(manifest).map(Input::File));
            inputs.extend(["build.rs", "src/lib.rs", "src/main.rs"].map(|file| Input::Exists(folder.join(file))));
            inputs.insert(Input::Listing(folder.join("src/bin")));
        }
    }
    Some(inputs)
}

fn manifests_above(manifest: &Path) -> impl Iterator<Item = PathBuf> {
    manifest.ancestors().skip(1).map(|folder| folder.join("Cargo.toml"))
}

impl Input {
    fn with_state(self) -> (Input, String) {
        let state = self.state();
        (self, state)
    }

    fn state(&self) -> String {
        let hash = |bytes: &[u8]| blake3::hash(bytes).to_string();
        match self {
            Input::File(path) => {
                path.is_file().then(|| fs::read(path).ok()).flatten().map(|it| hash(&it)).unwrap_or_default()
            }
            Input::Exists(path) => path.exists().to_string(),
            Input::Listing(path) => {
                let entries = walkdir::WalkDir::new(path).max_depth(2).sort_by_file_name().into_iter().flatten();
                hash(format!("{:?}", entries.map(walkdir::DirEntry::into_path).collect::<Vec<_>>()).as_bytes())
            }
        }
    }
}
