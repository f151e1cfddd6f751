//! `cargo xtask fuzz`: feeds our own parsers mutations of good input, in search of panics, hangs and wrong answers.

mod mutate;
mod targets;

use anyhow::bail;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, panic, thread};
use targets::{Outcome, Target};

/// An input that takes longer counts as a hang.
const PATIENCE: Duration = Duration::from_secs(120);
/// How many accepted inputs are kept to be mutated further.
const POOL_SIZE: usize = 500;

#[derive(clap::Args)]
pub struct Args {
    target: Target,
    /// How long to run
    #[arg(long, default_value_t = 600)]
    seconds: u64,
    /// Chooses the inputs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Where failing inputs are kept. The latest input is there too, in case it ends the process
    #[arg(long, default_value = "target/fuzz")]
    folder: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let end = Instant::now() + Duration::from_secs(args.seconds);
    let Tally { tried, accepted, failures } = fuzz(args.target, args.seed, &args.folder, |_| Instant::now() < end)?;
    println!("{:?}: {tried} inputs, {accepted} accepted, {} failed", args.target, failures.len());
    if !failures.is_empty() {
        bail!("{}", failures.join("\n"));
    }
    Ok(())
}

#[derive(Default)]
struct Tally {
    tried: u64,
    accepted: u64,
    failures: Vec<String>,
}

fn fuzz(target: Target, seed: u64, folder: &Path, goes_on: impl Fn(&Tally) -> bool) -> anyhow::Result<Tally> {
    fs::create_dir_all(folder)?;
    let (inputs, received) = mpsc::channel::<String>();
    let (answers, outcomes) = mpsc::channel();
    // A thread's stack is smaller than the main one's, so deep recursion shows sooner.
    thread::spawn(move || {
        let attempt = |input: String| panic::catch_unwind(|| target.attempt(&input));
        received.iter().try_for_each(|input| answers.send(attempt(input).unwrap_or(Outcome::Wrong("a panic".into()))))
    });

    let mut random = fastrand::Rng::with_seed(seed);
    let (mut pool, mut tally) = (target.seeds(), Tally::default());
    let seeds = pool.len();
    let latest = folder.join(format!("{target:?}-latest"));
    while goes_on(&tally) && tally.failures.len() < 10 {
        let input = mutate::mutation(&pool, seeds, target.words(), &mut random);
        fs::write(&latest, &input)?;
        inputs.send(input.clone())?;
        tally.tried += 1;
        match outcomes.recv_timeout(PATIENCE) {
            Ok(Outcome::Refused) => {}
            Ok(Outcome::Accepted) => {
                tally.accepted += 1;
                pool.extend((input.len() < 4_000).then_some(input));
                if pool.len() > POOL_SIZE {
                    pool.swap_remove(random.usize(seeds..pool.len()));
                }
            }
            Ok(Outcome::Wrong(fault)) => {
                let kept = folder.join(format!("{target:?}-{seed}-{}", tally.tried));
                fs::rename(&latest, &kept)?;
                tally.failures.push(format!("{}: {fault}", kept.display()));
            }
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => bail!("{}: a hang", latest.display()),
        }
    }
    Ok(tally)
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::ValueEnum;

    #[test]
    fn a_macro_that_does_not_expand_is_refused() {
        for input in ["macro_rules! m { (a) => {} } m!(b);", "absent!();", "tokio::select! { 1 }", "let = 1;"] {
            assert_eq!(Target::Macros.attempt(input), Outcome::Refused, "{input}");
        }
    }

    #[test]
    fn every_seed_is_good_input_and_a_short_run_finds_nothing() {
        let folder = tempfile::tempdir().unwrap();
        for &target in Target::value_variants() {
            for seed in target.seeds() {
                assert_eq!(target.attempt(&seed), Outcome::Accepted, "{seed}");
            }
            let tally = fuzz(target, 1, folder.path(), |tally| tally.tried < 150).unwrap();
            assert_eq!(tally.failures, [""; 0]);
        }
    }
}
