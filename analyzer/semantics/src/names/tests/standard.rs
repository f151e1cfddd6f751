//! The embedded table of std.

use super::*;

#[test]
fn std_reexports_lead_to_their_definitions() {
    check(
        "use std::collections::*; use std::io::prelude::*; fn here() {}",
        "Some => core::option::Option::Some
         Vec::new => alloc::vec::Vec + new
         HashMap => std::collections::hash::map::HashMap
         Write => std::io::Write
         std::fmt::Result => core::fmt::Result
         std::os::windows::fs::symlink_dir => std::os::windows::fs::symlink_dir",
    );
}

fn signature_parses(item: &ast::Item) -> bool {
    match &item.kind {
        ast::ItemKind::Fn(function) => function.sig.get().is_ok(),
        ast::ItemKind::Struct(definition) => definition.get().is_ok(),
        ast::ItemKind::Trait(definition) => definition.header.get().is_ok(),
        ast::ItemKind::TypeAlias(alias) => alias.get().is_ok(),
        ast::ItemKind::Const(constant) => constant.ty.get().is_ok(),
        _ => true,
    }
}

#[test]
fn all_of_the_table_parses_and_resolves() {
    let items = Items::from_text("");
    let roots = [CrateId::CORE, CrateId::ALLOC, CrateId::STD].map(|krate| items.root(krate));
    let impls = items.std_table().impls_for(None, |_| true);
    let mut faults = Vec::new();
    for id in roots.into_iter().chain(impls).flat_map(|item| items.descendants(item)) {
        let mut fault = |what: String| faults.push(format!("{}: {what}", items.path(id)));
        items.own_holes(id).iter().for_each(|hole| fault(hole.reason.to_string()));
        if items[id].syntax.as_ref().is_some_and(|syntax| !signature_parses(syntax)) {
            fault("its signature does not parse".to_owned());
        }
        if items[id].kind == ItemKind::Module {
            let table = items.complete_table(id);
            let names = items.table(table).names.borrow().clone();
            let broken = names.into_iter().filter(|&name| items.resolver().has_broken_import(table, name));
            broken.for_each(|name| fault(format!("the import of `{name}` leads nowhere")));
        }
        if let Some(header) = items.impl_header(id) {
            let is_filed = |head| items.std_table().impls_for(Some(head), |_| true).contains(&id);
            let is_sampled = id.0 % 16 == 0;
            if header.of_trait.is_some() != items.impls().implemented_trait(id).is_some()
                || is_sampled && !is_filed(items.impls().self_head(id))
            {
                fault("its header does not resolve".to_owned());
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}
