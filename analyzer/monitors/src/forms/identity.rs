//! `[identity]`: whatever is loaded is the very value that a check or a digest has identified. Eq rests on it.
//!
//! ```ignore
//! if Sha256::digest(&code) == PINNED { load(&code) }  // identified
//! if Sha256::digest(&code) == PINNED { load(&other) } // a breach
//! ```

use super::Needs;
use crate::Actions;
use crate::domain::{MonitorState, State, Sym, SymKind};
use crate::form::{Breach, ControlState, Form, UnseenEffect, Violation, Wording};
use sysm_calculus::{Action, DIGEST, Tag, Unseen, logic::Formula};

/// Each load needs a check of the same value, and a digest found equal to an independent value is one.
#[derive(Clone, Debug)]
pub struct Identified(pub Needs);

impl Identified {
    fn checks(&self) -> String {
        match self.0.guard.label.as_str() {
            "" => "a digest or signature check".into(),
            check => format!("`{check}`, or a digest or signature check"),
        }
    }
}

impl Form for Identified {
    /// A trace does not show a comparison of digests, so the formula does not speak of those.
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula {
        self.0.formula(shown)
    }

    fn alphabet(&self) -> Vec<&Actions> {
        self.0.alphabet()
    }

    fn can_break_on(&self, action: Action) -> bool {
        self.0.can_break_on(action)
    }

    fn step(&self, state: &mut State, action: Action, subjects: &[Sym], others: &[Sym]) -> Option<Breach> {
        self.0.step(state, action, subjects, others)
    }

    fn step_unseen(&self, state: &mut State, unseen: &Unseen, arguments: &[Sym]) -> bool {
        self.0.step_unseen(state, unseen, arguments)
    }

    fn unseen_effect(&self, unseen: &Unseen) -> Option<UnseenEffect> {
        self.0.unseen_effect(unseen)
    }

    fn spawned(&self, parent: &MonitorState) -> MonitorState {
        self.0.spawned(parent)
    }

    fn guards(&self) -> Option<&Actions> {
        self.0.guards()
    }

    fn guards_are_permanent(&self) -> bool {
        self.0.guards_are_permanent()
    }

    fn reads_digests(&self) -> bool {
        true
    }

    fn observe_equal(&self, state: &mut State, left: &Sym, right: &Sym) -> Option<bool> {
        [(left, right), (right, left)].into_iter().find_map(|(digest, expected)| {
            let SymKind::Record(tag, fields) = digest.kind() else { return None };
            // These are equal only if their fields are.
            if [Tag::Tuple, Tag::named("Some"), Tag::named("Ok")].contains(tag) {
                let found = fields.iter().filter_map(|(name, field)| {
                    let (field, expected) = (state.resolve(field), state.resolve(&expected.field(*name)));
                    self.observe_equal(state, &field, &expected)
                });
                return found.reduce(|all, is_constant| all && is_constant);
            }
            let [(_, code)] = fields.as_slice() else { return None };
            if *tag != Tag::named(DIGEST) || state.depends_on(expected, code) || expected == digest {
                return None;
            }
            state.monitor.holds_without_subject = true;
            state.vouch(code);
            Some(state.origins(expected).iter().all(|it| !matches!(it.root().kind(), SymKind::Symbol { .. })))
        })
    }

    fn statement(&self) -> String {
        format!("every `{}` needs {}", self.0.action.label, self.checks())
    }

    fn wording(&self, violation: &Violation<'_>) -> Wording {
        let label = match violation.breach {
            Breach::Subject => "this is not the very value that was checked",
            _ => "nothing has identified this code",
        };
        Wording {
            message: format!("`{}` can load code that was not identified", violation.function),
            label: label.into(),
            help: format!(
                "pass the very bytes that are loaded through {}; a load by path can only be excepted with `[[allow]]`",
                self.checks()
            ),
        }
    }

    fn state_name(&self, control: ControlState) -> Option<String> {
        control.either("identified", "unidentified")
    }
}
