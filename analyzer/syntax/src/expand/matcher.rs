//! Matches a macro's arguments against one rule.
//!
//! The rule is compiled to a small program, and every way through it is followed in step, a token at a time. So
//! matching takes time in proportion to the input, and never backtracks.
//!
//! ```ignore
//! macro_rules! sum { ($($e:expr),*) => { .. } }
//! sum!(1, 2); // binds `$e` to `1`, then to `2`
//! ```

use super::Expansion;
use super::rules::{Kleene, repetition_suffix};
use crate::parse::fragment::Specifier;
use crate::{limits, tokens::*};
use smallvec::SmallVec;
use std::ops::Range;
use sysm_calculus::ensure_sufficient_stack;

#[derive(Debug, Default)]
pub(super) struct Matcher {
    steps: Vec<Step>,
    variables: Vec<Variable>,
}

#[derive(Debug)]
pub(super) struct Variable {
    pub ident: Ident,
    pub fragment: Fragment,
}

#[derive(Debug)]
enum Step {
    /// One token, or the characters of one operator.
    Expect(SmallVec<[TokenKind; 1]>),
    Open(Delimiter),
    Close,
    Bind {
        variable: usize,
        depth: usize,
        specifier: Specifier,
    },
    /// Starts a repetition that lies in `depth` others and holds `variables`.
    Enter {
        variables: Range<usize>,
        depth: usize,
    },
    /// Goes on both with the next step and with this one.
    Fork(usize),
    Jump(usize),
    Accept,
}

/// What a variable matched: a range of the arguments, or one binding for each round of a repetition.
#[derive(Clone, Debug)]
pub(super) enum Binding {
    One(Range<usize>),
    Many(Vec<Binding>),
}

