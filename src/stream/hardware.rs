//! The hardware blocks, one cycle at a time.
//!
//! The synchronizer, the desynchronizer and the shuffle buffer follow Lee, Alaghi and Ceze
//! (arXiv:1803.04862). No block makes or loses a one: each only delays at most its depth of them.

use super::{
    BitBlock, Bits, Overlap,
    source::{Random, generator},
};
use crate::input::{Error, Result};
use rand::Rng;

/// The ones that are being held back from two streams.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    depth: u32,
    held: [u32; 2],
    /// The stream that the desynchronizer takes its next one from.
    turn: usize,
}

impl Store {
    pub fn new(depth: u32) -> Self {
        Self {
            depth,
            held: [0; 2],
            turn: 0,
        }
    }

    fn has_room(&self) -> bool {
        self.held[0] + self.held[1] < self.depth
    }

    /// Holds a lone one until the other stream has one to pair with it.
    pub fn synchronize(&mut self, bits: [bool; 2]) -> [bool; 2] {
        let lone = usize::from(bits[1]);
        let other = usize::from(bits[0]);
        if bits == [false; 2] && self.held.iter().all(|held| *held > 0) {
            // Only desynchronizing leaves ones of both streams in the store.
            self.held = self.held.map(|held| held - 1);
            [true; 2]
        } else if lone == other {
            bits
        } else if self.held[other] > 0 {
            self.held[other] -= 1;
            [true; 2]
        } else if self.has_room() {
            self.held[lone] += 1;
            [false; 2]
        } else {
            bits
        }
    }

    /// Holds back one of two ones that coincide, and releases it in an empty cycle.
    pub fn desynchronize(&mut self, mut bits: [bool; 2]) -> [bool; 2] {
        if bits == [true; 2] && self.has_room() {
            (bits[self.turn], self.held[self.turn]) = (false, self.held[self.turn] + 1);
            self.turn = 1 - self.turn;
        } else if bits == [false; 2] && self.held != [0; 2] {
            let fuller = usize::from(self.held[1] > self.held[0]);
            (bits[fuller], self.held[fuller]) = (true, self.held[fuller] - 1);
        }
        bits
    }

    /// Empties the store, and says what it held of each stream.
    pub fn flush(&mut self) -> [u32; 2] {
        std::mem::take(&mut self.held)
    }
}

/// A synchronizer and a desynchronizer on one store. It counts its own output, and every few
/// cycles switches to whichever moves the SCC so far towards its aim.
#[derive(Clone, Debug)]
pub(crate) struct Correlator {
    store: Store,
    aim: f64,
    seen: Overlap,
    raising: bool,
}

impl Correlator {
    const PERIOD: u64 = 32;

    pub fn new(aim: f64, depth: u32) -> Self {
        Self {
            store: Store::new(depth),
            aim,
            seen: Overlap::default(),
            raising: aim >= 0.0,
        }
    }

    pub fn step(&mut self, bits: [bool; 2]) -> [bool; 2] {
        let out = if self.raising {
            self.store.synchronize(bits)
        } else {
            self.store.desynchronize(bits)
        };
        self.seen.0[2 * usize::from(out[0]) + usize::from(out[1])] += 1;
        if self.seen.cycles().is_multiple_of(Self::PERIOD)
            && let Some(scc) = self.seen.rough_scc().filter(|scc| *scc != self.aim)
        {
            self.raising = scc < self.aim;
        }
        out
    }

    pub fn pass(&mut self, [x, y]: [BitBlock; 2]) -> [BitBlock; 2] {
        let mut out = [BitBlock::default(); 2];
        for cycle in 0..BitBlock::CYCLES {
            let bits = self.step([x.get(cycle), y.get(cycle)]);
            out.iter_mut()
                .zip(bits)
                .for_each(|(block, bit)| block.put(cycle, bit));
        }
        out
    }
}

/// Emits a stored bit chosen at random, and stores the incoming bit in its place. It starts with zeros.
pub(crate) struct ShuffleBuffer {
    cells: Vec<bool>,
    random: Random,
}

impl ShuffleBuffer {
    pub fn new(depth: u32, seed: u64) -> Self {
        Self {
            cells: vec![false; depth.max(1) as usize],
            random: generator(seed, u64::MAX - 1),
        }
    }

    pub fn step(&mut self, bit: bool) -> bool {
        let cell = self.random.random_range(0..self.cells.len());
        std::mem::replace(&mut self.cells[cell], bit)
    }
}

/// The scaled adder of the paper's Section 2. An XOR of the inputs clocks a toggle flip-flop, which
/// gives the output whenever they differ, so the sum is exact at any correlation.
#[derive(Default)]
pub(crate) struct Adder {
    toggle: bool,
}

impl Adder {
    pub fn step(&mut self, [a, b]: [bool; 2]) -> bool {
        self.toggle ^= a != b;
        if a == b { a } else { !self.toggle }
    }
}

pub(crate) const MOST_DEPTH: u32 = 1_000_000;

/// A block of hardware that works on streams cycle by cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum HardwareBlock {
    /// Raises the SCC of two streams
    Synchronizer,
    /// Lowers the SCC of two streams
    Desynchronizer,
    /// Aims at a given SCC
    Correlator,
    /// Reorders one stream
    Shuffle,
    /// Gives the mean of two streams
    Adder,
}

