//! Interned strings.

use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::{fmt, hash::BuildHasher, sync::LazyLock};
use ustr::Ustr;

/// An interned string. Equality and hashing take constant time; the order is that of the text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
// Aligned like the offsets that it stands beside, it makes a token smaller.
#[repr(Rust, packed(4))]
pub struct Name(Ustr);

const RECENT_NAMES: usize = 1 << 13;

thread_local! {
    /// The shared table is large and behind locks, and a few names make up most of any source.
    static RECENT: [Cell<Option<Name>>; RECENT_NAMES] = const { [const { Cell::new(None) }; RECENT_NAMES] };
    /// The positions in [`NUMBERED`] of the names that this thread has put there.
    static NUMBERS: RefCell<FxHashMap<Name, usize>> = RefCell::default();
}

/// The names that binary formats hold as numbers.
static NUMBERED: boxcar::Vec<Name> = boxcar::Vec::new();

impl Name {
    pub fn new(text: &str) -> Name {
        RECENT.with(|recent| {
            let slot = &recent[FxBuildHasher.hash_one(text) as usize % RECENT_NAMES];
            let name = slot.get().filter(|name| name.as_str() == text).unwrap_or_else(|| Name(Ustr::from(text)));
            slot.set(Some(name));
            name
        })
    }

    /// The name of a tuple's field.
    pub fn index(position: usize) -> Name {
        static SMALL: LazyLock<[Name; 16]> = LazyLock::new(|| std::array::from_fn(|at| Name::new(&at.to_string())));
        SMALL.get(position).copied().unwrap_or_else(|| Name::new(&position.to_string()))
    }

    #[inline]
    pub fn as_str(self) -> &'static str {
        Ustr::as_str(&{ self.0 })
    }
}

impl Serialize for Name {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            return serializer.serialize_str(self.as_str());
        }
        NUMBERS
            .with_borrow_mut(|numbers| *numbers.entry(*self).or_insert_with(|| NUMBERED.push(*self)))
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Name, D::Error> {
        if deserializer.is_human_readable() {
            return Ok(Name::new(&String::deserialize(deserializer)?));
        }
        let name = NUMBERED.get(usize::deserialize(deserializer)?);
        name.copied().ok_or_else(|| serde::de::Error::custom("no name has this number"))
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Name {
        Name::new(text)
    }
}

impl PartialEq<&str> for Name {
    #[inline]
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
