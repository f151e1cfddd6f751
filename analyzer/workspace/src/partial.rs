//! `--keep-going`: has cargo describe a workspace without the dependencies that it cannot get.
//!
//! Cargo resolves everything or nothing. So it is asked about a [`Mirror`], in which an empty package takes the place of
//! each one that it refuses, until it answers. The lock file is copied, so the rest keep their versions.

use super::cargo::{Answer, metadata_command, output_of};
use super::config::ProjectConfig;
use super::mirror::{Dependency, Mirror, dependencies, write};
use super::refusal::{CargoError, PackageRef, least, repository};
use super::{LoadError, LoadOptions, Target};
use cargo_metadata::semver::{Version, VersionReq};
use cargo_metadata::{Metadata, Package};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};
use toml::{Table, Value};

/// Once repositories have kept cargo waiting this long in vain, no other is fetched.
const MAX_GIT_WAIT: Duration = Duration::from_secs(10);

/// Cargo's pauses between tries alone take ten seconds for each repository.
pub(super) const NO_RETRIES: [&str; 2] = ["--config", "net.retry=0"];

/// The description of a stand-in.
const MARK: &str = "cargo-sysm: missing";

pub(super) fn is_missing(package: &Package) -> bool {
    package.description.as_deref() == Some(MARK)
}

#[derive(Clone, Copy, PartialEq)]
enum Network {
    NoRetries,
    Retrying,
    Off,
}

/// A package that cannot be had.
#[derive(PartialEq)]
struct Lost {
    named: PackageRef,
    /// The key under `[patch]` that replaces it in the manifests of downloaded packages.
    source: String,
    is_path: bool,
}

struct Attempts<'a> {
    manifest: &'a Path,
    options: LoadOptions,
    config: &'a ProjectConfig,
    target: &'a Target,
    mirror: Mirror,
    /// The real folder of the root manifest.
    root: PathBuf,
    lost: Vec<Lost>,
    /// Every stand-in has all of these.
    features: BTreeSet<String>,
    network: Network,
    waited: Duration,
}

/// `first` is how cargo failed on the real files, after `took`.
pub(super) fn metadata(
    manifest: &Path,
    options: &LoadOptions,
    config: &ProjectConfig,
    target: &Target,
    (first, took): (&str, Duration),
) -> Result<Answer, LoadError> {
    let folder = manifest.parent().unwrap_or(manifest);
    let patched = config.patches.iter().filter_map(|(.., keys)| Some(PathBuf::from(keys.get("path")?.as_str()?)));
    let mirror = Mirror::new(patched.chain([folder.into()]).collect()).map_err(LoadError::Mirror)?;
    let options =
        LoadOptions { offline: options.offline || options.frozen, locked: false, frozen: false, ..options.clone() };
    let (root, lost, features, waited) = (root_of(&mirror, folder), Vec::new(), BTreeSet::new(), Duration::ZERO);
    let network = if options.offline { Network::Off } else { Network::NoRetries };
    let mut attempts = Attempts { manifest, options, config, target, mirror, root, lost, features, network, waited };
    attempts.prepare().map_err(LoadError::Mirror)?;
    attempts.work_around(first, took);
    loop {
        attempts.write().map_err(LoadError::Mirror)?;
        let start = Instant::now();
        match attempts.ask(&attempts.mirror.copy_of(manifest), &attempts.options, attempts.network) {
            Ok(answer) => return attempts.read(&answer),
            Err(LoadError::Failed { stderr, .. }) if attempts.work_around(&stderr, start.elapsed()) => {}
            Err(LoadError::Failed { command, stderr }) => {
                let stderr = attempts.mirror.restore(&stderr, manifest, |path| path.display().to_string());
                return Err(LoadError::Failed { command, stderr });
            }
            Err(other) => return Err(other),
        }
    }
}

fn root_of(mirror: &Mirror, folder: &Path) -> PathBuf {
    let manifest = |folder: &Path| mirror.manifests.get(folder);
    let named = manifest(folder).and_then(|it| it.get("package")?.get("workspace")?.as_str()).map(Path::new);
    let is_root = |above: &&Path| {
        manifest(above).and_then(|it| it.get("workspace")).is_some_and(|workspace| {
            let lists = |key| texts(workspace.get(key)).any(|path| folder.starts_with(path));
            *above == folder || lists("members") || !lists("exclude")
        })
    };
    named.or(folder.ancestors().find(is_root)).unwrap_or(folder).into()
}

