//! rustdoc's three descriptions, of `core`, `alloc` and `std`, joined into one.

use rustdoc_types::{Attribute, Crate, Id, Item, ItemEnum, ItemKind};
use std::collections::HashMap;

pub const CRATES: [&str; 3] = ["core", "alloc", "std"];

/// An item, in the description of the crate that defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key {
    pub krate: usize,
    pub id: Id,
}

pub struct Library<'a> {
    pub crates: &'a [Crate],
    paths: HashMap<Key, String>,
    parents: HashMap<Key, Key>,
    by_path: HashMap<(String, ItemKind), Key>,
}

impl<'a> Library<'a> {
    pub fn new(crates: &'a [Crate]) -> Library<'a> {
        let mut library = Library { crates, paths: HashMap::new(), parents: HashMap::new(), by_path: HashMap::new() };
        for (root, name) in library.roots().into_iter().zip(CRATES) {
            library.index(root, name.to_owned());
        }
        library
    }

    pub fn roots(&self) -> Vec<Key> {
        self.crates.iter().enumerate().map(|(krate, described)| Key { krate, id: described.root }).collect()
    }

    fn index(&mut self, key: Key, path: String) {
        for child in self.children(key) {
            if let Some(name) = &self.item(child).name {
                self.parents.insert(child, key);
                self.index(child, format!("{path}::{name}"));
            }
        }
        self.by_path.insert((path.clone(), self.item(key).inner.item_kind()), key);
        self.paths.insert(key, path);
    }

    pub fn item(&self, key: Key) -> &'a Item {
        &self.crates[key.krate].index[&key.id]
    }

    /// The items of a module, or the variants of an enum.
    pub fn children(&self, key: Key) -> Vec<Key> {
        let ids = match &self.item(key).inner {
            ItemEnum::Module(module) => &module.items[..],
            ItemEnum::Enum(definition) => &definition.variants,
            _ => &[],
        };
        let is_described = |id: &&Id| self.crates[key.krate].index.contains_key(id);
        ids.iter().filter(is_described).map(|&id| Key { id, ..key }).collect()
    }

    /// What an id means in one crate's description. None for what has no path in the three crates.
    pub fn resolve(&self, krate: usize, id: Id) -> Option<Key> {
        let own = Key { krate, id };
        if self.paths.contains_key(&own) {
            return Some(own);
        }
        let summary = self.crates[krate].paths.get(&id)?;
        self.by_path.get(&(summary.path.join("::"), summary.kind)).copied()
    }

    pub fn path(&self, key: Key) -> &str {
        &self.paths[&key]
    }

    pub fn name(&self, key: Key) -> &'a str {
        self.item(key).name.as_deref().unwrap_or_default()
    }

    pub fn parent(&self, key: Key) -> Option<Key> {
        self.parents.get(&key).copied()
    }

    /// The impls that are written in the source or derived, in the order of the source.
    pub fn impls(&self) -> Vec<Key> {
        let mut impls = Vec::new();
        for (krate, described) in self.crates.iter().enumerate() {
            let is_written = |item: &&Item| matches!(&item.inner, ItemEnum::Impl(it) if item.crate_id == 0 && !it.is_synthetic && it.blanket_impl.is_none());
            impls.extend(described.index.values().filter(is_written).map(|item| Key { krate, id: item.id }));
        }
        impls.sort();
        impls
    }
}

pub fn is_unstable(item: &Item) -> bool {
    let says_so = |text: &str| text.starts_with("#[attr = Stability") && text.contains("level: Unstable");
    item.attrs.iter().any(|attr| matches!(attr, Attribute::Other(text) if says_so(text)))
}
