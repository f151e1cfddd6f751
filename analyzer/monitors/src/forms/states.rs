//! `states = TABLE`: the actions that the table names happen only where it has a transition for them.
//!
//! ```ignore
//! session.close();  // closed = { open = "open" }, open = { send = "open", close = "closed" }
//! session.send(m);  // a breach, since `closed` has no transition for `send`
//! ```

use crate::domain::{MonitorState, State, Sym};
use crate::form::{Breach, ControlState, Form, UnseenEffect, Violation, Wording};
use crate::{Actions, formula::*};
use rustc_hash::FxHashMap;
use sysm_calculus::logic::Relation;
use sysm_calculus::machine::{self, ThreadId, Value};
use sysm_calculus::{Action, Expr, Literal, Op, Unseen, logic::Formula};

/// A state is a row, and a set of actions is a column.
#[derive(Clone, Debug)]
pub struct States {
    pub names: Vec<String>,
    pub start: usize,
    pub columns: Vec<Actions>,
    /// `(row, column, next row)`
    pub transitions: Vec<(usize, usize, usize)>,
}

impl States {
    /// The row after an action, and the last row on the way at which a column that names it had no transition.
    fn after(&self, row: usize, action: Action) -> (usize, Option<usize>) {
        let next = |row, column| self.transitions.iter().find(|it| (it.0, it.1) == (row, column)).map(|it| it.2);
        through(row, &self.columns_of(action), next)
    }

    fn columns_of(&self, action: Action) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.columns[column].contains(action)).collect()
    }

    /// Moves a thread of the machine through the table, and keeps its row in the shared memory under its id.
    pub fn follow(&self, state: &mut machine::State<'_>, thread: ThreadId, action: Action) {
        let row = match state.get(Relation::Memory, &thread.value()) {
            Some(Value::Literal(Literal::Int(row))) => row as usize,
            _ => self.start,
        };
        state.set(Relation::Memory, thread.value(), Some(Value::int(self.after(row, action).0 as i64)));
    }
}

fn through(row: usize, columns: &[usize], next: impl Fn(usize, usize) -> Option<usize>) -> (usize, Option<usize>) {
    columns
        .iter()
        .fold((row, None), |(row, stuck), &column| next(row, column).map_or((row, Some(row)), |to| (to, stuck)))
}

impl Form for States {
    /// First-order logic cannot follow a table by itself, so the formula reads the row that [`States::follow`] keeps.
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula {
        let table = States { columns: self.columns.iter().map(shown).collect(), ..self.clone() };
        let mut rows: Vec<usize> = table.transitions.iter().map(|it| it.2).filter(|row| *row != table.start).collect();
        rows.sort_unstable();
        rows.dedup();
        let previous = || Expr::Op(Op::Sub, vec![var("u"), Expr::Literal(Literal::Int(1))]);
        let kept = |row: &usize| Formula::Holds(Relation::Memory, var("i"), Expr::Literal(Literal::Int(*row as i64)));
        let named: Actions = table.columns.iter().flat_map(Actions::iter).collect();
        let targets =
            FxHashMap::from_iter(table.transitions.iter().rev().map(|&(row, column, to)| ((row, column), to)));
        let clauses = named.iter().map(|action| {
            let (columns, next) = (table.columns_of(action), |row, column| targets.get(&(row, column)).copied());
            let permits = |row: &&usize| through(**row, &columns, next).1.is_none();
            let allowed = if permits(&&table.start) {
                !either(rows.iter().filter(|row| !permits(row)).map(kept))
            } else {
                either(rows.iter().filter(permits).map(kept))
            };
            does(&Actions::from_iter([action]), "i", "u").implies(allowed.at(previous()))
        });
        all("i u", clauses.reduce(Formula::and).unwrap_or(Formula::Truth(true)))
    }

    fn alphabet(&self) -> Vec<&Actions> {
        self.columns.iter().collect()
    }

    fn step(&self, state: &mut State, action: Action, _: &[Sym], _: &[Sym]) -> Option<Breach> {
        let (row, stuck) = self.after(state.monitor.row, action);
        state.monitor.row = row;
        stuck.map(Breach::InState)
    }

    fn step_unseen(&self, _: &mut State, unseen: &Unseen, _: &[Sym]) -> bool {
        self.unseen_effect(unseen).is_some_and(|effect| effect.may_break)
    }

    fn unseen_effect(&self, unseen: &Unseen) -> Option<UnseenEffect> {
        Some(UnseenEffect { may_break: self.columns.iter().any(|it| it.within_reach_of(unseen)), may_open: false })
    }

    fn start(&self) -> MonitorState {
        MonitorState { row: self.start, ..MonitorState::default() }
    }

    fn statement(&self) -> String {
        format!("actions follow the table of states from `{}`", self.names[self.start])
    }

    fn wording(&self, violation: &Violation<'_>) -> Wording {
        let row = if let Breach::InState(row) = violation.breach { row } else { self.start };
        let allowed = self.transitions.iter().filter(|(from, ..)| *from == row);
        let allowed = Vec::from_iter(allowed.map(|(_, column, _)| format!("`{}`", self.columns[*column].label)));
        let (state, allowed) =
            (&self.names[row], if allowed.is_empty() { "nothing".into() } else { allowed.join(", ") });
        violation.wording(&format!(" in the state `{state}`"), format!("`{state}` allows {allowed}"))
    }

    fn state_name(&self, control: ControlState) -> Option<String> {
        Some(format!("`{}`", self.names[control.row]))
    }
}
