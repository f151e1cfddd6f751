//! `cargo xtask catalogue`: holds every entry against published releases of the crate that it describes.

mod audit;

use anyhow::{Context, ensure};
use audit::Audit;
use std::fs;
use std::rc::Rc;
use sysm_semantics::names::Items;
use sysm_semantics::types::Types;
use sysm_workspace::{LoadOptions, Workspace};

/// Each table is the dependencies of one package. Releases that cargo cannot resolve together are in different ones.
const RELEASES: &str = include_str!("releases.toml");

const PACKAGE: &str = "[package]\nname = \"releases\"\nversion = \"0.0.0\"\nedition = \"2024\"\n[workspace]\n";

#[derive(clap::Args)]
pub struct Args {
    /// Only these crates, with underscores
    crates: Vec<String>,
    /// Print the entry of each function that is not private
    #[arg(long)]
    list: bool,
    /// Record that the functions reported as not judged have been read, and are harmless
    #[arg(long)]
    judge: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let mut audit = Audit::default();
    for (group, dependencies) in RELEASES.parse::<toml::Table>()? {
        let folder = crate::product::repository().join("target/catalogue").join(&group);
        let manifest = folder.join("Cargo.toml");
        let dependencies = toml::Table::from_iter([("dependencies".to_owned(), dependencies)]);
        fs::create_dir_all(folder.join("src"))?;
        fs::write(folder.join("src/lib.rs"), "")?;
        fs::write(&manifest, format!("{PACKAGE}{dependencies}"))?;
        let options = LoadOptions { manifest_path: Some(manifest), ..LoadOptions::default() };
        let workspace = Workspace::load(&options).with_context(|| format!("cannot fetch the releases of `{group}`"))?;
        let types = Types::new(Rc::new(Items::new(workspace)));
        audit.add(&types, |name| args.crates.is_empty() || args.crates.iter().any(|wanted| wanted == name));
    }
    if args.list {
        audit.entries().iter().for_each(|(function, entry)| println!("{function}\t{entry}"));
    }
    let mut faults = audit.faults();
    if args.judge {
        fs::write(crate::product::repository().join("analyzer/extract/catalogue/judged.txt"), audit.all_judged())?;
    } else {
        faults.extend(audit.unjudged());
    }
    if args.crates.is_empty() {
        faults.extend(audit.missing_crates().iter().map(|name| format!("`{name}` is not in releases.toml")));
    }
    faults.iter().for_each(|fault| eprintln!("{fault}"));
    ensure!(faults.is_empty(), "the catalogue has {} faults", faults.len());
    eprintln!("the entries of {} functions fit", audit.entries().len());
    Ok(())
}
