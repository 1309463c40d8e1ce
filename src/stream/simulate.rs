//! Estimating a circuit's outputs and reliability by running it.

use super::{
    Block, Machine, Overlap, Scatter, Source, batches,
    machine::{Build, is_measured},
    source::generator,
};
use crate::{
    circuit::{Circuit, WireId},
    formula::Floats,
    input::{Error, Result},
    parallel,
    progress::Progress,
};
use itertools::Itertools;
use rand::RngCore;
use std::sync::atomic::{AtomicU64, Ordering};

/// The normal quantile for 95%.
const Z: f64 = 1.959_963_984_540_054;

/// A pilot run, which measures the densities that an ideal correlator must keep, is this many times as long as the run.
const PILOT: u64 = 16;

/// Blocks are shared out in at most this many jobs, so that memory does not grow with the cycles.
const JOBS: u64 = 256;

const MOST_CYCLES: u64 = 1 << 48;

/// How a circuit is to be run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The length of every stream. If the circuit has a length or an average, the cycles of all its streams together.
    pub cycles: u64,
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
    /// Where the inputs' random numbers come from.
    pub source: Source,
    /// With a depth, correlators are hardware that holds back at most so many ones. Without, they are ideal.
    pub depth: Option<u32>,
    /// The threads to use; all cores by default.
    pub threads: usize,
    pub(crate) progress: Progress,
}

/// A measured number, with a 95% interval: Wilson's for a share of independent cycles.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

/// What a run measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// Each output's value: its density of ones, in the circuit's encoding.
    pub outputs: Vec<(String, Estimate)>,
    /// If the circuit has a length or an average, each output's variance and MSE.
    pub scatter: Vec<Scatter>,
    /// How often every output was right; nothing if a gate has a correlator, or with a length or an average.
    pub reliability: Option<Estimate>,
    /// Each correlator's gate or pair, its aim, and the SCC that it handed on unless a stream was constant.
    pub correlators: Vec<(String, f64, Option<f64>)>,
}

impl Run {
    /// A run with random inputs and ideal correlators.
    pub fn new(cycles: u64, seed: u64) -> Self {
        Self {
            cycles,
            seed,
            source: Source::Random,
            depth: None,
            threads: parallel::cores(),
            progress: Progress::default(),
        }
    }

    /// The same run with a seed that is unrelated to this one, for another purpose.
    pub(crate) fn forked(&self, purpose: u64) -> Self {
        Self { seed: generator(self.seed, !purpose << 8).next_u64(), ..self.clone() }
    }
}

impl Estimate {
    pub(crate) fn new(ones: u64, cycles: u64) -> Self {
        let (value, weight) = (ones as f64 / cycles as f64, Z * Z / cycles as f64);
        let (centre, half) = (
            (value + weight / 2.0) / (1.0 + weight),
            (weight * value * (1.0 - value) + weight * weight / 4.0).sqrt() / (1.0 + weight),
        );
        Self {
            value,
            low: if ones == 0 { 0.0 } else { centre - half },
            high: if ones == cycles { 1.0 } else { centre + half },
        }
    }

    /// From the mean and the variance of `count` independent batches, by Student's t.
    pub(super) fn of_batches(value: f64, variance: f64, count: usize) -> Self {
        let freedom = (count - 1) as f64;
        let quantile = Z
            + (Z.powi(3) + Z) / (4.0 * freedom)
            + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * freedom.powi(2));
        let half = quantile * (variance / count as f64).sqrt();
        Self { value, low: value - half, high: value + half }
    }

    /// With an independent error of standard deviation `spread` on top.
    fn widened(self, spread: f64) -> Self {
        if spread == 0.0 {
            return self;
        }
        let reach = |end: f64| (end - self.value).hypot(Z * spread);
        Self { low: (self.value - reach(self.low)).max(0.0), high: (self.value + reach(self.high)).min(1.0), ..self }
    }
}

