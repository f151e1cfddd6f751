//! `cargo xtask sweep`: runs the product over the crates that cargo has downloaded, in search of crashes and hangs.

use crate::bench::measure::{self, Finished};
use crate::product::Product;
use anyhow::{Context, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    product: Product,
    /// How many crates to check
    #[arg(long, default_value_t = 200)]
    count: usize,
    /// Chooses the crates
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The seconds after which a run counts as a hang
    #[arg(long, default_value_t = 300)]
    limit: u64,
    /// Only the crates whose folders, `NAME-VERSION`, start with one of these
    only: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let product = args.product.path()?;
    let limit = Duration::from_secs(args.limit);
    let (mut checked, mut skipped, mut failed) = (0, 0, 0);
    for source in downloaded(&args)? {
        if checked == args.count {
            break;
        }
        let name = source.file_name().unwrap_or_default().display();
        let scratch = tempfile::tempdir()?;
        let folder = scratch.path().join("crate");
        let run = |program: &Path, arguments: &[&str]| {
            let mut command = Command::new(program);
            command.args(arguments).arg("--offline").current_dir(&folder);
            command.env("SYSM_CACHE_DIR", scratch.path().join("cache"));
            measure::run(command, limit)
        };
        // Cargo may not have downloaded all that the crate needs by itself.
        let loads = || run(Path::new(env!("CARGO")), &["tree", "--edges=normal,build"]).map(|it| it.status == Some(0));
        if prepare(&source, &folder).is_err() || !loads()? {
            skipped += 1;
            continue;
        }
        checked += 1;
        for subcommand in ["graph", "check"] {
            let Finished { status, stderr, measured } = run(&product, &[subcommand, "--format=json"])?;
            let is_sound = matches!(status, Some(0 | 1));
            let verdict = if is_sound { "ok" } else { "FAILED" };
            println!("{verdict}\t{name}\t{subcommand}\t{:.2} s\t{:.0} MB", measured.seconds, measured.megabytes);
            if !is_sound {
                failed += 1;
                stderr.lines().take(6).for_each(|line| println!("\t{line}"));
            }
        }
    }
    println!(
        "{checked} crates checked, {failed} runs failed; {skipped} crates skipped, which cargo cannot load offline"
    );
    ensure!(failed == 0, "the sweep found failures");
    Ok(())
}

/// The unpacked crates, in an order that the seed decides.
fn downloaded(args: &Args) -> anyhow::Result<Vec<PathBuf>> {
    let home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
    let registries = fs::read_dir(home.context("set CARGO_HOME")?.join("registry/src"))?.flatten();
    let crates = registries.flat_map(|registry| fs::read_dir(registry.path()).into_iter().flatten().flatten());
    let is_wanted = |name: &str| args.only.is_empty() || args.only.iter().any(|prefix| name.starts_with(prefix));
    let mut crates: Vec<PathBuf> =
        crates.filter(|it| is_wanted(&it.file_name().to_string_lossy())).map(|it| it.path()).collect();
    crates.sort();
    fastrand::Rng::with_seed(args.seed).shuffle(&mut crates);
    Ok(crates)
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
