//! Random bits and noisy functions of them: the Bayesian network in which every engine takes its question.
//!
//! `scenario` says which version of the circuit is meant. `lowering` builds the network for a cone of gates, and
//! `timeline` for a clocked circuit. Correlated inputs enter it as a `draw`.

pub(super) mod draw;
pub(super) mod lowering;
pub(super) mod scenario;
pub(super) mod timeline;

use crate::{
    circuit::{Circuit, Direction, IntegerFormula, Span, WireId},
    formula::Relation,
};
use draw::{Draw, Site};
use std::ops::Range;

/// A value that a network needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Parameter {
    Rate(WireId, Direction),
    /// P(input = 1) before its fault.
    Input(WireId),
    /// P(wire = 1), from an earlier contraction.
    Marginal(WireId),
    /// A value of one of the network's draws.
    Drawn {
        draw: usize,
        value: usize,
    },
    /// -1/(N - 1); see `NetworkBuilder::two_cycles`.
    Repeat,
}

/// A node's value, or its complement.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Literal {
    pub node: usize,
    pub positive: bool,
}

/// Parameters are named by their index in the network's list.
#[derive(Clone, Debug)]
pub(crate) enum NetworkNode {
    Bit(usize),
    /// The lowest bit of the number of a draw's outcome, with each outcome's probability. Its other bits follow.
    Outcome(Range<usize>),
    /// The next bit of the outcome before it.
    HigherBit,
    /// A bit whose probability is looked up by its operands, the first being the lowest bit of the row.
    Lookup {
        operands: Vec<Literal>,
        rows: Range<usize>,
        /// Whether odd rows hold the probability of 0 instead, as a rate of falling is.
        falls: bool,
    },
    Function(NoisyGate),
    /// Only a chain's network has these.
    Number(Integer),
}

/// A Boolean function, whose value may then flip.
#[derive(Clone, Debug)]
pub(crate) struct NoisyGate {
    pub form: GateForm,
    pub operands: Vec<Literal>,
    pub inverted: bool,
    /// The parameter that is its flip rate.
    pub flip: Option<usize>,
}

/// An integer, or a bit that is computed from integers.
#[derive(Clone, Debug)]
pub(crate) enum Integer {
    /// A part of the chain's state, by its position.
    Kept(usize),
    Uniform(Span),
    Computed {
        formula: IntegerFormula,
        operands: Vec<Literal>,
        reading: Readout,
    },
}

/// What is taken from a formula's value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Readout {
    /// The nearest value in the span.
    Saturated(Span),
    /// Whether it has this relation to zero.
    Test(Relation),
    /// One bit of its offset from `lowest`.
    Digit { lowest: i64, digit: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GateForm {
    And,
    Xor,
    /// A truth table, with operand k as bit k of the row.
    Table(u16),
}

/// Nodes in order. The question is the probability that the last one is 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub nodes: Vec<NetworkNode>,
    pub parameters: Vec<Parameter>,
    pub draws: Vec<Draw>,
}

/// The wires whose marginals a network reads.
pub(crate) fn marginals<'a>(
    circuit: &'a Circuit,
    parameters: &'a [Parameter],
    draws: &'a [Draw],
) -> impl Iterator<Item = WireId> + 'a {
    let direct = parameters.iter().filter_map(|parameter| match parameter {
        Parameter::Marginal(wire) => Some(*wire),
        _ => None,
    });
    let correlators = draws
        .iter()
        .filter(|draw| matches!(draw.site, Site::Gate(_)));
    direct.chain(correlators.flat_map(|draw| draw.site.wires(circuit)))
}

impl GateForm {
    /// Its value where operand k, of `count`, is bit k of `row`.
    #[inline]
    pub fn on_row(self, row: usize, count: usize) -> bool {
        match self {
            Self::And => row.count_ones() as usize == count,
            Self::Xor => row.count_ones() % 2 == 1,
            Self::Table(table) => table >> row & 1 == 1,
        }
    }
}

impl NetworkNode {
    pub fn operands(&self) -> &[Literal] {
        match self {
            Self::Lookup { operands, .. }
            | Self::Function(NoisyGate { operands, .. })
            | Self::Number(Integer::Computed { operands, .. }) => operands,
            _ => &[],
        }
    }
}

impl Literal {
    pub fn inverted_if(mut self, condition: bool) -> Self {
        self.positive ^= condition;
        self
    }
}

/// The bits that number so many outcomes.
pub(crate) fn outcome_bits(outcomes: usize) -> usize {
    outcomes.next_power_of_two().ilog2() as usize
}
