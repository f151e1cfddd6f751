//! Prints the formulas of assertions.
//!
//! ```text
//! assert sent_first: ∀x u. receive(_ ⇒ x)@u ⇒
//!   ∃v. send(_, x)@v ∧ v < u
//! ```

use super::Printer;
use crate::logic::Relation;
use crate::logic::{ActionAtom, Assertion, Comparison, Formula, Interval, Quantifier, Slot};
use crate::text::spelling::{self, Level};
use crate::{Action, Expr, Op};

fn level(formula: &Formula) -> Level {
    match formula {
        Formula::Quantified(..) => Level::Lambda,
        Formula::Joined(connective, ..) => spelling::connective(*connective).1,
        Formula::Compare(named, ..) if Comparison::NAMED.contains(named) => Level::Atom,
        Formula::Not(_) | Formula::Compare(..) => Level::Comparison,
        _ => Level::Atom,
    }
}

/// Whether `name(…)` in a formula is something other than an action.
fn is_predicate(name: &str) -> bool {
    Comparison::NAMED.map(Comparison::symbol).contains(&name) || Relation::VISIBLE.map(Relation::name).contains(&name)
}

/// Whether it starts with a `¬`, which would be read as the connective.
fn starts_negated(mut expr: &Expr) -> bool {
    while let Expr::Op(op, operands) = expr {
        let Some(first) = operands.first().filter(|_| *op != Op::Not) else { return *op == Op::Not };
        expr = first;
    }
    false
}

impl Printer<'_> {
    pub(super) fn assertion(&mut self, Assertion { name, formula }: &Assertion) -> &mut Self {
        self.item("assert").label(*name).put(": ").formula(formula, Level::Lambda).put("\n")
    }

    pub(super) fn formula(&mut self, formula: &Formula, needed: Level) -> &mut Self {
        self.parenthesised(level(formula) < needed, |this| match formula {
            Formula::Truth(truth) => this.put(if *truth { "⊤" } else { "⊥" }),
            Formula::Happens(atom) => this.atom(atom),
            Formula::Stuck(thread) => this.put("stuck(").slot(thread).put(")"),
            Formula::Holds(relation, key, value) => this.form(relation.name(), [key, value]),
            Formula::Compare(named, a, b) if Comparison::NAMED.contains(named) => this.form(named.symbol(), [a, b]),
            Formula::Compare(comparison, left, right) => {
                this.expr(left, if starts_negated(left) { Level::Atom } else { Level::Sum });
                this.put(&format!(" {} ", comparison.symbol())).expr(right, Level::Sum)
            }
            Formula::Not(inner) => this.put("¬").formula(inner, Level::Atom),
            Formula::Joined(connective, left, right) => {
                let (symbol, level) = spelling::connective(*connective);
                let (on_left, on_right) = spelling::operand_levels(level);
                this.formula(left, on_left).put(&format!(" {symbol} ")).formula(right, on_right)
            }
            Formula::Quantified(quantifier, variables, body) => {
                this.put(if *quantifier == Quantifier::All { "∀" } else { "∃" });
                this.list(variables.iter().copied(), " ", Self::variable).put(". ");
                this.scoped(variables.iter().copied(), |this| this.formula(body, Level::Lambda))
            }
            Formula::At(inner, time) => this.formula(inner, Level::Atom).put("@").expr(time, Level::Atom),
            Formula::On(inner, Interval { start, includes_start, end, includes_end }) => {
                this.formula(inner, Level::Atom).put(if *includes_start { " on [" } else { " on (" });
                this.exprs([start, end]).put(if *includes_end { "]" } else { ")" })
            }
        })
    }

    fn atom(&mut self, ActionAtom { action, thread, subjects, others, result }: &ActionAtom) -> &mut Self {
        match *action {
            Action::Named(name) if is_predicate(name.as_str()) => self.word_if(false, name),
            action => self.action(action),
        };
        self.put("(").list([thread].into_iter().chain(subjects), ", ", Self::slot);
        self.put_if(others.is_some(), " with ").list(others.iter().flatten(), ", ", Self::slot);
        if *result == Slot::Any { self.put(")") } else { self.put(" ⇒ ").slot(result).put(")") }
    }

    fn slot(&mut self, slot: &Slot) -> &mut Self {
        match slot {
            Slot::Any => self.put("_"),
            Slot::Rest => self.put(".."),
            Slot::Gathered(expr) => self.put("..").expr(expr, Level::Atom),
            Slot::Is(expr) => self.expr(expr, Level::Lambda),
        }
    }
}
