//! A network as a product of small tables, summed over every variable.
//!
//! A node is a variable, and a narrow gate's table is its transfer matrix. Wide gates are split
//! round one hidden variable each, which keeps every table small:
//!
//! - `[all operands are 1]` is a product with one factor for each operand, so an AND's matrix is
//!   the sum of two products: a constant row, and that one.
//! - `[the parity is even]` is `(1 + product of ±1) / 2`, again two products. A whole tree of XORs,
//!   NOTs and buffers shares one hidden variable, and each flip in it is a factor `1 - 2*p`.

use crate::engine::network::{Form, Literal, Network, Node};
use itertools::Itertools;
use std::ops::Range;

/// `constant + weight * parameter`.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub constant: i8,
    pub weight: i8,
    pub parameter: u32,
}

pub(crate) struct Table {
    /// Variable k is bit k of an entry's index.
    pub scope: Vec<usize>,
    pub entries: Vec<Entry>,
}

/// An independent random choice, by its parameters.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Choice<P> {
    /// A bit. Earlier bits say which of these is the probability of one of its values.
    Bit(P),
    /// One of several outcomes, which have these probabilities.
    Outcome(P),
}

pub(crate) struct Tables {
    pub variables: usize,
    pub tables: Vec<Table>,
    pub choices: Vec<Choice<Range<usize>>>,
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
fn entry([constant, weight]: Weights, parameter: Option<usize>) -> Entry {
    Entry {
        constant,
        weight: if parameter.is_some() { weight } else { 0 },
        parameter: parameter.unwrap_or(0) as u32,
    }
}

fn bit(parameter: usize) -> Choice<Range<usize>> {
    Choice::Bit(parameter..parameter + 1)
}

impl Tables {
    pub fn new(network: &Network) -> Self {
        let nodes = &network.nodes;
        let root = nodes.len() - 1;
        let mut readers = vec![0; nodes.len()];
        readers[root] = 1;
        for (index, node) in nodes.iter().enumerate().rev() {
            if let (Node::Function { operands, .. } | Node::Lookup { operands, .. }, 1..) =
                (node, readers[index])
            {
                operands
                    .iter()
                    .for_each(|operand| readers[operand.node] += 1);
            }
        }
        let mut all = Self {
            variables: nodes.len(),
            tables: Vec::new(),
            choices: Vec::new(),
            half: network.parameters.len(),
        };
        all.add(vec![root], None, vec![ZERO, ONE]);
        for (index, node) in nodes.iter().enumerate().rev() {
            match node {
                Node::Outcome(probabilities) => all.outcome(index, probabilities),
                _ if readers[index] == 0 => {}
                Node::HigherBit => {}
                Node::Number(_) => unreachable!("numbers go to a chain"),
                Node::Lookup {
                    operands,
                    rows,
                    falls,
                } => all.lookup(index, operands, rows, *falls),
                Node::Bit(parameter) => {
                    all.choices.push(bit(*parameter));
                    all.add(vec![index], Some(*parameter), vec![COMPLEMENT, PARAMETER]);
                }
                Node::Function {
                    form,
                    operands,
                    inverted,
                    flip,
                } => {
                    let joins = |operand: &Literal| is_sole_xor(nodes, &readers, operand.node);
                    match form {
                        Form::Xor if operands.len() > 2 || operands.iter().any(joins) => {
                            all.xor_tree(nodes, &mut readers, index)
                        }
                        Form::And if operands.len() > 2 => {
                            all.wide_and(index, operands, *inverted, *flip)
                        }
                        _ => all.narrow(index, *form, operands, *inverted, *flip),
                    }
                }
            }
        }
        all
    }

    fn add(&mut self, scope: Vec<usize>, parameter: Option<usize>, entries: Vec<Weights>) {
        self.tables.push(Table {
            scope,
            entries: entries
                .into_iter()
                .map(|weights| entry(weights, parameter))
                .collect(),
        });
    }

    fn hidden(&mut self) -> usize {
        self.variables += 1;
        self.variables - 1
    }

