//! Calls whose types would have to be found again and again: those of the adversary, and those within a large cycle.
//!
//! Where a call can neither make the monitor's state worse nor pass a guard, its caller goes on without its type. The
//! callee is still typed, for its faults. These choices are trusted, and are meant to cost only precision.
//!
//! ```ignore
//! fn visit_block(&mut self, block: &Block) { for it in &block.stmts { self.visit_stmt(it) } }  // one of hundreds
//! ```

use super::comp::Frame;
use super::effects::{Callee, Relevance};
use super::{Call, Ending, Goal};
use crate::domain::{Outcome, Polling, State, Sym};
use rustc_hash::FxHashMap;
use sysm_calculus::frontend::Owner;
use sysm_calculus::outline::head;
use sysm_calculus::{Comp, CompKind, DefId, Definition, Name, Span, walk::Node};
use sysm_kernel::Meaning;

impl Frame<'_> {
    pub fn goes_on_without_type(&self, callee: &Callee, state: &State) -> bool {
        // The workspace's own code may hand back a value that is checked.
        let may_pass_subject = self.form.can_be_disturbed()
            && (callee.owner == Some(Owner::Workspace) || !state.monitor.subjects.is_empty());
        self.form.only_improves()
            && state.monitor.polling == Polling::Alone
            && !callee.effects().may_move
            && (matches!(callee.meaning, Meaning::Adversary(_)) || !may_pass_subject && self.is_in_cycle_with(callee))
    }

    fn is_in_cycle_with(&self, callee: &Callee) -> bool {
        let own = self.interpreter.callee(self.typing.goal.def());
        own.reach.get().shares_large_cycle(callee.reach.get())
            || self.interpreter.is_shallow && !callee.reach.get().is_light()
    }

    /// Within a dependency's large cycle, a callee is typed once, for any arguments.
    pub fn general_call(&mut self, def: DefId, ending: Ending, span: Span, state: &State) -> bool {
        let callee = self.interpreter.callee(def);
        let is_general = self.is_foreign(&callee)
            && self.interpreter.owner(self.typing.goal.def()) != Some(Owner::Workspace)
            && self.goes_on_without_type(&callee, state);
        if is_general && callee.effects().relevance != Relevance::Silent {
            self.call_later(self.interpreter.general_goal(def).with_ending(ending), span, state);
        }
        is_general
    }

    fn is_foreign(&self, callee: &Callee) -> bool {
        callee.owner == Some(Owner::Dependency) || self.interpreter.is_shallow
    }

    pub fn call_later(&mut self, goal: Goal, span: Span, state: &State) {
        self.oracle.type_later(&goal);
        self.note_call(Call { goal, assumed: None, span, guess: self.guess.or(state.monitor.doubt), after: None });
    }

    /// Whether a definition is in a dependency's large cycle, or is estimated roughly, and neither acts nor calls what
    /// does, whose arguments might matter.
    pub fn only_calls_on(&self, own: &Callee, state: &State) -> bool {
        let acts = |def: &DefId| {
            let callee = self.interpreter.callee(*def);
            callee.effects().may_break && !callee.outline.actions.is_empty()
        };
        (self.is_foreign(own) && self.goes_on_without_type(own, state) || self.is_estimated_roughly(own))
            && own.outline.only_calls()
            && own.effects().relevance != Relevance::Silent
            && self.typing.goal == self.interpreter.general_goal(self.typing.goal.def())
            && !own.outline.callees.iter().any(acts)
    }

    /// Takes each call in such a definition to happen, with any arguments.
    pub fn call_on(&mut self, definition: &Definition, arguments: &[Sym], state: State) -> Outcome {
        let mut guessed: FxHashMap<*const Comp, Name> = FxHashMap::default();
        Node::Expr(&definition.body).walk(&mut |node, _| {
            let Node::Comp(comp) = node else { return };
            self.guess = guessed.get(&std::ptr::from_ref(comp)).copied();
            match &comp.kind {
                CompKind::Guess(reason, body) => Node::Comp(body).walk(&mut |inner, _| {
                    guessed.extend(if let Node::Comp(it) = inner {
                        Some((std::ptr::from_ref(it), *reason))
                    } else {
                        None
                    });
                }),
                CompKind::Unknown(unseen, _) if !self.interpreter.ignores_unseen => {
                    self.unknown(unseen, &[], comp.span, &mut state.clone());
                }
                CompKind::Run(expr) if let Some(def) = head(expr).filter(|def| self.interpreter.matters(*def)) => {
                    self.call_later(self.interpreter.general_goal(def), comp.span, &state);
                }
                _ => {}
            }
        });
        self.silent(arguments, state)
    }
}
