//! A draw: bits that are chosen together, once a cycle. Pairs, sources and general joints differ only in its values.
//!
//! A draw picks one of its *outcomes*, each of which has a probability. For a pair or a general joint the outcomes
//! are the patterns of its wires. A source of k wires has only k + 1, the stretches between its levels. Which bits
//! those have depends on the order of the levels, so they are values too, and one network serves every order.

use crate::{
    circuit::{Circuit, Law, WireId},
    formula::Ring,
    input::Result,
    ptm::Decide,
};
use itertools::Itertools;

/// A place where streams are correlated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Site {
    /// By its index in the circuit.
    Joint(usize),
    Gate(WireId),
}

impl Site {
    /// The first two streams, which are all that a pair or a correlator has.
    pub fn wires(self, circuit: &Circuit) -> [WireId; 2] {
        match self {
            Self::Joint(joint) => [0, 1].map(|position| circuit.joints[joint].wires[position]),
            Self::Gate(wire) => {
                [0, 1].map(|pin| circuit.gate(wire).map_or(wire, |gate| gate.operands[pin]))
            }
        }
    }

    /// The marginals of those two. A pair is drawn before its inputs' faults, and a correlator comes after them.
    pub fn halves(self, circuit: &Circuit) -> [AllOnes; 2] {
        self.wires(circuit).map(if matches!(self, Self::Joint(_)) {
            AllOnes::Input
        } else {
            AllOnes::Wire
        })
    }
}

/// Those wires of a site that a question needs.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub site: Site,
    /// Their positions in the site, in order.
    pub positions: Vec<usize>,
}

/// The probability that all of a set of a draw's wires are 1, and where it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AllOnes {
    /// The empty set.
    Certain,
    /// An input, before its fault.
    Input(WireId),
    /// An operand of a correlator.
    Wire(WireId),
    /// Both halves of a pair, from its SCC.
    Both(Site),
    /// A set of a general joint's wires.
    Given(usize, usize),
}

/// What a draw's values are made from.
pub(crate) enum Recipe {
    /// One for each set of its wires; `patterns_from_sets` gives the values.
    Sets(Vec<AllOnes>),
    /// A source's inputs, and whether each is inverted; `stretches` gives the values from their levels.
    Levels(Vec<(WireId, bool)>),
}

impl Draw {
    pub fn is_source(&self, circuit: &Circuit) -> bool {
        matches!(self.site, Site::Joint(joint) if matches!(circuit.joints[joint].law, Law::Source { .. }))
    }

    pub fn outcomes(&self, circuit: &Circuit) -> usize {
        if self.is_source(circuit) {
            self.positions.len() + 1
        } else {
            1 << self.positions.len()
        }
    }

    pub fn recipe(&self, circuit: &Circuit) -> Recipe {
        let Site::Joint(index) = self.site else {
            let [a, b] = self.site.halves(circuit);
            return Recipe::Sets(vec![AllOnes::Certain, a, b, AllOnes::Both(self.site)]);
        };
        let joint = &circuit.joints[index];
        if self.is_source(circuit) {
            return Recipe::Levels(
                self.positions
                    .iter()
                    .map(|at| (joint.wires[*at], joint.is_inverted(*at)))
                    .collect(),
            );
        }
        let of_set = |set: usize| {
            let positions = self.positions.iter().enumerate();
            let set: usize = positions.map(|(bit, at)| (set >> bit & 1) << at).sum();
            match set.count_ones() {
                0 => AllOnes::Certain,
                1 => AllOnes::Input(joint.wires[set.trailing_zeros() as usize]),
                _ if joint.pair().is_some() => AllOnes::Both(self.site),
                _ => AllOnes::Given(index, set),
            }
        };
        Recipe::Sets((0..self.outcomes(circuit)).map(of_set).collect())
    }
}

/// The threshold that a source compares its uniform number with. The wire is 1 below it, or 0 if it is inverted.
pub(crate) fn level<R: Ring>(ring: &R, probability: &R::Value, inverted: bool) -> R::Value {
    if inverted {
        ring.sub(&ring.integer(1), probability)
    } else {
        probability.clone()
    }
}

/// A source's values: the length of each stretch from 0 up, and then for each level whether each stretch is below it.
pub(crate) fn stretches<R: Ring>(
    ring: &R,
    levels: &[R::Value],
    decide: &mut Decide<'_, R::Value>,
) -> Result<Vec<R::Value>> {
    // Binary insertion sort, which asks `decide` few questions: each may make a derivation branch.
    let mut order: Vec<usize> = Vec::new();
    for (wire, level) in levels.iter().enumerate() {
        let (mut low, mut high) = (0, order.len());
        while low < high {
            let middle = low.midpoint(high);
            match decide(&ring.sub(level, &levels[order[middle]]))? {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        order.insert(low, wire);
    }
    let ends = [ring.integer(0), ring.integer(1)];
    let cuts: Vec<_> = [&ends[0]]
        .into_iter()
        .chain(order.iter().map(|wire| &levels[*wire]))
        .chain([&ends[1]])
        .collect();
    let mut values: Vec<_> = cuts
        .windows(2)
        .map(|stretch| ring.sub(stretch[1], stretch[0]))
        .collect();
    for rank in (0..levels.len()).sorted_by_key(|rank| order[*rank]) {
        values.extend((0..=levels.len()).map(|stretch| ends[usize::from(stretch <= rank)].clone()));
    }
    Ok(values)
}

/// The values of a source that always takes its first outcome, in which wire k is 1 with probability `bits[k]`.
pub(crate) fn independent_bits<R: Ring>(ring: &R, bits: &[R::Value]) -> Vec<R::Value> {
    let first_only = |value: &R::Value| {
        [value.clone()]
            .into_iter()
            .chain(bits.iter().map(|_| ring.integer(0)))
    };
    [ring.integer(1)]
        .iter()
        .chain(bits)
        .flat_map(first_only)
        .collect()
}
