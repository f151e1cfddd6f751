//! JSON. The keys are part of the product's interface: add to them, and change none.

use super::{Outcome, text};
use crate::{
    Argument, CallGraph, Explanation, Finding, Interface, Location, Sandbox, Shares, Step, Surface,
    baseline::{Baseline, Change, SurfaceChange},
};
use serde::Serialize;
use serde_json::{Value, json};

const VERSION: u32 = 1;

pub fn check(outcome: &Outcome) -> String {
    let report = outcome.report;
    let allowed = report.allowed.iter().map(|allowed| {
        let exception = &allowed.exception;
        merged(
            finding(&allowed.finding),
            json!({ "reason": exception.reason, "exception": place(&exception.location) }),
        )
    });
    let obligations = report.obligations.iter().map(|it| {
        let keys =
            json!({ "invariant": it.invariant, "function": it.function, "verdict": it.verdict, "reason": it.reason });
        merged(keys, place(&it.location))
    });
    let assumptions = report
        .assumptions
        .iter()
        .map(|it| merged(json!({ "message": it.message }), it.location.as_ref().map(place).unwrap_or_default()));
    let mut document = json!({
        "version": VERSION,
        "findings": findings(&report.findings),
        "allowed": Value::from_iter(allowed),
        "obligations": Value::from_iter(obligations),
        "assumptions": Value::from_iter(assumptions),
        "summary": report.tally(),
        "notice": outcome.caveat(),
    });
    if let Some(compared) = outcome.baseline {
        document["baseline"] = baseline(compared);
    }
    if let Some(counts) = outcome.shares {
        document["resolution"] = shares(counts);
    }
    write(&document)
}

pub fn surface(surface: &Surface) -> String {
    write(&json!({ "version": VERSION, "sandboxes": sandboxes(surface) }))
}

pub fn graph(graph: &CallGraph) -> String {
    // Not a `Value`: a large workspace has millions of calls.
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        resolution: Value,
        calls: &'a [crate::Call],
    }
    write(&Document { version: VERSION, resolution: shares(graph.shares()), calls: &graph.calls })
}

pub fn explanations(explanations: &[Explanation]) -> String {
    let explanations = explanations.iter().map(|it| {
        let keys = json!({
            "function": it.function,
            "invariant": it.invariant,
            "formula": it.formula,
            "verdict": it.argument.verdict(),
            "assumptions": it.assumptions,
        });
        let argument = match &it.argument {
            Argument::Proved(derivation) => json!({ "derivation": derivation }),
            Argument::Violated(paths) | Argument::Unproved(paths) => json!({ "findings": findings(paths) }),
        };
        merged(merged(keys, place(&it.location)), argument)
    });
    write(&json!({ "version": VERSION, "explanations": Value::from_iter(explanations) }))
}

fn findings(findings: &[Finding]) -> Value {
    findings.iter().map(finding).collect()
}

fn finding(finding: &Finding) -> Value {
    let keys = json!({
        "rule": finding.rule,
        "level": finding.level,
        "message": finding.message,
        "function": finding.function,
        "end_line": finding.location.end_line,
        "end_column": finding.location.end_column,
        "fingerprint": finding.fingerprint,
        "trace": Value::from_iter(finding.trace.iter().map(step)),
        "notes": finding.notes,
        "help": finding.help,
    });
    merged(keys, place(&finding.location))
}

fn step(step: &Step) -> Value {
    merged(json!({ "function": step.function, "message": step.message }), place(&step.location))
}

fn sandboxes(surface: &Surface) -> Value {
    let sandbox = |sandbox: &Sandbox| {
        let invocations = sandbox.invocations.iter();
        let invocations = invocations.map(|it| merged(json!({ "function": it.function }), place(&it.location)));
        json!({
            "name": sandbox.name,
            "engine": sandbox.engine,
            "interfaces": Value::from_iter(sandbox.interfaces.iter().map(interface)),
            "invocations": Value::from_iter(invocations),
        })
    };
    surface.sandboxes.iter().map(sandbox).collect()
}

fn interface(interface: &Interface) -> Value {
    let keys = json!({
        "name": interface.name,
        "function": interface.function,
        "actions": interface.action_names(),
        "unseen": interface.unseen,
        "granted": interface.granted,
    });
    merged(keys, place(&interface.location))
}

fn baseline(baseline: &Baseline) -> Value {
    let change = |it: &SurfaceChange| {
        let change = match &it.change {
            Change::Added => json!({ "change": "added" }),
            Change::Removed => json!({ "change": "removed" }),
            Change::Reaches { gained, lost, .. } => {
                let gained = Value::from_iter(gained.iter().map(|reach| reach.action.as_str()));
                json!({ "change": "changed", "gained": gained, "lost": lost })
            }
        };
        merged(merged(json!({ "sandbox": it.sandbox }), change), interface(&it.interface))
    };
    json!({
        "revision": baseline.revision,
        "known": findings(&baseline.known),
        "accepted": findings(&baseline.accepted),
        "fixed": baseline.fixed,
        "surface": Value::from_iter(baseline.surface.iter().map(change)),
    })
}

fn shares(shares: Shares) -> Value {
    let kinds = shares.kinds().map(|(kind, calls)| (kind, json!({ "calls": calls, "percent": shares.percent(calls) })));
    Value::from_iter(kinds)
}

fn place(location: &Location) -> Value {
    json!({ "file": location.file, "line": location.line, "column": location.column })
}

fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

/// Also escapes what JSON allows in a string but a terminal or GitHub's runner would obey.
pub(super) fn write(document: &impl Serialize) -> String {
    let plain = serde_json::to_string_pretty(document).expect("every map has strings for keys");
    let mut escaped = String::with_capacity(plain.len() + 1);
    for character in plain.chars() {
        if (text::is_active(character) && character != '\n') || (character == '[' && escaped.ends_with("##")) {
            escaped += &format!("\\u{:04x}", character as u32);
        } else {
            escaped.push(character);
        }
    }
    escaped + "\n"
}
