//! The `cfg` options of a crate, and the one evaluator of predicates, for manifests and for source alike.
//!
//! ```ignore
//! #[cfg(all(unix, not(feature = "std")))]
//! fn open() {}
//! ```
//!
//! Predicates are `cargo-platform`'s. Its own evaluator has no answer for an option that is left open, and `cfg-expr`
//! reads only text, which source has ceased to be once it has been through a macro.

use cargo_platform::{Cfg, CfgExpr};
use rustc_hash::FxHashSet;
use sysm_calculus::Name;

/// `name`, or `name = "value"`.
pub type CfgOption = (Name, Option<Name>);

#[derive(Clone, Debug, Default)]
pub struct CfgSet {
    pub enabled: FxHashSet<CfgOption>,
    /// Those that a build script may or may not set. One without a value stands for any value too.
    pub open: FxHashSet<CfgOption>,
}

impl CfgSet {
    pub fn insert(&mut self, name: &str, value: Option<&str>) {
        self.enabled.insert((Name::new(name), value.map(Name::new)));
    }

    pub fn contains(&self, name: &str, value: Option<&str>) -> bool {
        self.enabled.contains(&(Name::new(name), value.map(Name::new)))
    }

    /// Whether the predicate holds. The error is an open option that decides it.
    pub fn evaluate(&self, predicate: &CfgExpr) -> Result<bool, Name> {
        match predicate {
            CfgExpr::True => Ok(true),
            CfgExpr::False => Ok(false),
            CfgExpr::Not(operand) => self.evaluate(operand).map(|holds| !holds),
            CfgExpr::All(operands) => self.any_is(false, operands).map(|fails| !fails),
            CfgExpr::Any(operands) => self.any_is(true, operands),
            CfgExpr::Value(cfg) => match option_of(cfg) {
                option if self.enabled.contains(&option) => Ok(true),
                option if self.open.contains(&option) || self.open.contains(&(option.0, None)) => Err(option.0),
                _ => Ok(false),
            },
        }
    }

    /// An open operand matters only if no other has the value `wanted`.
    fn any_is(&self, wanted: bool, operands: &[CfgExpr]) -> Result<bool, Name> {
        let mut found = Ok(false);
        for operand in operands {
            match self.evaluate(operand) {
                Ok(value) if value == wanted => return Ok(true),
                value => found = found.and(value).map(|_| false),
            }
        }
        found
    }
}

pub(super) fn option_of(cfg: &Cfg) -> CfgOption {
    match cfg {
        Cfg::Name(name) => (Name::new(name.as_str()), None),
        Cfg::KeyPair(key, value) => (Name::new(key.as_str()), Some(Name::new(value))),
    }
}
