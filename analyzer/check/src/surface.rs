//! What each sandbox offers, and the actions that each of its interface functions reaches.

use crate::{
    link::{Linker, Plan, Synthetic},
    places::Places,
    policy::Resolved,
    stage::Stage,
    verify::{Narrator, Party, Role, Routes},
};
use sysm_calculus::{
    Builtins, DefId,
    kernel::{Goal, Kernel},
    search,
};
use sysm_reports::{Interface, Invocation, Reach, Sandbox, Surface};

/// Each interface function lists those of `actions` that it can perform itself, not through the adversary.
pub fn surface(stage: &Stage, resolved: &Resolved, places: Places<'_>, actions: Builtins) -> Surface {
    let plan = Plan::never(actions);
    let linker = Linker::new(stage, resolved, &plan, None);
    let kernel = Kernel::new(&linker, plan.monitor.clone());
    let adversaries = (0..stage.sandboxes.len()).map(|at| linker.synthetic(Synthetic::Adversary(at)));
    let roots: Vec<DefId> = adversaries.filter(|_| !actions.is_empty()).collect();
    let proof = search::prove(&kernel, &roots);
    let starts: Vec<Goal> = roots.iter().map(|root| kernel.goal(*root)).collect();
    let routes =
        proof.as_ref().map(|proof| (proof, Routes::new(proof, &starts, |caller, _| !kernel.is_adversary(caller))));
    let narrator = Narrator { linker: &linker, places };

    let sandboxes = stage.sandboxes.iter().enumerate().map(|(at, sandbox)| {
        let goals = routes
            .as_ref()
            .ok()
            .zip(roots.get(at))
            .map(|((proof, _), root)| proof.interface_goals(*root))
            .unwrap_or_default();
        let mut interfaces = Vec::new();
        for (position, party) in Party::members(&linker, places, at).into_iter().enumerate() {
            let (mut actions, mut unseen) = (Vec::new(), Vec::new());
            match &routes {
                Ok((_, routes)) => {
                    let goals = party.defs.iter().flat_map(|def| goals.get(def)).flatten();
                    for route in goals.flat_map(|goal| routes.shortest_from(goal)) {
                        match route.kind() {
                            Some(action) => {
                                actions.push(Reach { action: action.to_string(), path: narrator.steps(&route) })
                            }
                            None => unseen.extend(route.doubt().map(|reason| reason.to_string())),
                        }
                    }
                }
                Err(refusal) => unseen.push(refusal.to_string()),
            }
            unseen.dedup();
            let names = match &party.role {
                Role::Granted(name) => vec![name.clone()],
                Role::Given => vec![party.function.clone()],
                Role::Interface | Role::Trusted => sandbox.interfaces[position].names.clone(),
            };
            interfaces.extend(names.into_iter().map(|name| Interface {
                name,
                function: party.function.clone(),
                location: party.location.clone(),
                actions: actions.clone(),
                unseen: unseen.clone(),
                granted: party.role != Role::Interface,
            }));
        }
        let invocations = sandbox.invocations.iter().filter_map(|invocation| {
            Some(Invocation { location: places.of_span(invocation.span)?, function: invocation.function.clone() })
        });
        Sandbox {
            name: sandbox.name.clone(),
            engine: sandbox.engine.clone(),
            interfaces,
            invocations: invocations.collect(),
        }
    });
    Surface { sandboxes: sandboxes.collect() }.finish()
}
