//! Conditional compilation.

use rustc_hash::FxHashSet;
use sysm_calculus::Name;

/// The `cfg` options that are set for a crate.
#[derive(Clone, Debug, Default)]
pub struct CfgSet {
    options: FxHashSet<(Name, Option<Name>)>,
}

impl CfgSet {
    /// Sets `name`, or `name = "value"`.
    pub fn insert(&mut self, name: &str, value: Option<&str>) {
        self.options.insert((Name::new(name), value.map(Name::new)));
    }

    pub fn contains(&self, name: Name, value: Option<Name>) -> bool {
        self.options.contains(&(name, value))
    }
}
