//! Parses a program. This file has the cursor, the scopes of names, and items.
//!
//! ```text
//! def main = comp(act(send 1))
//! thread main
//! ```

mod comp;
mod expr;
mod formula;

use super::ParseError;
use super::lex::{self, Kind, Token};
use super::spelling;
use crate::logic::Assertion;
use crate::{Action, DefId, Definition, Name, Program, Span, ensure_sufficient_stack};
use rustc_hash::FxHashSet;
use std::ops::RangeInclusive;

/// Terms are dropped and compared by recursion, so their depth is bounded here.
pub const MAX_DEPTH: usize = 1000;

type Parsed<T> = Result<T, ParseError>;

/// Reads a `.sysm` file. Its spans are all in file 0.
pub fn parse(source: &str) -> Result<Program, ParseError> {
    let mut parser = Parser { source, tokens: lex::tokens(source)?, ..Parser::default() };
    parser.declare_all()?;
    while parser.peek().kind != Kind::End {
        parser.item()?;
    }
    parser.check_asserted()?;
    parser.program.line_starts = source.match_indices('\n').map(|(at, _)| at as u32 + 1).collect();
    Ok(parser.program)
}

#[derive(Default)]
struct Parser<'s> {
    source: &'s str,
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    scope: Vec<Name>,
    labels: Vec<Name>,
    /// Each action in a term, with its number of subjects.
    performed: FxHashSet<(Action, usize)>,
    /// Each action in an assertion, with the numbers of subjects that it matches.
    asserted: Vec<(Action, RangeInclusive<usize>, Span)>,
    program: Program,
}

