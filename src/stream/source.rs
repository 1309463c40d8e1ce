//! Streams of a given density, and pairs of them at a given SCC.
//!
//! Every block depends only on the seed and its own number, so blocks can be made in any order.

use super::BitBlock;
use rand::{Rng, RngCore, SeedableRng};
use rand_distr::Poisson;
use rand_xoshiro::Xoshiro256PlusPlus;

pub(super) type Random = Xoshiro256PlusPlus;

/// Where the inputs' random numbers come from. Flips and ideal correlators are always random.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// Independent pseudo-random numbers.
    #[default]
    Random,
    /// A maximal 32-bit LFSR for each input, each at its own phase.
    Lfsr,
    /// A Kronecker sequence: multiples of the square root of a prime for each input.
    LowDiscrepancy,
}

/// x^32 + x^22 + x^2 + x + 1, which is primitive.
const FEEDBACK: u32 = 0x0040_0007;

/// Below this density it is quicker to place the ones than to compare every cycle.
const SPARSE: f64 = 0.12;

/// A generator for one purpose, such as a block's number, unrelated to those for others.
pub(super) fn generator(seed: u64, purpose: u64) -> Random {
    Random::seed_from_u64(Random::seed_from_u64(seed).next_u64() ^ purpose)
}

/// A probability, ready to be drawn from.
#[derive(Clone, Copy)]
pub(super) struct Probability {
    pub value: f64,
    /// Throwing a Poisson number of ones at random cycles leaves each cycle 1 independently.
    throws: Option<Poisson<f64>>,
}

impl Probability {
    pub fn new(value: f64) -> Self {
        Self {
            value,
            throws: Poisson::new(-(-value).ln_1p() * BitBlock::CYCLES as f64)
                .ok()
                .filter(|_| value < SPARSE),
        }
    }

    pub fn draw(&self, random: &mut Random) -> BitBlock {
        let Some(throws) = self.throws else {
            return below_random([self.value], random)[0];
        };
        const BITS: u32 = BitBlock::CYCLES.ilog2();
        let mut block = BitBlock::default();
        let mut left = random.sample(throws) as u32;
        while left > 0 {
            let word = random.next_u64();
            for throw in 0..u64::BITS / BITS {
                block.put(
                    (word >> (throw * BITS)) as usize % BitBlock::CYCLES,
                    throw < left,
                );
            }
            left = left.saturating_sub(u64::BITS / BITS);
        }
        block
    }
}

/// Compares one uniform number for each cycle with each of `levels`, 64 cycles at a time and from
/// the highest bit down, until every cycle is decided.
fn below_random<const N: usize>(levels: [f64; N], random: &mut Random) -> [BitBlock; N] {
    let mut blocks = levels.map(|level| {
        if level >= 1.0 {
            !BitBlock::default()
        } else {
            BitBlock::default()
        }
    });
    let digits = levels.map(|level| {
        if level < 1.0 {
            (level * 2f64.powi(64)) as u64
        } else {
            0
        }
    });
    for word in 0..BitBlock::CYCLES / 64 {
        let mut rest = digits;
        let mut open = [!0u64; N];
        while (0..N).any(|level| open[level] != 0 && rest[level] != 0) {
            for _ in 0..4 {
                let bits = random.next_u64();
                for level in 0..N {
                    let digit = 0u64.wrapping_sub(rest[level] >> 63);
                    blocks[level].0[word] |= open[level] & digit & !bits;
                    open[level] &= !(digit ^ bits);
                    rest[level] <<= 1;
                }
            }
        }
    }
    blocks
}

/// One step of the Galois LFSR: multiplication by x modulo its polynomial.
fn shift(state: u32) -> u32 {
    state << 1 ^ if state >> 31 == 1 { FEEDBACK } else { 0 }
}

/// The LFSR's state after `steps` steps from 1: a power of x modulo its polynomial.
fn state_after(steps: u64) -> u32 {
    let times = |a: u32, b: u32| {
        (0..32).rev().fold(0, |product, bit| {
            shift(product) ^ if b >> bit & 1 == 1 { a } else { 0 }
        })
    };
    let steps = steps % u64::from(u32::MAX);
    (0..32).rev().fold(1, |power, bit| {
        if steps >> bit & 1 == 1 {
            shift(times(power, power))
        } else {
            times(power, power)
        }
    })
}

/// One sequence of uniform numbers.
#[derive(Clone, Copy)]
pub(super) enum Channel {
    Random,
    Lfsr { phase: u32 },
    Kronecker { start: u64, step: u64 },
}

