//! The rules of a `macro_rules!` definition.

use super::Expansion;
use super::matcher::Matcher;
use super::template::Template;
use crate::{Cursor, Edition, Loc, SyntaxError, Token, TokenKind, Tokens};
use std::sync::OnceLock;

#[derive(Debug)]
pub(super) struct Rules {
    tokens: Tokens,
    loc: Loc,
    edition: Edition,
    has_local_inner_macros: bool,
    compiled: OnceLock<Result<Vec<Rule>, SyntaxError>>,
}

#[derive(Debug)]
struct Rule {
    matcher: Matcher,
    template: Template,
}

impl Rules {
    pub fn new(tokens: Tokens, edition: Edition, has_local_inner_macros: bool) -> Rules {
        Rules { loc: tokens.loc(), tokens, edition, has_local_inner_macros, compiled: OnceLock::new() }
    }

    pub fn expand(&self, expansion: &Expansion) -> Result<Vec<Token>, SyntaxError> {
        let compiled = self.compiled.get_or_init(|| self.compile());
        let rules = compiled.as_ref().map_err(|fault| {
            let loc = Loc { written: fault.loc.written, site: expansion.call.loc.site };
            SyntaxError { loc, ..expansion.error(format!("has a faulty definition: {}", fault.message)) }
        })?;
        for rule in rules {
            if let Some(bindings) = rule.matcher.run(expansion)? {
                return rule.template.transcribe(&bindings, expansion.origin(self.loc, self.edition), expansion);
            }
        }
        Err(expansion.error("has no rule that matches these arguments"))
    }

    fn compile(&self) -> Result<Vec<Rule>, SyntaxError> {
        let mut cursor = Cursor::new(&self.tokens);
        let mut rules = Vec::new();
        while !cursor.is_empty() {
            let matcher = Matcher::compile(side(&mut cursor)?, self.edition)?;
            cursor.eat("=>");
            let template = Template::compile(side(&mut cursor)?, matcher.variables(), self.has_local_inner_macros)?;
            rules.push(Rule { matcher, template });
            while cursor.eat(";") || cursor.eat(",") {}
        }
        Ok(rules)
    }
}

/// Moves past one side of a rule and gives its contents.
fn side<'a>(cursor: &mut Cursor<'a>) -> Result<Cursor<'a>, SyntaxError> {
    let group = cursor.until(cursor.skipped()).unwrapped();
    group.delimiter().ok_or_else(|| cursor.expected("a rule"))?;
    cursor.bump();
    Ok(group.inside())
}

/// How often a `$(..)` may repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Times {
    Any,
    AtLeastOnce,
    AtMostOnce,
}

/// Moves past what follows `$(..)`, and gives the separator, which may be empty, and the count.
pub(super) fn repetition_suffix(cursor: &mut Cursor) -> Result<(Vec<Token>, Times), SyntaxError> {
    let times = |cursor: &mut Cursor| {
        let marks = [("*", Times::Any), ("+", Times::AtLeastOnce), ("?", Times::AtMostOnce)];
        marks.into_iter().find_map(|(mark, times)| cursor.eat(mark).then_some(times))
    };
    if let Some(times) = times(cursor) {
        return Ok((Vec::new(), times));
    }
    let start = *cursor;
    cursor.bump_tt();
    let separator = start.until(*cursor).rest();
    let is_token = !separator.iter().any(|token| matches!(token.kind, TokenKind::Group { .. }));
    let times = times(cursor).filter(|_| is_token).ok_or_else(|| start.expected("`*`, `+` or `?`"))?;
    Ok((separator.to_vec(), times))
}
