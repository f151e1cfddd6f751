//! What each command does. Nothing is printed here: a command's whole output is ready before any of it is written.

mod check;
mod inspect;
mod program;

use crate::{
    cli::{Cli, Command, Format},
    error::Error,
    output::{self, Sink},
    project::{self, Project},
};
use sysm_calculus::Progress;

#[derive(Default)]
pub struct Done {
    pub outputs: Vec<(Sink, String)>,
    /// For standard error.
    pub notes: Vec<String>,
    pub failed: bool,
}

impl Done {
    fn render(sinks: Vec<Sink>, render: impl Fn(&Sink) -> String) -> Done {
        let outputs = sinks.into_iter().map(|sink| {
            let text = render(&sink);
            (sink, text)
        });
        Done { outputs: outputs.collect(), ..Done::default() }
    }

    /// Says which dependencies the run went without.
    fn noting_missing(mut self, project: &Project) -> Done {
        self.notes.splice(..0, crate::missing::note(&project.workspace));
        self
    }
}

pub fn run(cli: &Cli, progress: &Progress) -> Result<Done, Error> {
    let command = cli.command.as_ref().unwrap_or(&Command::Check);
    if cli.check.baseline_rev.is_some() && !matches!(command, Command::Check) {
        return Err(Error::Usage("only `check` takes `--baseline-rev`".into()));
    }
    if cli.check.baseline_rev.is_none() && !cli.check.accept.is_empty() {
        return Err(Error::Usage("`--accept` needs `--baseline-rev`: only changes can be accepted".into()));
    }
    let print = |format, text: String| Ok(Done::render(output::sinks(&cli.output, &[format])?, |_| text.clone()));
    match command {
        Command::Check => check::run(cli, progress),
        Command::Init => inspect::init(cli, progress),
        Command::Surface => inspect::surface(cli, progress),
        Command::Terms { pattern } => inspect::terms(cli, progress, pattern),
        Command::Graph { from, to } => inspect::graph(cli, progress, from.as_deref(), to.as_deref()),
        Command::Explain { topic } => inspect::explain(cli, progress, topic),
        Command::Run(flags) => program::run(cli, progress, flags),
        Command::Rules => print(Format::Markdown, sysm_reports::rules::reference()),
        Command::Schema => print(Format::Json, sysm_policy::schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::definition(), env!("CARGO_BIN_NAME"), &mut script);
            print(Format::Human, String::from_utf8_lossy(&script).into())
        }
    }
}

fn load(cli: &Cli, progress: &Progress) -> Result<Project, Error> {
    Project::load(&project::load_options(cli), cli.check.policy.as_deref(), progress)
}
