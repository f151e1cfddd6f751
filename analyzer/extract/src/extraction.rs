//! The terms of a workspace under one focus, and the sandboxes found in them.

use crate::catalogue::{Act, Callbacks, Entry};
use crate::lower::{Focus, Places, Program};
use crate::query::ItemsExt;
use crate::resolve::Resolution;
use crate::sandbox::{self, Untrusted};
use rustc_hash::FxHashSet;
use std::{cell::OnceCell, rc::Rc};
use sysm_calculus::frontend::DefKind;
use sysm_calculus::{Action, Builtin, Builtins, DefId, Name};
use sysm_policy::sandbox::{Code, Sandbox};
use sysm_policy::{ActionSet, CallAction, Identity, InvariantKind, UseAction};
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::Types;

pub struct Extraction {
    pub(crate) program: Program,
    /// One for each that the policy declares, in order.
    pub sandboxes: Vec<Sandbox>,
    pub(crate) untrusted: Vec<Untrusted>,
    /// For each identity, the functions from which every load of the workspace is reached. They are only looked for
    /// if the identity has no `within`, or gives loaded code a type.
    pub loaders: Vec<Vec<ItemId>>,
    /// The trusted functions that are under obligation.
    pub(crate) trusted: Vec<DefId>,
    /// The definitions that an adversary calls.
    pub(crate) entries: Vec<DefId>,
    pub(crate) places: OnceCell<Places>,
}

impl Extraction {
    /// The terms show what the policy speaks of, and `also`. The less that is, the fewer dependencies are read.
    pub fn new(types: &Rc<Types>, resolution: &Resolution, also: Builtins) -> Extraction {
        let (program, resolved) = (Program::new(types.clone(), focus(types, resolution, also)), &resolution.resolved);
        let (mut sandboxes, untrusted) = sandbox::discover(&program, &resolution.sandboxes, resolved);
        for (sandbox, declared) in sandboxes.iter_mut().zip(&resolution.sandboxes) {
            sandbox.functions.extend(declared.source.bodies.iter().filter(|it| types.items.has_body(**it)));
        }
        let loaders: Vec<Vec<ItemId>> = resolved.identities.iter().map(|it| loaders(&program, it)).collect();

        let trusted = resolved.invariants.iter().flat_map(|invariant| &invariant.functions);
        let named = resolved.identities.iter().flat_map(|it| it.known.iter().chain(it.functions.iter().flatten()));
        let functions = trusted.chain(named).chain(loaders.iter().flatten());
        let trusted: Vec<DefId> = functions.map(|function| program.defs.root_entry(*function)).collect();
        let mut entries = Vec::new();
        for interface in sandboxes.iter().flat_map(|sandbox| &sandbox.interfaces) {
            if let Code::Entries(own) = &interface.code {
                entries.extend(own);
            }
        }
        if program.facts.focus.follows_order {
            let pairs = sandboxes.iter_mut().zip(&untrusted);
            pairs.for_each(|(sandbox, untrusted)| sandbox::find_resumptions(&program, sandbox, untrusted));
        }
        program.close(&[trusted.as_slice(), &entries].concat());
        Extraction { program, sandboxes, untrusted, loaders, trusted, entries, places: OnceCell::new() }
    }
}

/// What terms must show for a policy to be checked, and `also`.
pub fn focus(types: &Types, Resolution { resolved, sandboxes }: &Resolution, also: Builtins) -> Focus {
    let mut focus = Focus { actions: also | Builtin::Untrusted.into(), ..Focus::default() };
    let invariants = resolved.invariants.iter().flat_map(|invariant| invariant.form.sets());
    let identities = resolved.identities.iter().flat_map(|identity| identity.check.iter().chain([&identity.load]));
    let sets: Vec<&ActionSet> = invariants.chain(identities).collect();
    for set in sets {
        focus.actions |= set.builtins;
        focus.named.extend(set.calls.iter().map(|call| call.function));
        focus.watched.extend(set.uses.iter().map(|used| (used.item, used.path)));
    }
    focus.follows_secrets =
        resolved.invariants.iter().any(|invariant| matches!(invariant.form, InvariantKind::Secret { .. }));
    focus.follows_checked = !resolved.identities.is_empty()
        || resolved
            .invariants
            .iter()
            .any(|invariant| matches!(invariant.form, InvariantKind::Needs { same: true, .. }));
    focus.follows_digests = !resolved.identities.is_empty();
    focus.follows_order = resolved.invariants.iter().any(|invariant| depends_on_order(&invariant.form));
    if focus.follows_secrets {
        focus.actions |= Builtins::of(&[Builtin::Io, Builtin::EnvWrite]);
    }
    for (&function, replaced) in &resolved.replaced {
        let set = &replaced.actions;
        let (uses, calls) = (set.uses.iter().map(UseAction::action), set.calls.iter().map(CallAction::assumed_action));
        let actions = set.builtins.iter().map(Action::from).chain(uses).chain(calls);
        let acts = actions.map(|action| Act { action, subjects: replaced.subjects.clone() }).collect();
        let assumption = replaced.assumed.map(|_| Name::new(&replaced.assumption(&types.function_name(function))));
        let callbacks = if assumption.is_some() { Callbacks::Freely } else { Callbacks::Never };
        focus.replaced.insert(function, Rc::new(Entry { acts, callbacks, assumption, ..Entry::default() }));
    }
    sandbox::focus(sandboxes, &types.items, &mut focus);
    focus
}

fn depends_on_order(invariant: &InvariantKind<ActionSet>) -> bool {
    match invariant {
        InvariantKind::Never { .. } => false,
        InvariantKind::Needs { guard, same, until, .. } => *same || until.is_some() || !guard.uses.is_empty(),
        _ => true,
    }
}

/// Each function of the selected packages that is not private or that nothing calls.
fn loaders(program: &Program, identity: &Identity) -> Vec<ItemId> {
    if identity.functions.is_some() && identity.known.is_none() && identity.keeps.is_empty() {
        return Vec::new();
    }
    let items = program.items();
    let all = items.workspace().selected().iter().flat_map(|krate| items.descendants(items.root(*krate)));
    let functions = all.filter(|&item| items.is(item, ItemKind::Function) && items.has_body(item));
    let is_load = |item: &ItemId| identity.load.calls.iter().any(|call| call.function == *item);
    let (mut loaders, mut private): (Vec<_>, Vec<_>) =
        functions.filter(|item| !is_load(item)).partition(|item| !items.is_private(*item));
    // Functions that call only each other are called by nothing else, so reaching is what counts.
    let reach = |roots: &[ItemId]| -> FxHashSet<ItemId> {
        let roots = Vec::from_iter(roots.iter().map(|&root| program.defs.root_entry(root)));
        let infos = program.close(&roots).into_iter().map(|def| program.defs.info(def));
        infos.filter(|info| info.kind == DefKind::Function).filter_map(|info| info.item).collect()
    };
    let reached_from_public = reach(&loaders);
    private.retain(|item| !reached_from_public.contains(item));
    let mut called = FxHashSet::default();
    for &item in &private {
        let callees = program.callees(program.defs.root(item));
        called.extend(callees.iter().filter_map(|&def| program.defs.info(def).item).filter(|&it| it != item));
    }
    let (uncalled, rest): (Vec<_>, Vec<_>) = private.into_iter().partition(|item| !called.contains(item));
    let reached = reach(&uncalled);
    loaders.extend(uncalled.into_iter().chain(rest.into_iter().filter(|item| !reached.contains(item))));
    loaders
}
