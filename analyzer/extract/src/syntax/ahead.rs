//! Parses on the other cores what this one is about to need.

use super::ast::Item;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Items to be parsed in the background. Parsing has one result whoever does it, so only the time depends on this.
#[derive(Default)]
pub struct ParseAhead(Arc<Mutex<Queue>>);

#[derive(Default)]
struct Queue {
    items: VecDeque<Item>,
    workers: usize,
}

impl ParseAhead {
    pub fn add(&self, item: &Item) {
        // One of the pool's cores is the asker's.
        let spare = rayon::current_num_threads() - 1;
        if spare == 0 {
            return;
        }
        let mut queue = lock(&self.0);
        queue.items.push_back(item.clone());
        if queue.workers < spare {
            queue.workers += 1;
            let shared = Arc::clone(&self.0);
            rayon::spawn(move || work(&shared));
        }
    }
}

impl Drop for ParseAhead {
    fn drop(&mut self) {
        lock(&self.0).items.clear();
    }
}

fn work(queue: &Mutex<Queue>) {
    let next = || {
        let mut queue = lock(queue);
        let item = queue.items.pop_front();
        queue.workers -= usize::from(item.is_none());
        item
    };
    // To look for faults is to parse every part.
    std::iter::from_fn(next).for_each(|item| drop(item.faults()));
}

fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}
