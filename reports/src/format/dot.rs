//! The call graph for Graphviz.

use super::text;
use crate::{CallGraph, Resolution};
use std::collections::BTreeSet;

/// One edge for each caller, target and resolution. An unknown call leads to its name and a question mark.
pub fn graph(graph: &CallGraph) -> String {
    let mut edges = BTreeSet::new();
    for call in &graph.calls {
        let unknown = call.targets.is_empty().then(|| format!("{}?", call.name));
        edges.extend(call.targets.iter().cloned().chain(unknown).map(|target| (&call.caller, target, call.resolution)));
    }
    let mut dot = String::from("digraph calls {\n    rankdir=LR;\n    node [shape=box, fontname=monospace];\n");
    for (caller, target, resolution) in edges {
        let style = match resolution {
            Resolution::Exact => "",
            Resolution::Dispatch => " [style=dashed]",
            Resolution::Guess => " [style=dotted]",
            Resolution::Unknown => " [style=dotted, color=red]",
        };
        dot += &format!("    {} -> {}{style};\n", quoted(caller), quoted(&target));
    }
    text::without_old_commands(&dot) + "}\n"
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", text::one_line(name).replace('\\', "\\\\").replace('"', "\\\""))
}
