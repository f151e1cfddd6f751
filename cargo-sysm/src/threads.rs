//! The threads of a run: one for each analysis, and a pool that they share.

use crate::error::Error;
use std::{io, num::NonZeroI32, thread};

/// The analysis recurses over syntax, types and calls. Only the pages that it touches cost memory.
const ANALYSIS_STACK: usize = 256 << 20;
const WORKER_STACK: usize = 16 << 20;

/// `jobs` is as cargo's: a negative number leaves so many cores free.
pub fn start_pool(jobs: Option<NonZeroI32>) -> Result<(), Error> {
    let cpus = thread::available_parallelism().map_or(1, usize::from);
    let threads = match jobs.map_or(0, i32::from) {
        jobs @ 1.. => (jobs as usize).min(cpus),
        fewer => cpus.saturating_sub(fewer.unsigned_abs() as usize).max(1),
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(WORKER_STACK);
    pool.build_global().map_err(|error| Error::Thread(io::Error::other(error)))
}

/// Runs `here` while a new thread runs `analysis`.
pub fn with_analysis_thread<H, A: Send>(
    here: impl FnOnce() -> H,
    analysis: impl FnOnce() -> A + Send,
) -> Result<(H, A), Error> {
    thread::scope(|scope| {
        let builder = thread::Builder::new().name("analysis".into()).stack_size(ANALYSIS_STACK);
        let analysis = builder.spawn_scoped(scope, analysis).map_err(Error::Thread)?;
        Ok((here(), analysis.join().map_err(|_| Error::Bug)?))
    })
}

/// Runs two analyses: at once, unless the run is to use one core.
pub fn side_by_side<F, S: Send>(first: impl FnOnce() -> F, second: impl FnOnce() -> S + Send) -> Result<(F, S), Error> {
    if rayon::current_num_threads() > 1 { with_analysis_thread(first, second) } else { Ok((first(), second())) }
}
