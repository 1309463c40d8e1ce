//! A network as a product of small tables, summed over every variable.
//!
//! A node is a variable, and a narrow gate's table is its transfer matrix. Wide gates are split
//! round one hidden variable each, which keeps every table small:
//!
//! - `[all operands are 1]` is a product with one factor for each operand, so an AND's matrix is
//!   the sum of two products: a constant row, and that one.
//! - `[the parity is even]` is `(1 + product of ±1) / 2`, again two products. A whole tree of XORs,
//!   NOTs and buffers shares one hidden variable, and each flip in it is a factor `1 - 2*p`.

use crate::engine::network::{GateForm, Literal, Network, NetworkNode, NoisyGate, outcome_bits};
use itertools::Itertools;
use std::ops::Range;

/// `constant + weight * parameter`.
#[derive(Clone, Copy)]
pub(crate) struct LinearEntry {
    pub constant: i8,
    pub weight: i8,
    pub parameter: u32,
}

pub(crate) struct FactorTable {
    /// Variable k is bit k of an entry's index.
    pub scope: Vec<usize>,
    pub entries: Vec<LinearEntry>,
}

/// An independent random choice, by its parameters.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum RandomChoice<P> {
    /// A bit. Earlier bits say which of these is the probability of one of its values.
    Bit(P),
    /// One of several outcomes, which have these probabilities.
    Outcome(P),
}

pub(crate) struct Tables {
    pub variables: usize,
    pub tables: Vec<FactorTable>,
    pub choices: Vec<RandomChoice<Range<usize>>>,
    /// The index of one more parameter, whose value is 1/2.
    half: usize,
}

/// A constant, and the weight of a parameter that is yet to be named.
type Weights = [i8; 2];

const ZERO: Weights = [0, 0];
const ONE: Weights = [1, 0];
const PARAMETER: Weights = [0, 1];
const COMPLEMENT: Weights = [1, -1];
/// `1 - 2*p`
const BIAS: Weights = [1, -2];

fn signed(weights: Weights, negative: bool) -> Weights {
    if negative {
        weights.map(|weight| -weight)
    } else {
        weights
    }
}

/// Without a parameter, its weight is dropped: the rate is zero.
fn entry([constant, weight]: Weights, parameter: Option<usize>) -> LinearEntry {
    LinearEntry {
        constant,
        weight: if parameter.is_some() { weight } else { 0 },
        parameter: parameter.unwrap_or(0) as u32,
    }
}

fn bit(parameter: usize) -> RandomChoice<Range<usize>> {
    RandomChoice::Bit(parameter..parameter + 1)
}

impl Tables {
    pub fn new(network: &Network) -> Self {
        let nodes = &network.nodes;
        let root = nodes.len() - 1;
        let mut readers = vec![0; nodes.len()];
        readers[root] = 1;
        for (index, node) in nodes.iter().enumerate().rev() {
            if readers[index] > 0 {
                for operand in node.operands() {
                    readers[operand.node] += 1;
                }
            }
        }
        let mut all = Self {
            variables: nodes.len(),
            tables: Vec::new(),
            choices: Vec::new(),
            half: network.parameters.len(),
        };
        all.add(vec![root], None, &[ZERO, ONE]);
        for (index, node) in nodes.iter().enumerate().rev() {
            match node {
                NetworkNode::Outcome(probabilities) => all.outcome(index, probabilities),
                _ if readers[index] == 0 => {}
                NetworkNode::HigherBit => {}
                NetworkNode::Number(_) => unreachable!("numbers go to a chain"),
                NetworkNode::Lookup {
                    operands,
                    rows,
                    falls,
                } => all.lookup(index, operands, rows, *falls),
                NetworkNode::Bit(parameter) => {
                    all.choices.push(bit(*parameter));
                    all.add(vec![index], Some(*parameter), &[COMPLEMENT, PARAMETER]);
                }
                NetworkNode::Function(gate) => {
                    let joins = |operand: &Literal| is_sole_xor(nodes, &readers, operand.node);
                    let is_wide = gate.operands.len() > 2;
                    match gate.form {
                        GateForm::Xor if is_wide || gate.operands.iter().any(joins) => {
                            all.xor_tree(nodes, &mut readers, index)
                        }
                        GateForm::And if is_wide => all.wide_and(index, gate),
                        _ => all.narrow(index, gate),
                    }
                }
            }
        }
        all
    }

    fn add(&mut self, scope: Vec<usize>, parameter: Option<usize>, weights: &[Weights]) {
        let entries = weights.iter().map(|pair| entry(*pair, parameter)).collect();
        self.tables.push(FactorTable { scope, entries });
    }

    fn hidden(&mut self) -> usize {
        self.variables += 1;
        self.variables - 1
    }

