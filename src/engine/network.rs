//! Simple random bits and noisy functions of them: the form in which the engine takes a question.

use super::draw::{Draw, Site};
use crate::{
    circuit::{Circuit, Direction, Span, Whole, WireId},
    formula::Relation,
};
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
    /// -1/(N - 1); see `Builder::two_cycles`.
    Repeat,
}

/// A node's value, or its complement.
#[derive(Clone, Copy, Debug)]
pub(super) struct Literal {
    pub node: usize,
    pub positive: bool,
}

/// Parameters are named by their index in the network's list.
#[derive(Clone, Debug)]
pub(super) enum Node {
    Bit(usize),
    /// The lowest bit of the number of a draw's outcome, with each outcome's probability. Its other bits follow.
    Outcome(Range<usize>),
    HigherBit,
    /// A bit whose probability is looked up by its operands, the first being the lowest bit of the row.
    Lookup {
        operands: Vec<Literal>,
        rows: Range<usize>,
        /// Whether odd rows hold the probability of 0 instead, as a rate of falling is.
        falls: bool,
    },
    Function {
        form: Form,
        operands: Vec<Literal>,
        inverted: bool,
        flip: Option<usize>,
    },
    /// Only a chain's network has these.
    Number(Number),
}

/// A whole number, or a bit that is read from some.
#[derive(Clone, Debug)]
pub(super) enum Number {
    /// A part of the chain's state, by its position.
    Kept(usize),
    Uniform(Span),
    Computed {
        formula: Whole,
        operands: Vec<Literal>,
        reading: Reading,
    },
}

/// What is taken from a formula's value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reading {
    /// The nearest value in the span.
    Saturated(Span),
    /// Whether it has this relation to zero.
    Test(Relation),
    /// One bit of its offset from `lowest`.
    Digit { lowest: i64, digit: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    And,
    Xor,
    /// A truth table, with operand k as bit k of the row.
    Table(u16),
}

/// Nodes in order. The question is the probability that the last one is 1.
#[derive(Clone, Debug, Default)]
pub(super) struct Network {
    pub nodes: Vec<Node>,
    pub parameters: Vec<Parameter>,
    pub draws: Vec<Draw>,
}

/// The wires whose marginals a network reads.
pub(super) fn marginals<'a>(
    circuit: &'a Circuit,
    parameters: &'a [Parameter],
    draws: &'a [Draw],
) -> impl Iterator<Item = WireId> + 'a {
    let own = parameters.iter().filter_map(|parameter| match parameter {
        Parameter::Marginal(wire) => Some(*wire),
        _ => None,
    });
    let correlators = draws
        .iter()
        .filter(|draw| matches!(draw.site, Site::Gate(_)));
    own.chain(correlators.flat_map(|draw| draw.site.wires(circuit)))
}

impl Form {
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

impl Literal {
    pub fn inverted(self) -> Self {
        Self {
            positive: !self.positive,
            ..self
        }
    }
}
