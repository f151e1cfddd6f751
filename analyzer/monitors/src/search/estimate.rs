//! The search of an interpreter that [estimates](Interpreter::estimating).
//!
//! It never waits for the type of a recursive call, and what it affords depends only on the call. So a goal's typing is
//! the same whichever thread makes it, and whenever.

use crate::{Goal, Interpreter, Oracle, Precision, Price, Type, Typing};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use sysm_calculus::{Progress, ensure_sufficient_stack};

/// More threads would not pay: each copies the interpreter's tables, and types the light callees again.
const MAX_THREADS: usize = 8;

/// A search that makes this many more goals than there are definitions starts again, and looks less closely.
const SPARE_GOALS: usize = 5_000;

pub fn search(interpreter: &Interpreter<'_>, roots: &[Goal]) -> Vec<Typing> {
    search_within(interpreter, roots, interpreter.definitions_met() + SPARE_GOALS).unwrap_or_else(|| {
        interpreter.is_coarse.set(true);
        search_within(interpreter, roots, usize::MAX).unwrap_or_default()
    })
}

/// Nothing if more goals than `limit` are needed, which does not depend on the threads.
fn search_within(interpreter: &Interpreter<'_>, roots: &[Goal], limit: usize) -> Option<Vec<Typing>> {
    let threads = rayon::current_num_threads().min(MAX_THREADS);
    let on_forks = || {
        let forks: Vec<_> = (0..threads).map(|_| interpreter.fork()).collect::<Option<_>>()?;
        let queue = Queue::new(roots, limit);
        forks.into_par_iter().map(|fork| fork.run(|it| work(it, &queue))).collect()
    };
    let found: Option<Vec<_>> = if threads > 1 { on_forks() } else { None };
    let found = found.unwrap_or_else(|| vec![work(interpreter, &Queue::new(roots, limit))]);
    // Of two typings of one goal, the kernel keeps one.
    Some(found.into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
}

fn work(interpreter: &Interpreter<'_>, queue: &Queue) -> Option<Vec<Typing>> {
    let mut worker = Worker { interpreter, typings: FxHashMap::default(), postponed: Vec::new(), is_flagged: false };
    while let Some(mut job) = queue.next(&interpreter.progress) {
        worker.type_of(&job.goal);
        job.found = std::mem::take(&mut worker.postponed);
    }
    let is_complete = queue.lock().seen.len() <= queue.limit;
    is_complete.then(|| worker.typings.into_values().collect())
}

/// The goals whose types nobody waits for.
struct Queue {
    state: Mutex<QueueState>,
    changed: Condvar,
    limit: usize,
}

struct QueueState {
    pending: Vec<Goal>,
    seen: FxHashSet<Goal>,
    running: usize,
}

/// A goal that is being typed. It is finished when it is dropped, so that a panic leaves no other thread waiting.
struct Job<'q> {
    queue: &'q Queue,
    goal: Goal,
    found: Vec<Goal>,
}

impl Queue {
    fn new(roots: &[Goal], limit: usize) -> Queue {
        let state = QueueState { pending: roots.to_vec(), seen: roots.iter().cloned().collect(), running: 0 };
        Queue { state: state.into(), changed: Condvar::new(), limit }
    }

    fn lock(&self) -> MutexGuard<'_, QueueState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next(&self, progress: &Progress) -> Option<Job<'_>> {
        let state = self.changed.wait_while(self.lock(), |state| state.pending.is_empty() && state.running > 0);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        progress.set(state.seen.len().saturating_sub(state.pending.len()), state.seen.len());
        let goal = state.pending.pop().filter(|_| state.seen.len() <= self.limit)?;
        state.running += 1;
        Some(Job { queue: self, goal, found: Vec::new() })
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        let QueueState { pending, seen, running } = &mut *self.queue.lock();
        let was_empty = pending.is_empty();
        pending.extend(self.found.drain(..).filter(|goal| seen.insert(goal.clone())));
        *running -= 1;
        if was_empty {
            self.queue.changed.notify_all();
        }
    }
}

struct Worker<'w> {
    interpreter: &'w Interpreter<'w>,
    typings: FxHashMap<Goal, Typing>,
    postponed: Vec<Goal>,
    /// Whether the goal that is being typed has flags.
    is_flagged: bool,
}

impl Oracle for Worker<'_> {
    fn type_of(&mut self, goal: &Goal) -> Type {
        if let Some(known) = self.typings.get(goal) {
            return known.conclusion().clone();
        }
        let outer = std::mem::replace(&mut self.is_flagged, goal.has_flags());
        let typing = ensure_sufficient_stack(|| self.interpreter.type_goal(goal, Precision::Exact, self));
        self.is_flagged = outer;
        self.typings.entry(goal.clone()).or_insert(typing).conclusion().clone()
    }

    fn type_later(&mut self, goal: &Goal) {
        self.postponed.push(goal.clone());
    }

    fn price(&mut self, goal: &Goal) -> Price {
        let is_cheap = self.interpreter.is_light(goal.def()) || !self.interpreter.matters(goal.def());
        if is_cheap || goal.has_flags() && !self.is_flagged { Price::Affordable } else { Price::TooCostly }
    }

    fn has_failed(&self, goal: &Goal) -> bool {
        self.typings.get(goal).is_some_and(|typing| typing.has_failed)
    }
}
