//! What a run under `--keep-going` says of the dependencies that it went without.

use sysm_reports::{Assumption, Location, Report, Rule};
use sysm_workspace::Workspace;

/// For standard error.
pub fn note(workspace: &Workspace) -> Option<String> {
    let names = listed(workspace.missing().iter().map(String::as_str))?;
    Some(format!("went on without {names}, which could not be had"))
}

/// Lists what is assumed of them, and names them wherever they may be why something is unproved: a value of a missing
/// type is only of an unknown type by the time that it matters.
pub fn mention(workspace: &Workspace, report: &mut Report) {
    let assumed =
        "it turns on no feature of another crate, and neither its globs nor its traits hide a name that was found";
    for name in workspace.missing() {
        let message = format!("the dependency `{name}` could not be had: {assumed}");
        report.assumptions.push(Assumption { message, location: None });
    }
    report.assumptions.sort();
    let add = |text: &mut String, location: &Location| {
        let package = workspace.package_holding(&sysm_workspace::without_dots(&workspace.root().join(&location.file)));
        let names = package.into_iter().flat_map(|it| &it.lacks).map(String::as_str);
        if let Some(names) = listed(names).filter(|_| !text.contains("could not be had")) {
            *text += &format!(" (its crate needs {names}, which could not be had)");
        }
    };
    let unproved = report.findings.iter_mut().filter(|it| it.rule == Rule::Unproved);
    unproved.for_each(|it| add(&mut it.message, &it.location));
    for obligation in &mut report.obligations {
        obligation.reason.iter_mut().for_each(|reason| add(reason, &obligation.location));
    }
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> Option<String> {
    Some(Vec::from_iter(names.map(|name| format!("`{name}`"))).join(", ")).filter(|it| !it.is_empty())
}
