//! Values that are functions of others, so that to compute one twice gives one value.
//!
//! ```ignore
//! check(slot as u8)?;
//! clear(slot as u8);  // the value that was checked
//! ```

use super::value::{Access, Head, Sym, SymKind, comparable};
use sysm_calculus::{Literal, Name, Op};

/// What a derived value is computed by. Its operands hold no pointers. [`sysm_calculus::primitive`] describes
/// the functions of lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    /// Nothing is known of it but its name.
    Pure(Name),
    /// A part of such a result.
    Part(Access),
    /// The bitwise or of two numbers.
    Or,
    /// The second operand if the first has this head, and otherwise the third.
    If(Head),
    /// Only among a monitor's subjects: the second operand was vouched for if the first has this head.
    Provided(Head),
    Empty,
    Push,
    Member,
    Covers,
}

impl Sym {
    /// `function` of `operands`, in its simplest form.
    pub fn derived(function: Function, operands: Vec<Sym>) -> Sym {
        use Function::{Covers, Empty, If, Member, Or, Provided, Push};
        let decides = |test: &Sym, head| test.head().filter(|own| comparable(*own, head)).map(|own| own == head);
        match (function, operands.as_slice()) {
            (Function::Part(access), [whole]) => Some(whole.part(access)),
            (Or, [left, right]) => match (left.kind(), right.kind()) {
                (SymKind::Literal(left), SymKind::Literal(right)) if let Some(both) = Op::Or.fold(&[*left, *right]) => {
                    Some(Sym::literal(both))
                }
                (SymKind::Literal(_), SymKind::Literal(_)) => None,
                (SymKind::Literal(_), _) => Some(Sym::derived(Or, vec![right.clone(), left.clone()])),
                (_, SymKind::Literal(_)) => {
                    left.on_each_side(|side| Sym::derived(Or, vec![side.clone(), right.clone()]))
                }
                _ => None,
            },
            (If(_), [_, then, otherwise]) if then == otherwise => Some(then.clone()),
            (If(head), [test, then, otherwise]) => {
                decides(test, head).map(|it| if it { then } else { otherwise }).cloned()
            }
            (Provided(head), [test, value]) => {
                decides(test, head).map(|it| if it { value.clone() } else { Sym::empty() })
            }
            (Member, [list, key]) if let SymKind::Literal(Literal::Int(at)) = key.kind() => list.nth(*at),
            // A map has as many keys and values as pairs.
            (Covers, [seen, list])
                if seen.is(Empty)
                    && let SymKind::Part(pairs, Access::Field(half)) = list.kind()
                    && [Name::index(0), Name::index(1)].contains(half) =>
            {
                Some(Sym::derived(Covers, vec![seen.clone(), pairs.clone()]))
            }
            (Covers, [seen, list]) if seen.is(Empty) && (list.is(Empty) || list.is(Push)) => {
                Some(Sym::literal(Literal::Bool(list.is(Empty))))
            }
            _ => None,
        }
        .unwrap_or_else(|| Sym::new(SymKind::Derived(function, operands)))
    }

    pub fn function(&self) -> Option<(Function, &[Sym])> {
        if let SymKind::Derived(function, operands) = self.kind() { Some((*function, operands)) } else { None }
    }

    pub fn is(&self, function: Function) -> bool {
        self.function().is_some_and(|(own, _)| own == function)
    }

    /// Whether it is a derived value, or a part of one.
    pub fn is_derived(&self) -> bool {
        self.root().function().is_some()
    }

    /// Changes both sides of a [`Function::If`].
    pub(super) fn on_each_side(&self, change: impl Fn(&Sym) -> Sym) -> Option<Sym> {
        let (function @ Function::If(_), [test, then, otherwise]) = self.function()? else { return None };
        Some(Sym::derived(function, vec![test.clone(), change(then), change(otherwise)]))
    }
}
