//! Lists by key, which can grow while they are being worked through.

use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;

pub(super) struct MultiMap<K, V>(RefCell<FxHashMap<K, Vec<V>>>);

impl<K, V> Default for MultiMap<K, V> {
    fn default() -> Self {
        MultiMap(RefCell::default())
    }
}

impl<K: Hash + Eq + Copy, V: Clone> MultiMap<K, V> {
    pub fn push(&self, key: K, value: V) {
        self.0.borrow_mut().entry(key).or_default().push(value);
    }

    pub fn get(&self, key: K) -> Vec<V> {
        self.0.borrow().get(&key).cloned().unwrap_or_default()
    }

    /// Takes out the values of `key` a batch at a time, until no more have been added.
    pub fn drain(&self, key: K) -> impl Iterator<Item = Vec<V>> {
        std::iter::from_fn(move || self.0.borrow_mut().remove(&key))
    }
}
