//! The command line.

use clap::{CommandFactory, FromArgMatches, ValueEnum};
use std::{ffi::OsString, fmt, num::NonZeroI32, path::PathBuf};
use sysm_reports::{Rule, baseline::Acceptance};

const EXIT_STATUS: &str =
    "Exit status: 0 if there is no error-level finding, 1 if there is, 2 if the check could not run.";

/// Checks that untrusted code cannot get past a Rust sandbox's interface.
///
/// With no command, it checks the workspace against its policy, sysm.toml. Nothing is built or run.
#[derive(clap::Parser)]
#[command(name = "cargo-sysm", bin_name = "cargo sysm", version, after_help = EXIT_STATUS)]
#[command(styles = clap_cargo::style::CLAP_STYLING)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten, next_help_heading = "Checking")]
    pub check: CheckFlags,
    #[command(flatten, next_help_heading = "Output")]
    pub output: OutputFlags,
    #[command(flatten, next_help_heading = "Workspace")]
    pub cargo: CargoFlags,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check the workspace against its policy (the default)
    Check,
    /// Write a commented sysm.toml from what is found
    Init,
    /// List each sandbox's interface functions and the actions that each can reach
    Surface,
    /// Print the System M terms of the matching functions
    Terms {
        /// Functions, such as host::api::read or 'host::api::*'
        pattern: String,
    },
    /// Print the call graph of the selected packages
    Graph {
        /// Only calls that these functions can lead to
        #[arg(long, value_name = "PATTERN")]
        from: Option<String>,
        /// Only calls that can lead to this action
        #[arg(long, value_name = "ACTION")]
        to: Option<String>,
    },
    /// Explain a rule, or show why functions keep or break their invariants
    Explain {
        /// A rule, such as confine/action, or functions, such as host::api::read
        #[arg(value_name = "RULE-OR-PATTERN")]
        topic: String,
    },
    /// Run a System M program and print its trace
    Run(RunFlags),
    /// Print the reference of all rules, in Markdown
    Rules,
    /// Print the JSON Schema of sysm.toml
    Schema,
    /// Print a shell's completions for the cargo-sysm command
    Completions { shell: clap_complete::Shell },
}

#[derive(clap::Args)]
pub struct RunFlags {
    #[arg(value_name = "FILE.sysm")]
    pub file: PathBuf,
    /// Choose this schedule of threads and choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Stop a trace after this many reductions
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// Try every interleaving and choice up to the bound, and print the shortest trace that breaks an assertion
    #[arg(long, conflicts_with = "seed")]
    pub explore: bool,
    /// Stop a trace after this many actions
    #[arg(long, value_name = "N")]
    pub bound: Option<usize>,
    /// Stop exploring after this many states
    #[arg(long, value_name = "N", requires = "explore")]
    pub max_states: Option<usize>,
}

#[derive(clap::Args)]
pub struct CheckFlags {
    /// Use this policy instead of the workspace's
    #[arg(long, value_name = "FILE")]
    pub policy: Option<PathBuf>,
    /// Report only what is new since this git revision, a wider surface and a weaker policy included
    #[arg(long, value_name = "REV")]
    pub baseline_rev: Option<String>,
    /// Accept a change since the baseline: surface/widened, policy/weakened, or one such finding's fingerprint
    #[arg(long, value_name = "RULE|FINGERPRINT", value_delimiter = ',', value_parser = acceptance)]
    pub accept: Vec<Acceptance>,
    /// Exit with status 1 on warnings too
    #[arg(long)]
    pub deny_warnings: bool,
    /// Neither read nor write the cache, which SYSM_CACHE_DIR moves
    #[arg(long)]
    pub no_cache: bool,
}

#[derive(clap::Args)]
pub struct OutputFlags {
    /// human, json, sarif, github, markdown, html, or for graph, dot; repeat as FORMAT=FILE to write several
    #[arg(long, value_name = "FORMAT[=FILE]", value_parser = format_request)]
    pub format: Vec<FormatRequest>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// When to use colour
    #[arg(long, value_name = "WHEN")]
    pub color: Option<clap::ColorChoice>,
    /// Print findings only
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Print every step, verdict and assumption, and how calls were resolved
    #[arg(short, long, action = clap::ArgAction::Count)]
    pub verbose: u8,
}

#[derive(clap::Args)]
pub struct CargoFlags {
    /// Path to Cargo.toml
    #[arg(long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    #[command(flatten)]
    pub packages: clap_cargo::Workspace,
    #[command(flatten)]
    pub features: clap_cargo::Features,
    /// Check for this target triple
    #[arg(long, value_name = "TRIPLE")]
    pub target: Option<String>,
    /// Do not use the network
    #[arg(long)]
    pub offline: bool,
    /// Require that Cargo.lock is up to date
    #[arg(long)]
    pub locked: bool,
    /// Both --locked and --offline
    #[arg(long)]
    pub frozen: bool,
    /// Go on where a dependency cannot be had; what needs it is unproved
    #[arg(long)]
    pub keep_going: bool,
    /// Number of threads; a negative one is subtracted from the number of CPUs
    #[arg(short, long, value_name = "N", allow_negative_numbers = true)]
    pub jobs: Option<NonZeroI32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Human,
    Json,
    Sarif,
    Github,
    Markdown,
    Html,
    Dot,
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| out.write_str(value.get_name()))
    }
}

#[derive(Clone)]
pub struct FormatRequest {
    pub format: Format,
    pub file: Option<PathBuf>,
}

fn format_request(text: &str) -> Result<FormatRequest, String> {
    let (name, file) = text.split_once('=').map_or((text, None), |(name, file)| (name, Some(file)));
    if file == Some("") {
        return Err("a file's name must follow `=`".into());
    }
    let format =
        Format::from_str(name, true).map_err(|_| format!("the formats are {}", list(Format::value_variants())))?;
    Ok(FormatRequest { format, file: file.map(PathBuf::from) })
}

pub fn list(formats: &[Format]) -> String {
    formats.iter().map(Format::to_string).collect::<Vec<_>>().join(", ")
}

fn acceptance(text: &str) -> Result<Acceptance, &'static str> {
    let is_fingerprint = text.contains(':') && text.chars().all(|it| it.is_ascii_hexdigit() || it == ':');
    match text.parse() {
        Ok(rule @ (Rule::SurfaceWidened | Rule::PolicyWeakened)) => Ok(Acceptance::Rule(rule)),
        _ if is_fingerprint => Ok(Acceptance::Fingerprint(text.into())),
        _ => Err("only surface/widened, policy/weakened or a fingerprint can be accepted; other rules take exceptions"),
    }
}

impl Cli {
    /// Every flag may stand before or after the command.
    pub fn definition() -> clap::Command {
        Cli::command().mut_args(|flag| flag.global(true))
    }

    /// Cargo passes `sysm` as the first argument; run directly, the program needs none.
    pub fn from_environment() -> Cli {
        let mut arguments: Vec<OsString> = std::env::args_os().collect();
        if arguments.get(1).is_some_and(|first| first == "sysm") {
            arguments.remove(1);
        }
        Cli::from_arg_matches(&Cli::definition().get_matches_from(arguments)).unwrap_or_else(|error| error.exit())
    }
}
