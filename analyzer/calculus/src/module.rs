//! A set of named definitions.

use crate::{DefId, Definition, Name};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Definitions that refer to each other by [`DefId`]. One that is declared and never defined is external.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Module {
    entries: Vec<(Name, Option<Arc<Definition>>)>,
    ids: FxHashMap<Name, DefId>,
}

impl Module {
    /// The id of this name, which is added if it is new.
    pub fn declare(&mut self, name: Name) -> DefId {
        *self.ids.entry(name).or_insert_with(|| {
            self.entries.push((name, None));
            DefId(self.entries.len() as u32 - 1)
        })
    }

    /// Gives a declared name its definition, or a new one.
    pub fn define(&mut self, def: DefId, definition: Definition) {
        self.entries[def.0 as usize].1 = Some(Arc::new(definition));
    }

    pub fn find(&self, name: &str) -> Option<DefId> {
        self.ids.get(&Name::new(name)).copied()
    }

    pub fn name(&self, def: DefId) -> Name {
        self.entries[def.0 as usize].0
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.entries.iter().map(|(name, _)| *name)
    }

    pub fn get(&self, def: DefId) -> Option<&Arc<Definition>> {
        self.entries.get(def.0 as usize)?.1.as_ref()
    }

    /// Those that are not external, in the order of their declaration.
    pub fn definitions(&self) -> impl Iterator<Item = (DefId, &Definition)> {
        (0..).zip(&self.entries).filter_map(|(id, (_, definition))| Some((DefId(id), definition.as_deref()?)))
    }
}
