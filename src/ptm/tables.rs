//! A network as a product of small tables, summed over every variable.
//!
//! A node is a variable, and a narrow gate's table is its transfer matrix. Wide gates are split
//! round one hidden variable each, which keeps every table small:
//!
//! - `[all operands are 1]` is a product with one factor for each operand, so an AND's matrix is
//!   the sum of two products: a constant row, and that one.
//! - `[the parity is even]` is `(1 + product of ±1) / 2`, again two products. A whole tree of XORs,
//!   NOTs and buffers shares one hidden variable, and each flip in it is a factor `1 - 2*p`.

use super::network::{Form, Literal, Network, Node};
use itertools::Itertools;

/// `constant + weight[k] * parameter[k]`, summed over a table's parameters.
pub(super) type Entry = [i8; 4];

pub(super) struct Table {
    /// Variable k is bit k of an entry's index.
    pub scope: Vec<usize>,
    pub parameters: Vec<usize>,
    pub entries: Vec<Entry>,
}

pub(super) struct Tables {
    pub variables: usize,
    pub tables: Vec<Table>,
    /// The parameters of each independent random choice: one for a bit or a flip, three for a pair.
    pub choices: Vec<Vec<usize>>,
    /// The index of one more parameter, whose value is 1/2.
    half: usize,
}

const ZERO: Entry = [0; 4];
const ONE: Entry = [1, 0, 0, 0];
const PARAMETER: Entry = [0, 1, 0, 0];
const COMPLEMENT: Entry = [1, -1, 0, 0];
/// `1 - 2*p`
const BIAS: Entry = [1, -2, 0, 0];

fn signed(entry: Entry, negative: bool) -> Entry {
    if negative { entry.map(|weight| -weight) } else { entry }
}

impl Tables {
    pub fn new(network: &Network) -> Self {
        let nodes = &network.nodes;
        let root = nodes.len() - 1;
        let mut readers = vec![0; nodes.len()];
        readers[root] = 1;
        for (index, node) in nodes.iter().enumerate().rev() {
            if let (Node::Function { operands, .. }, 1..) = (node, readers[index]) {
                operands.iter().for_each(|operand| readers[operand.node] += 1);
            }
        }
        let mut all =
            Self { variables: nodes.len(), tables: Vec::new(), choices: Vec::new(), half: network.parameters.len() };
        all.add(vec![root], None, vec![ZERO, ONE]);
        for (index, node) in nodes.iter().enumerate().rev() {
            match node {
                Node::Pair(parameters) => all.pair(index, parameters),
                _ if readers[index] == 0 => {}
                Node::Second => {}
                Node::Bit(parameter) => {
                    all.choices.push(vec![*parameter]);
                    all.add(vec![index], Some(*parameter), vec![COMPLEMENT, PARAMETER]);
                }
                Node::Function { form, operands, inverted, flip } => {
                    let joins = |operand: &Literal| is_sole_xor(nodes, &readers, operand.node);
                    match form {
                        Form::Xor if operands.len() > 2 || operands.iter().any(joins) => {
                            all.xor_tree(nodes, &mut readers, index)
                        }
                        Form::And if operands.len() > 2 => all.wide_and(index, operands, *inverted, *flip),
                        _ => all.narrow(index, *form, operands, *inverted, *flip),
                    }
                }
            }
        }
        all
    }

    /// Without a parameter, its weight is dropped: the rate is zero.
    fn add(&mut self, scope: Vec<usize>, parameter: Option<usize>, entries: Vec<Entry>) {
        self.tables.push(Table { scope, parameters: parameter.into_iter().collect(), entries });
    }

    fn hidden(&mut self) -> usize {
        self.variables += 1;
        self.variables - 1
    }

    fn pair(&mut self, first: usize, parameters: &[usize; 3]) {
        let entries = vec![[1, -1, -1, 1], [0, 1, 0, -1], [0, 0, 1, -1], [0, 0, 0, 1]];
        self.tables.push(Table { scope: vec![first, first + 1], parameters: parameters.to_vec(), entries });
        self.choices.push(parameters.to_vec());
        // The schedule needs each variable in two tables, and a gate may ignore either half.
        self.add(vec![first, first + 1], None, vec![ONE; 4]);
    }

    fn narrow(&mut self, node: usize, form: Form, operands: &[Literal], inverted: bool, flip: Option<usize>) {
        let scope = [node].into_iter().chain(operands.iter().map(|operand| operand.node)).unique().collect_vec();
        let entry = |index: usize| {
            let bit = |operand: &Literal| {
                scope.iter().positions(|node| *node == operand.node).any(|at| index >> at & 1 == 1) == operand.positive
            };
            let row = operands.iter().rev().fold(0, |row, operand| row << 1 | usize::from(bit(operand)));
            let clean = match form {
                Form::And => row + 1 == 1 << operands.len(),
                Form::Xor => row.count_ones() % 2 == 1,
                Form::Table(table) => table >> row & 1 == 1,
            };
            if (clean != inverted) == (index & 1 == 1) { COMPLEMENT } else { PARAMETER }
        };
        let entries = (0..1 << scope.len()).map(entry).collect();
        self.choices.extend(flip.map(|rate| vec![rate]));
        self.add(scope, flip, entries);
    }

    fn wide_and(&mut self, node: usize, operands: &[Literal], inverted: bool, flip: Option<usize>) {
        let hidden = self.hidden();
        for operand in operands {
            let [if_zero, if_one] = if operand.positive { [ZERO, ONE] } else { [ONE, ZERO] };
            self.add(vec![operand.node, hidden], None, vec![ONE, ONE, if_zero, if_one]);
        }
        let [if_zero, if_one] = if inverted { [PARAMETER, COMPLEMENT] } else { [COMPLEMENT, PARAMETER] };
        self.choices.extend(flip.map(|rate| vec![rate]));
        self.add(vec![node, hidden], flip, vec![if_zero, if_one, signed(BIAS, !inverted), signed(BIAS, inverted)]);
    }

    /// Marks each XOR that it takes in as having no readers left.
    fn xor_tree(&mut self, nodes: &[Node], readers: &mut [usize], root: usize) {
        let hidden = self.hidden();
        let (mut open, mut ends, mut odd) = (vec![root], vec![root], false);
        while let Some(Node::Function { operands, inverted, flip, .. }) = open.pop().map(|node| &nodes[node]) {
            odd ^= inverted;
            if let Some(rate) = flip {
                self.choices.push(vec![*rate]);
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
            self.add(vec![end, hidden], None, vec![ONE, ONE, ONE, signed(ONE, true)]);
        }
        self.add(vec![hidden], Some(self.half), vec![PARAMETER, signed(PARAMETER, odd)]);
    }
}

fn is_sole_xor(nodes: &[Node], readers: &[usize], node: usize) -> bool {
    readers[node] == 1 && matches!(nodes[node], Node::Function { form: Form::Xor, .. })
}