impl Matcher {
    pub fn compile(pattern: Cursor, edition: Edition) -> Result<Matcher, SyntaxError> {
        let mut matcher = Matcher::default();
        matcher.sequence(pattern, 0, edition)?;
        matcher.steps.push(Step::Accept);
        Ok(matcher)
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn sequence(&mut self, mut cursor: Cursor, depth: usize, edition: Edition) -> Result<(), SyntaxError> {
        while let Some(next) = cursor.peek() {
            let start = cursor;
            cursor.bump_tt();
            if let Some(delimiter) = next.delimiter() {
                self.steps.push(Step::Open(delimiter));
                ensure_sufficient_stack(|| self.sequence(start.inside(), depth, edition))?;
                self.steps.push(Step::Close);
            } else if !next.is_punct(b'$') || cursor.is_empty() {
                self.expect(start.until(cursor).rest());
            } else if let Some(body) = cursor.eat_group(Delimiter::Paren) {
                if depth >= limits::REPETITION_DEPTH {
                    let limit = limits::REPETITION_DEPTH;
                    return Err(start.expected(&format!("repetitions within the limit of {limit}")));
                }
                let (separator, kleene) = repetition_suffix(&mut cursor)?;
                self.repetition(body, &separator, kleene, depth, edition)?;
            } else {
                let ident = cursor.ident()?;
                cursor.expect(":")?;
                let specifier = Specifier::read(&mut cursor, edition)?;
                self.steps.push(Step::Bind { variable: self.variables.len(), depth, specifier });
                self.variables.push(Variable { ident, fragment: specifier.fragment });
            }
        }
        Ok(())
    }

    fn expect(&mut self, tokens: &[Token]) {
        self.steps.push(Step::Expect(tokens.iter().map(|token| token.kind).collect()));
    }

    fn repetition(
        &mut self,
        body: Cursor,
        separator: &[Token],
        kleene: Kleene,
        depth: usize,
        edition: Edition,
    ) -> Result<(), SyntaxError> {
        let (enter, first_variable) = (self.steps.len(), self.variables.len());
        let first = enter + 2;
        self.steps.extend([Step::Jump(first), Step::Jump(first)]);
        self.sequence(body, depth + 1, edition)?;
        if kleene != Kleene::ZeroOrOne {
            self.steps.push(Step::Fork(self.steps.len() + 2 + usize::from(!separator.is_empty())));
            if !separator.is_empty() {
                self.expect(separator);
            }
            self.steps.push(Step::Jump(first));
        }
        self.steps[enter] = Step::Enter { variables: first_variable..self.variables.len(), depth };
        if kleene != Kleene::OneOrMore {
            self.steps[enter + 1] = Step::Fork(self.steps.len());
        }
        Ok(())
    }

    /// The binding of each variable, if the call's arguments match.
    pub fn run(&self, expansion: &Expansion) -> Result<Option<Vec<Binding>>, SyntaxError> {
        let input = Cursor::new(&expansion.call.args);
        // Most rules of a large macro are told apart by their first token.
        if matches!(&self.steps[0], Step::Expect(kinds) if !is_next(kinds, input)) {
            return expansion.charge(1).map(|()| None);
        }
        let mut run = Run::new(self, input);
        let outcome = run.accepted(limits::MACRO_WORK);
        expansion.charge(run.work)?;
        Ok(outcome.map(|thread| run.bindings(thread)))
    }
}

fn is_next(kinds: &[TokenKind], input: Cursor) -> bool {
    let is_same = |(kind, token): (&TokenKind, &Token)| match (*kind, token.kind) {
        (TokenKind::Punct { char: wanted, .. }, TokenKind::Punct { char, .. }) => wanted == char,
        (wanted, found) => wanted == found,
    };
    kinds.iter().zip(input.rest()).all(is_same) && !input.is_empty() && input.operator_len().max(1) == kinds.len()
}

/// One way through the program: where it is, and the latest of the events that it has passed.
#[derive(Clone, Copy)]
struct Thread {
    step: usize,
    history: Option<u32>,
}

/// An `Enter` or `Bind` step that a thread took. Threads share the events of their common past.
struct Event {
    step: u32,
    matched: Range<u32>,
    previous: Option<u32>,
}

type Threads = SmallVec<[Thread; 8]>;

struct Run<'a> {
    matcher: &'a Matcher,
    input: Cursor<'a>,
    /// Where to go on after each group that the input is in.
    enclosing: SmallVec<[Cursor<'a>; 4]>,
    events: Vec<Event>,
    /// For each step, the latest round in which a thread reached it. Only the first to do so goes on.
    reached: Vec<u32>,
    round: u32,
    work: usize,
}

impl<'a> Run<'a> {
    fn new(matcher: &'a Matcher, input: Cursor<'a>) -> Run<'a> {
        let reached = vec![0; matcher.steps.len()];
        let work = 1 + reached.len() / 64;
        Run { matcher, input, enclosing: SmallVec::new(), events: Vec::new(), reached, round: 0, work }
    }

    fn accepted(&mut self, most_work: usize) -> Option<Thread> {
        let steps = &self.matcher.steps;
        let mut threads = Threads::from_slice(&[Thread { step: 0, history: None }]);
        // Only `vis` can match nothing. A repetition of that alone would go round for ever.
        let mut rounds_in_place = 0;
        while self.work <= most_work && rounds_in_place <= steps.len() {
            let waiting = self.settle(threads);
            if self.input.is_empty() && self.enclosing.is_empty() {
                let accepted = waiting.iter().find(|thread| matches!(steps[thread.step], Step::Accept));
                if let Some(&thread) = accepted {
                    return Some(thread);
                }
            }
            let before = (self.input.at, self.enclosing.len());
            threads = self.take_token(&waiting).or_else(|| self.take_fragment(&waiting))?;
            rounds_in_place = if before == (self.input.at, self.enclosing.len()) { rounds_in_place + 1 } else { 0 };
        }
        None
    }

