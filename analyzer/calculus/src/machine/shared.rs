//! Shared immutable data, which makes a configuration cheap to copy at each branch of a search.

use crate::ensure_sufficient_stack;
use std::{ops::Deref, rc::Rc};

/// An `Rc` that can be dropped however long a chain of them a program has built.
#[derive(Debug)]
pub struct Shared<T: ?Sized>(Option<Rc<T>>);

impl<T> FromIterator<T> for Shared<[T]> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Shared<[T]> {
        Shared(Some(items.into_iter().collect()))
    }
}

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Shared<T> {
        Shared(self.0.clone())
    }
}

impl<T: ?Sized> Deref for Shared<T> {
    type Target = T;
    fn deref(&self) -> &T {
        self.0.as_deref().expect("only `drop` takes the pointer")
    }
}

impl<T: ?Sized> Drop for Shared<T> {
    fn drop(&mut self) {
        if let Some(last) = self.0.take().filter(|pointer| Rc::strong_count(pointer) == 1) {
            ensure_sufficient_stack(|| drop(last));
        }
    }
}

/// A stack whose copies share their tails.
#[derive(Debug)]
pub struct List<T>(Option<Shared<(T, List<T>)>>);

impl<T> List<T> {
    pub fn with(&self, top: T) -> List<T> {
        List(Some(Shared(Some(Rc::new((top, self.clone()))))))
    }

    pub fn split(&self) -> Option<(&T, &List<T>)> {
        self.0.as_deref().map(|(top, rest)| (top, rest))
    }

    /// Newest first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.split(), |(_, rest)| rest.split()).map(|(top, _)| top)
    }
}

impl<T> Default for List<T> {
    fn default() -> List<T> {
        List(None)
    }
}

impl<T> Clone for List<T> {
    fn clone(&self) -> List<T> {
        List(self.0.clone())
    }
}
