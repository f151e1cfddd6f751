//! From an invariant of the policy to its [`Form`], and to the calls and reads that must show in traces for it.

use crate::Checker;
use rustc_hash::FxHashMap;
use sysm_calculus::frontend::{Frontend, ItemId};
use sysm_calculus::{Action, Builtin, Builtins, DefId, Literal, Name, PANIC_MESSAGE, text};
use sysm_kernel::Property;
use sysm_monitors::forms::{Between, Identified, Needs, Never, Secret, States};
use sysm_monitors::{Actions, Form};
use sysm_policy::{Access, ActionSet, CallAction, Expected, InvariantKind, Subjects, UseAction};

/// What a signature check's success is in a trace.
pub(super) const VERIFIED: &str = "a signature check";

/// Through how many functions a loader is followed, with no policy.
const LOADER_HOPS: usize = 8;

/// Gives the built-in actions that stand in for a function whose body is not to be typed.
pub type Summarise = Box<dyn Fn(DefId) -> Option<Builtins>>;

#[derive(Default)]
pub struct Instrumentation {
    pub property: Property,
    pub form: Box<dyn Form>,
    /// Whether to pass over what could not be seen. Nothing is then proved, but sure violations are found sooner.
    pub seeks_violations_only: bool,
    /// Whether to look less closely, at a cost in proportion to the code.
    pub(super) is_estimate: bool,
    /// Whether to pass over what untrusted code does when it is invoked.
    pub(super) ignores_adversaries: bool,
    /// Only where nothing is to be proved.
    pub(super) summarise: Option<Summarise>,
    /// By the function or trait's method that is called, in the order in which they show.
    pub(super) hooks: FxHashMap<ItemId, Vec<Hook>>,
    pub(super) read_tests: Vec<ReadTest>,
    pub(super) demands_same: bool,
    /// Where a secret must not go.
    pub(super) sinks: Actions,
    /// The fields and statics that are secret.
    pub(super) secret_parts: Vec<UseAction>,
    pub(super) revocation: Option<Revocation>,
    /// Whether the monitor has only one state.
    pub(super) is_stateless: bool,
    labels: FxHashMap<Action, String>,
}

/// A call that shows in traces as `event`.
#[derive(Clone)]
pub(super) struct Hook {
    pub call: CallAction,
    pub kind: HookKind,
    pub event: Action,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HookKind {
    /// Shows when it is called.
    Called,
    /// The same, and if its pattern names no subjects, they are its arguments other than the receiver.
    Used,
    /// The same, and if its pattern names subjects, no other argument counts.
    Sink,
    /// Is called with the code to load.
    Load,
    /// Shows when it has succeeded.
    Guard,
    /// A guard that vouches for its subjects whatever it returns.
    IdentityCheck,
    Source,
    /// Its results are not secret.
    Sanitiser,
}

/// A read that is a guard's `success` only where the value is the expected one.
pub(super) struct ReadTest {
    pub read: Action,
    pub expected: Expected,
    pub success: Action,
}

/// What ends a guard. A guard's own body is not typed, so one that can reach such an action performs `event`.
pub(super) struct Revocation {
    pub written: ActionSet,
    pub actions: Actions,
    pub event: Action,
}

impl Instrumentation {
    /// Nothing but `never` of some built-in actions.
    pub fn never(actions: Builtins) -> Instrumentation {
        Instrumentation { form: Box::new(Never(actions.into())), is_stateless: true, ..Instrumentation::default() }
    }

    pub fn estimated(self) -> Instrumentation {
        Instrumentation { is_estimate: true, ..self }
    }

    /// For an estimate of the sure violations in the interface functions' own calls.
    pub fn inferring(self, summarise: Summarise) -> Instrumentation {
        let summarise = Some(summarise);
        Instrumentation { seeks_violations_only: true, ignores_adversaries: true, summarise, ..self.estimated() }
    }

    pub fn of_invariant(frontend: &dyn Frontend, property: Property, kind: &InvariantKind<ActionSet>) -> Self {
        let mut builder = Builder { frontend, made: Instrumentation::default() };
        let form: Box<dyn Form> = match kind {
            InvariantKind::Never { action } => Box::new(Never(builder.set(action, HookKind::Called))),
            InvariantKind::NeverBetween { action, open, close } => {
                let [action, close, open] = [action, close, open].map(|set| builder.set(set, HookKind::Called));
                Box::new(Between { action, open, close })
            }
            InvariantKind::Needs { action, guard, same, until } => {
                let action = builder.set(action, if *same { HookKind::Used } else { HookKind::Called });
                Box::new(builder.needs(action, guard, until.as_ref(), *same, HookKind::Guard))
            }
            InvariantKind::Secret { source, sink, except_through } => {
                builder.made.sinks = builder.set(sink, HookKind::Sink);
                if sink.builtins.contains(Builtin::Stdio) {
                    let message = Action::Named(Name::new(PANIC_MESSAGE));
                    builder.made.sinks.insert(message);
                    builder.made.labels.insert(message, Builtin::Stdio.to_string());
                }
                builder.made.secret_parts = source.uses.clone();
                let sanitiser = except_through.as_ref().map(|set| builder.set(set, HookKind::Sanitiser).label);
                Box::new(Secret {
                    source: builder.set(source, HookKind::Source),
                    sink: builder.made.sinks.clone(),
                    indirect: Secret::indirect_to(sink.builtins),
                    sanitiser,
                })
            }
            InvariantKind::States(table) => Box::new(States {
                names: table.states.clone(),
                start: table.start,
                columns: table.actions.iter().map(|set| builder.set(set, HookKind::Called)).collect(),
                transitions: table.transitions.iter().map(|it| (it.from, it.action, it.to)).collect(),
            }),
        };
        Instrumentation { property, form, is_stateless: matches!(kind, InvariantKind::Never { .. }), ..builder.made }
    }

