//! `cargo xtask std-table`: writes the table of std's signatures from what rustdoc says of std's source.

mod incoherent;
mod library;
mod print;
mod select;
mod table;

use anyhow::{Context, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The crates that std's source names, which the toolchain has built.
const STD_DEPENDENCIES: &str =
    "addr2line alloc cfg_if core hashbrown libc miniz_oxide object panic_abort rustc_demangle std_detect unwind";

#[derive(clap::Args)]
pub struct Args {
    /// The `library` folder of Rust's source, of the same release as `$RUSTC` and `$RUSTDOC` [default: rust-src's]
    #[arg(long, value_name = "DIR")]
    source: Option<PathBuf>,
    /// Keep rustdoc's output here, and use what is here already
    #[arg(long, value_name = "DIR")]
    json: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let temporary = tempfile::tempdir()?;
    let folder = args.json.as_deref().unwrap_or(temporary.path());
    let mut crates = Vec::new();
    for name in library::CRATES {
        let file = folder.join(name).with_extension("json");
        if !file.exists() {
            document(name, args.source.as_deref(), folder)?;
        }
        crates.push(serde_json::from_slice(&fs::read(&file)?).with_context(|| format!("reading {}", file.display()))?);
    }
    crates.iter_mut().for_each(incoherent::unwrap);
    let library = library::Library::new(&crates);
    let text = table::write(&library, &select::select(&library));
    let file = crate::product::repository().join("analyzer/semantics/std/signatures.txt");
    fs::write(&file, &text)?;
    println!("wrote {} lines to {}", text.lines().count(), file.display());
    Ok(())
}

fn document(name: &str, source: Option<&Path>, output: &Path) -> anyhow::Result<()> {
    let mut source = match source {
        Some(source) => source.to_owned(),
        None => ask_rustc("sysroot")?.join("lib/rustlib/src/rust/library"),
    };
    let copy = tempfile::tempdir()?;
    if name != "std" {
        incoherent::copy_wrapped(name, &source, copy.path())?;
        source = copy.path().to_owned();
    }
    let mut rustdoc = tool("RUSTDOC", "rustdoc");
    // std is written in unstable Rust, and rustdoc's JSON is unstable too.
    rustdoc.env("RUSTC_BOOTSTRAP", "1").env("STD_ENV_ARCH", env::consts::ARCH);
    rustdoc.args(["--edition=2024", "--crate-type=lib", "--cap-lints=allow", "--crate-name", name]);
    rustdoc.args(["-Zunstable-options", "--output-format=json", "--document-private-items", "--document-hidden-items"]);
    rustdoc.arg("-o").arg(output).arg(source.join(name).join("src/lib.rs"));
    if name == "std" {
        rustdoc.args(["-Zforce-unstable-if-unmarked", "--cfg=backtrace_in_libstd"]);
        for entry in fs::read_dir(ask_rustc("target-libdir")?)? {
            let path = entry?.path();
            let built = path.file_name().and_then(|file| file.to_str()?.strip_prefix("lib")?.split('-').next());
            if let Some(built) = built.filter(|&built| STD_DEPENDENCIES.split(' ').any(|it| it == built)) {
                rustdoc.arg(format!("--extern={built}={}", path.display()));
            }
        }
    }
    ensure!(rustdoc.status().context("running rustdoc")?.success(), "rustdoc failed on `{name}`");
    Ok(())
}

fn ask_rustc(what: &str) -> anyhow::Result<PathBuf> {
    let output = tool("RUSTC", "rustc").args(["--print", what]).output().context("running rustc")?;
    Ok(String::from_utf8(output.stdout)?.trim_end().into())
}

fn tool(variable: &str, default: &str) -> Command {
    Command::new(env::var_os(variable).unwrap_or_else(|| default.into()))
}
