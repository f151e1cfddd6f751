//! Jumps and branches, and how the state of ownership meets again after them.
//!
//! ```ignore
//! 'search: loop { let guard = lock.lock();
//!     if found { break 'search } }   // drops `guard` on the way out
//! ```

use super::Lowering;
use super::ownership::Moved;
use crate::lower::builder::Branch;
use sysm_calculus::{CompKind, Expr, Literal, Name};
use sysm_semantics::types::tree::{ExprId, LabelId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    Return,
    Break(LabelId),
    Continue(LabelId),
    /// The end of the innermost choice between alternatives.
    Chosen,
    /// The alternative after the one that is being tried.
    Next,
}

pub(super) struct Target {
    destination: Destination,
    /// Made at the first jump.
    label: Option<Name>,
    /// How many scopes outlive a jump to it.
    depth: usize,
    arrivals: Vec<Moved>,
}

/// Branches that start from one state of ownership and meet again.
pub(super) struct Fork {
    start: Moved,
    ends: Vec<Moved>,
}

impl Lowering<'_> {
    /// Lowers code from which a jump to `destination` leads to its end.
    pub(super) fn labelled(&mut self, destination: Destination, lower: impl FnOnce(&mut Self) -> Expr) -> Expr {
        self.targets.push(Target { destination, label: None, depth: self.ownership.depth(), arrivals: Vec::new() });
        let outer = self.out.open();
        let value = lower(self);
        let Some(Target { label: Some(label), mut arrivals, .. }) = self.targets.pop() else {
            self.out.splice(outer);
            return value;
        };
        let body = self.out.close(outer, value);
        arrivals.extend(body.yields.then(|| self.ownership.moved.clone()));
        self.ownership.meet(arrivals);
        self.out.bind(CompKind::Block(label, Box::new(body.comp)))
    }

    pub(super) fn jump(&mut self, destination: Destination, value: Expr) -> Expr {
        let Some(at) = self.targets.iter().rposition(|target| target.destination == destination) else {
            self.out.unknown(Name::new("a jump has no target"), Vec::new());
            return Expr::UNIT;
        };
        self.drop_down_to(self.targets[at].depth);
        if !self.out.is_reachable() {
            return Expr::UNIT;
        }
        let target = &mut self.targets[at];
        target.arrivals.push(self.ownership.moved_within(target.depth));
        let label = *target.label.get_or_insert_with(|| {
            self.out.fresh(match destination {
                Destination::Return => "return",
                Destination::Break(_) => "break",
                Destination::Continue(_) => "continue",
                Destination::Chosen => "chosen",
                Destination::Next => "next",
            })
        });
        self.out.end(CompKind::Exit(label, value))
    }

    pub(super) fn jump_with(&mut self, destination: Destination, value: Option<ExprId>) -> Expr {
        let value = value.map_or(Expr::UNIT, |value| self.value(value));
        self.jump(destination, value)
    }

    pub(super) fn fork(&self) -> Fork {
        Fork { start: self.ownership.moved.clone(), ends: Vec::new() }
    }

    pub(super) fn branch(&mut self, fork: &mut Fork, lower: impl FnOnce(&mut Self) -> Expr) -> Branch {
        self.ownership.moved.clone_from(&fork.start);
        let outer = self.out.open();
        let value = lower(self);
        let branch = self.out.close(outer, value);
        fork.ends.extend(branch.yields.then(|| self.ownership.moved.clone()));
        branch
    }

    pub(super) fn rejoin(&mut self, fork: Fork) {
        self.ownership.meet(fork.ends);
    }

    /// Takes the first branch if the condition is true. One that cannot be taken is not lowered.
    pub(super) fn either(&mut self, condition: Expr, mut lower: impl FnMut(&mut Self, bool) -> Expr) -> Expr {
        if let Expr::Literal(Literal::Bool(known)) = condition {
            return lower(self, known);
        }
        let mut fork = self.fork();
        let [then, otherwise] = [true, false].map(|taken| {
            self.branch(&mut fork, |this| {
                this.rule_out_zero(&condition, taken);
                lower(this, taken)
            })
        });
        self.rejoin(fork);
        self.out.if_else(condition, then, otherwise)
    }
}
