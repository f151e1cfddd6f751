//! `cargo xtask soundness`: whatever the kernel proves of a generated program must hold on its traces.

mod sampling;

use sampling::Tally;
use std::num::NonZero;

#[derive(clap::Args)]
pub struct Args {
    /// How many programs to generate
    #[arg(long, default_value_t = 100_000)]
    programs: u64,
    /// The seed of the first; each later one takes the next number
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let workers = std::thread::available_parallelism().map_or(1, NonZero::get);
    let seeds = args.seed..args.seed.saturating_add(args.programs);
    let tally = std::thread::scope(|scope| {
        let share = |worker| seeds.clone().skip(worker).step_by(workers);
        let running: Vec<_> = (0..workers).map(share).map(|seeds| scope.spawn(|| Tally::of(seeds))).collect();
        running.into_iter().try_fold(Tally::default(), |sum, worker| worker.join().ok().map(|more| sum.plus(more)))
    });
    let tally = tally.ok_or_else(|| anyhow::anyhow!("a worker panicked"))?;
    print!("{tally}");
    anyhow::ensure!(tally.unsound.is_empty(), "{} proofs are broken by a trace", tally.unsound.len());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::sampling::{Claim, Premise, Tally};
    use std::sync::LazyLock;

    static QUICK: LazyLock<Tally> = LazyLock::new(|| Tally::of(0..3_000));

    #[test]
    fn what_is_proved_holds_on_every_trace() {
        assert!(QUICK.unsound.is_empty(), "{}", *QUICK);
    }

    #[test]
    fn each_rule_proves_programs_that_do_what_the_invariant_watches() {
        for claim in Claim::ALL {
            assert!(QUICK.claims[&claim].exercised >= 20, "{claim:?}\n{}", *QUICK);
        }
    }

    #[test]
    fn without_any_one_premise_a_trace_breaks_the_conclusion() {
        for premise in Premise::ALL {
            assert!(QUICK.needed.contains_key(&premise), "{premise:?}\n{}", *QUICK);
        }
    }
}
