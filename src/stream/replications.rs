//! Intervals for cycles that depend on each other, by batch means or by independent replications.
//!
//! An LFSR's numbers depend only on their neighbours, so one run is cut into parts. A clocked circuit may remember its
//! start for ever, so each of its parts is a run of its own, which is counted only after a warm-up as long as itself.

use super::{
    BitBlock, Estimate, Run, Simulation, Simulator,
    counting::Counters,
    estimate::{mean, quantile, variance},
    source::generator,
};
use crate::{input::Result, parallel};
use itertools::Itertools;
use rand::Rng;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) const RUNS: u64 = 20;

/// Outputs drift if the two halves of the runs differ by this many standard errors.
const DRIFT: f64 = 4.5;

/// A number of cycles, and the counts over them.
type Counted = (u64, Vec<u64>);

/// The counts between each two of `edges`, which are cycles in rising order.
fn count_between(
    counters: &Counters<'_>,
    simulator: &mut Simulator<'_>,
    edges: &[u64],
    tick: &impl Fn(),
) -> Vec<Counted> {
    let size = BitBlock::CYCLES as u64;
    let mut parts = edges
        .windows(2)
        .map(|ends| (ends[1] - ends[0], vec![0; counters.width()]))
        .collect_vec();
    let first = if simulator.has_memory { 0 } else { edges[0] };
    for number in first / size..edges[edges.len() - 1].div_ceil(size) {
        simulator.step(number);
        let before = |edge: u64| BitBlock::first(edge.saturating_sub(number * size));
        for (ends, (_, counts)) in edges.windows(2).zip(&mut parts) {
            counters.add(simulator, before(ends[1]) & !before(ends[0]), counts);
        }
        tick();
    }
    parts
}

fn joined<'a>(parts: impl IntoIterator<Item = &'a Counted>) -> Counted {
    let add = |(cycles, counts): Counted, (more, others): Counted| {
        let sums = counts.iter().zip(others).map(|(a, b)| a + b);
        (cycles + more, sums.collect())
    };
    parts.into_iter().cloned().reduce(add).unwrap_or_default()
}

fn shares(parts: &[Counted], counter: usize) -> Vec<f64> {
    parts
        .iter()
        .map(|(cycles, counts)| counts[counter] as f64 / (*cycles).max(1) as f64)
        .collect()
}

/// Wilson's interval for the effective sample size: the number of independent cycles that would scatter as the parts
/// do. With `at_most_all` that is no more than there were.
fn estimate(parts: &[Counted], counter: usize, at_most_all: bool) -> Estimate {
    let (cycles, counts) = joined(parts);
    let value = counts[counter] as f64 / cycles as f64;
    if cycles < RUNS {
        return Estimate {
            value,
            low: 0.0,
            high: 1.0,
        };
    }
    let effective = match variance(&shares(parts, counter)) / parts.len() as f64 {
        0.0 => cycles as f64,
        scatter => (value * (1.0 - value) / scatter)
            .min(if at_most_all { 1.0 } else { cycles as f64 } * cycles as f64),
    };
    Estimate::wilson(value, quantile(parts.len()).powi(2) / effective)
}

/// The cycles before part `index`.
fn edge(run: &Run, index: usize) -> u64 {
    run.cycles * index as u64 / RUNS
}

/// Reports that another block is done, of about `times` as many as the run has.
fn ticker(run: &Run, times: u64) -> impl Fn() + Sync {
    let done = AtomicU64::new(0);
    let blocks = times * (run.cycles / BitBlock::CYCLES as u64 + RUNS);
    move || {
        run.progress
            .report(done.fetch_add(1, Ordering::Relaxed).min(blocks), blocks)
    }
}

/// One run of a machine that has no memory.
pub(super) fn in_parts(
    counters: &Counters<'_>,
    simulator: &Simulator<'_>,
    run: &Run,
    spreads: &[f64],
) -> Simulation {
    let tick = ticker(run, 1);
    let part = |simulator: &mut Simulator<'_>, index| {
        let edges = [edge(run, index), edge(run, index + 1)];
        count_between(counters, simulator, &edges, &tick)
    };
    let parts = parallel::map(RUNS as usize, run.threads, || simulator.clone(), part).concat();
    counters.simulation(&joined(&parts).1, spreads, |counter| {
        estimate(&parts, counter, true)
    })
}

/// Runs that each begin at the start state, and have pilots of their own.
pub(super) fn independent(counters: &Counters<'_>, run: &Run) -> Result<Simulation> {
    let circuit = counters.circuit;
    let tick = ticker(run, 2);
    let one = |(): &mut (), index: usize| {
        let cycles = edge(run, index + 1) - edge(run, index);
        let replication = Run {
            cycles: cycles.max(1),
            ..run.of_job(index)
        };
        let (mut simulator, _) = Simulator::prepare(
            circuit,
            &circuit.outputs,
            &replication,
            counters.with_reliability,
        )?;
        // Its length varies, so that the runs of a periodic circuit are not all counted from the same phase.
        let warm_up = cycles
            + generator(replication.seed, u64::MAX - 2)
                .random_range(64..BitBlock::CYCLES as u64 + cycles / 8);
        let edges = [warm_up, warm_up + cycles / 2, warm_up + cycles];
        Ok(count_between(counters, &mut simulator, &edges, &tick))
    };
    let halves: Vec<Vec<Counted>> = parallel::map(RUNS as usize, run.threads, || (), one)
        .into_iter()
        .collect::<Result<_>>()?;
    let drifts = |counter: usize| {
        let changes = halves
            .iter()
            .map(|halves| shares(halves, counter))
            .map(|shares| shares[1] - shares[0])
            .collect_vec();
        let granule = 2.0 * RUNS as f64 / run.cycles as f64;
        mean(changes.iter().copied()).abs()
            > DRIFT * (variance(&changes) / RUNS as f64).sqrt() + granule
    };
    let parts = halves.iter().map(joined).collect_vec();
    let simulation = counters.simulation(&joined(&parts).1, &[], |counter| {
        estimate(&parts, counter, false)
    });
    Ok(Simulation {
        is_drifting: (0..=circuit.outputs.len()).any(drifts),
        ..simulation
    })
}