    pub fn of_identity(checker: &Checker<'_>, position: usize) -> Instrumentation {
        let identity = &checker.resolved.identities[position];
        let mut builder = Builder { frontend: checker.frontend, made: Instrumentation::default() };
        let (action, check) = (builder.set(&identity.load, HookKind::Load), identity.check.clone().unwrap_or_default());
        let mut needs = builder.needs(action, &check, None, true, HookKind::IdentityCheck);
        needs.guard.insert(Action::Named(Name::new(VERIFIED)));
        let (property, form) = (Property::Identity(position), Box::new(Identified(needs)));
        let is_inferred = checker.policy.is_none();
        let summarise = is_inferred.then(|| far_from_loaders(checker, position));
        Instrumentation { property, form, seeks_violations_only: is_inferred, summarise, ..builder.made }
    }

    /// The property as an assertion of System M, with one label in place of each set of actions.
    pub fn formula(&self) -> String {
        let labelled = |actions: &Actions| {
            let mut labels: Vec<String> = actions.iter().map(|action| self.label(action)).collect();
            labels.dedup();
            let name = match labels.as_slice() {
                [] => return Actions::default(),
                [first, _, _, _, ..] => format!("{first} or {} more", labels.len() - 1),
                _ => labels.join(" or "),
            };
            Actions::from_iter([Builtin::named(&name).map_or(Action::Named(Name::new(&name)), Action::from)])
        };
        text::print_formula(&self.form.formula(&labelled), &|_| Name::default())
    }

    /// What people call an action.
    pub fn label(&self, action: Action) -> String {
        self.labels.get(&action).cloned().unwrap_or_else(|| action.to_string())
    }
}

/// With no policy, the functions that are many calls away from every loader are taken to do nothing.
fn far_from_loaders(checker: &Checker<'_>, identity: usize) -> Summarise {
    let loaders = checker.loaders[identity].iter().map(|loader| checker.entry(*loader));
    let near = checker.nearby(loaders, LOADER_HOPS, |def| checker.frontend.notes(def).callees.to_vec());
    Box::new(move |def| (!near.contains(&def)).then_some(Builtins::NONE))
}

struct Builder<'b> {
    frontend: &'b dyn Frontend,
    made: Instrumentation,
}

impl Builder<'_> {
    fn set(&mut self, set: &ActionSet, kind: HookKind) -> Actions {
        let mut actions = Actions { label: set.label.clone(), ..set.builtins.into() };
        set.uses.iter().for_each(|used| actions.insert(used.action()));
        for call in &set.calls {
            actions.insert(self.hook(call, kind));
            self.made.labels.insert(call.assumed_action(), self.frontend.item(call.function).display_name);
            actions.insert(call.assumed_action());
        }
        actions
    }

    fn hook(&mut self, call: &CallAction, kind: HookKind) -> Action {
        let event = self.event(self.frontend.item(call.function).display_name);
        self.made.hooks.entry(call.function).or_default().push(Hook { call: call.clone(), kind, event });
        event
    }

    fn event(&mut self, label: String) -> Action {
        let event = Action::Named(Name::new(&format!("{label}#{}", self.made.labels.len())));
        self.made.labels.insert(event, label);
        event
    }

    /// A guard that reads a field or static lasts only until that is written.
    fn needs(
        &mut self,
        action: Actions,
        guard: &ActionSet,
        until: Option<&ActionSet>,
        same: bool,
        kind: HookKind,
    ) -> Needs {
        self.made.demands_same = same;
        let is_unnamed = |it: &&Hook| it.kind == HookKind::Used && it.call.subjects == Subjects::Listed(Vec::new());
        let unnamed = self.made.hooks.values().flatten().filter(is_unnamed).map(|hook| hook.event).collect();
        let guards = Actions { label: guard.label.clone(), ..guard.builtins.into() };
        let mut needs = Needs { action, guard: guards, same, unnamed, ..Needs::default() };
        let mut ends = until.cloned().unwrap_or_default();
        for used in &guard.uses {
            let mut success = used.action();
            if let Access::Read { success: expected } = &used.access {
                ends.uses.push(UseAction { access: Access::Write, ..used.clone() });
                if let Some(expected) =
                    expected.clone().or(used.is_flag.then_some(Expected::Literal(Literal::Bool(true))))
                {
                    success = self.event(success.to_string());
                    self.made.read_tests.push(ReadTest { read: used.action(), expected, success });
                }
            }
            needs.guard.insert(success);
        }
        needs.until = self.set(&ends, HookKind::Called);
        let builtins = needs.until.builtins.iter().map(Action::from);
        let event = needs.until.others.iter().copied().chain(builtins).find(|event| !needs.action.contains(*event));
        self.made.revocation = event.map(|event| Revocation { written: ends, actions: needs.until.clone(), event });
        for call in &guard.calls {
            let event = self.hook(call, kind);
            if call.subjects == Subjects::Every { &mut needs.blanket } else { &mut needs.guard }.insert(event);
        }
        needs
    }
}
