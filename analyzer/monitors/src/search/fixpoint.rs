//! The search for the types that a proof needs.
//!
//! A goal is typed when it is first asked about. Within a cycle of the call graph, a callee that is still being
//! typed is taken not to return, and its callers are typed again whenever its type grows.
//!
//! Each entry point has budgets of its own. What another has already paid for is free.

use crate::{Cause, Ending, Goal, Interpreter, Oracle, Precision, Price, Type, Typing};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use sysm_calculus::{DefId, ensure_sufficient_stack, frontend::Owner};

/// A definition is typed at precise goals until it has so many and they have taken so many steps.
type Allowance = (usize, usize);

/// Each entry point has this for each definition. Past [`OWN_DEPTH`] calls below them, all share one.
const IN_WORKSPACE: Allowance = (6, 3_000);
const OWN_DEPTH: u8 = 10;

const IN_DEPENDENCIES: Allowance = (3, 600);

/// From this many calls inside dependencies, all entry points share [`IN_DEPENDENCIES`].
const DEEP: u8 = 4;

/// To make a goal and keep its typing costs about as much as this many steps.
const GOAL_STEPS: usize = 30;

/// An entry point is given no more code to follow after this many steps, and so many for each definition that is new.
const STEPS: usize = 1_500_000;
const STEPS_PER_DEFINITION: usize = 300;

/// The same, for one that has met a breach.
const BREACHED_STEPS: usize = 500_000;

/// What lies this few calls below an entry point is always followed. Its own body may be inside a few wrappers.
const NEAR: u8 = 4;

/// Each typing that is under way holds much memory. Below this many, a callee is treated as if it were one of them.
const MAX_NESTING: usize = 500;

/// A recursive goal whose type has changed this often gets widened outcomes from then on.
const EXACT_ROUNDS: usize = 2;

/// An entry point that has taken this many steps widens at once.
const EXACT_STEPS: usize = 200_000;

/// The typings of these goals, and of all that those rest on.
pub fn search(interpreter: &Interpreter<'_>, roots: &[Goal]) -> Vec<Typing> {
    let (goals, counts, accounts, stale, postponed) = Default::default();
    let mut search = Search { interpreter, goals, counts, accounts, stale, postponed, deriving: None, nesting: 0 };
    for root in roots {
        search.type_of(root);
        while !search.postponed.is_empty() || !search.stale.is_empty() {
            while let Some(at) = search.postponed.pop() {
                if search.goals[at].precision.is_none_or(|it| it == Precision::Abandoned) {
                    search.derive(at);
                }
            }
            search.settle(0);
        }
    }
    search.goals.into_values().filter_map(|entry| entry.typing).collect()
}

struct Search<'k> {
    interpreter: &'k Interpreter<'k>,
    goals: IndexMap<Goal, Entry, FxBuildHasher>,
    /// How many goals each definition has for each ending, and the steps spent on them: in all, and by each entry point.
    counts: FxHashMap<(DefId, Ending, Option<DefId>), (usize, usize)>,
    accounts: FxHashMap<DefId, Account>,
    stale: BTreeSet<usize>,
    /// The goals whose callers did not wait for their types.
    postponed: Vec<usize>,
    deriving: Option<usize>,
    /// How many typings are under way.
    nesting: usize,
}

/// What an entry point has spent on the goals that it was the first to need.
#[derive(Clone, Copy, Default)]
struct Account {
    steps: usize,
    definitions: usize,
    has_breach: bool,
}

/// How a goal was first needed.
#[derive(Clone, Copy)]
struct FirstCall {
    /// A root, or a function that an adversary calls.
    entry_point: DefId,
    /// How many calls lead here from there, and how many of those are inside dependencies.
    depth: u8,
    depth_in_dependencies: u8,
}

struct Entry {
    first_call: FirstCall,
    assumed: Type,
    typing: Option<Typing>,
    /// The goals whose typings used `assumed`.
    users: Vec<usize>,
    changes: usize,
    /// That of its latest typing, once one has been begun.
    precision: Option<Precision>,
}

