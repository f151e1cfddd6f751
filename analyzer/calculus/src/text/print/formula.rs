//! Assertions to text.

use super::Printer;
use crate::logic::{Comparison, Connective, Formula, Happening, Interval, Quantifier, Slot};
use crate::text::spelling::Level;
use crate::{Expr, deeper};

/// How tightly a formula holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tightness {
    Quantified,
    Implication,
    Disjunction,
    Conjunction,
    Negation,
    Timed,
}

fn tightness(formula: &Formula) -> Tightness {
    match formula {
        Formula::Quantified(..) => Tightness::Quantified,
        Formula::Joined(Connective::Implies, ..) => Tightness::Implication,
        Formula::Joined(Connective::Or, ..) => Tightness::Disjunction,
        Formula::Joined(Connective::And, ..) => Tightness::Conjunction,
        Formula::Compare(named, ..) if Comparison::NAMED.contains(named) => Tightness::Timed,
        Formula::Not(_) | Formula::Compare(..) => Tightness::Negation,
        _ => Tightness::Timed,
    }
}

impl Printer<'_> {
    pub(super) fn formula(&mut self, formula: &Formula) {
        self.operand(formula, Tightness::Quantified);
    }

    fn operand(&mut self, formula: &Formula, needed: Tightness) {
        let enclosed = tightness(formula) < needed;
        self.put(if enclosed { "(" } else { "" });
        deeper(|| self.bare_formula(formula));
        self.put(if enclosed { ")" } else { "" });
    }

    fn bare_formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Truth(truth) => self.put(if *truth { "⊤" } else { "⊥" }),
            Formula::Happens(happening) => self.happening(happening),
            Formula::Stuck(thread) => {
                self.put("stuck(");
                self.slot(thread);
                self.put(")");
            }
            Formula::Holds(relation, key, value) => self.predicate(relation.name(), key, value),
            Formula::Compare(named, whole, part) if Comparison::NAMED.contains(named) => {
                self.predicate(named.symbol(), whole, part)
            }
            Formula::Compare(comparison, left, right) => {
                // A leading `¬` would be read as the connective.
                let negated = std::iter::successors(Some(left), |expr| match expr {
                    Expr::Op(_, operands) => operands.first(),
                    _ => None,
                })
                .any(|expr| matches!(expr, Expr::Op(crate::Op::Not, _)));
                self.expr(left, if negated { Level::Atom } else { Level::Sum });
                self.put(&format!(" {} ", comparison.symbol()));
                self.expr(right, Level::Sum);
            }
            Formula::Not(inner) => {
                self.put("¬");
                self.operand(inner, Tightness::Timed);
            }
            Formula::Joined(connective, left, right) => {
                let (symbol, left_needs, right_needs) = match connective {
                    Connective::And => (" ∧ ", Tightness::Conjunction, Tightness::Negation),
                    Connective::Or => (" ∨ ", Tightness::Disjunction, Tightness::Conjunction),
                    Connective::Implies => (" ⇒ ", Tightness::Disjunction, Tightness::Quantified),
                };
                self.operand(left, left_needs);
                self.put(symbol);
                self.operand(right, right_needs);
            }
            Formula::Quantified(quantifier, variables, body) => {
                self.put(if *quantifier == Quantifier::All { "∀" } else { "∃" });
                self.list(variables, " ", |this, variable| this.variable(*variable));
                self.put(". ");
                self.binding(variables.iter().copied(), |this| this.formula(body));
            }
            Formula::At(inner, time) => {
                self.operand(inner, Tightness::Timed);
                self.put("@");
                self.expr(time, Level::Atom);
            }
            Formula::On(inner, interval) => {
                self.operand(inner, Tightness::Timed);
                self.interval(interval);
            }
        }
    }

    fn predicate(&mut self, name: &str, first: &Expr, second: &Expr) {
        self.put(name);
        self.put("(");
        self.list([first, second], ", ", |this, operand| this.expr(operand, Level::Lambda));
        self.put(")");
    }

    fn interval(&mut self, interval: &Interval) {
        self.put(if interval.includes_start { " on [" } else { " on (" });
        self.list([&interval.start, &interval.end], ", ", |this, time| this.expr(time, Level::Lambda));
        self.put(if interval.includes_end { "]" } else { ")" });
    }

    fn happening(&mut self, happening: &Happening) {
        match happening.action {
            crate::Action::Named(name) if crate::logic::is_predicate(name.as_str()) => self.word_if(false, name),
            action => self.action(action),
        }
        self.put("(");
        self.list([&happening.thread].into_iter().chain(&happening.subjects), ", ", Self::slot);
        if let Some(others) = &happening.others {
            self.put(" with ");
            self.list(others, ", ", Self::slot);
        }
        if happening.result != Slot::Any {
            self.put(" ⇒ ");
            self.slot(&happening.result);
        }
        self.put(")");
    }

    fn slot(&mut self, slot: &Slot) {
        match slot {
            Slot::Any => self.put("_"),
            Slot::Rest => self.put(".."),
            Slot::Gathered(expr) => {
                self.put("..");
                self.expr(expr, Level::Atom);
            }
            Slot::Is(expr) => self.expr(expr, Level::Lambda),
        }
    }
}