    fn outcome(&mut self, first: usize, probabilities: &Range<usize>) {
        let size = probabilities.len().next_power_of_two();
        let scope = (first..first + outcome_bits(size)).collect_vec();
        let entries = (0..size)
            .map(|outcome| entry(PARAMETER, probabilities.clone().nth(outcome)))
            .collect();
        self.tables.push(FactorTable {
            scope: scope.clone(),
            entries,
        });
        self.choices
            .push(RandomChoice::Outcome(probabilities.clone()));
        // The schedule needs each variable in two tables, and a gate may ignore any of these.
        self.add(scope, None, &vec![ONE; size]);
    }

    /// The operands are distinct nodes, and none is inverted.
    fn lookup(&mut self, node: usize, operands: &[Literal], rows: &Range<usize>, falls: bool) {
        let scope = with_operands(node, operands).collect_vec();
        let of_index = |index: usize| {
            let is_given = (index & 1 == 1) != (falls && index & 2 != 0);
            let weights = if is_given { PARAMETER } else { COMPLEMENT };
            entry(weights, rows.clone().nth(index >> 1))
        };
        self.tables.push(FactorTable {
            entries: (0..1 << scope.len()).map(of_index).collect(),
            scope,
        });
        self.choices.push(RandomChoice::Bit(rows.clone()));
    }

    /// A gate's transfer matrix as one table.
    fn narrow(&mut self, node: usize, gate: &NoisyGate) {
        let scope = with_operands(node, &gate.operands).unique().collect_vec();
        let weights = |index: usize| {
            let row = gate.operands.iter().rev().fold(0, |row, operand| {
                let mut places = scope.iter().positions(|node| *node == operand.node);
                row << 1 | usize::from(places.any(|at| index >> at & 1 == 1) == operand.positive)
            });
            let clean = gate.form.on_row(row, gate.operands.len()) != gate.inverted;
            let has_flipped = clean != (index & 1 == 1);
            if has_flipped { PARAMETER } else { COMPLEMENT }
        };
        let entries = (0..1 << scope.len()).map(weights).collect_vec();
        self.choices.extend(gate.flip.map(bit));
        self.add(scope, gate.flip, &entries);
    }

    /// Where the hidden variable is 0 the output is as if the AND were 0. Where it is 1, the row of all ones is corrected.
    fn wide_and(&mut self, node: usize, gate: &NoisyGate) {
        let hidden = self.hidden();
        for operand in &gate.operands {
            let weights = match operand.positive {
                true => [ONE, ONE, ZERO, ONE],
                false => [ONE, ONE, ONE, ZERO],
            };
            self.add(vec![operand.node, hidden], None, &weights);
        }
        let weights = match gate.inverted {
            true => [PARAMETER, COMPLEMENT, BIAS, signed(BIAS, true)],
            false => [COMPLEMENT, PARAMETER, signed(BIAS, true), BIAS],
        };
        self.choices.extend(gate.flip.map(bit));
        self.add(vec![node, hidden], gate.flip, &weights);
    }

    /// The tables of a whole tree of XORs. Each XOR that it takes in is marked as having no readers left.
    fn xor_tree(&mut self, nodes: &[NetworkNode], readers: &mut [usize], root: usize) {
        let hidden = self.hidden();
        let mut open = vec![root];
        let mut ends = vec![root];
        let mut odd = false;
        while let Some(NetworkNode::Function(gate)) = open.pop().map(|node| &nodes[node]) {
            odd ^= gate.inverted;
            if let Some(rate) = gate.flip {
                self.choices.push(bit(rate));
                self.add(vec![hidden], gate.flip, &[ONE, BIAS]);
            }
            for operand in &gate.operands {
                odd ^= !operand.positive;
                if is_sole_xor(nodes, readers, operand.node) {
                    readers[operand.node] = 0;
                    open.push(operand.node);
                } else {
                    ends.push(operand.node);
                }
            }
        }
        for end in ends {
            self.add(vec![end, hidden], None, &[ONE, ONE, ONE, signed(ONE, true)]);
        }
        let halves = [PARAMETER, signed(PARAMETER, odd)];
        self.add(vec![hidden], Some(self.half), &halves);
    }
}

/// Whether `node` is an XOR with one reader, into whose tree it can be merged.
fn is_sole_xor(nodes: &[NetworkNode], readers: &[usize], node: usize) -> bool {
    readers[node] == 1
        && matches!(&nodes[node], NetworkNode::Function(gate) if gate.form == GateForm::Xor)
}

fn with_operands(node: usize, operands: &[Literal]) -> impl Iterator<Item = usize> {
    std::iter::once(node).chain(operands.iter().map(|operand| operand.node))
}
