//! A published fix: a policy, under `# key: value` comments that name the releases and the functions that were fixed.

use super::{Runner, Subject, mismatch, release};
use anyhow::Context;
use sysm_reports::Verdict;

pub(super) fn faults(runner: &mut Runner, policy: &str) -> anyhow::Result<Vec<String>> {
    let header = |key: &str| {
        let value = policy.lines().find_map(|line| line.strip_prefix(&format!("# {key}: ")));
        value.with_context(|| format!("there is no `# {key}:` line"))
    };
    let features: Vec<String> = header("features").unwrap_or_default().split_whitespace().map(String::from).collect();
    let mut faults = Vec::new();
    for (version, expected) in [(header("before")?, Verdict::Violated), (header("after")?, Verdict::Proved)] {
        let subject = Subject { folder: release(header("crate")?, version)?, features: &features, policy };
        let obligations = runner.obligations(&subject)?;
        for function in header("functions")?.split_whitespace() {
            let relevant = obligations.iter().filter(|it| it.function.ends_with(&format!("::{function}")));
            faults.extend(mismatch(relevant, expected).map(|fault| format!("{version}, {function}: {fault}")));
        }
    }
    Ok(faults)
}
