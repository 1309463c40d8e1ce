//! Orders of the variables, read off the circuit's structure.
//!
//! A diagram stays small when variables that meet early in the circuit are neighbours. A depth-first walk from one
//! output gives that. For several outputs, the walks are interleaved (Fujii, Ootomo and Hori, 1993): a new variable goes
//! just after the last one that the walk came across, so an adder's two words alternate however they were reached.
//! No one walk suits every circuit, so there are several, and `race` tries them side by side.

use super::logic::{Graph, Node};
use itertools::Itertools;
use std::cmp::Reverse;

/// Which operand a walk takes first.
#[derive(Clone, Copy)]
enum Preference {
    Deepest,
    MostRead,
    Shallowest,
}

#[derive(Clone, Copy)]
enum Faults {
    First,
    Last,
}

const WALKS: [(Preference, Faults); 4] = [
    (Preference::Deepest, Faults::Last),
    (Preference::MostRead, Faults::Last),
    (Preference::Shallowest, Faults::First),
    (Preference::Deepest, Faults::First),
];

struct Structure<'a> {
    graph: &'a Graph,
    depths: Vec<usize>,
    readers: Vec<usize>,
    /// Where the walks start, the deepest first.
    starts: Vec<usize>,
}

impl<'a> Structure<'a> {
    fn new(graph: &'a Graph, roots: &[usize], cone: &[usize]) -> Self {
        let mut depths = vec![0; graph.nodes.len()];
        let mut readers = depths.clone();
        for node in cone {
            for operand in graph.nodes[*node].operands() {
                depths[*node] = depths[*node].max(depths[operand.node] + 1);
                readers[operand.node] += 1;
            }
        }
        // Joint reliability is an AND of comparisons, and each of those is an output.
        let outputs = |root: &usize| match &graph.nodes[*root] {
            Node::And(parts) if parts.iter().all(|part| matches!(graph.nodes[part.node], Node::Xor(_))) => {
                parts.iter().map(|part| part.node).collect()
            }
            _ => vec![*root],
        };
        let starts = roots.iter().flat_map(outputs).unique().sorted_by_key(|node| Reverse(depths[*node])).collect();
        Self { graph, depths, readers, starts }
    }

    fn rank(&self, node: usize, preference: Preference) -> [isize; 2] {
        let depth = self.depths[node].cast_signed();
        let readers = self.readers[node].cast_signed();
        match preference {
            Preference::Deepest => [depth, readers],
            Preference::MostRead => [readers, depth],
            Preference::Shallowest => [-depth, readers],
        }
    }

    /// The variables that are no faults.
    fn walk(&self, preference: Preference) -> Vec<usize> {
        let count = self.graph.nodes.len();
        // The order is a linked list, whose head has the place after the last node.
        let mut next = vec![None; count + 1];
        // For each finished node, the variable that the walk had come to, and which walk has been here last.
        let mut reached: Vec<Option<(usize, usize)>> = vec![None; count];
        for (walk, start) in self.starts.iter().enumerate() {
            let mut last = count;
            let mut open = vec![(*start, false)];
            while let Some((node, is_finished)) = open.pop() {
                match (&mut reached[node], &self.graph.nodes[node]) {
                    (_, Node::Variable { is_fault: true, .. }) => {}
                    (Some((variable, visitor)), _) => {
                        if std::mem::replace(visitor, walk) != walk && *variable != count {
                            last = *variable;
                        }
                    }
                    (unseen, Node::Variable { .. }) => {
                        next[node] = next[last].replace(node);
                        last = node;
                        *unseen = Some((node, walk));
                    }
                    (unseen, _) if is_finished => *unseen = Some((last, walk)),
                    (_, gate) => {
                        open.push((node, true));
                        let operands = gate.operands().iter().rev().map(|operand| (operand.node, false));
                        open.extend(operands.sorted_by_key(|(operand, _)| self.rank(*operand, preference)));
                    }
                }
            }
        }
        std::iter::successors(next[count], |variable| next[*variable]).collect()
    }
}

/// Different orders of the variables in the `cone` of `roots`, each from the top of the diagram down.
pub(super) fn candidates(graph: &Graph, roots: &[usize], cone: &[usize]) -> Vec<Vec<usize>> {
    let structure = Structure::new(graph, roots, cone);
    let is_fault = |node: &usize| matches!(graph.nodes[*node], Node::Variable { is_fault: true, .. });
    let faults = cone.iter().copied().filter(is_fault).collect_vec();
    let whole_draw = |variable: usize| match graph.nodes[variable] {
        Node::Variable { first, last, .. } => first..=last,
        _ => variable..=variable,
    };
    let order = |(preference, place): (Preference, Faults)| {
        let others = structure.walk(preference).into_iter().flat_map(whole_draw).unique().collect_vec();
        match place {
            Faults::First => [faults.clone(), others].concat(),
            Faults::Last => [others, faults.clone()].concat(),
        }
    };
    WALKS.into_iter().map(order).unique().collect()
}
