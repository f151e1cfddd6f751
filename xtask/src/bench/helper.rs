//! Chooses a function that interface functions reach, and changes its body.

use super::workspace::list;
use anyhow::Context;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{cmp::Reverse, fmt, fs};
use sysm_calculus::walk::reachable;

pub struct Helper {
    name: String,
    /// How many interface functions reach it.
    reached_by: usize,
    file: PathBuf,
    /// Just after the brace that opens its body.
    offset: usize,
}

impl Helper {
    /// The one that is `wanted`, or else the one that the most reach, since a change there outdates the most.
    pub fn find(folder: &Path, interfaces: &[&Value], graph: &Value, wanted: Option<&str>) -> anyhow::Result<Helper> {
        let mut calls: BTreeMap<&str, Vec<&Value>> = BTreeMap::new();
        list(&graph["calls"]).for_each(|call| calls.entry(function(&call["caller"])).or_default().push(call));
        let callees = |caller| {
            let exact = calls.get(caller).into_iter().flatten().filter(|call| call["resolution"] == "exact");
            exact.flat_map(|call| list(&call["targets"])).map(function)
        };
        let roots = Vec::from_iter(interfaces.iter().map(|it| function(&it["function"])));
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        roots.iter().flat_map(|&root| reachable([root], callees)).for_each(|it| *counts.entry(it).or_default() += 1);
        let roots = BTreeSet::from_iter(roots);
        let mut helpers = Vec::from_iter(counts);
        helpers.retain(|(name, _)| wanted.map_or(!roots.contains(name), |wanted| wanted == *name));
        helpers.sort_by_key(|&(_, count)| Reverse(count));
        let found = helpers.into_iter().find_map(|(name, reached_by)| {
            let (file, offset) = calls.get(name)?.iter().find_map(|call| body_around(folder, name, call))?;
            Some(Helper { name: name.into(), reached_by, file, offset })
        });
        found.context("no interface function reaches a helper that could be edited")
    }

    /// Adds a line with a call, which differs for each `number`.
    pub fn edit(&self, number: usize) -> anyhow::Result<()> {
        let mut text = fs::read_to_string(&self.file)?;
        text.insert_str(self.offset, &format!("\nlet _ = ::core::hint::black_box({number}_usize);"));
        Ok(fs::write(&self.file, text)?)
    }
}

/// The function that a path names, or whose closure it names.
fn function(path: &Value) -> &str {
    path.as_str().and_then(|path| path.split("::{").next()).unwrap_or_default()
}

/// Where the body of the function that makes a call starts, if it is plainly written in a file of the folder.
fn body_around(folder: &Path, function: &str, call: &Value) -> Option<(PathBuf, usize)> {
    let file = folder.join(call["file"].as_str()?).canonicalize().ok()?;
    file.starts_with(folder.canonicalize().ok()?).then_some(())?;
    let text = fs::read_to_string(&file).ok()?;
    let end: usize = text.split_inclusive('\n').take(call["line"].as_u64()? as usize).map(str::len).sum();
    let name = function.rsplit("::").next()?;
    let start = ['(', '<'].into_iter().filter_map(|next| text[..end].rfind(&format!("fn {name}{next}"))).max()?;
    Some((file, start + text[start..end].find('{')? + 1))
}

impl fmt::Display for Helper {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "`{}`, which {} interface functions reach", self.name, self.reached_by)
    }
}
