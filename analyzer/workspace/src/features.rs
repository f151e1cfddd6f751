//! Which features and optional dependencies are on.
//!
//! `cargo metadata` reports their union over every member and every dev-dependency. A build of the selected packages
//! has fewer, and code under `cfg(not(feature))` would go unseen if the union were used.
//!
//! `guppy` is not used: it takes every `cfg(key = "value")` of the user's own for false, and so loses a dependency that
//! `--cfg` in the rustflags turns on.

use super::{LoadError, LoadOptions, Target};
use cargo_metadata::{Dependency, DependencyKind, Metadata, Package};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A package's position in `Metadata::packages`.
pub(super) type PackageIndex = usize;

/// One line of a dependency table, with the package that cargo chose for it.
pub(super) struct Edge<'m> {
    pub declared: &'m Dependency,
    /// The name that source code uses.
    pub name: &'m str,
    pub package: PackageIndex,
}

impl<'m> Edge<'m> {
    /// The name that the manifest's feature table uses.
    fn key(&self) -> &'m str {
        key_of(self.declared)
    }
}

#[derive(Default)]
pub(super) struct Activation<'m> {
    is_built: bool,
    pub features: BTreeSet<&'m str>,
    optional: BTreeSet<&'m str>,
    /// `dependency?/feature`, waiting for the dependency to be turned on.
    weak: Vec<(&'m str, &'m str)>,
}

enum Step<'m> {
    Build(PackageIndex),
    /// An entry as a feature table has them: `feature`, `dep:name`, `name/feature` or `name?/feature`.
    Enable(PackageIndex, &'m str),
}

pub(super) struct Features<'m> {
    packages: &'m [Package],
    /// For each package, the dependencies that take part in feature resolution.
    edges: Vec<Vec<Edge<'m>>>,
    pub of: Vec<Activation<'m>>,
    target: &'m Target,
    steps: Vec<Step<'m>>,
}

impl<'m> Features<'m> {
    /// `unified` is the first resolver's way: build- and dev-dependencies and other platforms add their features too.
    pub fn resolve(
        metadata: &'m Metadata,
        selected: &[PackageIndex],
        options: &'m LoadOptions,
        target: &'m Target,
        unified: bool,
    ) -> Result<Features<'m>, LoadError> {
        let packages = &metadata.packages[..];
        let mut edges = edges(metadata);
        for (index, edges) in edges.iter_mut().enumerate() {
            let is_selected = selected.contains(&index);
            let runs_in_compiler = packages[index].targets.iter().any(|it| it.is_proc_macro()) && !is_selected;
            edges.retain(|edge| match unified {
                true => is_selected || edge.declared.kind != DependencyKind::Development,
                false => is_linked(edge.declared, target) && !runs_in_compiler,
            });
        }
        let of = packages.iter().map(|_| Activation::default()).collect();
        let mut features = Features { packages, edges, of, target, steps: Vec::new() };
        features.request(selected, options)?;
        while let Some(step) = features.steps.pop() {
            match step {
                Step::Build(package) => features.build(package),
                Step::Enable(package, entry) => features.enable(package, entry),
            }
        }
        Ok(features)
    }

    /// The dependencies that the package's code can name.
    pub fn linked(&self, package: PackageIndex) -> impl Iterator<Item = &Edge<'m>> {
        self.edges[package].iter().filter(move |edge| {
            is_linked(edge.declared, self.target)
                && (!edge.declared.optional || self.of[package].optional.contains(edge.key()))
        })
    }

    fn request(&mut self, selected: &[PackageIndex], options: &'m LoadOptions) -> Result<(), LoadError> {
        let packages = self.packages;
        for &index in selected {
            self.steps.push(Step::Build(index));
            if options.all_features {
                self.steps.extend(packages[index].features.keys().map(|feature| Step::Enable(index, feature)));
            } else if !options.no_default_features {
                self.steps.push(Step::Enable(index, "default"));
            }
        }
        for feature in requested(options) {
            let before = self.steps.len();
            for &index in selected {
                let package = &packages[index];
                let entry = match feature.split_once('/') {
                    Some((owner, own)) if package.name.as_str() == owner => Some(own),
                    Some((owner, _)) => {
                        let owner = owner.trim_end_matches('?');
                        package.dependencies.iter().any(|it| key_of(it) == owner).then_some(feature)
                    }
                    None => package.features.contains_key(feature).then_some(feature),
                };
                self.steps.extend(entry.map(|entry| Step::Enable(index, entry)));
            }
            if self.steps.len() == before {
                return Err(LoadError::NoSuchFeature(feature.to_owned()));
            }
        }
        Ok(())
    }

    fn build(&mut self, package: PackageIndex) {
        if !std::mem::replace(&mut self.of[package].is_built, true) {
            self.follow(package, |edge| !edge.declared.optional);
        }
    }

    fn follow(&mut self, package: PackageIndex, wanted: impl Fn(&Edge<'m>) -> bool) {
        for edge in self.edges[package].iter().filter(|edge| wanted(edge)) {
            self.steps.push(Step::Build(edge.package));
            let default = edge.declared.uses_default_features.then_some("default");
            let features = edge.declared.features.iter().map(String::as_str).chain(default);
            self.steps.extend(features.map(|feature| Step::Enable(edge.package, feature)));
        }
    }

    fn enable(&mut self, package: PackageIndex, entry: &'m str) {
        if let Some(key) = entry.strip_prefix("dep:") {
            self.enable_optional(package, key);
        } else if let Some((key, feature)) = entry.split_once('/') {
            let weak_key = key.strip_suffix('?');
            let key = weak_key.unwrap_or(key);
            if weak_key.is_none() && self.edges[package].iter().any(|edge| edge.key() == key && edge.declared.optional)
            {
                self.enable_optional(package, key);
                self.steps.push(Step::Enable(package, key));
            }
            self.of[package].weak.push((key, feature));
            self.pass_on(package, key, feature);
        } else if let Some(entries) = self.packages[package].features.get(entry)
            && self.of[package].features.insert(entry)
        {
            self.steps.extend(entries.iter().map(|entry| Step::Enable(package, entry)));
        }
    }

    fn enable_optional(&mut self, package: PackageIndex, key: &'m str) {
        if self.of[package].optional.insert(key) {
            self.follow(package, |edge| edge.key() == key);
            for (_, feature) in self.of[package].weak.clone().into_iter().filter(|&(waiting, _)| waiting == key) {
                self.pass_on(package, key, feature);
            }
        }
    }

    /// Turns a feature on in a dependency, if that is on itself.
    fn pass_on(&mut self, package: PackageIndex, key: &str, feature: &'m str) {
        let is_on = self.of[package].optional.contains(key);
        let edges = self.edges[package].iter().filter(|edge| edge.key() == key && (is_on || !edge.declared.optional));
        self.steps.extend(edges.map(|edge| Step::Enable(edge.package, feature)));
    }
}

