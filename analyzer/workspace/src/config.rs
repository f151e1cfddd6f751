//! Picks out of a project's `.cargo/config.toml` the settings that name no program.

use super::LoadError;
use std::path::{Path, PathBuf};
use std::{env, fs};
use toml::{Table, Value};

/// The keys that are passed on to cargo, with `*` for any name. Those that hold a path are marked.
const FORWARDED: &[(&[&str], bool)] = &[
    (&["source", "*", "replace-with"], false),
    (&["source", "*", "directory"], true),
    (&["source", "*", "local-registry"], true),
    (&["source", "*", "registry"], false),
    (&["source", "*", "git"], false),
    (&["source", "*", "branch"], false),
    (&["source", "*", "tag"], false),
    (&["source", "*", "rev"], false),
    (&["registries", "*", "index"], false),
    (&["patch", "*", "*", "path"], true),
    (&["patch", "*", "*", "git"], false),
    (&["patch", "*", "*", "branch"], false),
    (&["patch", "*", "*", "tag"], false),
    (&["patch", "*", "*", "rev"], false),
    (&["patch", "*", "*", "version"], false),
    (&["patch", "*", "*", "package"], false),
    (&["resolver", "incompatible-rust-versions"], false),
    (&["net", "offline"], false),
];

/// A configuration file is a few lines; anything far larger is not read into memory.
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Debug, Default)]
pub(super) struct ProjectConfig {
    /// Values for `--config`, in rising order of precedence.
    pub forwarded: Vec<String>,
    /// `build.target`.
    pub target: Option<String>,
    /// `build.rustflags`.
    pub rustflags: Vec<String>,
    /// `target.<triple or cfg>.rustflags`.
    pub target_rustflags: Vec<(String, Vec<String>)>,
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
                config.forward(&mut Vec::new(), &table, folder.parent().unwrap_or(folder));
            }
        }
        Ok(config)
    }

    fn take_build_settings(&mut self, table: &Table) {
        let build = |key| table.get("build").and_then(|build| build.get(key));
        if let Some(target) = build("target") {
            self.target = words(target).into_iter().next();
        }
        self.rustflags.extend(build("rustflags").map(words).unwrap_or_default());
        for (platform, settings) in table.get("target").and_then(Value::as_table).into_iter().flatten() {
            if let Some(flags) = settings.get("rustflags") {
                self.target_rustflags.push((platform.clone(), words(flags)));
            }
        }
    }

    fn forward<'t>(&mut self, keys: &mut Vec<&'t str>, table: &'t Table, base: &Path) {
        for (key, value) in table {
            keys.push(key);
            let matches = |pattern: &[&str]| {
                pattern.len() == keys.len() && pattern.iter().zip(&*keys).all(|(want, key)| *want == "*" || want == key)
            };
            let is_path = FORWARDED.iter().find(|(pattern, _)| matches(pattern)).map(|&(_, is_path)| is_path);
            let text = match (value, is_path) {
                (Value::String(path), Some(true)) => Some(quoted(&base.join(path).to_string_lossy())),
                (Value::String(text), Some(false)) => Some(quoted(text)),
                (Value::Boolean(flag), Some(false)) => Some(flag.to_string()),
                _ => None,
            };
            if let Some(text) = text {
                let dotted: Vec<String> = keys.iter().map(|key| quoted(key)).collect();
                self.forwarded.push(format!("{}={text}", dotted.join(".")));
            } else if let Value::Table(inner) = value {
                self.forward(keys, inner, base);
            }
            keys.pop();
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
