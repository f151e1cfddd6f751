//! From an invariant to a monitor, and to the calls that must show in traces for it.

use crate::policy::{Access, ActionSet, CallAction, Expected, Form, Identity, UseAction};
use rustc_hash::FxHashMap;
use sysm_calculus::{
    Action, Builtins, Name,
    kernel::{Actions, Monitor, Needs, Table},
    logic,
};
use sysm_extract::lower::Watched;
use sysm_semantics::names::{ItemId, Items, Named};
use sysm_semantics::types::{Prim, TyKind, Types};

/// What a signature check's success is in a trace.
pub(super) const VERIFIED: &str = "a signature check";

pub struct Plan {
    pub monitor: Monitor,
    /// By the function or trait's method that is called, in the order in which they show.
    pub(super) hooks: FxHashMap<ItemId, Vec<Hook>>,
    /// Reads that succeed only where the value is this one.
    pub(super) tests: Vec<(Action, Expected, Action)>,
    /// Built-in actions whose results are secret.
    pub(super) sources: Builtins,
    /// What ends a guard, if anything does.
    pub(super) until: Option<ActionSet>,
    labels: FxHashMap<Action, String>,
    /// Whether to pass over what could not be seen. Nothing is then proved, but sure violations are found sooner.
    pub seeks_violations_only: bool,
}

#[derive(Clone)]
pub(super) struct Hook {
    pub call: CallAction,
    pub role: Role,
    pub event: Action,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Shows when it is called.
    Called,
    /// Is called with the code to load.
    Load,
    /// Shows when it has succeeded.
    Guard,
    /// A guard that vouches for its subjects whatever it returns.
    Check,
    Source,
    /// Its results are not secret.
    Cleanser,
}

/// What a function does that `[assume]` says it performs.
pub fn assumed_event(function: ItemId) -> Action {
    Action::Named(Name::new(&format!("assumed#{}", function.0)))
}

/// A field or static, and the path that its uses carry.
pub fn watched(items: &Items, used: &UseAction) -> (Watched, Name) {
    match used.item {
        Named::Item(item) => (Watched::Static(item), Name::new(&items.path(item))),
        Named::Field(owner, name) => {
            (Watched::Field(owner, name), Name::new(&format!("{}::{name}", items.path(owner))))
        }
    }
}

pub fn use_action(items: &Items, used: &UseAction) -> Action {
    let (_, path) = watched(items, used);
    if used.access == Access::Write { Action::Write(path) } else { Action::Read(path) }
}

impl Plan {
    pub fn never(actions: Builtins) -> Plan {
        let (hooks, tests, sources, labels) = Default::default();
        Plan {
            monitor: Monitor::Never(actions.into()),
            hooks,
            tests,
            sources,
            until: None,
            labels,
            seeks_violations_only: false,
        }
    }

    pub fn of_invariant(types: &Types, form: &Form<ActionSet>) -> Plan {
        let mut planner = Planner { types, plan: Plan::never(Builtins::NONE) };
        planner.plan.monitor = match form {
            Form::Never { action } => Monitor::Never(planner.set(action, Role::Called)),
            Form::NeverBetween { action, open, close } => {
                let [action, close, open] = [action, close, open].map(|set| planner.set(set, Role::Called));
                Monitor::Between { action, open, close }
            }
            Form::Needs { action, guard, same, until } => {
                let action = planner.set(action, Role::Called);
                Monitor::Needs(Needs { action, same: *same, ..planner.guards(guard, until.as_ref(), Role::Guard) })
            }
            Form::Secret { source, sink, except_through } => {
                let sink = planner.set(sink, Role::Called);
                except_through.iter().for_each(|set| drop(planner.set(set, Role::Cleanser)));
                planner.plan.sources = source.builtins;
                Monitor::Secret { source: planner.set(source, Role::Source), sink }
            }
            Form::States(table) => {
                let actions = table.actions.iter().map(|set| planner.set(set, Role::Called)).collect();
                Monitor::States(Table { start: table.start, actions, transitions: table.transitions.clone() })
            }
        };
        planner.plan
    }

