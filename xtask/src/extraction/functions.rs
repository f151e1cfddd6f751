//! Single trusted functions, each run on every short sequence of coins.

use super::generate;
use super::judge::{self, Bearing, Invariant};
use super::tools::{self, PRELUDE};
use anyhow::{Context, ensure};
use std::{collections::BTreeMap, fmt, ops::Range, path::Path};
use sysm_reports::Verdict;

/// How many functions are compiled and checked together.
const BATCH: usize = 150;

pub fn run(seeds: Range<u64>, folder: &Path, show_alarms: bool) -> anyhow::Result<()> {
    let mut tally = Tally::default();
    for seed in seeds {
        tally.add_crate(seed, folder)?;
    }
    if show_alarms {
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
        let cases: String = (0..BATCH).map(|number| format!("(\"case_{number}\", cases::case_{number}),")).collect();
        let source = format!("{library}fn main() {{ run_all(&[{cases}]) }}\n");
        let policy = judge::policy(Invariant::OF_FUNCTIONS, "within = \"host::cases\"\n");
        let traces = tools::compile_and_run(&source, &policy, folder).with_context(|| format!("with seed {seed}"))?;
        let obligations = tools::check(&library, &policy)?.obligations.into_iter();
        let verdicts: BTreeMap<_, _> = obligations.map(|it| ((it.invariant, it.function), it.verdict)).collect();
        self.functions += functions.len();
        for (number, source) in functions.iter().enumerate() {
            let prefix = format!("case_{number} ");
            let traces: Vec<&str> = traces.lines().filter_map(|line| line.strip_prefix(&prefix)).collect();
            ensure!(!traces.is_empty(), "case {number} of seed {seed} did not run");
            for &invariant in Invariant::OF_FUNCTIONS {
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
        let judged = |trace| invariant.judge(judge::events(trace, false));
        if let Some(trace) = traces.iter().find(|trace| judged(trace).any(|(_, it)| it == Bearing::Breaks)) {
            counts.broken += 1;
            self.unsound.extend(is_proved.then(|| format!("{described}but one run is: {trace}\n")));
        } else if traces.iter().any(|trace| judged(trace).any(|(_, it)| it == Bearing::Keeps)) {
            counts.kept += 1;
            counts.kept_and_proved += usize::from(is_proved);
            self.alarms.extend((!is_proved).then_some(described));
        }
    }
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
