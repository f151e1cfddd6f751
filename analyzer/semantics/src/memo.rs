//! A cache for queries that are computed on demand and may call one another.

use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;
use sysm_calculus::ensure_sufficient_stack;

/// The results of one query. No borrow is held while one is computed, so the computation may use the same `Memo`.
pub struct Memo<K, V>(RefCell<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RefCell::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: K) -> Option<V> {
        self.0.borrow().get(&key).cloned()
    }

    pub fn set(&self, key: K, value: V) {
        self.0.borrow_mut().insert(key, value);
    }

    pub fn remove(&self, key: K) -> Option<V> {
        self.0.borrow_mut().remove(&key)
    }

    /// The result for `key`. If `compute` itself stores one, that one stays, so all callers see the same.
    pub fn get_or(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let known = self.0.borrow().get(&key).cloned();
        known.unwrap_or_else(|| {
            let value = ensure_sufficient_stack(compute);
            self.0.borrow_mut().entry(key).or_insert(value).clone()
        })
    }
}

impl<K: Hash + Eq + Copy, V: Clone> Memo<K, V> {
    /// As [`Memo::get_or`], for a query that may depend on itself. Until `compute` returns, the result is `on_cycle`.
    pub fn get_or_guarded(&self, key: K, on_cycle: impl FnOnce() -> V, compute: impl FnOnce() -> V) -> V {
        self.get(key).unwrap_or_else(|| {
            self.set(key, on_cycle());
            let value = ensure_sufficient_stack(compute);
            self.set(key, value.clone());
            value
        })
    }

    /// [`Memo::get_or_guarded`] with the default value for a cycle.
    pub fn get_guarded(&self, key: K, compute: impl FnOnce() -> V) -> V
    where
        V: Default,
    {
        self.get_or_guarded(key, V::default, compute)
    }
}

#[cfg(test)]
mod tests {
    use super::Memo;

    #[test]
    fn a_cycle_gets_the_provisional_value_and_later_callers_the_final_one() {
        let memo = Memo::default();
        assert_eq!(memo.get_or_guarded('a', || 1, || memo.get_or_guarded('a', || 7, || 8) + 1), 2);
        assert_eq!(memo.get('a'), Some(2));
    }

    #[test]
    fn without_a_guard_the_first_result_stays() {
        let memo = Memo::default();
        assert_eq!(memo.get_or('a', || memo.get_or('a', || 1) + 1), 1);
    }
}
