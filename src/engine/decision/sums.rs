//! A decision diagram as the arithmetic that gives its probability, in any ring.
//!
//! By Shannon expansion, a node on a bit with probability p has the value `low + p*(high - low)`. A node on a
//! draw adds such a term for each outcome but the first, since the outcomes' probabilities sum to 1.

use crate::{engine::network::outcome_bits, formula::Ring};
use biodivine_lib_bdd::{Bdd, BddPointer};
use std::ops::Range;

/// What a variable stands for, by the network's parameters.
#[derive(Clone)]
pub(super) enum Chance {
    Bit(usize),
    /// One bit of the number of an outcome.
    Outcome {
        probabilities: Range<usize>,
        bit: usize,
    },
}

/// `base + parameter*(high - low)`, by the positions of earlier values. The first two of those are 0 and 1.
struct ShannonTerm {
    base: u32,
    parameter: u32,
    high: u32,
    low: u32,
}

pub(in crate::engine) struct DecisionDiagram {
    terms: Vec<ShannonTerm>,
    result: usize,
}

fn child(diagram: &Bdd, node: BddPointer, is_one: bool) -> BddPointer {
    match is_one {
        true => diagram.high_link_of(node),
        false => diagram.low_link_of(node),
    }
}

/// Where `node` leads once a draw has an `outcome`, whose bits are the variables at `levels`.
fn after_outcome(
    diagram: &Bdd,
    mut node: BddPointer,
    levels: &Range<usize>,
    outcome: usize,
) -> BddPointer {
    while !node.is_terminal()
        && let level = diagram.var_of(node).to_index()
        && levels.contains(&level)
    {
        node = child(diagram, node, outcome >> (level - levels.start) & 1 == 1);
    }
    node
}

impl DecisionDiagram {
    /// `chance` tells what the variable at each level is.
    pub(super) fn new<'a>(
        diagram: &Bdd,
        inverted: bool,
        chance: impl Fn(usize) -> &'a Chance,
    ) -> Self {
        let mut terms = Vec::new();
        let mut positions = vec![u32::from(inverted), u32::from(!inverted)];
        for node in diagram.pointers().skip(2) {
            let level = diagram.var_of(node).to_index();
            match chance(level) {
                Chance::Bit(parameter) => {
                    let [low, high] = [false, true]
                        .map(|is_one| positions[child(diagram, node, is_one).to_index()]);
                    terms.push(ShannonTerm {
                        base: low,
                        parameter: *parameter as u32,
                        high,
                        low,
                    });
                }
                Chance::Outcome { probabilities, bit } => {
                    let first = level - bit;
                    let levels = first..first + outcome_bits(probabilities.len());
                    let after = |outcome| {
                        positions[after_outcome(diagram, node, &levels, outcome).to_index()]
                    };
                    let low = after(0);
                    let mut base = low;
                    for (outcome, parameter) in probabilities.clone().enumerate().skip(1) {
                        terms.push(ShannonTerm {
                            base,
                            parameter: parameter as u32,
                            high: after(outcome),
                            low,
                        });
                        base = terms.len() as u32 + 1;
                    }
                }
            }
            positions.push(terms.len() as u32 + 1);
        }
        Self {
            terms,
            result: positions[diagram.root_pointer().to_index()] as usize,
        }
    }

    pub fn size(&self) -> usize {
        self.terms.len() + 2
    }

    #[inline(always)]
    fn values<R: Ring>(&self, ring: &R, parameters: &[R::Value]) -> Vec<R::Value> {
        let mut values = Vec::with_capacity(self.size());
        values.extend([ring.integer(0), ring.integer(1)]);
        for term in &self.terms {
            let gain = ring.sub(&values[term.high as usize], &values[term.low as usize]);
            let change = ring.mul(&parameters[term.parameter as usize], &gain);
            values.push(ring.add(&values[term.base as usize], &change));
        }
        values
    }

    #[inline(always)]
    pub fn value<R: Ring>(&self, ring: &R, parameters: &[R::Value]) -> R::Value {
        self.values(ring, parameters).swap_remove(self.result)
    }

    /// The derivative in each parameter, by the chain rule from the end.
    #[inline(always)]
    pub fn gradient<R: Ring>(&self, ring: &R, parameters: &[R::Value]) -> Vec<R::Value> {
        let values = self.values(ring, parameters);
        let mut gradient = vec![ring.integer(0); parameters.len()];
        let mut slopes = vec![ring.integer(0); values.len()];
        slopes[self.result] = ring.integer(1);
        for (index, term) in self.terms.iter().enumerate().rev() {
            let [base, parameter, high, low] =
                [term.base, term.parameter, term.high, term.low].map(|at| at as usize);
            let slope = slopes[index + 2].clone();
            let through = ring.mul(&slope, &parameters[parameter]);
            let gain = ring.sub(&values[high], &values[low]);
            gradient[parameter] = ring.add(&gradient[parameter], &ring.mul(&slope, &gain));
            slopes[base] = ring.add(&slopes[base], &slope);
            slopes[high] = ring.add(&slopes[high], &through);
            slopes[low] = ring.sub(&slopes[low], &through);
        }
        gradient
    }
}
