//! The report on one project: from the cache, or from an analysis whose result is then kept there.

use crate::{
    cache::{self, ReadingList, Slot},
    cli::Cli,
    error::Error,
    project::Project,
};
use sysm_reports::{Report, Shares};

/// The shares need every function's calls resolved, which a check alone avoids, so only `-v` has them.
pub fn report(cli: &Cli, project: &Project, with_surface: bool) -> Result<(Report, Option<Shares>), Error> {
    let with_shares = cli.output.verbose > 0 && project.copy_in.is_none();
    let folder = cache::folder(cli).filter(|_| !with_shares);
    let current_slot = || Slot::of(project, with_surface, folder.as_ref()?);
    let slot = current_slot();
    if let Some(report) = slot.as_ref().and_then(Slot::load) {
        return Ok((report, None));
    }
    let reading = folder.as_ref().filter(|_| project.copy_in.is_none()).map(|folder| ReadingList::of(project, folder));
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
