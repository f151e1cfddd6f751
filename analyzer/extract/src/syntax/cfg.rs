//! Conditional compilation.

use super::{Cursor, Delimiter, SyntaxError, limits, literal};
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

    /// Whether a predicate such as `all(unix, feature = "std")` holds.
    pub(super) fn evaluate(&self, predicate: Cursor) -> Result<bool, SyntaxError> {
        let mut cursor = predicate.unwrapped();
        let name = cursor.ident()?.name;
        if cursor.is_empty() {
            return Ok(name == "true" || self.contains(name, None));
        }
        if cursor.eat("=") {
            let value = literal::only_string(cursor).ok_or_else(|| cursor.expected("a string"))?;
            return Ok(self.contains(name, Some(value)));
        }
        let operands = cursor.eat_group(Delimiter::Paren).filter(|_| cursor.is_empty());
        let operands = operands.ok_or_else(|| cursor.expected("a `cfg` predicate"))?.split_commas();
        let values: Vec<bool> = limits::with_stack(|| operands.map(|it| self.evaluate(it)).collect::<Result<_, _>>())?;
        match (name.as_str(), values.as_slice()) {
            ("all", _) => Ok(!values.contains(&false)),
            ("any", _) => Ok(values.contains(&true)),
            ("not", [value]) => Ok(!value),
            _ => Err(predicate.expected("`all(..)`, `any(..)` or `not(..)`")),
        }
    }
}