    /// Takes every step that needs no input, and gives the threads that now wait for some.
    fn settle(&mut self, mut pending: Threads) -> Threads {
        self.round += 1;
        pending.reverse();
        let (mut waiting, mut visited) = (Threads::new(), 0);
        while let Some(thread) = pending.pop() {
            if std::mem::replace(&mut self.reached[thread.step], self.round) == self.round {
                continue;
            }
            visited += 1;
            let at = |step| Thread { step, ..thread };
            match self.matcher.steps[thread.step] {
                Step::Fork(other) => pending.extend([at(other), at(thread.step + 1)]),
                Step::Jump(target) => pending.push(at(target)),
                Step::Enter { .. } => pending.push(self.record(thread, 0..0)),
                _ => waiting.push(thread),
            }
        }
        self.work += 1 + visited / 8;
        waiting
    }

    fn record(&mut self, thread: Thread, matched: Range<usize>) -> Thread {
        let matched = matched.start as u32..matched.end as u32;
        self.events.push(Event { step: thread.step as u32, matched, previous: thread.history });
        Thread { step: thread.step + 1, history: Some(self.events.len() as u32 - 1) }
    }

    /// Advances the threads that expect the very token that is next.
    fn take_token(&mut self, waiting: &[Thread]) -> Option<Threads> {
        let fits = |thread: &&Thread| match &self.matcher.steps[thread.step] {
            Step::Expect(kinds) => is_next(kinds, self.input),
            Step::Open(delimiter) => self.input.delimiter() == Some(*delimiter),
            Step::Close => self.input.is_empty(),
            _ => false,
        };
        let advanced: Threads = waiting.iter().filter(fits).map(|it| Thread { step: it.step + 1, ..*it }).collect();
        advanced.first()?;
        if self.input.is_empty() {
            self.input = self.enclosing.pop()?;
        } else if self.input.delimiter().is_some() {
            self.enclosing.push(self.input.skipped());
            self.input = self.input.inside();
        } else {
            self.input.bump_tt();
        }
        Some(advanced)
    }

    /// Advances the first thread whose fragment is next. In a macro that compiles there is no other.
    fn take_fragment(&mut self, waiting: &[Thread]) -> Option<Threads> {
        let (thread, after) = waiting.iter().find_map(|thread| match self.matcher.steps[thread.step] {
            Step::Bind { specifier, .. } => Some((*thread, specifier.skip(self.input)?)),
            _ => None,
        })?;
        let matched = self.input.at..after.at;
        self.work += matched.len().min(after.end - matched.start) / 16;
        self.input = after;
        Some(Threads::from_slice(&[self.record(thread, matched)]))
    }

    fn bindings(&self, thread: Thread) -> Vec<Binding> {
        let event = |index: Option<u32>| index.map(|index| &self.events[index as usize]);
        let history: Vec<&Event> = std::iter::successors(event(thread.history), |it| event(it.previous)).collect();
        let mut bindings = vec![Binding::One(0..0); self.matcher.variables.len()];
        for event in history.into_iter().rev() {
            match &self.matcher.steps[event.step as usize] {
                Step::Enter { variables, depth } => {
                    for binding in &mut bindings[variables.clone()] {
                        binding.put(*depth, Binding::Many(Vec::new()));
                    }
                }
                Step::Bind { variable, depth, .. } => {
                    let matched = event.matched.start as usize..event.matched.end as usize;
                    bindings[*variable].put(*depth, Binding::One(matched));
                }
                _ => {}
            }
        }
        bindings
    }
}

impl Binding {
    /// Adds `new` to the latest round of the repetition that is `depth` levels down.
    fn put(&mut self, depth: usize, new: Binding) {
        match (depth, self) {
            (0, this) => *this = new,
            (1, Binding::Many(rounds)) => rounds.push(new),
            (_, Binding::Many(rounds)) => rounds.last_mut().map_or((), |latest| latest.put(depth - 1, new)),
            (_, Binding::One(_)) => {}
        }
    }
}
