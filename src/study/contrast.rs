//! An image through a faulty circuit, without correlators and with at most two planned for each grey level.

use super::{Picture, ssim::ssim};
use crate::{
    circuit::{Assignment, Circuit, Fault, GateClass, Setting, WireId},
    engine::Options,
    input::{Error, ErrorKind, Place, Result},
    parallel,
    plan::{self, Goal, Plan},
    stream::{BitBlock, Run, Simulator},
};
use itertools::Itertools;

const LEVELS: usize = 256;
const WHITE: f64 = 255.0;

/// The symbol that stands for a pixel's value.
const PIXEL: &str = "x";

/// Rows in one job.
const STRIP: usize = 16;

/// A survey of more gates would take hours.
const SURVEYED_GATES: usize = 16;

pub(crate) struct Study<'a> {
    picture: &'a Picture,
    run: &'a Run,
    /// The fault-free circuit at each grey level.
    levels: Vec<Circuit>,
    /// The exact fault-free result, which every SSIM is taken against.
    pub fault_free: Picture,
}

/// A simulated image and its SSIM.
pub(crate) struct Rendering {
    pub picture: Picture,
    pub ssim: f64,
}

/// One choice of faulty gates.
pub(crate) struct Case {
    pub gates: Vec<String>,
    pub faulty: Rendering,
    pub corrected: Rendering,
    /// The grey levels, of 256, whose error is brought within half a level.
    pub levels_reached: usize,
}

impl<'a> Study<'a> {
    pub fn new(circuit: &Circuit, picture: &'a Picture, run: &'a Run) -> Result<Self> {
        let healthy = circuit.fault_free();
        let symbols = healthy.symbols();
        if healthy.outputs.len() != 1 || symbols.iter().map(|symbol| symbol.name()).ne([PIXEL]) {
            return Err(Error::input(format!(
                "an image circuit needs one output, and inputs that depend on the symbol `{PIXEL}` alone"
            )));
        }
        let at_level = |level: usize| {
            let mut circuit = healthy.clone();
            circuit.assign(&[Assignment {
                name: Place::of("pixel", PIXEL),
                value: Place::of("grey level", &format!("{level}/255")),
            }])?;
            Ok(circuit)
        };
        let levels: Vec<Circuit> = (0..LEVELS).map(at_level).collect::<Result<_>>()?;
        let curve: Vec<u8> = levels
            .iter()
            .map(|level| Ok((Self::plan(level)?.outputs[0].target * WHITE).round() as u8))
            .collect::<Result<_>>()?;
        let mut fault_free = picture.clone();
        fault_free
            .samples
            .iter_mut()
            .enumerate()
            .filter(|(at, _)| picture.is_colour(*at))
            .for_each(|(_, sample)| *sample = curve[usize::from(*sample)]);
        Ok(Self {
            picture,
            run,
            levels,
            fault_free,
        })
    }

    fn plan(circuit: &Circuit) -> Result<Plan> {
        let goal = Goal {
            tolerance: (0.5 / WHITE).powi(2),
            max_correlators: Some(2),
            ..Goal::default()
        };
        plan::plan(circuit, &Options::default(), &goal)
    }

    /// Every choice of one gate and of two.
    pub fn choices(&self) -> Result<Vec<Vec<WireId>>> {
        let gates = self.levels[0]
            .gates()
            .filter(|(_, gate)| gate.class == GateClass::Hardware)
            .map(|(wire, _)| wire)
            .collect_vec();
        if gates.len() > SURVEYED_GATES {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("over the limit of {SURVEYED_GATES} gates in a survey"),
            ));
        }
        Ok((1..=2)
            .flat_map(|count| gates.iter().copied().combinations(count))
            .collect())
    }

    /// Each sample gets streams of its own, through the circuit for its level.
    fn render(&self, circuits: &[Circuit]) -> Result<Rendering> {
        let (picture, run) = (self.picture, self.run);
        let output = circuits[0].outputs[0];
        let mut one_thread = run.clone();
        one_thread.threads = 1;
        let prepare = |(): &mut (), level: usize| {
            Ok(Simulator::prepare(&circuits[level], &[output], &one_thread, false)?.0)
        };
        let simulators: Vec<_> = parallel::map(LEVELS, run.threads, || (), prepare)
            .into_iter()
            .collect::<Result<_>>()?;
        let strip = STRIP * picture.width * picture.channels;
        let strips = picture.height.div_ceil(STRIP);
        let of_strip = |simulators: &mut Vec<_>, job: usize| {
            run.progress.report(job as u64, strips as u64);
            let places = job * strip..picture.samples.len().min((job + 1) * strip);
            places
                .map(|at| self.sample(simulators, output, at))
                .collect_vec()
        };
        let samples = parallel::map(strips, run.threads, || simulators.clone(), of_strip);
        let picture = Picture {
            samples: samples.concat(),
            ..*picture
        };
        Ok(Rendering {
            ssim: ssim(&self.fault_free, &picture),
            picture,
        })
    }

    /// The sample at `at`, through the simulator for its level. Transparency stays as it is.
    fn sample(&self, simulators: &mut [Simulator<'_>], output: WireId, at: usize) -> u8 {
        let (level, cycles) = (self.picture.samples[at], self.run.cycles);
        if !self.picture.is_colour(at) {
            return level;
        }
        let blocks = cycles.div_ceil(BitBlock::CYCLES as u64);
        let simulator = &mut simulators[usize::from(level)];
        let ones = BitBlock::covering(cycles).map(|(number, mask)| {
            simulator.step(at as u64 * blocks + number);
            (simulator.wires[output.0] & mask).ones()
        });
        (ones.sum::<u64>() as f64 / cycles as f64 * WHITE).round() as u8
    }

    /// The fault-free circuit on bitstreams: what their noise alone costs.
    pub fn noise_only(&self) -> Result<Rendering> {
        self.render(&self.levels)
    }

    pub fn case(&self, gates: &[WireId], rate: &Setting) -> Result<Case> {
        let mut faulty = self.levels.clone();
        for (circuit, gate) in itertools::iproduct!(0..LEVELS, gates) {
            faulty[circuit].wires[gate.0].fault = Some(Fault::Flip(rate.clone()));
        }
        let plan = |(): &mut (), level: usize| Self::plan(&faulty[level]);
        let plans = parallel::map(LEVELS, self.run.threads, || (), plan);
        let plans: Vec<Plan> = plans.into_iter().try_collect()?;
        let corrected: Vec<Circuit> = plans
            .iter()
            .zip(&faulty)
            .map(|(plan, circuit)| plan.apply(circuit))
            .try_collect()?;
        Ok(Case {
            gates: gates
                .iter()
                .map(|gate| self.levels[0].name(*gate).to_owned())
                .collect(),
            faulty: self.render(&faulty)?,
            corrected: self.render(&corrected)?,
            levels_reached: plans.iter().filter(|plan| plan.reached).count(),
        })
    }
}
