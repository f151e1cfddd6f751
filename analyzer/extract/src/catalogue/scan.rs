//! Bounds what a crate can do by the words in its source, without parsing it.
//!
//! Code reaches an action of std only by writing one of a few words. Whatever could bring in words from elsewhere
//! makes the crate unbounded, which only means that it is read.

use ra_ap_rustc_lexer::{FrontmatterAllowed, TokenKind, tokenize};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use sysm_calculus::{Builtins, Name};
use sysm_workspace::{CfgSet, CrateId, Workspace};
use walkdir::WalkDir;

/// Beyond these a crate is not scanned.
const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_FILES: usize = 20_000;
/// A longer `cfg` predicate is taken to hold.
const MAX_CFG_TOKENS: usize = 256;

/// A build script may set any option but these and those of the target.
const SETTLED_CFGS: &[&str] = &["feature", "test", "doc", "doctest", "debug_assertions", "unix", "windows"];

/// The actions that each word gives access to. `name::` is a word that counts only where it may name a module.
pub(super) type Words = FxHashMap<&'static str, Builtins>;

struct Scanner<'w> {
    words: &'w Words,
    cfg: CfgSet,
}

#[derive(Default)]
struct Found {
    may: Builtins,
    /// Modules declared under a `cfg` that is off.
    dead: Vec<String>,
    live: Vec<String>,
    /// What `#[path]` and `include!` name.
    included: Vec<PathBuf>,
}

/// What the crate's own source can do, apart from panicking.
pub(super) fn own_bound(workspace: &Workspace, id: CrateId, words: &Words) -> Builtins {
    let krate = workspace.krate(id);
    let scanner = Scanner { words, cfg: workspace.cfg(id) };

    let folder = krate.root_file.parent().unwrap_or(&krate.root_file);
    let Some(paths) = sources(workspace, folder).filter(|paths| paths.contains(&krate.root_file)) else {
        return Builtins::ALL;
    };
    let memory = workspace.files_in_memory();
    let scan = |path: &PathBuf| match memory.get(path) {
        Some(text) => Some(scanner.file(text)),
        None => Some(scanner.file(&std::fs::read_to_string(path).ok()?)),
    };
    let Some(files) = paths.par_iter().map(scan).collect::<Option<Vec<Found>>>() else { return Builtins::ALL };

    let included: Vec<&PathBuf> = files.iter().flat_map(|file| &file.included).collect();
    if !included.iter().all(|name| name.is_relative() && paths.iter().any(|path| path.ends_with(name))) {
        return Builtins::ALL;
    }
    let mut dead: FxHashSet<&str> = files.iter().flat_map(|file| &file.dead).map(String::as_str).collect();
    for name in files.iter().flat_map(|file| &file.live) {
        dead.remove(name.as_str());
    }
    for part in included.iter().flat_map(|name| modules_of(name)) {
        dead.remove(part);
    }
    let is_built = |path: &PathBuf| {
        *path == krate.root_file || !modules_of(path.strip_prefix(folder).unwrap_or(path)).any(|it| dead.contains(it))
    };
    let built = paths.iter().zip(&files).filter(|(path, _)| is_built(path));
    built.fold(Builtins::NONE, |all, (_, file)| all | file.may)
}

fn modules_of(path: &Path) -> impl Iterator<Item = &str> {
    path.iter().filter_map(|part| part.to_str()).map(|part| part.strip_suffix(".rs").unwrap_or(part))
}

/// The Rust files below a folder, unless it holds a link or too much.
fn sources(workspace: &Workspace, folder: &Path) -> Option<Vec<PathBuf>> {
    let memory = workspace.files_in_memory();
    if !memory.is_empty() {
        return Some(memory.keys().filter(|path| path.starts_with(folder)).cloned().collect());
    }
    let mut paths = Vec::new();
    for (count, entry) in WalkDir::new(folder).into_iter().enumerate() {
        let entry = entry.ok().filter(|entry| count < MAX_FILES && !entry.path_is_symlink())?;
        if entry.file_type().is_file() && entry.path().extension().is_some_and(|it| it == "rs") {
            entry.metadata().ok().filter(|it| it.len() <= MAX_FILE_BYTES)?;
            paths.push(entry.into_path());
        }
    }
    Some(paths)
}

