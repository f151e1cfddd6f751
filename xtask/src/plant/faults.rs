//! The faults that can be planted, and which of them can share a run.

use super::reach::{BodyId, Code};
use super::subject::{Guarded, Root, UNREACHED, Verdicts};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use sysm_reports::Verdict;
use sysm_workspace::matches_wildcards;

pub struct Action {
    pub name: &'static str,
    /// The one that forbids it.
    pub invariant: &'static str,
    code: &'static str,
}

pub const ACTIONS: &[Action] = &[
    Action { name: "process", invariant: "no-process", code: "::std::process::Command::new(\"x\").status()" },
    Action { name: "fs.write", invariant: "no-fs-write", code: "::std::fs::write(\"x\", \"x\")" },
    Action { name: "fs.read", invariant: "no-fs-read", code: "::std::fs::read(\"x\")" },
    Action { name: "net", invariant: "no-net", code: "::std::net::TcpStream::connect(\"x\")" },
    Action { name: "env.write", invariant: "no-env-write", code: "::std::env::set_current_dir(\"x\")" },
    Action { name: "thread", invariant: "no-thread", code: "::std::thread::spawn(|| ())" },
];

/// Statements that perform the action `$`.
const DISGUISES: &[&str] = &[
    "let _ = $;",
    "let _ = ::std::iter::once(()).map(|()| $).last();",
    "{ struct Planted; impl Drop for Planted { fn drop(&mut self) { let _ = $; } } let _planted = Planted; }",
    "{ fn planted() { let _ = $; } let pointer: fn() = planted; pointer(); }",
];

pub struct Fault<'v> {
    pub file: String,
    pub line: u32,
    pub bytes: Range<usize>,
    /// What replaces them. It moves no line.
    pub text: String,
    pub description: String,
    pub invariant: &'v str,
    /// The proofs that must go.
    pub demanded: BTreeSet<&'v Root>,
    /// The proofs that might.
    touched: BTreeSet<&'v Root>,
}

/// The functions under obligation that reach each body.
struct Callers<'v> {
    certain: BTreeMap<BodyId, BTreeSet<&'v Root>>,
    possible: BTreeMap<BodyId, BTreeSet<&'v Root>>,
}

impl<'v> Callers<'v> {
    fn of(code: &Code, roots: impl Iterator<Item = &'v Root>) -> Callers<'v> {
        let mut callers = Callers { certain: BTreeMap::new(), possible: BTreeMap::new() };
        for root in roots {
            for body in code.certainly_reached(root) {
                callers.certain.entry(body).or_default().insert(root);
            }
            for body in code.possibly_reached(root) {
                callers.possible.entry(body).or_default().insert(root);
            }
        }
        callers
    }
}

fn proved<'v>(verdicts: &'v Verdicts, invariant: &str) -> impl Iterator<Item = &'v Root> {
    let all = verdicts.iter().filter(move |((name, _), verdict)| name == invariant && **verdict == Verdict::Proved);
    all.map(|((_, root), _)| root)
}

/// Each action in each body that a function reaches which is proved not to perform it.
pub fn actions<'v>(code: &Code, verdicts: &'v Verdicts, rng: &mut Rng) -> Vec<Fault<'v>> {
    let mut faults = Vec::new();
    for action in ACTIONS {
        let callers = Callers::of(code, proved(verdicts, action.invariant));
        for (id, demanded) in callers.certain {
            let (file, body) = &code.bodies[id];
            let (offset, line) = body.gaps[rng.usize(..body.gaps.len())];
            let text = DISGUISES[rng.usize(..DISGUISES.len())].replace('$', action.code);
            faults.push(Fault {
                file: file.clone(),
                line,
                bytes: offset..offset,
                description: format!("`{text}` in `{}`", body.name),
                text,
                invariant: action.invariant,
                demanded,
                touched: callers.possible[&id].clone(),
            });
        }
    }
    faults
}

/// The deletion of each guard that a proved function reaches, if that function reaches the guarded action too.
pub fn guards<'v>(code: &Code, verdicts: &'v Verdicts, guarded: &'v Guarded) -> Vec<Fault<'v>> {
    let acts = |root: &&Root| verdicts.get(&(UNREACHED.to_owned(), (*root).clone())) == Some(&Verdict::Violated);
    let callers = Callers::of(code, proved(verdicts, &guarded.invariant).filter(acts));
    let is_guard = |name: &str| guarded.names.iter().any(|pattern| matches_wildcards(pattern, name));
    let calls = code.calls.iter().filter(|call| is_guard(&call.name));
    let places: BTreeSet<_> = calls.map(|call| (&call.file, call.line, &call.name)).collect();
    let deletion = |(file, line, name): (&String, u32, &String)| {
        let id = code.around(file, line).find(|id| callers.certain.contains_key(id))?;
        let source = &code.sources[file];
        let bytes = source.bare_call(line, name)?;
        Some(Fault {
            file: file.clone(),
            line,
            text: source.text[bytes.clone()].matches('\n').collect(),
            bytes,
            description: format!("`{name}` deleted from `{}`", code.bodies[id].1.name),
            invariant: &guarded.invariant,
            demanded: callers.certain[&id].clone(),
            touched: callers.possible[&id].clone(),
        })
    };
    places.into_iter().filter_map(deletion).collect()
}

/// Takes out faults of which none can end a proof that another must.
pub fn take_batch<'v>(faults: &mut Vec<Fault<'v>>) -> Vec<Fault<'v>> {
    let mut batch: Vec<Fault> = Vec::new();
    for fault in std::mem::take(faults) {
        let is_apart = |other: &Fault| {
            other.invariant != fault.invariant
                || other.demanded.is_disjoint(&fault.touched) && other.touched.is_disjoint(&fault.demanded)
        };
        if batch.iter().all(is_apart) { batch.push(fault) } else { faults.push(fault) }
    }
    batch
}