impl Search<'_> {
    /// Types the stale goals from `first` on again, in sweeps from the latest to the earliest: callees are younger than
    /// their first callers.
    fn settle(&mut self, first: usize) {
        let mut below = usize::MAX;
        while let Some(&at) = self.stale.range(first..below).next_back().or(self.stale.range(first..).next_back()) {
            self.derive(at);
            below = at;
        }
    }

    /// That of a call which the goal that is being typed makes. Each call of an adversary is an entry point.
    fn first_call(&self, callee: &Goal) -> FirstCall {
        let caller = self.deriving.and_then(|at| self.goals.get_index(at));
        match caller.filter(|(goal, _)| !self.interpreter.is_adversary(goal.def())) {
            None => FirstCall { entry_point: callee.def(), depth: 0, depth_in_dependencies: 0 },
            Some((goal, &Entry { first_call, .. })) => FirstCall {
                depth: first_call.depth.saturating_add(1),
                depth_in_dependencies: match self.interpreter.owner(goal.def()) {
                    Some(Owner::Workspace) => 0,
                    Some(Owner::Dependency) => first_call.depth_in_dependencies.saturating_add(1),
                    Some(Owner::Std) | None => first_call.depth_in_dependencies,
                },
                ..first_call
            },
        }
    }

    fn account(&self, first_call: FirstCall) -> Account {
        self.accounts.get(&first_call.entry_point).copied().unwrap_or_default()
    }

    /// Whether a goal can be typed. One that has been is typed again for longer, since to give it up loses what it found.
    fn can_follow(&self, goal: &Goal, first_call: FirstCall, was_followed: bool) -> bool {
        let Account { steps, definitions, has_breach } = self.account(first_call);
        let limit = if has_breach && !was_followed { BREACHED_STEPS } else { STEPS };
        steps <= limit + STEPS_PER_DEFINITION * definitions
            || first_call.depth <= NEAR
            || self.interpreter.is_light(goal.def())
    }

    /// The allowance for a goal, and the entry point whose own that is.
    fn allowance(first_call: FirstCall) -> (Option<DefId>, Allowance) {
        match first_call {
            FirstCall { depth_in_dependencies: DEEP.., .. } => (None, IN_DEPENDENCIES),
            FirstCall { depth, .. } if depth > OWN_DEPTH => (None, IN_WORKSPACE),
            FirstCall { entry_point, .. } => (Some(entry_point), IN_WORKSPACE),
        }
    }

    fn charge(&mut self, goal: &Goal, first_call: FirstCall, goals: usize, steps: usize) {
        let own = Self::allowance(first_call).0;
        let account = self.accounts.entry(first_call.entry_point).or_insert_with(|| {
            self.interpreter.progress.advance();
            Account::default()
        });
        account.steps += steps;
        for payer in [None].into_iter().chain(own.map(Some)) {
            let count = self.counts.entry((goal.def(), goal.ending(), payer)).or_default();
            account.definitions += usize::from(payer.is_none() && count.0 == 0);
            *count = (count.0 + goals, count.1 + steps);
        }
    }

    fn position(&mut self, goal: &Goal) -> usize {
        self.goals.get_index_of(goal).unwrap_or_else(|| {
            let first_call = self.first_call(goal);
            // Something is charged now, since a recursion makes new goals before the first is typed.
            self.charge(goal, first_call, 1, GOAL_STEPS);
            let (assumed, users) = Default::default();
            let entry = Entry { first_call, assumed, typing: None, users, changes: 0, precision: None };
            self.goals.insert_full(goal.clone(), entry).0
        })
    }

    /// Whether a goal is still to be typed. What one entry point gave up, another may be able to afford.
    fn is_due(&mut self, goal: &Goal, at: usize) -> bool {
        match self.goals[at].precision {
            None => true,
            Some(Precision::Abandoned) if self.can_follow(goal, self.first_call(goal), false) => {
                self.goals[at].first_call = self.first_call(goal);
                true
            }
            Some(_) => false,
        }
    }

    fn derive(&mut self, at: usize) {
        self.stale.remove(&at);
        let Some((goal, entry)) = self.goals.get_index(at) else { return };
        let (goal, first_call, interpreter) = (goal.clone(), entry.first_call, self.interpreter);
        let was_followed = entry.precision.is_some_and(|it| it != Precision::Abandoned);
        let precision = match entry.changes {
            _ if !self.can_follow(&goal, first_call, was_followed) => Precision::Abandoned,
            0 => Precision::Exact,
            1..=EXACT_ROUNDS if self.account(first_call).steps < EXACT_STEPS => Precision::Exact,
            _ => Precision::Widened,
        };
        self.goals[at].precision = Some(precision);
        let outer = self.deriving.replace(at);
        self.nesting += 1;
        let typing = ensure_sufficient_stack(|| interpreter.type_goal(&goal, precision, self));
        (self.deriving, self.nesting) = (outer, self.nesting - 1);
        self.charge(&goal, first_call, 0, typing.steps);
        self.accounts.entry(first_call.entry_point).or_default().has_breach |=
            typing.faults().iter().any(|it| matches!(it.cause, Cause::Breaks(..)) && it.doubt.is_none());
        let entry = &mut self.goals[at];
        if !entry.assumed.covers(typing.conclusion()) {
            // Only what keeps growing is sure to settle, so from here on earlier outcomes stay.
            let keeps_earlier = entry.changes > EXACT_ROUNDS + 1;
            entry.assumed =
                if keeps_earlier { entry.assumed.union(typing.conclusion()) } else { typing.conclusion().clone() };
            entry.changes += 1;
            self.stale.extend(entry.users.drain(..));
        }
        entry.typing = Some(typing);
    }
}

