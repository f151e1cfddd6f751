//! The workspace's own source that cannot be read. It is reported even if no obligation leads to it.

use crate::places::Places;
use sysm_calculus::Span;
use sysm_reports::{Finding, Rule};
use sysm_semantics::names::{HoleKind, ItemId, ItemKind, Items};

/// A warning for each syntax error and each unreadable module, with the item that it is in.
pub fn findings(items: &Items, places: Places<'_>) -> Vec<(Finding, ItemId)> {
    let workspace = items.workspace();
    let members = workspace.crates().filter(|&krate| workspace.is_member(krate));
    let mut waiting: Vec<ItemId> = members.map(|krate| items.root(krate)).collect();
    let mut findings = Vec::new();
    while let Some(item) = waiting.pop() {
        let mut report = |reason: &str, span: Span| {
            let Some(location) = places.of_span(span) else { return };
            let finding = Finding {
                subject: reason.into(),
                label: Some("cannot be read".into()),
                help: Some("nothing that this code does or defines has been checked".into()),
                ..Finding::new(Rule::Unproved, format!("cannot read this source: {reason}"), location)
            };
            findings.push((finding, item));
        };
        if items[item].kind == ItemKind::Module {
            waiting.extend(items.children(item).iter());
            let holes = items.own_holes(item).into_iter().filter(|hole| matches!(hole.kind, HoleKind::Unreadable));
            holes.for_each(|hole| report(&hole.reason, hole.loc.site));
        } else if let Some(syntax) = &items[item].syntax {
            syntax.faults().iter().for_each(|fault| report(&fault.message, fault.loc.site));
        }
    }
    findings
}
