//! Modules that took a new name with their file, so that a policy which follows them is no weaker.

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

/// As in git: a file is renamed if at least half of it is unchanged.
const MIN_SIMILARITY: f64 = 0.5;

/// Old and new names of modules.
#[derive(Default)]
pub struct Renames(HashSet<(String, String)>);

impl Renames {
    /// Compares the source files of the workspace, by their paths from its root, with those of an older copy.
    pub fn between(old_root: &Path, new_root: &Path) -> Renames {
        let (gone, added) = (only_in(old_root, new_root), only_in(new_root, old_root));
        let mut renames = HashSet::new();
        for (old, old_lines) in &gone {
            for (new, new_lines) in &added {
                let shared = old_lines.intersection(new_lines).count() as f64;
                if shared / old_lines.len().max(new_lines.len()) as f64 >= MIN_SIMILARITY {
                    renames.extend(module_names(old).zip(module_names(new)));
                }
            }
        }
        Renames(renames)
    }

    pub fn joins(&self, old: &str, new: &str) -> bool {
        self.0.contains(&(old.into(), new.into()))
    }
}

/// The source files that `other` lacks, each with its lines.
fn only_in(root: &Path, other: &Path) -> Vec<(PathBuf, HashSet<String>)> {
    crate::project::rust_files(root)
        .filter_map(|file| {
            let path = file.strip_prefix(root).ok().filter(|path| !other.join(path).exists())?;
            let text = fs::read_to_string(&file).ok()?;
            Some((path.to_owned(), text.lines().map(|line| line.trim().to_owned()).collect()))
        })
        .collect()
}

/// The file's own module, then those around it.
fn module_names(file: &Path) -> impl Iterator<Item = String> + use<> {
    let names =
        file.with_extension("").iter().rev().map(|name| name.to_string_lossy().into_owned()).collect::<Vec<_>>();
    names.into_iter().skip_while(|name| name == "mod").take_while(|name| name != "src")
}
