//! The paper's error detector, and the loop in which it steers a correlator.
//!
//! A synchronizer lines up the faulty stream with a fault-free one, so that their XOR is the size
//! of the error. That is squared by an AND with a shuffled copy of itself. The comparator lines the
//! square up with a stream of density delta and takes `square AND NOT delta`: it stays quiet while
//! the MSE is within delta.

use super::{
    BitBlock, Run, Simulator,
    hardware::{ShuffleBuffer, Store},
    source::{Probability, generator},
};
use crate::{
    circuit::{Circuit, WireId},
    formula::Symbol,
    input::Result,
    parallel,
};

/// The loop stops when its step is smaller than this.
const FINEST_STEP: f64 = 1.0 / 256.0;

/// Windows for each verdict when the detector's own accuracy is measured.
pub(crate) const TRIALS: u32 = 20;

/// The sizes of the paper's error detector.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DetectorDesign {
    /// The MSE above which the comparator gives an alarm; 0.0001 by default.
    pub delta: f64,
    /// The depth of both synchronizers; 128 by default.
    pub depth: u32,
    /// The depth of the squarer's shuffle buffer; 16,384 by default.
    pub shuffle_depth: u32,
}

impl Default for DetectorDesign {
    fn default() -> Self {
        Self {
            delta: 1e-4,
            depth: 128,
            shuffle_depth: 16_384,
        }
    }
}

struct Detector {
    delta: f64,
    subtractor: Store,
    buffer: ShuffleBuffer,
    comparator: Store,
    /// An accumulator whose overflows are the stream of density delta.
    phase: f64,
}

/// What the detector gave over one window.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The squarer's density.
    pub mse: f64,
    /// Whether the comparator gave no one.
    pub quiet: bool,
}

/// A faulty and a fault-free block.
type Feed<'a> = dyn FnMut() -> [BitBlock; 2] + 'a;

impl DetectorDesign {
    /// The cycles that fill the shuffle buffer before anything is read.
    pub(crate) fn warm_up(self) -> u64 {
        4 * u64::from(self.shuffle_depth)
    }

    fn start(self, seed: u64, feed: &mut Feed<'_>) -> Detector {
        let buffer = ShuffleBuffer::new(self.shuffle_depth, seed);
        let mut detector = Detector {
            delta: self.delta,
            subtractor: Store::new(self.depth),
            buffer,
            comparator: Store::new(self.depth),
            phase: 0.5,
        };
        detector.read(self.warm_up(), feed);
        detector
    }
}

impl Detector {
    fn read(&mut self, cycles: u64, feed: &mut Feed<'_>) -> Reading {
        let mut squares = 0u64;
        let mut alarms = 0u64;
        for (_, mask) in BitBlock::covering(cycles) {
            let [faulty, clean] = feed();
            for cycle in 0..mask.ones() as usize {
                let [a, b] = self
                    .subtractor
                    .synchronize([faulty.get(cycle), clean.get(cycle)]);
                let square = self.buffer.step(a != b) & (a != b);
                self.phase += self.delta;
                let tick = self.phase >= 1.0;
                self.phase -= f64::from(u8::from(tick));
                let [square_out, delta_out] = self.comparator.synchronize([square, tick]);
                squares += u64::from(square);
                alarms += u64::from(square_out && !delta_out);
            }
        }
        // At the end of a window the ones that the comparator still holds come out unpaired.
        let [unpaired, _] = self.comparator.flush();
        Reading {
            mse: squares as f64 / cycles as f64,
            quiet: alarms == 0 && unpaired == 0,
        }
    }
}

/// The detector's reading of one output of `circuit`, against a separate fault-free run of the design.
pub(crate) fn watch(
    circuit: &Circuit,
    output: WireId,
    design: DetectorDesign,
    run: &Run,
) -> Result<Reading> {
    let healthy = circuit.fault_free();
    let (mut faulty, _) = Simulator::prepare(circuit, &[output], run, false)?;
    let (mut clean, _) = Simulator::prepare(&healthy, &[output], &run.forked(1 << 40), false)?;
    let mut numbers = 0..;
    let feed = &mut || {
        let number = numbers.next().unwrap_or_default();
        [&mut faulty, &mut clean].map(|simulator| {
            simulator.step(number);
            simulator.wires[output.0]
        })
    };
    Ok(design.start(run.seed, feed).read(run.cycles, feed))
}

