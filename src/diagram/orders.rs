//! Orders of the variables, read off the circuit's structure.
//!
//! A diagram stays small when variables that meet early in the circuit are neighbours. A depth-first walk from one
//! output gives that. For several outputs, the walks are interleaved (Fujii, Ootomo and Hori, 1993): a new variable goes
//! just after the last one that the walk came across, so an adder's two words alternate however they were reached.
//! No one order suits every circuit, so there are several, and `race` tries them side by side.

use super::graph::{LogicGraph, LogicNode};
use itertools::Itertools;
use std::cmp::Reverse;

/// Which operand a walk takes first.
#[derive(Clone, Copy)]
enum Preference {
    Deepest,
    MostRead,
    Shallowest,
}

/// Where the variables of the flips stand in an order.
#[derive(Clone, Copy)]
enum FaultPlace {
    First,
    Last,
}

const WALKS: [(Preference, FaultPlace); 3] = [
    (Preference::Deepest, FaultPlace::Last),
    (Preference::MostRead, FaultPlace::First),
    (Preference::Shallowest, FaultPlace::First),
];

/// The rounds in which `drawn_together` moves each node.
const ROUNDS: usize = 40;

struct Structure<'a> {
    graph: &'a LogicGraph,
    depths: Vec<usize>,
    readers: Vec<usize>,
    /// Where the walks start, the deepest first.
    starts: Vec<usize>,
}

impl<'a> Structure<'a> {
    fn new(graph: &'a LogicGraph, roots: &[usize], cone: &[usize]) -> Self {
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
            LogicNode::And(parts)
                if parts
                    .iter()
                    .all(|part| matches!(graph.nodes[part.node], LogicNode::Xor(_))) =>
            {
                parts.iter().map(|part| part.node).collect()
            }
            _ => vec![*root],
        };
        let starts = roots
            .iter()
            .flat_map(outputs)
            .unique()
            .sorted_by_key(|node| Reverse(depths[*node]))
            .collect();
        Self {
            graph,
            depths,
            readers,
            starts,
        }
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

    /// The variables other than faults, in the order of the interleaved depth-first walks.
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
                    (_, LogicNode::Variable { is_fault: true, .. }) => {}
                    (Some((variable, visitor)), _) => {
                        if std::mem::replace(visitor, walk) != walk && *variable != count {
                            last = *variable;
                        }
                    }
                    (unseen, LogicNode::Variable { .. }) => {
                        next[node] = next[last].replace(node);
                        last = node;
                        *unseen = Some((node, walk));
                    }
                    (unseen, _) if is_finished => *unseen = Some((last, walk)),
                    (_, gate) => {
                        open.push((node, true));
                        let operands = gate.operands().iter().rev().map(|edge| edge.node);
                        let ranked = operands.sorted_by_key(|next| self.rank(*next, preference));
                        open.extend(ranked.map(|next| (next, false)));
                    }
                }
            }
        }
        std::iter::successors(next[count], |variable| next[*variable]).collect()
    }

    /// The same variables, after each node has moved again and again to the centre of the wires that it touches: the
    /// FORCE heuristic of Aloul, Markov and Sakallah. It finds slices that no walk follows, as in a priority encoder.
    fn drawn_together(&self, cone: &[usize], mut variables: Vec<usize>) -> Vec<usize> {
        let mut places = vec![None; self.graph.nodes.len()];
        for (variable, place) in variables.iter().zip(0..) {
            places[*variable] = Some(f64::from(place));
        }
        // Each node, with those that read it.
        let mut wires = vec![Vec::new(); places.len()];
        for node in cone {
            let operands = self.graph.nodes[*node].operands().iter();
            let placed = operands
                .filter_map(|edge| Some((edge.node, places[edge.node]?)))
                .collect_vec();
            if !placed.is_empty() {
                places[*node] =
                    Some(placed.iter().map(|(_, place)| place).sum::<f64>() / placed.len() as f64);
            }
            wires[*node].push(*node);
            placed
                .into_iter()
                .for_each(|(operand, _)| wires[operand].push(*node));
        }
        wires.retain(|wire| wire.len() > 1);
        let mut places = places
            .into_iter()
            .map(Option::unwrap_or_default)
            .collect_vec();
        let mut nodes = wires.iter().flatten().copied().unique().collect_vec();
        for _ in 0..ROUNDS {
            nodes.sort_by(|a, b| places[*a].total_cmp(&places[*b]));
            for (node, place) in nodes.iter().zip(0..) {
                places[*node] = f64::from(place);
            }
            let mut pulls = vec![[0.0; 2]; places.len()];
            for wire in &wires {
                let centre = wire.iter().map(|node| places[*node]).sum::<f64>() / wire.len() as f64;
                let weight = 1.0 / (wire.len() - 1) as f64;
                wire.iter().for_each(|node| {
                    pulls[*node] = [pulls[*node][0] + weight * centre, pulls[*node][1] + weight]
                });
            }
            nodes
                .iter()
                .for_each(|node| places[*node] = pulls[*node][0] / pulls[*node][1]);
        }
        variables.sort_by(|a, b| places[*a].total_cmp(&places[*b]));
        variables
    }
}

/// Different orders of the variables in the `cone` of `roots`, each from the top of the diagram down.
pub(super) fn candidates(graph: &LogicGraph, roots: &[usize], cone: &[usize]) -> Vec<Vec<usize>> {
    let structure = Structure::new(graph, roots, cone);
    let is_fault = |node: &usize| {
        matches!(
            graph.nodes[*node],
            LogicNode::Variable { is_fault: true, .. }
        )
    };
    let faults = cone.iter().copied().filter(is_fault).collect_vec();
    let whole_draw = |variable: usize| match graph.nodes[variable] {
        LogicNode::Variable { first, last, .. } => first..=last,
        _ => variable..=variable,
    };
    let order = |(variables, place): (Vec<usize>, FaultPlace)| {
        let others = variables.into_iter().flat_map(whole_draw).unique();
        match place {
            FaultPlace::First => faults.iter().copied().chain(others).collect_vec(),
            FaultPlace::Last => others.chain(faults.iter().copied()).collect_vec(),
        }
    };
    let walks = WALKS.map(|(preference, place)| (structure.walk(preference), place));
    let drawn = structure.drawn_together(cone, walks[0].0.clone());
    let all = walks.into_iter().chain([(drawn, FaultPlace::First)]);
    all.map(order).unique().collect()
}
