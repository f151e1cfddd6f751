//! What findings about an invariant say.

use super::party::{Party, Role};
use crate::policy::{ActionSet, Form, Identity};
use sysm_calculus::kernel::Breach;

/// What is demanded.
#[derive(Clone, Copy)]
pub enum Demand<'d> {
    Invariant(&'d Form<ActionSet>),
    Identity(&'d Identity),
}

pub struct Words {
    pub message: String,
    pub label: String,
    pub help: String,
}

impl Demand<'_> {
    pub fn statement(self) -> String {
        let form = match self {
            Demand::Invariant(form) => form,
            Demand::Identity(identity) => return format!("every `{}` needs {}", identity.load.label, checks(identity)),
        };
        match form {
            Form::Never { action } => format!("never `{}`", action.label),
            Form::NeverBetween { action, open, close } => {
                format!("never `{}` between `{}` and `{}`", action.label, open.label, close.label)
            }
            Form::Needs { action, guard, same, until } => {
                let same = if *same { " on the same value" } else { "" };
                let until = until.iter().map(|until| format!(", with no `{}` since", until.label)).collect::<String>();
                format!("every `{}` needs `{}`{same}{until}", action.label, guard.label)
            }
            Form::Secret { source, sink, except_through } => {
                let except =
                    except_through.iter().map(|it| format!(", except through `{}`", it.label)).collect::<String>();
                format!("the result of `{}` never reaches `{}`{except}", source.label, sink.label)
            }
            Form::States(table) => format!("actions follow the table of states from `{}`", table.states[table.start]),
        }
    }

    /// The first set in which a pattern matched nothing, so that a proof would say less than was meant.
    pub fn incomplete(self) -> Option<String> {
        let sets = match self {
            Demand::Invariant(form) => form.sets(),
            Demand::Identity(identity) => vec![&identity.load],
        };
        sets.iter().find(|set| set.incomplete).map(|set| format!("a pattern in `{}` matches nothing", set.label))
    }

    pub fn violation(self, party: &Party, action: &str, breach: Breach, is_result: bool) -> Words {
        let who = match &party.role {
            Role::Granted(by) => format!("`{by}` lets the guest perform"),
            Role::Given => "the whitelist lets untrusted code perform".into(),
            Role::Interface | Role::Trusted => format!("`{}` can perform", party.function),
        };
        let words = |message: String, label: &str, help: String| Words { message, label: label.into(), help };
        let leads = format!("this leads to `{action}`");
        match (self, breach) {
            (Demand::Identity(identity), _) => words(
                format!("`{}` can load code that was not identified", party.function),
                if breach == Breach::OtherSubject {
                    "this is not the very value that was checked"
                } else {
                    "nothing has identified this code"
                },
                format!(
                    "pass the very bytes that are loaded through {}; a load by path can only be excepted with `[[allow]]`",
                    checks(identity)
                ),
            ),
            (Demand::Invariant(Form::NeverBetween { open, close, .. }), _) => words(
                format!("{who} `{action}` after `{}` and before `{}`", open.label, close.label),
                &leads,
                format!(
                    "make sure that `{}` comes first, on every path and before untrusted code gets control",
                    close.label
                ),
            ),
            (Demand::Invariant(Form::Needs { guard, .. }), Breach::OtherSubject) => words(
                format!("{who} `{action}` on a value that `{}` has not vouched for", guard.label),
                &leads,
                "check the very value that is used, after its last change".into(),
            ),
            (Demand::Invariant(Form::Needs { guard, until, .. }), _) => {
                let since = until.iter().map(|until| format!(" since the last `{}`", until.label)).collect::<String>();
                words(
                    format!("{who} `{action}` when `{}` has not succeeded{since}", guard.label),
                    &leads,
                    format!("call `{}` first, and go on only if it succeeds", guard.label),
                )
            }
            (Demand::Invariant(Form::Secret { source, except_through, .. }), _) => words(
                match is_result {
                    true => {
                        format!("`{}` can return the secret from `{}` to untrusted code", party.function, source.label)
                    }
                    false => format!("{who} `{action}` with the secret from `{}`", source.label),
                },
                if is_result { "its result or a `&mut` parameter holds the secret" } else { &leads },
                match except_through {
                    Some(cleanser) => format!("leave the secret out, or pass it through `{}` first", cleanser.label),
                    None => "leave the secret out, or name what makes it safe in `except-through`".into(),
                },
            ),
            (Demand::Invariant(Form::States(table)), Breach::NoTransition(row)) => {
                let allowed = table
                    .transitions
                    .iter()
                    .filter(|it| it.from == row)
                    .map(|it| format!("`{}`", table.actions[it.action].label));
                let allowed = Vec::from_iter(allowed).join(", ");
                let state = &table.states[row];
                words(
                    format!("{who} `{action}` in the state `{state}`"),
                    &leads,
                    format!("`{state}` allows {}", if allowed.is_empty() { "nothing" } else { &allowed }),
                )
            }
            _ if matches!(party.role, Role::Granted(_) | Role::Given) => words(
                format!("{who} `{action}`"),
                "granted here",
                "grant less, or narrow the invariant's `within`".into(),
            ),
            _ => words(
                format!("{who} `{action}`"),
                &leads,
                "remove the call, or except it with `[[allow]]` and a reason".into(),
            ),
        }
    }
}

fn checks(identity: &Identity) -> String {
    match &identity.check {
        Some(check) => format!("`{}`, or a digest or signature check", check.label),
        None => "a digest or signature check".into(),
    }
}

/// What to do about an obligation that is unproved.
pub(super) fn remedy(advice: &str) -> String {
    format!("{advice}, or except this with `[[allow]]` and a reason")
}
