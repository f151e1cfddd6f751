//! `cargo sysm run --explore`: a bounded breadth-first search of every interleaving and choice.
//!
//! ```text
//! thread act(send 1)
//! thread act(send 2) // both orders are tried
//! ```

use super::assertions::AssertionChecker;
use super::choice::Backtracking;
use super::config::{Config, Turn};
use super::{AssertionFailure, Limits, Standard, ThreadId, Trace};
use crate::Program;
use std::{collections::VecDeque, fmt};

/// States differ in cost, so their work is bounded too: a unit for each running thread and each few reductions.
const MAX_WORK: usize = 20_000_000;
const REDUCTIONS_PER_UNIT: usize = 8;

pub struct Exploration<'p> {
    program: &'p Program,
    limits: Limits,
    pub breach: Option<Counterexample<'p>>,
    pub states: usize,
    /// The traces that were followed until no thread could go on.
    pub complete_traces: usize,
    pub longest: usize,
    pub cut_by_steps: bool,
    pub cut_by_bound: bool,
    /// If the search gave up: the length up to which it had seen every trace.
    pub gave_up_at: Option<usize>,
}

pub struct Counterexample<'p> {
    pub broken: AssertionFailure,
    pub trace: Trace<'p>,
}

struct SearchState<'p> {
    config: Config<'p>,
    checker: AssertionChecker,
    /// A thread that has just made a choice. It goes on, since the others could as well have gone before it.
    chooser: Option<ThreadId>,
}

pub fn explore(program: &Program, limits: Limits) -> Exploration<'_> {
    let mut start = SearchState {
        config: Config::start(program, limits.steps),
        checker: AssertionChecker::default(),
        chooser: None,
    };
    let trace = Trace::default();
    let found = Exploration {
        program,
        limits,
        breach: start.checker.check(program, &trace).map(|broken| Counterexample { broken, trace }),
        states: 1,
        complete_traces: 0,
        longest: 0,
        cut_by_steps: false,
        cut_by_bound: false,
        gave_up_at: None,
    };
    let mut search = Search { found, this_length: VecDeque::from([start]), next_length: VecDeque::new(), work: 0 };
    while search.goes_on() {
        if search.this_length.is_empty() {
            std::mem::swap(&mut search.this_length, &mut search.next_length);
        }
        let Some(node) = search.this_length.pop_front() else { break };
        search.expand(&node);
    }
    search.found
}

struct Search<'p> {
    found: Exploration<'p>,
    this_length: VecDeque<SearchState<'p>>,
    next_length: VecDeque<SearchState<'p>>,
    work: usize,
}

impl<'p> Search<'p> {
    fn goes_on(&self) -> bool {
        self.found.breach.is_none() && self.found.gave_up_at.is_none()
    }

    fn expand(&mut self, node: &SearchState<'p>) {
        let Some(mut successors) = self.successors(node) else {
            self.found.gave_up_at = Some(node.config.trace.now());
            return;
        };
        // A wait that follows a choice is a new state; any other leads back to this one.
        successors.retain(|(turn, _)| *turn != Turn::Waits || node.chooser.is_some());
        self.found.complete_traces += usize::from(successors.is_empty());
        for (turn, next) in successors {
            if self.goes_on() {
                self.visit(next, turn);
            }
        }
    }

    /// Each way in which one thread can take a turn, or `None` past the limit on states.
    fn successors(&mut self, node: &SearchState<'p>) -> Option<Vec<(Turn, SearchState<'p>)>> {
        let runnable = node.config.runnable();
        let mut successors = Vec::new();
        for thread in runnable.iter().filter(|thread| node.chooser.is_none_or(|chooser| chooser == **thread)) {
            let mut choices = Backtracking::default();
            loop {
                if self.found.states >= self.found.limits.states || self.work > MAX_WORK {
                    return None;
                }
                let mut config = node.config.clone();
                let turn = config.turn(*thread, &Standard, &mut choices);
                self.found.states += 1;
                self.work += runnable.len() + (node.config.fuel - config.fuel) / REDUCTIONS_PER_UNIT;
                let next = SearchState {
                    config,
                    checker: node.checker.clone(),
                    chooser: (turn == Turn::Chose).then_some(*thread),
                };
                if turn == Turn::Finished {
                    // Ending is invisible and holds nobody up, so no other order needs trying.
                    return Some(vec![(turn, next)]);
                }
                successors.push((turn, next));
                if !choices.advance() {
                    break;
                }
            }
        }
        Some(successors)
    }

    fn visit(&mut self, mut node: SearchState<'p>, turn: Turn) {
        let length = node.config.trace.now();
        match turn {
            Turn::Event if length > self.found.limits.actions => self.found.cut_by_bound = true,
            Turn::Event => {
                self.found.longest = length;
                match node.checker.check(self.found.program, &node.config.trace) {
                    Some(broken) => self.found.breach = Some(Counterexample { broken, trace: node.config.trace }),
                    None => self.next_length.push_back(node),
                }
            }
            Turn::Chose | Turn::Spawned | Turn::Finished | Turn::Waits => self.this_length.push_back(node),
            Turn::OutOfSteps => self.found.cut_by_steps = true,
        }
    }
}

impl fmt::Display for Exploration<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Exploration { states, complete_traces, longest, limits, .. } = self;
        if let Some(Counterexample { broken, trace }) = &self.breach {
            write!(out, "{}{broken}", trace.show(self.program))?;
            return writeln!(out, " The search found none shorter that does, in {states} states.");
        }
        if self.program.assertions.is_empty() {
            writeln!(out, "The program has no `assert`, so there is nothing to break.")?;
        }
        writeln!(out, "No breach in {states} states: {complete_traces} complete traces, none over {longest} events.")?;
        if let Some(length) = self.gave_up_at {
            writeln!(out, "The search gave up (--max-states) before it had seen every trace of over {length} events.")?;
        }
        if self.cut_by_bound {
            writeln!(out, "Some traces were cut at {} events (--bound).", limits.actions)?;
        }
        if self.cut_by_steps {
            writeln!(out, "Some traces were cut at {} reductions (--steps).", limits.steps)?;
        }
        writeln!(out, "This search is bounded. It is not a proof.")
    }
}
