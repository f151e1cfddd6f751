//! Syntax that is parsed when first asked for.

use super::background::lock;
use super::{Dialect, SyntaxError, Tokens};
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

type Parser<T> = fn(&Tokens, &Dialect) -> Result<T, SyntaxError>;

/// Tokens that become a `T` on demand. Clones share the result.
pub struct Lazy<T>(Arc<Pending<T>>);

struct Pending<T> {
    tokens: Tokens,
    dialect: Dialect,
    /// None if the value was made, so that the tokens may not spell it.
    parser: Option<Parser<T>>,
    parsed: OnceLock<Parsed<T>>,
    spare: Mutex<Spare<T>>,
}

type Parsed<T> = Box<Result<T, SyntaxError>>;

/// A result that nobody has a reference to, so that whoever needs it only once can take it and let it go.
#[derive(Default)]
enum Spare<T> {
    #[default]
    None,
    Ready(Parsed<T>),
    /// It was taken, and had no error.
    Spent,
}

impl<T> Lazy<T> {
    pub(super) fn new(tokens: Tokens, dialect: &Dialect, parser: Parser<T>) -> Lazy<T> {
        Lazy(Arc::new(Pending {
            tokens,
            dialect: dialect.clone(),
            parser: Some(parser),
            parsed: OnceLock::new(),
            spare: Mutex::default(),
        }))
    }

    /// A value that was made and not parsed.
    pub(super) fn ready(value: T, tokens: Tokens, dialect: &Dialect) -> Lazy<T> {
        Lazy(Arc::new(Pending {
            tokens,
            dialect: dialect.clone(),
            parser: None,
            parsed: Box::new(Ok(value)).into(),
            spare: Mutex::default(),
        }))
    }

    /// Parses once and keeps the result.
    pub fn get(&self) -> Result<&T, &SyntaxError> {
        Result::as_ref(self.0.parsed.get_or_init(|| self.spare_or_new(&mut lock(&self.0.spare))))
    }

    /// Shows the result to its only user, and keeps it only if it was kept before or is an error.
    pub fn use_once<R>(&self, user: impl FnOnce(Result<&T, &SyntaxError>) -> R) -> R {
        if self.0.parsed.get().is_some() {
            return user(self.get());
        }
        let mut spare = lock(&self.0.spare);
        let parsed = self.spare_or_new(&mut spare);
        *spare = match &*parsed {
            Ok(_) => Spare::Spent,
            Err(error) => Spare::Ready(Box::new(Err(error.clone()))),
        };
        drop(spare);
        user(Result::as_ref(&parsed))
    }

    /// Looks at the result without keeping [`Lazy::use_once`] from letting it go, unless that has found it sound.
    pub(super) fn inspect(&self, look: impl FnOnce(Result<&T, &SyntaxError>)) {
        if self.0.parsed.get().is_some() {
            return look(self.get());
        }
        let mut spare = lock(&self.0.spare);
        if !matches!(*spare, Spare::Spent) {
            let parsed = self.spare_or_new(&mut spare);
            look(Result::as_ref(&parsed));
            *spare = Spare::Ready(parsed);
        }
    }

    fn spare_or_new(&self, spare: &mut Spare<T>) -> Parsed<T> {
        match std::mem::take(spare) {
            Spare::Ready(parsed) => parsed,
            Spare::None | Spare::Spent => Box::new(self.run_parser()),
        }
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
