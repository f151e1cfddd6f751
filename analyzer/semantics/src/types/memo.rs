//! Queries that are answered once.

use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;

pub(super) struct Memo<K, V>(RefCell<FxHashMap<K, Entry<V>>>);

#[derive(Clone)]
enum Entry<V> {
    Running,
    Done(V),
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RefCell::default())
    }
}

impl<K: Copy + Eq + Hash, V: Clone> Memo<K, V> {
    /// The answer for `key`. A query that needs its own answer, as only a faulty program makes it, gets `on_cycle`.
    pub fn get_or(&self, key: K, on_cycle: impl FnOnce() -> V, compute: impl FnOnce() -> V) -> V {
        let entry = self.0.borrow().get(&key).cloned();
        match entry {
            Some(Entry::Done(value)) => value,
            Some(Entry::Running) => on_cycle(),
            None => {
                self.0.borrow_mut().insert(key, Entry::Running);
                let value = super::with_stack(compute);
                self.set(key, value.clone());
                value
            }
        }
    }

    pub fn get(&self, key: K, compute: impl FnOnce() -> V) -> V
    where
        V: Default,
    {
        self.get_or(key, V::default, compute)
    }

    pub fn peek(&self, key: K) -> Option<V> {
        match self.0.borrow().get(&key)? {
            Entry::Done(value) => Some(value.clone()),
            Entry::Running => None,
        }
    }

    pub fn set(&self, key: K, value: V) {
        self.0.borrow_mut().insert(key, Entry::Done(value));
    }
}
