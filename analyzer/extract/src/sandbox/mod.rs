//! Finds each sandbox: its untrusted code, its interface, and where control is handed over.
//!
//! What is registered with an engine is found first, on typed trees, while the policy is resolved. The rest needs
//! terms: Confine's side conditions on untrusted source, and the closure of the interface under handing over.

mod confine;
mod flow;
mod handing;
mod interfaces;
mod plan;
mod registered;
mod returned;
mod survey;
#[cfg(test)]
mod tests;
mod untrusted;

pub(crate) use plan::{Declared, Engine, Plan, Role, Source, Whitelist, is_ambiguous};
pub(crate) use survey::{Hosted, Surveyed, carried, member_items, supplied};
use sysm_policy::sandbox::*;
pub use untrusted::Untrusted;

use crate::lower::{Focus, Program};
use interfaces::Interfaces;
use sysm_calculus::Builtins;
use sysm_calculus::frontend::SandboxId;
use sysm_policy::Resolved;
use sysm_semantics::names::Items;

/// Adds what the terms must show for the sandboxes to be found and checked.
pub fn focus(declared: &[Declared], items: &Items, focus: &mut Focus) {
    for Declared { plan, .. } in declared {
        if !plan.source.bodies.is_empty() || !plan.source.passed.is_empty() {
            focus.actions = Builtins::ALL;
            let listed = plan.whitelist.iter().flat_map(|whitelist| whitelist.functions.keys());
            focus.named.extend(listed.filter(|&&function| !items.workspace().is_member(items[function].krate)));
        }
        focus.untrusted.extend(plan.source.bodies.iter().map(|&item| items[item].krate).filter(|id| !id.is_std()));
        focus.named.extend(plan.hosted.iter().flat_map(|hosted| &hosted.entry_points));
    }
}

/// Each declared sandbox and its untrusted code, in order.
pub fn discover(program: &Program, declared: &[Declared], resolved: &Resolved) -> (Vec<Sandbox>, Vec<Untrusted>) {
    let one = |(position, declared): (usize, &Declared)| {
        let plan = &declared.plan;
        let mut sandbox = Sandbox {
            name: declared.name.clone(),
            place: declared.place,
            engine: plan.hosted.as_ref().map(|hosted| hosted.engine.clone()),
            confines: plan.hosted.as_ref().is_none_or(|hosted| hosted.confines),
            given: if plan.offers_listed { declared.builtins.clone() } else { Vec::new() },
            ..Sandbox::default()
        };
        let mut untrusted = Untrusted::new(program, plan);
        let mut interfaces = Interfaces::new(program);
        if let Some(hosted) = &plan.hosted {
            registered::add(program, declared, hosted, &mut sandbox, &mut interfaces);
        }
        if plan.offers_listed {
            interfaces.add_listed(plan, &mut untrusted);
            let named = confine::NamedActions::of(resolved, SandboxId(position));
            confine::check(program, declared, &named, &untrusted, &mut sandbox, &mut interfaces);
            handing::close(program, &mut untrusted, &mut interfaces);
            sandbox.invocations.extend(untrusted.invocations(program));
        }
        sandbox.untrusted_source = untrusted.spans(program);
        sandbox.interfaces = interfaces.finish();
        (sandbox, untrusted)
    };
    declared.iter().enumerate().map(one).collect()
}
