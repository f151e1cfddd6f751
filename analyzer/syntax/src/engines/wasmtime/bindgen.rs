//! wasmtime's `bindgen!`: the types that its WIT declares, and the calls of the guest's exports.
//!
//! The traits that the host implements are left out. Their impls say all that matters, and their signatures depend on
//! many options.
//!
//! ```ignore
//! bindgen!({ world: "plugin", path: "wit" });
//! plugin.call_run(&mut store)?;
//! ```

use super::wit::{self, Body, Declaration};
use super::{MAX_FILES, UNMODELLED, codegen};
use crate::expand::{Expanded, Expansion, eager};
use crate::tokens::*;
use indexmap::IndexMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
struct BindgenOptions<'a> {
    world: Option<String>,
    paths: Vec<String>,
    inline: Option<String>,
    /// WIT paths, each with the Rust path that takes its place.
    with: Vec<(Vec<String>, &'a [Token])>,
    is_async: bool,
}

pub(super) fn expand(args: Cursor, expansion: &Expansion) -> Expanded {
    if args.is("@") {
        return Err(expansion.error(UNMODELLED));
    }
    let options = BindgenOptions::read(args, expansion)?;
    let folders = options.sources(expansion)?;
    expansion.charge(folders.iter().flatten().map(|text| text.len() / 8).sum())?;

    let mut declared: IndexMap<Vec<&str>, Declaration> = IndexMap::new();
    for folder in &folders {
        let files: Vec<(Vec<&str>, Body)> = folder.iter().map(|text| wit::parse(text)).collect();
        let shared = files.iter().map(|(package, _)| package.clone()).find(|it| !it.is_empty()).unwrap_or_default();
        for (package, body) in files {
            let package = if package.is_empty() { &shared } else { &package };
            for (name, declaration) in body.into_iter().filter(|_| package.len() <= 2) {
                declared.entry([package.as_slice(), &[name]].concat()).or_insert(declaration);
            }
        }
    }

    let keys: Vec<Vec<String>> = options.with.iter().map(|(key, _)| key.clone()).collect();
    let mut writer = codegen::Writer::new(&keys, options.is_async);
    let wanted = options.world.as_deref().map(wit_path).unwrap_or_default();
    let find = |path: &[&str]| match declared.iter().find(|(known, _)| *known == path) {
        Some((_, Declaration::Interface(body))) => Some(body),
        _ => None,
    };
    let mut has_world = false;
    for (path, declaration) in &declared {
        let (package, name) = (&path[..path.len() - 1], path[path.len() - 1]);
        let is_wanted = path.len() >= wanted.len() && path[path.len() - wanted.len()..] == *wanted;
        match declaration {
            Declaration::Interface(body) => writer.interface(package, path, body),
            Declaration::World(body) if is_wanted && !std::mem::replace(&mut has_world, true) => {
                writer.world(package, name, body, find);
            }
            _ => {}
        }
    }
    let mark = expansion.mark();
    let mut tokens = mark.quote(&writer.finish());
    for (position, (_, path)) in options.with.iter().enumerate() {
        tokens.extend([mark.quote("pub use"), path.to_vec(), mark.quote(&format!("as __with{position};"))].concat());
    }
    Ok(tokens)
}

/// The names in `namespace:package/interface@1.0.0.resource`.
fn wit_path(text: &str) -> Vec<String> {
    let parts = text.split([':', '/', '.', '@']);
    parts.filter(|part| part.starts_with(|it: char| !it.is_numeric())).map(str::to_owned).collect()
}

impl<'a> BindgenOptions<'a> {
    fn read(mut args: Cursor<'a>, expansion: &Expansion) -> Result<BindgenOptions<'a>, SyntaxError> {
        let text = |value: Cursor| eager::text(value, expansion).map(|text| text.known);
        let mut options = BindgenOptions::default();
        let Some(entries) = args.eat_group(Delimiter::Brace) else {
            if args.peek().is_some_and(|token| matches!(token.kind, TokenKind::Literal(_))) {
                options.world = Some(text(args.until(args.skipped()))?);
                args.bump();
            }
            if args.eat_word("in") {
                options.paths.push(text(args)?);
            }
            return Ok(options);
        };
        for (key, mut value) in super::options(entries) {
            match key {
                "world" => options.world = Some(text(value)?),
                "inline" => options.inline = Some(text(value)?),
                "path" => {
                    let paths = value.eat_group(Delimiter::Bracket).unwrap_or(value);
                    options.paths = paths.split_commas().map(text).collect::<Result<_, _>>()?;
                }
                "async" => options.is_async = value.word() != "false",
                "exports" => options.is_async = value.rest().iter().any(|token| token.word() == "async"),
                "with" => {
                    for mut entry in value.eat_group(Delimiter::Brace).into_iter().flat_map(Cursor::split_commas) {
                        let key = wit_path(&text(entry.until(entry.skipped()))?);
                        entry.bump();
                        entry.eat_char(b':');
                        options.with.push((key, entry.rest()));
                    }
                }
                _ => {}
            }
        }
        Ok(options)
    }

    /// The text of each file, by folder: the files of a folder share a package. The world's own come first.
    fn sources(&self, expansion: &Expansion) -> Result<Vec<Vec<String>>, SyntaxError> {
        let host = expansion.host;
        let mut folders: IndexMap<PathBuf, Vec<String>> = IndexMap::new();
        folders.extend(self.inline.clone().map(|text| (PathBuf::new(), vec![text])));
        let default = ["wit".to_owned()];
        let root = PathBuf::from(host.env("CARGO_MANIFEST_DIR").unwrap_or_default());
        for path in if self.paths.is_empty() { &default[..] } else { &self.paths } {
            for file in wit_files(&root.join(path)) {
                let id = expansion.include(&file)?;
                let texts = folders.entry(file.parent().unwrap_or(&file).to_owned()).or_default();
                texts.extend(host.sources().file(id).map(|file| file.text().to_owned()));
            }
        }
        match folders.is_empty() {
            true => Err(expansion.error("names no WIT that can be read")),
            false => Ok(folders.into_values().collect()),
        }
    }
}

/// The file itself, or those of a folder and of its `deps`.
fn wit_files(path: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(path).max_depth(3).sort_by_file_name().into_iter().take(MAX_FILES).flatten();
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.path().to_owned()).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "wit"));
    files.sort_by_key(|file| file.components().count());
    files
}
