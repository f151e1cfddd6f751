//! Flags: constants that depend on an earlier branch, and the bits of numbers.
//!
//! ```ignore
//! if wipe { options.write(true); wanted |= CHANGE; }
//! if wanted & CHANGE == 0 { options.open(name); }  // `wipe` is false here, so this only reads
//! ```

use super::derived::Function;
use super::state::{Fact, State};
use super::value::{Head, Sym, SymKind};
use sysm_calculus::Literal;

impl State {
    /// Whether a value has this head, if that is known.
    pub(super) fn has_head(&self, value: &Sym, head: Head) -> Option<bool> {
        [false, true].into_iter().find(|holds| self.options_with(value, head, !holds).is_empty())
    }

    /// What this state has found a value to be, where the other has found that it is not.
    pub(super) fn differences<'s>(&'s self, other: &'s State) -> impl Iterator<Item = (&'s Sym, Head)> {
        self.facts.iter().filter_map(|(about, fact)| match (fact, other.fact(about)) {
            (Fact::Is(head), Some(its)) if !its.admits(*head) => Some((about, *head)),
            _ => None,
        })
    }

    /// To test a flag is to learn of the branch that set it. False if the test cannot come out so.
    pub(super) fn assume_side(&mut self, flag: &Sym, head: Head, holds: bool) -> bool {
        let Some((Function::If(tested), [test, then, otherwise])) = flag.function() else { return true };
        match [then, otherwise].map(|side| self.options_with(side, head, holds).is_empty()) {
            [false, true] => self.assume(test, tested, true) && self.assume(then, head, holds),
            [true, false] => self.assume(test, tested, false) && self.assume(otherwise, head, holds),
            _ => true,
        }
    }

    /// Which of the bits of `mask` are known of a number, and which of those are set.
    pub(super) fn known_bits(&self, number: &Sym, mask: i64) -> (i64, i64) {
        let int = |bits| Head::Literal(Literal::Int(bits));
        self.facts.iter().fold((0, 0), |(known, set), (about, fact)| {
            let SymKind::Masked(own, tested) = about.kind() else { return (known, set) };
            let found = match fact {
                _ if own != number => None,
                Fact::Is(Head::Literal(Literal::Int(bits))) => Some(*bits),
                _ if tested.count_ones() != 1 => None,
                _ => [0, *tested].into_iter().find(|bits| !fact.admits(int(tested ^ bits))),
            };
            found.map_or((known, set), |bits| (known | tested & mask, set | bits & mask))
        })
    }
}