impl Oracle for Search<'_> {
    fn type_of(&mut self, goal: &Goal) -> Type {
        let at = self.position(goal);
        let is_due = self.is_due(goal, at);
        if is_due && self.nesting > MAX_NESTING && !self.interpreter.is_light(goal.def()) {
            self.postponed.push(at);
        } else if is_due {
            let is_youngest = at + 1 == self.goals.len();
            self.derive(at);
            // Within a cycle, to settle each inner one first would repeat that work for every change further out.
            let caller = self.deriving.and_then(|at| self.goals.get_index(at)).map(|(caller, _)| caller.def());
            if is_youngest && caller.is_some_and(|caller| self.interpreter.never_leads_back(goal.def(), caller)) {
                self.settle(at);
            }
        }
        let entry = &mut self.goals[at];
        entry.users.extend(self.deriving.filter(|user| entry.users.last() != Some(user)));
        entry.assumed.clone()
    }

    fn type_later(&mut self, goal: &Goal) {
        let at = self.position(goal);
        if self.is_due(goal, at) {
            self.postponed.push(at);
        }
    }

    fn has_failed(&self, goal: &Goal) -> bool {
        self.goals.get(goal).and_then(|entry| entry.typing.as_ref()).is_some_and(|typing| typing.has_failed)
    }

    fn price(&mut self, goal: &Goal) -> Price {
        let first_call = self.first_call(goal);
        let (payer, (most_goals, most_steps)) = Self::allowance(first_call);
        let is_cheap = || self.interpreter.is_light(goal.def()) && self.interpreter.matters(goal.def());
        let (goals, steps) = self.counts.get(&(goal.def(), goal.ending(), payer)).copied().unwrap_or_default();
        match goals < most_goals || steps < most_steps || is_cheap() || self.goals.contains_key(goal) {
            true => Price::Affordable,
            false if first_call.depth_in_dependencies == 0 => Price::TooCostlyInWorkspace,
            false => Price::TooCostly,
        }
    }
}
