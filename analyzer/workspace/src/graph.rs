//! Turns cargo's packages into the graph of crates that a build of the selected ones has.

use super::features::{Features, PackageIndex};
use super::{Crate, CrateId, CrateKind, LoadError, LoadOptions, Package, Target, Workspace};
use crate::{matches_wildcards, partial::is_missing};
use cargo_metadata::{self as cargo, Metadata};
use indexmap::IndexSet;
use std::{collections::BTreeSet, path::PathBuf};
use sysm_calculus::Name;

pub(super) fn build(metadata: &Metadata, options: &LoadOptions, target: Target) -> Result<Workspace, LoadError> {
    let selected = select(metadata, options)?;
    let features = Features::resolve(metadata, &selected, options, &target, unifies_features(metadata))?;

    // A crate is a package with one of its targets; the selected ones come first.
    let mut found: IndexSet<(PackageIndex, usize)> = IndexSet::new();
    for &index in &selected {
        let package = &metadata.packages[index];
        let is_on = |feature: &String| feature.contains('/') || features.of[index].features.contains(feature.as_str());
        let binaries = package.targets.iter().enumerate();
        let binaries = binaries.filter(|(_, it)| it.is_bin() && it.required_features.iter().all(is_on));
        let targets = library(package).into_iter().chain(binaries.map(|(position, _)| position));
        found.extend(targets.map(|position| (index, position)));
    }
    if found.is_empty() {
        return Err(LoadError::NothingSelected);
    }
    let id_at = |position: usize| CrateId(CrateId::STD.0 + 1 + position as u32);
    let selected: Vec<CrateId> = (0..found.len()).map(id_at).collect();

    let mut crates = Vec::new();
    while let Some(&(index, position)) = found.get_index(crates.len()) {
        let package = &metadata.packages[index];
        let built = &package.targets[position];
        let own_library = library(package).filter(|_| built.is_bin()).map(|it| (&*package.targets[it].name, index));
        let linked = features
            .linked(index)
            .filter(|_| !is_missing(package))
            .map(|edge| (edge.name, edge.package))
            .chain(own_library);
        let mut dependencies: Vec<(Name, CrateId)> = linked
            .filter_map(|(name, index)| {
                let (position, _) = found.insert_full((index, library(&metadata.packages[index])?));
                Some((crate_name(name), id_at(position)))
            })
            .collect();
        dependencies.sort();
        dependencies.dedup();
        crates.push(Crate {
            name: crate_name(&built.name),
            kind: match () {
                () if built.is_bin() => CrateKind::Binary,
                () if built.is_proc_macro() => CrateKind::ProcMacro,
                () => CrateKind::Library,
            },
            package: describe(package, metadata.workspace_members.contains(&package.id)),
            root_file: if is_missing(package) { PathBuf::new() } else { built.src_path.clone().into() },
            edition: built.edition.as_str().parse().unwrap_or(2024),
            features: features.of[index].features.iter().map(|feature| Name::new(feature)).collect(),
            dependencies,
        });
    }
    let mut workspace = Workspace::of_crates(metadata.workspace_root.clone().into(), crates, target.clone());
    let lacks_any = workspace.crates.iter().any(|it| it.package.is_missing);
    for id in workspace.crates().filter(|_| lacks_any) {
        let below = workspace.with_dependencies(id).into_iter().map(|it| &workspace.krate(it).package);
        let lacks = BTreeSet::from_iter(below.filter(|it| it.is_missing).map(|it| it.name.clone()));
        workspace.crates[id.index()].package.lacks = Vec::from_iter(lacks);
    }
    Ok(Workspace { selected, ..workspace })
}

fn crate_name(name: &str) -> Name {
    Name::new(&name.replace('-', "_"))
}

/// The position of the package's library among its targets.
fn library(package: &cargo::Package) -> Option<usize> {
    package.targets.iter().position(|it| {
        it.is_lib() || it.is_rlib() || it.is_dylib() || it.is_cdylib() || it.is_staticlib() || it.is_proc_macro()
    })
}

fn describe(package: &cargo::Package, is_member: bool) -> Package {
    let named = Package { name: package.name.to_string(), version: package.version.to_string(), ..Package::default() };
    if is_missing(package) {
        return Package { is_missing: true, ..named };
    }
    Package {
        manifest_path: package.manifest_path.clone().into(),
        build_script: package.targets.iter().find(|it| it.is_custom_build()).map(|it| it.src_path.clone().into()),
        is_member,
        is_local: package.source.is_none(),
        ..named
    }
}

/// The members that `-p`, `--workspace` and `--exclude` choose, by name.
fn select(metadata: &Metadata, options: &LoadOptions) -> Result<Vec<PackageIndex>, LoadError> {
    let packages = &metadata.packages;
    let mut members: Vec<PackageIndex> =
        (0..packages.len()).filter(|&index| metadata.workspace_members.contains(&packages[index].id)).collect();
    members.sort_by_key(|&index| packages[index].name.as_str());
    let is_named = |index: PackageIndex, spec: &String| {
        let package = &packages[index];
        let (name, version) = spec.split_once('@').unwrap_or((spec, ""));
        package.id.repr == *spec
            || (matches_wildcards(name, &package.name) && package.version.to_string().starts_with(version))
    };
    if let Some(spec) = options.packages.iter().find(|spec| !members.iter().any(|&index| is_named(index, spec))) {
        let members = members.iter().map(|&index| packages[index].name.to_string()).collect();
        return Err(LoadError::NoSuchPackage { spec: spec.clone(), members });
    }
    let defaults = &metadata.workspace_default_members;
    members.retain(|&index| {
        let is_wanted = match options.packages.is_empty() {
            _ if options.workspace => true,
            true => defaults.is_missing() || defaults.contains(&packages[index].id),
            false => options.packages.iter().any(|spec| is_named(index, spec)),
        };
        is_wanted && !options.exclude.iter().any(|spec| is_named(index, spec))
    });
    Ok(members)
}

pub(super) fn root_manifest(metadata: &Metadata) -> toml::Table {
    let text = std::fs::read_to_string(metadata.workspace_root.join("Cargo.toml"));
    text.ok().and_then(|it| it.parse().ok()).unwrap_or_default()
}

/// Whether the workspace uses cargo's first feature resolver, which the metadata does not tell.
fn unifies_features(metadata: &Metadata) -> bool {
    let manifest = root_manifest(metadata);
    let declared =
        ["workspace", "package"].into_iter().find_map(|table| manifest.get(table)?.get("resolver")?.as_str());
    let root = metadata.packages.iter().find(|it| it.manifest_path.parent() == Some(&metadata.workspace_root));
    declared.map_or_else(|| root.is_none_or(|root| root.edition < cargo::Edition::E2021), |version| version == "1")
}
