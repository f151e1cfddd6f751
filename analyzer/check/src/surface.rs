//! What each sandbox offers, and the actions that each of its interface functions reaches.

use crate::Checker;
use crate::link::{Deferred, Instrumentation, Linker};
use crate::verify::{EntryKind, EntryPoint, Witnesses, steps};
use rustc_hash::FxHashMap;
use sysm_calculus::frontend::SandboxId;
use sysm_calculus::{Action, Builtin, Builtins, DefId};
use sysm_monitors::{Ending, Goal, Solution, solve};
use sysm_reports::{Interface, Invocation, Reach, Sandbox, Surface};

/// Nearly every function can panic or take a lock, so a table of what each reaches leaves those out.
pub const SURFACE_ACTIONS: Builtins =
    Builtins::ALL.without(Builtins::of(&[Builtin::Panic, Builtin::Lock, Builtin::Unlock]));

/// The actions of each heavy definition that performs the same ones however it was called.
pub type Summaries = FxHashMap<DefId, Builtins>;

impl Checker<'_> {
    /// Each interface function lists those of `actions` that it can perform itself, not through the adversary.
    pub fn surface(&self, actions: Builtins) -> Surface {
        self.surface_and_summaries(actions).0
    }

    pub(crate) fn surface_and_summaries(&self, actions: Builtins) -> (Surface, Summaries) {
        self.frontend.progress().enter("Finding what the interface can do");
        let instrumentation = Instrumentation::never(actions).estimated();
        let linker = Linker::new(self, &instrumentation, Deferred::default());
        let interpreter = linker.interpreter();
        let roots: Vec<DefId> =
            self.sandbox_ids().filter(|_| !actions.is_empty()).map(|id| self.adversary(id)).collect();
        let solution = solve(&interpreter, &roots);
        let starts: Vec<Goal> = roots.iter().map(|root| interpreter.goal(*root)).collect();
        let follows = |caller, _| !interpreter.is_adversary(caller);
        let witnesses = solution.as_ref().map(|solution| Witnesses::new(solution, &starts, &follows));
        let sandbox = |id: SandboxId| {
            let (sandbox, mut interfaces) = (self.sandbox(id), Vec::new());
            let goals = solution.as_ref().ok().zip(roots.get(id.0)).map(|(it, root)| it.interface_goals(*root));
            for (position, entry) in EntryPoint::members(&linker, id).into_iter().enumerate() {
                let (mut actions, mut unseen) =
                    (Vec::new(), Vec::from_iter(solution.as_ref().err().map(|it| it.to_string())));
                let goals = entry.defs.iter().filter_map(|def| goals.as_ref()?.get(def)).flatten();
                for path in goals.flat_map(|goal| witnesses.iter().flat_map(|it| it.shortest_from(goal))) {
                    match path.kind() {
                        Some(action) => actions.push(Reach { action: action.to_string(), path: steps(&linker, &path) }),
                        None => unseen.extend(path.doubt().map(|reason| reason.to_string())),
                    }
                }
                unseen.dedup();
                let names = match &entry.kind {
                    EntryKind::Granted(name) => vec![name.clone()],
                    EntryKind::WhitelistedAction => vec![entry.function.clone()],
                    EntryKind::Interface | EntryKind::Trusted => sandbox.interfaces[position].names.clone(),
                };
                interfaces.extend(names.into_iter().map(|name| Interface {
                    name,
                    function: entry.function.clone(),
                    location: entry.location.clone(),
                    actions: actions.clone(),
                    unseen: unseen.clone(),
                    granted: entry.kind != EntryKind::Interface,
                }));
            }
            let invocations = sandbox.invocations.iter().filter_map(|invocation| {
                Some(Invocation { location: self.locate(invocation.span)?, function: invocation.function.clone() })
            });
            Sandbox {
                name: sandbox.name.clone(),
                engine: sandbox.engine.clone(),
                interfaces,
                invocations: invocations.collect(),
            }
        };
        let surface = Surface { sandboxes: self.sandbox_ids().map(sandbox).collect() }.finish();
        let found = solution.as_ref().ok().zip(witnesses.as_ref().ok());
        (surface, found.map(|(solution, witnesses)| summaries(&linker, solution, witnesses)).unwrap_or_default())
    }
}

fn summaries(linker: &Linker<'_>, solution: &Solution<'_>, witnesses: &Witnesses<'_>) -> Summaries {
    let interpreter = solution.interpreter;
    let is_heavy = |def: &DefId| !interpreter.is_light(*def);
    let silent = linker.linked().into_iter().filter(|def| is_heavy(def) && !interpreter.matters(*def));
    let mut found: FxHashMap<DefId, Option<Builtins>> = silent.map(|def| (def, Some(Builtins::NONE))).collect();
    for goal in solution.typed.goals().filter(|goal| is_heavy(&goal.def()) && goal.ending() == Ending::Return) {
        let builtin = |action| if let Action::Builtin(builtin) = action { Some(builtin) } else { None };
        let actions = Some(witnesses.actions_from(goal).filter_map(builtin).collect());
        found.entry(goal.def()).and_modify(|known| *known = actions.filter(|_| actions == *known)).or_insert(actions);
    }
    found.into_iter().filter_map(|(def, actions)| Some((def, actions?))).collect()
}
