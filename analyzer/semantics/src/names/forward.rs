//! Shorthands on [`Items`] for the queries of its components that other crates use.

use super::{CrateId, ItemId, Items, Named, Namespace, PathTarget, Scope, TypeHead, Unresolved};
use std::path::PathBuf;
use sysm_syntax::ast;

macro_rules! forward {
    ($($name:ident($($arg:ident: $ty:ty),*) -> $result:ty = $component:ident.$method:ident;)*) => {
        impl Items {
            $(pub fn $name(&self, $($arg: $ty),*) -> $result {
                self.$component().$method($($arg),*)
            })*

            pub fn files_read(&self) -> Vec<(PathBuf, Option<[u8; 32]>)> {
                self.files.read_so_far()
            }
        }
    };
}

forward! {
    find(pattern: &str) -> Vec<Named> = patterns.find;
    find_in(krate: CrateId, pattern: &str) -> Vec<Named> = patterns.find_in;
    nearest(pattern: &str) -> Vec<String> = patterns.nearest;
    named_path(named: Named) -> String = patterns.named_path;
    impl_head(item: ItemId) -> TypeHead = impls.self_head;
    impl_trait(item: ItemId) -> Option<ItemId> = impls.implemented_trait;
    impls_on(item: ItemId) -> Vec<ItemId> = impls.on_type;
    inherent_impls(head: TypeHead) -> Vec<ItemId> = impls.inherent;
    trait_impls(krate: CrateId, of_trait: ItemId, head: TypeHead) -> Vec<ItemId> = impls.of_trait;
    parse_ahead(item: ItemId) -> () = collector.parse_ahead;
    read_members() -> () = collector.read_members;
    resolve(scope: Scope, path: &ast::Path, space: Namespace) -> Result<PathTarget, Unresolved> = resolver.resolve;
}