fn texts(array: Option<&Value>) -> impl Iterator<Item = &str> {
    array.and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str)
}

impl Attempts<'_> {
    fn prepare(&mut self) -> io::Result<()> {
        let lock = self.root.join("Cargo.lock");
        if lock.is_file() {
            write(&self.mirror.copy_of(&lock), &fs::read_to_string(&lock)?)?;
        }
        // The configuration's patches become the manifest's, so that they can be replaced too.
        if let Some(root) = self.mirror.manifests.get_mut(&self.root) {
            self.config.patches.iter().for_each(|(source, name, keys)| add_patch(root, source, name, keys.clone()));
        }
        let mut absent = Vec::new();
        for manifest in self.mirror.manifests.values_mut() {
            let entries = manifest.get("features").and_then(Value::as_table).into_iter().flatten();
            let passed_on = entries.flat_map(|(_, entries)| texts(Some(entries))).filter_map(|it| it.split_once('/'));
            self.features.extend(passed_on.map(|(_, feature)| feature.to_owned()));
            for dependency in dependencies(manifest) {
                self.features.extend(texts(dependency.keys.get("features")).map(String::from));
                let path = dependency.text("path").filter(|path| !Path::new(path).join("Cargo.toml").exists());
                absent.extend(path.map(|path| (dependency.name.clone(), Value::from(path))));
            }
        }
        for (name, path) in absent {
            let workspace = self.mirror.manifests.get_mut(&self.root).and_then(|it| it.get_mut("workspace"));
            let lists = workspace.and_then(Value::as_table_mut).into_iter().flatten();
            lists.filter_map(|(_, list)| list.as_array_mut()).for_each(|list| list.retain(|it| *it != path));
            self.lose(PackageRef { name, version: None, git: None }, true);
        }
        Ok(())
    }

    /// Changes something so that cargo's error goes away. False if nothing can be done about it.
    fn work_around(&mut self, stderr: &str, took: Duration) -> bool {
        match CargoError::read(stderr) {
            Some(CargoError::Package { wanted, by }) => {
                let was_patient = self.waited < MAX_GIT_WAIT;
                self.waited += if wanted.git.is_some() && stderr.contains("failed to load source") {
                    took
                } else {
                    Duration::ZERO
                };
                let is_new = self.lose(wanted.clone(), false);
                if was_patient && self.waited >= MAX_GIT_WAIT {
                    self.lose_unfetched();
                }
                // What cannot be replaced in a downloaded package costs that package.
                let is_local = |by: &PackageRef| self.mirror.manifests.values().any(|it| name_of(it) == Some(&by.name));
                is_new || by.filter(|by| by.git.is_some() || !is_local(by)).is_some_and(|by| self.lose(by, false))
            }
            Some(CargoError::Feature { package, feature }) => {
                self.lost.iter().any(|it| it.named.name == package) && self.features.insert(feature)
            }
            Some(CargoError::Registry { address }) => {
                let is_refused = |(it, _): &(PackageRef, String)| {
                    let part = it.version.as_ref().map(|version| format!("/{}/{version}/", it.name));
                    address.as_ref().zip(part).is_some_and(|(address, part)| address.contains(&part))
                };
                match self.locked().into_iter().find(is_refused) {
                    Some((named, _)) if stderr.contains(", got 4") => self.lose(named, false),
                    _ => {
                        let next = if self.network == Network::NoRetries { Network::Retrying } else { Network::Off };
                        std::mem::replace(&mut self.network, next) != next
                    }
                }
            }
            Some(CargoError::Path) | None => false,
        }
    }

    /// Gives up a package: in each version that the lock file has, if none is given. Says whether that is news.
    fn lose(&mut self, named: PackageRef, is_path: bool) -> bool {
        let is_meant = |(it, source): &(PackageRef, String)| {
            (&it.name, &it.git, source.is_empty()) == (&named.name, &named.git, is_path)
                && (named.version.is_none() || it.version == named.version)
        };
        let mut meant = Vec::from_iter(self.locked().into_iter().filter(is_meant));
        if meant.is_empty() || named.version.is_none() && !is_path && self.lost.iter().any(|it| it.named == meant[0].0)
        {
            meant.push((named.clone(), named.git.clone().unwrap_or("crates-io".into())));
        }
        let before = self.lost.len();
        for lost in meant.into_iter().map(|(named, source)| Lost { named, source, is_path }) {
            if !self.lost.contains(&lost) {
                self.lost.push(lost);
            }
        }
        self.lost.len() > before
    }

    /// Gives up each git dependency on another machine that cargo has no copy of.
    fn lose_unfetched(&mut self) {
        let mut all = BTreeSet::new();
        for (named, source) in self.locked().into_iter().filter(|(it, _)| it.git.is_some()) {
            let commit = source.rsplit('#').next().unwrap_or_default();
            all.insert((named.name, address(&source).to_owned(), Some(("rev", commit.to_owned()))));
        }
        for it in self.mirror.manifests.values_mut().flat_map(dependencies) {
            let Some(git) = it.text("git").filter(|_| !all.iter().any(|known| known.0 == it.name)) else { continue };
            let reference = ["rev", "tag", "branch"].into_iter().find_map(|key| Some((key, it.text(key)?.to_owned())));
            all.insert((it.name.clone(), git.to_owned(), reference));
        }
        for (name, git, reference) in all.into_iter().filter(|it| !it.1.starts_with("file:")) {
            let keys = Table::from_iter(
                [("git", git.clone())].into_iter().chain(reference).map(|(k, v)| (k.into(), v.into())),
            );
            let probe = self.mirror.aside("probe");
            // The error is another one if the repository is there, since it has no such package.
            let written =
                write_package(&probe, "probe", None, &format!("[dependencies]\nsysm-probe = {}", Value::from(keys)));
            let answer = written.map(|()| self.ask(&probe.join("Cargo.toml"), &LoadOptions::default(), Network::Off));
            if matches!(answer, Ok(Err(error)) if error.to_string().contains("failed to load source")) {
                self.lose(PackageRef { name, version: None, git: repository(&git) }, false);
            }
        }
    }

    /// The packages of the copy's lock file, each with its source.
    fn locked(&self) -> Vec<(PackageRef, String)> {
        let text = fs::read_to_string(self.mirror.copy_of(&self.root.join("Cargo.lock"))).unwrap_or_default();
        let lock: Table = text.parse().unwrap_or_default();
        let read = |package: &Value| {
            let text = |key| package.get(key).and_then(Value::as_str);
            let source = text("source").unwrap_or_default();
            let git = source.strip_prefix("git+").and_then(repository);
            Some((
                PackageRef { name: text("name")?.into(), version: text("version")?.parse().ok(), git },
                source.into(),
            ))
        };
        lock.get("package").and_then(Value::as_array).into_iter().flatten().filter_map(read).collect()
    }

    /// Writes the manifests, and a stand-in for each lost package.
    fn write(&self) -> io::Result<()> {
        let mut stand_ins = BTreeSet::new();
        let mut path_of = |name: &str, version: Option<Version>| {
            let folder = self.mirror.aside(&blake3::hash(format!("{name} {version:?}").as_bytes()).to_hex()[..16]);
            stand_ins.insert((folder.clone(), name.to_owned(), version));
            Table::from_iter([
                ("path".into(), folder.to_string_lossy().as_ref().into()),
                ("package".into(), name.into()),
            ])
        };
        self.mirror.write(|folder, manifest| {
            let mut patched = BTreeSet::new();
            for dependency in dependencies(manifest) {
                patched.extend(dependency.is_patch.then(|| dependency.name.clone()));
                if let Some(lost) = self.lost.iter().find(|lost| lost.is(&dependency)) {
                    let version = lost.named.version.clone().or_else(|| self.version_asked(&dependency.name));
                    let source = ["version", "git", "rev", "tag", "branch", "registry", "registry-index"];
                    dependency.keys.retain(|key, _| !source.contains(&key));
                    dependency.keys.extend(path_of(&dependency.name, version));
                }
            }
            for (at, Lost { named, source, is_path }) in self.lost.iter().enumerate().filter(|_| folder == self.root) {
                if named.version.is_some() && !is_path && !(named.git.is_some() && patched.contains(&named.name)) {
                    add_patch(
                        manifest,
                        address(source),
                        &format!("sysm-{at}"),
                        path_of(&named.name, named.version.clone()),
                    );
                }
            }
        })?;
        let features = self.features.iter().filter(|it| !it.contains([':', '/']));
        let features = Table::from_iter(features.map(|name| (name.clone(), Value::Array(Vec::new()))));
        let features = format!("[features]\n{features}");
        stand_ins
            .iter()
            .try_for_each(|(folder, name, version)| write_package(folder, name, version.as_ref(), &features))
    }

    /// A version that some manifest accepts, so that a stand-in for a patch is used.
    fn version_asked(&self, name: &str) -> Option<Version> {
        self.mirror.manifests.values().cloned().find_map(|mut manifest| {
            dependencies(&mut manifest).iter().filter(|it| it.name == name).find_map(|it| least(it.text("version")?))
        })
    }

    fn ask(&self, manifest: &Path, options: &LoadOptions, network: Network) -> Result<Vec<u8>, LoadError> {
        let options = LoadOptions { offline: network == Network::Off, ..options.clone() };
        let settings = self.config.forwarded.iter().filter(|it| !it.starts_with("\"patch\"."));
        let mut command = metadata_command(manifest, &options, settings, self.target);
        command.args(NO_RETRIES.iter().filter(|_| network == Network::NoRetries));
        output_of(command, "cargo metadata")
    }

    fn read(mut self, answer: &[u8]) -> Result<Answer, LoadError> {
        let spell = |path: &Path| serde_json::Value::from(path.to_string_lossy()).to_string().trim_matches('"').into();
        let answer = self.mirror.restore(&String::from_utf8_lossy(answer), self.manifest, spell);
        let mut metadata: Metadata = serde_json::from_str(&answer)?;
        // Where cargo found no use for a patch's stand-in, it has taken the very code that the patch replaces.
        let patches = self.mirror.manifests.get_mut(&self.root).into_iter().flat_map(dependencies);
        for patch in patches.filter(|it| it.is_patch && self.lost.iter().any(|lost| lost.is(it))) {
            let is_locked = |it: &Lost| it.is(&patch) && it.named.version.is_some();
            let replaced = metadata.packages.iter_mut().filter(|it| it.name == patch.name && it.source.is_some());
            replaced.filter(|_| !self.lost.iter().any(is_locked)).for_each(|it| it.description = Some(MARK.into()));
        }
        // Unlike the answer, the lock file also has what only other features and platforms need.
        let stand_ins = self.locked().into_iter().filter(|(_, source)| source.is_empty()).map(|it| it.0.name);
        let stand_ins = stand_ins.filter(|name| self.lost.iter().any(|it| it.named.name == *name));
        let marked = metadata.packages.iter().filter(|it| is_missing(it)).map(|it| it.name.to_string());
        Ok(Answer { missing: stand_ins.chain(marked).collect(), metadata })
    }
}

