//! Finds each sandbox: its untrusted code, its interface, and where control is handed over.
//!
//! What is registered with an engine is found first, on typed trees, while the policy is resolved. The rest needs
//! terms: Confine's side conditions on untrusted source, and the closure of the interface under handing over.

mod confine;
mod declared;
mod handing;
mod interfaces;
mod registered;
mod resuming;
mod returned;
#[cfg(test)]
mod tests;
mod untrusted;

use crate::engines::CallRole;
use crate::lower::{Focus, Program};
use crate::query::ItemsExt;
pub(crate) use declared::{SandboxDecl, UntrustedItems, Whitelist, is_ambiguous};
use interfaces::Interfaces;
pub use resuming::find_resumptions;
use sysm_calculus::Builtins;
use sysm_calculus::frontend::SandboxId;
use sysm_policy::Resolved;
use sysm_policy::sandbox::Sandbox;
use sysm_semantics::names::{Items, Named};
pub use untrusted::Untrusted;

/// Adds what the terms must show for the sandboxes to be found and checked.
pub fn focus(declared: &[SandboxDecl], items: &Items, focus: &mut Focus) {
    for SandboxDecl { source, whitelist, usage, offers_listed, .. } in declared {
        if !source.bodies.is_empty() || !source.passed.is_empty() {
            focus.actions = Builtins::ALL;
            let listed = whitelist.iter().flat_map(|whitelist| whitelist.functions.keys());
            focus.named.extend(listed.filter(|&&function| !items.in_workspace(function)));
        }
        focus.untrusted_items.extend(source.bodies.iter().chain(&source.containers));
        focus.exposed.extend(source.parameters.iter().map(|&(function, _)| Named::Item(function)));
        if let Some(whitelist) = whitelist {
            focus.exposed.extend(whitelist.functions.keys().map(|&it| Named::Item(it)).chain(whitelist.data.clone()));
            let lacks = |it: &SandboxDecl, function| it.whitelist.iter().any(|it| !it.functions.contains_key(function));
            let functions = whitelist.functions.keys().filter(|_| *offers_listed);
            focus.callers_differ.extend(functions.filter(|&function| {
                declared.iter().any(|it| lacks(it, function))
                    && declared.iter().all(|it| it.usage.is_none() && it.source.parameters.is_empty())
            }));
        }
        focus.untrusted.extend(source.bodies.iter().map(|&item| items[item].krate).filter(|id| !id.is_std()));
        focus.named.extend(usage.iter().flat_map(|it| it.engine.functions(|call| *call == CallRole::Invoke)));
    }
}

/// Each declared sandbox and its untrusted code, in order.
pub fn discover(program: &Program, declared: &[SandboxDecl], resolved: &Resolved) -> (Vec<Sandbox>, Vec<Untrusted>) {
    let one = |(position, declared): (usize, &SandboxDecl)| {
        let mut sandbox = Sandbox {
            name: declared.name.clone(),
            place: declared.place,
            engine: declared.usage.as_ref().map(|usage| usage.engine.name.clone()),
            confines: declared.usage.as_ref().is_none_or(|usage| usage.engine.confines()),
            given: if declared.offers_listed { declared.builtins.clone() } else { Vec::new() },
            ..Sandbox::default()
        };
        let mut untrusted = Untrusted::new(program, declared);
        let mut interfaces = Interfaces::new(program);
        if let Some(usage) = &declared.usage {
            registered::add(program, declared, usage, &mut sandbox, &mut interfaces);
        }
        if declared.offers_listed {
            interfaces.add_listed(declared, &mut untrusted);
            let named = confine::NamedActions::of(resolved, SandboxId(position));
            sandbox.failures.extend(confine::check(program, declared, &named, &untrusted, &mut interfaces));
            handing::close(program, &mut untrusted, &mut interfaces);
            sandbox.invocations.extend(untrusted.invocations(program));
        }
        sandbox.untrusted_source = untrusted.spans(program);
        sandbox.interfaces = interfaces.finish();
        (sandbox, untrusted)
    };
    declared.iter().enumerate().map(one).collect()
}
