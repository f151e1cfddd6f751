//! Reads from cargo's error which dependency it could not get.
//!
//! Cargo gives this only as prose. An error that is not understood here ends the run, so a change of wording cannot
//! make a verdict.

use cargo_metadata::semver::{Version, VersionReq};

/// A package as an error names it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct PackageRef {
    pub name: String,
    pub version: Option<Version>,
    /// The address of its repository, if it comes from git.
    pub git: Option<String>,
}

#[derive(Debug, PartialEq)]
pub(super) enum CargoError {
    /// `by` is the package that asks for it.
    Package { wanted: PackageRef, by: Option<PackageRef> },
    /// A package is asked for a feature that it lacks.
    Feature { package: String, feature: String },
    /// A registry does not answer, or refuses the address.
    Registry { address: Option<String> },
    /// A manifest is not where a `path` says.
    Path,
}

impl CargoError {
    pub fn read(stderr: &str) -> Option<CargoError> {
        let error = &stderr[stderr.find("error: ")?..];
        let after = |words: &str| Some(error.split_once(words)?.1);
        let quoted = |words: &str| after(words)?.split_once('`').map(|it| it.0);
        let line = |words: &str| after(words)?.lines().next();
        let by = quoted("required by package `").or(quoted("as a dependency of package `")).map(package);
        let wanted = |name: &str, version, place: Option<&str>| {
            let wanted = PackageRef { name: name.into(), version, git: place.and_then(repository) };
            Some(CargoError::Package { wanted, by: by.clone() })
        };
        if let Some((package, feature)) = quoted("depends on `").zip(quoted("with feature `")) {
            return Some(CargoError::Feature { package: package.into(), feature: feature.into() });
        }
        if let Some(requirement) = quoted("failed to select a version for the requirement `") {
            let (name, requirement) = requirement.split_once(" = ")?;
            let locked = after("` (locked to ").and_then(|rest| rest.split_once(')')?.0.parse().ok());
            return wanted(name, locked.or(least(requirement.trim_matches('"'))), line("location searched: "));
        }
        if let Some(name) = quoted("no matching package named `").or(quoted("searched package name: `")) {
            return wanted(name, None, line("location searched: "));
        }
        if let Some(PackageRef { name, version, .. }) = quoted("failed to download `").map(package) {
            return wanted(&name, version, None);
        }
        let is_registry = ["registry `", "download of ", "failed to download from"].iter().any(|it| error.contains(it));
        match quoted("failed to load source for dependency `") {
            _ if is_registry => {
                Some(CargoError::Registry { address: quoted("HTTP response from `").map(String::from) })
            }
            Some(name) => wanted(name, None, line("unable to update ").or(line("Unable to update "))),
            None => (error.contains("failed to load manifest for") && error.contains("os error 2"))
                .then_some(CargoError::Path),
        }
    }
}

/// Reads `name v1.2.3 (place)`.
fn package(text: &str) -> PackageRef {
    let mut words = text.splitn(3, ' ');
    PackageRef {
        name: words.next().unwrap_or_default().into(),
        version: words.next().and_then(|word| word.strip_prefix('v')?.parse().ok()),
        git: words.next().and_then(|place| repository(place.trim_matches(['(', ')']))),
    }
}

/// The address in a place that is a git repository, in a form that every spelling of it shares.
pub(super) fn repository(place: &str) -> Option<String> {
    let address = place.trim_start_matches("Git repository ").trim_start_matches("git+").split(['?', '#']).next()?;
    let is_address = address.contains("://") && !address.contains('`');
    is_address.then(|| address.trim_end_matches('/').trim_end_matches(".git").to_lowercase())
}

/// The version at which a requirement starts.
pub(super) fn least(requirement: &str) -> Option<Version> {
    let first = VersionReq::parse(requirement).ok()?.comparators.into_iter().next()?;
    Some(Version { pre: first.pre, ..Version::new(first.major, first.minor.unwrap_or(0), first.patch.unwrap_or(0)) })
}
