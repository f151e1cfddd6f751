//! The functions that an identity with no `within` puts under obligation.

use crate::lower::Program;
use crate::query::ItemsExt;
use rustc_hash::{FxHashMap, FxHashSet};
use sysm_calculus::frontend::DefKind;
use sysm_calculus::{Builtin, DefId, walk::reachable};
use sysm_policy::Identity;
use sysm_semantics::names::{ItemId, ItemKind};

/// A dispatcher that has more callers is not followed back from a load.
const MAX_CALLERS: usize = 8;

/// Each function of the selected packages that is not private or that nothing calls.
pub fn all(program: &Program, identity: &Identity) -> Vec<ItemId> {
    if identity.functions.is_some() && identity.known.is_none() && identity.keeps.is_empty() {
        return Vec::new();
    }
    outermost(program, identity, &|roots| program.close(roots))
}

/// Those of [`all`] that reach a sure load, and not through another. With no policy only such loads are reported, so
/// a dependency is read for them only if the interface reaches it or it is built on a library that loads code.
pub fn nearest(program: &Program, identity: &Identity, interface: &[DefId]) -> Vec<ItemId> {
    let reached: FxHashSet<DefId> = program.close(interface).into_iter().collect();
    program.lower_workspace();
    let enters = |def: DefId| reached.contains(&def) || program.may_lead_to_load(def);
    let loaders = outermost(program, identity, &|roots| program.calls_through(roots.to_vec(), enters));
    let roots = Vec::from_iter(loaders.iter().map(|&it| program.defs.root_entry(it)));

    let (mut callers, mut loads) = (FxHashMap::<DefId, Vec<DefId>>::default(), Vec::new());
    for def in program.calls_through(roots, enters).into_iter().filter(|&def| enters(def)) {
        program.callees(def).iter().for_each(|&callee| callers.entry(callee).or_default().push(def));
        loads.extend(program.is_library_action(def, Builtin::CodeLoad).then_some(def));
    }
    let listed: FxHashSet<ItemId> = loaders.iter().copied().collect();
    let loader = |def: DefId| function_of(program, def).filter(|item| listed.contains(item));
    // A common kind of trait object leads from nearly everywhere to each of its implementations.
    let is_common = |def: DefId| program.defs.kind(def) == DefKind::Dispatcher && callers[&def].len() > MAX_CALLERS;
    let above = |def: DefId| {
        callers.get(&def).filter(|_| loader(def).is_none() && !is_common(def)).into_iter().flatten().copied()
    };
    let found: FxHashSet<ItemId> = reachable(loads, above).into_iter().filter_map(loader).collect();
    loaders.into_iter().filter(|item| found.contains(item)).collect()
}

fn function_of(program: &Program, def: DefId) -> Option<ItemId> {
    program.defs.item(def).filter(|_| program.defs.kind(def) == DefKind::Function)
}

fn outermost(program: &Program, identity: &Identity, close: &dyn Fn(&[DefId]) -> Vec<DefId>) -> Vec<ItemId> {
    let items = program.items();
    let all = items.workspace().selected().iter().flat_map(|krate| items.descendants(items.root(*krate)));
    let functions = all.filter(|&item| items.is(item, ItemKind::Function) && items.has_body(item));
    let is_load = |item: &ItemId| identity.load.calls.iter().any(|call| call.function == *item);
    let (mut loaders, mut private): (Vec<_>, Vec<_>) =
        functions.filter(|item| !is_load(item)).partition(|item| !items.is_private(*item));
    // Functions that call only each other are called by nothing else, so reaching is what counts.
    let reach = |roots: &[ItemId]| -> FxHashSet<ItemId> {
        let roots = Vec::from_iter(roots.iter().map(|&root| program.defs.root_entry(root)));
        close(&roots).into_iter().filter_map(|def| function_of(program, def)).collect()
    };
    let reached_from_public = reach(&loaders);
    private.retain(|item| !reached_from_public.contains(item));
    let mut called = FxHashSet::default();
    for &item in &private {
        let callees = program.callees(program.defs.root(item));
        called.extend(callees.iter().filter_map(|&def| program.defs.item(def)).filter(|&it| it != item));
    }
    let (uncalled, rest): (Vec<_>, Vec<_>) = private.into_iter().partition(|item| !called.contains(item));
    let reached = reach(&uncalled);
    loaders.extend(uncalled.into_iter().chain(rest.into_iter().filter(|item| !reached.contains(item))));
    loaders
}
