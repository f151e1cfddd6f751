//! `cargo sysm check`.

use super::Done;
use crate::{
    baseline::Revision,
    checking,
    cli::{Cli, Format},
    error::Error,
    output, threads,
};
use sysm_calculus::Progress;
use sysm_reports::format::{Outcome, Repository, github, html, human, json, markdown, sarif};

const FORMATS: &[Format] =
    &[Format::Human, Format::Json, Format::Sarif, Format::Github, Format::Markdown, Format::Html];

pub(super) fn run(cli: &Cli, progress: &Progress) -> Result<Done, Error> {
    let sinks = output::sinks(&cli.output, FORMATS)?;
    let project = super::load(cli, progress)?;
    let revision = cli.check.baseline_rev.as_deref().map(|name| Revision::find(name, &project)).transpose()?;
    let shows_surface = sinks.iter().any(|sink| matches!(sink.format, Format::Markdown | Format::Html));
    let check = || checking::report(cli, &project, shows_surface || revision.is_some());
    let (mut report, shares, baseline) = match &revision {
        None => check().map(|(report, shares)| (report, shares, None))?,
        Some(revision) => {
            let check = || check().inspect(|_| progress.enter("Analysing the baseline"));
            let (now, then) = threads::side_by_side(check, || revision.check(cli, &project))?;
            let (report, shares) = now?;
            let (report, baseline) = revision.compare(cli, &project, then?, report);
            (report, shares, Some(baseline))
        }
    };
    crate::missing::mention(&project.workspace, &mut report);

    let (name, deny_warnings) = (&project.name(), cli.check.deny_warnings);
    let outcome = Outcome { name, report: &report, baseline: baseline.as_ref(), shares, deny_warnings };
    let repository = Repository { path_of: &project.repository_paths() };
    let has_sarif = sinks.iter().any(|sink| sink.format == Format::Sarif);
    let mut notes = if has_sarif { sarif::notices(&outcome) } else { Vec::new() };
    if !sinks.iter().any(|sink| sink.format == Format::Human && sink.file.is_none()) {
        notes.push(human::summary(&outcome));
    }
    let done = Done::render(sinks, |sink| match sink.format {
        Format::Json => json::check(&outcome),
        Format::Sarif => sarif::check(&outcome, &repository),
        Format::Github => github::check(&outcome, &repository),
        Format::Markdown => markdown::check(&outcome),
        Format::Html => html::check(&outcome),
        _ => human::check(&outcome, sink.look),
    });
    Ok(Done { notes, failed: outcome.fails(), ..done }.noting_missing(&project))
}
