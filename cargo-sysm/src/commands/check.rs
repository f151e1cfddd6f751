//! `cargo sysm check`.

use super::Done;
use crate::{
    baseline::Revision,
    cache::{self, ReadingList, Slot},
    cli::{Cli, Format},
    error::Error,
    output,
    project::Project,
};
use sysm_calculus::Progress;
use sysm_reports::{
    Report, Shares,
    format::{Outcome, Repository, github, html, human, json, markdown, sarif},
};

const FORMATS: &[Format] =
    &[Format::Human, Format::Json, Format::Sarif, Format::Github, Format::Markdown, Format::Html];

pub(super) fn run(cli: &Cli, progress: &Progress) -> Result<Done, Error> {
    let sinks = output::sinks(&cli.output, FORMATS)?;
    let project = super::load(cli, progress)?;
    let revision = cli.check.baseline_rev.as_deref().map(|name| Revision::find(name, &project)).transpose()?;
    let shows_surface = sinks.iter().any(|sink| matches!(sink.format, Format::Markdown | Format::Html));
    let (mut report, shares) = report(cli, &project, shows_surface || revision.is_some())?;
    let mut baseline = None;
    if let Some(revision) = revision {
        progress.enter("Analysing the baseline");
        let compared = revision.compare(cli, &project, report)?;
        (report, baseline) = (compared.0, Some(compared.1));
    }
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
    Ok(Done { notes, failed: outcome.fails(), ..done }.of(&project))
}

/// The shares need every function's calls resolved, which a check alone avoids, so only `-v` has them.
fn report(cli: &Cli, project: &Project, with_surface: bool) -> Result<(Report, Option<Shares>), Error> {
    let with_shares = cli.output.verbose > 0;
    let folder = cache::folder(cli).filter(|_| !with_shares);
    let current_slot = || Slot::of(project, with_surface, folder.as_ref()?);
    let slot = current_slot();
    if let Some(report) = slot.as_ref().and_then(Slot::load) {
        return Ok((report, None));
    }
    let reading = folder.as_ref().map(|folder| ReadingList::of(project, folder));
    let likely_files = reading.as_ref().and_then(ReadingList::load).unwrap_or_default();
    project.query_expecting(&likely_files, |analysis| {
        let report = if with_surface { analysis.check_with_surface() } else { analysis.check() };
        // If a file was edited meanwhile, the report may be of either version.
        if let Some(slot) = slot.filter(|slot| current_slot().as_ref() == Some(slot)) {
            slot.store(&report, analysis.files_read());
        }
        if let Some(reading) = reading
            && let loaded = analysis.files_loaded()
            && loaded != likely_files
        {
            reading.store(&loaded);
        }
        Ok((report, with_shares.then(|| analysis.graph(None, None)).transpose()?.map(|graph| graph.shares())))
    })
}
