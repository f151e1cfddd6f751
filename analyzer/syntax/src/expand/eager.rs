//! Eager expansion: the text of an argument that a built-in macro needs at once, as `include!` does its path.
//!
//! ```ignore
//! include!(concat!("table", ".rs"));           // known
//! include!(concat!(env!("OUT_DIR"), "/a.rs")); // known only to a build
//! ```

use super::{Definition, Expansion};
use crate::{ast::*, parse, tokens::*};
use sysm_calculus::ensure_sufficient_stack;

/// Text of which a part may be known only to a build.
#[derive(Default)]
pub(crate) struct Text {
    /// The parts that are known, joined.
    pub known: String,
    /// What the first other part comes from.
    pub unknown: Option<String>,
}

impl Text {
    pub fn exact(known: String) -> Text {
        Text { known, unknown: None }
    }

    fn unknown(source: String) -> Text {
        Text { known: String::new(), unknown: Some(source) }
    }
}

pub(crate) fn text(argument: Cursor, expansion: &Expansion) -> Result<Text, SyntaxError> {
    text_of(&parse::expr(&argument.to_tokens(), expansion.host.dialect())?, expansion)
}

pub(super) fn concat(args: Cursor, expansion: &Expansion) -> Result<Text, SyntaxError> {
    let mut joined = Text::default();
    for argument in parse::exprs(&args.to_tokens(), expansion.host.dialect())? {
        let part = text_of(&argument, expansion)?;
        expansion.charge(part.known.len() / 8)?;
        joined.known += &part.known;
        joined.unknown = joined.unknown.or(part.unknown);
    }
    Ok(joined)
}

pub(super) fn env(mut args: Cursor, expansion: &Expansion) -> Result<Text, SyntaxError> {
    let name = text(args.take_until(","), expansion)?.known;
    Ok(expansion.host.env(&name).map_or_else(|| Text::unknown(format!("`{name}`")), Text::exact))
}

fn text_of(expr: &Expr, expansion: &Expansion) -> Result<Text, SyntaxError> {
    Ok(Text::exact(match &expr.kind {
        ExprKind::Lit(Lit::Str(text) | Lit::Float { digits: text, .. }) => text.to_string(),
        ExprKind::Lit(Lit::Int { value, .. }) => value.to_string(),
        ExprKind::Lit(Lit::Bool(value)) => value.to_string(),
        ExprKind::Lit(Lit::Char(value)) => value.to_string(),
        ExprKind::Unary(UnOp::Neg, magnitude) if matches!(magnitude.kind, ExprKind::Lit(_)) => {
            format!("-{}", text_of(magnitude, expansion)?.known)
        }
        ExprKind::Macro(call) => return ensure_sufficient_stack(|| text_of_call(call, expansion)),
        _ => return Err(expansion.error("needs a literal here")),
    }))
}

fn text_of_call(call: &MacroCall, outer: &Expansion) -> Result<Text, SyntaxError> {
    let unknown = || Ok(Text::unknown(format!("`{}!`", call.path)));
    // A macro that makes text without being known here is procedural. It makes a literal and so does nothing.
    let Some(found) = outer.host.resolve(&call.path) else { return unknown() };
    if call.path.last_name().is_some_and(|name| name == "__unknown") {
        return unknown();
    }
    let call = &MacroCall { args: call.args.at_depth(outer.depth), ..call.clone() };
    let inner = Expansion::start(call, found.krate, outer.host, outer.work)?;
    match found.definition {
        Definition::Text(text) => text(Cursor::new(&call.args), &inner),
        _ => text(Cursor::new(&found.expand(call, outer.host, outer.work)?), &inner),
    }
}
