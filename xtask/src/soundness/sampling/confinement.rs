//! The front end of a generated program: what Confine must know of its untrusted code.

use sysm_calculus::walk::{Node, reachable};
use sysm_calculus::{Comp, CompKind, DefId, Expr, Module, Name, Tag};
use sysm_kernel::Adversary;

/// If `is_closed`, whatever trusted code can hand over is added to the interface.
pub fn adversary(module: &Module, mut interface: Vec<DefId>, is_closed: bool) -> Adversary {
    let def = |name| module.find(name).expect("each sample defines it");
    let (untrusted, plugin) = (def("untrusted_code"), def("plugin"));
    let trusted = reachable(interface.iter().copied().chain([def("main")]), |it| {
        if it == plugin { Vec::new() } else { uses(module, it).named }
    });
    let mut handed: Vec<DefId> =
        trusted.iter().filter(|it| **it != plugin).flat_map(|it| uses(module, *it).values).collect();
    handed.sort();
    handed.dedup();
    handed.retain(|it| !interface.contains(it) && acts(module, *it, &[]));
    if is_closed {
        interface.append(&mut handed);
    }
    let own = uses(module, untrusted);
    let others = own.named.into_iter().filter(|it| *it != untrusted && acts(module, *it, &interface));
    Adversary {
        outlives_panics: true,
        interleaves: false,
        is_read: true,
        actions: Vec::from_iter(own.acts.then(|| Name::new("an action"))),
        other_names: others.map(|it| module.name(it)).collect(),
        other_handed_over: handed.into_iter().map(|it| module.name(it)).collect(),
        interface,
    }
}

/// Whether a definition can act, or run what it is given, other than through `interface`.
fn acts(module: &Module, def: DefId, interface: &[DefId]) -> bool {
    let is_outside = |def: &DefId| !interface.contains(def);
    let reached = reachable(Some(def).filter(is_outside), |def| uses(module, def).named.into_iter().filter(is_outside));
    reached.into_iter().any(|def| uses(module, def).acts || module.name(def) == "plugin")
}

#[derive(Default)]
struct Uses {
    acts: bool,
    named: Vec<DefId>,
    /// Those of `named` that are not run at once.
    values: Vec<DefId>,
}

fn uses(module: &Module, def: DefId) -> Uses {
    let Some(definition) = module.get(def) else { return Uses { acts: true, ..Uses::default() } };
    let (mut uses, mut is_run) = (Uses::default(), false);
    Node::Expr(&definition.body).walk(&mut |node, _| match node {
        Node::Comp(Comp { kind, .. }) => {
            uses.acts |= matches!(kind, CompKind::Act { .. } | CompKind::Unknown(..) | CompKind::Spawn(_));
            is_run = matches!(kind, CompKind::Run(_));
        }
        Node::Expr(Expr::Apply(..) | Expr::Instantiate(_)) => {}
        Node::Expr(expr) => {
            let is_head = std::mem::take(&mut is_run) && matches!(expr, Expr::Def(_));
            if let Expr::Def(def) | Expr::Record(Tag::Code(def), _) = expr {
                uses.named.push(*def);
                uses.values.extend((!is_head).then_some(*def));
            }
        }
    });
    uses
}
