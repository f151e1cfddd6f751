//! A copy of a project's manifests in a temporary folder, where they can be changed and cargo can write its lock file.
//!
//! Each keeps its whole path below that folder, and empty files stand for the sources by which cargo finds targets.

use super::without_dots;
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};
use toml::{Table, Value};

pub(super) struct Mirror {
    _scratch: tempfile::TempDir,
    folder: PathBuf,
    /// By their real folders. Their paths are absolute, and still the real ones.
    pub manifests: BTreeMap<PathBuf, Table>,
}

/// One entry of a table of dependencies or patches.
pub(super) struct Dependency<'m> {
    /// The package's own name.
    pub name: String,
    pub keys: &'m mut Table,
    pub is_patch: bool,
}

impl Dependency<'_> {
    pub fn text(&self, key: &str) -> Option<&str> {
        self.keys.get(key)?.as_str()
    }
}

impl Mirror {
    /// Reads the manifests in these folders, and all that they lead to.
    pub fn new(mut folders: Vec<PathBuf>) -> io::Result<Mirror> {
        let scratch = tempfile::Builder::new().prefix("sysm-manifests-").tempdir()?;
        let folder = if cfg!(unix) { scratch.path().canonicalize()? } else { scratch.path().into() };
        let mut mirror = Mirror { _scratch: scratch, folder, manifests: BTreeMap::new() };
        while let Some(folder) = folders.pop() {
            folders.extend(folder.parent().map(Path::to_owned));
            let file = folder.join("Cargo.toml");
            if mirror.manifests.contains_key(&folder) || !file.is_file() {
                continue;
            }
            mirror.touch_targets(&folder)?;
            let Some(mut manifest) = fs::read_to_string(&file).ok().and_then(|text| text.parse::<Table>().ok()) else {
                // Cargo says what is wrong with it, if it matters.
                fs::copy(&file, mirror.copy_of(&file))?;
                continue;
            };
            manifest.retain(|key, _| !matches!(key, "test" | "example" | "bench"));
            for_each_path(&mut manifest, |key, path| {
                let escaped = glob::Pattern::escape(&folder.to_string_lossy());
                let base = if key.ends_with("members") { Path::new(&escaped) } else { &folder };
                *path = without_dots(&base.join(&*path)).to_string_lossy().into();
                match key {
                    "members" => folders.extend(glob::glob(path).into_iter().flatten().flatten()),
                    "path" | "workspace" => folders.push(path.clone().into()),
                    _ => {}
                }
            });
            mirror.manifests.insert(folder, manifest);
        }
        Ok(mirror)
    }

    pub fn copy_of(&self, path: &Path) -> PathBuf {
        let parts = without_dots(path);
        let parts = parts.components().filter(|part| matches!(part, Component::Normal(_)));
        parts.fold(self.folder.join("copy"), |copy, part| copy.join(part))
    }

    /// A folder that is in no workspace of the copy.
    pub fn aside(&self, name: &str) -> PathBuf {
        self.folder.join("aside").join(name)
    }

    /// Puts real paths in place of the copy's. `spell` writes a path as the text does.
    pub fn restore(&self, text: &str, real: &Path, spell: impl Fn(&Path) -> String) -> String {
        let root = real.ancestors().last().unwrap_or(real);
        text.replace(&spell(&self.copy_of(root).join("")), &spell(root))
    }

    fn touch_targets(&self, folder: &Path) -> io::Result<()> {
        write(&self.copy_of(&folder.join("Cargo.toml")), "")?;
        let beside = ["src", "src/bin"].into_iter().flat_map(|it| fs::read_dir(folder.join(it))).flatten().flatten();
        let sources = beside.flat_map(|entry| [entry.path().join("main.rs"), entry.path()]);
        let mut sources = sources.chain([folder.join("build.rs")]).filter(|it| it.extension() == Some("rs".as_ref()));
        sources.try_for_each(|file| if file.is_file() { write(&self.copy_of(&file), "") } else { Ok(()) })
    }

    /// Writes each manifest, once `change` has seen it with the copy's paths.
    pub fn write(&self, mut change: impl FnMut(&Path, &mut Table)) -> io::Result<()> {
        self.manifests.iter().try_for_each(|(folder, manifest)| {
            let mut manifest = manifest.clone();
            for_each_path(&mut manifest, |_, path| *path = self.copy_of(path.as_ref()).to_string_lossy().into());
            change(folder, &mut manifest);
            write(&self.copy_of(&folder.join("Cargo.toml")), &manifest.to_string())
        })
    }
}

pub(super) fn write(file: &Path, text: &str) -> io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(file, text)
}

/// Each path that leads to another manifest, with its key.
fn for_each_path(manifest: &mut Table, mut visit: impl FnMut(&str, &mut String)) {
    let mut visit = |key: &str, value: Option<&mut Value>| {
        if let Some(Value::String(path)) = value {
            visit(key, path);
        }
    };
    dependencies(manifest).into_iter().for_each(|it| visit("path", it.keys.get_mut("path")));
    visit("workspace", manifest.get_mut("package").and_then(|it| it.get_mut("workspace")));
    for key in ["members", "default-members", "exclude"] {
        let paths = manifest.get_mut("workspace").and_then(|it| it.get_mut(key)?.as_array_mut());
        paths.into_iter().flatten().for_each(|path| visit(key, Some(path)));
    }
}

/// Of every kind and platform, those that members inherit, and patches.
pub(super) fn dependencies(manifest: &mut Table) -> Vec<Dependency<'_>> {
    fn inside(value: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
        value.as_table_mut().into_iter().flatten()
    }
    let mut tables = Vec::new();
    for (key, value) in manifest {
        match key.as_str() {
            "patch" => tables.extend(inside(value).map(|(_, patches)| (key, patches))),
            "workspace" => tables.extend(inside(value)),
            "target" => tables.extend(inside(value).flat_map(|(_, platform)| inside(platform))),
            _ => tables.push((key, value)),
        }
    }
    let mut found = Vec::new();
    for (kind, table) in tables {
        let is_patch = kind == "patch" || kind == "replace";
        for (key, value) in inside(table).filter(|_| is_patch || kind.ends_with("dependencies")) {
            if value.is_str() {
                *value = Table::from_iter([("version".to_owned(), value.clone())]).into();
            }
            let Value::Table(keys) = value else { continue };
            let name = keys.get("package").and_then(Value::as_str).or(key.split([':', '@']).next());
            found.push(Dependency { name: name.unwrap_or(key).into(), keys, is_patch });
        }
    }
    found
}
