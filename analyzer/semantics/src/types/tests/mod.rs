//! Inference, held against small programs that say in comments what they expect.
//!
//! `//: TYPE` gives the type of the last local declared on its line. `//> A, B` gives what each call written on its
//! line calls, in order. `//~ A, B` does the same for the calls that nobody wrote. Paths are cut to their last name,
//! and a call that is not exact starts with its resolution. Types that do not fit, and anything unresolved in a derived
//! impl, fail the test unless `//!= FAULT` expects them.

mod calls;
mod derives;
mod expressions;
mod limits;
mod traits;

use super::tree::ExprKind;
use super::{Resolution, Resolved, Types};
use crate::names::{ItemId, Items, Named};
use std::collections::BTreeMap;
use std::rc::Rc;
use sysm_syntax::Loc;

/// What was found, by mark and by the text of the line.
type Findings = BTreeMap<(&'static str, String), Vec<String>>;

#[track_caller]
fn check(source: &str) {
    let types = Types::new(Rc::new(Items::from_text(source)));
    let found = findings(&types);
    let mut faults: Vec<String> = Vec::new();
    for line in source.lines() {
        for mark in ["//:", "//>", "//~", "//!="] {
            let actual = found.get(&(mark, line.trim().to_owned())).map(|all| match mark {
                "//:" => all[all.len() - 1].clone(),
                _ => all.join(", "),
            });
            let expected = line.split_once(mark).map(|(_, expected)| expected.trim());
            let actual = actual.unwrap_or_default();
            if expected.or((mark == "//!=").then_some("")).is_some_and(|expected| expected != actual) {
                faults.push(format!("{}\n    found {mark} {actual}", line.trim()));
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

/// A program's types, and its function `host::f`.
fn function_f(source: &str) -> (Types, ItemId) {
    let types = Types::new(Rc::new(Items::from_text(source)));
    let [Named::Item(function)] = types.items.patterns().find("host::f")[..] else { panic!("there is no `f`") };
    (types, function)
}

fn findings(types: &Types) -> Findings {
    let (items, mut found) = (&types.items, Findings::new());
    let mut note = |mark, loc: Loc, text: String| {
        let Some(file) = items.sources().file(loc.site.file) else { return };
        let line = file.line(file.position(loc.site.start).line).trim().to_owned();
        found.entry((mark, line)).or_default().push(short(&text));
    };
    let written: Vec<_> =
        items.workspace().selected().iter().flat_map(|&it| items.descendants(items.root(it))).collect();
    let impls = written.iter().filter(|&&it| items[it].kind.is_adt()).flat_map(|&adt| items.impls().on_type(adt));
    let derived: Vec<_> = impls.filter(|&it| items[it].is_derived).flat_map(|it| items.children(it).to_vec()).collect();
    for item in written.into_iter().chain(derived) {
        let Some(body) = types.body(item) else {
            types.calls(item).iter().for_each(|call| note("//>", call.loc, "unknown".to_owned()));
            continue;
        };
        for local in &body.locals {
            note("//:", local.loc, types.display(local.ty));
        }
        for mismatch in &body.mismatches {
            note(
                "//!=",
                mismatch.loc,
                format!("{} is not {}", types.display(mismatch.found), types.display(mismatch.expected)),
            );
        }
        for call in types.calls(item) {
            if items[item].is_derived && call.resolution > Resolution::Dispatch {
                note("//!=", call.loc, format!("`{}` is not resolved", call.name));
            }
            let targets = call.targets.iter().map(|target| owner_and_name(target)).collect::<Vec<_>>().join(" | ");
            note(
                "//>",
                call.loc,
                match call.resolution {
                    Resolution::Exact => targets,
                    Resolution::Dispatch => format!("dispatch {targets}").trim().to_owned(),
                    Resolution::Guess => "guess".to_owned(),
                    Resolution::Unknown => "unknown".to_owned(),
                },
            );
        }
        for expr in &body.exprs {
            if let ExprKind::Unknown { reason, .. } = expr.kind
                && items[item].is_derived
            {
                note("//!=", expr.loc, reason.to_string());
            }
            for function in expr.kind.implied_calls() {
                note(
                    "//~",
                    expr.loc,
                    match types.resolve(function) {
                        Resolved::Item(found) => owner_and_name(&types.function_name(found.item)),
                        _ => "open".to_owned(),
                    },
                );
            }
        }
    }
    found
}

/// Writes the last `::` as `.`, which [`short`] leaves alone.
fn owner_and_name(path: &str) -> String {
    path.rsplit_once("::").map_or_else(|| path.to_owned(), |(owner, name)| format!("{owner}.{name}"))
}

/// Leaves out each name that has a `::` after it.
fn short(text: &str) -> String {
    let mut parts: Vec<&str> = text.split("::").collect();
    let last = parts.pop().unwrap_or_default();
    parts
        .into_iter()
        .map(|part| part.trim_end_matches(|it: char| it.is_alphanumeric() || it == '_'))
        .chain([last])
        .collect()
}
