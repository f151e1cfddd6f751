//! A published host: the names that its guests can call, and some actions that each does or does not reach.

use super::{Place, Runner, Subject, mismatch, release};
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use sysm_reports::Verdict;

const ACTIONS: [&str; 3] = ["process", "fs.write", "net"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Host {
    #[serde(rename = "crate")]
    pub name: String,
    pub version: String,
    pub engine: String,
    #[serde(default)]
    pub features: Vec<String>,
    names: BTreeSet<String>,
    /// Further names that may be found.
    #[serde(default)]
    aliases: BTreeSet<String>,
    #[serde(default)]
    reaches: BTreeMap<String, Vec<String>>,
    #[serde(default)]
    avoids: BTreeMap<String, Vec<String>>,
}

#[derive(Deserialize)]
struct Surface {
    sandboxes: Vec<Sandbox>,
}

#[derive(Deserialize)]
struct Sandbox {
    interfaces: Vec<Interface>,
}

#[derive(Deserialize)]
struct Interface {
    name: String,
    granted: bool,
    #[serde(flatten)]
    place: Place,
}

pub(super) fn faults(runner: &mut Runner, entry: &str) -> anyhow::Result<Vec<String>> {
    let host: Host = toml::from_str(entry)?;
    let mut policy = format!("version = 1\nsandbox.guests.engine = \"{}\"\n", host.engine);
    policy.extend(ACTIONS.map(|action| format!("invariant.{}.never = \"{action}\"\n", invariant(action))));
    let subject = Subject { folder: release(&host.name, &host.version)?, features: &host.features, policy: &policy };

    let Surface { sandboxes } = runner.ask("surface", &subject)?;
    let found: Vec<&Interface> = sandboxes.iter().flat_map(|it| &it.interfaces).filter(|it| !it.granted).collect();
    let names: BTreeSet<String> = found.iter().map(|interface| interface.name.clone()).collect();
    let mut faults: Vec<String> = host.names.difference(&names).map(|name| format!("not found: {name}")).collect();
    let extra: Vec<&str> =
        names.difference(&host.names).filter(|it| !host.aliases.contains(*it)).map(|it| &**it).collect();
    // The lists are model-labelled, so a few names more may be right.
    if extra.len() > 1 + host.names.len() / 10 {
        faults.push(format!("not expected: {}", extra.join(" ")));
    }

    let obligations = runner.obligations(&subject)?;
    for (table, expected) in [(&host.reaches, Verdict::Violated), (&host.avoids, Verdict::Proved)] {
        for (name, action) in table.iter().flat_map(|(name, actions)| actions.iter().map(move |it| (name, it))) {
            let is_named = |place: &Place| found.iter().any(|it| it.name == *name && it.place == *place);
            let relevant = obligations.iter().filter(|it| it.invariant == invariant(action) && is_named(&it.place));
            faults.extend(mismatch(relevant, expected).map(|fault| format!("{name}, {action}: {fault}")));
        }
    }
    Ok(faults)
}

fn invariant(action: &str) -> String {
    format!("no-{}", action.replace('.', "-"))
}
