//! Lays the selection out in the sections that `sysm_semantics::names` reads.

use super::library::{CRATES, Key, Library};
use super::print::Printer;
use super::select::Selection;
use rustdoc_types::{ItemEnum, Type, Use, Visibility};
use std::collections::{BTreeMap, BTreeSet};

pub fn write(library: &Library, selection: &Selection) -> String {
    let short = short_names(library, selection);
    let mut sections: BTreeMap<String, Vec<String>> = BTreeMap::new();
    let mut names: Vec<String> =
        short.iter().map(|&key| format!("{}\t{}", library.name(key), library.path(key))).collect();
    names.sort();
    sections.insert("names".to_owned(), names);

    for &module in selection.items.iter().filter(|&&key| matches!(library.item(key).inner, ItemEnum::Module(_))) {
        let line = |child: Key| {
            let item = library.item(child);
            let is_public = item.visibility == Visibility::Public;
            let text = match &item.inner {
                ItemEnum::Use(import) if is_public && selection.open_modules.contains(&module) => {
                    reexport(library, selection, module, import)?
                }
                _ if selection.items.contains(&child) => Printer::new(library, child.krate, Some(&short)).item(item)?,
                _ => return None,
            };
            Some(format!("{} {text}", if is_public { "pub" } else { "pub(crate)" }))
        };
        let lines: BTreeSet<String> = library.children(module).into_iter().filter_map(line).collect();
        sections.insert(format!("mod {}", library.path(module)), lines.into_iter().collect());
    }

    for &key in &selection.impls {
        let item = library.item(key);
        let ItemEnum::Impl(definition) = &item.inner else { continue };
        let Some(text) = Printer::new(library, key.krate, Some(&short)).item(item) else { continue };
        let of_trait = definition.trait_.as_ref().and_then(|path| library.resolve(key.krate, path.id));
        let line = format!("{}\t{}\t{text}", of_trait.map_or("", |it| library.name(it)), CRATES[key.krate]);
        sections.entry(format!("impls {}", head(library, key.krate, &definition.for_))).or_default().push(line);
    }

    let mut text = "Written by `cargo xtask std-table`: the signatures of Rust's standard library.\n".to_owned();
    for (heading, mut lines) in sections {
        lines.sort();
        lines.dedup();
        text.extend([format!("@{heading}")].into_iter().chain(lines).map(|line| line + "\n"));
    }
    text
}

/// The types and traits whose name nothing else in the table has, nor any re-export under another name.
fn short_names(library: &Library, selection: &Selection) -> BTreeSet<Key> {
    let mut by_name: BTreeMap<&str, Vec<Key>> = BTreeMap::new();
    for &key in &selection.items {
        use ItemEnum::{Enum, Module, Struct, Trait, TypeAlias, Union, Variant};
        if matches!(
            library.item(key).inner,
            Struct(_) | Enum(_) | Union(_) | Trait(_) | TypeAlias(_) | Module(_) | Variant(_)
        ) {
            by_name.entry(library.name(key)).or_default().push(key);
        }
    }
    for child in selection.open_modules.iter().flat_map(|&module| library.children(module)) {
        if let ItemEnum::Use(import) = &library.item(child).inner
            && import.source.rsplit("::").next() != Some(&import.name)
            && library.item(child).visibility == Visibility::Public
        {
            by_name.remove(&*import.name);
        }
    }
    let unique = by_name.into_values().filter_map(|keys| (keys.len() == 1).then(|| keys[0]));
    unique.filter(|&key| !matches!(library.item(key).inner, ItemEnum::Module(_) | ItemEnum::Variant(_))).collect()
}

fn reexport(library: &Library, selection: &Selection, module: Key, import: &Use) -> Option<String> {
    if library.path(module) == "core::primitive" {
        return Some(format!("use {};", import.name));
    }
    let target = library.resolve(module.krate, import.id?).filter(|target| selection.items.contains(target))?;
    let path = library.path(target);
    Some(match &import.name {
        _ if import.is_glob => format!("use ::{path}::*;"),
        name if name == library.name(target) => format!("use ::{path};"),
        name => format!("use ::{path} as {name};"),
    })
}

/// The name of a type's head, as `Items` spells it.
fn head(library: &Library, krate: usize, ty: &Type) -> String {
    let of_path = |id| match library.resolve(krate, id) {
        Some(key) => match &library.item(key).inner {
            ItemEnum::TypeAlias(alias) => head(library, key.krate, &alias.type_),
            _ => library.path(key).to_owned(),
        },
        None => "_".to_owned(),
    };
    let name = match ty {
        Type::ResolvedPath(path) => return of_path(path.id),
        Type::DynTrait(object) => return of_path(object.traits[0].trait_.id),
        Type::Primitive(name) => name,
        Type::BorrowedRef { .. } => "reference",
        Type::RawPointer { .. } => "pointer",
        Type::Slice(_) => "slice",
        Type::Array { .. } => "array",
        Type::Tuple(_) => "tuple",
        Type::FunctionPointer(_) => "fn",
        _ => "_",
    };
    name.to_owned()
}
