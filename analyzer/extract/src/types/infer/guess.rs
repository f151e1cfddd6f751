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
    /// Every method of this name and arity that the body's crate can name.
    pub(super) fn guess(&self, name: Name, arity: usize) -> Callee {
        let (types, items) = (self.types, &self.types.items);
        let krate = items[self.id.item].krate;
        let unknown = |why: &str| Callee::Unknown { reason: Name::new(&format!("the receiver of `{name}` {why}")) };
        // The receiver's type, and so its method, may be in the code that is unread.
        if !krate.is_std() && !items.holes(items.root(krate)).is_empty() {
            return unknown("has an unknown type, in a crate that has unread code");
        }
        let mut crates = vec![CrateId::CORE, CrateId::ALLOC, CrateId::STD, krate];
        crates.extend(items.workspace().krate(krate).dependencies.iter().map(|&(_, dependency)| dependency));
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
            true => unknown("has an unknown type"),
            false => Callee::Guess { name, candidates: found.into_iter().map(unknown_args).collect() },
        }
    }
}

impl Types {
    fn methods_in(&self, krate: CrateId) -> Rc<Methods> {
        let items = &self.items;
        self.known.methods.get(krate, || {
            let mut methods = Methods::default();
            let mut open = vec![items.root(krate)];
            while let Some(item) = open.pop() {
                match items[item].kind {
                    ItemKind::Module => open.extend(items.children(item).iter()),
                    ItemKind::Impl if items.impl_header(item).is_some_and(|it| it.of_trait.is_none()) => {
                        open.extend(items.children(item).iter())
                    }
                    ItemKind::Function if items[item].function().is_some_and(|function| function.has_self) => {
                        methods.entry(items[item].name).or_default().push(item)
                    }
                    _ => {}
                }
            }
            Rc::new(methods)
        })
    }
}
