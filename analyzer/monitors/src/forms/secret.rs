//! `secret = SOURCE` with `never-reaches = SINK`: what a source yields is no part of an argument of a sink.
//!
//! ```ignore
//! let key = read_key();                  // secret = "read_key", never-reaches = "net"
//! socket.write_all(format!("{key}"));    // a breach
//! ```

use crate::domain::{MonitorState, State, Sym, SymKind};
use crate::form::{Breach, ControlState, Form, Violation, Wording};
use crate::{Actions, formula::*};
use sysm_calculus::logic::{Comparison, Formula, Slot};
use sysm_calculus::{Action, Builtin, Builtins, Name, Unseen};

#[derive(Clone, Debug, Default)]
pub struct Secret {
    pub source: Actions,
    pub sink: Actions,
    /// Actions that are no sink, but may take a secret to one, each with the reason.
    pub indirect: Vec<(Actions, Name)>,
    /// The label of `except-through`. Linking makes the results of those functions clean, so the monitor sees none.
    pub sanitiser: Option<String>,
}

impl Secret {
    /// An open handle does not say whether it is a file or a socket, and anyone can read the environment back.
    pub fn indirect_to(sinks: Builtins) -> Vec<(Actions, Name)> {
        let written = sinks.meets(Builtins::of(&[Builtin::FsWrite, Builtin::Net]));
        let handle = written.then_some((Builtin::Io, "the secret is written to an open file or socket"));
        let all = handle.into_iter().chain([(Builtin::EnvWrite, "the secret is put in the environment")]);
        all.map(|(action, reason)| (Builtins::from(action).into(), Name::new(reason))).collect()
    }
}

impl Form for Secret {
    fn formula(&self, shown: &dyn Fn(&Actions) -> Actions) -> Formula {
        let [source, sink] = &[&self.source, &self.sink].map(shown);
        let yields = happens(source, "j", vec![Slot::Rest], |atom| match atom.action {
            Action::Read(_) => atom.subjects = among("s"),
            _ => atom.result = Slot::Is(var("s")),
        });
        let is_given = happens(sink, "i", vec![Slot::Rest], |atom| atom.others = Some(among("x")));
        let reaches = happens(sink, "i", among("x"), |_| {}).or(is_given).at(var("u")).and(before("v", "u"));
        let is_clean = !Formula::Compare(Comparison::Contains, var("x"), var("s"));
        all("v j s", yields.at(var("v")).implies(all("u i x", reaches.implies(is_clean))))
    }

    fn alphabet(&self) -> Vec<&Actions> {
        [&self.source, &self.sink].into_iter().chain(self.indirect.iter().map(|(actions, _)| actions)).collect()
    }

    fn step(&self, state: &mut State, action: Action, subjects: &[Sym], others: &[Sym]) -> Option<Breach> {
        let indirect = self.indirect.iter().find(|(actions, _)| actions.contains(action));
        let breach =
            if self.sink.contains(action) { Some(Breach::Action) } else { indirect.map(|it| Breach::Doubtful(it.1)) };
        let breach = breach.filter(|_| subjects.iter().chain(others).any(|value| state.holds_secret(value)));
        if self.source.contains(action) {
            state.monitor.has_secrets = true;
            if matches!(action, Action::Read(_)) {
                let leaves: Vec<Sym> = subjects.iter().flat_map(|subject| state.leaves(subject)).collect();
                leaves.iter().for_each(|leaf| state.taint_leaf(leaf));
            }
        }
        breach
    }

    fn step_unseen(&self, state: &mut State, unseen: &Unseen, arguments: &[Sym]) -> bool {
        let is_exposed = !state.monitor.secret_fields.is_empty()
            || state.tainted.iter().any(|value| matches!(value.root().kind(), SymKind::Static(_)))
            || arguments.iter().any(|argument| state.holds_secret(argument));
        self.source.within_reach_of(unseen) || (self.sink.within_reach_of(unseen) && is_exposed)
    }

    fn start(&self) -> MonitorState {
        MonitorState { follows_secrets: true, ..MonitorState::default() }
    }

    fn spawned(&self, parent: &MonitorState) -> MonitorState {
        parent.clone()
    }

    fn sources(&self) -> Option<&Actions> {
        Some(&self.source)
    }

    fn statement(&self) -> String {
        let except = String::from_iter(self.sanitiser.iter().map(|it| format!(", except through `{it}`")));
        format!("the result of `{}` never reaches `{}`{except}", self.source.label, self.sink.label)
    }

    fn wording(&self, violation: &Violation<'_>) -> Wording {
        let source = &self.source.label;
        let help = match &self.sanitiser {
            Some(sanitiser) => format!("leave the secret out, or pass it through `{sanitiser}` first"),
            None => "leave the secret out, or name what makes it safe in `except-through`".into(),
        };
        if !violation.is_return {
            return violation.wording(&format!(" with the secret from `{source}`"), help);
        }
        let message = format!("`{}` can return the secret from `{source}` to untrusted code", violation.function);
        Wording { message, label: "its result or a `&mut` parameter holds the secret".into(), help }
    }

    fn state_name(&self, control: ControlState) -> Option<String> {
        control.either("holding the secret", "clean")
    }
}
