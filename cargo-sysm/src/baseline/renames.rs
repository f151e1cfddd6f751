//! Files that were renamed: a module that took a new name with its file, and a workspace that moved.

use crate::project::files_below;
use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

/// As in git: a file is renamed if at least half of it is unchanged.
const MIN_SIMILARITY: f64 = 0.5;

type Lines = HashSet<String>;

/// Old and new names of modules, so that a policy which follows them is no weaker.
#[derive(Default)]
pub struct Renames(HashSet<(String, String)>);

impl Renames {
    /// Compares the source files of the workspace, by their paths from its root, with those of an older copy.
    pub fn between(old_root: &Path, new_root: &Path) -> Renames {
        let (gone, added) = (only_in(old_root, new_root, "rs"), only_in(new_root, old_root, "rs"));
        let mut renames = HashSet::new();
        for (old, old_lines) in &gone {
            for (new, _) in added.iter().filter(|(_, lines)| similarity(old_lines, lines) >= MIN_SIMILARITY) {
                renames.extend(module_names(old).zip(module_names(new)));
            }
        }
        Renames(renames)
    }

    pub fn joins(&self, old: &str, new: &str) -> bool {
        self.0.contains(&(old.into(), new.into()))
    }
}

/// The manifest that the workspace had in an older copy of the repository, where it was in another folder.
pub fn moved_manifest(workspace: &Path, old_repository: &Path, repository: &Path) -> Option<PathBuf> {
    let current = lines(&workspace.join("Cargo.toml"))?;
    let gone = only_in(old_repository, repository, "toml").into_iter().filter(|(path, _)| path.ends_with("Cargo.toml"));
    let (score, path) =
        gone.map(|(path, old)| (similarity(&old, &current), path)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (score >= MIN_SIMILARITY).then(|| old_repository.join(path))
}

/// The files with this extension that `other` lacks, by their paths from `root`.
fn only_in(root: &Path, other: &Path, extension: &str) -> Vec<(PathBuf, Lines)> {
    let if_missing = |file: PathBuf| {
        let path = file.strip_prefix(root).ok().filter(|path| !other.join(path).exists())?;
        Some((path.to_owned(), lines(&file)?))
    };
    files_below(root, extension).filter_map(if_missing).collect()
}

fn lines(file: &Path) -> Option<Lines> {
    Some(fs::read_to_string(file).ok()?.lines().map(|line| line.trim().to_owned()).collect())
}

fn similarity(old: &Lines, new: &Lines) -> f64 {
    old.intersection(new).count() as f64 / old.len().max(new.len()).max(1) as f64
}

/// The file's own module, then those around it.
fn module_names(file: &Path) -> impl Iterator<Item = String> + use<> {
    let names = Vec::from_iter(file.with_extension("").iter().rev().map(|name| name.to_string_lossy().into_owned()));
    names.into_iter().skip_while(|name| name == "mod").take_while(|name| name != "src")
}
