//! A temporary copy of a published crate, with its policy, and what the product says of it.

use super::faults::ACTIONS;
use crate::{corpus, product};
use anyhow::Context;
use serde::{Deserialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, process::Command};
use sysm_reports::Verdict;

/// The invariant that is added to a fix's policy. It forbids what that one guards, to show who gets that far.
pub const UNREACHED: &str = "unreached";

pub struct Subject {
    _temporary: tempfile::TempDir,
    pub folder: PathBuf,
    binary: PathBuf,
    features: Vec<String>,
    /// For a fix.
    pub guarded: Option<Guarded>,
}

pub struct Guarded {
    pub invariant: String,
    /// The last segment of each guard's pattern.
    pub names: Vec<String>,
}

/// A function under obligation.
#[derive(Clone, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Root {
    pub function: String,
    pub file: String,
    pub line: u32,
}

/// By invariant and function.
pub type Verdicts = BTreeMap<(String, Root), Verdict>;

#[derive(Deserialize)]
pub struct Call {
    pub caller: String,
    pub file: String,
    pub line: u32,
    pub name: String,
    pub targets: Vec<String>,
    pub resolution: String,
}

impl Subject {
    /// From a file of `fixtures/corpus/hosts`. Its policy forbids each action that can be planted.
    pub fn host(entry: &str, binary: &Path) -> anyhow::Result<Subject> {
        let host: corpus::Host = toml::from_str(entry)?;
        let mut policy = format!("version = 1\nsandbox.guests.engine = \"{}\"\n", host.engine);
        policy.extend(ACTIONS.iter().map(|it| format!("invariant.{}.never = \"{}\"\n", it.invariant, it.name)));
        Subject::copy(&corpus::release(&host.name, &host.version)?, &policy, binary, host.features)
    }

    /// From a file of `fixtures/corpus/fixes`: the release that has the fix.
    pub fn fix(entry: &str, binary: &Path) -> anyhow::Result<Subject> {
        let header = |key: &str| {
            let value = entry.lines().find_map(|line| line.strip_prefix(&format!("# {key}: ")));
            value.with_context(|| format!("there is no `# {key}:` line"))
        };
        let table: toml::Table = toml::from_str(entry)?;
        let invariants = table.get("invariant").and_then(toml::Value::as_table).into_iter().flatten();
        let mut guarding = invariants.filter_map(|(name, it)| Some((name, it.get("every")?, it.get("needs")?)));
        let (invariant, every, needs) = guarding.next().context("no invariant has a guard")?;
        let patterns = needs.as_array().map_or(std::slice::from_ref(needs), Vec::as_slice);
        let last_segment = |pattern: &str| Some(pattern.split(['(', ' ']).next()?.rsplit("::").next()?.to_owned());
        let names = patterns.iter().filter_map(|pattern| last_segment(pattern.as_str()?)).collect();

        let policy = format!("{entry}\n[invariant.{UNREACHED}]\nnever = {every}\n");
        let features = header("features").unwrap_or_default().split_whitespace().map(String::from).collect();
        let subject = Subject::copy(&corpus::release(header("crate")?, header("after")?)?, &policy, binary, features)?;
        Ok(Subject { guarded: Some(Guarded { invariant: invariant.clone(), names }), ..subject })
    }

    fn copy(release: &Path, policy: &str, binary: &Path, features: Vec<String>) -> anyhow::Result<Subject> {
        let temporary = tempfile::tempdir()?;
        let folder = temporary.path().join(release.file_name().context("the release has no folder")?);
        product::copy_folder(release, &folder)?;
        fs::write(folder.join("sysm.toml"), policy)?;
        Ok(Subject { _temporary: temporary, folder, binary: binary.to_owned(), features, guarded: None })
    }

    pub fn verdicts(&self) -> anyhow::Result<Verdicts> {
        #[derive(Deserialize)]
        struct Report {
            obligations: Vec<Obligation>,
        }
        #[derive(Deserialize)]
        struct Obligation {
            invariant: String,
            verdict: Verdict,
            #[serde(flatten)]
            root: Root,
        }
        let mut verdicts = Verdicts::new();
        for Obligation { invariant, verdict, root } in self.ask::<Report>("check")?.obligations {
            // Instances of one function share a place, and it is proved only if all are.
            let known = verdicts.entry((invariant, root)).or_insert(verdict);
            if *known == Verdict::Proved {
                *known = verdict;
            }
        }
        Ok(verdicts)
    }

    pub fn calls(&self) -> anyhow::Result<Vec<Call>> {
        #[derive(Deserialize)]
        struct Graph {
            calls: Vec<Call>,
        }
        Ok(self.ask::<Graph>("graph")?.calls)
    }

    fn ask<T: DeserializeOwned>(&self, command: &str) -> anyhow::Result<T> {
        let mut run = Command::new(&self.binary);
        run.args([command, "--no-cache", "--format", "json"]).current_dir(&self.folder);
        let output = run.args(self.features.iter().map(|feature| format!("--features={feature}"))).output()?;
        serde_json::from_slice(&output.stdout).with_context(|| {
            format!("no report ({}): {}", output.status, String::from_utf8_lossy(&output.stderr).trim())
        })
    }
}
