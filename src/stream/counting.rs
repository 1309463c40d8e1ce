//! Running a circuit on all threads, and counting what its wires do.

use super::{
    BitBlock, Estimate, Overlap, Run, Simulation, Simulator, Source, simulator::is_measured,
};
use crate::{
    circuit::{Circuit, WireId},
    formula::Floats,
    input::{Error, Result},
    parallel,
};
use itertools::Itertools;
use std::sync::atomic::{AtomicU64, Ordering};

/// A pilot run, which measures the densities that an ideal correlator must keep, is this many times as long as the run.
const PILOT: u64 = 16;

/// Blocks are shared out in at most this many jobs, so that memory does not grow with the cycles.
const JOBS: u64 = 256;

const MOST_CYCLES: u64 = 1 << 48;

/// Sums what `count` adds to `width` counters over the blocks of a run.
pub(super) fn tally(
    simulator: &Simulator<'_>,
    run: &Run,
    width: usize,
    count: impl Fn(&Simulator<'_>, BitBlock, &mut [u64]) + Sync,
) -> Vec<u64> {
    let blocks = run.cycles.div_ceil(BitBlock::CYCLES as u64);
    let jobs = if simulator.has_memory {
        1
    } else {
        blocks.min(JOBS)
    };
    let done = AtomicU64::new(0);
    let totals = std::iter::repeat_with(AtomicU64::default)
        .take(width)
        .collect_vec();
    parallel::map(
        jobs as usize,
        run.threads,
        || simulator.clone(),
        |simulator, job| {
            let mut counts = vec![0; width];
            for number in blocks * job as u64 / jobs..blocks * (job as u64 + 1) / jobs {
                simulator.step(number);
                count(simulator, BitBlock::mask(number, run.cycles), &mut counts);
                if number % 64 == 0 {
                    run.progress
                        .report(done.fetch_add(64, Ordering::Relaxed), blocks);
                }
            }
            for (total, count) in totals.iter().zip(counts) {
                total.fetch_add(count, Ordering::Relaxed);
            }
        },
    );
    totals.into_iter().map(AtomicU64::into_inner).collect()
}

impl<'a> Simulator<'a> {
    /// Adds the ones of each of `wires`, in the cycles of the last block that are in `mask`.
    fn add_ones(&self, wires: &[WireId], mask: BitBlock, counts: &mut [u64]) {
        for (count, wire) in counts.iter_mut().zip(wires) {
            *count += (self.wires[wire.0] & mask).ones();
        }
    }

    /// A simulator for `roots`, and the standard deviation that pilot runs left in each wire's density.
    pub(crate) fn prepare(
        circuit: &'a Circuit,
        roots: &[WireId],
        run: &Run,
        with_clean: bool,
    ) -> Result<(Self, Vec<f64>)> {
        if !(1..=MOST_CYCLES).contains(&run.cycles) || run.depth == Some(0) {
            return Err(Error::input(
                "the cycles must be between 1 and 2^48, and a depth must be at least 1",
            ));
        }
        let mut densities = vec![0.0; circuit.wires.len()];
        let mut spreads = vec![0.0; circuit.wires.len()];
        // A symbol without a value is reported before any long run.
        Self::new(circuit, roots, run, &densities, false)?;
        // A correlator's operands are measured once the correlators before them are in place.
        let depths = circuit.correlator_depths();
        let sites = circuit.correlated_gates(roots);
        let read = sites
            .iter()
            .filter(|_| run.depth.is_none())
            .flat_map(|site| circuit.operands(*site));
        let operands = read
            .filter(|operand| is_measured(circuit, **operand))
            .map(|operand| (depths[operand.0], *operand));
        for (round, wires) in &operands.sorted().dedup().chunk_by(|(round, _)| *round) {
            let wires = wires.map(|(_, wire)| wire).collect_vec();
            let pilot = Run {
                cycles: (PILOT * run.cycles).max(1 << 17),
                source: Source::Random,
                ..run.forked(round as u64)
            };
            let simulator = Self::new(circuit, &wires, &pilot, &densities, false)?;
            let ones = tally(&simulator, &pilot, wires.len(), |block, mask, counts| {
                block.add_ones(&wires, mask, counts)
            });
            for (wire, ones) in wires.iter().zip(ones) {
                densities[wire.0] = ones as f64 / pilot.cycles as f64;
                spreads[wire.0] =
                    (densities[wire.0] * (1.0 - densities[wire.0]) / pilot.cycles as f64).sqrt();
            }
        }
        let simulator = Self::new(circuit, roots, run, &densities, with_clean)?;
        Ok((simulator, spreads))
    }
}

/// What a run counts: each output's ones, the cycles without a wrong output, and each correlator's overlaps.
pub(super) struct Counters<'a> {
    pub circuit: &'a Circuit,
    pub with_reliability: bool,
    sites: Vec<WireId>,
}

