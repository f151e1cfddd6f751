//! How closely the rules look at a callee, and what they conclude of one that they do not follow step by step.
//!
//! Every choice here is sound, and costs only precision. Code that can itself break the invariant is always followed.

use super::{
    footprint::{Bearing, Cloud, Footprint, Reach},
    judgment::Call,
    monitor::Monitor,
    outline::head,
    rules::Deriver,
    state::{Flow, State},
    value::Value,
};
use crate::{Blind, CompKind, DefId, Definition, Name, Span, walk::Node};

/// How many large functions deep the rules go where only unseen code can matter. Where nothing can, they go one deep.
pub(super) const SIGHT: u8 = 3;
/// A function of at most this many computations costs no sight.
const SMALL: usize = 48;

pub(super) enum Look {
    /// Its type is asked for, with this much sight.
    Into(u8),
    /// It is silent, and its result is not needed.
    Away,
    /// It is taken for unseen code.
    Over,
}

impl Deriver<'_> {
    pub fn look_at(&self, callee: &Footprint, state: &State) -> Look {
        let reach = callee.reach();
        let toll = if self.kernel.is_short_sighted { 2 } else { u8::from(callee.outline.size > SMALL) };
        let is_free = toll == 0 || state.watch.has_secrets;
        // Deep in code that can fail only through unseen code, and has met some, there is nothing left to learn.
        let is_past_caring = self.found.is_lost && self.sight < SIGHT;
        match reach.bearing {
            Bearing::Threatens if reach.may_break || reach.meets_adversary => Look::Into(SIGHT),
            Bearing::Threatens if is_past_caring => Look::Over,
            Bearing::Threatens => Look::Into(self.sight.saturating_sub(toll).max(1)),
            Bearing::Helps => Look::Into(SIGHT),
            Bearing::Clouds if is_past_caring => Look::Into(0),
            Bearing::Clouds => Look::Into(self.sight.saturating_sub(toll)),
            Bearing::Silent if is_past_caring => Look::Away,
            Bearing::Silent if is_free && self.sight == SIGHT => Look::Into(SIGHT),
            Bearing::Silent if is_free || self.sight == SIGHT => Look::Into(1),
            Bearing::Silent => Look::Away,
        }
    }

    /// Takes every computation in a body to happen, whatever guards it, in each state that unseen code can bring about.
    pub fn skim(&mut self, definition: &Definition, reach: Reach, arguments: &[Value], state: State) -> Vec<Flow> {
        let mut opened = state.clone();
        if let Some(reason) = reach.opener {
            opened.step_blindly(self.monitor, &Blind::wholly(reason), &[]);
        }
        let states = if opened.watch == state.watch { vec![state] } else { vec![state, opened] };
        self.each(states, |deriver, state| {
            deriver.seek_faults(definition, reach.cloud, &state);
            vec![deriver.silent(arguments, state)]
        })
    }

    /// One way to unseen code is fault enough, so of the other calls only those that lead to the adversary are followed.
    fn seek_faults(&mut self, definition: &Definition, cloud: Option<Cloud>, state: &State) {
        let kernel = self.kernel;
        let is_followed = |def: &DefId| {
            let reach = kernel.footprint(*def).0.reach();
            reach.bearing != Bearing::Silent && (reach.meets_adversary || cloud == Some(Cloud::Behind(*def)))
        };
        Node::Expr(&definition.body).walk(&mut |node, _| {
            let Node::Comp(comp) = node else { return };
            match &comp.kind {
                CompKind::Unknown(blind, _) => _ = self.unknown(blind, &[], comp.span, &mut state.clone()),
                CompKind::Run(expr) if let Some(def) = head(expr).filter(is_followed) => {
                    let arguments = self.kernel.arguments(def, state, &self.symbols);
                    self.app(def, &arguments, comp.span, state);
                }
                _ => {}
            }
        });
    }

    /// Takes a callee for unseen code. It leaves the monitor in doubt, and is a fault if there is a `reason`.
    pub fn pass_over(&mut self, reason: Option<Name>, arguments: &[Value], span: Span, mut state: State) -> Flow {
        if let Some(reason) = reason {
            self.give_up(reason.as_str(), span);
        }
        let reason = reason.unwrap_or_else(|| Name::new("a call was not followed"));
        state.step_blindly(self.monitor, &Blind::wholly(reason), arguments);
        if !matches!(self.monitor, Monitor::Secret { .. }) {
            state.watch.doubt.get_or_insert(reason);
        }
        self.silent(arguments, state)
    }

    /// The outcome of a goal that the search cannot afford. The adversary's is still found, from its functions'.
    pub fn abandoned(&mut self, call: &Call) -> Vec<Flow> {
        if self.is_adversary {
            return self.definition(call);
        }
        let mut state = call.state.clone();
        let arguments = std::mem::take(&mut state.env);
        let reason = Name::new("the search for a proof passed its limit");
        vec![match self.kernel.matters(call.def) {
            true => self.pass_over(Some(reason), &arguments, Span::NOWHERE, state),
            false => self.silent(&arguments, state),
        }]
    }
}
