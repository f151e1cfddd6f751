//! `cargo xtask plant`: puts an action into a published host, or deletes a guard, and demands that the proof goes.

mod faults;
mod reach;
mod source;
mod subject;

use crate::product::{self, Product};
use anyhow::{Context, ensure};
use faults::Fault;
use reach::Code;
use std::{cmp::Reverse, fmt, fs};
use subject::{Root, Subject, Verdicts};
use sysm_reports::Verdict;

#[derive(clap::Args)]
pub struct Args {
    kind: Kind,
    /// Only the entries whose file names hold one of these words
    names: Vec<String>,
    /// The most checks of each crate; each has as many faults as cannot interfere
    #[arg(long, default_value_t = 10)]
    runs: usize,
    /// Chooses the faults' places, forms and order
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Take the calls from rustc. This builds each crate, and so runs its build scripts and macros
    #[arg(long)]
    rustc: bool,
    #[command(flatten)]
    product: Product,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Put actions into the hosts of fixtures/corpus/hosts
    Actions,
    /// Delete guards from the fixed releases of fixtures/corpus/fixes
    Guards,
}

#[derive(Default)]
struct Tally {
    faults: usize,
    /// Faults after which a proof stands that had to go.
    survivors: usize,
    violated: usize,
    unproved: usize,
    standing: usize,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (set, copy): (_, fn(&str, &_) -> _) = match args.kind {
        Kind::Actions => ("hosts", Subject::host),
        Kind::Guards => ("fixes", Subject::fix),
    };
    let (binary, mut tally) = (args.product.path()?, Tally::default());
    let folder = product::repository().join("fixtures/corpus").join(set);
    for entry in walkdir::WalkDir::new(folder).min_depth(1).sort_by_file_name() {
        let file = entry?.into_path();
        let name = file.file_stem().unwrap_or_default().to_string_lossy();
        if args.names.is_empty() || args.names.iter().any(|word| name.contains(word)) {
            println!("{name}");
            let subject = copy(&fs::read_to_string(&file)?, binary.as_path())?;
            plant_in(&subject, &args, &mut tally).with_context(|| format!("in {name}"))?;
        }
    }
    println!("{tally}");
    ensure!(tally.faults > 0, "nothing could be planted");
    ensure!(tally.survivors == 0, "{} survivors need an explanation", tally.survivors);
    Ok(())
}

fn plant_in(subject: &Subject, args: &Args, tally: &mut Tally) -> anyhow::Result<()> {
    let before = subject.verdicts()?;
    let code = Code::read(&subject.folder, subject.calls()?, args.rustc)?;
    let mut rng = fastrand::Rng::with_seed(args.seed);
    let mut faults = match &subject.guarded {
        Some(guarded) => faults::guards(&code, &before, guarded),
        None => faults::actions(&code, &before, &mut rng),
    };
    rng.shuffle(&mut faults);
    let possible = faults.len();
    for _ in 0..args.runs {
        let mut batch = faults::take_batch(&mut faults);
        if batch.is_empty() {
            break;
        }
        // From the end, so that no change moves the place of another.
        batch.sort_by_key(|fault| Reverse(fault.bytes.start));
        for (file, source) in &code.sources {
            let mut text = source.text.clone();
            for fault in batch.iter().filter(|fault| fault.file == *file) {
                text.replace_range(fault.bytes.clone(), &fault.text);
            }
            fs::write(subject.folder.join(file), text)?;
        }
        let after = subject.verdicts()?;
        batch.iter().try_for_each(|fault| tally.add(fault, &after))?;
    }
    println!("  planted {} of {possible} faults", possible - faults.len());
    Ok(())
}

impl Tally {
    /// Prints the fault if it survived.
    fn add(&mut self, fault: &Fault, after: &Verdicts) -> anyhow::Result<()> {
        let mut standing = Vec::new();
        for &root in &fault.demanded {
            let Root { function, file, line } = root;
            let verdict = after.get(&(fault.invariant.to_owned(), root.clone()));
            match verdict.with_context(|| format!("`{function}` is no longer under obligation"))? {
                Verdict::Violated => self.violated += 1,
                Verdict::Unproved => self.unproved += 1,
                Verdict::Proved => standing.push(format!("    still proved: {function} at {file}:{line}")),
            }
        }
        self.faults += 1;
        self.standing += standing.len();
        if !standing.is_empty() {
            self.survivors += 1;
            let (gone, all) = (fault.demanded.len() - standing.len(), fault.demanded.len());
            println!("  survivor at {}:{}: {}; {gone} of {all} proofs went", fault.file, fault.line, fault.description);
            println!("{}", standing.join("\n"));
        }
        Ok(())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { faults, survivors, violated, unproved, standing } = self;
        writeln!(out, "{faults} faults, {survivors} survivors")?;
        write!(
            out,
            "of the proofs that had to go, {violated} became violated, {unproved} unproved, and {standing} stand"
        )
    }
}
