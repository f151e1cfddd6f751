//! The figures of a test of sandboxes, and its wrong proofs by kind.

use super::program::Program;
use super::runs::Runs;
use crate::extraction::judge::Invariant;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

#[derive(Default)]
pub struct Tally {
    pub programs: usize,
    pub with_confine_finding: usize,
    /// Proofs that a run breaks, in a program for which an assumption is listed.
    pub assumed: Vec<String>,
    pub total: Counts,
    pub by_invariant: BTreeMap<Invariant, Counts>,
    pub by_feature: BTreeMap<&'static str, Counts>,
    pub wrong: Vec<Wrong>,
    pub alarms: Vec<String>,
}

#[derive(Default)]
pub struct Counts {
    obligations: usize,
    pub broken: usize,
    unbroken_and_proved: usize,
    /// Obligations whose function does what the invariant watches, and that no run breaks.
    kept: usize,
    pub kept_and_proved: usize,
    wrong: usize,
}

/// A program and an invariant of which a run refutes the proofs.
pub struct Wrong {
    pub seed: u64,
    pub program: Program,
    pub invariant: Invariant,
    pub run: String,
}

impl Tally {
    pub fn count(&mut self, program: &Program, invariant: Invariant, is_proved: &[bool], runs: &Runs) {
        self.total.add(is_proved, runs);
        self.by_invariant.entry(invariant).or_default().add(is_proved, runs);
        for feature in program.features.iter().copied().chain(program.features.is_empty().then_some("plain")) {
            self.by_feature.entry(feature).or_default().add(is_proved, runs);
        }
    }

    /// The wrong proofs by their features, smallest first. One with two features goes with either that fails alone.
    pub fn kinds(&self) -> BTreeMap<(String, Invariant), Vec<&Wrong>> {
        let mut all: Vec<&Wrong> = self.wrong.iter().collect();
        all.sort_by_key(|wrong| (wrong.program.features.len(), wrong.program.api.len()));
        let mut kinds: BTreeMap<_, Vec<&Wrong>> = BTreeMap::new();
        for &wrong in &all {
            let is_cause = |it: &&&Wrong| {
                it.invariant == wrong.invariant && it.program.features.is_subset(&wrong.program.features)
            };
            let cause = all.iter().find(is_cause).unwrap_or(&wrong);
            kinds.entry((label(&cause.program.features), wrong.invariant)).or_default().push(wrong);
        }
        kinds
    }
}

fn label(features: &BTreeSet<&str>) -> String {
    if features.is_empty() { "plain".to_owned() } else { Vec::from_iter(features.iter().copied()).join("+") }
}

impl Counts {
    fn add(&mut self, is_proved: &[bool], runs: &Runs) {
        self.wrong += usize::from(runs.refutation.is_some());
        for (function, &is_proved) in is_proved.iter().enumerate() {
            let is_broken = runs.is_broken[function];
            let is_kept = !is_broken && runs.is_exercised[function];
            self.obligations += 1;
            self.broken += usize::from(is_broken);
            self.unbroken_and_proved += usize::from(!is_broken && is_proved);
            self.kept += usize::from(is_kept);
            self.kept_and_proved += usize::from(is_kept && is_proved);
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |part: usize, whole: usize| match whole {
            0 => "-".to_owned(),
            _ => format!("{:.1}%", 100.0 * part as f64 / whole as f64),
        };
        let Counts { obligations, kept, wrong, .. } = self;
        let unbroken = obligations - self.broken;
        let shares = [percent(self.unbroken_and_proved, unbroken), percent(self.kept_and_proved, *kept)];
        write!(out, "{obligations:>11}  {unbroken:>8}  {:>6}  {kept:>9}  {:>6}  {wrong:>5}", shares[0], shares[1])
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for ((features, invariant), all) in self.kinds() {
            let Wrong { seed, program, run, .. } = all[0];
            let (name, api) = (&program.name, &program.api);
            writeln!(
                out,
                "{features}, `{}`: {} wrong. The smallest is {name} of seed {seed}:",
                invariant.name(),
                all.len()
            )?;
            writeln!(out, "{api}but one run is: {run}\n")?;
        }
        let Tally { programs, with_confine_finding, assumed, .. } = self;
        assumed.iter().try_for_each(|proof| writeln!(out, "{proof}"))?;
        writeln!(out, "{programs} programs, {with_confine_finding} with a `confine/` finding")?;
        writeln!(out, "{} wrong proofs, and {} more under a listed assumption", self.wrong.len(), assumed.len())?;
        writeln!(out, "{:<18}obligations  unbroken  proved  exercised  proved  wrong", "")?;
        for (invariant, counts) in &self.by_invariant {
            writeln!(out, "{:<18}{counts}", invariant.name())?;
        }
        writeln!(out, "{:<18}{}\n", "all", self.total)?;
        self.by_feature.iter().try_for_each(|(feature, counts)| writeln!(out, "{feature:<18}{counts}"))
    }
}
