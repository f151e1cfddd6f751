//! The rules of a `macro_rules!` definition, which are tried in order.
//!
//! ```ignore
//! macro_rules! first { () => { None }; ($e:expr $(, $rest:expr)*) => { Some($e) } }
//! first!(1, 2);
//! ```

use super::matcher::Matcher;
use super::transcriber::Template;
use super::{Expanded, Expansion};
use crate::{ast::*, tokens::*};
use std::sync::OnceLock;

#[derive(Debug)]
pub(crate) struct Rules {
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
    pub fn of(item: &Item, edition: Edition) -> Option<Rules> {
        let ItemKind::MacroRules(tokens) = &item.kind else { return None };
        let options = item.attr("macro_export").map(|export| export.list()).unwrap_or_default();
        let has_local_inner_macros = options.iter().any(|option| option.path.is("local_inner_macros"));
        let edition = tokens.first().and_then(|first| first.mark.edition()).unwrap_or(edition);
        let (tokens, compiled) = (tokens.clone(), OnceLock::new());
        Some(Rules { loc: tokens.loc(), tokens, edition, has_local_inner_macros, compiled })
    }

    pub fn expand(&self, expansion: &Expansion) -> Expanded {
        let compiled = self.compiled.get_or_init(|| self.compile());
        let rules = compiled.as_ref().map_err(|error| {
            let loc = Loc { written: error.loc.written, site: expansion.call.loc.site };
            SyntaxError { loc, ..expansion.error(format!("has a faulty definition: {}", error.message)) }
        })?;
        for rule in rules {
            if let Some(bindings) = rule.matcher.run(expansion)? {
                let (krate, site) = (expansion.krate, expansion.call.loc.site);
                let origin = Origin { krate, edition: self.edition, definition: self.loc, site };
                return rule.template.transcribe(&bindings, origin, expansion);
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
pub(super) enum Kleene {
    ZeroOrMore,
    OneOrMore,
    ZeroOrOne,
}

/// Moves past what follows `$(..)`, and gives the separator, which may be empty, and the count.
pub(super) fn repetition_suffix(cursor: &mut Cursor) -> Result<(Vec<Token>, Kleene), SyntaxError> {
    let kleene = |cursor: &mut Cursor| {
        let marks = [("*", Kleene::ZeroOrMore), ("+", Kleene::OneOrMore), ("?", Kleene::ZeroOrOne)];
        marks.into_iter().find_map(|(mark, kleene)| cursor.eat(mark).then_some(kleene))
    };
    if let Some(kleene) = kleene(cursor) {
        return Ok((Vec::new(), kleene));
    }
    let start = *cursor;
    cursor.bump_tt();
    let separator = start.until(*cursor).rest();
    let is_token = !separator.iter().any(|token| matches!(token.kind, TokenKind::Group { .. }));
    let kleene = kleene(cursor).filter(|_| is_token).ok_or_else(|| start.expected("`*`, `+` or `?`"))?;
    Ok((separator.to_vec(), kleene))
}
