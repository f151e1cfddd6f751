//! The crates of a workspace and its dependencies, as cargo would build them for a release.
//!
//! This crate is internal to `cargo-sysm`: no stable API.

mod cache;
mod cargo;
mod cfg;
mod config;
mod error;
mod features;
mod fixture;
mod graph;
mod known_cfgs;
mod mirror;
mod partial;
mod profile;
mod refusal;
mod target;
#[cfg(test)]
mod tests;
mod wildcard;

pub use cfg::{CfgOption, CfgSet};
pub use error::LoadError;
pub use profile::Profile;
pub use target::Target;
pub use wildcard::matches_wildcards;

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use sysm_calculus::{Name, walk::reachable};

/// Which workspace to load and how, in the terms of cargo's own flags.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// Without it, the nearest `Cargo.toml` at or above the working directory.
    pub manifest_path: Option<PathBuf>,
    pub packages: Vec<String>,
    pub workspace: bool,
    pub exclude: Vec<String>,
    pub features: Vec<String>,
    pub all_features: bool,
    pub no_default_features: bool,
    pub target: Option<String>,
    pub offline: bool,
    pub locked: bool,
    pub frozen: bool,
    /// Whether to go on without the dependencies that cannot be had.
    pub keep_going: bool,
    /// Where cargo's answers are kept between runs; `None` keeps nothing.
    pub cache_dir: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CrateId(pub u32);

impl CrateId {
    pub const CORE: CrateId = CrateId(0);
    pub const ALLOC: CrateId = CrateId(1);
    pub const STD: CrateId = CrateId(2);

