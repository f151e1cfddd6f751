//! `cargo xtask bench`: time and memory, beside other tools on the same machine.

mod generated;
pub mod measure;

use crate::corpus::release;
use crate::product::Product;
use anyhow::Context;
use measure::{Measured, best_ending_in, best_of};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

const COSMWASM_POLICY: &str = r#"version = 1
[sandbox.contracts]
engine = "wasmer"
[invariant.gas-first]
every = "wasmer::MemoryView::read*"
needs = "cosmwasm_vm::environment::process_gas_info"
"#;

const DENO_POLICY: &str = r#"version = 1
[sandbox.scripts]
engine = "deno_core"
[invariant.reads]
every = "fs.read"
needs = ["deno_permissions::PermissionsContainer::check_open*", "deno_node::ops::require::ensure_read_permission"]
[invariant.environment]
every = "env.write"
needs = "deno_permissions::PermissionsContainer::check_env*"
[invariant.network]
every = "net"
needs = "deno_permissions::PermissionsContainer::check_net*"
"#;

const SEMGREP_RULE: &str = "rules:
  - { id: read, languages: [rust], severity: ERROR, message: a read of memory, pattern: $VIEW.read(...) }
";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Work {
    Cosmwasm,
    Deno,
    Generated,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    product: Product,
    /// What to measure [default: all]
    work: Vec<Work>,
    /// Report the quickest of this many runs
    #[arg(long, default_value_t = 3)]
    runs: usize,
    /// Also time a cold `cargo check` of cosmwasm-vm, which builds its dependencies
    #[arg(long)]
    cargo_check: bool,
    /// Also time this Semgrep with one rule
    #[arg(long, value_name = "FILE")]
    semgrep: Option<PathBuf>,
    /// The lines of the smaller generated workspaces; the larger have ten times as many
    #[arg(long, default_value_t = 100_000)]
    lines: usize,
}

struct Bench {
    args: Args,
    product: PathBuf,
    scratch: tempfile::TempDir,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let bench = Bench { product: args.product.path()?, args, scratch: tempfile::tempdir()? };
    let is_wanted = |work| bench.args.work.is_empty() || bench.args.work.contains(&work);
    println!(
        "| work | seconds | CPU seconds | MB | time against | memory against |\n| --- | --- | --- | --- | --- | --- |"
    );
    if is_wanted(Work::Cosmwasm) {
        bench.cosmwasm()?;
    }
    if is_wanted(Work::Deno) {
        let (folder, metadata) = bench.published("deno_node", "0.195.0", DENO_POLICY)?;
        row("deno_node: `--no-cache`", bench.uncached(&folder)?, Some(metadata));
    }
    if is_wanted(Work::Generated) {
        bench.generated()?;
    }
    Ok(())
}

impl Bench {
    fn cosmwasm(&self) -> anyhow::Result<()> {
        let (folder, metadata) = self.published("cosmwasm-vm", "2.2.2", COSMWASM_POLICY)?;
        let uncached = self.uncached(&folder)?;
        row("cosmwasm-vm: `--no-cache`", uncached, Some(metadata));

        best_of(1, || Ok(self.check(&folder)))?;
        row("cosmwasm-vm: cached, unchanged", best_of(self.args.runs, || Ok(self.check(&folder)))?, Some(metadata));
        let edited = best_of(self.args.runs, || {
            writeln!(fs::File::options().append(true).open(folder.join("src/imports.rs"))?, "const _: u8 = 0;")?;
            Ok(self.check(&folder))
        })?;
        row("cosmwasm-vm: cached, one file edited", edited, Some(metadata));

        if let Some(semgrep) = &self.args.semgrep {
            fs::write(folder.join("rule.yaml"), SEMGREP_RULE)?;
            let flags = "scan --metrics=off --disable-version-check --no-git-ignore --quiet --config=rule.yaml src";
            let measured = best_of(self.args.runs, || Ok(command(semgrep, flags, &folder)))?;
            row("cosmwasm-vm: Semgrep, against `--no-cache`", measured, Some(uncached));
        }
        if self.args.cargo_check {
            let measured = best_of(1, || Ok(command(env!("CARGO"), "check --target-dir=cold", &folder)))?;
            row("cosmwasm-vm: cold `cargo check`, against `--no-cache`", measured, Some(uncached));
        }
        Ok(())
    }

    fn generated(&self) -> anyhow::Result<()> {
        for shape in generated::Shape::ALL {
            let mut smaller = None;
            for lines in [self.args.lines, 10 * self.args.lines] {
                let folder = self.scratch.path().join(format!("{shape:?}{lines}"));
                generated::write(&folder, shape, lines)?;
                // A run that gives up is quick for nothing, so every obligation must be proved.
                let prove = || Ok(command(&self.product, "check --format=json --no-cache --deny-warnings", &folder));
                let measured = best_ending_in(&[0], self.args.runs, prove)?;
                row(&format!("{}, {lines} lines", shape.description()), measured, smaller.replace(measured));
                fs::remove_dir_all(folder)?;
            }
        }
        Ok(())
    }

    /// A copy of a published crate with a policy, and what `cargo metadata` costs there.
    fn published(&self, name: &str, version: &str, policy: &str) -> anyhow::Result<(PathBuf, Measured)> {
        let folder = self.scratch.path().join(name);
        crate::product::copy_folder(&release(name, version)?, &folder)?;
        fs::write(folder.join("sysm.toml"), policy)?;
        let metadata = || Ok(command(env!("CARGO"), "metadata --format-version=1", &folder));
        best_of(1, metadata).context("fetching the dependencies")?;
        let measured = best_of(self.args.runs, metadata)?;
        row(&format!("{name}: `cargo metadata`"), measured, None);
        Ok((folder, measured))
    }

    fn check(&self, folder: &Path) -> Command {
        let mut check = command(&self.product, "check --format=json", folder);
        check.env("SYSM_CACHE_DIR", self.scratch.path().join("cache"));
        check
    }

    fn uncached(&self, folder: &Path) -> anyhow::Result<Measured> {
        best_of(self.args.runs, || Ok(command(&self.product, "check --format=json --no-cache", folder)))
    }
}

fn command(program: impl AsRef<Path>, arguments: &str, folder: &Path) -> Command {
    let mut command = Command::new(program.as_ref());
    command.args(arguments.split(' ')).current_dir(folder);
    command
}

fn row(work: &str, measured: Measured, against: Option<Measured>) {
    let ratio =
        |of: fn(&Measured) -> f64| against.map(|it| format!("{:.2}×", of(&measured) / of(&it))).unwrap_or_default();
    let Measured { seconds, cpu_seconds, megabytes } = measured;
    let (time, memory) = (ratio(|it| it.seconds), ratio(|it| it.megabytes));
    println!("| {work} | {seconds:.2} | {cpu_seconds:.2} | {megabytes:.0} | {time} | {memory} |");
}
