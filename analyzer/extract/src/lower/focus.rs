//! The actions and functions that the policy names. Terms leave out what cannot bear on it.

use crate::catalogue::Entry;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::{Builtins, Name};
use sysm_semantics::names::{CrateId, ItemId, Named};

#[derive(Clone, Debug, Default)]
pub struct Focus {
    /// The built-in actions that terms must show. Others are left out.
    pub actions: Builtins,
    /// Functions whose every call stays a call of a definition of their own. A trait's method stands for each of its
    /// implementations too. A crate that holds one, and any that depends on it, is read unless it is catalogued.
    pub named: FxHashSet<ItemId>,
    /// Functions, or traits' methods, each with the entry that stands in for its body. They count as named.
    pub replaced: FxHashMap<ItemId, Rc<Entry>>,
    /// The fields and statics whose uses are actions, each with the path that its `Read` and `Write` carry.
    pub watched: FxHashMap<Named, Name>,
    /// Crates that are read and whose `unsafe` counts, as the workspace's does.
    pub untrusted: FxHashSet<CrateId>,
    /// The functions, statics and types of untrusted source.
    pub untrusted_items: FxHashSet<ItemId>,
    /// What an adversary may name or supply, however private it is.
    pub exposed: FxHashSet<Named>,
    /// The interface functions that only some of the sandboxes list.
    pub callers_differ: FxHashSet<ItemId>,
    /// Whether code that runs in the middle of other code can break an invariant, so that terms show where some does.
    pub follows_order: bool,
    /// Whether terms show where values flow: sends on channels count as named, and lazy values hold what they make.
    pub follows_secrets: bool,
    /// Whether terms show where a checked value may change through a cell in a container.
    pub follows_checked: bool,
    /// Whether terms show that the text of a digest stands for the digest.
    pub follows_digests: bool,
}