impl HardwareBlock {
    pub(crate) fn inputs(self) -> usize {
        if self == Self::Shuffle { 1 } else { 2 }
    }

    /// The block's output streams. It holds back at most `depth` ones; `scc` is a correlator's aim, and `seed` makes
    /// a shuffle buffer's choices.
    pub fn run(self, inputs: &[Bits], depth: u32, scc: f64, seed: u64) -> Result<Vec<Bits>> {
        if inputs.len() != self.inputs() {
            let wanted = if self.inputs() == 1 {
                "one stream"
            } else {
                "two streams"
            };
            return Err(Error::input(format!(
                "this block takes {wanted} of input, not {}",
                inputs.len()
            )));
        } else if !(1..=MOST_DEPTH).contains(&depth) || !(-1.0..=1.0).contains(&scc) {
            return Err(Error::input(format!(
                "the depth must be from 1 to {MOST_DEPTH}, and the SCC from -1 to 1"
            )));
        }
        Overlap::of(&inputs[0], &inputs[inputs.len() - 1])?;
        Ok(self.outputs(inputs, depth, scc, seed))
    }

    fn outputs(self, inputs: &[Bits], depth: u32, aim: f64, seed: u64) -> Vec<Bits> {
        let mut store = Store::new(depth);
        let mut correlator = Correlator::new(aim, depth);
        let mut buffer = ShuffleBuffer::new(depth, seed);
        let mut adder = Adder::default();
        let has_one_output = matches!(self, Self::Shuffle | Self::Adder);
        let mut outputs = vec![Vec::new(); if has_one_output { 1 } else { 2 }];
        for (x, y) in inputs[0].iter().zip(inputs[inputs.len() - 1].iter()) {
            let bits = match self {
                Self::Synchronizer => store.synchronize([x, y]),
                Self::Desynchronizer => store.desynchronize([x, y]),
                Self::Correlator => correlator.step([x, y]),
                Self::Shuffle => [buffer.step(x); 2],
                Self::Adder => [adder.step([x, y]); 2],
            };
            outputs
                .iter_mut()
                .zip(bits)
                .for_each(|(stream, bit)| stream.push(bit));
        }
        outputs.into_iter().map(Bits::from).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn streams(seed: u64, densities: [f64; 2], cycles: usize) -> Vec<Bits> {
        let mut random = generator(seed, 0);
        densities
            .iter()
            .map(|density| {
                (0..cycles)
                    .map(|_| random.random_bool(*density))
                    .collect::<Vec<_>>()
                    .into()
            })
            .collect()
    }

    fn scc(streams: &[Bits]) -> f64 {
        Overlap::of(&streams[0], &streams[1])
            .unwrap()
            .rough_scc()
            .unwrap()
    }

    #[test]
    fn no_block_is_ever_more_than_its_depth_of_ones_behind() {
        for (seed, depth, kind) in itertools::iproduct!(
            0..12,
            [1, 2, 7],
            [
                HardwareBlock::Synchronizer,
                HardwareBlock::Desynchronizer,
                HardwareBlock::Correlator,
                HardwareBlock::Shuffle
            ]
        ) {
            let inputs = streams(seed, [0.05 + 0.08 * seed as f64, 0.6], 3_000);
            for (input, output) in inputs.iter().zip(kind.outputs(
                &inputs[..kind.inputs()],
                depth,
                seed as f64 / 6.0 - 1.0,
                seed,
            )) {
                let mut behind = 0;
                for (came, went) in input.iter().zip(output.iter()) {
                    behind += i64::from(came) - i64::from(went);
                    assert!(
                        (0..=i64::from(depth)).contains(&behind),
                        "{kind:?} at depth {depth}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_synchronizer_and_its_dual_reach_2d_over_2d_plus_1_and_d_over_d_plus_1() {
        let inputs = streams(1, [0.5, 0.5], 200_000);
        for depth in 1..=3 {
            let size = f64::from(depth);
            assert!(
                (scc(&HardwareBlock::Synchronizer.outputs(&inputs, depth, 0.0, 0))
                    - 2.0 * size / (2.0 * size + 1.0))
                    .abs()
                    < 0.01
            );
            assert!(
                (scc(&HardwareBlock::Desynchronizer.outputs(&inputs, depth, 0.0, 0))
                    + size / (size + 1.0))
                    .abs()
                    < 0.01
            );
        }
    }

    #[test]
    fn a_deep_correlator_reaches_its_aim() {
        for aim in [-0.76, -0.3, 0.0, 0.29, 0.9] {
            let reached = scc(&HardwareBlock::Correlator.outputs(
                &streams(2, [0.3, 0.6], 50_000),
                16,
                aim,
                0,
            ));
            assert!((reached - aim).abs() < 0.01, "{aim}: {reached}");
        }
    }

    #[test]
    fn the_adder_gives_half_the_sum_at_any_correlation() {
        for (seed, kind) in itertools::iproduct!(
            0..10,
            [HardwareBlock::Synchronizer, HardwareBlock::Desynchronizer]
        ) {
            let inputs = kind.outputs(&streams(seed, [0.3, 0.7], 501), 4, 0.0, 0);
            assert_eq!(
                HardwareBlock::Adder.outputs(&inputs, 1, 0.0, 0)[0].ones(),
                (inputs[0].ones() + inputs[1].ones()) / 2
            );
        }
    }
}
