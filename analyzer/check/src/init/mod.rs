//! Writes a first policy from what a check without one has found.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use sysm_calculus::Builtin;
use sysm_reports::{Interface, Report, Rule, Sandbox, format::one_line};

/// The actions that get a `never` while nothing reaches them.
const DANGEROUS: [(Builtin, &str); 7] = [
    (Builtin::Process, "run programs"),
    (Builtin::Net, "use the network"),
    (Builtin::FsWrite, "change files"),
    (Builtin::FsRead, "read files"),
    (Builtin::EnvWrite, "change the environment"),
    (Builtin::Exit, "end the host"),
    (Builtin::CodeLoad, "load native code"),
];

const WIDTH: usize = 100;

const HEADER: &str = "\
# What untrusted code may do. `cargo sysm` checks it, and `cargo sysm surface` shows what each
# interface function can reach.
version = 1
";

const NO_SANDBOX: &str = r#"
# No sandbox was found. If the engine is behind a feature, delete this file and run
# `cargo sysm init --all-features`. Otherwise name the untrusted code and what it may call:
#
# [sandbox.plugins]
# untrusted = "my_crate::Plugin"
# interfaces = ["my_crate::api"]
#
# [invariant.no-process]
# never = "process"
"#;

const IDENTITY: &str = "
# Code is loaded without being identified first. To demand a digest or a signature:
#
# [identity.known-code]
";

/// What was found with no policy.
pub struct Draft<'a> {
    pub report: &'a Report,
    /// For each sandbox by name, the entries of `interfaces` that admit what is registered and granted.
    pub whitelists: BTreeMap<String, BTreeSet<String>>,
    pub guards: Vec<InferredGuard>,
}

/// A check that most interface functions of a sandbox pass before an action.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InferredGuard {
    pub sandbox: String,
    pub action: String,
    /// Patterns, of which any one will do.
    pub guards: Vec<String>,
    /// How many interface functions reach the action only after the check, and how many without it.
    pub kept: usize,
    pub skipped: usize,
}

impl Draft<'_> {
    /// The text of `sysm.toml`. What would fail today is in comments.
    pub fn policy(&self) -> String {
        let sandboxes = &self.report.surface.sandboxes;
        let mut text = String::from(HEADER);
        if sandboxes.is_empty() {
            text += NO_SANDBOX;
        }
        text.extend(sandboxes.iter().map(|sandbox| self.sandbox(sandbox)));
        text += &self.prohibitions();
        text.extend(self.guards.iter().map(|guard| self.guard(guard)));
        if self.report.findings.iter().any(|finding| finding.rule == Rule::EqUnidentified) {
            text += IDENTITY;
        }
        text
    }

    fn sandbox(&self, sandbox: &Sandbox) -> String {
        let reached: BTreeSet<&str> = sandbox.interfaces.iter().flat_map(Interface::action_names).collect();
        let reached = DANGEROUS.iter().map(|(action, _)| action.name()).filter(|action| reached.contains(action));
        let reached = Vec::from_iter(reached).join(", ");
        let mut text = String::from("\n");
        if !reached.is_empty() {
            text += &format!("# Today its guests can reach {reached}.\n");
        }
        text += &format!("[sandbox.{}]\n", key(&sandbox.name));
        text.extend(sandbox.engine.iter().map(|engine| format!("engine = {}\n", quoted(engine))));
        if let Some(whitelist) = self.whitelists.get(&sandbox.name) {
            text += "# The whitelist: to register or grant anything else is an error.\n";
            text += &list("interfaces", whitelist);
        }
        text
    }

    fn prohibitions(&self) -> String {
        let sandboxes = &self.report.surface.sandboxes;
        let mut text = String::new();
        for (action, words) in DANGEROUS {
            let reaches = |interface: &Interface| interface.action_names().contains(&action.name());
            let free: Vec<&Sandbox> = sandboxes.iter().filter(|it| !it.interfaces.iter().any(reaches)).collect();
            if !free.is_empty() {
                text += &format!("\n[invariant.no-{}]\n", dashed(action.name()));
                text += &format!("description = \"Guests cannot {words}.\"\nnever = \"{action}\"\n");
                text += &self.within(&Vec::from_iter(free.iter().map(|sandbox| &sandbox.name)));
            }
        }
        if text.is_empty() {
            return text;
        }
        let is_opaque = |it: &&Interface| !it.unseen.is_empty() || it.action_names().contains(&Builtin::Ffi.name());
        let caveat = match sandboxes.iter().flat_map(|sandbox| &sandbox.interfaces).filter(is_opaque).count() {
            0 => String::new(),
            opaque => format!(
                "# Code that cannot be seen is reached by {opaque} of the interface functions, which are reported as\n\
                 # `unproved` until `[assume]` says what that code does.\n"
            ),
        };
        format!(
            "\n# Nothing reaches these actions today. Delete the ones that guests are meant to get.\n{caveat}{text}"
        )
    }

    fn guard(&self, guard: &InferredGuard) -> String {
        let InferredGuard { sandbox, action, guards, kept, skipped } = guard;
        let shares_action = |other: &&InferredGuard| other.action == *action;
        let mut name = format!("{}-is-checked", dashed(action));
        if self.guards.iter().filter(shares_action).count() > 1 {
            let number = self.guards.iter().filter(shares_action).take_while(|other| *other != guard).count();
            name += &format!("-{}", number + 1);
        }
        let mut table = format!("[invariant.{}]\nevery = {}\n", key(&name), quoted(action));
        table += &(list("needs", guards) + &self.within(&[sandbox]));
        let table: String = table.lines().map(|line| format!("# {line}\n")).collect();
        let (total, action) = (kept + skipped, one_line(action));
        format!(
            "\n# {kept} of the {total} functions that reach {action} pass a check first. To demand it of all:\n#\n{table}"
        )
    }

    /// Nothing, if these are all the sandboxes.
    fn within(&self, sandboxes: &[&String]) -> String {
        let is_all = sandboxes.len() == self.report.surface.sandboxes.len();
        if is_all { String::new() } else { list("within", sandboxes.iter().copied()) }
    }
}

/// On one line if it fits, and otherwise on as few as possible.
fn list<'a>(key: &str, entries: impl IntoIterator<Item = &'a String>) -> String {
    let entries: Vec<String> = entries.into_iter().map(|entry| quoted(entry)).collect();
    let inline = format!("{key} = [{}]\n", entries.join(", "));
    if inline.len() <= WIDTH {
        return inline;
    }
    let mut lines: Vec<String> = Vec::new();
    for entry in entries {
        match lines.last_mut().filter(|line| line.len() + entry.len() + 2 <= WIDTH) {
            Some(line) => *line += &format!(" {entry},"),
            None => lines.push(format!("  {entry},")),
        }
    }
    format!("{key} = [\n{}\n]\n", lines.join("\n"))
}

/// A JSON string is also a TOML string, on one line, once DEL is escaped too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}

fn key(name: &str) -> String {
    let is_bare = name.chars().all(|it| it.is_ascii_alphanumeric() || matches!(it, '-' | '_'));
    if is_bare { name.into() } else { quoted(name) }
}

fn dashed(action: &str) -> String {
    action.replace('.', "-")
}
