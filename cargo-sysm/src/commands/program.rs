//! `cargo sysm run`.

use super::Done;
use crate::{
    cli::{Cli, Format, RunFlags},
    error::Error,
    output,
};
use std::fs;
use sysm_calculus::Progress;
use sysm_calculus::{
    machine::{self, Limits},
    text,
};
use sysm_reports::format;

pub(super) fn run(cli: &Cli, progress: &Progress, flags: &RunFlags) -> Result<Done, Error> {
    let sinks = output::sinks(&cli.output, &[Format::Human])?;
    let file = flags.file.clone();
    let source = fs::read_to_string(&file).map_err(|source| Error::Read { file: file.clone(), source })?;
    let program =
        text::parse(source.trim_start_matches('\u{feff}')).map_err(|source| Error::Program { file, source })?;
    let default = Limits::default();
    let limits = Limits {
        steps: flags.steps.unwrap_or(default.steps),
        actions: flags.bound.unwrap_or(default.actions),
        states: flags.max_states.unwrap_or(default.states),
    };
    let (printed, failed) = if flags.explore {
        progress.enter("Exploring");
        let exploration = machine::explore(&program, limits);
        (exploration.to_string(), exploration.breach.is_some())
    } else {
        progress.enter("Running");
        let run = machine::run(&program, flags.seed, limits);
        (run.to_string(), run.broken.is_some())
    };
    Ok(Done { failed, ..Done::render(sinks, |_| format::terminal(&printed)) })
}