    pub fn of_identity(types: &Types, identity: &Identity) -> Plan {
        let mut planner = Planner { types, plan: Plan::never(Builtins::NONE) };
        let action = planner.set(&identity.load, Role::Load);
        let mut needs = planner.guards(identity.check.as_ref().unwrap_or(&ActionSet::default()), None, Role::Check);
        needs.guard.insert(Action::Named(Name::new(VERIFIED)));
        Plan { monitor: Monitor::Needs(Needs { action, same: true, digests: true, ..needs }), ..planner.plan }
    }

    pub(super) fn is_identity(&self) -> bool {
        matches!(self.monitor, Monitor::Needs(Needs { digests: true, .. }))
    }

    /// The invariant as an assertion of System M.
    pub fn formula(&self) -> String {
        logic::describe(&self.monitor, &|actions| {
            let all = actions.builtins.iter().map(Action::from).chain(actions.others.iter().copied());
            let mut labels: Vec<String> = all.map(|action| self.label(action)).collect();
            labels.dedup();
            match labels.as_slice() {
                [first, _, _, _, ..] => format!("{first} or {} more", labels.len() - 1),
                _ => labels.join(" or "),
            }
        })
    }

    /// What people call an action.
    pub fn label(&self, action: Action) -> String {
        self.labels.get(&action).cloned().unwrap_or_else(|| action.to_string())
    }
}

struct Planner<'p> {
    types: &'p Types,
    plan: Plan,
}

impl Planner<'_> {
    fn set(&mut self, set: &ActionSet, role: Role) -> Actions {
        let mut actions = Actions::from(set.builtins);
        set.uses.iter().for_each(|used| actions.insert(use_action(&self.types.items, used)));
        for call in &set.calls {
            actions.insert(self.hook(call, role));
            let assumed = assumed_event(call.function);
            self.plan.labels.insert(assumed, self.types.function_name(call.function));
            actions.insert(assumed);
        }
        actions
    }

    fn hook(&mut self, call: &CallAction, role: Role) -> Action {
        let event = self.event(self.types.function_name(call.function));
        self.plan.hooks.entry(call.function).or_default().push(Hook { call: call.clone(), role, event });
        event
    }

    fn event(&mut self, label: String) -> Action {
        let event = Action::Named(Name::new(&format!("{label}#{}", self.plan.labels.len())));
        self.plan.labels.insert(event, label);
        event
    }

    fn guards(&mut self, guard: &ActionSet, until: Option<&ActionSet>, role: Role) -> Needs {
        let mut ends = until.cloned().unwrap_or_default();
        let mut needs = Needs { guard: guard.builtins.into(), ..Needs::default() };
        for used in &guard.uses {
            let action = use_action(&self.types.items, used);
            let Access::Read { success } = &used.access else {
                needs.guard.insert(action);
                continue;
            };
            ends.uses.push(UseAction { access: Access::Write, ..used.clone() });
            let truth = self.is_flag(used).then_some(Expected::Literal(sysm_calculus::Literal::Bool(true)));
            match success.clone().or(truth) {
                Some(expected) => {
                    let event = self.event(action.to_string());
                    self.plan.tests.push((action, expected, event));
                    needs.guard.insert(event);
                }
                None => needs.guard.insert(action),
            }
        }
        needs.until = self.set(&ends, Role::Called);
        self.plan.until = Some(ends).filter(|_| !needs.until.is_empty());
        for call in &guard.calls {
            let event = self.hook(call, role);
            if call.subjects == crate::policy::Subjects::Every { &mut needs.blanket } else { &mut needs.guard }
                .insert(event);
        }
        needs
    }

    /// Whether a field or static is a `bool`, or a cell or atomic of one.
    fn is_flag(&self, used: &UseAction) -> bool {
        let types = self.types;
        let ty = match used.item {
            Named::Item(item) => Some(types.type_of(item)),
            Named::Field(owner, name) => {
                types.fields(owner, types.identity(owner)).iter().find(|(own, _)| *own == name).map(|(_, ty)| *ty)
            }
        };
        let wraps_flag = |ty| {
            let shown = types.display(ty);
            shown.ends_with("::AtomicBool") || ["Atomic<bool>", "::Cell<bool>"].iter().any(|end| shown.ends_with(end))
        };
        ty.is_some_and(|ty| ty.kind() == TyKind::Prim(Prim::Bool) || wraps_flag(ty))
    }
}
