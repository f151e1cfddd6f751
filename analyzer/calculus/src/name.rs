//! Interned strings.

use serde::{Deserialize, Serialize};
use std::fmt;
use ustr::Ustr;

/// An interned string. Equality and hashing take constant time; the order is that of the text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Name(Ustr);

impl Name {
    pub fn new(text: &str) -> Name {
        Name(Ustr::from(text))
    }

    /// The name of a tuple's field.
    pub fn index(position: usize) -> Name {
        const DIGITS: &str = "0123456789";
        match DIGITS.get(position..=position) {
            Some(digit) => Name::new(digit),
            None => Name::new(&position.to_string()),
        }
    }

    pub fn as_str(self) -> &'static str {
        self.0.as_str()
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Name {
        Name::new(text)
    }
}

impl PartialEq<&str> for Name {
    fn eq(&self, text: &&str) -> bool {
        self.as_str() == *text
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.as_str())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(out)
    }
}
