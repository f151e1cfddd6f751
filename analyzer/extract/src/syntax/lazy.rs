//! Syntax that is parsed when first asked for.

use super::{Dialect, SyntaxError, Tokens};
use std::fmt;
use std::sync::{Arc, OnceLock};

type Parser<T> = fn(&Tokens, &Dialect) -> Result<T, SyntaxError>;

/// Tokens that become a `T` on demand. Clones share the result.
pub struct Lazy<T>(Arc<Pending<T>>);

struct Pending<T> {
    tokens: Tokens,
    dialect: Dialect,
    /// None if the value was made, so that the tokens may not spell it.
    parser: Option<Parser<T>>,
    parsed: OnceLock<Box<Result<T, SyntaxError>>>,
}

impl<T> Lazy<T> {
    pub(super) fn new(tokens: Tokens, dialect: &Dialect, parser: Parser<T>) -> Lazy<T> {
        Lazy(Arc::new(Pending { tokens, dialect: dialect.clone(), parser: Some(parser), parsed: OnceLock::new() }))
    }

    /// A value that was made and not parsed.
    pub(super) fn ready(value: T, tokens: Tokens, dialect: &Dialect) -> Lazy<T> {
        Lazy(Arc::new(Pending { tokens, dialect: dialect.clone(), parser: None, parsed: Box::new(Ok(value)).into() }))
    }

    /// Parses once and keeps the result.
    pub fn get(&self) -> Result<&T, &SyntaxError> {
        Result::as_ref(self.0.parsed.get_or_init(|| Box::new(self.run_parser())))
    }

    /// Gives a value of the caller's own, and keeps nothing new.
    pub fn parse(&self) -> Result<T, SyntaxError>
    where
        T: Clone,
    {
        self.0.parsed.get().map_or_else(|| self.run_parser(), |parsed| (**parsed).clone())
    }

    /// The same syntax with a change made to it, unless it has an error.
    pub(super) fn map(&self, change: impl FnOnce(T) -> T) -> Lazy<T>
    where
        T: Clone,
    {
        self.parse().map_or_else(|_| self.clone(), |it| Lazy::ready(change(it), self.0.tokens.clone(), &self.0.dialect))
    }

    fn run_parser(&self) -> Result<T, SyntaxError> {
        let Pending { tokens, dialect, parser, .. } = &*self.0;
        parser
            .map_or_else(|| Err(SyntaxError::new("this has no source", tokens.loc())), |parser| parser(tokens, dialect))
    }

    /// The tokens, if the value is no more than what they say.
    pub(super) fn written(&self) -> Option<&Tokens> {
        self.0.parser.map(|_| &self.0.tokens)
    }

    pub fn tokens(&self) -> &Tokens {
        &self.0.tokens
    }
}

impl<T> Clone for Lazy<T> {
    fn clone(&self) -> Lazy<T> {
        Lazy(Arc::clone(&self.0))
    }
}

impl<T: fmt::Debug> fmt::Debug for Lazy<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(out)
    }
}