impl Parser<'_> {
    fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token {
        self.ahead(0)
    }

    fn bump(&mut self) -> Token {
        let token = self.peek();
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    /// Whether the token at this distance is that symbol or unquoted word.
    fn sees_at(&self, distance: usize, text: &str) -> bool {
        match self.ahead(distance).kind {
            Kind::Symbol(symbol) => symbol == text,
            Kind::Word(word) => word == text,
            _ => false,
        }
    }

    fn sees(&self, text: &str) -> bool {
        self.sees_at(0, text)
    }

    fn touches_at(&self, distance: usize, text: &str) -> bool {
        self.sees_at(distance, text) && self.ahead(distance).touches
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.sees(text);
        self.at += usize::from(found);
        found
    }

    /// Eats `word(`, where nothing separates the two.
    fn eat_form(&mut self, word: &str) -> bool {
        let found = self.sees(word) && self.touches_at(1, "(");
        self.at += if found { 2 } else { 0 };
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Eats the first of these that is next, and gives what it stands for.
    fn choose<T, const N: usize>(&mut self, options: [(&str, T); N]) -> Option<T> {
        options.into_iter().find(|(text, _)| self.eat(text)).map(|(_, meaning)| meaning)
    }

    fn closed<T>(&mut self, parsed: T, close: &str) -> Parsed<T> {
        self.expect(close).map(|()| parsed)
    }

    fn error(&self, span: Span, message: String) -> ParseError {
        ParseError::new(self.source, span, message)
    }

    fn expected(&self, what: &str) -> ParseError {
        let Token { kind, span, .. } = self.peek();
        let found = match kind {
            Kind::End => "the end of the file".to_owned(),
            Kind::Quoted(_) => "a quoted name".to_owned(),
            Kind::Literal(_) => "a constant".to_owned(),
            Kind::Word(_) | Kind::Symbol(_) => format!("`{}`", &self.source[span.start as usize..span.end as usize]),
        };
        self.error(span, format!("expected {what}, found {found}"))
    }

    /// From the start of that span to the end of the last token eaten.
    fn since(&self, start: Span) -> Span {
        Span { end: self.tokens[self.at.saturating_sub(1)].span.end.max(start.start), ..start }
    }

    /// Counts one more level of the term being built, until the enclosing [`Parser::nested`] ends.
    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.error(self.peek().span, format!("terms may nest at most {MAX_DEPTH} deep")));
        }
        Ok(())
    }

    /// Parses a subterm. What it binds goes out of scope afterwards.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (depth, bound) = (self.depth, self.scope.len());
        let parsed = self.descend().and_then(|()| ensure_sufficient_stack(|| inner(self)));
        self.depth = depth;
        self.scope.truncate(bound);
        parsed
    }

    /// Items between commas, up to and including `close`.
    fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") && !self.sees(close) {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    fn name_at(&self, distance: usize) -> Option<Name> {
        match self.ahead(distance).kind {
            Kind::Word(word) if !spelling::is_reserved(word.as_str()) => Some(word),
            Kind::Quoted(name) => Some(name),
            _ => None,
        }
    }

    fn name(&mut self) -> Parsed<Name> {
        self.name_at(0).inspect(|_| self.at += 1).ok_or_else(|| self.expected("a name"))
    }

    fn name_then(&mut self, close: &str) -> Parsed<Name> {
        self.name().and_then(|name| self.closed(name, close))
    }

    fn binder_then(&mut self, close: &str) -> Parsed<Name> {
        self.binder().and_then(|name| self.closed(name, close))
    }

    /// A name, or `_` for one that is not used.
    fn binder(&mut self) -> Parsed<Name> {
        if self.eat("_") { Ok(Name::new("_")) } else { self.name() }
    }

    /// The `x y z.` after a `λ` or `Λ`.
    fn binders(&mut self) -> Parsed<Vec<Name>> {
        let mut names = vec![self.binder()?];
        while !self.eat(".") {
            names.push(self.binder().map_err(|_| self.expected("a name or `.`"))?);
        }
        Ok(names)
    }

    fn def(&mut self) -> Parsed<DefId> {
        let (span, name) = (self.peek().span, self.name()?);
        let module = &mut self.program.module;
        if module.find(name.as_str()).is_some() || spelling::is_path(name.as_str()) {
            return Ok(module.declare(name));
        }
        let help = suggest(name.as_str(), self.scope.iter().copied().chain(module.names()));
        Err(self.error(span, format!("`{}` is not defined{help}", name.as_str().escape_debug())))
    }

    /// Definitions may be used before they are written.
    fn declare_all(&mut self) -> Parsed<()> {
        for keyword in ["def", "extern"] {
            while self.peek().kind != Kind::End {
                if self.bump().kind == Kind::Word(Name::new(keyword)) {
                    self.declare()?;
                    while keyword == "extern" && self.eat(",") {
                        self.declare()?;
                    }
                }
            }
            self.at = 0;
        }
        Ok(())
    }

    fn declare(&mut self) -> Parsed<()> {
        let (span, name) = (self.peek().span, self.name()?);
        if self.program.module.find(name.as_str()).is_some() {
            return Err(self.error(span, format!("`{}` is declared twice", name.as_str().escape_debug())));
        }
        self.program.module.declare(name);
        Ok(())
    }

    fn item(&mut self) -> Parsed<()> {
        if self.eat("def") {
            let def = self.def()?;
            self.expect("=")?;
            let definition = self.nested(Self::definition)?;
            self.program.module.define(def, definition);
        } else if self.eat("extern") {
            while self.name().is_ok() && self.eat(",") {}
        } else if self.eat("thread") {
            let thread = self.sequence()?;
            self.program.threads.push(thread);
        } else if self.eat("assert") {
            let name = self.name_then(":")?;
            let formula = self.assertion()?;
            self.program.assertions.push(Assertion { name, formula });
        } else {
            return Err(self.expected("`def`, `extern`, `thread` or `assert`"));
        }
        Ok(())
    }

    /// What is asserted of an action that never happens would hold of every trace.
    fn check_asserted(&self) -> Parsed<()> {
        for (action, counts, span) in &self.asserted {
            let mut performed = self.performed.iter().filter(|(other, _)| other == action).peekable();
            let name = action.to_string();
            let message = if performed.peek().is_none() {
                let help = suggest(&name, self.performed.iter().map(|(known, _)| Name::new(&known.to_string())));
                format!("the program has no action `{}`{help}", name.escape_debug())
            } else if performed.any(|(_, count)| counts.contains(count)) {
                continue;
            } else {
                let hint = "the first argument here is the thread";
                format!("the program never performs `{}` with that many subjects; {hint}", name.escape_debug())
            };
            return Err(self.error(*span, message));
        }
        Ok(())
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let (mut type_params, mut params) = (Vec::new(), Vec::new());
        for (binder, names) in [("Λ", &mut type_params), ("λ", &mut params)] {
            while self.eat(binder) {
                names.extend(self.binders()?);
            }
        }
        self.scope.extend(&params);
        Ok(Definition { type_params, params, body: self.expr()? })
    }
}

fn suggest(wanted: &str, known: impl Iterator<Item = Name>) -> String {
    let scored = known.map(|name| (strsim::damerau_levenshtein(wanted, name.as_str()), name.as_str()));
    let nearest = scored.min().filter(|(distance, _)| *distance <= wanted.len() / 3);
    nearest.map(|(_, name)| format!("; did you mean `{}`?", name.escape_debug())).unwrap_or_default()
}
