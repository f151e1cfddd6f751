//! How far a run has come, for another thread to show.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// Its clones share one count.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Counts>);

#[derive(Debug, Default)]
struct Counts {
    phase: Mutex<&'static str>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Progress {
    /// Begins a phase, of whose work nothing is known yet.
    pub fn enter(&self, phase: &'static str) {
        *self.0.phase.lock().unwrap_or_else(PoisonError::into_inner) = phase;
        self.set(0, 0);
    }

    /// The total may grow as work is found.
    pub fn set(&self, done: usize, total: usize) {
        self.0.done.store(done, Relaxed);
        self.0.total.store(total, Relaxed);
    }

    pub fn expect(&self, more: usize) {
        self.0.total.fetch_add(more, Relaxed);
    }

    pub fn advance(&self) {
        self.0.done.fetch_add(1, Relaxed);
    }
}

impl std::fmt::Display for Progress {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let phase = *self.0.phase.lock().unwrap_or_else(PoisonError::into_inner);
        match self.0.total.load(Relaxed) {
            0 => out.write_str(phase),
            total => write!(out, "{phase}: {} of {total}", self.0.done.load(Relaxed).min(total)),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_shows_what_is_left_once_that_is_known() {
        let progress = super::Progress::default();
        progress.enter("Proving");
        assert_eq!(progress.to_string(), "Proving");
        progress.clone().expect(3);
        progress.advance();
        assert_eq!(progress.to_string(), "Proving: 1 of 3");
    }
}
