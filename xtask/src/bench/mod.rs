//! `cargo xtask bench`: time and memory, beside other tools on the same machine.

mod generated;
mod helper;
pub mod measure;
mod workspace;

use crate::corpus::release;
use crate::product::Product;
use anyhow::Context;
use measure::{Measured, best_ending_in, best_of};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use walkdir::{DirEntry, WalkDir};
use workspace::{Row, Subject, name_of};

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

/// The hosts that are measured with no policy.
const HOSTS: [(&str, &str); 3] = [("deno_node", "0.195.0"), ("yazi-plugin", "26.5.6"), ("wasmer-wasix", "0.601.0")];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    product: Product,
    /// What to measure [default: all that have names]. With no policy: deno_node, yazi-plugin, wasmer-wasix, any
    /// NAME@VERSION, or the folder of a workspace, which is copied. With one: cosmwasm, deno or generated
    work: Vec<String>,
    /// With no policy, measure only these [default: all]
    #[arg(long, value_delimiter = ',')]
    rows: Vec<Row>,
    /// Edit this function [default: the helper that the most interface functions reach]
    #[arg(long, value_name = "PATH")]
    helper: Option<String>,
    /// Go on where a dependency cannot be had
    #[arg(long)]
    keep_going: bool,
    /// Compare with the `cargo metadata` of this workspace instead
    #[arg(long, value_name = "FOLDER")]
    metadata_of: Option<PathBuf>,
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

pub struct Bench {
    args: Args,
    product: PathBuf,
    scratch: tempfile::TempDir,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let bench = Bench { product: args.product.path()?, args, scratch: tempfile::tempdir()? };
    println!(
        "| work | seconds | CPU seconds | MB | time against | memory against |\n| --- | --- | --- | --- | --- | --- |"
    );
    let mut work = Vec::from_iter(bench.args.work.iter().map(String::as_str));
    if work.is_empty() {
        work.extend(HOSTS.map(|(name, _)| name));
        work.extend(["cosmwasm", "deno", "generated"].iter().filter(|_| bench.args.rows.is_empty()));
    }
    work.into_iter().try_for_each(|work| bench.measure(work))
}

impl Bench {
    fn measure(&self, work: &str) -> anyhow::Result<()> {
        let published = HOSTS.into_iter().find(|host| host.0 == work).or(work.split_once('@'));
        let (name, original) = match (work, published) {
            ("cosmwasm", _) => return self.cosmwasm(),
            ("generated", _) => return self.generated(),
            ("deno", _) => {
                let (folder, metadata) = self.published("deno_node", "0.195.0", DENO_POLICY)?;
                row("deno_node: three invariants, `--no-cache`", self.uncached(&folder)?, Some(metadata));
                return Ok(());
            }
            (_, Some((name, version))) if !work.contains('/') => (name.into(), release(name, version)?),
            _ => (name_of(work.as_ref()), work.into()),
        };
        Subject { bench: self, name, folder: self.copy(&original)? }.measure()
    }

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
        let folder = self.copy(&release(name, version)?)?;
        fs::write(folder.join("sysm.toml"), policy)?;
        let measured = self.metadata(&folder)?;
        row(&format!("{name}: `cargo metadata`"), measured, None);
        Ok((folder, measured))
    }

    /// A first run fetches the dependencies.
    fn metadata(&self, folder: &Path) -> anyhow::Result<Measured> {
        let metadata = || Ok(command(env!("CARGO"), "metadata --format-version=1", folder));
        best_of(1, metadata).context("fetching the dependencies")?;
        best_of(self.args.runs, metadata)
    }

    /// A copy of a workspace, without its policy, its history and what was built. Links stand for the folders beside it,
    /// which it may depend on.
    fn copy(&self, original: &Path) -> anyhow::Result<PathBuf> {
        let original = original.canonicalize().with_context(|| format!("there is no `{}`", original.display()))?;
        let copy = tempfile::tempdir_in(&self.scratch)?.keep().join(name_of(&original));
        let is_wanted = |it: &DirEntry| {
            it.file_name() != ".git" && it.file_name() != "sysm.toml" && !it.path().join("CACHEDIR.TAG").exists()
        };
        // Links are followed, so that no edit goes through one to the original. A broken one is left out.
        for entry in WalkDir::new(&original).follow_links(true).into_iter().filter_entry(is_wanted).flatten() {
            let to = copy.join(entry.path().strip_prefix(&original)?);
            if entry.file_type().is_dir() { fs::create_dir_all(to)? } else { _ = fs::copy(entry.path(), to)? }
        }
        #[cfg(unix)]
        for beside in fs::read_dir(original.join(".."))?.flatten().filter(|it| it.path().is_dir()) {
            std::os::unix::fs::symlink(beside.path(), copy.with_file_name(beside.file_name())).ok();
        }
        Ok(copy)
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
