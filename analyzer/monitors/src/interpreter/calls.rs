//! The rules that use the type of one definition in another: SeqE, App, Comp and Conf-sub.
//!
//! It also gives untrusted and loaded code the types that the kernel's Confine and Eq then justify.

use super::comp::Frame;
use super::depth::{MAX_DEPTH, Visit};
use super::effects::Relevance;
use super::passing::{CallContext, ContextParts, Detail};
use super::sharing::left_secrets;
use super::typing::{Call, Ending, Precondition, Price};
use crate::domain::{Outcome, Polling, State, Sym, SymKind, merge};
use sysm_calculus::{DefId, Definition, Expr, Name, Span, Tag, Unseen};
use sysm_kernel::Meaning;

/// About how much of a result a type describes.
const RESULT_SIZE: u32 = 32;
/// To use one outcome of a callee costs about as much as this many steps.
const CALL_STEPS: usize = 4;
/// Even the plainest goal tells which arguments share a cell, and a recursion can make ever more of those.
const MAX_EXTRA_SYMBOLS: usize = 24;
/// To use an outcome costs the square of the values in which it leaves a secret.
const MAX_TAINTED: usize = 200;

impl Frame<'_> {
    /// The outcomes of a goal.
    pub fn definition(&mut self, call: &Precondition) -> Vec<Outcome> {
        let mut state = call.state.clone();
        let arguments = std::mem::take(&mut state.env);
        let callee = self.interpreter.callee(call.def);
        let relevance = callee.effects().relevance;
        match &callee.meaning {
            _ if state.monitor.polling == Polling::Resumed => self.resumed(Span::NOWHERE),
            Meaning::Adversary(adversary) if relevance.may_fail() => self.any_calls(adversary, call.ending, state),
            Meaning::Loaded(loaded) if let Some(known) = loaded.known => {
                self.ending_in(call.ending, |frame| frame.app(known, &arguments, Span::NOWHERE, &state))
            }
            Meaning::Term(term) if relevance == Relevance::OnlyUnseen && call.depth == 0 => {
                self.flow_insensitive(&term.open(), callee.effects(), &arguments, state)
            }
            Meaning::Term(term) if self.only_calls_on(&callee, &state) => {
                vec![self.call_on(&term.open(), &arguments, state)]
            }
            Meaning::Term(term) if relevance.may_fail() || call.depth > 0 => {
                self.body(&term.open(), call.ending, arguments, state)
            }
            Meaning::Unseen(reason) => vec![self.unseen(*reason, &arguments, Span::NOWHERE, state)],
            _ => vec![self.silent(&arguments, state)],
        }
    }

    /// Comp, under the definition's parameters.
    fn body(&mut self, definition: &Definition, ending: Ending, arguments: Vec<Sym>, mut state: State) -> Vec<Outcome> {
        match &definition.body {
            Expr::Comp(body) if definition.params.len() == arguments.len() => {
                self.scope.clone_from(&definition.params);
                state.env = arguments;
                let did_wait = state.monitor.polling.waits();
                let mut outcomes = self.ending_in(ending, |frame| frame.comp(body, vec![state]));
                // A future that still waits is dropped with the function that owns it, and that is typed as its cancelling.
                outcomes.retain(|outcome| did_wait || !(self.owns_waiting && outcome.state.monitor.polling.waits()));
                outcomes.iter_mut().for_each(|outcome| outcome.state.env.clear());
                let mut outcomes = merge(outcomes, self.form.polarity(), &self.symbols);
                // Where origins matter, so does which field holds what.
                for outcome in outcomes.iter_mut().filter(|_| !self.symbols.follows_origins) {
                    outcome.value = outcome.state.pruned(&outcome.value, RESULT_SIZE, &self.symbols);
                }
                outcomes
            }
            _ => {
                let reason = Name::new("a function is given the wrong number of arguments");
                vec![self.unseen(reason, &arguments, Span::NOWHERE, state)]
            }
        }
    }

    pub fn seq_e(&mut self, expr: &Expr, span: Span, state: State) -> Vec<Outcome> {
        let suspended = self.value(expr, &state);
        self.each(state.options(&suspended), |frame, option| match option.kind() {
            SymKind::Record(Tag::Code(def), arguments) => {
                let arguments: Vec<Sym> = arguments.iter().map(|(_, argument)| argument.clone()).collect();
                frame.app(*def, &arguments, span, &state)
            }
            _ => frame.conf_sub(&option, span, state.clone()),
        })
    }

    pub fn app(&mut self, def: DefId, arguments: &[Sym], span: Span, state: &State) -> Vec<Outcome> {
        if let Some(outcomes) = self.continued(def, arguments, span, state) {
            return outcomes;
        }
        self.interruptions_of(def, arguments, span, state);
        self.app_ending(def, Ending::Return, arguments, span, state)
    }

    /// The ways in which a call can end so.
    pub fn app_ending(
        &mut self,
        def: DefId,
        ending: Ending,
        arguments: &[Sym],
        span: Span,
        state: &State,
    ) -> Vec<Outcome> {
        let outcomes = self.visited(def, ending, arguments, span, state);
        match self.interpreter.callee(def).effects().meets_adversary() {
            true => self.after_adversary(arguments, state, outcomes),
            false => outcomes,
        }
    }

    fn visited(&mut self, def: DefId, ending: Ending, arguments: &[Sym], span: Span, state: &State) -> Vec<Outcome> {
        let callee = self.interpreter.callee(def);
        let depth = match self.visit(&callee, state) {
            Visit::Type(depth) => depth,
            Visit::Skip => return vec![self.passed_over(def, arguments, span, state.clone())],
            Visit::Havoc => return vec![self.havoc(def, callee.effects().unseen, arguments, span, state.clone())],
        };
        if matches!(callee.meaning, Meaning::Adversary(_)) {
            // The interface may be given the same state that this function was.
            let mut state = state.clone();
            self.leave_secrets(&left_secrets(&state, self.symbols.first), &mut state);
            if arguments.iter().any(|argument| state.holds_secret(argument)) {
                self.tell_adversary_secret(&mut state);
            }
            let outcomes = self.instance(def, ending, &[], span, &state, MAX_DEPTH);
            return outcomes.into_iter().map(|outcome| self.silent(arguments, outcome.state)).collect();
        }
        self.instance(def, ending, arguments, span, state, depth)
    }

    /// App: asks for the callee's type at the most precise goal that is affordable, and substitutes.
    pub fn instance(
        &mut self,
        def: DefId,
        ending: Ending,
        arguments: &[Sym],
        span: Span,
        state: &State,
        depth: u8,
    ) -> Vec<Outcome> {
        if self.general_call(def, ending, span, state) {
            return vec![self.silent(arguments, state.clone())];
        }
        let depth = match self.interpreter.is_estimating.then(|| self.awaited_depth(def, depth)) {
            Some(None) => return vec![self.estimated(def, ending, arguments, span, state, depth)],
            awaited => awaited.flatten().unwrap_or(depth),
        };
        let callee = self.interpreter.callee(def);
        let matters = callee.effects().relevance != Relevance::Silent;
        let mut detail = if matters || callee.outline.masks { Detail::Constants } else { Detail::Shapes };
        if depth == 0 {
            detail = Detail::Nothing;
        }
        let wanted = ContextParts {
            monitor: matters,
            origins: self.symbols.follows_origins && self.form.reads_digests(),
            doubt: callee.effects().meets_adversary() || self.interpreter.is_adversary(self.typing.goal.def()),
        };
        let mut lost_flags = false;
        let (context, goal) = loop {
            let mut context = CallContext::new(state, self.form.polarity(), wanted, detail);
            let goal = context.goal(def, arguments, depth).with_ending(ending);
            let price = if detail == Detail::Nothing { Price::Affordable } else { self.oracle.price(&goal) };
            if price == Price::Affordable {
                break (context, goal);
            }
            lost_flags |= price == Price::TooCostlyInWorkspace && goal.has_flags();
            detail = if detail == Detail::Constants { Detail::Shapes } else { Detail::Nothing };
        };
        let is_huge = goal.precondition().symbols as usize > MAX_EXTRA_SYMBOLS + 4 * arguments.len();
        if is_huge && self.oracle.price(&goal) != Price::Affordable {
            return vec![self.too_large(def, arguments, span, state)];
        }
        let doubt = state.monitor.doubt.filter(|_| goal.precondition().state.monitor.doubt.is_none());
        let untold = (lost_flags && matters)
            .then(|| Name::new("a function is called in more ways than the limit lets the search tell apart"));
        let guess = self.guess.or(doubt).or(untold);
        if self.goes_on_without_type(&callee, state) {
            self.oracle.type_later(&goal);
            self.note_call(Call { goal, assumed: None, span, guess, after: None });
            return vec![self.silent(arguments, state.clone())];
        }
        let assumed = self.oracle.type_of(&goal);
        if assumed.0.iter().any(|outcome| outcome.state.tainted.len() > MAX_TAINTED) {
            return vec![self.too_large(def, arguments, span, state)];
        }
        self.typing.has_failed |= !matches!(callee.meaning, Meaning::Adversary(_)) && self.oracle.has_failed(&goal);
        self.typing.steps += CALL_STEPS * assumed.0.len();
        self.note_call(Call { goal, assumed: Some(assumed.clone()), span, guess, after: None });
        self.each(assumed.0.iter().collect(), |frame, outcome| {
            context.resume(outcome, &frame.symbols).into_iter().collect()
        })
    }

    pub fn note_call(&mut self, call: Call) {
        if !self.typing.calls.iter().rev().take(64).any(|own| *own == call) {
            self.typing.calls.push(call);
        }
    }

    fn too_large(&mut self, def: DefId, arguments: &[Sym], span: Span, state: &State) -> Outcome {
        let reason = Name::new("a call shares too many values with its caller to be followed");
        if self.interpreter.matters(def) {
            self.havoc(def, Some(reason), arguments, span, state.clone())
        } else {
            self.passed_over(def, arguments, span, state.clone())
        }
    }

    /// A call that cannot move the monitor.
    pub fn silent(&mut self, arguments: &[Sym], mut state: State) -> Outcome {
        let statics: Vec<Sym> = state.tainted.iter().filter(|taint| taint.is_global()).cloned().collect();
        let value = self.anything(&statics, arguments, &mut state);
        state.with(value)
    }

    fn unseen(&mut self, reason: Name, arguments: &[Sym], span: Span, mut state: State) -> Outcome {
        let value = self.unknown(&Unseen::anything(reason), arguments, span, &mut state);
        state.with(value)
    }

    /// Conf-sub: a computation that came from the adversary has the adversary's type.
    fn conf_sub(&mut self, suspended: &Sym, span: Span, state: State) -> Vec<Outcome> {
        let given = std::slice::from_ref(suspended);
        match self.interpreter.definitions.adversary() {
            Some(adversary) => self.app(adversary, given, span, &state),
            None => vec![self.unseen(Name::new("a computation of unknown origin is run"), given, span, state)],
        }
    }
}