/// The channels of a source, each unrelated to the others.
pub(super) fn channels(source: Source, seed: u64) -> impl Iterator<Item = Channel> {
    let mut random = generator(seed, u64::MAX);
    let mut primes = (2u64..).filter(|number| primal_check::miller_rabin(*number));
    std::iter::repeat_with(move || match source {
        Source::Random => Channel::Random,
        Source::Lfsr => Channel::Lfsr {
            phase: random.next_u32(),
        },
        Source::LowDiscrepancy => {
            let root = (u128::from(primes.next().unwrap_or(2)) << 96).isqrt();
            Channel::Kronecker {
                start: random.next_u64(),
                step: (root << 16) as u64,
            }
        }
    })
}

impl Channel {
    /// For each of `levels`, the cycles of block `number` in which this channel's number is below it.
    pub fn below<const N: usize>(
        self,
        levels: [f64; N],
        number: u64,
        random: &mut Random,
    ) -> [BitBlock; N] {
        if let Self::Random = self {
            return below_random(levels, random);
        }
        let numbers = self.numbers(number, random);
        levels.map(|level| compared(&numbers, level))
    }

    /// The same for any number of levels.
    pub fn below_each(self, levels: &[f64], number: u64, random: &mut Random) -> Vec<BitBlock> {
        let numbers = self.numbers(number, random);
        levels
            .iter()
            .map(|level| compared(&numbers, *level))
            .collect()
    }

    /// The channel's number in each cycle of a block, in units of 2^-64.
    pub fn numbers(self, number: u64, random: &mut Random) -> [u64; BitBlock::CYCLES] {
        let first = number.wrapping_mul(BitBlock::CYCLES as u64);
        match self {
            Self::Random => std::array::from_fn(|_| random.next_u64()),
            Self::Lfsr { phase } => {
                let mut state = state_after(first + u64::from(phase));
                std::array::from_fn(|_| {
                    let next = shift(state);
                    u64::from(std::mem::replace(&mut state, next)) << 32
                })
            }
            Self::Kronecker { start, step } => std::array::from_fn(|cycle| {
                start.wrapping_add(step.wrapping_mul(first.wrapping_add(cycle as u64)))
            }),
        }
    }
}

fn compared(numbers: &[u64; BitBlock::CYCLES], level: f64) -> BitBlock {
    let mut block = BitBlock::default();
    let level = (level * 2f64.powi(64)) as u128;
    numbers
        .iter()
        .enumerate()
        .for_each(|(cycle, number)| block.put(cycle, u128::from(*number) < level));
    block
}

/// Two streams at an SCC. In a share |scc| of the cycles the second uses the first's number, or
/// for a negative SCC its mirror image; in the others it has a number of its own.
pub(super) fn pair(
    [a, b]: [f64; 2],
    scc: f64,
    [shared, separate, choice]: [Channel; 3],
    number: u64,
    random: &mut Random,
) -> [BitBlock; 2] {
    let [x, tied] = shared.below([a, if scc < 0.0 { 1.0 - b } else { b }], number, random);
    let tied = if scc < 0.0 { !tied } else { tied };
    if scc.abs() >= 1.0 {
        return [x, tied];
    }
    let [free] = separate.below([b], number, random);
    let [follows] = choice.below([scc.abs()], number, random);
    [x, follows & tied | !follows & free]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lfsr_is_maximal_and_jumps_where_it_would_step() {
        assert_eq!(
            (0..5_000).fold(1, |state, _| shift(state)),
            state_after(5_000)
        );
        assert_eq!(shift(state_after(u64::from(u32::MAX) - 1)), 1);
        for factor in [3, 5, 17, 257, 65_537] {
            assert_ne!(state_after(u64::from(u32::MAX) / factor), 1);
        }
    }

    #[test]
    fn sparse_and_dense_draws_have_their_density_and_independent_neighbours() {
        for value in [0.0, 0.003, 0.05, 0.119, 0.3, 0.5, 1.0] {
            let probability = Probability::new(value);
            let mut random = generator(1, 2);
            let blocks: Vec<BitBlock> = (0..2_000).map(|_| probability.draw(&mut random)).collect();
            let cycles = (blocks.len() * BitBlock::CYCLES) as f64;
            let ones = blocks.iter().map(|block| block.ones()).sum::<u64>() as f64 / cycles;
            let runs = blocks
                .iter()
                .map(|block| BitBlock(block.0.map(|word| word & word.rotate_left(1))).ones())
                .sum::<u64>() as f64
                / cycles;
            assert!(
                (ones - value).abs() <= 4.0 * (value * (1.0 - value) / cycles).sqrt(),
                "{value}: {ones}"
            );
            assert!(
                (runs - value * value).abs() <= 8.0 * value / cycles.sqrt(),
                "{value}: {runs}"
            );
        }
    }
}
