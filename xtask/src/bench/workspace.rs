//! What checking one workspace costs: at first, on two threads, after an edit, and against a baseline.

use super::helper::Helper;
use super::measure::{Measured, best_ending_in, best_of};
use super::{Bench, command, row};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{cell::Cell, fs};

/// The words by which a reason says that a limit, and not the source, kept something from being seen.
const LIMIT_WORDS: [&str; 3] = ["limit", "too many", "too large"];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Row {
    /// A run with an empty cache, against `cargo metadata`
    First,
    /// `-j 1` against `-j 2`, each with an empty cache
    Threads,
    /// The run after a helper's body has changed, against the first
    Edit,
    /// `--baseline-rev` after such a change, with an empty cache, against the first
    Baseline,
    /// The share of interface functions that a limit cut short
    Limits,
}

/// A copy of a workspace, which may be changed.
pub struct Subject<'b> {
    pub bench: &'b Bench,
    pub name: String,
    pub folder: PathBuf,
}

impl Subject<'_> {
    pub fn measure(&self) -> anyhow::Result<()> {
        let Subject { bench: Bench { args, .. }, name, .. } = self;
        let is_wanted = |row| args.rows.is_empty() || args.rows.contains(&row);
        let metadata = self.metadata()?;
        let mut first = None;
        if [Row::First, Row::Edit, Row::Baseline].into_iter().any(is_wanted) {
            let measured = *first.insert(self.with_empty_cache("check")?);
            row(&format!("{name}: first run, against `cargo metadata`"), measured, metadata);
        }
        let changes = is_wanted(Row::Edit) || is_wanted(Row::Baseline);
        let surface = if changes || is_wanted(Row::Limits) { self.answer("surface")? } else { Value::Null };
        let interfaces = Vec::from_iter(list(&surface["sandboxes"]).flat_map(|it| list(&it["interfaces"])));
        if changes {
            let helper = Helper::find(&self.folder, &interfaces, &self.answer("graph")?, args.helper.as_deref())?;
            if is_wanted(Row::Edit) {
                let count = Cell::new(0);
                let edited = best_of(args.runs, || {
                    helper.edit(count.replace(count.get() + 1))?;
                    Ok(self.sysm("check", "cache"))
                })?;
                row(&format!("{name}: after an edit of {helper}, against the first run"), edited, first);
            }
            if is_wanted(Row::Baseline) {
                self.commit()?;
                helper.edit(args.runs)?;
                let compared = self.with_empty_cache("check --baseline-rev=HEAD")?;
                row(&format!("{name}: `--baseline-rev`, against the first run"), compared, first);
            }
        }
        if is_wanted(Row::Threads) {
            let two = self.with_empty_cache("check -j2")?;
            row(&format!("{name}: `-j 2`"), two, None);
            row(&format!("{name}: `-j 1`, against `-j 2`"), self.with_empty_cache("check -j1")?, Some(two));
        }
        if is_wanted(Row::Limits) {
            let is_limit = |reason: &str| LIMIT_WORDS.iter().any(|words| reason.contains(words));
            let cut =
                interfaces.iter().filter(|it| list(&it["unseen"]).filter_map(Value::as_str).any(is_limit)).count();
            let (all, share) = (interfaces.len(), 100.0 * cut as f64 / interfaces.len().max(1) as f64);
            println!("| {name}: a limit cut short {cut} of {all} interface functions, {share:.1}% | | | | | |");
        }
        Ok(())
    }

    /// Also has the dependencies downloaded, so that no timed run waits for them. Where some cannot be had, there is
    /// nothing to compare with but another workspace.
    fn metadata(&self) -> anyhow::Result<Option<Measured>> {
        let args = &self.bench.args;
        if args.keep_going {
            // This gets as far as the policy, which is not there.
            let absent = self.bench.scratch.path().join("absent.toml");
            command(&self.bench.product, "--keep-going --no-cache --policy", &self.folder).arg(absent).output()?;
        }
        let own = self.bench.metadata(&self.folder);
        let (name, measured) = match (&args.metadata_of, own) {
            (_, Err(error)) if !args.keep_going => return Err(error),
            (Some(other), _) => (name_of(other), self.bench.metadata(&self.bench.copy(other)?)?),
            (None, Ok(own)) => (self.name.clone(), own),
            (None, Err(_)) => return Ok(None),
        };
        row(&format!("{name}: `cargo metadata`"), measured, None);
        Ok(Some(measured))
    }

    fn sysm(&self, arguments: &str, cache: &str) -> Command {
        let mut sysm = command(&self.bench.product, arguments, &self.folder);
        sysm.arg("--format=json").args(self.bench.args.keep_going.then_some("--keep-going"));
        sysm.env("SYSM_CACHE_DIR", self.bench.scratch.path().join(cache));
        sysm
    }

    /// The last run leaves its cache.
    fn with_empty_cache(&self, arguments: &str) -> anyhow::Result<Measured> {
        best_of(self.bench.args.runs, || {
            let cache = self.bench.scratch.path().join("cache");
            fs::create_dir_all(&cache).and_then(|()| fs::remove_dir_all(&cache))?;
            Ok(self.sysm(arguments, "cache"))
        })
    }

    /// It has a cache of its own, so that it does no work for a timed run.
    fn answer(&self, subcommand: &str) -> anyhow::Result<Value> {
        let file = self.bench.scratch.path().join("answer.json");
        best_of(1, || {
            let mut sysm = self.sysm(subcommand, "untimed");
            sysm.arg("--output").arg(&file);
            Ok(sysm)
        })?;
        Ok(serde_json::from_slice(&fs::read(file)?)?)
    }

    fn commit(&self) -> anyhow::Result<()> {
        let commit =
            "-c user.name=bench -c user.email=bench@example.com commit --no-gpg-sign --no-verify --message=Start";
        let git = |arguments| best_ending_in(&[0], 1, || Ok(command("git", arguments, &self.folder))).map(drop);
        ["init", "add --all --force", commit].into_iter().try_for_each(git)
    }
}

pub fn list(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

pub fn name_of(folder: &Path) -> String {
    folder.canonicalize().unwrap_or_default().file_name().unwrap_or_default().to_string_lossy().into()
}
