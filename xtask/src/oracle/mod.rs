//! `cargo xtask oracle`: holds the call graph against the calls in rustc's MIR.

pub mod callee;
pub mod compiler;
mod ours;

use anyhow::{Context, ensure};
use compiler::CompilerCall;
use ours::{Inferred, OurCall};
use std::path::PathBuf;
use sysm_semantics::types::Resolution;

/// The crates whose figures the docs give.
const PUBLISHED: &[&str] = &[
    "fs_extra@1.3.0",
    "regex-syntax@0.8.5",
    "cosmwasm-vm@2.2.2",
    "itertools@0.14.0",
    "serde_json@1.0.140",
    "futures-lite@2.7.0",
];
const LEAST_RIGHT: f64 = 95.0;
const MOST_WRONG: f64 = 0.5;

#[derive(clap::Args)]
pub struct Args {
    /// Packages, each a folder or NAME@VERSION [default: those in the docs]
    packages: Vec<String>,
    /// List up to this many calls of each kind that are not right
    #[arg(long, value_name = "N", default_value_t = 0)]
    show: usize,
    /// Build nothing: only count the calls that are guessed or unknown, and the places where types did not fit
    #[arg(long)]
    no_compiler: bool,
    /// Count in the dependencies whose names match, and not in the package itself
    #[arg(long, value_name = "NAME", requires = "no_compiler")]
    dependency: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Right,
    /// Said to be guessed or unknown.
    Open,
    /// Said to be resolved, but to something else; or missing.
    Wrong,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let named: Vec<&str> = args.packages.iter().map(String::as_str).collect();
    let mut short = Vec::new();
    for &package in if named.is_empty() { PUBLISHED } else { &named } {
        let folder = match package.split_once('@') {
            Some((name, version)) => crate::corpus::release(name, version)?,
            None => PathBuf::from(package).canonicalize().with_context(|| format!("there is no `{package}`"))?,
        };
        let ours = Inferred::of(&folder, &args.dependency)?;
        if args.no_compiler {
            survey(package, &ours, args.show);
        } else if !compare(package, &compiler::calls(&folder)?, &ours, args.show) {
            short.push(package);
        }
    }
    ensure!(short.is_empty(), "under {LEAST_RIGHT}% right or over {MOST_WRONG}% wrong: {}", short.join(", "));
    Ok(())
}

/// Prints a package's figures, and says whether they are good enough.
fn compare(package: &str, theirs: &[CompilerCall], ours: &Inferred, show: usize) -> bool {
    let judged: Vec<_> = theirs.iter().map(|call| (call, judge(call, &ours.near(call)))).collect();
    let with = |verdict| judged.iter().filter(move |(_, it)| *it == verdict).map(|(call, _)| call);
    for verdict in [Verdict::Wrong, Verdict::Open] {
        for call in with(verdict).take(show) {
            let found: Vec<String> = ours.near(call).iter().map(ToString::to_string).collect();
            println!("{verdict:?} {}:{}: {}; found: {}", call.file, call.lines.start(), call.callee, found.join("; "));
        }
    }
    let [right, open, wrong] =
        [Verdict::Right, Verdict::Open, Verdict::Wrong].map(|it| percent(with(it).count(), theirs.len()));
    println!("{package}: {} calls, {right:.2}% right, {wrong:.2}% wrong, {open:.2}% open", theirs.len());
    right >= LEAST_RIGHT && wrong <= MOST_WRONG
}

fn judge(theirs: &CompilerCall, ours: &[&OurCall]) -> Verdict {
    let is_same = |call: &&OurCall| {
        let self_types = call.self_type.as_ref().zip(theirs.callee.self_type.as_ref());
        call.targets.iter().any(|target| theirs.callee.may_be(target)) && self_types.is_none_or(is_same_type)
    };
    if ours.iter().filter(|call| call.is_resolved()).any(is_same) {
        Verdict::Right
    } else if ours.iter().all(|call| call.is_resolved()) {
        Verdict::Wrong
    } else {
        Verdict::Open
    }
}

/// Some releases of std have a type for each atomic, and others have aliases of one `Atomic`.
fn is_same_type((ours, theirs): (&String, &String)) -> bool {
    ours == theirs || ours.ends_with("Atomic") && theirs.starts_with(ours)
}

fn survey(package: &str, ours: &Inferred, show: usize) {
    for call in ours.calls().filter(|call| !call.is_resolved()).take(show) {
        println!("{}:{}: {call}", call.file, call.line);
    }
    ours.faults.iter().take(show).for_each(|fault| println!("{fault}"));
    let total = ours.calls().count();
    let [exact, dispatch, guess, unknown] =
        [Resolution::Exact, Resolution::Dispatch, Resolution::Guess, Resolution::Unknown]
            .map(|resolution| percent(ours.calls().filter(|call| call.resolution == resolution).count(), total));
    println!(
        "{package}: {total} calls, {exact:.1}% exact, {dispatch:.1}% dispatch, {guess:.1}% guess, {unknown:.1}% unknown; {} faults",
        ours.faults.len()
    );
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}
