//! Whole sandboxes: a run that enters only proved interface functions must keep the invariant.

mod claims;
mod program;
mod runs;
mod tally;

use super::features::{FEATURES, Feature};
use super::judge::{self, Event, Invariant};
use super::tools;
use anyhow::{Context, ensure};
use claims::Claims;
use clap::builder::PossibleValuesParser;
use program::Program;
use runs::Runs;
use std::path::{Path, PathBuf};
use std::{fs, ops::Range, slice};
use tally::{Tally, Wrong};

/// How many programs are compiled together.
const BATCH: usize = 50;
const DRIVER: &str = include_str!("driver.rs.txt");
const MANIFEST: &str = "[package]\nname = \"host\"\nversion = \"0.0.0\"\nedition = \"2024\"\n\n[workspace]\n";

#[derive(clap::Args)]
pub struct Options {
    /// Use only these features [default: all]
    #[arg(long, value_name = "FEATURE", value_delimiter = ',', value_parser = names(), requires = "sandboxes")]
    only: Vec<String>,
    /// Do not use these features
    #[arg(long, value_name = "FEATURE", value_delimiter = ',', value_parser = names(), requires = "sandboxes")]
    #[arg(hide_possible_values = true)]
    without: Vec<String>,
    /// Write the smallest program of each kind of wrong proof here, as a package
    #[arg(long, value_name = "DIR", requires = "sandboxes")]
    found: Option<PathBuf>,
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(FEATURES.iter().map(|feature| feature.name))
}

pub fn run(seeds: Range<u64>, folder: &Path, show_alarms: bool, options: &Options) -> anyhow::Result<()> {
    let is_on = |feature: &&Feature| {
        let is_in = |names: &[String]| names.iter().any(|name| name == feature.name);
        (options.only.is_empty() || is_in(&options.only)) && !is_in(&options.without)
    };
    let features: Vec<&Feature> = FEATURES.iter().filter(is_on).collect();
    let mut tally = Tally::default();
    for seed in seeds {
        add_crate(&mut tally, seed, &features, folder).with_context(|| format!("with seed {seed}"))?;
    }
    if show_alarms {
        tally.alarms.iter().for_each(|alarm| println!("{alarm}"));
    }
    print!("{tally}");
    if let Some(found) = &options.found {
        for ((features, invariant), all) in tally.kinds() {
            write_package(all[0], &found.join(format!("{features}.{}", invariant.name())))?;
        }
    }
    ensure!(tally.wrong.is_empty(), "{} proofs are broken by a run", tally.wrong.len());
    Ok(())
}

fn add_crate(tally: &mut Tally, seed: u64, features: &[&'static Feature], folder: &Path) -> anyhow::Result<()> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let programs: Vec<Program> = (0..BATCH).map(|number| Program::generate(&mut rng, number, features)).collect();
    let (library, policy) = (program::library(&programs), program::policy(&programs, Invariant::ALL));
    let guests: String = programs.iter().map(|program| format!("{}::guest::main,", program.name)).collect();
    let source = format!("{library}{DRIVER}fn main() {{ run_guests(&[{guests}]) }}\n");
    let printed = tools::compile_and_run(&source, &policy, folder)?;
    let mut traces: Vec<Vec<Vec<Event>>> = vec![Vec::new(); BATCH];
    for (number, trace) in printed.lines().filter_map(|line| line.split_once(' ')) {
        let number: usize = number.parse()?;
        traces[number].push(judge::events(trace, programs[number].unwinds).collect());
    }

    // Each is checked alone, so that an alarm that one causes cannot hide a wrong proof of another.
    for (program, traces) in programs.iter().zip(&traces) {
        ensure!(!traces.is_empty(), "{} did not run", program.name);
        let alone = slice::from_ref(program);
        let report = tools::check(&program::library(alone), &program::policy(alone, Invariant::ALL))?;
        add_program(tally, seed, program, &Claims::of(&report, program), traces)?;
    }
    Ok(())
}

fn add_program(
    tally: &mut Tally,
    seed: u64,
    program: &Program,
    claims: &Claims,
    traces: &[Vec<Event>],
) -> anyhow::Result<()> {
    tally.programs += 1;
    tally.with_confine_finding += usize::from(claims.has_confine_finding);
    for &invariant in Invariant::ALL {
        let is_proved = claims.proved(invariant);
        let is_proved = is_proved.with_context(|| format!("{} lacks a verdict for {invariant:?}", program.name))?;
        let mut runs = Runs::judge(invariant, traces, &is_proved);
        if let Some(assumption) = claims.assumption
            && runs.refutation.take().is_some()
        {
            tally.assumed.push(format!(
                "seed {seed}: `{}` of {} rests on: {assumption}",
                invariant.name(),
                program.name
            ));
        }
        tally.count(program, invariant, &is_proved, &runs);
        if let Some(run) = runs.refutation {
            tally.wrong.push(Wrong { seed, program: program.clone(), invariant, run });
        } else if is_proved.contains(&false) && !runs.is_broken.contains(&true) {
            let Program { name, api, .. } = program;
            tally.alarms.push(format!("seed {seed}: `{}` is not proved of {name}:\n{api}", invariant.name()));
        }
    }
    Ok(())
}

fn write_package(wrong: &Wrong, folder: &Path) -> anyhow::Result<()> {
    let programs = slice::from_ref(&wrong.program);
    let remark = format!("// `{}` is proved, but one run is: {}\n", wrong.invariant.name(), wrong.run);
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("Cargo.toml"), MANIFEST)?;
    fs::write(folder.join("src/lib.rs"), program::library(programs) + &remark)?;
    Ok(fs::write(folder.join("sysm.toml"), program::policy(programs, &[wrong.invariant]))?)
}

#[cfg(test)]
mod tests {
    use super::{FEATURES, Invariant, Tally, add_crate};

    #[test]
    fn no_run_of_a_sandbox_breaks_what_is_proved() {
        let features: Vec<_> = FEATURES.iter().collect();
        let mut tally = Tally::default();
        for seed in 0..3 {
            add_crate(&mut tally, seed, &features, tempfile::tempdir().unwrap().path()).unwrap();
        }
        assert!(tally.wrong.is_empty() && tally.with_confine_finding == 0, "{tally}");
        for (invariant, counts) in &tally.by_invariant {
            assert!(counts.broken > 0, "nothing breaks {invariant:?}\n{tally}");
            let is_plain_never = matches!(invariant, Invariant::Silent | Invariant::Calm);
            assert!(counts.kept_and_proved > 0 || is_plain_never, "{invariant:?} is idle\n{tally}");
        }
    }
}