impl Lost {
    fn is(&self, dependency: &Dependency<'_>) -> bool {
        let PackageRef { name, version, git } = &self.named;
        let accepts = |version| {
            let requirement = dependency.text("version").and_then(|it| VersionReq::parse(it).ok());
            requirement.is_none_or(|requirement| requirement.matches(version))
        };
        *name == dependency.name
            && match (dependency.text("path"), dependency.text("git")) {
                (Some(path), _) => self.is_path && !Path::new(path).join("Cargo.toml").exists(),
                (_, Some(address)) => git.is_some() && *git == repository(address),
                _ if dependency.keys.contains_key("workspace") => false,
                _ => !self.is_path && git.is_none() && version.as_ref().is_none_or(accepts),
            }
    }
}

/// The address in a lock file's `source`, as `[patch]` takes it.
fn address(source: &str) -> &str {
    let address = source.trim_start_matches("git+").trim_start_matches("registry+").split(['?', '#']).next();
    address.filter(|it| *it != "https://github.com/rust-lang/crates.io-index").unwrap_or("crates-io")
}

fn name_of(manifest: &Table) -> Option<&str> {
    manifest.get("package")?.get("name")?.as_str()
}

fn add_patch(manifest: &mut Table, source: &str, name: &str, keys: Table) {
    let table = ["patch", source]
        .into_iter()
        .try_fold(manifest, |it, key| it.entry(key).or_insert(Table::new().into()).as_table_mut());
    table.into_iter().for_each(|table| _ = table.insert(name.into(), keys.clone().into()));
}

fn write_package(folder: &Path, name: &str, version: Option<&Version>, more: &str) -> io::Result<()> {
    let (name, version) = (Value::from(name), version.map_or("0.0.0".into(), Version::to_string));
    let package = format!("[package]\nname = {name}\nversion = '{version}'\ndescription = '{MARK}'");
    write(&folder.join("Cargo.toml"), &format!("{package}\n[lib]\npath = 'lib.rs'\n[workspace]\n{more}"))
}
