//! Reads the predicate of a `cfg`. [`CfgSet`] evaluates it.
//!
//! ```ignore
//! #[cfg(any(unix, feature = "std"))]
//! mod os;
//! ```

use crate::{limits, tokens::*};
use cargo_platform::{Cfg, CfgExpr};
use sysm_calculus::ensure_sufficient_stack;
use sysm_workspace::CfgSet;

/// Whether a predicate holds. It is an error if an option that is left open decides.
pub(crate) fn holds(predicate: Cursor, cfg: &CfgSet) -> Result<bool, SyntaxError> {
    cfg.evaluate(&read(predicate, 0)?).map_err(|name| {
        SyntaxError::new(format!("`cfg({name})` is up to the build script, which is never run"), predicate.loc())
    })
}

pub(crate) fn read(predicate: Cursor, depth: usize) -> Result<CfgExpr, SyntaxError> {
    let mut cursor = predicate.unwrapped();
    let name = cursor.ident()?.name.as_str();
    let key = || cargo_platform::Ident { name: name.to_owned(), raw: false };
    if cursor.is_empty() {
        return Ok(if predicate.unwrapped().word() == "true" {
            CfgExpr::True
        } else {
            CfgExpr::Value(Cfg::Name(key()))
        });
    }
    if cursor.eat("=") {
        let value = literal::only_string(cursor).ok_or_else(|| cursor.expected("a string"))?;
        return Ok(CfgExpr::Value(Cfg::KeyPair(key(), value.as_str().to_owned())));
    }
    if depth >= limits::CFG_DEPTH {
        return Err(predicate.expected(&format!("a `cfg` within the limit of {} levels", limits::CFG_DEPTH)));
    }
    let operands = cursor.eat_group(Delimiter::Paren).filter(|_| cursor.is_empty());
    let operands = operands.ok_or_else(|| cursor.expected("a `cfg` predicate"))?.split_commas();
    let mut operands: Vec<_> =
        ensure_sufficient_stack(|| operands.map(|it| read(it, depth + 1)).collect::<Result<_, _>>())?;
    match name {
        "all" => Ok(CfgExpr::All(operands)),
        "any" => Ok(CfgExpr::Any(operands)),
        "not" if operands.len() == 1 => Ok(CfgExpr::Not(Box::new(operands.remove(0)))),
        _ => Err(predicate.expected("`all(..)`, `any(..)` or `not(..)`")),
    }
}
