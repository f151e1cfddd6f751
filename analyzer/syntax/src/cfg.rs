//! Conditional compilation.

use super::{Cursor, Delimiter, SyntaxError, limits, literal};
use rustc_hash::FxHashSet;
use sysm_calculus::Name;

/// The `cfg` options that are set for a crate.
#[derive(Clone, Debug, Default)]
pub struct CfgSet {
    options: FxHashSet<(Name, Option<Name>)>,
    open: FxHashSet<(Name, Option<Name>)>,
}

impl CfgSet {
    /// Sets `name`, or `name = "value"`.
    pub fn insert(&mut self, name: &str, value: Option<&str>) {
        self.options.insert((Name::new(name), value.map(Name::new)));
    }

    pub fn contains(&self, name: Name, value: Option<Name>) -> bool {
        self.options.contains(&(name, value))
    }

    /// Marks an option that a build script may or may not set. Without a value, it stands for any value too.
    pub fn leave_open(&mut self, name: Name, value: Option<Name>) {
        self.open.insert((name, value));
    }

    /// Whether a predicate such as `all(unix, feature = "std")` holds. It is an error if an open option decides.
    pub(super) fn evaluate(&self, predicate: Cursor) -> Result<bool, SyntaxError> {
        self.truth(predicate)?.map_err(|name| {
            SyntaxError::new(format!("`cfg({name})` is up to the build script, which is never run"), predicate.loc())
        })
    }

    /// The inner error is the open option that decides.
    pub(super) fn truth(&self, predicate: Cursor) -> Result<Result<bool, Name>, SyntaxError> {
        let mut cursor = predicate.unwrapped();
        let name = cursor.ident()?.name;
        let option = |value: Option<Name>| match self.contains(name, value) {
            false if self.open.contains(&(name, value)) || self.open.contains(&(name, None)) => Err(name),
            is_set => Ok(is_set),
        };
        if cursor.is_empty() {
            return Ok(if name == "true" { Ok(true) } else { option(None) });
        }
        if cursor.eat("=") {
            return Ok(option(Some(literal::only_string(cursor).ok_or_else(|| cursor.expected("a string"))?)));
        }
        let operands = cursor.eat_group(Delimiter::Paren).filter(|_| cursor.is_empty());
        let operands = operands.ok_or_else(|| cursor.expected("a `cfg` predicate"))?.split_commas();
        let values: Vec<_> = limits::with_stack(|| operands.map(|it| self.truth(it)).collect::<Result<_, _>>())?;
        let decided_by = |decisive: bool| match values.iter().find(|value| value.is_err()) {
            Some(&open) if !values.contains(&Ok(decisive)) => open,
            _ => Ok(values.contains(&Ok(decisive)) == decisive),
        };
        match (name.as_str(), values.as_slice()) {
            ("all", _) => Ok(decided_by(false)),
            ("any", _) => Ok(decided_by(true)),
            ("not", [value]) => Ok(value.map(|holds| !holds)),
            _ => Err(predicate.expected("`all(..)`, `any(..)` or `not(..)`")),
        }
    }
}
