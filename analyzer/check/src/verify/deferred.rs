//! Which deferred work may rely on a guard that succeeded before it was made.

use crate::link::{Deferred, Linker};
use rustc_hash::FxHashSet;
use sysm_calculus::{
    DefId,
    kernel::{Goal, Kernel, Proof},
    search,
};
use sysm_extract::lower::{DefKind, Mentioned};

/// The closures and futures that fail where they are run, but are guarded wherever they are made.
pub fn guarded_when_made(linker: &Linker<'_>, proof: &Proof<'_>, goals: &[Goal]) -> Vec<DefId> {
    let program = linker.program;
    let kind = |def: DefId| linker.info(def).map(|info| info.kind);
    let mut suspects = Vec::new();
    for caller in proof.under(goals, |goal| proof.fails_anywhere(goal)) {
        // What is called by name is judged with the guards that hold by then, which include the earlier ones.
        if matches!(kind(caller.goal().def()), None | Some(DefKind::Dispatcher | DefKind::Entry(_))) {
            let callees = caller.premises().iter().filter(|it| proof.fails(&it.goal)).map(|it| it.goal.def());
            let is_work = |def: &DefId| matches!(kind(*def), Some(DefKind::Closure(_) | DefKind::AsyncBlock(_)));
            suspects.extend(callees.filter(is_work).filter_map(|def| linker.source(def)));
        }
    }
    suspects.sort();
    suspects.dedup();

    let makers_of = |work: DefId| {
        let instances = program.info(work).item.map(|item| program.instances(item)).unwrap_or_default();
        let makes = |def: &DefId| program.notes(*def).mentions.iter().any(|it| it.what == Mentioned::Code(work));
        instances.into_iter().filter(makes).collect::<Vec<DefId>>()
    };
    let reached: FxHashSet<DefId> = linker.asked().into_iter().collect();
    // Others than those under obligation can call a maker that is not private, so it is judged from its first line.
    let is_entered = |maker: &DefId| {
        !reached.contains(maker) || program.info(*maker).item.is_none_or(|item| !program.items().is_private(item))
    };
    suspects.retain(|work| !makers_of(*work).is_empty());
    if suspects.is_empty() {
        return suspects;
    }
    let deferred = Deferred { started: suspects.iter().copied().collect(), ..Deferred::default() };
    let starting = linker.deferring(deferred);
    let kernel = Kernel::new(&starting, linker.plan.monitor.clone());
    let makers = suspects.iter().flat_map(|work| makers_of(*work)).filter(is_entered);
    let roots: Vec<DefId> = goals.iter().map(Goal::def).chain(makers).collect();
    let Ok(proof) = search::prove(&kernel, &roots) else { return Vec::new() };
    let all =
        proof.under(&Vec::from_iter(roots.iter().map(|root| kernel.goal(*root))), |goal| proof.fails_anywhere(goal));
    suspects.retain(|work| {
        let (makers, started) = (makers_of(*work), program.entry(*work));
        let making = all.iter().filter(|it| starting.source(it.goal().def()).is_some_and(|def| makers.contains(&def)));
        let starts = Vec::from_iter(making.flat_map(|maker| maker.premises()).filter(|it| it.goal.def() == started));
        // Work that no maker was seen to start has been judged nowhere.
        !starts.is_empty() && !starts.iter().any(|it| proof.fails(&it.goal))
    });
    suspects
}