fn tokens(mut text: &str) -> Vec<&str> {
    let lexed = tokenize(text, FrontmatterAllowed::No).filter_map(|token| {
        let written;
        (written, text) = text.split_at(token.len as usize);
        match token.kind {
            TokenKind::Whitespace | TokenKind::LineComment { .. } | TokenKind::BlockComment { .. } => None,
            TokenKind::RawIdent => written.strip_prefix("r#"),
            _ => Some(written),
        }
    });
    lexed.collect()
}

/// How many tokens an attribute in front of these certainly covers.
fn covered(tokens: &[&str]) -> usize {
    let mut depth = 0usize;
    for (at, &token) in tokens.iter().enumerate() {
        match token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" if depth == 0 => return at,
            "}" if depth == 1 => return at + 1,
            ")" | "]" | "}" => depth -= 1,
            ";" | "," if depth == 0 => return at + 1,
            _ => {}
        }
    }
    tokens.len()
}

impl Scanner<'_> {
    fn file(&self, text: &str) -> Found {
        let tokens = tokens(text);
        let mut found = Found::default();
        let (mut rest, mut previous) = (&tokens[..], "");
        while let [token, after @ ..] = rest {
            match rest {
                ["#", "[", "cfg", "(", condition @ ..] => {
                    if let Some(item) = self.after_false_cfg(condition) {
                        let skipped;
                        (skipped, rest) = item.split_at(covered(item));
                        if let [.., "mod", name, ";"] = skipped {
                            found.dead.push((*name).to_owned());
                        }
                        continue;
                    }
                }
                ["mod", name, ..] => found.live.push((*name).to_owned()),
                ["path", "=", name, "]" | ")" | ",", ..] if matches!(previous, "[" | ",") && name.ends_with('"') => {
                    found.included.push(name.trim_matches('"').into());
                }
                ["path", "=", "$", ..] if matches!(previous, "[" | ",") => found.may = Builtins::ALL,
                ["include", "!", "(", name, ")", ..] => found.included.push(name.trim_matches('"').into()),
                ["include", "!" | "as", ..] => found.may = Builtins::ALL,
                ["extern", "crate", ..] => {}
                ["extern", ..] | ["asm" | "global_asm" | "naked_asm", "!" | "as", ..] => found.may |= Builtins::FOREIGN,
                _ => found.may |= self.word(previous, token, after.first().copied().unwrap_or_default()),
            }
            (rest, previous) = (after, token);
        }
        found
    }

    /// Given the tokens after `#[cfg(`, those after the attribute, if its predicate is certain to be false.
    fn after_false_cfg<'t>(&self, tokens: &'t [&'t str]) -> Option<&'t [&'t str]> {
        let end = tokens.windows(2).take(MAX_CFG_TOKENS).position(|pair| pair == [")", "]"])?;
        let is_settled = |name: &str| name.starts_with("target_") || SETTLED_CFGS.contains(&name);
        let open = tokens[..end].iter().filter(|it| !is_settled(it)).map(|name| (Name::new(name), None)).collect();
        let cfg = CfgSet { enabled: self.cfg.enabled.clone(), open };
        (cfg.evaluate(&tokens[..end].join(" ").parse().ok()?) == Ok(false)).then(|| &tokens[end + 2..])
    }

    fn word(&self, previous: &str, word: &str, next: &str) -> Builtins {
        let Some(&actions) = self.words.get(word) else { return Builtins::NONE };
        let is_value = matches!(previous, "." | "fn" | "let") || matches!(next, "(" | "." | "!");
        if is_value && self.words.contains_key(&*format!("{word}::")) { Builtins::NONE } else { actions }
    }
}
