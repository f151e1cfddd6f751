//! How an interpreter that only estimates, as for the surface and inferred guards, treats a call of a heavy definition.
//!
//! It does not wait for the callee's type, and tells it the flags among its arguments for only a few calls down. So it
//! may find an action that no path leads to, but misses none.
//!
//! ```ignore
//! open(path, Mode::Read)?;   // `open` is typed for that mode, and is taken to yield anything
//! ```

use super::Ending;
use super::comp::Frame;
use super::depth::{MAX_DEPTH, SMALL};
use super::effects::{Callee, Relevance};
use super::passing::{CallContext, ContextParts, Detail};
use crate::domain::{Outcome, State, Sym};
use sysm_calculus::{DefId, Name, Span, frontend::Owner};

/// Through how many large functions a flag is followed.
const MAX_CONTEXT: u8 = 2;

/// Among more definitions than this, the heavy ones outside the workspace are estimated roughly.
const HUGE_PROGRAM: usize = 50_000;

impl Frame<'_> {
    /// The outcome of a call whose type is not asked for.
    pub fn estimated(
        &mut self,
        def: DefId,
        ending: Ending,
        arguments: &[Sym],
        span: Span,
        state: &State,
        depth: u8,
    ) -> Outcome {
        let (caller, callee) = (self.interpreter.callee(self.typing.goal.def()), self.interpreter.callee(def));
        // Another ending can show more only through what the callee does as it is left.
        let ending = if callee.effects().may_break_in_cleanup { ending } else { Ending::Return };
        let matters = callee.effects().relevance != Relevance::Silent;
        if matters && caller.owner != Some(Owner::Workspace) && self.is_estimated_roughly(&callee) {
            self.call_later(self.interpreter.general_goal(def).with_ending(ending), span, state);
        } else if matters {
            let context = self.typing.goal.context()
                + u8::from(
                    caller.outline.size > SMALL || self.is_recursive(&callee) || self.interpreter.is_coarse.get(),
                );
            let flagged = (context <= MAX_CONTEXT && callee.effects().may_break).then(|| {
                let nothing = ContextParts { monitor: false, origins: false, doubt: false };
                CallContext::new(state, self.form.polarity(), nothing, Detail::Constants).goal(def, arguments, depth)
            });
            let goal = match flagged.filter(|goal| goal.has_flags() || goal.has_tagged_receiver()) {
                Some(goal) => goal.in_context(context),
                None => self.interpreter.general_goal(def).at_depth(depth),
            };
            self.call_later(goal.with_ending(ending), span, state);
        }
        let mut outcome = self.silent(arguments, state.clone());
        if callee.effects().may_move {
            outcome.state.monitor.doubt.get_or_insert(Name::new("a recursive call may pass a guard"));
        }
        outcome
    }

    /// How deep to look into a callee, if its type is asked for. That of a heavy one is where it may pass a guard, or
    /// can only yield a flag to code that matters.
    pub fn awaited_depth(&self, def: DefId, depth: u8) -> Option<u8> {
        let callee = self.interpreter.callee(def);
        match callee.effects() {
            _ if callee.reach.get().is_light() => Some(depth),
            effects if effects.may_move => (!self.is_recursive(&callee)).then_some(depth),
            _ if self.is_estimated_roughly(&callee) => None,
            effects => (self.depth == MAX_DEPTH && effects.relevance == Relevance::Silent).then_some(depth.min(1)),
        }
    }

    /// Whether only the calls in a definition count, and not their order or their arguments.
    pub fn is_estimated_roughly(&self, own: &Callee) -> bool {
        self.interpreter.is_estimating
            && own.owner != Some(Owner::Workspace)
            && !own.effects().may_move
            && !own.reach.get().is_light()
            && (self.interpreter.is_coarse.get() || self.interpreter.definitions_met() > HUGE_PROGRAM)
    }

    fn is_recursive(&self, callee: &Callee) -> bool {
        self.interpreter.callee(self.typing.goal.def()).reach.get().shares_cycle(callee.reach.get())
    }
}
