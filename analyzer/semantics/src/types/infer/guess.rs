//! What a call may call when its receiver's type, or its trait, is unknown.
//!
//! ```ignore
//! let value = unexpanded!();
//! value.close(); // any visible `close` that takes only `self`
//! ```

use super::Inference;
use crate::names::{CrateId, ItemId, ItemKind, Namespace};
use crate::types::tree::{Callee, FnRef};
use crate::types::{Ty, Types};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use sysm_calculus::Name;

/// A crate's inherent methods, by name.
pub(in crate::types) type Methods = FxHashMap<Name, Vec<ItemId>>;

impl Inference<'_> {
    /// Every method of this name and arity that the body can name, if all of them are known.
    pub(super) fn guess(&self, name: Name, arity: usize) -> Option<Callee> {
        let (types, items) = (self.types, &self.types.items);
        // The method may be in code that is unread, and reading every dependency to find it would take too long.
        let workspace = items.workspace();
        let mut crates = workspace.with_dependencies(items[self.id.item].krate);
        crates.retain(|krate| !krate.is_std());
        let has_no_holes = |krate| items.holes(items.root(krate)).is_empty();
        let is_whole = |&krate: &CrateId| types.cache.is_whole.get_guarded(krate, || has_no_holes(krate));
        (crates.iter().all(|&krate| workspace.is_member(krate)) && crates.iter().all(is_whole)).then_some(())?;
        let mut found: Vec<ItemId> = self.members_in_scope(name).iter().map(|candidate| candidate.item).collect();
        for krate in crates.into_iter().chain([CrateId::STD]) {
            let methods = methods_in(types, krate);
            found.extend(methods.get(&name).into_iter().flatten().filter(|&&item| items.is_visible(item, self.scope)));
        }
        found.retain(|&item| types.signature(item).has_self && types.signature(item).params.len() == arity);
        self.one_of(name, found)
    }

    /// The methods of this name in the crate's impls of traits that do not resolve, such as generated ones.
    pub(super) fn guess_in_unresolved_traits(&self, name: Name) -> Option<Callee> {
        let items = &self.types.items;
        let mut impls = items.descendants(items.root(items[self.id.item].krate));
        impls.retain(|&it| items.impl_header(it).is_some_and(|header| header.of_trait.is_some()));
        impls.retain(|&it| items.impls().implemented_trait(it).is_none());
        self.one_of(name, impls.into_iter().filter_map(|it| items.member(it, name, Namespace::Value)).collect())
    }

    fn one_of(&self, name: Name, methods: Vec<ItemId>) -> Option<Callee> {
        let unknown_args = |&item| FnRef { item, args: self.types.identity(item).map(|_| Ty::unknown()) };
        (!methods.is_empty()).then(|| Callee::Guess { name, candidates: methods.iter().map(unknown_args).collect() })
    }
}

fn methods_in(types: &Types, krate: CrateId) -> Rc<Methods> {
    let items = &types.items;
    types.cache.methods.get_guarded(krate, || {
        let of_std = krate.is_std().then(|| items.std_table().impls_for(None, str::is_empty));
        let all = of_std.unwrap_or_else(|| items.descendants(items.root(krate)));
        let mut methods = Methods::default();
        for item in all.into_iter().filter(|&it| items.impl_header(it).is_some_and(|it| it.of_trait.is_none())) {
            for &member in items.children(item).iter().filter(|&&it| items[it].kind == ItemKind::Function) {
                methods.entry(items[member].name).or_default().push(member);
            }
        }
        Rc::new(methods)
    })
}