    /// Whether this is `core`, `alloc` or `std`.
    pub fn is_std(self) -> bool {
        self <= CrateId::STD
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CrateKind {
    Library,
    Binary,
    ProcMacro,
    /// `core`, `alloc` or `std`, known from the embedded table.
    Standard,
}

/// A library or binary target, with the features and dependencies that it is built with.
#[derive(Clone, Debug)]
pub struct Crate {
    /// As source code spells it, with underscores.
    pub name: Name,
    pub kind: CrateKind,
    pub package: Package,
    pub root_file: PathBuf,
    /// The year of the edition.
    pub edition: u16,
    pub features: Vec<Name>,
    /// Direct dependencies, under the names that this crate knows them by. std's crates are not listed.
    pub dependencies: Vec<(Name, CrateId)>,
}

#[derive(Clone, Debug, Default)]
pub struct Package {
    pub name: String,
    pub version: String,
    pub manifest_path: PathBuf,
    pub build_script: Option<PathBuf>,
    pub is_member: bool,
    /// Whether it is named by its path, and not taken from a registry or from git.
    pub is_local: bool,
    /// Whether it could not be had, so that only its name is known.
    pub is_missing: bool,
    /// The missing packages that it depends on, directly or not.
    pub lacks: Vec<String>,
    pub profile: Profile,
}

impl Package {
    pub fn folder(&self) -> &Path {
        self.manifest_path.parent().unwrap_or(&self.manifest_path)
    }
}

#[derive(Clone, Debug)]
pub struct Workspace {
    root: PathBuf,
    crates: Vec<Crate>,
    by_folder: BTreeMap<PathBuf, CrateId>,
    selected: Vec<CrateId>,
    missing: Vec<String>,
    target: Target,
    /// The files of a workspace that exists only in memory.
    memory: BTreeMap<PathBuf, String>,
}

impl Workspace {
    /// Asks cargo about the workspace. Nothing that the workspace holds or names is run.
    pub fn load(options: &LoadOptions) -> Result<Workspace, LoadError> {
        let manifest = cargo::find_manifest(options.manifest_path.as_deref())?;
        let config = config::ProjectConfig::read(&manifest)?;
        let target = Target::query(options.target.as_deref(), &config)?;
        let cargo::Answer { metadata, missing } = cargo::metadata(&manifest, options, &config, &target)?;
        let flags = target.rustflags(&config, |name| std::env::var(name).ok());
        let profiles =
            Vec::from_iter(graph::root_manifest(&metadata).remove("profile").into_iter().chain(config.profiles));
        let mut workspace = graph::build(&metadata, options, target)?;
        workspace.crates.iter_mut().for_each(|it| it.package.profile = Profile::of(&it.package, &profiles, &flags));
        Ok(Workspace { missing: Vec::from_iter(missing), ..workspace })
    }

    /// The ids of the crates follow those of std's crates.
    fn of_crates(root: PathBuf, crates: Vec<Crate>, target: Target) -> Workspace {
        let standard = ["core", "alloc", "std"].map(|name| Crate {
            name: Name::new(name),
            kind: CrateKind::Standard,
            package: Package { name: name.to_owned(), ..Package::default() },
            root_file: PathBuf::new(),
            edition: 2024,
            features: Vec::new(),
            dependencies: Vec::new(),
        });
        let crates: Vec<Crate> = standard.into_iter().chain(crates).collect();
        let selected =
            (0..).map(CrateId).zip(&crates).filter(|(_, it)| it.package.is_member).map(|(id, _)| id).collect();
        let mut packages: Vec<_> = (0..).map(CrateId).zip(&crates).filter(|(id, _)| !id.is_std()).collect();
        packages.sort_by_key(|(_, it)| it.package.is_member);
        let by_folder = packages.into_iter().map(|(id, it)| (it.package.folder().to_owned(), id)).collect();
        Workspace { root, crates, by_folder, selected, missing: Vec::new(), target, memory: BTreeMap::new() }
    }

    /// The folder of the root manifest.
    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn krate(&self, id: CrateId) -> &Crate {
        &self.crates[id.index()]
    }

    /// std's crates, then the selected crates and all that they depend on.
    pub fn crates(&self) -> impl Iterator<Item = CrateId> + use<> {
        (0..self.crates.len() as u32).map(CrateId)
    }

    /// The library and binary targets of the packages that the flags select.
    pub fn selected(&self) -> &[CrateId] {
        &self.selected
    }

    /// The names of the packages that could not be had, also of those that only tests or other members need.
    pub fn missing(&self) -> &[String] {
        &self.missing
    }

    /// Whether the crate belongs to a workspace member, selected or not.
    pub fn is_member(&self, id: CrateId) -> bool {
        self.krate(id).package.is_member
    }

    /// Every crate of that name: a library and a binary may share one, and so may two versions.
    pub fn crates_named(&self, name: Name) -> impl Iterator<Item = CrateId> {
        self.crates().filter(move |&id| self.krate(id).name == name)
    }

    /// The crate itself and everything below it, without std's crates.
    pub fn with_dependencies(&self, id: CrateId) -> Vec<CrateId> {
        reachable([id], |id| self.krate(id).dependencies.iter().map(|(_, below)| *below)).into_iter().collect()
    }

    /// The package whose folder is nearest above a file; of two, a member.
    pub fn package_holding(&self, file: &Path) -> Option<&Package> {
        file.ancestors().find_map(|folder| self.by_folder.get(folder)).map(|id| &self.krate(*id).package)
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    /// The options that are set for a crate before its build script's text is read.
    pub fn cfg(&self, id: CrateId) -> CfgSet {
        let (krate, mut cfg) = (self.krate(id), self.target.cfg.clone());
        krate.features.iter().for_each(|feature| cfg.insert("feature", Some(feature.as_str())));
        cfg.enabled.extend(krate.package.profile.debug_assertions.then(|| (Name::new("debug_assertions"), None)));
        if krate.package.profile.aborts {
            cfg.enabled.retain(|(name, _)| *name != "panic");
            cfg.insert("panic", Some("abort"));
        }
        known_cfgs::of(&krate.package, &cfg).iter().for_each(|name| cfg.insert(name, None));
        cfg
    }

    /// The files of a workspace made by [`Workspace::from_text`]; empty for one on disk.
    pub fn files_in_memory(&self) -> &BTreeMap<PathBuf, String> {
        &self.memory
    }
}

/// Resolves each `..` by the path's text alone, with no regard for symbolic links.
pub fn without_dots(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for component in path.components() {
        if component != Component::ParentDir || !clean.pop() {
            clean.push(component);
        }
    }
    clean
}
