//! Shared immutable data, which makes a configuration cheap to copy at each branch of a search.

use crate::deeper;
use std::{fmt, ops::Deref, rc::Rc};

/// An `Rc` that can be dropped however long a chain of them a program has built.
pub struct Shared<T: ?Sized>(Option<Rc<T>>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Shared<T> {
        Shared(Some(Rc::new(value)))
    }
}

impl<T: ?Sized> Shared<T> {
    pub fn address(&self) -> *const () {
        std::ptr::from_ref::<T>(self).cast()
    }
}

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
            deeper(|| drop(last));
        }
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(out)
    }
}

/// A stack whose copies share their tails.
pub struct List<T>(Option<Shared<(T, List<T>)>>);

impl<T> List<T> {
    pub fn with(&self, top: T) -> List<T> {
        List(Some(Shared::new((top, self.clone()))))
    }

    pub fn split(&self) -> Option<(&T, &List<T>)> {
        self.0.as_deref().map(|(top, rest)| (top, rest))
    }

    /// Newest first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.split(), |(_, rest)| rest.split()).map(|(top, _)| top)
    }

    pub fn address(&self) -> *const () {
        self.0.as_ref().map_or(std::ptr::null(), Shared::address)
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

impl<T: PartialEq> PartialEq for List<T> {
    fn eq(&self, other: &List<T>) -> bool {
        let (mut left, mut right) = (self, other);
        while left.address() != right.address() {
            match (left.split(), right.split()) {
                (Some(first), Some(second)) if first.0 == second.0 => (left, right) = (first.1, second.1),
                _ => return false,
            }
        }
        true
    }
}

impl<T: fmt::Debug> fmt::Debug for List<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.iter()).finish()
    }
}
