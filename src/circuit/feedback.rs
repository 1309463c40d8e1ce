//! Which wires depend on which, across cycles.

use super::{Circuit, Driver, WireId};
use petgraph::{algo::kosaraju_scc, graph::DiGraph};
use rustc_hash::FxHashSet;
use std::hash::Hash;

/// The nodes that a depth-first search from `roots` reaches, the roots included.
pub(super) fn reachable<'a, T: Copy + Eq + Hash + 'a>(
    roots: Vec<T>,
    successors: impl Fn(&T) -> &'a [T],
) -> FxHashSet<T> {
    let mut seen: FxHashSet<T> = roots.iter().copied().collect();
    let mut open = roots;
    while let Some(node) = open.pop() {
        open.extend(successors(&node).iter().filter(|next| seen.insert(**next)));
    }
    seen
}

/// The strongly connected components, by Kosaraju's algorithm. Each comes after those that it has an edge to.
pub(crate) fn components(
    nodes: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, 0);
    let ids: Vec<_> = (0..nodes).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (ids[from], ids[to])));
    kosaraju_scc(&graph)
        .into_iter()
        .map(|set| set.into_iter().map(|id| id.index()).collect())
        .collect()
}

impl Circuit {
    /// The wires that it is computed from: in the same cycle, or for a memory in the one before.
    pub(crate) fn operands(&self, wire: WireId) -> &[WireId] {
        match &self.wires[wire.0].driver {
            Driver::Input { .. } => &[],
            Driver::Gate(gate) => &gate.operands,
            Driver::Element(element) => &element.operands,
        }
    }

    /// Each wire paired with each of its operands.
    pub(super) fn operand_edges(&self) -> impl Iterator<Item = (WireId, WireId)> {
        self.ids().flat_map(|wire| {
            self.operands(wire)
                .iter()
                .map(move |operand| (wire, *operand))
        })
    }

    /// The strongly connected components of the wires, each after those that it reads.
    fn loops(&self) -> Vec<Vec<usize>> {
        let edges = self
            .operand_edges()
            .map(|(wire, operand)| (wire.0, operand.0));
        components(self.wires.len(), edges)
    }

    /// The wires that depend on their own earlier values.
    pub(crate) fn on_feedback(&self) -> FxHashSet<WireId> {
        if !self.is_clocked() {
            return FxHashSet::default();
        }
        let loops = self.loops().into_iter().filter(|set| self.is_loop(set));
        loops.flatten().map(WireId).collect()
    }

    /// The sorted `wires` with each after those that it reads, if none is on a loop.
    pub(crate) fn in_reading_order(&self, wires: &[WireId]) -> Option<Vec<WireId>> {
        let is_wanted = |set: &Vec<usize>| wires.binary_search(&WireId(set[0])).is_ok();
        let sets = self.loops().into_iter().filter(is_wanted);
        sets.map(|set| (!self.is_loop(&set)).then_some(WireId(set[0])))
            .collect()
    }

    fn is_loop(&self, set: &[usize]) -> bool {
        set.len() > 1 || self.operands(WireId(set[0])).contains(&WireId(set[0]))
    }

    /// For each wire, the most gate correlators on any path to it, its own included. None of them is on a loop.
    pub(crate) fn correlator_depths(&self) -> Vec<usize> {
        let mut depths = vec![0; self.wires.len()];
        let sets = if self.is_clocked() {
            self.loops()
        } else {
            (0..depths.len()).map(|wire| vec![wire]).collect()
        };
        for set in sets {
            let before = set
                .iter()
                .flat_map(|wire| self.operands(WireId(*wire)))
                .map(|operand| depths[operand.0])
                .max();
            let has_correlator = self.gate_correlator(WireId(set[0])).is_some();
            let depth = before.unwrap_or(0) + usize::from(has_correlator);
            set.iter().for_each(|wire| depths[*wire] = depth);
        }
        depths
    }
}
