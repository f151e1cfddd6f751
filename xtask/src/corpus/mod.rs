//! `cargo xtask corpus`: published crates against what `fixtures/corpus` says of them.

mod fixes;
mod hosts;
mod release;

pub use hosts::Host;
pub use release::release;

use crate::product::{self, Product};
use anyhow::{Context, ensure};
use serde::{Deserialize, de::DeserializeOwned};
use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};
use sysm_reports::Verdict;

/// The percentage of the hosts' obligations that must be proved or violated.
const MIN_DECIDED: f64 = 90.0;

#[derive(clap::Args)]
pub struct Args {
    set: Set,
    /// Only the entries whose file names hold one of these words
    names: Vec<String>,
    #[command(flatten)]
    product: Product,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Set {
    /// Each host's interface is found, and what it reaches is decided
    Hosts,
    /// Each fixed function is violated in the release before the fix and proved in the one after
    Fixes,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (set, judge): (_, fn(&mut Runner, &str) -> _) = match args.set {
        Set::Hosts => ("hosts", hosts::faults),
        Set::Fixes => ("fixes", fixes::faults),
    };
    let files = fs::read_dir(product::repository().join("fixtures/corpus").join(set))?;
    let mut files: Vec<PathBuf> = files.map(|entry| Ok(entry?.path())).collect::<anyhow::Result<_>>()?;
    let name_of = |file: &Path| file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    files.retain(|file| args.names.is_empty() || args.names.iter().any(|word| name_of(file).contains(word)));
    files.sort();
    ensure!(!files.is_empty(), "no entry has such a name");

    let mut runner = Runner { binary: args.product.path()?, verdicts: Vec::new() };
    let mut right = 0;
    for file in &files {
        let started = Instant::now();
        let faults = judge(&mut runner, &fs::read_to_string(file)?).unwrap_or_else(|error| vec![format!("{error:#}")]);
        right += usize::from(faults.is_empty());
        let outcome = if faults.is_empty() { "ok" } else { "FAILS" };
        println!("{}: {outcome} ({:.1} s)", name_of(file), started.elapsed().as_secs_f64());
        faults.iter().for_each(|fault| println!("  {fault}"));
    }
    let (total, verdicts) = (files.len(), runner.verdicts);
    let decided = verdicts.iter().filter(|verdict| **verdict != Verdict::Unproved).count();
    let decided = 100.0 * decided as f64 / verdicts.len().max(1) as f64;
    println!("{right} of {total} {set} right; {decided:.1}% of {} obligations decided", verdicts.len());
    ensure!(right == total, "some {set} are wrong");
    ensure!(args.set != Set::Hosts || decided >= MIN_DECIDED, "less than {MIN_DECIDED}% were decided");
    Ok(())
}

/// A release, and how to check it.
struct Subject<'a> {
    folder: PathBuf,
    features: &'a [String],
    policy: &'a str,
}

#[derive(Deserialize, PartialEq)]
struct Place {
    file: String,
    line: u32,
}

#[derive(Deserialize)]
struct Obligation {
    invariant: String,
    function: String,
    verdict: Verdict,
    #[serde(flatten)]
    place: Place,
}

/// Runs the product, and keeps every verdict that it gives.
struct Runner {
    binary: PathBuf,
    verdicts: Vec<Verdict>,
}

impl Runner {
    fn ask<T: DeserializeOwned>(&self, command: &str, subject: &Subject) -> anyhow::Result<T> {
        let policy = tempfile::NamedTempFile::with_suffix(".toml")?;
        fs::write(&policy, subject.policy)?;
        let mut run = Command::new(&self.binary);
        run.args([command, "--no-cache", "--format", "json", "--policy"]).arg(policy.path());
        run.args(subject.features.iter().map(|feature| format!("--features={feature}")));
        let output = run.current_dir(&subject.folder).output()?;
        serde_json::from_slice(&output.stdout).with_context(|| {
            format!("no report ({}): {}", output.status, String::from_utf8_lossy(&output.stderr).trim())
        })
    }

    fn obligations(&mut self, subject: &Subject) -> anyhow::Result<Vec<Obligation>> {
        #[derive(Deserialize)]
        struct Report {
            obligations: Vec<Obligation>,
        }
        let Report { obligations } = self.ask("check", subject)?;
        self.verdicts.extend(obligations.iter().map(|obligation| obligation.verdict));
        Ok(obligations)
    }
}

/// What is wrong, unless there are obligations and all have the expected verdict.
fn mismatch<'a>(obligations: impl Iterator<Item = &'a Obligation>, expected: Verdict) -> Option<String> {
    let found: BTreeSet<Verdict> = obligations.map(|obligation| obligation.verdict).collect();
    let words: Vec<String> = found.iter().map(Verdict::to_string).collect();
    let words = if words.is_empty() { "no obligation".into() } else { words.join(" and ") };
    (found != BTreeSet::from([expected])).then(|| format!("{words}, expected {expected}"))
}