/// Each SCC that the loop tried with its reading, and which of them it ended on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Steering {
    /// Each SCC and its reading, in the order in which they were tried.
    pub windows: Vec<(f64, Reading)>,
    /// The position of the one that it ended on.
    pub settled: usize,
}

/// Steers `unknown` until the comparator is quiet. The detector gives the error's size but not its
/// sign, so the loop tries a step to each side, moves if the reading falls, and otherwise halves the step.
pub(crate) fn close_loop(
    circuit: &Circuit,
    output: WireId,
    unknown: &Symbol,
    design: DetectorDesign,
    run: &Run,
) -> Result<Steering> {
    let read = |scc: f64, window: usize| {
        let steered = circuit.with_float(unknown, scc)?;
        watch(&steered, output, design, &run.forked(window as u64))
    };
    let mut trace = Steering {
        windows: vec![(0.0, read(0.0, 0)?)],
        settled: 0,
    };
    let mut step = 0.5;
    while !trace.windows[trace.settled].1.quiet && step >= FINEST_STEP {
        let from = trace.settled;
        let centre = trace.windows[trace.settled].0;
        for scc in [centre - step, centre + step]
            .into_iter()
            .filter(|scc| scc.abs() <= 1.0)
        {
            if trace.settled == from && trace.windows.iter().all(|(tried, _)| *tried != scc) {
                let reading = read(scc, trace.windows.len())?;
                if reading.quiet || reading.mse < trace.windows[from].1.mse {
                    trace.settled = trace.windows.len();
                }
                trace.windows.push((scc, reading));
            }
        }
        if trace.settled == from {
            step /= 2.0;
        }
    }
    Ok(trace)
}

/// How often, in `TRIALS` windows of one length, the comparator was right.
pub(crate) struct Resolution {
    pub cycles: u64,
    /// Quiet at a true MSE of delta / 4.
    pub accepted: u32,
    /// Not quiet at a true MSE of 4 * delta.
    pub rejected: u32,
}

impl Resolution {
    /// Right at least 19 times in 20, both ways.
    pub fn suffices(&self) -> bool {
        self.accepted.min(self.rejected) * 20 >= TRIALS * 19
    }
}

/// For each of `lengths`, in how many of `TRIALS` windows the comparator is right. In `case` 0 the true MSE is
/// delta / 4, and in `case` 1 it is 4 * delta.
fn right_verdicts(
    density: f64,
    design: DetectorDesign,
    run: &Run,
    lengths: &[u64],
    case: usize,
) -> Vec<u32> {
    let gap = design.delta.sqrt() * [0.5, 2.0][case];
    let faulty = density + if density > 0.5 { -gap } else { gap };
    let densities = [faulty, density].map(|density| Probability::new(density.clamp(0.0, 1.0)));
    let seed = run.forked(1 << 41 | case as u64).seed;
    let mut random = generator(seed, 0);
    let feed = &mut || densities.map(|density| density.draw(&mut random));
    let mut detector = design.start(seed, feed);
    let count = |cycles: &u64| {
        let verdicts = (0..TRIALS).map(|_| detector.read(*cycles, feed).quiet);
        verdicts.filter(|quiet| *quiet == (case == 0)).count() as u32
    };
    lengths.iter().map(count).collect()
}

/// Measures the detector on independent streams near `density`, for windows from 1,024 cycles up to `run`'s.
pub(crate) fn resolution(density: f64, design: DetectorDesign, run: &Run) -> Vec<Resolution> {
    let lengths: Vec<u64> = std::iter::successors(Some(run.cycles), |cycles| {
        Some(cycles / 4).filter(|shorter| *shorter >= 1_024)
    })
    .collect();
    let job = |(): &mut (), case| right_verdicts(density, design, run, &lengths, case);
    let right = parallel::map(2, run.threads, || (), job);
    (0..lengths.len())
        .rev()
        .map(|index| Resolution {
            cycles: lengths[index],
            accepted: right[0][index],
            rejected: right[1][index],
        })
        .collect()
}
