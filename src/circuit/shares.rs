//! How often each pattern of each input, pair, source or joint occurs: what hypergeometric sampling deals out.

use super::{Circuit, Joint, Law, Setting, WireId, patterns_from_sets};
use crate::{
    formula::{Fractions, Rational, number},
    input::Result,
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// Wires that are drawn together, and each pattern that they can have, with its probability.
pub(crate) struct Shares {
    pub wires: Vec<WireId>,
    pub patterns: Vec<(Vec<bool>, Rational)>,
}

impl Shares {
    /// Whether each pattern's share of `length` cycles is a whole number.
    pub fn are_whole(&self, length: &Rational) -> bool {
        self.patterns
            .iter()
            .all(|(_, share)| (share * length).is_integer())
    }
}

/// Each share with the bits of its position, wire k being bit k.
fn numbered(wires: usize, shares: Vec<Rational>) -> Vec<(Vec<bool>, Rational)> {
    let bits = |pattern: usize| (0..wires).map(|bit| pattern >> bit & 1 == 1).collect();
    shares
        .into_iter()
        .enumerate()
        .map(|(pattern, share)| (bits(pattern), share))
        .collect()
}

impl Circuit {
    /// The patterns of a joint and their probabilities, from the densities of its wires.
    fn joint_shares(
        &self,
        joint: &Joint,
        densities: Vec<Rational>,
    ) -> Result<Vec<(Vec<bool>, Rational)>> {
        let one = number::integer(1);
        Ok(match &joint.law {
            Law::Pair { scc, inject } => {
                // An SCC mixes independent streams with ones that overlap as much, or as little, as they can.
                let scc = inject.as_ref().unwrap_or(scc).fraction()?;
                let a = &densities[0];
                let b = &densities[1];
                let extreme = if scc.is_negative() {
                    (a + b - &one).max(Rational::zero())
                } else {
                    a.min(b).clone()
                };
                let both = (&one - scc.abs()) * a * b + scc.abs() * extreme;
                numbered(
                    2,
                    patterns_from_sets(&Fractions, vec![one, a.clone(), b.clone(), both]),
                )
            }
            Law::Source { inverted } => {
                // Between two neighbouring thresholds, the shared uniform number gives one pattern.
                let levels = densities
                    .iter()
                    .zip(inverted)
                    .map(|(p, inverted)| if *inverted { &one - p } else { p.clone() });
                let levels = levels.collect_vec();
                let cuts = levels
                    .iter()
                    .cloned()
                    .chain([Rational::zero(), one])
                    .sorted()
                    .dedup();
                let bits = |u: &Rational| {
                    levels
                        .iter()
                        .zip(inverted)
                        .map(|(level, inverted)| (u < level) != *inverted)
                        .collect()
                };
                cuts.tuple_windows()
                    .map(|(low, high)| (bits(&low), high - low))
                    .collect()
            }
            Law::General(_) => {
                let shares = self.general_patterns(joint, &Fractions, &Setting::fraction)?;
                numbered(joint.wires.len(), shares.unwrap_or_default())
            }
        })
    }

    /// The draws that the outputs depend on, with pairs at their injected SCC. One with a symbol is an error.
    pub(crate) fn shares(&self) -> Vec<Result<Shares>> {
        let inputs = self
            .cone(&self.outputs)
            .into_iter()
            .filter(|wire| self.input(*wire).is_some());
        let draw = |wire: WireId| {
            let joint = self.joint_of(wire).map(|index| &self.joints[index]);
            let wires = joint.map_or(vec![wire], |joint| joint.wires.clone());
            let densities: Vec<_> = wires
                .iter()
                .filter_map(|wire| self.input(*wire))
                .map(Setting::fraction)
                .try_collect()?;
            let patterns = match joint {
                Some(joint) => self.joint_shares(joint, densities)?,
                None => numbered(
                    1,
                    vec![number::integer(1) - &densities[0], densities[0].clone()],
                ),
            };
            Ok(Shares { wires, patterns })
        };
        inputs
            .unique_by(|wire| self.draw_of(*wire))
            .map(draw)
            .collect()
    }
}
