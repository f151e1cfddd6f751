//! Which deferred work may rely on a guard that succeeded before it was made.
//!
//! ```ignore
//! permissions.check(&path)?;
//! self.queue.push(Box::new(move || fs::remove_file(path)));  // guarded, whoever runs the queue
//! ```

use crate::link::{Deferred, Linker, Synthetic};
use rustc_hash::FxHashSet;
use sysm_calculus::{DefId, frontend::DefKind};
use sysm_monitors::{Goal, Solution, solve};

/// The closures and futures that fail where they are run, but are guarded wherever they are made, if there are any.
pub fn guarded_when_made(linker: &Linker<'_>, solution: &Solution<'_>, goals: &[Goal]) -> Option<Deferred> {
    let (checker, frontend) = (linker.checker, linker.checker.frontend);
    let kind = |def: DefId| checker.info(def).map(|info| info.kind);
    let makers_of = |work: DefId| {
        let instances = frontend.info(work).item.map(|item| frontend.instances(item)).unwrap_or_default();
        let makes = |def: &DefId| frontend.notes(*def).mentions.iter().any(|it| it.code() == Some(work));
        instances.into_iter().filter(makes).collect::<Vec<DefId>>()
    };
    let mut suspects = Vec::new();
    for caller in solution.under(goals, |goal| solution.fails_anywhere(goal)) {
        // What is called by name is judged with the guards that hold by then, which include the earlier ones.
        if matches!(kind(caller.goal().def()), None | Some(DefKind::Dispatcher | DefKind::Entry(_))) {
            let callees = caller.calls().iter().filter(|it| solution.fails(&it.goal)).map(|it| it.goal.def());
            let is_work = |def: &DefId| matches!(kind(*def), Some(DefKind::Closure | DefKind::AsyncBlock));
            suspects.extend(callees.filter(is_work).filter_map(|def| checker.source(def)));
        }
    }
    suspects.sort();
    suspects.dedup();
    suspects.retain(|work| !makers_of(*work).is_empty());
    suspects.first()?;

    let reached: FxHashSet<DefId> = linker.linked().into_iter().collect();
    // Others than those under obligation can call a maker that is not private, so it is judged from its first line.
    let is_entered = |maker: &DefId| {
        !reached.contains(maker) || frontend.info(*maker).item.is_none_or(|item| !frontend.item(item).is_private)
    };
    let started = Deferred { started: suspects.iter().copied().collect(), ..Deferred::default() };
    let starting = Linker::new(checker, linker.instrumentation, started);
    let interpreter = starting.interpreter();
    let makers = suspects.iter().flat_map(|work| makers_of(*work)).filter(is_entered);
    let roots: Vec<DefId> = goals.iter().map(Goal::def).chain(makers).collect();
    let solution = solve(&interpreter, &roots).ok()?;
    let all = solution
        .under(&Vec::from_iter(roots.iter().map(|root| interpreter.goal(*root))), |it| solution.fails_anywhere(it));
    // Exempt work is typed as doing nothing, which would drop the premises of Confine and Eq for what it calls.
    let is_external =
        |def| matches!(checker.as_synthetic(def), Some(Synthetic::Adversary(_) | Synthetic::Loaded { .. }));
    let needs_rule = solution.typed.leading_to(|typing| is_external(typing.goal().def()), |_| true);
    let needs_rule: FxHashSet<&Goal> = needs_rule.map(|typing| typing.goal()).collect();
    suspects.retain(|work| {
        let (makers, started) = (makers_of(*work), frontend.entry(*work));
        let making = all.iter().filter(|it| checker.source(it.goal().def()).is_some_and(|def| makers.contains(&def)));
        let starts = Vec::from_iter(making.flat_map(|maker| maker.calls()).filter(|it| it.goal.def() == started));
        // Work that no maker was seen to start has been judged nowhere.
        !starts.is_empty() && !starts.iter().any(|it| solution.fails(&it.goal) || needs_rule.contains(&it.goal))
    });
    (!suspects.is_empty()).then(|| Deferred { exempt: suspects.into_iter().collect(), ..Deferred::default() })
}
