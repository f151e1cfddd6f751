//! `cargo xtask extraction`: nothing generated that is `proved` may break its invariant when compiled and run.

mod features;
mod functions;
mod generate;
mod judge;
mod sandbox;
mod tools;

use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// How many crates to generate, of 150 functions or 50 sandboxes each
    #[arg(long, default_value_t = 100)]
    crates: u64,
    /// The seed of the first; each later one takes the next number
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Also print what is not proved though no run breaks the invariant
    #[arg(long)]
    show_alarms: bool,
    /// Keep the last crate's source and policy here
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Generate whole sandboxes instead of single functions
    #[arg(long)]
    sandboxes: bool,
    #[command(flatten)]
    options: sandbox::Options,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let temporary = tempfile::tempdir()?;
    let folder = args.keep.as_deref().unwrap_or(temporary.path());
    let seeds = args.seed..args.seed.saturating_add(args.crates);
    if args.sandboxes {
        sandbox::run(seeds, folder, args.show_alarms, &args.options)
    } else {
        functions::run(seeds, folder, args.show_alarms)
    }
}
