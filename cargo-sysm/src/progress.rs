//! A spinner on standard error, for runs that take long enough to want one.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::{
    sync::mpsc::{self, RecvTimeoutError},
    time::Duration,
};

const QUIET_FOR: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// The working thread's end: it says which phase it is in.
pub struct Progress(mpsc::Sender<&'static str>);

pub struct Spinner(mpsc::Receiver<&'static str>);

pub fn channel() -> (Progress, Spinner) {
    let (sender, receiver) = mpsc::channel();
    (Progress(sender), Spinner(receiver))
}

impl Progress {
    pub fn enter(&self, phase: &'static str) {
        // With `--quiet` nobody is listening.
        let _ = self.0.send(phase);
    }
}

impl Spinner {
    /// Returns when the [`Progress`] is dropped. Draws only on a terminal, and leaves nothing behind.
    pub fn spin(self) {
        let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("the template is valid");
        let bar = ProgressBar::hidden().with_style(style);
        let mut is_due = false;
        loop {
            match self.0.recv_timeout(TICK) {
                Ok(phase) => bar.set_message(phase),
                Err(RecvTimeoutError::Timeout) => bar.tick(),
                Err(RecvTimeoutError::Disconnected) => return bar.finish_and_clear(),
            }
            if !is_due && bar.elapsed() >= QUIET_FOR {
                is_due = true;
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
        }
    }
}
