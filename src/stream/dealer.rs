//! Hypergeometric sampling: each stream of N cycles deals out a deck that has exactly each pattern's share.

use super::{BitBlock, source::Random};
use crate::{
    circuit::{Circuit, Shares, WireId},
    input::{Hint, Result, error::excerpt},
};
use itertools::Itertools;
use num_traits::ToPrimitive;
use rand::Rng;

#[derive(Clone)]
pub(super) struct Dealer {
    wires: Vec<WireId>,
    /// Each pattern, and its number of cycles in a stream.
    deck: Vec<(Vec<bool>, u64)>,
    /// How many of each are still to come in this stream.
    left: Vec<u64>,
}

impl Dealer {
    /// One for each input, pair, source and joint that the outputs depend on.
    pub fn all(circuit: &Circuit) -> Result<Vec<Self>> {
        let Some(length) = &circuit.objective.length else {
            return Ok(Vec::new());
        };
        let cycles = length.fraction()?;
        let mut dealers = Vec::new();
        for shares in circuit.shares() {
            let shares: Shares = shares?;
            if !shares.are_whole(&cycles) {
                let mut names = shares.wires.iter().map(|wire| circuit.name(*wire));
                let wires = excerpt(&names.join(", "));
                let message = format!(
                    "the shares of `{wires}` are not whole numbers of these cycles, so no such stream exists"
                );
                return Err(length
                    .place
                    .error(message)
                    .help("choose a length that makes them whole, or evaluate the circuit exactly")
                    .hint(Hint::Evaluate));
            }
            let deck = shares.patterns.into_iter().map(|(bits, share)| {
                let count = (&cycles * &share).to_integer().to_u64();
                (bits, count.unwrap_or_default())
            });
            dealers.push(Self {
                wires: shares.wires,
                deck: deck.collect(),
                left: Vec::new(),
            });
        }
        Ok(dealers)
    }

    /// The next block of each wire.
    pub fn deal(&mut self, random: &mut Random) -> impl Iterator<Item = (WireId, BitBlock)> {
        let mut blocks = vec![BitBlock::default(); self.wires.len()];
        let mut total = self.left.iter().sum::<u64>();
        for cycle in 0..BitBlock::CYCLES {
            if total == 0 {
                self.left = self.deck.iter().map(|(_, count)| *count).collect();
                total = self.left.iter().sum();
            }
            let mut card = random.random_range(0..total);
            let mut pattern = 0;
            while card >= self.left[pattern] {
                card -= self.left[pattern];
                pattern += 1;
            }
            self.left[pattern] -= 1;
            total -= 1;
            blocks
                .iter_mut()
                .zip(&self.deck[pattern].0)
                .for_each(|(block, bit)| block.put(cycle, *bit));
        }
        self.wires.iter().copied().zip(blocks)
    }
}
