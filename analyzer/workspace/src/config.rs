//! Picks out of a project's `.cargo/config.toml` the settings that name no program.
//!
//! `cargo-config2` is not used: it reads neither `[patch]` nor `[resolver]`, and by default it resolves a target's flags
//! by running the compiler and wrappers that the project names.

use super::LoadError;
use std::path::{Path, PathBuf};
use std::{env, fs};
use toml::{Table, Value};

/// The tables whose settings are passed on to cargo, with `*` for any name, and the keys of those settings.
const FORWARDED: &[(&[&str], &[&str])] = &[
    (&["source", "*"], &["replace-with", "directory", "local-registry", "registry", "git", "branch", "tag", "rev"]),
    (&["registries", "*"], &["index"]),
    (&["patch", "*", "*"], &["path", "git", "branch", "tag", "rev", "version", "package"]),
    (&["resolver"], &["incompatible-rust-versions"]),
    (&["net"], &["offline"]),
];

/// Those of the keys whose values are paths, which start at the folder above `.cargo`.
const PATHS: &[&str] = &["directory", "local-registry", "path"];

/// A configuration file is a few lines; anything far larger is not read into memory.
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Debug, Default)]
pub(super) struct ProjectConfig {
    /// Values for `--config`, in rising order of precedence.
    pub forwarded: Vec<String>,
    /// The patches among them: each with its source, its name and its keys.
    pub patches: Vec<(String, String, Table)>,
    /// `build.target`.
    pub target: Option<String>,
    /// `build.rustflags`.
    pub rustflags: Vec<String>,
    /// `target.<triple or cfg>.rustflags`.
    pub target_rustflags: Vec<(String, Vec<String>)>,
    /// Each `profile` table, in rising order of precedence.
    pub profiles: Vec<Value>,
}

impl ProjectConfig {
    /// Reads the user's own file, and those at and above the manifest's folder.
    pub fn read(manifest: &Path) -> Result<ProjectConfig, LoadError> {
        let home = cargo_home();
        let mut config = ProjectConfig::default();
        for folder in config_folders(manifest).iter().rev() {
            let Some(table) = read_table(folder)? else { continue };
            config.take_build_settings(&table);
            // Cargo reads the user's own file by itself.
            if Some(folder) != home.as_ref() {
                config.forward(&[], &table, folder.parent().unwrap_or(folder));
            }
        }
        let forwarded = config.forwarded.iter().filter_map(|setting| setting.parse::<Table>().ok()?.remove("patch"));
        let only = |value: Value| value.try_into::<Table>().ok()?.into_iter().next();
        for (source, (name, keys)) in
            forwarded.filter_map(|it| only(it).and_then(|(source, it)| Some((source, only(it)?))))
        {
            match config.patches.iter_mut().find(|it| (&it.0, &it.1) == (&source, &name)) {
                Some(known) => known.2.extend(only(keys)),
                None => config.patches.push((source, name, Table::from_iter(only(keys)))),
            }
        }
        Ok(config)
    }

    fn take_build_settings(&mut self, table: &Table) {
        let build = |key| table.get("build").and_then(|build| build.get(key));
        if let Some(target) = build("target") {
            self.target = words(target).into_iter().next();
        }
        self.profiles.extend(table.get("profile").cloned());
        self.rustflags.extend(build("rustflags").map(words).unwrap_or_default());
        for (platform, settings) in table.get("target").and_then(Value::as_table).into_iter().flatten() {
            if let Some(flags) = settings.get("rustflags") {
                self.target_rustflags.push((platform.clone(), words(flags)));
            }
        }
    }

    fn forward(&mut self, keys: &[&str], table: &Table, base: &Path) {
        let matches = |pattern: &[&str]| {
            pattern.len() == keys.len() && pattern.iter().zip(keys).all(|(want, key)| *want == "*" || want == key)
        };
        let allowed = FORWARDED.iter().find(|(pattern, _)| matches(pattern)).map_or(&[][..], |entry| entry.1);
        for (key, value) in table {
            let (is_path, keys) = (PATHS.contains(&key.as_str()), [keys, &[key]].concat());
            let text = match value {
                Value::String(path) if is_path => quoted(&base.join(path).to_string_lossy()),
                Value::String(text) => quoted(text),
                Value::Boolean(flag) if !is_path => flag.to_string(),
                Value::Table(inner) => {
                    self.forward(&keys, inner, base);
                    continue;
                }
                _ => continue,
            };
            if allowed.contains(&key.as_str()) {
                let dotted: Vec<String> = keys.into_iter().map(quoted).collect();
                self.forwarded.push(format!("{}={text}", dotted.join(".")));
            }
        }
    }
}

/// The folders that may hold a configuration, in falling order of precedence.
pub(super) fn config_folders(manifest: &Path) -> Vec<PathBuf> {
    let home = cargo_home();
    let project = manifest.ancestors().skip(1).map(|folder| folder.join(".cargo"));
    project.filter(|folder| Some(folder) != home.as_ref()).chain(home.clone()).collect()
}

fn cargo_home() -> Option<PathBuf> {
    env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")))
}

fn read_table(folder: &Path) -> Result<Option<Table>, LoadError> {
    let mut files = ["config", "config.toml"].into_iter().map(|name| folder.join(name));
    let Some(path) = files.find(|path| path.is_file()) else { return Ok(None) };
    let unreadable = |cause| LoadError::Unreadable { path: path.clone(), cause };
    if path.metadata().map_err(unreadable)?.len() > MAX_FILE_BYTES {
        return Err(unreadable(std::io::ErrorKind::FileTooLarge.into()));
    }
    let text = fs::read_to_string(&path).map_err(unreadable)?;
    text.parse().map(Some).map_err(|error: toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        LoadError::BadConfig { path, line, message: error.message().to_owned() }
    })
}

/// A list of strings, which cargo also takes as one string of words.
fn words(value: &Value) -> Vec<String> {
    match value {
        Value::String(text) => text.split_whitespace().map(str::to_owned).collect(),
        Value::Array(values) => values.iter().filter_map(Value::as_str).map(str::to_owned).collect(),
        _ => Vec::new(),
    }
}

/// A one-line TOML string, fit for a key or a value. JSON's escapes are all TOML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
