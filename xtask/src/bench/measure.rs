//! Runs a program and measures it.

use anyhow::{Context, bail};
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};
use wait4::Wait4;

const POLL: Duration = Duration::from_millis(1);

/// Long enough for a cold build on a slow machine.
const BENCH_LIMIT: Duration = Duration::from_secs(1800);

/// Children are included.
#[derive(Clone, Copy)]
pub struct Measured {
    pub seconds: f64,
    pub cpu_seconds: f64,
    /// The peak resident size of the largest process.
    pub megabytes: f64,
}

pub struct Finished {
    /// None if a signal ended it, or it passed its time limit.
    pub status: Option<i32>,
    pub stderr: String,
    pub measured: Measured,
}

pub fn run(mut command: Command, limit: Duration) -> anyhow::Result<Finished> {
    let mut errors = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(errors.try_clone()?);
    let start = Instant::now();
    let mut child = command.spawn().with_context(|| format!("running {command:?}"))?;
    let ended = loop {
        match child.try_wait4()? {
            Some(ended) => break ended,
            None if start.elapsed() > limit => child.kill()?,
            None => {}
        }
        thread::sleep(POLL);
    };
    let measured = Measured {
        seconds: start.elapsed().as_secs_f64(),
        cpu_seconds: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
        megabytes: ended.rusage.maxrss as f64 / 1e6,
    };
    let mut stderr = Vec::new();
    errors.rewind()?;
    errors.read_to_end(&mut stderr)?;
    Ok(Finished { status: ended.status.code(), stderr: String::from_utf8_lossy(&stderr).into_owned(), measured })
}

/// The quickest of several runs, each of which must finish its work: status 1 only means findings.
pub fn best_of(runs: usize, prepare: impl Fn() -> anyhow::Result<Command>) -> anyhow::Result<Measured> {
    best_ending_in(&[0, 1], runs, prepare)
}

pub fn best_ending_in(
    statuses: &[i32],
    runs: usize,
    prepare: impl Fn() -> anyhow::Result<Command>,
) -> anyhow::Result<Measured> {
    let mut all = Vec::new();
    for _ in 0..runs {
        let command = prepare()?;
        let shown = format!("{command:?}");
        match run(command, BENCH_LIMIT)? {
            Finished { status: Some(status), measured, .. } if statuses.contains(&status) => all.push(measured),
            Finished { stderr, .. } => bail!("{shown} failed:\n{stderr}"),
        }
    }
    all.into_iter().min_by(|left, right| left.seconds.total_cmp(&right.seconds)).context("no run was asked for")
}
