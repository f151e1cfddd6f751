//! `cargo xtask extraction`: no generated function that is `proved` may break its invariant when compiled and run.

mod generate;
mod judge;

use anyhow::{Context, ensure};
use judge::Invariant;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fmt, fs};
use sysm_analysis::Analysis;
use sysm_policy::Policy;
use sysm_reports::Verdict;
use sysm_workspace::Workspace;

const PRELUDE: &str = include_str!("prelude.rs.txt");
/// How many functions are compiled and checked together.
const BATCH: usize = 150;

#[derive(clap::Args)]
pub struct Args {
    /// How many crates to generate, of 150 functions each
    #[arg(long, default_value_t = 100)]
    crates: u64,
    /// The seed of the first; each later one takes the next number
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Also print the functions that are not proved though no run breaks the invariant
    #[arg(long)]
    show_alarms: bool,
    /// Keep the last crate's source and policy here
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let temporary = tempfile::tempdir()?;
    let mut tally = Tally::default();
    for seed in args.seed..args.seed.saturating_add(args.crates) {
        tally.add_crate(seed, args.keep.as_deref().unwrap_or(temporary.path()))?;
    }
    if args.show_alarms {
        tally.alarms.iter().for_each(|alarm| println!("{alarm}"));
    }
    print!("{tally}");
    ensure!(tally.unsound.is_empty(), "{} proofs are broken by a run", tally.unsound.len());
    Ok(())
}

#[derive(Default)]
struct Tally {
    functions: usize,
    counts: BTreeMap<Invariant, Counts>,
    unsound: Vec<String>,
    alarms: Vec<String>,
}

#[derive(Default)]
struct Counts {
    proved: usize,
    /// Functions that some run shows to break the invariant.
    broken: usize,
    /// Functions that do what the invariant watches, and that no run shows to break it.
    kept: usize,
    kept_and_proved: usize,
}

impl Tally {
    fn add_crate(&mut self, seed: u64, folder: &Path) -> anyhow::Result<()> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let functions: Vec<String> = (0..BATCH).map(|number| generate::function(&mut rng, number)).collect();
        let library = format!("{PRELUDE}\npub mod cases {{\n    use crate::*;\n{}}}\n", functions.concat());
        let traces = compile_and_run(&library, folder).with_context(|| format!("with seed {seed}"))?;
        let verdicts = verdicts(&library)?;
        self.functions += functions.len();
        for (number, source) in functions.iter().enumerate() {
            let prefix = format!("case_{number} ");
            let traces: Vec<&str> = traces.lines().filter_map(|line| line.strip_prefix(&prefix)).collect();
            ensure!(!traces.is_empty(), "case {number} of seed {seed} did not run");
            for invariant in Invariant::ALL {
                let verdict = verdicts.get(&(invariant.name(), format!("host::cases::case_{number}")));
                let verdict = *verdict.with_context(|| format!("case {number} has no verdict for {invariant:?}"))?;
                let described = format!("seed {seed}: `{}` is {verdict} of\n{source}", invariant.name());
                self.add_verdict(invariant, verdict == Verdict::Proved, &traces, described);
            }
        }
        Ok(())
    }

    fn add_verdict(&mut self, invariant: Invariant, is_proved: bool, traces: &[&str], described: String) {
        let counts = self.counts.entry(invariant).or_default();
        counts.proved += usize::from(is_proved);
        if let Some(trace) = traces.iter().find(|trace| invariant.is_broken_by(trace)) {
            counts.broken += 1;
            self.unsound.extend(is_proved.then(|| format!("{described}but one run is: {trace}\n")));
        } else if traces.iter().any(|trace| invariant.is_exercised_by(trace)) {
            counts.kept += 1;
            counts.kept_and_proved += usize::from(is_proved);
            self.alarms.extend((!is_proved).then_some(described));
        }
    }
}

/// Each line is a function's name and one of its traces.
fn compile_and_run(library: &str, folder: &Path) -> anyhow::Result<String> {
    let cases: String = (0..BATCH).map(|number| format!("(\"case_{number}\", cases::case_{number}),")).collect();
    let (source, program) =
        (folder.join("main.rs"), folder.join("generated").with_extension(env::consts::EXE_EXTENSION));
    fs::create_dir_all(folder)?;
    fs::write(&source, format!("{library}fn main() {{ run_all(&[{cases}]) }}\n"))?;
    fs::write(folder.join("sysm.toml"), judge::POLICY)?;
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    let built =
        rustc.args(["--edition", "2024", "-o"]).args([&program, &source]).output().context("cannot run rustc")?;
    ensure!(built.status.success(), "a generated crate does not compile:\n{}", String::from_utf8_lossy(&built.stderr));
    let ran = Command::new(&program).output()?;
    ensure!(ran.status.success(), "a generated program failed: {}", ran.status);
    Ok(String::from_utf8(ran.stdout)?)
}

/// By invariant and function.
fn verdicts(library: &str) -> anyhow::Result<BTreeMap<(String, String), Verdict>> {
    let workspace = Workspace::from_text(&format!("//- crate host edition:2024\n{library}"));
    let policy = Policy::parse(&workspace.root().join("sysm.toml"), judge::POLICY.to_owned())?;
    let report = Analysis::new(&workspace, Some(&policy), &[])?.check();
    Ok(report.obligations.into_iter().map(|it| ((it.invariant, it.function), it.verdict)).collect())
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.unsound.iter().try_for_each(|unsound| writeln!(out, "{unsound}"))?;
        writeln!(out, "{} functions; {} proofs broken by a run", self.functions, self.unsound.len())?;
        writeln!(out, "invariant  proved  broken by a run  exercised and kept  of those, proved")?;
        for (invariant, Counts { proved, broken, kept, kept_and_proved }) in &self.counts {
            writeln!(out, "{:<9}  {proved:>6}  {broken:>15}  {kept:>18}  {kept_and_proved:>16}", invariant.name())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{Invariant, Tally};

    #[test]
    fn no_run_breaks_what_is_proved() {
        let mut tally = Tally::default();
        tally.add_crate(0, tempfile::tempdir().unwrap().path()).unwrap();
        assert!(tally.unsound.is_empty(), "{tally}");
        for (invariant, counts) in &tally.counts {
            assert!(counts.broken > 0, "nothing breaks {invariant:?}\n{tally}");
            assert!(counts.kept_and_proved > 0 || *invariant == Invariant::Silent, "{invariant:?} is idle\n{tally}");
        }
    }
}
