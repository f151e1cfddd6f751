//! A workspace and its policy, and where they stand in a repository.

use crate::{cache, cli::Cli, error::Error};
use std::{
    mem::ManuallyDrop,
    path::{Path, PathBuf},
};
use sysm_analysis::Analysis;
use sysm_calculus::Progress;
use sysm_policy::Policy;
use sysm_workspace::{LoadOptions, Workspace};
use walkdir::{DirEntry, WalkDir};

pub struct Project {
    pub workspace: Workspace,
    pub policy: Option<Policy>,
    pub progress: Progress,
    /// The temporary folder of a workspace that was copied out of git. It is another in each run.
    pub copy_in: Option<PathBuf>,
}

pub fn load_options(cli: &Cli) -> LoadOptions {
    let cargo = &cli.cargo;
    LoadOptions {
        manifest_path: cargo.manifest_path.clone(),
        packages: cargo.packages.package.clone(),
        workspace: cargo.packages.workspace || cargo.packages.all,
        exclude: cargo.packages.exclude.clone(),
        features: cargo.features.features.clone(),
        all_features: cargo.features.all_features,
        no_default_features: cargo.features.no_default_features,
        target: cargo.target.clone(),
        offline: cargo.offline,
        locked: cargo.locked,
        frozen: cargo.frozen,
        keep_going: cargo.keep_going,
        cache_dir: cache::folder(cli),
    }
}

pub fn find_policy(workspace: &Workspace, file: Option<&Path>) -> Result<Option<Policy>, Error> {
    let selected = workspace.selected().iter();
    let mut manifests: Vec<PathBuf> = selected.map(|id| workspace.krate(*id).package.manifest_path.clone()).collect();
    manifests.dedup();
    Ok(Policy::find(workspace.root(), &manifests, file)?)
}

impl Project {
    pub fn load(options: &LoadOptions, policy_file: Option<&Path>, progress: &Progress) -> Result<Project, Error> {
        progress.enter("Asking cargo about the workspace");
        let workspace = Workspace::load(options)?;
        let policy = find_policy(&workspace, policy_file)?;
        Ok(Project { workspace, policy, progress: progress.clone(), copy_in: None })
    }

    /// The analysis is not freed afterwards: that takes long, and the process is about to end.
    pub fn query<T>(&self, ask: impl FnOnce(&Analysis) -> Result<T, Error>) -> Result<T, Error> {
        self.query_expecting(&[], ask)
    }

    pub fn query_expecting<T>(
        &self,
        likely_files: &[PathBuf],
        ask: impl FnOnce(&Analysis) -> Result<T, Error>,
    ) -> Result<T, Error> {
        ask(&ManuallyDrop::new(Analysis::new(&self.workspace, self.policy.as_ref(), likely_files, &self.progress)?))
    }

    /// That of the root package, or else of the workspace's folder.
    pub fn name(&self) -> String {
        let root = self.workspace.root();
        let mut packages = self.workspace.selected().iter().map(|id| &self.workspace.krate(*id).package);
        match packages.find(|package| package.folder() == root) {
            Some(package) => package.name.clone(),
            None => root.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        }
    }

    /// Gives the path from the repository's root of a file named from the workspace's root, with links resolved.
    /// Outside git, the workspace is the repository.
    pub fn repository_paths(&self) -> impl Fn(&str) -> Option<String> + use<> {
        let root = self.workspace.root();
        let root = root.canonicalize().unwrap_or_else(|_| root.into());
        let repository = root.ancestors().find(|folder| folder.join(".git").exists()).unwrap_or(&root).to_owned();
        move |file| relative(&root.join(file).canonicalize().ok()?, &repository)
    }
}

/// The path from a folder that holds it, with `/` between the parts.
pub fn relative(path: &Path, folder: &Path) -> Option<String> {
    let parts: Vec<_> = path.strip_prefix(folder).ok()?.iter().map(|part| part.to_string_lossy()).collect();
    Some(parts.join("/"))
}

/// The files with this extension below a folder, but for those in git's and cargo's own folders.
pub fn files_below(folder: &Path, extension: &str) -> impl Iterator<Item = PathBuf> {
    let is_searched = |entry: &DirEntry| {
        let is_build_folder = entry.file_type().is_dir() && entry.path().join("CACHEDIR.TAG").exists();
        entry.depth() == 0 || !(is_build_folder || entry.file_name() == ".git")
    };
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_searched).flatten();
    let files = entries.filter(|entry| entry.file_type().is_file()).map(DirEntry::into_path);
    files.filter(move |file| file.extension().is_some_and(|it| it == extension))
}
