//! An XOR-AND graph over independent variables. It is structurally hashed: equal parts are one node.

use rustc_hash::FxHashMap;
use std::ops::Not;

/// A node's value, or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub node: usize,
    pub inverted: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum LogicNode {
    /// The variables from `first` to `last` are the bits of one draw, and must be neighbours in any order.
    Variable {
        is_fault: bool,
        first: usize,
        last: usize,
    },
    And(Vec<Edge>),
    Xor(Vec<Edge>),
}

/// Operands come before what reads them.
pub(crate) struct LogicGraph {
    pub nodes: Vec<LogicNode>,
    known: FxHashMap<LogicNode, usize>,
}

impl Edge {
    pub const TRUE: Self = Self::to(0);

    pub const fn to(node: usize) -> Self {
        Self {
            node,
            inverted: false,
        }
    }

    pub fn inverted_if(self, condition: bool) -> Self {
        Self {
            inverted: self.inverted != condition,
            ..self
        }
    }
}

impl Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

impl LogicNode {
    pub fn operands(&self) -> &[Edge] {
        match self {
            Self::Variable { .. } => &[],
            Self::And(operands) | Self::Xor(operands) => operands,
        }
    }
}

impl LogicGraph {
    pub fn new() -> Self {
        Self {
            nodes: vec![LogicNode::And(Vec::new())],
            known: FxHashMap::default(),
        }
    }

    /// The first of `count` new variables.
    pub fn variables(&mut self, count: usize, is_fault: bool) -> usize {
        let first = self.nodes.len();
        let last = first + count - 1;
        let variable = LogicNode::Variable {
            is_fault,
            first,
            last,
        };
        self.nodes.resize(first + count, variable);
        first
    }

    fn add(&mut self, node: LogicNode) -> Edge {
        let position = *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        });
        Edge::to(position)
    }

    pub fn and(&mut self, mut operands: Vec<Edge>) -> Edge {
        operands.retain(|operand| *operand != Edge::TRUE);
        match operands[..] {
            _ if operands.contains(&!Edge::TRUE) => !Edge::TRUE,
            [] => Edge::TRUE,
            [only] => only,
            _ => self.add(LogicNode::And(operands)),
        }
    }

    pub fn xor(&mut self, operands: Vec<Edge>) -> Edge {
        // Inversions and constants move to the output.
        let mut is_odd = false;
        let mut positive = Vec::new();
        for Edge { node, inverted } in operands {
            is_odd ^= inverted != (node == Edge::TRUE.node);
            positive.extend((node != Edge::TRUE.node).then_some(Edge::to(node)));
        }
        match positive[..] {
            [] => !Edge::TRUE,
            [only] => only,
            _ => self.add(LogicNode::Xor(positive)),
        }
        .inverted_if(is_odd)
    }

    /// The one of `rows` that `selects` number, the first select being the lowest bit. A missing row is 0.
    pub fn select(&mut self, selects: &[Edge], rows: &[Edge]) -> Edge {
        let Some((highest, lower)) = selects.split_last() else {
            return rows.first().copied().unwrap_or(!Edge::TRUE);
        };
        let (low, high) = rows.split_at(rows.len().min(1 << lower.len()));
        let [low, high] = [low, high].map(|half| self.select(lower, half));
        if low == high {
            return low;
        }
        let halves = vec![
            !self.and(vec![!*highest, low]),
            !self.and(vec![*highest, high]),
        ];
        !self.and(halves)
    }

    /// The nodes that `roots` depend on, each after its operands, and each root as early as it can be.
    pub fn cone(&self, roots: &[usize]) -> Vec<usize> {
        let mut seen = vec![false; self.nodes.len()];
        let mut cone = Vec::new();
        for root in roots {
            let start = cone.len();
            let mut open = vec![*root];
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut seen[node], true) {
                    cone.push(node);
                    open.extend(self.nodes[node].operands().iter().map(|edge| edge.node));
                }
            }
            cone[start..].sort_unstable();
        }
        cone
    }
}
