//! What a method call may call when the receiver's type is unknown.

use super::Inference;
use crate::names::{CrateId, ItemId, ItemKind};
use crate::types::tree::{Callee, FnRef};
use crate::types::{Ty, Types};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use sysm_calculus::Name;

/// A crate's inherent methods, by name.
pub(in crate::types) type Methods = FxHashMap<Name, Vec<ItemId>>;

impl Inference<'_> {
    /// Every method of this name and arity that the body can name, if all of them are known.
    pub(super) fn guess(&self, name: Name, arity: usize) -> Callee {
        let (types, items) = (self.types, &self.types.items);
        let krate = items[self.id.item].krate;
        let unknown = Callee::Unknown { reason: Name::new(&format!("the receiver of `{name}` has an unknown type")) };
        // The method may be in code that is unread, and reading every dependency to find it would take too long.
        let workspace = items.workspace();
        let mut crates = workspace.with_dependencies(krate);
        crates.retain(|krate| !krate.is_std());
        let is_whole =
            |&krate: &CrateId| types.known.is_whole.get_guarded(krate, || items.holes(items.root(krate)).is_empty());
        if !crates.iter().all(|&krate| workspace.is_member(krate)) || !crates.iter().all(is_whole) {
            return unknown;
        }
        crates.push(CrateId::STD);
        let mut found: Vec<ItemId> = self.members_in_scope(name).iter().map(|candidate| candidate.item()).collect();
        for krate in crates {
            let methods = types.methods_in(krate);
            let named = methods.get(&name).into_iter().flatten();
            found.extend(
                named.filter(|&&item| items.is_visible(item, self.scope) && !found.contains(&item)).collect::<Vec<_>>(),
            );
        }
        found.retain(|&item| types.signature(item).has_self && types.signature(item).params.len() == arity);
        let unknown_args = |item| FnRef { item, args: types.identity(item).map(|_| Ty::unknown()) };
        match found.is_empty() {
            true => unknown,
            false => Callee::Guess { name, candidates: found.into_iter().map(unknown_args).collect() },
        }
    }
}

impl Types {
    fn methods_in(&self, krate: CrateId) -> Rc<Methods> {
        let items = &self.items;
        self.known.methods.get_guarded(krate, || {
            let all = if krate.is_std() { items.std_inherent_impls() } else { items.descendants(items.root(krate)) };
            let mut methods = Methods::default();
            for item in all.into_iter().filter(|&it| items.impl_header(it).is_some_and(|it| it.of_trait.is_none())) {
                for &member in items.children(item).iter().filter(|&&it| items[it].kind == ItemKind::Function) {
                    methods.entry(items[member].name).or_default().push(member);
                }
            }
            Rc::new(methods)
        })
    }
}
