//! Links calls of untrusted code to the adversary of its sandbox, and says what that adversary can call.
//!
//! ```ignore
//! engine.run(script)?;  // performs `untrusted`, then any calls of the interface
//! plugin.on_event(e);   // the same, if `Plugin` is an untrusted trait
//! ```

use super::build::{Sequence, act, comp, either, if_tagged, payload, skip};
use super::{Linker, Synthetic};
use sysm_calculus::frontend::{DefInfo, DefKind, ItemId, Owner, SandboxId, Signature};
use sysm_calculus::{
    Action, Builtin, Builtins, Comp, CompKind, DefId, Definition, Expr, Interruption, Name, Span, Tag, walk::reachable,
};
use sysm_kernel::Adversary;
use sysm_policy::sandbox::{Code, Condition};

impl Linker<'_> {
    /// What the adversary runs for each of a sandbox's interface functions, then its grants, then the actions that it
    /// is given, then those that its source is free to perform.
    pub fn members(&self, sandbox: SandboxId) -> Vec<Vec<DefId>> {
        let (found, synthetic) = (self.checker.sandbox(sandbox), |it| self.checker.synthetic(it));
        let returns_leak = self.instrumentation.sinks.contains(Builtin::Untrusted.into());
        let entry = |def: &DefId| if returns_leak { synthetic(Synthetic::Returning(*def, sandbox)) } else { *def };
        let functions = found.interfaces.iter().enumerate().map(|(position, interface)| match &interface.code {
            Code::Entries(entries) => entries.iter().map(entry).collect(),
            Code::Unseen(reason) => {
                vec![synthetic(Synthetic::Missing { sandbox, position, reason: Name::new(reason) })]
            }
        });
        let granted = found.grants.iter().map(|grant| (grant.actions, grant.perhaps));
        let given = found.given.iter().map(|given| (given.value, Builtins::NONE));
        let authority = |(position, (surely, perhaps))| {
            vec![synthetic(Synthetic::Authority { sandbox, position, surely, perhaps })]
        };
        // A lock may have been released before the interface is called.
        let panic = Builtins::from(Builtin::Panic);
        let own = self.own_actions(sandbox).into_iter().map(|(_, actions)| (actions & panic, actions));
        functions.chain(granted.chain(given).chain(own).enumerate().map(authority)).collect()
    }

    /// The functions of the untrusted source that panic or take a lock, which they may, where the property minds.
    pub fn own_actions(&self, sandbox: SandboxId) -> Vec<(ItemId, Builtins)> {
        let (frontend, alphabet) = (self.frontend, self.instrumentation.form.alphabet());
        let is_minded = |action: &Builtin| alphabet.iter().any(|set| set.builtins.contains(*action));
        let minded = Vec::from_iter([Builtin::Panic, Builtin::Lock].into_iter().filter(is_minded));
        let is_workspace_function = |def: &DefId| {
            matches!(frontend.info(*def), DefInfo { kind: DefKind::Function, owner: Some(Owner::Workspace), .. })
        };
        let performed = |function: &ItemId| {
            let below = reachable([frontend.root(*function)], |def| {
                Vec::from_iter(frontend.notes(def).callees.iter().copied().filter(|it| !is_workspace_function(it)))
            });
            let acts: Vec<Action> =
                below.into_iter().flat_map(|def| frontend.term(def).outline.actions.clone()).collect();
            (*function, minded.iter().copied().filter(|action| acts.contains(&(*action).into())).collect::<Builtins>())
        };
        let functions = self.checker.sandbox(sandbox).functions.iter().filter(|_| !minded.is_empty());
        functions.map(performed).filter(|(_, actions)| !actions.is_empty()).collect()
    }

    pub(super) fn adversary(&self, id: SandboxId) -> Adversary {
        let sandbox = self.checker.sandbox(id);
        let failures = |condition| {
            sandbox.failures.iter().filter(|it| it.condition == condition).map(|it| Name::new(&it.subject)).collect()
        };
        Adversary {
            interface: self.members(id).concat(),
            outlives_panics: sandbox.outlives_panics,
            interleaves: sandbox.interleaves,
            is_read: sandbox.is_read(),
            actions: failures(Condition::Action),
            other_names: failures(Condition::Interface),
            other_handed_over: failures(Condition::HandedOver),
        }
    }

    /// The sandboxes whose untrusted code a call of this definition runs.
    pub(super) fn sandboxes_entered(&self, def: DefId, info: &DefInfo, acts: &[Action]) -> Vec<SandboxId> {
        if self.instrumentation.ignores_adversaries {
            return Vec::new();
        }
        let replaced = info.item.and_then(|item| self.checker.resolved.replaced.get(&item));
        let is_assumed = acts.contains(&Builtin::Untrusted.into()) && replaced.is_some_and(|it| it.assumed.is_some());
        self.checker.sandbox_ids().filter(|id| is_assumed || self.frontend.is_untrusted(def, *id)).collect()
    }

    pub(super) fn then_adversaries(&self, params: &[Expr], sandboxes: &[SandboxId], first: Comp) -> Comp {
        if sandboxes.is_empty() {
            return first;
        }
        let mut steps = Sequence::default();
        let result = steps.bind("result", first);
        steps.run(either(sandboxes.iter().map(|id| self.call(Synthetic::Adversary(*id), params)).collect()));
        steps.end(Comp::ret(result))
    }

    pub(super) fn returning(&self, def: DefId, sandbox: SandboxId) -> Definition {
        let Signature { params: declared, output_parts, .. } = self.frontend.signature(def);
        let names = self.frontend.definition(def).params.clone();
        let (mut params, mut steps) = (Expr::variables(&names), Sequence::default());
        // A secret left in the adversary's own buffer is this function's finding, not that of each later one.
        for (param, _) in params.iter_mut().zip(&declared).filter(|(_, it)| it.pointer_depth == 1 && it.is_plain_data) {
            let content = steps.choose("content");
            *param = steps.bind("buffer", comp(CompKind::Alloc(content)));
        }
        let lent = params.iter().zip(&declared).filter(|(_, it)| it.pointer_depth > 0);
        let lent = Vec::from_iter(lent.map(|(param, _)| param.clone()));
        let mut call = Comp::call(def, params.clone(), Span::NOWHERE);
        // An adversary that goes on after half of the call sees what that has left, and the payload of a panic.
        let is_outlived = |cause: &Interruption| match cause {
            Interruption::Panic => self.checker.sandbox(sandbox).outlives_panics,
            Interruption::Await => self.frontend.propagates(def, *cause),
        };
        for cause in Interruption::ALL.into_iter().filter(is_outlived) {
            let mut half = Sequence::default();
            let ended = half
                .bind("ended", comp(CompKind::Catch(cause, Box::new(Comp::call(def, params.clone(), Span::NOWHERE)))));
            let seen = act(Builtin::Untrusted.into(), [vec![payload(&ended)], lent.clone()].concat(), Vec::new());
            half.run(if_tagged(ended, Tag::named("Err"), seen, skip()));
            call = either(vec![half.end(comp(CompKind::Stuck)), call]);
        }
        let result = steps.bind("result", call);
        let secret = self.secret_in(&output_parts, &mut steps);
        let handed = [result.clone()].into_iter().chain(secret).chain(lent).collect();
        steps.run(act(Builtin::Untrusted.into(), handed, Vec::new()));
        Definition::function(names, steps.end(Comp::ret(result)))
    }
}

/// Performs any one of some actions, on a subject of the adversary's choosing.
pub(super) fn authority(surely: Builtins, perhaps: Builtins) -> Definition {
    let subject = Name::new("subject");
    let perform = |builtin: Builtin| act(builtin.into(), vec![Expr::Var(subject)], Vec::new());
    let reason = Name::new(if surely.is_empty() && perhaps == Builtin::Lock.into() {
        "untrusted source takes a lock, and may still hold it"
    } else {
        "what is granted depends on arguments that are not constants"
    });
    let doubtful = perhaps.without(surely).iter().map(|it| comp(CompKind::Guess(reason, Box::new(perform(it)))));
    Definition::function(vec![subject], either(surely.iter().map(perform).chain(doubtful).collect()))
}
