//! Syntax that is parsed when first asked for.

use super::{Dialect, SyntaxError, Tokens};
use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

type Parser<T> = fn(&Tokens, &Dialect) -> Result<T, SyntaxError>;

/// Tokens that become a `T` on demand. Clones share the result.
pub struct Lazy<T>(Rc<Pending<T>>);

struct Pending<T> {
    tokens: Tokens,
    dialect: Dialect,
    parser: Parser<T>,
    parsed: OnceCell<Box<Result<T, SyntaxError>>>,
}

impl<T> Lazy<T> {
    pub(super) fn new(tokens: Tokens, dialect: &Dialect, parser: Parser<T>) -> Lazy<T> {
        Lazy(Rc::new(Pending { tokens, dialect: dialect.clone(), parser, parsed: OnceCell::new() }))
    }

    /// A value that was made and not parsed.
    pub(super) fn ready(value: T, tokens: Tokens, dialect: &Dialect) -> Lazy<T> {
        let parser = |tokens: &Tokens, _: &Dialect| Err(SyntaxError::new("this has no source", tokens.loc()));
        Lazy(Rc::new(Pending { tokens, dialect: dialect.clone(), parser, parsed: Box::new(Ok(value)).into() }))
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

    /// Looks at the result, and keeps nothing new.
    pub(super) fn inspect<R>(&self, look: impl FnOnce(Result<&T, &SyntaxError>) -> R) -> R {
        match self.0.parsed.get() {
            Some(parsed) => look(Result::as_ref(parsed)),
            None => look(self.run_parser().as_ref()),
        }
    }

    /// The same syntax with a change made to it, unless it has an error.
    pub(super) fn map(&self, change: impl FnOnce(T) -> T) -> Lazy<T>
    where
        T: Clone,
    {
        self.parse().map_or_else(|_| self.clone(), |it| Lazy::ready(change(it), self.0.tokens.clone(), &self.0.dialect))
    }

    fn run_parser(&self) -> Result<T, SyntaxError> {
        (self.0.parser)(&self.0.tokens, &self.0.dialect)
    }

    pub fn tokens(&self) -> &Tokens {
        &self.0.tokens
    }
}

impl<T> Clone for Lazy<T> {
    fn clone(&self) -> Lazy<T> {
        Lazy(Rc::clone(&self.0))
    }
}

impl<T: fmt::Debug> fmt::Debug for Lazy<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(out)
    }
}
