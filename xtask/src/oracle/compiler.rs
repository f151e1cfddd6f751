//! The calls that rustc finds in a package's library.

use super::callee::{Callee, split_top_level};
use crate::product::repository;
use anyhow::{Context, ensure};
use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::path::Path;
use std::process::Command;

pub struct CompilerCall {
    pub file: String,
    pub lines: RangeInclusive<u32>,
    pub callee: Callee,
}

/// A line and a column, both from 1.
type Position = (u32, u32);

/// The calls that are written out: those whose own text names the callee.
pub fn calls(package: &Path) -> anyhow::Result<Vec<CompilerCall>> {
    let mut sources: HashMap<&str, Vec<String>> = HashMap::new();
    let mut calls = BTreeMap::new();
    let mir = mir(package)?;
    for (callee, file, start, end) in mir.lines().filter_map(call_in) {
        let source = sources.entry(file).or_insert_with(|| {
            std::fs::read_to_string(package.join(file)).unwrap_or_default().lines().map(str::to_owned).collect()
        });
        if names_callee(&excerpt(source, start, end), &callee.name) {
            let key = (file, start, end, callee.name.clone());
            // In `for _ in all.into_iter()`, the loop's own call of `into_iter` comes second and has the same span.
            calls.entry(key).or_insert(CompilerCall { file: file.to_owned(), lines: start.0..=end.0, callee });
        }
    }
    Ok(calls.into_values().collect())
}

/// Builds the library, and with it runs the build scripts and macros of the package and its dependencies.
fn mir(package: &Path) -> anyhow::Result<String> {
    let target = std::env::var_os("SYSM_ORACLE_DIR").map_or_else(|| repository().join("target/oracle"), Into::into);
    let file = target.join(format!("{}.mir", package.file_name().context("the package has no folder")?.display()));
    let mut build = Command::new(env!("CARGO"));
    build.args(["rustc", "--quiet", "--lib", "--target-dir"]).arg(&target).arg("--");
    build.arg(format!("--emit=mir={}", file.display()));
    build.args(["-Zmir-include-spans=yes", "-Ztrim-diagnostic-paths=no", "-Zmir-opt-level=0"]);
    build.args(["-Cdebug-assertions=off", "--cap-lints=allow"]).env("RUSTC_BOOTSTRAP", "1").current_dir(package);
    ensure!(build.status()?.success(), "{} did not build", package.display());
    std::fs::read_to_string(&file).with_context(|| format!("rustc wrote no {}", file.display()))
}

/// Reads `_1 = callee(args) -> [return: bb1]; // scope 0 at src/lib.rs:1:2: 3:4`.
fn call_in(line: &str) -> Option<(Callee, &str, Position, Position)> {
    let (code, comment) = line.rsplit_once("; // ")?;
    let (call, _) = code.split_once(" = ")?.1.rsplit_once(") -> ")?;
    let path = split_top_level(call, "(")[0];
    let (place, end) = comment.rsplit_once(" at ")?.1.rsplit_once(": ")?;
    let (file, start) = place.split_once(':')?;
    let position =
        |text: &str| text.split_once(':').and_then(|(line, column)| line.parse().ok().zip(column.parse().ok()));
    let is_direct = !path.starts_with("move ") && !path.starts_with("copy ");
    (is_direct && !Path::new(file).is_absolute()).then_some((
        Callee::parse(path),
        file,
        position(start)?,
        position(end)?,
    ))
}

fn excerpt(source: &[String], start: Position, end: Position) -> String {
    let lines = (start.0..=end.0).filter_map(|number| Some((number, source.get(number as usize - 1)?)));
    let characters = lines
        .flat_map(|(number, line)| line.chars().chain(['\n']).zip(1..).map(move |(it, column)| ((number, column), it)));
    characters.filter(|(at, _)| (start..end).contains(at)).map(|(_, character)| character).collect()
}

fn names_callee(text: &str, name: &str) -> bool {
    let is_call = |(at, _): (usize, &str)| {
        let after = text[at + name.len()..].trim_start();
        !text[..at].ends_with(|it: char| it.is_alphanumeric() || it == '_')
            && (after.starts_with('(') || after.starts_with("::<"))
    };
    !name.is_empty() && text.ends_with(')') && text.match_indices(name).any(is_call)
}
