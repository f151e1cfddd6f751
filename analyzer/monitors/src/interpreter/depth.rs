//! How deeply the interpreter looks into a callee, and what it concludes of one that it does not follow step by step.
//!
//! These choices are trusted, and are meant to cost only precision.
//! Code that can itself break the invariant is always followed.

use super::comp::Frame;
use super::effects::{Callee, Effects, PathStep, Relevance};
use super::typing::Precondition;
use crate::domain::{Outcome, State, Sym};
use sysm_calculus::frontend::Owner;
use sysm_calculus::outline::head;
use sysm_calculus::{CompKind, DefId, Definition, Name, Span, Unseen, walk::Node};

/// How many large functions deep to go where only unseen code can matter. Where nothing can, it is one.
pub const MAX_DEPTH: u8 = 3;
/// A function of at most this many computations does not count towards the depth.
pub const SMALL: usize = 48;

pub enum Visit {
    /// Its type is asked for, with this much depth left.
    Type(u8),
    /// It is silent, and its result is not needed.
    Skip,
    /// It is taken for unseen code.
    Havoc,
}

impl Frame<'_> {
    pub fn visit(&self, callee: &Callee, state: &State) -> Visit {
        let effects = callee.effects();
        let cost = if self.interpreter.is_shallow { 2 } else { u8::from(callee.outline.size > SMALL) };
        let is_free = cost == 0 || state.monitor.has_secrets && callee.owner != Some(Owner::Dependency);
        // Deep in code that can fail only through unseen code, and has met some, there is nothing left to learn.
        let is_decided = self.typing.has_failed && self.depth < MAX_DEPTH;
        match effects.relevance {
            Relevance::Full if effects.may_break || effects.meets_adversary() => Visit::Type(MAX_DEPTH),
            Relevance::Full if is_decided => Visit::Havoc,
            Relevance::Full => Visit::Type(self.depth.saturating_sub(cost).max(1)),
            Relevance::OnlyGuards => Visit::Type(MAX_DEPTH),
            Relevance::OnlyUnseen if is_decided => Visit::Type(0),
            Relevance::OnlyUnseen => Visit::Type(self.depth.saturating_sub(cost)),
            Relevance::Silent if is_decided => Visit::Skip,
            Relevance::Silent if is_free && self.depth == MAX_DEPTH => Visit::Type(MAX_DEPTH),
            Relevance::Silent if is_free || self.depth == MAX_DEPTH => Visit::Type(1),
            Relevance::Silent => Visit::Skip,
        }
    }

    /// Takes every computation in a body to happen, whatever guards it, in each state that unseen code can bring about.
    pub fn flow_insensitive(
        &mut self,
        body: &Definition,
        effects: Effects,
        given: &[Sym],
        state: State,
    ) -> Vec<Outcome> {
        let mut opened = state.clone();
        if let Some(reason) = effects.opener {
            self.form.step_unseen(&mut opened, &Unseen::anything(reason), &[]);
        }
        let states = if opened.monitor == state.monitor { vec![state] } else { vec![state, opened] };
        self.each(states, |frame, state| {
            frame.seek_faults(body, effects.to_unseen, &state);
            vec![frame.silent(given, state)]
        })
    }

    /// One path to unseen code is fault enough, so of the other calls only those that lead to the adversary are followed.
    fn seek_faults(&mut self, definition: &Definition, to_unseen: Option<PathStep>, state: &State) {
        let interpreter = self.interpreter;
        let is_followed = |def: &DefId| {
            let effects = interpreter.callee(*def).effects();
            effects.relevance != Relevance::Silent
                && (effects.meets_adversary() || to_unseen == Some(PathStep::Through(*def)))
        };
        Node::Expr(&definition.body).walk(&mut |node, _| {
            let Node::Comp(comp) = node else { return };
            match &comp.kind {
                CompKind::Unknown(unseen, _) => _ = self.unknown(unseen, &[], comp.span, &mut state.clone()),
                CompKind::Run(expr) if let Some(def) = head(expr).filter(is_followed) => {
                    let arguments = interpreter.arguments(def, state, &self.symbols);
                    self.app(def, &arguments, comp.span, state);
                }
                _ => {}
            }
        });
    }

    /// Takes a callee for unseen code. It is a fault if there is a `reason`, and leaves in doubt a monitor that it may move.
    pub fn havoc(
        &mut self,
        def: DefId,
        reason: Option<Name>,
        arguments: &[Sym],
        span: Span,
        mut state: State,
    ) -> Outcome {
        if let Some(reason) = reason {
            self.give_up(reason.as_str(), span);
        }
        let reason = reason.unwrap_or_else(|| Name::new("a call was not followed"));
        self.form.step_unseen(&mut state, &Unseen::anything(reason), arguments);
        let may_move = !self.form.only_improves() || self.interpreter.callee(def).effects().may_move;
        if may_move && self.form.sources().is_none() {
            state.monitor.doubt.get_or_insert(reason);
        }
        self.silent(arguments, state)
    }

    /// The outcome of a goal that the search cannot afford. The adversary's is still found, from its functions'.
    pub fn abandoned(&mut self, before: &Precondition) -> Vec<Outcome> {
        if self.interpreter.is_adversary(before.def) {
            return self.definition(before);
        }
        let mut state = before.state.clone();
        let arguments = std::mem::take(&mut state.env);
        let reason = Name::new("the search for a proof passed its limit");
        vec![match self.interpreter.matters(before.def) {
            true => self.havoc(before.def, Some(reason), &arguments, Span::NOWHERE, state),
            false => self.passed_over(before.def, &arguments, Span::NOWHERE, state),
        }]
    }
}