/// Sums what `count` adds to `width` counters over the blocks of a run.
pub(super) fn tally(
    machine: &Machine<'_>,
    run: &Run,
    width: usize,
    count: impl Fn(&Machine<'_>, Block, &mut [u64]) + Sync,
) -> Vec<u64> {
    let blocks = run.cycles.div_ceil(Block::CYCLES as u64);
    let (jobs, done) = (if run.depth.is_some() { 1 } else { blocks.min(JOBS) }, AtomicU64::new(0));
    let totals = std::iter::repeat_with(AtomicU64::default).take(width).collect_vec();
    parallel::map(
        jobs as usize,
        run.threads,
        || machine.clone(),
        |machine, job| {
            let mut counts = vec![0; width];
            for number in blocks * job as u64 / jobs..blocks * (job as u64 + 1) / jobs {
                machine.step(number);
                count(machine, Block::mask(number, run.cycles), &mut counts);
                if number % 64 == 0 {
                    run.progress.report(done.fetch_add(64, Ordering::Relaxed), blocks);
                }
            }
            for (total, count) in totals.iter().zip(counts) {
                total.fetch_add(count, Ordering::Relaxed);
            }
        },
    );
    totals.into_iter().map(AtomicU64::into_inner).collect()
}

impl<'a> Machine<'a> {
    /// A machine for `roots`, and the standard deviation that pilot runs left in each wire's density.
    pub(crate) fn prepare(
        circuit: &'a Circuit,
        roots: &[WireId],
        run: &Run,
        with_clean: bool,
    ) -> Result<(Self, Vec<f64>)> {
        if !(1..=MOST_CYCLES).contains(&run.cycles) || run.depth == Some(0) {
            return Err(Error::input("the cycles must be between 1 and 2^48, and a depth must be at least 1"));
        }
        let (mut densities, mut spreads) = (vec![0.0; circuit.wires.len()], vec![0.0; circuit.wires.len()]);
        let machine = |roots: &[WireId], run: &Run, densities: &[f64], with_clean| {
            Self::new(
                circuit,
                roots,
                Build { source: run.source, seed: run.seed, depth: run.depth, densities, with_clean },
            )
        };
        // A symbol without a value is reported before any long run.
        machine(roots, run, &densities, false)?;
        // A correlator's operands are measured once the correlators before them are in place.
        let mut rounds = vec![0; circuit.wires.len()];
        let mut operands: Vec<(usize, WireId)> = Vec::new();
        for (wire, gate) in circuit
            .cone(roots)
            .into_iter()
            .filter_map(|wire| Some((wire, circuit.gate(wire)?)))
            .filter(|_| run.depth.is_none())
        {
            rounds[wire.0] = gate.operands.iter().map(|operand| rounds[operand.0]).max().unwrap_or(0)
                + usize::from(gate.correlator.is_some());
            let measured =
                gate.operands.iter().filter(|operand| gate.correlator.is_some() && is_measured(circuit, **operand));
            operands.extend(measured.map(|operand| (rounds[operand.0], *operand)));
        }
        for (round, wires) in &operands.into_iter().sorted().dedup().chunk_by(|(round, _)| *round) {
            let wires = wires.map(|(_, wire)| wire).collect_vec();
            let pilot =
                Run { cycles: (PILOT * run.cycles).max(1 << 17), source: Source::Random, ..run.forked(round as u64) };
            let ones =
                tally(&machine(&wires, &pilot, &densities, false)?, &pilot, wires.len(), |machine, mask, counts| {
                    counts
                        .iter_mut()
                        .zip(&wires)
                        .for_each(|(count, wire)| *count += (machine.wires[wire.0] & mask).ones());
                });
            for (wire, ones) in wires.iter().zip(ones) {
                densities[wire.0] = ones as f64 / pilot.cycles as f64;
                spreads[wire.0] = (densities[wire.0] * (1.0 - densities[wire.0]) / pilot.cycles as f64).sqrt();
            }
        }
        Ok((machine(roots, run, &densities, with_clean)?, spreads))
    }
}

/// Runs a circuit on bitstreams. Its inputs, rates and SCCs must be numbers.
///
/// ```
/// let mut circuit = reco::Circuit::load("miso")?;
/// circuit.set("p_e", "0.1")?;
/// let result = reco::simulate(&circuit, &reco::Run::new(100_000, 1))?;
/// let (_, estimate) = &result.outputs[0];
/// assert!(estimate.high - estimate.low < 0.01);
/// # Ok::<(), reco::Error>(())
/// ```
pub fn simulate(circuit: &Circuit, run: &Run) -> Result<Simulation> {
    if !circuit.objective.is_plain() {
        return batches::simulate(circuit, run);
    }
    let outputs = &circuit.outputs;
    let gates = circuit.correlated_gates(outputs);
    let (machine, spreads) = Machine::prepare(circuit, outputs, run, gates.is_empty())?;
    let sites = machine.sites();
    // The counters: each output's ones, the cycles without a wrong output, and each correlator's overlaps.
    let counts = tally(&machine, run, outputs.len() + 1 + 4 * sites.len(), |machine, mask, counts| {
        let (ones, rest) = counts.split_at_mut(outputs.len());
        ones.iter_mut().zip(outputs).for_each(|(count, wire)| *count += (machine.wires[wire.0] & mask).ones());
        if gates.is_empty() {
            rest[0] += outputs
                .iter()
                .fold(mask, |right, wire| right & !(machine.wires[wire.0] ^ machine.clean[wire.0]))
                .ones();
        }
        for ((_, [x, y]), counts) in machine.coupled.iter().zip(rest[1..].chunks_mut(4)) {
            counts
                .iter_mut()
                .zip([!*x & !*y, !*x & *y, *x & !*y, *x & *y])
                .for_each(|(count, bits)| *count += (bits & mask).ones());
        }
    });
    let output = |(wire, ones): (&WireId, &u64)| {
        // An output moves no faster than an operand's density, so the pilots' errors add at worst.
        let spread =
            if gates.is_empty() { 0.0 } else { circuit.cone(&[*wire]).iter().map(|inner| spreads[inner.0]).sum() };
        let share = Estimate::new(*ones, run.cycles).widened(spread);
        let [value, low, high] =
            [share.value, share.low, share.high].map(|share| circuit.encoding.value(&Floats, &share));
        (circuit.name(*wire).to_owned(), Estimate { value, low, high })
    };
    let correlator = |(site, counts): (&WireId, &[u64])| {
        let pair = circuit.pair_of(*site);
        let name = pair.map_or_else(
            || circuit.name(*site).to_owned(),
            |pair| pair.wires.map(|wire| circuit.name(wire)).join(", "),
        );
        let aim = pair
            .map_or_else(|| circuit.gate(*site)?.correlator.as_ref(), |pair| pair.inject)
            .and_then(|aim| aim.float().ok());
        (name, aim.unwrap_or_default(), Overlap(std::array::from_fn(|pattern| counts[pattern])).rough_scc())
    };
    Ok(Simulation {
        outputs: outputs.iter().zip(&counts).map(output).collect(),
        scatter: Vec::new(),
        reliability: gates.is_empty().then(|| Estimate::new(counts[outputs.len()], run.cycles)),
        correlators: sites.iter().zip(counts[outputs.len() + 1..].chunks(4)).map(correlator).collect(),
    })
}
