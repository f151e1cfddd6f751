//! Shows on standard error how far a run has come, once it has taken long enough to want that.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::{IsTerminal, Write, stderr};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;
use sysm_calculus::Progress;

const TICK: Duration = Duration::from_millis(100);
const QUIET_FOR: Duration = Duration::from_secs(1);

/// A log gets a line this often, where a terminal gets a spinner.
const LOG_EVERY: Duration = Duration::from_secs(10);

/// Returns when the other end of `running` is dropped. On a terminal it leaves nothing behind.
pub fn show(progress: &Progress, running: &Receiver<()>) {
    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("the template is valid");
    let (bar, is_terminal) = (ProgressBar::hidden().with_style(style), stderr().is_terminal());
    while running.recv_timeout(if is_terminal { TICK } else { LOG_EVERY }) == Err(RecvTimeoutError::Timeout) {
        if !is_terminal {
            // A closed log is no reason to stop.
            let _ = writeln!(stderr(), "{progress} ({} s)", bar.elapsed().as_secs());
        } else if bar.is_hidden() && bar.elapsed() >= QUIET_FOR {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.set_message(progress.to_string());
        bar.tick();
    }
    bar.finish_and_clear();
}
