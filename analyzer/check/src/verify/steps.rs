//! Turns a witness into the steps that a finding shows.

use super::{EntryPoint, witness::Witness};
use crate::link::Linker;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use sysm_calculus::{DefId, Span, frontend::DefKind};
use sysm_monitors::{Call, Cause, Goal, Solution, Typing};
use sysm_reports::Step;

/// A longer path keeps its two ends.
const MAX_STEPS: usize = 40;

pub fn steps(linker: &Linker<'_>, path: &Witness<'_>) -> Vec<Step> {
    let (checker, calls) = (linker.checker, &path.calls);
    let step =
        |def, span: Span, message| Some(Step { function: checker.name(def), location: checker.locate(span)?, message });
    let fault = match path.fault.cause {
        Cause::Breaks(action, _) => format!("performs `{}`", linker.instrumentation.label(action)),
        Cause::Unseen(reason) => reason.to_string(),
    };
    let written: Vec<usize> = (0..calls.len()).filter(|at| !calls[*at].1.span.is_nowhere()).collect();
    let left_out = MAX_STEPS / 2..written.len().saturating_sub(MAX_STEPS / 2);
    let mut steps = Vec::new();
    for (number, &at) in written.iter().enumerate().filter(|(number, _)| !left_out.contains(number)) {
        let mut message = call_in_words(linker, &calls[at..written.get(number + 1).copied().unwrap_or(calls.len())]);
        if number + 1 == left_out.start && !left_out.is_empty() {
            message += &format!(", and {} more calls follow", left_out.len());
        }
        if number + 1 == written.len() && path.fault.span.is_nowhere() {
            match path.fault.cause {
                Cause::Breaks(action, _) if linker.instrumentation.label(action) == checker.name(path.last) => {}
                Cause::Breaks(..) => message += &format!(", which {fault}"),
                Cause::Unseen(_) => message += &format!("; {fault}"),
            }
        }
        steps.extend(step(calls[at].0, calls[at].1.span, message));
    }
    steps.extend(step(path.last, path.fault.span, fault));
    steps
}

/// One call that is written, and those that follow from it before the next.
fn call_in_words(Linker { checker, .. }: &Linker<'_>, calls: &[(DefId, &Call)]) -> String {
    let is_generated = |def: &DefId| {
        matches!(
            checker.info(*def).map(|it| it.kind),
            Some(DefKind::Dispatcher | DefKind::Future(_) | DefKind::Entry(_))
        )
    };
    let callees: Vec<DefId> = calls.iter().map(|(_, call)| call.goal.def()).collect();
    let Some(&last) = callees.last() else { return String::new() };
    let first = callees.iter().copied().find(|def| !is_generated(def)).unwrap_or(last);
    let (first, last) = (checker.name(first), checker.name(last));
    let verb = if calls.iter().any(|(_, call)| call.guess.is_some()) { "may call" } else { "calls" };
    if callees.iter().any(|def| checker.as_adversary(*def).is_some()) {
        format!("hands control to untrusted code, which can call `{last}`")
    } else if first == last {
        format!("{verb} `{first}`")
    } else {
        format!("{verb} `{first}`, and through it `{last}`")
    }
}

/// How an adversary brings about each state in which it calls an interface function.
pub struct History<'h> {
    solution: &'h Solution<'h>,
    start: Goal,
    members: &'h [EntryPoint],
    /// For each goal, the typing and the position of the call by which it is first reached.
    reached_by: OnceCell<FxHashMap<&'h Goal, (&'h Typing, usize)>>,
}

impl<'h> History<'h> {
    pub fn new(solution: &'h Solution<'h>, adversary: DefId, members: &'h [EntryPoint]) -> History<'h> {
        History { solution, start: solution.interpreter.goal(adversary), members, reached_by: OnceCell::new() }
    }

    /// The calls that lead up to this call of an entry point, in order. Empty if it can be the first.
    pub fn before(&self, goal: &Goal, entry: &EntryPoint) -> Vec<Step> {
        if *goal == self.solution.interpreter.goal(goal.def()) || goal.before() == self.start.before() {
            return Vec::new();
        }
        let step = |entry: &EntryPoint, message| Step {
            function: entry.function.clone(),
            location: entry.location.clone(),
            message,
        };
        let mut steps = vec![step(entry, format!("untrusted code then calls `{}`", entry.function))];
        let mut tell = |call: &Call, how: &str| {
            let member = self.members.iter().find(|member| member.defs.contains(&call.goal.def()));
            steps.extend(member.map(|it| step(it, format!("untrusted code calls `{}`{how}", it.function))));
        };
        let (reached_by, mut goal, mut is_outer) =
            (self.reached_by.get_or_init(|| self.first_calls()), goal.clone(), false);
        for _ in 0..=reached_by.len() {
            let Some((typing, at)) = reached_by.get(&goal) else { break };
            let calls = typing.calls();
            if typing.goal().def() == self.start.def() {
                if is_outer {
                    tell(&calls[*at], ", which calls back into it");
                }
                let earlier = std::iter::successors(calls[*at].after, |at| calls[*at].after);
                earlier.for_each(|at| tell(&calls[at], ", which returns"));
                is_outer = true;
            }
            goal = typing.goal().clone();
        }
        steps.reverse();
        steps
    }

    fn first_calls(&self) -> FxHashMap<&'h Goal, (&'h Typing, usize)> {
        let (start, mut reached_by) = (&self.start, FxHashMap::default());
        for typing in self.solution.under(std::slice::from_ref(start), |it| self.solution.interpreter.matters(it.def()))
        {
            for (at, call) in typing.calls().iter().enumerate().filter(|(_, it)| it.goal != *start) {
                let known = reached_by.entry(&call.goal).or_insert((typing, at));
                // An interface function that another one calls is still the adversary's to call.
                if typing.goal() == start && known.0.goal() != start {
                    *known = (typing, at);
                }
            }
        }
        reached_by
    }
}
