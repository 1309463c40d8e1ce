//! The bits of one wire over many cycles, computed at once.

use std::ops::{BitAnd, BitOr, BitXor, Not};

const WORDS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BitBlock(pub [u64; WORDS]);

impl BitBlock {
    pub const CYCLES: usize = 64 * WORDS;

    /// Ones in the first `cycles` cycles.
    pub fn first(cycles: u64) -> Self {
        Self(std::array::from_fn(|word| {
            match cycles.saturating_sub(64 * word as u64) {
                64.. => !0,
                left => (1 << left) - 1,
            }
        }))
    }

    /// The numbers and masks of the blocks that make up `cycles` cycles.
    pub fn covering(cycles: u64) -> impl Iterator<Item = (u64, Self)> {
        (0..cycles.div_ceil(Self::CYCLES as u64))
            .map(move |number| (number, Self::mask(number, cycles)))
    }

    /// The cycles of block `number` that are among the first `cycles`.
    pub fn mask(number: u64, cycles: u64) -> Self {
        Self::first(cycles - number * Self::CYCLES as u64)
    }

    /// Each bit one cycle later, with `first` in the first cycle.
    pub fn delayed(self, first: bool) -> Self {
        let before = |word: usize| {
            word.checked_sub(1)
                .map_or(first.into(), |word| self.0[word] >> 63)
        };
        Self(std::array::from_fn(|word| self.0[word] << 1 | before(word)))
    }

    pub fn ones(self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn get(&self, cycle: usize) -> bool {
        self.0[cycle / 64] >> (cycle % 64) & 1 == 1
    }

    /// Sets a cycle that is still 0.
    pub fn put(&mut self, cycle: usize, bit: bool) {
        self.0[cycle / 64] |= u64::from(bit) << (cycle % 64);
    }
}

macro_rules! wordwise {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for BitBlock {
            type Output = Self;

            fn $method(mut self, other: Self) -> Self {
                for word in 0..WORDS {
                    self.0[word] = self.0[word].$method(other.0[word]);
                }
                self
            }
        }
    )*};
}

wordwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for BitBlock {
    type Output = Self;

    fn not(self) -> Self {
        self ^ Self([!0; WORDS])
    }
}
