//! `cargo xtask sweep`: runs the product over a fixed list of published crates, in search of crashes and slow runs.

use crate::bench::measure::{self, Finished};
use crate::corpus::release;
use crate::product::Product;
use anyhow::{Context, ensure};
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const CRATES: &str = include_str!("crates.txt");

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    product: Product,
    /// The seconds after which a run is stopped, and fails
    #[arg(long, default_value_t = 30)]
    limit: u64,
    /// Only the crates whose `NAME-VERSION` starts with one of these
    only: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let product = args.product.path()?;
    let (mut checked, mut failed) = (0, 0);
    for (name, version) in CRATES.lines().filter(|it| !it.starts_with('#')).filter_map(|it| it.split_once(' ')) {
        let shown = format!("{name}-{version}");
        if !args.only.is_empty() && !args.only.iter().any(|prefix| shown.starts_with(prefix)) {
            continue;
        }
        checked += 1;
        let scratch = tempfile::tempdir()?;
        let folder = scratch.path().join("crate");
        if let Err(error) = release(name, version).and_then(|it| prepare(&it, &folder)).and_then(|()| fetch(&folder)) {
            failed += 1;
            println!("FAILED\t{shown}\t{error:#}");
            continue;
        }
        for subcommand in ["graph", "check"] {
            let mut command = Command::new(&product);
            command.args([subcommand, "--format=json", "--offline"]).current_dir(&folder);
            command.env("SYSM_CACHE_DIR", scratch.path().join(subcommand));
            let Finished { status, stderr, measured } = measure::run(command, Duration::from_secs(args.limit))?;
            let is_sound = matches!(status, Some(0 | 1));
            let verdict = if is_sound { "ok" } else { "FAILED" };
            println!("{verdict}\t{shown}\t{subcommand}\t{:.2} s\t{:.0} MB", measured.seconds, measured.megabytes);
            if !is_sound {
                failed += 1;
                stderr.lines().take(6).for_each(|line| println!("\t{line}"));
            }
        }
    }
    println!("{checked} crates checked, {failed} runs failed");
    ensure!(checked > 0, "no crate of the list has such a name");
    ensure!(failed == 0, "the sweep found failures");
    Ok(())
}

/// Downloads what the crate needs on this platform, unless cargo has all of that.
fn fetch(folder: &Path) -> anyhow::Result<()> {
    let ask = |flags: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["metadata", "--format-version=1", "--filter-platform=host-tuple"]);
        cargo.args(flags).current_dir(folder).output()
    };
    let answer = if ask(&["--offline"])?.status.success() { return Ok(()) } else { ask(&[])? };
    ensure!(answer.status.success(), "{}", String::from_utf8_lossy(&answer.stderr));
    Ok(())
}

/// Copies a crate without its lock file and dev-dependencies, and puts all its public functions under obligation.
fn prepare(source: &Path, folder: &Path) -> anyhow::Result<()> {
    crate::product::copy_folder(source, folder)?;
    if folder.join("Cargo.lock").exists() {
        fs::remove_file(folder.join("Cargo.lock"))?;
    }
    let mut manifest: toml::Table = fs::read_to_string(folder.join("Cargo.toml"))?.parse()?;
    manifest.remove("dev-dependencies");
    for (_, platform) in manifest.get_mut("target").and_then(toml::Value::as_table_mut).into_iter().flatten() {
        platform.as_table_mut().and_then(|platform| platform.remove("dev-dependencies"));
    }
    fs::write(folder.join("Cargo.toml"), manifest.to_string())?;

    let name = ["lib", "package"].into_iter().find_map(|table| manifest.get(table)?.get("name")?.as_str());
    let name = name.context("the crate has no name")?.replace('-', "_");
    let policy = format!(
        "version = 1\n[sandbox.callers]\ninterfaces = ['{name}::**']\n\
         [invariant.quiet]\nnever = ['fs', 'net', 'process']\n[invariant.unlocked]\nnever = 'io'\nbetween = ['lock', 'unlock']\n"
    );
    Ok(fs::write(folder.join("sysm.toml"), policy)?)
}
