//! The shape of the call graph below each definition: how much lies there, and which cycle the definition is in.

use super::effects::Callee;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use sysm_calculus::DefId;
use sysm_kernel::Meaning;

/// A definition is light if it has at most this many computations, with its calls written out.
const LIGHT: u32 = 400;

/// A cycle of more definitions than this is large.
const SMALL_CYCLE: usize = 16;

#[derive(Clone, Copy)]
pub struct Reach {
    size: u32,
    /// One member of the cycle that the definition is in, the same for all of them; or else the definition itself.
    cycle: Option<DefId>,
    is_cycle_large: bool,
}

impl Reach {
    pub const UNBOUNDED: Reach = Reach { size: u32::MAX, cycle: None, is_cycle_large: false };

    pub fn is_light(self) -> bool {
        self.size <= LIGHT
    }

    pub fn shares_large_cycle(self, other: Reach) -> bool {
        self.is_cycle_large && self.shares_cycle(other)
    }

    pub fn shares_cycle(self, other: Reach) -> bool {
        self.cycle == other.cycle
    }
}

/// Sets the reach of the `new` definitions, which no other calls. A cycle through an adversary does not count.
pub fn measure(new: &[DefId], known: &FxHashMap<DefId, Rc<Callee>>) {
    let nodes: FxHashMap<DefId, NodeIndex> = new.iter().copied().zip((0..).map(NodeIndex::new)).collect();
    let mut graph = DiGraph::<DefId, ()>::with_capacity(new.len(), 0);
    new.iter().for_each(|def| _ = graph.add_node(*def));
    for def in new.iter().filter(|def| !matches!(known[*def].meaning, Meaning::Adversary(_))) {
        for callee in known[def].outline.callees.iter().filter_map(|callee| nodes.get(callee)) {
            graph.add_edge(nodes[def], *callee, ());
        }
    }
    // Callees come first. Those in the same cycle are still unbounded.
    for members in petgraph::algo::kosaraju_scc(&graph) {
        let (cycle, is_cycle_large) = (Some(graph[members[0]]), members.len() > SMALL_CYCLE);
        for member in members.iter().map(|node| &known[&graph[*node]]) {
            let callees = member.outline.callees.iter().map(|callee| known[callee].reach.get().size);
            let own = if let Meaning::Adversary(_) = member.meaning { u32::MAX } else { member.outline.size as u32 };
            member.reach.set(Reach { size: callees.fold(own, u32::saturating_add), cycle, is_cycle_large });
        }
    }
}
