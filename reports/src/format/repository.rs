//! Places as GitHub wants them: relative to the repository's root, and never outside it.

use crate::{Finding, Location, Origin};

pub struct Repository<'a> {
    /// The path from the repository's root of a file named from the workspace's root, if it is in the repository.
    pub path_of: &'a dyn Fn(&str) -> Option<String>,
}

/// A place in the repository.
#[derive(Clone)]
pub(super) struct Anchor {
    pub path: String,
    pub location: Location,
}

impl Repository<'_> {
    pub(super) fn find(&self, location: &Location) -> Option<Anchor> {
        let path = (self.path_of)(&location.file).filter(|_| location.origin == Origin::Workspace)?;
        Some(Anchor { path, location: location.clone() })
    }

    /// The finding's own place, or else the last on its path that is in the repository, or else the manifest.
    pub(super) fn anchor(&self, finding: &Finding) -> Anchor {
        let mut places = [&finding.location].into_iter().chain(finding.trace.iter().rev().map(|step| &step.location));
        places.find_map(|place| self.find(place)).unwrap_or_else(|| {
            let manifest = Location::new("Cargo.toml", "", 0..0);
            self.find(&manifest).unwrap_or(Anchor { path: manifest.file.clone(), location: manifest })
        })
    }
}

impl Anchor {
    /// A message about `location`, which names that place if it is shown at another.
    pub(super) fn reword(&self, message: &str, location: &Location) -> String {
        if self.location == *location { message.into() } else { format!("{message} (at {location})") }
    }
}
