//! The terms of a workspace under one focus, and the sandboxes found in them.

use crate::catalogue::{Act, Callbacks, Entry};
use crate::loaders;
use crate::lower::{Focus, Places, Program};
use crate::query::ItemsExt;
use crate::resolve::Resolution;
use crate::sandbox::{self, Untrusted};
use std::{cell::OnceCell, rc::Rc};
use sysm_calculus::{Action, Builtin, Builtins, DefId, Name};
use sysm_policy::sandbox::{Code, Sandbox};
use sysm_policy::{ActionSet, CallAction, InvariantKind, UseAction};
use sysm_semantics::names::ItemId;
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
    /// `is_inferred` says that there is no policy, so that nothing is to be proved.
    pub fn new(types: &Rc<Types>, resolution: &Resolution, also: Builtins, is_inferred: bool) -> Extraction {
        types.items.progress.enter("Reading the code that is reached");
        let (program, resolved) = (Program::new(types.clone(), focus(types, resolution, also)), &resolution.resolved);
        let (mut sandboxes, untrusted) = sandbox::discover(&program, &resolution.sandboxes, resolved);
        for (sandbox, declared) in sandboxes.iter_mut().zip(&resolution.sandboxes) {
            sandbox.functions.extend(declared.source.bodies.iter().filter(|it| types.items.has_body(**it)));
        }
        let mut entries = Vec::new();
        for interface in sandboxes.iter().flat_map(|sandbox| &sandbox.interfaces) {
            if let Code::Entries(own) = &interface.code {
                entries.extend(own);
            }
        }
        let loaders_of = |identity| match is_inferred {
            true => loaders::nearest(&program, identity, &entries),
            false => loaders::all(&program, identity),
        };
        let loaders: Vec<Vec<ItemId>> = resolved.identities.iter().map(loaders_of).collect();

        let trusted = resolved.invariants.iter().flat_map(|invariant| &invariant.functions);
        let named = resolved.identities.iter().flat_map(|it| it.known.iter().chain(it.functions.iter().flatten()));
        let functions = trusted.chain(named).chain(loaders.iter().flatten());
        let trusted: Vec<DefId> = functions.map(|function| program.defs.root_entry(*function)).collect();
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
