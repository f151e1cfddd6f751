//! Where a token came from: its places, and the macro expansions that made it.
//!
//! ```ignore
//! macro_rules! bind { ($e:expr) => { let x = $e; } }
//! bind!(x); // the two `x` have different marks
//! ```

use std::fmt;
use std::hash::{Hash, Hasher};
use sysm_calculus::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edition {
    E2015,
    E2018,
    E2021,
    E2024,
}

/// Stands for a crate in `$crate`. Whoever defines a macro chooses the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CrateKey(pub u32);

impl CrateKey {
    /// `std`, as built-in macros and derives name it, even in a `no_std` crate.
    pub const STD: CrateKey = CrateKey(u32::MAX);
}

/// The two places of a piece of syntax. Outside macros, and in a macro's arguments, they are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Loc {
    /// Where it was written, perhaps in a macro's definition. Nowhere, if by a built-in macro, a model or a derive.
    pub written: Span,
    /// The user's line: for what a macro's definition supplies, the outermost use of a macro.
    pub site: Span,
}

impl Loc {
    pub const NOWHERE: Loc = Loc::at(Span::NOWHERE);

    pub const fn at(span: Span) -> Loc {
        Loc { written: span, site: span }
    }

    /// From the start of this to the end of `last`, as far as the two are in order in one file.
    pub fn to(self, last: Loc) -> Loc {
        let join = |first: Span, last: Span| match first.file == last.file && first.end <= last.end {
            true => Span { start: first.start.min(last.start), end: last.end, file: first.file },
            false => first,
        };
        match (self.written == self.site, last.written == last.site) {
            (true, true) => Loc::at(join(self.site, last.site)),
            (false, false) if self.site == last.site => Loc { written: join(self.written, last.written), ..self },
            (true, false) => last,
            (false, _) => self,
        }
    }
}

/// The hygiene context of a token: the expansion, if any, whose definition supplied it.
///
/// Like names, marks are interned for the life of the process, which keeps tokens `Copy`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Mark(u32);

/// A mark counts these from 1. It is half the size of a pointer, and tokens are a quarter of a run's memory.
static EXPANSIONS: boxcar::Vec<Expansion> = boxcar::Vec::new();

struct Expansion {
    outer: Mark,
    origin: Origin,
}

/// One use of a macro.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub krate: CrateKey,
    pub edition: Edition,
    pub definition: Loc,
    pub site: Span,
}

impl Mark {
    /// The mark of what is written outside any macro's definition.
    pub const ROOT: Mark = Mark(0);

    pub(crate) fn fresh(outer: Mark, origin: Origin) -> Mark {
        let count = 1 + EXPANSIONS.push(Expansion { outer, origin });
        Mark(u32::try_from(count).expect("memory runs out before the marks do"))
    }

    /// The mark that the token had in the macro's definition; `None` for the root.
    ///
    /// A local that is not found under a mark is looked for under this one, among the locals that were in scope at
    /// the macro's [definition](Mark::definition).
    pub fn outer(self) -> Option<Mark> {
        self.expansion().map(|expansion| expansion.outer)
    }

    /// The place of the macro's rules, which is [`Tokens::loc`](super::Tokens::loc) of its item's tokens.
    pub fn definition(self) -> Option<Loc> {
        self.expansion().map(|expansion| expansion.origin.definition)
    }

    /// The crate that defines the macro, whose edition applies to the token.
    pub fn krate(self) -> Option<CrateKey> {
        self.expansion().map(|expansion| expansion.origin.krate)
    }

    /// The edition of the macro's definition.
    pub fn edition(self) -> Option<Edition> {
        self.expansion().map(|expansion| expansion.origin.edition)
    }

    pub(crate) fn site(self) -> Option<Span> {
        self.expansion().map(|expansion| expansion.origin.site)
    }

    fn expansion(self) -> Option<&'static Expansion> {
        EXPANSIONS.get(self.0.checked_sub(1)? as usize)
    }
}

/// Hashes the place and not the number, so that the order of a hash table is the same in every run.
impl Hash for Mark {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.site().hash(state);
    }
}

impl fmt::Debug for Mark {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if *self == Mark::ROOT { "Mark(root)" } else { "Mark(macro)" })
    }
}
