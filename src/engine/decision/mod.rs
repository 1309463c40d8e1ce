//! Binary decision diagrams. They are tried when elimination is not cheap and few gates flip.
//!
//! Elimination pays for every wire that is alive at once, whatever the gates compute. A diagram pays for the function
//! alone, but each flip is one more variable of it. Networks that are asked together become one graph, so
//! outputs share their gates, and so do the faulty and the fault-free circuit wherever no fault reaches. `diagram` builds
//! the diagrams, and `sums` evaluates them.

mod sums;

pub(super) use sums::DecisionDiagram;

use super::network::{GateForm, Literal, Network, NetworkNode, NoisyGate, Parameter, outcome_bits};
use crate::{
    diagram::{Edge, LogicGraph, race},
    progress::Progress,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::ops::Range;
use sums::Chance;

/// With more flips, a diagram is about as wide as the circuit, and far slower to make than a table.
const MOST_RATES: usize = 32;

/// A draw costs a term for each outcome at each of its nodes.
const MOST_OUTCOMES: usize = 256;

/// Whether a diagram is worth trying.
pub(super) fn suits(network: &Network) -> bool {
    let rates = network
        .parameters
        .iter()
        .filter(|parameter| matches!(parameter, Parameter::Rate(..)));
    let is_too_large = |node: &NetworkNode| matches!(node, NetworkNode::Outcome(outcomes) if outcomes.len() > MOST_OUTCOMES);
    rates.count() <= MOST_RATES && !network.nodes.iter().any(is_too_large)
}

/// Several networks in one graph.
struct Merger {
    graph: LogicGraph,
    /// The first variable for a parameter, by the number of bits and by how often its network had used it before.
    variables: FxHashMap<(Parameter, usize, usize), usize>,
}

/// One network's part of the graph.
struct NetworkPart<'a> {
    merger: &'a mut Merger,
    network: &'a Network,
    uses: FxHashMap<Parameter, usize>,
    chances: FxHashMap<usize, Chance>,
}

impl NetworkPart<'_> {
    fn variables(&mut self, parameter: usize, count: usize) -> usize {
        let parameter = self.network.parameters[parameter];
        let uses = self.uses.entry(parameter).or_default();
        *uses += 1;
        let Merger { graph, variables } = self.merger;
        let is_fault = matches!(parameter, Parameter::Rate(..));
        let known = variables.entry((parameter, count, *uses));
        *known.or_insert_with(|| graph.variables(count, is_fault))
    }

    fn bit(&mut self, parameter: usize) -> Edge {
        let node = self.variables(parameter, 1);
        self.chances.insert(node, Chance::Bit(parameter));
        Edge::to(node)
    }

    /// The network's last node.
    fn root(&mut self) -> Edge {
        let mut edges: Vec<Edge> = Vec::new();
        for node in &self.network.nodes {
            let edge_of = |operand: &Literal| edges[operand.node].inverted_if(!operand.positive);
            let operands = node.operands().iter().map(edge_of).collect_vec();
            edges.push(match node {
                NetworkNode::Bit(parameter) => self.bit(*parameter),
                NetworkNode::Outcome(probabilities) => self.outcome(probabilities),
                NetworkNode::HigherBit => Edge::to(edges[edges.len() - 1].node + 1),
                // Each row has a bit of its own, and the operands choose one.
                NetworkNode::Lookup { rows, falls, .. } => {
                    let rows = rows.clone().enumerate().map(|(row, parameter)| {
                        self.bit(parameter).inverted_if(*falls && row % 2 == 1)
                    });
                    let rows = rows.collect_vec();
                    self.merger.graph.select(&operands, &rows)
                }
                NetworkNode::Function(gate) => self.gate(gate, operands),
                NetworkNode::Number(_) => unreachable!("numbers go to a chain"),
            });
        }
        edges[edges.len() - 1]
    }

    /// The lowest bit of the number of a draw's outcome. Its other bits are the variables that follow.
    fn outcome(&mut self, probabilities: &Range<usize>) -> Edge {
        let bits = outcome_bits(probabilities.len());
        let first = self.variables(probabilities.start, bits);
        for bit in 0..bits {
            let probabilities = probabilities.clone();
            self.chances
                .insert(first + bit, Chance::Outcome { probabilities, bit });
        }
        Edge::to(first)
    }

    /// A gate's function, XORed with the variable of its flip.
    fn gate(&mut self, gate: &NoisyGate, operands: Vec<Edge>) -> Edge {
        let flip = gate.flip.map_or(!Edge::TRUE, |rate| self.bit(rate));
        let graph = &mut self.merger.graph;
        let clean = match gate.form {
            GateForm::And => graph.and(operands),
            GateForm::Xor => graph.xor(operands),
            GateForm::Table(table) => {
                let rows = (0..1 << operands.len())
                    .map(|row| Edge::TRUE.inverted_if(table >> row & 1 == 0));
                graph.select(&operands, &rows.collect_vec())
            }
        };
        graph.xor(vec![clean.inverted_if(gate.inverted), flip])
    }
}

/// The diagram of each network that is finished within `budget` steps for all. Earlier networks are built first.
pub(super) fn build(
    networks: &[&Network],
    budget: u64,
    progress: &Progress,
) -> Vec<Option<DecisionDiagram>> {
    if budget < race::FIRST_SHARE {
        return networks.iter().map(|_| None).collect();
    }
    let mut merger = Merger {
        graph: LogicGraph::new(),
        variables: FxHashMap::default(),
    };
    let lower = |network: &&Network| {
        let mut part = NetworkPart {
            merger: &mut merger,
            network,
            uses: FxHashMap::default(),
            chances: FxHashMap::default(),
        };
        (part.root(), part.chances)
    };
    let lowered = networks.iter().map(lower).collect_vec();
    let roots = lowered.iter().map(|(root, _)| root.node).collect_vec();
    let best = race::run(&merger.graph, &roots, budget, progress);
    let finish = |(root, chances): &(Edge, FxHashMap<usize, Chance>)| {
        let best = best.as_ref()?;
        let diagram = best.diagrams[root.node].as_ref()?;
        Some(DecisionDiagram::new(diagram, root.inverted, |level| {
            &chances[&best.order[level]]
        }))
    };
    lowered.iter().map(finish).collect()
}