impl<'a> Counters<'a> {
    pub fn new(circuit: &'a Circuit, simulator: &Simulator<'_>) -> Self {
        Self {
            circuit,
            with_reliability: !simulator.clean.is_empty(),
            sites: simulator.sites(),
        }
    }

    pub fn width(&self) -> usize {
        self.circuit.outputs.len() + 1 + 4 * self.sites.len()
    }

    /// Adds the cycles of the simulator's last block that are in `mask`.
    pub fn add(&self, simulator: &Simulator<'_>, mask: BitBlock, counts: &mut [u64]) {
        let outputs = &self.circuit.outputs;
        let (ones, rest) = counts.split_at_mut(outputs.len());
        simulator.add_ones(outputs, mask, ones);
        if self.with_reliability {
            let wrong = |wire: &WireId| simulator.wires[wire.0] ^ simulator.clean[wire.0];
            let right = outputs.iter().fold(mask, |all, wire| all & !wrong(wire));
            rest[0] += right.ones();
        }
        for ((_, [x, y]), counts) in simulator.coupled.iter().zip(rest[1..].chunks_mut(4)) {
            counts
                .iter_mut()
                .zip([!*x & !*y, !*x & *y, *x & !*y, *x & *y])
                .for_each(|(count, bits)| *count += (bits & mask).ones());
        }
    }

    /// `share` gives a counter's share of the cycles. `spreads` are what pilot runs left in the wires' densities.
    pub fn simulation(
        &self,
        counts: &[u64],
        spreads: &[f64],
        share: impl Fn(usize) -> Estimate,
    ) -> Simulation {
        let circuit = self.circuit;
        let outputs = &self.circuit.outputs;
        let output = |(counter, wire): (usize, &WireId)| {
            // An output moves no faster than an operand's density, so the pilots' errors add at worst.
            let behind = if self.with_reliability {
                Vec::new()
            } else {
                circuit.cone(&[*wire])
            };
            let share = share(counter)
                .widened(behind.iter().filter_map(|inner| spreads.get(inner.0)).sum());
            let [value, low, high] = [share.value, share.low, share.high]
                .map(|share| circuit.encoding.value(&Floats, &share));
            let name = circuit.name(*wire).to_owned();
            (name, Estimate { value, low, high })
        };
        let overlaps = self.sites.iter().zip(counts[outputs.len() + 1..].chunks(4));
        Simulation {
            outputs: outputs.iter().enumerate().map(output).collect(),
            scatter: Vec::new(),
            reliability: self.with_reliability.then(|| share(outputs.len())),
            correlators: overlaps
                .map(|(site, counts)| correlator(circuit, *site, counts))
                .collect(),
            is_drifting: false,
        }
    }
}

/// A correlator's name, its aim, and the SCC of the patterns that were counted behind it.
fn correlator(circuit: &Circuit, site: WireId, counts: &[u64]) -> (String, f64, Option<f64>) {
    let (name, aim) = match circuit.pair_of(site) {
        Some(pair) => (
            pair.wires.map(|at| circuit.name(at)).join(", "),
            pair.inject,
        ),
        None => (circuit.name(site).to_owned(), circuit.gate_correlator(site)),
    };
    let aim = aim.and_then(|aim| aim.float().ok()).unwrap_or_default();
    let overlap = Overlap(std::array::from_fn(|pattern| counts[pattern]));
    (name, aim, overlap.rough_scc())
}
