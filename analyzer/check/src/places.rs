//! From spans and policy places to the locations of a report.

use crate::policy::{Place, Policy};
use std::path::{Component, Path, PathBuf};
use sysm_calculus::Span;
use sysm_reports::Location;
use sysm_semantics::names::{ItemId, Items};

#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub items: &'a Items,
    pub policy: Option<&'a Policy>,
}

impl Places<'_> {
    pub fn of_span(&self, span: Span) -> Option<Location> {
        let file = self.items.sources().file(span.file)?;
        let range = span.start as usize..span.end as usize;
        // `Location::new` counts lines from the start of its text, so it is given only the lines that matter.
        let text = file.text();
        let first = text[..text.floor_char_boundary(range.start)].rfind('\n').map_or(0, |newline| newline + 1);
        let above = file.position(first as u32).line - 1;
        let at = |name| {
            let near = Location::new(name, &text[first..], range.start - first..range.end.saturating_sub(first));
            Location { line: near.line + above, end_line: near.end_line + above, ..near }
        };
        Some(match self.in_dependency(file.path()) {
            Some(name) => at(name).in_dependency(),
            None => at(self.relative(file.path())),
        })
    }

    /// Where the policy says something. With no policy, or for a span that is nowhere, it is the root manifest.
    pub fn of_place(&self, place: Place) -> Location {
        match self.policy {
            Some(policy) => {
                Location::new(self.relative(&policy.file), &policy.text, place.start as usize..place.end as usize)
            }
            None => Location::new("Cargo.toml", "", 0..0),
        }
    }

    pub fn of_span_or_policy(&self, span: Span) -> Location {
        self.of_span(span).unwrap_or_else(|| self.of_place(Place::default()))
    }

    /// The name of a function, if `span` is the whole of it, and otherwise `span`.
    pub fn heading(&self, item: Option<ItemId>, span: Span) -> Span {
        let name = item.map(|item| &self.items[item]).filter(|item| item.loc.site == span).map(|it| it.name_loc().site);
        name.filter(|name| !name.is_nowhere()).unwrap_or(span)
    }

    pub fn is_in_workspace(&self, span: Span) -> bool {
        self.items.sources().file(span.file).is_some_and(|file| self.in_dependency(file.path()).is_none())
    }

    /// `name-version/path`, for a file of a downloaded package that is not kept among the workspace's sources.
    fn in_dependency(&self, file: &Path) -> Option<String> {
        let workspace = self.items.workspace();
        let package = workspace.package_holding(file)?;
        if package.is_member || package.is_local || package.folder().starts_with(workspace.root()) {
            return None;
        }
        Some(format!("{}-{}/{}", package.name, package.version, slashed(file.strip_prefix(package.folder()).ok()?)))
    }

    fn relative(&self, file: &Path) -> String {
        let file = normalised(&std::path::absolute(file).unwrap_or_else(|_| file.into()));
        let root = self.items.workspace().root();
        let Some((up, base)) = root.ancestors().enumerate().find(|(_, base)| file.starts_with(base)) else {
            return slashed(&file);
        };
        "../".repeat(up) + &slashed(file.strip_prefix(base).unwrap_or(&file))
    }
}

fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        if part != Component::ParentDir || !normal.pop() {
            normal.push(part);
        }
    }
    normal
}

fn slashed(path: &Path) -> String {
    Vec::from_iter(path.iter().map(|part| part.to_string_lossy())).join("/")
}