    fn outcome(&mut self, first: usize, probabilities: &Range<usize>) {
        let size = probabilities.len().next_power_of_two();
        let scope = (first..first + size.ilog2() as usize).collect_vec();
        let entries = (0..size)
            .map(|outcome| entry(PARAMETER, probabilities.clone().nth(outcome)))
            .collect();
        self.tables.push(Table {
            scope: scope.clone(),
            entries,
        });
        self.choices.push(Choice::Outcome(probabilities.clone()));
        // The schedule needs each variable in two tables, and a gate may ignore any of these.
        self.add(scope, None, vec![ONE; size]);
    }

    /// The operands are distinct nodes, and none is inverted.
    fn lookup(&mut self, node: usize, operands: &[Literal], rows: &Range<usize>, falls: bool) {
        let scope = [node]
            .into_iter()
            .chain(operands.iter().map(|operand| operand.node))
            .collect_vec();
        let of_index = |index: usize| {
            let is_given = (index & 1 == 1) != (falls && index & 2 != 0);
            entry(
                if is_given { PARAMETER } else { COMPLEMENT },
                rows.clone().nth(index >> 1),
            )
        };
        self.tables.push(Table {
            entries: (0..1 << scope.len()).map(of_index).collect(),
            scope,
        });
        self.choices.push(Choice::Bit(rows.clone()));
    }

    fn narrow(
        &mut self,
        node: usize,
        form: Form,
        operands: &[Literal],
        inverted: bool,
        flip: Option<usize>,
    ) {
        let scope = [node]
            .into_iter()
            .chain(operands.iter().map(|operand| operand.node))
            .unique()
            .collect_vec();
        let weights = |index: usize| {
            let is_one = |operand: &Literal| {
                scope
                    .iter()
                    .positions(|node| *node == operand.node)
                    .any(|at| index >> at & 1 == 1)
                    == operand.positive
            };
            let row = operands
                .iter()
                .rev()
                .fold(0, |row, operand| row << 1 | usize::from(is_one(operand)));
            let clean = form.on_row(row, operands.len());
            if (clean != inverted) == (index & 1 == 1) {
                COMPLEMENT
            } else {
                PARAMETER
            }
        };
        let entries = (0..1 << scope.len()).map(weights).collect();
        self.choices.extend(flip.map(bit));
        self.add(scope, flip, entries);
    }

    fn wide_and(&mut self, node: usize, operands: &[Literal], inverted: bool, flip: Option<usize>) {
        let hidden = self.hidden();
        for operand in operands {
            let [if_zero, if_one] = if operand.positive {
                [ZERO, ONE]
            } else {
                [ONE, ZERO]
            };
            self.add(
                vec![operand.node, hidden],
                None,
                vec![ONE, ONE, if_zero, if_one],
            );
        }
        let [if_zero, if_one] = if inverted {
            [PARAMETER, COMPLEMENT]
        } else {
            [COMPLEMENT, PARAMETER]
        };
        self.choices.extend(flip.map(bit));
        self.add(
            vec![node, hidden],
            flip,
            vec![
                if_zero,
                if_one,
                signed(BIAS, !inverted),
                signed(BIAS, inverted),
            ],
        );
    }

    /// Marks each XOR that it takes in as having no readers left.
    fn xor_tree(&mut self, nodes: &[Node], readers: &mut [usize], root: usize) {
        let hidden = self.hidden();
        let mut open = vec![root];
        let mut ends = vec![root];
        let mut odd = false;
        while let Some(Node::Function {
            operands,
            inverted,
            flip,
            ..
        }) = open.pop().map(|node| &nodes[node])
        {
            odd ^= inverted;
            if let Some(rate) = flip {
                self.choices.push(bit(*rate));
                self.add(vec![hidden], *flip, vec![ONE, BIAS]);
            }
            for operand in operands {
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
            self.add(
                vec![end, hidden],
                None,
                vec![ONE, ONE, ONE, signed(ONE, true)],
            );
        }
        self.add(
            vec![hidden],
            Some(self.half),
            vec![PARAMETER, signed(PARAMETER, odd)],
        );
    }
}

fn is_sole_xor(nodes: &[Node], readers: &[usize], node: usize) -> bool {
    readers[node] == 1
        && matches!(
            nodes[node],
            Node::Function {
                form: Form::Xor,
                ..
            }
        )
}
