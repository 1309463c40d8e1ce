//! Binary decision diagrams. They are tried when elimination is not cheap and few gates flip.
//!
//! Elimination pays for every wire that is alive at once, whatever the gates compute. A diagram pays for the function
//! alone, but each flip is one more variable of it. Networks that are asked together become one graph, so
//! outputs share their gates, and so do the faulty and the fault-free circuit wherever no fault reaches. `diagram` builds
//! the diagrams, and `sums` evaluates them.

mod sums;

pub(super) use sums::DecisionDiagram;

use super::network::{Form, Literal, Network, Node, Parameter};
use crate::{
    diagram::{Edge, Graph, race},
    progress::Progress,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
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
    let is_too_large =
        |node: &Node| matches!(node, Node::Outcome(outcomes) if outcomes.len() > MOST_OUTCOMES);
    rates.count() <= MOST_RATES && !network.nodes.iter().any(is_too_large)
}

/// Several networks in one graph.
struct Merger {
    graph: Graph,
    /// The first variable for a parameter, by the number of bits and by how often its network had used it before.
    variables: FxHashMap<(Parameter, usize, usize), usize>,
}

/// One network's part of the graph.
struct Lowering<'a> {
    merger: &'a mut Merger,
    network: &'a Network,
    uses: FxHashMap<Parameter, usize>,
    chances: FxHashMap<usize, Chance>,
}

impl Lowering<'_> {
    fn variables(&mut self, parameter: usize, count: usize) -> usize {
        let parameter = self.network.parameters[parameter];
        let uses = self
            .uses
            .entry(parameter)
            .and_modify(|uses| *uses += 1)
            .or_default();
        let new = || {
            self.merger
                .graph
                .variables(count, matches!(parameter, Parameter::Rate(..)))
        };
        *self
            .merger
            .variables
            .entry((parameter, count, *uses))
            .or_insert_with(new)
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
            let read = |operands: &[Literal]| {
                operands
                    .iter()
                    .map(|operand| edges[operand.node].inverted_if(!operand.positive))
                    .collect_vec()
            };
            let edge = match node {
                Node::Bit(parameter) => self.bit(*parameter),
                Node::Outcome(probabilities) => {
                    let bits = probabilities.len().next_power_of_two().ilog2() as usize;
                    let first = self.variables(probabilities.start, bits);
                    let chance = |bit| {
                        (
                            first + bit,
                            Chance::Outcome {
                                probabilities: probabilities.clone(),
                                bit,
                            },
                        )
                    };
                    self.chances.extend((0..bits).map(chance));
                    Edge::to(first)
                }
                Node::HigherBit => Edge::to(edges[edges.len() - 1].node + 1),
                // Each row has a bit of its own, and the operands choose one.
                Node::Lookup {
                    operands,
                    rows,
                    falls,
                } => {
                    let row = |(row, parameter): (usize, usize)| {
                        self.bit(parameter).inverted_if(*falls && row % 2 == 1)
                    };
                    let rows = rows.clone().enumerate().map(row).collect_vec();
                    self.merger.graph.select(&read(operands), &rows)
                }
                Node::Function {
                    form,
                    operands,
                    inverted,
                    flip,
                } => {
                    let flip = flip.map_or(!Edge::TRUE, |rate| self.bit(rate));
                    let graph = &mut self.merger.graph;
                    let clean = match form {
                        Form::And => graph.and(read(operands)),
                        Form::Xor => graph.xor(read(operands)),
                        Form::Table(table) => {
                            let rows = (0..1 << operands.len())
                                .map(|row| Edge::TRUE.inverted_if(table >> row & 1 == 0));
                            graph.select(&read(operands), &rows.collect_vec())
                        }
                    };
                    graph.xor(vec![clean.inverted_if(*inverted), flip])
                }
                Node::Number(_) => unreachable!("numbers go to a chain"),
            };
            edges.push(edge);
        }
        edges[edges.len() - 1]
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
        graph: Graph::new(),
        variables: FxHashMap::default(),
    };
    let lower = |network: &&Network| {
        let mut lowering = Lowering {
            merger: &mut merger,
            network,
            uses: FxHashMap::default(),
            chances: FxHashMap::default(),
        };
        (lowering.root(), lowering.chances)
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
