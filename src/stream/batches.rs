//! Measuring the variance and the MSE of short streams, and the MSE over a range of inputs.
//!
//! The run is cut into independent batches, each at a random point of the range. A batch measures the target twice,
//! on fault-free runs of its own, and (estimate - first)(estimate - second) then has the MSE as its mean, however
//! noisy those two are. The intervals come from how the batches differ, so they allow for any dependence within one.

use super::{
    BitBlock, Estimate, Run, Scatter, Simulation, Simulator,
    estimate::{mean, variance},
    source::generator,
};
use crate::{
    circuit::Circuit,
    formula::{Floats, number},
    input::{Error, Result},
    parallel,
};
use itertools::Itertools;
use rand::Rng;
use std::sync::atomic::{AtomicU64, Ordering};

/// The batches at one point, and over a range, which needs many points.
const BATCHES: [u64; 2] = [50, 2_000];
const FEWEST_BATCHES: u64 = 10;

/// How a run is cut up.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub batches: u64,
    /// The streams of one batch, and the cycles of one stream.
    pub streams: u64,
    pub length: u64,
}

impl Layout {
    fn length(circuit: &Circuit) -> Result<Option<u64>> {
        let length = circuit.objective.length.as_ref();
        length.map(|length| Ok(length.float()? as u64)).transpose()
    }

    /// The cycles that a run takes when none are given: a second's work or so.
    #[cfg(feature = "cli")]
    pub fn usual_cycles(circuit: &Circuit) -> Result<u64> {
        let of_length =
            |length: u64| length.saturating_mul(((1 << 26) / length).clamp(200, 20_000));
        Ok(Self::length(circuit)?.map_or(1 << 24, of_length))
    }

    pub fn new(circuit: &Circuit, cycles: u64) -> Result<Self> {
        let length = Self::length(circuit)?;
        let wanted = BATCHES[usize::from(!circuit.objective.averages.is_empty())];
        let shortest = length.unwrap_or(1).saturating_mul(2);
        let batches = wanted.min(cycles / shortest);
        if batches < FEWEST_BATCHES {
            let message = format!("{cycles} cycles are too few streams to measure an MSE on");
            let fewest = shortest.saturating_mul(FEWEST_BATCHES);
            return Err(Error::input(message).help(format!("run at least {fewest}")));
        }
        let per_batch = cycles / batches;
        let length = length.unwrap_or(per_batch);
        Ok(Self {
            batches,
            streams: per_batch / length,
            length,
        })
    }
}

/// For each output, its value in each of `streams` streams of `length` cycles that follow each other.
fn estimates(circuit: &Circuit, run: &Run, streams: u64, length: u64) -> Result<Vec<Vec<f64>>> {
    let run = Run {
        cycles: streams * length,
        ..run.clone()
    };
    let warm_up = if circuit.has_memory(&circuit.outputs) {
        run.cycles.div_ceil(BitBlock::CYCLES as u64)
    } else {
        0
    };
    let (mut simulator, _) = Simulator::prepare(circuit, &circuit.outputs, &run, false)?;
    let mut ones = vec![vec![0; streams as usize]; circuit.outputs.len()];
    (0..warm_up).for_each(|number| simulator.step(number));
    for (number, _) in BitBlock::covering(run.cycles) {
        simulator.step(warm_up + number);
        let start = number * BitBlock::CYCLES as u64;
        let end = start + BitBlock::CYCLES as u64;
        for stream in start / length..end.div_ceil(length).min(streams) {
            let [from, to] = [stream, stream + 1]
                .map(|edge| BitBlock::first((edge * length).saturating_sub(start)));
            for (ones, wire) in ones.iter_mut().zip(&circuit.outputs) {
                ones[stream as usize] += (simulator.wires[wire.0] & to & !from).ones();
            }
        }
    }
    let encoding = circuit.encoding;
    let value = |ones: u64| encoding.value(&Floats, &(ones as f64 / length as f64));
    Ok(ones
        .into_iter()
        .map(|ones| ones.into_iter().map(value).collect())
        .collect())
}

/// For each output: the mean, the variance and the MSE that one batch measures.
fn batch(circuit: &Circuit, run: &Run, layout: Layout) -> Result<Vec<[f64; 3]>> {
    let (streams, length) = (layout.streams, layout.length);
    let mut at_point = circuit.clone();
    let mut random = generator(run.seed, u64::MAX - 1);
    for average in std::mem::take(&mut at_point.objective.averages) {
        let [low, high] = average.range.each_ref().map(number::float);
        at_point = at_point.with_float(&average.symbol, random.random_range(low..high))?;
    }
    let healthy = at_point.fault_free().without_objective();
    let ideal = Run {
        source: Default::default(),
        depth: None,
        ..run.clone()
    };
    let [first, second] =
        [1, 2].map(|purpose| estimates(&healthy, &ideal.forked(purpose), 1, streams * length));
    let (mut first, mut second) = (first?, second?);
    for (wire, first, second) in itertools::izip!(&at_point.outputs, &mut first, &mut second) {
        if let Some(target) = at_point.target(*wire) {
            [first[0], second[0]] = [target.float()?; 2];
        }
    }
    let measured = estimates(&at_point, run, streams, length)?;
    // For endless streams the estimate's own noise must go too.
    let twin = if at_point.objective.length.is_some() {
        measured.clone()
    } else {
        estimates(&at_point, &run.forked(3), 1, length)?
    };
    let statistics =
        itertools::izip!(measured, twin, first, second).map(|(measured, twin, first, second)| {
            let pairs = measured.iter().zip(&twin);
            let products = pairs.map(|(a, b)| (a - first[0]) * (b - second[0]));
            [
                mean(measured.iter().copied()),
                variance(&measured),
                mean(products),
            ]
        });
    Ok(statistics.collect())
}

pub(super) fn simulate(circuit: &Circuit, run: &Run) -> Result<Simulation> {
    circuit.check_sampling()?;
    let objective = &circuit.objective;
    if objective.is_hypergeometric()
        && let Some(average) = objective.averages.first()
    {
        return Err(average
            .place
            .error("on a range the shares are not whole numbers of cycles, so no hypergeometric stream exists"));
    } else if objective.is_hypergeometric()
        && (run.source != Default::default() || run.depth.is_some())
    {
        return Err(Error::input(
            "hypergeometric sampling deals out the inputs itself, so it takes no other source and no depth",
        ));
    }
    let layout = Layout::new(circuit, run.cycles)?;
    let done = AtomicU64::new(0);
    let one = |(): &mut (), index: usize| {
        run.progress
            .report(done.fetch_add(1, Ordering::Relaxed), layout.batches);
        batch(circuit, &run.of_job(index), layout)
    };
    let batches: Vec<_> = parallel::map(layout.batches as usize, run.threads, || (), one)
        .into_iter()
        .try_collect()?;
    let estimate = |output: usize, statistic: usize| {
        let values = batches.iter().map(|batch| batch[output][statistic]);
        Estimate::of_batches(&values.collect_vec())
    };
    let scatter = |output| Scatter {
        variance: objective.length.as_ref().map(|_| estimate(output, 1)),
        mse: estimate(output, 2),
    };
    Ok(Simulation {
        outputs: circuit
            .outputs
            .iter()
            .zip(0..)
            .map(|(wire, output)| (circuit.name(*wire).to_owned(), estimate(output, 0)))
            .collect(),
        scatter: (0..circuit.outputs.len()).map(scatter).collect(),
        reliability: None,
        correlators: Vec::new(),
        is_drifting: false,
    })
}
