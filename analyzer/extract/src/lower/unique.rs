//! Tells apart things that would have the same name.

use std::hash::Hash;
use sysm_calculus::Name;
use sysm_semantics::Memo;

pub(super) struct UniqueNames<K>(Memo<K, Name>, Memo<Name, usize>);

impl<K> Default for UniqueNames<K> {
    fn default() -> Self {
        UniqueNames(Memo::default(), Memo::default())
    }
}

impl<K: Hash + Eq> UniqueNames<K> {
    /// The name that the key has, or else the wanted one, followed by `#2`, `#3` and so on if others have wanted it.
    pub fn get(&self, key: K, wanted: impl FnOnce() -> Name) -> Name {
        self.0.get_or(key, || {
            let name = wanted();
            let count = self.1.get(name).unwrap_or(0) + 1;
            self.1.set(name, count);
            if count == 1 { name } else { Name::new(&format!("{name}#{count}")) }
        })
    }
}
