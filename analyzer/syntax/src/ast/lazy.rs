//! Syntax that is parsed when first asked for, and the options that it is parsed with.

use super::Item;
use crate::background::lock;
use crate::tokens::*;
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};
use sysm_workspace::CfgSet;

/// What reading a crate's tokens depends on. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Dialect {
    pub edition: Edition,
    pub(crate) options: Arc<ParseOptions>,
}

#[derive(Debug)]
pub(crate) struct ParseOptions {
    pub cfg: CfgSet,
    /// Adds what its attribute macros make of an item to a list. Their models use the parser, so it cannot name them.
    pub expand_attributes: fn(Item, &Dialect, &mut Vec<Item>),
}

pub(crate) type PartParser<T> = fn(&Tokens, &Dialect) -> Result<T, SyntaxError>;

/// Tokens that become a `T` on demand. Clones share the result.
#[derive(Clone)]
pub struct Lazy<T>(Arc<Pending<T>>);

struct Pending<T> {
    tokens: Tokens,
    dialect: Dialect,
    /// None if the value was made, so that the tokens may not spell it.
    parser: Option<PartParser<T>>,
    parsed: OnceLock<Parsed<T>>,
    unshared: Mutex<Unshared<T>>,
}

type Parsed<T> = Box<Result<T, SyntaxError>>;

/// A result that nobody has a reference to, so that whoever needs it only once can take it and let it go.
#[derive(Default)]
enum Unshared<T> {
    #[default]
    None,
    Ready(Parsed<T>),
    /// It was taken, and had no error.
    Spent,
}

impl<T> Lazy<T> {
    pub(crate) fn new(tokens: Tokens, dialect: &Dialect, parser: PartParser<T>) -> Lazy<T> {
        Lazy::of(tokens, dialect, Some(parser), OnceLock::new())
    }

    /// A value that was made and not parsed.
    pub(crate) fn ready(value: T, tokens: Tokens, dialect: &Dialect) -> Lazy<T> {
        Lazy::of(tokens, dialect, None, Box::new(Ok(value)).into())
    }

    fn of(tokens: Tokens, dialect: &Dialect, parser: Option<PartParser<T>>, parsed: OnceLock<Parsed<T>>) -> Lazy<T> {
        Lazy(Arc::new(Pending { tokens, dialect: dialect.clone(), parser, parsed, unshared: Mutex::default() }))
    }

    /// Parses once and keeps the result.
    pub fn get(&self) -> Result<&T, &SyntaxError> {
        Result::as_ref(self.0.parsed.get_or_init(|| self.take_or_parse(&mut lock(&self.0.unshared))))
    }

    /// Looks at the result without keeping [`Lazy::take`] from letting it go, unless that has found it sound.
    pub(crate) fn inspect(&self, look: impl FnOnce(Result<&T, &SyntaxError>)) {
        if self.0.parsed.get().is_some() {
            return look(self.get());
        }
        let mut unshared = lock(&self.0.unshared);
        if !matches!(*unshared, Unshared::Spent) {
            let parsed = self.take_or_parse(&mut unshared);
            look(Result::as_ref(&parsed));
            *unshared = Unshared::Ready(parsed);
        }
    }

    fn take_or_parse(&self, unshared: &mut Unshared<T>) -> Parsed<T> {
        match std::mem::take(unshared) {
            Unshared::Ready(parsed) => parsed,
            Unshared::None | Unshared::Spent => Box::new(self.run_parser()),
        }
    }

    fn run_parser(&self) -> Result<T, SyntaxError> {
        let Pending { tokens, dialect, parser, .. } = &*self.0;
        parser
            .map_or_else(|| Err(SyntaxError::new("this has no source", tokens.loc())), |parser| parser(tokens, dialect))
    }

    /// The tokens, if the value is no more than what they say.
    pub(crate) fn written(&self) -> Option<&Tokens> {
        self.0.parser.map(|_| &self.0.tokens)
    }

    pub fn tokens(&self) -> &Tokens {
        &self.0.tokens
    }
}

impl<T: Clone> Lazy<T> {
    /// Gives a value of the caller's own, and keeps nothing new.
    pub fn parse(&self) -> Result<T, SyntaxError> {
        self.0.parsed.get().map_or_else(|| self.run_parser(), |parsed| (**parsed).clone())
    }

    /// Gives the result to its only user, and keeps it only if it was kept before or is an error.
    pub fn take(&self) -> Result<T, SyntaxError> {
        if let Some(kept) = self.0.parsed.get() {
            return (**kept).clone();
        }
        let mut unshared = lock(&self.0.unshared);
        let parsed = *self.take_or_parse(&mut unshared);
        *unshared = match &parsed {
            Ok(_) => Unshared::Spent,
            Err(error) => Unshared::Ready(Box::new(Err(error.clone()))),
        };
        parsed
    }

    /// The same syntax with a change made to it, unless it has an error.
    pub(crate) fn map(&self, change: impl FnOnce(T) -> T) -> Lazy<T> {
        self.parse().map_or_else(|_| self.clone(), |it| Lazy::ready(change(it), self.0.tokens.clone(), &self.0.dialect))
    }
}

impl<T: fmt::Debug> fmt::Debug for Lazy<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(out)
    }
}