/// The features on the command line, which may come several to a flag.
pub(super) fn requested(options: &LoadOptions) -> impl Iterator<Item = &str> {
    options.features.iter().flat_map(|list| list.split([',', ' '])).filter(|feature| !feature.is_empty())
}

fn key_of(dependency: &Dependency) -> &str {
    dependency.rename.as_deref().unwrap_or(&dependency.name)
}

fn is_linked(dependency: &Dependency, target: &Target) -> bool {
    dependency.kind == DependencyKind::Normal && dependency.target.as_ref().is_none_or(|platform| target.is(platform))
}

fn edges(metadata: &Metadata) -> Vec<Vec<Edge<'_>>> {
    let packages = &metadata.packages;
    let index: FxHashMap<_, _> = packages.iter().enumerate().map(|(index, package)| (&package.id, index)).collect();
    let mut edges: Vec<Vec<Edge>> = packages.iter().map(|_| Vec::new()).collect();
    for node in metadata.resolve.iter().flat_map(|resolve| &resolve.nodes) {
        let Some(&from) = index.get(&node.id) else { continue };
        for declared in &packages[from].dependencies {
            let renamed = declared.rename.as_ref().map(|name| name.replace('-', "_"));
            let candidates = node.deps.iter().filter_map(|chosen| {
                let package = *index.get(&chosen.pkg)?;
                let has_own_name =
                    || packages[package].targets.iter().any(|it| it.name.replace('-', "_") == chosen.name);
                let fits = packages[package].name.as_str() == declared.name
                    && renamed.as_ref().map_or_else(has_own_name, |name| *name == chosen.name)
                    && chosen.dep_kinds.iter().any(|it| it.kind == declared.kind && it.target == declared.target);
                fits.then_some(Edge { declared, name: &chosen.name, package })
            });
            edges[from].extend(candidates.max_by_key(|edge| declared.req.matches(&packages[edge.package].version)));
        }
    }
    edges
}
