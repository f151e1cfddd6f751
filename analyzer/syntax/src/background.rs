//! Work that the spare cores do before anyone asks for it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Jobs that may run late or never, so each must only prepare what its asker would otherwise compute itself.
#[derive(Default)]
pub(super) struct Background(Arc<Mutex<Queue>>);

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
    workers: usize,
}

impl Background {
    pub fn add(&self, job: impl FnOnce() + Send + 'static) {
        // One of the pool's cores is the asker's.
        let spare = rayon::current_num_threads() - 1;
        if spare == 0 {
            return;
        }
        let mut queue = lock(&self.0);
        queue.jobs.push_back(Box::new(job));
        if queue.workers < spare {
            queue.workers += 1;
            let shared = Arc::clone(&self.0);
            rayon::spawn(move || work(&shared));
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        lock(&self.0).jobs.clear();
    }
}

fn work(queue: &Mutex<Queue>) {
    let next = || {
        let mut queue = lock(queue);
        let job = queue.jobs.pop_front();
        queue.workers -= usize::from(job.is_none());
        job
    };
    std::iter::from_fn(next).for_each(|job| job());
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
