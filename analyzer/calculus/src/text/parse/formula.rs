//! Parses the formulas of assertions.
//!
//! ```text
//! assert sent_first: ∀x u. receive(_ ⇒ x)@u ⇒
//!   ∃v. send(_, x)@v ∧ v < u
//! ```

use super::{Parsed, Parser};
use crate::logic::{ActionAtom, Comparison, Connective, Formula, Interval, Quantifier, Relation, Slot};
use crate::text::lex::Kind;
use crate::text::spelling::Level;

const COMPARISONS: [Comparison; 4] = [Comparison::Equal, Comparison::Unequal, Comparison::Less, Comparison::AtMost];

impl Parser<'_> {
    pub(super) fn assertion(&mut self) -> Parsed<Formula> {
        let start = self.peek().span;
        let formula = self.formula()?;
        if formula.needs_time() {
            return Err(self.error(start, "each action and state in an assertion needs a time: `@u` or `on`".into()));
        }
        Ok(formula)
    }

    fn formula(&mut self) -> Parsed<Formula> {
        self.nested(|this| {
            let premise = this.chain(Connective::Or)?;
            Ok(if this.eat("⇒") { premise.implies(this.formula()?) } else { premise })
        })
    }

    fn chain(&mut self, connective: Connective) -> Parsed<Formula> {
        let (symbol, operand): (_, fn(&mut Self) -> _) = match connective {
            Connective::Or => ("∨", |this| this.chain(Connective::And)),
            _ => ("∧", Self::unary),
        };
        let mut left = self.nested(operand)?;
        while self.eat(symbol) {
            self.descend()?;
            left = Formula::Joined(connective, Box::new(left), Box::new(self.nested(operand)?));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Formula> {
        if self.eat("¬") {
            return Ok(!self.nested(Self::unary)?);
        }
        if let Some(quantifier) = self.choose([("∀", Quantifier::All), ("∃", Quantifier::Some)]) {
            let variables = self.binders()?;
            variables.iter().try_for_each(|_| self.descend())?;
            self.scope.extend(&variables);
            return Ok(Formula::Quantified(quantifier, variables, Box::new(self.formula()?)));
        }
        let mut formula = self.simple_formula()?;
        while self.sees("@") || self.sees("on") {
            self.descend()?;
            formula = match self.bump().kind {
                Kind::Symbol(_) => formula.at(self.atom()?),
                _ => Formula::On(Box::new(formula), self.interval()?),
            };
        }
        Ok(formula)
    }

    fn interval(&mut self) -> Parsed<Interval> {
        let includes_start = self.bracket("[", "(")?;
        let start = self.expr_then(",")?;
        let end = self.expr()?;
        Ok(Interval { start, includes_start, end, includes_end: self.bracket("]", ")")? })
    }

    fn bracket(&mut self, closed: &str, open: &str) -> Parsed<bool> {
        self.choose([(closed, true), (open, false)]).ok_or_else(|| self.expected(&format!("`{open}` or `{closed}`")))
    }

    fn simple_formula(&mut self) -> Parsed<Formula> {
        if let Some(truth) = self.choose([("⊤", true), ("⊥", false)]) {
            return Ok(Formula::Truth(truth));
        }
        if self.eat_form("stuck") {
            let thread = self.slot()?;
            return self.closed(Formula::Stuck(thread), ")");
        }
        if let Some(named) = Comparison::NAMED.into_iter().find(|named| self.eat_form(named.symbol())) {
            return Ok(Formula::Compare(named, self.expr_then(",")?, self.expr_then(")")?));
        }
        if let Some(relation) = Relation::VISIBLE.into_iter().find(|relation| self.eat_form(relation.name())) {
            return Ok(Formula::Holds(relation, self.expr_then(",")?, self.expr_then(")")?));
        }
        if !self.sees_comparison() {
            if !self.eat("(") {
                return self.action_atom().map(Formula::Happens);
            }
            let inner = self.formula()?;
            return self.closed(inner, ")");
        }
        let left = self.operation(Level::Sum)?;
        let comparison = COMPARISONS.into_iter().find(|comparison| self.eat(comparison.symbol()));
        let comparison = comparison.ok_or_else(|| self.expected("`=`, `≠`, `<` or `≤`"))?;
        Ok(Formula::Compare(comparison, left, self.operation(Level::Sum)?))
    }

    /// Whether a comparison's symbol comes, outside brackets, before the formula that starts here can end.
    fn sees_comparison(&self) -> bool {
        let mut depth = 0_usize;
        for token in &self.tokens[self.at..] {
            match token.kind {
                Kind::Symbol("(" | "{" | "[") => depth += 1,
                Kind::Symbol(")" | "}" | "]") if depth > 0 => depth -= 1,
                _ if depth > 0 => {}
                Kind::Symbol("=" | "≠" | "<" | "≤") => return true,
                Kind::Symbol(")" | "∧" | "∨" | "⇒" | "@") => break,
                Kind::Word(word) if matches!(word.as_str(), "on" | "def" | "extern" | "thread" | "assert") => break,
                _ => {}
            }
        }
        false
    }

    /// `action(thread, subjects… with others… ⇒ result)`
    fn action_atom(&mut self) -> Parsed<ActionAtom> {
        let start = self.peek().span;
        let action = self.action().map_err(|_| self.expected("a formula"))?;
        let span = self.since(start);
        self.expect("(")?;
        if self.sees(")") || self.sees("..") {
            return Err(self.expected("the thread that acts, or `_`"));
        }
        let thread = self.slot()?;
        let subjects = if self.eat(",") { self.slots()? } else { Vec::new() };
        let least = subjects.iter().filter(|slot| matches!(slot, Slot::Any | Slot::Is(_))).count();
        self.asserted.push((action, least..=if least < subjects.len() { usize::MAX } else { least }, span));
        let others = if self.eat("with") { Some(self.slots()?) } else { None };
        let result = if self.eat("⇒") { self.slot()? } else { Slot::Any };
        self.closed(ActionAtom { action, thread, subjects, others, result }, ")")
    }

    fn slots(&mut self) -> Parsed<Vec<Slot>> {
        let mut slots = Vec::new();
        while !self.sees(")") && !self.sees("⇒") && (slots.is_empty() || self.eat(",")) {
            self.descend()?;
            slots.push(match self.eat("..") {
                true if self.starts_atom() => Slot::Gathered(self.atom()?),
                true => Slot::Rest,
                false => self.slot()?,
            });
        }
        Ok(slots)
    }

    fn slot(&mut self) -> Parsed<Slot> {
        if !self.touches_at(1, "{") && self.eat("_") { Ok(Slot::Any) } else { self.expr().map(Slot::Is) }
    }
}
